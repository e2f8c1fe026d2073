"""Records of earlier formats, brought up to the present one.

In every format, a record keeps its `DataDescription` under the key "facts". Format 4 needs no
step: it adds constraints, and a `wall_model` without which a train is still read.
"""

from __future__ import annotations

from typing import Any

from combdash.analysis.limits.signals import limits_wall
from combdash.analysis.planning.injection import echo_from
from combdash.analysis.planning.plan import Plan
from combdash.settings.model import Snapshot

__all__ = ["from_format_1", "from_format_2", "from_format_4"]

_MODELS_WITH_WALLS = ("A", "B")  # the only ones that formats 1 and 2 knew


def from_format_1(record: dict[str, Any], settings: Snapshot) -> None:
    """Make a record of format 1 one of format 2, in place.

    It gains the remnant's bounds and an injected echo's true depth. It had no checks, limits on
    echoes or gates, and only the paper's noise model.
    """
    event = Plan(settings).event
    for entry in record.get("outcomes", [record]):  # a sensitivity is its own only entry
        entry |= {"checks": [], "echo_limits": []}
        description = entry["facts"]
        description |= {"noise_model": "paper", "gated": [], "flags": [], "lags": {}}
        description["mass_bounds"] = [event.lightest.mass, event.heaviest.mass]
        description["spin_bounds"] = [event.lightest.spin, event.heaviest.spin]
        if settings.inject in _MODELS_WITH_WALLS:
            echo = echo_from(settings)
            description["injected"] |= {"time_delay": echo.time_delay, "eta": echo.eta}


def from_format_2(record: dict[str, Any], settings: Snapshot) -> None:
    """Make a record of format 2 one of format 3, in place.

    It gains the wall that each limit was for. None of its searches had a second choice of gates.
    """
    for outcome in record.get("outcomes", []):
        outcome["other_gating"] = None
        for limit in outcome["echo_limits"]:
            if limit["model"] in _MODELS_WITH_WALLS:
                limit["reflectivity"] = limits_wall(settings, outcome["facts"]["spin"])
    for event in record.get("population", []):
        if "skipped" not in event:
            event["ungated"] = []
            event["reflectivity"] = limits_wall(settings, event["facts"]["spin"])


def from_format_4(record: dict[str, Any]) -> None:
    """Make a record of format 3 or 4 one of format 5, in place.

    All its backgrounds had a fixed number of samples, and all its events their whole grid of
    injections. Its settings give `samples`, and so say the same.
    """
    for outcome in record.get("outcomes", []):
        if outcome["background"] is not None:
            outcome["background"]["stopped"] = None
    if "population" in record:
        record["shared_samples"] = 0
        for event in record["population"]:
            if "skipped" not in event:
                event |= {"sampling": None, "grid_snrs": None}
