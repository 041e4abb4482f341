"""Other groups' estimates of infections, which validation scores beside ours."""

from pathlib import Path

import pandas as pd

from undercount import countries
from undercount.sources.publisher_csv import dates, naming, read_columns

Curves = dict[str, "pd.Series[float]"]


def _running_totals(table: pd.DataFrame, column: str) -> Curves:
    # A zero in these files may stand for a missing value, so a series ends at its last positive one.
    known = table[table[column] > 0].dropna(subset="code")
    return {
        str(code): rows.set_index("date")[column].sort_index().cumsum()
        for code, rows in known.groupby("code")
    }


def read_rivals(folder: Path) -> dict[str, Curves]:
    """Cumulative infections by group and country. Imperial's later series lacks the first wave."""
    daily_path, monthly_path = folder / "daily_2020-12.csv", folder / "monthly_to_2022.csv"
    imperial, ihme = "Daily new estimated infections of COVID-19 (ICL, mean)", "IHME_estimate_mean"
    with naming(daily_path):
        daily = read_columns(daily_path, ["Code", "Date", imperial], numeric=[imperial])
        daily = daily.assign(code=daily["Code"], date=dates(daily["Date"]))
    with naming(monthly_path):
        monthly = read_columns(monthly_path, ["location", "date", ihme], numeric=[ihme])
        month_ends = dates(monthly["date"], "%Y-%m") + pd.offsets.MonthEnd(0)
        monthly = monthly.assign(code=monthly["location"].map(countries.iso3), date=month_ends)
    return {"IHME": _running_totals(monthly, ihme), "Imperial": _running_totals(daily, imperial)}
