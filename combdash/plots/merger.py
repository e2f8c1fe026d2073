"""The matched filter's fit of the merger, and the strain in time and frequency."""

from __future__ import annotations

import numpy as np
from bokeh.models import BasicTickFormatter, ColorBar, LinearColorMapper, Range1d

from combdash.analysis.preparing.spectrogram import Spectrogram
from combdash.merger.measurement import Measurement
from combdash.plots.chart import BLUE, ORANGE, Chart
from combdash.plots.tables import Table

__all__ = ["fit_charts", "response_table", "spectrogram_chart"]


def fit_charts(fit: Measurement, height: int) -> list[Chart]:
    charts, peak = [], fit.peak_time
    for name, trace in zip(fit.detectors, fit.traces, strict=True):
        title = f"{name}: SNR {trace.snr:.1f}"
        chart = Chart("ms from the peak", "Whitened strain (σ)", title=title, height=height)
        for layer, values, colour in (("Data", trace.data, ORANGE), ("Fit", trace.template, BLUE)):
            chart.layer(f"merger {layer.lower()}", legend=layer, color=colour, line_width=1.5)
            chart.set(f"merger {layer.lower()}", 1000 * (trace.time - peak), values)
        charts.append(chart)
    return charts


def response_table(fit: Measurement) -> Table:
    rows: list[tuple[str, ...]] = []
    for name, samples in zip(fit.detectors[1:], fit.responses.transpose(1, 0, 2), strict=True):
        middle = np.angle(np.exp(1j * samples[:, 1]).mean()) % (2 * np.pi)
        phase = middle + (samples[:, 1] - middle + np.pi) % (2 * np.pi) - np.pi
        cells = (
            "{:.2f} ({:.2f} to {:.2f})".format(*np.percentile(values, [50, 5, 95]))
            for values in (1000 * samples[:, 2], phase, samples[:, 0])
        )
        rows.append((f"{name} against {fit.detectors[0]}", *cells))
    return ["Median (90%)", "Lag Δt (ms)", "Phase φ₀ (rad)", "Amplitude ratio"], rows


def spectrogram_chart(found: Spectrogram, zero: float, height: int) -> Chart:
    first, last = found.start - zero, found.end - zero
    chart = Chart(
        f"Seconds from GPS {zero:.2f}",
        "Frequency (Hz)",
        title=found.detector,
        height=height,
        x_range=Range1d(first, last),
        y_range=Range1d(*found.band),
        y_axis_type="log",
    )
    colours = LinearColorMapper(palette="Viridis256", low=0, high=25)
    place = {"x": first, "dw": last - first, "y": found.band[0], "dh": np.ptp(found.band)}
    chart.figure.image([found.energy], color_mapper=colours, name="spectrogram", **place)
    chart.figure.yaxis.update(ticker=[30, 50, 100, 200, 400], formatter=BasicTickFormatter())
    chart.figure.add_layout(ColorBar(color_mapper=colours, title="Energy", width=10), "right")
    return chart
