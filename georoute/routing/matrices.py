"""Matrices of seconds and metres between places."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from georoute.arrays import Floats, Ints, runs
from georoute.errors import TooLargeError
from georoute.jit import Box, bound, lean, lean_kernel
from georoute.jit.simd import FEW_LANES, SAME_M, TIED_STEPS
from georoute.network.snapping import SEGMENT, Places
from georoute.routing.anchors import (
    Roads,
    anchor_range,
    door_anchor,
    off_road_metres,
    seconds_direct,
    spot_at,
)
from georoute.routing.few_times import FewTables, fill_few
from georoute.routing.hierarchy.model import Hierarchy
from georoute.routing.hierarchy.rphast import Anchors, select
from georoute.routing.hierarchy.scan import scan_costs, scan_sources, with_metres
from georoute.routing.hierarchy.sweep import Sweep
from georoute.routing.legs import measure_shortcuts

_ALWAYS_FITS = 1 << 28  # bytes; smaller results are not worth asking the system about
_TARGETS_AT_ONCE = 1 << 20  # a scan takes about 250 bytes for each
_FEW_TARGETS = 64  # for more, other threads would wait too long for `fill_few`
_USUAL_ANCHORS = 3  # of a place; more only take a second pass
_NO_METRES = np.empty((0, 0), np.float32)
_TIED_SHARE = TIED_STEPS * float(np.finfo(np.float32).eps)


class Matrix(NamedTuple):
    """Float32 as [source, target].

    Metres are NaN where equally fast ways differ in length, and mean nothing where there is no way.
    """

    seconds: Floats
    metres: Floats | None = None


class Matrices:
    """Answers for one network and travel mode. Threads may share it."""

    def __init__(self, roads: Roads, hierarchy: Hierarchy, start_up_s: float) -> None:
        self._roads, self._hierarchy, self._start_up_s = roads, hierarchy, start_up_s
        box, rows, order = Box(roads), np.empty((0, 0)), np.empty(0, np.int64)
        nodes, costs = np.empty(0, np.int32), np.empty(0, np.float32)
        any_layout = np.empty((4, 4), np.float32)[::2, ::2]
        self._list = bound(_list_anchors, box, rows, True, order, nodes, costs, costs)
        self._mend = bound(_mend_shared_segments, box, rows, rows, order, any_layout, any_layout)

    def between(self, sources: Places, targets: Places, metres: bool, any_order: bool) -> Matrix:
        """`any_order` is as for `scan_costs`."""
        origins, ends = _rows(sources), _rows(targets)
        if len(origins) <= FEW_LANES and len(ends) <= _FEW_TARGETS and not metres:
            seconds = np.empty((len(origins), len(ends)), np.float32)
            self._fill_few(origins, ends, seconds)
            return Matrix(seconds)
        check_fits(len(origins), len(ends), 9 if metres else 4)
        leaving, arriving = self._anchors(origins, True, metres), self._anchors(ends, False, metres)
        hierarchy = self._measured if metres else self._hierarchy
        matrix = Matrix(*scan_costs(hierarchy, leaving, arriving, any_order))
        return self._finished(matrix, origins, ends, ends[:, SEGMENT].argsort())

    def blocks(self, sources: Places, targets: Places, step: int) -> Iterator[tuple[slice, Floats]]:
        """The seconds of `step` sources at a time. The targets are prepared once for all."""
        check_fits(min(step, len(sources)), len(targets))
        origins, ends = _rows(sources), _rows(targets)
        leaving, order = self._anchors(origins, True, False), ends[:, SEGMENT].argsort()
        parts = [
            (run, select(self._hierarchy, leaving, self._anchors(ends[run], False, False)))
            for run in runs(len(ends), _TARGETS_AT_ONCE)
        ]
        whole = np.empty((min(step, len(origins)) if len(parts) > 1 else 0, len(ends)), np.float32)

        def block(rows: slice) -> Floats:
            start = leaving.start[rows.start : rows.stop + 1]
            if len(parts) == 1:
                (seconds,) = scan_sources(parts[0][1], start, leaving.seconds)
            else:
                seconds = whole[: len(start) - 1]
                for run, part in parts:
                    (seconds[:, run],) = scan_sources(part, start, leaving.seconds)
            return self._finished(Matrix(seconds), origins[rows], ends, order).seconds

        return ((rows, block(rows)) for rows in runs(len(sources), step))

    @cached_property
    def _fill_few(self) -> Callable[[Floats, Floats, Floats], None]:
        tables = FewTables(self._roads, Sweep.empty(self._hierarchy), np.float32(self._start_up_s))
        rows = np.empty((0, 0))
        return bound(fill_few, Box(tables), rows, rows, rows.astype(np.float32))

    @cached_property
    def _measured(self) -> Hierarchy:
        """With its seconds `with_metres`. A saved city holds no lengths of shortcuts."""
        roads, hierarchy = self._roads, self._hierarchy
        arc_metres = roads.segment_metres[roads.arc_segment]
        # The link ~arc is negative, and so counts from the end.
        metres = np.concatenate([measure_shortcuts(roads, hierarchy.halves), arc_metres[::-1]])
        return hierarchy._replace(seconds=with_metres(hierarchy.seconds, metres[hierarchy.link]))

    def _anchors(self, places: Floats, leaving: bool, with_lengths: bool) -> Anchors:
        """Their off-road legs are included."""
        start, count = np.empty(len(places) + 1, np.int64), _USUAL_ANCHORS * len(places)
        room = -1
        while count > room:
            room = count
            nodes, seconds = np.empty(room, np.int32), np.empty(room, np.float32)
            metres = np.empty(room if with_lengths else 0, np.float32)
            count = self._list(places, leaving, start, nodes, seconds, metres)
        costs = with_metres(seconds[:count], metres[:count]) if with_lengths else seconds[:count]
        return Anchors(start, nodes[:count], costs)

    def _finished(self, matrix: Matrix, origins: Floats, ends: Floats, order: Ints) -> Matrix:
        seconds, metres = matrix
        self._mend(origins, ends, order, seconds, _NO_METRES if metres is None else metres)
        if self._start_up_s:
            np.add(seconds, self._start_up_s, out=seconds, where=seconds > 0)
        return matrix


def _rows(places: Places) -> Floats:
    return np.ascontiguousarray(places.rows, float)


def check_fits(rows: int, columns: int, cell_bytes: int = 4) -> None:
    """Refuse a matrix that is larger than the free memory."""
    size = cell_bytes * rows * columns
    if size <= _ALWAYS_FITS:
        return
    import psutil

    if size > (free := psutil.virtual_memory().available):
        raise TooLargeError(
            f"A matrix of {rows:,} × {columns:,} takes {size / 1e9:,.1f} GB, and "
            f"{free / 1e9:,.1f} GB of memory is free. Ask for fewer sources at a time, or stream "
            "it to a file with `City.write_matrix` or `georoute matrix`."
        )


@lean_kernel
def _list_anchors(
    box: Box[Roads],
    places: Floats,
    leaving: bool,
    start: Ints,
    nodes: Ints,
    seconds: Floats,
    metres: Floats,
) -> int:
    """Fill the last three as far as each has room, and return the number of anchors."""
    roads = box.content
    count = start[0] = 0
    for p in range(len(places)):
        segment, fraction, off_road_m = place = spot_at(places, p)
        first, end = anchor_range(roads, segment, fraction)
        for i in range(first, end):
            if count < len(nodes):
                nodes[count], seconds[count] = door_anchor(roads, i, place, leaving)
            if count < len(metres):
                share = 0.0
                if 0 < fraction < 1:
                    share = 1 - fraction if roads.arc_forward[i] == leaving else fraction
                metres[count] = share * roads.segment_metres[segment] + off_road_m
            count += 1
        start[p + 1] = count
    return count


@lean
def _first_on(places: Floats, order: Ints, segment: int) -> int:
    """Where in `order` the places on a segment begin, or would."""
    low, high = 0, len(order)
    while low < high:
        middle = (low + high) >> 1
        if places[order[middle], SEGMENT] < segment:
            low = middle + 1
        else:
            high = middle
    return low


@lean_kernel
def _mend_shared_segments(
    box: Box[Roads], sources: Floats, targets: Floats, order: Ints, seconds: Floats, metres: Floats
) -> None:
    """Let pairs on one segment drive straight to each other. A place to itself takes no time.

    `order` sorts the targets by segment. `metres` may be empty.
    """
    roads = box.content
    for s in range(len(sources)):
        segment, start, _ = origin = spot_at(sources, s)
        for i in range(_first_on(targets, order, segment), len(order)):
            t = order[i]
            last_segment, end, _ = destination = spot_at(targets, t)
            if last_segment != segment:
                break
            direct = seconds_direct(roads, origin, destination)
            if len(metres):
                off_road_m = off_road_metres(origin, destination)
                direct_m = abs(end - start) * roads.segment_metres[segment] + off_road_m
                is_tied = abs(direct - seconds[s, t]) < _TIED_SHARE * direct
                if is_tied and not abs(direct_m - metres[s, t]) <= SAME_M:
                    metres[s, t] = np.nan
                elif direct <= seconds[s, t] and direct < np.inf:
                    metres[s, t] = direct_m
            seconds[s, t] = min(seconds[s, t], direct)
