"""The user's own cases and tests."""

import logging
import math
from pathlib import Path

import pandas as pd

from undercount.errors import InputError
from undercount.sources import limits
from undercount.sources.publisher_csv import naming
from undercount.sources.records import Reports
from undercount.sources.table.dates import read_dates
from undercount.sources.table.grid import Layout, read_grid, texts
from undercount.sources.table.numbers import read_numbers
from undercount.sources.table.options import TableOptions

log = logging.getLogger(__name__)
_WEEK_STARTS = ("week_start", "week_starting", "week_beginning", "week_commencing")
_COUNTS = ("cases", "tests", "total_tests", "deaths", "true_infections")
_LAYOUT = Layout(
    headings={
        "date": ("date", "report_date", (
"date_reported"
), "week_ending", "week_end", *_WEEK_STARTS, "day", "week", "dato", "datum"),
        "cases": ("cases", "new_cases", "daily_cases", "reported_cases", (
"confirmed_cases"
), "positives", "positive"),
        "tests": ("tests", "new_tests", "daily_tests", "tests_performed", "tested"),
        "total_tests": ("total_tests", "cumulative_tests"),
        "deaths": ("deaths", "new_deaths"),
        "region": ("region", "region_name", "country", "location", "area"),
        "population": ("population",),
        "true_infections": ("true_infections",),
    },
    required=[("date",), ("cases",), ("tests", "total_tests")],
    dated_by=("date",),
)  # fmt: skip


def _population(rows: pd.DataFrame, region: str, given: float | None) -> float:
    stated = rows.dropna(subset="population") if "population" in rows else rows.iloc[:0]
    if stated.empty:
        if given is None:
            raise InputError(f"{region!r} has no population; add a population column or pass --population")
        return given
    first = float(stated["population"].iloc[0])
    if len(odd := stated[(stated["population"] <= 0) | ((stated["population"] - first).abs() > 0.1 * first)]):
        raise InputError(
            f"row {odd['row'].iloc[0]}: the population of {region!r} must be above 0 and steady to 10%"
        )
    if given is not None and given != first:
        log.warning("%s: using the file's population, %.0f, rather than --population", region, first)
    return first


def _region(rows: pd.DataFrame, region: str, population: float | None) -> Reports:
    rows = rows.sort_values("date", kind="stable")
    repeats = rows.drop(columns="row").duplicated()
    notes = tuple(
        f"Row {row} repeats an earlier row exactly, and is counted once." for row in rows["row"][repeats]
    )
    rows = rows[~repeats]
    if len(clash := rows[rows["date"].duplicated(keep=False)]):
        first, second = clash["row"].iloc[:2]
        raise InputError(
            f"rows {first} and {second} give different figures for {clash['date'].iloc[0]:%Y-%m-%d}; "
            "remove one, or add a region column if they are different places"
        )
    if (rows["date"].iloc[-1] - rows["date"].iloc[0]).days > limits.REGION_DAYS:
        raise InputError(f"{region!r} spans more than the limit of {limits.REGION_DAYS:,} days")
    people = _population(rows, region, population)
    if len(over := rows[rows["cases"].cumsum() > people]):
        raise InputError(
            f"row {over['row'].iloc[0]}: by here {region!r} has more cases "
            f"than its population of {people:,.0f}; "
            "check --population, and that cases are new cases rather than a running total"
        )
    daily = rows.set_index("date")[[name for name in _COUNTS if name in rows]]
    return Reports(code=region, name=region, population=people, daily=daily, origin="table", notes=notes)


def read_user_table(path: Path, population: float | None, options: TableOptions) -> list[Reports]:
    """One `Reports` a region, sorted by name. A table with no region column takes the file's stem."""
    if population is not None and not (math.isfinite(population) and population >= 1):
        raise InputError(f"--population must be 1 or more, not {population:g}")
    with naming(path):
        grid = read_grid(path, _LAYOUT, options)
        table = pd.DataFrame(read_numbers(grid, [*_COUNTS, "population"], options.decimal))
        table["row"] = grid.rows
        table["date"] = pd.to_datetime(pd.Series(read_dates(grid, ["date"], options.date_order)["date"]))
        table["region"] = texts(grid, "region") if "region" in grid.columns else path.stem
        for column, blank in (("date", table["date"].isna()), ("region", table["region"] == "")):
            if blank.any():
                raise InputError(f"row {table['row'][blank].iloc[0]} has no {column}")
        if grid.headings["date"] in _WEEK_STARTS:
            table["date"] += pd.Timedelta(days=6)
        if population is not None and "population" not in table and table["region"].nunique() > 1:
            log.warning("%s: every region is given the same --population; add a population column", path)
        return [_region(rows, str(region), population) for region, rows in table.groupby("region")]
