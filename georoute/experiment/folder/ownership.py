"""Tells what georoute wrote into a folder from what a user put there under the same names."""

import csv
import gzip
import json
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

from georoute._version import __version__
from georoute.experiment.results import CALLS, MAPS, REJECTED, REPORT, SUMMARY
from georoute.files import file_digest

REJECTED_LOGS = {REJECTED.format(log): log for log in ("history", "replay")}

_UNREADABLE = (OSError, EOFError, ValueError, LookupError, TypeError, AttributeError)
_DAMAGED = (*_UNREADABLE, csv.Error, zlib.error, pa.ArrowException)


class Earlier:
    """What was left in a folder, by the hashes under `key` in the JSON file `manifest`."""

    def __init__(self, folder: Path, manifest: str, key: str) -> None:
        self._folder, self._manifest = folder, manifest
        self._hashes: dict[str, str] | None = None
        with suppress(*_UNREADABLE):
            self._hashes = dict(json.loads((folder / manifest).read_bytes())[key])

    def wrote(self, name: str) -> bool:
        file, hashes = self._folder / name, self._hashes or {}
        if name == self._manifest:
            return bool(hashes)
        with suppress(OSError):
            return name in hashes and file.is_file() and hashes[name] == file_digest(file)
        return False


class EarlierStudy(Earlier):
    """Results of georoute 0.1.0 have no hashes, and their files are known by their content."""

    def __init__(self, folder: Path, is_publishing: bool) -> None:
        super().__init__(folder, SUMMARY, "files")
        self._is_publishing, self._has_summary = is_publishing, False
        self._calls: int | None = None
        self._rejected: dict[str, int] = {}
        self._version = ""
        with suppress(*_UNREADABLE):
            data = json.loads((folder / SUMMARY).read_bytes())
            self._version = data["versions"]["georoute"]
            self._has_summary = {"format_version", "policies", "variants"} <= data.keys()
            self._calls = sum(row["calls"] for row in data["policies"])
            logs = data["variants"][0]["logs"]
            self._rejected = {name: sum(log["rejected"].values()) for name, log in logs.items()}

    def wrote(self, name: str) -> bool:
        file = self._folder / name
        if name == SUMMARY:
            return self._has_summary
        if super().wrote(name):
            return True
        by_content: dict[str, Callable[[Path], bool]] = {
            CALLS: self._is_calls,
            MAPS: _is_maps,
            REPORT: _is_report,
            **dict.fromkeys(REJECTED_LOGS, self._is_rejected),
        }
        with suppress(*_DAMAGED):
            if not file.is_file():
                return False
            may_be_redrawn = name == REPORT and self._version != __version__
            return (self._hashes is None or may_be_redrawn) and by_content[name](file)
        return False

    def _is_calls(self, file: Path) -> bool:
        with pyarrow.parquet.ParquetFile(file) as table:
            schema, rows = table.schema_arrow, table.metadata.num_rows
        return (
            schema.names[:5] == ["policy", "variant", "replication", "call_id", "log_id"]
            and b"pandas" not in (schema.metadata or {})
            and self._calls in (None, rows)
        )

    def _is_rejected(self, file: Path) -> bool:
        """`georoute calls --rejected` writes the like, so the summary must speak of it."""
        with file.open(encoding="utf-8-sig", newline="") as stream:
            rows = csv.reader(stream)
            if next(rows, [])[:2] != ["row", "reason"]:
                return False
            if not self._has_summary:
                return self._is_publishing
            return sum(1 for _ in rows) == self._rejected.get(REJECTED_LOGS[file.name])


def _is_maps(file: Path) -> bool:
    return {"bounds", "roads", "replay"} <= set(json.loads(gzip.decompress(file.read_bytes())))


def _is_report(file: Path) -> bool:
    page = file.read_bytes()
    return b'id="finding"' in page and b"Made with georoute" in page
