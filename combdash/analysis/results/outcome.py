"""A finished search of one stretch."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from combdash.analysis.results import as_gwpy
from combdash.analysis.results.check import Check, checks_sentence
from combdash.analysis.results.description import DataDescription
from combdash.analysis.results.display import Displayable
from combdash.analysis.results.echo_limit import EchoLimit, limits_json, limits_sentence
from combdash.analysis.results.other_gating import OtherGating
from combdash.search.comb.limits import ASSUMPTIONS, UpperLimits
from combdash.search.common.method import Method
from combdash.search.common.result import Estimate, SearchResult
from combdash.settings.model import Snapshot
from combdash.significance.p_values import Background
from combdash.spectrum.network import Spectrum

__all__ = ["Outcome"]

# The paper's PSD is measured on the stretch, signal and all. From this SNR on it takes up a tenth
# of a comb's SNR, and the result says so.
_SNR_ABSORBED_BY_PSD = 22.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome(Displayable):
    """The search of one stretch, with what went into it and whatever has been added since."""

    settings: Snapshot
    description: DataDescription
    spectrum: Spectrum  # what was searched
    method: Method
    result: SearchResult
    limits: UpperLimits | None = None  # on a uniform comb, from the posterior
    background: Background | None = None
    checks: tuple[Check, ...] = ()  # only a loud result is checked
    echo_limits: tuple[EchoLimit, ...] = ()  # on echo models, from injections
    other_gating: OtherGating | None = None  # where a transient could be a first echo
    checksums: dict[str, str]  # SHA-256 of each input file

    @property
    def ln_bayes_factor(self) -> float:
        """ln B, of a signal against noise alone."""
        return self.result.ln_bayes_factor

    @property
    def posterior(self) -> dict[str, Estimate]:
        """Each searched parameter, and what follows from them. η has the remnant's uncertainty."""
        samples = self.result.samples
        spacing = samples["spacing"]
        amplitude = samples["amplitude"]
        noise_level = self.spectrum.noise_level(*self.result.priors.band)
        return {
            "spacing": Estimate.of(spacing),
            **self.result.estimates,
            "height": Estimate.of(amplitude / noise_level),
            "initial_strain": Estimate.of(amplitude * samples["width"]),
            "time_delay": Estimate.of(1 / spacing),
            "eta": Estimate.of(self.description.uncertain_remnant.eta(spacing)),
        }

    @property
    def injected(self) -> dict[str, float]:
        """The injection's true values, by the names in `posterior`."""
        return self.result.fit.truths(self.description.injected)

    def conditioned_strain(self) -> Any:
        """What was searched, in time: a gwpy `TimeSeriesDict`, without the dropped bins."""
        return as_gwpy.strain(self.spectrum, self.description)

    def conditioned_spectrum(self) -> dict[str, Any]:
        """d(f) as a gwpy `FrequencySeries` for each detector, zero in the dropped bins."""
        return as_gwpy.spectra(self.spectrum, self.description)

    def psd(self) -> dict[str, Any]:
        """The one-sided PSD of the likelihood, as a gwpy `FrequencySeries` for each detector."""
        return as_gwpy.psds(self.spectrum, self.description)

    @property
    def notices(self) -> list[str]:
        """The caveats that do not change the answer: the data's, the background's and the fit's."""
        notices = list(self.description.notices)
        if self.background is not None:
            notices += self.background.notices
        papers_psd = self.description.noise_model == "paper"
        if papers_psd and np.median(self.result.samples["snr"]) > _SNR_ABSORBED_BY_PSD:
            notices.append(
                "The SNR and amplitude are too low: the paper's PSD takes up part of a comb this "
                "strong. --noise-model smooth gives their true size."
            )
        if self.result.fit.caveat and self.ln_bayes_factor > 0:
            notices.append(self.result.fit.caveat)
        if self.other_gating is not None and not self.gate_sentence:
            notices.append(self.other_gating.sentence(self.description.start, self.background))
        return notices

    @property
    def sentence(self) -> str:
        """The answer in plain words."""
        parts = [self._verdict, self.gate_sentence, self.carrier_sentence]
        if self.background is not None and self.checks:
            parts.append(checks_sentence(self.checks))
        return " ".join(part for part in parts if part)

    @property
    def _verdict(self) -> str:
        background = self.background
        if background is None:
            return (
                f"The best {self.result.fit.name} is spaced {self.result.best.spacing:.4f} Hz. "
                "Whether it is more than noise, only a background can say: the sign of ln B does "
                "not."
            )
        if self.loud_without_gate:
            return f"Undecided. With its gates it is consistent with noise: {background.p_text}."
        return background.sentence

    @property
    def loud_without_gate(self) -> bool:
        """Whether the result is quiet only because of a gate that may lie on a first echo."""
        other = self.other_gating
        if other is None or self.background is None or self.background.loud:
            return False
        return other.gated and other.against(self.background).loud

    @property
    def gate_sentence(self) -> str:
        """What the other choice of gates gives. It is empty unless the two disagree."""
        other = self.other_gating
        if other is None or not other.disagrees(self.ln_bayes_factor, self.background):
            return ""
        return other.sentence(self.description.start, self.background)

    @property
    def carrier_sentence(self) -> str:
        """Which of two averaged searches carries the evidence. It is empty for a single search."""
        ln_b = self.result.parts
        if len(ln_b) < 2:
            return ""
        weaker, stronger = sorted(ln_b, key=lambda name: ln_b[name])
        return (
            f"The {stronger} carries more of the evidence: ln B = {ln_b[stronger]:.1f}, "
            f"against {ln_b[weaker]:.1f} for the {weaker}."
        )

    @property
    def limits_sentence(self) -> str:
        """The limits on echo models in plain words. It is empty if there are none."""
        if not self.echo_limits:
            return ""
        return limits_sentence(self.echo_limits, self.description.duration)

    def to_json(self) -> dict[str, Any]:
        """What the command line prints with `--json`."""
        result = self.result
        entry = {
            **asdict(self.description),
            "notices": self.notices,
            "engine": result.engine,
            "seed": self.settings.seed,
            "ln_bayes_factor": result.ln_bayes_factor,
            "ln_bayes_factor_error": result.ln_bayes_factor_error,
            "run_ln_bayes_factors": list(result.run_ln_bayes_factors),
            "run_scatter": result.scatter,
            "posterior": {name: estimate._asdict() for name, estimate in self.posterior.items()},
            "best": result.best.to_json(),
            "best_ln_likelihood": result.best_ln_likelihood,
            "model": self.method.to_json(),
            "priors": result.priors.to_json(),
            "likelihood_calls": result.likelihood_calls,
            "upper_limits": self._comb_limits_json(),
            "sentence": self.sentence,
            "engine_seconds": result.seconds,
        }
        if self.other_gating is not None:
            both = self.other_gating.to_json(self.ln_bayes_factor, self.background)
            entry["early_transients"] = both
        entry |= self.method.summary(result)
        if self.background is not None:
            entry |= _background_json(self.background)
            entry["checks"] = [check.to_json() for check in self.checks]
        if self.echo_limits:
            entry["limits"] = limits_json(self.echo_limits, self.description.duration)
        return entry

    def _comb_limits_json(self) -> dict[str, Any] | None:
        """The limits on a uniform comb. Each slice of spacings has the depths that it covers."""
        if self.limits is None:
            return None
        by_spacing = []
        for limit in self.limits.by_spacing:
            low, high = self.description.uncertain_remnant.eta_reaching(limit.low, limit.high)
            by_spacing.append({**asdict(limit), "eta_low": low, "eta_high": high})
        overall = self.limits.overall
        return {
            "snr": overall.snr,
            "amplitude": overall.amplitude,
            "initial_strain": overall.initial_strain,
            "by_spacing": by_spacing,
            "assumptions": ASSUMPTIONS,
        }


def _background_json(background: Background) -> dict[str, Any]:
    return {
        "noise": background.noise,
        "observed": background.observed,
        "background": background.values.tolist(),
        "p_value": background.p_value,
        "p_value_kde": background.p_value_kde,
        "p_value_interval": list(background.interval),
        "p_value_is_bound": background.is_bound,
        "stopped": background.stopped,
    }
