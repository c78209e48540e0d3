"""Finds the roads that lines run along, though they were drawn from another map."""

from typing import NamedTuple, Self

import numpy as np
import shapely

from georoute.arrays import Bools, Floats, Ints, owners, starts_of
from georoute.network.geometry import Plane
from georoute.network.measured.applying import Measured
from georoute.network.model import Network

TOLERANCE_M = 15.0
_PIECE_M = 8.0  # lines are matched in pieces no longer than this
_PARALLEL = np.cos(np.radians(30))
_BATCH = 200_000  # pieces


class SpeedLines(NamedTuple):
    """Line i has the points `start[i]:start[i + 1]`."""

    start: Ints
    lonlat: Floats
    kmh: Floats  # [line, direction], as drawn first; NaN where it has none
    either_way: Bools  # its speed also holds against it, unless another line measures that


class _Pieces(NamedTuple):
    """Straight, and in metres."""

    line: Ints
    tail: Floats
    step: Floats

    @classmethod
    def of(cls, start: Ints, xy: Floats) -> Self:
        line, step = owners(start), np.diff(xy, axis=0)
        kept = np.flatnonzero((line[:-1] == line[1:]) & step.any(axis=1))
        return cls(line[kept], xy[kept], step[kept])

    @property
    def metres(self) -> Floats:
        return np.asarray(np.hypot(*self.step.T))

    def shortened(self) -> Self:
        count = np.ceil(self.metres / _PIECE_M).astype(int)
        first = starts_of(count)
        whole = owners(first)
        step = self.step[whole] / count[whole, None]
        before = np.arange(len(whole)) - first[whole]
        return type(self)(self.line[whole], self.tail[whole] + before[:, None] * step, step)


def match_lines(network: Network, lines: SpeedLines, tolerance_m: float) -> tuple[Measured, float]:
    """What the lines measure, and the share of their length that lies on a road."""
    plane = Plane(network.point_lonlat)
    roads = _Pieces.of(network.segment_points, plane.xy(network.point_lonlat))
    pieces = _Pieces.of(lines.start, plane.xy(lines.lonlat))
    all_metres, (low, high) = pieces.metres.sum(), np.quantile(roads.tail, [0, 1], axis=0)
    reach = pieces.metres[:, None] + roads.metres.max() + tolerance_m
    near = ((pieces.tail > low - reach) & (pieces.tail < high + reach)).all(axis=1)
    pieces = _Pieces(*(column[near] for column in pieces)).shortened()

    only_back = np.isnan(lines.kmh[pieces.line, 0])
    road = _roads_under(network, roads, pieces, only_back, tolerance_m)
    found = road >= 0
    road, line, metres = road[found], pieces.line[found], pieces.metres[found]
    along, against = lines.kmh[line].T
    stated = np.isin(road ^ 1, np.append(road[along > 0], road[against > 0] ^ 1))
    against = np.where(lines.either_way[line] & ~stated & np.isnan(against), along, against)
    kmh = np.append(along, against)
    known = np.isfinite(kmh)
    share, pace = Measured.of(
        network, np.append(road, road ^ 1)[known], np.tile(metres, 2)[known], kmh[known]
    )
    # Two maps put a junction a little apart, so a line may end just short of its road's end.
    missing_m = (1 - share) * np.repeat(network.segment_metres, 2)
    share[(share > 0.5) & (missing_m < tolerance_m)] = 1
    return Measured(share, pace), float(metres.sum() / all_metres)


def _roads_under(
    network: Network, roads: _Pieces, pieces: _Pieces, only_back: Bools, tolerance_m: float
) -> Ints:
    """For each piece the nearest parallel road, in the piece's direction; -1 if there is none.

    Of two carriageways, that on which the measured traffic may drive goes first.
    """
    shapes = shapely.linestrings(np.stack([roads.tail, roads.tail + roads.step], axis=1))
    tree, is_open = shapely.STRtree(shapes), np.zeros(2 * network.segment_count, bool)
    is_open[network.arc_road[network.arc_is_legal]] = True
    headings, own_headings = (p.step / p.metres[:, None] for p in (roads, pieces))
    found = np.full(len(pieces.line), -1)
    for first in range(0, len(found), _BATCH):
        rows = slice(first, first + _BATCH)
        middles = shapely.points(pieces.tail[rows] + pieces.step[rows] / 2)
        piece, other = tree.query(middles, "dwithin", tolerance_m)
        metres, piece = shapely.distance(middles[piece], shapes[other]), piece + first
        cosine = (own_headings[piece] * headings[other]).sum(axis=1)
        road = 2 * roads.line[other] + (cosine < 0)
        metres += tolerance_m * ~is_open[road ^ only_back[piece]]
        order = np.argsort(metres, kind="stable")
        order = order[np.abs(cosine[order]) > _PARALLEL]
        matched, nearest = np.unique(piece[order], return_index=True)
        found[matched] = road[order[nearest]]
    return found
