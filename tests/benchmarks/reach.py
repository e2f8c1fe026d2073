"""Each method's SNR for 50% detection at 1% false alarms, on the same noise and the same signals.

`python -m tests.benchmarks.reach [WORKERS [SIGNAL ...] [train]]` prints the table of
docs/validation.md, and after a run of all of it draws its figure.
"""

import sys
import tempfile
from dataclasses import replace
from functools import cache, partial

import numpy as np

from combdash.analysis.preparing.observation import observe
from combdash.progress import SILENT
from combdash.search.averaged import TrainAndComb
from combdash.search.comb.method import CombMethod
from combdash.search.common.comb import CombForm
from combdash.search.common.options import EngineOptions
from combdash.search.common.priors import Range
from combdash.settings.model import Snapshot
from combdash.significance.executors import Executor
from tests.benchmarks import authors_signals as authors
from tests.conftest import SHARED

NOISE_DRAWS, INJECTIONS, PULSES, STEP = 500, 50, 20, 1.15
# Each method, and the settings that give its priors and its noise model.
METHODS = {
    "2021": (CombMethod(CombForm()), {}),
    "per bin": (CombMethod(CombForm("lorentzian")), {"preset": "later"}),
    "per tooth": (CombMethod(CombForm("lorentzian", "per-tooth")), {"preset": "later"}),
    "preset train": (TrainAndComb(CombForm("lorentzian", "per-tooth")), {"preset": "train"}),
}
GW150914 = {"source": "simulated", "event": "GW150914", "duration": 13.2}
AUTHORS, OURS, OUTSIDE = ("B1", "B2", "B3", "B4"), ("A", "B"), ("ADA", "BHP")


@cache
def usual(method):
    return observe(Snapshot({**GW150914, **METHODS[method][1]}))


def our_trial(method, signal, snr, number):
    """A remnant anywhere within the bounds, and an η that every method's prior holds."""
    event, rng = usual(method).plan.event, np.random.default_rng([number, 1])
    echo = {
        "inject": signal,
        "snr": snr,
        "echo_mass": rng.uniform(event.lightest.mass, event.heaviest.mass),
        "echo_spin": rng.uniform(event.lightest.spin, event.heaviest.spin),
        "echo_eta": rng.uniform(1.25, 1.8),
    }
    settings = {**GW150914, **METHODS[method][1], **(echo if snr else {}), "seed": number}
    return observe(Snapshot(settings)).spectrum, usual(method).priors


def outside_trial(method, signal, snr, number):
    """Another package's echoes, from half a delay before the first, as a user's waveform file."""
    saved = np.load(SHARED / f"data/outside-waveforms/{signal}.npz")
    merger = np.hypot(saved["imr_hplus"], saved["imr_hcross"]).argmax()
    strain = saved["hplus"][merger + round(saved["delay"] / 2 * saved["rate"]) :]
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/{signal}.npy"
        np.save(path, np.column_stack([np.arange(len(strain)) / saved["rate"], strain]))
        echo = {"waveform": [path], "snr": snr, "seed": number}
        seen = observe(Snapshot({**GW150914, **METHODS[method][1], **echo}))
        return seen.spectrum, usual(method).priors


def their_trial(method, signal, snr, number):
    h = authors.at_snr(authors.waveform(SHARED, signal, PULSES), PULSES, snr)
    spectrum, priors = authors.with_noise(h, PULSES, number), authors.priors(PULSES)
    if method == "2021":  # triangles of 11 bins
        width = 11 / spectrum.duration
        priors = replace(priors, width=Range(width, width), amplitude=Range(0.01, 10))
    return spectrum, priors


def ln_bs(method, signal, snr, number):
    """Of the method, and of its train alone."""
    trial = our_trial if signal in OURS else their_trial if signal in AUTHORS else outside_trial
    options = EngineOptions(engine="importance", seed=number, tolerance=0.05, posterior_samples=1)
    spectrum, priors = trial(method, signal, snr, number)
    result = METHODS[method][0].search(spectrum, priors, options)
    return result.ln_bayes_factor, result.parts.get("train", np.nan)


@cache
def trials(workers, method, signal, snr):
    numbers = range(NOISE_DRAWS) if not snr else int(1e4 * snr) + np.arange(INJECTIONS)
    work = partial(ln_bs, method, signal, snr)
    return np.array(list(Executor(workers).run(work, [int(one) for one in numbers], SILENT)))


def reach(workers, method, signal, column):
    """SNR₅₀ and its error, from the two steps of SNR between which detection passes a half."""
    noise = trials(workers, method, "B1" if signal in AUTHORS else "A", 0)[:, column]

    def loudness(step):
        return trials(workers, method, signal, round(8 * STEP**step, 2))[:, column]

    def crossing(noise, below, above):
        bar = np.percentile(noise, 99)
        low, high = np.mean(below > bar), np.mean(above > bar)
        return 8 * STEP ** (step + np.clip((0.5 - low) / max(high - low, 0.05), -1, 2))

    step, bar = 0 if "train" in method else 3, np.percentile(noise, 99)
    while np.mean(loudness(step) > bar) >= 0.5:
        step -= 1
    while np.mean(loudness(step + 1) > bar) < 0.5:
        step += 1
    sets, rng = (noise, loudness(step), loudness(step + 1)), np.random.default_rng(0)
    again = [crossing(*(rng.choice(one, len(one)) for one in sets)) for _ in range(300)]
    return crossing(*sets), np.std(again)


def draw(table, path):
    """`table[signal][method]` is SNR₅₀ and its error."""
    from matplotlib.figure import Figure

    axes = Figure((8, 3), layout="constrained").subplots()
    methods = list(next(iter(table.values())))
    for number, (method, marker) in enumerate(zip(methods, "os^Dv", strict=True)):
        snr, error = np.transpose([row[method] for row in table.values()])
        places = np.arange(len(table)) + 0.13 * (number - 2)
        axes.errorbar(places, snr, error, fmt=marker, markersize=5, label=method)
    axes.set_xticks(range(len(table)), table)
    axes.set(xlabel="Simulated signal", ylabel="SNR for 50% detection", ylim=(0, 18))
    axes.legend(ncols=5, loc="lower center", frameon=False, columnspacing=1, handletextpad=0.1)
    axes.figure.savefig(path, dpi=120)


def main(workers=None, *chosen):
    workers, table = workers and int(workers), {}
    signals = [name for name in chosen if name != "train"]
    methods = ["preset train"] if "train" in chosen else METHODS
    for signal in signals or (*AUTHORS, *OURS, *OUTSIDE):
        columns = [(name, name, 0) for name in methods] + [("train alone", "preset train", 1)]
        for name, method, column in columns:
            snr, error = reach(workers, method, signal, column)
            print(f"{signal}, {name}: {snr:.1f} ± {error:.1f}", flush=True)
            table.setdefault(signal, {})[name] = snr, error
    if not chosen:
        draw(table, "assets/reach.png")


if __name__ == "__main__":
    main(*sys.argv[1:])
