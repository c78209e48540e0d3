"""A map as layers on a sheet in metres, and how it is drawn as a picture."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from georoute.arrays import Floats, starts_of
from georoute.report.maps.sheet import PackedLines, PlaceNames, RoadLines, credit_of, points_of
from georoute.report.style import INK, MUTED, RULE, data_uri, figure, short

_HALO = [withStroke(linewidth=2.5, foreground="white")]
_MOST_NUMBERS = 60
_MOST_PLACES = 16
_LEAST_WIDTH_PT = 340  # of a map; names that are apart there are apart on any
_WATER, _BANK, _AREA = "#cfe0ec", "#9dbdd4", "#6a3d9a"  # as in assets/view/backdrop.js
_MARKERS = {"circle": "o", "cross": "P", "square": "s"}


class Fill(NamedTuple):
    rings: PackedLines
    colour: str
    label: str  # in the legend, if not empty
    detail: str = ""  # when pointed at
    outlined: bool = False
    line_pt: float = 0  # if above 0, `rings` are lines of this width, above the roads


class Marks(NamedTuple):
    xy: list[list[int]]
    names: list[str]
    label: str
    shape: Literal["circle", "cross", "square"] = "circle"
    colour: str = INK
    codes: Sequence[str] = ()  # to write beside them


class Picture(NamedTuple):
    source: str  # a data URI
    live: dict[str, object]  # for assets/view/pictures.js, which lays the map itself over it


@dataclass
class Map:
    title: str
    bounds: list[float]  # west, south, east, north
    roads: RoadLines
    fills: list[Fill] = field(default_factory=list)  # the first on top
    marks: list[Marks] = field(default_factory=list)

    @property
    def credit(self) -> str:
        return credit_of(self.roads)

    @property
    def frame(self) -> tuple[Floats, Floats]:
        """Corners with a margin, neither very tall nor very wide."""
        low, high = np.array(self.bounds).reshape(2, 2)
        size = np.maximum((high - low) * 1.12, 600)
        size = np.maximum(size, size[::-1] * (0.8, 0.6))
        return (low + high - size) / 2, (low + high + size) / 2

    def height(self, width: float) -> float:
        low, high = self.frame
        across, up = high - low
        entries = sum(bool(fill.label) for fill in self.fills) + len(self.marks)
        entries += "area" in self.roads
        return float(width * up / across) + 0.24 * -(-entries // 2) + 0.2

    def layers(self) -> dict[str, object]:
        """For the map of assets/view.js."""
        return {
            "fills": [fill._asdict() for fill in self.fills],
            "marks": [marks._asdict() for marks in self.marks],
        }

    def picture(self) -> Picture:
        with figure(5.4, self.height(5.4)) as drawn:
            self.draw(drawn, titled=False)
            source = data_uri(drawn, "png")
            left, bottom, right, top = np.round(drawn.axes[0].get_position().extents, 4).tolist()
        box, frame = [1 - top, 1 - right, bottom, left], np.concatenate(self.frame).tolist()
        return Picture(source, self.layers() | {"box": box, "frame": frame})

    def draw(self, panel: FigureBase, titled: bool = True) -> None:
        axes = panel.subplots()
        low, high = self.frame
        (west, south), (east, north) = low, high
        axes.set(
            xlim=(west, east),
            ylim=(south, north),
            aspect="equal",
            anchor="N",
            xticks=[],
            yticks=[],
            facecolor="#fbfcfd",
        )
        axes.spines[:].set(visible=True, color=RULE)
        if titled:
            axes.set_title(self.title)
        for fill in reversed([fill for fill in self.fills if not fill.line_pt]):
            _add(
                axes,
                fill.rings,
                facecolors=fill.colour,
                edgecolors="white" if fill.outlined else "none",
                linewidths=0.7,
            )
        if water := self.roads.get("water"):
            _add(axes, water, facecolors=_WATER, edgecolors="none")
        if banks := self.roads.get("banks"):
            _add(axes, banks, facecolors="none", edgecolors=_BANK, linewidths=0.7)
        minor, main = self.roads["minor"], self.roads["main"]
        for roads, width, alpha in ((minor, 0.22, 0.4), (main, 0.55, 0.55)):
            _add(
                axes,
                roads,
                facecolors="none",
                edgecolors=INK,
                linewidths=width,
                alpha=alpha,
                rasterized=True,
            )
        for line in reversed([fill for fill in self.fills if fill.line_pt]):
            _add(
                axes, line.rings, facecolors="none", edgecolors=line.colour, linewidths=line.line_pt
            )
        if area := self.roads.get("area"):
            _add(axes, area, facecolors="none", edgecolors=_AREA, linewidths=1.1, linestyles="--")
        if places := self.roads.get("places"):
            sites = np.reshape([xy for marks in self.marks for xy in marks.xy], (-1, 2))
            _add_places(axes, places, sites, low, high)
        key: list[tuple[Artist, str]] = [
            (_swatch(fill), fill.label) for fill in self.fills if fill.label
        ]
        marked = [(_add_marks(axes, marks), marks.label) for marks in self.marks if marks.xy]
        key += [entry for entry in marked if entry[1]]
        if area:
            key.append((Line2D([], [], color=_AREA, linewidth=1.1, linestyle="--"), "study area"))
        _scale_bar(axes, low, high)
        axes.text(
            0.99,
            0.008,
            self.credit,
            transform=axes.transAxes,
            ha="right",
            va="bottom",
            fontsize=7.5,
            color=MUTED,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
        )
        handles, labels = [handle for handle, _ in key], [short(label) for _, label in key]
        panel.legend(handles, labels, loc="outside lower center", ncols=2)


def _swatch(fill: Fill) -> Artist:
    if fill.line_pt:
        return Line2D([], [], color=fill.colour, linewidth=2 * fill.line_pt)
    return Patch(facecolor=fill.colour, edgecolor=RULE)


def _add(axes: Axes, lines: PackedLines, **look: object) -> None:
    if len(points := points_of(lines)):
        codes = np.full(len(points), Path.LINETO)
        starts = starts_of(np.array(lines["sizes"]))[:-1]
        codes[starts[starts < len(points)]] = Path.MOVETO
        collection = PathCollection([Path(points, codes)])
        collection.update(look)
        axes.add_collection(collection, autolim=False)


def _add_marks(axes: Axes, marks: Marks) -> Line2D:
    """Returns their entry in the legend."""
    marker, are_few = _MARKERS[marks.shape], len(marks.xy) <= _MOST_NUMBERS
    size = 9 if marks.shape == "cross" else 7
    axes.plot(
        *np.array(marks.xy).T,
        marker=marker,
        color=marks.colour,
        linestyle="",
        markersize=size if are_few else 0.65 * size,
        markeredgecolor="none" if marks.colour == "none" else "white",
        markeredgewidth=0.9,
    )
    if are_few:
        for code, (x, y) in zip(marks.codes, marks.xy, strict=False):
            axes.annotate(
                short(code),
                (x, y),
                (4, 4),
                textcoords="offset points",
                fontsize=9,
                fontweight="bold",
                path_effects=_HALO,
            )
    return Line2D([], [], marker=marker, color=marks.colour, linestyle="")


def _add_places(axes: Axes, places: PlaceNames, sites: Floats, low: Floats, high: Floats) -> None:
    """The largest that find room, each on its point or just above or below."""
    metres_per_pt = (high - low)[0] / _LEAST_WIDTH_PT
    taken = [(xy, np.full(2, 5 * metres_per_pt)) for xy in sites[:_MOST_NUMBERS]]
    most = len(taken) + _MOST_PLACES
    for xy, name, rank in zip(places["xy"], places["names"], places["ranks"], strict=True):
        size, text = 9 if rank < 2 else 7.5, short(name, 26)
        half = np.array([0.31 * size * len(text) + 3, 0.8 * size]) * metres_per_pt
        for shift in (0, 1.9, -1.9):
            middle = np.add(xy, (0, shift * half[1]))
            is_inside = (middle - half > low).all() and (middle + half < high).all()
            if is_inside and not any((abs(middle - at) < half + by).all() for at, by in taken):
                taken.append((middle, half))
                axes.text(
                    middle[0],
                    middle[1],
                    text,
                    ha="center",
                    va="center",
                    fontsize=size,
                    fontstyle="italic",
                    color=INK if rank < 2 else MUTED,
                    path_effects=_HALO,
                )
                break
        if len(taken) >= most:
            return


def _scale_bar(axes: Axes, low: Floats, high: Floats) -> None:
    width, height = high - low
    power = 10 ** np.floor(np.log10(width / 4))
    metres = max(step * power for step in (1, 2, 5) if step * power <= width / 4)
    x, y = low + np.array([0.03 * width, 0.025 * height])
    axes.plot(
        [x, x + metres],
        [y, y],
        color=INK,
        lw=2,
        solid_capstyle="butt",
        path_effects=[withStroke(linewidth=4, foreground="white")],
    )
    label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    axes.annotate(label, (x, y), (0, 4), textcoords="offset points", fontsize=9, path_effects=_HALO)
