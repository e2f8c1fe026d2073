import os
import socket
import time
from threading import Event, Thread

import numpy as np
import pytest

from combdash.data import limits
from combdash.data.cache import cache_root
from combdash.data.gwosc import web
from combdash.data.gwosc.strain import cached_strain, fetch_strain, plan_download
from combdash.data.readers.files import open_strain
from combdash.errors import Cancelled
from combdash.progress import Progress
from tests.data.gwosc_stand_in import gwosc_stand_in
from tests.data.samples import GPS, RATE, gwosc_file, noise, refusal

BOTH = ("H1", "L1")
VALUES = noise(96)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Bulk files of 32 s, of which L1 lacks the third, and event files at 28-36 s."""
    folder = tmp_path_factory.mktemp("archive")

    def piece(detector, first, stop):
        values = VALUES[first * RATE : stop * RATE]
        return gwosc_file(
            folder / f"{detector}{first}", values, detector=detector, start=GPS + first
        )

    bulk = [piece(name, first, first + 32) for name in BOTH for first in (0, 32, 64)]
    return bulk[:-1], {"GW000000": [piece(name, 28, 36) for name in BOTH]}


@pytest.fixture
def server(archive, tmp_path, monkeypatch):
    with gwosc_stand_in(archive[0], events=archive[1]) as server:
        monkeypatch.setenv("GWOSC_SERVER_URL", server.url)
        monkeypatch.setenv("COMBDASH_CACHE", str(tmp_path))
        yield server


@pytest.fixture
def offline():
    """A loopback address that refuses connections."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


def fetch(first=1, stop=9, detectors=("H1",), **options):
    return fetch_strain(detectors, GPS + first, GPS + stop, **options)


def cache_content():
    return list((cache_root() / "gwosc").rglob("*"))


@pytest.mark.parametrize(
    ("first", "stop", "event", "starts"),
    [
        (30, 34, "GW000000", [28]),
        (30, 40, "GW000000", [0, 32]),
        (30, 34, "GW999999", [0, 32]),
        (30, 34, None, [0, 32]),
        (20, 32, None, [0]),
        (32, 40, None, [32]),
        (20, 32.25, None, [0, 32]),
    ],
)
def test_just_the_files_needed_are_fetched(server, first, stop, event, starts):
    paths = fetch(first, stop, BOTH, event=event)
    assert [int(name.split("-")[2]) - GPS for name in server.downloads] == 2 * starts
    assert sorted(paths) == sorted(cache_content())
    strain = open_strain(paths).read("L1", GPS + first, GPS + stop)
    np.testing.assert_array_equal(strain.values, VALUES[first * RATE : round(stop * RATE)])


def test_plan_then_progress_then_offline(server, offline):
    span, reports = (GPS + 30, GPS + 40), []
    plan = plan_download(BOTH, *span)
    assert not plan.cached
    assert (server.downloads, cached_strain(BOTH, *span)) == ([], None)
    paths = fetch_strain(BOTH, *span, progress=Progress(lambda *report: reports.append(report)))
    assert list(plan.files) == paths
    assert plan.bytes_to_fetch == sum(path.stat().st_size for path in paths)
    fractions, messages = zip(*reports, strict=True)
    assert list(fractions) == sorted(fractions)
    assert fractions[-1] == 1
    assert "Downloading L1 strain, file 4 of 4: 0.1 of 0.3 MB" in messages

    assert cached_strain(BOTH, *span) == fetch_strain(BOTH, *span, host=offline) == paths
    again = plan_download(BOTH, *span, host=offline)
    assert (again.cached, again.bytes_to_fetch) == (True, 0)
    assert cached_strain(BOTH, GPS + 30, GPS + 65) is None
    assert cached_strain(["H1", "V1"], *span) is None


def test_cached_files_are_reused_and_never_overlap(server):
    small = fetch(30, 34, event="GW000000")
    fetch(1, 9)
    both = fetch(1, 40)
    assert len(server.downloads) == 3
    assert cached_strain(["H1"], GPS + 30, GPS + 34) == small
    assert cached_strain(["H1"], GPS + 20, GPS + 34) == both


