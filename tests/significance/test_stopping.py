"""The stopping rule keeps p-values valid, shown on random numbers in place of searches."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from combdash.significance.combining import ln_bs_of_draws
from combdash.significance.stopping import (
    MOST_SAMPLES,
    event_rounds,
    population_rounds,
    samples_needed,
)

CHANCE = 1e-3  # that a valid rule gives more small p-values than a test allows


def stopped(rounds, p_value_with):
    """The final p-value, and the number of samples behind it."""
    p_values = {}

    def noted(samples):
        p_values[samples] = p_value_with(samples)
        return p_values[samples]

    samples = samples_needed(rounds, noted)
    return p_values[samples], samples


def event_p_value(values, samples):
    """Of the first value, among so many of the others."""
    return np.count_nonzero(values[: 1 + samples] >= values[0]) / (1 + samples)


def assert_valid(p_values, levels):
    for level in levels:
        small = np.sum(np.less_equal(p_values, level))
        assert small <= binom.isf(CHANCE, len(p_values), level), level


@given(st.sampled_from([24, 99]), st.integers(1, 5000))
def test_samples_rise_and_thresholds_fall_as_the_proof_needs(first, available):
    assert event_rounds(first, available)[-1].samples == min(available, MOST_SAMPLES)
    for rounds in (event_rounds(first, available), population_rounds(first)):
        samples, thresholds = np.transpose(rounds)
        assert np.all(np.diff(samples) > 0)
        assert np.all(np.diff(thresholds) < 0)


@pytest.mark.parametrize(("first", "available"), [(24, 3199), (99, 3199), (24, 56)])
def test_an_event_of_noise_has_a_valid_p_value_from_few_samples(first, available):
    rng = np.random.default_rng(0)
    rounds = event_rounds(first, available)
    events = (rng.random(1 + available, np.float32) for _ in range(10_000))
    p_values, samples = np.transpose(
        [stopped(rounds, partial(event_p_value, values)) for values in events]
    )
    assert_valid(p_values, [0.001, 0.003, 0.01, 0.03, 0.05, 0.1, 0.2, 0.4, 0.8])
    assert np.mean(p_values <= 0.1) > 0.07  # nor is it valid by never being small
    assert samples.mean() < first + 35
    assert samples.max() == available


@pytest.mark.parametrize("events", [1, 3, 10])
def test_a_population_of_noise_has_a_valid_p_value(events):
    rng = np.random.default_rng(events)
    rounds = population_rounds(24)

    def combined_p_value(ln_evidence, samples):
        picks = rng.integers(1 + samples, size=(events, 400))
        picks[:, 0] = 0
        ln_bs = ln_bs_of_draws(zip(ln_evidence[:, : 1 + samples], picks, strict=True))
        return np.mean(ln_bs >= ln_bs[0])

    # A long tail, so that one event can carry the population.
    populations = (rng.exponential(1.5, (events, 400, 1)) - 2 for _ in range(500))
    p_values, samples = np.transpose(
        [stopped(rounds, partial(combined_p_value, population)) for population in populations]
    )
    assert_valid(p_values, [0.01, 0.05, 0.1, 0.2, 0.5])
    assert np.mean(p_values <= 0.2) > 0.13
    assert np.median(samples) == 24 < samples.max()
