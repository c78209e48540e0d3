"""Requests at the same time."""

import threading
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

import numpy as np
import pytest
import requests
from maps import at
from servers import ask, pairs, serving

import georoute as gr
from georoute.server import limits
from georoute.server.api import isochrone
from georoute.server.served import Served


@pytest.mark.slow
def test_eight_clients_get_right_answers_from_a_server_that_has_just_started(example):
    def client(seed):
        mode, rng = example.modes[seed % 2], np.random.default_rng(seed)
        asked = rng.choice(example.node_lonlat, (12, 20)) + rng.normal(0, 2e-4, (12, 20, 2))
        bands = ask(url, "isochrone", asked[0, :1], mode, minutes=1) if seed < 2 else None
        return (
            mode,
            bands,
            [
                (
                    points,
                    ask(url, "route", points[:5], mode, steps="true")["routes"][0]["legs"],
                    ask(url, "table", points, mode, annotations="duration,distance"),
                )
                for points in asked
            ],
        )

    with serving(Served(gr.example_city())) as url, ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(client, range(8)))
    for mode, bands, rounds in answers:
        for points, legs, table in rounds:
            seconds = example.travel_times(points, mode=mode)
            metres = example.travel_distances(points, mode=mode)
            assert np.allclose(table["durations"], seconds, rtol=0, atol=0.051)
            assert np.allclose(table["distances"], metres, rtol=0, atol=0.051)
            assert np.allclose(
                [leg["duration"] for leg in legs], seconds.diagonal(1)[:4], atol=0.06
            )
        if bands:
            right = gr.isochrones(example, rounds[0][0][:1], 1, mode=mode)
            assert bands["features"][0]["properties"]["area_km2"] == right["area_km2"].item()


def test_slow_work_holds_up_nothing_else_and_its_queue_has_an_end(town, monkeypatch):
    may_finish, ends = threading.Event(), [at(0, 0), at(400, 0)]
    bands = gr.isochrones(town, ends, 1)
    monkeypatch.setattr(isochrone, "isochrones", lambda *_, **__: may_finish.wait() and bands)
    room = limits.SLOW_AT_ONCE + limits.MOST_WAITING_SLOW
    with serving(Served(town)) as url, ThreadPoolExecutor(room + 1) as pool:
        slow = f"{url}/isochrone/v1/driving/{pairs(ends)}"
        sent = [pool.submit(requests.get, slow) for _ in range(room + 1)]
        try:
            (first,), waiting = wait(sent, 60, FIRST_COMPLETED)
            assert (first.result().status_code, first.result().json()["code"]) == (429, "Busy")
            assert [ask(url, name, ends)["code"] for name in ("route", "table")] == ["Ok", "Ok"]
            assert ask(url, "isochrone", ends * 101)["code"] == "TooBig"
            assert not any(request.done() for request in waiting)
        finally:
            may_finish.set()
        assert {request.result().status_code for request in waiting} == {200}
        assert requests.get(slow).status_code == 200
