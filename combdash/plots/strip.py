"""The strain in time: where the stretches lie, and what is amiss."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from bokeh.models import Range1d

from combdash.analysis.preparing.overview import Overview
from combdash.plots.chart import BLUE, CYAN, GREY, INK, ORANGE, RED, Chart, fit_range
from combdash.spectrum.gating.inpainting import Gate

__all__ = ["show_gates", "strip_charts"]

_AMISS = {"gap": (GREY, "Gap"), "glitch": (RED, "Loud glitch"), "dip": ("#9b59b6", "Blanked dip")}


def strip_charts(overview: Overview, height: int) -> list[Chart]:
    """One for each detector, on a shared time axis."""
    charts: list[Chart] = []
    zero, duration = overview.start, overview.duration
    for survey in overview.surveys:
        shared = {"x_range": charts[0].figure.x_range} if charts else {}
        chart = Chart(
            f"Seconds from GPS {zero:.2f}" if survey is overview.surveys[-1] else "",
            f"{survey.detector} whitened peak (σ)",
            height=height,
            zoom=True,
            y_range=Range1d(0, float(np.clip(1.15 * np.nanmax(survey.peak, initial=0), 8, 30))),
            **shared,
        )
        fit_range(chart.figure.x_range, overview.span[0] - zero, overview.span[1] - zero)
        slides = np.array(overview.slides) - zero
        chart.layer(
            "slides",
            "vstrip",
            "Background stretches",
            fill_color=CYAN,
            fill_alpha=0.16,
            line_color="white",
        )
        chart.set("slides", slides, slides + duration)
        chart.layer(
            "analysed",
            "vstrip",
            "Analysed stretch",
            fill_color=BLUE,
            fill_alpha=0.14,
            line_color=None,
        )
        chart.set("analysed", [0], [duration])
        for kind, (colour, legend) in _AMISS.items():
            found = [one for one in survey.transients if one.kind == kind]
            if kind == "glitch" and overview.merger is not None:  # a loud merger is none
                found = [one for one in found if abs(one.start - overview.merger) > 0.3]
            chart.layer(
                kind, "vstrip", legend, fill_color=colour, fill_alpha=0.6, line_color=colour
            )
            chart.set(kind, [one.start - zero for one in found], [one.end - zero for one in found])
        flags = np.reshape(
            [(one.start, one.end) for one in overview.flags[survey.detector]], (-1, 2)
        )
        chart.layer(
            "flag", "vstrip", "Flagged", fill_color="#e6c200", fill_alpha=0.3, line_color=None
        )
        chart.set("flag", *(flags - zero).T)
        chart.layer("gate", "vstrip", "Gate", fill_color=INK, fill_alpha=0.45, line_color=INK)
        chart.layer("strain", color=ORANGE)
        if len(survey.time):
            chart.curve("strain", survey.time - zero, survey.peak)
        if overview.merger is not None:
            chart.mark("merger", overview.merger - zero)
        charts.append(chart)
    return charts


def show_gates(charts: Sequence[Chart], overview: Overview, gates: Sequence[Gate]) -> None:
    for chart, survey in zip(charts, overview.surveys, strict=True):
        own = [(one.start, one.end) for one in gates if one.detector == survey.detector]
        chart.set("gate", *(np.reshape(own, (-1, 2)) - overview.start).T)
