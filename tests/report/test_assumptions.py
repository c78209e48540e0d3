"""What a study assumed, in words."""

import georoute as gr
from georoute.experiment.results import summary_of
from georoute.report.assumptions import assumptions


def test_a_fit_in_memory_is_told_as_its_reader_knows_it(scenario):
    variant = summary_of(gr.run(scenario, changes={"days": 1, "replications": 1})).variants[0]
    keys = {"fit": {"redeploy": "home"}, "fleet": {"stations": "a table in memory"}}
    inputs = {"demand.replay": {"name": "a table in memory"}}
    fitted = variant.model_copy(update={"scenario": variant.scenario | keys, "inputs": inputs})
    told = dict(assumptions(fitted))
    assert "replayed from the log" in told["Calls"]
    assert "in the fitted scenario" in told["Fleet"] and "given" not in told["Fleet"]
