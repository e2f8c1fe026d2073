"""The page, driven in Chromium as its users would."""

import re
import sys
import time
from pathlib import Path

import pytest

import combdash
from combdash.data.readers.files import write_strain
from combdash.data.simulation import SimulatedSource
from tests.browser import expect, link, serving
from tests.data.gwosc_stand_in import gwosc_stand_in

pytestmark = pytest.mark.slow

REAL = {
    "event": "GW150914",
    "strain": [f"{site}-{site}1_LOSC_4_V2-1126259446-32.hdf5" for site in "HL"],
}


def ln_b(page):
    summary = page.locator(".search-summary b", has_text="ln B = ")
    return float(re.search(r"ln B = (\S+)", summary.inner_text())[1])


def test_the_comb_moves_snaps_and_is_found_and_the_zoom_stays(visit):
    page = visit()
    page.sees("Simulated + injected model A echo")
    before, pulse = page.column("comb"), page.column("pulse")
    page.type("comb_spacing", 5)
    page.wait_for_change("comb", before)
    page.wait_for_change("pulse", pulse)
    assert max(page.column("pulse")) < 7 < max(pulse)
    page.sees("0.2000 s")
    # The sidebar is told in a message of its own, which may come after the plots'.
    holding_the_mid_band_tooth = (50 + 0.447) * 3.3369 / 5 % 1
    shift = page.locator(".setting-comb_shift input")
    expect(shift).to_have_value(f"{holding_the_mid_band_tooth:.6f}")

    page.column("evidence")
    page.mouse.click(*page.position("evidence", 6.66, 10))
    page.sees(re.compile(r"0\.(149|150)\d s"))
    page.press("Find best comb")
    page.sees("Best comb placed")
    page.sees(re.compile(r"0\.299\d s"))

    whole = page.column("data", "x")
    assert whole[-1] - whole[0] > 150
    page.mouse.move(*page.position("data", 195, 3))
    page.mouse.wheel(0, -1500)
    page.wait_for_function("(x => x.at(-1) - x[0] < 150)(named('data')[0].data.x)")
    zoomed, heights = page.column("data", "x"), page.column("data")
    page.type("seed", 1)
    page.wait_for_change("data", heights)
    assert page.column("data", "x")[0] == pytest.approx(zoomed[0], abs=1)


def test_a_search_of_the_real_files_and_a_cancelled_one(visit, shared, tmp_path):
    page = visit()
    page.choose_files("H-H1_LOSC_4_V2-1126259446-32.hdf5", "L-L1_LOSC_4_V2-1126259446-32.hdf5")
    page.sees("GW150914 · H1+L1 · T 13.2 s")
    page.sees("Real data, no injection")
    expect(page.locator(".setting-duration input")).to_have_value("")
    page.tab("Search")
    page.press("Search")
    page.sees("of 200 Gaussian noise samples are louder")
    page.sees("Limits on a uniform comb")
    page.sees("3 runs scatter by")
    page.sees("after a first look of -3.")
    page.sees("the posterior is the prior")
    page.sees("Wall depth η")
    assert ln_b(page) == pytest.approx(-3.35, abs=0.3)
    page.press("Show all parameters below")
    page.wait_for_function("named('corner').some(one => one.children.length >= 21)")
    expect(page.locator(".figure-corner").locator("visible=true")).to_have_count(2)
    assert max(one.bounding_box()["height"] for one in page.locator(".figure-corner").all()) > 900
    assert len(page.column("outliers")) == 8
    report = visit(url=page.download("Report (HTML)", tmp_path).as_uri())
    report.sees("Echo search: GW150914")
    assert max(report.column("data")) > 3

    page.press("Show all parameters below")
    page.locator("aside").get_by_text("Engine", exact=True).click()
    page.type("runs", 20)
    page.sees("Out of date")
    page.press("Search")
    page.sees(re.compile("^First look"))
    page.press("Cancel")
    page.sees("Cancelled.")
    assert ln_b(page) == pytest.approx(-3.35, abs=0.3)  # the first look stays


def test_two_pages_at_once_each_get_their_own_answer(visit, shared):
    loud = {"inject": "comb", "snr": 22, "runs": 1, "live_points": 300, "duration": 5}
    pages = [visit(link(**REAL, runs=1, tolerance=0.3)), visit(link(**loud, tolerance=0.3))]
    for page in pages:
        page.tab("Search")
    for page in pages:
        page.press("Search")
    expected = combdash.run_search(combdash.Settings(**loud)).ln_bayes_factor
    for page in pages:
        page.sees("after a first look")
    assert ln_b(pages[0]) == pytest.approx(-3.35, abs=0.3)
    assert ln_b(pages[1]) == pytest.approx(expected, abs=0.006)


