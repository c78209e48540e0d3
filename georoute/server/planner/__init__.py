"""The planner's map, and the endpoints behind it. `assets/` has the page."""

from contextlib import ExitStack

from starlette.routing import BaseRoute

from georoute.server.served import Served


def routes(served: Served, on_exit: ExitStack) -> list[BaseRoute]:
    """What is put on `on_exit` is closed when the server stops."""
    from georoute.server.planner.endpoints import Endpoints  # a simulation's process needs none

    return Endpoints(served, on_exit).routes()
