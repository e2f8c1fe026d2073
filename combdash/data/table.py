"""Rows and numbers from decoded text, as people and spreadsheets write them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from combdash.arrays import FloatArray
from combdash.data import limits
from combdash.errors import InputError

__all__ = ["Row", "Table", "column_names", "is_number"]

SAMPLE_ROWS = 500  # the layout is found from this many rows
COMMENT_MARKS = ("#", "%", "//")

_MINUS = str.maketrans("−–‑", "---")
_PLAIN = r"[+-]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[ed][+-]?\d+)?"
_NUMBER = re.compile(rf"{_PLAIN}|[+-]?(?:nan|inf|infinity)", re.I | re.A)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,. '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_THOUSAND_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_STARTS_WITH_NUMBER = re.compile(r"""[\s"',;]*[+\-−–‑]?(?:[.,]?\d|(?:nan|inf)\b)""", re.I)
_LONE_COMMA = re.compile(r"[+-]?\d+,\d+(?:e[+-]?\d+)?(?:\s[^,]*)?", re.I)
_INLINE_COMMENT = re.compile(r"""([-+−\d\s.,;"eE]*\d[\s,;"]*)[#%]+(.*)""")
_UNIT = re.compile(r"\s*[(\[][^)\]]*[)\]]|[\s_/]+(?:hz|s|sec|seconds)\b", re.I)
_SCALED_UNIT = re.compile(r"(?<![a-z])(?:[km]hz|[mµun]s)\b", re.I)


class Row(NamedTuple):
    line: int  # counted from 1, as an editor shows it
    cells: list[str]
    comment: str = ""


def column_names(**spellings: str) -> dict[str, str]:
    """Maps each spelling of a column, in lower case and without punctuation, to its name."""
    return {word: name for name, words in spellings.items() for word in words.split()}


def is_number(cell: str) -> bool:
    cell = cell.translate(_MINUS)
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


