"""Which columns hold a log's labels: the priority, the unit, the district and so on."""

import re
from collections.abc import Callable

import pandas as pd

from georoute.arrays import Floats
from georoute.inputs.formats import LogFormat
from georoute.inputs.roles.sample import Sample
from georoute.inputs.roles.words import Name, name_of
from georoute.inputs.tables.table import Column
from georoute.inputs.text import plain

_YES_OR_NO = "y|n|yes|no|true|false|t|f|si|sim|nao|não|ja|nein|oui|non"
_MEASURED = r"[-+]?\d+[.,]\d*[1-9]\d*"
_PRIORITY_VALUES = (
    r"(cat(egory)?|prio(rity)?|p|c|code|c[oó]digo|codice)[ -]?[0-5]\b.*|a[012]|b[12]?"
    r"|alpha|bravo|charlie|delta|echo|omega|(non[- ]?)?(urgente?|emergent|emergency)|routine"
    r"|immediate|red|amber|yellow|green|rojo|amarillo|verde|vermelh[oa]|amarel[oa]|rosso|giallo"
)
OTHER_THINGS = (
    *("unit", "station", "hospital", "agency", "patient", "address", "district", "area", "type"),
    *("category", "priority", "urgency", "outcome", "count", "alarm", "place", "date", "time"),
)
_OF_A_DISTRICT = ("incident", "call", "scene", "place", "response", "dispatch", "station", "agency")
_MOST_PRIORITIES = 40


def choose_labels(
    sample: Sample, form: LogFormat, free: list[Column], lonlat: Floats, notes: list[str]
) -> dict[str, Column]:
    """The columns of the roles in `LABELS` that the log has. One in doubt is left out."""
    given = {role: getattr(form, role) for role in LABELS}
    chosen = {role: sample.table.named(column) for role, column in given.items() if column}
    for role, merit_of in _MERITS.items():
        if given[role] is not None:
            continue
        merits = {
            column: (merit, len(sample.filled(column)))
            for column in free
            if column not in chosen.values()
            and (merit := merit_of(name_of(column), sample, column)) > 0
            and _holds_labels(sample, column)
        }
        ranked = sorted(merits, key=merits.__getitem__, reverse=True)
        if sure := [column for column in ranked if _is_borne_out(role, sample, column, lonlat)]:
            chosen[role] = sure[0]
        elif ranked:
            notes.append(
                f"{sample.table.source}: {sample.shown(ranked[0])} does not plainly hold the "
                f"{role.replace('_', ' ')}, and was left out. If it does, name it: "
                + sample.table.advice.spell({role: str(ranked[0])})
            )
    return {role: chosen[role] for role in LABELS if role in chosen}


def _is_borne_out(role: str, sample: Sample, column: Column, lonlat: Floats) -> bool:
    """Whether the values are what the name promises."""
    name, cells = name_of(column), sample.filled(column)
    if role == "district":
        is_plain = not name.besides("district", "area", "name", "id", "code", *_OF_A_DISTRICT)
        return is_plain or name.says("district") or _lie_together(sample, column, lonlat)
    if role == "unit":
        is_plain = not name.besides("unit", "id", "code", "name", "first", "dispatch", "response")
        are_signs = sample.share(column, r".{0,20}\d.{0,6}") > 0.8
        is_rare = len(cells) < 0.3 * len(sample.rows)  # as the flat of an address is
        return (is_plain or are_signs) and not (is_rare or _are_counts(sample, column))
    if role in ("destination", "outcome"):
        is_prose = len(cells) > 50 and cells.nunique() > 0.8 * len(cells)
        return not (is_prose or (_are_counts(sample, column) and role == "destination"))
    return True


def _are_counts(sample: Sample, column: Column) -> bool:
    """Such as "2 vehicles"; or small numbers, under a plural or with 0 or 1 as the commonest."""
    cells, name = sample.filled(column), name_of(column)
    if sample.share(column, r"\d\d? +\D+") > 0.9:
        return all(name_of(cell).says("unit", "patient") for cell in cells.head(20))
    if sample.share(column, r"[12]?\d") < 0.9 or name.says("id", "code", "name"):
        return False
    is_plural = re.search(r"(s|zeuge|tuigen|[lz]i)$", plain(column))
    return bool(is_plural or cells.isin(["0", "1"]).mean() > 0.6)


