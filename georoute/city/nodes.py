"""Times between the nodes of the searched graph, which users name by their indices."""

import numpy as np
from numpy.typing import ArrayLike

from georoute.arrays import Floats
from georoute.errors import InputError
from georoute.routing.hierarchy.rphast import Anchors
from georoute.routing.hierarchy.scan import scan
from georoute.routing.matrices import check_fits
from georoute.routing.router import Router


def node_matrix(
    router: Router, sources: ArrayLike | None, targets: ArrayLike | None, mode: str | None
) -> Floats:
    """As `City.node_times` describes it."""
    count = router.network.node_count
    rows = _anchors(np.arange(count) if sources is None else sources, "sources", count)
    columns = None if targets is None else _anchors(targets, "targets", count)
    check_fits(len(rows.node), count if columns is None else len(columns.node))
    return scan(router.hierarchies[router.network.mode_index(mode)], rows, columns)


def _anchors(indices: ArrayLike, what: str, count: int) -> Anchors:
    nodes = np.atleast_1d(indices)
    if nodes.ndim != 1 or (nodes.size and nodes.dtype.kind not in "iu"):
        raise InputError(f"{what} should be node indices. For coordinates, use travel_times.")
    if (outside := nodes[(nodes < 0) | (nodes >= count)]).size:
        raise InputError(
            f"{what}: there is no node {outside[0]}. Indices are rows of node_lonlat, "
            f"from 0 to {count - 1}."
        )
    return Anchors.at_nodes(nodes)
