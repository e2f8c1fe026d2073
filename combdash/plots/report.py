"""One HTML file that holds its own plots and scripts, and so opens anywhere."""

from __future__ import annotations

from dataclasses import astuple
from html import escape
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from bokeh.embed import components
from bokeh.resources import Resources

from combdash.analysis.facts import Facts
from combdash.analysis.outcome import Analysis, Outcome
from combdash.analysis.papers.reproduction import Reproduction
from combdash.analysis.sensitivity import Sensitivity
from combdash.plots import tables
from combdash.plots.checks import check_chart
from combdash.plots.corner import corner_plot
from combdash.plots.limits import comb_limit_charts, echo_limit_charts
from combdash.plots.significance import BackgroundChart, sensitivity_charts
from combdash.plots.spectra import best_fit_chart
from combdash.settings.model import Snapshot
from combdash.settings.recipe import recipe_text, with_paths

__all__ = ["COMPARISON_HEADER", "report"]

COMPARISON_HEADER = ("Study", "T (s)", "Quantity", "Paper", "combdash (90% interval)", "Basis")
_HEIGHT = 280

Part = Any  # HTML, a Bokeh figure, or a list of those to set side by side


def _background(outcome: Outcome) -> list[Part]:
    if outcome.background is None:
        return []
    chart = BackgroundChart(_HEIGHT)
    chart.show(outcome.background, f"T = {outcome.facts.duration:.4g} s: ")
    return [chart.figure]


def _outcome(outcome: Outcome) -> list[Part]:
    facts = outcome.facts
    parts = [
        f"<h2>T = {facts.duration:.4g} s</h2>",
        tables.sentence(outcome.sentence),
        f"<p>{escape(tables.evidence_text(outcome))}</p>",
        tables.notes(facts.warnings, [facts.conditioning, *outcome.notices]),
        best_fit_chart(outcome, _HEIGHT, thinned=False).figure,
        [
            corner_plot([outcome.result], facts.injected, 520),
            tables.table(*tables.estimates(outcome)) + tables.notes(notices=[tables.ETA_NOTE]),
        ],
    ]
    parts += ["<h3>Is it real?</h3>"] * bool(outcome.checks)
    parts += [[tables.check(one), check_chart(one, 160).figure] for one in outcome.checks]
    if outcome.echo_limits:
        parts += [f"<h3>Limits on echoes</h3><p>{escape(tables.echo_limits_text(outcome))}</p>"]
        parts += [tables.table(*tables.echo_limits([outcome], by_eta=True))]
        parts += [[chart.figure for chart in echo_limit_charts(outcome, _HEIGHT)]]
    if outcome.limits:
        parts += [f"<h3>A uniform comb</h3><p>{escape(tables.comb_limits_text(outcome))}</p>"]
        parts += [[chart.figure for chart in comb_limit_charts(outcome, _HEIGHT)]]
    return parts


def _limits(analysis: Analysis) -> list[Part]:
    if analysis.limiting is None:
        return []
    table = tables.table(*tables.echo_limits(analysis.outcomes))
    return [tables.sentence(analysis.limits_sentence), table]


def _provenance(settings: Snapshot, checksums: dict[str, str]) -> list[Part]:
    recipe = recipe_text(with_paths(settings, lambda path: Path(path).name))
    inputs = tables.table(["Input", "SHA-256"], checksums.items()) if checksums else ""
    return [f"<h2>How it was made</h2>{inputs}<pre>{escape(recipe)}</pre>"]


def _heading(facts: Facts, sentence: str) -> list[Part]:
    return [f"<p>{tables.badge(facts)}</p>", tables.sentence(sentence)]


def _contents(results: Analysis | Sensitivity | Reproduction) -> tuple[str, list[Part]]:
    if isinstance(results, Sensitivity):
        return f"Sensitivity: {results.facts.title}", [
            *_heading(results.facts, results.sentence),
            tables.notes(results.facts.warnings, results.facts.notices),
            [chart.figure for chart in sensitivity_charts(results, _HEIGHT)],
            *_provenance(results.settings, results.checksums),
        ]
    if isinstance(results, Analysis):
        last = results.outcomes[-1]
        return f"Echo search: {last.facts.subject}", [
            f"<p>{tables.badge(last.facts)}</p>",
            *_limits(results),
            tables.sentence(results.sentence),
            tables.notes(results.notices),
            tables.table(*tables.p_values(results.outcomes)) if results.backgrounds else "",
            [figure for outcome in results.outcomes for figure in _background(outcome)],
            *(part for outcome in results.outcomes for part in _outcome(outcome)),
            *_provenance(results.settings, last.checksums),
        ]
    parts: list[Part] = [tables.table(COMPARISON_HEADER, map(astuple, results.rows))]
    for title, one in results.results:
        parts += [f"<h2>{escape(title)}, T = {one.facts.duration:.4g} s</h2>"]
        parts += _heading(one.facts, one.sentence)
        if isinstance(one, Outcome):
            parts += _background(one)
        else:
            both, _, *best_fits = sensitivity_charts(one, _HEIGHT)
            parts += [both.figure, [chart.figure for chart in best_fits]]
    return "The authors' studies, reproduced", parts


def report(results: Analysis | Sensitivity | Reproduction) -> str:
    title, parts = _contents(results)
    flat = [one for part in parts for one in (part if isinstance(part, list) else [part])]
    figures = [one for one in flat if not isinstance(one, str)]
    script, places = components(figures) if figures else ("", ())
    unused = iter(places)

    def html(part: Part) -> str:
        if isinstance(part, list):
            return (
                '<div class="pair">' + "".join(f"<div>{html(one)}</div>" for one in part) + "</div>"
            )
        return (
            part
            if isinstance(part, str)
            else next(unused).replace('style="display: contents;"', "")
        )

    # Bokeh's own code alone: once Panel is imported, `render_js` links to its scripts as well.
    here, library = files("combdash.plots"), Resources("inline", components=["bokeh"]).js_raw
    return Template((here / "report.html").read_text(encoding="utf-8")).substitute(
        title=escape(title),
        style=(here / "text.css").read_text(encoding="utf-8"),
        library="".join(f"<script>{code}</script>" for code in library),
        body="\n".join(map(html, parts)),
        script=script,
        version=version("combdash"),
    )
