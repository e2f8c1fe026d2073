"""Every setting, declared once. Widgets, flags, recipes, links and the docs' table follow from it.

A default of None means "what the event or the preset gives".
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any

import param

from combdash.errors import InputError
from combdash.physics.models import MODELS
from combdash.physics.theories import THEORIES
from combdash.settings.groups import Declared, SettingGroup
from combdash.settings.kinds import (
    QUOTED_CHARACTERS,
    DetectorNames,
    Files,
    FilesOrObjects,
    GateTimes,
    InjectedResponses,
    LineFrequencies,
    ModelChoice,
    NumberList,
    ObservingRuns,
    PriorRange,
    TextList,
    coerce,
    is_own_model,
)

__all__ = ["DECLARED", "MAX_DURATION", "Settings", "Snapshot", "checked", "names_in"]

MAX_DURATION = 256.0  # seconds: the longest stretch, which bounds a search's time and memory

# The bounds that several settings share. A value beyond them is refused as a slip.
_DURATIONS = (1.0, MAX_DURATION)  # seconds
_THRESHOLDS = (2.0, 1000.0)  # heights in the normalised spectrum
_SNRS = (0.0, 1000.0)
_MASSES = (2.0, 500.0)  # M☉, in the detector frame
_FREQUENCIES = (0.0, 8192.0)  # Hz: up to the Nyquist frequency of LIGO's full sample rate
_SPACINGS = (0.1, 100.0)  # Hz
_WIDTHS = (1e-3, 100.0)  # Hz
_RATIOS = (0.01, 100.0)  # of the amplitudes in two detectors
_LAGS = (-30.0, 30.0)  # ms
_PHASES = (-2 * math.pi, 2 * math.pi)  # radians

_USUAL_MODEL = "infall"
_USUAL_SAMPLES = 500  # the paper's number

_declared: list[Declared] = []
_data = SettingGroup("data", _declared)
_event = SettingGroup("event", _declared)
_injection = SettingGroup("injection", _declared)
_comb = SettingGroup("comb", _declared)
_response = SettingGroup("response", _declared)
_spectrum = SettingGroup("spectrum", _declared)
_glitches = SettingGroup("glitches", _declared)
_notch = SettingGroup("notch", _declared)
_method = SettingGroup("method", _declared)
_priors = SettingGroup("priors", _declared)
_search = SettingGroup("search", _declared)
_significance = SettingGroup("significance", _declared)
_population = SettingGroup("population", _declared)
_theory = SettingGroup("theory", _declared)
_output = SettingGroup("output", _declared)


def _implied_injection(waveform: list[str], snr: float | None) -> str:
    """What `inject` is until it is given: a waveform injects itself, and an SNR alone a comb."""
    if waveform:
        return "file"
    return "none" if snr is None else "comb"


def _implied_model(model_file: list[str]) -> str:
    """What `model` is until it is given."""
    return "file" if model_file else _USUAL_MODEL


def _with_model_file(values: Mapping[str, Any]) -> Mapping[str, Any]:
    """The values, with a path or an object that stands for `model` moved to `model_file`.

    Recipes, links, checksums and pages then treat it like any other file.
    """
    model = values.get("model")
    if not is_own_model(model):
        return values
    if coerce(DECLARED["model_file"].parameter, values.get("model_file")):
        raise InputError("Both model and model_file give a table. Give one.")
    return {**values, "model": "file", "model_file": model}


def _with_samples_deciding(values: dict[str, Any]) -> dict[str, Any]:
    """The values, in which an unusual number of `samples` overrules `adaptive_samples`.

    A saved recipe holds both, and whoever edits its number means it. The switch comes last, so
    that assigning the values in turn does not undo it.
    """
    if "samples" not in values or "adaptive_samples" not in values:
        return values
    ordered = dict(values)
    is_asked_for = ordered.pop("adaptive_samples")
    ordered["adaptive_samples"] = is_asked_for and values["samples"] == _USUAL_SAMPLES
    return ordered


class Settings(param.Parameterized):
    """What to analyse, and how: `Settings(event="GW150914", runs=1)`.

    Each keyword is a setting of docs/settings.md, and becomes an attribute that may be changed.
    Its value may be as Python holds it or as a flag spells it, such as "3 to 8" for a prior.
    An unknown keyword or an unfit value raises `InputError`.
    """

    # fmt: off
    source = _data.choice([None, "simulated", "files", "gwosc"], "Strain from",
        "By default: the files if there are any, else GWOSC for an event, else a simulation.")
    event = _data.add(param.String, "Event",
        "A name in GWOSC's table, such as GW150914. It supplies the priors and start.", default="")
    catalog = _data.add(Files, "Event table",
        "GWOSC's CSV export of its events. By default it is fetched and cached.", default=[])
    strain = _data.add(FilesOrObjects, "Strain files",
        "HDF5, GWF, NumPy or text, in any order. In Python, also gwpy's series.", default=[])
    channels = _data.add(TextList, "Channels",
        "Which to read, where a file has several.", default=[])
    detectors = _data.add(DetectorNames, "Detectors",
        "Any of H1, L1, V1, K1 and G1. By default H1 and L1, or two that there are.", default=[])
    network = _data.choice(["coherent", "incoherent", "H1", "L1"], "Network",
        "Detectors that share the signal's phase, detectors that do not, or one alone.")
    duration = _data.number(None, _DURATIONS, "Duration T", "s",
        "Length of the analysed stretch. By default the event's shortest.")
    start = _data.time("Start", "Where the stretch begins. By default just after the merger.")
    simulation = _data.choice(["o1", "o1-no-lines", "white"], "Simulated noise",
        "O1-like noise with or without its instrumental lines, or white noise.")
    seed = _data.integer(0, (0, 2**32 - 1), "Seed",
        "Fixes simulated noise, an injected comb's phases and the samplers.")

    event_time = _event.time("Merger time", "With mass and spin, it defines your own event.")
    mass = _event.number(None, _MASSES, "Remnant mass M", "M☉", "In the detector frame.", step=1)
    spin = _event.number(None, (0.0, 0.98), "Remnant spin χ", "", "Dimensionless.", step=0.01)
    posterior = _event.add(FilesOrObjects, "Merger's posterior",
        "Samples from bilby, PESummary or PyCBC. They give the remnant and response. "
        "In Python, also a DataFrame or a bilby result.", default=[])
    posterior_label = _event.add(param.String, "Analysis label",
        "Which analysis of a PESummary file gives the posterior and the PSDs. "
        "By default the published one.", default=None)

    inject = _injection.choice(["none", "comb", *MODELS, *THEORIES, "file"], "Injection",
        "A simulated signal to add: a comb, reconstructed echo model A or B, a model that is tied "
        "to the merger, or a file's. "
        "Unless it is given, a waveform injects itself, and an SNR alone a comb.")
    snr = _injection.number(None, _SNRS, "Network SNR ρ", "",
        "Of the injection. By default 16.2 for a comb, what a tied model predicts, and "
        "otherwise 18.", step=1)
    waveform = _injection.add(FilesOrObjects, "Waveform file",
        "Time in s or t/M, with h₊ and h×, or amplitude and phase. It begins with the stretch. "
        "In Python, also a TimeSeries.", default=[])
    inject_spacing = _injection.number(4.317, _SPACINGS, "Comb's Δf", "Hz",
        "Spacing of the injected comb.")
    inject_shift = _injection.number(0.37, (0.0, 1.0), "Comb's f₀", "",
        "Shift of the injected comb, in spacings.", step=0.01)
    inject_width = _injection.number(None, _WIDTHS, "Comb's f_w", "Hz",
        "Base width of the injected teeth. By default 11/T.")
    inject_f_min = _injection.number(90.0, _FREQUENCIES, "Comb's f_min", "Hz",
        "Its lower band edge.", step=1)
    inject_f_max = _injection.number(240.0, _FREQUENCIES, "Comb's f_max", "Hz",
        "Its upper band edge.", step=1)
    echo_mass = _injection.number(None, _MASSES, "Echo's mass M", "M☉",
        "In the detector frame. By default 69 for model A, 62 for B, and the remnant's for a "
        "waveform in t/M.", step=1)
    echo_spin = _injection.number(None, (0.0, 0.95), "Echo's spin χ", "",
        "By default 0.7 for model A and 0.67 for B.", step=0.01)
    echo_eta = _injection.number(None, (0.2, 5.0), "Wall depth η", "",
        "Sets t_d: 1 is a Planck length from the horizon in coordinates, 2 in proper distance.")
    echo_delay = _injection.number(None, (0.005, 10.0), "Time delay t_d", "s",
        "Between echoes, in place of η. By default 0.3 for model A and 0.26 for B.", step=0.01)
    wall_reflectivity = _injection.number(None, (0.01, 1.0), "Reflectivity R_w", "",
        "Of the wall. By default 0.998, or just below the ergoregion instability.", step=0.001)
    wall_phase = _injection.number(math.pi, _PHASES, "Wall phase", "rad",
        "Gained at each reflection from the wall. It shifts the comb.")
    inject_phase = _injection.number(math.pi, _PHASES, "Signal's φ₀", "rad",
        "The injection's phase between the first two detectors. Left at π, a measured one is used.")
    inject_ratio = _injection.number(1.0, _RATIOS, "Signal's A_HL", "",
        "The injection's amplitude in L1 over that in H1.")
    inject_lag = _injection.number(None, _LAGS, "Signal's Δt", "ms",
        "The injection's t_H − t_L. By default the event's.")
    inject_responses = _injection.add(InjectedResponses, "Signal in each detector",
        "As V1:ratio:phase:lag in ms, against the first. By default the event's.", default=[])

    comb_spacing = _comb.number(4.317, _SPACINGS, "Spacing Δf", "Hz",
        "Between teeth: the inverse of the time delay t_d.", step=0.0002)
    comb_shift = _comb.number(0.37, (0.0, 1.0), "Shift f₀", "",
        "Teeth lie at (n + f₀)Δf.", step=0.005)
    comb_height = _comb.number(1.0, (0.0, 100.0), "Amplitude A", "noise levels",
        "Height of the teeth, in units of the typical noise √⟨P̃⟩.", step=0.02)
    comb_width = _comb.number(None, _WIDTHS, "Width f_w or γ", "Hz",
        "A triangle's base, or a Lorentzian's damping rate. By default mid-prior.", step=0.01)
    comb_f_min = _comb.number(90.0, _FREQUENCIES, "Band from f_min", "Hz",
        "No teeth below this.", step=1)
    comb_f_max = _comb.number(240.0, _FREQUENCIES, "Band to f_max", "Hz",
        "No teeth above this.", step=1)
    comb_gap = _comb.number(0.0, _FREQUENCIES, "Gap at f_H", "Hz",
        "Full width of the gap between two bands.", step=1)
    comb_phase = _comb.number(math.pi, _PHASES, "Phase φ₀", "rad",
        "Between the detectors: near π, since their arms are nearly opposed.", step=0.02)

    amplitude_ratio = _response.number(1.0, _RATIOS, "Ratio A_HL", "",
        "The signal's amplitude in L1 over that in H1.")
    time_lag = _response.number(None, _LAGS, "Lag Δt", "ms",
        "t_H − t_L. By default the event's, or else measured from the merger.")

    noise_model = _spectrum.choice([None, "paper", "smooth"], "Noise model",
        "The paper's PSD and notches, or a smooth PSD and narrow gaps. By default the preset's.")
    psd = _spectrum.add(FilesOrObjects, "PSD files",
        "Your own PSD or ASD, in place of an estimate: one for each detector. "
        "In Python, also gwpy's series.", default=[])

    gate_threshold = _glitches.number(8.0, (6.0, 1e9), "Gate above SNR", "",
        "A glitch this loud is painted over. 1e9 turns that off.", step=1)
    gates = _glitches.add(GateTimes, "Added gates",
        "More times to paint over, as detector:start:end, in GPS or in seconds from the merger.",
        default=[])
    never_gate = _glitches.add(GateTimes, "Never gate",
        "Times whose glitches stay in, written likewise.", default=[])

    threshold = _notch.number(None, _THRESHOLDS, "Notch threshold", "",
        "A listed line is notched above this normalised height. By default 5, or 6 above T = 40 s.")
    line_list = _notch.choice([None, "O1", "mains", "none"], "Built-in lines",
        "By default none with line files, else the O1 list in O1 and the power mains later.")
    lines = _notch.add(Files, "Line files", "Lists of instrumental lines.", default=[])
    extra_lines = _notch.add(LineFrequencies, "Added lines",
        "More lines to list, as H1:120.", default=[])
    always_notch = _notch.add(LineFrequencies, "Always notch",
        "Lines to notch at any height.", default=[])
    never_notch = _notch.add(LineFrequencies, "Never notch",
        "Listed lines to leave in.", default=[])
    notched_bins = _notch.choice([None, "dropped", "mean"], "Notched bins",
        "By default they are dropped. With mean, they stay in at the noise's mean amplitude.")
    bridge_psd = _notch.choice([None, True, False], "Bridge the PSD",
        "Draw the PSD straight across ±2 Hz of each notch. By default only in the later preset.")

    preset = _method.choice(["2021", "later", "train"], "Preset",
        "Ren & Wu (2021); their later method; or the most sensitive: the train with that comb.")
    tooth = _method.choice([None, "triangle", "lorentzian"], "Tooth shape",
        "By default the preset's.")
    likelihood = _method.choice([None, "per-bin", "per-tooth", "train"], "Likelihood",
        "One unknown phase for each bin, each tooth, or the whole train. By default the preset's.")
    bands = _method.choice([1, 2], "Bands", "Two bands leave a gap of searched width around f_H.")

    prior_spacing = _priors.prior("Prior on Δf", "Hz")
    prior_delay = _priors.add(PriorRange, "Prior on t_d",
        'The time between echoes, as "0.28 to 0.30", in place of the prior on Δf or on η.',
        "s", default=None)
    prior_shift = _priors.prior("Prior on f₀")
    prior_amplitude = _priors.prior("Prior on A", "strain/Hz")
    prior_width = _priors.prior("Prior on f_w or γ", "Hz")
    prior_f_min = _priors.prior("Prior on f_min", "Hz")
    prior_f_max = _priors.prior("Prior on f_max", "Hz")
    prior_gap = _priors.prior("Prior on the gap", "Hz")
    prior_phase = _priors.prior("Prior on φ₀", "rad")
    prior_amplitude_ratio = _priors.prior("Prior on A_HL")
    prior_time_lag = _priors.prior("Prior on Δt", "ms")
    min_teeth = _priors.integer(None, (0, 200), "Fewest teeth",
        "The band must be wider than this many spacings. By default 10, or 15 for GW151012.")

    engine = _search.choice(["nested", "importance", "bilby"], "Engine",
        "Nested sampling, much faster importance sampling, or the paper's slow bilby run. "
        "The train always uses importance.")
    runs = _search.integer(3, (1, 32), "Runs", "Independent nested or bilby runs to combine.")
    live_points = _search.integer(1000, (50, 20_000), "Live points", "In each such run.")
    tolerance = _search.number(0.03, (0.003, 0.5), "Error in ln B", "",
        "The standard error that the importance engine works to.", step=0.01)

    noise = _significance.choice(["slides", "gaussian"], "Background from",
        "Time slides of the data before the merger, or Gaussian noise coloured like the data.")
    samples = _significance.integer(_USUAL_SAMPLES, (1, 100_000), "Samples",
        "A fixed number for each background. Giving it turns adaptive_samples off.")
    adaptive_samples = _significance.choice([True, False], "Adaptive samples",
        "A p-value takes as many samples as it needs: dozens if it is large, thousands if small.")
    durations = _significance.add(NumberList, "Durations",
        "Those that the whole analysis tries. By default the event's four.", "s", limits=_DURATIONS)
    thresholds = _significance.add(NumberList, "Thresholds",
        "A notch threshold for each of those durations.", limits=_THRESHOLDS)
    guard = _significance.number(250.0, (10.0, 1e4), "Guard", "s",
        "Slides end this long before the merger, or as near to it as short data allow.", step=10)
    background_engine = _significance.choice(["importance", "nested", "bilby"], "Background engine",
        "Searches the noise samples, and the observation that is compared with them.")
    draws = _significance.integer(None, (1, 100_000), "Injections",
        "At each SNR, or for each limit. By default as many as the samples, up to 100 or 256.")
    snrs = _significance.add(NumberList, "Further SNRs",
        "For the detection curve. By default 0.6, 0.8 and 1.2 times the injection's.", limits=_SNRS)
    false_alarm = _significance.number(0.1, (1e-5, 0.5), "False-alarm probability", "",
        "At which the detection probability is quoted.", step=0.01)

    events = _population.add(TextList, "Events",
        "Those to search and combine: names, or a file that lists them.", default=[])
    min_snr = _population.number(None, _SNRS, "Least merger SNR", "",
        "Takes the catalogue's events from this SNR up.", step=1)
    min_mass = _population.number(None, (0.0, 1e4), "Least mass", "M☉",
        "Of the remnant, in the detector frame.", step=1)
    max_mass = _population.number(None, (0.0, 1e4), "Greatest mass", "M☉", "Likewise.", step=1)
    run = _population.add(ObservingRuns, "Observing runs", "Any of O1, O2, O3 and O4.", default=[])
    neutron_stars = _population.choice([False, True], "With neutron stars",
        "Let a filter take mergers with a body below 3 M☉, whose remnant may be no black hole.")
    marginal = _population.choice([False, True], "With marginal events",
        "Let a filter or a folder take events that are in no confident catalogue.")
    combine = _population.add(Files, "Folders to combine",
        "Other populations' result folders, or zips of them, to take in.", default=[])
    data = _population.add(Files, "Data folders",
        "Searched, with those within, for each event's strain. Else it is fetched.", default=[])
    delays = _population.number(100.0, (15.0, 2000.0), "Duration in delays", "",
        "Each event's T, in units of its t_d at η = 1, or as much of that as its data hold.",
        step=10)
    gaussian_fallback = _population.choice([False, True], "Gaussian fallback",
        "Give Gaussian noise to an event with too few time slides, and do not skip it.")
    simulated_events = _population.integer(10, (1, 2000), "Simulated events",
        "How many to make up, where no real ones are chosen.")

    model = _theory.add(ModelChoice, "Model",
        "The model of echoes that is tested, at the amplitude that it predicts from the merger. "
        "A path in place of a name fills in model_file.",
        objects=[*THEORIES, "file"], default=_USUAL_MODEL)
    model_file = _theory.add(FilesOrObjects, "Model's table",
        "Your own model: the wall's reflectivity, and optionally the source, against Mω. "
        "In Python, also a DataFrame or a function.", default=[])
    prior_eta = _theory.add(PriorRange, "Prior on η",
        'The depths of the wall that are tested, as "1 to 3", within 0.3 to 8. By default 1 to 2: '
        "a Planck length from the horizon, in coordinates or in proper distance.", default=None)

    figures = _output.choice([None, "pdf", "svg", "png"], "Figures",
        "Also write every figure for print into the result folder, with its numbers as CSV.")
    # fmt: on

    _given: frozenset[str] = frozenset()  # the settings that have been assigned

    def __init__(self, **values: Any) -> None:
        super().__init__(**checked(values))

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "model" and is_own_model(value):
            self.model_file = value
            value = "file"
        super().__setattr__(name, value)
        if name in DECLARED:
            self._given = self._given | {name}
        if name in ("waveform", "snr") and "inject" not in self._given:
            super().__setattr__("inject", _implied_injection(self.waveform, self.snr))
        if name == "model_file" and "model" not in self._given:
            super().__setattr__("model", _implied_model(self.model_file))
        if name == "samples":
            self.adaptive_samples = False
        if name == "adaptive_samples" and value:
            super().__setattr__("samples", _USUAL_SAMPLES)

    def snapshot(self) -> Snapshot:
        """A frozen copy, which later changes to these settings do not reach."""
        values = {name: getattr(self, name) for name in DECLARED}
        # A list may have been changed in place, which no assignment shows.
        lists = {name for name, value in values.items() if value and isinstance(value, list)}
        return Snapshot({name: values[name] for name in self._given | lists})


# Every setting by its name, which a parameter learns only when its class is made.
DECLARED = {declared.parameter.name: declared for declared in _declared}


def names_in(*groups: str) -> tuple[str, ...]:
    """The names of the settings in some groups, in the order of their declaration."""
    return tuple(name for name, declared in DECLARED.items() if declared.group in groups)


def _likely_name(unknown: str) -> str | None:
    """The setting that was probably meant, if any is at least half alike."""
    if f"prior_{unknown}" in DECLARED:
        return f"prior_{unknown}"
    close = get_close_matches(unknown, DECLARED, n=1, cutoff=0.5)
    return close[0] if close else None


def checked(values: Mapping[str, Any]) -> dict[str, Any]:
    """Each value in its setting's type. A misspelt name is refused, with the likely one."""
    for name in values:
        if name not in DECLARED:
            likely = _likely_name(name)
            hint = f" Did you mean {likely!r}?" if likely else ""
            raise InputError(f"There is no setting {name[:QUOTED_CHARACTERS]!r}.{hint}")
    given = _with_model_file(values)
    typed = {name: coerce(DECLARED[name].parameter, value) for name, value in given.items()}
    return _with_samples_deciding(typed)


