"""Road-network routing and ambulance simulation on OpenStreetMap.

Names load on first use, so that importing georoute takes no time.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from georoute._version import __version__
from georoute.errors import GeorouteError, GeorouteWarning

if TYPE_CHECKING:
    from georoute.policies.assignment import assign
    from georoute.routing.build import build_city, example_city
    from georoute.routing.city import City, Route, load_city
    from georoute.siting.medoids import k_medoids
    from georoute.study.results import Results
    from georoute.workflow import run

_HOMES = {
    "policies.assignment": ("assign",),
    "routing.build": ("build_city", "example_city"),
    "routing.city": ("City", "Route", "load_city"),
    "siting.medoids": ("k_medoids",),
    "study.results": ("Results",),
    "workflow": ("run",),
}

__all__ = [
    "City",
    "GeorouteError",
    "GeorouteWarning",
    "Results",
    "Route",
    "__version__",
    "assign",
    "build_city",
    "example_city",
    "k_medoids",
    "load_city",
    "run",
]

if not TYPE_CHECKING:  # so that type checkers still catch a misspelt name

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"georoute.{module}"), name)
        raise AttributeError(f"module 'georoute' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
