"""Advice works as it is printed, and names no flag that the command lacks or was given already."""

import ast
import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import pytest
import typer

import georoute as gr
from georoute.cli import app
from georoute.cli.log_flags import LOG_KEYS
from georoute.inputs.advice import Flags
from georoute.inputs.formats import LogFormat, SiteFormat, TripFormat, WeightFormat

PACKAGE = Path(gr.__file__).parent
FLAG = r"(?<![\w-])--[a-z][a-z-]*"
FLAGS = {
    name: {flag for option in command.params for flag in option.opts} | {"--help"}
    for name, command in typer.main.get_command(app).commands.items()
}
TIMES = pd.date_range("2024-03-13 07:20", periods=8, freq="1573min")
LON, LAT = -71.25 - 0.011 * np.arange(8), -29.91 - 0.008 * np.array([0, 2, 1, 4, 3, 6, 5, 7])
X, Y = pyproj.Transformer.from_crs(4326, 32719, always_xy=True).transform(LON, LAT)
PLACES = pd.DataFrame({"lon": LON, "lat": LAT})
LOG = PLACES.assign(time=TIMES)
PROJECTED = pd.DataFrame({"x": X, "y": Y})
TWO_PAIRS = pd.DataFrame({"Old Lon": LON[::-1], "Old Lat": LAT, "New Lon": LON, "New Lat": LAT})
UNRELATED = PLACES.assign(**{"Stamp $A": TIMES, "Stamp B": TIMES[::-1]})
REACH = "reach example --minutes 1 --sites"
OPEN_CHOICES = [
    ("calls f.csv", UNRELATED),
    ("calls f.csv", LOG.assign(time=TIMES.strftime("0%w/11/2024 %X").str.replace("00/", "07/"))),
    (
        "calls f.csv",
        LOG[["time"]].assign(at=[f"({x - 7}, {y + 65})" for x, y in PLACES.to_numpy()]),
    ),
    ("calls f.csv", TWO_PAIRS.assign(time=TIMES)),
    ("calls f.csv", LOG.assign(lon=LAT + 67, lat=LON - 51)),
    ("calls f.csv", LOG.assign(time=TIMES.time, **{"A day": TIMES.date, "B": TIMES.date[::-1]})),
    ("calls f.csv --city example", PROJECTED.assign(time=TIMES)),
    (f"{REACH} f.csv", PROJECTED),
    (f"{REACH} f.csv", TWO_PAIRS),
    (f"{REACH} hospitals --weights f.csv", PLACES.assign(jobs=3, schools=4)),
    (f"{REACH} hospitals --weights f.csv", PLACES.assign(population="1.250")),
    ("matrix example --out m.csv --sources f.csv", TWO_PAIRS),
    ("init example --stations f.csv", TWO_PAIRS),
]


@pytest.mark.parametrize(("command", "table"), OPEN_CHOICES, ids=range(len(OPEN_CHOICES)))
def test_the_flags_of_an_open_choice_work_as_printed(cli, command, table):
    table.to_csv("f.csv", index=False)
    words = command.split()
    stopped = cli(*words)
    assert stopped.refused("f.csv")
    assert set(re.findall(FLAG, stopped.err)) <= FLAGS[words[0]] - set(words)
    first = re.search(r":  (--.*)|Give (--.*?) or ", stopped.err.replace("Give --city CITY", ""))
    again = cli(*words, *shlex.split(first[1] or first[2]))
    assert again.status == 0, again.err


@pytest.mark.parametrize(
    ("flags", "table"),
    [
        ("--time time", LOG.assign(time=TIMES.date)),
        ("--time time --date time", LOG.assign(time="soon")),
        ("--date lon", LOG),
        ("--crs EPSG:27700", PROJECTED.assign(time=TIMES)),
        ("--crs EPSG:32718 --city example", PROJECTED.assign(time=TIMES)),
        ("--crs EPSG:4326", PROJECTED.assign(time=TIMES)),
        ("--lon lat --lat lon --city example", LOG),
        ("--on-scene lon", LOG),
        ("--encoding utf-16", LOG),
    ],
)
def test_a_flag_that_was_given_is_not_advised_again(cli, flags, table):
    table.to_csv("f.csv", index=False)
    stopped = cli("calls", "f.csv", *flags.split())
    assert stopped.refused() and set(re.findall(FLAG, stopped.err)).isdisjoint(flags.split())


