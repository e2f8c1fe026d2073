import csv
from dataclasses import replace

import pytest

from combdash.data.events.lookup import find_event
from combdash.data.events.presets import EVENTS
from combdash.errors import InputError
from combdash.search.comb import Model
from combdash.search.event_priors import default_ranges, default_scan, default_threshold


def test_presets_restate_the_catalogue(shared):
    with (shared / "data/catalog/GWTC-1_remnants.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["name"] != "GW170817"]
    assert len(rows) == 10
    for row in rows:
        event = EVENTS[row["name"]]
        assert event.gps == float(row["GPS"])
        for remnant, side in (
            (event.lightest, "_lower"),
            (event.remnant, ""),
            (event.heaviest, "_upper"),
        ):
            mass, z, spin = (
                float(row[key]) + (float(row[key + side]) if side else 0)
                for key in ("final_mass_source", "redshift", "a_final")
            )
            assert (remnant.mass, remnant.spin) == pytest.approx((mass * (1 + z), spin))


@pytest.mark.parametrize(
    ("name", "spacings"), [("GW150914", (2.99, 7.51)), ("GW151012", (3.45, 14.19))]
)
def test_the_formulas_give_the_papers_table(name, spacings):
    event = EVENTS[name]
    bare = replace(event, printed_priors={}, printed_scan=())
    ranges = default_ranges(bare, "2021", Model(), 10)
    assert (ranges["spacing"].low, ranges["spacing"].high) == pytest.approx(spacings, abs=0.01)
    for edge in ("f_min", "f_max"):
        assert (ranges[edge].low, ranges[edge].high) == pytest.approx(
            event.printed_priors[edge], rel=0.015
        )
    assert default_scan(bare, "2021") == pytest.approx(default_scan(event, "2021"), rel=0.02)


def test_thresholds():
    assert default_threshold(EVENTS["GW151012"], "2021", 40.6) == 5.5
    assert [default_threshold(EVENTS["GW170104"], "2021", duration) for duration in (39, 41)] == [
        5,
        6,
    ]


def test_names():
    assert find_event(" gw250114_082203").name == "GW250114"
    with pytest.raises(InputError, match="Did you mean GW150914"):
        find_event("GW150941")
