"""Our World in Data: the main file in its current and frozen layouts, and the testing file."""

from pathlib import Path

import numpy as np
import pandas as pd

from undercount import countries
from undercount.errors import InputError
from undercount.sources.publisher_csv import dates, header, read_columns

_NUMBERS = {
    "new_cases": "cases",
    "new_tests": "tests",
    "total_tests": "total_tests",
    "population": "population",
    "new_deaths": "deaths",
    "positive_rate": "positive_rate",
    "people_vaccinated_per_hundred": "vaccinated",
    "median_age": "median_age",
    "gdp_per_capita": "gdp_per_head",
}
_REQUIRED_NUMBERS = ["new_cases", "new_tests", "total_tests", "population"]


def _countries_only(table: pd.DataFrame) -> pd.DataFrame:
    table["code"] = table["code"].replace("OWID_KOS", countries.iso3("Kosovo"))
    kept = table[table["code"].str.fullmatch("[A-Z]{3}")].reset_index(drop=True)
    if kept.empty:
        raise InputError("it has no row with a country code")
    return kept


def read_owid(path: Path) -> pd.DataFrame:
    """One row a country and date, without OWID's aggregates. Rates and shares are fractions."""
    compact = "country" in header(path)[0]
    code, name = ("code", "country") if compact else ("iso_code", "location")
    table = read_columns(path, [code, name, "date", *_REQUIRED_NUMBERS], [*_NUMBERS, "continent"], _NUMBERS)
    table = table.rename(columns={code: "code", name: "name", **_NUMBERS})
    table["date"] = dates(table["date"])
    table = table.reindex(columns=["code", "name", "continent", "date", *_NUMBERS.values()])
    table["vaccinated"] /= 100
    if compact:
        table["positive_rate"] /= 100
    return _countries_only(table)


def read_owid_testing(path: Path) -> pd.DataFrame:
    """Tests by country. Of a country's two series, the one with more reports is kept."""
    numbers = {
        "Cumulative total": "total_tests",
        "Daily change in cumulative total": "tests",
        "Cumulative total per thousand": "per_thousand",
    }
    table = read_columns(path, ["Entity", "Date", "ISO code", *numbers], numeric=numbers)
    table = _countries_only(table.rename(columns={"ISO code": "code", **numbers}))
    table["date"] = dates(table["Date"])
    reported = table.dropna(subset=["tests", "total_tests"], how="all").groupby(["code", "Entity"]).size()
    fullest = (
        reported.reset_index(name="reports").sort_values("reports", kind="stable").groupby("code").last()
    )
    table = table[table["Entity"].isin(fullest["Entity"])].reset_index(drop=True)
    table["name"] = table["Entity"].str.replace(r" - .*", "", regex=True)
    # The file has no population, but its largest per-thousand figure gives it to several digits.
    largest = table.groupby("code")[["total_tests", "per_thousand"]].transform("max")
    table["population"] = (1000 * largest["total_tests"] / largest["per_thousand"].replace(0, np.nan)).round()
    return table[["code", "name", "date", "tests", "total_tests", "population"]]
