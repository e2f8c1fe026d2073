"""Data: uploads, what the files hold, the strain in time, and the event's numbers."""

from __future__ import annotations

from html import escape

import panel as pn

from combdash.analysis.plan import Plan
from combdash.analysis.preparing.overview import Overview, overview
from combdash.dashboard.controls import Upload
from combdash.dashboard.view import View, chart_pane, empty, text
from combdash.data.limits import MAX_LINE_FILE_BYTES, MAX_TABLE_BYTES, MAX_UPLOAD_BYTES, MEGABYTE
from combdash.errors import InputError
from combdash.plots import tables
from combdash.plots.channels import CHANNEL_HEADER, channel_row
from combdash.plots.strip import lag_chart, strip_charts
from combdash.settings.model import names_in

__all__ = ["DataView"]


class DataView(View):
    def build(self) -> None:
        store, wide = self.store, {"sizing_mode": "stretch_width"}
        uploads = (
            ("strain", "<b>Strain</b>: HDF5, GWF or text", MAX_UPLOAD_BYTES, self._add_strain),
            (
                "lines",
                "<b>A line list</b>",
                MAX_LINE_FILE_BYTES,
                lambda name: store.change(lines=[*store.settings.lines, name]),
            ),
            (
                "waveform",
                "<b>A waveform</b> to inject",
                MAX_TABLE_BYTES,
                lambda name: store.change(waveform=[name], inject="file"),
            ),
        )
        droppers = [
            pn.Column(
                text(f"{title}, up to {limit // MEGABYTE} MB"),
                Upload(store, arrived, limit, css_classes=[f"{kind}-upload"], margin=(0, 10)),
                **wide,
            )
            for kind, title, limit, arrived in uploads
        ]
        self._strip, self._lag = pn.Column(**wide), pn.Column(**wide)
        self._files, self._event = text(), text()
        self.layout = pn.Column(
            pn.Row(*droppers, **wide), self._lag, self._strip, self._event, self._files, **wide
        )

    def _add_strain(self, name: str) -> None:
        earlier = [one for one in self.store.settings.strain if one.startswith("uploads")]
        self.store.choose_files([*earlier, name])

    def refresh(self) -> None:
        store = self.store
        if self.is_new("lag", store.lag_fit):
            self._lag.objects = [chart_pane(lag_chart(store.lag_fit, 200))] if store.lag_fit else []
        names = (*names_in("data", "event"), "preset", "samples", "guard", "durations")
        # Not while loading, which may be the download that the strip would begin a second time.
        wanted = [getattr(store.settings, name) for name in names], store.load_error
        if not store.tasks.busy("load") and self.is_new("overview", *wanted):
            self._clear("Whitening the strain…")
            try:
                plan = Plan(store.for_job())
                self._describe(plan)
                if plan.origin == "gwosc" and store.observation is None:
                    raise InputError("Nothing has been fetched.")
            except InputError:
                self._clear()
                return
            store.tasks.start(
                "overview",
                "Overview",
                lambda progress, _: overview(plan, progress),
                self._draw,
                lambda _: self._clear(),
            )

    def _clear(self, hint: str = "Choose or upload strain, and it is shown here in time.") -> None:
        self._strip.objects, self._files.value = [text(empty(hint))], ""

    def _describe(self, plan: Plan) -> None:
        event, remnant = plan.event, plan.event.remnant
        lag = "none published" if event.time_lag is None else f"{1000 * event.time_lag:g} ms"
        values = {
            "Priors from": event.name,
            "Mass M": f"{remnant.mass:.1f} M☉",
            "Spin χ": f"{remnant.spin:g}",
            "Lag Δt": lag,
            "R̄ = Δf at η = 1": f"{remnant.spacing_scale:.2f} Hz",
            "f_H": f"{remnant.horizon_frequency:.0f} Hz",
            "f_RD": f"{remnant.ringdown_frequency:.0f} Hz",
        }
        self._event.value = (
            tables.readouts(values) + f'<p class="notice">{escape(event.source)}</p>'
        )

    def _draw(self, found: Overview) -> None:
        charts = strip_charts(found, 200)
        self._strip.objects = [chart_pane(chart, charts) for chart in charts]
        rows = list(map(channel_row, found.channels))
        self._files.value = tables.table(CHANNEL_HEADER, rows) if rows else ""