class Snapshot(Mapping[str, Any]):
    """All the settings at one moment, by attribute or by key. Jobs and results hold these.

    `given` holds the values that were not left to their defaults. `unused` says, for each setting
    that the work in hand ignores, why it does.
    """

    given: dict[str, Any]
    unused: dict[str, str]

    def __init__(
        self, values: Mapping[str, Any] | None = None, unused: Mapping[str, str] | None = None
    ) -> None:
        given = checked(values or {})
        defaults = {name: declared.parameter.default for name, declared in DECLARED.items()}
        defaults["inject"] = _implied_injection(given.get("waveform", []), given.get("snr"))
        defaults["model"] = _implied_model(given.get("model_file", []))
        defaults["adaptive_samples"] = "samples" not in given
        # Written past `__setattr__`, which refuses everything.
        vars(self).update(_values=defaults | given, given=given, unused=dict(unused or {}))

    def __getitem__(self, name: str) -> Any:
        value = vars(self)["_values"][name]
        return list(value) if isinstance(value, list) else value  # a copy keeps the snapshot frozen

    def __getattr__(self, name: str) -> Any:
        if name not in DECLARED:
            raise AttributeError(name)
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A snapshot is frozen: use replace().")

    def __iter__(self) -> Iterator[str]:
        return iter(DECLARED)

    def __len__(self) -> int:
        return len(DECLARED)

    def snapshot(self) -> Snapshot:
        """Itself, so that a function can take `Settings` and a snapshot alike."""
        return self

    def replace(self, **changes: Any) -> Snapshot:
        """A copy in which some settings are given new values."""
        changes = checked(changes)
        kept = dict(self.given)
        # Of a fixed number of samples and an adaptive one, the later wish holds.
        if "samples" in changes:
            kept.pop("adaptive_samples", None)
        if changes.get("adaptive_samples"):
            kept.pop("samples", None)
        return Snapshot(kept | changes, self.unused)

    def differences(self, other: Snapshot, names: tuple[str, ...]) -> list[str]:
        """Those of `names` to which `other` gives another value."""
        return [name for name in names if self[name] != other[name]]
