"""Which columns time the steps of a job. Names propose, and the order in the data disposes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from georoute.arrays import Floats
from georoute.errors import InputError
from georoute.inputs.formats import LogFormat
from georoute.inputs.roles.call_time import lags, typical
from georoute.inputs.roles.step_names import POSSIBLE, STEPS, step_merits
from georoute.inputs.roles.time_columns import STEP_WORDS, TIME_WORDS, Stamp, TimeColumns
from georoute.inputs.roles.words import name_of
from georoute.inputs.tables.table import Column
from georoute.inputs.values.durations import lengths
from georoute.inputs.values.times import Written

LONGEST_STEP_S = 12 * 3600
# Where the median of each step usually lies, in minutes after the call.
_USUAL_MIN = {
    "dispatched": (0, 4),
    "en_route": (0.5, 6),
    "on_scene": (4, 22),
    "left_scene": (12, 60),
    "at_hospital": (22, 90),
    "available": (15, 240),
}
# A column whose name barely suggests a step is that step only if this other one is there too.
_NEEDS = {
    "dispatched": "en_route",
    "en_route": "on_scene",
    "left_scene": "at_hospital",
    "at_hospital": "left_scene",
}
_TRANSPORT = {"left_scene", "at_hospital"}
_MOST_RIVALS = 3


@dataclass(frozen=True)
class Elapsed:
    """A column that gives a step as the time since the call."""

    column: Column
    unit_s: float

    @property
    def columns(self) -> tuple[Column, ...]:
        return (self.column,)

    def __str__(self) -> str:
        unit = {1: "seconds", 60: "minutes", 86400: "days"}[round(self.unit_s)]
        return f"{self.column!r}, in {unit} after the call"


Timing = Stamp | Elapsed
Assignment = dict[str, Timing]


class StepFinder:
    def __init__(self, found: TimeColumns, call: Stamp, form: LogFormat) -> None:
        self._found, self._sample, self._form = found, found.sample, form
        self._call = call.read(self._sample.rows)
        self._after: dict[Timing, Floats] = {}
        self._stamps = [s for s in found.stamps if s.clock != call.clock and self._follows(s)]
        self._silent = [
            stamp
            for stamp in self._stamps
            if not stamp.name.says(*STEP_WORDS, "aside", "handover", "patient", "utc", "local")
            and not step_merits(stamp.name)
        ]

    def choose(self, notes: list[str]) -> Assignment:
        """The steps that the log has, in their order."""
        given = {step: getattr(self._form, step) for step in STEPS}
        chosen = {
            step: timing
            for step, column in given.items()
            if column and (timing := self._named(step, column, notes))
        }
        open_steps = [step for step in STEPS if given[step] is None]
        chosen = self._by_name(chosen, open_steps)
        chosen = self._by_order(chosen, open_steps, notes)
        if "on_scene" in open_steps and "on_scene" not in chosen:
            chosen |= self._response(chosen, notes)
        return {step: chosen[step] for step in STEPS if step in chosen}

    def _named(self, step: str, name: str, notes: list[str]) -> Timing | None:
        sample = self._sample
        column = sample.table.named(name)
        if not len(sample.filled(column)):
            notes.append(f"{sample.table.source}: '{column}' is empty in every row that is used.")
            return None
        stamp = self._found.named(column)
        is_bare = stamp is None or not stamp.date
        in_units = name_of(column).says("seconds", "minutes", "duration") and len(
            sample.numbers(column)
        )
        if stamp and not (is_bare and in_units) and self._follows(stamp):
            return stamp
        if is_bare and not self._found.named_date(column) and (elapsed := self._elapsed(column)):
            return elapsed
        cause = (
            "does not follow the time of the call within twelve hours"
            if stamp and stamp.date
            else "holds neither times after the call, nor plainly seconds or minutes since it"
        )
        others = [(sample.shown(*s.clock), {step: str(s.clock[0])}) for s in self._stamps]
        raise InputError(
            f"{sample.table.source}: {sample.shown(column)} {cause}, so it cannot be the time "
            f'"{step.replace("_", " ")}". Choose:'
            + sample.table.advice.menu([*others[:8], ("do without", {step: ""})])
        )

    def _by_name(self, chosen: Assignment, open_steps: list[str]) -> Assignment:
        """The assignment that fits the names best, of those that are in order."""
        merits = {stamp: step_merits(stamp.name) for stamp in self._stamps}

        def merit(step: str, stamp: Stamp) -> float:
            strange = stamp.name.besides(*TIME_WORDS, *STEP_WORDS, "scene", "hospital", "unit")
            # Between equals: the usual moment, the plainer name, and then the earlier column.
            tie = 0.2 * self._is_usual(step, stamp) - 0.01 * len(strange)
            return merits[stamp][step] + tie - 1e-7 * typical(self._seconds(stamp))

        def rivals(step: str) -> list[Stamp]:
            suited = [s for s in self._stamps if step in merits[s] and self._is_possible(step, s)]
            return sorted(suited, key=lambda stamp: -merit(step, stamp))[:_MOST_RIVALS]

        def total(assignment: Assignment) -> float:
            new = {s: t for s, t in assignment.items() if s not in chosen and isinstance(t, Stamp)}
            for step, stamp in new.items():
                if merits[stamp][step] <= POSSIBLE and _NEEDS.get(step, step) not in assignment:
                    return -1
            return sum(merit(step, stamp) for step, stamp in new.items())

        return max(self._in_order(chosen, {step: rivals(step) for step in open_steps}), key=total)

    def _by_order(self, chosen: Assignment, open_steps: list[str], notes: list[str]) -> Assignment:
        """Stamps whose names say nothing, where only one reading of their order is usual."""
        unused = [stamp for stamp in self._stamps if stamp not in chosen.values()]
        silent = [stamp for stamp in unused if stamp in self._silent][: len(STEPS) + 1]
        filled = {stamp: np.isfinite(self._seconds(stamp)).sum() for stamp in self._stamps}
        # Every job ends, but not every one has a transport.
        patchy = {stamp for stamp in unused if filled[stamp] < 0.85 * max(filled.values())}

        def may_be(step: str, stamp: Stamp) -> bool:
            is_hinted = step in _TRANSPORT and step in step_merits(stamp.name) and stamp in patchy
            is_free = stamp in silent and not (step == "available" and stamp in patchy)
            return (is_hinted or is_free) and self._is_usual(step, stamp)

        rivals = {
            step: [stamp for stamp in unused if may_be(step, stamp)]
            for step in open_steps
            if step not in chosen
        }

        def is_whole(assignment: Assignment) -> bool:
            """A lone early stamp is the dispatch, and the last full one is the end of the job."""
            new = assignment.keys() - chosen
            if "en_route" in new and "dispatched" not in assignment:
                return False
            has_end = "available" in assignment or "at_hospital" in chosen
            return has_end or all(assignment[step] in patchy for step in new & _TRANSPORT)

        options = list(filter(is_whole, self._in_order(chosen, rivals)))
        fullest = [option for option in options if len(option) == max(map(len, options))]
        agreed = {
            step: stamp
            for step, stamp in fullest[0].items()
            if isinstance(stamp, Stamp)
            and step not in chosen
            and all(option.get(step) == stamp for option in fullest)
        }
        places = [STEPS.index(step) for step in chosen]
        enclosed = places and all(STEPS.index(step) < max(places) for step in agreed)
        if not agreed or (len(agreed) == 1 and not enclosed):
            return chosen
        taken = "; ".join(f"{stamp} as {step.replace('_', ' ')}" for step, stamp in agreed.items())
        advice = self._sample.table.advice
        notes.append(
            f"{self._sample.table.source}: by their order alone, georoute took {taken}. Check "
            "that, and confirm it with "
            + advice.spell({step: str(stamp.clock[0]) for step, stamp in agreed.items()})
        )
        return chosen | agreed

    def _response(self, chosen: Assignment, notes: list[str]) -> Assignment:
        """Without a time of arrival: a column of response times, or a word on what might be."""
        sample = self._sample
        taken = {column for timing in chosen.values() for column in timing.columns}
        found = []
        for column in sample.columns:
            name = name_of(column)
            if (
                name.says("response", "arrive")
                and name.says("time", "duration", "seconds", "minutes")
                and not name.says(
                    "dispatch", "travel", "en_route", "hospital", "aside", "id", "code"
                )
                and column not in taken
                and not any(stamp.clock == (column,) for stamp in self._stamps)
                and not self._found.named_date(column)
                and (elapsed := self._elapsed(column))
                and 60 <= typical(self._seconds(elapsed)) <= 3600
            ):
                found.append(elapsed)
        if found:
            return {"on_scene": min(found, key=lambda elapsed: typical(self._seconds(elapsed)))}
        maybe = [
            (sample.shown(*stamp.clock), {"on_scene": str(stamp.clock[0])})
            for stamp in self._stamps
            if taken.isdisjoint(stamp.clock)
            and not stamp.name.says("aside", "created", "received", "local", "utc")
            and 120 <= typical(self._seconds(stamp)) <= 1800
        ]
        if maybe:
            notes.append(
                f"{sample.table.source}: no column is plainly the arrival on scene, so there are "
                f"no response times. If one of these is, name it:{sample.table.advice.menu(maybe)}"
            )
        return {}

    def _elapsed(self, column: Column) -> Elapsed | None:
        """The unit is in the name, or else plain from the size of the values."""
        values, name = lengths(self._sample.filled(column)), name_of(column)
        if 2 * (values >= 0).sum() <= len(values):
            return None
        middle, colons = typical(values), self._sample.filled(column).iloc[0].count(":")
        if colons:
            return Elapsed(column, 1 if colons > 1 or middle >= 60 else 60)
        if name.says("minutes"):
            return Elapsed(column, 60)
        if name.says("seconds") or 60 <= middle <= LONGEST_STEP_S:
            return Elapsed(column, 1)
        if 0 < middle < 0.05:
            return Elapsed(column, 86400)  # as a workbook keeps them
        return Elapsed(column, 60) if 1 <= middle <= 40 else None

    def _in_order(self, chosen: Assignment, rivals: dict[str, list[Stamp]]) -> Iterator[Assignment]:
        """Every way to add to `chosen` in which no step typically comes before an earlier one."""
        if not rivals:
            yield chosen
            return
        (step, stamps), *rest = rivals.items()
        yield from self._in_order(chosen, dict(rest))
        for stamp in stamps:
            if all(self._agree(step, stamp, *other) for other in chosen.items()):
                yield from self._in_order(chosen | {step: stamp}, dict(rest))

    def _agree(self, step: str, stamp: Stamp, other_step: str, other: Timing) -> bool:
        if not set(stamp.clock).isdisjoint(other.columns):
            return False
        gap = typical(self._seconds(stamp) - self._seconds(other))
        return not (gap < 0 if STEPS.index(step) > STEPS.index(other_step) else gap > 0)

    def _seconds(self, timing: Timing) -> Floats:
        """After the call, in each row of the sample."""
        if timing not in self._after:
            rows = self._sample.rows
            self._after[timing] = (
                lags(self._call, without_fillers(timing.read(rows)))
                if isinstance(timing, Stamp)
                else lengths(rows[timing.column]) * timing.unit_s
            )
        return self._after[timing]

    def _follows(self, stamp: Stamp) -> bool:
        seconds = self._seconds(stamp)
        # Bare times of day that have nothing to do with the call are six hours off on average.
        longest = LONGEST_STEP_S if stamp.date else 3 * 3600
        is_after = stamp.date or (seconds < -60).sum() <= 0.2 * np.isfinite(seconds).sum()
        return bool(is_after) and typical(seconds) >= -60 and typical(np.abs(seconds)) <= longest

    def _is_usual(self, step: str, stamp: Stamp) -> bool:
        low, high = _USUAL_MIN[step]
        seconds = typical(self._seconds(stamp))
        return seconds > 0 and low <= seconds / 60 <= high

    def _is_possible(self, step: str, stamp: Stamp) -> bool:
        """The end of the phone call is no end of the job, nor its arrival that of an ambulance."""
        seconds = typical(self._seconds(stamp))
        if step == "available" and not stamp.name.says("free"):
            return seconds >= 300
        if step == "on_scene" and not stamp.name.says("scene", "on_scene", "first"):
            # A late "arrival" is that at hospital, if another column has the usual time.
            is_late = seconds / 60 > _USUAL_MIN[step][1]
            if is_late and any(self._is_usual(step, other) for other in self._silent):
                return False
        return seconds > 0 or step in STEPS[:2]


def without_fillers(written: Written) -> Written:
    """A bare 00:00 stands for "never" in a column where it is common."""
    midnight = written.seconds == 0
    if written.has_dates or midnight.sum() <= max(0.02 * len(midnight), 1):
        return written
    return written._replace(seconds=np.where(midnight, np.nan, written.seconds))
