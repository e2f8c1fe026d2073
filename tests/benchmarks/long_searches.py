"""Per-tooth and train searches: `speed` beside the release, `accuracy` and `train_accuracy`."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from unittest.mock import patch

import numpy as np

from combdash.analysis.preparing.observation import observe
from combdash.search.common.options import EngineOptions
from combdash.search.train.evidence.layer import TrainLayer
from combdash.settings.model import Snapshot

RELEASE = "a3917c5"
# Each version's own way to search an observation. `_TIMED` follows it, in a fresh process.
_IN_THE_RELEASE = """
from combdash.analysis.observation import observe
from combdash.search.engines import search as search_spectrum
from combdash.search.options import EngineOptions
def search(observation, priors, options):
    search_spectrum(observation.spectrum, priors, observation.model, options)
"""
_IN_THIS_CHECKOUT = """
from combdash.analysis.preparing.observation import observe
from combdash.search.common.options import EngineOptions
def search(observation, priors, options):
    observation.method.search(observation.spectrum, priors, options)
"""
_TIMED = """
import resource, statistics, time
from combdash import Settings
for settings, repeats in {cases!r}:
    seen = [observe(Settings(source="simulated", event="GW150914", seed=seed, **settings))
            for seed in range(repeats + 1)]
    options = EngineOptions(engine="importance", tolerance=0.05, posterior_samples=1)
    times = []
    # The first search compiles, and makes the train's bank. Long combs need neither.
    warm = settings["duration"] > 14 and settings["preset"] == "later"
    for observation in seen[1:] if warm else seen:
        started = time.process_time()
        search(observation, seen[0].priors, options)
        times.append(time.process_time() - started)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    typical = statistics.median(times[-repeats:])
    print(settings, f"{{typical:.2f}} s, peak {{memory:.0f}} MB", flush=True)
"""


def print_times(cases, folder=".", preamble=_IN_THIS_CHECKOUT):
    """Time the code in `folder`. Each case is some settings, and how often to search."""
    code = preamble + _TIMED.format(cases=cases)
    environment = {**os.environ, "PYTHONPATH": folder}
    subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, check=True)


def print_times_of_the_release(cases):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], capture_output=True, check=True)
        subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
        print_times(cases, folder, _IN_THE_RELEASE)


def speed():
    later = [({"preset": "later", "duration": t}, n) for t, n in ((13.2, 9), (57, 3), (114, 1))]
    print("The release:", flush=True)
    print_times_of_the_release(later)
    print("This checkout:", flush=True)
    print_times(later)
    alone = {"preset": "later", "likelihood": "train"}
    for train in (alone, {"preset": "train"}):
        print_times([({**train, "duration": t}, n) for t, n in ((13.2, 7), (57.0, 1))])


def _with_both_combs(layer, cells, fineness=1, usual=TrainLayer.ln_mean_likelihoods):
    return usual(layer, cells, max(fineness, 2))


def accuracy(cases=(("later", 13.2, 6), ("later", 57, 4), ("later", 114, 2))):
    """Against a run that scans ten times the cells, and has a fifth of the error.

    For the train, that run has the weaker comb and twice the arrivals in every cell.
    """
    for preset, duration, draws in cases:
        misses, errors = [], []
        for draw in range(draws):
            settings = {"preset": preset, "event": "GW150914", "duration": duration, "seed": draw}
            seen = observe(Snapshot({**settings, "source": "simulated"}))
            run = partial(seen.method.search, seen.spectrum, seen.priors)
            with (
                patch("combdash.search.comb.scan.layers._SCANNED_SHARE", 0.15),
                patch("combdash.search.train.evidence.sampling._TAKEN_SHARE", 0.06),
                patch("combdash.search.train.evidence.sampling._MOST_TAKEN", 600_000),
                patch.object(TrainLayer, "ln_mean_likelihoods", _with_both_combs),
            ):
                exact = run(EngineOptions(engine="importance", tolerance=0.01, seed=99))
            for seed in range(3):
                quick = run(EngineOptions(engine="importance", tolerance=0.05, seed=seed))
                misses.append(quick.ln_bayes_factor - exact.ln_bayes_factor)
                errors.append(np.hypot(quick.ln_bayes_factor_error, exact.ln_bayes_factor_error))
        between = np.sqrt(np.var(np.reshape(misses, (-1, 3)), axis=1, ddof=1).mean())
        print(
            f"{preset}, T = {duration} s: mean {np.mean(misses):+.3f}, "
            f"scatter {np.std(misses):.3f} ({between:.3f} between seeds), "
            f"quoted {np.mean(errors):.3f}, {np.sum(np.abs(misses) < 2 * np.array(errors))} of "
            f"{len(misses)} within two errors",
            flush=True,
        )


def train_accuracy():
    accuracy((("train", 13.2, 10), ("train", 57, 3)))


if __name__ == "__main__":
    for part in (speed, accuracy, train_accuracy):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
