import pytest
from maps import at

import georoute as gr

FILE = """
class Far:
    def __init__(self, which=max):
        self.pick = {"far": max, "near": min}[which]

    def dispatch(self, state):
        for call in state.waiting[:1] if state.idle else []:
            yield self.pick(state.idle, key=lambda unit: state.times([unit], [call])[0, 0]), call
"""


def test_a_module_beside_the_scenario_runs_in_worker_processes_too(town_file, tmp_path):
    (tmp_path / "my_rules.py").write_text(FILE)
    policies = "".join(
        f'[[policy]]\nname = "{which}"\ndispatch = {{ rule = "my_rules:Far", which = "{which}" }}\n'
        for which in ("near", "far")
    )
    text = (
        f'city = "{town_file}"\ndays = 1\nreplications = 3\n[demand]\ncalls_per_day = 40\n'
        f"[fleet]\nambulances = 4\n[[policy]]\n{policies}"
    )
    (tmp_path / "study.toml").write_text(text)
    assert gr.run(tmp_path / "study.toml", workers=2).summary["verdict"].tolist() == [
        "baseline",
        "identical",
        "slower",
    ]


def rule(kind, orders):
    return {kind: type("Rogue", (), {kind: lambda self, state: orders(state)})}


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        (
            rule("dispatch", lambda s: [(s.units[0], call) for call in s.waiting]),
            r"unit A1 to call \d+, but the unit is",
        ),
        (
            rule("dispatch", lambda s: [(unit, s.waiting[0]) for unit in s.idle]),
            "same call is in an earlier order",
        ),
        (rule("dispatch", lambda s: [(0, 0)]), r"ordered \(0, 0\)"),
        (
            rule("redeploy", lambda s: [(unit, unit.home) for unit in s.units]),
            "but the unit is responding",
        ),
        (rule("redeploy", lambda s: [(s.idle[0], at(0, 0))]), r"state.area.place\(lon, lat\)"),
        (
            rule("redeploy", lambda s: [(s.idle[0], s.idle[0].home._replace(segment=10**6))]),
            "no road leads there",
        ),
        (rule("redeploy", lambda s: [(unit, s.units[0].home) for unit in s.idle]), "which is full"),
    ],
)
def test_an_illegal_order_stops_the_run_and_is_named(scenario, tmp_path, policy, cause):
    changes = {"policy": [{"name": "mine", **policy}], "fleet.station_capacity": 1}
    with pytest.raises(gr.GeorouteError, match=rf"Policy 'mine' \(Rogue\).*{cause}"):
        gr.run(scenario, tmp_path / "out", changes=changes)
    assert not (tmp_path / "out").exists()


def test_calls_that_a_policy_never_serves_are_reported(scenario):
    changes = {
        "policy": [rule("dispatch", lambda state: None)],
        "fleet.shift": [{"ambulances": 1, "start": "08:00", "hours": 8}],
    }
    with pytest.warns(gr.GeorouteWarning, match="were never dispatched"):
        study = gr.run(scenario, changes=changes)
    assert set(study.calls["status"]) == {"never dispatched"} and "reached none" in study.finding
