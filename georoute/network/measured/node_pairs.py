"""Speeds between pairs of OSM nodes: the segment-speed CSV of OSRM."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from georoute.arrays import owners
from georoute.errors import InputError, note
from georoute.files import first_bytes
from georoute.network.measured.applying import Measured, note_standstill
from georoute.network.model import Network
from georoute.network.osm.tag_values import KMH_PER_MPH

_ROW = re.compile(r"\s*-?\d+\s*,\s*-?\d+\s*,[^,]*(,|$)")
_SHAPE = "Each row is an OSM node, the next node of its way, and km/h: 123,456,35"


def has_node_pairs(file: Path) -> bool:
    """Whether it begins with such rows, perhaps under a heading."""
    lines = _first_lines(file)
    is_text = file.suffix.lower() in (".csv", ".txt", "")
    return is_text and any(map(_ROW.match, lines)) and "LINESTRING" not in "".join(lines).upper()


def read_node_pairs(network: Network, file: Path) -> Measured:
    """A pair may also lie further apart, if no junction is between."""
    if not len(network.point_osm):
        raise InputError(
            f"{file} names OSM nodes, and this city keeps none. Build it again from an OSM file, "
            "or give the speeds as a layer of lines."
        )
    rows = _rows(file)
    points = pd.DataFrame(
        {
            "node": network.point_osm,
            "segment": owners(network.segment_points),
            "fraction": network.point_fraction,
        }
    )
    points["point"] = points.index
    found = rows.merge(points, left_on="start", right_on="node").merge(
        points, left_on=["end", "segment"], right_on=["node", "segment"], suffixes=("", "_end")
    )
    # Two junctions may also be joined by a longer road, and a loop has one node at both ends.
    found["steps"] = (found["point_end"] - found["point"]).abs()
    found = found[found["steps"] > 0].sort_values("steps", kind="stable").drop_duplicates("row")
    if found.empty:
        raise InputError(
            f"{file}: none of its {len(rows):,} pairs of nodes lies on a road of this city. "
            f"{_SHAPE}. The ids must be those of the map that the city was built from."
        )
    if lost := len(rows) - len(found):
        note(f"{file}: {lost:,} of {len(rows):,} pairs of nodes are on no road of this city.")
    note_standstill(str(file), found["kmh"].to_numpy())
    segment, part = found["segment"].to_numpy(), found["fraction_end"] - found["fraction"]
    road = 2 * segment + (found["point_end"] < found["point"]).to_numpy()
    metres = part.abs().to_numpy() * network.segment_metres[segment]
    return Measured.of(network, road, metres, found["kmh"].to_numpy())


def _first_lines(file: Path) -> list[str]:
    return first_bytes(file, 2000).decode("utf-8-sig", "replace").splitlines()[:2]


def _rows(file: Path) -> pd.DataFrame:
    """Of several rows for one pair the last counts, as in OSRM."""
    first = _first_lines(file)[0]
    heading = int(not _ROW.match(first))
    try:
        cells = pd.read_csv(
            file,
            header=None,
            skiprows=heading,
            usecols=[0, 1, 2],
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            encoding_errors="replace",
        ).dropna(how="all")
    except ValueError as error:
        raise InputError(f"{file} is not readable ({error}). {_SHAPE}") from None
    rows = cells.apply(pd.to_numeric, errors="coerce").set_axis(["start", "end", "kmh"], axis=1)
    if (bad := ~np.isfinite(rows).all(axis=1) | (rows["kmh"] < 0)).any():
        raise InputError(f"{file}, line {bad.idxmax() + heading + 1} is not readable. {_SHAPE}")
    if heading and "mph" in first.lower():
        rows["kmh"] *= KMH_PER_MPH
    rows = rows.astype({"start": np.int64, "end": np.int64, "kmh": float})
    return rows.drop_duplicates(["start", "end"], keep="last").rename_axis("row").reset_index()