def test_a_scenario_is_advised_a_key_and_python_a_keyword(example, tmp_path):
    PROJECTED.assign(time=TIMES).to_csv(file := tmp_path / "f.csv", index=False)
    scenario = {"city": example, "demand": {"calls_per_day": 9}, "fleet": {"ambulances": 8}}
    for read, advice in [
        (lambda: gr.read_calls(file, city=example), 'crs="EPSG:32719"'),
        (lambda: gr.isochrones(example, file), '{"file": ..., "crs": "EPSG:32719"}'),
        (
            lambda: gr.run(scenario, changes={"fleet.stations": str(file)}),
            'fleet.stations = { file = ..., crs = "EPSG:32719" }',
        ),
    ]:
        with pytest.raises(gr.GeorouteError, match=re.escape(advice)) as error:
            read()
        assert not re.search(FLAG, str(error.value))
    assert len(gr.network_voronoi(example, {"file": file, "crs": "EPSG:32719"})) == 8


@pytest.mark.parametrize("kind", [LogFormat, SiteFormat, TripFormat, WeightFormat])
def test_no_key_is_spelt_as_a_flag_once_it_is_given(kind):
    for key in kind.model_fields:
        unset = kind().worded(Flags("f"))
        assert unset.advice.spell({key: "a b"}) == f'--read "f.{key}=a b"'
        given = unset.model_copy(update={key: "x"}).advice
        assert (given.spell({key: "x"}), given.spell({key: "y"})) == ("", '"y" in place of "x"')


def test_every_key_of_a_log_is_a_flag_of_the_commands_that_read_one():
    assert set(LOG_KEYS) == set(LogFormat.model_fields)
    assert {f"--{key.replace('_', '-')}" for key in LOG_KEYS} <= FLAGS["calls"] & FLAGS["init"]


def flags_in(node):
    texts = (n.value for n in ast.walk(node) if isinstance(n, ast.Constant))
    return {flag for text in texts if isinstance(text, str) for flag in re.findall(FLAG, text)}


def test_readers_never_spell_a_flag_themselves():
    """They are called from many commands, so only an Advice knows what the caller can give."""
    packages = ("inputs", "network", "routing", "city", "demand", "coverage", "siting", "scenario")
    files = [file for name in packages for file in (PACKAGE / name).rglob("*.py")]
    spelt = {file.name: flags_in(ast.parse(file.read_text("utf-8"))) for file in files}
    assert {name: flags for name, flags in spelt.items() if flags} == {"advice.py": {"--read"}}


def test_every_other_message_names_only_flags_of_one_command():
    """A command's own function names its own flags; a message elsewhere names those of some one."""
    for file in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            command = (
                getattr(node, "name", "").replace("_", "-")
                if isinstance(node, ast.FunctionDef)
                else ""
            )
            if file.parent.name == "cli" and command in FLAGS:
                # What follows "georoute run" is for that command.
                others = FLAGS["run"] if "georoute run" in ast.unparse(node) else set()
                assert flags_in(node) <= FLAGS[command] | others, (file.name, command)
            elif isinstance(node, ast.Raise):
                assert any(flags_in(node) <= own for own in FLAGS.values()), (
                    file.name,
                    node.lineno,
                )


STATIONS = PLACES.assign(
    CASERNE=["03", "15", "05", "01", "22", "02", "09", "04"], S=list("YYN") * 2 + ["Y"] * 2
)


@pytest.mark.parametrize("flags", ["--read stations.where=S=Y", "--read where=S=Y", "--where S=Y"])
def test_init_writes_a_files_keys_beside_it(cli, flags):
    STATIONS.to_csv("f.csv", index=False)
    assert cli("init", "example", "--stations", "f.csv", *flags.split()).status == 0
    fleet = tomllib.loads(Path("scenario.toml").read_text())["fleet"]
    assert fleet["stations"] == {"file": "f.csv", "where": ["S=Y"]}


@pytest.mark.parametrize(
    ("command", "cure"),
    [
        (f"{REACH} f.csv --where S=Y", "--read sites.where=S=Y"),
        (f"{REACH} f.csv --read weights.where=S=Y", "not a file that was given"),
        (f"{REACH} f.csv --read sites.were=S=Y", "Did you mean 'where'"),
        (f"{REACH} hospitals --read sites.crs=4326", "none was given"),
        ("init example --stations f.csv --hospitals f.csv --where S=Y", "stations.where=S=Y"),
        ("calls f.csv --time a --read calls.time=b", "set twice"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(cli, command, cure):
    STATIONS.to_csv("f.csv", index=False)
    assert cli(*command.split()).refused(cure)


def test_a_station_is_closed_by_its_own_number(cli):
    STATIONS.to_csv("f.csv", index=False)
    reach = [*REACH.split(), "f.csv", "--read", "sites.where=S=Y", "--close"]
    assert cli(*reach, "3", "--json").json["closed"] == ["03"]
    assert cli(*reach, "5").refused("no site '5'")
