"""One style: Okabe and Ito's colour-blind-safe colours, direct labels, sized for a phone."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from undercount.report.document import Picture

TRUE, REPORTED, INK, GREY = "#0072B2", "#D55E00", "#222222", "#6b6b6b"
SERIES = (TRUE, REPORTED, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", INK)
WIDTH = 5.4  # inches
_MOST_POINTS = 190
_STYLE: Any = {
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # fixed, which spares a slow search for overlaps
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.xmargin": 0,
    "grid.color": "#e3e7ec",
    "ytick.left": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "lines.linewidth": 1.6,
    "text.parse_math": False,  # a region's name may hold dollar signs
    "svg.fonttype": "none",
    "svg.hashsalt": "undercount",
}
Arguments = ParamSpec("Arguments")


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    @wraps(draw)
    def drawn(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with mpl.rc_context(_STYLE):
            return draw(*args, **kwargs)

    return drawn


def panels(
    rows: int = 1, height: float = 3.4, right: float = 1.0, note: str = "", **shared: Any
) -> tuple[Figure, list[Axes]]:
    """Stacked axes with fixed margins, in inches, and a note that stays with the figure when it is copied."""
    figure = Figure(figsize=(WIDTH, height))
    figure.subplots_adjust(
        left=0.62 / WIDTH, right=1 - right / WIDTH, top=1 - 0.32 / height, bottom=0.62 / height, hspace=0.5
    )
    footnote(figure, note)
    return figure, list(figure.subplots(rows, 1, squeeze=False, **shared)[:, 0])


def footnote(figure: Figure, note: str) -> None:
    figure.text(0.01, 0.04 / figure.get_figheight(), printable(note), color=GREY, fontsize=8, va="bottom")


def printable(text: str) -> str:
    """Control characters are not allowed in SVG."""
    return "".join(character if character.isprintable() else " " for character in text)


def date_axis(axes: Axes) -> None:
    first, last = axes.get_xlim()
    months = (last - first) / 30.4
    if months < 2.5 or months > 48:
        locator = dates.AutoDateLocator(minticks=3, maxticks=6)  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        return
    step = next(step for step in (1, 2, 3, 6, 12) if months / step <= 6)
    axes.xaxis.set_major_locator(dates.MonthLocator(range(1, 13, step)))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(dates.DateFormatter("%b\n%Y"))  # type: ignore[no-untyped-call]


def short_number(value: float, _: object = None) -> str:
    return f"{value / 1e6:g}M" if value >= 1e6 else f"{value / 1e3:g}k" if value >= 1e4 else f"{value:,g}"


def value_axis(axes: Axes, top: float | None = None, percent: bool = False, ticks: int = 4) -> None:
    axes.set_ylim(0, top)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_formatter((lambda share, _: f"{100 * share:g}%") if percent else short_number)


def thinned(daily: pd.DataFrame) -> pd.DataFrame:
    """Few enough days to keep the file small, always including the last."""
    return daily.iloc[::-1].iloc[:: -(-len(daily) // _MOST_POINTS)].iloc[::-1]


def bands(
    axes: Axes, daily: pd.DataFrame, name: str, scale: float = 1, colour: str = TRUE, dashed: bool = False
) -> None:
    """The median with its 50% and 95% bands."""
    for level, alpha in (("95", 0.16), ("50", 0.3)):
        low, high = (scale * daily[f"{name}_{side}{level}"] for side in ("lo", "hi"))
        axes.fill_between(daily.index, low, high, color=colour, alpha=alpha, linewidth=0)
    axes.plot(daily.index, scale * daily[name], color=colour, linestyle=(0, (4, 1.5)) if dashed else "-")


def end_labels(axes: Axes, labels: Sequence[tuple[str, float, str]]) -> None:
    """(words, height, colour) in the right margin, moved apart where they would overlap."""
    low, high = axes.get_ylim()
    line = 0.16 / (axes.get_position().height * axes.figure.bbox.height / axes.figure.dpi)
    scaled = np.log if axes.get_yscale() == "log" else np.asarray
    ordered = sorted(labels, key=lambda label: np.nan_to_num(label[1]))
    sizes = np.array([line * (words.count("\n") + 1) for words, _, _ in ordered])
    places = np.nan_to_num(
        [(scaled(y) - scaled(low)) / (scaled(high) - scaled(low)) for _, y, _ in ordered]
    ).clip(sizes / 2, 1)
    for at in range(1, len(places)):
        places[at] = max(places[at], places[at - 1] + (sizes[at] + sizes[at - 1]) / 2)
    places -= max(places[-1] - 1, 0)
    for (words, _, colour), place in zip(ordered, places, strict=True):
        axes.text(1.02, place, words, color=colour, transform=axes.transAxes, va="center", fontsize=9)


def picture(name: str, figure: Figure, alt: str, caption: str = "") -> Picture:
    buffer = io.StringIO()
    # The browser draws the text, so a letter missing from matplotlib's font does no harm.
    with mpl.rc_context(_STYLE), warnings.catch_warnings(action="ignore", category=UserWarning):
        figure.savefig(
            buffer, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None}
        )
    svg = buffer.getvalue()
    svg = re.sub(
        r' d="[^"]*"',
        lambda path: re.sub(r"(?<=\.\d)\d+|(?<=[ML]) |\s+(?=[MLCz])", "", path[0]),
        svg[svg.index("<svg") :],
    )
    svg = re.sub(
        r"font-family: [^;\"]*", "font-family: DejaVu Sans, Verdana, sans-serif", re.sub(r">\s+<", "><", svg)
    )
    return Picture(name, re.sub(r'<g id="[^"]*"', "<g", svg), alt, caption)
