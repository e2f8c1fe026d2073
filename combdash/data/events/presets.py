"""Mergers whose remnants can be searched, each with the source of its numbers."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from difflib import get_close_matches

from combdash.errors import InputError
from combdash.physics.remnant import Remnant, UncertainRemnant

__all__ = ["EVENTS", "O1_SPAN", "Event", "custom_event", "find_event"]

O1_SPAN = (1126051217, 1137254417)  # GPS times of the first observing run


@dataclass(frozen=True, kw_only=True)
class Event:
    """`lightest` and `heaviest` bound the remnant, and so the spacing's prior."""

    name: str
    gps: float
    start: float  # where the analysed stretch begins by default: safely after the merger
    remnant: Remnant
    lightest: Remnant
    heaviest: Remnant
    time_lag: float | None  # t_H − t_L in seconds, where one is published
    source: str
    # What the paper's appendix prints for the two events that it searched.
    printed_priors: dict[str, tuple[float, float]] = field(default_factory=dict, hash=False)
    printed_scan: tuple[tuple[float, float], ...] = ()  # (duration, notch threshold)
    min_teeth: float = 10
    peak_strain: float | None = None  # of the merger, where one is published

    @property
    def uncertain_remnant(self) -> UncertainRemnant:
        return UncertainRemnant(self.lightest, self.remnant, self.heaviest)


def custom_event(
    name: str, gps: float, mass: float, spin: float, time_lag: float | None, source: str
) -> Event:
    """An event without published bounds on its remnant."""
    return Event(
        name=name,
        gps=gps,
        start=round(gps + 0.1, 4),
        remnant=Remnant(mass, spin),
        lightest=Remnant(0.9 * mass, max(spin - 0.05, 0.0)),
        heaviest=Remnant(1.1 * mass, min(spin + 0.05, 0.99)),
        time_lag=time_lag,
        source=f"{source} Bounds of ±10% in mass and ±0.05 in spin are assumed.",
    )


_Bounded = tuple[float, float, float]  # the median, and the 90% interval's reach below and above


def _gwtc1(
    name: str, gps: float, mass: _Bounded, redshift: _Bounded, spin: _Bounded, lag: float | None
) -> Event:
    def remnant(side: int) -> Remnant:
        m, z, chi = (mid + (-down, 0, up)[side] for mid, down, up in (mass, redshift, spin))
        return Remnant(m * (1 + z), chi)

    return Event(
        name=name,
        gps=gps,
        start=round(gps + 0.1, 4),
        lightest=remnant(0),
        remnant=remnant(1),
        heaviest=remnant(2),
        time_lag=lag,
        source="Time, mass, redshift and spin: GWTC-1, through GWOSC."
        + ("" if lag is None else " Lag: Marcoccia et al. (2020)."),
    )


def _from_later_search(name: str, start: float, mass: float, spin: float, lag: float) -> Event:
    source = "Start, mass, spin and lag: arXiv:2512.24730."
    return replace(custom_event(name, start, mass, spin, lag, source), start=start)


def _as_printed(
    event: Event, start: float, scan: tuple[tuple[float, float], ...], teeth: int, **priors: tuple
) -> Event:
    return replace(
        event,
        start=start,
        printed_priors={**priors, "amplitude": (1e-25, 2e-22)},
        printed_scan=scan,
        min_teeth=teeth,
        source=f"{event.source} Priors, durations and thresholds: Ren & Wu (2021).",
    )


# fmt: off
_GWTC1 = (  # name, GPS, source-frame mass, redshift, spin, lag
    ("GW150914", 1126259462.4, (63.1, 3.0, 3.4), (0.09, 0.03, 0.03), (0.69, 0.04, 0.05), 6.9e-3),
    ("GW151012", 1128678900.4, (35.6, 3.8, 10.8), (0.21, 0.09, 0.09), (0.67, 0.11, 0.13), -6e-4),
    ("GW151226", 1135136350.6, (20.5, 1.5, 6.4), (0.09, 0.04, 0.04), (0.74, 0.05, 0.07), 1.1e-3),
    ("GW170104", 1167559936.6, (48.9, 4.0, 5.1), (0.20, 0.08, 0.08), (0.66, 0.11, 0.08), -3e-3),
    ("GW170608", 1180922494.5, (17.8, 0.7, 3.4), (0.07, 0.02, 0.02), (0.69, 0.04, 0.04), None),
    ("GW170729", 1185389807.3, (79.5, 10.2, 14.7), (0.49, 0.21, 0.19), (0.81, 0.13, 0.07), None),
    ("GW170809", 1186302519.8, (56.3, 3.8, 5.2), (0.20, 0.07, 0.05), (0.70, 0.09, 0.08), None),
    ("GW170814", 1186741861.5, (53.2, 2.4, 3.2), (0.12, 0.04, 0.03), (0.72, 0.05, 0.07), None),
    ("GW170818", 1187058327.1, (59.4, 3.8, 4.9), (0.21, 0.07, 0.07), (0.67, 0.08, 0.07), None),
    ("GW170823", 1187529256.5, (65.4, 7.4, 10.1), (0.35, 0.15, 0.15), (0.72, 0.12, 0.09), None),
)
# fmt: on

EVENTS = {row[0]: _gwtc1(*row) for row in _GWTC1}
EVENTS["GW150914"] = _as_printed(
    EVENTS["GW150914"],
    1126259462.44,  # the catalogue's rounded time lies 23 ms before the peak
    ((13.2, 5.0), (30.9, 5.0), (48.6, 6.0), (66.3, 6.0)),
    10,
    spacing=(3.0, 7.6),
    f_min=(50.0, 154.0),
    f_max=(189.0, 275.0),
)
EVENTS["GW151012"] = _as_printed(
    EVENTS["GW151012"],
    1128678900.48,
    ((7.0, 5.0), (23.8, 5.0), (40.6, 5.5), (57.4, 5.5)),
    15,
    spacing=(3.5, 14.3),
    f_min=(50.0, 230.0),
    f_max=(289.0, 433.0),
)
# From the two discovery papers of the LIGO Scientific and Virgo Collaborations (2016).
EVENTS["GW150914"] = replace(EVENTS["GW150914"], peak_strain=1.0e-21)
EVENTS["GW151226"] = replace(EVENTS["GW151226"], peak_strain=3.4e-22)
EVENTS["GW231226"] = _from_later_search("GW231226", 1387620938.33, 85.7, 0.67, -4.0e-3)
EVENTS["GW250114"] = _from_later_search("GW250114", 1420878141.24, 68.1, 0.68, 2.45e-3)


def find_event(name: str) -> Event:
    """A preset by name, in any letter case and with or without its time of day."""
    key = name.strip().upper().split("_")[0]
    if key not in EVENTS:
        close = get_close_matches(key, EVENTS, 1, 0.8)
        hint = f"Did you mean {close[0]}?" if close else f"The presets are {', '.join(EVENTS)}."
        raise InputError(
            f"There is no preset for the event {name!r}. {hint} "
            "For another, give event_time, mass and spin."
        )
    return EVENTS[key]
