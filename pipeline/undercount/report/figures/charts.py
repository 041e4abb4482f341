"""Line and contour charts for scenarios."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from undercount.report.figures import style


def _frame(title: str, across: str, right: float, note: str) -> tuple[Figure, Axes]:
    figure, (axes,) = style.panels(height=3.7, right=right, note=note)
    figure.subplots_adjust(bottom=0.7 / 3.7)
    figure.text(0.01, 1 - 0.2 / 3.7, style.printable(title), fontsize=11, fontweight="bold")
    axes.set_xlabel(across)
    return figure, axes


@style.styled
def lines(
    title: str,
    across: str,
    x: ArrayLike,
    series: Mapping[str, ArrayLike],
    percent: bool = False,
    log_x: bool = False,
    note: str = "Simulated",
) -> Figure:
    """A value that is not finite leaves a gap."""
    figure, axes = _frame(title, across, 1.25, note)
    labels = []
    for (name, values), colour in zip(series.items(), style.SERIES, strict=False):
        shown = np.ma.masked_invalid(values)
        axes.plot(x, shown, color=colour)
        labels.append(
            (name, float(shown.compressed()[-1]), colour)
            if shown.count()
            else (f"{name}:\nnever", 0.0, colour)
        )
    if log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(style.short_number)
    style.value_axis(axes, percent=percent, ticks=5)
    style.end_labels(axes, labels)
    return figure


@style.styled
def contours(
    title: str,
    across: str,
    up: str,
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    levels: Sequence[float],
    label: str = "{:.0%}",
    note: str = "Simulated",
) -> Figure:
    """Darker is larger. Each contour carries its value, so no colour bar is needed."""
    figure, axes = _frame(title, across, 0.25, note)
    bounds = [min(np.nanmin(z), levels[0]) - 1, *levels, max(np.nanmax(z), levels[-1]) + 1]
    shades = [
        (*(1 - share * (1 - np.array([0.25, 0.6, 0.82]))),) for share in np.linspace(0, 0.85, len(bounds) - 1)
    ]
    axes.contourf(x, y, z, bounds, colors=shades)
    if crossed := [level for level in levels if np.nanmin(z) < level < np.nanmax(z)]:
        axes.clabel(
            axes.contour(x, y, z, crossed, colors=style.INK, linewidths=0.6), fmt=label.format, fontsize=8
        )
    axes.set_ylabel(up)
    axes.grid(False)
    return figure
