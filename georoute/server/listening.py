"""Opens the port, and answers on it until it is told to stop."""

import errno
import logging
import os
import socket
import sys
import warnings
from asyncio import CancelledError
from types import FrameType

import uvicorn
from starlette.types import ASGIApp

from georoute.errors import GeorouteWarning, InputError
from georoute.server.limits import MOST_URL_BYTES

_GRACE_S = 1
_SWITCH_S = 0.0005


def listen(host: str, port: int) -> socket.socket:
    """Port 0 is any that is free."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # asyncio sends small replies without delay only on a socket that names its protocol.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if os.name == "posix":  # elsewhere this would share a port that is in use
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
        listener.listen()
    except OSError as error:
        listener.close()
        raise InputError(_explain(error, host, port)) from None
    return listener


def url_of(listener: socket.socket) -> str:
    """Where a browser on this machine finds it."""
    host, port, *_ = listener.getsockname()
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class HttpServer(uvicorn.Server):
    """When it is stopped, it drops the requests in hand after a moment, and says nothing."""

    def __init__(self, app: ASGIApp) -> None:
        config = uvicorn.Config(
            app,
            http="h11",
            loop="asyncio",
            ws="none",
            lifespan="on",
            log_level="warning",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            h11_max_incomplete_event_size=4 * MOST_URL_BYTES,  # so that the guards can say why
            timeout_graceful_shutdown=_GRACE_S,
        )
        super().__init__(config)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """A second Ctrl-C changes nothing, so that a running simulation is always stopped."""
        logging.getLogger("uvicorn.error").addFilter(_is_worth_telling)
        self.should_exit = True


def _is_worth_telling(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    return not (isinstance(error, CancelledError) or "graceful shutdown" in record.getMessage())


def answer_until_stopped(app: ASGIApp, listener: socket.socket) -> None:
    # A request gives up the GIL many times, and each time waits this long for a busy thread.
    sys.setswitchinterval(_SWITCH_S)
    # What one client sent is no news for the terminal. Outside the main thread, GDAL would print
    # its warnings itself; its errors are raised all the same.
    os.environ.setdefault("CPL_LOG", os.devnull)
    with warnings.catch_warnings(action="ignore", category=GeorouteWarning):
        HttpServer(app).run([listener])


def _explain(error: OSError, host: str, port: int) -> str:
    if error.errno == errno.EADDRINUSE:
        return (
            f"Port {port} is in use, perhaps by another `georoute serve`. Stop that, or choose "
            "another with --port; 0 takes any that is free."
        )
    if error.errno == errno.EACCES:
        return f"This account may not listen on port {port}. Choose one above 1023 with --port."
    return (
        f"Cannot listen on {host!r}: {error.strerror}. Give --host a name or address of this "
        "machine, or 0.0.0.0 for all of them."
    )
