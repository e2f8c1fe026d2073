"""The merger in the data: measured, and compared with where it was said to be."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from combdash.analysis.plan import Plan
from combdash.data.events.event import Event
from combdash.data.spans import runs
from combdash.data.strain import Strain, StrainSource
from combdash.merger.matched_filter import SEARCHED, fit_merger
from combdash.merger.measurement import Measurement
from combdash.physics.remnant import UncertainRemnant
from combdash.spectrum.gating.finding import Gating, find_gates
from combdash.spectrum.gating.inpainting import gated

__all__ = ["located", "measure_merger", "unbroken", "useful_detectors"]

_AROUND = 20.0, 12.0  # seconds before and after the merger, for the PSD
_LEAST = 1.5, 6.0  # seconds: on each side of the merger, and in all
_MISPLACED = 0.13  # seconds, beyond a catalogue's rounding
_RUNG_DOWN, _SOONEST = 4.0, 0.02  # damping times, and seconds, from the peak to the stretch
_UNSEEN, _BY_CHANCE = 3.3, 6.0  # the SNR, and the SNR², that the best of all lags has in noise
_NEGLIGIBLE = 0.05  # of the network's SNR²


def unbroken(source: StrainSource, detector: str, start: float, end: float, near: float) -> Strain:
    """Between two times, the run without gaps that is nearest to `near`. It may be empty."""
    strain = source.read(detector, start, end)
    spans = strain.start + runs(np.isfinite(strain.values)) / strain.sample_rate
    distances = np.abs(np.clip(near, *spans.T) - near)
    return strain.crop(*(spans[distances.argmin()] if len(spans) else (start, start)))


@lru_cache(maxsize=4)
def _fitted(source: StrainSource, gps: float, remnant: UncertainRemnant) -> Measurement | None:
    span = gps - _AROUND[0], gps + _AROUND[1]
    strains = [unbroken(source, name, *span, gps) for name in source.detectors]
    if any(
        min(gps - one.start, one.end - gps) < _LEAST[0] or one.duration < _LEAST[1]
        for one in strains
    ):
        return None
    rule = Gating(band=(30, 400), threshold=8, mergers=((gps - SEARCHED - 0.5, gps + SEARCHED),))
    gates, _ = find_gates(strains, rule)
    return fit_merger([gated(one, gates) for one in strains], gps, remnant)


def measure_merger(plan: Plan, source: StrainSource) -> Measurement | None:
    """None without an event, or without data about it."""
    if plan.origin == "simulated" or not plan.has_event:
        return None
    return _fitted(source, plan.event.gps, plan.event.uncertain_remnant)


def located(event: Event, found: Measurement | None) -> tuple[Event, list[str]]:
    """The event where the data have it, and a warning if that is not where it was said to be."""
    if found is None or not found.clear:
        return event, []
    late, remnant = found.peak_time - event.gps, event.heaviest
    if abs(late) < _MISPLACED and not event.adaptive:
        return event, []
    damping = remnant.ringdown_quality / (np.pi * remnant.ringdown_frequency)
    start = np.percentile(found.times.max(axis=1), 95) + max(_RUNG_DOWN * damping, _SOONEST)
    moved = replace(event, gps=found.peak_time, start=round(float(start), 3))
    warning = (
        f"The merger is {abs(late):.1f} s {'later' if late > 0 else 'earlier'} than the time "
        f"given: it peaks at GPS {found.peak_time:.3f}, with SNR {found.snr:.0f}. That is used."
    )
    return moved, [warning] * (abs(late) >= _MISPLACED)


def useful_detectors(
    plan: Plan, source: StrainSource, found: Measurement | None
) -> tuple[StrainSource, list[str]]:
    """Without those that saw too little of the merger to be put in step with the others."""
    settings = plan.settings
    given = settings.time_lag, settings.prior_time_lag, settings.posterior or None
    if found is None or not found.clear or not plan.model.coherent or given != (None,) * 3:
        return source, []
    if plan.event.time_lag is not None and source.detectors == ("H1", "L1"):
        return source, []
    faint = {
        name: one.snr
        for name, one in zip(found.detectors, found.traces, strict=True)
        if one.snr < _UNSEEN and one.snr**2 - _BY_CHANCE < _NEGLIGIBLE * found.snr**2
    }
    notices = [
        f"{name} is left out: it saw too little of the merger (SNR {snr:.1f}) to add anything."
        for name, snr in faint.items()
    ]
    return source.only([name for name in source.detectors if name not in faint]), notices
