"""A figure that is built once, and then only has its data replaced.

That takes a millisecond where building a figure takes tens, and it leaves the user's zoom alone.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from bokeh.models import (
    ColumnDataSource,
    DataRange1d,
    Label,
    Legend,
    LegendItem,
    Node,
    Range1d,
    Span,
)
from bokeh.plotting import figure

from combdash.arrays import FloatArray

__all__ = [
    "BLUE",
    "CYAN",
    "GREY",
    "INK",
    "ORANGE",
    "RED",
    "Chart",
    "envelope",
    "fit_range",
    "plain_look",
]

# The paper's colours: before notching, data, noise alone, injection and comb.
GREY, ORANGE, CYAN, RED, BLUE = "#b3b8bf", "#f28e1c", "#35c0d0", "#d62728", "#1d4fc4"
INK = "#2b3240"

_COLUMNS = {
    "quad": ("left", "right", "bottom", "top"),
    "segment": ("x0", "y0", "x1", "y1"),
    "varea": ("x", "y1", "y2"),
    "vspan": ("x",),
    "hspan": ("y",),
    "vstrip": ("x0", "x1"),
    "text": ("x", "y", "text"),
}


def envelope(
    x: FloatArray, y: FloatArray, low: float, high: float, columns: int
) -> tuple[FloatArray, FloatArray]:
    """The least and the greatest y in each of some columns: no one-bin peak is ever lost."""
    first, last = np.searchsorted(x, [low, high])
    view = slice(max(first - 1, 0), last + 1)
    x, y = x[view], y[view]
    size = -(-len(x) // columns)
    if size <= 2:
        return x, y
    rows = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    missing = np.isnan(rows)
    extremes = np.where(missing, np.inf, rows).argmin(1), np.where(missing, -np.inf, rows).argmax(1)
    chosen = np.sort(np.column_stack(extremes)) + size * np.arange(len(rows))[:, None]
    chosen = np.minimum(chosen.ravel(), len(x) - 1)
    return x[chosen], y[chosen]


def fit_range(axis: Range1d, low: float, high: float) -> None:
    """Set an axis's whole view, unless the user has zoomed within the same one."""
    untouched = (axis.start, axis.end) == (axis.reset_start, axis.reset_end)
    if untouched or not (low < axis.end and axis.start < high) or axis.reset_start is None:
        axis.update(start=low, end=high)
    axis.update(reset_start=low, reset_end=high)


def plain_look(plot: Any) -> None:
    plot.toolbar.update(logo=None, autohide=True)
    for axis in plot.axis:
        axis.update(axis_label_text_font_style="normal", major_label_text_font_size="12px")
        axis.update(axis_line_color=None, minor_tick_line_color=None, major_tick_line_color=GREY)
    plot.grid.grid_line_color = "#eef0f3"
    if plot.title:
        plot.title.update(text_font_size="13px", text_color=INK)


class Chart:
    """Named layers on one figure. Long curves are thinned to what the current zoom can show."""

    def __init__(
        self,
        x_label: str,
        y_label: str,
        *,
        title: str = "",
        height: int | None = None,
        zoom: bool = False,
        **options: Any,
    ) -> None:
        if zoom:
            options = {"x_range": Range1d(0, 1), "active_scroll": "xwheel_zoom", **options}
        self.figure = figure(
            title=title or None,
            x_axis_label=x_label,
            y_axis_label=y_label,
            tools="xpan,xwheel_zoom,box_zoom,reset,save" if zoom else "pan,box_zoom,reset,save",
            sizing_mode="stretch_both" if height is None else "stretch_width",
            height=height,
            min_height=150 if height is None else None,
            outline_line_color="#d9dde3",
            **options,
        )
        plain_look(self.figure)
        self.columns = 700  # how finely curves are thinned
        self.sources: dict[str, ColumnDataSource] = {}
        self._items: dict[str, LegendItem] = {}
        self._marks: dict[str, tuple[Span, Label]] = {}
        self._curves: dict[str, tuple[FloatArray, FloatArray]] = {}
        self._legend: Legend | None = None

    def layer(self, name: str, kind: str = "line", legend: str = "", **style: Any) -> Any:
        """Add an empty layer. Its columns are those of the Bokeh glyph `kind`."""
        columns = _COLUMNS.get(kind, ("x", "y"))
        source = self.sources[name] = ColumnDataSource(
            {column: [] for column in columns}, name=name
        )
        fields = {column: column for column in columns}
        renderer = getattr(self.figure, kind)(source=source, **fields, **style)
        if legend:
            self._items[name] = LegendItem(label=legend, renderers=[renderer], visible=False)
            self._add_to_legend(self._items[name])
        return renderer

    def _add_to_legend(self, item: LegendItem) -> None:
        if self._legend is None:
            self._legend = Legend(
                orientation="horizontal",
                location="top_right",
                click_policy="hide",
                border_line_color=None,
                label_text_font_size="12px",
                glyph_height=12,
                label_height=14,
                padding=2,
                margin=0,
                spacing=12,
            )
            self.figure.add_layout(self._legend, "above")
        self._legend.items.append(item)

    def set(self, name: str, *columns: Any, **named: Any) -> None:
        """Replace a layer's columns, given in their order. With none, empty it."""
        source = self.sources[name]
        self._curves.pop(name, None)
        if columns or len(next(iter(source.data.values()))):
            given = dict(zip(source.data, columns, strict=False))
            source.data = {**{key: [] for key in source.data}, **given, **named}
        if name in self._items:
            self._items[name].visible = bool(columns) and len(columns[0]) > 0

    def curve(self, name: str, x: FloatArray, y: FloatArray) -> None:
        """Like `set`, for a curve with more points than the screen has pixels."""
        view = self.figure.x_range
        low, high = (x[0], x[-1]) if isinstance(view, DataRange1d) else (view.start, view.end)
        self.set(name, *envelope(x, y, low, high, self.columns))
        self._curves[name] = x, y

    def redraw(self) -> None:
        """Thin the curves afresh, after a zoom."""
        for name, (x, y) in list(self._curves.items()):
            self.curve(name, x, y)

    def clear(self) -> None:
        for name in self.sources:
            self.set(name)
        for name in self._marks:
            self.mark(name, None)

    def mark(self, text: str, x: float | None, colour: str = INK, row: int = 0) -> None:
        """A dotted vertical line with a label, or with None, no longer one."""
        if text not in self._marks:
            line = Span(location=0, dimension="height", line_dash="dotted", line_color=colour)
            label = Label(x=0, y=Node.frame.top, text=text, text_color=colour, text_baseline="top")
            label.update(x_offset=4, y_offset=-3 - 15 * row, text_font_size="12px")
            self._marks[text] = line, label
            self.figure.add_layout(line)
            self.figure.add_layout(label)
        line, label = self._marks[text]
        line.update(visible=x is not None, location=x or 0)
        label.update(visible=x is not None, x=x or 0)
