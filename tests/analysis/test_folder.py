"""Result folders of every format read back whole, and damaged ones are refused."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import combdash
from combdash.errors import InputError
from combdash.settings.recipe import from_link

FORMAT_1 = Path(__file__).parent / "format-1"


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def test_what_format_1_stored_opens_whole():
    """These files are never regenerated: every later release must open them as they are."""
    results = combdash.read_results(FORMAT_1)
    (found,) = results.to_json()["durations"]
    (stored,) = summary_in(FORMAT_1)["durations"]
    keys = "ln_bayes_factor", "background", "p_value", "notched", "best", "priors", "simulated"
    for key in keys:
        assert found[key] == stored[key]
    assert found["posterior"]["spacing"] == pytest.approx(stored["posterior"]["spacing"])
    recipe = combdash.load_recipe(FORMAT_1 / "recipe.toml").snapshot()
    assert recipe == results.settings == from_link((FORMAT_1 / "link.txt").read_text().strip())
    assert (recipe.durations, recipe.prior_f_max) == ([4], (110, 130))


@pytest.mark.parametrize("kind", ["train", "population"])
def test_what_format_2_stored_opens_whole(kind):
    """As those of format 1, these files are never regenerated."""
    folder = FORMAT_1.with_name("format-2") / kind
    found = combdash.read_results(folder)
    stored = summary_in(folder)
    assert combdash.load_recipe(folder / "recipe.toml").snapshot() == found.settings
    if kind == "population":
        now = found.to_json()["combined"]
        then = stored["combined"]
        assert now["ln_bayes_factor"] == pytest.approx(then["ln_bayes_factor"], abs=1e-4)
        assert now["eta"] == pytest.approx(then["eta"], abs=1e-4)
        p_values = [event["p_value"] for event in stored["events"]]
        assert [event.p_value for event in found.events] == p_values
    else:
        (now,) = json.loads(json.dumps(found.to_json()))["durations"]
        (then,) = stored["durations"]
        for key in ("ln_bayes_factors", "best_train", "background", "priors", "gated"):
            assert now[key] == then[key]
        for model, limit in then["limits"].items():
            assert limit.items() <= now["limits"][model].items()
        assert now["limits"]["A"]["wall_reflectivity"] == pytest.approx(0.998, abs=1e-3)


@pytest.mark.parametrize("kind", ["limits", "population"])
def test_what_format_3_stored_opens_whole(kind):
    """Nor are these. Each holds a simulated pulse that was searched with and without its gate."""
    folder = FORMAT_1.with_name("format-3") / kind
    found = combdash.read_results(folder)
    now = json.loads(json.dumps(found.to_json()))
    then = summary_in(folder)
    assert combdash.load_recipe(folder / "recipe.toml").snapshot() == found.settings
    if kind == "population":
        for key in ("event", "p_value", "loud_without_gate", "confident", "warnings"):
            assert [row[key] for row in now["events"]] == [row[key] for row in then["events"]]
        assert any(len(event.ungated) for event in found.events)
        assert now["combined"]["p_value"] == pytest.approx(then["combined"]["p_value"], abs=1e-3)
    else:
        for key in ("early_transients", "limits", "background", "gated"):
            assert now["durations"][0][key] == then["durations"][0][key]
        assert now["durations"][0]["early_transients"]["disagree"]


def leaves(value, path=""):
    """Every number and text in some JSON, by its path."""
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    found = {}
    for key, inner in items:
        found |= leaves(inner, f"{path}/{key}")
    return found


def assert_as_stored(found, folder):
    recipe = combdash.load_recipe(folder / "recipe.toml").snapshot()
    assert recipe.replace(catalog=[]) == found.settings.replace(catalog=[])  # kept by name alone
    now = leaves(json.loads(json.dumps(found.to_json())))
    not_results = ("/format", "/versions", "/seed", "/checksums")
    for path, value in leaves(summary_in(folder)).items():
        if path.startswith(not_results) or path.endswith("/sentence"):
            continue
        expected = pytest.approx(value, rel=1e-6, abs=0) if isinstance(value, float) else value
        assert now[path] == expected, path


@pytest.mark.parametrize("kind", ["constraint", "train"])
def test_what_format_4_stored_opens_whole(kind):
    """Nor are these. To keep the train's small, only 100 of its posterior samples were saved."""
    folder = FORMAT_1.with_name("format-4") / kind
    found = combdash.read_results(folder)
    assert_as_stored(found, folder)
    assert not found.settings.adaptive_samples
    then = leaves(summary_in(folder))
    assert ("/reflectivity/limit" in then) == (kind == "constraint")
    assert ("/durations/0/best_train/shape/wall_model/name" in then) == (kind == "train")


@pytest.mark.parametrize("kind", ["background", "population"])
def test_what_format_5_stored_opens_whole(kind):
    """Nor are these. Their backgrounds stopped early, and the events have some of their grids."""
    folder = FORMAT_1.with_name("format-5") / kind
    found = combdash.read_results(folder)
    assert found.settings.adaptive_samples
    now = found.to_json()
    then = summary_in(folder)
    if kind == "background":
        assert_as_stored(found, folder)
        assert now["durations"][0]["stopped"] == "enough_louder"
    else:  # which is combined afresh, in single precision
        for key in ("p_value", "samples", "stopped", "injections"):
            assert [row[key] for row in now["events"]] == [row[key] for row in then["events"]]
        assert now["combined"]["p_value"] == pytest.approx(then["combined"]["p_value"], abs=1e-3)
        assert leaves(now["combined"]["limits"]) == pytest.approx(
            leaves(then["combined"]["limits"])
        )


def test_sensitivity_reads_back(tmp_path):
    settings = combdash.Settings(duration=4, samples=3, snr=5, snrs=[6])
    found = combdash.run_sensitivity(settings, out=tmp_path, workers=1)
    assert combdash.read_results(tmp_path).to_json() == found.to_json()
    assert '"kept"' not in (tmp_path / "record.json").read_text("utf-8")


def test_a_folder_is_never_unpickled_and_damage_is_named(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "results")
    pickled = io.BytesIO()
    np.savez(pickled, anything=np.array([{}], dtype=object))
    (folder / "arrays.npz").write_bytes(pickled.getvalue())
    with pytest.raises(InputError, match="allow_pickle"):
        combdash.read_results(folder)
    (folder / "record.json").write_text('{"format": 99}')
    with pytest.raises(InputError, match="newer combdash"):
        combdash.read_results(folder)
    with pytest.raises(InputError, match="not a finished result folder"):
        combdash.read_results(tmp_path)


@pytest.mark.slow
def test_a_train_reads_back_with_its_checks_and_report(tmp_path):
    echo = {"inject": "A", "snr": 25, "prior_spacing": (3, 3.7), "echo_mass": 69}
    settings = combdash.Settings(preset="train", duration=4, samples=19, tolerance=0.3, **echo)
    found = combdash.run_background(settings, out=tmp_path, workers=1)
    entry = found.to_json()
    assert entry["carried_by"] == "train"
    assert "The train carries more of the evidence" in entry["sentence"]
    assert [check["passed"] for check in entry["checks"]] == [True] * 7
    assert combdash.read_results(tmp_path).outcomes[0].to_json() == entry
    # The refined posterior outlives the background, and its truths are the cavity's.
    assert found.injected["spacing"] == pytest.approx(1 / 0.3)
    for name in ("spacing", "arrival", "reflectivity", "mass", "snr"):
        median, low, high = found.posterior[name]
        assert abs(median - found.injected[name]) < 2 * (high - low)
    assert "First arrival" in (tmp_path / "report.html").read_text("utf-8")
