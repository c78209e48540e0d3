"""A lock between processes. The system holds it, so it ends with a process that is killed."""

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Self

_ATTEMPTS = 3


class Lock:
    def __init__(self, file: Path, stream: BinaryIO) -> None:
        self._file, self._stream = file, stream

    @classmethod
    def take(cls, file: Path) -> Self | None:
        """None if another holds it. Never waits."""
        for _ in range(_ATTEMPTS):  # the last holder may be removing the file and its folder
            file.parent.mkdir(parents=True, exist_ok=True)
            try:
                stream = file.open("ab")
            except FileNotFoundError:
                continue
            with suppress(FileNotFoundError):
                if _hold(stream) and os.path.samestat(os.fstat(stream.fileno()), file.stat()):
                    return cls(file, stream)
            stream.close()
        return None

    def release(self) -> None:
        """The file goes while it is still locked, except on Windows, which keeps open files."""
        if sys.platform == "win32":
            self._stream.close()
        with suppress(OSError):
            self._file.unlink()
        self._stream.close()


def is_held(file: Path) -> bool:
    with suppress(OSError), file.open("rb+") as stream:
        return not _hold(stream)
    return False


def _hold(stream: BinaryIO) -> bool:
    """A file system that has no locks does not stop the work."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True
