"""How the detectors see a source in a given direction, by bilby's antenna patterns."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from combdash.arrays import FloatArray
from combdash.merger.measurement import Measurement

__all__ = ["from_anywhere", "seen_from"]

_BILBYS_NAMES = {"G1": "GEO600", "H2": "H1"}
_SKY_DRAWS = 1500


def seen_from(sky: Mapping[str, FloatArray], detectors: tuple[str, ...]) -> Measurement:
    """For the quadrupole mode, from samples of `ra`, `dec`, `psi`, `cos_inclination` and `time`."""
    from combdash.quiet_bilby import bilby

    cosine, times, amplitudes = sky["cos_inclination"], [], []
    places = list(zip(*(sky[name].tolist() for name in ("ra", "dec", "time", "psi")), strict=True))
    for name in detectors:
        site = bilby.gw.detector.get_empty_interferometer(_BILBYS_NAMES.get(name, name))
        plus, cross = (
            np.array([site.antenna_response(*place, mode) for place in places])
            for mode in ("plus", "cross")
        )
        times.append(sky["time"] + [site.time_delay_from_geocenter(*one[:3]) for one in places])
        amplitudes.append(plus * (1 + cosine**2) / 2 - 1j * cross * cosine)
    return Measurement(detectors, np.transpose(times), np.transpose(amplitudes))


@lru_cache(maxsize=8)
def from_anywhere(detectors: tuple[str, ...]) -> Measurement:
    """Sources spread evenly in space, as far out as the network sees them."""
    rng = np.random.default_rng(0)
    turns, cosines = rng.uniform(0, 2 * np.pi, (2, _SKY_DRAWS)), rng.uniform(-1, 1, (2, _SKY_DRAWS))
    sky = {
        "ra": turns[0],
        "psi": turns[1],
        "dec": np.arcsin(cosines[0]),
        "cos_inclination": cosines[1],
    }
    seen = seen_from({**sky, "time": np.full(_SKY_DRAWS, 1e9)}, detectors)
    volume = np.linalg.norm(seen.amplitudes, axis=1) ** 3
    kept = rng.choice(_SKY_DRAWS, _SKY_DRAWS, p=volume / volume.sum())
    return Measurement(detectors, seen.times[kept], seen.amplitudes[kept])
