"""Limits on echoes against the wall's depth, and on a uniform comb against its spacing."""

from __future__ import annotations

import numpy as np
from bokeh.models import DataRange1d, FixedTicker, LinearAxis, Range1d

from combdash.analysis.outcome import Outcome
from combdash.plots.chart import BLUE, ORANGE, RED, Chart
from combdash.plots.labels import SCALES, label

__all__ = ["comb_limit_charts", "echo_limit_charts"]

_DEPTHS = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 6)


def echo_limit_charts(outcome: Outcome, height: int | None = None) -> list[Chart]:
    """On the SNR, and on the first echo's strain."""
    limits, charts = [one for one in outcome.echo_limits if one.etas], []
    quantities = {"snr": ("network SNR", 1.0), "strain": ("first echo's strain (10⁻²³)", 1e23)}
    for name, (text, scale) in quantities.items() if limits else ():
        chart = Chart(
            "Wall depth η", f"90% limit on {text}", height=height, y_range=DataRange1d(start=0)
        )
        for limit, colour in zip(limits, (BLUE, ORANGE, RED), strict=False):
            values = np.array([getattr(point, name) for point in limit.points]) * scale
            errors = values * [point.snr_error / point.snr for point in limit.points]
            chart.layer(f"error {limit.model}", "varea", color=colour, alpha=0.15)
            chart.set(f"error {limit.model}", limit.etas, values - errors, values + errors)
            chart.layer(limit.model, legend=f"Model {limit.model}", color=colour, line_width=2)
            chart.layer(f"points {limit.model}", "scatter", color=colour, size=6)
            for layer in (limit.model, f"points {limit.model}"):
                chart.set(layer, limit.etas, values)
        charts.append(chart)
    return charts


def comb_limit_charts(outcome: Outcome, height: int | None = None) -> list[Chart]:
    """On the SNR and on the amplitude, against spacing below and η above."""
    slices = outcome.limits.by_spacing if outcome.limits else ()
    scale, charts = outcome.facts.remnant.spacing_scale, []
    below, above = np.array(outcome.facts.uncertain_remnant.scale_bounds) / scale - 1
    lows, highs = (np.array([getattr(one, end) for one in slices]) for end in ("low", "high"))
    for name in ("snr", "amplitude") if slices else ():
        limits = np.array([getattr(one, name) for one in slices]) * SCALES.get(name, 1)
        y_label = f"Limit on a comb's {label(name, outcome.result.model)}"
        y_range = Range1d(0, 1.35 * limits.max() or 1.0)
        chart = Chart("Spacing Δf (Hz)", y_label, height=height, y_range=y_range)
        chart.layer("limit", color=BLUE, line_width=2)
        chart.set("limit", np.column_stack([lows, highs]).ravel(), np.repeat(limits, 2))
        chart.figure.x_range.range_padding = 0
        depth = LinearAxis(
            axis_label=f"Wall depth η, within {below:+.0%} to {above:+.0%} for the remnant",
            axis_label_text_font_style="normal",
            axis_line_color=None,
            ticker=FixedTicker(ticks=[scale / eta for eta in _DEPTHS]),
            major_label_overrides={scale / eta: f"{eta:g}" for eta in _DEPTHS},
        )
        chart.figure.add_layout(depth, "above")
        charts.append(chart)
    return charts
