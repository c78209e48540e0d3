"""The parts of a network within which a vehicle can drive there and back."""

import numpy as np

from georoute.arrays import Bools
from georoute.errors import MapError
from georoute.network.build_report import BuildReport
from georoute.network.model import Network

_LARGE_CUT_OFF_SHARE = 0.1


def connected_roads(
    network: Network, report: BuildReport, source: str
) -> tuple[Network, BuildReport]:
    """The roads that a city keeps, and the report with what that left out."""
    connected = main_part(network)
    if not connected.any():
        raise MapError(
            f"{source} has no roads on which a vehicle can drive there and back: all are one-way "
            "dead ends. Use a larger extract."
        )
    all_km = network.segment_metres.sum() / 1000
    network = network.with_arcs(np.flatnonzero(connected))
    cut_off_km = max(all_km - network.segment_metres.sum() / 1000, 0)
    report = report.copy()
    report["cut_off_km"] = round(float(cut_off_km), 3)
    if cut_off_km > _LARGE_CUT_OFF_SHARE * all_km:
        report["warnings"].append(
            f"{cut_off_km / all_km:.0%} of the roads ({cut_off_km:,.1f} km) are cut off from the "
            "main network and were dropped. Use a wider extract that includes the roads or "
            "bridges joining them."
        )
    return network, report


def main_part(network: Network) -> Bools:
    """The arcs of the strongly connected part that has the greatest length of road."""
    import igraph  # slow to import

    edges = zip(network.arc_tail.tolist(), network.arc_head.tolist(), strict=True)
    graph = igraph.Graph(n=network.node_count, edges=edges, directed=True)
    part = np.array(graph.connected_components("strong").membership)
    tail, head = part[network.arc_tail], part[network.arc_head]
    share = (network.segment_metres / np.maximum(np.diff(network.segment_arcs), 1))[
        network.arc_segment
    ]
    length = np.bincount(tail, np.where(tail == head, share + 1e-9, 0), minlength=1)
    inside: Bools = (tail == head) & (tail == length.argmax())
    return inside
