"""What `optimize` finds: against enumeration, against plans by hand, and for a fitted service.

Name the parts to run: enumeration, by_hand, san_francisco. The last takes the fitted scenario from
$GEOROUTE_FITTED, and otherwise fits it first. All figures are from a seed that no search has seen.
"""

import os
import time
from itertools import combinations_with_replacement, product

os.environ.setdefault("NUMBA_NUM_THREADS", "2")

from common import DATA, ROOT, WORK, main, table

import georoute as gr
from georoute.papers.common import lattice, sites_at

CURVE = [7, 6, 5, 4.5, 4, 4.5, 6, 8.5, 11, 13, 14, 14, 13.5, 13, 13, 12.5, 12.5, 13, 13, 13, 12, 11]
CURVE += [9.5, 8]
TUNING, REPORTING = 1000, 2000  # seeds
WORKERS = int(os.environ.get("WORKERS", 2))


def result(scenario, seed, **changes):
    study = gr.run(scenario, changes={"seed": seed, **changes}, workers=WORKERS)
    return study.data["policies"][0]


def best_of(scenario, fleets, **size):
    """By the tuning seed: all on a few calls, and then the best fifth on five times as many."""
    for factor in (1, 5):
        changes = {"seed": TUNING, "days": size["days"], "replications": factor * size["runs"]}
        study = gr.run(scenario, changes=changes, sweep={"fleet": fleets}, workers=WORKERS)
        shares = [row["on_time_share"] for row in study.data["policies"]]
        ranked = sorted(range(len(fleets)), key=lambda i: -shares[i])
        fleets = [fleets[i] for i in ranked[: max(len(fleets) // 5, 3)]]
    return fleets[0]


def enumeration():
    """A city of 9 by 9 km. Today, all units are at the station in its corner."""
    places = sites_at([(0, 0), (2, 3), (6, 2), (4, 6), (7, 7)])
    stations = [site | {"name": name} for site, name in zip(places, "ABCDE", strict=True)]
    starts = ["06:00", "09:00", "12:00"]

    def unit(station, start="00:00", hours=24):
        return {"ambulances": 1, "start": start, "hours": hours, "station": station}

    def always(count, names="ABCDE"):
        return [list(map(unit, own)) for own in combinations_with_replacement(names, count)]

    halves = [unit(name, start, 12) for name, start in product("BCD", starts)]
    days = [list(pair) for pair in combinations_with_replacement(halves, 2)]
    with_days = always(2, "BCD") + [a + b for a, b in product(always(1, "BCD"), days)]
    daily = {
        "starts": starts,
        "hours": 12,
        "days": ["mon", "tue", "wed", "thu", "fri", "sat", "sun"],
    }
    cases = {
        "3 units round the clock, light load": (20, stations, always(3), []),
        "4 units round the clock, heavy load": (60, stations, always(4), []),
        "336 hours, with shifts of 12": (18, stations[1:4], with_days, [daily]),
    }

    def rows():
        for name, (calls, sites, plans, shifts) in cases.items():
            fleets = [{"stations": sites, "shift": plan} for plan in plans]
            scenario = {
                "city": lattice(9, 75),
                "days": 70,
                "demand": {"calls_per_day": calls, "by_hour": CURVE},
                "fleet": fleets[0],
                "hospitals": {"sites": sites_at([(4, 4)])},
                "optimize": {"shift": shifts},
            }
            best = best_of(scenario, fleets, days=7 * (1000 // calls), runs=1)
            found = gr.optimize(scenario, WORK / "small", workers=WORKERS)
            size = {"days": 7 * (2000 // calls), "replications": 10}
            ours = result(found, REPORTING, **size)["on_time_share"]
            theirs = result(scenario, REPORTING, fleet=best, **size)["on_time_share"]
            gaps = f"{ours / theirs - 1:+.2%}", f"{(1 - ours) / (1 - theirs) - 1:+.2%}"
            yield name, len(plans), f"{theirs:.2%}", f"{ours:.2%}", *gaps

    headings = ["Case", "Plans", "Enumeration", "optimize", "Calls on time", "Late calls"]
    table("Calls on time, against the best of all plans", headings, rows())


def by_hand():
    """The hand plan is the best of 24 day shifts by simulation, each with optimised stations."""
    scenario = {
        "city": "example",
        "demand": {"calls_per_day": 160, "by_hour": CURVE},
        "fleet": {"ambulances": 12},
    }
    fleets = [
        {
            "ambulances": always,
            "shift": [{"ambulances": (12 - always) * 24 // hours, "start": start, "hours": hours}],
        }
        for always, hours in ((11, 12), (10, 12), (9, 12), (8, 12), (10, 16), (8, 16))
        for start in ("07:00", "08:00", "09:00", "10:00")
    ]
    hand = scenario | {"fleet": best_of(scenario, fleets, days=28, runs=3)}
    (shift,) = hand["fleet"]["shift"]
    words = "{} round the clock, {ambulances} from {start} for {hours} h".format(
        hand["fleet"]["ambulances"], **shift
    )
    start = time.perf_counter()
    found = gr.optimize(hand, WORK / "plan", workers=WORKERS)
    seconds = time.perf_counter() - start
    plans = {
        "12 round the clock": (scenario, "home"),
        f"By hand: {words}": (hand, "home"),
        "The same, at the posts of `static`": (hand, "static"),
        "`optimize`": (found, "home"),
    }
    rows = {
        name: result(plan, REPORTING, replications=30, policy=[{"redeploy": rule}])
        for name, (plan, rule) in plans.items()
    }
    late = 1 - rows[f"By hand: {words}"]["on_time_share"]
    table(
        f"The example city with a daily curve; optimize took {seconds:.0f} s on {WORKERS} workers",
        ["Plan", "Unit-hours", "On time", "Late calls", "Mean", "90% within", "Worst-served tenth"],
        (
            (
                name,
                f"{row['unit_hours_per_week']:,.0f}",
                f"{row['on_time_share']:.1%}",
                f"{(1 - row['on_time_share']) / late - 1:+.1%}",
                *(
                    f"{row[k]:.0f} s"
                    for k in ("mean_response_s", "p90_response_s", "worst_tenth_response_s")
                ),
            )
            for name, row in rows.items()
        ),
    )


def san_francisco():
    folder = DATA / "san-francisco"
    scenario = os.environ.get("GEOROUTE_FITTED") or gr.fit(
        folder / "roads.osm.pbf",
        folder / "full-log.csv",
        WORK / "fitted",
        stations=folder / "stations.csv",
        hospitals=ROOT / "scenarios/san-francisco-hospitals.csv",
        where="Unit Type=MEDIC|PRIVATE",
        priority="Final Priority",
        district="Battalion",
    )
    start = time.perf_counter()
    found = gr.optimize(scenario, WORK / "san-francisco", workers=WORKERS)
    table(
        f"The fitted San Francisco, in {time.perf_counter() - start:.0f} s on {WORKERS} workers",
        ["Plan", "Unit-hours", "Most on duty", "On time", "Mean"],
        (
            (
                name,
                f"{own['unit_hours_per_week']:,.0f}",
                own["most_on_duty"],
                f"{own['on_time_share']['value']:.1%}",
                f"{own['mean_response_s']:.0f} s",
            )
            for name in ("today", "plan")
            for own in [found.data[name]]
        ),
    )
    print("", found.finding, *found.data["cautions"], sep="\n")


if __name__ == "__main__":
    main(enumeration, by_hand, san_francisco)
