"""Figures as Bokeh models, for the page and the report."""

from __future__ import annotations

from functools import cache
from typing import Any

import holoviews as hv
from bokeh.models import GridBox

from combdash.plots.chart import plain_look
from combdash.plots.figures.figure import Figure, Panel, layer
from combdash.plots.figures.style import role_of

__all__ = ["LivePanel", "on_screen", "warm_up"]

_AXIS = 0.07  # what an axis takes beside a corner plot, as a share of the whole


def _finished(plot: Any) -> Any:
    """Each layer's data go by its role's name, as in the live charts."""
    for part in plot.subplots.values():
        if "source" in part.handles:
            part.handles["source"].name = role_of(part.current_frame)
    figure = plot.state
    figure.update(
        sizing_mode="stretch_both",
        min_height=0,
        min_width=0,
        min_border=4,
        outline_line_color="#c9ced6",
    )
    figure.output_backend = "canvas"  # many panels would use up a browser's WebGL contexts
    figure.toolbar.update(active_scroll=None)
    plain_look(figure)
    figure.title.text_font_style = "bold"
    for legend in figure.legend:
        legend.update(
            orientation="horizontal",
            location="top_right",
            border_line_color=None,
            label_text_font_size="12px",
        )
        legend.update(
            glyph_height=12, label_height=14, padding=2, margin=0, spacing=12, click_policy="hide"
        )
    return figure


def _drawn(panel: Panel) -> Any:
    plot = _finished(hv.renderer("bokeh").get_plot(panel.overlay("bokeh")))
    plot.xaxis.visible, plot.yaxis.visible = (
        bool(panel.x_label),
        bool(panel.y_label or panel.y_names),
    )
    if len(panel.y_names) > 16:
        plot.yaxis.major_label_text_font_size = f"{300 // len(panel.y_names)}px"
    return plot


def on_screen(figure: Figure) -> Any:
    """It fills whatever holds it."""
    rows = [[None if panel is None else _drawn(panel) for panel in row] for row in figure.rows]
    if len(rows) == len(rows[0]) == 1:
        return rows[0][0]
    cells = [
        (plot, down, across)
        for down, row in enumerate(rows)
        for across, plot in enumerate(row)
        if plot is not None
    ]
    grid, count = GridBox(children=cells, sizing_mode="stretch_both", name=figure.name), len(rows)
    for plot, *_ in cells:
        plot.update(toolbar_location=None, width=None, height=None)
    shares, grid.cols = list(figure.heights) or [1.0] * count, "1fr"
    if count == len(rows[0]):  # a corner plot
        edge = 1 + _AXIS * count
        grid.cols, shares[-1] = [f"{edge}fr", *["1fr"] * (count - 1)], edge
        for plot, *_ in cells:
            plot.title.update(text_font_size="11px", text_font_style="normal")
            plot.axis.major_label_text_font_size = "11px"
            plot.xaxis.major_label_orientation = 0.8
            for axis in plot.axis:
                axis.ticker.desired_num_ticks = 3
    grid.rows = [f"minmax(0, {share}fr)" for share in shares]
    return grid


@cache
def warm_up() -> None:
    """HoloViews takes twice as long over its first figure."""
    image = layer(hv.Image, "density", [0, 1], [0, 1], [[0, 1], [1, 0]])
    _drawn(Panel([image, layer(hv.Curve, "first", [0, 1], [0, 1])], "x", "y", (0, 1), (0, 1)))


class LivePanel:
    """A panel whose data are replaced, ten times faster than it could be drawn afresh."""

    def __init__(self, first: Panel) -> None:
        self._pipe = hv.streams.Pipe(first)
        moving = hv.DynamicMap(lambda data: data.overlay("bokeh"), streams=[self._pipe])
        self._plot = hv.renderer("bokeh").get_plot(moving)
        self.model = _finished(self._plot)

    def show(self, panel: Panel) -> None:
        """It must have the same layers as the first."""
        self._pipe.send(panel)
        for axis, (start, end) in (
            (self.model.x_range, panel.x_range),
            (self.model.y_range, panel.y_range),
        ):
            axis.update(start=start, end=end, reset_start=start, reset_end=end)
        plain_look(self.model)
        self.model.min_height = 0
