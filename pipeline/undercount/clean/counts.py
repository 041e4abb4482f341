"""Daily cases, deaths and tests from whatever was reported."""

import numpy as np
import pandas as pd

from undercount.clean.outliers import absorb_negatives, bridge_step, remove_dumps
from undercount.clean.periods import spread_over_blanks, spread_over_zeros
from undercount.clean.repair import Repair, repairs_on

_LONGEST_MEASURED_SPAN = 35  # days between running totals; past it the daily rate is a guess
_SSI_INCOMPLETE_ROWS = 3


def daily_counts(reports: "pd.Series[float]", series: str) -> tuple["pd.Series[float]", list[Repair]]:
    """Cases or deaths."""
    values, repairs = reports, []
    for step in (spread_over_blanks, absorb_negatives, spread_over_zeros, remove_dumps):
        values, made = step(values, series)
        repairs += made
    return values, repairs


def drop_incomplete_days(daily: pd.DataFrame) -> tuple[pd.DataFrame, list[Repair]]:
    """SSI dates by sample, so its last rows await results and would read as a falling epidemic."""
    last_days = daily.index[daily["cases"].notna()][-_SSI_INCOMPLETE_ROWS:]
    dropped = pd.Series(daily.index.isin(last_days), daily.index)
    detail = "The file's last {days} still await results, and are left out."
    return daily[daily.index < last_days[0]], repairs_on(dropped, "cases", "incomplete days", detail)


def _from_running_total(totals: "pd.Series[float]") -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """The daily mean between totals, and the length in days of the span each day lies in."""
    known = totals.dropna()
    known = known[known.diff() != 0]  # a total that stands still was not updated
    spans = known.index.to_series().diff().dt.days
    after_first = totals.index > known.index[0]
    rate, span = (
        values.reindex(totals.index, method="bfill").where(after_first)
        for values in (known.diff() / spans, spans)
    )
    return rate, span


def daily_tests(
    raw: pd.DataFrame, cases: "pd.Series[float]", repair_steps: bool
) -> tuple["pd.Series[float]", "pd.Series[bool]", list[Repair]]:
    """Tests a day, which of those are little more than a guess, and the repairs."""
    tests, repairs = raw["tests"], []
    vague = pd.Series(False, raw.index)
    if raw["total_tests"].count() > 1:
        rate, span = _from_running_total(raw["total_tests"])
        whole_span_reported = (
            tests.notna().groupby(raw["total_tests"][::-1].notna().cumsum()[::-1]).transform("all")
        )
        derived = rate.notna() & ~whole_span_reported & ~raw["tests_corrected"]
        tests, vague = tests.mask(derived, rate), derived & (span > _LONGEST_MEASURED_SPAN)
        # A total that restarted, or was not kept up, leaves a long span far below both its sides.
        level = tests.mask(vague).dropna().rolling(14, center=True, min_periods=1).median().reindex(raw.index)
        restarted = vague & (tests < np.minimum(level.ffill(), level.bfill()) / 3)
        tests, vague = tests.mask(restarted), vague & ~restarted
        detail = "{days} take their tests from the difference between running totals."
        repairs += repairs_on(derived & ~restarted, "tests", "running totals", detail)
        detail = "{days} lie between running totals over five weeks apart, and count as imputed."
        repairs += repairs_on(vague, "tests", "long gap", detail)
    else:
        tests, repairs = spread_over_blanks(tests, "tests")
    if tests.count() < raw["positive_rate"].count() / 2:
        implied = cases.rolling(7, min_periods=1).mean() / raw["positive_rate"].replace(0, np.nan)
        detail = "{days} take their tests from cases and the published share of positive tests."
        repairs += repairs_on(tests.isna() & implied.notna(), "tests", "from positivity", detail)
        tests = tests.fillna(implied)
    repairs += repairs_on(
        tests < 0, "tests", "negative correction", "Tests were negative on {days}, now missing."
    )
    tests, zeros = spread_over_zeros(tests.mask(tests < 0), "tests")
    tests, dumps = remove_dumps(tests, "tests")
    bridged, steps = bridge_step(tests.mask(vague), cases, repair_steps)
    guessed = vague | (bridged > tests)
    return bridged.fillna(tests), guessed, [*repairs, *zeros, *dumps, *steps]