def test_partial_coverage_is_returned_and_works_offline(server, offline):
    paths = fetch(60, 70, BOTH)
    assert [open_strain(paths).span(name)[1] - GPS for name in BOTH] == [96, 64]
    assert cached_strain(BOTH, GPS + 60, GPS + 70) is None
    assert fetch(60, 70, BOTH, host=offline) == paths
    assert "cannot be reached" in refusal(fetch, 20, 70, BOTH, host=offline)


def test_a_damaged_cache_file_is_fetched_again(server):
    (path,) = fetch()
    path.write_bytes(path.read_bytes()[:5000])
    assert cached_strain(["H1"], GPS + 1, GPS + 9) is None
    assert open_strain(fetch()).good_spans("H1") == ((GPS, GPS + 32),)


def test_leftovers_of_a_killed_download_are_cleared(server):
    old, running = (cache_root() / "gwosc" / name for name in (".old.part", ".running.part"))
    for folder in (old, running):
        folder.mkdir(parents=True)
    os.utime(old, (0, 0))
    fetch()
    assert (old.exists(), running.exists()) == (False, True)


def test_unknown_size_and_a_folder_of_ones_own(server, tmp_path):
    server.tells_sizes = False
    assert plan_download(["H1"], GPS, GPS + 9).bytes_to_fetch is None
    assert fetch(cache_dir=tmp_path / "mine")[0].parent == tmp_path / "mine"


def test_a_busy_host_is_retried_with_bounded_waits(server, monkeypatch):
    monkeypatch.setattr(web, "LONGEST_WAIT", 0.01)
    server.retry_after = "3600"
    server.api_faults += [429, 503]
    server.file_faults += [429]
    assert len(fetch()) == 1
    server.api_faults += [429] * (web.ATTEMPTS + 1)
    assert "answered 429" in refusal(fetch, 40, 50)
    assert len(server.api_faults) == 1


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("cut", "was cut off"),
        ("stall", "was cut off"),
        ("short", "cut off or is not strain"),
        ("html", "cut off or is not strain"),
        ("corrupt", "cut off or is not strain"),
        (404, "answered 404"),
    ],
)
def test_a_failed_download_is_reported_and_never_cached(server, monkeypatch, fault, words):
    if fault == "stall":
        monkeypatch.setattr(web, "READ_TIMEOUT", 0.5)
    server.file_faults.append(fault)
    assert words in refusal(fetch)
    assert cache_content() == []
    assert len(fetch()) == 1


@pytest.mark.parametrize("fault", ["html", "cut", 500])
def test_a_failed_listing_says_what_to_do(server, fault):
    server.api_faults.append(fault)
    assert "--strain" in refusal(fetch)


@pytest.mark.parametrize("faults", ["api_faults", "file_faults"])
@pytest.mark.parametrize("fault", ["stall", 429])
def test_cancel_is_prompt(server, faults, fault):
    server.retry_after = "15"
    getattr(server, faults).append(fault)
    cancel, began = Event(), time.monotonic()

    def cancel_once_stuck():
        while getattr(server, faults) and not server.closing.wait(0.01):
            pass
        server.closing.wait(0.1)
        cancel.set()

    Thread(target=cancel_once_stuck).start()
    with pytest.raises(Cancelled):
        fetch(progress=Progress(cancel=cancel))
    assert time.monotonic() - began < 5  # left alone, it would wait 15 s or more
    assert cache_content() == []


def test_what_cannot_be_fetched(server, offline, tmp_path, monkeypatch):
    assert "--strain" in refusal(fetch, host=offline)
    assert "no L1 strain for GPS 1200000070 to 1200000080" in refusal(fetch, 70, 80, BOTH)
    assert "no H1 strain" in refusal(fetch, sample_rate=16384)
    assert "4096 or 16384" in refusal(fetch, sample_rate=2048)
    assert "up to 65,536 s" in refusal(fetch, 0, 10**6)
    (tmp_path / "taken").touch()
    assert "COMBDASH_CACHE" in refusal(fetch, cache_dir=tmp_path / "taken")
    monkeypatch.setattr(limits, "MAX_UPLOAD_BYTES", 100_000)
    assert "limit of 0.1 MB" in refusal(fetch)
    assert cache_content() == []
