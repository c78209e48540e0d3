"""Spreads a map's population figures over its homes: dasymetric mapping (Wright, 1936).

Small figures are placed first. A larger one puts what they leave of it on its other homes.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from georoute.arrays import Bools, Floats, Ints
from georoute.errors import listed
from georoute.network.build_report import PopulationSource, UsedFigure
from georoute.network.geometry import Plane, area_km2, metres_from, widened
from georoute.network.osm.boundaries import Boundary, Figure, NamedNode
from georoute.network.osm.homes import Homes

_LARGEST_KM2 = 3000  # of a boundary around the area, whose figure still says something of it
_ON_THE_MAP = 0.8  # of a boundary, for the map to have its homes
_SETTLEMENT_M = 4000.0  # from its node, at most
_PEOPLE_PER_KM2 = 4000  # by which a settlement's size is guessed
_MOST_PER_STREET_M = 10.0  # a figure beyond this is of more than the map shows
_KNOWN = 0.5  # of the area's homes need a figure, for the others to be taken as equally full
_WHOLLY = 0.98
_MOST_POINTS = 20_000
_LEAST_SQUARE_M = 50.0


class People(NamedTuple):
    lonlat: Floats
    people: Floats
    source: PopulationSource


class _Claim(NamedTuple):
    """A figure, and the homes that it counts."""

    place: Boundary | NamedNode
    figure: Figure
    homes: Ints


def people_in(
    area: shapely.Geometry,
    boundaries: Sequence[Boundary],
    settlements: Sequence[NamedNode],
    mapped: shapely.Geometry,
    homes_in: Callable[[shapely.Geometry], Homes | None],
) -> People | None:
    """None if the figures cover too little of the area. `mapped` is the land that the map shows."""
    counted = [each for each in boundaries if _bears_on(each, area, mapped)]
    wider = shapely.union_all([each.shape for each in counted])  # what others take from these
    counted = [each for each in boundaries if each in counted or _lies_in(each, wider)]
    near = _near(area, settlements, counted, mapped)
    if not (counted or any(node.figure for node in near)):
        return None
    around = widened(area, 3 * _SETTLEMENT_M if any(node.figure for node in near) else 0)
    if (homes := homes_in(shapely.union_all([around, *(b.shape for b in counted)]))) is None:
        return None
    inside = shapely.intersects_xy(area, homes.lonlat)
    claims = [
        claim
        for claim in _claims(homes, counted, near)
        if len(claim.homes)
        and claim.figure.people <= _MOST_PER_STREET_M * homes.street_m[claim.homes].sum()
    ]
    claims.sort(
        key=lambda claim: (homes.weight[claim.homes].sum(), isinstance(claim.place, Boundary))
    )
    people, owner = _shared_out(homes.weight, claims, inside)
    known, unknown = inside & (owner >= 0), inside & (owner < 0)
    if homes.weight[known].sum() < _KNOWN * homes.weight[inside].sum() or not people[known].any():
        return None
    people[unknown] = homes.weight[unknown] * people[known].sum() / homes.weight[known].sum()
    kept = inside & (people > 0)
    source = _source(claims, people, owner, inside, homes.is_building)
    return People(*_in_squares(homes.lonlat[kept], people[kept]), source)


def _bears_on(boundary: Boundary, area: shapely.Geometry, mapped: shapely.Geometry) -> bool:
    shape = boundary.shape
    if boundary.figure is None or not shape.intersects(area):
        return False
    shared = shape.intersection(area).area
    return bool(
        shared > (1 - _WHOLLY) * min(shape.area, area.area)
        and (area_km2(shape) <= _LARGEST_KM2 or shared > shape.area / 4)
        and shape.intersection(mapped).area >= _ON_THE_MAP * shape.area
    )


def _lies_in(boundary: Boundary, shape: shapely.Geometry) -> bool:
    if boundary.figure is None or not shape.intersects(boundary.shape):
        return False
    return bool(shape.intersection(boundary.shape).area > _WHOLLY * boundary.shape.area)


def _near(
    area: shapely.Geometry,
    settlements: Sequence[NamedNode],
    counted: Sequence[Boundary],
    mapped: shapely.Geometry,
) -> list[NamedNode]:
    """Those that may have homes in the area, or take them from one that has.

    A figure is dropped if the map's edge may cut its settlement, or if a boundary counts it that
    is not much larger than the area.
    """
    around = widened(area, 2 * _SETTLEMENT_M)
    better = shapely.union_all([b.shape for b in counted if b.shape.area < 2 * area.area])
    found = []
    for node in settlements:
        if not shapely.intersects_xy(around, node.lon, node.lat):
            continue
        if node.figure:
            radius_m = 1000 * np.sqrt(node.figure.people / _PEOPLE_PER_KM2 / np.pi)
            edge_m = metres_from(mapped.boundary, np.array([[node.lon, node.lat]]))[0]
            is_cut = radius_m > min(edge_m, _SETTLEMENT_M)
            if is_cut or shapely.intersects_xy(better, node.lon, node.lat):
                node = node._replace(figure=None)
        found.append(node)
    return found


def _claims(
    homes: Homes, boundaries: Sequence[Boundary], settlements: Sequence[NamedNode]
) -> Iterator[_Claim]:
    """A settlement has the homes that are nearer to it than to any other."""
    from scipy.spatial import KDTree  # slow to import

    for boundary in boundaries:
        assert boundary.figure
        inside = shapely.intersects_xy(boundary.shape, homes.lonlat)
        yield _Claim(boundary, boundary.figure, np.flatnonzero(inside))
    # A hamlet without a figure is counted with the village that it belongs to.
    settlements = [node for node in settlements if node.figure or node.kind != "hamlet"]
    if settlements:
        plane = Plane(homes.lonlat)
        nodes = plane.xy(np.array([(node.lon, node.lat) for node in settlements]))
        nearest = KDTree(nodes).query(plane.xy(homes.lonlat), 1, 0, 2, _SETTLEMENT_M)[1]
        for i, node in enumerate(settlements):
            if node.figure:
                yield _Claim(node, node.figure, np.flatnonzero(nearest == i))


def _shared_out(weight: Floats, claims: list[_Claim], inside: Bools) -> tuple[Floats, Ints]:
    """The people of each home, and the claim that gave them, or -1."""
    people, owner = np.zeros(len(weight)), np.full(len(weight), -1)
    for i, (_, figure, homes) in enumerate(claims):
        free, left = homes[owner[homes] < 0], figure.people - people[homes].sum()
        if len(free) and left > 0:
            people[free], owner[free] = left * weight[free] / weight[free].sum(), i
        elif left and inside[homes].mean() >= _WHOLLY:
            # The smaller figures are of other years, and do not add up to this one.
            shares = people[homes] if people[homes].any() and not len(free) else weight[homes]
            people[homes], owner[homes] = figure.people * shares / shares.sum(), i
        elif not figure.people:
            owner[free] = i
    return people, owner


def _in_squares(lonlat: Floats, people: Floats) -> tuple[Floats, Floats]:
    """Few enough points. Each square's people are at the home that is nearest to their middle."""
    xy, side_m = Plane(lonlat).xy(lonlat), _LEAST_SQUARE_M
    while (
        square := np.unique(xy // side_m, axis=0, return_inverse=True)[1].ravel()
    ).max() >= _MOST_POINTS:
        side_m *= 1.5
    total = np.bincount(square, people).astype(float)
    middle = np.column_stack([np.bincount(square, people * axis) / total for axis in xy.T])
    order = np.lexsort((np.hypot(*(xy - middle[square]).T), square))
    return lonlat[order[np.unique(square[order], return_index=True)[1]]], total


def _source(
    claims: list[_Claim], people: Floats, owner: Ints, inside: Bools, is_building: Bools
) -> PopulationSource:
    total, figures, is_counted = float(people[inside].sum()), [], np.zeros(len(people), bool)
    for i, (place, figure, homes) in enumerate(claims):
        if in_area := float(people[inside & (owner == i)].sum()):
            figures.append(
                UsedFigure(
                    name=place.name,
                    osm=place.osm,
                    population=figure.people,
                    date=figure.date,
                    in_area=round(in_area, 1),
                )
            )
            is_counted[homes] |= inside[homes].mean() >= _WHOLLY
    figures.sort(key=lambda used: -used["in_area"])
    estimated = float(people[inside & ~is_counted].sum() / total)
    built = float(people[inside & is_building].sum() / total)
    return PopulationSource(
        people=round(total, 1),
        figures=figures,
        on_buildings_share=round(built, 4),
        estimated_share=round(estimated, 4),
        summary=_summary(total, figures, built, estimated),
    )


def _summary(total: float, figures: list[UsedFigure], built: float, estimated: float) -> str:
    named = [f"{f['name']} ({f['population']:,.0f}, {f['date'] or 'undated'})" for f in figures]
    if built < 1 - _WHOLLY:
        where = "They are spread evenly along residential streets, as few homes are mapped"
    elif built > _WHOLLY:
        where = "They are spread over the mapped homes by floor area"
    else:
        where = (
            f"{built:.0%} are spread over well-mapped homes by floor area, and the rest along "
            "residential streets"
        )
    doubt = "Where within the area they live is rough"
    if estimated > 1 - _WHOLLY:
        doubt = (
            f"The total is rough too: {estimated:.0%} of it is a share of a wider figure, or lies "
            "where there is none"
        )
    return f"{total:,.0f} people, from the map's figures for {listed(named, 4)}. {where}. {doubt}."
