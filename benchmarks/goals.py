"""The goals of `balanced`, and how much of their gain a posting plan keeps.

Name the parts to run: goals, als, posting. The constants were tuned on seed 1000; this uses seed 1.
"""

import os

os.environ.setdefault("NUMBA_NUM_THREADS", str(os.cpu_count()))  # nothing here is timed

from common import ROOT, WORK, main, table
from rivals import signed

import georoute as gr
from georoute.experiment.runner import Runner
from georoute.planning.posting import posting_plan
from georoute.report.posting import write_posting_plan
from georoute.scenario.draft import Draft
from georoute.scenario.variants import plan_study

CASES = {
    "Reference scenario": ("reference", {}),
    "Edmonton": ("edmonton", {"fleet.stations": "optimize"}),
    "Porto Alegre": ("porto-alegre", {}),
}
GOALS = ("mean", "on-time", "fair")
BASELINE = {"name": "nearest + home"}


def policy(name, **rule):
    return {"name": name, "dispatch": "auction", "redeploy": rule}


def balanced(goal):
    return policy(goal, rule="balanced", goal=goal)


def results(scenario, changes, policies):
    changes = changes | {"policy": [BASELINE, *policies], "split_gain": False}
    return gr.run(ROOT / f"scenarios/{scenario}.toml", changes=changes).data["policies"]


def late(row):
    return 1 - row["on_time_share"]


def against(base, row):
    """The mean, the late calls and the worst-served tenth."""
    tenth = "worst_tenth_response_s"
    return (
        signed(row["response_change_share"]),
        signed(late(row) / late(base) - 1),
        signed(row[tenth] / base[tenth] - 1),
    )


def goals():
    def rows():
        for title, case in CASES.items():
            base, *others = results(*case, map(balanced, GOALS))
            for row in others:
                yield title, f"`{row['name']}`", *against(base, row), f"{row['km_ratio']:.2f}×"

    headings = ["Case", "Goal", "Mean", "Late calls", "Worst-served tenth", "km"]
    table("auction + balanced against nearest + home", headings, rows())


def als():
    urgent = {"name": "urgent", "share": 0.3, "needs_als": True}
    changes = {"fleet.bls": 8, "priority": [urgent, {"name": "routine", "target_min": 15}]}
    static = policy("static", rule="static")
    base, *others = results("reference", changes, [static, *map(balanced, GOALS)])

    def cells(row):
        for before, after in zip(base["by_priority"], row["by_priority"], strict=True):
            margin = (after["response_change_high_s"] - after["response_change_low_s"]) / 2
            share = after["response_change_s"] / before["mean_response_s"]
            yield f"{signed(share)} ± {100 * margin / before['mean_response_s']:.1f}"
            yield signed(late(after) / late(before) - 1)

    headings = ["Rule or goal", "Urgent: mean", "Late", "Routine: mean", "Late"]
    rows = ((f"`{row['name']}`", *cells(row)) for row in others)
    table("The reference scenario with 4 ALS and 8 BLS units", headings, rows)


def posting():
    """The plan is written to its file, and that file is simulated."""

    def rows():
        for title, (scenario, changes) in CASES.items():
            for goal in ("mean", "fair"):
                own = changes | {"policy": [balanced(goal)], "seed": 1000}
                draft = Draft.read(ROOT / f"scenarios/{scenario}.toml").changed(own)
                with Runner() as runner:
                    plan = posting_plan(plan_study(draft).variants[0].model, runner)
                file = write_posting_plan(plan, WORK, title)[1]
                by_hand = policy("plan", rule="compliance-table", table=str(file))
                nested = policy("nested", rule="compliance-table")
                base, best, ours, usual = results(
                    scenario, changes, [balanced(goal), by_hand, nested]
                )
                kept = [
                    row["response_change_s"] / best["response_change_s"] for row in (ours, usual)
                ]
                of_late = (late(base) - late(ours)) / (late(base) - late(best))
                yield (
                    *(title, f"`{goal}`", len(plan.posts), f"{kept[0]:.0%}", f"{of_late:.0%}"),
                    *(against(base, ours)[2], f"{ours['km_ratio']:.2f}×", f"{kept[1]:.0%}"),
                )

    headings = ["Case", "Goal", "Posts", "Kept of the mean", "Of late calls", "Worst-served tenth"]
    table("Posting plans", [*headings, "km", "Kept by `compliance-table`"], rows())


if __name__ == "__main__":
    main(goals, als, posting)
