"""A finished search of one stretch, and a scan over several."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from combdash.analysis.observation import Facts
from combdash.search.limits import ASSUMPTIONS, UpperLimits
from combdash.search.result import Estimate, SearchResult
from combdash.settings.model import Snapshot
from combdash.significance.p_values import Background, trials_corrected
from combdash.spectrum.network import Spectrum

__all__ = ["Analysis", "Outcome"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """It keeps the settings and the spectrum that made it."""

    settings: Snapshot
    facts: Facts
    spectrum: Spectrum
    result: SearchResult
    limits: UpperLimits | None = None
    background: Background | None = None
    checksums: dict[str, str]

    @property
    def ln_bayes_factor(self) -> float:
        return self.result.ln_bayes_factor

    @property
    def posterior(self) -> dict[str, Estimate]:
        """Each searched parameter, the SNR, A in noise levels, t_d and the wall's depth η."""
        spacing, amplitude = self.result.samples["spacing"], self.result.samples["amplitude"]
        return {
            "spacing": Estimate.of(spacing),
            **self.result.estimates,
            "height": Estimate.of(amplitude / self.spectrum.noise_level(*self.result.priors.band)),
            "time_delay": Estimate.of(1 / spacing),
            "eta": Estimate.of(self.facts.remnant.spacing_scale / spacing),
        }

    @property
    def notices(self) -> list[str]:
        return [*self.facts.notices, *(self.background.notices if self.background else ())]

    @property
    def nothing_found(self) -> bool:
        """Whether upper limits are the thing to quote."""
        background = self.background
        return self.ln_bayes_factor < 0 or (background is not None and background.p_value > 0.05)

    @property
    def sentence(self) -> str:
        if self.background is not None:
            return self.background.sentence
        if self.nothing_found:
            return "The data favour noise alone over a comb."
        return (
            f"A comb spaced {self.result.best.spacing:.4f} Hz fits better than noise alone. "
            "Only a background can say how often noise does that."
        )

    def to_json(self) -> dict[str, Any]:
        result, background = self.result, self.background
        entry = {
            **asdict(self.facts),
            "notices": self.notices,
            "engine": result.engine,
            "seed": self.settings.seed,
            "ln_bayes_factor": result.ln_bayes_factor,
            "ln_bayes_factor_error": result.ln_bayes_factor_error,
            "run_ln_bayes_factors": list(result.run_ln_bayes_factors),
            "run_scatter": result.scatter,
            "posterior": {name: one._asdict() for name, one in self.posterior.items()},
            "best": asdict(result.best),
            "best_ln_likelihood": result.best_ln_likelihood,
            "model": asdict(result.model),
            "priors": asdict(result.priors),
            "likelihood_calls": result.likelihood_calls,
            "upper_limits": None,
            "sentence": self.sentence,
            "engine_seconds": result.seconds,
        }
        if self.limits is not None:
            limit, scale = self.limits.overall, self.facts.remnant.spacing_scale
            entry["upper_limits"] = {
                "snr": limit.snr,
                "amplitude": limit.amplitude,
                "by_spacing": [
                    {**asdict(one), "eta_low": scale / one.high, "eta_high": scale / one.low}
                    for one in self.limits.by_spacing
                ],
                "assumptions": ASSUMPTIONS,
            }
        if background is not None:
            entry |= {
                "noise": background.noise,
                "observed": background.observed,
                "background": background.values.tolist(),
                "p_value": background.p_value,
                "p_value_kde": background.p_value_kde,
                "p_value_interval": list(background.interval),
                "p_value_is_bound": background.louder == 0,
            }
        return entry


@dataclass(frozen=True, eq=False)
class Analysis:
    """One outcome for each duration that the data allowed."""

    settings: Snapshot
    outcomes: tuple[Outcome, ...]
    notices: tuple[str, ...] = ()
    finished: bool = True

    @property
    def backgrounds(self) -> list[tuple[float, Background]]:
        return [(one.facts.duration, one.background) for one in self.outcomes if one.background]

    @property
    def remarks(self) -> tuple[list[str], list[str]]:
        """Every warning and every notice, each once."""
        warnings = [*self.notices, *(text for one in self.outcomes for text in one.facts.warnings)]
        notices = [text for one in self.outcomes for text in one.notices]
        return list(dict.fromkeys(warnings)), list(dict.fromkeys(notices))

    @property
    def smallest_p_value(self) -> float | None:
        return min((background.p_value for _, background in self.backgrounds), default=None)

    @property
    def corrected_p_value(self) -> float | None:
        """The smallest p-value, corrected for the number of durations tried."""
        smallest = self.smallest_p_value
        return None if smallest is None else trials_corrected(smallest, len(self.backgrounds))

    @property
    def sentence(self) -> str:
        corrected = self.corrected_p_value
        if not self.finished:
            return "Not finished: these are the samples so far."
        if corrected is None or len(self.outcomes) == 1:
            return self.outcomes[0].sentence
        duration, background = min(self.backgrounds, key=lambda pair: pair[1].p_value)
        sign, tried = "≤" if background.louder == 0 else "=", len(self.backgrounds)
        verdict = (
            "Consistent with noise"
            if corrected > 0.05
            else "Uncommon in noise, which is no detection"
        )
        if background.louder == 0 and corrected > 0.05:
            verdict = "Too few noise samples to tell"
        return (
            f"{verdict}: the smallest is p {sign} {background.p_value:.2g}, at T = "
            f"{duration:.4g} s; "
            f"p {sign} {corrected:.2g} allowing for {tried} duration{'s' * (tried > 1)}."
        )

    def to_json(self) -> dict[str, Any]:
        return {
            "simulated": self.outcomes[0].facts.simulated,
            "durations": [outcome.to_json() for outcome in self.outcomes],
            "smallest_p_value": self.smallest_p_value,
            "corrected_p_value": self.corrected_p_value,
            "sentence": self.sentence,
            "notices": list(self.notices),
        }
