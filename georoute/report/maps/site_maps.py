"""Maps of reachability, cells and chosen sites, written as GIS files, pictures or a page."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np

from georoute.analysis.wording import minutes_and_seconds
from georoute.city.model import City, facts_of, router_of
from georoute.coverage.voronoi import network_voronoi
from georoute.errors import InputError
from georoute.files import PathLike, check_writable, first_bytes
from georoute.inputs.coordinates import as_lonlat
from georoute.inputs.formats import TableSource
from georoute.inputs.site_codes import codes_of
from georoute.inputs.writing import MAPS, PICTURES, check_output, write_layers, write_table
from georoute.report.html import packed, write_page
from georoute.report.maps import layers
from georoute.report.maps.drawing import Fill, Map, Marks
from georoute.report.maps.sheet import PackedLines, Sheet
from georoute.report.style import figure, ramp, save, series
from georoute.siting.cvt_comparison import EUCLIDEAN, MEDOIDS, ROAD, CvtComparison

_CHANGES = {"kept": "#c9d3dc", "gained": "#3a84bd", "lost": "#e8843c"}
_NO_AREA = PackedLines(sizes=[], steps=[])
_APART_OPACITY = 160  # of 255, if each site has one band
_SHARES = {
    0: "under 50%",
    0.5: "50 to 75%",
    0.75: "75 to 90%",
    0.9: "90 to 99%",
    0.99: "99% or more",
}
# The files of a comparison of CVTs, each with a text that stands near its start.
_CVT_FILES = {
    "table.csv": b"k,method,mean_s,mean_low_s,",
    "sites.geojson": b'"method":"EuclideanCVT"',
    "maps.png": b"Matplotlib",
    "convergence.png": b"Matplotlib",
}


class Cartographer:
    """Makes maps of one city."""

    def __init__(self, city: City) -> None:
        network = router_of(city).network
        self._sheet = Sheet.of(network)
        self._roads = self._sheet.roads(network, facts_of(city).scenery)
        self.travel, self._area = network.travel, network.area

    def _marks(self, sites: gpd.GeoDataFrame, label: str) -> Marks:
        names = sites["name"].tolist() if "name" in sites else [""] * len(sites)
        return Marks(self._sheet.points(as_lonlat(sites, label)), names, label)

    def bands(self, bands: gpd.GeoDataFrame, sites: gpd.GeoDataFrame, direction: str) -> Map:
        """One band for each number of minutes; or for each number of sites, at the most minutes."""
        counting = bands["at_least"].nunique() > 1
        if counting:
            bands = bands[bands["minutes"] == bands["minutes"].max()].iloc[::-1]
        labels = [
            (f"{row['at_least']} or more" if counting else f"{row['minutes']:g} min")
            + (f": {row['population_share']:.0%} of people" if "population_share" in row else "")
            for _, row in bands.iterrows()
        ]
        depth = bands["at_least"].iloc[0]
        title = (
            f"{self.travel.title()} time {direction} the nearest site"
            if depth == 1
            else f"{self.travel.title()} time {direction} at least {depth} sites"
        )
        title = (
            f"Sites within {bands['minutes'].max():g} minutes of {self.travel}"
            if counting
            else title
        )
        fills = layers.band_fills([self._sheet.area(shape) for shape in bands.geometry], labels)
        return self._map(title, bands, fills, [self._marks(sites, "site")])

    def bands_apart(self, bands: gpd.GeoDataFrame, sites: gpd.GeoDataFrame, direction: str) -> Map:
        """Each site's bands in a colour of its own, through which the others show."""
        marks = self._marks(sites, "site")._replace(codes=codes_of(sites))
        limits = bands["minutes"].unique()
        colours = [
            fill.colour for fill in layers.cell_fills([_NO_AREA] * len(sites), marks, marks.names)
        ]
        opacity = f"{round(_APART_OPACITY / len(limits) ** 0.6):02x}"
        fills = [
            Fill(
                self._sheet.area(row.geometry),
                colours[row.site] + opacity,
                "",
                f"{row.name}: {row.minutes:g} min",
                outlined=True,
            )
            for row in bands.sort_values("minutes", kind="stable").itertuples()
        ]
        fills[0] = fills[0]._replace(label="one colour for each site")
        within = ", ".join(f"{limit:g}" for limit in limits)
        return self._map(
            f"{self.travel.title()} {direction} each site: {within} min", bands, fills, [marks]
        )

    def districts(
        self, bands: gpd.GeoDataFrame, districts: gpd.GeoDataFrame, sites: gpd.GeoDataFrame
    ) -> Map:
        """Each district by its share in the widest band."""
        minutes, depth = bands["minutes"].max(), bands["at_least"].min()
        rows = bands[(bands["minutes"] == minutes) & (bands["at_least"] == depth)]
        column, whose = (
            ("population_share", "People") if "population" in rows else ("road_share", "Roads")
        )
        colours = ramp("YlGnBu", len(_SHARES), 0.08, 0.62)
        key = [Fill(_NO_AREA, *each) for each in zip(colours, _SHARES.values(), strict=True)]
        fills = [
            Fill(
                self._sheet.area(shape),
                colours[np.searchsorted(list(_SHARES), share, "right") - 1],
                "",
                f"{name}: {share:.1%}",
                outlined=True,
            )
            for shape, name, share in zip(
                districts.geometry, rows["district"], rows[column], strict=True
            )
            if np.isfinite(share)
        ]
        of = "a site" if depth == 1 else f"{depth} sites"
        title = f"{whose} within {minutes:g} min of {of}, by district"
        shown = districts[np.isfinite(rows[column].to_numpy())]
        return self._map(title, shown, key + fills, [self._marks(sites, "site")])

    def change(
        self,
        change: gpd.GeoDataFrame,
        kept: gpd.GeoDataFrame,
        added: gpd.GeoDataFrame | None,
        closed: gpd.GeoDataFrame,
    ) -> Map:
        marks = [
            self._marks(kept, "site"),
            self._marks(closed, "closed site")._replace(shape="square", colour="#a63603"),
        ]
        if added is not None:
            marks.append(self._marks(added, "added site")._replace(shape="cross", colour="#08306b"))
        fills = [
            Fill(
                self._sheet.area(row.geometry),
                _CHANGES[row.change],
                label := f"{row.change}: {row.area_km2:,.1f} km²",
                label,
            )
            for row in change.itertuples()
        ]
        return self._map(
            f"Within {change['minutes'].iloc[0]:g} minutes, before and after", change, fills, marks
        )

    def cells(
        self,
        cells: gpd.GeoDataFrame,
        sites: gpd.GeoDataFrame,
        title: str,
        key: str = layers.NEAREST,
    ) -> Map:
        marks = self._marks(sites, "site")._replace(codes=codes_of(sites))
        details = [
            f"{row.name}: {row.demand_share:.1%} of demand"
            + (
                f", mean {minutes_and_seconds(row.mean_s)}, "
                f"worst {minutes_and_seconds(row.worst_s)}"
                if row.demand
                else ""
            )
            for row in cells.itertuples()
        ]
        fills = layers.cell_fills(
            [self._sheet.area(shape) for shape in cells.geometry], marks, details, key
        )
        return self._map(title, cells, fills, [marks])

    def _map(
        self, title: str, areas: gpd.GeoDataFrame, fills: list[Fill], marks: list[Marks]
    ) -> Map:
        corners = self._sheet.xy(areas.total_bounds.reshape(2, 2))
        if (area := self._area) is not None:
            corners = np.vstack([corners, self._sheet.xy(np.reshape(area.bounds, (2, 2)))])
        xy = np.vstack([corners, *(layer.xy for layer in marks if layer.xy)])
        bounds = np.concatenate([np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)]).tolist()
        return Map(title, bounds, self._roads, fills, marks)


