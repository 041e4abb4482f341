"""One region's clean daily table, ready to fit."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from undercount.clean import counts, covariates, cross_check, eras, test_rate
from undercount.clean.corrections import Correction, apply_corrections
from undercount.clean.repair import Repair, repairs_on
from undercount.clean.surveys import Judged, judge
from undercount.errors import UnusableRegionError
from undercount.sources.records import Reports, Survey
from undercount.spec import Spec
from undercount.toml_files import Settings

_RAW_COLUMNS = [
    "cases", "tests", "total_tests", "positive_rate", "deaths", "vaccinated", "antigen_negatives",
    "omicron_share", "other_cases", "true_infections",
]  # fmt: skip
_TAIL = timedelta(days=14)  # cases after the window reveal its last infections
_OUTBREAK_BEGAN = date(2020, 3, 1)
_FEWEST_CASES = 20
_LARGEST_REPORTED_SHARE = 0.9


class RegionFacts(Settings):
    code: str
    name: str
    population: float
    start: date  # of the published window; the table may begin earlier and end later
    end: date
    week_ends_on: int = 6  # Monday is 0
    median_age: float | None = None
    gdp_per_head: float | None = None
    guessed: tuple[str, ...] = ()
    surveys: tuple[Judged, ...] = ()
    repairs: tuple[Repair, ...] = ()

    def fitted_surveys(self) -> list[Survey]:
        return [judged.survey for judged in self.surveys if judged.dropped_because is None]


@dataclass(frozen=True)
class Region:
    """`daily` has a row for each fitted day; docs/data.md describes its columns."""

    facts: RegionFacts
    daily: pd.DataFrame

    def without_surveys(self) -> "Region":
        return Region(self.facts.model_copy(update={"surveys": ()}), self.daily)

    @cached_property
    def digest(self) -> str:
        """A hash of the daily table."""
        numbers = np.nan_to_num(self.daily.to_numpy(float), nan=-1) + 0.0  # one spelling of NaN and of zero
        return hashlib.sha256(str(self.daily.index[0].date()).encode() + numbers.tobytes()).hexdigest()


def _week_ends_on(reported: "pd.Series[float]") -> int:
    """Weeks end on Sunday, unless one other weekday carries the reports."""
    by_weekday = reported.clip(lower=0).groupby(pd.DatetimeIndex(reported.index).day_of_week).sum()
    return int(by_weekday.index[int(by_weekday.argmax())]) if by_weekday.max() > 0.6 * by_weekday.sum() else 6


def _period(
    spec: Spec, is_table: bool, cases: "pd.Series[float]", tests: "pd.Series[float]"
) -> tuple[date, date, date, date]:
    """The first fitted day, the window's start and end, and the last fitted day."""
    first_case, last_case = (day.date() for day in cases.dropna().index[[0, -1]])
    last_measured = min(last_case, tests.dropna().index[-1].date())
    window = spec.window
    start = window.start or first_case
    first = min(start, window.history or (first_case if is_table else start))
    if is_table:  # a publisher's series begins with the first case; a user's begins anywhere
        first, start = max(first, first_case), max(start, first_case)
    end = min(window.end or (last_case if is_table else last_measured), last_case)
    if (end - start).days < 6 or (end - first).days < 13:
        raise UnusableRegionError(
            f"too few days in the window: cases run from {first_case} to "
            f"{last_case}, and tests to {last_measured}"
        )
    return first, start, end, max(end, min(end + _TAIL, last_measured))


def _require_enough(daily: pd.DataFrame, population: float, min_test_days: int) -> None:
    measured = int((~daily["test_rate_imputed"]).sum())
    if measured < min(min_test_days, len(daily) / 2):
        raise UnusableRegionError(f"tests are usable on only {measured} of {len(daily)} days")
    if daily["cases"].sum() < _FEWEST_CASES:
        raise UnusableRegionError(f"fewer than {_FEWEST_CASES} cases in the fitted period")
    for share in (daily["omicron"], 1 - daily["omicron"]):
        if (daily["cases"] * share).sum() > _LARGEST_REPORTED_SHARE * population:
            raise UnusableRegionError(f"one era's cases exceed 90% of the population of {population:,.0f}")


def _overlapping(repairs: Iterable[Repair], first: date, last: date) -> tuple[Repair, ...]:
    """Those that can touch the fitted days: a correction or dump reaches 90 days back."""
    reach = {"dump": timedelta(days=90), "negative correction": timedelta(days=90), "incomplete days": _TAIL}
    return tuple(
        repair
        for repair in repairs
        if repair.kind == "step in definition"
        or repair.start is None
        or (
            repair.start <= last + reach.get(repair.kind, timedelta(0))
            and (repair.end or repair.start) >= first
        )
    )


