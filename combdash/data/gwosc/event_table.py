"""GWOSC's table of events, fetched once and kept for use offline."""

from __future__ import annotations

import csv
import math
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from combdash.data.cache import cache_folder, staged
from combdash.errors import InputError
from combdash.progress import SILENT, Progress

__all__ = ["cached_event_table", "event_table", "gwosc_host"]

_DEFAULT_HOST = "https://gwosc.org"
_PAGE_SIZE = 200  # rows that are asked for in one request
_REMEDY = "Try again later, or give GWOSC's CSV export of its events with --catalog."


def gwosc_host() -> str:
    """The address of GWOSC, or of the host that `GWOSC_SERVER_URL` puts in its place."""
    return (os.environ.get("GWOSC_SERVER_URL") or _DEFAULT_HOST).rstrip("/")


def cached_event_table() -> Path:
    """Where the table is kept. The file is missing until it has been fetched."""
    return cache_folder("events") / "event-versions.csv"


def _csv_row(version: dict[str, Any]) -> dict[str, Any]:
    """One version of an event, from the API's JSON to the columns of GWOSC's CSV export."""
    row = {key: version[key] for key in ("name", "gps", "version", "catalog")}
    for parameter in version.get("default_parameters") or ():
        name = parameter["name"]
        row[name] = parameter.get("best")
        row[f"{name}_lower"] = parameter.get("lower_error")
        row[f"{name}_upper"] = parameter.get("upper_error")
    return row


def _fetch_rows(progress: Progress) -> list[dict[str, Any]]:
    from gwosc.api.v2 import JSON_CACHE, fetch_event_versions  # the HTTP stack is slow to import

    from combdash.data.gwosc.web import PatientSession, Unreachable

    # The gwosc client remembers its replies, and would answer a refresh with the old table.
    for url in list(JSON_CACHE):
        if "/event-versions?" in url:
            del JSON_CACHE[url]
    progress.update(0, "Asking GWOSC for its events")
    with PatientSession(progress, _REMEDY) as session:
        try:
            versions = fetch_event_versions(
                host=gwosc_host(),
                session=session,
                select={"include-default-parameters": "true"},
                pagesize=_PAGE_SIZE,
            )
            rows = [_csv_row(version) for version in versions]
        except InputError:  # a ValueError too, but one that already names its cause
            raise
        except (KeyError, TypeError, ValueError, AttributeError):
            rows = []
    if not rows:
        raise Unreachable(f"GWOSC's reply is not a table of events. {_REMEDY}")
    return rows


def _save(rows: list[dict[str, Any]], columns: Sequence[str], path: Path) -> None:
    with staged(path) as unfinished, unfinished.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, columns, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)


def event_table(
    columns: Sequence[str],
    *,
    refresh: bool = False,
    older_than: float = math.inf,
    progress: Progress = SILENT,
) -> Path:
    """The path of the cached table, as CSV.

    It is fetched first if there is none, with `refresh`, or if its age in seconds is above
    `older_than`. Of what GWOSC sends, only `columns` are kept.
    """
    path = cached_event_table()
    if refresh or not path.is_file() or time.time() - path.stat().st_mtime > older_than:
        _save(_fetch_rows(progress), columns, path)
    return path
