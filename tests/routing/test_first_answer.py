"""A first route waits for no more than it needs."""

import subprocess
import sys

import pytest
import shapely
from maps import at
from runs import model_of

from georoute.engine.simulator import advance
from georoute.experiment.workers.warm_up import warm_up_study
from georoute.routing import navigator, trip, warm_up

HEAVY = {"geopandas", "igraph", "matplotlib", "osmium", "pandas", "pyarrow", "scipy.linalg"}


def test_the_warm_up_compiles_what_a_city_uses(town):
    town.route(*town.node_lonlat[[0, -1]])
    used = [list(kernel.signatures) for kernel in (navigator._legs, trip._trace)]
    warm_up.warm_up_routes()
    assert all(used)
    assert [kernel.signatures for kernel in (navigator._legs, trip._trace)] == used


@pytest.mark.slow
def test_a_route_on_a_saved_city_imports_nothing_heavy(town, tmp_path):
    town.save(file := tmp_path / "town.city")
    ends = town.node_lonlat[[0, -1]]
    seconds = town.route(*ends).seconds
    flags = [f"--{name}={lon},{lat}" for name, (lon, lat) in zip(("from", "to"), ends, strict=True)]
    command = [sys.executable, "-X", "importtime", "-m", "georoute", "route", file, *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.stdout.startswith(f"{seconds:,.0f} s")
    assert "numba" in imported
    assert imported & HEAVY == set()


def test_the_warm_up_of_a_study_compiles_what_one_uses(scenario, town):
    model_of(scenario).run(0, 0)
    slower = town.change_speeds(shapely.box(*at(0, 0), *at(2000, 2000)), factor=0.5)
    model_of(scenario | {"city": slower}).run(0, 0)
    used = list(advance.signatures)
    warm_up_study()
    assert len(used) == 1 and advance.signatures == used
