"""Turns a layer's class, direction and speed into OSM tags, so that a profile can judge them."""

import re

import numpy as np
import pandas as pd

from georoute.arrays import Floats
from georoute.errors import InputError, listed, suggest
from georoute.inputs.tables.table import Column
from georoute.inputs.text import plain
from georoute.network.layers import vocabulary as words
from georoute.network.layers.columns import Columns, as_numbers, spelling
from georoute.network.osm import tag_values
from georoute.network.osm.profile import Profile
from georoute.network.osm.tag_rules import WayRule, way_rule

_ONEWAY = {words.FORWARD: "yes", words.BACKWARD: "-1", words.BOTH: "no", words.CLOSED: "closed"}
_FEW = 0.01  # of the rows: so many unknown directions draw a warning, and more are refused
_OTHER_TAG = re.compile(r'"([^"]+)"=>"((?:[^"\\]|\\.)*)"')
_ABOUT_TIGER = "TIGER counts many arterials as local streets, so times run long until calibrated."


def row_rules(columns: Columns, profile: Profile, lonlat: Floats) -> list[WayRule | str]:
    """For each row, how the vehicle uses it or why it cannot."""
    classes, style = _classes(columns, profile)
    tags = _osm_tags(columns) if style == "highway" else pd.DataFrame(index=classes.index)
    tags["oneway"] = row_directions(columns, style)
    for key, tag in (("speed", "maxspeed"), ("speed_back", "maxspeed:backward")):
        if (speeds := _speeds(columns, key, lonlat)) is not None:
            tags[tag] = speeds
    if "speed" not in columns.taken:
        columns.refuse_without("speed", "speed_back", "speed_unit")
        if not columns.is_given("time"):
            columns.assumed.append("Speeds are the profile's for each class of road.")
    if (tunnel := columns.table.find(["tunnel"])) is not None:
        text = columns.text(tunnel).str.lower()
        tags["tunnel"] = text.mask(text.isin(words.NO), "")
    tags["class"] = classes
    rows = list(zip(*(tags[key].tolist() for key in tags), strict=True))
    rules = {row: _rule(dict(zip(tags, row, strict=True)), profile) for row in set(rows)}
    return [rules[row] for row in rows]


def with_other_tags(rows: pd.DataFrame) -> pd.DataFrame:
    """GDAL packs most tags of an OSM file into one column. Those that matter get their own."""
    if "other_tags" not in rows or "highway" not in rows:
        return rows
    wanted = re.compile(f"{words.OSM_KEYS}|bridge|tunnel|layer")
    found = [
        {key: value for key, value in _OTHER_TAG.findall(text) if wanted.fullmatch(key)}
        for text in rows["other_tags"].fillna("")
    ]
    more = pd.DataFrame(found, rows.index)
    return rows.join(more[more.columns.difference(rows.columns)])


def _rule(cells: dict[str, str], profile: Profile) -> WayRule | str:
    """Of several classes, as osmnx lists them where it merged ways, the slowest holds."""
    tags = {key: value for key, value in cells.items() if value}
    if tags.get("oneway") == words.CLOSED:
        return "closed in both directions"
    rules = []
    for meaning in tags.pop("class", "").split(";"):
        highway, *more = meaning.split(",")
        implied = dict(pair.split("=") for pair in more)
        if isinstance(rule := way_rule({"highway": highway} | implied | tags, profile), str):
            return rule
        rules.append(rule)
    return min(rules, key=lambda rule: rule.forward_kmh + rule.backward_kmh)


def _classes(columns: Columns, profile: Profile) -> tuple[pd.Series, str]:
    """Each row's class as in `vocabulary.CLASSES`, and the name of the column if it is OSM's."""
    own = [*profile.roads, *profile.roads_by_permission]
    known = words.CLASSES | {plain(name): name for name in own}
    given = columns.meanings("classes")
    for meaning in given.values():
        if plain(meaning) not in known:
            cure = suggest(meaning, [*own, "ferry", "none"])
            raise InputError(f"classes: there is no class of road '{meaning}'. {cure}")
    known |= {value: known[plain(meaning)] for value, meaning in given.items()}
    for column in columns.candidates("road_class"):
        text, name = columns.text(column), plain(column)
        style = name if name in words.OSM_CLASS_COLUMNS else ""
        values = {part for cell in text.unique() for part in cell.split(";")}
        unknown = sorted(value for value in values if value and spelling(value) not in known)
        share_known = (~text.isin(["", *unknown])).mean()
        if not columns.is_given("road_class") and share_known <= (0 if style else 0.5):
            continue
        columns.take("road_class", column)
        if name == "mtfcc" and not (columns.is_given("time") or columns.candidates("speed")):
            columns.assumed.append(_ABOUT_TIGER)
        # What else OSM calls a highway is no road, and neither is what TIGER codes otherwise.
        other = "none" if (style and share_known) or name == "mtfcc" else "road"
        if unknown and other == "road":
            columns.warnings.append(
                f"These values of '{column}' are no known class, and were taken as 'road': "
                f"{listed(unknown)}. " + columns.advice.give({"classes": f"{unknown[0]}=primary"})
            )
        of_cell = {
            cell: ";".join(known.get(spelling(part), other) for part in cell.split(";"))
            for cell in text.unique()
        }
        return text.map(of_cell), style
    columns.refuse_without("road_class", "classes")
    doubt = (
        "No column gives the class of road, so every line counts as 'road'. If one does, "
        f"name it: {columns.advice.spell({'road_class': 'COLUMN'})}"
    )
    has_speeds = columns.is_given("time") or columns.candidates("speed")
    (columns.assumed if has_speeds else columns.warnings).append(doubt)
    return pd.Series(["road"] * len(columns), dtype=object), ""


