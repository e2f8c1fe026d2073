"""The page on real strain: events by name, glitches, checks and limits."""

import re

import pytest

from tests.browser import expect, link, serving
from tests.data.gwosc_stand_in import gwosc_stand_in
from tests.real import files_of

pytestmark = pytest.mark.slow

# It ends once the browser has told the page what is now in view.
_SCROLL_TO = """element => new Promise(done => {
  element.scrollIntoView();
  new IntersectionObserver(() => setTimeout(done)).observe(element);
})"""


def test_an_event_is_picked_fetched_through_faults_and_searched_in_three_detectors(
    visit, shared, catalog, tmp_path
):
    events = {"GW200311_115853-v1": files_of(shared, "GW200311_115853")}
    with gwosc_stand_in(events=events, table=catalog) as gwosc:
        gwosc.file_faults.extend(["cut", 500])
        with serving(env={"GWOSC_SERVER_URL": gwosc.url, "COMBDASH_CACHE": str(tmp_path)}) as app:
            page = visit(link(source="gwosc", engine="importance", tolerance=0.3), app.url)
            page.press("Choose an event…")
            page.press("Fetch all events from GWOSC")
            page.sees(re.compile(r"\d\d+ events, from GWOSC"))
            page.locator(".event-search input").press_sequentially("200311_11")
            expect(page.locator(".events .tabulator-row")).to_have_count(1)
            page.locator(".events").get_by_text("GW200311_115853").click()
            page.sees("GW200311_115853 · H1+L1")
            page.type("detectors", "H1 L1 V1")
            page.sees("GW200311_115853 · H1+L1+V1")
            assert not gwosc.file_faults
            page.tab("Data")
            page.sees("The merger, by matched filter")
            assert max(page.column("merger fit")) > 1
            page.tab("Search")
            page.press("Search")
            page.sees("Gaussian noise samples are louder")
            page.context.close()


def test_gates_are_shown_moved_removed_and_added(visit, shared):
    strain = [path.name for path in files_of(shared, "GW170814") if "V1" not in path.name[:4]]
    event = {"event_time": 1186741861.5, "mass": 60, "spin": 0.72, "time_lag": 8}
    page = visit(link(strain=strain, **event, start=1186741852.5, duration=6))
    page.tab("Data")
    page.position("strain", 1.5, 4)  # it comes from a job of its own, and pushes the table down
    rows = page.locator(".gates .tabulator-row")
    expect(rows).to_have_text([re.compile(r"L1\s*3\.\d.*glitch", re.S)])
    expect(page.locator(".moment option")).to_have_count(2)
    # An edit must last although the table is only now coming into view.
    page.get_by_text("The files", exact=True).evaluate(_SCROLL_TO)
    expect(rows).not_to_be_in_viewport()
    end = rows.locator(".tabulator-cell").nth(2)
    end.evaluate("cell => cell.focus()")
    end.evaluate(_SCROLL_TO)
    page.keyboard.press("Control+a")
    page.keyboard.type("4")
    page.keyboard.press("Enter")
    expect(rows).to_have_text([re.compile(r"L1\s*4\.0.*added")])
    rows.get_by_text("Remove").click()
    expect(page.locator(".gates")).to_be_hidden()
    page.mouse.dblclick(*page.position("strain", 1.5, 4))
    expect(rows).to_have_text([re.compile("added")])
    page.press("Undo my changes")
    expect(rows).to_have_text([re.compile("glitch")])
    # What follows the Q-transform must leave it its 230 pixels, however long the tab is.
    page.sees("Q-transform around")
    menu = page.locator(".moment").bounding_box()
    assert page.get_by_text("The files", exact=True).bounding_box()["y"] > menu["y"] + 230


def test_a_loud_result_is_checked_and_limits_are_set(visit):
    quick = {"duration": 5, "engine": "importance", "tolerance": 0.2, "samples": 20, "draws": 12}
    page = visit(link(inject="A", snr=25, **quick))
    page.tab("Search")
    page.press("Search")
    page.sees("It passes all 7 checks")
    page.sees("Absent before the merger")
    page = visit(link(**quick))
    page.tab("Significance")
    page.press("Set limits")
    page.sees(re.compile(r"At 90% confidence.*model A with a wall .* has network SNR below"))


def test_a_share_link_keeps_a_proxys_prefix(visit, server):
    page = visit(url=server.proxied_url)
    page.press("Share")
    expected = re.compile(f"^{server.proxied_url}\\?settings=")
    expect(page.locator(".link input")).to_have_value(expected)
