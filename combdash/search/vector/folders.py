"""The folders that keep compiled kernels between runs.

Numba notices a change only in a kernel's own file, although it compiles in the functions and
constants of others. So each file's kernels are kept in a folder that is named for all of them.
"""

from __future__ import annotations

import hashlib
import os
import platform
import re
import shutil
import sys
from functools import cache
from pathlib import Path

from combdash.data.cache import cache_folder, is_writable

__all__ = ["all_compiled_marker", "kernel_folder", "source_digest"]

_PACKAGES = Path(__file__).parents[3]  # the folder that holds `combdash`
_DIGEST_DIGITS = 16  # hexadecimal, in a folder's name: 64 bits
_IMPORT = re.compile(r"^from (combdash\.search[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _imported_files(source: str, packages: Path) -> list[Path]:
    """The files of `combdash.search` that some source code imports."""
    modules = []
    for module, names in _IMPORT.findall(source):
        modules.append(module)
        modules.extend(f"{module}.{name}" for name in re.findall(r"\w+", names))
    files = [packages / f"{module.replace('.', '/')}.py" for module in modules]
    return [file for file in files if file.is_file()]


def source_digest(file: Path, packages: Path = _PACKAGES) -> str:
    """A digest of a file, and of every file of `combdash.search` that it imports at any remove."""
    sources: dict[Path, str] = {}
    unread = [file]
    while unread:
        path = unread.pop()
        if path not in sources:
            sources[path] = path.read_text(encoding="utf-8")
            unread.extend(_imported_files(sources[path], packages))
    return hashlib.sha256("".join(sources.values()).encode()).hexdigest()[:_DIGEST_DIGITS]


def _folder(file: Path, digest: str) -> Path:
    """The folder for what is made from one version of a file."""
    name = f"{file.stem}-{digest}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen) / name
    beside = file.parent / "__pycache__"
    if not is_writable(beside):
        return cache_folder("kernels") / name
    # Other installations may share the folders above, but this one has a single user.
    for earlier in beside.glob(f"{file.stem}-*"):
        if earlier.name != name:
            shutil.rmtree(earlier, ignore_errors=True)
    return beside / name


@cache
def kernel_folder(file: Path) -> Path:
    """The folder for one file's compiled kernels."""
    return _folder(file, source_digest(file))


def all_compiled_marker() -> Path:
    """A file to make once today's kernels have all been compiled, for this machine and Numba."""
    from importlib.metadata import version

    this_file = Path(__file__)
    digest = hashlib.sha256(f"{platform.node()} {sys.version} {version('numba')}".encode())
    for source in sorted(this_file.parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return _folder(this_file, digest.hexdigest()[:_DIGEST_DIGITS]) / "all-compiled"
