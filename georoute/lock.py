"""A lock between processes. The system holds it, so it ends with a process that is killed."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path


@contextmanager
def holding(file: Path, patience_s: float = 0.0) -> Iterator[bool]:
    """Yield whether the lock was got in that time. Its file goes when the block ends."""
    from filelock import FileLock, Timeout

    lock = FileLock(file)
    try:
        lock.acquire(patience_s)
    except OSError as error:
        if not isinstance(error, Timeout) and error.errno not in (errno.ENOLCK, errno.ENOTSUP):
            raise
        is_ours = not isinstance(error, Timeout)  # a file system without locks stops no work
    else:
        is_ours = True
    try:
        yield is_ours
    finally:
        if is_ours:
            with suppress(OSError):  # Windows keeps an open file, and filelock removes it there
                file.unlink()
            lock.release()


def is_held(file: Path) -> bool:
    from filelock import FileLock, Timeout

    try:
        with FileLock(file, timeout=0) if file.exists() else nullcontext():
            return False
    except OSError as error:
        return isinstance(error, Timeout)
