"""Finished runs on disk, so that an interrupted study goes on where it stopped."""

import json
from contextlib import suppress
from copy import copy
from pathlib import Path
from typing import Self

import pyarrow as pa
import pyarrow.parquet

from georoute.errors import InputError, note
from georoute.files import replacing
from georoute.scenario.model import Run, Totals
from georoute.scenario.variants import StudyPlan
from georoute.storage.cache import code_digest
from georoute.study.folder.ownership import INPUTS, finished_runs
from georoute.study.folder.publishing import clear
from georoute.study.workers.sharing import RunId

Hashes = dict[str, dict[str, str]]  # of a variant's inputs, by their keys


class Checkpoints:
    """A run's file is named by a hash of all it depends on, so none is taken for another."""

    def __init__(self, folder: Path, plan: StudyPlan, restart: bool) -> None:
        self.folder, self._plan = folder, plan
        now = {variant.key: variant.hashes for variant in plan.variants}
        if restart or not self._can_go_on(now):
            clear(folder)
        with replacing(folder / INPUTS) as partial:
            partial.write_text(json.dumps({"georoute": code_digest(), "variants": now}))

    def of(self, plan: StudyPlan) -> Self:
        """The same folder, for further runs of the same variants."""
        other = copy(self)
        other._plan = plan
        return other

    def name(self, run_id: RunId) -> str:
        variant = self._plan.variants[run_id.variant]
        policy = variant.policies[run_id.policy]
        return f"{variant.key[:16]}-{policy.key[:16]}-{run_id.replication}.run"

    def has(self, run_id: RunId) -> bool:
        """A file that is damaged does not count."""
        with suppress(OSError, pa.ArrowException, KeyError, TypeError, ValueError):
            return (self.folder / self.name(run_id)).exists() and bool(self.load(run_id))
        return False

    def save(self, run_id: RunId, run: Run) -> None:
        table = run.calls.replace_schema_metadata({"totals": json.dumps(run.totals._asdict())})
        with replacing(self.folder / self.name(run_id)) as partial:
            pyarrow.parquet.write_table(
                table,
                partial,
                write_page_checksum=True,
                use_dictionary=False,
                write_statistics=False,
            )

    def load(self, run_id: RunId, columns: list[str] | None = None) -> Run:
        with pyarrow.parquet.ParquetFile(
            self.folder / self.name(run_id), page_checksum_verification=True
        ) as file:
            totals = Totals(**json.loads(file.schema_arrow.metadata[b"totals"]))
            return Run(file.read(columns, use_threads=False).replace_schema_metadata(None), totals)

    def _can_go_on(self, now: dict[str, Hashes]) -> bool:
        """Runs that undoing a change would bring back into use are never discarded unasked."""
        if not (finished := len(finished_runs(self.folder))):
            return False
        try:
            record = json.loads((self.folder / INPUTS).read_bytes())
            before: dict[str, Hashes] = record.get("variants")
        except (OSError, ValueError, AttributeError):
            return True  # the names of the runs still keep them apart
        if record.get("georoute") != code_digest():
            note(
                f"{self.folder.parent} held {finished:,} finished runs from another version of "
                "georoute. They cannot be mixed with this one's, so the study starts afresh."
            )
            return False
        if before.keys() <= now.keys():
            return True
        old, new = (next(iter(inputs.values())) for inputs in (before, now))
        files = [key for key in new if old.get(key) != new[key]]
        raise InputError(
            f"{self.folder.parent} holds {finished} finished runs of a study that was "
            f"interrupted, but {' and '.join(files) or 'the scenario'} changed since, and results "
            "must not be mixed. Undo the change to go on, pass --restart to discard them, or "
            "choose another --out."
        )
