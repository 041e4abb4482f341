"""Negative corrections, dumps of old records, and steps in definition."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from undercount.arrays import Floats
from undercount.clean.repair import Repair

_BACKLOG_DAYS = 90
_CATCH_UP_DAYS = 45
_DUMP_RATIO = 4
_SMALLEST_DUMP = 100
_STEP_RATIO = 4
_STEP_SPAN = 28
_BRIDGE_DAYS = 84


def _adjust_earlier(values: "pd.Series[float]", before: int, amount: float) -> None:
    """Add `amount` to the previous 90 days, or to all earlier days if it would swamp those, in proportion."""
    for first in (max(before - _BACKLOG_DAYS, 0), 0):
        total = values.iloc[first:before].sum()
        if total > 0 and (total >= 2 * abs(amount) or first == 0):
            values.iloc[first:before] *= max(1 + amount / total, 0)
            return


def absorb_negatives(daily: "pd.Series[float]", series: str) -> tuple["pd.Series[float]", list[Repair]]:
    values, repairs = daily.copy(), []
    for first, after in np.flatnonzero(np.diff(daily < 0, prepend=False, append=False)).reshape(-1, 2):
        amount = float(daily.iloc[first:after].sum())
        values.iloc[first:after] = np.nan
        _adjust_earlier(values, first, amount)
        detail = (
            f"A correction of {amount:,.0f} was taken off earlier days in proportion; its own day is missing."
        )
        start, end = daily.index[first].date(), daily.index[after - 1].date()
        repairs.append(Repair(series=series, kind="negative correction", start=start, end=end, detail=detail))
    return values, repairs


def _sides(values: Floats, reach: int) -> tuple[Floats, Floats]:
    """For each value, the `reach` values before it and the `reach` after it."""
    windows = sliding_window_view(np.pad(values, reach, constant_values=np.nan), 2 * reach + 1)
    return windows[:, :reach], windows[:, reach + 1 :]


def _mean(rows: Floats, fewest: int) -> Floats:
    count = np.isfinite(rows).sum(axis=1)
    means: Floats = np.nansum(rows, axis=1) / np.where(count >= fewest, count, np.nan)
    return means


def _dump_days(daily: "pd.Series[float]") -> Iterator[tuple[slice, float]]:
    values = np.asarray(daily, np.float64)
    before, after = (_mean(side, fewest=3) for side in _sides(values, 7))
    peak = np.fmax.reduce(np.hstack(_sides(values, 10)), axis=1)
    # The second bar spares a weekday that always carries most of the week's reports.
    dumps = (
        (values > _DUMP_RATIO * np.fmax(before, after)) & (values > 2.5 * peak) & (values > _SMALLEST_DUMP)
    )
    for day in np.flatnonzero(dumps & (before > 0)):
        yield slice(day, day + 1), float(np.nanmean([before[day], after[day]]))


def _dump_weeks(daily: "pd.Series[float]", neighbours: int) -> Iterator[tuple[slice, float]]:
    lead = daily.index[0].weekday()
    weeks = np.pad(
        np.asarray(daily, np.float64), (lead, -(lead + len(daily)) % 7), constant_values=np.nan
    ).reshape(-1, 7)
    weekly = _mean(weeks, fewest=1)
    earlier, later = (np.median(side, axis=1) for side in _sides(weekly, neighbours))
    dumps = (
        (weekly > _DUMP_RATIO * np.maximum(earlier, later)) & (weekly > _SMALLEST_DUMP / 2) & (earlier > 0)
    )
    for week in np.flatnonzero(dumps):
        yield slice(7 * week - lead, 7 * week - lead + 7), float(earlier[week] + later[week]) / 2


def remove_dumps(daily: "pd.Series[float]", series: str) -> tuple["pd.Series[float]", list[Repair]]:
    """Cut a day or week far above both its sides down to their level.

    Dumped cases happened, so they move to earlier days. A test dump that follows another is a regular
    catch-up, and is shared over the days between. A lone one holds tests of unknown kind and date, and
    would raise the test rate of days that were reported in full, so it is dropped.
    """
    values, repairs = daily.copy(), []
    are_tests = series == "tests"
    # Lazily, so that weeks are judged after their single days are repaired.
    for dumps in (_dump_days(daily), _dump_weeks(values, neighbours=3 if are_tests else 1)):
        previous = -_CATCH_UP_DAYS
        for days, level in dumps:
            dumped = values.iloc[days]
            excess = float(dumped.sum() - level * dumped.count())
            values.loc[dumped.dropna().index] = level
            fate = "dropped"
            if not are_tests:
                _adjust_earlier(values, days.start, excess)
                fate = "moved to earlier days in proportion"
            elif days.stop - previous < _CATCH_UP_DAYS:
                values.iloc[previous : days.stop] += excess / (days.stop - previous)
                fate = "shared over the days since the previous dump"
            previous = days.stop
            detail = f"{excess:,.0f} {series} above the level on both sides were {fate}."
            start, end = dumped.index[0].date(), dumped.index[-1].date()
            repairs.append(Repair(series=series, kind="dump", start=start, end=end, detail=detail))
    return values, repairs


def _find_step(tests: "pd.Series[float]", cases: "pd.Series[float]") -> tuple[int, float] | None:
    def jump(values: "pd.Series[float]", days: int) -> "pd.Series[float]":
        level = (values + 1).rolling(days, min_periods=days - 2).mean()
        return pd.Series(np.log(level.shift(1 - days) / level.shift(1)))

    week, month = jump(tests, 7), jump(tests, _STEP_SPAN)
    sudden = (week.abs() > np.log(_STEP_RATIO)) & ((month / week).between(0.7, 1.5))
    candidates = week.abs()[sudden & (jump(cases, 7).abs() < np.log(1.5)) & (cases.rolling(7).mean() > 10)]
    if candidates.empty:
        return None
    day = int(tests.index.get_indexer(pd.Index([candidates.idxmax()]))[0])
    return day, float(np.exp(week.iloc[day]))


def bridge_step(
    tests: "pd.Series[float]", cases: "pd.Series[float]", repair: bool
) -> tuple["pd.Series[float]", list[Repair]]:
    """Tests that jump fourfold within days and stay there, while cases do not, have changed definition.

    The low side lacks a kind of test that was surely in use near the step, and perhaps not far from it.
    So it is raised to meet the high side, by a factor that fades over twelve weeks.
    """
    step = _find_step(tests, cases)
    if step is None:
        return tests, []
    day, ratio = step
    values, fate = tests, "They are used as given: check whether their definition changed."
    if repair:
        from_step = (np.arange(len(tests)) - day + 0.5) * (-1 if ratio > 1 else 1)
        fading = np.where(from_step > 0, np.clip(1 - from_step / _BRIDGE_DAYS, 0, 1), 0)
        values = tests * max(ratio, 1 / ratio) ** fading
        fate = f"The twelve weeks {'before' if ratio > 1 else 'after'} were raised to bridge the step."
    detail = f"Tests changed by a factor of {ratio:.2f} at once while cases did not. {fate}"
    return values, [
        Repair(series="tests", kind="step in definition", start=tests.index[day].date(), detail=detail)
    ]
