"""Impossible numbers on the command line, and consoles that lack characters."""

import inspect
import io
import sys
from typing import get_args, get_type_hints

import pandas as pd
import pytest

from georoute.cli import app, main, siting
from georoute.cli.options import key_values
from georoute.cli.output import print_table, tell
from georoute.cli.streams import spell_plainly
from georoute.errors import GeorouteWarning
from georoute.siting.solvers.classic.solve import ALPHA, BUSY

REQUIRED = {
    "fit": "example log.csv",
    "validate": "scenario.toml log.csv",
    "route": "example --from 1,2 --to 1,2",
    "matrix": "example --sources hospitals --out m.csv",
    "reach": "example --sites hospitals",
    "cells": "example --sites hospitals",
    "build": "example --out e.city",
}
NUMERIC_FLAGS = [
    (entry.callback.__name__.replace("_", "-"), "--" + name.replace("_", "-"))
    for entry in app.registered_commands
    for name, hint in get_type_hints(entry.callback).items()
    if {hint, *get_args(hint)} & {int, float}
]
UNLIMITED = ("--max-demand", "--max-off-road-m", "--seed", "--time-limit-s")


@pytest.mark.parametrize(("name", "flag"), NUMERIC_FLAGS)
def test_every_numeric_flag_refuses_an_impossible_value(cli, name, flag):
    rest = REQUIRED.get(name, "" if name == "demo" else "example").split()
    for value in ("nan", "-1", "-inf", *(() if flag in UNLIMITED else ("inf", "9" * 30))):
        assert cli(name, *rest, f"{flag}={value}").refused(flag[1:]), value


@pytest.mark.parametrize("value", ["nan", "inf", "-1", "0", "1e308"])
@pytest.mark.parametrize(
    "line",
    [
        "reach --sites hospitals --minutes",
        "reach --sites hospitals --at-least",
        "compare-cvt -k",
        "init --calls-per-day",
    ],
)
def test_lists_and_rates_that_must_be_above_zero(cli, town_file, line, value):
    assert cli(*line.split(), value, town_file).refused()


@pytest.mark.parametrize(
    "line",
    [
        "site",
        "site --model p-center",
        "site --model mexclp --minutes 3",
        "site --model double-standard --minutes 3 --candidates hospitals",
        "compare-cvt",
    ],
)
def test_ten_million_sites_are_refused(cli, town_file, line):
    assert cli(*line.split(), town_file, "-k", 10_000_000).refused("k is 10")


def test_a_limit_may_be_infinite(cli, town_file):
    assert cli("site", town_file, "-k", 1, "--time-limit-s", "inf", "--json").json["sites"] == 1


def console(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    return lambda: sys.stdout.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("utf-8", "−0:47 “Łódź” 2 × 3 ≤ 7 km² 東"),
        ("cp1252", "-0:47 “Lódz” 2 × 3 <= 7 km² \\u6771"),
        ("cp437", '-0:47 "Lódz" 2 x 3 ≤ 7 km² \\u6771'),
        ("ascii", '-0:47 "Lodz" 2 x 3 <= 7 km2 \\u6771'),
    ],
)
def test_a_console_gets_the_nearest_characters_it_has(monkeypatch, encoding, shown):
    printed = console(monkeypatch, encoding)
    with pytest.raises(SystemExit):
        main(["--version"])
    tell("−0:47 “Łódź” 2 × 3 ≤ 7 km² 東")
    assert printed().splitlines()[1] == shown


def test_columns_stay_in_line_on_such_a_console(monkeypatch):
    printed = console(monkeypatch, "cp1252")
    spell_plainly()
    print_table(["site", "change"], [("東", "−0:47"), ("West", "+0:03")])
    assert len({len(line) for line in printed().splitlines()}) == 1 and "-0:47" in printed()


def test_cells_are_numbered_in_files_and_printed_with_the_maps_codes(cli, town_file):
    outcome = cli("cells", town_file, "--sites", "hospitals", "--out", "cells.csv")
    table = pd.read_csv("cells.csv")
    assert table["site"].tolist() == [0, 1] and table["number"].tolist() == [1, 2]
    assert [line.split()[0] for line in outcome.out.splitlines()[2:]] == ["EH", "WH"]


def test_a_key_that_is_given_twice_draws_a_warning():
    with pytest.warns(GeorouteWarning, match="--sweep gives days more than once"):
        found = key_values(["days=1", "days=2,3", "title=a, b"], "--sweep", several=True)
    assert found == {"days": [2, 3], "title": ["a", "b"]}


def test_the_priorities_that_are_not_listed_are_counted(cli):
    times = pd.date_range("2024-01-13", periods=15, freq="h")
    log = {"time": times, "lon": 2.1, "lat": 41.3, "priority": list("ABCDEFGHIJKLMNO")}
    pd.DataFrame(log).to_csv("log.csv", index=False)
    outcome = cli("calls", "log.csv", "--out", "clean.csv")
    assert "; 3 more: 3\n" in outcome.out and "Wrote clean.csv" in outcome.err


def test_site_has_the_solvers_own_defaults():
    """It cannot import them and answer --help at once. Other values would draw a warning."""
    flags = inspect.signature(siting.site).parameters
    assert (flags["alpha"].default, flags["busy"].default) == (ALPHA, BUSY)
