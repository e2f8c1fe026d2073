"""Checks an installed combdash from outside the checkout: python tests/installed.py BIN_FOLDER

It needs only the standard library, so that it can run in an environment without the extras.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

NAMED = {"panel", "holoviews", "bokeh", "param", "numpy", "scipy", "gwpy", "bilby", "dynesty"}
# Work that needs each of them, none of which combdash imports before it does.
_USES = """
import sys, combdash
found = combdash.run_search(combdash.Settings(duration=4, runs=1, live_points=50), out="small")
assert found.psd()["H1"].df.value > 0 and found.figures()["corner"]
combdash.Dashboard(combdash.Settings(duration=4)).tab("Search").get_root()
print(*sys.modules)
"""


def check(tools, scratch):
    environment = {**os.environ, "HOME": str(scratch), "XDG_CACHE_HOME": str(scratch / "cache")}
    options = {"cwd": scratch, "env": environment, "text": True}
    locate = [tools / "python", "-c", "import combdash; print(combdash.__path__[0])"]
    package = Path(subprocess.check_output(locate, **options).strip())
    assert "site-packages" in package.parts, package

    # Permissions do not bind root. A plain file in the place of the cache folder binds anyone.
    shutil.rmtree(package / "search/compiled/__pycache__", ignore_errors=True)
    (package / "search/compiled/__pycache__").touch()
    subprocess.run(["chmod", "-R", "a-w", package], check=True)
    try:
        words = [
            "search",
            "--inject",
            "A",
            "--snr",
            "30",
            "--runs",
            "1",
            "--out",
            "results",
            "--figures",
            "pdf",
            "--json",
        ]
        found = json.loads(subprocess.check_output([tools / "combdash", *words], **options))
        assert abs(found["posterior"]["time_delay"]["median"] - 0.3) < 0.003, found["posterior"]
        assert list((scratch / "cache").rglob("*.nbi")), "the kernels were not cached for the user"
        assert (scratch / "results/figures/corner.pdf").read_bytes().startswith(b"%PDF")
        used = subprocess.check_output([tools / "python", "-c", _USES], **options).split()
        assert set(used) >= NAMED, NAMED - set(used)
        words = ["reproduce", "--only", "comb", "--samples", "2", "--json"]
        assert json.loads(subprocess.check_output([tools / "combdash", *words], **options))[
            "comparisons"
        ]

        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        with subprocess.Popen(
            [tools / "combdash", "--no-browser", "--port", str(port)],
            stdout=subprocess.PIPE,
            **options,
        ) as server:
            try:
                assert "combdash is at" in server.stdout.readline()
                direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                assert b'id="tabs"' in direct.open(f"http://127.0.0.1:{port}/", timeout=60).read()
            finally:
                server.terminate()
    finally:
        subprocess.run(["chmod", "-R", "u+w", package], check=True)
        (package / "search/compiled/__pycache__").unlink()


if __name__ == "__main__":
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        check(Path(sys.argv[1]).absolute(), Path(folder))
    print(f"The installed package works ({time.monotonic() - started:.0f} s).")