def _repaired(
    reports: Reports, spec: Spec, corrections: Sequence[Correction]
) -> tuple[pd.DataFrame, list[Repair]]:
    """The reports on a daily grid, with `cases`, `tests` and `deaths` repaired."""
    raw, repairs = reports.daily.reindex(columns=_RAW_COLUMNS).astype(float), list[Repair]()
    if not raw["cases"].count():
        raise UnusableRegionError("no cases are reported")
    if reports.origin == "ssi":
        raw, repairs = counts.drop_incomplete_days(raw)
    if not raw[["tests", "total_tests", "positive_rate"]].notna().any(axis=None):
        raise UnusableRegionError("no tests are reported")
    earliest = min(pd.Timestamp(day) for day in (raw.index[0], spec.window.start, spec.window.history) if day)
    raw = raw.reindex(
        pd.date_range(
            max(earliest, raw.index[0] - pd.Timedelta(days=1000)) - pd.Timedelta(days=7), raw.index[-1]
        )
    )
    raw, listed = apply_corrections(raw, [fix for fix in corrections if fix.region == reports.code])
    cases, case_repairs = counts.daily_counts(raw["cases"], "cases")
    tests, guessed_tests, test_repairs = counts.daily_tests(
        raw, cases, repair_steps=reports.origin in ("owid", "who")
    )
    if not (tests > cases).any():
        raise UnusableRegionError("tests are missing, or never exceed cases")
    deaths = counts.daily_counts(raw["deaths"], "deaths")[0]
    repaired = raw.assign(
        published=raw["cases"], cases=cases, tests=tests, deaths=deaths, guessed_tests=guessed_tests
    )
    return repaired, [*repairs, *listed, *case_repairs, *test_repairs]


def _with_test_rate(
    table: pd.DataFrame, days: pd.DatetimeIndex, spec: Spec, population: float
) -> tuple[pd.DataFrame, list[Repair]]:
    opening_total = table["total_tests"].loc[: table["tests"].first_valid_index()].min()
    begun = table.loc[min(days[0], table["cases"].dropna().index[0]) : days[-1] + pd.Timedelta(days=3)]
    negatives, imputed, repairs = test_rate.negative_tests(begun["cases"], begun["tests"], opening_total)
    negatives, carried = test_rate.with_antigen(
        negatives, begun["antigen_negatives"], spec.data.antigen_weight
    )
    daily = table.loc[days, ["cases", "tests", "deaths", "omicron_share", "true_infections"]].assign(
        negative_tests=negatives
    )
    daily["omicron"] = eras.omicron_share(table["cases"], days, table["omicron_share"])
    if spec.window.eras == "single":
        daily["omicron"] = float(daily["omicron"].mean() > 0.5)
    untested = test_rate.not_yet_positive(daily["cases"], daily["omicron"], population)
    daily["test_rate"], capped = test_rate.capped_rate(daily["negative_tests"], untested)
    daily["test_rate_imputed"] = (imputed | carried | begun["guessed_tests"])[days]
    daily["deaths_per_case"] = covariates.deaths_per_case(
        table["cases"], table["deaths"], table["vaccinated"]
    )
    return daily, [
        *repairs,
        *capped,
        *repairs_on(
            carried[days],
            "tests",
            "series ends",
            "{days} follow the antigen file; its rate is carried forward.",
        ),
    ]


def clean_region(
    reports: Reports, surveys: Iterable[Survey], spec: Spec, corrections: Sequence[Correction] = ()
) -> Region:
    """Raises UnusableRegionError, with the reason, if the region cannot be fitted."""
    is_table = reports.origin == "table"
    table, repairs = _repaired(reports, spec, corrections)
    population = reports.population if is_table else spec.data.population or reports.population
    if population is None or not population > 0:
        raise UnusableRegionError("no population is published")
    first, start, end, last = _period(spec, is_table, table["cases"], table["tests"])
    first = max(first, table.index[0].date())
    days = pd.date_range(first, last, name="date")
    daily, rate_repairs = _with_test_rate(table, days, spec, population)
    _require_enough(daily, population, spec.data.min_test_days)

    missing = daily["cases"].isna() & daily["cases"].notna().cummax()
    repairs += rate_repairs + repairs_on(
        missing, "cases", "missing", "Cases are missing on {days}, left out of the fit."
    )
    repairs += [Repair(series="source", kind="note", detail=note) for note in reports.notes]
    if table["other_cases"].count():
        names = ("OWID", "WHO") if reports.origin == "owid" else ("WHO", "OWID")
        repairs += cross_check.disagreements(daily["cases"], table["other_cases"], *names)
    judged = judge(
        surveys, table["cases"], table["vaccinated"], (first, last), is_table or first <= _OUTBREAK_BEGAN
    )
    if not spec.surveys.use:
        judged = [
            j.model_copy(update={"dropped_because": j.dropped_because or "surveys are left out of this run"})
            for j in judged
        ]
    facts = RegionFacts(
        code=reports.code,
        name=reports.name,
        population=population,
        start=max(start, first),
        end=end,
        week_ends_on=_week_ends_on(table.loc[days, "published"]),
        median_age=reports.median_age,
        gdp_per_head=reports.gdp_per_head,
        guessed=reports.guessed,
        surveys=tuple(judged),
        repairs=_overlapping(repairs, first, last),
    )
    # Rounded, so that a change in the last bit of a sum is not a change in the data.
    numbers = daily.select_dtypes(float)
    return Region(facts, daily.assign(**{str(name): numbers[name].round(10) for name in numbers}))
