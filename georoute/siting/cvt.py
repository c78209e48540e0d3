"""Centroidal Voronoi tessellations by Lloyd's method: in the plane, and on the road network."""

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.jit import kernel, lean

_SETTLED_M = 1e-3


def square_cells(xy: Floats, cell_m: float) -> tuple[Floats, Ints]:
    """The centres of the squares of a grid that hold any of the points, and each point's square."""
    squares, square = np.unique(np.floor(xy / cell_m), axis=0, return_inverse=True)
    return (squares + 0.5) * cell_m, square.ravel()


@kernel
def euclidean_cvt(
    sites: Floats, centres: Floats, weights: Floats, cell_m: float, iterations: int
) -> Floats:
    """Algorithm 3 of Billhardt et al. (2014): move each site to the centroid of its region.

    Demand is the `weights` of square cells. A cell on a border is shared among regions in
    proportion to area, and each share counts at the cell's centre. A site without demand stays.
    """
    sites = sites.copy()
    sums = np.empty((len(sites), 3))
    squared, rivals = np.empty(len(sites)), np.empty(len(sites), np.int64)
    corners = np.empty((2, len(sites) + 5, 2))
    for _ in range(iterations):
        sums[:] = 0
        _weigh(sites, centres, weights, cell_m, sums, squared, rivals, corners)
        moved = 0.0
        for s in range(len(sites)):
            for axis in range(2 if sums[s, 2] > 0 else 0):
                centroid = sums[s, axis] / sums[s, 2]
                moved, sites[s, axis] = max(moved, abs(centroid - sites[s, axis])), centroid
        if moved < _SETTLED_M:
            break
    return sites


@lean
def _weigh(
    sites: Floats,
    centres: Floats,
    weights: Floats,
    cell_m: float,
    sums: Floats,
    squared: Floats,
    rivals: Ints,
    corners: Floats,
) -> None:
    """Add each cell's weighted x, y and weight to the `sums` of the sites that share it."""
    for cell in range(len(centres)):
        x, y, nearest = centres[cell, 0], centres[cell, 1], 0
        for s in range(len(sites)):
            squared[s] = (sites[s, 0] - x) ** 2 + (sites[s, 1] - y) ** 2
            nearest = s if squared[s] < squared[nearest] else nearest
        rivals[0], count = nearest, 1  # and those whose bisector with it crosses the cell
        for s in range(len(sites)):
            apart = abs(sites[s, 0] - sites[nearest, 0]) + abs(sites[s, 1] - sites[nearest, 1])
            if squared[s] - squared[nearest] < cell_m * apart:
                rivals[count] = s
                count += 1
        left = 1.0
        for i in range(count - 1, -1, -1):
            share = _share(sites, squared, rivals[:count], i, cell_m, corners) if i else left
            left -= share
            weight = weights[cell] * share
            sums[rivals[i], 0] += weight * x
            sums[rivals[i], 1] += weight * y
            sums[rivals[i], 2] += weight


@lean
def _share(
    sites: Floats, squared: Floats, rivals: Ints, i: int, cell_m: float, corners: Floats
) -> float:
    """The share of a cell that is nearer to rival i than to the others, by clipping its square."""
    start, size, side = rivals[i], 4, 0
    for corner in range(4):
        corners[0, corner, 0] = 0.5 if corner in (1, 2) else -0.5
        corners[0, corner, 1] = 0.5 if corner >= 2 else -0.5
    for other in rivals:
        a, b = sites[other, 0] - sites[start, 0], sites[other, 1] - sites[start, 1]
        if a == 0 and b == 0:
            if other < start:  # of two sites at one point, the first takes all
                return 0.0
            continue
        limit, kept = (squared[other] - squared[start]) / (2 * cell_m), 0
        px, py = corners[side, size - 1, 0], corners[side, size - 1, 1]
        for corner in range(size):
            qx, qy = corners[side, corner, 0], corners[side, corner, 1]
            p, q = a * px + b * py - limit, a * qx + b * qy - limit
            if (p <= 0) != (q <= 0):
                corners[1 - side, kept, 0] = px + (qx - px) * p / (p - q)
                corners[1 - side, kept, 1] = py + (qy - py) * p / (p - q)
                kept += 1
            if q <= 0:
                corners[1 - side, kept, 0], corners[1 - side, kept, 1] = qx, qy
                kept += 1
            px, py = qx, qy
        size, side = kept, 1 - side
        if size < 3:
            return 0.0
    area = 0.0
    for corner in range(size):
        before = corner - 1 if corner else size - 1
        area += corners[side, before, 0] * corners[side, corner, 1]
        area -= corners[side, corner, 0] * corners[side, before, 1]
    return area / 2


@kernel
def network_cvt(sites: Ints, table: Floats, weights: Floats, iterations: int) -> Ints:
    """Move each site to the candidate that serves its network cell at the least weighted cost.

    `table` is [demand, candidate] in float32: times, or their squares. A site that no candidate
    beats stays, so the cost never rises, and the search ends when all stay.
    """
    sites = sites.copy()
    sums = np.empty((len(sites), table.shape[1]), np.float32)
    for _ in range(iterations):
        sums[:] = 0
        for d in range(len(table)):
            nearest, weight = 0, np.float32(weights[d])
            for s in range(len(sites)):
                nearest = s if table[d, sites[s]] < table[d, sites[nearest]] else nearest
            for c in range(table.shape[1]):
                sums[nearest, c] += weight * table[d, c]
        moved = False
        for s in range(len(sites)):
            for c in range(table.shape[1]):
                if sums[s, c] < sums[s, sites[s]]:
                    sites[s], moved = c, True
        if not moved:
            break
    return sites
