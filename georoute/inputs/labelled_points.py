"""Many points with the ids and names that their owner knows them by.

They come as a table with the columns `lon` and `lat`, `file` and `row` to tell where each stood,
and `id` and `name` if the points have those.
"""

import os
from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd

from georoute.arrays import Floats, Ints
from georoute.errors import note
from georoute.inputs.arguments import Sites
from georoute.inputs.coordinates import as_lonlat
from georoute.inputs.formats import Described, SiteFormat, TableSource, with_settings
from georoute.inputs.geodata import as_written, read_places
from georoute.inputs.roles.sample import Sample
from georoute.inputs.roles.site_columns import choose_name_and_id
from georoute.inputs.tables.table import Column, Table, numbered
from georoute.inputs.text import plain
from georoute.inputs.values.projections import Mapped

_COORDINATES = ("lon", "lat", "lng", "longitude", "latitude", "x", "y")


def labelled_points(
    points: Sites, what: str, city: Mapped | None = None, gaps: bool = False, key: str | None = None
) -> pd.DataFrame:
    """The ids of a table in memory keep their type. With `gaps`, coordinates may be NaN.

    If a file has the column `key`, that is its only label; `attrs["columns"]` lists what it has.
    """
    if isinstance(points, str | os.PathLike | Mapping | Described):
        return _from_file(points, what, city, gaps, key)
    lonlat = as_lonlat(points, what, gaps)
    labels: dict[str, pd.Series] = {}
    if isinstance(points, gpd.GeoSeries):
        points = gpd.GeoDataFrame(geometry=points)
    if isinstance(points, pd.DataFrame):
        labels = labels_of(with_index_as_id(points))
    return _table(lonlat, "", np.arange(1, len(lonlat) + 1), labels)


def with_index_as_id(frame: pd.DataFrame) -> pd.DataFrame:
    """An index that has a name, or holds text, gives the ids to a table that has no others."""
    index = frame.index
    is_own = index.name is not None or not pd.api.types.is_numeric_dtype(index)
    if not is_own or index.nlevels > 1 or "id" in labels_of(frame):
        return frame
    return frame.assign(id=index)


def names_of(points: pd.DataFrame) -> pd.Series:
    """As text: each point's name, or else its id, or else its number from 1."""
    names = pd.Series("", points.index, "string[pyarrow]")
    for key in ("name", "id"):
        if key in points:
            names = names.mask(names == "", as_written(points[key]))
    if (unnamed := names == "").any():
        names = names.mask(unnamed, as_written(points.groupby("file").cumcount() + 1))
    return names


def _from_file(
    source: TableSource, what: str, city: Mapped | None, gaps: bool, key: str | None
) -> pd.DataFrame:
    file, form = with_settings(source, SiteFormat(), what)
    table, shapes, free, *_ = read_places(file, what, form, city, gaps)
    note(form.idle_beyond_labels(table.source, "points between which times are measured"))
    if key is not None and form.id is None and table.find([plain(key)]) is not None:
        form = form.model_copy(update={"id": key, "name": form.name or ""})
    labels = _labels(table, form, free)
    if not isinstance(file, pd.DataFrame):
        labels = {label: as_written(cells) for label, cells in labels.items()}
    points = _table(
        as_lonlat(shapes, what, gaps), table.source, table.rows.index.to_numpy(), labels
    )
    if table.misshapen:
        lost = pd.DataFrame({"file": table.source, "row": list(table.misshapen)})
        points = pd.concat([points, lost]).sort_values("row", ignore_index=True)
    points.attrs["columns"] = list(map(str, table.rows.columns))
    return points


def labels_of(frame: pd.DataFrame) -> dict[str, pd.Series]:
    """Its columns of ids and names, as "id" and "name", if it has such."""
    if frame.empty:
        return {}
    is_free = [
        str(column).lower() not in _COORDINATES and dtype != "geometry"
        for column, dtype in frame.dtypes.items()
    ]
    rows, form = pd.DataFrame(frame.loc[:, is_free]), SiteFormat()
    free = list(rows.columns.drop_duplicates(keep=False))
    return _labels(Table("The table", numbered(rows), "DataFrame", form.advice), form, free)


def _labels(table: Table, form: SiteFormat, free: list[Column]) -> dict[str, pd.Series]:
    name, key = choose_name_and_id(Sample(table), form, free)
    columns = {"id": key, "name": None if name == key else name}
    return {label: table.rows[column] for label, column in columns.items() if column is not None}


def _table(lonlat: Floats, file: str, rows: Ints, labels: dict[str, pd.Series]) -> pd.DataFrame:
    lon, lat = lonlat.T
    arrays = {key: cells.array for key, cells in labels.items()}
    return pd.DataFrame({"file": file, "row": rows, **arrays, "lon": lon, "lat": lat})
