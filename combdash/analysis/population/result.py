"""A population's result, as the page, the command line and Python hand it out."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from combdash.analysis.population import wording
from combdash.analysis.population.combined import CombinedEvents, depth_range
from combdash.analysis.population.members import is_simulated
from combdash.analysis.population.record import Entry, Skipped
from combdash.analysis.results.display import Displayable

__all__ = ["Population"]


@dataclass(frozen=True, eq=False)
class Population(CombinedEvents, Displayable):
    """The numbers of `CombinedEvents`, with their sentences, figures and JSON."""

    @property
    def checksums(self) -> dict[str, str]:
        """The digest of every event's input files, by their names."""
        return {name: digest for event in self.events for name, digest in event.checksums.items()}

    @property
    def simulated(self) -> bool:
        """Whether any event's data are simulated."""
        if not self.events:
            return is_simulated(self.settings)
        return any(event.description.simulated for event in self.events)

    @property
    def badge(self) -> str:
        """A label that says whether the data are real, and whether they hold an injection."""
        kind = "Simulated" if self.simulated else "Real data"
        injection = self.events[0].description.injection if self.events else None
        return f"{kind} + injected {injection}" if injection else f"{kind}, no injection"

    @property
    def sentence(self) -> str:
        """The verdict."""
        return wording.verdict(self)

    @property
    def details(self) -> list[str]:
        """Sentences that go beside the verdict."""
        return wording.details(self)

    @property
    def p_text(self) -> str:
        """The p-value as it is quoted, such as "p = 0.54"."""
        return wording.p_text(self, self.p_value)

    @property
    def limits_scope(self) -> wording.LimitsScope:
        """The wall and the T that the limits are for, in words."""
        return wording.limits_scope(self)

    def _entry_json(self, entry: Entry) -> dict[str, Any]:
        if isinstance(entry, Skipped):
            return entry.to_json()
        without = self.combination.without[self.events.index(entry)]
        return {**entry.to_json(), "combined_without": float(without)}

    def _combined_json(self) -> dict[str, Any]:
        combination = self.combination
        loudest = self.loudest
        return {
            "events": len(self.events),
            "ln_bayes_factor": self.ln_bayes_factor,
            "p_value": self.p_value,
            "samples": min(len(event.background_rows) for event in self.pooled_events),
            "eta": combination.eta._asdict(),
            "eta_range": list(depth_range(self.settings)),
            "eta_agreement": combination.agreement,
            "share_that_echo": combination.share,
            "loudest": {
                "event": loudest.name,
                "p_value": loudest.p_value,
                "corrected_p_value": self.loudest_p_value,
            },
            "uniformity_p_value": self.uniformity,
            "without": None if self.leans_on is None else self.leans_on._asdict(),
            "limits": [asdict(limit) for limit in self.limits],
        }

    def to_json(self) -> dict[str, Any]:
        """What `combdash population --json` prints."""
        return {
            "simulated": self.simulated,
            "events": [self._entry_json(entry) for entry in self.entries],
            "combined": self._combined_json() if self.events else None,
            "sentence": " ".join([self.sentence, *self.details]),
            "notices": list(self.notices),
        }
