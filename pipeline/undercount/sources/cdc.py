"""The CDC's three national anti-nucleocapsid surveys of the United States."""

import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from undercount.sources.publisher_csv import header, read_columns
from undercount.sources.records import Survey

_ALL_AGES = "[Anti-N, All Ages Cumulative Prevalence, Rounds 1-30 only]"
_LABORATORY = [f"{measure} {_ALL_AGES}" for measure in ("Rate (%)", "Lower CI", "Upper CI", "n")]
_MONTHLY = [f"{measure}[Total Prevalence]" for measure in ("Rate %", "Lower CI %", "Upper CI  %", "n ")]
_QUARTERLY = ["Estimate % (weighted)", "2.5%", "97.5%", "n (Unweighted)"]


def _survey(frame: str, start: pd.Timestamp, end: pd.Timestamp, figures: "pd.Series[str]") -> Survey:
    percent, low, high, size = map(float, figures)
    programme = "blood donors" if frame == "donors" else "commercial laboratories"
    return Survey(
        region="USA",
        name=f"CDC {programme}, {start:%Y-%m-%d}",
        start=start.date(),
        end=end.date(),
        share=percent / 100,
        lo95=low / 100,
        hi95=high / 100,
        sample_size=size,
        adjusted="test",
        antibody="infection",
        frame=frame,
        risk_of_bias="moderate",
        source=f"CDC, nationwide seroprevalence survey of {programme}",
    )


def _laboratories(path: Path) -> Iterator[Survey]:
    table = read_columns(path, ["Site", "Date Range of Specimen Collection", *_LABORATORY])
    for _, row in table[(table["Site"] == "US") & (table[_LABORATORY[0]] != "")].iterrows():
        first, last = re.split(r"\s+-\s+", row["Date Range of Specimen Collection"])
        end = pd.Timestamp(last)
        yield _survey(
            "residual", pd.Timestamp(first if "," in first else f"{first}, {end.year}"), end, row[_LABORATORY]
        )


def _monthly_donors(path: Path) -> Iterator[Survey]:
    table = read_columns(path, ["Region Abbreviation", "Year and Month", *_MONTHLY])
    for _, row in table[table["Region Abbreviation"] == "All"].iterrows():
        month = pd.Period(row["Year and Month"], "M")
        yield _survey("donors", month.start_time, month.end_time, row[_MONTHLY])


def _quarterly_donors(path: Path) -> Iterator[Survey]:
    groups = ["Geographic Area", "Race", "Sex", "Age"]
    table = read_columns(path, ["Indicator", "Time Period", *groups, *_QUARTERLY])
    national = table[groups].eq("Overall").all(axis=1) & table["Indicator"].str.startswith("Past infection")
    for _, row in table[national].iterrows():
        quarter = pd.Period(row["Time Period"].replace(" Quarter ", "Q"), "Q")
        yield _survey("donors", quarter.start_time, quarter.end_time, row[_QUARTERLY])


def read_cdc(path: Path) -> list[Survey] | None:
    """The national estimates, or None if this is not one of the CDC's files."""
    readers = {"Site": _laboratories, "Region": _monthly_donors, "Indicator": _quarterly_donors}
    names = header(path)[0]
    if names[0] not in readers or not {_LABORATORY[0], _MONTHLY[0], _QUARTERLY[0]} & set(names):
        return None
    return list(readers[names[0]](path))
