"""The smooth noise model, and the user's own PSD."""

import numpy as np
import pytest
from scipy import stats

import combdash
from combdash.analysis.background.noise import noise_for
from combdash.analysis.planning.plan import Plan
from combdash.analysis.preparing.observation import observe
from combdash.analysis.searching.observed import search_observation
from combdash.progress import SILENT
from combdash.settings.model import Snapshot
from combdash.spectrum.removal.lines import BEFORE_MERGER
from combdash.spectrum.smooth.averaging import Averaging, level_between_teeth
from tests.benchmarks.noise_model import powers, real_trial
from tests.real import files_of, stretches_after


def searched(**settings):
    return search_observation(
        observe(Snapshot({"noise_model": "smooth", **settings})), "importance", SILENT
    )


@pytest.mark.parametrize("snr", [30, 60])
@pytest.mark.parametrize("event", ["GW150914", "GW151226", "GW170608"])
def test_a_strong_comb_keeps_its_snr(event, snr):
    ranges = Plan(Snapshot({"event": event})).ranges
    comb = {
        "inject_spacing": float(ranges["spacing"].value(0.4)),
        "inject_f_min": float(ranges["f_min"].value(0.4)),
        "inject_f_max": float(ranges["f_max"].value(0.3)),
    }
    found = searched(source="simulated", event=event, inject="comb", snr=snr, **comb)
    assert found.posterior["snr"].median == pytest.approx(snr, rel=0.1)


def test_the_level_of_plain_noise_is_unbiased():
    power, frequency = np.random.default_rng(0).exponential(3, 200_000), np.arange(200_000) / 100
    level = level_between_teeth(frequency + 20, power, power > 0, Averaging(20))
    assert level.mean() == pytest.approx(3, rel=0.01)


def test_removing_lines_where_there_are_none_leaves_ln_b(gw150914_files):
    data = {"event": "GW150914", "strain": gw150914_files, "tolerance": 0.01}
    tones = [f"{name}:{tone:.1f}" for name in ("H1", "L1") for tone in np.arange(83.3, 270, 17.1)]
    shifts = {
        model: searched(**data, noise_model=model, always_notch=tones).ln_bayes_factor
        - searched(**data, noise_model=model).ln_bayes_factor
        for model in ("smooth", "paper")
    }
    assert abs(shifts["smooth"]) < 0.08 < -shifts["paper"]


def test_lines_are_found_without_a_list_and_obey_the_threshold_and_overrides(gw150914_files):
    def peaks(**changes):
        data = {"event": "GW150914", "strain": gw150914_files, "noise_model": "smooth"}
        found = observe(Snapshot({**data, "line_list": "none", **changes})).peaks
        return {(peak.detector, round(peak.frequency)): peak for peak in found if peak.notched}

    usual = peaks()
    assert {("H1", 60), ("H1", 120), ("H1", 180), ("L1", 60), ("L1", 180)} <= set(usual)
    assert {peak.origin for peak in usual.values()} == {BEFORE_MERGER}
    assert ("H1", 120) not in peaks(never_notch=["H1:120"])
    assert peaks(threshold=1000) == {}


@pytest.mark.parametrize("event", ["GW190521", "GW200311_115853"])
def test_real_spectra_are_rayleigh_up_to_their_lines(shared, catalog, event):
    data = {"event": event, "catalog": catalog, "strain": files_of(shared, event)}
    for name in ("H1", "L1", "V1"):
        band = {"prior_f_min": 50, "prior_f_max": 440, "detectors": name, "line_list": "none"}
        ((_, whole, *beside),) = powers(
            observe(Snapshot({**data, **band, "noise_model": "smooth"}))
        )
        assert stats.kstest(whole, "expon").statistic < 0.025
        assert stats.kstest(np.concatenate(beside), "expon").pvalue > 0.001


@pytest.mark.slow
def test_p_values_of_real_stretches_are_uniform(shared):
    stretches = list(stretches_after(shared, 13.2))[::3]
    p_values = [
        real_trial(stretches, {"samples": 9, "tolerance": 0.1}, index)[0]
        for index in range(len(stretches))
    ]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


@pytest.mark.parametrize("model", ["paper", "smooth"])
def test_a_users_psd_or_asd_is_used_as_it_is(tmp_path, model):
    frequency, level = np.arange(10, 2048, 0.25), 1e-21 * np.sqrt(2 / 4096)
    np.savetxt(tmp_path / "H1_asd.txt", np.column_stack([frequency, level + 0 * frequency]))
    np.save(tmp_path / "L1_psd.npy", np.column_stack([frequency, level**2 + 0 * frequency]))
    files = [tmp_path / "L1_psd.npy", tmp_path / "H1_asd.txt"]
    found = searched(simulation="white", inject="comb", snr=60, psd=files, noise_model=model)
    assert all(np.allclose(detector.psd / level**2, 1) for detector in found.spectrum.detectors)
    assert found.posterior["snr"].median == pytest.approx(60, rel=0.06)
    with pytest.raises(combdash.InputError, match="no PSD for H1"):
        searched(psd=files[:1])
    np.save(files[0], np.column_stack([frequency, 1e-3 * level**2 + 0 * frequency]))
    with pytest.raises(combdash.InputError, match="times the power of the PSD given"):
        searched(simulation="white", psd=files, noise_model=model)


def test_gaussian_samples_have_no_pulse_where_their_stretch_is_cut(shared):
    """L1's violin modes leave a gap around 510 Hz, with a high bump of the PSD inside it."""
    strain = sorted((shared / "data/strain-32s").glob("*1135136334*"))
    chosen = {"event": "GW151226", "strain": strain, "duration": 5, "noise": "gaussian"}
    trials = noise_for(observe(Snapshot({**chosen, "preset": "train"})), SILENT).trials
    at_the_cut = []
    for number in range(12):
        spectrum = trials.spectrum(number).crop(400, 600)
        livingston = spectrum.detectors[1]
        power = np.abs(np.fft.ifft(livingston.strain * livingston.keep / livingston.psd)) ** 2
        at_the_cut.append(np.roll(power, 2)[:5].mean() / power.mean())
    assert np.mean(at_the_cut) == pytest.approx(1, abs=0.6)