def test_dragging_the_threshold_changes_a_lines_state(visit, shared, tmp_path):
    page = visit(link(**REAL))
    page.tab("Notch")
    row = page.locator(".listed-lines .tabulator-row", has_text="L1 196.1")
    expect(row).to_contain_text("notched")
    page.mouse.move(*page.position("threshold", 150, 5))
    page.mouse.down()
    page.mouse.move(*page.position("threshold", 150, 7), steps=8)
    page.mouse.up()
    expect(row).to_contain_text("kept")
    row.get_by_text("auto").click()
    expect(row).to_contain_text(re.compile("notched.*always", re.S))
    page.type("threshold", 5)
    page.sees("can remove a signal")
    page.locator(".unlisted-peaks").get_by_text("Add").click()
    expect(page.locator(".listed-lines .tabulator-row", has_text="L1 229.69")).to_contain_text(
        "notched"
    )
    assert "L1,Added" in page.download("Lines (CSV)", tmp_path).read_text()
    assert "H1_psd" in page.download("Spectrum (CSV)", tmp_path).read_text()
    page.press("ASD")
    assert min(page.column("psd")) == pytest.approx(0.7, abs=0.2)
    page.press("Compare backgrounds")
    page.sees("Too little data for time slides")


def test_an_idle_page_asks_for_no_frames_and_an_upload_box_still_finishes(visit, tmp_path):
    page = visit()
    page.column("comb")
    frames_in_a_second = """async () => {
      const ask = window.requestAnimationFrame;
      let asked = 0;
      window.requestAnimationFrame = paint => (asked++, ask(paint));
      await new Promise(done => setTimeout(done, 1000));
      window.requestAnimationFrame = ask;
      return asked;
    }"""
    assert any(page.evaluate(frames_in_a_second) == 0 for _ in range(30))
    paints_in_a_second = """async () => {
      let paints = 0;
      __framePainter.readers.push(() => paints++);
      await new Promise(done => setTimeout(done, 1000));
      return paints;
    }"""
    assert page.evaluate(paints_in_a_second) < 10  # a busy machine only makes it fewer
    (tmp_path / "lines.txt").write_text("120\n")
    page.tab("Data")
    page.upload("lines", tmp_path / "lines.txt")
    page.sees("Upload complete")


