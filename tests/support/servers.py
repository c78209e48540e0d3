"""A server on a free port of this machine, in a thread of the test."""

import threading
from contextlib import contextmanager

from georoute.server.app import make_app
from georoute.server.listening import http_server, listen, url_of


@contextmanager
def serving(served, host="127.0.0.1"):
    """Yields its URL. `host` is only what the guards are told: it always listens on loopback."""
    with listen("127.0.0.1", 0) as listener:
        server, url = http_server(make_app(served, host)), url_of(listener)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join()
