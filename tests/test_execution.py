"""However and in however many goes a study runs, its results are the same."""

import hashlib
import json
import os
import signal
import subprocess
import time

import pytest
from distributed import LocalCluster

import georoute as gr

POLICIES = [{}, {"dispatch": "auction", "redeploy": "balanced"}]


@pytest.fixture
def scenario(scenario):
    return scenario | {"policy": POLICIES, "replications": 5, "sweep": {"fleet.ambulances": [3, 5]}}


def same(study, other):
    return study.calls.equals(other.calls) and study.data["policies"] == other.data["policies"]


def test_any_number_of_processes(scenario):
    assert same(gr.run(scenario, workers=1), gr.run(scenario, workers=3))


def test_a_dask_cluster_that_loses_a_worker(scenario, tmp_path):
    killed = []

    def kill_one(done, total):
        if done == 3:
            killed.append(next(iter(cluster.workers.values())).pid)
            os.kill(killed[0], signal.SIGKILL)

    # The workers get a cache of their own, and the city is in no file that they could read.
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": tmp_path,
        "silence_logs": 50,
    }
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        env={"GEOROUTE_CACHE": str(tmp_path / "theirs")},
        **options,
    ) as cluster:
        remote = gr.run(scenario, scheduler=cluster.scheduler_address, progress=kill_one)
    assert killed and same(remote, gr.run(scenario, workers=1))


def interrupt(scenario, out, after):
    def stop(done, total):
        if done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gr.run(scenario, out, workers=1, progress=stop)


def test_an_interrupted_study_resumes_and_redoes_only_a_damaged_run(scenario, tmp_path):
    interrupt(scenario, out := tmp_path / "out", 7)
    with pytest.raises(gr.GeorouteError, match="interrupted"):
        gr.load_results(out)
    damaged = next(out.rglob("*.run"))
    damaged.write_bytes(damaged.read_bytes()[:500])
    done = []
    resumed = gr.run(scenario, out, progress=lambda count, total: done.append(count))
    assert done == list(range(6, 21)) and same(resumed, gr.run(scenario))
    assert {file.name for file in out.iterdir()} == {
        "summary.json",
        "calls.parquet",
        "maps.json.gz",
        "report.html",
    }


def test_changed_inputs_are_not_mixed_in(scenario, tmp_path):
    (weights := tmp_path / "weights.csv").write_text("lon,lat\n10.01,50.01\n")
    scenario["demand"]["weights"] = weights
    interrupt(scenario, out := tmp_path / "out", 3)
    weights.write_text("lon,lat\n10.02,50.01\n")
    with pytest.raises(
        gr.GeorouteError, match=r"3 finished runs.*demand.weights changed.*--restart"
    ):
        gr.run(scenario, out)
    assert len(list(out.rglob("*.run"))) == 3
    assert same(gr.run(scenario, out, restart=True), gr.run(scenario))


def test_a_killed_command_resumes(command, cli, town_file, tmp_path):
    (tmp_path / "s.toml").write_text(
        f'city = "{town_file}"\nreplications = 12\n[demand]\ncalls_per_day = 80\n[fleet]\n'
        "ambulances = 4\n"
    )
    with subprocess.Popen(
        [*command, "run", "s.toml", "--out", "out", "--workers", "1"], stderr=subprocess.DEVNULL
    ) as process:
        while len(list(tmp_path.rglob("*.run"))) < 2 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert not (tmp_path / "out" / "summary.json").exists()
    resumed = cli("run", "s.toml", "--out", "out", "--json")
    assert (
        "Runs: 0 of" not in resumed.err
        and resumed.json["policies"] == gr.run("s.toml").data["policies"]
    )


def test_a_sweep_equals_its_scenarios_run_apart_and_shares_their_common_runs(scenario):
    totals = []
    sweep = {"policy.2.redeploy.price": [0.5, 5.0]}
    study = gr.run(scenario | {"sweep": sweep}, progress=lambda done, total: totals.append(total))
    apart = gr.run(scenario, changes={"sweep": None, "policy.2.redeploy.price": 5.0})
    assert totals[0] == 15 and study.summary["policy.2.redeploy.price"].tolist() == [0.5, 0.5, 5, 5]
    assert (
        study.summary["mean_response_s"][2:].tolist() == apart.summary["mean_response_s"].tolist()
    )


def test_results_record_versions_seeds_and_hashes(scenario, town_file, tmp_path):
    gr.run(
        scenario, tmp_path, changes={"city": town_file, "seed": 7, "sweep": None, "replications": 1}
    )
    data = json.loads((tmp_path / "summary.json").read_text())
    assert (data["format_version"], data["versions"]["georoute"], data["variants"][0]["seed"]) == (
        1,
        gr.__version__,
        7,
    )
    assert (
        data["variants"][0]["inputs"]["city"]["sha256"]
        == hashlib.sha256(town_file.read_bytes()).hexdigest()
    )
