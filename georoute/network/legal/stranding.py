"""Keeps a mode's exemptions from leading a vehicle where the other modes have no way on."""

from dataclasses import replace

import numpy as np

from georoute.network.model import Network
from georoute.network.parts import NO_PART, arc_parts, components, has_closures, segment_parts


def without_traps(network: Network) -> Network:
    """A plain network in which no exemption leads out of roads that closures made a trap.

    No route then passes through them, so no vehicle is there when its mode changes.
    """
    legal = network.arc_is_legal
    if legal.all() or not has_closures(network):
        return network
    count, tail, head = network.node_count, network.arc_tail[legal], network.arc_head[legal]
    in_part = (arc_parts(network) != NO_PART) & (segment_parts(network) != NO_PART)[
        network.arc_segment
    ]
    # One more node leads to all and is led to by the parts, so its component is all that get out.
    sound = network.arc_tail[in_part & legal]
    component = components(
        count + 1,
        np.concatenate([tail, sound, np.full(count, count)]),
        np.concatenate([head, np.full(len(sound), count), np.arange(count)]),
    )
    gets_out = component == component[count]
    is_trap = np.isin(np.arange(count), np.append(tail, head)) & ~gets_out[:count]
    has_way_on = np.isin(network.arc_segment, network.arc_segment[legal][gets_out[head]])
    kept = legal | (has_way_on & ~is_trap[network.arc_tail])
    return replace(network, arc_seconds=np.where(kept, network.arc_seconds, np.float32(np.inf)))
