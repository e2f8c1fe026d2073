"""A comb that is half of a mean is searched only as finely as that mean needs."""

import numpy as np
import pytest

from combdash.search.comb.engines.precision import Estimate, own_tolerance
from combdash.search.comb.method import CombMethod
from combdash.search.common.options import EngineOptions, OtherHalf
from tests import spectra

FORM, CHANGES = spectra.VARIANTS["later priors"]


def search(spectrum, **options):
    chosen = EngineOptions(engine="importance", posterior_samples=1, **options)
    return CombMethod(FORM).search(spectrum, spectra.priors(**CHANGES), chosen)


@pytest.mark.parametrize(("share", "other_error"), [(0.4, 0.0), (0.5, 0.06), (0.9, 0.07)])
def test_the_two_errors_fill_the_tolerance_of_the_mean(share, other_error):
    other = OtherHalf(np.log(1 - share), other_error)
    options = EngineOptions(tolerance=0.05, averaged_with=other)
    own = own_tolerance(options, Estimate(np.log(share), 0.0, 0.0))
    assert np.hypot(share * own, (1 - share) * other_error) == pytest.approx(0.05)


@pytest.mark.parametrize("snr", [0, 11])
def test_the_mean_agrees_with_a_long_run(snr):
    spectrum = spectra.with_comb(spectra.noise(1), snr, FORM)
    other = OtherHalf(-2.5, 0.03)
    long = search(spectrum, tolerance=0.02, seed=99)
    runs = [search(spectrum, tolerance=0.05, seed=seed, averaged_with=other) for seed in range(4)]
    means = np.logaddexp([run.ln_bayes_factor for run in runs], other.ln_bayes_factor)
    misses = means - np.logaddexp(long.ln_bayes_factor, other.ln_bayes_factor)
    assert np.sqrt(np.mean(misses**2)) < 2 * 0.05


def test_a_comb_far_below_the_other_half_is_left_at_once_unless_its_posterior_is_read():
    spectrum = spectra.with_comb(spectra.noise(1), 25, FORM)
    options = {"tolerance": 0.05, "averaged_with": OtherHalf(500.0, 0.03)}
    sample = search(spectrum, **options)
    shown = search(spectrum, **options, refined=True)
    assert sample.likelihood_calls <= 2000 < shown.likelihood_calls
