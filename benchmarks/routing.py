"""Matrices and routes beside SciPy, igraph, NetworkX, pandana and OSRM."""

import subprocess
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from common import MAPS, WORK, against, apart, fastest, main, seconds, span, table

# isort: split
import networkx as nx
import numba
import numpy as np
import osmium
import pandas as pd
import shapely
from scipy.sparse.csgraph import dijkstra

import georoute as gr
from georoute.jit import in_threads, thread_count
from georoute.siting.solvers.integer_program import silenced

LARGE = ("Porto Alegre", "Porto")


def nodes() -> None:
    def row(name: str) -> list[str]:
        city = gr.build_city(MAPS[name])
        count = len(city.node_lonlat)
        sources = np.random.default_rng(0).integers(count, size=1000)
        matrix, graph, slow = city.to_scipy(), city.to_igraph(), city.to_networkx()
        ours, fill, scipy, igraph = fastest(
            lambda: city.node_times(sources),
            lambda: np.full((1000, count), 1, np.float32),
            lambda: dijkstra(matrix, indices=sources[:100]),
            lambda: graph.distances(np.unique(sources[:20]), weights="travel_time"),
        )
        networkx = seconds(
            lambda: [
                nx.single_source_dijkstra_path_length(slow, s, weight="travel_time")
                for s in sources[:4]
            ]
        )
        peers = against(ours, 10 * scipy), against(ours, 50 * igraph), against(ours, 250 * networkx)
        filling = f"{span(fill)} (georoute takes {ours / fill:.1f}× that)"
        return [name, f"{count:,}", span(ours), *peers, filling]

    table(
        "1,000 sources × all nodes",
        ["City", "Nodes", "georoute", "SciPy", "igraph", "NetworkX", "Filling the result"],
        map(row, LARGE),
    )


@cache
def osrm_for(name: str) -> Any:
    import osrm

    home, folder = Path(osrm.__file__).parent, WORK / name.replace(" ", "")
    folder.mkdir()
    with osmium.SimpleWriter(str(source := folder / "map.osm.pbf")) as writer:
        osmium.apply(str(MAPS[name]), writer)
    extract = [home / "bin/osrm-extract", "-p", home / "share/profiles/car.lua", source]
    for command in (extract, [home / "bin/osrm-contract", folder / "map.osrm"]):
        subprocess.run(command, check=True, capture_output=True)
    return osrm.OSRM(
        storage_config=str(folder / "map.osrm"), algorithm="CH", use_shared_memory=False
    )


def osrm_table(name: str, points: Any, *annotations: str) -> Any:
    import osrm

    asked = osrm.TableParameters(
        coordinates=list(map(tuple, points.tolist())), annotations=list(annotations or ["duration"])
    )
    return osrm_for(name).Table(asked)


def on_roads(city: gr.City, count: int) -> Any:
    """The middles of random ordinary streets."""
    edges = city.to_geodataframes()[1]
    streets = edges[~edges["highway"].str.startswith(("motorway", "service", "ferry"))]
    lines = streets.geometry.sample(count, replace=True, random_state=0).to_numpy()
    return shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))


def points() -> None:
    import osrm
    import pandana

    def row(name: str) -> list[str]:
        city = gr.build_city(MAPS[name], "car")
        lonlat, engine = on_roads(city, 1000), osrm_for(name)
        ours, theirs = fastest(
            lambda: city.travel_times(lonlat, lonlat), lambda: osrm_table(name, lonlat), rounds=3
        )
        pairs = [(tuple(a), tuple(b)) for a, b in lonlat.reshape(-1, 2, 2).tolist()]
        asked = [
            osrm.RouteParameters(coordinates=list(pair), geometries="geojson", overview="full")
            for pair in pairs
        ]
        route, osrm_route = fastest(
            lambda: [city.route(*pair) for pair in pairs], lambda: list(map(engine.Route, asked))
        )
        graph, (x, y) = city.to_scipy().tocoo(), map(pd.Series, city.node_lonlat.T)
        with silenced():
            network = pandana.Network(
                x, y, *map(pd.Series, graph.coords), pd.DataFrame({"s": graph.data}), twoway=False
            )
        ends = network.get_node_ids(*lonlat.T).to_numpy()
        panda = 50 * seconds(
            lambda: network.shortest_path_lengths(np.repeat(ends[:20], 1000), np.tile(ends, 20))
        )
        return [
            name,
            span(ours),
            against(ours, theirs),
            against(ours, panda),
            span(route / 500),
            against(route / 500, osrm_route / 500),
        ]

    headings = ["City", "1,000 × 1,000", "OSRM's table", "pandana", "One route", "OSRM's route"]
    table("From coordinates, snapping included", headings, list(map(row, LARGE)))


def small() -> None:
    """Each call has other points, as a server's would."""
    import osrm

    def row(name: str) -> list[str]:
        city = gr.build_city(MAPS[name], "car")
        groups, engine = on_roads(city, 4000).reshape(-1, 20, 2), osrm_for(name)
        asked = [
            osrm.TableParameters(
                coordinates=list(map(tuple, group.tolist())),
                sources=list(range(10)),
                destinations=list(range(10, 20)),
            )
            for group in groups
        ]
        ours, theirs = (
            total / len(groups)
            for total in fastest(
                lambda: [city.travel_times(group[:10], group[10:]) for group in groups],
                lambda: list(map(engine.Table, asked)),
            )
        )
        return [name, span(ours), against(ours, theirs)]

    headings = ["City", "georoute", "OSRM's table"]
    table("10 × 10 from coordinates, snapping included", headings, list(map(row, LARGE)))


