from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from combdash.data.lines.files import read_lines
from combdash.data.readers.files import inspect_file
from combdash.data.tables.text import decode, read_number_table, read_text
from combdash.errors import InputError
from tests.data.samples import refusal

TABLE = [[0.5, -1.25, 3.0], [1500.5, 0.002, -4.0]]


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder = tmp_path_factory.mktemp("text")

    def write(text):
        (folder / "wave.csv").write_bytes(text.encode())
        return folder / "wave.csv"

    return write


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "cp1252"]
    + [f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")],
)
def test_decoding(encoding, ending):
    raw = f'name\xa0= "Résumé – 5 µs"{ending}seed = 1{ending}'.encode(encoding)
    assert decode(raw, "a") == 'name = "Résumé – 5 µs"\nseed = 1\n'


def test_what_is_not_text_or_is_too_large_is_refused(save):
    assert "a is in an unknown format" in refusal(decode, b"PK\x03\x04\x14\0\x06", "a")
    assert "cut off" in refusal(decode, "seed = 1".encode("utf-16")[:-1], "a")
    for encoding, word in [("cp1251", "линия"), ("gbk", "电源"), ("mac-roman", "très")]:
        assert "a, line 2: the text is in" in refusal(decode, f"1\n{word}".encode(encoding), "a")
    assert read_text(save("12345"), 5) == "12345"
    assert "wave.csv is over the limit" in refusal(read_text, save("123456"), 5)


@pytest.mark.parametrize(
    "text",
    [
        "0.5,-1.25,3\n1500.5,2e-3,-4",
        "  .5 \t-1.25   +3.\n\n1.5005D3\t\t0.002 -4 # last\n",
        "0,5 -1,25 3\n1500,5 0,002 -4\n",
        "0,5\t-1,25\t3\n1.500,5\t2,0E-03\t-4\n",
        "My waveform, version 2;;\n;;\n0,5;−1,25;3;\n;;\n1 500,5;0,002;−4;\n",
        '"0,5","-1,25","3"\n"1500,5","0,002","-4"\n',
        'sep=,\n0.5, -1.25, 3,\n% note\n"1,500.5", 0.002, -4,\n',
        "IMAG;Frequency [Hz];Real\n3;0.5;-1.25\n-4;1500.5;0.002\n",
        "# h_plus h_cross time\n-1.25 3 0.5\n0.002 -4 1500.5\n",
        "note,f,re,im\nchecked,0.5,-1.25,3\n,1500.5,2e-3,-4",
        "time,real,imag\ns,strain,strain\n0.5,-1.25,3\n1500.5,2e-3,-4",
    ],
)
def test_messy_tables_read_like_the_clean_one(save, text):
    assert read_number_table(save(text)).tolist() == TABLE


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,2\n3,x\n", "line 2: expected a number, but found 'x'"),
        ("1O,2\n3,4\n", "line 1: expected a number"),
        ("1,2\n#N/A,4\n", "line 2: expected a number, but found '#N/A'"),
        ("f,real,imag\n1,2,\n", "line 2: expected a number, but found an empty cell"),
        ("1,2\nend\n", "line 2"),
        ("1;;2\n", "line 1: expected a number, but found an empty cell"),
        ("1 2\n\n3 4 5\n", "line 3: 3 columns, but the rows above have 2"),
        ("1 2\n3 nan\n", "line 2: every value must be finite"),
        ("1\n2\n", "two or three columns, but found 1"),
        ("0,5,1,5\n", "two or three columns, but found 4"),
        ("time,real\n0,1,5\n", "line 2: more cells than the header"),
        ("0.5\t1,234\n", "1,234 could be 1234 or 1.234"),
        ("0,5;1.234\n", "1.234 could be 1234 or 1.234"),
        ("time,t\n1,2\n", "same meaning"),
        ("0 0.5+1j\n", "line 1: expected a number"),
        ("", "no rows of numbers"),
    ],
)
def test_doubtful_tables_are_refused(save, text, words):
    message = refusal(read_number_table, save(text))
    assert message.startswith("wave.csv")
    assert words in message


@given(
    st.lists(st.lists(st.floats(-1e30, 1e30), min_size=2, max_size=2), min_size=1, max_size=5),
    st.sampled_from([",.", ";.", "\t.", " .", ";,", "\t,", " ,"]),
)
def test_any_numbers_survive_any_dialect(save, table, dialect):
    separator, mark = dialect
    text = "\n".join(separator.join(f"{x:.17e}".replace(".", mark) for x in row) for row in table)
    assert read_number_table(save(text)).tolist() == table


@given(st.lists(st.sampled_from([*'019,,;;.\t \n\n"#-e', "nan", "time", "f", "²", "1e999"])))
def test_no_text_crashes_a_reader(save, tokens):
    for reader in (read_number_table, read_lines, inspect_file):
        with suppress(InputError):
            reader(save("".join(tokens)))
