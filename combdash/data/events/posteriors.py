"""A merger's posterior samples, as bilby, PESummary and PyCBC save them.

They are read as plain numbers. The libraries' own readers would build objects that a file names.
"""

from __future__ import annotations

import gzip
import json
import re
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from combdash.arrays import FloatArray
from combdash.data import limits
from combdash.data.readers.channel import check_unpacked_size, damaged
from combdash.data.readers.hdf5 import HDF5_SIGNATURE, opened_hdf5
from combdash.data.stamp import PathName, Stamp
from combdash.data.tables.table import Table
from combdash.data.tables.text import decode
from combdash.errors import InputError
from combdash.physics.remnant import Remnant, UncertainRemnant, final_spin, kept_mass

__all__ = ["Posterior", "read_posterior"]

_USED = 2000  # samples
_SPELLINGS = {
    "ra": "ra right_ascension",
    "dec": "dec declination",
    "psi": "psi polarization",
    "time": "geocent_time tc time",
    "inclination": "theta_jn inclination iota",
    "cos_inclination": "cos_theta_jn costheta_jn",
    "mass_1": "mass_1 mass1 m1 m1_detector_frame_msun",
    "mass_2": "mass_2 mass2 m2 m2_detector_frame_msun",
    "source_1": "mass_1_source srcmass1",
    "source_2": "mass_2_source srcmass2",
    "chirp_mass": "chirp_mass mchirp",
    "mass_ratio": "mass_ratio q",
    "redshift": "redshift",
    "chi_eff": "chi_eff",
    "z_1": "spin_1z spin1z chi_1",
    "z_2": "spin_2z spin2z chi_2",
    "a_1": "a_1 spin1_a spin1",
    "a_2": "a_2 spin2_a spin2",
    "tilt_1": "tilt_1 spin1_polar",
    "tilt_2": "tilt_2 spin2_polar",
    "cos_1": "cos_tilt_1 costilt1",
    "cos_2": "cos_tilt_2 costilt2",
    "final_mass": "final_mass final_mass_non_evolved",
    "final_spin": "final_spin final_spin_non_evolved",
}
_WORDS = {word for words in _SPELLINGS.values() for word in words.split()}
Columns = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Posterior:
    """`sky` is what `antennas.seen_from` takes, without `time` if the file has none."""

    name: str
    sky: dict[str, FloatArray]
    remnant: UncertainRemnant | None


def _hdf5_tables(stamp: Stamp) -> Iterator[Columns]:
    def numbers(data: Any, *field: str) -> FloatArray:
        check_unpacked_size(stamp.path.name, data.nbytes, limits.MAX_UNPACKED_BYTES)
        return np.ravel((data.fields(*field) if field else data)[()])

    with opened_hdf5(stamp.path) as file:

        def child(group: Any, key: str) -> Any:
            """Only what lies in this file."""
            item = group[key] if type(group.get(key, getlink=True)).__name__ == "HardLink" else None
            return None if getattr(item, "is_virtual", 0) or getattr(item, "external", 0) else item

        # PESummary keeps several analyses, of which one may mix the others.
        for key in sorted(file, key=lambda key: not re.search("mixed|overall", key, re.I))[:100]:
            item = child(file, key)
            if hasattr(item, "keys") and "posterior_samples" in item:
                item = child(item, "posterior_samples")
            if hasattr(item, "keys"):
                found = {name: child(item, name) for name in item if name.lower() in _WORDS}
                columns = {
                    name: numbers(one) for name, one in found.items() if hasattr(one, "dtype")
                }
                if re.search(r"'srcmass1' +'mass1'", str(file.attrs.get("remapped_params", ""))):
                    columns |= {f"src{name}": columns.pop(name) for name in ("mass1", "mass2")}
                yield columns
            elif item is not None and item.dtype.names:
                yield {
                    name: numbers(item, name) for name in item.dtype.names if name.lower() in _WORDS
                }


def _text_tables(stamp: Stamp) -> Iterator[Columns]:
    name, most = stamp.path.name, limits.MAX_POSTERIOR_TEXT_BYTES
    with stamp.path.open("rb") as stream:
        packed = stream.read(2) == b"\x1f\x8b"
    with gzip.open(stamp.path) if packed else stamp.path.open("rb") as stream:
        raw = stream.read(most + 1)
    check_unpacked_size(name, len(raw), most)
    if raw.startswith(b"\x80"):
        raise InputError(f"{name} is a pickle, which is never opened. Save it as JSON or HDF5.")
    text = decode(raw, name)
    if not text.lstrip().startswith("{"):
        yield _columns_of_text(text, name)
        return
    whole = json.loads(text)
    if "posterior" in whole:
        yield whole["posterior"].get("content", whole["posterior"])
    for entry in whole.values():
        if isinstance(entry, dict) and "posterior_samples" in entry:
            table = entry["posterior_samples"]
            yield dict(
                zip(table["parameter_names"], zip(*table["samples"], strict=True), strict=True)
            )


