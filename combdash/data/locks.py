"""A lock that keeps two processes from doing the same slow work at once."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

__all__ = ["one_at_a_time"]

# The work takes seconds. Whoever holds a lock for this long has been suspended, or is starved.
_LONGEST_WAIT = 120  # s


@contextmanager
def one_at_a_time(lock_file: Path) -> Iterator[None]:
    """Wait until no other thread or process is inside a block with this lock file.

    The lock only saves work. So where it cannot be had, the block runs without it.
    """
    with ExitStack() as held:
        # A timeout is an OSError too. Some network file systems have no locks at all.
        with suppress(OSError, NotImplementedError):
            held.enter_context(FileLock(lock_file, timeout=_LONGEST_WAIT))
        yield
