"""Populations: `real`, `scale`, `calibration`, and `uniformity` in noise."""

import os
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
import psutil
from scipy import stats

from combdash.analysis.background.noise import noise_for
from combdash.analysis.limits.signals import LimitSignals
from combdash.analysis.population.combined import depth_range
from combdash.analysis.population.limit import ratio_limits
from combdash.analysis.population.members import members_of
from combdash.analysis.population.one_event import prepare, search_event
from combdash.analysis.population.record import as_rows
from combdash.analysis.population.result import Population
from combdash.analysis.population.running import search_population
from combdash.analysis.preparing.observation import observe
from combdash.progress import SILENT
from combdash.settings.model import Snapshot
from tests.benchmarks.common import fresh_runner
from tests.conftest import CATALOG, SHARED
from tests.real import every_event

NOISE_POPULATIONS, SIGNAL_POPULATIONS, MERGER_SNR = 200, 100, 20.0
SNRS = {"2021": 10.0, "train": 6.0}
SHARP = 0.05  # a half-width of η that no event gives alone
DATA = [  # GW170608's longer files are recoloured, so its raw ones are taken
    *(folder for folder in sorted(SHARED.glob("data/events/*")) if folder.name != "GW170608"),
    SHARED / "data/more-events",
    SHARED / "data/strain-128s",
]
LONG_ENOUGH = [  # for time slides of 6 s, in two detectors
    *("GW150914", "GW151012", "GW170104", "GW170823", "GW190521_074359", "GW190527_092055"),
    *("GW190719_215514", "GW190731_140936", "GW191204_110529", "GW200306_093714"),
]
REAL = {"data": DATA, "catalog": [CATALOG], "events": LONG_ENOUGH, "duration": 6.0}


def measured(*words, verb="population"):
    """Runs the command, and prints its time, and the CPU time and memory of all its processes."""
    started, memory, seconds = time.monotonic(), 0, {}
    command = [sys.executable, "-m", "combdash", verb, *map(str, words)]
    with (
        tempfile.TemporaryDirectory() as cache,  # which holds no event that was searched before
        psutil.Popen(command, env=os.environ | {"COMBDASH_CACHE": cache}) as run,
    ):
        while run.poll() is None:
            with suppress(psutil.Error):
                family = [run, *run.children(recursive=True)]
                memory = max(memory, sum(one.memory_info().rss for one in family))
                seconds |= {one.pid: sum(one.cpu_times()[:2]) for one in family}
            time.sleep(0.5)
    took = time.monotonic() - started
    print(f"{took:.0f} s, {sum(seconds.values()):.0f} s of CPU, {memory / 1e6:.0f} MB", flush=True)


def real(*words):
    """Every merger of two black holes. Later flags overrule earlier ones."""
    events = [name for name in every_event(SHARED) if name != "GW170817"]
    data = ["--data", *DATA, "--catalog", CATALOG, "--events", *events]
    with tempfile.TemporaryDirectory() as folder:
        measured(*data, "--noise", "gaussian", "--samples", 200, "--out", folder, *words)


def scale():
    for count in (4, 40):
        with tempfile.TemporaryDirectory() as folder:
            quick = ["--noise", "gaussian", "--samples", 24, "--draws", 8, "--json"]
            measured("--simulated-events", count, *quick, "--workers", 1, "--out", folder)


def _searched(member, settings, etas, snr, runner):
    """An event's record, further searches with an echo at each η, and those of its real noise."""
    ready = prepare(member, settings, SILENT)
    record = replace(search_event(ready, runner, SILENT), merger_snr=MERGER_SNR)
    trials, quiet = replace(ready.noise.trials, first=10_000), ()
    if not record.description.simulated:
        slides = noise_for(
            observe(record.settings.replace(noise="slides"), slides=True), SILENT, raw=True
        )
        trials = replace(
            trials, noise=slides.trials.noise, notching=slides.trials.notching, first=0
        )
        quiet = runner.collect(trials, slides.count, SILENT)
    remnants = record.description.uncertain_remnant.draw(len(etas), record.rng(9))
    family = LimitSignals(ready.observation, "A")
    echoes = tuple(family.echo(*one, snr) for one in zip(remnants, etas, strict=True))
    signals = runner.collect(replace(trials, injections=echoes), len(etas), SILENT)
    return record, as_rows(signals), as_rows(quiet)


