"""Samples and injections go where they matter, and a searched event serves later populations."""

import json
from dataclasses import replace

import pytest

import combdash
from combdash.analysis.background import noise, rounds
from combdash.analysis.population import injections
from combdash.analysis.population.effort import Effort
from combdash.analysis.population.limit import ratios_to_reach
from combdash.analysis.population.merging import merged
from combdash.analysis.preparing.observation import observe
from combdash.data import cache
from combdash.progress import SILENT
from combdash.search.comb.method import CombMethod
from combdash.significance import stopping

BACKGROUND = [
    "background",
    "--duration",
    1.5,
    "--tolerance",
    0.3,
    "--workers",
    1,
    "--network",
    "H1",
]
QUICK = {
    "noise": "gaussian",
    "delays": 15,
    "tolerance": 0.3,
    "noise_model": "paper",
    "network": "H1",
}
# An echo of no account spares a population its checks and injections.
BARE = {**QUICK, "inject": "A", "snr": 0.1}
TINY = {**BARE, "samples": 2, "simulated_events": 1}


@pytest.fixture(autouse=True)
def _short_rounds(monkeypatch):
    """The rule in small: rounds of 24 and 49 samples, and a grid of 20 injections."""
    monkeypatch.setattr(CombMethod, "first_round", 24)
    for module in (stopping, noise, rounds):
        monkeypatch.setattr(module, "MOST_SAMPLES", 49)
    monkeypatch.setattr(injections, "_MOST_INJECTIONS", 20)


def population(out=None, **values):
    return combdash.run_population(combdash.Settings(**values), workers=1, out=out)


def test_noise_stops_early_with_the_samples_that_a_fixed_number_begins_with(run):
    found = run(*BACKGROUND)
    assert (len(found["background"]), found["stopped"]) == (24, "enough_louder")
    assert "Sampling stopped" in found["sentence"]
    fixed = run(*BACKGROUND, "--samples", 30)
    assert (len(fixed["background"]), fixed["stopped"]) == (30, None)
    assert fixed["background"][:24] == found["background"]


def test_a_signal_goes_on_to_the_last_round(run):
    found = run(*BACKGROUND, "--snr", 20)
    assert (len(found["background"]), found["stopped"]) == (49, "most_samples")
    assert found["p_value"] == 1 / 50


def test_short_data_end_the_rounds(run, gw150914_files):
    data = ["--event", "GW150914", "--strain", *gw150914_files, "--duration", 1]
    found = run(*BACKGROUND, *data)
    assert len(found["background"]) < 24
    assert found["stopped"] == "no_more_slides"


def test_added_stretches_leave_the_earlier_slides_as_they_were():
    observation = observe(combdash.Settings(duration=1.5, tolerance=0.3, samples=3), slides=True)
    usual = noise.noise_for(observation, SILENT)
    wider = noise.widened(usual, observation, 49, SILENT)
    assert (usual.count, wider.count) == (3, 49)
    assert wider.trials(2) == usual.trials(2)
    assert max(wider.trials(48).stretches) > 2


def test_only_the_injections_that_the_limit_turns_on_are_made():
    found = population(**QUICK, simulated_events=2)
    whole = population(**QUICK, simulated_events=2, draws=20)
    assert [len(event.injections) for event in whole.events] == [20, 20]
    assert sum(len(event.injections) for event in found.events) < 40
    assert found.limits == whole.limits
    assert all(limit.ratio for limit in found.limits)
    lone = found.events[0]
    assert Effort(highest_ratio=next(ratios_to_reach([lone]))).snrs(lone) == len(lone.grid_snrs)


def test_a_loud_population_extends_its_quiet_events_and_leaves_no_trace(prepared, monkeypatch):
    values = {**BARE, "simulated_events": 2}
    quiet = population(**values)
    assert quiet.shared_samples == 24
    with monkeypatch.context() as patch:
        patch.setattr(stopping, "_POPULATION_STEPS", 25)  # so that any p is small
        loud = population(**values)
    assert [len(event.background_rows) for event in loud.pooled_events] == [49, 49]
    assert [event.p_value for event in loud.events] == [event.p_value for event in quiet.events]
    fixed = population(**values, samples=49)
    assert loud.p_value == fixed.p_value != quiet.p_value

    prepared.clear()
    assert population(**values).to_json() == quiet.to_json()
    assert prepared == []

    # How far a folder was extended depends on its loudness, so only first rounds are combined.
    halves = [replace(loud, entries=(event,)) for event in loud.events]
    assert merged(halves).p_value == quiet.p_value
    assert "combining folders adds none" not in merged(halves).to_json()["sentence"]
    for event in loud.events:
        event.searches[0, 0] += 20
    assert "combining folders adds none" in merged(halves).to_json()["sentence"]


def test_any_later_population_reuses_an_event(run, prepared, tmp_path, monkeypatch):
    monkeypatch.setattr("combdash.api.save", lambda *_: None)  # a report takes seconds
    flags = [
        word for name, value in TINY.items() for word in (f"--{name.replace('_', '-')}", value)
    ]
    first = run("population", *flags, "--workers", 1, "--out", tmp_path / "first")
    # These are as the page has them: no folder, and settings that have no effect.
    again = population(**TINY, comb_spacing=3.3, guard=20)
    assert json.loads(json.dumps(again.to_json()["events"])) == first["events"]
    assert again.events[0].settings.comb_spacing == 3.3
    assert prepared == ["Simulated 1"]
    population(**TINY | {"simulated_events": 2})
    assert prepared == ["Simulated 1", "Simulated 2"]
    population(**TINY | {"tolerance": 0.4})
    assert prepared[2:] == ["Simulated 1"]


def test_a_read_only_cache_is_read_and_a_full_one_is_trimmed(prepared, monkeypatch, tmp_path):
    def cached():
        return list(cache.cache_root().glob("samples/*"))

    population(**TINY)
    before = cached()
    with monkeypatch.context() as patch:
        patch.setattr(cache, "is_writable", lambda _: False)  # root may write anywhere
        patch.setattr(cache, "_temporary_root", lambda: tmp_path)
        population(**TINY | {"simulated_events": 2})
    assert prepared == ["Simulated 1", "Simulated 2"]
    assert cached() == before
    monkeypatch.setenv("COMBDASH_CACHE_GB", "0")
    assert population(**TINY | {"seed": 1}).events
    assert cached() == []
