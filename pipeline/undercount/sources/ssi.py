"""Statens Serum Institut's surveillance files, and the archive page that lists them."""

import re
from datetime import datetime
from html import unescape
from pathlib import Path
from urllib.parse import urljoin

import pandas as pd

from undercount.errors import InputError
from undercount.sources.publisher_csv import dates, header, read_columns

_FOOTERS = ("I alt", "Antal personer")
# Dashboard zips have other contents, and their names have a word before the date.
_SURVEILLANCE_LINK = re.compile(
    r"""href\s*=\s*["']([^"']*overvaagningsdata-covid19-(\d{8})[^"']*)["']""", re.I
)


def newest_zip_url(page: str, page_url: str) -> str:
    dated = []
    for link, stamp in _SURVEILLANCE_LINK.findall(page):
        try:
            dated.append((datetime.strptime(stamp, "%d%m%Y"), urljoin(page_url, unescape(link))))
        except ValueError:
            continue
    if not dated:
        raise InputError("it is an HTML page with no link to a surveillance zip")
    return max(dated)[1]


def _read_counts(path: Path, date_column: str, columns: list[str]) -> pd.DataFrame:
    raw = read_columns(path, [date_column, *columns])
    labels = raw[date_column].str.strip()
    if not labels.eq(_FOOTERS[0]).any():
        raise InputError(f"it is cut off: the closing {_FOOTERS[0]!r} row is missing")
    raw = raw[~labels.isin(_FOOTERS)]
    if raw.empty:
        raise InputError("it has a header and no rows")
    table = pd.DataFrame({"date": dates(raw[date_column])})
    for column in columns:
        digits = raw[column].str.strip().str.replace(".", "", regex=False)
        wrong = ~digits.str.fullmatch(r"\d*")
        if wrong.any():
            raise InputError(f"{column} holds {raw[column][wrong].iloc[0].strip()!r}, which is not a count")
        table[column] = pd.to_numeric(digits, errors="coerce").astype(float)
    return table


def read_ssi_tests(path: Path) -> pd.DataFrame:
    """Positive and negative people by sampling day, from the PCR or the antigen file."""
    table = _read_counts(path, "Date", ["NewPositive", "NotPrevPos"])
    # `Tested` is overstated in the files of spring 2022; `NotPrevPos` never is.
    negatives = table["NotPrevPos"] - table["NewPositive"]
    return pd.DataFrame({"date": table["date"], "positives": table["NewPositive"], "negatives": negatives})


def read_ssi_deaths(path: Path) -> pd.DataFrame:
    column = next((name for name in header(path)[0] if name.startswith("Antal_d")), "Antal_døde")
    return _read_counts(path, "Dato", [column]).rename(columns={column: "deaths"})


def read_ssi_omicron(path: Path) -> pd.DataFrame:
    """Omicron's share of conclusive variant tests. The file's own percentage counts inconclusive ones."""
    counts = ["confirmed_omicron", "other_variants"]
    raw = read_columns(path, ["date", *counts], numeric=counts)
    share = raw["confirmed_omicron"] / (raw["confirmed_omicron"] + raw["other_variants"])
    table = pd.DataFrame({"date": dates(raw["date"], "%d-%m-%Y"), "omicron_share": share})
    return table.sort_values("date", ignore_index=True)
