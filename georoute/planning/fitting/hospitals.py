"""Which hospitals patients go to, and how fast."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from georoute.arrays import Floats, Ints
from georoute.demand.destinations import appeal_of
from georoute.inputs.text import plain
from georoute.planning.fitting.priorities import FEWEST
from georoute.planning.jobs import Jobs
from georoute.scenario.writing.noted import Keys, Noted

_DETOURS_S = (1, 30, 60, 120, 240, 480, 1200)  # on the city's own times
_START_UP = 0.15  # of the mean transport, where the log cannot tell
_FAR_S = 1e5


class Transports(NamedTuple):
    choice: Keys  # keys of [hospitals]
    mode: Keys  # keys of the mode that drives there


def fit_transports(jobs: Jobs, names: list[str], to_hospitals: Floats) -> Transports:
    """`to_hospitals` is the city's own seconds as [call, hospital]."""
    seconds, roads = jobs.interval("transport"), np.minimum(to_hospitals, _FAR_S).astype(float)
    if not jobs.has("at_hospital"):
        seconds = jobs.seconds("left_scene", "available") / 3
    index = {plain(name): i for i, name in enumerate(names)}
    chosen = np.array([index.get(plain(name), -1) for name in jobs.firsts["destination"]], int)
    timed, known = np.isfinite(seconds), chosen >= 0
    if known.sum() >= max(2 * FEWEST, 0.5 * jobs.transported.sum()):
        preference, detour_s = _logit(roads[known], chosen[known])
        both = known & timed
        mode, pace = _by_known_hospital(roads[both, chosen[both]], seconds[both])
        weights = dict(zip(names, preference.round(4).tolist(), strict=True))
        choice: Keys = {
            "preference": Noted(weights, "fitted", f"to {known.sum():,} named destinations"),
            "detour_min": Noted(max(round(pace * detour_s / 60, 2), 0.01), "fitted"),
        }
        return Transports(choice, mode)
    if timed.sum() < FEWEST:
        return Transports({}, {"speed": Noted(1, "assumed", "the log does not time transports")})
    return _by_times_alone(roads[timed], seconds[timed])


def _logit(roads: Floats, chosen: Ints) -> tuple[Floats, float]:
    """The most likely preferences and detour. A slight pull keeps an unused hospital finite."""

    def loss(x: Floats) -> float:
        chances = log_softmax(appeal_of(roads, np.exp(x[1:]), np.exp(x[0])), axis=1)
        return float(0.05 * (x[1:] ** 2).sum() - chances[np.arange(len(chosen)), chosen].sum())

    start = np.append(np.log(200), np.zeros(roads.shape[1]))
    bounds = [(0, np.log(1e5))] + [(-12, 12)] * roads.shape[1]
    x = minimize(loss, start, method="L-BFGS-B", bounds=bounds).x
    return np.exp(x[1:] - x[1:].max()), float(np.exp(x[0]))


def _by_known_hospital(roads: Floats, seconds: Floats) -> tuple[Keys, float]:
    if len(seconds) < FEWEST or not roads.std():
        return {"speed": Noted(1, "assumed", "the log does not time transports")}, 1.0
    start_up = float(np.clip(np.polyfit(roads, seconds, 1)[1], 0, 0.8 * seconds.mean()))
    pace = (seconds.mean() - start_up) / roads.mean()
    scatter = np.mean((seconds - start_up - pace * roads) ** 2)
    keys = _mode(pace, scatter / np.mean((pace * roads) ** 2))
    return keys | {"start_up_min": Noted(round(start_up / 60, 2), "fitted")}, float(pace)


def _by_times_alone(roads: Floats, seconds: Floats) -> Transports:
    """Without destinations: the detour under which expected times follow the logged ones best."""
    start_up, trials = _START_UP * float(seconds.mean()), []
    for detour_s in _DETOURS_S:
        chances = softmax(appeal_of(roads, np.ones(roads.shape[1]), detour_s), axis=1)
        expected, squares = (chances * roads).sum(axis=1), (chances * roads**2).sum(axis=1)
        pace = (seconds.mean() - start_up) / max(expected.mean(), 1)
        scatter = np.mean((seconds - start_up - pace * expected) ** 2)
        by_choice = pace**2 * np.mean(squares - expected**2)
        noise = max(scatter - by_choice, 0) / max(pace**2 * squares.mean(), 1)
        trials.append((max(scatter, by_choice), detour_s, float(pace), float(noise)))
    _, detour_s, pace, variance = min(trials)
    choice: Keys = {}
    if detour_s > _DETOURS_S[0]:
        remark = "to the times of transports, since the log names none of these hospitals"
        choice["detour_min"] = Noted(round(pace * detour_s / 60, 2), "fitted", remark)
    start = Noted(round(start_up / 60, 2), "assumed", "destinations would tell it")
    return Transports(choice, _mode(pace, variance) | {"start_up_min": start})


def _mode(pace: float, variance: float) -> Keys:
    return {
        "speed": Noted(round(float(np.clip(1 / max(pace, 1e-6), 0.02, 20)), 3), "fitted"),
        "noise": Noted(round(min(float(np.sqrt(variance)), 1.5), 2), "fitted"),
    }
