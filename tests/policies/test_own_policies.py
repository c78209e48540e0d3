"""Users' own rules: loading them, sending them to workers, and their mistakes."""

import importlib
import sys
import threading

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


@pytest.mark.slow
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


RULES = """
import choice
from tools.timing import seconds

class Mine:
    def dispatch(self, state):
        from late import first
        for call in first(state.waiting) if state.idle else []:
            yield choice.pick()(state.idle, key=lambda unit: seconds(state, unit, call)), call
"""


def with_modules(folder, town_file, pick, name="rules:Mine"):
    """A scenario whose rule imports a module, a package, and one more module only when it runs."""
    files = {
        "rules.py": RULES,
        "choice.py": f"import functools\n@functools.cache\ndef pick(): return {pick}",
        "late.py": "def first(calls): return calls[:1]",
        "tools/timing.py": "def seconds(state, unit, call): return state.times([unit], [call])[0]",
        "study.toml": f'city = "{town_file}"\ndays = 1\nreplications = 3\n'
        "demand = { calls_per_day = 40 }\nfleet = { ambulances = 4 }\n"
        f'[[policy]]\n[[policy]]\ndispatch = "{name}"\n',
    }
    for path, text in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text)
    return folder / "study.toml"


def verdict(scenario, **options):
    return gr.run(scenario, **options).summary["verdict"][1]


@pytest.mark.slow
def test_imported_modules_are_read_afresh_and_travel_to_workers(town_file, tmp_path):
    assert verdict(with_modules(tmp_path, town_file, "max")) == "slower"
    assert verdict(with_modules(tmp_path, town_file, "min"), workers=2) == "identical"
    assert verdict(with_modules(tmp_path / "v1.2", town_file, "max", "rules.py:Mine")) == "slower"


def test_a_namesake_that_the_program_imported_is_not_taken(town_file, tmp_path, monkeypatch):
    with_modules(tmp_path / "other", town_file, "min")
    monkeypatch.syspath_prepend(tmp_path / "other")
    for name in ("rules", "choice"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    theirs = importlib.import_module("rules")
    assert verdict(with_modules(tmp_path / "study", town_file, "max")) == "slower"
    assert sys.modules.pop("rules") is theirs and sys.modules.pop("choice").pick() is min


@pytest.mark.slow
def test_workers_run_a_class_as_it_is_in_memory(scenario, tmp_path, monkeypatch):
    (tmp_path / "changed_rules.py").write_text(FILE)
    monkeypatch.syspath_prepend(tmp_path)
    far = importlib.import_module("changed_rules").Far
    far.__init__ = lambda self, which: setattr(self, "pick", min)
    policies = [{"dispatch": {"rule": far, "which": "far"}}, {}]
    assert verdict(scenario | {"policy": policies}, workers=2) == "identical"


def test_a_rule_that_cannot_travel_stays_in_this_process(scenario, monkeypatch):
    lock = threading.Lock()
    scenario["policy"] = [{}, rule("redeploy", lambda state: [] if lock else None)]
    with pytest.raises(gr.GeorouteError, match=r"cannot be sent.*--workers 1"):
        gr.run(scenario, workers=2)
    monkeypatch.setattr("georoute.experiment.runner._WORTH_A_PROCESS", 1)
    assert gr.run(scenario).calls.equals(gr.run(scenario, workers=1).calls)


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
