"""What a user can say about a file, where georoute should not or cannot work it out."""

from typing import Any, Self

from pydantic import model_validator

from georoute.inputs.dates import DateOrder
from georoute.inputs.settings import Settings
from georoute.inputs.tables import Table, find_column
from georoute.inputs.text import plain


class Format(Settings):
    """For any table of places."""

    lon: str | None = None
    lat: str | None = None
    point: str | None = None
    crs: str | int | None = None
    sheet: str | None = None
    where: dict[str, Any] | list[str] | str | None = None

    @model_validator(mode="after")
    def _check_coordinates(self) -> Self:
        if (self.lon is None) != (self.lat is None) or (self.lon and self.point):
            raise ValueError("give lon and lat together, or else point.")
        return self

    def names_points(self, header: list[str]) -> bool:
        named = self.point or self.lon
        return named is not None and find_column(header, [plain(named)]) is not None

    def point_columns(self, table: Table) -> list[Any]:
        named = {"--lon": self.lon, "--lat": self.lat, "--point": self.point}
        return [table.named(column, flag) for flag, column in named.items() if column]

    def find(self, table: Table, key: str, usual: tuple[str, ...]) -> Any | None:
        """The column that was named for `key`, or else one with a usual name. "" means none."""
        named = getattr(self, key)
        if named is None:
            return table.find(usual)
        return table.named(named, f"--{key.replace('_', '-')}") if named else None


class SiteFormat(Format):
    name: str | None = None


class WeightFormat(Format):
    column: str | None = None


class TimedFormat(Format):
    date_order: DateOrder | None = None
    timezone: str | None = None


class LogFormat(TimedFormat):
    time: str | None = None
    date: str | None = None
    id: str | None = None
    priority: str | None = None
    on_scene: str | None = None
    left_scene: str | None = None
    at_hospital: str | None = None
    available: str | None = None
