"""Running sums on a grid of cells, against the plain sums that they stand for."""

import numpy as np
import pytest

from combdash.spectrum.smooth.averaging import Averaging


@pytest.mark.parametrize("averaging", [Averaging(1.0), Averaging(2.5, 0.025)])
@pytest.mark.parametrize("lowest", [20, 300])
def test_the_sums_follow_a_gaussian_kernel(averaging, lowest):
    frequency = lowest + np.arange(1200) / 16
    values = np.random.default_rng(0).exponential(size=len(frequency))
    sigmas = np.arcsinh(averaging.share * frequency / averaging.hertz) / averaging.share
    plain = np.exp(-0.5 * (sigmas[:, None] - sigmas) ** 2) @ values
    (sums,) = averaging.sums(frequency, values)
    assert np.sqrt(np.mean((sums / plain - 1) ** 2)) < 0.01  # a cell is a quarter of a σ
