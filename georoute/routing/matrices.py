"""Matrices of seconds and metres between places."""

from typing import NamedTuple

import numpy as np
import psutil

from georoute.arrays import Floats, Ints
from georoute.errors import TooLargeError
from georoute.kernels import kernel
from georoute.network.snapping import FRACTION, OFF_ROAD_M, SEGMENT, Places
from georoute.routing.anchors import Roads, anchor_range, list_anchors, seconds_along
from georoute.routing.hierarchy.lanes import SAME_M, TIED_STEPS
from georoute.routing.hierarchy.model import Hierarchy
from georoute.routing.hierarchy.scan import Anchors, scan_costs, with_metres
from georoute.routing.legs import measure_shortcuts

_ALWAYS_FITS = 1 << 28  # bytes; smaller results are not worth asking the system about
_TIED_SHARE = TIED_STEPS * float(np.finfo(np.float32).eps)


class Matrix(NamedTuple):
    """Float32 as [source, target].

    Metres are NaN where equally fast ways differ in length, and mean nothing where there is no way.
    """

    seconds: Floats
    metres: Floats | None = None


def link_costs(roads: Roads, hierarchy: Hierarchy) -> Floats:
    """The hierarchy's seconds `with_metres`. A saved city holds no lengths of shortcuts."""
    arc_metres = roads.segment_metres[roads.arc_segment]
    # The link ~arc is negative, and so counts from the end.
    metres = np.concatenate([measure_shortcuts(roads, hierarchy.halves), arc_metres[::-1]])
    return with_metres(hierarchy.seconds, metres[hierarchy.link])


def place_matrix(
    roads: Roads,
    hierarchy: Hierarchy,
    sources: Places,
    targets: Places,
    costs: Floats | None = None,
    any_order: bool = False,
) -> Matrix:
    """With metres if given the `link_costs`. `any_order` is as for `scan_costs`."""

    def anchors(places: Places, leaving: bool) -> Anchors:
        start, nodes, seconds = list_anchors(roads, places.rows, leaving)
        if costs is not None:
            seconds = with_metres(seconds, _anchor_metres(roads, places.rows, leaving, start))
        return Anchors(start, nodes, seconds)

    check_fits(len(sources), len(targets), 4 if costs is None else 9)
    if costs is not None:
        hierarchy = hierarchy._replace(seconds=costs)
    leaving, arriving = anchors(sources, True), anchors(targets, False)
    matrix = Matrix(*scan_costs(hierarchy, leaving, arriving, any_order))
    order = np.argsort(targets.segment)
    first, stop = np.searchsorted(targets.segment[order], [sources.segment, sources.segment + 1])
    _mend_shared_segments(roads, sources.rows, targets.rows, order, first, stop, *matrix)
    return matrix


def check_fits(rows: int, columns: int, cell_bytes: int = 4) -> None:
    """Refuse a matrix that is larger than the free memory."""
    size = cell_bytes * rows * columns
    if size > _ALWAYS_FITS and size > (free := psutil.virtual_memory().available):
        raise TooLargeError(
            f"A matrix of {rows:,} × {columns:,} takes {size / 1e9:,.1f} GB, and "
            f"{free / 1e9:,.1f} GB of memory is free. Ask for fewer sources at a time, or stream "
            "it to a file with `City.write_matrix` or `georoute matrix`."
        )


@kernel
def _anchor_metres(roads: Roads, places: Floats, leaving: bool, start: Ints) -> Floats:
    """Of the anchors that `list_anchors` gives with the offsets `start`."""
    metres, is_forward, lengths = np.empty(start[-1]), roads.arc_forward, roads.segment_metres
    for p in range(len(places)):
        segment, fraction = int(places[p, SEGMENT]), places[p, FRACTION]
        first, end = anchor_range(roads, segment, fraction)
        for i in range(first, end):
            share = 0.0
            if 0 < fraction < 1:
                share = 1 - fraction if is_forward[i] == leaving else fraction
            metres[start[p] + i - first] = share * lengths[segment] + places[p, OFF_ROAD_M]
    return metres


@kernel
def _mend_shared_segments(
    roads: Roads,
    sources: Floats,
    targets: Floats,
    order: Ints,
    first: Ints,
    stop: Ints,
    seconds: Floats,
    metres: Floats | None,
) -> None:
    """Let pairs on one segment drive straight to each other. A place to itself takes no time.

    The targets on the segment of source s are `order[first[s]:stop[s]]`.
    """
    for s in range(len(sources)):
        segment, start = int(sources[s, SEGMENT]), sources[s, FRACTION]
        first_leg_m = sources[s, OFF_ROAD_M]
        for t in order[first[s] : stop[s]]:
            end, last_leg_m = targets[t, FRACTION], targets[t, OFF_ROAD_M]
            is_one_place = start == end and first_leg_m == last_leg_m
            off_road_m = 0.0 if is_one_place else first_leg_m + last_leg_m
            direct = seconds_along(roads, segment, start, end) + off_road_m / roads.off_road_m_per_s
            if metres is not None:
                direct_m = abs(end - start) * roads.segment_metres[segment] + off_road_m
                is_tied = abs(direct - seconds[s, t]) < _TIED_SHARE * direct
                if is_tied and not abs(direct_m - metres[s, t]) <= SAME_M:
                    metres[s, t] = np.nan
                elif direct <= seconds[s, t] and direct < np.inf:
                    metres[s, t] = direct_m
            seconds[s, t] = min(seconds[s, t], direct)
