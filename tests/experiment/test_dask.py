"""A Dask cluster's faults are told from a policy's."""

import warnings

import dask
import pytest
from distributed import LocalCluster

import georoute as gr

pytestmark = pytest.mark.slow

RULES = """
from names import FILE

class Reading:
    def redeploy(self, state):
        import opening
        opening.read(FILE)
"""


@pytest.fixture
def cluster(tmp_path):
    """It has no workers yet."""
    with LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=tmp_path / "dask",
        silence_logs=50,
    ) as cluster:
        yield cluster


def test_waiting_for_workers_is_said_and_nothing_else(scenario, cluster):
    said = []

    def start_a_worker(message, *where):
        said.append(str(message))
        cluster.scale(1)

    small_limit = {"distributed.admin.large-graph-warning-threshold": "1kB"}
    with dask.config.set(small_limit), warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.filterwarnings("ignore", "No weights were given|The map has 2 hospitals")
        warnings.showwarning = start_a_worker
        study = gr.run(scenario, scheduler=cluster.scheduler_address)
    assert len(said) == 1 and "has no workers" in said[0]
    assert study.calls.equals(gr.run(scenario).calls)


def test_a_policy_brings_its_modules_and_keeps_its_errors(scenario, cluster, tmp_path, monkeypatch):
    cluster.scale(1)
    cluster.wait_for_workers(1)
    (folder := tmp_path / "study").mkdir()
    monkeypatch.chdir(folder)
    (folder / "reading.py").write_text(RULES)
    (folder / "names.py").write_text("FILE = 'absent.csv'")
    (folder / "opening.py").write_text("def read(file): open(file)")
    scenario["policy"] = [{"redeploy": "reading:Reading"}]
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        gr.run(scenario, scheduler=cluster.scheduler_address)


def test_a_scheduler_that_is_lost(scenario, cluster):
    with (
        pytest.raises(gr.GeorouteError, match=r"scheduler at .* was lost"),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("always", ".*has no workers")
        warnings.showwarning = lambda *warning: cluster.close()
        gr.run(scenario, scheduler=cluster.scheduler_address)
