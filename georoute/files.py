"""Opening users' files, and writing files that are never seen half-written."""

import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from georoute.errors import InputError

PathLike = str | os.PathLike[str]


def existing_file(path: PathLike, what: str) -> Path:
    """`path`, once it is known to be a readable file with something in it."""
    file = Path(path).expanduser()
    if file.is_dir():
        raise InputError(f"{file} is a folder. Give the {what} file itself.")
    try:
        with file.open("rb") as stream:
            empty = not stream.read(1)
    except FileNotFoundError:
        raise InputError(f"{file} does not exist. Check the path of the {what} file.") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
    if empty:
        raise InputError(f"{file} is empty. Download or save the {what} file again.")
    return file


def check_writable(path: PathLike, *, folder: bool = False) -> Path:
    """Refuse an output path before any work is spent on it. Creates nothing."""
    target = Path(path).expanduser()
    if target.exists() and target.is_dir() != folder:
        found, wanted = ("file", "folder") if folder else ("folder", "file")
        raise InputError(f"{target} is a {found}. Give the name of a {wanted} to write.")
    lineage = [target] * folder + list(target.absolute().parents)
    parent = next(p for p in lineage if p.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"{target} cannot be written: {parent} is not a writable folder.")
    return target


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary name that becomes `path` when the block succeeds."""
    target = check_writable(path)
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(target)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def cache_folder() -> Path:
    """Where built cities and downloads are kept."""
    return Path(os.environ.get("GEOROUTE_CACHE") or "cache").expanduser()


def file_digest(path: Path) -> str:
    """The SHA-256 of a file's content."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
