"""Fit reports whose truth is known, and measure how much of it comes back."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from undercount.arrays import Floats
from undercount.clean import serology
from undercount.clean.region import Region, RegionFacts, clean_region
from undercount.clean.test_rate import weekly_mean
from undercount.epidemic.closed_form import ascertainment
from undercount.epidemic.saturation import corrected
from undercount.inference import curve, rho_prior
from undercount.inference.fit import Fit
from undercount.inference.outcomes import Clock, Outcomes
from undercount.inference.timeline import Timeline
from undercount.sources.records import Reports, Survey
from undercount.spec import Spec

_SURVEY_SIZE = 3000
_POPULATION, _FIRST_DAY, _WEEKS = 5_000_000, date(2020, 6, 1), 20
_USABLE_CASES = (500, 0.5 * _POPULATION)
_WORTH_SCORING = 0.01  # days with at least this share of the peak's infections


@dataclass(frozen=True)
class Truth:
    """`table` has date, cases, tests, population and true_infections."""

    table: pd.DataFrame
    rho: float | None = None


def noisy_survey(table: pd.DataFrame, random: np.random.Generator, region: str = "") -> Survey:
    """Taken when seven tenths of the cases are in, with the errors that the model assumes."""
    total = table["true_infections"].cumsum()
    # Timed by the reports, since a choice made on the truth would tell the model more than it is told.
    day = max(int(np.searchsorted(table["cases"].cumsum(), 0.7 * table["cases"].sum())), 7)
    share, when = total.iloc[day] / table["population"].iloc[0], table["date"].iloc[day].date()
    error = random.normal(0, serology.SHARED_ERROR) + serology.LOW_BIAS_ERROR * random.standard_t(
        serology.ERROR_TAILS
    )
    size = max(_SURVEY_SIZE, int(100 / share))
    found = float(np.clip(random.binomial(size, expit(logit(share) + error)), 1, size - 1) / size)
    return Survey(
        region=region,
        name="Simulated survey",
        start=when,
        end=when,
        share=found,
        sample_size=size,
        lag_days=0,
        adjusted="waning",
        curated=True,
        source="Simulated",
    )


def _prior_curve(knots: int, growth_change: float, random: np.random.Generator) -> Floats:
    growth = [random.normal(0, curve.FIRST_GROWTH_SD)]
    quiet = np.arange(knots - 2) < curve.QUIET_WEEKS
    for surprise in random.normal(0, (growth_change**-2 + quiet * curve.QUIET_CHANGE**-2) ** -0.5):
        growth.append(curve.GROWTH_MEMORY * growth[-1] + surprise)
    return np.cumsum([random.normal(curve.FIRST_LEVEL, curve.FIRST_LEVEL_SD), *growth])


def draw_from_priors(spec: Spec, random: np.random.Generator) -> Truth:
    """The incidence model run forward. Draws are chosen by their reports, which keeps it calibrated."""
    days = pd.date_range(_FIRST_DAY, periods=7 * _WEEKS)
    first_tau, last_tau = np.exp(random.uniform(np.log(5e-4), np.log(0.04), 2))
    tau = np.geomspace(first_tau, last_tau, len(days))
    facts = RegionFacts(code="", name="", population=_POPULATION, start=_FIRST_DAY, end=days[-1].date())
    timeline = Timeline(Region(facts, pd.DataFrame({"test_rate": tau, "omicron": 0.0}, days)), 0)
    path = rho_prior.stated_path(timeline, spec.prior.rho)
    clock = Clock(timeline.days, timeline.tau, timeline.omicron, _POPULATION, days[0], days[0], days[-1])
    typical = ascertainment(path.typical, spec.prior.gamma.median, timeline.knot_tau)
    while True:
        gamma = spec.prior.gamma.median * np.exp(random.normal(0, spec.prior.gamma.sd))
        nominal_rho = expit(path.centre + path.basis @ random.normal(size=path.basis.shape[1]))
        detected = typical * np.exp(_prior_curve(len(timeline.knots), spec.prior.growth_change, random))
        infections, rho, crowding = corrected(
            detected,
            nominal_rho,
            gamma,
            timeline.knot_tau,
            timeline.knot_omicron,
            path.limit,
            timeline.knot_counted,
        )
        if random.uniform() > 1 / crowding or 7 * detected.sum() > 1:
            continue
        truth = Outcomes(clock, infections[:, None], rho[:, None], np.array([gamma]))
        noise = curve.NOISE_FLOOR + curve.NOISE_MEDIAN * np.exp(random.normal(0, curve.NOISE_SD))
        weekly_noise = np.repeat(random.gamma(noise**-2, noise**2, _WEEKS), 7)
        cases = random.poisson(_POPULATION * truth.progress.detections[clock.window, 0] * weekly_noise)
        if _USABLE_CASES[0] <= cases.sum() <= _USABLE_CASES[1]:
            tests = cases + (tau * (_POPULATION - cases.cumsum() + cases)).round()
            columns = {
                "date": days,
                "cases": cases,
                "tests": tests,
                "population": _POPULATION,
                "true_infections": truth.daily("infections")[:, 0],
            }
            return Truth(pd.DataFrame(columns), float(truth.headline()["rho"][0]))


def region_from(table: pd.DataFrame, surveys: list[Survey], spec: Spec) -> Region:
    daily = table.set_index("date")[["cases", "tests", "true_infections"]]
    return clean_region(
        Reports("simulated", "Simulated", float(table["population"].iloc[0]), daily, "table"), surveys, spec
    )


def recovered(fit: Fit, true_rho: float | None) -> dict[str, Any]:
    """A simulated region's fit, set against its truth. Ratios are estimate over truth."""
    daily, record = fit.daily, fit.record
    truth, total, rho = daily["true_infections"], record.estimates["cumulative"], record.estimates["rho"]
    scored = daily[truth >= _WORTH_SCORING * truth.max()]
    formula = weekly_mean(daily["reported"]) / ascertainment(0.5, 1 / 3, daily["test_rate"])
    return {
        "cumulative_ratio": total.median / truth.sum(),
        "cumulative_covered": float(total.lo95 <= truth.sum() <= total.hi95),
        "daily_ratio": float((scored["infections"] / scored["true_infections"]).median()),
        "daily_covered": float(
            scored["true_infections"].between(scored["infections_lo95"], scored["infections_hi95"]).mean()
        ),
        "rho_covered": np.nan if true_rho is None else float(rho.lo95 <= true_rho <= rho.hi95),
        "reported_ratio": daily["reported"].sum() / truth.sum(),
        "formula_ratio": formula.sum() / truth.sum(),
        "converged": float(record.problem is None),
    }
