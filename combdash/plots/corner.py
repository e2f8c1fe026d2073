"""A corner plot of whichever parameters were searched, for one posterior or two.

All panels lie on one figure, a unit square each. A grid of 21 figures takes seconds to lay out.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from bokeh.models import BoxSelectTool, ColumnDataSource, FixedTicker, HoverTool, Range1d
from bokeh.plotting import figure

from combdash.arrays import FloatArray
from combdash.plots.chart import BLUE, INK, ORANGE, RED
from combdash.plots.labels import SCALES, label
from combdash.search.result import Estimate, SearchResult

__all__ = ["corner_plot"]

_POINTS = 600  # of each posterior, in each scatter panel
_SIDE, _BARS = 0.94, 30  # a panel's share of its unit square, and a histogram's bars


class _Axis:
    """Maps one parameter's values onto a panel's side."""

    def __init__(self, values: FloatArray, truth: float | None) -> None:
        low, high = np.nanquantile(values, [0.005, 0.995])
        span = (high - low) or abs(high) or 1.0
        # A true value far outside would squash the posterior into one bar.
        if truth is not None and low - 3 * span < truth < high + 3 * span:
            low, high = min(low, truth), max(high, truth)
        self.low, self.high = low - 0.06 * span, high + 0.06 * span

    def place(self, values: Any) -> FloatArray:
        """NaN for what lies outside the panel."""
        share = (np.asarray(values, dtype=float) - self.low) / (self.high - self.low)
        return np.where((share >= 0) & (share <= 1), _SIDE * share, np.nan)

    def ticks(self) -> dict[float, str]:
        """Two or three round values, by their places."""
        rough = (self.high - self.low) / 4
        steps = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 4, 5, 10])
        step = steps[np.argmax(steps >= 0.9 * rough)]
        values = step * np.arange(np.ceil(self.low / step), self.high / step)
        return {
            float(at): f"{value + 0:.7g}"
            for at, value in zip(self.place(values), values, strict=True)
            if 0.05 < at < 0.9
        }


def _frame(names: list[str], axes: dict[str, _Axis], titles: list[str], size: int) -> Any:
    count = len(names)
    plot = figure(
        width=size + 30,
        height=size,
        x_range=Range1d(0, count, bounds=(0, count)),
        y_range=Range1d(0, count, bounds=(0, count)),
        tools="box_zoom,reset,save",
        outline_line_color=None,
        name="corner",
    )
    plot.grid.visible, plot.toolbar.logo = False, None
    rows = {count - 1 - index: name for index, name in enumerate(names) if index}
    for axis, sides in ((plot.xaxis[0], dict(enumerate(names))), (plot.yaxis[0], rows)):
        ticks = {
            start + at: text
            for start, name in sides.items()
            for at, text in axes[name].ticks().items()
        }
        axis.update(
            ticker=FixedTicker(ticks=list(ticks)), major_label_overrides=ticks, axis_line_color=None
        )
        axis.update(major_label_text_font_size="10px", major_tick_in=0, major_tick_out=3)
    plot.xaxis.major_label_orientation = np.pi / 3
    left, bottom = np.array([(x, count - 1 - y) for y in range(count) for x in range(y + 1)]).T
    plot.quad(
        left=left,
        right=left + _SIDE,
        bottom=bottom,
        top=bottom + _SIDE,
        fill_color=None,
        line_color="#c9ced6",
    )
    # Each name stands beside its histogram, in the half of the square that is empty.
    lean = np.where(np.arange(count) < count - 1, 1, 0)
    plot.text(
        np.arange(count) + lean,
        count - np.arange(count) - np.where(lean, 0.1, -0.3),
        titles,
        text_font_size="12px",
        text_color=INK,
        text_baseline="top",
    )
    return plot


def corner_plot(results: Sequence[SearchResult], injected: Mapping[str, float], size: int) -> Any:
    """The first posterior is blue, a second orange, and injected values red.

    Dragging a box in one panel picks out the same samples in all of them.
    """
    names = [
        name
        for name in results[0].samples
        if any(name in one.searched for one in results)
        and all(name in one.samples for one in results)
    ]
    names, model = names or ["spacing"], results[0].model
    shown = [{name: one.samples[name] * SCALES.get(name, 1) for name in names} for one in results]
    truth = {name: injected[name] * SCALES.get(name, 1) for name in names if name in injected}
    axes = {
        name: _Axis(np.concatenate([one[name] for one in shown]), truth.get(name)) for name in names
    }
    titles = [label(name, model) for name in names]
    plot, left = (
        _frame(names, axes, titles, size),
        {name: index for index, name in enumerate(names)},
    )
    bottom = {name: len(names) - 1 - index for name, index in left.items()}
    if len(names) == 1:
        plot.xaxis.axis_label = titles[0]

    clouds = []
    for samples, colour in zip(shown, (BLUE, ORANGE), strict=False):
        columns = {name: samples[name][:_POINTS] for name in names}
        for name in names:
            places = axes[name].place(columns[name])
            columns |= {f"x_{name}": left[name] + places, f"y_{name}": bottom[name] + places}
        source = ColumnDataSource(columns)
        style = {"size": 2.5, "color": colour, "line_color": None, "alpha": 0.35}
        style |= {"selection_alpha": 0.9, "nonselection_fill_color": "#c9ced6"}
        clouds += [
            plot.scatter(f"x_{x}", f"y_{y}", source=source, **style)
            for x, y in combinations(names, 2)
        ]
        for name in names:
            counts = np.histogram(
                samples[name][np.isfinite(samples[name])], _BARS, (axes[name].low, axes[name].high)
            )[0]
            edges = left[name] + np.linspace(0, _SIDE, _BARS + 1)
            heights = bottom[name] + 0.88 * counts / max(counts.max(), 1)
            plot.quad(
                edges[:-1],
                edges[1:],
                heights,
                bottom[name],
                color=colour,
                alpha=0.55,
                line_color=None,
            )

    def uprights(values: Mapping[str, Any], **style: Any) -> None:
        spots = [
            (left[name] + at, bottom[name])
            for name in values
            for at in np.ravel(axes[name].place(values[name]))
        ]
        x, y = np.reshape(spots, (-1, 2)).T
        plot.segment(x, y, x, y + _SIDE, **style)

    if len(results) == 1:
        uprights(
            {name: Estimate.of(shown[0][name])[1:] for name in names}, color=INK, line_dash=[3, 3]
        )
    uprights(truth, color=RED, line_width=2)
    crosses = [
        (left[x] + axes[x].place(truth[x]), bottom[y] + axes[y].place(truth[y]))
        for x, y in combinations(truth, 2)
    ]
    plot.scatter(*np.reshape(crosses, (-1, 2)).T, marker="cross", size=14, color=RED, line_width=2)
    tips = [(title, f"@{name}{{0.00000}}") for name, title in zip(names, titles, strict=True)]
    brush = BoxSelectTool(renderers=clouds)
    plot.add_tools(brush, HoverTool(renderers=clouds, tooltips=tips, limit=1, visible=False))
    plot.toolbar.active_drag = brush
    return plot
