"""A folder that a command fills with a scenario. It replaces there only what it wrote itself."""

import json
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from georoute.errors import InputError, listed
from georoute.files import PathLike, check_writable, file_digest, same_file, unwritable

SCENARIO = "scenario.toml"


@dataclass(frozen=True)
class OwnFolder:
    path: Path
    writer: str  # such as "fit"
    manifest: str  # the file with the hashes of the others
    inputs: Collection[PathLike]

    def check(self, names: Iterable[str]) -> None:
        """Refuse to write these files over an input, or over one that someone has edited."""
        check_writable(self.path, folder=True)
        present = [name for name in (*names, self.manifest) if (self.path / name).exists()]
        for name in present:
            check_writable(self.path / name, inputs=self.inputs)
        ours = self._hashes()
        others = [
            str(self.path / name)
            for name in present
            if not (ours if name == self.manifest else self._is_ours(name, ours))
        ]
        if others:
            it = "it" if len(others) == 1 else "them"
            raise InputError(
                f"{listed(others)} would be replaced, but no {self.writer} wrote {it}, or someone "
                f"has changed {it} since. Move or delete {it}, or choose another --out."
            )

    @contextmanager
    def replacing(self) -> Iterator[Path]:
        """Yield an empty folder, whose files replace the earlier ones once all are written."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(prefix=".georoute-", dir=self.path) as name:
                yield (ready := Path(name))
                hashes = {file.name: file_digest(file) for file in sorted(ready.iterdir())}
                self.check(hashes)  # someone may have saved a file meanwhile
                record = json.dumps({f"georoute_{self.writer}": hashes}, indent=1)
                (ready / self.manifest).write_text(record + "\n")
                # The scenario goes first and comes back last: it never names another's files.
                for earlier in sorted(self._outdated(), key=lambda own: own != SCENARIO):
                    (self.path / earlier).unlink()
                for own in sorted([self.manifest, *hashes], key=lambda own: own == SCENARIO):
                    (ready / own).replace(self.path / own)
        except OSError as error:
            raise unwritable(self.path, error) from error

    def _outdated(self) -> list[str]:
        ours = self._hashes()
        return [
            file.name
            for file in self.path.iterdir()
            if self._is_ours(file.name, ours)
            and not any(same_file(file, Path(source)) for source in self.inputs)
        ]

    def _is_ours(self, name: str, hashes: dict[str, str]) -> bool:
        file = self.path / name
        return name in hashes and file.is_file() and hashes[name] == file_digest(file)

    def _hashes(self) -> dict[str, str]:
        with suppress(OSError, ValueError, LookupError, TypeError):
            record = json.loads((self.path / self.manifest).read_bytes())
            return dict(record[f"georoute_{self.writer}"])
        return {}
