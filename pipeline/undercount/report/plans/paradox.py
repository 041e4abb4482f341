"""How voluntary testing moves the true and the observed size of an epidemic: Pedersen et al.'s figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from undercount.arrays import Floats
from undercount.epidemic import closed_form, final_size
from undercount.epidemic.system import Fraction
from undercount.epidemic.voluntary_testing import VoluntaryTesting
from undercount.errors import InputError
from undercount.report.document import Picture, Section, Table
from undercount.report.figures import charts, style
from undercount.report.plans import Answer
from undercount.spec import Share
from undercount.toml_files import Settings

_ACROSS, _UP, _NOTE = "Testing intensity a = tau / gamma", "R0 without testing", "Model of Pedersen et al."
_TENTHS = tuple(np.arange(1, 10) / 10)
_SMALL = (0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
_POINTS = 90


class PlacedWave(Settings):
    name: str
    reported: Share
    test_rate: Fraction


class Question(Settings):
    other_rho: tuple[Share, ...] = (0.1, 0.25, 0.75, 0.9)
    winter_rho: tuple[Share, ...] = (0.1, 0.25)
    winter_waves: tuple[PlacedWave, ...] = ()
    omicron_waves: tuple[PlacedWave, ...] = ()
    waves: tuple[PlacedWave, ...] = ()  # placed on Figures 3 and 4
    symptomatic: Share = 0.5  # mu and eta of Figures 14 and 15
    confirmed: Share = 0.5


def _placement(wave: PlacedWave, rho: float, gamma: float) -> dict[str, float]:
    """The true size and R0 that give the wave's reported share. NaN if it would exceed everyone."""
    a = wave.test_rate / gamma
    size = wave.reported / closed_form.reduced_ascertainment(rho, a)
    size = size if size < 1 else np.nan
    r0 = final_size.r0_for_final_size(size) / final_size.r0_under_testing(1, rho, a)
    return {"rho": rho, "a": a, "reported": wave.reported, "true_size": size, "r0_without_testing": r0}


def _grid(largest_a: float, largest_r0: float) -> tuple[Floats, Floats]:
    return np.linspace(0, largest_a, _POINTS), np.linspace(1, largest_r0, _POINTS)[:, None]


def _size_map(
    observed: bool, rho: float, gamma: float, waves: Sequence[PlacedWave] = (), zoom: bool = False
) -> Figure:
    places = {
        wave.name: place
        for wave in waves
        if np.isfinite((place := _placement(wave, rho, gamma))["true_size"])
    }
    zoom = zoom and bool(places)
    a, r0 = _grid(
        max([0.05 if zoom else 0.8, *(1.4 * place["a"] for place in places.values())]),
        max([1.3 if zoom else 4, *(1.4 * place["r0_without_testing"] - 0.4 for place in places.values())]),
    )
    size = (final_size.observed_size if observed else final_size.true_size)(r0, rho, a)
    small = zoom and size.max() < 0.5
    title = f"{'Observed' if observed else 'True'} final size, rho {rho:g}"
    figure = charts.contours(
        title,
        _ACROSS,
        _UP,
        a,
        r0[:, 0],
        size,
        _SMALL if small else _TENTHS,
        "{:.1%}" if small else "{:.0%}",
        _NOTE,
    )
    for name, place in places.items():
        point = (place["a"], place["r0_without_testing"])
        figure.axes[0].plot(
            *point, "o", color=style.REPORTED, markeredgecolor="white", markersize=8, clip_on=False, zorder=5
        )
        words = f"{style.printable(name)}: {place['reported' if observed else 'true_size']:.1%}"
        side, box = (
            "left" if point[0] < a[-1] / 2 else "right",
            {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1},
        )
        figure.axes[0].annotate(
            words,
            point,
            (7 if side == "left" else -7, 6),
            textcoords="offset points",
            ha=side,
            fontsize=9,
            bbox=box,
            parse_math=False,
            zorder=6,
        )
    return figure


def _pair(number: int, rho: float, gamma: float, waves: Sequence[PlacedWave]) -> list[Picture]:
    return [
        style.picture(
            f"figure-{number}{letter}",
            _size_map(observed, rho, gamma, waves, zoom=True),
            f"Contours of {kind} final size at rho {rho:g}, with {' and '.join(w.name for w in waves)}.",
            f"Figure {number}{letter}.",
        )
        for letter, observed, kind in (("a", False, "true"), ("b", True, "observed"))
    ]


def _figure_2(r0: float, rho: float, equal_at: float | None) -> Picture:
    a = np.linspace(0, max(0.6, 2.2 * (equal_at or 0)), 300)
    sizes = {"True": final_size.true_size(r0, rho, a), "Observed": final_size.observed_size(r0, rho, a)}
    figure = charts.lines(
        f"Final size at R0 {r0:g}, rho {rho:g}", _ACROSS, a, sizes, percent=True, note=_NOTE
    )
    figure.axes[0].axhline(sizes["Observed"][0], color=style.GREY, linestyle=":", linewidth=1)
    return style.picture(
        "figure-2",
        figure,
        "True and observed final size against testing intensity.",
        "Figure 2. The dotted line is the observed size with no voluntary tests.",
    )


