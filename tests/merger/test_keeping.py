"""A merger's fit is kept in the cache."""

from dataclasses import asdict, replace

import numpy as np

from combdash.data.events.presets import EVENTS
from combdash.data.simulation import SimulatedSource
from combdash.merger.keeping import kept_fit
from combdash.merger.matched_filter import fit_merger

GPS = 1e9


def test_a_kept_fit_equals_the_computed_one_and_serves_only_the_same_data():
    first, second = (SimulatedSource(0).read(name, GPS - 8, GPS + 4) for name in ("H1", "L1"))
    computed = fit_merger([first, second], GPS, EVENTS["GW150914"].uncertain_remnant)
    fits = []

    def fit():
        fits.append(computed)
        return computed

    for _ in range(2):
        np.testing.assert_equal(asdict(kept_fit([first, second], "given", fit)), asdict(computed))
    assert len(fits) == 1

    values = second.values.copy()
    values[1000] *= 2
    kept_fit([first, replace(second, values=values)], "given", fit)
    kept_fit([first, replace(second, start=second.start + 1)], "given", fit)
    kept_fit([first, second], "another remnant", fit)
    assert len(fits) == 4