def _lie_together(sample: Sample, column: Column, lonlat: Floats) -> bool:
    """Whether a call shares its value with the nearest other far more often than by chance."""
    from scipy.spatial import KDTree

    places = pd.DataFrame(lonlat[sample.positions], sample.rows.index)
    rows = places.assign(value=sample.filled(column)).dropna().drop_duplicates([0, 1])
    if len(rows) < 2:
        return False
    values = rows["value"].to_numpy(object)
    nearest = KDTree(rows[[0, 1]]).query(rows[[0, 1]], 2)[1][:, 1]
    by_chance = (rows["value"].value_counts(normalize=True) ** 2).sum()
    return bool((values == values[nearest]).mean() >= by_chance + (1 - by_chance) / 3)


def _holds_labels(sample: Sample, column: Column) -> bool:
    is_other = max(sample.share(column, _YES_OR_NO), sample.share(column, _MEASURED)) > 0.9
    return len(sample.filled(column)) > 0 and not is_other


def _priority(name: Name, sample: Sample, column: Column) -> float:
    strange = name.besides("priority", "urgency", "call", "incident", "last")
    if name.says("priority") and not name.besides("priority"):
        return 6
    if sample.filled(column).nunique() > _MOST_PRIORITIES or name.says("count", "aside"):
        return 0
    if name.says("priority", "urgency"):
        merit = (5 if name.says("priority") else 3) + 0.3 * name.says("last")
        # The priority with which the patient is carried is not the call's.
        return merit - 0.2 * min(len(strange), 3) - 2.5 * name.says("transport", "hospital", "back")
    if name.says(*OTHER_THINGS[:8], "outcome"):
        return 0
    is_graded = sample.filled(column).nunique() > 1 and sample.share(column, _PRIORITY_VALUES) > 0.9
    is_numbered = name.says("category") and not name.besides("category", "call", "response")
    return is_graded or (is_numbered and sample.share(column, "[1-5]") > 0.9)


def _unit(name: Name, sample: Sample, column: Column) -> float:
    not_one = ("type", "category", "count", "station", "hospital", "address", "duration", "time")
    if not name.says("unit") or name.says(*not_one, "outcome", "seconds", "minutes", "agency"):
        return 0
    cells = sample.filled(column)
    if len(cells) > 200 and cells.nunique() > 0.9 * len(cells):
        return 0  # it numbers the trips
    return (
        3
        + 0.5 * name.says("id", "code", "name")
        - 0.7 * len(name.besides("unit", "id", "code", "name"))
    )


def _unit_type(name: Name, sample: Sample, column: Column) -> float:
    if not (name.says("unit") and name.says("type", "category")):
        return 0
    return 3 - 0.5 * len(name.besides("unit", "type", "category"))


def _outcome(name: Name, sample: Sample, column: Column) -> float:
    if not name.says("outcome"):
        return 0
    in_words = not len(sample.numbers(column))
    return 2 + 0.5 * in_words + 0.2 * name.says("last")


def _destination(name: Name, sample: Sample, column: Column) -> float:
    of_it = ("type", "address", "area", "district", "place", "lon", "lat", "x", "y", "count")
    if name.says(*of_it, "time", "duration", "seconds", "minutes", "outcome", "from"):
        return 0
    if not (name.says("hospital") or (name.says("transport") and name.says("to"))):
        return 0
    strange = name.besides("hospital", "transport", "to", "name", "id", "code")
    return 3 + 0.5 * name.says("name") - 0.2 * min(len(strange), 5)


def _district(name: Name, sample: Sample, column: Column) -> float:
    if not name.says("district", "area") or name.says("hospital", "patient", "address", "count"):
        return 0
    is_plain = not name.besides("district", "area", "name", "incident", "call")
    count = int(sample.filled(column).nunique())
    finer = min(count, 30) / 1000  # only to part equals
    return (2 if name.says("district") else 1) + 0.5 * is_plain + 2 * (count > 1) + finer


_MERITS: dict[str, Callable[[Name, Sample, Column], float]] = {
    "priority": _priority,
    "unit_type": _unit_type,
    "unit": _unit,
    "outcome": _outcome,
    "destination": _destination,
    "district": _district,
}
LABELS = ("priority", "unit", "unit_type", "outcome", "destination", "district")
