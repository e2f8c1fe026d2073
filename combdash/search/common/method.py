"""What a method of search offers to the layers above, which never ask which one they have."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

from combdash.arrays import FloatArray
from combdash.physics.echoes import Echo
from combdash.physics.remnant import UncertainRemnant
from combdash.progress import SILENT, Progress
from combdash.search.common.comb import CombForm
from combdash.search.common.options import Engine, EngineOptions
from combdash.search.common.priors import Priors
from combdash.search.common.result import SearchResult
from combdash.spectrum.network import Spectrum
from combdash.spectrum.pulses import EchoTimes

__all__ = ["Method", "PopulationScales"]


@dataclass(frozen=True)
class PopulationScales:
    """What a population needs to know of a method's sensitivity."""

    faint_snr: float  # about half of the network SNR that one event can show
    injected_snrs: tuple[float, float]  # from lost in noise to always found
    posterior_samples: int  # enough to share a search's B out among spacings


@dataclass(frozen=True)
class Method(ABC):
    """A way to look for echoes: its priors, its search, and how its result reads.

    It holds no data, so workers can be sent it. Its kernels are imported by its first search.
    """

    name: ClassVar[str]  # as in "the engine that serves the train"
    key: ClassVar[str]  # its name in result folders
    engines: ClassVar[tuple[Engine, ...]]  # that can serve it, the usual one first
    population: ClassVar[PopulationScales]
    # Noise samples before an adaptive background may stop. A quick method can afford a finer p.
    first_round: ClassVar[int] = 24

    form: CombForm  # of the comb that stands for its signal in plots and limits

    @property
    @abstractmethod
    def title(self) -> str:
        """A few words that tell it from other methods, for a legend."""

    @property
    def engines_sentence(self) -> str:
        """Which engines serve it, as the start of a message."""
        return f"Only the {' or '.join(self.engines)} engine serves the {self.name}"

    def priors(
        self, ranges: Priors, spectrum: Spectrum, remnant: UncertainRemnant, times: EchoTimes
    ) -> Priors:
        """Its whole prior, from the ranges that the preset and the user give."""
        return ranges.without_idle(spectrum, self.form)

    def engine_for(self, asked: Engine) -> Engine:
        """The engine that is asked for, if it can serve."""
        return asked if asked in self.engines else self.engines[0]

    @abstractmethod
    def search(
        self,
        spectrum: Spectrum,
        priors: Priors,
        options: EngineOptions,
        progress: Progress = SILENT,
    ) -> SearchResult:
        """The Bayes factor, posterior and best fit. The same seed gives the same result."""

    def snr_prior(self, result: SearchResult) -> FloatArray:
        """The prior's density in SNR at each sample, given that sample's other parameters.

        With `population`, it lets events be combined. Only a method of free amplitude has them.
        """
        raise NotImplementedError(f"The {self.name} has no free amplitude.")

    def kept(self, result: SearchResult) -> str:
        """What a noise sample must keep of a search besides ln B, as text for the journal."""
        return ""

    def sharpened(self, first: SearchResult, again: SearchResult) -> SearchResult:
        """The result to keep, where a search was run `again` only for a finer ln B."""
        return again

    def carrier(self, result: SearchResult, ln_bayes_factor: float) -> tuple[Method, float]:
        """The quickest method that would have given this result, and its ln B."""
        return self, ln_bayes_factor

    def truths(self, echo: Echo, seen: Spectrum) -> dict[str, float]:
        """What it measures of an injected echo beyond a comb. `seen` is the echo alone, in band."""
        return {}

    def summary(self, result: SearchResult) -> dict[str, Any]:
        """Its own keys of a result's JSON."""
        return {}

    def to_json(self) -> dict[str, Any]:
        return asdict(self.form)
