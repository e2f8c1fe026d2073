"""Search: the posterior, the best-fit comb, a quick background and the checks."""

from __future__ import annotations

from html import escape

import panel as pn

from combdash.dashboard import actions
from combdash.dashboard.downloads import result_downloads
from combdash.dashboard.panels import checks_panel
from combdash.dashboard.view import OUT_OF_DATE, View, button, chart_pane, chart_row, empty, text
from combdash.plots import tables
from combdash.plots.corner import corner_plot
from combdash.plots.limits import comb_limit_charts
from combdash.plots.significance import BackgroundChart
from combdash.plots.spectra import best_fit_chart

__all__ = ["SearchView"]

_HINT = (
    "Press <b>Search</b> to fit a comb to the stretch on show. You get ln B, a corner plot, the "
    "best-fit comb, and a p-value against 200 samples of simulated Gaussian noise. "
    "The other tabs stay live meanwhile."
)


class SearchView(View):
    def build(self) -> None:
        self._search = button(
            "Search", lambda: actions.run_search(self.store), primary=True, width=100
        )
        self._summary, self._notes = text(css_classes=["search-summary"]), text()
        self._table, self._background = text(), BackgroundChart(205)
        self._corner = pn.Column(width=545, margin=(0, 0, 0, 6))
        self._fit, self._checks, self._limits = (
            pn.Column(sizing_mode="stretch_width") for _ in range(3)
        )
        downloads = result_downloads(self.store, lambda: self.store.results["search"].value)
        right = pn.Column(
            chart_pane(self._background), self._table, downloads, sizing_mode="stretch_width"
        )
        self._results = pn.Column(
            pn.Row(self._corner, right, sizing_mode="stretch_width"),
            self._checks,
            self._fit,
            self._limits,
            self._notes,
            sizing_mode="stretch_width",
        )
        top = pn.Row(self._search, self._summary, sizing_mode="stretch_width")
        self.layout = pn.Column(top, self._results, sizing_mode="stretch_width")

    def refresh(self) -> None:
        store, held = self.store, self.store.results.get("search")
        self._search.disabled = not store.ready or store.tasks.busy("work")
        self._results.visible = held is not None
        if held is None:
            self._summary.value = empty(_HINT)
            return
        outcome, stale = held.value, store.out_of_date(held)
        facts = outcome.facts
        if self.is_new("summary", outcome, stale):
            about = f"<b>{escape(tables.evidence_text(outcome))}</b> for {escape(facts.title)}"
            self._summary.value = (
                tables.sentence(outcome.sentence)
                + f"<p>{about} {tables.badge(facts)} {OUT_OF_DATE * stale}</p>"
                + tables.notes(facts.warnings)
            )
            self._notes.value = tables.notes(
                notices=[tables.ETA_NOTE, facts.conditioning, *outcome.notices]
            )
        if self.is_new("posterior", outcome.result):
            self._corner.objects = [
                pn.pane.Bokeh(corner_plot([outcome.result], facts.injected, 505), margin=0)
            ]
            self._table.value = tables.table(*tables.estimates(outcome))
            self._fit.objects = [chart_pane(best_fit_chart(outcome, 250))]
        if self.is_new("background", outcome.background):
            self._background.show(outcome.background)
        if self.is_new("checks", outcome.checks):
            self._checks.objects = checks_panel(outcome)
        if self.is_new("limits", outcome.limits):
            self._limits.objects = []
            if outcome.limits:
                about = (
                    f"<h3>Limits on a uniform comb</h3>"
                    f"<p>{escape(tables.comb_limits_text(outcome))} "
                    "For those, press <b>Set limits</b> in the Significance tab.</p>"
                )
                self._limits.objects = [text(about), chart_row(comb_limit_charts(outcome, 270))]
