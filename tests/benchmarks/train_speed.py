"""The train's cost beside a release's: `samples`, `compiling`, `catalogue`, `released_catalogue`.

Each part runs the same code in both trees, in fresh processes. Times are CPU seconds.
"""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tests.benchmarks.population import measured
from tests.conftest import CATALOG, SHARED

RELEASE = "1e57e9c"
CASES = {  # each event's files, and T
    "GW150914": ("strain-32s/*1126259446*", 13.2),
    "GW151226": ("strain-32s/*1135136334*", 5.0),
    "GW190719_215514": ("events/GW190719_215514/*", 14.0),
}
TRAIN = {"preset": "train", "tolerance": 0.05, "noise": "gaussian", "catalog": [str(CATALOG)]}
DATA = [str(SHARED / "data/events"), str(SHARED / "data/strain-128s")]
EVENTS = [  # the 29 that the release searched
    *("GW150914", "GW151012", "GW151226"),
    *(path.name for path in sorted(SHARED.glob("data/events/*")) if "GW250114" not in path.name),
]
RELEASED_SAMPLES, RELEASED_INJECTIONS = 200, 64
A_TURN = 4  # samples

_IMPORTS = """
import json, pickle, sys, time
from combdash.progress import SILENT
from combdash.settings.model import Snapshot
from combdash.analysis.population.members import members_of
from combdash.analysis.population.one_event import prepare
try:
    from combdash.analysis.background.noise import noise_for
    from combdash.analysis.preparing.observation import observe
except ImportError:
    from combdash.analysis.noise import noise_for
    from combdash.analysis.observation import observe
def timed(work, *arguments):
    started = time.process_time()
    work(*arguments)
    return time.process_time() - started
settings = Snapshot(json.loads(sys.argv[1]))
"""
_SAVE = """
trials = noise_for(observe(settings), SILENT).trials
trials(0)
pickle.dump(trials, open(sys.argv[2], "wb"))
"""
# As a worker does: it imports what its task needs, and then runs samples.
_WORK = """
import json, pickle, sys, time
trials, times = pickle.load(open(sys.argv[1], "rb")), []
for number in json.loads(sys.argv[2]):
    trials(number)
    times.append(time.process_time())
print(json.dumps(times))
"""
_EACH_EVENT = """
times = []
for member in members_of(settings, SILENT)[0]:
    started = time.process_time()
    ready = prepare(member, settings, SILENT)
    ready.noise.trials(0)
    first = time.process_time() - started
    sample = sum(timed(ready.noise.trials, number) for number in (1, 2)) / 2
    times.append((first, sample, timed(ready.injections, len(times) * 7 % 64)))
print(json.dumps(times))
"""


@contextmanager
def trees():
    """For the release and for this checkout, a function that runs code there."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], capture_output=True, check=True)
        subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)

        def runner(tree):
            def run(code, *arguments, **more):
                environment = {"PYTHONPATH": tree, "COMBDASH_CACHE": f"{folder}/cache", **more}
                command = [sys.executable, "-c", code, *map(str, arguments)]
                printed = subprocess.check_output(command, cwd=tree, env=os.environ | environment)
                return json.loads(printed or "null")

            return run

        yield {"release": runner(folder), "checkout": runner(str(Path.cwd()))}, Path(folder)


def settings_of(event):
    pattern, duration = CASES[event]
    strain = [str(path) for path in sorted((SHARED / "data").glob(pattern))]
    return json.dumps({**TRAIN, "event": event, "strain": strain, "duration": duration})


def samples(turns=3):
    """The trees take turns, so that both meet the same state of the machine.

    A worker's start is what its first sample takes beyond the same sample done again.
    """
    with trees() as (runs, folder):
        for event in CASES:
            each, start = {name: [] for name in runs}, {name: [] for name in runs}
            for name, run in runs.items():
                run(_IMPORTS + _SAVE, settings_of(event), folder / name)
            for turn in range(int(turns)):
                numbers = [turn * A_TURN, *range(turn * A_TURN, (turn + 1) * A_TURN)]
                for name, run in runs.items():
                    first, *later = np.diff([0, *run(_WORK, folder / name, numbers)])
                    each[name] += later
                    start[name].append(first - later[0])
            for name in runs:
                print(
                    f"{event}, {name}: a sample takes {np.mean(each[name]):.3f} s, and a worker's"
                    f" start {np.median(start[name]):.2f} s"
                )
            ratio = np.mean(each["checkout"]) / np.mean(each["release"])
            print(f"  a ratio of {ratio:.2f}", flush=True)


def compiling():
    """What a first sample takes more with no kernel in the cache."""
    with trees() as (runs, folder):
        for name, run in runs.items():
            run(_IMPORTS + _SAVE, settings_of("GW150914"), folder / name)
            (warm,) = run(_WORK, folder / name, [0])
            (cold,) = run(_WORK, folder / name, [0], NUMBA_CACHE_DIR=str(folder / "none" / name))
            print(f"{name}: {cold - warm:.1f} s to compile the preset's kernels", flush=True)


def released_catalogue():
    """The release's whole run takes hours, so this times three searches of each event."""
    with trees() as (runs, folder):
        runs["release"](_IMPORTS + _SAVE, settings_of("GW150914"), folder / "compiled")
        chosen = json.dumps({**TRAIN, "data": DATA, "events": EVENTS, "samples": RELEASED_SAMPLES})
        first, sample, injection = np.sum(runs["release"](_IMPORTS + _EACH_EVENT, chosen), axis=0)
    whole = first + RELEASED_SAMPLES * sample + RELEASED_INJECTIONS * injection
    print(f"{len(EVENTS)} events would take the release {whole:.0f} s, without their checks")


def catalogue(*words):
    """The same events by the public command, with no sample or bank in the cache."""
    chosen = ["--data", *DATA, "--catalog", CATALOG, "--events", *EVENTS, "--noise", "gaussian"]
    with tempfile.TemporaryDirectory() as folder:
        measured(*chosen, "--preset", "train", "--tolerance", 0.05, "--out", folder, *words)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