def _figure_6(rho: float, r0: float) -> Picture:
    rhos, r0s = np.linspace(0.01, 0.99, _POINTS), np.linspace(1.001, 4, _POINTS)
    slope = final_size.observed_size_slope(r0s[:, None], rhos)
    figure = charts.contours(
        "Change in observed size per unit of a, at a = 0",
        "rho",
        _UP,
        rhos,
        r0s,
        slope,
        (-2, -1, -0.5, 0, 0.5, 1, 2),
        "{:g}",
        _NOTE,
    )
    figure.axes[0].contour(rhos, r0s, slope, [0], colors=style.REPORTED, linewidths=2)
    figure.axes[0].plot(rho, r0, "o", color=style.INK, scaley=False)
    return style.picture(
        "figure-6",
        figure,
        "Where a little testing raises or lowers the observed size.",
        (
            "Figure 6. Above the orange line, introducing tests raises the "
            "observed size. The point is this scenario."
        ),
    )


def _extension(
    number: int, question: Question, largest_a: float, largest_r0: float, levels: Sequence[float]
) -> Picture:
    (a, r0), mu, eta = _grid(largest_a, largest_r0), question.symptomatic, question.confirmed
    figure = charts.contours(
        f"Observed final size, rho {mu * eta:g}",
        _ACROSS,
        _UP,
        a,
        r0[:, 0],
        final_size.observed_size(r0, mu * eta, a),
        levels,
        note=_NOTE,
    )
    figure.axes[0].contour(
        a,
        r0[:, 0],
        final_size.extended_observed_size(r0, mu, eta, a),
        levels,
        colors=style.REPORTED,
        linestyles=":",
        linewidths=1.4,
    )
    caption = (
        f"Figure {number}. Dotted: the same contours when {mu:.0%} get "
        f"symptoms and {eta:.0%} of those get a test."
    )
    return style.picture(
        f"figure-{number}", figure, "Observed final size in the main model and in its extension.", caption
    )


def answer(system: VoluntaryTesting, question: Question, seed: int) -> Answer:
    rho, gamma, r0 = system.rho, system.gamma, system.r0[0][1]
    if rho == 0:
        raise InputError("rho must be above 0 for this plan: with no tests, nothing would be observed")
    threshold, equal_at = final_size.paradox_threshold(rho), final_size.equal_size_test_rate(r0, rho)
    lead = (
        f"At R0 {r0:g} and rho {rho:g}, voluntary testing shrinks the "
        "epidemic but raises the reported count, until "
        f"{100 * equal_at * gamma:.1f} tests a day per 100 people (a = {equal_at:.3f})."
        if equal_at
        else f"At R0 {r0:g} and rho {rho:g}, voluntary testing never raises the reported count."
    ) + (f" At this rho, the paradox needs R0 above {threshold:.2f}." if np.isfinite(threshold) else "")
    a = np.linspace(0, 0.6, 13)
    sizes = pd.DataFrame(
        {
            "a": a,
            "tests_per_100": 100 * a * gamma,
            "r0": final_size.r0_under_testing(r0, rho, a),
            "true_size": final_size.true_size(r0, rho, a),
            "observed_size": final_size.observed_size(r0, rho, a),
        }
    )
    groups = [
        *((r, question.winter_waves) for r in question.winter_rho),
        (rho, (*question.omicron_waves, *question.waves)),
    ]
    placed = pd.DataFrame(
        [{"wave": wave.name, **_placement(wave, r, gamma)} for r, waves in groups for wave in waves]
    )
    placed_rows = [
        (
            row["wave"],
            f"{row['rho']:g}",
            f"{row['a']:.3f}",
            f"{row['reported']:.1%}",
            *(
                (f"{row['true_size']:.1%}", f"{row['r0_without_testing']:.2f}")
                if row["true_size"] > 0
                else ("over 100%: rho is too low", "")
            ),
        )
        for row in placed.to_dict("records")
    ]
    size_rows = [
        (
            f"{r['a']:.2f}",
            f"{r['tests_per_100']:.1f}",
            f"{r['r0']:.2f}",
            f"{r['true_size']:.1%}",
            f"{r['observed_size']:.1%}",
        )
        for r in sizes.to_dict("records")
    ]
    maps = [
        style.picture(
            f"figure-{n}",
            _size_map(observed, rho, gamma, question.waves),
            f"Contours of {kind} final size against testing and R0.",
            f"Figure {n}.",
        )
        for n, observed, kind in ((3, False, "true"), (4, True, "observed"))
    ]
    others = [
        style.picture(
            f"figure-5{letter}",
            _size_map(True, r, gamma),
            f"Contours of observed final size at rho {r:g}.",
            f"Figure 5{letter}.",
        )
        for letter, r in zip("abcdefgh", question.other_rho, strict=False)
    ]
    waves = [
        p
        for n, r in zip((8, 9), question.winter_rho, strict=False)
        if question.winter_waves
        for p in _pair(n, r, gamma, question.winter_waves)
    ]
    waves += _pair(11, rho, gamma, question.omicron_waves) if question.omicron_waves else []
    sections = [
        Section(
            text=[
                (
                    "Figures carry the numbers of their originals in Pedersen et al. "
                    f"Stages pass at gamma = {gamma:.3g} a day."
                )
            ],
            pictures=[_figure_2(r0, rho, equal_at), _figure_6(rho, r0)],
            tables=[Table(("a", "Tests a day per 100", "R0", "True size", "Observed size"), size_rows)],
        ),
        Section("True and observed size", pictures=[*maps, *others]),
        Section(
            "Real waves on the contours",
            pictures=waves,
            tables=[Table(("Wave", "rho", "a", "Reported", "True size", "R0 without testing"), placed_rows)],
        ),
        Section(
            "When not everyone with symptoms gets a test",
            pictures=[
                _extension(14, question, 0.8, 4, _TENTHS[:6]),
                _extension(15, question, 0.06, 1.3, (0.01, 0.03, 0.05, 0.08, 0.1)),
            ],
        ),
    ]
    return Answer(lead, sections, {"plan.csv": sizes, "waves.csv": placed})
