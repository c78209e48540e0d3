"""Today's service, which plans start from and are set beside."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

import geopandas as gpd
import numpy as np
import pandas as pd

from georoute.arrays import Floats
from georoute.city.model import City, facts_of, router_of
from georoute.demand.spread import demand_of
from georoute.inputs.coordinates import WGS84, as_lonlat
from georoute.network.snapping import Places
from georoute.scenario.draft import Draft
from georoute.scenario.keys import Scenario
from georoute.scenario.model import Model
from georoute.scenario.setup.area import roster_of
from georoute.scenario.setup.calls import set_up_calls
from georoute.scenario.setup.sites import distinct, from_map
from georoute.scenario.setup.tiers import tiers_of
from georoute.scenario.sources import Sources
from georoute.server.planner.crews import Crews
from georoute.server.planner.districts import Division, equal_areas
from georoute.server.planner.plans import LONGEST_NAME, PlannedStation
from georoute.server.planner.what_if import carried
from georoute.server.served import OpenScenario, Served
from georoute.workflow.running import DEMO

Origin = Literal["scenario", "example", "stations", "hospitals", "none"]
Counted = Literal["calls", "people", "homes"]
_USUAL_MINUTES = 8.0


@dataclass(frozen=True)
class Modelled:
    """What a scenario adds."""

    draft: Draft  # without its sweep
    keys: Scenario
    model: Model
    crews: Crews
    roster_monday: pd.Timestamp | None  # at time 0, if it has a roster with dates
    closures: gpd.GeoSeries | None  # its own
    inputs: list[Path]


@dataclass(frozen=True)
class Today:
    city: City  # with a scenario's own speeds
    stations: list[PlannedStation]
    origin: Origin  # of the stations
    spots: Places  # of the demand
    weights: Floats
    counted: Counted
    districts: Division
    hospitals: list[PlannedStation]
    modelled: Modelled | None

    @classmethod
    def of(cls, served: Served) -> Self:
        """The example city has no stations, so it opens with the demo's scenario."""
        if served.scenario:
            return cls._of_scenario(served.scenario, "scenario")
        if served.source == "example":
            demo = Draft.read(DEMO).changed({"profile": served.profile})
            return cls._of_scenario(OpenScenario.of(demo, Sources(demo.folder)), "example")
        city, demand = served.city, demand_of(served.city)
        stations, hospitals = (
            _on_map(city, table, kind)
            for table, kind in ((city.stations, "Station"), (city.hospitals, "Hospital"))
        )
        return cls(
            city,
            stations or hospitals,
            "stations" if stations else "hospitals" if hospitals else "none",
            demand.spots,
            demand.weights,
            _counted_in(city),
            equal_areas(router_of(city), demand.spots, demand.weights, facts_of(city).scenery),
            hospitals,
            modelled=None,
        )

    @classmethod
    def _of_scenario(cls, scenario: OpenScenario, origin: Origin) -> Self:
        draft, sources, model = scenario.draft, scenario.sources, scenario.model
        keys = draft.checked()
        city, area = sources.city(keys), model.area
        # The model's own demand leaves out islands without a unit, which a plan may give one.
        router, calls = router_of(city), set_up_calls(keys, city, sources)
        spots, weights = calls.usual.spots, calls.usual.weights
        if calls.arrivals.cuts:
            spots = carried(spots, calls.arrivals.cuts, router)
        if model.districts:
            of_spot = model.districts.of(router.lonlat(spots))
            districts = Division(model.districts.names, of_spot, are_given=True)
        else:
            districts = equal_areas(router, spots, weights, facts_of(city).scenery)
        crews = Counter(crew.station for crew in area.crews)
        stations = [
            _station(s.name, *area.as_given(s), i, crews[i]) for i, s in enumerate(area.stations)
        ]
        hospitals = [_station(h.name, *area.lonlat(h.place)) for h in area.hospitals]
        closures = keys.travel.closures
        shapes = None if closures is None else sources.shapes(closures, "travel.closures")
        named = {f for policy in model.policies for rule in policy.rules for f in rule.files}
        inputs = sorted(sources.files | named)
        monday = roster_of(tiers_of(keys)[0], calls, sources).monday
        modelled = Modelled(draft, keys, model, Crews(model), monday, shapes, inputs)
        counted = "calls" if _has_own_demand(keys) else _counted_in(city)
        return cls(
            scenario.city, stations, origin, spots, weights, counted, districts, hospitals, modelled
        )

    @property
    def minutes(self) -> float:
        """The driving time that the scenario's first target leaves."""
        if self.modelled is None:
            return _USUAL_MINUTES
        return round(self.modelled.model.area.radius_s(None) / 60, 1)

    def weights_table(self) -> gpd.GeoDataFrame | None:
        """The demand as siting takes it; None if it is the city's own."""
        if self.counted != "calls":
            return None
        points = gpd.points_from_xy(*router_of(self.city).lonlat(self.spots).T, crs=WGS84)
        return gpd.GeoDataFrame({"weight": self.weights}, geometry=points)


def _has_own_demand(keys: Scenario) -> bool:
    demand = keys.demand
    return any(source is not None for source in (demand.weights, demand.history, demand.replay))


def _counted_in(city: City) -> Counted:
    return "homes" if city.population is None else "people"


def _on_map(city: City, found: gpd.GeoDataFrame, kind: str) -> list[PlannedStation]:
    if (table := from_map(found, router_of(city), kind)) is None:
        return []
    rows = zip(distinct(table["name"]), as_lonlat(table, kind).tolist(), strict=True)
    return [_station(name, lon, lat, i) for i, (name, (lon, lat)) in enumerate(rows)]


def _station(
    name: str, lon: float, lat: float, today: int = 0, ambulances: int = 1
) -> PlannedStation:
    lon, lat = np.round([lon, lat], 7).tolist()
    return PlannedStation(
        name=name[:LONGEST_NAME], lon=lon, lat=lat, today=today, ambulances=ambulances
    )
