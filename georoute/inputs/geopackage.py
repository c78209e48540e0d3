"""Writes layers into a GeoPackage, and leaves whatever else it holds as it is.

A layer is georoute's own if its description says so. Version 0.1 wrote no descriptions, so its
layers are known by their names and columns.
"""

import re
import shutil
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from georoute.errors import InputError, note
from georoute.files import first_bytes, replacing

if TYPE_CHECKING:
    import geopandas as gpd

_SQLITE = b"SQLite format 3\0"
_OF_THE_DISK = re.compile(
    "disk|I/O|commit|transaction|no such table|Failed to create", re.IGNORECASE
)
_MOST_COLUMNS = 1990  # of SQLite's 2,000
_STYLE_COLUMNS = (
    "id INTEGER PRIMARY KEY AUTOINCREMENT, f_table_catalog TEXT, f_table_schema TEXT, "
    "f_table_name TEXT, f_geometry_column TEXT, styleName TEXT, styleQML TEXT, styleSLD TEXT, "
    "useAsDefault BOOLEAN, description TEXT, owner TEXT, ui TEXT, update_time DATETIME"
)
_BANDS = "minutes at_least area_km2 road_km"
_CELLS = "site name demand demand_share mean_s worst_s road_km"
_PEOPLE = "population population_share"
# For each command, the sets of layers that it wrote without descriptions, with their columns.
_UNDESCRIBED = {
    "route": [{"route": "seconds metres off_road_s off_road_m"}],
    "reach": [
        {"bands": _BANDS, "sites": "name"},
        {"bands": f"{_BANDS} {_PEOPLE}", "sites": "name"},
        {"bands": f"{_BANDS} when", "change": "change minutes area_km2"},
        {"bands": f"{_BANDS} {_PEOPLE} when", "change": "change minutes area_km2"},
    ],
    "cells": [{"cells": f"{_CELLS} area_km2", "roads": _CELLS, "sites": "name"}],
    "site": [{"sites": "name kept ambulances lon lat demand mean_s"}],
}
# The first columns from `calls` and `size`, whose one layer bears the file's name.
_TABLE_STARTS = ("call_id time local_time lon lat", "policy name lon lat")
_REGISTERS = (
    "gpkg_geometry_columns", "gpkg_extensions", "gpkg_ogr_contents", "gpkg_data_columns",
    "gpkg_metadata_reference", "gpkg_contents",
)  # fmt: skip


class _Contents(NamedTuple):
    """Names are in lower case, since SQLite does not tell cases apart."""

    names: set[str]  # of every table, view and index
    layers: set[str]
    ours: dict[str, str]  # georoute's layers, each with the command that wrote it


def check_geopackage(path: Path) -> None:
    """Refuse a file whose layers could not be kept."""
    _contents(path)


def write_geopackage(
    layers: Mapping[str, "gpd.GeoDataFrame"], path: Path, command: str, styles: Mapping[str, str]
) -> None:
    """Replace georoute's layers of these names, and drop the others that `command` wrote before.

    If a name is taken by one of the user's layers, ours gets another.
    """
    if (width := max(len(frame.columns) for frame in layers.values())) > _MOST_COLUMNS:
        raise InputError(f"A GeoPackage holds {_MOST_COLUMNS:,} columns, not {width:,}. Write CSV.")
    before = _contents(path)
    theirs = before.names - before.ours.keys()
    named = {_free_name(_allowed(name), theirs, path): frame for name, frame in layers.items()}
    outdated = [name for name, writer in before.ours.items() if command and writer == command]
    with replacing(path) as partial:
        draft = Path(f"{partial}.gpkg")  # GDAL warns of any other extension
        try:
            if before.names:
                shutil.copyfile(path, draft)
                _drop(draft, outdated)
            for name, frame in named.items():
                described = {"DESCRIPTION": _description(name, command)}
                frame.to_file(draft, "GPKG", layer=name, index=False, layer_options=described)
            _set_styles(
                draft,
                outdated,
                {new: styles.get(old) for old, new in zip(layers, named, strict=True)},
            )
            _verify(draft, named, before.layers - before.ours.keys())
            draft.replace(partial)
        except (RuntimeError, sqlite3.Error) as error:  # pyogrio's are RuntimeErrors
            cause = str(error).rpartition("failed: ")[2].strip()
            may_be_full = isinstance(error, sqlite3.Error) or _OF_THE_DISK.search(str(error))
            cure = "If the disk is full, make room on it." if may_be_full else "Write .parquet."
            raise InputError(f"{path} cannot be written ({cause}). {cure}") from error
        finally:
            for ending in ("", "-journal", "-wal", "-shm"):
                Path(f"{draft}{ending}").unlink(missing_ok=True)