def write_outputs(
    city: City,
    paths: Sequence[PathLike],
    tables: dict[str, gpd.GeoDataFrame],
    draw: Callable[[Cartographer], Map],
    command: str = "",
) -> None:
    """Each file by its extension. A GeoPackage holds all the tables, and other files the first."""
    drawn = cache(lambda: draw(Cartographer(city)))
    for path in paths:
        suffix = check_output(path, MAPS).suffix.lower()
        if suffix == ".html":
            own = drawn()
            data = own.layers() | {"bounds": own.bounds, "roads": own.roads}
            write_page("map.html", path, map=own, data=packed(data))
        elif suffix in PICTURES:
            with figure(7.5, drawn().height(7.5) + 0.3) as picture:
                drawn().draw(picture)
                save(picture, path)
        elif suffix == ".gpkg":
            write_layers(tables, path, command)
        else:
            write_table(next(iter(tables.values())), path)


def check_cvt_folder(folder: Path, inputs: Iterable[PathLike]) -> None:
    """Refuse a folder in which `write_cvt_comparison` would replace a file of the user's."""
    sources, compared_here = list(inputs), False
    for name, mark in _CVT_FILES.items():
        file = check_writable(folder / name, inputs=sources)
        if not (start := first_bytes(file, 1024)):
            continue
        compared_here |= file.suffix != ".png"  # a picture alone could be anyone's
        if mark not in start.replace(b" ", b"") or not compared_here:
            raise InputError(
                f"{file} was not written by compare-cvt, and would be lost. Choose another --out."
            )


