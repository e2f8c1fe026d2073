"""Fits of mergers kept in the cache, so that each event is fitted once."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence

import numpy as np

from combdash.data.kept import kept_arrays
from combdash.data.strain import Strain
from combdash.merger.measurement import BestTemplate, Measurement, Trace

__all__ = ["kept_fit"]


def _as_arrays(fit: Measurement) -> dict[str, np.ndarray]:
    assert fit.best is not None
    arrays = {
        "detectors": np.array(fit.detectors),
        "times": fit.times,
        "amplitudes": fit.amplitudes,
        "snrs": np.array([trace.snr for trace in fit.traces]),
        "best_binary": np.array(fit.best.binary),
        "best_sample": np.array(fit.best.sample),
        "chi_squared": np.array(fit.chi_squared),
        "degrees_of_freedom": np.array(fit.degrees_of_freedom),
    }
    for detector, trace in zip(fit.detectors, fit.traces, strict=True):
        arrays[f"{detector}_time"] = trace.time
        arrays[f"{detector}_data"] = trace.data
        arrays[f"{detector}_template"] = trace.template
    return arrays


def _from_arrays(arrays: dict[str, np.ndarray]) -> Measurement:
    detectors = tuple(arrays["detectors"].tolist())
    traces = tuple(
        Trace(snr, arrays[f"{name}_time"], arrays[f"{name}_data"], arrays[f"{name}_template"])
        for name, snr in zip(detectors, arrays["snrs"].tolist(), strict=True)
    )
    return Measurement(
        detectors=detectors,
        times=arrays["times"],
        amplitudes=arrays["amplitudes"],
        traces=traces,
        best=BestTemplate(tuple(arrays["best_binary"].tolist()), int(arrays["best_sample"])),
        chi_squared=float(arrays["chi_squared"]),
        degrees_of_freedom=int(arrays["degrees_of_freedom"]),
    )


def _described(strain: Strain) -> str:
    content = hashlib.sha256(np.ascontiguousarray(strain.values, float).data).hexdigest()
    return f"{strain.detector} {strain.start!r} {strain.sample_rate!r} {content}"


def kept_fit(strains: Sequence[Strain], given: str, fit: Callable[[], Measurement]) -> Measurement:
    """What `fit` measures in some strain, from the cache if it has been run on the same before.

    `given` spells out everything else that the fit depends on.
    """
    key = "\n".join([*map(_described, strains), given])
    return _from_arrays(kept_arrays("merger", key, lambda: _as_arrays(fit())))
