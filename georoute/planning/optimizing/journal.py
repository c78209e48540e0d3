"""Finished runs and searches on disk, so that an interrupted optimization goes on from there."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

from georoute.errors import InputError
from georoute.files import replacing, unwritable
from georoute.lock import Lock
from georoute.planning.optimizing.plans import Duty, Plan
from georoute.scenario.model import Run, Totals
from georoute.storage.cache import digest

UNFINISHED = ".optimizing"
_OURS = r"[0-9a-f]{32}\.(run|plans)|\..+\.[0-9a-f]{8}\.partial"
_DAMAGED = (OSError, pa.ArrowException, KeyError, TypeError, ValueError)


class Journal:
    """An entry is named by a hash of all that it depends on, so none is taken for another."""

    def __init__(self, folder: Path, job: str) -> None:
        self._folder, self._job = folder, job

    def plans(self, key: object, search: Callable[[], list[Plan]]) -> list[Plan]:
        file = self._file(key, "plans")
        with suppress(*_DAMAGED):
            return [tuple(Duty(*duty) for duty in plan) for plan in json.loads(file.read_bytes())]
        found = search()
        with replacing(file) as partial:
            partial.write_text(json.dumps(found))
        return found

    def run(self, key: object) -> Run | None:
        """None if it was not made, or its file is damaged."""
        with (
            suppress(*_DAMAGED),
            pyarrow.parquet.ParquetFile(
                self._file(key, "run"), page_checksum_verification=True
            ) as file,
        ):
            totals = Totals(*json.loads(file.schema_arrow.metadata[b"totals"]))
            return Run(file.read(use_threads=False).replace_schema_metadata(None), totals)
        return None

    def save(self, key: object, run: Run) -> None:
        table = run.calls.replace_schema_metadata({"totals": json.dumps(run.totals)})
        with replacing(self._file(key, "run")) as partial:
            pyarrow.parquet.write_table(
                table, partial, write_page_checksum=True, use_dictionary=["priority", "district"]
            )

    def _file(self, key: object, kind: str) -> Path:
        return self._folder / f"{digest(self._job, key)}.{kind}"


@contextmanager
def journal_in(out: Path, job: str, restart: bool) -> Iterator[Journal]:
    """Locks the folder. The entries outlast a failure, and go when the block ends well."""
    folder = out / UNFINISHED
    made = [folder, *(path for path in (out, *out.parents) if not path.exists())]
    try:
        lock = Lock.take(folder / "lock")
    except OSError as error:
        raise unwritable(folder, error) from error
    if lock is None:
        raise InputError(
            f"Another optimization is running in {out}. Wait for it, or choose another --out."
        )
    try:
        if restart:
            _clear(folder)
        yield Journal(folder, job)
        _clear(folder)
    finally:
        lock.release()
        for path in made:
            with suppress(OSError):  # it is not empty
                path.rmdir()


def _clear(folder: Path) -> None:
    for file in [file for file in folder.iterdir() if re.fullmatch(_OURS, file.name)]:
        with suppress(OSError):
            file.unlink()
