"""Keeps through traffic off the roads that are open only to those who start or end there.

Such roads form zones, together with any that can be reached or left only by way of them. A zone
with several gates gets two layers of nodes: one for vehicles that came in, from which leaving is
dearer than the way round, and one for those that started inside, which is as dear to come into.
"""

import numpy as np

from georoute.arrays import Bools, Floats, Ints, group_starts, members, owners
from georoute.network.legal.exits import MARGIN_S, MOST_ARCS, NO_ROAD, Exits
from georoute.network.model import Network
from georoute.network.parts import components


def bar_through_traffic(network: Network) -> Network:
    """A plain network, with the layers of each zone that could be driven through."""
    if not len(network.local_roads):
        return network
    tail, head = network.arc_tail, network.arc_head
    is_local = np.isin(network.arc_road, network.local_roads)
    part = _components(network, network.arc_is_legal, "strong")
    is_public = _public_nodes(network, part, ~is_local)
    is_through = ~is_local & is_public[tail] & is_public[head] & network.arc_is_legal
    is_local |= ~is_public[head] | ~np.isin(network.arc_segment, network.arc_segment[is_through])

    zone = _components(network, is_local, "weak")
    joined = np.unique([zone[is_public], part[is_public]], axis=1)[0]
    is_link = np.bincount(joined, minlength=zone.max() + 1) > 1  # the only way to another part
    has_gates = ((np.bincount(zone, is_public) > 1) & ~is_link)[zone]
    if not has_gates.any():
        return network
    is_local &= has_gates[tail]
    price = _prices(network, is_local, zone, np.flatnonzero(has_gates & is_public))
    return _with_layers(network, is_local, has_gates & is_public, price[:, zone])


def _components(network: Network, arcs: Bools, connection: str) -> Ints:
    ends = network.arc_tail[arcs], network.arc_head[arcs]
    return components(network.node_count, *ends, connection)


def _public_nodes(network: Network, part: Ints, is_open: Bools) -> Bools:
    """In each part of the network, the nodes of the longest piece that the open arcs join."""
    legal, tail = network.arc_is_legal, network.arc_tail
    piece = _components(network, legal & is_open, "strong")
    inside = legal & is_open & (piece[tail] == piece[network.arc_head])
    metres = network.segment_metres[network.arc_segment] * inside
    length = np.bincount(piece[tail], metres, network.node_count)[piece]
    order = np.argsort(-length, kind="stable")
    longest = order[np.unique(part[order], return_index=True)[1]]
    return np.asarray((piece == piece[longest][part]) & (length > 0))


def _prices(network: Network, is_local: Bools, zone: Ints, gates: Ints) -> Floats:
    """As [row, zone]: more than any legal way from one of its gates to another."""
    price = np.zeros((len(network.arc_seconds), zone.max() + 1))
    gates = gates[np.argsort(zone[gates], kind="stable")]
    groups = np.split(gates, np.flatnonzero(np.diff(zone[gates])) + 1)
    for row, seconds in enumerate(network.arc_seconds):
        exits = Exits(network, np.where(is_local, np.inf, seconds))
        for group in groups:
            longest = 0.0
            for gate in group.tolist():
                goals = exits.entries[members(exits.entry_start, group[group != gate])[0]]
                heads, turn_s = exits.head[goals], network.turn_s(row)
                way = exits.way_until(gate, NO_ROAD, goals, heads, turn_s, MOST_ARCS)
                if np.isfinite(way.seconds):
                    longest = max(longest, way.seconds + exits.seconds[goals].max())
            price[row, zone[group[0]]] = longest + MARGIN_S
    return price


def _with_layers(network: Network, is_local: Bools, is_gate: Bools, price: Floats) -> Network:
    """`price` is [row, node]. Inside a zone, the plain nodes are the layer of those who leave."""
    count, tail, head = network.node_count, network.arc_tail, network.arc_head
    gates, entered = np.flatnonzero(is_gate), np.unique(head[is_local])
    copied = np.concatenate([gates, entered])
    leaving, coming = np.arange(count), np.arange(count)
    leaving[gates] = count + np.arange(len(gates))
    coming[entered] = count + len(gates) + np.arange(len(entered))

    rows, starts = members(group_starts(tail, count), copied)
    arcs = np.concatenate([np.arange(len(tail)), np.argsort(tail, kind="stable")[rows]])
    tails = np.concatenate([tail, count + owners(starts)])
    came_in = tails >= count + len(gates)
    stays_in = came_in | np.append(is_gate, np.zeros(len(copied), bool))[tails]
    layered = np.where(stays_in, coming[head[arcs]], leaving[head[arcs]])
    heads = np.where(is_local[arcs], layered, head[arcs])
    extra = price[:, tail[arcs]] * (came_in & ~is_local[arcs])

    again = np.flatnonzero(
        ~is_local[arcs] & is_gate[head[arcs]]
    )  # keeps the leaving layer in reach
    return network.with_copies(
        copied,
        np.concatenate([arcs, arcs[again]]),
        np.concatenate([tails, tails[again]]),
        np.concatenate([heads, leaving[heads[again]]]),
        np.hstack([extra, extra[:, again] + price[:, heads[again]]]),
    )
