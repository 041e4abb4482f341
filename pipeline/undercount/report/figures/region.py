"""The figures of one region's report."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from undercount.clean import serology
from undercount.clean.surveys import reference_date
from undercount.clean.test_rate import weekly_mean
from undercount.inference.fit import Fit
from undercount.inference.outcomes import LEVELS, quantiles
from undercount.report.caveats import figure_note
from undercount.report.figures import style
from undercount.report.figures.style import GREY, INK, REPORTED, TRUE, styled
from undercount.sources.records import Survey


def _shown(fit: Fit) -> pd.DataFrame:
    daily = fit.daily
    smooth = weekly_mean(daily["reported"]).where(daily["reported"].notna())
    return style.thinned(daily.assign(reported=smooth, reported_total=daily["reported"].fillna(0).cumsum()))


def _unanchored(fit: Fit) -> bool:
    return fit.record.evidence != "own surveys"


def _top(daily: pd.DataFrame, name: str) -> float:
    """The last days' band can be very wide, and must not flatten the rest."""
    settled = daily[: daily.index[-1] - pd.Timedelta(days=10)] if len(daily) > 30 else daily
    return 1.05 * float(max(settled[f"{name}_hi95"].max(), daily[name].max()))


@styled
def incidence(fit: Fit) -> Figure:
    figure, (axes,) = style.panels(note=figure_note(fit.record))
    daily = _shown(fit)
    style.bands(axes, daily, "infections", dashed=_unanchored(fit))
    axes.plot(daily.index, daily["reported"], color=REPORTED)
    labels = [
        ("Estimated\ninfections", daily["infections"].iloc[-1], TRUE),
        ("Reported", daily["reported"].iloc[-1], REPORTED),
    ]
    if daily["true_infections"].count():
        axes.plot(daily.index, daily["true_infections"], color=INK, linewidth=1.1)
        labels.append(("Simulated\ntruth", daily["true_infections"].iloc[-1], INK))
    axes.set_title("Infections and reported cases, people a day")
    style.value_axis(axes, np.nanmax([_top(daily, "infections"), 1.05 * daily["true_infections"].max()]))
    style.date_axis(axes)
    style.end_labels(axes, labels)
    return figure


def _as_infections(survey: Survey, fit: Fit) -> tuple[float, float, float]:
    """The survey's estimate and interval, allowing for the infections that its assay misses."""
    known = fit.group("constant_data")
    days, origin = pd.DatetimeIndex(known["date"].to_numpy()), pd.Timestamp(known.attrs["origin"]).date()
    knots = np.median(fit.group("posterior")["infection_knots"].to_numpy()[0], axis=0)
    curve = np.repeat((knots[1:] + knots[:-1]) / 2, 7)
    seen = (
        curve
        @ serology.seen_share(survey, days, origin)
        / (curve @ serology.counted_share(survey, days, origin))
    )
    margin = 1.96 * serology.sampling_error(survey) * survey.share * (1 - survey.share)
    low, high = survey.lo95 or max(survey.share - margin, 0), survey.hi95 or survey.share + margin
    share, low, high = (
        min(value / seen, 1) for value in (survey.share, min(low, survey.share), max(high, survey.share))
    )
    return share, low, high


def _draw_surveys(axes: Axes, fit: Fit) -> list[tuple[str, float, str]]:
    facts, origin, labels = fit.record.facts, fit.group("constant_data").attrs["origin"], []
    shown = [
        judged
        for judged in facts.surveys
        if facts.start <= reference_date(judged.survey) <= facts.end
        and str(judged.survey.since or origin) == origin
    ]
    for fitted, words in ((True, "● Surveys"), (False, "○ Not fitted")):
        if surveys := [judged.survey for judged in shown if (judged.dropped_because is None) == fitted]:
            share, low, high = np.array([_as_infections(survey, fit) for survey in surveys]).T
            when = pd.to_datetime([reference_date(survey) for survey in surveys])
            axes.vlines(when, low, high, color=INK, linewidth=1)
            axes.plot(
                when,
                share,
                "o",
                color=INK,
                markerfacecolor=INK if fitted else "white",
                markersize=4.5,
                clip_on=False,
                zorder=3 + fitted,
            )
            labels.append((words, share[-1], INK))
    return labels


@styled
def cumulative(fit: Fit) -> Figure:
    figure, (axes,) = style.panels(note=figure_note(fit.record))
    daily, population = _shown(fit), fit.record.facts.population
    origin = pd.Timestamp(fit.group("constant_data").attrs["origin"])
    style.bands(axes, daily, "ever_infected", dashed=_unanchored(fit))
    axes.plot(daily.index, daily["reported_total"] / population, color=REPORTED)
    reported = (
        "Reported"
        if (fit.daily.index[0] - origin).days < 32
        else f"Reported from\n{fit.daily.index[0]:%b %Y}"
    )
    labels = [
        ("Estimated", daily["ever_infected"].iloc[-1], TRUE),
        (reported, daily["reported_total"].iloc[-1] / population, REPORTED),
    ]
    if daily["true_infections"].count() and fit.daily.index[0] == origin:
        truth = fit.daily["true_infections"].cumsum()[daily.index] / population
        axes.plot(daily.index, truth, color=INK, linewidth=1.1)
        labels.append(("Simulated\ntruth", truth.iloc[-1], INK))
    labels += _draw_surveys(axes, fit)
    axes.set_title(f"Share of people infected since {origin:%b %Y}")
    style.value_axis(axes, percent=True, ticks=5)
    style.date_axis(axes)
    style.end_labels(axes, labels)
    return figure


