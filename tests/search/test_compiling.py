"""Compiled kernels are kept under a digest of every source file that they are built from."""

import sys
from subprocess import PIPE, Popen

import pytest

from combdash.search.vector.folders import source_digest

# A small package, with an import of each form, and a cycle.
SOURCES = {
    "kernel": "from combdash.search.near import WIDTH\n",
    "near": "from combdash.search.vector import (\n    far,\n)\n\nWIDTH = 8\n",
    "vector/far": "from combdash.search import near as cycle\n",
    "unrelated": "from combdash.search.kernel import WIDTH\n",
}


@pytest.mark.parametrize(
    ("edited", "matters"),
    [("kernel", True), ("near", True), ("vector/far", True), ("unrelated", False)],
)
def test_the_digest_follows_the_files_that_a_kernel_imports(tmp_path, edited, matters):
    search = tmp_path / "combdash" / "search"
    (search / "vector").mkdir(parents=True)
    for name, source in SOURCES.items():
        (search / f"{name}.py").write_text(source)
    before = source_digest(search / "kernel.py", packages=tmp_path)

    (search / f"{edited}.py").write_text(SOURCES[edited] + "EDITED = True\n")
    after = source_digest(search / "kernel.py", packages=tmp_path)
    assert (after != before) == matters


WORKER = """
import logging
from combdash.search.vector.compiling import kernel

@kernel
def doubled(x):
    return 2 * x

logging.basicConfig(level=logging.INFO)
print(doubled(21))
"""


def test_of_two_workers_that_start_together_one_compiles(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    script = tmp_path / "worker.py"
    script.write_text(WORKER)
    workers = [Popen([sys.executable, script], stdout=PIPE, stderr=PIPE, text=True) for _ in "ab"]
    printed, logged = zip(*(worker.communicate() for worker in workers), strict=True)
    assert printed == ("42\n", "42\n")
    assert "".join(logged).count("compiling doubled") == 1
