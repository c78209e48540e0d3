"""Turns columns of written times into moments, with one date order and one time zone for all."""

from dataclasses import dataclass
from datetime import timedelta, timezone
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np
import pandas as pd

from georoute.arrays import Floats, Ints
from georoute.errors import InputError, suggest
from georoute.inputs.formats import DateOrder
from georoute.inputs.values.times import Written

_A_WINTER_DAY_S = 1_705_320_000.0  # 15 January 2024


@dataclass(frozen=True)
class LocalClock:
    """What the clock on the wall shows at a moment: by a zone, or by the offsets in a log."""

    zone: ZoneInfo | None
    since: float  # a moment at which it is known to be in use
    changes: tuple[tuple[float, float], ...] = ()  # from which moment each offset holds

    @classmethod
    def of_zone(cls, name: str) -> "LocalClock":
        return cls(_zone(name), _A_WINTER_DAY_S)

    def offsets_at(self, moments: Floats) -> Floats:
        """Seconds ahead of UTC."""
        if self.zone is None:
            starts, offsets = np.array(self.changes).T
            found: Floats = offsets[(np.searchsorted(starts, moments, "right") - 1).clip(0)]
            return found
        local = _stamps(moments.ravel()).tz_localize("UTC").tz_convert(self.zone).tz_localize(None)
        return _seconds(local).reshape(moments.shape) - moments

    def offsets_on_the_wall(self, wall: Floats) -> Floats:
        """The same, for times that this clock shows."""
        return self.offsets_at(wall - self.offsets_at(wall))


class Timeline:
    """Moments are seconds since 1970 in UTC, or on the wall clock if no zone is known at all."""

    def __init__(self, main: Written, order: DateOrder, zone: str | None) -> None:
        self._order = order
        self._zone = None if zone is None else _zone(zone)
        self.offsets = np.unique(main.offset[np.isfinite(main.offset)])
        self.repeated = 0  # times in the hour that comes twice when clocks go back

    def moments(self, written: Written) -> Floats:
        """NaN for a time that is unreadable, or that the clocks skipped."""
        wall, offset = written.wall_clock(self._order), written.offset
        bare = np.isnan(offset) & np.isfinite(wall)
        moments = wall - offset
        if self._zone is not None and bare.any():
            earlier, later = (
                _seconds(
                    _stamps(wall[bare]).tz_localize(self._zone, np.full(bare.sum(), first), "NaT")
                )
                for first in (True, False)
            )
            self.repeated += int((later > earlier).sum())
            moments[bare] = earlier
        elif len(self.offsets) < 2:
            moments[bare] = wall[bare] - self.offsets.sum()
        return moments

    def stamps(
        self, moments: Floats, written: Written, rows: Ints
    ) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
        """The times of some rows with their zone, if one is known, and on the local wall clock."""
        return self.zoned(moments[rows]), _stamps(self.local(moments, written)[rows])

    def local(self, moments: Floats, written: Written) -> Floats:
        """The moments of a column as the local clock showed them; without a zone, as written."""
        if self._zone is None:
            return written.wall_clock(self._order)
        return _seconds(self.zoned(moments).tz_localize(None))

    def clock(self, moments: Floats, written: Written) -> LocalClock | None:
        """That on which `local` gives these times; None if nothing ties it to UTC."""
        known = np.flatnonzero(np.isfinite(moments if self._zone else moments + written.offset))
        if not len(known):
            return None
        known = known[np.argsort(moments[known])]
        if self._zone is not None:
            return LocalClock(self._zone, float(moments[known[0]]))
        known = known[np.diff(written.offset[known], prepend=np.nan) != 0]
        changes = tuple(zip(moments[known].tolist(), written.offset[known].tolist(), strict=True))
        return LocalClock(None, changes[0][0], changes)

    def zoned(self, moments: Floats) -> pd.DatetimeIndex:
        """With their zone, if one is known. NaN becomes NaT."""
        times = _stamps(moments)
        if self._zone is not None:
            return times.tz_localize("UTC").tz_convert(self._zone)
        if len(self.offsets):
            offset = self.offsets[0] if len(self.offsets) == 1 else 0
            return times.tz_localize("UTC").tz_convert(timezone(timedelta(seconds=offset)))
        return times

    @property
    def description(self) -> str:
        if self._zone is not None:
            return str(self._zone)
        return "the offsets in the file" if len(self.offsets) else "local time, no zone given"


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        known = sorted(available_timezones())
        close = [zone for zone in known if zone.lower().endswith(name.lower().replace(" ", "_"))]
        cure = suggest(
            close[0] if close else name, known, otherwise="Give a name such as Europe/Madrid."
        )
        raise InputError(f"The time zone {name!r} is not known. {cure}") from None


def _stamps(seconds: Floats) -> pd.DatetimeIndex:
    times = np.rint(np.nan_to_num(seconds) * 1e6).astype(np.int64).view("datetime64[us]")
    times[np.isnan(seconds)] = np.datetime64("NaT")
    return pd.DatetimeIndex(times)


def _seconds(times: pd.DatetimeIndex) -> Floats:
    return np.where(times.isna(), np.nan, times.as_unit("us").asi8 / 1e6)
