"""Builds the rules into a network, after its roads or their times were set or changed."""

from georoute.network.legal.turning import charge_turning
from georoute.network.model import Network


def enforce_rules(network: Network) -> Network:
    """`network.plain()`, with the node copies and dearer arcs that its present times call for.

    Plain nodes keep their indices. A network without `u_turn_s` is left as it is.
    """
    return charge_turning(network.plain()) if network.u_turn_s else network
