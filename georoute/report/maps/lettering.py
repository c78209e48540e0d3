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
_BESIDE = ((1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
_ON_IT = ((0, 0), (0, 1), (0, -1))


class Lettering:
    """Of a map between two corners, which is about `width_pt` wide."""

    def __init__(self, axes: Axes, low: Floats, high: Floats, width_pt: float) -> None:
        self._axes, self._low, self._high = axes, low, high
        self._metres_per_pt = float(high[0] - low[0]) / width_pt
        self._taken: list[tuple[Floats, Floats]] = []  # the middles of boxes, and half their sizes

    def keep_clear(self, points: Floats) -> None:
        self._taken += [(xy, np.full(2, _MARK_PT * self._metres_per_pt)) for xy in points]

    def beside(self, xy: Floats, text: str, always: bool = False) -> bool:
        """Write a site's name or code. With `always`, even where there is no room."""
        middle = self._room(xy, text, 1.08 * _SITE_PT, _BESIDE)
        if middle is None and always:
            middle = xy + 2 * _MARK_PT * self._metres_per_pt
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
        self, xy: Floats, text: str, size: float, sides: tuple[tuple[int, int], ...]
    ) -> Floats | None:
        lines = text.split("\n")
        half = np.array([0.31 * size * max(map(len, lines)) + 1.5, 0.62 * size * len(lines)])
        half, gap = half * self._metres_per_pt, 1.05 * _MARK_PT * self._metres_per_pt
        for side in sides:
            # In a corner, the box need clear the mark only sideways.
            middle: Floats = xy + side * np.add(half, (gap, 0 if all(side) else gap))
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