@styled
def testing(fit: Fit) -> Figure:
    figure, (rate, detected) = style.panels(2, height=4.2, note=figure_note(fit.record), sharex=True)
    daily = _shown(fit)
    per_thousand, imputed = 1000 * daily["test_rate"], daily["test_rate_imputed"].astype(bool)
    rate.plot(daily.index, per_thousand.mask(imputed), color=INK)
    labels = [("Measured", per_thousand.iloc[-1], INK)]
    if imputed.any():
        rate.plot(
            daily.index,
            per_thousand.where(imputed.rolling(3, center=True, min_periods=1).max() > 0),
            ":",
            color=GREY,
        )
        labels.append(("Imputed\n(dotted)", per_thousand[imputed].iloc[-1], GREY))
    rate.set_title("Negative tests a day per 1,000 not yet positive")
    style.value_axis(rate, ticks=4)
    style.end_labels(rate, labels)
    style.bands(detected, daily, "ascertainment", dashed=_unanchored(fit))
    detected.plot(daily.index, daily["rho"], color=GREY, linewidth=1.1)
    detected.set_title("Share of infections detected (ascertainment)")
    style.value_axis(detected, min(_top(daily, "ascertainment"), 1), percent=True, ticks=4)
    style.date_axis(detected)
    style.end_labels(
        detected,
        [
            ("All tests", daily["ascertainment"].iloc[-1], TRUE),
            ("Symptoms\nalone (rho)", daily["rho"].iloc[-1], GREY),
        ],
    )
    return figure


@styled
def transmission(fit: Fit) -> Figure:
    figure, (rt, beta) = style.panels(2, height=4.2, note=figure_note(fit.record), sharex=True)
    daily = _shown(fit)
    for axes, name, title in (
        (rt, "rt", "Rt, infections caused by one infection"),
        (beta, "beta", "Transmission rate beta, per day"),
    ):
        style.bands(axes, daily, name)
        axes.set_title(title)
        style.value_axis(axes, 1.25 * float(daily[f"{name}_hi95"].quantile(0.97)), ticks=4)
    rt.axhline(1, color=INK, linewidth=0.8)
    style.end_labels(rt, [("Grows\nabove 1", 1, INK)])
    style.date_axis(beta)
    return figure


def density(axes: Axes, draws: "np.ndarray", colour: str, edges: "np.ndarray") -> None:
    heights = np.convolve(
        np.histogram(draws, edges)[0] / len(draws), [1 / 9, 2 / 9, 3 / 9, 2 / 9, 1 / 9], "same"
    )
    axes.fill_between((edges[1:] + edges[:-1]) / 2, heights, color=colour, alpha=0.45, linewidth=0)


@styled
def prior_and_posterior(fit: Fit) -> Figure:
    figure = Figure(figsize=(style.WIDTH, 3.6))
    figure.subplots_adjust(left=0.04, right=0.97, top=0.82, bottom=0.14, hspace=0.85, wspace=0.15)
    style.footnote(figure, figure_note(fit.record))
    titles = {
        "rho": "rho",
        "gamma": "gamma, per day",
        "beta": "beta, per day",
        "cumulative": "Infections per 100 people",
    }
    for axes, (name, title) in zip(figure.subplots(2, 2).flat, titles.items(), strict=True):
        scale = 100 / fit.record.facts.population if name == "cumulative" else 1
        prior, posterior = (scale * fit.draws(name, group) for group in ("prior", "posterior"))
        low, high = np.quantile(np.concatenate([prior, posterior]), [0.002, 0.995])
        edges = np.linspace(
            low - 0.05 * (high - low) - 1e-3 * low, high + 0.05 * (high - low) + 1e-3 * high, 45
        )
        density(axes, prior, GREY, edges)
        density(axes, posterior, TRUE, edges)
        axes.set(yticks=[], ylim=(0, None), xlim=(max(edges[0], 0), edges[-1]))
        axes.set_title(title, fontsize=10)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(3))
    figure.text(0.04, 0.94, "■ Prior", color=GREY)
    figure.text(0.2, 0.94, "■ Posterior", color=TRUE)
    return figure


def predictive_table(fit: Fit) -> pd.DataFrame:
    """Reported cases a day in each observed week, with the quantiles of the model's replicates."""
    observed = fit.group("observed_data").to_dataframe()
    table = pd.DataFrame(
        quantiles(fit.draws("cases", "posterior_predictive")), observed.index, [f"model{s}" for s in LEVELS]
    )
    return table.assign(cases=observed["cases"]).div(observed["days"], axis=0)


@styled
def predictive_check(fit: Fit) -> Figure:
    figure, (axes,) = style.panels(height=3.6, note=figure_note(fit.record))
    weekly = predictive_table(fit).clip(lower=0.1)
    style.bands(axes, weekly, "model")
    axes.plot(weekly.index, weekly["cases"], ".", color=REPORTED, markersize=4)
    axes.set(yscale="log", title="Cases a day in each week, log scale")
    axes.yaxis.set(
        major_formatter=ticker.FuncFormatter(style.short_number), minor_locator=ticker.NullLocator()
    )
    if weekly["model_hi95"].max() < 30 * weekly["model_lo95"].min():
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    style.date_axis(axes)
    style.end_labels(
        axes, [("Model", weekly["model"].iloc[-1], TRUE), ("Reported", weekly["cases"].iloc[-1], REPORTED)]
    )
    return figure


FIGURES: dict[str, Callable[[Fit], Figure]] = {
    "incidence": incidence,
    "cumulative": cumulative,
    "testing": testing,
    "transmission": transmission,
    "prior-posterior": prior_and_posterior,
    "predictive-check": predictive_check,
}
