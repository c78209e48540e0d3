"""Where a policy's gain comes from, and what it is worth, as summary.json holds them."""

from typing import Literal

from georoute.experiment.analysis.records import Figure, Stored
from georoute.intervals import Estimate

Part = Literal["fixed posts", "dispatch", "moving units", "pathway", "all"]


class GainPart(Stored):
    """One step from the baseline towards the policy, against the step before on the same calls."""

    part: Part
    rule_before: str
    rule_after: str
    street_posts: bool  # whether its fixed posts may be other than stations
    response_change_s: Figure
    response_change_low_s: Figure
    response_change_high_s: Figure
    gain_share: Figure  # of the whole change in the mean, if that is clearly a gain
    gain_low_share: Figure
    gain_high_share: Figure
    urgent_change_s: Figure  # in the mean of the most urgent calls
    urgent_change_low_s: Figure
    urgent_change_high_s: Figure
    on_time_change_share: Figure
    on_time_change_low_share: Figure
    on_time_change_high_share: Figure
    km_ratio: Figure  # after this step, against the baseline

    @property
    def response_change(self) -> Estimate:
        low, high = self.response_change_low_s, self.response_change_high_s
        return Estimate(self.response_change_s, low, high)

    @property
    def gain(self) -> Estimate:
        return Estimate(self.gain_share, self.gain_low_share, self.gain_high_share)

    @property
    def urgent_change(self) -> Estimate:
        return Estimate(self.urgent_change_s, self.urgent_change_low_s, self.urgent_change_high_s)

    @property
    def on_time_change(self) -> Estimate:
        low, high = self.on_time_change_low_share, self.on_time_change_high_share
        return Estimate(self.on_time_change_share, low, high)


class Gain(Stored):
    name: str
    baseline: str
    variant: str
    priority: str | None  # the most urgent, if there are several
    parts: list[GainPart]  # in the order in which the steps were taken
    whole: GainPart
    finding: str


class LargerFleet(Stored):
    """The baseline with further crews."""

    crews_added: int
    unit_hours_per_week: Figure
    on_time_share: Figure


class Worth(Stored):
    """The unit-hours that the baseline must add to have as many calls on time as a policy."""

    name: str
    baseline: str
    unit_hours_per_week: Figure
    low_unit_hours_per_week: Figure
    high_unit_hours_per_week: Figure
    fleets: list[LargerFleet]  # that were simulated, from the scenario's own on
    finding: str
