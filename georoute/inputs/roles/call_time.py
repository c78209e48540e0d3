"""Which columns say when a call came in."""

from dataclasses import replace

import numpy as np

from georoute.arrays import Floats
from georoute.errors import InputError, listed
from georoute.inputs.formats import LogFormat
from georoute.inputs.roles.step_names import call_merit, step_merits
from georoute.inputs.roles.time_columns import TIME_WORDS, Stamp, TimeColumns, read_date
from georoute.inputs.roles.words import name_of
from georoute.inputs.tables.table import Column
from georoute.inputs.values.dates import ORDERS
from georoute.inputs.values.times import Written
from georoute.inputs.values.week import DAY_S

_MOST_LISTED = 8


def choose_call_time(found: TimeColumns, form: LogFormat, notes: list[str]) -> Stamp:
    """The stamp that the user named, or else the best by its name that the data bears out."""
    table = found.sample.table
    if not form.time:
        stamp = _unaided(found, form, notes)
    elif named := found.named(column := table.named(form.time)):
        stamp = named
    else:
        raise _no_time_of_day(found, column)
    if form.date:
        if (date := found.named_date(column := table.named(form.date))) is None:
            raise InputError(
                f"{table.source}: {found.sample.shown(column)} holds no whole dates that georoute "
                f"can read. {_other_dates(found) or 'Export them in the form 2024-03-08.'}"
            )
        return replace(stamp, date=date)
    return stamp if stamp.date else replace(stamp, date=_date_for(found, stamp))


def lags(start: Written, end: Written) -> Floats:
    """Seconds from one stamp to another in each row. Without dates, the shorter way round."""
    shift = np.nan_to_num(start.offset - end.offset)
    if not (start.has_dates and end.has_dates):
        return (end.seconds - start.seconds + shift + DAY_S / 2) % DAY_S - DAY_S / 2
    readings = [end.wall_clock(order) - start.wall_clock(order) + shift for order in ORDERS]
    return max(readings, key=lambda seconds: int((np.abs(seconds) < DAY_S).sum()))


def typical(seconds: Floats) -> float:
    """The median of what is known; NaN if nothing is."""
    known = seconds[np.isfinite(seconds)]
    return float(np.median(known)) if len(known) else np.nan


def _unaided(found: TimeColumns, form: LogFormat, notes: list[str]) -> Stamp:
    sample = found.sample
    can_be_dated = found.dates or form.date
    stamps = [stamp for stamp in found.stamps if stamp.date or can_be_dated]
    if not stamps:
        raise _no_call_time(found)
    written = {stamp: stamp.read(sample.rows) for stamp in stamps}
    merit = {stamp: _merit(stamp, written) for stamp in stamps}
    best = [stamp for stamp in stamps if merit[stamp] == max(merit.values())]
    earliest = [a for a in best if all(_comes_first(written[a], written[b]) for b in best)]
    if not earliest or merit[earliest[0]] <= 0:
        choices = [(sample.shown(*s.clock), {"time": str(s.clock[0])}) for s in stamps]
        raise InputError(
            f"{sample.table.source}: neither names nor values show which column says when a call "
            f"came in. Choose:{sample.table.advice.menu(choices[:_MOST_LISTED])}"
        )
    stamp = earliest[0]
    if stamp.name.says("dispatch", "en_route") and not stamp.name.says("received"):
        step = "the dispatch" if stamp.name.says("dispatch") else "setting off"
        notes.append(
            f"{sample.table.source} does not say when calls came in, so they are timed from "
            f"{stamp}, which is {step}. Responses leave out what came before that."
        )
    return stamp