def _columns_of_text(text: str, name: str) -> Columns:
    lines = text.split("\n", 200)
    for number, line in enumerate(lines[:200]):
        words = [word.strip("\"' ") for word in re.split(r"\s*[,;\t]\s*|\s+", line.strip("#% "))]
        if sum(word.lower() in _WORDS for word in words) >= 3:
            body = "\n" * (number + 1) + "\n".join(lines[number + 1 :])
            wanted = [index for index, word in enumerate(words) if word.lower() in _WORDS]
            rows = Table(body, name, {}).numbers(body, columns=wanted)
            return dict(zip((words[index] for index in wanted), rows.T, strict=True))
    return {}


def _named(columns: Columns) -> dict[str, FloatArray]:
    lower = {name.lower(): values for name, values in columns.items()}
    found = {
        name: np.array(lower[word], float)
        for name, words in _SPELLINGS.items()
        for word in reversed(words.split())
        if word in lower
    }
    if "inclination" in found:
        found["cos_inclination"] = np.cos(found["inclination"])
    return found


def _remnant(columns: dict[str, FloatArray]) -> UncertainRemnant | None:
    if {"mass_1", "mass_2"} <= set(columns):
        first, second = columns["mass_1"], columns["mass_2"]
    elif {"source_1", "source_2", "redshift"} <= set(columns):
        first, second = (columns[f"source_{n}"] * (1 + columns["redshift"]) for n in (1, 2))
    elif {"chirp_mass", "mass_ratio"} <= set(columns):
        q = np.minimum(columns["mass_ratio"], 1 / columns["mass_ratio"])
        first = columns["chirp_mass"] * (1 + q) ** 0.2 / q**0.6
        second = q * first
    else:
        first = second = np.full(len(columns["ra"]), np.nan)

    def aligned(n: int) -> Any:
        cosine = columns.get(f"cos_{n}", np.cos(columns.get(f"tilt_{n}", 0.0)))
        return columns.get(f"z_{n}", columns.get(f"a_{n}", 0.0) * cosine)

    total, ratio = first + second, first * second / (first + second) ** 2
    chi = columns.get("chi_eff", (first * aligned(1) + second * aligned(2)) / total)
    mass = columns.get("final_mass", total * kept_mass(ratio, chi))
    spin = np.clip(np.abs(columns.get("final_spin", final_spin(ratio, chi))), 0, 0.98)
    if not (np.isfinite(mass + spin).all() and mass.min() > 0):
        return None
    masses, spins = (np.percentile(one, [5, 50, 95]).tolist() for one in (mass, spin))
    return UncertainRemnant(*map(Remnant, masses, spins))


@lru_cache(maxsize=4)
def _read(stamp: Stamp) -> Posterior:
    name, needed = stamp.path.name, ("ra", "dec", "cos_inclination")
    with stamp.path.open("rb") as stream:
        tables = _hdf5_tables if HDF5_SIGNATURE in stream.read(4096) else _text_tables
    try:
        found = next((one for one in map(_named, tables(stamp)) if set(needed) <= set(one)), None)
        rows = np.column_stack(list(found.values())) if found else np.empty((0, 0))
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        zlib.error,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
    ):
        raise damaged(name) from None
    if found is None:
        raise InputError(
            f"{name} holds no samples of the sky position and inclination (ra, dec and theta_jn). "
            "Give a result of bilby, PESummary or PyCBC."
        )
    rows = rows[np.isfinite(rows[:, [list(found).index(key) for key in needed]]).all(axis=1)]
    if not len(rows):
        raise InputError(f"{name} holds no samples.")
    rng = np.random.default_rng(0)
    columns = dict(zip(found, rng.permutation(rows)[:_USED].T, strict=True))
    sky = {key: columns[key] for key in (*needed, "psi", "time") if key in columns}
    sky.setdefault("psi", rng.uniform(0, np.pi, len(sky["ra"])))
    return Posterior(name, sky, _remnant(columns))


def read_posterior(path: PathName) -> Posterior:
    return _read(Stamp.of(path))
