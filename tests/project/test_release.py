"""A program written against a release keeps working: additions pass, and removals fail.

The scenarios in tests/released use every key, rule and option. Never rewrite what is there.
"""

import inspect
import json

import pytest
from surface import RELEASED, surface

import georoute as gr

pytestmark = pytest.mark.slow

RELEASES = sorted(RELEASED.glob("*.json"))


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return surface(tmp_path_factory.mktemp("surface"))


def beyond(these, those):
    """For each part, the names that `these` has and `those` lacks."""
    extra = {part: sorted(set(names) - set(those.get(part, ()))) for part, names in these.items()}
    return {part: names for part, names in extra.items() if names}


@pytest.mark.parametrize("release", RELEASES, ids=lambda file: file.stem)
def test_every_released_name_parameter_flag_and_column_is_still_there(today, release):
    assert beyond(json.loads(release.read_bytes())["offers"], today["offers"]) == {}


@pytest.mark.parametrize("release", RELEASES, ids=lambda file: file.stem)
def test_no_released_function_or_command_needs_more_than_it_did(today, release):
    then = json.loads(release.read_bytes())["requires"]
    now = {part: names for part, names in today["requires"].items() if part in then}
    assert beyond(now, then) == {}


@pytest.mark.parametrize(
    ("function", "fields"),
    [
        (gr.fit, "scenario values alternatives held_back"),
        (gr.optimize, "scenario finding roster curve data"),
    ],
)
def test_the_long_searches_give_what_they_gave(function, fields):
    """They are too slow for the surface. tests/formats has what they write."""
    result = function.__globals__[inspect.signature(function).return_annotation]
    assert {*fields.split(), "__fspath__"} <= {*dir(result), *result.__annotations__}
