"""All that is kept of one event's searches: a few tens of kilobytes.

A search is kept as a *row*: its ln B, and then its B's share in each bin of spacing.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from combdash.analysis.results.description import DataDescription
from combdash.arrays import FloatArray
from combdash.settings.model import Snapshot
from combdash.settings.recipe import from_stored, stored
from combdash.significance.by_spacing import SPACING_BINS
from combdash.significance.combining import ln_evidence_by_depth
from combdash.significance.p_values import Stop
from combdash.significance.trials import Sample

__all__ = [
    "BACKGROUND_STREAM",
    "LIMIT_STREAM",
    "LN_B",
    "SHARES",
    "Entry",
    "EventRecord",
    "Sampling",
    "Skipped",
    "as_rows",
    "no_injections",
]

# The columns of a row.
LN_B = 0
SHARES = slice(1, None)
_ROW_LENGTH = 1 + SPACING_BINS

# An event's independent streams of random numbers.
BACKGROUND_STREAM = 0
LIMIT_STREAM = 1

_ARRAY_SHAPES = {
    "bin_priors": (SPACING_BINS,),
    "searches": (-1, _ROW_LENGTH),
    "injections": (-1, 2 + _ROW_LENGTH),
    "ungated": (-1, _ROW_LENGTH),
}
_DESCRIPTION_KEY = "facts"  # in result folders


def as_rows(samples: Sequence[Sample]) -> FloatArray:
    """A row for each sample, in an array of shape (samples, 1 + SPACING_BINS)."""
    rows = [(sample.ln_bayes_factor, *sample.by_spacing) for sample in samples]
    return np.array(rows).reshape(-1, _ROW_LENGTH)


def no_injections() -> FloatArray:
    """What a record holds in place of injections, until it has some."""
    return np.empty((0, 2 + _ROW_LENGTH))


@dataclass(frozen=True)
class Sampling:
    """The numbers of samples of an adaptive background. A population may have added to them."""

    assured: int  # the first round's, which it would have had however quiet it was
    counted: int  # those that its own p-value rests on
    available: int  # the most that it could have
    stopped: Stop


@dataclass(frozen=True)
class Skipped:
    """An event that was asked for and not searched."""

    name: str
    reason: str
    gps: float | None = None  # of its merger, where the name is known

    def to_json(self) -> dict[str, Any]:
        return {"event": self.name, "skipped": self.reason}

    def stored(self) -> dict[str, Any]:
        return {**self.to_json(), "gps": self.gps}

    @classmethod
    def from_stored(cls, entry: dict[str, Any]) -> Skipped:
        return cls(entry["event"], entry["skipped"], entry.get("gps"))


@dataclass(frozen=True, eq=False, kw_only=True)
class EventRecord:
    """An event that was searched, with its background and the injections for a limit.

    Its fields are stored under their own names.
    """

    name: str
    settings: Snapshot  # which open this event's search alone
    description: DataDescription
    fell_back: bool  # to Gaussian noise, from the time slides that were asked for
    merger_snr: float | None  # as fitted in these data where it is clear, and else as published
    p_value: float
    p_value_is_bound: bool
    best_spacing: float  # Hz
    failed_checks: list[str] | None  # their titles; None if the result was too quiet to be checked
    spacings: list[float]  # Hz: the prior's two ends, between which the bins are even in ln Δf
    bin_priors: FloatArray  # (SPACING_BINS,): the prior probability of each bin
    searches: (
        FloatArray  # (1 + samples, 1 + SPACING_BINS): the observation's row, then its background's
    )
    injections: FloatArray  # (injections, 3 + SPACING_BINS): each one's η and SNR, then its row
    checksums: dict[str, str]  # of the input files
    doubt: str = ""  # why it is not a confident event
    # The observation's row without its doubtful gates, if it has any and is then louder.
    ungated: FloatArray = field(default_factory=lambda: as_rows([]))
    loud_without_gate: bool = False
    reflectivity: float | None = None  # of the injections' wall
    sampling: Sampling | None = None  # None if its number of samples was fixed
    # If it has only the injections that were needed: all the SNRs, of which those are the faintest.
    grid_snrs: list[float] | None = None

    @property
    def gps(self) -> float:
        """When its stretch starts, which is within a fraction of a second of its merger."""
        return self.description.start

    @property
    def ln_bayes_factor(self) -> float:
        """The observation's ln B, under its search's own priors."""
        return float(self.searches[0, LN_B])

    @property
    def observed_row(self) -> FloatArray:
        """The observation's search, of shape (1, 1 + SPACING_BINS)."""
        return self.searches[:1]

    @property
    def loudest_observed_row(self) -> FloatArray:
        """The same with its doubtful gates or without, whichever is louder."""
        return self.ungated[:1] if len(self.ungated) else self.observed_row

    @property
    def background_rows(self) -> FloatArray:
        return self.searches[1:]

    @property
    def counted_samples(self) -> int:
        """How many samples its own p-value rests on."""
        return len(self.background_rows) if self.sampling is None else self.sampling.counted

    def for_combining(self, shared_samples: int) -> EventRecord:
        """The event with only those samples that it would have had however quiet it was.

        Only among these is the observation like any other search of noise.
        """
        if self.sampling is None:
            return self
        samples = max(self.sampling.assured, shared_samples)
        return replace(self, searches=self.searches[: 1 + samples])

    @property
    def serves_limits(self) -> bool:
        """Whether it can take part in a limit. A faint merger may do so without injections."""
        return len(self.injections) > 0 or self.grid_snrs is not None

    @property
    def snr_count(self) -> int:
        """At how many SNRs it has injections."""
        return len(np.unique(self.injected_snrs))

    def with_injections(self, louder: FloatArray) -> EventRecord:
        """The event with further injections, each louder than those that it has at that depth."""
        both = np.vstack([self.injections, louder])
        by_depth = np.argsort(both[:, 0], kind="stable")
        return replace(self, injections=both[by_depth])

    @property
    def injected_etas(self) -> FloatArray:
        return self.injections[:, 0]

    @property
    def injected_snrs(self) -> FloatArray:
        """They rise within each depth."""
        return self.injections[:, 1]

    @property
    def injected_rows(self) -> FloatArray:
        return self.injections[:, 2:]

    def by_depth(self, rows: FloatArray, etas: FloatArray) -> FloatArray:
        """ln B(η) of some of this event's searches, of shape (rows, etas)."""
        low, high = self.spacings
        scales = self.description.uncertain_remnant.spacing_scales
        return ln_evidence_by_depth(
            rows[:, LN_B], rows[:, SHARES], self.bin_priors, (low, high), scales, etas
        )

    def rng(self, stream: int) -> np.random.Generator:
        """A generator that gives the same draws, whichever other events there are."""
        return np.random.default_rng([zlib.crc32(self.name.encode()), self.settings.seed, stream])

    def to_json(self) -> dict[str, Any]:
        """Its entry in what `combdash population --json` prints."""
        description = self.description
        return {
            "event": self.name,
            "ln_bayes_factor": self.ln_bayes_factor,
            "p_value": self.p_value,
            "p_value_is_bound": self.p_value_is_bound,
            "noise": self.settings.noise,
            "fell_back": self.fell_back,
            "samples": self.counted_samples,
            "stopped": None if self.sampling is None else self.sampling.stopped,
            "injections": len(self.injections),
            "detectors": description.detectors,
            "duration": description.duration,
            "mass": description.mass,
            "spin": description.spin,
            "merger_snr": self.merger_snr,
            "confident": not self.doubt,
            "best_spacing": self.best_spacing,
            "best_eta": description.remnant.spacing_scale / self.best_spacing,
            "loud_without_gate": self.loud_without_gate,
            "failed_checks": self.failed_checks,
            "warnings": description.warnings,
            "notices": description.notices,
        }

    def stored(self) -> dict[str, Any]:
        """All of it, as JSON for a result folder."""
        entry = dict(vars(self))
        for name in _ARRAY_SHAPES:
            entry[name] = entry[name].tolist()
        entry["settings"] = stored(self.settings)
        entry["sampling"] = None if self.sampling is None else asdict(self.sampling)
        entry[_DESCRIPTION_KEY] = asdict(entry.pop("description"))
        return entry

    @classmethod
    def from_stored(cls, entry: dict[str, Any]) -> EventRecord:
        """The record that `stored` gave. Impossible numbers raise a ValueError."""
        arrays = {
            name: np.array(entry[name], float).reshape(shape)
            for name, shape in _ARRAY_SHAPES.items()
        }
        has_background = len(arrays["searches"]) > 1
        all_finite = all(np.isfinite(array).all() for array in arrays.values())
        if not (has_background and all_finite):
            raise ValueError("an event's numbers are damaged")
        fields: dict[str, Any] = entry | arrays
        fields["settings"] = from_stored(entry["settings"])
        fields["description"] = DataDescription(**fields.pop(_DESCRIPTION_KEY))
        if entry.get("sampling") is not None:
            fields["sampling"] = Sampling(**entry["sampling"])
        return cls(**fields)


Entry = EventRecord | Skipped  # what a population holds for each event that was asked for
