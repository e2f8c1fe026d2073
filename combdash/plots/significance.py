"""Backgrounds and detection probabilities."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from bokeh.models import DataRange1d, Range1d

from combdash.analysis.sensitivity import Sensitivity
from combdash.arrays import FloatArray
from combdash.plots.chart import BLUE, INK, ORANGE, RED, Chart
from combdash.significance.p_values import Background, ln_bs

__all__ = ["BackgroundChart", "HistogramChart", "sensitivity_charts"]

_BARS = 36


class HistogramChart(Chart):
    """Up to two sets of ln B on shared bins, the first blue and the second orange."""

    def __init__(
        self, title: str, legends: Sequence[str] = ("", ""), height: int | None = None
    ) -> None:
        super().__init__(
            "ln B", "Share of samples", title=title, height=height, y_range=DataRange1d(start=0)
        )
        for name, legend, colour in zip(("first", "second"), legends, (BLUE, ORANGE), strict=True):
            self.layer(name, "quad", legend, fill_color=colour, fill_alpha=0.5, line_color=None)

    def show_sets(self, *sets: FloatArray, reaching: Sequence[float] = ()) -> float:
        """Returns the width of a bar. The bins also cover the values in `reaching`."""
        edges = np.histogram_bin_edges(np.concatenate([*sets, reaching]), _BARS)
        for name, values in zip(("first", "second"), sets, strict=False):
            shares = np.histogram(values, edges)[0] / max(len(values), 1)
            self.set(name, edges[:-1], edges[1:], np.zeros(_BARS), shares)
        return float(edges[1] - edges[0])

    def show_backgrounds(self, pair: Sequence[Background | None]) -> None:
        """Two backgrounds, each with its observation where that is near enough to show."""
        self.show_sets(*(one.values if one else np.empty(0) for one in pair))
        for row, (one, name, colour) in enumerate(
            zip(pair, ("blue", "orange"), (BLUE, ORANGE), strict=True)
        ):
            self.mark(f"{name} observed", one.observed if one else None, colour, row)


class BackgroundChart(HistogramChart):
    """The histogram, the paper's smooth estimate of it, the loudest samples and the observation."""

    def __init__(self, height: int | None = None) -> None:
        super().__init__("Background", height=height)
        self.layer("smooth", color=BLUE, line_width=1.5)
        self.outliers = self.layer(
            "outliers", "scatter", size=10, fill_color="white", line_color=BLUE, line_width=1.5
        )
        self.outliers.nonselection_glyph = None
        self.outliers.selection_glyph = self.outliers.glyph.clone(fill_color=RED)
        self.layer("observed", "vspan", line_color=INK, line_width=2, line_dash="dashed")
        self.figure.x_range.range_padding = 0.3  # room for the label of the observation

    def show(self, background: Background | None, prefix: str = "") -> None:
        if background is None:
            self.clear()
            self.figure.title.text = "The background appears here"
            return
        values, count = background.values, len(background.samples)
        # A loud signal would squeeze all the noise into one bar.
        near = abs(background.observed - np.median(values)) < 3 * np.ptp(values) + 3
        width = self.show_sets(values, reaching=[background.observed] if near else [])
        self.set("observed", [background.observed] if near else [])
        self.mark("observed", background.observed if near else None)
        if bandwidth := background.bandwidth:
            grid = np.linspace(values.min(), values.max(), 150)
            thinned = (
                np.quantile(values, (np.arange(2000) + 0.5) / 2000) if count > 2000 else values
            )
            density = np.exp(-0.5 * ((grid[:, None] - thinned) / bandwidth) ** 2).mean(axis=1)
            self.set("smooth", grid, density * width / (bandwidth * np.sqrt(2 * np.pi)))
        loudest = np.argsort(values)[-8:]
        numbers = [background.samples[index].index for index in loudest]
        lift = 0.06 * max(self.sources["first"].data["top"])
        self.set("outliers", values[loudest], np.full(len(loudest), lift), sample=numbers)
        kind = "time slides" if background.noise == "slides" else "simulated Gaussian samples"
        so_far = f"{count} of {background.planned}" if count < background.planned else count
        beyond = "" if near else f" (observed: {background.observed:.1f})"
        self.figure.title.text = f"{prefix}{so_far} {kind}, {background.p_text}{beyond}"


def _best_fits(found: Sensitivity, y_label: str, y: FloatArray, height: int | None) -> Chart:
    chart = Chart(
        "Best-fit Δf (Hz)", y_label, title=f"Best-fit spacing against {y_label}", height=height
    )
    spacing = np.array([sample.best.spacing for sample in found.signals[found.snr]])
    chart.layer("fits", "scatter", color=ORANGE, size=5, alpha=0.7)
    chart.set("fits", spacing, y)
    chart.figure.x_range.update(range_padding=0.4, range_padding_units="absolute")
    if truth := found.facts.injected.get("spacing"):
        for text, multiple in {"½ × true": 0.5, "true": 1, "2 × true": 2, "3 × true": 3}.items():
            chart.mark(text, multiple * truth, RED)
    return chart


def sensitivity_charts(found: Sensitivity, height: int | None = None) -> list[Chart]:
    signals = found.signals[found.snr]
    both = HistogramChart("", ("Noise", f"With the signal, SNR {found.snr:g}"), height)
    both.show_sets(ln_bs(found.background), ln_bs(signals))
    both.mark("threshold", found.curve[found.snr].threshold)

    title = f"Detection at {100 * found.settings.false_alarm:.3g}% false alarms, with 90% intervals"
    curve = Chart(
        "Network SNR", "Probability", title=title, height=height, y_range=Range1d(0, 1.04)
    )
    snrs, points = list(found.curve), list(found.curve.values())
    curve.layer("intervals", "segment", color=ORANGE, line_width=2)
    curve.set("intervals", snrs, [one.low for one in points], snrs, [one.high for one in points])
    curve.layer("curve", color=ORANGE)
    curve.layer("points", "scatter", color=ORANGE, size=8)
    for name in ("curve", "points"):
        curve.set(name, snrs, [one.probability for one in points])
    phases = np.array([sample.best.phase for sample in signals])
    return [
        both,
        curve,
        _best_fits(found, "ln B", ln_bs(signals), height),
        _best_fits(found, "φ₀ (rad)", phases, height),
    ]