def _set_styles(path: Path, outdated: list[str], styles: Mapping[str, str | None]) -> None:
    """In the table that QGIS looks in. Users' own styles are kept, and go before ours."""
    with closing(sqlite3.connect(path)) as database, database:
        if "layer_styles" not in _names(database):
            if not any(styles.values()):
                return
            database.execute(f"CREATE TABLE layer_styles ({_STYLE_COLUMNS})")
        database.executemany(
            "DELETE FROM layer_styles WHERE styleName = 'georoute' "
            "AND lower(f_table_name) = lower(?)",
            [[name] for name in (*outdated, *styles)],
        )
        database.executemany(
            "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, "
            "f_geometry_column, styleName, styleQML, useAsDefault) VALUES ('', '', ?1, 'geom', "
            "'georoute', ?2, NOT EXISTS (SELECT 1 FROM layer_styles WHERE f_table_name = ?1 AND "
            "useAsDefault))",
            [(name, style) for name, style in styles.items() if style],
        )


def _description(layer: str, command: str) -> str:
    """It holds the layer's name, so that a copy under another name is the user's."""
    return f"{layer.lower()}, written by georoute {command}".strip()


def _allowed(name: str) -> str:
    """GeoPackage and SQLite keep some names for their own tables."""
    is_kept = name.lower().startswith(("gpkg", "sqlite_", "rtree_")) or not name[:1].isalnum()
    return f"layer_{name}" if is_kept else name


def _free_name(name: str, taken: set[str], path: Path) -> str:
    if name.lower() not in taken:
        return name
    others = (f"{name}_georoute{number if number > 1 else ''}" for number in count(1))
    free = next(other for other in others if other.lower() not in taken)
    note(f"{path} has a layer '{name}' of your own. It is kept, and the new one is '{free}'.")
    return free


def _contents(path: Path) -> _Contents:
    if first_bytes(path, len(_SQLITE)) != _SQLITE:
        return _Contents(set(), set(), {})
    real = path.resolve()
    if any(first_bytes(Path(f"{real}{ending}"), 8).strip(b"\0") for ending in ("-wal", "-journal")):
        raise InputError(
            f"{path} is being edited in another program. Close it there, or write to another file."
        )
    try:
        with closing(_reader(real)) as database:
            names = _names(database)
            described = database.execute("SELECT table_name, description FROM gpkg_contents")
            descriptions = {name.lower(): text or "" for name, text in described}
            plain = {
                name: _columns(database, name) for name, text in descriptions.items() if not text
            }
    except sqlite3.Error as error:
        raise InputError(
            f"{path} is not a readable GeoPackage ({error}), so its layers could not be kept. "
            "Delete it, or write to another file."
        ) from None
    ours = _undescribed(plain, path.stem.lower())
    for name, text in descriptions.items():
        if text.startswith(mark := _description(name, "")):
            ours[name] = text.removeprefix(mark).strip()
    return _Contents(names, names & descriptions.keys(), ours)


def _undescribed(columns: dict[str, str], stem: str) -> dict[str, str]:
    ours = {stem: ""} if columns.get(stem, "").startswith(_TABLE_STARTS) else {}
    for command, layouts in _UNDESCRIBED.items():
        for layout in layouts:
            if layout.items() <= columns.items():
                ours |= dict.fromkeys(layout, command)
    return ours


def _reader(path: Path) -> sqlite3.Connection:
    """A connection that leaves no journal beside the file."""
    address = path.as_uri()
    if not address.startswith("file:///"):  # a Windows share, whose server SQLite wants in the path
        address = address.replace("file://", "file:////", 1)
    return sqlite3.connect(f"{address}?immutable=1", uri=True)


def _names(database: sqlite3.Connection) -> set[str]:
    return {name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master")}


def _columns(database: sqlite3.Connection, layer: str) -> str:
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND lower(name) = ?"
    if not database.execute(query, [layer]).fetchone():
        return ""
    names = [name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", [layer])]
    return " ".join(name for name in names if name not in ("fid", "geom"))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _drop(path: Path, layers: list[str]) -> None:
    with closing(sqlite3.connect(path)) as database, database:
        registers = [table for table in _REGISTERS if table in _names(database)]
        for layer in layers:
            for table in (layer, f"rtree_{layer}_geom"):
                database.execute(f"DROP TABLE IF EXISTS {_quoted(table)}")
            for table in registers:
                database.execute(f"DELETE FROM {table} WHERE lower(table_name) = lower(?)", [layer])


def _verify(path: Path, written: Mapping[str, "gpd.GeoDataFrame"], kept: set[str]) -> None:
    """GDAL says nothing of some writes that fail, so count what arrived."""
    with closing(sqlite3.connect(path)) as database:
        whole = kept <= _names(database)
        for name, frame in written.items():
            shapes = int((~frame.geometry.is_empty & ~frame.geometry.isna()).sum())
            for table, rows in ((name, len(frame)), (f"rtree_{name}_geom_rowid", shapes)):
                found = database.execute(f"SELECT count(*) FROM {_quoted(table)}").fetchone()[0]
                whole = whole and found == rows
    if not whole:
        raise sqlite3.DataError("a layer is incomplete")
