"""What the build of a network left out, and what was changed afterwards."""

from typing import NotRequired, TypedDict

NEAR_MISS_M = 20.0


class NearMiss(TypedDict):
    """The end of a line that joins nothing, though another road is near."""

    lon: float
    lat: float
    gap_m: float


class LayerReport(TypedDict):
    """How a line layer was read."""

    columns: dict[str, str]  # by what they gave
    assumed: list[str]
    tolerance_m: float
    gaps_closed: int
    loose_ends: int  # dead ends among them
    near_misses: list[NearMiss]


class AreaReport(TypedDict):
    """The study area."""

    km2: float
    road_km: float  # inside it
    buffer_m: float


class UsedFigure(TypedDict):
    name: str
    osm: str
    population: float
    date: str
    in_area: float  # the people that it puts there


class PopulationSource(TypedDict):
    """Where a city's own population comes from."""

    people: float
    figures: list[UsedFigure]
    on_buildings_share: float  # the others are along residential streets
    estimated_share: float  # of the people: from a figure of more than the area, or from none
    summary: str


class RoadChange(TypedDict):
    """One closure or change of speed."""

    change: str  # in words
    road_km: float
    cut_off_km: NotRequired[float]  # by all closures so far


class BuildReport(TypedDict):
    usable_ways: int
    clipped_ways: int
    dropped_ways: dict[str, int]  # by reason
    cut_off_km: float
    blocking_barriers: int
    restrictions_applied: int
    restrictions_not_applied: dict[str, int]  # by reason
    warnings: list[str]
    area: NotRequired[AreaReport]
    layer: NotRequired[LayerReport]
    changes: NotRequired[list[RoadChange]]


def empty_report() -> BuildReport:
    """For a network that came from no map."""
    return BuildReport(
        usable_ways=0,
        clipped_ways=0,
        dropped_ways={},
        cut_off_km=0.0,
        blocking_barriers=0,
        restrictions_applied=0,
        restrictions_not_applied={},
        warnings=[],
    )