def uniformity(workers=1):
    """Each population has observations of its own, and backgrounds drawn afresh from the rest."""
    settings = Snapshot({"noise": "gaussian", "samples": NOISE_POPULATIONS + 60, "draws": 8})
    with fresh_runner(int(workers)) as runner:
        events, rng = (
            search_population(settings, runner, SILENT).events,
            np.random.default_rng(0),
        )

    def seen(event, number):
        others = rng.permutation(np.delete(np.arange(len(event.searches)), number))[:60]
        return replace(event, searches=event.searches[[number, *others]])

    populations = (
        tuple(seen(one, number) for one in events) for number in range(NOISE_POPULATIONS)
    )
    p_values = np.array([Population(settings, one, finished=False).p_value for one in populations])
    print(f"noise: KS p = {stats.kstest(p_values, 'uniform').pvalue:.2g},", end=" ")
    print(f"{np.sum(p_values <= 0.1)} of {len(p_values)} at 0.1 or below")


def calibration(workers=1, noise="simulated", preset="2021", snr=None):
    """With `real` noise the signals lie in time slides, and the backgrounds are still Gaussian."""
    snr, usual = float(snr or SNRS[preset]), {"noise": "gaussian", "samples": 200, "preset": preset}
    usual |= {"tolerance": 0.1} if preset == "train" else {}
    settings, rng = Snapshot(usual | (REAL if noise == "real" else {})), np.random.default_rng(0)
    etas = depth_range(settings)[1] ** ((np.arange(SIGNAL_POPULATIONS) + 0.5) / SIGNAL_POPULATIONS)
    with fresh_runner(int(workers)) as runner:
        events = [
            _searched(one, settings, etas, snr, runner) for one in members_of(settings, SILENT)[0]
        ]

    def population(numbers, kind=1):
        entries = (
            replace(one[0], searches=np.vstack([one[kind][number], one[0].searches[1:]]))
            for one, number in zip(events, np.broadcast_to(numbers, len(events)), strict=True)
        )
        return Population(settings, tuple(entries), finished=False)

    if noise == "real":
        counts = [len(one[2]) for one in events]
        p_values = [population(number, 2).p_value for number in range(min(counts))]
        print(f"real noise alone, from {counts} slides: p = {np.sort(p_values).round(3)}")
        print(
            f"  KS p = {stats.kstest(p_values, 'uniform').pvalue:.2g}, mean {np.mean(p_values):.2f}"
        )
    shared = [population(number) for number in range(len(etas))]
    unrelated = [population(rng.integers(len(etas), size=len(events))) for _ in etas]
    alone = np.mean([one[1][:, 0] > np.quantile(one[0].searches[:, 0], 0.99) for one in events])
    print(f"one event alone is found {alone:.0%} of the time")
    for name, found in (("one η", shared), ("unrelated η", unrelated)):
        widths = [np.log(one.combination.eta.high / one.combination.eta.low) / 2 for one in found]
        print(
            f"{name}: {np.mean([one.p_value <= 0.01 for one in found]):.0%} found at 1%; half-width"
            f" of η {np.percentile(widths, [5, 50, 95]).round(3)}; share that echo"
            f" {np.median([one.combination.share for one in found]):.2f}"
        )
        agreements = np.percentile([one.combination.agreement for one in found], [5, 50, 95])
        at_odds, sharp = sum(one.combination.at_odds for one in found), np.less(widths, SHARP)
        accord = np.array([one.combination.in_accord for one in found])
        print(
            f"  agreement {agreements.round(1)}; {at_odds} at odds, {accord.sum()} in accord;"
            f" {sharp.sum()} within {SHARP:.0%}, of which {np.sum(sharp & accord)} in accord"
        )
    intervals = [one.combination.eta for one in shared]
    held = [one.low < eta < one.high for one, eta in zip(intervals, etas, strict=True)]
    print(f"the 68% interval of η holds the truth in {sum(held)} of {len(held)}")
    too_low = []
    for one, eta in list(zip(shared, etas, strict=True))[2::4]:
        reference = max(one.ln_bayes_factor, np.median(one.background))
        limit = min(ratio_limits(one.events, one.etas, reference), key=lambda at: abs(at.eta - eta))
        too_low.append((limit.ratio or np.inf) < snr / MERGER_SNR)
    print(f"the limit lies below the truth in {sum(too_low)} of {len(too_low)}")


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
