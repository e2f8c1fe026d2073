"""The merger in the data: measured, and compared with where it was said to be."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from combdash.analysis.plan import Plan
from combdash.data.events.presets import Event
from combdash.data.spans import runs
from combdash.data.strain import Strain, StrainSource
from combdash.merger.matched_filter import SEARCHED, fit_merger
from combdash.merger.measurement import Measurement
from combdash.physics.remnant import UncertainRemnant
from combdash.spectrum.gating.finding import Gating, find_gates
from combdash.spectrum.gating.inpainting import gated

__all__ = ["measure_merger", "misplacement", "unbroken"]

_AROUND = 20.0, 12.0  # seconds before and after the merger, for the PSD
_LEAST = 1.5, 6.0  # seconds: on each side of the merger, and in all
_MISPLACED = 0.13  # seconds, beyond a catalogue's rounding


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


def misplacement(event: Event, found: Measurement | None) -> tuple[Event, list[str]]:
    """The event where the data have it, and a warning if that is elsewhere."""
    if found is None or abs(late := found.peak_time - event.gps) < _MISPLACED or not found.clear:
        return event, []
    warning = (
        f"The merger is {abs(late):.1f} s {'later' if late > 0 else 'earlier'} than the time given: "
        f"it peaks at GPS {found.peak_time:.3f}, with SNR {found.snr:.0f}. That time is used."
    )
    return replace(event, gps=found.peak_time, start=round(found.peak_time + 0.1, 4)), [warning]
