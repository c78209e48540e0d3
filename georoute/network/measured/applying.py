"""Measured driving times, and the network that has them in place of its own."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from georoute.arrays import Floats, Ints
from georoute.errors import InputError, note
from georoute.inputs.tables.table import Column, Table
from georoute.network.layers.times import IMPOSSIBLE_KMH
from georoute.network.legal.enforce import enforce_rules
from georoute.network.model import Network, in_ticks

CRAWL_KMH = 1.0  # at which a road with a speed of 0 is driven, so that no vehicle is shut in


class Measured(NamedTuple):
    """For each road, as in `Network.arc_road`."""

    share: Floats  # of its length that was measured
    pace: Floats  # there, in seconds a metre

    @classmethod
    def of(cls, network: Network, road: Ints, metres: Floats, kmh: Floats) -> Self:
        """From stretches of roads. Where they overlap, their times are averaged."""
        whole = np.repeat(network.segment_metres, 2)
        covered = np.bincount(road, metres, len(whole))
        seconds = np.bincount(road, 3.6 * metres / kmh.clip(CRAWL_KMH), len(whole))
        return cls((covered / whole.clip(1e-9)).clip(0, 1), seconds / covered.clip(1e-9))

    def km(self, network: Network) -> float:
        """Of road that was measured in a direction in which it can be driven."""
        legal = network.arc_road[network.arc_is_legal]
        share = np.where(np.isin(np.arange(len(self.share)), legal), self.share, 0)
        return float(share.reshape(-1, 2).max(axis=1) @ network.segment_metres) / 1000


def check_speeds(table: Table, column: Column | None, kmh: Floats) -> None:
    """Refuse a speed that no road has, and warn of those at a standstill. One for each row."""
    if len(bad := np.flatnonzero(kmh > IMPOSSIBLE_KMH)):
        others = f", as do {len(bad) - 1:,} more" if len(bad) > 1 else ""
        raise InputError(
            f"{table.at(table.rows.index[bad[0]])} gives {kmh[bad[0]]:,.0f} km/h"
            f"{'' if column is None else f' by {column!r}'}{others}. No road has more than "
            f"{IMPOSSIBLE_KMH:g}. Correct or remove such rows, or check the column and its unit."
        )
    if stopped := int((kmh == 0).sum()):
        note(
            f"{table.source}: {stopped:,} speeds are 0, and those roads are driven at "
            f"{CRAWL_KMH:g} km/h. To close roads, give them as closures."
        )


def with_measured(network: Network, measured: Measured, mode: int | None) -> Network:
    """Every mode takes the measured times. If they are those of one `mode`, the others stay as
    much faster or slower than it as they were.
    """
    plain = network.plain()
    before, road = plain.arc_seconds.astype(float), plain.arc_road
    share, seconds = measured.share[road] * plain.arc_is_legal, measured.pace[road]
    seconds = seconds * plain.segment_metres[plain.arc_segment]
    is_open = np.isfinite(before)
    before[~is_open] = 0
    if mode is not None:
        ratio = np.divide(before, before[mode], out=np.ones(before.shape), where=is_open[mode])
        seconds = seconds * ratio
    after = np.where(is_open, share * seconds + (1 - share) * before, np.inf)
    return enforce_rules(replace(plain, arc_seconds=in_ticks(after)))


def carried_over(period: Network, before: Network, after: Network, pace: float = 1.0) -> Network:
    """A period's network, once the usual times went from `before` to `after`. The roads that have
    times of their own in the period keep them, multiplied by `pace`.
    """
    period, before, after = period.plain(), before.plain(), after.plain()
    is_usual = period.arc_seconds == before.arc_seconds
    seconds = np.where(is_usual, after.arc_seconds, in_ticks(pace * period.arc_seconds))
    return enforce_rules(replace(after, arc_seconds=seconds))
