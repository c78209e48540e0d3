"""The area that a city is about, and the buffer around it whose roads it keeps too."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from georoute.errors import DownloadError, InputError, note
from georoute.inputs.arguments import Bbox, Shape
from georoute.network.geometry import clipped, widened
from georoute.network.osm.boundaries import Boundary, find_boundary, not_found
from georoute.network.osm.profile import Profile

_USUAL_BUFFER_M = 5000.0
_USUAL_BUFFER_H = 0.25  # at its top speed, for what is slower than a car
_WIDEST_BUFFER_M = 500_000


@dataclass(frozen=True)
class StudyArea:
    shape: shapely.Geometry
    buffer_m: float
    may_widen: bool = False  # as far as trips within the area need
    name: str = ""
    mapped: shapely.Geometry | None = None  # what its map says that it was cut to

    @property
    def region(self) -> shapely.Geometry:
        """The area with its buffer."""
        return widened(self.shape, self.buffer_m)


@dataclass(frozen=True)
class AreaRequest:
    """What a user said about the study area."""

    shape: shapely.Geometry | None  # what lies in both the bbox and the boundary
    place: str | None
    buffer_m: float | None
    progress: Callable[[str], object] | None

    @classmethod
    def of(
        cls,
        place: str | None,
        bbox: "Bbox | None",
        boundary: "Shape | None",
        buffer_m: float | None,
        progress: Callable[[str], object] | None,
    ) -> Self:
        shape = None if bbox is None else _box(bbox)
        if boundary is not None:
            from georoute.inputs.geodata import read_shape

            shape = _narrowed(shape, read_shape(boundary, "boundary"), "boundary")
        if place is not None and not (isinstance(place, str) and place.strip()):
            raise InputError(f"The place should be a name, not {place!r}.")
        if buffer_m is None:
            return cls(shape, place, None, progress)
        is_a_number = isinstance(buffer_m, int | float | np.integer | np.floating)
        if not (is_a_number and 0 <= buffer_m <= _WIDEST_BUFFER_M):
            raise InputError(
                f"buffer_m should be from 0 to {_WIDEST_BUFFER_M:,} metres, not {buffer_m!r}."
            )
        if shape is None and place is None:
            raise InputError("A buffer lies around a study area. Give a place, bbox or boundary.")
        return cls(shape, place, float(buffer_m), progress)

    @property
    def key(self) -> object:
        """Equal for equal requests."""
        return self.shape and self.shape.wkb_hex, self.place, self.buffer_m

    def area(self, profile: Profile, known: Sequence[Boundary] | None = None) -> StudyArea | None:
        """A place is sought among an OSM file's `known` boundaries, and then in Nominatim."""
        shape, name = self.shape, ""
        if self.place is not None:
            name, outline = self._outline(self.place, known)
            shape = _narrowed(shape, outline, "place")
        if shape is None:
            return None
        if self.buffer_m is not None:
            return StudyArea(shape, self.buffer_m, name=name)
        top_kmh = max(mode.max_kmh for mode in profile.modes.values())
        return StudyArea(shape, min(1000 * top_kmh * _USUAL_BUFFER_H, _USUAL_BUFFER_M), True, name)

    def _outline(
        self, place: str, known: Sequence[Boundary] | None
    ) -> tuple[str, shapely.Geometry]:
        if found := find_boundary(place, known or ()):
            return found.name, found.shape
        from georoute.network.osm.download import find_place

        try:
            outline = find_place(place, self.progress)
        except (DownloadError, InputError) as error:
            if known is None:
                raise
            raise (InputError if known else type(error))(
                f"{not_found(place, known)} Looking it up online failed too: {error}"
            ) from None
        if known:
            note(f"{not_found(place, known)} Its outline is from Nominatim.")
        return place, outline


def _narrowed(
    region: shapely.Geometry | None, shape: shapely.Geometry, what: str
) -> shapely.Geometry:
    """The polygons of `shape` inside `region`."""
    if not shape.area:
        raise InputError(f"The {what} has no area. Give polygons, not points or lines.")
    shape = clipped(shape, shape.envelope if region is None else region)
    if not shape.area:
        raise InputError(f"The {what} lies outside the other area given. Give only one of them.")
    return shapely.union_all(shape)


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
    return shapely.box(west, south, east, north)