def write_cvt_comparison(
    city: City, compared: CvtComparison, weights: TableSource | None, mode: str | None, folder: Path
) -> None:
    """The table, the sites, each method's network cells for the largest k, and the convergence."""
    maker, table, k = Cartographer(city), compared.table, compared.table["k"].max()
    write_table(table, folder / "table.csv")
    write_table(compared.sites, folder / "sites.geojson")
    maps: list[Map] = []
    for method in (EUCLIDEAN, ROAD, MEDOIDS):
        sites = compared.sites[(compared.sites["k"] == k) & (compared.sites["method"] == method)]
        if maps:  # so that matching cells have the same number and colour in every panel
            xy = np.array(maker._marks(sites, "site").xy, float)
            sites = sites.iloc[layers.matching_order(xy, np.array(maps[0].marks[0].xy, float))]
        mean = table["mean_s"][(table["k"] == k) & (table["method"] == method)].iloc[0]
        cells = network_voronoi(city, sites, weights=weights, mode=mode)
        maps.append(
            maker.cells(
                cells, sites, f"{method}: mean {maker.travel} time {minutes_and_seconds(mean)}"
            )
        )
        for i, (fill, first) in enumerate(zip(maps[-1].fills, maps[0].fills, strict=False)):
            maps[-1].fills[i] = fill._replace(colour=first.colour)
    with figure(4.8 * len(maps), maps[0].height(4.8) + 0.3) as picture:
        for panel, drawn in zip(
            picture.subfigures(1, len(maps), squeeze=False)[0], maps, strict=True
        ):
            drawn.draw(panel)
        save(picture, folder / "maps.png")
    with figure(9.5, 3.8) as picture:
        panels = (
            ("euclidean_m", "Euclidean CVT", "mean straight line, m"),
            ("road_s", "Road CVT", f"mean {maker.travel} time, s"),
        )
        for axes, (column, title, unit) in zip(picture.subplots(1, 2), panels, strict=True):
            for i, (count, curve) in enumerate(compared.convergence.groupby("k"), 1):
                mean, sd = curve[column], curve[f"{column}_sd"]
                axes.fill_between(
                    curve["iteration"],
                    mean - sd,
                    mean + sd,
                    color=series(i)["color"],
                    alpha=0.15,
                    lw=0,
                )
                axes.plot(curve["iteration"], mean, lw=2, label=f"k = {count}", **series(i))
            axes.set(
                title=f"{title}: mean ± sd over random starts",
                xlabel="Lloyd iteration",
                ylabel=unit,
                ylim=(0, None),
            )
            axes.grid()
            axes.legend()
        save(picture, folder / "convergence.png")
