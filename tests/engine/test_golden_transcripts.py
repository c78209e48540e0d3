"""Every built-in rule gives the events and orders that were recorded from the Python event loop."""

import gzip

import pytest
from transcripts import GOLDEN, studies, transcript

NAMES = sorted(file.name.removesuffix(".txt.gz") for file in GOLDEN.iterdir())


@pytest.fixture(scope="module")
def by_name(tmp_path_factory):
    found = studies(tmp_path_factory.mktemp("golden"))
    assert sorted(found) == NAMES
    return found


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_study_runs_as_it_was_recorded(by_name, name):
    recorded = gzip.decompress((GOLDEN / f"{name}.txt.gz").read_bytes()).decode().splitlines()
    lines, policy = transcript(*by_name[name]), ""
    for line, wanted in zip(lines, recorded, strict=False):
        policy = line if line.startswith("#") else policy
        assert line == wanted, policy
    assert len(lines) == len(recorded)
