"""What a population asks of its events, beyond what each needs for its own p-value."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from combdash.analysis.population.limit import snrs_up_to
from combdash.analysis.population.record import EventRecord

__all__ = ["Effort"]


@dataclass(frozen=True)
class Effort:
    """How far the events are searched. One with fixed numbers of searches has them all at once."""

    shared_samples: int = 0  # of each event's noise, for the combined p-value
    highest_ratio: float = 0.0  # of the echoes' SNR to the merger's, that the injections reach

    def samples(self, event: EventRecord) -> int:
        """How many noise samples the event is to have."""
        sampling = event.sampling
        if sampling is None:
            return len(event.background_rows)
        return max(sampling.counted, min(self.shared_samples, sampling.available))

    def snrs(self, event: EventRecord) -> int:
        """At how many SNRs it is to have injections, from the faintest of its grid upwards."""
        if event.grid_snrs is None:
            return event.snr_count
        return snrs_up_to(event, self.highest_ratio)

    def is_met_by(self, event: EventRecord) -> bool:
        """Whether the event needs no further search."""
        has_samples = len(event.background_rows) >= self.samples(event)
        return has_samples and event.snr_count >= self.snrs(event)

    def share_of(self, event: EventRecord) -> EventRecord:
        """The event without further searches, so that no earlier population changes this one."""
        searches = event.searches[: 1 + self.samples(event)]
        if event.grid_snrs is None:
            return replace(event, searches=searches)
        is_wanted = np.isin(event.injected_snrs, event.grid_snrs[: self.snrs(event)])
        return replace(event, searches=searches, injections=event.injections[is_wanted])
