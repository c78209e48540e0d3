"""k-medoids beside FasterPAM and scikit-learn-extra; siting and reachability on Porto."""

import json
import os
import time
from typing import Any

from common import DATA, MAPS, WORK, against, apart, fastest, main, seconds, span, table
from peer_valhalla import located, valhalla_on

# isort: split
import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra

import georoute as gr

_EXTRA = """
import json, time, numpy as np
from sklearn_extra.cluster import KMedoids
found = []
for name, matrix in np.load("pmed.npz").items():
    start = time.perf_counter()
    k = int(name.split("-")[1])
    model = KMedoids(k, metric="precomputed", method="{}", init="{}", random_state=0).fit(matrix)
    found.append([float(model.inertia_), time.perf_counter() - start])
print(json.dumps({{"found": found}}))
"""


def or_library() -> list[tuple[Any, int, int]]:
    problems = []
    for name, optimum in (
        line.split() for line in (DATA / "pmed/optima.txt").read_text().splitlines()
    ):
        (nodes, _, p), *edges = np.loadtxt(DATA / f"pmed/{name}.txt", dtype=int)
        lengths = np.zeros((nodes, nodes))
        for a, b, length in edges:
            lengths[a - 1, b - 1] = lengths[b - 1, a - 1] = length
        problems.append((dijkstra(lengths), int(p), int(optimum)))
    return problems


def medoids() -> None:
    import kmedoids

    problems, ours, theirs = or_library(), [], []
    gr.k_medoids(*problems[1][:2])
    for matrix, p, _ in problems:
        start = time.perf_counter()
        ours.append((gr.k_medoids(matrix, p).cost, time.perf_counter() - start))
        start, losses = time.perf_counter(), []
        while not losses or time.perf_counter() - start < ours[-1][1]:
            losses.append(kmedoids.fasterpam(matrix, p, random_state=len(losses), n_cpu=1).loss)
        theirs.append((min(losses), time.perf_counter() - start))
    results: dict[str, Any] = {"georoute": ours, "FasterPAM, restarted for as long": theirs}
    if python := os.environ.get("SKLEARN_EXTRA_PYTHON"):
        np.savez(
            WORK / "pmed.npz", **{f"{i}-{p}": matrix for i, (matrix, p, _) in enumerate(problems)}
        )
        for method, init in (("alternate", "heuristic"), ("pam", "build")):
            results[f"scikit-learn-extra, {method}"] = apart(
                _EXTRA.format(method, init), python=python
            )["found"]

    def row(name: str) -> list[object]:
        cost, took = np.array(results[name]).T
        gap = cost / [optimum for *_, optimum in problems] - 1
        return [
            name,
            (gap < 1e-9).sum(),
            f"{gap.mean():.3%}",
            f"{gap.max():.2%}",
            span(took.sum()),
            span(took.max()),
        ]

    table(
        "The 20 OR-Library p-median graphs",
        ["Solver", "Optimal", "Mean gap", "Worst gap", "In all", "Slowest"],
        map(row, results),
    )


def porto() -> None:
    script = f"""
import json, time, georoute as gr
city = gr.build_city({str(MAPS["Porto"])!r})
gr.choose_sites(gr.example_city(), k=3)
start = time.perf_counter()
summary = gr.choose_sites(city, k=30).summary
print(json.dumps(summary | {{"s": time.perf_counter() - start}}))
"""
    graph = gr.build_city(MAPS["Porto"]).to_scipy()
    found, (one,) = apart(script), fastest(lambda: dijkstra(graph, indices=0))
    row = [
        span(found["s"]),
        f"{found['s'] / one:,.0f}",
        f"{found['gb']:.2f} GB",
        f"{found['gap']:.2%}",
        f"{found['aggregation_error']:.2%}",
    ]
    table(
        "30 sites on Porto",
        ["Time", "In SciPy Dijkstras", "Peak memory", "Gap", "Error from aggregation"],
        [row],
    )


def bands() -> None:
    minutes = [4, 8, 12]

    def row(name: str, count: int, each: bool) -> list[object]:
        city, rng, actor = (
            gr.build_city(MAPS[name]),
            np.random.default_rng(0),
            valhalla_on(MAPS[name]),
        )
        sites, graph = rng.choice(city.node_lonlat, count), city.to_scipy()
        if count == 1:  # where there is the most to reach
            sites = city.snap([np.median(city.node_lonlat, axis=0)]).get_coordinates().to_numpy()
        request = {"costing": "auto", "contours": [{"time": m} for m in minutes], "polygons": True}

        def ours() -> object:
            return gr.isochrones(city, sites, minutes, each=each)

        def theirs() -> None:
            for some in sites[:, None] if each else [sites]:
                actor.isochrone(json.dumps(request | {"locations": located(*some)}))

        gr.isochrones(gr.example_city(), [(-71.25, -29.91)])  # loads the kernels
        first = seconds(ours)
        took, peer, one = fastest(
            ours, theirs, lambda: dijkstra(graph, indices=0), rounds=2 if each else 7
        )
        edges = city.to_geodataframes()[1]
        lines = edges.geometry.sample(20_000, replace=True, weights=edges["length"], random_state=0)
        points = lines.interpolate(rng.random(20_000), normalized=True).get_coordinates().to_numpy()
        points = points[city.snap(points)["off_road_m"] < 100]  # the bands' margin
        routed = city.travel_times(sites, points)
        agree = min(
            np.mean(
                shapely.contains_xy(b.geometry, points)
                == ((routed[b.site] if each else routed[0]) <= 60 * b.minutes)
            )
            for b in ours().itertuples()
        )
        label = f"{count}, each" if each else count
        return [
            name,
            label,
            span(first),
            span(took),
            against(took, peer),
            f"{took / one:,.1f}",
            f"{agree:.2%}",
        ]

    table(
        "Bands of 4, 8 and 12 minutes",
        [
            "City",
            "Sites",
            "First call",
            "Later calls",
            "Valhalla",
            "In SciPy Dijkstras",
            "Road points in the right band",
        ],
        map(
            row,
            ("Porto", "Porto", "Manhattan", "Andorra"),
            (1, 100, 1, 1),
            (False, True, False, False),
        ),
    )


if __name__ == "__main__":
    main(medoids, porto, bands)
