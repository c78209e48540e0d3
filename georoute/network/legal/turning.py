"""Keeps routes from turning round to get past a turn restriction.

Where a junction is one node, turning round is free, but no fastest route does it, since that only
leads back to where it was. It pays only after a restricted turn: drive on, turn, come back by
another road, and take the exit that was banned. So only the roads near a restriction, as far as
that would beat the legal way, get a copy of the node at their end. From the copy, the arc back is
dearer: by the time to turn where there is no legal way, and else by enough to lose to it.
"""

from collections.abc import Iterator

import numpy as np

from georoute.arrays import Floats, Ints, group_starts, members, owners
from georoute.network.legal.exits import MARGIN_S, MOST_ARCS, NO_ROAD, Exits, Way
from georoute.network.model import Network

_LONGEST_VIA = 8  # roads between the two ends of a restriction that are told apart
_SHUT_IN_ARCS = 500  # a vehicle that can reach fewer without turning should have kept out
_MOST_STARTS = 30  # from which it might have done so
_SHUT_OFF_ARCS = 100  # roads that fewer lead to are not searched for far
_MOST_ONWARD = 3  # one-way roads after a banned turn that are looked past

Arrival = tuple[int, int]  # a road, and the node that it leads to


def charge_turning(network: Network) -> Network:
    """The network with the copies and the dearer arcs."""
    if network.node_count - len(network.copy_of) == len(network.junction_osm):
        return network
    rows = range(len(network.arc_seconds))
    prices = [_Junctions(network, row).prices() for row in rows]
    arrivals = sorted(set().union(*prices))
    if not arrivals:
        return network
    price = [[prices[row].get(a, network.turn_s(row)) for a in arrivals] for row in rows]
    road, node = np.array(arrivals).T
    return _with_copies(network, road, node, np.array(price))


