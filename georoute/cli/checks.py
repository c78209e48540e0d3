"""What is checked for every command before it runs: its numbers, and the files it will write.

A command's outputs are its parameters `out`, `rejected` and `report`, and its inputs are told by
their metavars, so a new command is covered as it stands.
"""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import get_type_hints

from georoute.errors import InputError
from georoute.files import check_writable, reserved

_OUTPUTS = ("out", "rejected", "report")
_INPUT_METAVARS = ("CITY", "FILE", "LOG", "POINTS", "SCENARIO", "SOURCE", "TRIPS")
_WORDS = (
    "example",
    "hospitals",
    "stations",
    "ambulance",
    "car",
    "foot",
    "bicycle",
    "osm",
)  # which need not mean a file
_LARGEST = 10**9
_UNLIMITED = ("max_demand", "max_off_road_m", "seed", "time_limit_s")


def checked(command: Callable[..., None]) -> Callable[..., None]:
    """`command`, which first refuses impossible numbers and outputs that would destroy a file."""

    @wraps(command)
    def run(**given: object) -> None:
        hints = get_type_hints(command, include_extras=True)
        outputs: list[Path] = []
        inputs: list[Path] = []
        for name, value in given.items():
            metavar = hints[name].__metadata__[0].metavar
            if isinstance(value, int | float):
                _check_number(name, value)
            elif name in _OUTPUTS and metavar == "DIR":
                for folder in _paths(value):
                    check_writable(folder, folder=True)
            elif name in _OUTPUTS:
                outputs += _paths(value)
            elif metavar in _INPUT_METAVARS or name == "profile":
                inputs += [path for path in _paths(value) if str(path) not in _WORDS]
        with reserved(outputs, inputs):
            command(**given)

    return run


def _paths(value: object) -> list[Path]:
    values = value if isinstance(value, list | tuple) else [value]
    return [Path(item) for item in values if isinstance(item, str | Path)]


def _check_number(name: str, value: float) -> None:
    flag = "-k" if name == "k" else "--" + name.replace("_", "-")
    if not value >= 0:
        raise InputError(f"{flag} should be a number that is not negative, not {value}.")
    if value > _LARGEST and name not in _UNLIMITED:
        raise InputError(f"{flag} is too large at {value}. Give a smaller number.")
