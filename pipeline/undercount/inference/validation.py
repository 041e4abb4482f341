"""Score estimates against surveys that they never saw."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from undercount.arrays import Floats
from undercount.clean import serology
from undercount.clean.region import Region
from undercount.clean.surveys import infection_dates, reference_date
from undercount.clean.test_rate import weekly_mean
from undercount.epidemic.closed_form import ascertainment
from undercount.inference.fit import Fit
from undercount.inference.job import FitJob
from undercount.inference.survey_design import surveyed_share
from undercount.sources.records import Survey

PIPELINE, REGRESSION = "undercount", "undercount's regression alone"
_DRAWS = 4000
_DETECTION_DAYS = 8
# Dollars of GDP a head at purchasing power, since OWID's file has no World Bank class.
_INCOME_GROUPS = {"Low income": 0, "Middle income": 4500, "High income": 23_000}


def _seen(survey: Survey, region: Region, days: pd.DatetimeIndex) -> Floats:
    return serology.seen_share(survey, days, region.daily.index[0].date())


def _row(region: Region, survey: Survey, method: str, predicted: float) -> dict[str, Any]:
    omicron = region.daily["omicron"].loc[: pd.Timestamp(reference_date(survey))].iloc[-1]
    income = region.facts.gdp_per_head or np.nan
    return {
        "region": region.facts.code,
        "survey": survey.name,
        "method": method,
        "era": "Omicron" if omicron > 0.5 else "Before Omicron",
        "income": next(
            (name for name, lowest in reversed(_INCOME_GROUPS.items()) if income >= lowest), "Income unknown"
        ),
        "survey_quality": "Laboratory assay, low or moderate bias"
        if serology.is_sound(survey)
        else "Rapid test or high bias",
        "log_ratio": float(np.log(predicted / survey.share)),
    }


def _rows_from_draws(region: Region, method: str, shares: Floats, seed: int) -> list[dict[str, Any]]:
    """`shares` is draws by surveys. A predictive interval includes the survey's own errors."""
    random, rows = np.random.default_rng(seed), []
    for survey, share in zip(region.facts.fitted_surveys(), shares.T, strict=True):
        errors = serology.own_error(survey) * random.standard_t(serology.ERROR_TAILS, len(share))
        measured = expit(logit(share) + errors + random.normal(0, serology.SHARED_ERROR, len(share)))
        place, low, high = np.mean(measured < survey.share), *np.quantile(share, [0.025, 0.975])
        rows.append(
            _row(region, survey, method, float(np.median(share)))
            | {
                "covered_50": float(0.25 <= place <= 0.75),
                "covered_95": float(0.025 <= place <= 0.975),
                "log_width": float(np.ptp(np.log(np.quantile(measured, [0.025, 0.975])))),
                "published_covered_95": float(low <= survey.share <= high),
                "published_log_width": float(np.log(high / low)),
            }
        )
    return rows


def score_regression(job: FitJob) -> list[dict[str, Any]]:
    """The learned prior applied to the smoothed case curve, with no sampler."""
    from undercount.inference.design import design_for

    design, random = design_for(job.region, job.spec, job.learned), np.random.default_rng(job.seed)
    normals = random.normal(size=(_DRAWS, len(design.rotation)))
    infections = design.at_knots(design.curve.centre, normals, np.asarray(design.gamma.median))[0]
    return _rows_from_draws(job.region, REGRESSION, design.surveyed(infections), job.seed)


def score_fit(fit: Fit, region: Region, seed: int) -> list[dict[str, Any]]:
    """`fit` was made without the surveys that `region` holds."""
    outcomes = fit.outcomes
    weights = np.array(
        [_seen(survey, region, outcomes.clock.days) for survey in region.facts.fitted_surveys()]
    )
    return _rows_from_draws(
        region, PIPELINE, surveyed_share(weights, outcomes.incidence.T, outcomes.clock.omicron), seed
    )


def score_others(
    region: Region, rivals: Mapping[str, Mapping[str, "pd.Series[float]"]]
) -> list[dict[str, Any]]:
    """Every other estimate passes through the same allowance for lag, sensitivity and waning as ours."""
    daily, population = region.daily, region.facts.population
    cases = weekly_mean(daily["cases"]).interpolate().fillna(0)
    by_report = {
        "Reported cases": cases,
        "The paper's formula": cases / ascertainment(0.5, 1 / 3, daily["test_rate"]),
    }
    curves = {name: values.shift(-_DETECTION_DAYS) for name, values in by_report.items()}
    for name, countries in rivals.items():
        total = countries.get(region.facts.code)
        # More infections in 2020 than there are people marks a corrupt series.
        if total is not None and not (total[total.index.year == 2020] > population).any():  # type: ignore[attr-defined]
            running = total.reindex(total.index.union(daily.index))
            running.iloc[0] = np.nan_to_num(running.iloc[0])
            curves[name] = running.interpolate("time", limit_area="inside").diff().reindex(daily.index)
    rows, days = [], pd.DatetimeIndex(daily.index)
    for survey in region.facts.fitted_surveys():
        for name, infections in curves.items():
            if np.isfinite(infections.get(pd.Timestamp(infection_dates(survey)[1]), np.nan)):
                per_head = infections.fillna(0).to_numpy() / population
                rows.append(
                    _row(
                        region,
                        survey,
                        name,
                        surveyed_share(_seen(survey, region, days), per_head, daily["omicron"].to_numpy()),
                    )
                )
    return rows


def _summary(rows: pd.DataFrame) -> dict[str, float]:
    """Countries count equally, however many surveys each has."""
    means = rows.assign(error=rows["log_ratio"].abs()).groupby("region").mean(numeric_only=True).mean()
    return {
        "countries": rows["region"].nunique(),
        "surveys": len(rows),
        "typical_error": np.exp(means["error"]),
        "bias": np.exp(means["log_ratio"]),
        "coverage_50": means["covered_50"],
        "coverage_95": means["covered_95"],
        "coverage_95_by_survey": rows["covered_95"].mean(),
        "width_95": np.exp(means["log_width"]),
        "published_coverage_95": means["published_covered_95"],
        "published_width_95": np.exp(means["published_log_width"]),
    }


def scores(rows: pd.DataFrame) -> pd.DataFrame:
    """One row a group and method. `ours_on_same` is the pipeline's error on exactly that row's surveys."""
    ours = rows[rows["method"] == PIPELINE].set_index(["region", "survey"])
    groups = [("All", rows), *rows.groupby("era"), *rows.groupby("income"), *rows.groupby("survey_quality")]
    found = []
    for group, members in groups:
        for method, own in members.groupby("method", sort=False):
            same = ours[ours.index.isin(pd.MultiIndex.from_frame(own[["region", "survey"]]))].reset_index()
            found.append(
                {
                    "group": group,
                    "method": method,
                    **_summary(own),
                    "ours_on_same": _summary(same)["typical_error"],
                }
            )
    return pd.DataFrame(found).round(3)