class _Junctions:
    """What turning round would gain at the junctions that are several nodes, in one mode."""

    def __init__(self, network: Network, row: int) -> None:
        self._network, self._turn_s = network, network.turn_s(row)
        self._exits = Exits(network, network.arc_seconds[row])
        self._road_seconds = network.road_seconds(row)
        plain_junctions = network.node_junction[: network.node_count - len(network.copy_of)]
        self._split = np.flatnonzero((np.bincount(plain_junctions) > 1)[network.node_junction])

    def prices(self) -> dict[Arrival, float]:
        """What turning round must cost after each arrival at which it could otherwise pay."""
        prices: dict[Arrival, float] = {}
        for node in self._split.tolist():
            needs = [self._need(node, goals) for goals in self._denied(node)]
            need = max(filter(np.isfinite, needs), default=0.0)
            for arrival, gain in self._gains(node, need).items():
                prices[arrival] = max(prices.get(arrival, self._turn_s), gain)
        return prices

    def _came_by(self, node: int) -> int:
        roads = {int(self._exits.road[arc]) for arc in self._exits.entering(node)}
        return roads.pop() if len(roads) == 1 else NO_ROAD

    def _denied(self, node: int) -> Iterator[list[int]]:
        """Each exit that `node` lacks and a vehicle could take on coming back, as the arcs that
        would do for it.
        """
        exits, network = self._exits, self._network
        junction = network.node_junction[node]
        first, end = network.junction_nodes[junction : junction + 2]
        nodes = network.nodes_by_junction[first:end].tolist()
        came_by = self._came_by(node)
        ways_back = {exits.road[arc] ^ 1 for arc in exits.leaving(node)}
        offered = {
            (exits.road[arc], exits.head[arc]): arc
            for other in nodes
            if ways_back.intersection(exits.road[exits.entering(other)])
            for arc in exits.leaving(other)
            if exits.road[arc] != came_by ^ 1
        }
        for wanted in offered.values():
            if not self._matches(node, wanted):
                yield [arc for other in nodes for arc in self._matches(other, wanted)]

    def _matches(self, node: int, wanted: int, depth: int = 0) -> list[int]:
        """The exits of `node` along the road of the arc `wanted` that allow as much after it."""
        exits, goal, plain = self._exits, self._exits.head[wanted], self._network.plain_node
        return [
            arc
            for arc in exits.leaving(node)
            if exits.road[arc] == exits.road[wanted]
            and (
                plain[exits.head[arc]] == plain[goal]
                or depth > _LONGEST_VIA
                or all(self._matches(exits.head[arc], a, depth + 1) for a in exits.leaving(goal))
            )
        ]

    def _need(self, node: int, goals: list[int]) -> float:
        """The seconds that a vehicle at `node` must at least take to enter one of `goals`.

        Where only turning round leads there, a legal way may still lead to where they go, or keep
        off the roads that led to `node`.
        """
        way = self._way(node, self._came_by(node), goals)
        if not way.turns:
            return way.seconds + MARGIN_S
        need = way.seconds
        starts = {(node, self._came_by(node)): 0.0}  # with the seconds from there to `node`
        for i in range(_MOST_STARTS):
            if i == len(starts):
                break
            start, driven = list(starts.items())[i]
            if (legal := self._legal_s(start, goals)) is not None:
                need = max(need, legal - driven + MARGIN_S)
            way = self._way(*start, goals)
            if way.turns and way.open_arcs < _SHUT_IN_ARCS:
                for earlier, seconds in self._before(start[0]):
                    starts.setdefault(earlier, driven + seconds)
        return need

    def _legal_s(self, start: tuple[int, int], goals: list[int], depth: int = 0) -> float | None:
        """Entering `goals` later than this is no better than a way from `start` without turning:
        into them, into the other end of their road, or into the roads after a one-way road.
        """
        exits, goal = self._exits, goals[0]
        if not (way := self._way(*start, goals)).turns:
            return way.seconds
        back = int(exits.road[goal]) ^ 1
        if other_end := self._arcs_of(back):
            way = self._way(*start, other_end)
            return None if way.turns else way.seconds + float(self._road_seconds[back])
        onward = exits.leaving(exits.head[goal]) if depth < _MOST_ONWARD else []
        times = (self._legal_s(start, self._arcs_of(exits.road[a]), depth + 1) for a in onward)
        return max((time - exits.seconds[goal] for time in times if time is not None), default=None)

    def _way(self, node: int, came_by: int, goals: list[int]) -> Way:
        arcs = np.array(goals, np.int64)
        search = node, came_by, arcs, np.zeros_like(arcs), self._turn_s
        way = self._exits.way_until(*search, _SHUT_IN_ARCS)
        if way.turns and way.open_arcs == _SHUT_IN_ARCS and not self._is_shut_off(goals):
            return self._exits.way_until(*search, MOST_ARCS)
        return way

    def _is_shut_off(self, goals: list[int]) -> bool:
        """Whether only a few roads lead to `goals` without turning, so that no wide search will."""
        exits, before = self._exits, list(goals)
        for arc in before:
            for other in exits.entering(int(self._network.arc_tail[arc])):
                if exits.road[other] != exits.road[arc] ^ 1 and other not in before:
                    before.append(other)
            if len(before) > _SHUT_OFF_ARCS:
                return False
        return True

    def _arcs_of(self, road: int) -> list[int]:
        exits, offsets = self._exits, self._network.segment_arcs
        arcs = range(offsets[road // 2], offsets[road // 2 + 1])
        return [arc for arc in arcs if exits.road[arc] == road and exits.seconds[arc] < np.inf]

    def _before(self, node: int) -> Iterator[tuple[tuple[int, int], float]]:
        """Where else a vehicle bound for `node` could go on from, and how much sooner: the
        junction before, also after setting off the other way along the road between.
        """
        exits = self._exits
        for arc in exits.entering(node):
            tail, back = int(self._network.arc_tail[arc]), int(exits.road[arc]) ^ 1
            yield (tail, self._came_by(tail)), exits.seconds[arc]
            for other in self._arcs_of(back):
                yield (int(exits.head[other]), back), -exits.seconds[other]

    def _gains(self, node: int, need: float) -> dict[Arrival, float]:
        """The seconds by which going to each arrival and straight back falls short of `need`."""
        exits = self._exits
        gains: dict[Arrival, float] = {}
        waiting = [(self._came_by(node), node, need)]
        for came_by, here, left in waiting:
            for arc in exits.leaving(here):
                arrival = road, _ = int(exits.road[arc]), int(exits.head[arc])
                gain = left - exits.seconds[arc] - self._road_seconds[road ^ 1]
                if road != came_by ^ 1 and gain > gains.get(arrival, 0.0):
                    gains[arrival] = gain
                    waiting.append((*arrival, gain))
        return gains


def _with_copies(network: Network, road: Ints, node: Ints, price: Floats) -> Network:
    """Give each arrival its own node, from which turning round costs `price[row, arrival]`."""
    count, tail, head = network.node_count, network.arc_tail, network.arc_head
    keys, arc_keys = road * count + node, network.arc_road * count + head
    arrival = np.minimum(np.searchsorted(keys, arc_keys), len(keys) - 1)
    is_led_on = keys[arrival] == arc_keys

    rows, starts = members(group_starts(tail, count), node)
    copied, copy = np.argsort(tail, kind="stable")[rows], owners(starts)
    turns = network.arc_road[copied] == road[copy] ^ 1
    arcs = np.concatenate([np.arange(len(tail)), copied])
    tails = np.concatenate([tail, count + copy])
    extra = np.hstack([np.zeros(network.arc_seconds.shape), price[:, copy] * turns])

    # A node that has lost all its arrivals is still where parked vehicles start. It stays within
    # reach by one road, at the price of turning round.
    is_open = network.arc_is_legal
    lost = np.flatnonzero(is_open & ~np.isin(head, head[is_open & ~is_led_on]))
    again = np.flatnonzero(np.isin(arcs, lost[np.unique(head[lost], return_index=True)[1]]))
    return network.with_copies(
        node,
        np.concatenate([arcs, arcs[again]]),
        np.concatenate([tails, tails[again]]),
        np.concatenate([np.where(is_led_on, count + arrival, head)[arcs], head[arcs[again]]]),
        np.hstack([extra, extra[:, again] + price[:, arrival[arcs[again]]]]),
    )
