"""What a user can say about a file, where georoute should not or cannot work it out."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias, TypeVar

import pandas as pd
from pydantic import PrivateAttr, model_validator

from georoute.errors import InputError, listed
from georoute.files import PathLike
from georoute.inputs.advice import Advice, DictKeys, Keywords, Wording
from georoute.inputs.settings import Settings, validate

DateOrder = Literal["dmy", "mdy", "ymd"]
Where: TypeAlias = dict[str, object] | list[str] | str | None


class TableFormat(Settings):
    """For any table."""

    crs: str | int | None = None
    axis_order: Literal["lonlat", "latlon"] | None = None
    sheet: str | None = None
    where: Where = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None

    _wording: Wording = PrivateAttr(DictKeys())

    def worded(self, wording: Wording) -> Self:
        """The same settings, for a caller who writes them in this way."""
        copy = self.model_copy()
        copy._wording = wording
        return copy

    @property
    def advice(self) -> Advice:
        return Advice(self._wording, dict(self))

    def idle(self, source: str, what: str, *keys: str) -> str | None:
        """A warning, if any of `keys` is set, since they mean nothing for `what` the source is."""
        if not (given := [key for key in keys if getattr(self, key) is not None]):
            return None
        verb = "does" if len(given) == 1 else "do"
        return f"{source}: {listed(given)} {verb} not apply to {what}."


class Format(TableFormat):
    """For a table with one place in each row."""

    lon: str | None = None
    lat: str | None = None
    point: str | None = None

    @model_validator(mode="after")
    def _check_coordinates(self) -> Self:
        if (self.lon is None) != (self.lat is None) or (self.lon and self.point):
            raise ValueError("give lon and lat together, or else point.")
        return self


class SiteFormat(Format):
    name: str | None = None
    id: str | None = None
    capacity: str | None = None
    ambulances: str | None = None
    max_demand: str | None = None
    bays: str | None = None
    labs: str | None = None
    delay_s: str | None = None
    delay_min: str | None = None
    capabilities: str | None = None

    def idle_beyond_labels(self, source: str, what: str) -> str | None:
        """As `idle`, where only the places, names and ids of the rows are read."""
        labels = {*Format.model_fields, "name", "id"}
        return self.idle(source, what, *(k for k in SiteFormat.model_fields if k not in labels))


class WeightFormat(Format):
    column: str | None = None


class TimedFormat(TableFormat):
    date_order: DateOrder | None = None
    timezone: str | None = None

    _wording: Wording = PrivateAttr(Keywords())


class TripFormat(TimedFormat):
    from_lon: str | None = None
    from_lat: str | None = None
    to_lon: str | None = None
    to_lat: str | None = None
    seconds: str | None = None
    minutes: str | None = None
    departed: str | None = None
    arrived: str | None = None

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        for a, b in (("from_lon", "from_lat"), ("to_lon", "to_lat")):
            if (getattr(self, a) is None) != (getattr(self, b) is None):
                raise ValueError(f"give {a} and {b} together.")
        if sum(map(bool, (self.seconds, self.minutes, self.departed and self.arrived))) > 1:
            raise ValueError("give only one of seconds, minutes, and departed with arrived.")
        return self


class RosterFormat(TableFormat):
    date_order: DateOrder | None = None
    timezone: str | None = None
    start: str | None = None
    end: str | None = None
    hours: str | None = None
    date: str | None = None
    days: str | None = None
    unit: str | None = None
    ambulances: str | None = None
    type: str | None = None
    station: str | None = None


class LogFormat(TimedFormat, Format):
    time: str | None = None
    date: str | None = None
    id: str | None = None
    priority: str | None = None
    dispatched: str | None = None
    en_route: str | None = None
    on_scene: str | None = None
    left_scene: str | None = None
    at_hospital: str | None = None
    available: str | None = None
    unit: str | None = None
    unit_type: str | None = None
    outcome: str | None = None
    destination: str | None = None
    district: str | None = None
    status: str | None = None
    statuses: dict[str, str] | str | None = None  # which step each of its values is

    _wording: Wording = PrivateAttr(Keywords(city="city=CITY"))


Files: TypeAlias = PathLike | Sequence[PathLike] | pd.DataFrame


@dataclass(frozen=True)
class Described:
    """A file with settings of its own, and the way in which the user wrote them."""

    file: Files
    settings: Mapping[str, object]
    wording: Wording


# A file, several, a table in memory, or {"file": ..., "crs": ...} as in a scenario.
TableSource: TypeAlias = Files | Mapping[str, object] | Described

F = TypeVar("F", bound=TableFormat)


def with_settings(source: TableSource, form: F, what: str) -> tuple[Files, F]:
    """The file itself, and `form` with the settings that came with the file."""
    if isinstance(source, Mapping):
        if "file" not in source:
            raise InputError(f'{what}: a dict that stands for a file needs the key "file".')
        settings = {key: value for key, value in source.items() if key != "file"}
        source = Described(source["file"], settings, DictKeys())
    if not isinstance(source, Described):
        return source, form
    settings = {**form.model_dump(exclude_none=True), **source.settings}
    return source.file, validate(type(form), settings, what).worded(source.wording)


def files_of(source: object) -> list[PathLike]:
    """The files that a source names."""
    if isinstance(source, Described):
        return files_of(source.file)
    if isinstance(source, Mapping):
        return files_of(source.get("file"))
    names = source if isinstance(source, list | tuple) else [source]
    return [name for name in names if isinstance(name, str | os.PathLike)]
