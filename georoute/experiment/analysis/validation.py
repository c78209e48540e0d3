"""A simulated log beside a recorded one, as records."""

from typing import Literal

from pydantic import Field

from georoute.experiment.analysis.records import Figure, Stored

Grouping = Literal["all", "priority", "vehicle", "hour", "district", "free units"]
Statistic = Literal["mean", "median", "p90"]


class Check(Stored):
    """One figure of the record, and what the model and the naive forecast make of it."""

    by: Grouping
    group: str
    interval: str
    statistic: Statistic
    calls: int
    recorded_s: Figure
    sampling_error_s: Figure  # half the width of the record's own 95% interval
    simulated_s: Figure
    naive_s: Figure  # the same figure in the log that the scenario was fitted on

    @property
    def error_share(self) -> float:
        return self.simulated_s / (self.recorded_s or float("nan")) - 1

    @property
    def naive_error_share(self) -> float:
        return self.naive_s / (self.recorded_s or float("nan")) - 1


class OnTime(Stored):
    """The share of a group's timed calls that were reached within a limit."""

    by: Grouping
    group: str
    limit_s: float
    recorded_share: Figure
    sampling_error_share: Figure
    simulated_share: Figure
    naive_share: Figure

    @property
    def error_share(self) -> float:
        return self.simulated_share - self.recorded_share


class AverageError(Stored):
    """Of the mean response over the groups: the mean of the absolute errors, as shares."""

    by: Grouping
    groups: int
    simulated_share: Figure
    naive_share: Figure
    sampling_share: Figure  # what chance in the record alone would give


class Validation(Stored):
    log: str
    first_day: str
    last_day: str
    roster: Literal["scenario", "log"]
    checks: list[Check]
    average_errors: list[AverageError]
    trusted: list[str]
    doubted: list[str]  # the worst first,
    gravities: list[float] = Field(default_factory=list)  # by their errors over the tolerances
    headline: str = ""  # on the response to all calls
    on_time: list[OnTime] = Field(default_factory=list)

    def of(self, by: Grouping) -> list[Check]:
        return [check for check in self.checks if check.by == by]
