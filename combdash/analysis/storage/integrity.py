"""Whether a stored record is as it was written.

A record's digest shows any change. Records of earlier formats have none, so the values that are
used long after reading are also tested for being possible. Each check raises a ValueError.
"""

from __future__ import annotations

import hashlib
import json
import math
from typing import Any

import numpy as np

from combdash.analysis.population.record import SHARES, EventRecord, Skipped
from combdash.analysis.population.result import Population
from combdash.analysis.results.description import DataDescription

__all__ = ["arrays_digest", "check_description", "check_digest", "check_population", "with_digest"]

_DIGEST_KEY = "digest"
_ALWAYS_WITH_DIGEST = 4  # the format from which a record without one has been edited


def _digest(record: dict[str, Any]) -> str:
    """A hash of the values alone, so that the text may be indented or given other line ends."""
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()


def with_digest(text: str) -> str:
    """A record's JSON, with a digest of the rest among its keys."""
    record = json.loads(text)
    return json.dumps({**record, _DIGEST_KEY: _digest(record)})


def check_digest(record: dict[str, Any]) -> None:
    """Refuse a record that has changed. A wrong digit leaves valid JSON, which only this shows."""
    if _DIGEST_KEY not in record and record["format"] < _ALWAYS_WITH_DIGEST:
        return
    rest = {key: value for key, value in record.items() if key != _DIGEST_KEY}
    if record.get(_DIGEST_KEY) != _digest(rest):
        raise ValueError("its record has been changed or damaged since it was written")


def arrays_digest(arrays: dict[str, np.ndarray]) -> str:
    """A hash of some arrays and their names, by which a record knows its own."""
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()


def _require(sound: bool, subject_and_verb: str) -> None:
    if not sound:
        raise ValueError(f"{subject_and_verb} damaged")


def _are_texts(values: Any) -> bool:
    return isinstance(values, list | tuple) and all(isinstance(value, str) for value in values)


def _are_positive(*values: Any) -> bool:
    return all(isinstance(value, int | float) and 0 < value < math.inf for value in values)


def check_description(description: DataDescription) -> None:
    """Refuse a description of data whose remnant, times or texts are impossible."""
    masses = description.mass, *description.mass_bounds
    spins = description.spin, *description.spin_bounds
    _require(len(masses) == 3 and _are_positive(*masses), "a remnant's mass is")
    _require(len(spins) == 3 and all(0 <= spin < 1 for spin in spins), "a remnant's spin is")
    _require(_are_positive(description.duration), "a stretch's times are")
    _require(math.isfinite(description.start), "a stretch's times are")
    lists_of_text = (
        description.detectors,
        description.notices,
        description.warnings,
        [description.title, description.badge],
    )
    _require(all(_are_texts(texts) for texts in lists_of_text), "a description is")
    _require(isinstance(description.injected, dict), "a description is")


def _check_event(event: EventRecord) -> None:
    check_description(event.description)
    low, high = event.spacings
    _require(_are_positive(low, high, event.best_spacing) and low < high, "an event's spacings are")
    _require(_are_positive(event.p_value) and event.p_value <= 1, "an event's p-value is")
    if event.merger_snr:
        _require(_are_positive(event.merger_snr), "a merger's SNR is")
    flags = event.fell_back, event.p_value_is_bound
    _require(all(isinstance(flag, bool) for flag in flags), "an event's flags are")
    _require(_are_texts(list(event.checksums.values())), "an event's checksums are")
    shares = event.searches[:, SHARES], event.injected_rows[:, SHARES], event.bin_priors
    _require(all((share >= 0).all() for share in shares), "an event's numbers are")
    sampling = event.sampling
    if sampling is not None:
        counts = sampling.assured, sampling.counted, sampling.available
        are_whole = all(isinstance(count, int) for count in counts)
        are_held = are_whole and 0 < sampling.assured <= sampling.counted < len(event.searches)
        _require(are_held, "an event's numbers of samples are")
    _require(_are_positive(*event.grid_snrs or []), "an event's SNRs are")
    failed_checks = event.failed_checks or []
    _require(_are_texts([event.name, event.doubt, *failed_checks]), "a name is")


def _check_skipped(skipped: Skipped) -> None:
    _require(_are_texts([skipped.name, skipped.reason]), "a name is")
    if skipped.gps:
        _require(_are_positive(skipped.gps), "a merger's time is")


def check_population(population: Population) -> None:
    """Refuse a population with an impossible event, or with injections at unlike depths."""
    _require(_are_texts(population.notices), "its notices are")
    _require(isinstance(population.shared_samples, int), "its number of samples is")
    for entry in population.entries:
        if isinstance(entry, Skipped):
            _check_skipped(entry)
        else:
            _check_event(entry)
    sets_of_depths = {
        frozenset(event.injected_etas) for event in population.events if len(event.injections)
    }
    _require(len(sets_of_depths) <= 1, "the injections' depths are")
