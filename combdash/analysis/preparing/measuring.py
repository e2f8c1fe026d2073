"""The matched filter's fit of the merger, and which detectors saw enough of it to be of use."""

from __future__ import annotations

from functools import lru_cache

from combdash.analysis.planning.plan import Plan
from combdash.analysis.preparing.unbroken import read_unbroken
from combdash.data.strain import Strain, StrainSource
from combdash.merger.filtering import MERGER_SEARCH_REACH
from combdash.merger.keeping import kept_fit
from combdash.merger.matched_filter import fit_merger
from combdash.merger.measurement import Measurement
from combdash.physics.binary import BinaryBounds
from combdash.physics.remnant import UncertainRemnant
from combdash.spectrum.gating.finding import find_gates
from combdash.spectrum.gating.inpainting import gated
from combdash.spectrum.gating.rule import Gating

__all__ = ["measure_merger", "useful_detectors"]

_READ_BEFORE = 20.0  # seconds before the merger, for the PSD
_READ_AFTER = 12.0  # seconds after it
_LEAST_EACH_SIDE = 1.5  # seconds of unbroken data, without which no fit is tried
_LEAST_IN_ALL = 6.0  # seconds, likewise

# The fit has gating rules of its own, so that it does not depend on the settings of the search.
_GLITCH_BAND = 30, 400  # Hz
_GLITCH_SNR = 8  # the default of `gate_threshold`
_INSPIRAL = 0.5  # seconds before the earliest merger that is looked for, which are not gated

# A detector is left out if it did not see the merger, and adds little to the network's SNR.
_UNSEEN_SNR = 3.3  # noise reaches this at the best of all lags
_SNR_SQUARED_BY_CHANCE = 6.0  # the SNR² that the best of all lags has in noise
_NEGLIGIBLE = 0.05  # of the network's SNR²


def _surrounds(strain: Strain, gps: float) -> bool:
    """Whether there is enough strain about a merger to fit it."""
    shorter_side = min(gps - strain.start, strain.end - gps)
    return shorter_side >= _LEAST_EACH_SIDE and strain.duration >= _LEAST_IN_ALL


@lru_cache(maxsize=4)
def _fit(
    source: StrainSource, gps: float, remnant: UncertainRemnant, binary: BinaryBounds | None
) -> Measurement | None:
    span = gps - _READ_BEFORE, gps + _READ_AFTER
    strains = [read_unbroken(source, detector, span, near=gps) for detector in source.detectors]
    if not all(_surrounds(strain, gps) for strain in strains):
        return None
    merger = gps - MERGER_SEARCH_REACH - _INSPIRAL, gps + MERGER_SEARCH_REACH
    gating = Gating(band=_GLITCH_BAND, threshold=_GLITCH_SNR, mergers=(merger,))

    def gate_and_fit() -> Measurement:
        gates = find_gates(strains, gating).gates
        return fit_merger([gated(strain, gates) for strain in strains], gps, remnant, binary)

    return kept_fit(strains, repr((gps, remnant, binary, gating)), gate_and_fit)


def measure_merger(plan: Plan, source: StrainSource) -> Measurement | None:
    """The merger as the data show it. None without an event, or without data about it."""
    if plan.origin == "simulated" or not plan.has_event:
        return None
    return _fit(source, plan.event.gps, plan.event.uncertain_remnant, plan.event.binary)


def _needs_measured_lags(plan: Plan, source: StrainSource) -> bool:
    """Whether only the merger in the data can put the detectors in step."""
    settings = plan.settings
    if not plan.method.form.coherent:
        return False
    if settings.time_lag is not None or settings.prior_time_lag is not None or settings.posterior:
        return False
    published = plan.event.time_lag is not None and source.detectors == ("H1", "L1")
    return not published


def useful_detectors(
    plan: Plan, source: StrainSource, measurement: Measurement | None
) -> tuple[StrainSource, list[str]]:
    """The source without the detectors that cannot be put in step, and a notice for each."""
    if measurement is None or not measurement.clear or not _needs_measured_lags(plan, source):
        return source, []
    left_out = []
    notices = []
    for detector, trace in zip(measurement.detectors, measurement.traces, strict=True):
        adds_little = trace.snr**2 - _SNR_SQUARED_BY_CHANCE < _NEGLIGIBLE * measurement.snr**2
        if trace.snr < _UNSEEN_SNR and adds_little:
            left_out.append(detector)
            notices.append(
                f"{detector} is left out: it saw too little of the merger "
                f"(SNR {trace.snr:.1f}) to add anything."
            )
    kept = [detector for detector in source.detectors if detector not in left_out]
    return source.only(kept), notices
