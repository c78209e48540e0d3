"""Files whose columns have types: Parquet, and the layers of GIS files."""

import warnings
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from georoute.errors import InputError
from georoute.inputs.formats import TableFormat
from georoute.inputs.tables.archives import zipped_names
from georoute.inputs.tables.encodings import encoding_of_cells
from georoute.inputs.tables.table import Table, numbered
from georoute.inputs.tables.workbooks import matching


def read_parquet(file: Path, source: str, form: TableFormat) -> Table:
    try:
        if b"geo" in (pyarrow.parquet.read_schema(file).metadata or {}):
            import geopandas as gpd

            rows = gpd.read_parquet(file)
        else:
            rows = pd.read_parquet(file)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source} cannot be read as Parquet: {error}") from None
    # What pandas saved as an index, such as names or times, is a column to every other program.
    if saved := [name for name in rows.index.names if name is not None and name not in rows]:
        rows = rows.reset_index(saved)
    return Table(source, numbered(rows), "Parquet", form.advice)


def read_layers(file: Path, source: str, form: TableFormat) -> list[Table]:
    """The layers that were named, or else the only one."""
    import pyogrio
    import shapely
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL repeats its errors as warnings
            kinds = dict(pyogrio.list_layers(file).tolist())
            names = matching(list(kinds), form.sheet, source, "layer")
            names = [name for name in names if kinds[name] is not None] or names
            if not names:
                raise InputError(f"{source} has no layers. Export it again.")
            if form.sheet is None and len(names) > 1:
                menu = form.advice.menu([(repr(name), {"sheet": name}) for name in names[:12]])
                raise InputError(f"{source} has several layers. Choose:{menu}")
            layers = {name: _layer(file, name, source, form) for name in names}
    except (DataSourceError, DataLayerError, shapely.errors.GEOSException) as error:
        raise InputError(f"{source} cannot be read as a GIS file: {error}") from None
    except (UnicodeError, LookupError) as error:
        cure = form.advice.give({"encoding": "NAME"})
        raise InputError(f"{source}: its text cannot be decoded ({error}). {cure}") from None
    return [
        Table(
            source if len(layers) == 1 else f"{source}, layer {name}",
            numbered(rows),
            f"GIS file ({file.suffix.lower()})",
            form.advice,
        )
        for name, rows in layers.items()
    ]


def _layer(file: Path, name: str, source: str, form: TableFormat) -> pd.DataFrame:
    """GDAL takes a shapefile that does not give its encoding for Latin-1, which keeps its bytes."""
    import pyogrio

    rows: pd.DataFrame = pyogrio.read_dataframe(file, layer=name, encoding=form.encoding)
    if form.encoding or file.suffix.lower() not in (".shp", ".zip"):
        return rows
    if not _lacks_encoding(file, name, source):
        return rows
    worded = [c for c, cells in rows.items() if pd.api.types.infer_dtype(cells) == "string"]
    texts = [*rows.columns, *(cell for c in worded for cell in rows[c].dropna().unique())]
    as_stored = {text: text.encode("latin-1") for text in texts if not text.isascii()}
    if not as_stored:
        return rows
    encoding = encoding_of_cells(list(as_stored.values()))
    encoding.note_if_unsure(source, form.advice)
    mended = {text: raw.decode(encoding.name, "replace") for text, raw in as_stored.items()}
    for column in worded:
        rows[column] = [mended.get(cell, cell) for cell in rows[column]]
    return rows.rename(columns=mended)


def _lacks_encoding(file: Path, layer: str, source: str) -> bool:
    import pyogrio

    if pyogrio.read_info(file, layer=layer)["encoding"] != "ISO-8859-1":
        return False
    names = zipped_names(file, source) if zipfile.is_zipfile(file) else file.parent.iterdir()
    return f"{layer}.cpg".lower() not in (Path(name).name.lower() for name in names)
