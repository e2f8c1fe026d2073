"""The stopping rule: `uniformity [TRIALS]` in noise, and `agreement FOLDER FOLDER`."""

import sys
from dataclasses import replace

import numpy as np
from scipy import stats

import combdash
from combdash.analysis.background.rounds import grown_background
from combdash.analysis.population.members import members_of
from combdash.analysis.population.one_event import prepare, search_event
from combdash.analysis.population.record import as_rows
from combdash.analysis.population.result import Population
from combdash.progress import SILENT
from combdash.settings.model import Snapshot
from combdash.significance.p_values import Background, binomial_interval
from combdash.significance.stopping import MOST_SAMPLES, population_rounds, samples_needed
from tests.benchmarks.common import fresh_runner

SHORT = {"noise": "gaussian", "noise_model": "paper", "delays": 15, "tolerance": 0.1}
FIRST_ROUNDS = (24, 99)
SIZES = (1, 3, 10)
RESAMPLES = 30  # of the events' backgrounds, for the error of a combined p-value


class Redrawn:
    """In place of a runner: it hands out searches that have been made, in a new order."""

    def __init__(self, samples):
        self.samples = samples

    def collect_numbered(self, _trials, numbers, _progress, _watch):
        return tuple(self.samples[number] for number in numbers)


def report(name, results, rng):
    """Each result is p, the height of its step, and its number of samples.

    A p-value is the top of its step, so even a perfect one is not uniform. Spread evenly over the
    step, it is. The test for too many small ones needs no spreading.
    """
    p_values, steps, samples = np.transpose(results)
    spread = p_values - steps * rng.random(len(steps))
    too_small = stats.kstest(p_values, "uniform", alternative="greater").pvalue
    print(
        f"{len(p_values)} {name}: KS p = {stats.kstest(spread, 'uniform').pvalue:.2g} spread over "
        f"the steps, {stats.kstest(p_values, 'uniform').pvalue:.2g} as they are, {too_small:.2g} "
        f"for being too small; {np.mean(p_values <= 0.1):.1%} ≤ 0.1, "
        f"{np.mean(p_values <= 0.05):.1%} ≤ 0.05; {samples.mean():.0f} samples an event",
        flush=True,
    )


def uniformity(trials=200):
    """Events of noise, each a new order of one pool of real searches: the first is observed.

    The pool is 3200 searches of a short simulated stretch by the 2021 method. The rounds and the
    combination are the product's, with 999 populations of noise.
    """
    settings = Snapshot(SHORT)
    ready = prepare(members_of(settings, SILENT)[0][0], settings, SILENT, injecting=False)
    with fresh_runner(1) as runner:
        pool = runner.collect(ready.noise.trials, 1 + MOST_SAMPLES, SILENT)
        record = search_event(ready, runner, SILENT)
    rows = as_rows(pool)
    rng = np.random.default_rng(0)

    def event(first_round):
        """A background by the rule, and a record with every sample that a population may ask."""
        order = rng.permutation(len(pool))
        observed, *samples = (pool[number] for number in order)
        empty = Background("gaussian", observed.ln_bayes_factor, (), 0)
        runner = Redrawn(samples)
        background = grown_background(empty, ready.observation, ready.noise, runner, SILENT)
        sampling = replace(record.sampling, assured=first_round, counted=len(background.samples))
        return background, replace(
            record, name=f"{order[:9]}", searches=rows[order], sampling=sampling
        )

    def alone(first_round):
        background, _ = event(first_round)
        count = len(background.samples)
        return background.p_value, 1 / (count + 1), count

    def together(first_round, size):
        events = tuple(event(first_round)[1] for _ in range(size))
        tried = {}

        def p_value_with(samples):
            tried[samples] = Population(settings, events, finished=False, shared_samples=samples)
            return tried[samples].p_value

        shared = samples_needed(population_rounds(first_round), p_value_with)
        found = tried[shared]
        tied = np.sum(np.isclose(found.background, found.ln_bayes_factor, rtol=0, atol=1e-6))
        step = (1 + tied) / (1 + len(found.background))
        return found.p_value, step, np.mean([max(one.counted_samples, shared) for one in events])

    for first_round in FIRST_ROUNDS:
        print(f"From {first_round} samples:")
        type(ready.observation.method).first_round = first_round
        for count in (int(trials), 10 * int(trials)):
            report("events", [alone(first_round) for _ in range(count)], rng)
        for size in SIZES:
            results = [together(first_round, size) for _ in range(int(trials))]
            report(f"populations of {size}", results, rng)


def event_interval(event):
    samples = event.counted_samples
    louder = np.sum(event.background_rows[:samples, 0] >= event.ln_bayes_factor)
    return binomial_interval(int(louder), samples)


def combined_interval(population):
    """The 90% interval of p, from the scatter that resampling every background gives it."""
    rng = np.random.default_rng(0)

    def resampled(event):
        drawn = rng.choice(event.background_rows, len(event.background_rows))
        return replace(event, searches=np.vstack([event.observed_row, drawn]))

    p_values = []
    for _ in range(RESAMPLES):
        entries = tuple(map(resampled, population.pooled_events))
        p_values.append(replace(population, entries=entries, finished=False).p_value)
    reach = stats.norm.ppf(0.95) * np.std(p_values, ddof=1)
    return max(population.p_value - reach, 0), min(population.p_value + reach, 1)


def compare(name, p_values, intervals):
    """Print both p-values with their 90% intervals, and return whether those overlap."""
    lows, highs = np.transpose(intervals)
    agree = lows.max() <= highs.min()
    cells = [
        f"{p:<6.2g} ({low:.2g} to {high:.2g})"
        for p, low, high in zip(p_values, lows, highs, strict=True)
    ]
    print(f"{name:<28}{cells[0]:<30}{cells[1]:<30}{'agree' if agree else 'DIFFER'}")
    return agree


def agreement(by_the_rule, with_a_fixed_number):
    """Two result folders of the same events, as `train_speed catalogue --out` writes them.

    With one seed both begin with the same samples, so their errors are not independent.
    """
    found = [combdash.read_results(folder) for folder in (by_the_rule, with_a_fixed_number)]
    print(f"{'':<28}{'By the rule':<30}With a fixed number")
    agreeing = 0
    for pair in zip(found[0].events, found[1].events, strict=True):
        name = f"{pair[0].name} ({pair[0].counted_samples})"
        agreeing += compare(name, [one.p_value for one in pair], [*map(event_interval, pair)])
    compare("Combined", [one.p_value for one in found], [*map(combined_interval, found)])
    print(f"{agreeing} of {len(found[0].events)} events agree")


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
