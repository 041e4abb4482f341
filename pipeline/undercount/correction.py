"""The paper's closed form on a table, row by row, with no sampling."""

import logging
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from undercount.epidemic import checks
from undercount.epidemic.closed_form import ascertainment
from undercount.sources.records import Reports
from undercount.sources.table.options import TableOptions
from undercount.sources.user_table import read_user_table

log = logging.getLogger(__name__)


def _warn(rows: "pd.Series[bool]", region: str, problem: str) -> None:
    if rows.any():
        log.warning(
            "%s: %s on %d of %d rows, first on %s; their infections are left blank",
            region,
            problem,
            rows.sum(),
            len(rows),
            f"{rows.idxmax():%Y-%m-%d}",
        )


def _corrected(reports: Reports, rho: float, gamma: float) -> pd.DataFrame:
    for note in reports.notes:
        log.warning("%s", note)
    daily = reports.daily
    cases, gaps = daily["cases"], daily.index.to_series().diff().dt.days
    days = gaps.mode().iloc[0] if len(daily) > 1 else 1
    tests = daily["tests"] if "tests" in daily else daily["total_tests"].diff()
    if (gaps.dropna() != days).any():
        log.warning(
            (
                "%s: rows are unevenly spaced; each is taken to cover %d day(s). "
                "`undercount run --input` handles gaps"
            ),
            reports.name,
            days,
        )
    population = reports.population or np.nan
    not_yet_positive = population - cases.fillna(0).cumsum().shift(fill_value=0)
    _warn(cases < 0, reports.name, "cases are negative")
    _warn(cases > tests, reports.name, "cases exceed tests")
    _warn(cases.isna() | tests.isna(), reports.name, "cases or tests are missing")
    test_rate = ((tests - cases) / days / not_yet_positive).where(
        (tests >= cases) & (cases >= 0) & (not_yet_positive > 0)
    )
    detected = ascertainment(rho, gamma, test_rate)
    table = pd.DataFrame({"cases": cases, "tests": tests, "test_rate": test_rate, "ascertainment": detected})
    table["infections"] = cases / detected.replace(0, np.nan)
    if table["infections"].sum() > population:
        log.warning(
            "%s: infections add up to more than the population, so rho %g is too low here", reports.name, rho
        )
    return table.reset_index()


def correct(
    file: str | Path,
    population: float | None = None,
    *,
    rho: float = 0.5,
    gamma: float = 0.3333,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Eq. 11 on each row: date, cases, tests, test_rate (a day), ascertainment, infections.

    A table of several regions gains a last column, `region`. What cannot be computed is NaN.
    """
    checks.fraction(rho=rho)
    checks.positive(gamma=gamma)
    options = TableOptions(encoding=encoding, decimal=decimal, date_order=date_order, sheet=sheet)
    regions = read_user_table(Path(file), population, options)
    table = pd.concat(
        [_corrected(reports, rho, gamma).assign(region=reports.name) for reports in regions],
        ignore_index=True,
    )
    return table if len(regions) > 1 else table.drop(columns="region")
