"""The simulator and its policies, against one SciPy Dijkstra on the same city."""

import statistics
from functools import partial
from itertools import chain
from typing import Any

from common import MAPS, ROOT, against, apart, fastest, main, seconds, span, table

# isort: split
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import dijkstra

import georoute as gr
from georoute.papers import lee
from georoute.scenario.draft import Draft
from georoute.scenario.model import Model
from georoute.scenario.variants import plan_study

REFERENCE = ROOT / "scenarios/reference.toml"
_SOURCES = 200  # of single Dijkstras in a round, which then lasts about as long as a run
FLEETS = 12, 50, 200, 500
POLICIES = [
    {},
    {"dispatch": "auction", "redeploy": "k-medoids"},
    {"dispatch": "auction", "redeploy": "balanced"},
]


def model_of(scenario: Any, changes: dict[str, Any]) -> Model:
    return plan_study(Draft.read(scenario).changed(changes)).variants[0].model


def per_call(model: Model, city: gr.City, rounds: int) -> list[list[str]]:
    """Whole runs: drawing the calls, simulating, and making the table of results."""
    graph, count = city.to_scipy(), len(model.calls(0))
    sources = range(0, graph.shape[0], graph.shape[0] // _SOURCES)[:_SOURCES]
    runs = [partial(model.run, policy, 0) for policy in range(len(model.policies))]
    peer, *took = fastest(
        lambda: [dijkstra(graph, indices=source) for source in sources], *runs, rounds=rounds
    )
    return [
        [
            policy.name,
            span(each / count),
            f"{count / each:,.0f}",
            f"1/{peer / _SOURCES / (each / count):.1f} of {span(peer / _SOURCES)}",
        ]
        for policy, each in zip(model.policies, took, strict=True)
    ]


def calls() -> None:
    headings = ["Policy", "One call", "Calls a second", "In SciPy Dijkstras"]
    table(
        "The reference scenario",
        headings,
        per_call(model_of(REFERENCE, {"policy": POLICIES}), gr.example_city(), 12),
    )


def large() -> None:
    """Each unit meets 13 calls a day. A run has about 2,000 calls, or half a day's."""
    city = gr.build_city(MAPS["Porto"])
    hospitals = [
        {"lon": lon, "lat": lat}
        for lon, lat in np.random.default_rng(0).choice(city.node_lonlat, 12).tolist()
    ]

    def rows(units: int) -> list[list[str]]:
        changes = {
            "city": city,
            "hospitals.sites": hospitals,
            "fleet.ambulances": units,
            "demand.calls_per_day": 13 * units,
            "days": max(150 / units, 0.5),
            "policy": POLICIES,
        }
        return [[str(units), *row] for row in per_call(model_of(REFERENCE, changes), city, 8)]

    table(
        "Fleets on Porto",
        ["Units", "Policy", "One call", "Calls a second", "In SciPy Dijkstras"],
        chain.from_iterable(map(rows, FLEETS)),
    )


def growth() -> None:
    short, long = (model_of(REFERENCE, {"days": days}) for days in (28, 280))
    once, tenfold = fastest(partial(short.run, 0, 0), partial(long.run, 0, 0), rounds=3)
    overloaded = model_of(
        lee.scenario("fast", "uniform", 1, 1), {"fleet.ambulances": 2, "service.transport_share": 1}
    )
    crowded = seconds(partial(overloaded.run, 3, 0))
    script = (
        "import georoute as gr; gr.run({!r}, changes={{'replications': {}, 'policy': [{{}}]}}, "
        "workers=1)"
    )
    few, many = (apart(script.format(str(REFERENCE), count))["gb"] for count in (5, 100))
    rows = [
        ["280 days against 28", f"{tenfold / once:.1f}× the time"],
        ["100 replications against 5", f"{many:.2f} GB against {few:.2f} GB"],
        [
            (
                "Lee's parallel-centrality, 12,500 calls, "
                f"{overloaded.run(3, 0).totals.waiting_at_end:,.0f} waiting at the end"
            ),
            span(crowded),
        ],
    ]
    table("Growth", ["Case", "Result"], rows)


def decisions() -> None:
    """Each rule is timed inside a real run, whenever nearly the whole fleet is idle."""
    rules = (
        "euclidean-cvt",
        "network-cvt",
        "k-medoids",
        "voronoi",
        "dmexclp",
        "compliance-table",
        "double-standard",
        "balanced",
    )
    model = model_of(
        REFERENCE,
        {
            "days": 7,
            "demand.calls_per_day": 40,
            "policy": [{"name": rule, "redeploy": rule} for rule in rules],
        },
    )
    graph = gr.example_city().to_scipy()

    def row(index: int) -> list[str]:
        maker, took = model.policies[index].redeploy.maker, []
        decide = maker.redeploy  # type: ignore[attr-defined]

        def timed(rule: Any, state: Any) -> list[Any]:
            orders: list[Any] = []
            took.append((len(state.idle), seconds(lambda: orders.extend(decide(rule, state)))))
            return orders

        maker.redeploy = timed  # type: ignore[attr-defined]
        model.run(index, 0)
        maker.redeploy = decide  # type: ignore[attr-defined]
        median = statistics.median(each for idle, each in took if idle == 12)
        return [
            rules[index],
            span(median),
            f"{median / fastest(lambda: dijkstra(graph, indices=0), rounds=20)[0]:.2f}",
        ]

    table(
        "One redeployment decision for 12 idle units",
        ["Rule", "Median", "In SciPy Dijkstras"],
        map(row, range(len(rules))),
    )


def auction() -> None:
    rng = np.random.default_rng(0)
    costs = {
        "random": rng.random((100, 100)),
        "three values": rng.integers(3, size=(100, 100)),
        "all equal": np.ones((100, 100)),
        "i × j": np.outer(range(100), range(100)),
    }

    def row(name: str) -> list[str]:
        ours, theirs = fastest(
            lambda: gr.assign(costs[name]), lambda: linear_sum_assignment(costs[name]), rounds=30
        )
        agents = gr.distributed_auction(costs[name])
        return [
            name,
            span(ours),
            against(ours, theirs),
            f"{agents.rounds:,} rounds, {agents.messages:,} messages",
        ]

    table("Assignment, 100 × 100", ["Costs", "Auction", "SciPy", "Distributed"], map(row, costs))


if __name__ == "__main__":
    main(calls, large, growth, decisions, auction)
