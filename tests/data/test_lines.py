import pytest

from combdash.data import limits
from combdash.data.lines.files import read_lines
from combdash.data.lines.known import O1_LINES, Line, mains_lines
from tests.data.samples import refusal


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, name="lines.txt"):
        (tmp_path / name).write_bytes(text.encode())
        return read_lines(tmp_path / name)

    return write_and_read


def test_mains_harmonics_widen_up_to_2_khz():
    assert mains_lines("L1")[2] == Line(180, 0.18, "Power mains", "L1")
    assert [mains_lines(name)[-1].frequency for name in ("H1", "V1")] == [1980, 2000]


@pytest.mark.parametrize(("detector", "count"), [("H1", 746), ("L1", 1429)])
def test_built_in_list_restates_ligos_known_lines(shared, detector, count):
    listed = read_lines(shared / f"data/lines/O1LinesToBeCleaned_{detector}_v1.txt")
    assert len(listed) == count
    assert {line.detector for line in listed} == {detector}
    known = {
        (line.frequency, max(line.half_width, 0.03))
        for line in listed
        if 50 < line.frequency < 1100 and line.origin.startswith(("Calibration", "Beam", "Quad"))
    }
    built_in = [
        line
        for line in O1_LINES
        if line.detector == detector and line.origin[:3] not in ("OMC", "Pow")
    ]
    assert {(line.frequency, line.half_width) for line in built_in} == known


def test_o3_notch_list(shared):
    path = shared / "data/lines/Official_O3_HL_notchlist.txt"
    lines = read_lines(path)
    assert len(lines) == len(path.read_text().splitlines())
    assert lines[0] == Line(12.4375, 0.015624, "Pulsar injection")
    assert any(line.origin.startswith("Unknown comb; probably digital;") for line in lines)


SEVEN = """% Lines of L1
331.3\t\t0\t0.0\t1\t1\t0.1\t0.3\t% Calibration, 2nd
10 1 0.5 0 1 0.01 0.01
60.0 2 0.0 2 3 0.06 0.06 % Mains
"""


@pytest.mark.parametrize(
    "text", [SEVEN, SEVEN.replace(".", ","), SEVEN.replace("\t\t", " ").replace("\t%", "%")]
)
def test_seven_columns(read, text):
    assert read(text, "H1.txt") == (
        Line(331.4, 0.2, "Calibration, 2nd", "L1"),
        Line(0.5, 0.01, "", "L1"),
        Line(10.5, 0.01, "", "L1"),
        Line(120, 0.12, "Mains", "L1"),
        Line(180, 0.18, "Mains", "L1"),
    )


def test_seven_columns_take_the_detector_from_the_name(read):
    assert read("60 0 0 1 1 1 1", "O2_H1_v1.txt")[0].detector == "H1"
    assert read("60 0 0 1 1 1 1")[0].detector is None


@pytest.mark.parametrize(
    "text",
    [
        "60 Power mains\n331.9\n",
        "My lines\n\n60, Power mains\n331.9,\n",
        "60\t# Power mains\n331,9\n",
        "60 Hz Power mains\n331.9 Hz\n",
        "60,0 Power mains\n331,9\n",
        '60;"Power mains";\n331,9;;\n',
        "Label;FREQUENCY (Hz)\nPower mains;60\n;331,9\n",
        "fmin,fmax,label\n59.97,60.03,Power mains\n331.87,331.93\n",
        "F_max\tF_min\tLabel\n60,03\t59,97\tPower mains\n331,93\t331,87\t\n",
        "59.97 , 60.03 , Power mains   \n331.87,331.93\n",
    ],
)
def test_plain_and_notch_lists_in_many_spellings(read, text):
    assert read(text) == (Line(60, origin="Power mains"), Line(331.9))


def test_named_columns_read_back(read):
    header = "detector,frequency,peak,half_width,origin,notched\n"
    text = header + ',60.0,7.1,0.06,"Mains, #1; 5%",True\nl1,331.3,2,,,False\n'
    assert read(text) == (Line(60, 0.06, "Mains, #1; 5%"), Line(331.3, detector="L1"))
    assert read(header) == ()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("59,61\n", "could be 59.61 Hz or the band"),
        ("1,083\n60\n", "could be 1083 or 1.083"),
        ("60, 0.06\n", "line 1: 60 to 0.06 Hz is not a band"),
        ("60,120,180\n", "begins with 3 numbers"),
        ("60,mains\n331,9,calibration\n", "line 2: the row begins with 2 numbers"),
        ("60\nsixty\n", "line 2: the row begins with 0 numbers"),
        ("6O mains\n120\n", "line 1"),
        ("60\n-5\n", "line 2: -5 ± 0.03 Hz is not a line"),
        ("60\nnan\n", "is not a line"),
        ("frequency,half_width\n60,-1\n", "is not a line"),
        ("frequency,half_width\n60,5,0,1\n", "more cells than the header"),
        ("frequency,origin\n331,9,calibration\n", "decimal comma"),
        ("frequency,width\n60,1\n", "full or half"),
        ("frequency,half_widht\n60,1\n", "Did you mean halfwidth"),
        ("about 59.9,60.1\n119.9,120.1\n", "line 1: the row holds numbers but begins with text"),
        ("frequency\nabout 60\n120\n", "line 2"),
        ("#DIV/0!\n120\n", "line 1"),
        ("frequency,half_width\n60,#N/A\n", "found '#N/A'"),
        ("1.5 kHz\n", "values in kHz"),
        ("frequency,detector\n60,X9\n", "'X9' is not a detector"),
        ("Frequency (kHz)\n1.5\n", "values in kHz"),
        ("60 3 0 1 1 0 0\n", "a type (0, 1 or 2)"),
        ("60 1 0 5 1 0 0\n", "first and last"),
        ("# nothing yet\n", "no rows of numbers"),
    ],
)
def test_doubtful_lists_are_refused(read, text, words):
    assert words in refusal(read, text)


def test_limits(read):
    assert len(read(f"1 1 0 1 {limits.MAX_LINES} 0 0")) == limits.MAX_LINES
    assert "limit of 20,000 lines" in refusal(read, "1 1 0 1 1e15 0 0")
    assert "limit of 20,000 lines" in refusal(read, "60\n" * (limits.MAX_LINES + 1))
    assert "limit of 2 MB" in refusal(read, "60\n" * 10**6)
