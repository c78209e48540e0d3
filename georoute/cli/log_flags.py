"""The flags that say how a call log is read, for every command that takes one."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated

from georoute.cli import options

LogKeys = dict[str, object]  # the flags that were given, by the keys that they set


def _column(of: str, *names: str) -> object:
    return Annotated[str | None, options.column(of, *names)]


def _text(help: str, metavar: str) -> object:
    return Annotated[str | None, options.text(help, metavar=metavar)]


_OPTIONS: dict[str, object] = {
    "time": _column("the time of the call"),
    "date": _column("the date, if it is apart from the time"),
    "lon": _column("longitude or x"),
    "lat": _column("latitude or y"),
    "point": _column('"(lat, lon)" or "POINT (lon lat)"'),
    "id": _column("the call's number, which joins its rows"),
    "priority": _column("the priority"),
    "dispatched": _column("sending the unit"),
    "en_route": _column("setting off"),
    "on_scene": _column("the arrival on scene, or of the response time"),
    "left_scene": _column("leaving the scene with a patient"),
    "at_hospital": _column("the arrival at hospital"),
    "available": _column("being free again"),
    "unit": _column("the unit's id"),
    "unit_type": _column("the unit's type"),
    "outcome": _column("the outcome"),
    "destination": _column("the hospital's name"),
    "district": _column("the district"),
    "status": _column("the status, if each has a row"),
    "statuses": _text('Which step each status is: "D=dispatched,A=on_scene".', "TEXT"),
    "date_order": options.DateOrder,
    "timezone": options.Timezone,
    "crs": options.Crs,
    "axis_order": _text("lonlat or latlon, for a column that holds both.", "ORDER"),
    "where": options.Where,
    "sheet": options.Sheet,
    "encoding": _text("Such as cp949, if it cannot be told.", "NAME"),
    "decimal": _text('The decimal mark, "." or ",", if the numbers leave it open.', "MARK"),
}
LOG_KEYS = tuple(_OPTIONS)


def with_log_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the flags in the place of the command's keyword `log_keys`, which then receives them."""
    signature, parameters = inspect.signature(command), list[inspect.Parameter]()
    for declared in signature.parameters.values():
        if declared.name != "log_keys":
            parameters.append(declared)
            continue
        for key, option in _OPTIONS.items():
            parameters.append(declared.replace(name=key, annotation=option, default=None))

    @wraps(command)
    def run(**given: object) -> None:
        log_keys = options.given(**{key: given.pop(key) for key in _OPTIONS})
        command(**given, log_keys=log_keys)

    run.__dict__["__signature__"] = signature.replace(parameters=parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
