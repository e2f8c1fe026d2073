"""How each role in a figure looks, in Bokeh and in Matplotlib.

Roles that share a figure differ in lightness or in dash too, to be told apart in grey.
"""

from __future__ import annotations

from functools import cache
from importlib import import_module
from typing import Any

import holoviews as hv

from combdash.plots.chart import BLUE, GREY, INK, ORANGE, RED

__all__ = ["COLUMNS", "EVIDENCE_SCALE", "frame", "group", "role_of"]

EVIDENCE_SCALE = -1, 2  # ln B: what faint events span
COLUMNS: dict[type, dict[str, Any]] = {
    hv.Area: {"vdims": ["y", "top"]},
    hv.ErrorBars: {"vdims": ["y", "below", "above"]},
}
_PREFIX, _PALE, _DARK_ORANGE = "Combdash_", "#b9c9ee", "#c96a00"
# Each role's colour, width and dash.
_LINES = {
    "data": (ORANGE, 0.8, "solid"),
    "before": (GREY, 0.8, "solid"),
    "fit": (BLUE, 1.3, "solid"),
    "first": (BLUE, 1.8, "solid"),
    "second": (_DARK_ORANGE, 1.8, "dashed"),
    "third": (RED, 1.8, "dotted"),
    "first_outer": (BLUE, 0.9, "solid"),
    "second_outer": (_DARK_ORANGE, 0.9, "dashed"),
    "observed": (INK, 2.0, "dashed"),
    "guide": (INK, 1.0, "dotted"),
    "truth": (RED, 1.5, "dashdot"),
}
_FILLS = {"noise": (_PALE, 0.9), "signal": (ORANGE, 0.3), "band": (_PALE, 0.45)}
# Each role's fill, edge, size in pixels and marker.
_POINTS = {
    "first": (BLUE, BLUE, 6, "circle"),
    "second": (_DARK_ORANGE, _DARK_ORANGE, 6, "square"),
    "third": (RED, RED, 6, "circle"),
    "outliers": ("white", BLUE, 10, "circle"),
    "truth": (RED, RED, 7, "square"),
}


def group(role: str) -> str:
    return _PREFIX + role


def role_of(element: Any) -> str:
    return element.group.removeprefix(_PREFIX)


def _looks(screen: bool) -> dict[tuple[str, str], dict[str, Any]]:
    looks: dict[tuple[str, str], dict[str, Any]] = {}
    for role, (colour, width, dash) in _LINES.items():
        line = (
            {"line_width": width, "line_dash": dash}
            if screen
            else {"linewidth": 0.6 * width, "linestyle": dash}
        )
        looks["Curve", role] = {"color": colour, **line}
        looks["ErrorBars", role] = (
            {"line_color": colour} if screen else {"edgecolor": colour, "linewidth": 0.8}
        )
    for role, (colour, alpha) in _FILLS.items():
        looks["Area", role] = (
            {"color": colour, "fill_color": colour, "fill_alpha": alpha, "line_alpha": 0}
            if screen
            else {"facecolor": colour, "alpha": alpha, "linewidth": 0}
        )
    for role, (fill, edge_colour, size, marker) in _POINTS.items():
        looks["Scatter", role] = (
            {"color": fill, "line_color": edge_colour, "size": size, "marker": marker}
            if screen
            else {
                "color": fill,
                "edgecolors": edge_colour,
                "s": size**2 / 5,
                "marker": {"circle": "o", "square": "s"}[marker],
                "linewidth": 0.5,
            }
        )
    for side in ("left", "right"):
        looks["Text", side] = (
            {"text_color": INK, "text_font_size": "12px"} if screen else {"color": INK}
        )
    looks["Image", "density"] = {"cmap": ["#ffffff", "#dfe7f8", "#aabfec"]}
    looks["Image", "evidence"] = {"cmap": "Blues"}
    return looks


@cache
def frame(backend: str) -> dict[str, Any]:
    """A panel's own options. The first call loads the backend, and tells it our roles."""
    screen, current = backend == "bokeh", hv.Store.current_backend
    import_module(f"holoviews.plotting.{'bokeh' if screen else 'mpl'}")
    if current in hv.Store.renderers:  # loading a backend must not change the user's choice
        hv.Store.set_current_backend(current)
    options = hv.Store.options(backend=backend)
    for (kind, role), look in _looks(screen).items():
        options[kind, group(role)] = hv.Options("style", **look)
    for role in _FILLS:
        options["Area", group(role)] = hv.Options("plot", show_legend=True)
    options["Image", group("evidence")] = hv.Options(
        "plot", colorbar=screen, clabel="ln B", clim=EVIDENCE_SCALE
    )
    if not screen:
        return {"aspect": None, "legend_position": "best"}
    return {"responsive": True, "min_height": 250, "legend_position": "top", "shared_axes": False}
