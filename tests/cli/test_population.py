"""Many events from the command line: chosen, skipped, resumed, added to and combined."""

import csv
import json
import shutil
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

import combdash
from combdash.analysis.population.members import members_of
from combdash.progress import SILENT
from combdash.settings.model import Snapshot
from combdash.significance.by_spacing import SPACING_BINS
from tests.data.gwosc_stand_in import gwosc_stand_in
from tests.real import files_of

QUICK = ["--noise", "gaussian", "--samples", "8", "--draws", "8", "--delays", "30"]
QUICK += ["--tolerance", "0.1"]
SIMULATED = ["population", *QUICK, "--simulated-events"]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """Three simulated events that were searched in one go, and their result folder."""
    settings = combdash.Settings(
        noise="gaussian", samples=8, draws=8, delays=30, tolerance=0.1, simulated_events=3
    )
    folder = tmp_path_factory.mktemp("whole")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COMBDASH_CACHE", str(tmp_path_factory.mktemp("cache")))
        return combdash.run_population(settings, workers=1, out=folder), folder


def numbers(found):
    return json.loads(json.dumps({key: found[key] for key in ("events", "combined")}))


def test_the_folder_holds_it_all_and_says_that_it_is_simulated(unbroken):
    found, folder = unbroken
    assert combdash.read_results(folder).to_json() == found.to_json()
    with (folder / "events.csv").open(encoding="utf-8-sig") as table:
        p_values = [float(row["p_value"]) for row in csv.DictReader(table)]
    assert p_values == [event.p_value for event in found.events]
    assert "Simulated, no injection" in (folder / "report.html").read_text("utf-8")
    assert set(found.figures()) == {"evidence", "p-values", "background"}


@pytest.mark.parametrize(
    ("etas", "said"),
    [
        ((1.4, 1.4, 1.4), "If they are echoes"),
        ((1.27, 1.4, 1.54), "do not show whether they share"),
        ((1.05, 1.4, 1.9), "do not agree on η"),
    ],
)
def test_loud_events_are_given_one_eta_only_if_they_share_it(unbroken, etas, said):
    def loud(event, eta):
        edges = np.geomspace(*event.spacings, SPACING_BINS + 1)
        shares, _ = np.histogram([event.description.remnant.spacing_scale / eta], edges)
        searches = event.searches.copy()
        searches[0] = 8, *shares
        return replace(event, searches=searches)

    quiet, _ = unbroken
    found = replace(quiet, entries=tuple(map(loud, quiet.events, etas)))
    assert found.sentence.startswith("Uncommon in noise")
    assert said in found.sentence
    assert found.combination.eta.low < 1.4 < found.combination.eta.high


def test_a_folder_resumes_without_the_cache(run, unbroken, tmp_path, prepared):
    whole, folder = unbroken
    shutil.copytree(folder / "journal", tmp_path / "journal")
    for record in tmp_path.glob("journal/event-*.json"):
        if json.loads(record.read_bytes())["name"] == "Simulated 3":
            record.write_text("{")
    found = run(*SIMULATED, 3, "--workers", 1, "--out", tmp_path)
    assert numbers(found) == numbers(whole.to_json())
    assert prepared == ["Simulated 3"]


@pytest.mark.slow
def test_a_killed_run_resumes_on_a_cluster_with_the_same_numbers(run, unbroken, tmp_path):
    from distributed import LocalCluster

    words = [*SIMULATED, "3", "--out", str(tmp_path)]
    with subprocess.Popen([sys.executable, "-m", "combdash", *words, "--workers", "1"]) as process:
        while len(list(tmp_path.glob("journal/*.jsonl"))) < 3:
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    assert 1 <= len(list(tmp_path.glob("journal/event-*.json"))) < 3
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp", "processes": False}
    with LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        found = run(*words, "--scheduler", cluster.scheduler_address)
    assert numbers(found) == numbers(unbroken[0].to_json())


@pytest.mark.slow
def test_real_events_from_a_folder_and_gwosc_combine_and_bad_ones_stop_nothing(
    run, refusal, shared, catalog, tmp_path, monkeypatch
):
    for name in ("GW170104", "GW170823", "GW191222_033537"):
        shutil.copytree(
            shared / "data/events" / name, tmp_path / "data" / name, copy_function=shutil.copyfile
        )
    damaged = next((tmp_path / "data/GW170823").iterdir())
    damaged.write_bytes(damaged.read_bytes()[:5000])
    common = ["population", *QUICK, "--catalog", catalog, "--workers", 1]
    names = ["GW170104", "GW170823", "GW190412", "GW191222_033537", "=GW99"]
    slides = ["--noise", "slides", "--delays", 50]
    here = [*common, "--data", tmp_path / "data", "--events", *names, *slides]
    events = {event["event"]: event for event in run(*here, "--out", tmp_path / "a")["events"]}
    assert events["GW170104"]["noise"] == "slides"
    assert damaged.name in events["GW170823"]["skipped"]
    assert "No file holds its merger" in events["GW190412"]["skipped"]
    assert "time slides" in events["GW191222_033537"]["skipped"]
    assert "'=GW99" in (tmp_path / "a/events.csv").read_text("utf-8-sig")

    published = {"GW200311_115853-v1": files_of(shared, "GW200311_115853")}
    with gwosc_stand_in(events=published) as gwosc:
        monkeypatch.setenv("GWOSC_SERVER_URL", gwosc.url)
        there = [*common, "--events", "GW200311_115853", *slides]
        (fetched,) = run(*there, "--gaussian-fallback", "--out", tmp_path / "b")["events"]
    assert (fetched["fell_back"], fetched["noise"]) == (True, "gaussian")

    folders = [tmp_path / name for name in ("a", "b", "a")]
    both = run("population", "--combine", *folders, "--out", tmp_path / "c")
    assert both["combined"]["events"] == 2
    assert "The background of GW200311_115853 is simulated" in both["sentence"]
    assert "preset is later in one" in refusal(
        *there, "--preset", "later", "--combine", tmp_path / "a", "--out", tmp_path / "d"
    )


def test_filters_leave_out_what_may_be_no_black_hole(catalog):
    settings = Snapshot({"catalog": catalog, "min_snr": 24.5, "run": "o2 o3"})
    members, notices = members_of(settings, SILENT)
    assert any("GW170817" in notice and "neutron star" in notice for notice in notices)
    names = {member.name for member in members}
    assert "GW200129_065458" in names
    assert not {"GW170817", "GW150914"} & names
    members, _ = members_of(settings.replace(neutron_stars=True), SILENT)
    assert "GW170817" in {member.name for member in members}


@pytest.mark.slow
def test_echoes_too_faint_for_any_event_are_found_together_at_their_depth(run, tmp_path):
    flags = ["--snr", 12, "--echo-eta", 1.6, "--samples", 19, "--delays", 60, "--workers", 1]
    found = run(*SIMULATED, 8, *flags, "--out", tmp_path)["combined"]
    assert found["p_value"] < 0.01 < 0.3 < found["loudest"]["corrected_p_value"]
    assert found["eta"]["median"] == pytest.approx(1.6, rel=0.08)
    assert found["limits"] == []


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--prior-spacing", "3 to 8"], "a setting for one event"),
        (["--data", "nowhere"], "does not exist"),
        (["--source", "gwosc"], "Choose events"),
        (["--combine", "."], "not a finished result folder"),
    ],
)
def test_bad_input_names_its_cause(refusal, tmp_path, words, cause):
    assert cause in refusal("population", *words, "--out", tmp_path)
