"""Which settings the sidebar shows, in which sections, and for which tabs."""

from __future__ import annotations

from typing import NamedTuple

from combdash.data.readers.files import STRAIN_SUFFIXES
from combdash.settings.model import names_in

__all__ = [
    "FILE_ENDINGS",
    "FULL_WIDTH",
    "ORDER",
    "SECTIONS_OF_TAB",
    "SETTINGS_OF_SECTION",
    "injection_settings",
]


class _Sections(NamedTuple):
    unfolded: tuple[str, ...]
    folded: tuple[str, ...] = ()


SECTIONS_OF_TAB = {
    "Explore": _Sections(("Data", "Comb"), ("Response", "Injection", "Method")),
    "Data": _Sections(("Data", "Event"), ("Glitches", "Response", "Injection")),
    "Notch": _Sections(("Data", "Notch")),
    "Search": _Sections(("Data", "Method"), ("Injection", "Priors", "Engine")),
    "Significance": _Sections(("Data", "Background"), ("Injection", "Method", "Sensitivity")),
    "Walls": _Sections(("Data", "Walls"), ("Injection", "Population")),
    "Population": _Sections(("Data", "Population"), ("Injection", "Method", "Background")),
    "Compare": _Sections(("Data", "Method"), ("Injection",)),
}
# The sections from top to bottom.
ORDER = (
    "Data",
    "Walls",
    "Population",
    "Event",
    "Glitches",
    "Comb",
    "Notch",
    "Response",
    "Injection",
    "Method",
    "Priors",
    "Engine",
    "Background",
    "Sensitivity",
)
# All sections but Data and Comb, which the sidebar lays out by hand.
SETTINGS_OF_SECTION = {
    "Walls": (
        "noise",
        "samples",
        *(name for name in names_in("theory") if name != "model"),  # the view has that menu
        "posterior",
    ),
    "Population": (
        "events",
        "min_snr",
        "run",
        "min_mass",
        "max_mass",
        "delays",
        "neutron_stars",
        "marginal",
        "gaussian_fallback",
        "catalog",
    ),
    "Event": (*names_in("event"), "catalog", "channels", "simulation"),
    "Glitches": names_in("glitches"),
    "Notch": (*names_in("spectrum"), *names_in("notch")),
    "Response": ("comb_phase", *names_in("response")),
    "Injection": names_in("injection"),
    "Method": (
        "preset",
        "noise_model",
        *(name for name in names_in("method") if name != "preset"),
        "network",
    ),
    "Priors": names_in("priors"),
    "Engine": names_in("search"),
    "Background": ("noise", "adaptive_samples", "samples", "durations", "thresholds", "guard"),
    "Sensitivity": ("draws", "snrs", "false_alarm"),
}
# The settings whose controls span both of a section's columns.
FULL_WIDTH = {
    "events",
    "strain",
    "lines",
    "waveform",
    "psd",
    "catalog",
    "posterior",
    "model_file",
    "gates",
    "never_gate",
    "inject_responses",
    "durations",
    "thresholds",
    "snrs",
    "false_alarm",
    "background_engine",
    "prior_amplitude",
}

_TEXT = (".txt", ".csv", ".tsv", ".dat")
_ANY_TABLE = (*_TEXT, ".json", ".gz", ".npy", ".npz", ".hdf", ".hdf5", ".h5")
# The files that each setting offers.
FILE_ENDINGS = {
    "strain": STRAIN_SUFFIXES,
    "lines": _TEXT,
    "waveform": _ANY_TABLE,
    "psd": _ANY_TABLE,
    "catalog": (".csv", ".tsv"),
    "posterior": _ANY_TABLE,
    "model_file": _ANY_TABLE,
}

_OF_ANY_SIGNAL = ("snr", "inject_phase", "inject_ratio", "inject_lag", "inject_responses")
_OF_A_COMB = ("inject_spacing", "inject_shift", "inject_width", "inject_f_min", "inject_f_max")
_OF_A_FILE = ("waveform", "echo_mass")
_OF_AN_ECHO = (
    "echo_mass",
    "echo_spin",
    "echo_eta",
    "echo_delay",
    "wall_reflectivity",
    "wall_phase",
)


def injection_settings(inject: str) -> tuple[str, ...]:
    """The settings that bear on this kind of injection."""
    if inject == "none":
        return ("inject",)
    of_its_kind = {"comb": _OF_A_COMB, "file": _OF_A_FILE}.get(inject, _OF_AN_ECHO)
    return ("inject", *_OF_ANY_SIGNAL, *of_its_kind)
