"""Figures that set regions side by side."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from undercount.clean.test_rate import weekly_mean
from undercount.inference.fit import Fit
from undercount.report.figures import style
from undercount.report.figures.style import GREY, REPORTED, TRUE, styled


@styled
def curves(fits: Mapping[str, Fit], days: slice) -> Figure:
    simulated = any(fit.record.simulated for fit in fits.values())
    note = "SIMULATED. " * simulated + "People a day per 100,000"
    figure, stacked = style.panels(
        len(fits), height=0.9 + 1.45 * len(fits), note=note, sharex=True, sharey=True
    )
    ends: list[tuple[float, float]] = []
    for axes, fit in zip(stacked, fits.values(), strict=True):
        record, scale = fit.record, 1e5 / fit.record.facts.population
        smooth = weekly_mean(fit.daily["reported"])
        daily = style.thinned(fit.daily.assign(reported=smooth).loc[days])
        style.bands(axes, daily, "infections", scale, dashed=record.evidence != "own surveys")
        axes.plot(daily.index, scale * daily["reported"], color=REPORTED)
        axes.set_title(
            style.printable(record.facts.name[:36])
            + " (unconverged)" * bool(record.problem)
            + ", per 100,000 a day" * (not ends)
        )
        ends.append((scale * daily["infections"].iloc[-1], scale * daily["reported"].iloc[-1]))
    style.value_axis(stacked[0], ticks=4)
    style.date_axis(stacked[-1])
    for axes, (infections, reported) in zip(stacked, ends, strict=True):
        style.end_labels(axes, [("Estimated", infections, TRUE), ("Reported", reported, REPORTED)])
    return figure


def interval_rows(
    labels: Sequence[str], row_height: float, title: str, note: str, left: float = 1.75
) -> tuple[Figure, Axes]:
    """Axes with one labelled row an item, the first at the top."""
    height = 1.15 + row_height * len(labels)
    figure = Figure(figsize=(style.WIDTH, height))
    figure.subplots_adjust(left=left / style.WIDTH, right=0.96, top=1 - 0.65 / height, bottom=0.5 / height)
    axes = figure.subplots()
    axes.set_yticks(
        range(len(labels)), [style.printable(label) for label in labels], fontsize=8.5, color=style.INK
    )
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(axis="x")
    figure.text(0.01, 1 - 0.2 / height, title, fontsize=11, fontweight="bold")
    style.footnote(figure, note)
    return figure, axes


def _points(
    table: pd.DataFrame, reported: str, estimate: str, row_height: float, title: str
) -> tuple[Figure, Axes]:
    names = [
        name[:22] + "*" * (status != "ok")
        for name, status in zip(table["name"], table["status"], strict=True)
    ]
    notes = [
        "SIMULATED." * ("simulated" in table),
        "* Unconverged." * bool((table["status"] != "ok").any()),
        "Bars are 95% intervals.",
    ]
    figure, axes = interval_rows(names, row_height, title, " ".join(filter(None, notes)))
    rows, anchored = np.arange(len(table)), (table["evidence"] == "own surveys").to_numpy()
    axes.plot(
        table[reported], rows, "|", color=REPORTED, markersize=8, markeredgewidth=2, clip_on=False, zorder=4
    )
    for chosen, colour, face in ((anchored, TRUE, TRUE), (~anchored, GREY, "white")):
        own = table[chosen]
        axes.hlines(
            rows[chosen],
            own[f"{estimate}_lo95"],
            own[f"{estimate}_hi95"],
            color=colour,
            alpha=0.55,
            linewidth=2,
        )
        axes.plot(
            own[estimate],
            rows[chosen],
            "o",
            color=colour,
            markerfacecolor=face,
            markersize=5.5,
            clip_on=False,
        )
    for x, words, colour in (
        (0.01, "| Reported", REPORTED),
        (0.22, "● With own surveys", TRUE),
        (0.54, "○ Without", GREY),
    ):
        figure.text(x, 1 - 0.4 / figure.get_figheight(), words, color=colour, fontsize=9)
    return figure, axes


@styled
def totals(table: pd.DataFrame) -> Figure:
    figure, axes = _points(table, "reported_per_100", "infections_per_100", 0.45, "Infections per 100 people")
    axes.set_xlim(0, 1.05 * table["infections_per_100_hi95"].max())
    return figure


@styled
def ranking(ranks: pd.DataFrame, regions: int) -> Figure:
    figure, axes = _points(ranks, "reported_rank", "rank", 0.165, "Rank by infections a head (1 is most)")
    step = next((step for step in (1, 2, 5, 10, 25) if regions <= 6 * step), 50)
    axes.set(xlim=(0, regions + 1), xticks=sorted({1, *range(step, regions + 1, step)}))
    axes.tick_params(labeltop=True, labelsize=8.5)
    return figure
