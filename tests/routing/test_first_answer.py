"""A first route waits for no more than it needs."""

import subprocess
import sys

import pytest

from georoute.routing import navigator, rehearsal, trip

HEAVY = {"geopandas", "igraph", "matplotlib", "osmium", "pandas", "pyarrow", "scipy.linalg"}


def test_the_rehearsal_compiles_what_a_city_uses(town):
    town.route(*town.node_lonlat[[0, -1]])
    used = [list(kernel.signatures) for kernel in (navigator._legs, trip._trace)]
    rehearsal.rehearse_route()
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
