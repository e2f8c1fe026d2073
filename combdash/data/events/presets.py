"""The twelve events that are built in."""

from __future__ import annotations

from dataclasses import replace

from combdash.data.events.event import Event, custom_event
from combdash.physics.remnant import Remnant

__all__ = ["EVENTS", "O1_SPAN"]

O1_SPAN = (1126051217, 1137254417)  # GPS times of the first observing run


# GWTC-1's version of an event is the one that has files of 32 s.
_GWTC1_VERSIONS = {
    "GW150914": 3,
    "GW151012": 3,
    "GW151226": 2,
    "GW170104": 2,
    "GW170608": 3,
    "GW170814": 3,
}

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
        versions=(f"{name}-v{_GWTC1_VERSIONS.get(name, 1)}", name),
        source="Time, mass, redshift and spin: GWTC-1, through GWOSC."
        + ("" if lag is None else " Lag: Marcoccia et al. (2020)."),
    )


def _from_later_search(name: str, start: float, mass: float, spin: float, lag: float) -> Event:
    source = "Start, mass, spin and lag: arXiv:2512.24730."
    event = custom_event(name.partition("_")[0], start, mass, spin, lag, source)
    return replace(event, start=start, versions=(name, event.name))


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
EVENTS["GW231226"] = _from_later_search("GW231226_101520", 1387620938.33, 85.7, 0.67, -4.0e-3)
EVENTS["GW250114"] = _from_later_search("GW250114_082203", 1420878141.24, 68.1, 0.68, 2.45e-3)
