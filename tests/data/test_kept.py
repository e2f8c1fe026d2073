"""Arrays that are kept in the cache."""

import errno
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from combdash.data import kept
from combdash.data.cache import cache_root
from combdash.data.kept import kept_arrays

ARRAYS = {"real": np.arange(500.0), "complex": np.array([[1j]], "c8"), "name": np.array("H1")}


class Computation:
    def __init__(self, seconds=0.0):
        self.calls = 0
        self.seconds = seconds

    def __call__(self):
        self.calls += 1
        time.sleep(self.seconds)
        return dict(ARRAYS)


def assert_whole(arrays):
    assert list(arrays) == list(ARRAYS)
    for name, expected in ARRAYS.items():
        np.testing.assert_array_equal(arrays[name], expected, strict=True)


def files():
    return sorted((cache_root() / "kept").iterdir())


def test_arrays_are_computed_once_for_each_kind_key_and_version(monkeypatch):
    compute = Computation()
    for kind, key in [("bank", "a"), ("bank", "b"), ("fit", "a")] * 2:
        assert_whole(kept_arrays(kind, key, compute))
    assert compute.calls == len(files()) == 3
    monkeypatch.setattr(kept, "_version", lambda: "another")
    kept_arrays("bank", "a", compute)
    assert compute.calls == 4


def test_workers_that_ask_together_compute_once():
    compute = Computation(seconds=0.1)
    with ThreadPoolExecutor(3) as workers:
        for arrays in workers.map(lambda _: kept_arrays("bank", "a", compute), range(3)):
            assert_whole(arrays)
    assert compute.calls == 1


def with_a_flipped_bit(whole):
    return whole[:1000] + bytes([whole[1000] ^ 1]) + whole[1001:]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda whole: whole[:-40], with_a_flipped_bit])
def test_a_damaged_file_is_replaced(damage):
    compute = Computation()
    kept_arrays("bank", "a", compute)
    (file,) = files()
    file.write_bytes(damage(file.read_bytes()))
    for _ in range(2):
        assert_whole(kept_arrays("bank", "a", compute))
    assert compute.calls == 2


def test_a_full_disk_leaves_nothing_behind(monkeypatch):
    def fill(stream, **_):
        stream.write(b"PK")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(np, "savez", fill)
    assert_whole(kept_arrays("bank", "a", Computation()))
    assert files() == []


def test_a_cache_that_cannot_be_written_does_no_harm():
    cache_root().write_text("a file, where the folder should be")
    assert_whole(kept_arrays("bank", "a", Computation()))


def test_the_longest_unused_go_first(monkeypatch):
    monkeypatch.setenv("COMBDASH_CACHE_GB", "0.00011")  # a tenth of it holds two files
    compute = Computation()
    for key in "abaca":
        kept_arrays("bank", key, compute)
        time.sleep(0.01)  # a file's times tick coarsely
    assert compute.calls == 3
    assert len(files()) == 2