def _merit(stamp: Stamp, written: dict[Stamp, Written]) -> float:
    """What the name promises, less what the values speak against."""
    times, merit = written[stamp], call_merit(stamp.name)
    if merit <= 0:
        return 0
    for other, theirs in written.items():
        is_a_step = max(step_merits(other.name).values(), default=0) >= 2
        gaps = lags(theirs, times)
        if is_a_step and other != stamp and typical(gaps) > 60 and _comes_first(theirs, times):
            merit = min(merit, 0.1 if stamp.name.says("received") else 0)
    filled = np.isfinite(times.seconds).sum() / max(
        np.isfinite(w.seconds).sum() for w in written.values()
    )
    only_hours = not (times.seconds[np.isfinite(times.seconds)] % 3600).any()
    return merit * (0.3 if filled < 0.5 else 1) * (0.3 if only_hours else 1)


def _comes_first(a: Written, b: Written) -> bool:
    """In nine rows of ten, and by no more than a job takes."""
    gaps = lags(a, b)
    gaps = gaps[np.isfinite(gaps)]
    return len(gaps) > 0 and ((gaps >= 0) & (gaps < DAY_S / 2)).mean() >= 0.9


def _date_for(found: TimeColumns, stamp: Stamp) -> tuple[Column, ...]:
    """The date whose name is most like that of a bare time of day."""
    sample = found.sample
    dates = [*found.dates, *(other.date for other in found.stamps if other.date)]
    if not dates:
        raise _no_call_time(found)

    def merit(date: tuple[Column, ...]) -> tuple[bool, float]:
        name = name_of(date[-1])
        return name.besides(*TIME_WORDS) == stamp.name.besides(*TIME_WORDS), call_merit(name)

    best = [date for date in dates if merit(date) == max(map(merit, dates))]
    readings = [read_date(sample.rows, date)._replace(seconds=np.zeros(1)) for date in best]
    agree = all((lags(readings[0], other) == 0).mean() > 0.9 for other in readings[1:])
    if not agree or not any(merit(best[0])):
        raise InputError(
            f"{sample.table.source}: {sample.shown(*stamp.clock)} has no date of its own, and it "
            f"is open which column has it. {_other_dates(found)}"
        )
    return min(best, key=len)


def _other_dates(found: TimeColumns) -> str:
    dates = [*found.dates, *(stamp.date for stamp in found.stamps if stamp.date)]
    choices = [(found.sample.shown(*date), {"date": str(date[-1])}) for date in dates]
    menu = found.sample.table.advice.menu(choices[:_MOST_LISTED])
    return menu and f"Choose:{menu}"


def _no_time_of_day(found: TimeColumns, column: Column) -> InputError:
    sample = found.sample
    choices = [(sample.shown(*s.clock), {"time": str(s.clock[0])}) for s in found.stamps]
    if found.named_date(column):
        cause, cure = "has no time of day", "Export the log again with the time of each call."
    else:
        cause = "holds no times in a spelling that georoute knows"
        cure = (
            "Export them in the form 2024-03-08 11:09:25, with any zone as an offset like -05:00."
        )
    menu = sample.table.advice.menu(choices[:_MOST_LISTED])
    return InputError(
        f"{sample.table.source}: {sample.shown(column)} {cause}. "
        + (f"These have one:{menu}" if menu else cure)
    )


def _no_call_time(found: TimeColumns) -> InputError:
    sample, advice = found.sample, found.sample.table.advice
    start = f"{sample.table.source} has no column with the date and time of day of each call"
    hinted = [column for column in sample.columns if name_of(column).says(*TIME_WORDS)]
    unnamed = {key: "COLUMN" for key in ("time", "date") if advice.given[key] is None}
    if found.dates:
        cause = f"{sample.shown(*found.dates[0])} has no time of day"
        if found.durations:
            cause += f", and {sample.shown(found.durations[0])} is a duration"
        unnamed.pop("date", None)
    elif found.stamps:
        cause = f"{sample.shown(*found.stamps[0].clock)} has no real date"
        unnamed.pop("time", None)
    elif hinted:
        cause = f"the spelling of {sample.shown(*hinted[:3])} is not one that georoute knows"
    else:
        cause = f"it has {listed(list(map(repr, sample.columns)), 20)}"
    other = f" If another column has it, name that: {advice.spell(unnamed)}" if unnamed else ""
    return InputError(f"{start}: {cause}. Export it with times like 2024-03-08 11:09:25.{other}")
