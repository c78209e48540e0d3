"""From a map file to a city that is ready to answer, beside osmnx; and millions of nodes.

`python benchmarks/building.py largest` takes a quarter of an hour and 8 GB. $NODES sets its size.
"""

import math
import os
import re
from pathlib import Path

from common import MAPS, WORK, against, apart, command, fastest, main, seconds, span, table

# isort: split
import geopandas as gpd
import numpy as np
import osmium
import osmnx
import shapely
from scipy.sparse.csgraph import dijkstra

import georoute as gr

_BUILD = """
import json, time, georoute as gr
gr.build_city({small!r}, cache=False)
start = time.perf_counter()
city = gr.build_city({path!r}, cache=False)
print(json.dumps({{"s": time.perf_counter() - start, "nodes": len(city.node_lonlat)}}))
city.save("built.city")
"""
_OPEN = """
import json, time, georoute as gr
load = gr.load_city
start = time.perf_counter()
load("built.city")
print(json.dumps({"s": time.perf_counter() - start}))
"""


def as_xml(source: Path) -> Path:
    """osmnx reads neither PBF nor clipped ways, so both get XML with only complete roads."""
    target, present = WORK / f"{source.parent.name}.osm", set()
    with osmium.SimpleWriter(str(target)) as writer:
        for item in osmium.FileProcessor(str(source)):
            if item.is_node():
                present.add(item.id)
            if not item.is_way() or (
                "highway" in item.tags and all(node.ref in present for node in item.nodes)
            ):
                writer.add(item)
    return target


def osmnx_graph(xml: Path) -> object:
    graph = osmnx.truncate.largest_component(osmnx.graph_from_xml(xml), strongly=True)
    return osmnx.add_edge_travel_times(osmnx.add_edge_speeds(graph, fallback=30))


def build() -> None:
    def row(name: str) -> list[str]:
        xml = as_xml(MAPS[name])
        pbf, same = fastest(
            *(lambda path=path: gr.build_city(path, cache=False) for path in (MAPS[name], xml)),
            rounds=3,
        )
        theirs = seconds(lambda: osmnx_graph(xml))
        return [name, span(same), against(same, theirs), span(pbf)]

    table(
        "File to ready city",
        ["City", "georoute, from XML", "osmnx, from the same XML", "georoute, from PBF"],
        map(row, ("Porto Alegre", "Porto")),
    )


def streets(lines: int) -> gpd.GeoDataFrame:
    """A square grid of streets without classes, whose crossings are up to 20 m out of line."""
    side = round((lines / 2) ** 0.5)
    xy = 100 * np.stack(np.mgrid[:side, :side], axis=-1)
    xy = xy + np.random.default_rng(0).uniform(-20, 20, xy.shape)
    ends = [
        np.stack(pair, axis=2).reshape(-1, 2, 2)
        for pair in ((xy[:-1], xy[1:]), (xy[:, :-1], xy[:, 1:]))
    ]
    return gpd.GeoDataFrame(
        geometry=shapely.linestrings(np.vstack(ends)), crs="+proj=aeqd +lon_0=10 +lat_0=50"
    )


