from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from combdash.errors import InputError
from combdash.significance.slides import further_slides, plan_slides


@dataclass
class Coverage:
    spans: dict

    @property
    def detectors(self):
        return tuple(self.spans)

    def good_spans(self, detector):
        return self.spans[detector]


def both(*spans):
    return Coverage({"H1": spans, "L1": spans})


def test_the_papers_layout():
    slides = plan_slides(both((0, 4096)), 3000, 66.3, 500, 250)
    assert slides.starts == pytest.approx(2750 - 66.3 * np.arange(1, 26))
    pairs = {slides.pair(index) for index in range(500)}
    assert len(pairs) == slides.samples == 500
    assert all(first != second for first, second in pairs)
    assert slides.notices == ()


@given(
    st.lists(st.tuples(st.sampled_from(["H1", "L1"]), st.floats(0, 1900)), max_size=8),
    st.floats(4, 30),
)
def test_stretches_and_their_padding_avoid_every_bad_time(faults, duration):
    spans = {}
    for name in ("H1", "L1"):
        times = sorted(time for detector, time in faults if detector == name)
        spans[name] = list(zip([0] + [time + 3 for time in times], [*times, 2100], strict=True))
    starts = np.array(plan_slides(Coverage(spans), 2000, duration, 500, 250).starts)
    assert len(starts) == 25
    assert np.all(-np.diff(starts) > duration - 1e-6)
    for _, time in faults:
        assert np.all((starts - 2 >= time + 3 - 1e-3) | (starts + duration + 2 <= time + 1e-3))


def test_short_data_narrow_the_guard_and_say_what_that_costs():
    slides = plan_slides(both((0, 128)), 64, 13.2, 500, 250)
    assert (len(slides.starts), slides.samples) == (3, 6)
    assert "not 250 s" in slides.notices[0]
    assert "smallest possible p-value is 0.14" in slides.notices[1]
    with pytest.raises(InputError, match="--noise gaussian"):
        plan_slides(both((0, 32)), 16, 13.2, 500, 250)


def test_one_detector_has_one_sample_for_each_stretch():
    slides = plan_slides(Coverage({"L1": [(0, 1000)]}), 1000, 10, 40, 250)
    assert [slides.pair(index) for index in range(slides.samples)] == [
        (index,) for index in range(40)
    ]


@pytest.mark.parametrize("detectors", [("H1", "L1"), ("H1", "L1", "V1")])
def test_further_slides_keep_the_first_ones_and_repeat_no_pair(detectors):
    source = Coverage({name: [(0, 4096)] for name in detectors})
    usual = plan_slides(source, 3000, 10, 500, 250)
    further = further_slides(usual, source, 10, 3199)
    assert further.starts == pytest.approx(2750 - 10 * np.arange(1, 59))
    slides = [further.pair(index) for index in range(further.samples)]
    assert slides[:500] == [usual.pair(index) for index in range(500)]
    assert len({slide[:2] for slide in slides}) == 3199
    assert all(len(set(slide)) == len(detectors) and max(slide) < 58 for slide in slides)
    for stretches in np.transpose(slides[:24]):
        assert len(set(stretches)) == 24  # a first round shares no data
