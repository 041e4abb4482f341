"""The page that `undercount validate` publishes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from undercount.inference.fit import Fit
from undercount.inference.validation import PIPELINE, scores
from undercount.report import numbers
from undercount.report.csv_text import to_csv
from undercount.report.document import Section, score_table, standalone
from undercount.report.figures import style
from undercount.report.figures.comparison import interval_rows

_COLUMNS = {
    "method": ("Estimate", "{}"),
    "countries": ("Countries", "{:.0f}"),
    "surveys": ("Surveys", "{:.0f}"),
    "typical_error": ("Typical error", "{:.2f}x"),
    "ours_on_same": ("Ours, same surveys", "{:.2f}x"),
    "bias": ("Bias", "{:.3g}x"),
    "coverage_50": ("50% coverage", "{:.0%}"),
    "coverage_95": ("95% coverage", "{:.0%}"),
    "width_95": ("95% width", "{:.1f}x"),
}
_FEBRUARY_2022 = pd.Timestamp("2022-02-14")


@style.styled
def _errors_by_country(rows: pd.DataFrame) -> Figure:
    ratios = (
        rows.pivot_table(index="region", columns="method", values="log_ratio")
        .apply(np.exp)
        .sort_values(PIPELINE)
    )
    figure, axes = interval_rows(
        list(ratios.index), 0.165, "Estimate over survey, mean for each country", "Log scale", left=0.6
    )
    marks = {
        PIPELINE: ("o", "●", style.TRUE),
        "IHME": ("x", "x", style.SERIES[2]),
        "Reported cases": ("|", "|", style.REPORTED),
    }
    for at, (method, (marker, symbol, colour)) in enumerate(
        item for item in marks.items() if item[0] in ratios
    ):
        axes.plot(ratios[method], range(len(ratios)), marker, color=colour, markersize=5, markeredgewidth=1.5)
        figure.text(
            0.01 + 0.24 * at,
            1 - 0.45 / figure.get_figheight(),
            f"{symbol} {method}",
            color=colour,
            fontsize=9,
        )
    axes.axvline(1, color=style.INK, linewidth=0.8)
    axes.set_xscale("log")
    axes.margins(x=0.03)
    axes.xaxis.set_major_formatter(style.short_number)
    return figure


def _united_states(fits: Mapping[str, Fit]) -> list[str]:
    if "USA" not in fits or _FEBRUARY_2022 not in fits["USA"].daily.index:
        return []
    median, low, high = (
        fits["USA"].daily[f"ever_infected{b}"][_FEBRUARY_2022] for b in ("", "_lo95", "_hi95")
    )
    return [
        f"With the United States left out, {median:.1%} of its people "
        f"({low:.0%} to {high:.0%}) had been infected by "
        f"{numbers.day(_FEBRUARY_2022)}. The CDC measured 57.7% that month."
    ]


def validation_files(rows: pd.DataFrame, fits: Mapping[str, Fit]) -> tuple[str, dict[str, str]]:
    table = scores(rows)
    overall = table.iloc[0]
    lead = (
        f"On {overall['surveys']} surveys in {overall['countries']} countries, "
        "each left out in turn, the typical error is "
        f"{overall['typical_error']:.2f}x, and 95% intervals cover {overall['coverage_95']:.0%}."
    )
    method = (
        "Typical error is the exponential of the mean absolute log ratio of "
        "estimate to survey, and bias that of the mean "
        "log ratio. Countries count equally. Coverage and width (upper over "
        "lower bound) are for the interval in which "
        "the survey was expected, which includes the survey's own error. The "
        "published interval for true infections is "
        f"narrower, at {overall['published_width_95']:.1f}x, and holds "
        f"{overall['published_coverage_95']:.0%} of the surveys. "
        "IHME probably saw many of these surveys."
    )
    alt = "For each country, the ratio of estimate to survey for undercount, IHME and reported cases."
    sections = [
        Section(
            text=[method, *_united_states(fits)],
            pictures=[style.picture("errors", _errors_by_country(rows), alt)],
        )
    ]
    for group, members in table.groupby("group", sort=False):
        sections.append(Section(str(group), tables=[score_table(members, _COLUMNS)]))
    sections.append(
        Section(
            "Downloads",
            links=[("scores.csv", "Scores (CSV)"), ("predictions.csv", "Each survey's result (CSV)")],
        )
    )
    unconverged = [fit.record.facts.name for fit in fits.values() if fit.record.problem]
    page = standalone(
        "Validation on countries left out",
        lead,
        sections,
        [f"Unconverged: {', '.join(unconverged)}."] * bool(unconverged),
    )
    return " ".join([lead, *_united_states(fits)]), page | {
        "scores.csv": to_csv(table),
        "predictions.csv": to_csv(rows.round(4)),
    }