def test_uploads_belong_to_their_page_and_go_with_it(visit, server, tmp_path):
    big = tmp_path / "H1-long.hdf5"
    write_strain(big, SimulatedSource(0).read("H1", 1e9, 1e9 + 1000), simulated=True)
    assert big.stat().st_size > 30e6
    (tmp_path / "lines.txt").write_text("120 <img src=x onerror=alert(1)>\n")
    (tmp_path / "huge.txt").write_text("60\n" * 1_000_000)
    page = visit()
    page.tab("Data")
    page.upload("strain", big)
    page.sees("Simulated noise · H1 · T 13.2 s")
    page.sees("H1:SIMULATED-STRAIN")
    # The opening page's chart is still there for a moment, with slides of its own.
    slides = int((500 - 10 - 2) // 13.2)
    page.wait_for_function(f"named('slides').every(layer => layer.data.x0.length == {slides})")
    assert len(page.column("slides", "x0")) == slides
    page.upload("lines", tmp_path / "huge.txt")
    page.sees("over the limit of 2 MB")
    page.upload("lines", tmp_path / "lines.txt")
    page.tab("Notch")
    page.sees("<img src=x")

    visit(link(strain=["uploads/H1-long.hdf5"])).sees("H1-long.hdf5 is not among this page's files")
    assert list(server.folder.glob("combdash-page-*/*/H1-long.hdf5"))
    page.context.close()
    deadline = time.monotonic() + 60
    while list(server.folder.glob("combdash-page-*/*/H1-long.hdf5")):
        assert time.monotonic() < deadline
        time.sleep(0.2)


def test_an_analysis_its_outliers_and_its_folder(visit, tmp_path):
    page = visit(
        link(
            durations=[5, 7],
            samples=20,
            engine="importance",
            inject="comb",
            snr=3,
            snrs=[25],
            draws=12,
            tolerance=0.3,
        )
    )
    page.tab("Significance")
    page.press("Analyse")
    page.sees("allowing for 2 durations")
    page.sees("Result folder (zip)")  # only now is it over, and the charts stay where they are
    sentence = page.locator(".analysis-summary .sentence").last.inner_text()
    loudest = page.column("outliers", "x")[-1], page.column("outliers")[-1]
    page.mouse.click(*page.position("outliers", *loudest))
    page.sees(f"ln B = {loudest[0]:.2f}, Δf")
    archive = page.download("Result folder (zip)", tmp_path)
    page.press("Run injections")
    page.sees("simulated signals (comb, SNR 3) are detected")
    page.tab("Compare")
    expect(page.locator(".differences")).to_contain_text(re.compile(r"Duration T\s*5\s*7"))

    other = visit()
    other.press("Open")
    other.upload("open", archive)
    other.sees(sentence)
    expect(other.get_by_text("Out of date")).to_have_count(0)


def test_links_recipes_and_studies_restore_the_settings(visit, tmp_path):
    page = visit()
    page.type("duration", 9.5)
    page.sees("T 9.5 s")
    recipe = page.download("Save", tmp_path)
    assert combdash.load_recipe(recipe).duration == 9.5
    page.press("Share")
    expect(page.locator(".link input")).to_have_value(re.compile("^http"))
    visit(url=page.locator(".link input").input_value()).sees("T 9.5 s")

    other = visit("?settings=broken")
    other.sees("This link is damaged")
    other.press("Open")
    other.upload("open", recipe)
    other.sees("T 9.5 s")
    other.press("Open")
    other.get_by_label("A study from the paper").select_option(
        label="Model B at SNR 18 in white noise"
    )
    other.sees("model B echo, SNR 18")


def test_errors_name_their_cause_and_leave_the_page_usable(visit, shared):
    page = visit(link(**REAL))
    page.type("duration", 60)
    page.sees("longest duration that fits is 13.5 s")
    page.sees("No data")
    page.type("duration", 9999)
    page.sees("from 1 to 256")
    page.type("duration", 10)
    page.sees("T 10 s")
    expect(page.get_by_role("alert")).to_have_count(0)
    visit(link(strain=["../README.md"])).sees("README.md is not among this page's files")


def test_every_lesson(visit):
    def answers(page, action):
        readouts = page.locator(".lesson-readouts .readouts")
        expect(readouts).not_to_contain_text("…")
        before = readouts.inner_text()
        action()
        expect(readouts).not_to_have_text(before, use_inner_text=True)

    def nudge(page, index=0):
        return lambda: (
            page.locator(".noUi-handle").locator("visible=true").nth(index).press("PageUp")
        )

    page = visit("?lesson=3")
    page.sees("The cavity answers with")
    answers(page, lambda: page.press("Model B"))
    page.locator(".noUi-handle").locator("visible=true").last.press("End")
    page.sees("This cavity is unstable")
    for title, action in {
        "1. The leaky cavity": nudge(page, 2),
        "2. From pulses to a comb": lambda: page.locator("button.play").click(),
        "4. Finding a comb in noise": lambda: page.press("Let the search do it"),
        "5. Two detectors": nudge(page, 1),
        "6. False alarms": lambda: page.press("Lines notched"),
        "7. Keeping phases": lambda: page.press("Teeth out of step"),
    }.items():
        page.press(title)
        expect(page.locator(f".lesson-{title[0]} .katex").first).to_be_visible()
        expect(page.get_by_text("Link to this lesson")).to_have_attribute(
            "href", f"?lesson={title[0]}"
        )
        answers(page, action)
        if title[0] == "2":
            page.locator("button.pause").click()
            page.press("Listen, four times as fast")
            page.wait_for_function(
                "el => el.duration > 0.2", arg=page.locator("audio").element_handle()
            )
    page.press("4. Finding a comb in noise")
    page.sees("A comb hides in this noise")
    answers(page, nudge(page, 1))  # a lesson that is opened again still answers
    page.press("Open in Explore")
    page.sees("injected comb, SNR 22")
    page.sees(re.compile(r"0\.19[12]\d s"))


def test_panel_serve_gives_the_same_app_and_fetches_an_event(visit, gw150914_files, tmp_path):
    launch = Path(__file__).parents[2] / "launch.py"
    command = (sys.executable, "-m", "panel", "serve", str(launch), "--address", "127.0.0.1")
    (tmp_path / "data").mkdir()
    (tmp_path / "data/short.toml").write_text("duration = 6")
    with gwosc_stand_in([], events={"GW150914-v3": gw150914_files}) as gwosc:
        gwosc.file_faults.append("stall")
        environment = {"GWOSC_SERVER_URL": gwosc.url, "COMBDASH_DATA": str(tmp_path / "data")}
        with serving(command=command, env=environment) as server:
            page = visit(url=server.url + "launch")
            page.press("GWOSC")
            page.sees("Choose an event")
            page.type("event", "GW150914")
            page.sees(re.compile(r"Downloading .* H1, file 1"))
            page.press("Cancel")
            page.press("Try again")
            page.sees("GW150914 · H1+L1")
            page.press("Open")
            page.get_by_label("A recipe or results in the data folder").select_option(
                label="short.toml"
            )
            page.sees("T 6 s")
            page.context.close()
