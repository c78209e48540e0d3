"""The area that a city is cut to."""

import shapely

from georoute.errors import InputError
from georoute.inputs.arguments import Bbox, Shape


def read_region(bbox: "Bbox | None", boundary: "Shape | None") -> shapely.Geometry | None:
    """What lies in both `bbox` and `boundary`, of which either or both may be None."""
    region = None if bbox is None else _box(bbox)
    if boundary is None:
        return region
    from georoute.inputs.geodata import read_shape

    return narrowed(region, read_shape(boundary, "boundary"), "boundary")


def narrowed(
    region: shapely.Geometry | None, shape: shapely.Geometry, what: str
) -> shapely.Geometry:
    """The part of `shape` inside `region`, prepared for testing many points."""
    if not shape.area:
        raise InputError(f"The {what} has no area. Give polygons, not points or lines.")
    shape = shape if region is None else shape.intersection(region)
    if not shape.area:
        raise InputError(f"The {what} lies outside the other area given. Give only one of them.")
    shapely.prepare(shape)
    return shape


def _box(bbox: Bbox) -> shapely.Geometry:
    try:
        west, south, east, north = map(float, bbox.split(",") if isinstance(bbox, str) else bbox)
        ordered = -180 <= west < east <= 180 and -90 <= south < north <= 90
    except (TypeError, ValueError):
        ordered = False
    else:
        if 90 < west <= 180 and (-180 <= east < -90 or 180 < east < 270):
            raise InputError(
                f"The bbox {bbox!r} crosses the antimeridian at 180°, and a city cannot. Build "
                f"each side apart, such as {west:g},{south:g},180,{north:g}."
            )
    if not ordered:
        raise InputError(
            f"The bbox {bbox!r} is not west,south,east,north in degrees, with west below east and "
            "south below north. An example: -71.40,-30.02,-71.18,-29.85"
        )
    return narrowed(None, shapely.box(west, south, east, north), "bbox")
