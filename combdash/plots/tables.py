"""Results as text and HTML, for the terminal, the page and the report. HTML is escaped here."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

from combdash.analysis.observation import Facts
from combdash.analysis.outcome import Outcome
from combdash.plots.labels import SCALES, label, name_of, with_errors
from combdash.search.limits import ASSUMPTIONS

__all__ = [
    "badge",
    "estimates",
    "evidence_text",
    "limits_text",
    "notes",
    "p_values",
    "readouts",
    "sentence",
    "table",
]

Table = tuple[Sequence[str], list[tuple[str, ...]]]  # a header and rows, as plain text


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return f'<table class="facts">{line("th", header)}{body}</table>'


def notes(warnings: Iterable[str] = (), notices: Iterable[str] = ()) -> str:
    kinds = {**dict.fromkeys(warnings, "warning"), **dict.fromkeys(notices, "notice")}
    return "".join(f'<p class="{kind}">{escape(text)}</p>' for text, kind in kinds.items())


def evidence_text(outcome: Outcome) -> str:
    """Plain text: ln B with its error, and the scatter of the runs beside it."""
    result = outcome.result
    text = (
        f"ln B = {result.ln_bayes_factor:.2f} ± {result.ln_bayes_factor_error:.2f} ({result.engine}"
    )
    if result.scatter is not None:
        text += f"; {len(result.run_ln_bayes_factors)} runs scatter by {result.scatter:.2f}"
    return text + ")"


def estimates(outcome: Outcome) -> Table:
    model, injected = outcome.result.model, dict(outcome.facts.injected)
    rows: list[tuple[str, ...]] = []
    if "spacing" in injected:
        spacing = injected["spacing"]
        injected |= {
            "time_delay": 1 / spacing,
            "eta": outcome.facts.remnant.spacing_scale / spacing,
        }
    for name, estimate in outcome.posterior.items():
        row = (f"{name_of(name, model)} {label(name, model)}", *with_errors(name, estimate))
        truth = f"{injected[name] * SCALES.get(name, 1):.5g}" if name in injected else ""
        rows.append((*row, truth) if injected else row)
    return ["Quantity", "Median", "68% interval", "Injected"][: len(rows[0])], rows


def limits_text(outcome: Outcome) -> str:
    """Plain text."""
    assert outcome.limits is not None
    limit, scale = outcome.limits.overall, outcome.facts.remnant.spacing_scale
    return (
        f"For η from {scale / limit.high:.2f} to {scale / limit.low:.2f}, a comb has network SNR "
        f"below {limit.snr:.1f} and amplitude below {limit.amplitude:.2g}/Hz. These are "
        f"{ASSUMPTIONS}"
    )


def p_values(outcomes: Iterable[Outcome]) -> Table:
    rows = []
    for outcome in outcomes:
        facts, found = outcome.facts, outcome.background
        cells = [f"{outcome.ln_bayes_factor:.2f}", "no background", "", "", ""]
        if found is not None:
            finished, smoothed = len(found.samples) == found.planned, found.p_value_kde
            cells = [
                f"{found.observed:.2f}",
                f"{found.louder} of {len(found.samples)}",
                f"{'≤ ' if found.louder == 0 else ''}{found.p_value:.2g}",
                "{:.2g} to {:.2g}".format(*found.interval) if finished else "…",
                "beyond the samples" if smoothed is None else f"{smoothed:.2g}",
            ]
        rows.append((f"{facts.duration:.4g}", f"{facts.threshold:g}", *cells))
    return [
        "T (s)",
        "Threshold",
        "ln B",
        "Louder",
        "p (count)",
        "90% interval",
        "p (smoothed)",
    ], rows


def badge(facts: Facts) -> str:
    kind = "simulated" if facts.simulated or facts.injection else "real"
    return f'<span class="badge {kind}">{escape(facts.badge)}</span>'


def sentence(text: str) -> str:
    return f'<p class="sentence">{escape(text)}</p>'


def readouts(values: dict[str, str]) -> str:
    cells = (
        f"<div><small>{escape(name)}</small><b>{escape(value)}</b></div>"
        for name, value in values.items()
    )
    return f'<div class="readouts">{"".join(cells)}</div>'