def one_speed() -> None:
    gr.build_city(streets(500))
    times: dict[int, float] = {}

    def row(lines: int) -> list[str]:
        layer, built = streets(lines), []
        times[lines] = seconds(lambda: built.append(gr.build_city(layer, progress=len)))
        sources = np.arange(0, len(built[0].node_lonlat), lines // 20)
        is_exact = np.array_equal(
            built[0].node_times(sources), dijkstra(built[0].to_scipy(), indices=sources)
        )
        growth = f"{times[lines] / times[lines // 4]:.1f}×" if lines // 4 in times else ""
        return [f"{lines:,}", span(times[lines]), growth, "yes" if is_exact else "NO"]

    table(
        "A grid of streets of one speed",
        ["Lines", "Build", "Against a quarter of the lines", "Equals SciPy"],
        map(row, (20_000, 50_000, 80_000, 200_000)),
    )


def tiled(source: Path, copies: int) -> Path:
    """Copies of a map in a square, each joined to its neighbours by twenty roads."""
    text = WORK / "map.opl"
    as_text = osmium.io.File(str(text), "opl,add_metadata=false")
    with osmium.SimpleWriter(as_text, overwrite=True) as writer:
        osmium.apply(str(source), writer)
    rows = [line.split(" ") for line in text.read_text("utf-8").split("\n")]

    def marked(ids: str) -> str:
        """With # for the number of the copy before each id."""
        return re.sub(r"\d+", lambda number: "#" + number[0].zfill(11), ids)

    def unmarked(tags: str) -> str:
        return tags.replace("#", "%23%")

    nodes = [
        (f"{marked(r[0])} {unmarked(r[1])}", float(r[2][1:]), float(r[3][1:]))
        for r in rows
        if r[0].startswith("n")
    ]
    ways, relations = (
        "".join(f"{marked(r[0])} {unmarked(r[1])} {marked(r[2])}\n" for r in rows if r[0][:1] == k)
        for k in "wr"
    )
    junctions, side = gr.build_city(source).to_geodataframes()[0], math.ceil(copies**0.5)
    east, north = (junctions.sort_values(axis)["osm_node"].tolist() for axis in "xy")

    def joints(copy: int) -> str:
        beside = [(east, copy + 1)] if (copy + 1) % side else []
        ends = [
            f"n{copy + 1}{a:011},n{other + 1}{b:011}"
            for order, other in [*beside, (north, copy + side)]
            if other < copies
            for a, b in zip(order[-2000::100], order[:2000:100], strict=True)
        ]
        return "".join(
            f"w{copy + 1}9{i:010} Thighway=primary N{refs}\n" for i, refs in enumerate(ends)
        )

    def located(copy: int) -> str:
        y, x = (0.6 * step for step in divmod(copy, side))
        return "".join(f"{node} x{lon + x:.7f} y{lat + y:.7f}\n" for node, lon, lat in nodes)

    target = WORK / "tiled.osm.pbf"
    with osmium.SimpleWriter(str(target), overwrite=True) as writer:
        for part in (located, lambda copy: ways + joints(copy), lambda copy: relations):
            for copy in range(copies):
                text.write_text(part(copy).replace("#", str(copy + 1)), "utf-8")
                osmium.apply(str(text), writer)
    return target


def of_porto(nodes: int) -> tuple[str, Path]:
    copies = -(-nodes // len(gr.build_city(MAPS["Porto"]).node_lonlat))
    return f"{copies} × Porto", tiled(MAPS["Porto"], copies)


def million() -> None:
    def row(name: str, path: Path) -> list[str]:
        built = apart(_BUILD.format(small=str(MAPS["Moscow"]), path=str(path)))
        each = f"{built['s'] / built['nodes'] * 1e6:.0f} µs"
        return [
            name,
            f"{built['nodes']:,}",
            span(built["s"]),
            each,
            f"{built['gb']:.2f} GB",
            span(apart(_OPEN)["s"]),
        ]

    rows = row("Porto", MAPS["Porto"]), row(*of_porto(1_000_000))
    table(
        "Scale",
        ["Map", "Nodes", "Build", "Per node", "Peak memory", "Opening the saved city"],
        rows,
    )


def largest() -> None:
    """Each command in a process of its own, on two cores."""
    name, source = of_porto(int(os.environ.get("NODES", 5_000_000)))

    def row(what: str, arguments: str) -> list[str]:
        run = apart(command(arguments.split()), threads=2)
        return [what, span(run["total_s"]), f"{run['gb']:.2f} GB"]

    rows = [row("`build`", f"build {source.name} --out large.city")]
    lonlat, rng = gr.load_city(WORK / "large.city").node_lonlat, np.random.default_rng(0)
    for file, count in (("sites.csv", 500), ("points.csv", 100_000)):
        points = rng.choice(lonlat, count)
        np.savetxt(WORK / file, points, "%.6f", ",", header="lon,lat", comments="")
    (a, b), (c, d) = lonlat[0], lonlat[len(lonlat) // 2]
    asked = {
        "`route`": f"route large.city --from={a},{b} --to={c},{d}",
        "`reach` of 500 sites": "reach large.city --sites sites.csv --minutes 8 --out reach.gpkg",
        "The nearest 3 of 500 sites for 100,000 points": (
            "matrix large.city --sources points.csv --targets sites.csv --nearest 3 --out near.csv"
        ),
        "`site`, for 100 posts": "site large.city -k 100",
    }
    rows += [row(*each) for each in asked.items()]
    table(f"{name}: {len(lonlat):,} nodes", ["Command", "Wall time", "Peak memory"], rows)


if __name__ == "__main__":
    main(build, one_speed, million, largest)
