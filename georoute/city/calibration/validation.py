"""Cross-validation: how much detail the trips can carry, and how well that predicts others."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from georoute import intervals
from georoute.arrays import Bools, Floats, Ints
from georoute.city.calibration.effects import EffectDetail, Effects
from georoute.city.calibration.regression import Regression, Solution
from georoute.city.facts import HeldOutError, TimeGain

FOLDS = 5
_ENOUGH_HELD_OUT = 5000  # trips, after which further folds are not tried
_LEVELS = {"hours": (1.0,), "places": (0.4, 1.0, 2.5)}


class Folds(NamedTuple):
    """The fold of each trip. Those below `tried` are held out in turn."""

    fold: Ints
    tried: int
    by_day: bool

    @classmethod
    def of(cls, day: Floats, rng: np.random.Generator) -> "Folds":
        """Whole days are held out, since weather and events make a day's trips alike.

        With too few days, or one that has most of the trips, single trips are. NaN is no day.
        """
        _, group, counts = np.unique(day, return_inverse=True, return_counts=True)
        by_day = len(counts) >= FOLDS and counts.max() < len(day) / 2
        group = group if by_day else np.arange(len(day))
        fold = rng.permutation(group.max() + 1)[group] % FOLDS
        too_few = np.cumsum(np.bincount(fold)) < _ENOUGH_HELD_OUT
        return cls(fold, min(int(too_few.sum()) + 1, FOLDS), bool(by_day))

    @property
    def held_out(self) -> Bools:
        return self.fold < self.tried


class Validated(NamedTuple):
    """A level of detail, with what it predicts for the trips that are held out."""

    detail: EffectDetail
    fits: list[Solution]  # without each fold
    seconds: Floats
    usual_s: Floats  # without the factor of the hour


def best_detail(
    regression: Regression,
    effects: Effects,
    rough: Solution,
    error: float,
    folds: Folds,
    observed_s: Floats,
    has_hours: bool,
) -> tuple[Validated, Validated]:
    """The fit by class of road alone, and the best.

    More detail is taken only if it lowers the error by over one standard error (Breiman, Friedman,
    Olshen and Stone, 1984).
    """

    def validated(detail: EffectDetail, starts: list[Solution]) -> Validated:
        fits, (seconds, usual_s) = [], np.empty((2, len(folds.fold)))
        for number, start in enumerate(starts):
            held_out = folds.fold == number
            fits.append(fit := regression.fit(start, effects.sizes_at(detail), error, ~held_out))
            driving_s, pace = (part[held_out] for part in regression.driving_s(fit))
            seconds[held_out], usual_s[held_out] = fit.start_up_s + np.array(
                [driving_s * pace, driving_s]
            )
        return Validated(detail, fits, seconds[folds.held_out], usual_s[folds.held_out])

    def errors(trial: Validated) -> Floats:
        return np.abs(trial.seconds - observed_s[folds.held_out])

    def tried(kind: str, best: Validated) -> Validated:
        trial = best
        for level in _LEVELS[kind]:
            before, trial = trial, validated(best.detail._replace(**{kind: level}), trial.fits)
            saved = errors(best) - errors(trial)
            if saved.mean() > saved.std() / np.sqrt(len(saved)):
                best = trial
            if errors(trial).mean() > 0.998 * errors(before).mean():
                break
        return best

    by_class = validated(EffectDetail(), [rough] * folds.tried)
    best = tried("hours", by_class) if has_hours else by_class
    best = tried("places", best)
    if has_hours and best.detail.places and not best.detail.hours:  # places may have hidden them
        best = tried("hours", best)
    return by_class, best


def by_a_line(x: Floats, seconds: Floats, folds: Folds) -> Floats:
    """What a constant of 0 or more and a multiple of x predict for the trips that are held out."""
    predicted = np.empty(len(x))
    for number in range(folds.tried):
        held_out = folds.fold == number
        intercept, slope = _least_absolute(x[~held_out], seconds[~held_out])
        predicted[held_out] = intercept + slope * x[held_out]
    return predicted[folds.held_out]


def _least_absolute(x: Floats, y: Floats) -> tuple[float, float]:
    def intercept(slope: float) -> float:
        return max(float(np.median(y - slope * x)), 0.0)

    def error(slope: float) -> float:
        return float(np.abs(intercept(slope) + slope * x - y).sum())

    steepest = 5 * float(np.median(y) / np.median(x)) if np.median(x) else 0.0
    slope = float(minimize_scalar(error, bounds=(0, steepest), options={"xatol": 1e-6}).x)
    return intercept(slope), slope


def held_out_error(model: str, predicted: Floats, observed: Floats) -> HeldOutError:
    errors = predicted - observed
    return {
        "model": model,
        "mean_absolute_error_s": float(np.abs(errors).mean()),
        "median_error_s": float(np.median(errors)),
        "mean_bias": float(errors.mean() / observed.mean()),
    }


def gain(rival: Floats, predicted: Floats, observed: Floats) -> TimeGain:
    """By how much the absolute error is below the rival's."""
    saved = np.abs(rival - observed) - np.abs(predicted - observed)
    mean, low, high = map(float, intervals.mean(saved))
    return {"mean": mean, "low": low, "high": high}
