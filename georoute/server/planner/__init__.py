"""The planner's map, and the endpoints behind it."""

from contextlib import ExitStack

from starlette.routing import BaseRoute

from georoute.server.served import Served


def routes(served: Served, on_exit: ExitStack) -> list[BaseRoute]:
    """What is put on `on_exit` is closed when the server stops."""
    return []
