"""The wave model's results."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from undercount.inference.wave_fit import WaveFit
from undercount.report import numbers
from undercount.report.document import Section, Table
from undercount.report.figures import style
from undercount.report.figures.comparison import interval_rows
from undercount.report.region_page import rests_on


def _label(fit: WaveFit) -> str:
    return fit.wave.name + " (unconverged)" * bool(fit.problem)


@style.styled
def _sizes(fits: Sequence[WaveFit]) -> Figure:
    figure, axes = interval_rows(
        [_label(fit) for fit in fits], 0.55, "Infections per 100 people", "Bars are 95% intervals."
    )
    for row, fit in enumerate(fits):
        size, colour = fit.estimates["size"], style.TRUE if fit.wave.survey else style.GREY
        axes.hlines(row, 100 * size.lo95, 100 * size.hi95, color=colour, alpha=0.55, linewidth=2)
        axes.plot(
            100 * size.median, row, "o", color=colour, markerfacecolor=colour if fit.wave.survey else "white"
        )
        axes.plot(100 * fit.wave.reported, row, "|", color=style.REPORTED, markersize=9, markeredgewidth=2)
        for x, words, ink in (
            (size.median, "Estimated", colour),
            (fit.wave.reported, "Reported", style.REPORTED),
        ):
            if row == len(fits) - 1:
                axes.annotate(
                    words,
                    (100 * x, row),
                    (0, 8),
                    textcoords="offset points",
                    ha="center",
                    color=ink,
                    fontsize=9,
                )
    axes.set_xlim(0, 100)
    return figure


def wave_section(fits: Sequence[WaveFit]) -> Section:
    rows = []
    for fit in fits:
        size, *others = (fit.estimates[name] for name in ("size", "rho", "gamma", "beta"))
        rows.append((
            _label(fit),
            f"{fit.wave.reported:.1%}",
            numbers.interval(size.median, size.lo95, size.hi95, 100, "%"),
            *(numbers.interval(e.median, e.lo95, e.hi95) for e in others),
            rests_on(fit.estimates["rho"]),
        ))  # fmt: skip
    text = (
        "These are real published totals, not simulations. The wave model "
        "needs only a wave's reported share and "
        "its mean test rate. Denmark and Hungary reported about the same "
        "share in winter 2020/21, but Hungary "
        "tested a tenth as much. A wave with no survey is only as certain as the prior on rho."
    )
    columns = (
        "Wave",
        "Reported",
        "Infected (95% interval)",
        "rho",
        "gamma, a day",
        "beta, a day",
        "rho rests on",
    )
    shown = style.picture(
        "waves",
        _sizes(fits),
        "Reported and estimated size of each wave.",
        "A filled point is anchored by a survey.",
    )
    return Section(
        "The paper's waves",
        [text],
        [shown],
        [Table(columns, rows)],
        [f"{f.wave.name}: {f.wave.source}." for f in fits],
    )
