"""tau: negative tests a day for each person who has not yet tested positive in the current era."""

import pandas as pd

from undercount.clean.repair import Repair, repairs_on
from undercount.spec import MAX_TEST_RATE


def weekly_mean(values: "pd.Series[float]") -> "pd.Series[float]":
    return values.rolling(7, center=True, min_periods=1).mean()


def not_yet_positive(
    cases: "pd.Series[float]", omicron: "pd.Series[float]", population: float
) -> "pd.Series[float]":
    """Omicron reinfects, so as it takes over only its own positives count."""
    counted = cases.interpolate(limit_area="inside").fillna(0)
    earlier, later = ((counted * share).cumsum().shift(fill_value=0) for share in (1 - omicron, omicron))
    return population - (1 - omicron) * earlier - later


def _before_the_series(
    negatives: "pd.Series[float]", cases: "pd.Series[float]", total_by_then: float
) -> "pd.Series[float]":
    """Tests before the first report follow the square root of cases, never above the first month's level.

    A running total, where the series opens with one, sets their sum instead, up to twice that level.
    """
    first = int(negatives.notna().to_numpy().argmax())
    shape = (cases.rolling(28, center=True, min_periods=1).mean().fillna(0) + 0.1) ** 0.5
    opening = slice(first, first + 28)
    level = negatives.iloc[opening].mean()
    guess = (level * shape.iloc[:first] / shape.iloc[opening].mean()).clip(upper=level)
    if first and total_by_then > 2 * cases.iloc[:first].sum() + 7 * level:
        guess = shape.iloc[:first] * (total_by_then - cases.iloc[:first].sum()) / shape.iloc[:first].sum()
    return negatives.fillna(guess.clip(upper=2 * level))


def negative_tests(
    cases: "pd.Series[float]", tests: "pd.Series[float]", total_by_first_report: float
) -> tuple["pd.Series[float]", "pd.Series[bool]", list[Repair]]:
    """The 7-day mean of negative tests on every day, which days are imputed, and the repairs."""
    positives = cases.interpolate(limit_direction="both")
    smooth = weekly_mean(tests - positives).where(tests.notna())
    too_few = smooth < 0.05 * weekly_mean(positives)
    smooth = smooth.mask(too_few)
    measured = smooth.notna()
    before, after = ~measured.cummax(), ~measured[::-1].cummax()[::-1]
    filled = _before_the_series(smooth.interpolate(limit_area="inside"), cases, total_by_first_report).ffill()
    # No imputed day may imply that more than 60% of tests were positive.
    filled = filled.where(measured | (after & ~too_few), filled.clip(lower=weekly_mean(positives) / 1.5))
    notes = (
        (
            too_few,
            "cases above tests",
            "Cases reach or exceed tests on {days}; the test rate there is imputed.",
        ),
        (
            before & ~too_few,
            "series starts late",
            "{days} precede the first test report; their test rate is imputed.",
        ),
        (
            ~(measured | before | after | too_few),
            "missing",
            "Tests are missing on {days}; the rate is interpolated.",
        ),
        (after & ~too_few, "series ends", "{days} follow the last test report; its rate is carried forward."),
    )
    return (
        filled,
        ~measured,
        [repair for days, kind, detail in notes for repair in repairs_on(days, "tests", kind, detail)],
    )


def with_antigen(
    negatives: "pd.Series[float]", antigen: "pd.Series[float]", weight: float
) -> tuple["pd.Series[float]", "pd.Series[bool]"]:
    """Add antigen negatives. Also returns the days on which a material number of them is carried forward."""
    begun = antigen.notna().cummax()  # before the file's first row, antigen tests were not in use
    added = weight * weekly_mean(antigen).where(antigen.notna()).ffill().where(begun, 0)
    return negatives + added, antigen.isna() & (added > 0.01 * negatives)


def capped_rate(
    negatives: "pd.Series[float]", untested: "pd.Series[float]"
) -> tuple["pd.Series[float]", list[Repair]]:
    rate = negatives / untested.clip(lower=1)
    detail = (
        f"The test rate exceeds {MAX_TEST_RATE} a person a day on "
        f"{{days}}, and is capped. Check the population."
    )
    return rate.clip(upper=MAX_TEST_RATE), repairs_on(rate > MAX_TEST_RATE, "tests", "capped", detail)
