"""Histograms of ln B, each with the value that was observed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import holoviews as hv
import numpy as np

from combdash.arrays import FloatArray
from combdash.plots.figures.figure import Figure, Panel, layer, padded, single
from combdash.significance.p_values import Background

__all__ = ["background", "histograms", "steps", "two_sets"]

_BARS, _OUTLIERS = 36, 8


def steps(edges: FloatArray, heights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A histogram's outline."""
    return np.repeat(edges, 2), np.pad(np.repeat(heights, 2), 1)


def histograms(
    sets: Mapping[str, FloatArray], marks: Mapping[str, float], title: str, *, far: bool = False
) -> Panel:
    """One or two sets on shared bins. With `far`, a mark may lie far beyond them all.

    It then stands at the edge with an arrow, since it would squeeze the rest into one bar.
    """
    values = np.concatenate(
        [*sets.values(), [] if any(map(len, sets.values())) else [*marks.values()]]
    )
    reach = 3 * np.ptp(values) + 1 if far else np.inf
    near = [one for one in marks.values() if abs(one - np.median(values)) < reach]
    edges, layers, top = np.histogram_bin_edges([*values, *near], _BARS), [], 0.01
    for role, (name, one) in zip(("noise", "signal"), sets.items(), strict=False):
        x, y = steps(edges, np.histogram(one, edges)[0] / max(len(one), 1))
        layers += [layer(hv.Area, role, x, 0 * y, y, label=name)]
        layers += [layer(hv.Curve, "second_outer", x, y)] * (role == "signal")
        top = max(top, 1.35 * y.max())
    low, high = padded(edges, 0.04)
    high += 0.2 * (high - low) * (len(near) < len(marks))
    for row, (name, value) in enumerate(zip(marks, map(float, marks.values()), strict=True)):
        place = float(np.clip(value, low + 0.01 * (high - low), high - 0.01 * (high - low)))
        side = "right" if place > (low + high) / 2 else "left"
        words = f"{name} {value:.{2 if abs(value) < 10 else 1}f}"
        words = f" {'← ' * (value < place)}{words}{' →' * (value > place)} "
        text = layer(hv.Text, side, place, top * (0.92 - 0.14 * row), words)
        layers += [layer(hv.Curve, "observed", [place] * 2, [0, top]), text]
    return Panel(layers, "ln B", "Share of samples", (low, high), (0, top), title)


def two_sets(
    name: str, sets: Mapping[str, Any], marks: Mapping[str, float], subject: str
) -> Figure:
    panel = histograms({key: np.asarray(one) for key, one in sets.items()}, marks, "", far=True)
    return single(name, panel, {f"ln B, {key}": one for key, one in sets.items()}, subject)


def _background_panel(found: Background, prefix: str) -> Panel:
    """With the paper's smooth estimate, and the loudest samples as circles."""
    values, count = found.values, len(found.samples)
    kind = "time slides" if found.noise == "slides" else "simulated Gaussian samples"
    so_far = f"{count} of {found.planned}" if count < found.planned else count
    panel = histograms(
        {"": values},
        {"observed": found.observed},
        f"{prefix}{so_far} {kind}, {found.p_text}",
        far=True,
    )
    grid, bandwidth = np.linspace(values.min(), values.max(), 150), found.bandwidth or np.inf
    thinned = np.quantile(values, (np.arange(2000) + 0.5) / 2000) if count > 2000 else values
    density = np.exp(-0.5 * ((grid[:, None] - thinned) / bandwidth) ** 2).mean(axis=1)
    bar = np.ptp(panel.layers[0].dimension_values(0)) / _BARS
    loudest = np.sort(values)[-_OUTLIERS:]
    extra = (
        layer(hv.Curve, "first", grid, density * bar / (bandwidth * np.sqrt(2 * np.pi))),
        layer(hv.Scatter, "outliers", loudest, np.full(len(loudest), 0.05 * panel.y_range[1])),
    )
    return replace(panel, layers=[*panel.layers, *extra])


def background(found: Background, subject: str, prefix: str = "") -> Figure:
    numbers = {"noise_ln_bayes_factor": found.values, "observed_ln_bayes_factor": [found.observed]}
    return single("background", _background_panel(found, prefix), numbers, subject)
