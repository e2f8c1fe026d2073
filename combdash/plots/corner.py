"""A corner plot of whichever parameters were searched, for one posterior or two."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from bokeh.models import (
    BasicTicker,
    BoxZoomTool,
    ColumnDataSource,
    Div,
    GridPlot,
    LinearAxis,
    PanTool,
    Plot,
    Quad,
    Range1d,
    ResetTool,
    Scatter,
    Toolbar,
    ToolProxy,
    VSpan,
)

from combdash.arrays import FloatArray
from combdash.plots.chart import BLUE, INK, ORANGE, RED
from combdash.plots.labels import SCALES, label
from combdash.search.result import Estimate, SearchResult

__all__ = ["corner_plot"]

_POINTS = 700  # of each posterior, in each scatter panel
_TOOLS = (BoxZoomTool, PanTool, ResetTool)


def _view(values: FloatArray, truth: float | None) -> Range1d:
    """Nearly all of the posterior. A true value far outside would squash it into one bar."""
    low, high = np.quantile(values, [0.005, 0.995])
    span = (high - low) or abs(high) or 1.0
    if truth is not None and low - 3 * span < truth < high + 3 * span:
        low, high = min(low, truth), max(high, truth)
    return Range1d(low - 0.06 * span, high + 0.06 * span)


def _axis(text: str) -> LinearAxis:
    return LinearAxis(
        axis_label=text,
        axis_label_text_font_style="normal",
        axis_label_text_font_size="12px",
        axis_label_standoff=1,
        major_label_text_font_size="10px",
        ticker=BasicTicker(desired_num_ticks=3, num_minor_ticks=0),
        axis_line_color=None,
        major_tick_in=0,
        major_tick_out=3,
    )


def _histograms(plot: Plot, posteriors: list[FloatArray], truth: float | None) -> None:
    edges = np.linspace(plot.x_range.start, plot.x_range.end, 36)
    for values, colour in zip(posteriors, (BLUE, ORANGE), strict=False):
        counts = np.histogram(values, edges)[0]
        bars = {"left": edges[:-1], "right": edges[1:], "top": counts / max(counts.max(), 1)}
        glyph = Quad(bottom=0, fill_color=colour, fill_alpha=0.55, line_color=None)
        plot.add_glyph(ColumnDataSource(bars), glyph)
    if len(posteriors) == 1:
        interval = ColumnDataSource({"x": list(Estimate.of(posteriors[0])[1:])})
        plot.add_glyph(interval, VSpan(line_color=INK, line_dash="dashed"))
    if truth is not None:
        plot.add_glyph(ColumnDataSource({"x": [truth]}), VSpan(line_color=RED, line_width=2))


def corner_plot(
    results: Sequence[SearchResult], injected: Mapping[str, float], size: int = 560
) -> Any:
    """The first posterior is blue and a second orange; injected values are red."""
    model = results[0].model
    names = [name for name in results[0].samples if any(name in one.priors.free for one in results)]
    if not names:
        return Div(text="Every parameter was fixed, so there is no posterior to show.")
    shown = [{name: one.samples[name] * SCALES.get(name, 1) for name in names} for one in results]
    truth = {name: injected[name] * SCALES.get(name, 1) for name in names if name in injected}
    views = {
        name: _view(np.concatenate([one[name] for one in shown]), truth.get(name)) for name in names
    }
    clouds = [ColumnDataSource({name: one[name][:_POINTS] for name in names}) for one in shown]
    true_point = ColumnDataSource({name: [value] for name, value in truth.items()})
    side = min((size - 90) // len(names) - 6, 220)

    panels = []
    for row, y in enumerate(names):
        for column, x in enumerate(names[: row + 1]):
            plot = Plot(
                x_range=views[x],
                y_range=Range1d(0, 1.08) if x == y else views[y],
                frame_width=side,
                frame_height=side,
                min_border=3,
                outline_line_color="#c9ced6",
                tools=[kind() for kind in _TOOLS],
                toolbar_location=None,
            )
            if x == y:
                _histograms(plot, [one[x] for one in shown], truth.get(x))
            for cloud, colour in zip(clouds if x != y else (), (BLUE, ORANGE), strict=False):
                dots = Scatter(
                    x=x, y=y, size=2.5, fill_color=colour, fill_alpha=0.3, line_color=None
                )
                plot.add_glyph(cloud, dots)
            if x != y and x in truth and y in truth:
                cross = Scatter(x=x, y=y, marker="cross", size=14, line_color=RED, line_width=2)
                plot.add_glyph(true_point, cross)
            if row == len(names) - 1:
                plot.add_layout(below := _axis(label(x, model)), "below")
                below.major_label_orientation = 0.7
            if column == 0 and row > 0:
                plot.add_layout(_axis(label(y, model)), "left")
            panels.append((plot, row, column))
    proxies = [
        ToolProxy(tools=[plot.tools[i] for plot, _, _ in panels]) for i in range(len(_TOOLS))
    ]
    toolbar = Toolbar(tools=proxies, logo=None, active_drag=proxies[0])
    return GridPlot(children=panels, toolbar=toolbar, toolbar_location="right", name="corner")