class Table:
    """The layout of a table, found from the start of its text.

    `names` comes from `column_names`. `header` holds the name of each column ("" if unknown), or
    is empty. `preamble` is the text above the first row. In a table of rows such as "60,5" the
    comma can be read two ways: `lone_comma` says so, and `one_column` makes it a decimal mark.
    """

    def __init__(
        self, text: str, name: str, names: Mapping[str, str], *, one_column: bool = False
    ) -> None:
        self.name = name
        self.header: list[str] = []
        self.separator = " "
        self.lone_comma = False
        self.first_line = 1
        for line, content in islice(self._lines(text, 1), SAMPLE_ROWS):
            if _STARTS_WITH_NUMBER.match(content):
                self.first_line = self.first_line if self.header else line
                break
            if self._take_header(content, line, names):
                self.first_line = line + 1
        else:
            if not self.header:
                raise InputError(f"{name} has no rows of numbers. Is it the right file?")
        self.preamble = "\n".join(text.split("\n", self.first_line - 1)[:-1])
        if not self.header:
            rows = islice(self._data_lines(text, 1), SAMPLE_ROWS)
            self._find_separator([row.translate(_MINUS).strip() for _, row in rows], one_column)
        self.decimal_marks = {
            mark
            for row in islice(self.rows(text), SAMPLE_ROWS)
            for cell in row.cells
            for mark in ".,"
            if mark in cell and is_number(cell) and not _GROUPED.fullmatch(cell)
        }

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {problem}")

    def rows(self, text: str, first_line: int = 1) -> Iterator[Row]:
        """The rows of data in a block of the text that begins at `first_line`."""
        for line, content in self._data_lines(text, first_line):
            inline = _INLINE_COMMENT.fullmatch(content)
            content, comment = inline.groups() if inline else (content, "")
            cells = _split(content, self.separator)
            while cells and not cells[-1]:
                cells.pop()
            yield Row(line, cells, comment.strip(' \t",;'))

    def number(self, cell: str, line: int) -> float:
        plain = cell.translate(_MINUS)
        if doubtful := _THOUSAND_OR_DECIMAL.fullmatch(plain):
            usual = {".", ","} if self.separator == ";" else {"."}
            if (mark := doubtful[1]) not in (self.decimal_marks or usual):
                readings = f"{plain.replace(mark, '')} or {plain.replace(mark, '.')}"
                raise self.error(
                    line, f"{cell} could be {readings}. Use decimal points and no thousands marks."
                )
        elif grouped := _GROUPED.fullmatch(plain):
            plain = plain.replace(grouped[1], "")
        if not _NUMBER.fullmatch(plain):
            found = repr(cell[:40]) if cell else "an empty cell"
            raise self.error(line, f"expected a number, but found {found}. Correct or remove it.")
        return float(plain.lower().replace(",", ".").replace("d", "e"))

    def numbers(
        self,
        text: str,
        first_line: int = 1,
        *,
        columns: Sequence[int] | None = None,
        finite: bool = False,
    ) -> FloatArray:
        """A block as (rows, columns): the given columns, or all, if every row has as many."""
        with suppress(ValueError):
            values = self._tidy_numbers(text, first_line)
            if values.shape[1] > max(columns or [0]) and (not finite or np.isfinite(values).all()):
                return values if columns is None else values[:, columns]
        table: list[list[float]] = []
        blank = "" if finite else "nan"  # pandas and spreadsheets write NaN as an empty cell
        for line, cells, _ in self.rows(text, first_line):
            if self.header and len(cells) > len(self.header):
                raise self.error(line, "more cells than the header has. Use decimal points.")
            if columns is not None:
                cells = [cells[i] if i < len(cells) else "" for i in columns]
            if table and len(cells) != len(table[0]):
                counts = f"{len(cells)} columns, but the rows above have {len(table[0])}"
                raise self.error(line, f"{counts}. Complete or remove the row.")
            table.append([self.number(cell or blank, line) for cell in cells])
            if finite and not np.isfinite(table[-1]).all():
                raise self.error(line, "every value must be finite. Correct or remove the row.")
        return np.array(table, float).reshape(len(table), -1 if table else len(columns or ()))

    def _tidy_numbers(self, text: str, first_line: int) -> FloatArray:
        """Twenty times as fast as row by row; raises ValueError on anything unusual."""
        text = text.split("\n", max(self.first_line - first_line, 0))[-1]
        if self.decimal_marks == {","} and self.separator != "," and "." not in text:
            text = text.replace(",", ".")
        elif "," in self.decimal_marks or not _STARTS_WITH_NUMBER.match(text):
            raise ValueError
        delimiter = None if self.separator == " " else self.separator
        values = np.loadtxt(io.StringIO(text), delimiter=delimiter, comments=None, ndmin=2)
        if self.header and values.shape[1] > len(self.header):
            raise ValueError
        return values

    def _lines(self, text: str, first_line: int) -> Iterator[tuple[int, str]]:
        for line, content in enumerate(io.StringIO(text), first_line):
            if len(content) > limits.MAX_ROW_CHARACTERS:
                raise self.error(line, f"over {limits.MAX_ROW_CHARACTERS:,} characters long.")
            if content.strip(' \t\n,;"'):
                yield line, content.rstrip("\n")

    def _data_lines(self, text: str, first_line: int) -> Iterator[tuple[int, str]]:
        for line, content in self._lines(text, first_line):
            if line >= self.first_line and not _is_comment(content):
                yield line, content

    def _take_header(self, content: str, line: int, names: Mapping[str, str]) -> bool:
        """Adopts a row as the header if it names more known columns than any before it."""
        bare = _UNIT.sub("", content).lstrip("#%/ ")
        for separator in ";\t,| ":
            cells = _split(bare, separator)
            header = [names.get(re.sub(r"[\W_]", "", cell.lower()), "") for cell in cells]
            known = [name for name in header if name]
            # A title or a comment may well use one of the words.
            prose = (separator == " " or _is_comment(content)) and len(known) < len(header)
            if known and (unit := _SCALED_UNIT.search(content)) and not prose:
                raise self.error(line, f"values in {unit[0]} are not read. Use seconds and Hz.")
            if len(cells) < 2 or prose or len(known) <= sum(map(bool, self.header)):
                continue
            if len(set(known)) < len(known):
                raise self.error(line, "two columns have the same meaning. Remove or rename one.")
            self.header, self.separator = header, separator
            return True
        return False

    def _find_separator(self, rows: list[str], one_column: bool) -> None:
        """By what follows each row's first number, since a label may hold any of the marks."""

        def follows(pattern: str) -> list[str]:
            start = re.compile(rf"""["']?(?:{_NUMBER.pattern})["']?{pattern}""", re.I)
            return [row for row in rows if start.match(row)]

        if follows(r"(?:[ .,]\d+)* *;"):
            self.separator = ";"
        elif follows(r" *\|"):
            self.separator = "|"
        elif follows(rf"""(?:\t|\s+["']?{_PLAIN}["']?(?:\s|$))"""):
            self.separator = " "  # tabs too: hand-aligned columns use several, or mix in spaces
        elif with_comma := follows(" *,"):
            self.lone_comma = all(_LONE_COMMA.fullmatch(row) for row in with_comma)
            self.separator = " " if self.lone_comma and one_column else ","


def _is_comment(content: str) -> bool:
    return content.lstrip(' \t"').startswith(COMMENT_MARKS)


def _split(content: str, separator: str) -> list[str]:
    if separator == " ":
        content = " ".join(content.split())
    if '"' in content:
        cells = next(csv.reader([content], delimiter=separator, skipinitialspace=True))
    else:
        cells = content.split(separator)
    return [cell.strip() for cell in cells]
