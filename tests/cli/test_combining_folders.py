"""Result folders: combined, zipped, reused and damaged. All their data are simulated."""

import io
import json
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import combdash
from combdash import api
from combdash.errors import InputError
from tests.damage import damaged_bytes, is_one_line

STORED = Path(__file__).parents[1] / "analysis"
QUICK = {"noise": "gaussian", "samples": 4, "draws": 4, "delays": 20, "tolerance": 0.2}


@pytest.fixture(scope="module")
def two_seeds(tmp_path_factory):
    """A folder that holds the result folders 1 and 2."""
    parent = tmp_path_factory.mktemp("seeds")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COMBDASH_CACHE", str(tmp_path_factory.mktemp("cache")))
        for seed in (1, 2):
            settings = combdash.Settings(**QUICK, simulated_events=1, seed=seed)
            combdash.run_population(settings, workers=1, out=parent / str(seed))
    return parent


def zipped(members):
    """The bytes of a zip that holds these contents, by their names."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def test_two_seeds_count_twice_from_folders_a_zip_or_the_recipe(run, two_seeds, tmp_path):
    folders = [two_seeds / "1", two_seeds / "2"]
    both = run("population", "--combine", *folders, folders[0], "--out", tmp_path / "both")
    alone = [combdash.read_results(folder).events[0].ln_bayes_factor for folder in folders]
    assert [event["ln_bayes_factor"] for event in both["events"]] == alone
    assert [event["event"] for event in both["events"]] == ["Simulated 1", "Simulated 1 (2)"]
    assert both["simulated"]
    archive = shutil.make_archive(tmp_path / "two", "zip", two_seeds)
    for words in (["--combine", archive], [tmp_path / "both/recipe.toml"]):
        again = run("population", *words, "--out", tmp_path / "again")
        assert (again["events"], again["combined"]) == (both["events"], both["combined"])
        assert "no effect" not in " ".join(again["notices"])
    idle = combdash.run_population(combdash.Settings(samples=99), combine=folders)
    assert idle.notices[-1].endswith("no effect: samples.")


def test_a_limit_needs_enough_injections(two_seeds):
    found = combdash.read_results(two_seeds / "1")
    assert found.limits == []
    assert "each event needs 40 (--draws)" in found.to_json()["sentence"]
    (event,) = found.events
    enough = replace(event, injections=np.repeat(event.injections, 5, axis=0))
    assert len(replace(found, entries=(enough,)).limits) == 4


@pytest.mark.slow
def test_a_reused_folder_holds_only_the_new_results_figures(two_seeds, tmp_path):
    def figures():
        return {path.name for path in (tmp_path / "figures").iterdir()}

    found = combdash.read_results(two_seeds / "1")
    api.save(found, tmp_path)
    (tmp_path / "figures").mkdir()
    for name in ("limits-A.pdf", "limits-A.csv", "T4-corner.png", "mine.svg", "mine.csv"):
        (tmp_path / "figures" / name).touch()
    api.save(replace(found, settings=found.settings.replace(figures="svg")), tmp_path)
    assert figures() == {
        f"{name}.{kind}" for name in ("mine", *found.figures()) for kind in ("svg", "csv")
    }
    api.save(found, tmp_path)
    assert figures() == {"mine.svg", "mine.csv"}


def test_damage_is_refused_in_one_line(refusal, two_seeds, tmp_path):
    record = (two_seeds / "1/record.json").read_text("utf-8")
    whole = zipped({"record.json": record})
    search = {"record.json": (STORED / "format-1/record.json").read_bytes()}
    cases = {
        "it is damaged": whole[:45] + b"\xff" * 40 + whole[85:],
        "not a zip": whole[:-30],
        "changed or damaged": zipped({"record.json": record.replace('"seed": 1', '"seed": 7')}),
        "record.json is missing": zipped({"a/record.json": record, "b/summary.json": "{}"}),
        "arrays.npz is missing": zipped(search),
        "b is no population": zipped(
            {"a/record.json": record, "b/record.json": search["record.json"]}
        ),
    }
    path = tmp_path / "results.zip"
    for cause, content in cases.items():
        path.write_bytes(content)
        assert cause in refusal("population", "--combine", path, "--out", tmp_path / "out")
    path.write_bytes(zipped({"record.json": json.dumps(json.loads(record), indent=2)}))
    assert len(combdash.read_results(path).events) == 1


@pytest.mark.parametrize("kind", ["new", "format-4/constraint", "format-2/population", "format-1"])
def test_a_damaged_folder_or_zip_opens_whole_or_gives_one_line(two_seeds, tmp_path, kind):
    source = two_seeds / "1" if kind == "new" else STORED / kind
    names = [name for name in ("record.json", "arrays.npz") if (source / name).exists()]
    members = {name: (source / name).read_bytes() for name in names}
    archive = zipped(members)
    sound = combdash.read_results(source).to_json()
    rng = np.random.default_rng(0)
    has_digest = "digest" in json.loads(members["record.json"])
    refused = 0
    for trial in range(40):
        name = rng.choice(names)
        if trial % 2:
            path = tmp_path / f"{trial}.zip"
            path.write_bytes(damaged_bytes(archive, rng))
        else:
            path = tmp_path / str(trial)
            path.mkdir()
            changed = {**members, name: damaged_bytes(members[name], rng, b'0123456789-e",')}
            for member, content in changed.items():
                (path / member).write_bytes(content)
        try:
            found = combdash.read_results(path).to_json()
        except InputError as error:
            assert is_one_line(error)
            refused += 1
        else:
            # Only an older record, out of a zip, has nothing to show a changed digit by.
            assert found == sound or (not has_digest and path.is_dir() and name == "record.json")
    assert refused >= 20
