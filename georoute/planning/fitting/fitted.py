"""A fit from beginning to end, and the files that make it a scenario."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from georoute.city.model import City, router_of
from georoute.errors import GeorouteWarning
from georoute.experiment.folder.output import SCENARIO
from georoute.experiment.runner import Runner
from georoute.files import replacing
from georoute.inputs.coordinates import WGS84
from georoute.inputs.writing import write_table
from georoute.network.geometry import Plane
from georoute.planning import rosters
from georoute.planning.fitting.facts import Facts
from georoute.planning.fitting.parameters import Files, Parameters, scenario_of, shifts_under
from georoute.planning.fitting.patterns import cells_of
from georoute.planning.fitting.priorities import LoggedPriority
from georoute.planning.fitting.search import Search
from georoute.scenario.setup.calls import DEFAULT_DAYS
from georoute.scenario.sources import Sources
from georoute.scenario.writing.noted import Comment, Keys, Noted, bare, noted_values
from georoute.scenario.writing.toml import as_toml

CITY, LOG, ROSTER = "fitted.city", "fitted-log.parquet", "fitted-roster.csv"
STATIONS, HOSPITALS = "fitted-stations.csv", "fitted-hospitals.csv"
AREAS, DISTRICTS = "fitted-areas.geojson", "fitted-districts.geojson"
OTHER_ROSTER = "fitted-other-roster.csv"
FILES = (SCENARIO, CITY, LOG, ROSTER, OTHER_ROSTER, STATIONS, HOSPITALS, AREAS, DISTRICTS)
_MOST_DISTRICTS = 100
_CALLS_FOR_A_RANGE = 20_000  # simulated under each alternative
_HEADING = (
    "Written by georoute fit. Each value is marked: measured in the log, fitted by simulation so "
    "that the model's own log looks like it, given by you, or assumed. Look at the assumed ones "
    "first. Run it with: georoute run scenario.toml"
)
_ON_DEMAND = Comment('To run another log\'s calls, add: replay = "other.csv"')
_ON_TODAY = Comment('This is today\'s service; "fitted" stands for fit.redeploy below.')
_ON_ALTERNATIVES = Comment(
    "The alternatives below match the log about as well, and run gives each gain as a range over "
    "them. If you change one of their keys above, change or remove it there too."
)


@dataclass(frozen=True)
class Fitted:
    facts: Facts
    best: Parameters
    alternatives: list[Parameters]
    log: pd.DataFrame

    @classmethod
    def to(
        cls,
        log: pd.DataFrame,
        city: City,
        kinds: list[LoggedPriority],
        stations: pd.DataFrame | None,
        hospitals: pd.DataFrame | None,
        runner: Runner,
        seed: int,
        step: Callable[[], None],
        with_alternatives: bool,
    ) -> Self:
        """`log` is one that georoute exported, which the scenarios of the search replay."""
        sources = Sources(Path())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GeorouteWarning)  # the log's own were given already
            history = sources.history(log, "demand.replay", router_of(city))
        facts = Facts(city, history, kinds, stations, hospitals)
        _ = facts.stations, facts.hospitals  # their warnings are for the user
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GeorouteWarning)
            search = Search(facts, log, sources, runner, seed, step)
            best = search.best()
            return cls(facts, best, search.alternatives(best) if with_alternatives else [], log)

    def in_memory(self) -> Keys:
        """The scenario, with its tables in place of files."""
        facts = self.facts
        files = Files.in_memory(facts, self._roster(self.best))
        return bare(scenario_of(facts, self.best, files)) | {"demand": {"history": self.log}}

    def write(self, folder: Path, whole: pd.DataFrame, reading: Mapping[str, object]) -> Keys:
        """Writes the scenario and its files, and returns its values. Its demand is the `whole`
        log's, which was read with the settings `reading`.
        """
        facts, zones = self.facts, self.facts.zones.shapes
        areas: list[object] = [{"file": AREAS, "where": f"zone={i + 1}"} for i in range(len(zones))]
        files = Files(CITY, STATIONS, HOSPITALS, ROSTER, areas)
        best_keys = scenario_of(facts, self.best, files)
        calls_per_day = facts.jobs.calls_per_day
        scenario: Keys = {
            "city": best_keys.pop("city"),
            "replications": 10 if calls_per_day < 1000 else 4,
            "demand": {
                "history": Noted(LOG, "measured", "where and when calls arise"),
                "#": _ON_DEMAND,
            },
            **best_keys,
        }
        facts.city.save(folder / CITY)
        write_table(whole, folder / LOG)
        write_table(facts.stations.table, folder / STATIONS)
        if facts.hospitals:
            write_table(facts.hospitals.table, folder / HOSPITALS)
        if (roster := self._roster(self.best)) is not None:
            write_table(roster, folder / ROSTER)
        if np.ptp(self.best.by_zone or 1) > 0:
            numbers = {"zone": np.arange(len(zones)) + 1}
            write_table(gpd.GeoDataFrame(numbers, geometry=zones, crs=WGS84), folder / AREAS)
        if (districts := _districts(whole)) is not None:
            write_table(districts, folder / DISTRICTS)
            remark = "the land nearest to each district's calls"
            scenario["districts"] = Noted(DISTRICTS, "measured", remark)
        fit, policies = scenario["fit"], scenario["policy"]
        assert isinstance(fit, dict) and isinstance(policies, list)
        if reading:
            fit["reading"] = Noted(dict(reading), "given", "other logs are read in the same way")
        if alternatives := self._differences(files, folder):
            runs = int(np.clip(round(_CALLS_FOR_A_RANGE / (DEFAULT_DAYS * calls_per_day)), 2, 10))
            fit["#"] = _ON_ALTERNATIVES
            fit["alternative"] = [{"replications": runs, **keys} for keys in alternatives]
        policies[0]["#"] = _ON_TODAY
        rule = {"rule": "balanced", "goal": "fair"}
        policies.append({"name": "balanced", "dispatch": "auction", "redeploy": rule})
        with replacing(folder / SCENARIO) as partial:
            partial.write_text(as_toml(scenario, _HEADING), encoding="utf-8")
        return scenario

    def _roster(self, guess: Parameters) -> pd.DataFrame | None:
        facts = self.facts
        if not facts.jobs.has("unit"):
            return None
        return rosters.weekly_roster(shifts_under(facts, guess), facts.days, facts.homes)

    def _differences(self, files: Files, folder: Path) -> list[Keys]:
        """Each alternative's keys that are not the best fit's. Writes the roster that any needs."""
        best, found = dict(noted_values(scenario_of(self.facts, self.best, files))), list[Keys]()
        for guess in self.alternatives:
            its_files = files
            if guess.regular != self.best.regular:
                its_files = replace(files, roster=OTHER_ROSTER)
                write_table(self._roster(guess), folder / OTHER_ROSTER)
            values = noted_values(scenario_of(self.facts, guess, its_files))
            found.append(
                {k: Noted(v.value, v.basis) for k, v in values if v.value != best[k].value}
            )
        return found


def _districts(log: pd.DataFrame) -> gpd.GeoDataFrame | None:
    if "district" not in log:
        return None
    named = log[log["district"] != ""].round({"lon": 4, "lat": 4}).drop_duplicates(["lon", "lat"])
    if not 1 < named["district"].nunique() <= _MOST_DISTRICTS:
        return None
    named = named.iloc[:: len(named) // 20_000 + 1]
    plane = Plane(lonlat := named[["lon", "lat"]].to_numpy(float))
    cells = shapely.make_valid(cells_of(plane.xy(lonlat), plane, plane.xy(lonlat)))
    table = gpd.GeoDataFrame({"name": named["district"].to_numpy()}, geometry=cells, crs=WGS84)
    districts = table.dissolve("name").reset_index()
    return districts.set_geometry(districts.geometry.buffer(0))