def _osm_tags(columns: Columns) -> pd.DataFrame:
    tags = pd.DataFrame(index=pd.RangeIndex(len(columns)))
    for column in columns.table.rows.columns:
        key = words.CUT_SHORT.get(str(column).lower(), str(column).lower())
        if re.fullmatch(words.OSM_KEYS, key) and key not in ("oneway", "maxspeed"):
            tags[key] = columns.text(column).str.lower()
    if len(tags.columns):
        columns.take("tags", listed(list(tags.columns)))
    return tags


def row_directions(columns: Columns, style: str) -> pd.Series | str:
    """As the tag `oneway`. Only in OSM's style does a blank leave a motorway one-way."""
    blank, given = ("" if style else "no"), columns.meanings("directions")
    for meaning in given.values():
        if meaning not in _ONEWAY:
            raise InputError(
                f"directions: '{meaning}' is no direction. {suggest(meaning, _ONEWAY)}"
            )
    for column in columns.candidates("direction"):
        text = columns.text(column)
        values = text.map({cell: spelling(cell) for cell in text.unique()})
        is_a_guess = not columns.is_given("direction") and plain(column) == "direction"
        if is_a_guess and not given and not _looks_like_directions(values):
            continue
        known = words.DIRECTIONS | _settled(columns, column, values, style, given) | given
        _check_directions(columns, column, text[~values.isin(["", *known])])
        columns.take("direction", column)
        return values.map({v: _ONEWAY.get(way, way) for v, way in known.items()}).fillna(blank)
    columns.refuse_without("direction", "directions")
    but = ", but for motorways and roundabouts" if style else ""
    columns.assumed.append(f"No column gives directions, so all roads are two-way{but}.")
    return blank


def _looks_like_directions(values: pd.Series) -> bool:
    """Rather than like the N, S, E and W of street names."""
    found = set(values) - {""}
    return bool(found - {"n"}) and found <= words.DIRECTIONS.keys()


def _settled(
    columns: Columns, column: Column, values: pd.Series, style: str, given: dict[str, str]
) -> dict[str, str]:
    """The meanings of those letters that differ from one maker of layers to another."""
    found = set(values) - {""}
    letters = found <= {"t", "f"} and values.isin(found - given.keys()).mean() > 0.5
    if letters and style != "fclass":
        raise InputError(
            f"{columns.table.source}: T and F in '{column}' may mean true and false, or the end "
            "that traffic comes from. "
            + columns.advice.give(
                {"directions": "T=forward,F=both"}, {"directions": "F=forward,T=backward"}
            )
        )
    # Beside FT and TF, Esri's N closes a road; elsewhere it is the answer "no", and far commoner.
    is_rare = (values == "n").sum() < values.isin(["", "b"]).sum()
    if "n" in found - given.keys() and found & {"ft", "tf"} and "y" not in found and is_rare:
        columns.assumed.append(f"N in '{column}' closes a road in both directions.")
        return {"n": words.CLOSED}
    return {}


def _check_directions(columns: Columns, column: Column, unknown: pd.Series) -> None:
    if unknown.empty:
        return
    cause = f"'{column}' has values that are no known direction: {listed(sorted(set(unknown)))}."
    cure = "Say whether each is forward, backward, both or closed: " + columns.advice.spell(
        {"directions": f"{unknown.iloc[0]}=forward"}
    )
    if len(unknown) > _FEW * len(columns):
        raise InputError(f"{columns.table.source}: {cause} {cure}")
    columns.warnings.append(f"{cause} They were taken as blank. {cure}")


def _speeds(columns: Columns, key: str, lonlat: Floats) -> pd.Series | None:
    """As the tag `maxspeed`."""
    if key == "speed" and columns.is_given("time") and not columns.is_given(key):
        usual = [column for column in columns.candidates(key) if plain(column) == "maxspeed"]
    else:
        usual = columns.candidates(key)
    for column in usual:
        text = columns.text(column)
        numbers = as_numbers(text)
        if not (columns.is_given(key) or text.str.contains("[1-9]|[a-z]", case=False).any()):
            continue
        unit = speed_unit(columns, column, lonlat) if (numbers > 0).any() else "kmh"
        kmh = numbers * (tag_values.KMH_PER_MPH if unit == "mph" else 1)
        speeds = text.mask(np.isfinite(kmh), [f"{value:.4f}" for value in kmh])
        columns.take(key, column, "mph" if unit == "mph" else "km/h")
        usable = [cell for cell in speeds.unique() if tag_values.speed_kmh(cell)]
        lacking = ~speeds.isin([*usable, "none"])
        if lacking.any() and key == "speed" and not columns.is_given("time"):
            columns.assumed.append(
                f"{lacking.sum():,} of {len(text):,} rows have no usable '{column}', and take the "
                "speed of their class."
            )
        return speeds.mask(lacking, "")
    return None


def speed_unit(columns: Columns, column: Column, lonlat: Floats) -> str:
    name, (lon, lat) = plain(column), np.median(lonlat, axis=0)
    if columns.form.speed_unit or "mph" in name:
        return columns.form.speed_unit or "mph"
    is_metric = name == "maxspeed" or "km" in name or "kph" in name
    if not is_metric and any(w < lon < e and s < lat < n for w, s, e, n in words.MPH_REGIONS):
        raise InputError(
            f"{columns.table.source}: in this part of the world, '{column}' may be in mph or in "
            "km/h. " + columns.advice.give({"speed_unit": "mph"}, {"speed_unit": "kmh"})
        )
    return "kmh"
