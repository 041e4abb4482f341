"""WHO's cases and deaths, daily or weekly."""

from pathlib import Path

import pandas as pd

from undercount import countries
from undercount.errors import InputError
from undercount.sources.publisher_csv import dates, read_columns

_COUNTS = {"cases": ("New_cases", "Cumulative_cases"), "deaths": ("New_deaths", "Cumulative_deaths")}


def read_who(path: Path) -> pd.DataFrame:
    """One row a country and date. A weekly row counts the seven days that end on its date."""
    numbers = [name for pair in _COUNTS.values() for name in pair]
    raw = read_columns(path, ["Date_reported", "Country_code", *numbers], numeric=numbers)
    codes = {code: countries.iso3(code) for code in raw["Country_code"].unique() if len(code.strip()) == 2}
    raw["code"] = raw["Country_code"].map(codes)
    raw["date"] = dates(raw["Date_reported"], "%d/%m/%Y", "%Y-%m-%d")
    raw = raw.dropna(subset="code").sort_values(["code", "date"], kind="stable", ignore_index=True)
    if raw.empty:
        raise InputError("it has no row with a country code")
    table = raw[["code", "date"]].copy()
    for column, (new, cumulative) in _COUNTS.items():
        # WHO writes a blank for zero, which the running total confirms.
        table[column] = raw[new].fillna(raw.groupby("code")[cumulative].diff().fillna(raw[cumulative]))
    return table
