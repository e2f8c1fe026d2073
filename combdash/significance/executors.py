"""Where numbered tasks run: here, on the local cores, or on a dask cluster.

Each executor sends the function, with all the data that it holds, to a worker once.
"""

from __future__ import annotations

import os
import pickle
import signal
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import cloudpickle

from combdash.errors import WorkplaceError
from combdash.progress import Progress

__all__ = ["Executor"]

Result = TypeVar("Result")
Submit = Callable[[int], Future]

# Workers fill the cores themselves; threads inside each would only compete.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Executor:
    """By default, all local cores. Results depend on neither field."""

    workers: int | None = None
    scheduler: str | None = None  # the address of a dask.distributed scheduler

    def run(
        self, function: Callable[[int], Result], numbers: Iterable[int], progress: Progress
    ) -> Iterator[Result]:
        """Results as they finish, in any order."""
        numbers = iter(numbers)
        if self.workers == 1 and self.scheduler is None:
            for number in numbers:
                progress.check()
                yield function(number)
            return
        pool = _local(function, self.workers)
        if self.scheduler is not None:
            pool = _cluster(function, self.scheduler, progress)
        finished: SimpleQueue[Future] = SimpleQueue()
        running: set[Future] = set()
        with pool as (submit, count_workers):
            try:
                while True:
                    # Few tasks wait at a time: memory stays flat, and jobs share a pool fairly.
                    for number in islice(numbers, max(3 * count_workers() - len(running), 0)):
                        running.add(future := submit(number))
                        future.add_done_callback(finished.put)
                    if not running:
                        return
                    progress.check()
                    try:
                        running.remove(future := finished.get(timeout=0.1))
                    except Empty:
                        continue
                    yield future.result()
            finally:
                for future in running:
                    future.cancel()


def _follow_parent(parent: int) -> None:
    """End this worker when its parent is killed, which leaves no chance to end it otherwise."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=watch, daemon=True).start()


@lru_cache(maxsize=4)
def _load(path: str) -> Any:
    return pickle.loads(Path(path).read_bytes())  # written by `_local`, in a private folder


def _call_stored(path: str, number: int) -> Any:
    return _load(path)(number)


@contextmanager
def _local(function: Callable, workers: int | None) -> Iterator[tuple[Submit, Callable[[], int]]]:
    from loky import BrokenProcessPool, cpu_count, get_reusable_executor

    count = workers or cpu_count()
    pool = get_reusable_executor(
        count, timeout=120, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    with tempfile.TemporaryDirectory(prefix="combdash-") as folder:
        path = Path(folder) / "task"
        path.write_bytes(cloudpickle.dumps(function))
        try:
            yield (lambda number: pool.submit(_call_stored, str(path), number)), lambda: count
        except BrokenProcessPool as error:
            raise WorkplaceError(
                "A worker process died, perhaps for want of memory. Finished samples are kept: "
                "run again to resume, with fewer --workers."
            ) from error


def _call_held(holder: list[Callable], number: int) -> Any:
    return holder[0](number)


@contextmanager
def _cluster(
    function: Callable, address: str, progress: Progress
) -> Iterator[tuple[Submit, Callable[[], int]]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise WorkplaceError(
            '--scheduler needs the extra "cluster": pip install ".[cluster]"'
        ) from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WorkplaceError(f"No dask scheduler answers at {address}.") from error

    @lru_cache(maxsize=1)
    def threads_at(second: int) -> int:
        return sum(client.nthreads().values())

    with client:
        while not client.nthreads():
            progress.update(0, "waiting for the cluster's first worker")
            time.sleep(0.2)
        # A task's output, unlike scattered data, is made again if its workers all die.
        payload = cloudpickle.dumps([function])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            held = client.submit(pickle.loads, payload, pure=False)
        try:
            yield (
                lambda number: client.submit(_call_held, held, number, pure=False),
                lambda: max(threads_at(int(time.monotonic())), 1),
            )
        except (KilledWorker, CancelledError, OSError) as error:
            raise WorkplaceError(
                f"The cluster at {address} failed: {error}. Finished samples are kept, and the "
                "same run resumes."
            ) from error
