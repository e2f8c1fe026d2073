"""One piece of the data, read and gated, with what the noise model needs from beside it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from combdash.analysis.preparing.merger import unbroken
from combdash.data.simulation import SimulatedSource
from combdash.data.strain import Span, Strain, StrainSource
from combdash.spectrum.conditioning import NoiseModel
from combdash.spectrum.gating.finding import Gating, find_gates
from combdash.spectrum.gating.inpainting import Gate, gated
from combdash.spectrum.smooth.reference import SHORTEST_REFERENCE, Reference, measure_reference

__all__ = ["Cleaner"]

_REFERENCE = 32.0, 128.0  # seconds: twice the stretch's duration, kept within these
_CHIRP = 1.0  # seconds before a merger, which the reference keeps clear of


@dataclass(frozen=True, eq=False)
class Cleaner:
    """The rules that an observation and its background's stretches share."""

    source: StrainSource
    gating: Gating
    noise_model: NoiseModel

    def gate(self, strains: Sequence[Strain]) -> tuple[list[Strain], list[Gate], list[Gate]]:
        """Simultaneous strain with its glitches painted over, the gates, and what was spared."""
        if isinstance(self.source, SimulatedSource):  # it has no glitches
            gates, spared = list(self.gating.always), list[Gate]()
        else:
            gates, spared = find_gates(strains, self.gating)
        return [gated(one, gates) for one in strains], gates, spared

    def reference(self, detector: str, stretch: Span, merger: float) -> Reference | None:
        """From beside the stretch and before the merger, or else for the floor alone, later."""
        if not self.noise_model.smooth:
            return None
        duration, last = stretch[1] - stretch[0], merger - _CHIRP
        length, end = float(np.clip(2 * duration, *_REFERENCE)), min(stretch[0], last)
        sides = [unbroken(self.source, detector, end - length, end, end)]
        if sides[0].duration < length - 1 and stretch[1] < last:
            end = min(stretch[1] + length, last)
            sides.append(unbroken(self.source, detector, stretch[1], end, stretch[1]))
        strain = max(sides, key=lambda one: one.duration)
        if after := strain.duration < SHORTEST_REFERENCE:
            strain = unbroken(self.source, detector, stretch[1], stretch[1] + length, stretch[1])
        if strain.duration < SHORTEST_REFERENCE:
            return None
        # The window of a PSD gives the ends little weight, so they need no padding.
        (strain,), _, _ = replace(self, gating=replace(self.gating, never=())).gate([strain])
        return measure_reference(strain, duration, self.noise_model.smooth_band, floor_only=after)
