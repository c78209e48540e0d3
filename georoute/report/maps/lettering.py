"""Names on a picture of a map, each where it covers no other."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from georoute.arrays import Floats
from georoute.report.maps.sheet import PlaceNames
from georoute.report.style import INK, MUTED, short

HALO = [withStroke(linewidth=2.5, foreground="white")]
_MOST_PLACES = 16
_SITE_PT, _MARK_PT = 8.5, 5.0
_GAPS_PT, _CROWDED_PT = (5.3, 12, 24, 38), 26
_BESIDE = ((1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
_ON_IT = ((0, 0), (0, 1), (0, -1))


class Lettering:
    """Of a map between two corners, which is about `width_pt` wide."""

    def __init__(self, axes: Axes, low: Floats, high: Floats, width_pt: float) -> None:
        self._axes, self._low, self._high = axes, low, high
        self._metres_per_pt = float(high[0] - low[0]) / width_pt
        self._sites: Floats = np.empty((0, 2))
        self._taken: list[tuple[Floats, Floats]] = []  # the middles of boxes, and half their sizes

    def keep_clear(self, sites: Floats) -> None:
        """Of these, and of the scale bar and the credit along the foot."""
        self._sites = sites
        self._taken += [(xy, np.full(2, _MARK_PT * self._metres_per_pt)) for xy in sites]
        self._taken.append((self._low, np.array([np.inf, 12 * self._metres_per_pt])))
        self._taken.append((self._low, np.array([45, 26]) * self._metres_per_pt))

    def beside(self, xy: Floats, text: str, always: bool = False) -> bool:
        """Write a site's name or code. With `always`, even where there is no room.

        Among other sites, a line leads from it to its own.
        """
        is_crowded = (np.hypot(*(self._sites - xy).T) < _CROWDED_PT * self._metres_per_pt).sum() > 1
        gaps = _GAPS_PT[1:] if is_crowded else _GAPS_PT[:1]
        tries = (self._room(xy, text, 1.08 * _SITE_PT, _BESIDE, gap) for gap in gaps)
        middle = next((found for found in tries if found is not None), None)
        if middle is None and always:
            middle = xy + 2 * _MARK_PT * self._metres_per_pt
        elif middle is not None and is_crowded:
            half = self._taken[-1][1]
            end = xy.clip(middle - half * (0.85, 0.8), middle + half * (0.85, 0.8))
            self._axes.plot(*np.array([xy, end]).T, color=INK, lw=0.9, zorder=4, path_effects=HALO)
        if middle is not None:
            self._write(middle, text, fontsize=_SITE_PT, fontweight="bold")
        return middle is not None

    def on(self, xy: Floats, text: str) -> None:
        """Write an area's name or figure, if there is room."""
        if (middle := self._room(xy, text, _SITE_PT, _ON_IT)) is not None:
            self._write(middle, text, fontsize=_SITE_PT)

    def places(self, places: PlaceNames) -> None:
        """The largest that find room."""
        most = len(self._taken) + _MOST_PLACES
        for xy, name, rank in zip(places["xy"], places["names"], places["ranks"], strict=True):
            size, colour = (9, INK) if rank < 2 else (7.5, MUTED)
            if (middle := self._room(np.array(xy), short(name, 26), size, _ON_IT)) is not None:
                self._write(
                    middle, short(name, 26), fontsize=size, fontstyle="italic", color=colour
                )
            if len(self._taken) >= most:
                return

    def _room(
        self,
        xy: Floats,
        text: str,
        size: float,
        sides: tuple[tuple[int, int], ...],
        gap_pt: float = _GAPS_PT[0],
    ) -> Floats | None:
        lines = text.split("\n")
        half = np.array([0.31 * size * max(map(len, lines)) + 1.5, 0.62 * size * len(lines)])
        half, gap = half * self._metres_per_pt, gap_pt * self._metres_per_pt
        for side in sides:
            # In a corner, the box need clear the mark only sideways.
            middle: Floats = xy + side * np.add(
                half, (gap, gap - _MARK_PT * self._metres_per_pt * all(side))
            )
            is_inside = (middle - half > self._low).all() and (middle + half < self._high).all()
            if is_inside and not any(
                (abs(middle - at) < half + by).all() for at, by in self._taken
            ):
                self._taken.append((middle, half))
                return middle
        return None

    def _write(self, middle: Floats, text: str, **look: str | float) -> None:
        written = self._axes.text(middle[0], middle[1], text, ha="center", va="center", zorder=5)
        written.set(path_effects=HALO, in_layout=False, **look)
