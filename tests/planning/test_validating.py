"""What a validation keeps of a scenario."""

import pandas as pd
import pytest
from logs import log_of

import georoute as gr


def test_a_key_that_is_set_and_that_the_log_overrules_draws_a_note(scenario):
    changes = dict.fromkeys(["days", "demand.growth", "fleet.ambulances"], 2)
    log = log_of(1, 1, per_day=30)
    log = log.assign(on_scene=log["time"] + pd.Timedelta(minutes=5), unit="M1")
    with pytest.warns(gr.GeorouteWarning) as caught:
        gr.validate(scenario, log, roster="log", changes=changes | {"replications": 1})
    told = [str(own.message).split()[0] for own in caught if "was set" in str(own.message)]
    assert sorted(told) == list(changes)
