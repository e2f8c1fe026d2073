"""A detector's strain in time, and the interface of whatever supplies it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from combdash.arrays import FloatArray

__all__ = ["Flag", "Span", "Strain", "StrainSource"]

Span = tuple[float, float]  # GPS start and end


@dataclass(frozen=True)
class Flag:
    """Seconds that fail some of GWOSC's quality or hardware-injection flags."""

    names: tuple[str, ...]
    start: float
    end: float

    @property
    def injection(self) -> bool:
        return any("HW_INJ" in name for name in self.names)

    @property
    def text(self) -> str:
        kind = "hardware injection" if self.injection else "failed quality flag"
        return f"{kind} ({', '.join(self.names)}) at GPS {self.start:.0f} to {self.end:.0f}"


@dataclass(frozen=True, eq=False)
class Strain:
    """Evenly sampled strain from GPS time `start`. Missing samples are NaN."""

    detector: str
    start: float
    sample_rate: float
    values: FloatArray

    @property
    def duration(self) -> float:
        return len(self.values) / self.sample_rate

    @property
    def end(self) -> float:
        return self.start + self.duration

    def index(self, gps: float) -> int:
        """The sample nearest to a GPS time, which may lie outside the series."""
        return round((gps - self.start) * self.sample_rate)

    def crop(self, start: float, end: float) -> Strain:
        """The part of the series that lies between two GPS times."""
        first = min(max(self.index(start), 0), len(self.values))
        return replace(
            self,
            start=self.start + first / self.sample_rate,
            values=self.values[first : max(self.index(end), first)],
        )

    def plus(self, other: Strain) -> Strain:
        """With another series on the same grid added, where the two overlap."""
        shared, values = other.crop(self.start, self.end), self.values.copy()
        first = self.index(shared.start)
        values[first : first + len(shared.values)] += shared.values
        return replace(self, values=values)


class StrainSource(Protocol):
    """Strain that is read on demand: files, or a simulation."""

    @property
    def detectors(self) -> tuple[str, ...]:
        """In their usual order, H1 first."""

    @property
    def simulated(self) -> bool: ...

    def span(self, detector: str) -> Span:
        """From the first sample to the last, gaps included."""

    def sample_rate(self, detector: str) -> float: ...

    def read(self, detector: str, start: float, end: float) -> Strain:
        """What there is between two GPS times."""

    def good_spans(self, detector: str) -> tuple[Span, ...]:
        """Times free of gaps, failed quality flags and transient hardware injections."""

    def flags(self, detector: str) -> tuple[Flag, ...]: ...

    def only(self, detectors: Sequence[str]) -> StrainSource: ...

    def __hash__(self) -> int: ...

    def checksums(self) -> dict[str, str]:
        """SHA-256 of each input, by file name."""
