"""A setting means the same as a flag, in a recipe, in a link and in Python."""

import base64
import json
import zlib

import pandas as pd
import pytest
import tomli_w

from combdash import Settings, load_recipe
from combdash.cli.arguments import parse
from combdash.cli.overriding import settings_from
from combdash.settings.model import Snapshot
from combdash.settings.recipe import from_link, parse_recipe, recipe_text
from combdash.settings.verbs import for_verb, unused_notices
from tests.data.samples import refusal


def each_way(verb, values, folder):
    """The same values as flags, a recipe read in two ways, a link, keywords and assignments."""
    flags = [
        word
        for name, value in values.items()
        for word in (f"--{name.replace('_', '-')}", str(value))
    ]
    yield settings_from(parse([verb, *flags]))
    (folder / "recipe.toml").write_text(tomli_w.dumps(values))
    yield load_recipe(folder / "recipe.toml")
    yield settings_from(parse([verb, str(folder / "recipe.toml")]))
    yield from_link(base64.urlsafe_b64encode(zlib.compress(json.dumps(values).encode())).decode())
    yield Settings(**values)
    assigned = Settings()
    for name, value in values.items():
        setattr(assigned, name, [value] if name == "gates" else value)
    yield assigned


@pytest.mark.parametrize(
    ("verb", "values", "meant"),
    [
        ("search", {"waveform": "/h.txt", "snr": 30}, {"inject": "file"}),
        ("search", {"snr": 30, "waveform": "/h.txt"}, {"inject": "file"}),
        ("search", {"snr": 30}, {"inject": "comb"}),
        ("population", {"snr": 30}, {"inject": "A"}),
        ("search", {"inject": "none", "snr": 30}, {"inject": "none"}),
        ("search", {"inject": "B", "waveform": "/h.txt"}, {"inject": "B"}),
        ("background", {"seed": 1}, {"adaptive_samples": True}),
        ("background", {"samples": 500}, {"adaptive_samples": False}),
        ("background", {"samples": 500, "adaptive_samples": True}, {}),
        ("background", {"adaptive_samples": True, "samples": 50}, {"adaptive_samples": False}),
        ("background", {"engine": "nested"}, {"background_engine": "nested"}),
        ("analyse", {"engine": "nested"}, {"background_engine": "importance"}),
        (
            "search",
            {"gates": "l1:-.5:0,H1:3:4"},
            {"gates": ["L1:-0.5000:0.0000", "H1:3.0000:4.0000"]},
        ),
    ],
)
def test_every_way_in_gives_the_same_settings(verb, values, meant, tmp_path):
    for given in each_way(verb, values, tmp_path):
        assert dict(for_verb(given, verb, has_folder=True)) == dict(Snapshot(values | meant))


def test_the_later_wish_for_a_fixed_or_an_adaptive_number_of_samples_holds(tmp_path):
    recipe = tmp_path / "recipe.toml"
    recipe.write_text(recipe_text(Snapshot()))
    assert load_recipe(recipe).adaptive_samples
    assert not settings_from(parse(["limits", str(recipe), "--samples", "500"])).adaptive_samples
    recipe.write_text(recipe_text(Snapshot({"samples": 50})))
    assert settings_from(parse(["limits", str(recipe), "--adaptive-samples"])) == Snapshot()

    page = Settings(samples=50)
    page.adaptive_samples = True
    assert page.snapshot() == Snapshot()
    for adopted in (Snapshot({"samples": 500}), Snapshot()):
        page.param.update(**adopted)
        assert page.snapshot() == adopted


def test_a_saved_recipe_keeps_its_meaning():
    quiet = Snapshot({"inject": "none", "snr": 30})
    saved = parse_recipe(recipe_text(quiet).encode(), "recipe.toml")
    found = for_verb(saved, "background", has_folder=True)
    assert (found.inject, found.background_engine) == ("none", "importance")
    assert unused_notices(found) == ["The setting snr has no effect, since inject is none."]


@pytest.mark.parametrize(
    ("verb", "values", "unused"),
    [
        (
            "search",
            {"inject": "A", "waveform": "h.txt", "inject_spacing": 5},
            "waveform inject_spacing",
        ),
        ("search", {"snr": 9, "echo_eta": 2, "wall_phase": 0}, "wall_phase echo_eta"),
        ("limits", {"wall_reflectivity": 0.5, "inject_lag": 3}, ""),
        ("limits", {"inject": "A", "echo_mass": 50}, "echo_mass"),
        ("limits", {"waveform": "h.txt"}, ""),
        ("analyse", {"inject": "none", "waveform": "h.txt", "draws": 5}, ""),
        ("sensitivity", {"inject_spacing": 5, "snrs": [5], "false_alarm": 0.2}, ""),
        ("search", {"engine": "importance", "runs": 5, "samples": 9}, "runs samples"),
        (
            "search",
            {"tolerance": 0.1, "comb_spacing": 5, "figures": "svg"},
            "tolerance comb_spacing figures",
        ),
        ("background", {"noise": "gaussian", "guard": 20, "draws": 5}, "draws guard"),
        ("search", {"source": "simulated", "strain": "a.hdf5", "min_snr": 9}, "strain min_snr"),
        (
            "search",
            {"strain": "a.hdf5", "simulation": "white", "catalog": "a"},
            "simulation catalog",
        ),
        ("search", {"network": "H1", "time_lag": 3}, "time_lag"),
        ("population", {"min_snr": 9, "catalog": "a", "snr": 9, "echo_eta": 2}, ""),
    ],
)
def test_settings_without_effect_are_named_and_no_others(verb, values, unused):
    found = for_verb(Settings(**values), verb, has_folder=False)
    assert sorted(found.unused) == sorted(unused.split())
    assert all(name in " ".join(unused_notices(found)) for name in unused.split())


@pytest.mark.parametrize("name", ["strain", "psd", "waveform", "posterior", "catalog", "lines"])
def test_an_object_of_the_wrong_kind_is_refused_by_its_type(name):
    assert f"{name} cannot be a Series" in refusal(Settings, **{name: pd.Series([1.0, 2.0])})
