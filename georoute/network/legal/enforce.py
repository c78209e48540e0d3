"""Builds the rules into a network, after its roads or their times were set or changed."""

from georoute.network.legal.local_roads import bar_through_traffic
from georoute.network.legal.stranding import without_traps
from georoute.network.legal.turning import charge_turning
from georoute.network.model import Network


def enforce_rules(network: Network) -> Network:
    """`network.plain()`, with the node copies and dearer arcs that its present times call for.

    Plain nodes keep their indices. A network without `u_turn_s` is left as it is.
    """
    if not network.u_turn_s:
        return network
    return charge_turning(bar_through_traffic(without_traps(network.plain())))