def metres() -> None:
    def row(name: str) -> list[str]:
        gr.build_city(MAPS[name], "car").save(file := WORK / "metres.city")
        city = gr.load_city(file)
        lonlat, _ = on_roads(city, 1000), osrm_for(name)
        found = city.travel_distances(lonlat, lonlat)
        ours, first, theirs = fastest(
            lambda: city.travel_distances(lonlat, lonlat),
            lambda: gr.load_city(file).travel_distances(lonlat, lonlat),
            lambda: osrm_table(name, lonlat, "duration", "distance"),
        )
        pairs = np.random.default_rng(0).integers(1000, size=(5000, 2))
        worst = max(
            abs(city.route(lonlat[a], lonlat[b]).metres - found[a, b])
            for a, b in pairs
            if found[a, b] < np.inf
        )
        return [name, span(ours), span(first), against(ours, theirs), f"{1000 * worst:.0f} mm"]

    headings = ["City", "1,000 × 1,000", "Just opened", "OSRM's table", "Furthest from `route`"]
    table("Metres along the fastest routes", headings, list(map(row, (*LARGE, "Manhattan"))))


NEAREST = """
import json, time
import numpy as np
import georoute as gr

city, rng = gr.load_city("nearest.city"), np.random.default_rng(0)
points, sites = (
    rng.choice(city.node_lonlat, count) + rng.normal(0, 3e-4, (count, 2)) for count in (10**6, 500)
)
options = {options!r} | {{"max_off_road_m": np.inf}}
city.nearest(points[:2000], sites, **options)
start = time.perf_counter()
pairs = len(city.nearest(points, sites, **options))
print(json.dumps({{"s": time.perf_counter() - start, "pairs": pairs}}))
"""


def nearest() -> None:
    """The whole matrix would take 2 GB. Memory is the peak of the process, its result included."""
    asked = {
        "The nearest 3, driving to them": {"k": 3},
        "The nearest 3, driving from them": {"k": 3, "direction": "from"},
        "The nearest 3, with metres": {"k": 3, "metres": True},
        "All within 2 minutes": {"within_s": 120},
    }

    def rows() -> Iterator[list[str]]:
        for name in LARGE:
            gr.build_city(MAPS[name]).save(WORK / "nearest.city")
            for question, options in asked.items():
                run = apart(NEAREST.format(options=options))
                yield [name, question, f"{run['pairs']:,}", span(run["s"]), f"{run['gb']:.2f} GB"]

    table(
        "A million points against 500 sites, snapping included",
        ["City", "Sites of each point", "Pairs", "Time", "Peak memory"],
        rows(),
    )


def threads() -> None:
    """One thread and two take turns. Filling an array of that size shows what memory allows."""

    def using(count: int, work: Callable[[], object]) -> None:
        with patch.object(numba.config, "NUMBA_NUM_THREADS", count):
            work()

    def fill(shape: tuple[int, int]) -> None:
        parts = iter(np.array_split(np.empty(shape, np.float32), 12))
        in_threads(lambda: [part.fill(1) for part in parts], thread_count())

    def row(name: str, rows: int, columns: int | None) -> list[str]:
        city = gr.build_city(MAPS[name])
        count, rng = len(city.node_lonlat), np.random.default_rng(0)
        ends = rng.integers(count, size=rows), columns and rng.integers(count, size=columns)
        works = partial(city.node_times, *ends), partial(fill, (rows, columns or count))
        one, two, fill_one, fill_two = fastest(
            *(partial(using, n, work) for work in works for n in (1, 2)), rounds=30
        )
        size = f"{rows:,} × {columns or count:,}"
        return [
            name,
            size,
            span(one),
            span(two),
            f"{one / two:.2f}×",
            f"{fill_one / fill_two:.2f}×",
        ]

    table(
        "Threads",
        ["City", "Nodes", "One thread", "Two", "Gain", "Gain in only filling the result"],
        (row(name, *size) for name in LARGE for size in ((4000, None), (20_000, 2000))),
    )


def agreement() -> None:
    def rows() -> Iterator[list[str]]:
        for name, path in MAPS.items():
            city = gr.build_city(path, "car")
            lonlat = on_roads(city, 300)
            theirs = np.array([list(row) for row in osrm_table(name, lonlat)["durations"]], float)
            ours = city.travel_times(lonlat)
            both = np.isfinite(theirs + ours) & (theirs > 0)
            ours, theirs = ours[both], theirs[both]
            ratio = np.median(ours / theirs)
            far = (np.abs(ours / ratio - theirs) > np.maximum(0.25 * theirs, 60)).mean()
            yield [name, f"{np.corrcoef(ours, theirs)[0, 1]:.3f}", f"{ratio:.2f}", f"{far:.1%}"]

    table(
        "The car profile against OSRM's, 300 × 300 points",
        ["City", "Correlation", "Median ratio", "Off by over 25% and 60 s"],
        rows(),
    )


if __name__ == "__main__":
    main(nodes, points, small, metres, nearest, threads, agreement)
