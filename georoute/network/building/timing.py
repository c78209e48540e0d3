"""How long each chain takes: cruising, plus delays at signals, gates and junctions."""

import numpy as np

from georoute.arrays import Bools, Floats, Ints, among, owners
from georoute.network.building.chains import Chains
from georoute.network.building.extract import Extract, Lines
from georoute.network.osm.profile import Profile
from georoute.network.osm.tag_rules import FERRY, NodeRule, WayRule

# Signals this soon after a signal or junction are part of the crossing just passed.
_ONE_CROSSING_M = 30


def chain_seconds(chains: Chains, lines: Lines, extract: Extract, profile: Profile) -> Floats:
    """Seconds as [mode, chain, direction], forward first; infinite where closed."""
    rules = list(extract.rules)
    rule = lines.rule[chains.line[chains.first]]
    metres = np.add.reduceat(chains.metres, chains.first)
    limits = np.array([(r.forward_kmh, r.backward_kmh) for r in rules])[rule]
    limits = np.where(chains.along[chains.first, None], limits, limits[:, ::-1])
    signals, gates = _stops(chains, extract.node_rules)
    gives_way = _gives_way(chains, rule, rules, profile) & (signals == 0)
    afloat = np.array([r.road_class == FERRY for r in rules])[rule, None]
    timed = np.array([r.timed for r in rules])[rule, None]
    crossing = _crossing_seconds(chains, lines, rules)[:, None]

    seconds = []
    for mode in profile.modes.values():
        kmh = np.where(afloat | timed, limits, np.minimum(limits * mode.limit_share, mode.max_kmh))
        cruising = np.where(crossing > 0, crossing, 3.6 * metres[:, None] / np.where(kmh, kmh, 1))
        delay = signals * mode.signal_s + gates * mode.gate_s + gives_way * mode.junction_s
        seconds.append(np.where(limits > 0, cruising + delay * ~timed, np.inf))
    return np.array(seconds)


def _crossing_seconds(chains: Chains, lines: Lines, rules: list[WayRule]) -> Floats:
    """Each chain's share of a ferry's tagged duration; 0 for roads."""
    duration = np.array([rule.crossing_s for rule in rules])[lines.rule]
    pace = duration / np.maximum(np.bincount(chains.line, chains.metres, len(duration)), 1e-9)
    return np.add.reduceat(pace[chains.line] * chains.metres, chains.first)


def _stops(chains: Chains, node_rules: dict[int, NodeRule]) -> tuple[Ints, Ints]:
    """Signals and gates met as [chain, direction]. A node counts on the chain that leads to it."""

    def flagged(name: str) -> Bools:
        nodes = [node for node, rule in node_rules.items() if getattr(rule, name)]
        return among(chains.vertex_osm, nodes)

    gate, facing, facing_back = map(flagged, ("gate", "signal_forward", "signal_backward"))
    chain = owners(chains.start)
    passed = np.cumsum(chains.metres)
    signals, gates = [], []
    for forward in (True, False):
        reached = chains.head if forward else chains.tail
        gates.append(np.bincount(chain[gate[reached]], minlength=len(chains.first)))
        steps = np.flatnonzero(
            np.where(chains.along == forward, facing[reached], facing_back[reached])
        )
        first, last = chains.first[chain[steps]], chains.last[chain[steps]]
        if forward:
            origin, midway = chains.tail[first], steps != last
            driven = passed[steps] - passed[first] + chains.metres[first]
        else:
            origin, midway = chains.head[last], steps != first
            driven = passed[last] - passed[steps] + chains.metres[steps]
        undirected = facing[reached[steps]] & facing_back[reached[steps]]
        for_oncoming = midway & undirected & (chains.vertex_degree[origin] > 2)
        repeated = (driven < _ONE_CROSSING_M) & (
            facing[origin] | facing_back[origin] | for_oncoming
        )
        signals.append(np.bincount(chain[steps[~repeated]], minlength=len(chains.first)))
    return np.column_stack(signals), np.column_stack(gates)


def _gives_way(chains: Chains, rule: Ints, rules: list[WayRule], profile: Profile) -> Bools:
    """Whether the junction ahead slows a vehicle, as [chain, direction].

    It does unless the chain is part of the one most important road through that junction.
    """
    importance = np.array([profile.roads.get(r.road_class, 0.0) for r in rules])[rule, None]
    ahead = np.column_stack([chains.head[chains.last], chains.tail[chains.first]])
    highest = np.zeros(len(chains.vertex_osm))
    np.maximum.at(highest, ahead, importance)
    is_highest = importance == highest[ahead]
    peers = np.bincount(ahead[is_highest], minlength=len(highest))[ahead]
    has_priority = np.array([r.has_priority for r in rules])[rule, None]
    slowed: Bools = (chains.vertex_degree[ahead] > 2) & ~has_priority & (~is_highest | (peers > 2))
    return slowed
