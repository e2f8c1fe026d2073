"""A finished scan of one event over several durations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from combdash.analysis.results.check import checks_sentence
from combdash.analysis.results.display import Displayable
from combdash.analysis.results.outcome import Outcome
from combdash.analysis.results.remarks import Remarks
from combdash.settings.model import Snapshot
from combdash.significance.p_values import LOUD, Background, trials_corrected

__all__ = ["Analysis"]


def _on_sampling(background: Background) -> str:
    """How many samples the loudest duration has, and why. It is empty for a fixed number."""
    if background.stopped is None:
        return ""
    return f"That one has {len(background.samples)} samples. {background.stop_sentence}"


@dataclass(frozen=True, eq=False)
class Analysis(Displayable):
    """One outcome for each duration that the data allowed, and what they say together."""

    settings: Snapshot
    outcomes: tuple[Outcome, ...]
    notices: tuple[str, ...] = ()  # about the scan as a whole, such as a duration that was not run
    finished: bool = True

    @property
    def checksums(self) -> dict[str, str]:
        """SHA-256 of each input file."""
        return self.outcomes[-1].checksums

    @property
    def backgrounds(self) -> list[tuple[float, Background]]:
        """Each duration in seconds that has a background, with that background."""
        return [
            (outcome.description.duration, outcome.background)
            for outcome in self.outcomes
            if outcome.background
        ]

    @property
    def remarks(self) -> Remarks:
        """The warnings and the notices of all durations, each once."""
        warnings = list(self.notices)
        notices = []
        for outcome in self.outcomes:
            warnings += outcome.description.warnings
            notices += outcome.notices
        return Remarks(list(dict.fromkeys(warnings)), list(dict.fromkeys(notices)))

    @property
    def smallest_p_value(self) -> float | None:
        """The smallest p-value of any duration. None if none has a background."""
        return min((background.p_value for _, background in self.backgrounds), default=None)

    @property
    def corrected_p_value(self) -> float | None:
        """The smallest p-value, corrected for the number of durations tried."""
        smallest = self.smallest_p_value
        return None if smallest is None else trials_corrected(smallest, len(self.backgrounds))

    @property
    def loudest(self) -> Outcome | None:
        """The outcome with the smallest share of its background above it."""
        p_values = {
            outcome: outcome.background.count_p_value
            for outcome in self.outcomes
            if outcome.background
        }
        return min(p_values, key=lambda outcome: p_values[outcome], default=None)

    @property
    def limiting(self) -> Outcome | None:
        """The first outcome with limits. To choose the tightest would spoil their coverage."""
        return next((outcome for outcome in self.outcomes if outcome.echo_limits), None)

    @property
    def limits_sentence(self) -> str:
        """The limits on echo models in plain words. It is empty if there are none."""
        return self.limiting.limits_sentence if self.limiting else ""

    @property
    def sentence(self) -> str:
        """The answer in plain words, allowing for the number of durations tried."""
        if not self.finished:
            return "Not finished: these are the samples so far."
        loudest = self.loudest
        if loudest is None or loudest.background is None or len(self.outcomes) == 1:
            return self.outcomes[0].sentence
        undecided = next((outcome for outcome in self.outcomes if outcome.loud_without_gate), None)
        duration = loudest.description.duration
        parts = [
            self._verdict(loudest.background, duration, undecided=undecided is not None),
            _on_sampling(loudest.background),
            (undecided or loudest).gate_sentence,
            loudest.carrier_sentence,
        ]
        if loudest.checks:
            parts.append(checks_sentence(loudest.checks))
        return " ".join(part for part in parts if part)

    def _verdict(self, background: Background, duration: float, *, undecided: bool) -> str:
        """The verdict and its p-values, from the loudest outcome's background and duration."""
        tried = len(self.backgrounds)
        corrected = trials_corrected(background.p_value, tried)
        if corrected <= LOUD:
            verdict = "Uncommon in noise, which is no detection"
        elif background.is_bound:
            verdict = "Louder than every noise sample, but too few are independent to tell"
        elif undecided:
            verdict = "Undecided. With its gates it is consistent with noise"
        else:
            verdict = "Consistent with noise"
        relation = "≤" if background.is_bound else "="
        durations = "durations" if tried > 1 else "duration"
        return (
            f"{verdict}: the loudest has {background.p_text}, at T = {duration:.4g} s; "
            f"p {relation} {corrected:.2g} allowing for {tried} {durations}."
        )

    def to_json(self) -> dict[str, Any]:
        """What the command line prints with `--json`."""
        limiting = self.limiting
        loudest = self.loudest
        return {
            "simulated": self.outcomes[0].description.simulated,
            "limits": limiting.to_json()["limits"] if limiting else {},
            "limits_duration": limiting.description.duration if limiting else None,
            "checks": [check.to_json() for check in loudest.checks] if loudest else [],
            "durations": [outcome.to_json() for outcome in self.outcomes],
            "smallest_p_value": self.smallest_p_value,
            "corrected_p_value": self.corrected_p_value,
            "sentence": self.sentence,
            "notices": list(self.notices),
        }
