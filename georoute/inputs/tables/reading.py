"""One reader for users' tables, which tells the kind of a file from its first bytes."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import psutil

from georoute.errors import InputError, TooLargeError, note
from georoute.files import existing_file, scratch_folder
from georoute.inputs.formats import Files, TableFormat
from georoute.inputs.tables import archives
from georoute.inputs.tables.delimited import read_delimited
from georoute.inputs.tables.encodings import check_encoding, detect_encoding
from georoute.inputs.tables.joining import files_named, joined
from georoute.inputs.tables.json_records import is_geojson, is_json, read_json
from georoute.inputs.tables.layers import read_layers, read_parquet
from georoute.inputs.tables.poly import read_poly
from georoute.inputs.tables.table import IsHeader, Table, numbered
from georoute.inputs.tables.workbooks import read_workbook

LARGEST_BYTES = 2_000_000_000
LARGEST_PACKED_BYTES = 200_000_000  # workbooks and Parquet, which unpack to ten times their size
_MEMORY_PER_BYTE = 4
_DEEPEST = 3  # archives within archives
_GEOJSON = (".geojson", ".geojsonl", ".topojson")
_GIS = (".gpkg", ".shp", ".fgb", ".kml", ".kmz", ".gml", ".gpx")
_IN_ZIPPED_GIS = (".shp", ".gdbtable")
_IN_WORKBOOK = ("[Content_Types].xml", "mimetype")


def read_table(
    source: Files, what: str, form: TableFormat, is_header: IsHeader, several: bool = False
) -> Table:
    """A file or a DataFrame. In text and workbooks, the header is the row that `is_header`.

    With `several`, it may be a list of files, a folder or a pattern, whose rows are joined.
    """
    if isinstance(source, pd.DataFrame):
        label = f"The {what} table"
        note(form.idle(label, "a DataFrame", "sheet", "encoding"))
        return Table(label, numbered(source), "DataFrame", form.advice)
    names = source if several and isinstance(source, Sequence) else [source]
    names = [source] if isinstance(source, str) else names
    paths = [name for name in names if isinstance(name, str | os.PathLike)]
    if not paths or len(paths) < len(names):
        raise InputError(
            f"The {what} should be a file or a DataFrame, not {type(source).__name__}."
        )
    files = [existing_file(path, what) for path in (files_named(paths) if several else paths)]
    label = str(files[0]) if len(files) == 1 else f"{files[0]} with {len(files) - 1} more"
    _check_size(label, sum(file.stat().st_size for file in files), LARGEST_BYTES)
    reader = _Reader(form, is_header, several)
    return joined([table for file in files for table in reader.read(file, str(file))])


@dataclass(frozen=True)
class _Reader:
    form: TableFormat
    is_header: IsHeader
    several: bool
    depth: int = 0

    def read(self, file: Path, source: str) -> list[Table]:
        """`source` is what messages call the file, which may be a temporary copy."""
        with file.open("rb") as stream:
            head = stream.read(8)
        if self.depth > _DEEPEST:
            raise InputError(f"{source} is packed too many times over. Unpack it first.")
        if file.suffix.lower() in _GIS:
            return read_layers(file, source, self.form)
        if file.suffix.lower() == ".poly":
            note(self.form.idle(source, "a .poly file", "sheet", "encoding"))
            return [Table(source, numbered(read_poly(file, source)), ".poly", self.form.advice)]
        if archives.is_compressed(head):
            with archives.decompressed(file, source, head, _limit(LARGEST_BYTES)) as unpacked:
                return replace(self, depth=self.depth + 1).read(unpacked, source)
        is_workbook = head.startswith(b"\xd0\xcf\x11\xe0")
        if head.startswith((b"PK\3\4", b"PK\5\6")):
            names = archives.zipped_names(file, source)
            if any(name.lower().endswith(_IN_ZIPPED_GIS) for name in names):
                return read_layers(file, source, self.form)
            if not (is_workbook := any(name in names for name in _IN_WORKBOOK)):
                return self._zip(file, source)
        if is_workbook or head.startswith(b"PAR1") or file.suffix.lower() == ".parquet":
            _check_size(source, file.stat().st_size, LARGEST_PACKED_BYTES)
            self._unused(source, "encoding", self.form.encoding)
            if is_workbook:
                return read_workbook(file, source, self.form, self.is_header)
            self._unused(source, "sheet", self.form.sheet)
            return [read_parquet(file, source, self.form)]
        return self._text(file, source)

    def _text(self, file: Path, source: str) -> list[Table]:
        form = self.form
        encoding = (
            check_encoding(file, source, form.encoding)
            if form.encoding
            else detect_encoding(file, source)
        )
        encoding.note_if_unsure(source, form.advice)
        with file.open(encoding=encoding.name, errors="replace") as stream:
            head = stream.read(4000)
        if is_geojson(head) or file.suffix.lower() in _GEOJSON:
            return self._geojson(file, source, encoding.name)
        self._unused(source, "sheet", form.sheet)
        if is_json(head):
            return [read_json(file, source, encoding.name, form.advice)]
        return [read_delimited(file, source, encoding.name, self.is_header, form.advice)]

    def _geojson(self, file: Path, source: str, encoding: str) -> list[Table]:
        """GDAL reads it only as UTF-8."""
        form = self.form.model_copy(update={"encoding": None})
        if encoding == "utf-8-sig":
            return read_layers(file, source, form)
        with scratch_folder() as folder:
            copy = folder / file.name
            copy.write_text(file.read_text(encoding), "utf-8")
            return read_layers(copy, source, form)

    def _zip(self, file: Path, source: str) -> list[Table]:
        """The tables in it that have the wanted header, which leaves out a README."""
        sheet = self.form.sheet
        with archives.unzipped(file, source, sheet, _limit(LARGEST_BYTES)) as members:
            names_a_file = sheet in members or len(archives.zipped_names(file, source)) > 1
            form = self.form.model_copy(update={"sheet": None}) if names_a_file else self.form
            inner = replace(self, form=form, depth=self.depth + 1)
            tables: dict[str, list[Table]] = {}
            for name, path in members.items():
                try:
                    tables[name] = inner.read(path, f"{source}/{name}")
                except InputError:
                    if len(members) == 1 or not name.lower().endswith(".txt"):
                        raise
        columns = {name: list(map(str, read[0].rows.columns)) for name, read in tables.items()}
        widest = max(map(len, columns.values()), default=0)
        chosen = [name for name in tables if self.is_header(columns[name])] or [
            name for name in tables if len(columns[name]) == widest
        ]
        if not chosen:
            raise InputError(f"{source} holds no readable table. Unpack it and check its files.")
        if len(chosen) > 1 and not self.several and sheet is None:
            menu = self.form.advice.menu([(repr(name), {"sheet": name}) for name in chosen[:12]])
            raise InputError(f"{source} holds several such tables. Choose:{menu}")
        if left_out := [name for name in members if name not in chosen]:
            note(f"{source}: only {len(chosen)} of its files were read, and not {left_out}.")
        return [table for name in chosen for table in tables[name]]

    def _unused(self, source: str, key: str, value: str | None) -> None:
        if value is not None:
            note(f"{source} is a kind of file that has no {key}, so {value!r} does not apply.")


def _limit(largest: int) -> int:
    """Less than `largest` if little memory is free."""
    free: int = psutil.virtual_memory().available
    return min(largest, largest * free // (_MEMORY_PER_BYTE * LARGEST_BYTES))


def _check_size(source: str, size: int, largest: int) -> None:
    if size > (limit := _limit(largest)):
        raise TooLargeError(
            f"{source} is {size / 1e6:,.0f} MB; the limit for this kind of file, with the memory "
            f"that is free, is {limit / 1e6:,.0f} MB. Export fewer columns or a shorter period."
        )
