"""The figures and files of a comparison of CVTs."""

from collections.abc import Iterable
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

from georoute.city.model import City, router_of
from georoute.errors import InputError, note
from georoute.experiment.analysis.wording import minutes_and_seconds
from georoute.files import PathLike, check_writable, first_bytes
from georoute.inputs.coordinates import as_lonlat
from georoute.inputs.geopackage import check_geopackage
from georoute.inputs.writing import write_layers, write_table
from georoute.report.maps.cartographer import Cartographer
from georoute.report.maps.drawing import Fill, Map
from georoute.report.style import figure, save, series
from georoute.siting.cvt_comparison import CvtComparison
from georoute.siting.cvt_trial import EUCLIDEAN, ROAD

_WRONG_SITE = "#b2182b"
_DOT_M = 1 / 400  # of the map's width
# The files of a comparison, each with a text that stands near its start. The tables come first.
_FILES = {
    "table.csv": b"k,method,mean_s,mean_low_s,",
    "sites.geojson": b'"method":"EuclideanCVT"',
    "convergence.csv": b"k,iteration,euclidean_m,",
    "iterations.csv": b"k,method,iteration,",
    "response.csv": b"k,layout,redeploy,",
    "maps.png": b"Matplotlib",
    "convergence.png": b"Matplotlib",
    "convergence.svg": b"Matplotlib",
    "maps-k*.svg": b"Matplotlib",
    "maps-k*.pdf": b"%PDF",
}


def comparison_map(city: City, compared: CvtComparison, k: int | None = None) -> Map:
    """The Euclidean CVT, the strongest Euclidean layout and the road CVT; by default the largest k.

    A Euclidean panel has straight cells, and marks the demand that they send to the wrong site.
    """
    maker, k = Cartographer(city), k or int(compared.table["k"].max())
    rows, panels = compared.table[compared.table["k"] == k].set_index("method"), list[Map]()
    for method in dict.fromkeys([ROAD, compared.strongest_euclidean[k], EUCLIDEAN]):
        sites, cells, wrong = (
            table[(table["k"] == k) & (table["method"] == method)]
            for table in (compared.sites, compared.cells, compared.misassigned)
        )
        cells = cells[cells["nearest"] == ("by road" if method == ROAD else "in a straight line")]
        sites = sites.assign(name=sites["number"].astype(str))
        row = rows.loc[method]
        more = (
            "cells by road"
            if method == ROAD
            else f"straight cells, {row['misassigned_share']:.0%} to the wrong site"
        )
        mean = minutes_and_seconds(row["mean_s"])
        title = f"{method[0].upper()}{method[1:]}: {mean}\n{more}"
        drawn = maker.cells(
            cells.assign(name=sites["name"].to_numpy()), sites, title, "the cell of one site"
        )
        colours = [fill.colour for fill in (panels[-1] if panels else drawn).fills]
        drawn.fills = [f._replace(colour=c) for f, c in zip(drawn.fills, colours, strict=True)]
        if method != ROAD:
            drawn.fills.append(_dots(maker, wrong, _DOT_M * float(np.ptp(drawn.frame, axis=0)[0])))
        panels.insert(0, drawn)
    title = "Sites placed by straight lines and by road, with the mean time by road"
    return replace(panels[-1], title=title, subtitle=maker.about(k, compared.mode), panels=panels)


def _dots(maker: Cartographer, points: pd.DataFrame, metres: float) -> Fill:
    xy = maker.sheet.xy(as_lonlat(points, "demand"))
    ends = maker.sheet.lonlat(xy[:, None] + np.array([(-metres, 0), (metres, 0)]))
    lines = shapely.linestrings(ends) if len(xy) else np.empty(0, object)
    return Fill(maker.sheet.lines(lines), _WRONG_SITE, "demand sent to the wrong site", line_pt=1.5)


def draw_convergence(picture: Figure, compared: CvtComparison, travel: str) -> None:
    panels = (
        ("euclidean_m", "Euclidean CVT", "mean straight line, m"),
        ("road_s", "Road CVT", f"mean {travel} time, s"),
    )
    for axes, (column, title, unit) in zip(picture.subplots(1, 2), panels, strict=True):
        for i, (count, curve) in enumerate(compared.convergence.groupby("k"), 1):
            steps, mean, sd = curve["iteration"], curve[column], curve[f"{column}_sd"]
            axes.fill_between(
                steps, mean - sd, mean + sd, color=series(i)["color"], alpha=0.15, lw=0
            )
            axes.plot(steps, mean, lw=2, label=f"k = {count}", **series(i))
        title = f"{title}: mean ± sd over random starts"
        axes.set(title=title, xlabel="Lloyd iteration", ylabel=unit, ylim=(0, None))
        axes.grid()
        axes.legend()


def check_cvt_folder(folder: Path, inputs: Iterable[PathLike]) -> None:
    """Refuse a folder in which `write_cvt_comparison` would replace a file of the user's."""
    sources, compared_here = list(inputs), False
    check_geopackage(check_writable(folder / "cells.gpkg", inputs=sources))
    present = sorted(file.name for file in folder.glob("*"))
    for pattern, mark in _FILES.items():
        for name in (name for name in present if fnmatch(name, pattern)):
            file = check_writable(folder / name, inputs=sources)
            if not (start := first_bytes(file, 1024)):
                continue
            compared_here |= file.suffix in (".csv", ".geojson")  # a picture could be anyone's
            if mark not in start.replace(b" ", b"") or not compared_here:
                raise InputError(
                    f"{file} was not written by compare-cvt, and would be lost. Choose another "
                    "--out."
                )


def write_cvt_comparison(
    city: City, compared: CvtComparison, response: pd.DataFrame | None, folder: Path
) -> None:
    """The tables, the cells, and the figures: as vectors for every k."""
    write_table(compared.table, folder / "table.csv")
    write_table(compared.sites, folder / "sites.geojson")
    write_table(compared.convergence, folder / "convergence.csv")
    write_table(compared.iterations, folder / "iterations.csv")
    if response is not None:
        write_table(response, folder / "response.csv")
    elif (folder / "response.csv").exists():
        note(f"{folder / 'response.csv'} is of an earlier comparison.")
    layers = {"cells": compared.cells, "misassigned": compared.misassigned, "sites": compared.sites}
    write_layers(layers, folder / "cells.gpkg", "compare-cvt")
    counts = compared.table["k"].unique().tolist()
    for k in counts:
        names = [f"maps-k{k}.svg", f"maps-k{k}.pdf"]
        if k == counts[-1]:
            names.append("maps.png")
        with comparison_map(city, compared, k).drawn() as picture:
            for name in names:
                save(picture, folder / name)
    with figure(9.5, 3.8) as picture:
        draw_convergence(picture, compared, router_of(city).network.travel)
        for name in ("convergence.png", "convergence.svg"):
            save(picture, folder / name)
