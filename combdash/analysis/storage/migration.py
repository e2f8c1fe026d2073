"""Records of earlier formats, brought up to the present one."""

from __future__ import annotations

from typing import Any

from combdash.analysis.plan import Plan
from combdash.analysis.signals import echo_from
from combdash.settings.model import Snapshot

__all__ = ["from_format_1"]


def from_format_1(record: dict[str, Any], settings: Snapshot) -> None:
    """Add, in place, the remnant's bounds and an injected echo's true depth."""
    event = Plan(settings).event
    for entry in record.get("outcomes", [record]):
        entry |= {"checks": [], "echo_limits": []}
        facts = entry["facts"]
        facts |= {"noise_model": "paper", "gated": [], "flags": [], "lags": {}}
        facts["mass_bounds"] = [event.lightest.mass, event.heaviest.mass]
        facts["spin_bounds"] = [event.lightest.spin, event.heaviest.spin]
        if settings.inject in ("A", "B"):
            echo = echo_from(settings)
            facts["injected"] |= {"time_delay": echo.time_delay, "eta": echo.eta}
