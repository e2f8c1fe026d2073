"""A user's PSD or ASD."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from combdash.arrays import FloatArray
from combdash.data import limits
from combdash.data.readers.arrays import NUMPY_SIGNATURE, load_array
from combdash.data.readers.channel import find_detector
from combdash.data.readers.hdf5 import HDF5_SIGNATURE, hdf5_spectrum
from combdash.data.stamp import PathName, Stamp
from combdash.data.tables.table import Table, column_names
from combdash.data.tables.text import read_text
from combdash.errors import InputError

__all__ = ["read_psds"]

_COLUMNS = column_names(
    frequency="frequency frequencies freq f",
    value="psd asd noise value amplitude power strain hf sn",
)
_BETWEEN = 1e-33  # detectors' PSDs lie far below this, in 1/Hz, and their ASDs far above


def _text_rows(stamp: Stamp) -> tuple[FloatArray, str]:
    text, name = read_text(stamp.path, limits.MAX_TABLE_BYTES), stamp.path.name
    table = Table(text, name, _COLUMNS)
    columns = None
    if {"frequency", "value"} <= set(table.header):
        columns = [table.header.index("frequency"), table.header.index("value")]
    elif len(table.header) == 2:  # one name settles both
        columns = [1, 0] if table.header[1] == "frequency" or table.header[0] == "value" else [0, 1]
    return table.numbers(text, columns=columns), table.preamble


@lru_cache(maxsize=8)
def _read(stamp: Stamp) -> tuple[str | None, FloatArray, FloatArray]:
    name, title = stamp.path.name, ""
    with stamp.path.open("rb") as stream:
        head = stream.read(8)
    if head.startswith(NUMPY_SIGNATURE):
        rows = np.array(load_array(stamp), float)
    else:
        rows, title = hdf5_spectrum(stamp) if head == HDF5_SIGNATURE else _text_rows(stamp)
    if rows.shape[1] != 2 or len(rows) < 2:
        raise InputError(f"{name} needs two columns: the frequency in Hz, and the PSD or ASD.")
    # Libraries write zero or infinity where a detector is deaf.
    rows = rows[np.isfinite(rows).all(axis=1) & (rows[:, 1] != 0)]
    frequency, values = rows[np.argsort(rows[:, 0], kind="stable")].T
    if len(values) < 2 or values.min() < 0 or frequency[0] < 0 or frequency[-1] > 1e6:
        raise InputError(f"{name} is no PSD or ASD: it needs frequencies and positive values.")
    psd = values**2 if np.median(values) > _BETWEEN else values
    return find_detector(title, name), frequency, psd


def read_psds(
    paths: Sequence[PathName], detectors: Sequence[str]
) -> dict[str, tuple[FloatArray, FloatArray]]:
    """Frequencies and PSD by detector. Files that name none go by the detectors' order."""
    read = [_read(Stamp.of(path)) for path in paths]
    names = [name for name, _, _ in read]
    if not any(names) and len(names) == len(detectors):
        names = list(detectors)
    for detector in detectors if paths else ():
        if names.count(detector) != 1:
            raise InputError(
                f"There {'is no' if detector not in names else 'is more than one'} PSD for "
                f"{detector}. Give a file for each detector, named like {detector}_psd.txt."
            )
    return {
        name: one[1:] for name, one in zip(names, read, strict=True) if name and name in detectors
    }
