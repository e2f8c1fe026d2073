"""What the benchmarks share. They are run by hand, from the checkout, as modules."""

import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from combdash.analysis.background.runner import TrialRunner
from combdash.analysis.preparing.observation import observe
from combdash.settings.model import Settings
from combdash.significance.executors import Executor
from tests.conftest import SHARED


def gw150914(duration, **settings):
    """The real stretch where the shared files are long enough, else simulated noise."""
    files = sorted((SHARED / "data" / "strain-32s").glob("*1126259446*"))
    data = {"strain": files} if duration < 13.5 else {"source": "simulated"}
    return observe(Settings(event="GW150914", duration=duration, **data, **settings))


def median_seconds(work, repeats, clock=time.perf_counter):
    """`work(i)` is run once beforehand, so that nothing is compiled on the clock."""
    work(repeats)
    times = []
    for index in range(repeats):
        started = clock()
        work(index)
        times.append(clock() - started)
    return float(np.median(times))


@contextmanager
def fresh_runner(workers=None):
    """A runner whose journal holds no finished samples."""
    with tempfile.TemporaryDirectory() as folder:
        yield TrialRunner(Executor(workers), Path(folder), shares_events=False)
