"""Arcs for what only some travel modes may do: take a banned turn, or go against a one-way street.

They are added to roads that are already connected by the rules, and join the same nodes. So a
vehicle that changes mode has a legal way on from wherever it is.
"""

from dataclasses import replace

import numpy as np

from georoute.arrays import Floats, Ints, members, owners
from georoute.network.model import Network, in_ticks
from georoute.network.osm.profile import Profile, ProfileMode

Arcs = tuple[Ints, Ints, Ints, Floats]  # roads, tails, heads, and seconds as [mode, arc]


def with_exemptions(network: Network, profile: Profile) -> Network:
    """A plain network with those arcs, which take for ever in the other modes."""
    modes = list(profile.modes.values())
    groups = [(network.arc_road, network.arc_tail, network.arc_head, network.arc_seconds)]
    if any(mode.ignores_turn_bans for mode in modes):
        groups.append(_banned_turns(network, modes))
    if any(mode.wrong_way_kmh for mode in modes):
        groups.append(_wrong_ways(network, modes))
    if len(groups) == 1:
        return network
    road, tail, head, seconds = (np.concatenate(c, axis=-1) for c in zip(*groups, strict=True))
    order = np.argsort(road, kind="stable")
    return replace(
        network,
        arc_segment=(road[order] // 2).astype(np.int32),
        arc_forward=road[order] % 2 == 0,
        arc_tail=tail[order].astype(np.int32),
        arc_head=head[order].astype(np.int32),
        arc_seconds=in_ticks(seconds[:, order]),
    )


def _banned_turns(network: Network, modes: list[ProfileMode]) -> Arcs:
    """Onto each road, from the nodes of its junction that have no arc along it."""
    road, count = network.arc_road, network.node_count
    _, arcs = np.unique(road, return_index=True)
    which, tail = _nodes_beside(network, network.arc_tail[arcs])
    arcs = arcs[which]
    lacking = ~np.isin(road[arcs] * count + tail, road * count + network.arc_tail)
    arcs, tail = arcs[lacking], tail[lacking]
    may = np.array([[mode.ignores_turn_bans] for mode in modes])
    seconds = np.where(may, network.arc_seconds[:, arcs], np.inf)
    return road[arcs], tail, network.arc_head[arcs], seconds


def _wrong_ways(network: Network, modes: list[ProfileMode]) -> Arcs:
    """Back along each one-way street that has addresses, never faster than the right way."""
    roads, arcs = np.unique(network.arc_road, return_index=True)
    arcs = arcs[~np.isin(roads ^ 1, roads) & network.segment_has_addresses[roads // 2]]
    which, tail = _nodes_beside(network, network.arc_head[arcs])
    arcs = arcs[which]
    which, head = _nodes_beside(network, network.arc_tail[arcs])
    arcs, tail = arcs[which], tail[which]
    kmh = np.array([[mode.wrong_way_kmh] for mode in modes])
    slowly = 3.6 * network.segment_metres[network.arc_segment[arcs]] / np.where(kmh, kmh, 1)
    seconds = np.where(kmh > 0, np.maximum(slowly, network.arc_seconds[:, arcs]), np.inf)
    return network.arc_road[arcs] ^ 1, tail, head, seconds


def _nodes_beside(network: Network, nodes: Ints) -> tuple[Ints, Ints]:
    """Every node at the junction of each of `nodes`, after which of them it belongs to."""
    rows, starts = members(network.junction_nodes, network.node_junction[nodes])
    return owners(starts), network.nodes_by_junction[rows]
