"""The keys of `[optimize]`: what `georoute optimize` may choose. See `docs/optimizing.md`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeInt, PositiveInt, model_validator

from georoute.inputs.settings import Settings
from georoute.scenario.values import Sites, TimeOfDay, Weekdays

ANYWHERE = "anywhere"  # as `candidates`: any junction
Aim = Literal["on-time", "mean", "standards", "fewest-hours"]


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


_Length = Annotated[float, Field(ge=1, le=168)]


class AllowedShifts(Settings):
    """Each of the starts with each of the lengths."""

    starts: Annotated[list[TimeOfDay], Field(min_length=1), BeforeValidator(_as_list)] = Field(
        default=[f"{(7 + hour) % 24:02}:00" for hour in range(24)]
    )
    hours: Annotated[list[_Length], Field(min_length=1), BeforeValidator(_as_list)] = Field(
        default=[12, 10, 8]
    )
    days: Weekdays | None = None


class OptimizeKeys(Settings):
    goal: Aim = "on-time"
    vehicle: str | None = None
    unit_hours_per_week: Annotated[float, Field(gt=0, le=168 * 2000)] | None = None
    shift: list[AllowedShifts] = Field(default=[AllowedShifts()])
    candidates: Sites | None = None
    keep: Annotated[list[str | int], BeforeValidator(_as_list)] = Field(default_factory=list)
    most_stations: PositiveInt | None = None
    most_on_duty: PositiveInt | None = None
    fewest_on_duty: NonNegativeInt | None = None
    most_changes: NonNegativeInt | None = None
    effort: Annotated[float, Field(ge=0.01, le=100)] = 1

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.most_on_duty and (self.fewest_on_duty or 0) > self.most_on_duty:
            raise ValueError("fewest_on_duty is more than most_on_duty. Lower it.")
        if self.most_stations and len(set(map(str, self.keep))) > self.most_stations:
            raise ValueError("keep names more stations than most_stations allows. Raise that.")
        return self
