"""The one runner: its workers stay, its store spares work, and neither moves a result."""

import os
from dataclasses import dataclass

import psutil
import pytest

import georoute as gr
from georoute.experiment.arms import Arm
from georoute.experiment.runner import Runner
from georoute.experiment.store import Store
from georoute.experiment.workers.tasks import Task
from georoute.scenario.draft import Draft
from georoute.scenario.variants import plan_study


@dataclass
class Where:
    def run(self, number):
        return [number, os.getpid()]


def model_of(scenario, **changes):
    return plan_study(Draft.read(scenario | changes)).variants[0].model


def made_by(runner, arms):
    steps = []
    runs = runner.evaluate(arms, lambda done, total: steps.append(done))
    return len(steps) - 1, [[run.calls.to_pandas() for run in each] for each in runs]


@pytest.mark.slow
def test_workers_take_up_other_models_and_searches_and_then_end(scenario):
    helpers = set()
    with Runner(workers=2) as runner:
        for seed, as_log in ((1, False), (2, True)):
            model = model_of(scenario, seed=seed)
            (tables,) = made_by(runner, Arm.all_of(model, 2, as_log))[1]
            for replication, table in enumerate(tables):
                assert table.equals(model.run(0, replication, as_log).calls.to_pandas())
            tasks = [Task(f"{seed}{i:031}", Where, (i,), 0) for i in range(3)]
            numbers, places = zip(*runner.search(tasks, lambda *_: None), strict=True)
            assert numbers == (0, 1, 2)
            helpers |= set(places) - {os.getpid()}
    (helper,) = helpers
    assert not psutil.pid_exists(helper)


def test_only_what_the_store_lacks_is_run(scenario, tmp_path):
    twins = [{"name": "a"}, {"name": "b"}, {"redeploy": "stay"}]
    model = model_of(scenario, policy=twins)
    with Runner(1, store=Store(tmp_path)) as runner:
        count, first = made_by(runner, Arm.all_of(model, 2))
        assert count == 4 and first[0][1].equals(first[1][1])
        assert made_by(runner, Arm.all_of(model, 3))[0] == 2
        assert made_by(runner, Arm.all_of(model_of(scenario, seed=5), 1))[0] == 1
    damaged = tmp_path / f"{Arm.all_of(model, 1)[0].tasks[0].key}.run"
    damaged.write_bytes(damaged.read_bytes()[:-20])
    with Runner(1, store=Store(tmp_path)) as runner:
        count, again = made_by(runner, Arm.all_of(model_of(scenario, policy=twins), 2))
    assert count == 1 and again[0][0].equals(first[0][0])


@pytest.mark.slow
def test_a_fit_and_a_validation_do_not_depend_on_the_workers(scenario, town, tmp_path, monkeypatch):
    monkeypatch.setattr("georoute.planning.fitting.search._MOST_RUNS", 2)
    monkeypatch.setattr("georoute.planning.fitting.search._MOST_ALTERNATIVES", 1)
    log = gr.simulate_log(scenario | {"days": 3})
    fits = [gr.fit(town, log, tmp_path / str(n), redeploy="home", workers=n) for n in (1, 2)]
    assert fits[0].scenario.read_text() == fits[1].scenario.read_text()
    assert not list(tmp_path.rglob("*.run"))
    checks = [found.own_log.validation for found in fits]
    assert len(checks[0]) and checks[0].equals(checks[1])
