"""What the page's buttons ask of the library: sites, and the roads that a closure would cut."""

from dataclasses import dataclass

import numpy as np
import shapely

from georoute.city.model import router_of
from georoute.errors import InputError, listed
from georoute.inputs.coordinates import as_lonlat
from georoute.network.snapping import Places
from georoute.report.maps.layers import matching_order
from georoute.server.planner.evaluation import Evaluator
from georoute.server.planner.plans import LONGEST_NAME, Closure, Plan, Point, lonlat_of
from georoute.siting.choose import choose_sites
from georoute.siting.cvt_comparison import compare_cvt
from georoute.siting.cvt_trial import ROAD

MOST_SITED = 100  # stations, for either button
_SEEDS, _STARTS = 3, 10


@dataclass(frozen=True)
class Tessellation:
    method: str
    lonlat: list[list[float]]  # for each staffed station, the site that matches it
    finding: str  # of the whole comparison
    misassigned_share: float


def best_for_one_more(evaluator: Evaluator, plan: Plan) -> Point:
    """The junction that lowers the mean drive the most."""
    kept = _staffed(evaluator, plan)
    sites = choose_sites(
        evaluator.what_ifs.of(plan).city,
        keep=kept or None,
        add=1,
        weights=evaluator.today.weights_table(),
        mode=evaluator.mode_of(plan),
    ).sites
    if (new := sites[~sites["kept"]]).empty:
        raise InputError("No further station would shorten any drive.")
    return Point(lon=float(new["lon"].iloc[0]), lat=float(new["lat"].iloc[0]))


def tessellations(evaluator: Evaluator, plan: Plan) -> list[Tessellation]:
    """The strongest Euclidean layout and the road CVT, with a site for each staffed station."""
    if not (kept := _staffed(evaluator, plan)):
        raise InputError("The comparison places as many sites as the plan has. Add a station.")
    compared = compare_cvt(
        evaluator.what_ifs.of(plan).city,
        len(kept),
        seeds=_SEEDS,
        starts=_STARTS,
        weights=evaluator.today.weights_table(),
        mode=evaluator.mode_of(plan),
    )
    found, order = list[Tessellation](), list[int]()
    for method in (compared.strongest_euclidean[len(kept)], ROAD):
        lonlat = as_lonlat(compared.sites[compared.sites["method"] == method], "sites")
        if not found:  # the comparison has matched the other layout to this one
            order = matching_order(
                evaluator.sheet.xy(lonlat), evaluator.sheet.xy(np.array(kept))
            ).tolist()
        row = compared.table.set_index("method").loc[method]
        found.append(
            Tessellation(
                method,
                lonlat[order].round(7).tolist(),
                compared.findings[0],
                float(row["misassigned_share"]),
            )
        )
    return found


def closure_on_roads(evaluator: Evaluator, closure: Closure) -> Closure:
    """Named after its roads. A barrier moves on to the nearest road."""
    router, points = router_of(evaluator.today.city), closure.points
    if len(points) == 1:
        places = router.snapper.nearest(lonlat_of(points), any_road=True)
        lon, lat = router.lonlat(places)[0].round(7).tolist()
        points = [Point(lon=lon, lat=lat)]
    else:
        is_open = np.diff(router.network.segment_arcs) > 0
        crossed = np.flatnonzero(
            shapely.intersects(closure.shape, router.network.lines()) & is_open
        )
        if not len(crossed):
            raise InputError("That line crosses no open road. Draw it across the roads to close.")
        places = Places.on_road(crossed, np.zeros(len(crossed)))
    names = list(dict.fromkeys(filter(None, router.street_names(places)))) or ["Unnamed road"]
    return Closure(points=points, name=listed(names, 2)[:LONGEST_NAME])


def _staffed(evaluator: Evaluator, plan: Plan) -> list[tuple[float, float]]:
    kept = [
        (station.lon, station.lat)
        for station in evaluator.on_roads(plan).stations
        if station.is_staffed
    ]
    if len(kept) > MOST_SITED:
        raise InputError(
            f"The page places sites beside {MOST_SITED} stations at most. For more, use "
            "`georoute site` or `georoute compare-cvt`."
        )
    return kept
