"""/isochrone: the land within some minutes of the nearest of some points, as GeoJSON."""

from dataclasses import dataclass

import orjson
import shapely

from georoute.coverage.isochrones import MARGIN_M, isochrones
from georoute.network.snapping import MAX_OFF_ROAD_M
from georoute.server.api.query import Json, Query, TimedOptions
from georoute.server.api.values import choice, number, option, several, whole
from georoute.server.api.waypoints import check_near
from georoute.server.limits import MOST_BANDS, MOST_MINUTES
from georoute.server.replies import Refusal


@dataclass(frozen=True)
class IsochroneOptions(TimedOptions):
    minutes: tuple[float, ...] = option(
        several(number(0.1, MOST_MINUTES), ","),
        (4, 8, 12),
        f"The driving time of each band, for up to {MOST_BANDS} bands. By default `4,8,12`.",
    )
    direction: str = option(
        choice("from", "to"),
        "from",
        "`from` the coordinates, as for stations, or `to` them, as for hospitals.",
    )
    at_least: int = option(whole(1), 1, "How many of the coordinates must reach a place.")
    margin_m: float = option(number(1, 5000), MARGIN_M, "Metres from a road that a band covers.")

    def check(self, count: int) -> None:
        if len(self.minutes) > MOST_BANDS:
            message = f"minutes has {len(self.minutes):,} bands; the limit is {MOST_BANDS}."
            raise Refusal("TooBig", message)
        if self.at_least > count:
            message = f"at_least should be no more than the number of coordinates, {count}."
            raise Refusal("InvalidOptions", message)

    def is_slow(self, count: int) -> bool:
        return True


def isochrone(query: Query[IsochroneOptions]) -> Json:
    router, lonlat, options = query.router, query.lonlat, query.options
    check_near(router, lonlat, router.snapper.nearest(lonlat), MAX_OFF_ROAD_M)
    bands = isochrones(
        query.city,
        lonlat,
        options.minutes,
        direction="to" if options.direction == "to" else "from",
        mode=query.mode,
        at_least=options.at_least,
        margin_m=options.margin_m,
        quantile=options.quantile,
    )
    shapes = shapely.to_geojson(shapely.orient_polygons(bands.geometry.to_numpy()))
    figures = bands.drop(columns="geometry").to_dict("records")
    features = [
        {"type": "Feature", "properties": properties, "geometry": orjson.Fragment(shape)}
        for properties, shape in zip(figures, shapes, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}
