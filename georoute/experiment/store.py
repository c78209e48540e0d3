"""Finished work on disk, so that what was interrupted goes on where it stopped."""

import json
import re
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

from georoute.errors import InputError
from georoute.files import replacing
from georoute.scenario.model import Run, Totals

# Also as releases 0.1 and 0.2 named them.
ENTRY = re.compile(r"[0-9a-f]{16}-?[0-9a-f]{16}(-\d+)?\.(run|json|plans)")
_DAMAGED = (OSError, pa.ArrowException, KeyError, TypeError, ValueError)


class Store:
    """An entry's key is a hash of all that it depends on, so none is taken for another."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._sound: set[str] = set()

    def __len__(self) -> int:
        return sum(bool(ENTRY.fullmatch(file.name)) for file in self.folder.glob("*"))

    def has(self, key: str) -> bool:
        """Whether it has that run. A file that is damaged does not count."""
        if key not in self._sound:
            with suppress(InputError):
                self.load(key)
                self._sound.add(key)
        return key in self._sound

    def save(self, key: str, run: Run, columns: list[str] | None) -> None:
        table = run.calls.select(columns) if columns else run.calls
        table = table.replace_schema_metadata({"totals": json.dumps([run.totals, *run.others])})
        with replacing(self.folder / f"{key}.run") as partial:
            pyarrow.parquet.write_table(
                table,
                partial,
                write_page_checksum=True,
                use_dictionary=False,
                write_statistics=False,
            )
        self._sound.add(key)

    def load(self, key: str, columns: list[str] | None = None) -> Run:
        with (
            suppress(*_DAMAGED),
            pyarrow.parquet.ParquetFile(
                self.folder / f"{key}.run", page_checksum_verification=True
            ) as file,
        ):
            totals, *others = map(Totals._make, json.loads(file.schema_arrow.metadata[b"totals"]))
            calls = file.read(columns, use_threads=False).replace_schema_metadata(None)
            return Run(calls, totals, tuple(others))
        raise InputError(f"Finished runs have gone from {self.folder}. Run the same command again.")

    def keep(self, key: str, found: object) -> None:
        with replacing(self.folder / f"{key}.json") as partial:
            partial.write_text(json.dumps(found))

    def recall(self, key: str) -> object:
        """What was kept; None if nothing was, or its file is damaged."""
        with suppress(*_DAMAGED):
            return json.loads((self.folder / f"{key}.json").read_bytes())
        return None
