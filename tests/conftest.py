import gc
import json
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from maps import plain_profile, town_osm
from repository import ROOT

import georoute as gr
from georoute.cli import main
from georoute.experiment import runner

settings.register_profile(
    "kernels",
    deadline=None,
    derandomize=not os.environ.get("FUZZ"),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("kernels")


def pytest_collection_finish():
    """Or the collector would go through every library and test again and again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000, 2, 2)


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["GEOROUTE_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session", autouse=True)
def few_workers():
    """The tests fill the cores already, so a study starts workers only on request."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner, "_WORTH_A_PROCESS", 1e12)
        yield


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("GEOROUTE_DATA") or ROOT.parent / "shared" / "data")
    if not (folder / "pmed").is_dir():
        pytest.skip("the real data is absent; set GEOROUTE_DATA to its folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def town_file(tmp_path_factory):
    return town_osm().write(tmp_path_factory.mktemp("town") / "town.osm")


@pytest.fixture(scope="session")
def town(town_file):
    return gr.build_city(town_file)


@pytest.fixture(scope="session")
def example():
    return gr.example_city()


@pytest.fixture
def build(tmp_path):
    """Makes a city of a drawn map, without delays at junctions."""
    return lambda osm: gr.build_city(osm.write(tmp_path / "map.osm"), plain_profile(tmp_path))


@pytest.fixture
def scenario(town):
    """A small scenario, which a test changes through `changes`."""
    return {
        "city": town,
        "days": 2,
        "replications": 2,
        "demand": {"calls_per_day": 80},
        "fleet": {"ambulances": 4},
    }


class Outcome:
    def __init__(self, status, out, err):
        self.status, self.out, self.err = status, out, err

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def refused(self, *words):
        errors = [line for line in self.err.splitlines() if line.startswith("Error: ")]
        assert (self.status, len(errors), self.out) == (2, 1, ""), self.err
        return all(word in self.err for word in words)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as exit_:
            main([str(argument) for argument in arguments])
        return Outcome(exit_.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def command():
    return [sys.executable, "-m", "georoute"]
