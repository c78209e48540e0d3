"""Where on a map the names of streets can be written."""

import numpy as np
import shapely

from georoute.arrays import Floats, Ints, Shapes
from georoute.network.model import Network

# How far a road may stray from a stretch that counts as straight, and the least length of one.
# Main roads are named from further away, where their bends do not show.
_MAIN_M, _ANY_M = ((160.0, 2500.0), (45.0, 700.0)), (8.0, 70.0)


def straight_stretches(network: Network, lines: Shapes) -> tuple[Floats, Ints]:
    """Their ends as [stretch, 2, 2], and their rows of `network.names`.

    `lines` are the segments in metres. Those of main roads come first, and then the longest.
    """
    has_name = np.array(list(map(bool, network.names)))[network.segment_name]
    levels = [(has_name & network.segment_is_main, sizes) for sizes in _MAIN_M]
    found = [
        _of_roads(lines[chosen], network.segment_name[chosen], *sizes)
        for chosen, sizes in (*levels, (has_name, _ANY_M))
    ]
    return np.concatenate([ends for ends, _ in found]), np.concatenate([name for _, name in found])


def _of_roads(lines: Shapes, name: Ints, stray_m: float, least_m: float) -> tuple[Floats, Ints]:
    if not len(lines):
        return np.empty((0, 2, 2)), name
    order = np.argsort(name, kind="stable")
    names, street = np.unique(name[order], return_inverse=True)
    streets = shapely.line_merge(shapely.multilinestrings(lines[order], indices=street))
    runs, street = shapely.get_parts(streets, return_index=True)
    xy, run = shapely.get_coordinates(
        shapely.simplify(runs, stray_m, preserve_topology=False), return_index=True
    )
    metres = np.where(np.diff(run) == 0, np.hypot(*np.diff(xy, axis=0).T), 0)
    first = np.argsort(-metres, kind="stable")[: (metres >= least_m).sum()]
    return np.stack([xy[first], xy[first + 1]], axis=1), names[street[run[first]]]
