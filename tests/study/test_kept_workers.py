"""Workers that stay on for further runs."""

import psutil
import pytest

from georoute.scenario.draft import Draft
from georoute.scenario.variants import plan_study
from georoute.study.workers import sharing
from georoute.study.workers.processes import Processes


@pytest.mark.slow
def test_they_take_up_other_models_and_then_end(scenario, monkeypatch):
    started = []

    class Watched(Processes):
        def submit(self, *run_id):
            future = super().submit(*run_id)
            started.extend((self._round, pid) for pid in self._pool._processes)
            return future

    monkeypatch.setattr(sharing, "Processes", Watched)
    run_ids = [sharing.RunId(0, 0, replication) for replication in range(2)]
    with sharing.keeping_workers():
        for seed, workers in ((1, 2), (2, None)):
            model = plan_study(Draft.read(scenario | {"seed": seed})).variants[0].model
            runs = dict(sharing.share_runs(lambda _, own=model: own, run_ids, 0, workers))
            for each in run_ids:
                here = model.run(*each[1:])
                assert runs[each].calls.to_pandas().equals(here.calls.to_pandas())
    (first, pid), (second, same) = started
    assert (first + 1, pid) == (second, same)
    assert not psutil.pid_exists(pid)
