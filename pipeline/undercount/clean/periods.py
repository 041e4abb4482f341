"""Work out which days each report covers, and share it among them.

A blank is never read as zero: either the next report includes it, or it stays missing.
"""

import numpy as np
import pandas as pd

from undercount.arrays import Floats
from undercount.clean.repair import Repair, repairs_on

_LONGEST_PAUSE = 21  # days of zeros that one report is taken to make up for, whatever its size
_BUSY = 10  # a day's count at which a long run of zeros cannot be true
_SPREAD_FROM = 2  # a day's count below which zeros are left alone


def _days_covered(days: Floats, values: Floats) -> Floats:
    """A report after an unusual gap covers that gap if it is larger than its neighbours to match."""
    gaps = np.diff(
        days, prepend=days[0] - (min(7, np.median(np.diff(days)[:5])) if len(days) > 1 else 1)
    ).round()
    usual = (
        pd.Series(gaps)
        .rolling(15, center=True, min_periods=1)
        .quantile(0.2, interpolation="lower")
        .to_numpy()
    )
    ordinary = gaps <= usual
    if ordinary.all():
        return gaps
    rates = pd.Series((values / gaps)[ordinary], pd.to_datetime(days[ordinary], unit="D")).clip(lower=0)
    level = np.interp(days, days[ordinary], rates.rolling("9D", center=True).mean())
    # 0 when the report is the size of an ordinary one, 1 when it is the size of the whole gap.
    made_up = np.log((values.clip(0) + 1) / (level * usual + 1)) / np.log(np.where(ordinary, 2, gaps / usual))
    alike = pd.Series(made_up).groupby([gaps, usual])
    # A habit, such as silent weekends, is judged once. Its bar is lower, since weekends are quieter.
    includes_gap = np.where(alike.transform("size") >= 4, alike.transform("median") > 0.35, made_up > 0.6)
    return np.where(ordinary | includes_gap, gaps, usual)


def spread_over_blanks(reports: "pd.Series[float]", series: str) -> tuple["pd.Series[float]", list[Repair]]:
    """`reports` has a row for every day, with at least six blank ones in front."""
    known = np.flatnonzero(reports.notna())
    if not known.size:
        return reports, []
    values = np.asarray(reports, np.float64)[known]
    covered = _days_covered(known.astype(float), values).astype(int)
    daily = reports.to_numpy(copy=True)
    for day, value, days in zip(known[covered > 1], values[covered > 1], covered[covered > 1], strict=True):
        daily[day - days + 1 : day + 1] = value / days
    spread = pd.Series(daily, reports.index)
    detail = "{days} had no report of their own; the next report was shared over the days it covers."
    return spread, repairs_on(reports.isna() & spread.notna(), series, "reporting gap", detail)


def spread_over_zeros(daily: "pd.Series[float]", series: str) -> tuple["pd.Series[float]", list[Repair]]:
    """Zeros that stand for "no report today" share the next report, or become missing."""
    values = daily.to_numpy(copy=True)
    edges = np.flatnonzero(np.diff(values == 0, prepend=False, append=False))
    for first, after in edges.reshape(-1, 2):
        following = values[after] if after < len(values) else np.nan
        recent = values[max(first - 7, 0) : first]
        level = np.nanmean(recent) if np.isfinite(recent).any() else 0
        days = after - first + 1
        if level == 0 and days > 7:
            continue
        if following / days >= _SPREAD_FROM and (
            days <= _LONGEST_PAUSE or following > level * days / 4 >= days
        ):
            values[first : after + 1] = following / days
        elif level >= _BUSY and not (following > 0 and days <= _LONGEST_PAUSE):
            values[first:after] = np.nan
    result = pd.Series(values, daily.index)
    shared = "{days} showed zero between larger reports; the next report was shared over them."
    missing = "{days} showed zero when reporting stopped; they count as missing."
    return result, [
        *repairs_on((daily == 0) & (result > 0), series, "zeros for no report", shared),
        *repairs_on((daily == 0) & result.isna(), series, "zeros for no report", missing),
    ]
