"""Tells which kind of source holds the speeds, and reads it."""

from typing import TypeAlias

from georoute.files import PathLike, existing_file
from georoute.network.measured.applying import Measured
from georoute.network.measured.node_pairs import read_node_pairs
from georoute.network.model import Network

Speeds: TypeAlias = PathLike


def measure(network: Network, speeds: Speeds) -> Measured:
    return read_node_pairs(network, existing_file(speeds, "speeds"))
