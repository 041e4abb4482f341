"""Which serosurveys may anchor a region, by stated rules, with a reason for each that may not."""

from collections.abc import Iterable
from datetime import date, timedelta

import pandas as pd

from undercount.sources.records import Survey
from undercount.toml_files import Settings

_GENERAL_POPULATION = ("households", "donors", "residual")
_PANDEMIC_BEGAN = date(2020, 3, 1)
_SMALLEST_SAMPLE = 250
_FEWEST_POSITIVES = 10
_FEWEST_CASES = 100
_LONGEST_SAMPLING = timedelta(days=125)
_VACCINE_SHARE_OF_ESTIMATE = 0.05
_BIAS_ORDER = {"low": 0, "moderate": 1, "high": 2}


class Judged(Settings):
    survey: Survey
    dropped_because: str | None = None
    comparable: bool = False  # measures what the fit estimates, so it is drawn even when it is not fitted


def infection_dates(survey: Survey) -> tuple[date, date]:
    """The last days of infection that the first and the last sample could show."""
    lag = timedelta(days=survey.lag_days)
    return survey.start - lag, survey.end - lag


def reference_date(survey: Survey) -> date:
    first, last = infection_dates(survey)
    return first + (last - first) / 2


def _screen(survey: Survey, cases: "pd.Series[float]", vaccinated: "pd.Series[float]") -> str | None:
    size = survey.sample_size or 0
    end = pd.Timestamp(reference_date(survey))
    rules = (
        (survey.scope != "national", f"not national ({survey.scope})"),
        (survey.frame not in _GENERAL_POPULATION, f"not the general population ({survey.frame})"),
        (survey.ages != "all", f"one age group ({survey.ages})"),
        (survey.start < _PANDEMIC_BEGAN, "sampling began before March 2020"),
        (
            not timedelta(0) <= survey.end - survey.start <= _LONGEST_SAMPLING,
            "sampled over more than 125 days",
        ),
        (size < _SMALLEST_SAMPLE, f"fewer than {_SMALLEST_SAMPLE} people"),
        (
            size * survey.share < _FEWEST_POSITIVES or survey.share >= 1,
            f"fewer than {_FEWEST_POSITIVES} positives",
        ),
    )
    if broken := next((reason for fails, reason in rules if fails), None):
        return broken
    if cases[:end].sum() < _FEWEST_CASES:
        return f"fewer than {_FEWEST_CASES} reported cases by then"
    if survey.antibody != "infection" and end.year > 2020:
        known = vaccinated.interpolate(limit_area="inside")
        # Before the first report, that report bounds the share. With no report at all it is unknown.
        begun = known[:end].count() or end > pd.Timestamp("2021-03-15")
        if begun and not known.ffill().bfill()[:end].iloc[-1] <= _VACCINE_SHARE_OF_ESTIMATE * survey.share:
            return "may count antibodies from vaccination"
    return None


def _outside_the_fit(survey: Survey, first: date, last: date, from_outbreak: bool) -> str | None:
    if survey.since is None and not from_outbreak:
        return "counts infections from before the fitted period"
    if survey.since is not None and survey.since < first:
        return f"counts infections from {survey.since}, before the fitted period"
    if not first < reference_date(survey) <= last:
        return "outside the fitted period"
    return None


def _repeats(survey: Survey, other: Survey) -> bool:
    if survey.curated and other.curated:
        return survey == other
    overlap = (min(survey.end, other.end) - max(survey.start, other.start)).days + 1
    shorter = min((s.end - s.start).days + 1 for s in (survey, other))
    same_people = survey.sample_size == other.sample_size and survey.share == other.share
    return survey.since == other.since and (
        same_people or (survey.frame == other.frame and overlap > shorter / 2)
    )


def judge(
    surveys: Iterable[Survey],
    cases: "pd.Series[float]",
    vaccinated: "pd.Series[float]",
    period: tuple[date, date],
    from_outbreak: bool,
) -> list[Judged]:
    """Of two surveys of one group at one time, the curated, less biased, shorter, then larger one stays."""
    judged: list[Judged] = []
    for survey in sorted(
        surveys,
        key=lambda s: (
            not s.curated,
            _BIAS_ORDER[s.risk_of_bias],
            s.end - s.start,
            -(s.sample_size or 0),
            s.name,
        ),
    ):
        unsuited = None if survey.curated else survey.withheld_because or _screen(survey, cases, vaccinated)
        unsuited = unsuited or _outside_the_fit(survey, *period, from_outbreak)
        kept = (j.survey for j in judged if j.dropped_because is None)
        if not unsuited and (twin := next((other for other in kept if _repeats(survey, other)), None)):
            unsuited = f"repeats or overlaps {twin.name}"
        reason = unsuited or survey.withheld_because or None
        judged.append(Judged(survey=survey, dropped_because=reason, comparable=unsuited is None))
    return sorted(judged, key=lambda j: (j.survey.end, j.survey.name))
