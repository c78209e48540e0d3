"""SciPy's Dijkstra over arcs instead of nodes, which can tell turning round from driving on."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra


class ArcSearch:
    """On a network's plain arcs, for places between junctions. No vehicle turns at a junction."""

    def __init__(self, network, mode=None):
        self.roads = roads = network.plain()
        self.seconds = roads.arc_seconds[network.mode_index(mode)].astype(float)
        count = len(self.seconds)
        arcs, shape = np.arange(count), (count, roads.node_count)
        into = csr_array((np.ones(count), (arcs, roads.arc_head)), shape)
        out_of = csr_array((np.ones(count), (arcs, roads.arc_tail)), shape)
        a, b = (into @ out_of.T).nonzero()
        turns = (roads.arc_segment[a] == roads.arc_segment[b]) & (
            roads.arc_forward[a] != roads.arc_forward[b]
        )
        keep = ~turns & np.isfinite(self.seconds[b])
        a, b = a[keep], b[keep]
        # Vertex i is the end of arc i, and vertex count + i its start.
        tails, heads = np.append(a, count + arcs), np.append(count + b, arcs)
        weights = np.append(np.full(len(a), 1e-12), np.minimum(self.seconds, 1e12))
        self.graph = csr_array((weights, (tails, heads)), (2 * count, 2 * count))

    def arcs_at(self, place):
        return np.flatnonzero(
            (self.roads.arc_segment == place.segment) & np.isfinite(self.seconds)
        ).tolist()

    def _to(self, arc, place):
        """Seconds from the start of an arc."""
        forward = self.roads.arc_forward[arc]
        return self.seconds[arc] * (place.fraction if forward else 1 - place.fraction)

    def times(self, origin, destinations, forward=None):
        """Seconds to each destination, setting off in either direction or in the one given."""
        best = np.full(len(destinations), np.inf)
        for arc in self.arcs_at(origin):
            if forward not in (None, self.roads.arc_forward[arc]):
                continue
            left = self.seconds[arc] - self._to(arc, origin)
            starts = left + dijkstra(self.graph, indices=arc)[len(self.seconds) :]
            for i, place in enumerate(destinations):
                ways = [starts[last] + self._to(last, place) for last in self.arcs_at(place)]
                if place.segment == origin.segment:
                    ways.append(self._to(arc, place) - self._to(arc, origin))
                best[i] = min([best[i], *(way for way in ways if way >= 0)])
        return best
