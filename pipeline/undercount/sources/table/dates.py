"""Dates in the usual spellings. One order of day, month and year holds for the whole file."""

import logging
import re
import unicodedata
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import Any

from undercount.errors import InputError
from undercount.sources.table.grid import Grid

log = logging.getLogger(__name__)
_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTHS = {name: number for number, name in enumerate(_MONTH_NAMES, 1)} | {
    "maj": 5,
    "mai": 5,
    "okt": 10,
    "dez": 12,
}
_TIME_OF_DAY = re.compile(r"(t|,?\s+)\d{1,2}:\d{2}.*$")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_YEARS = range(1980, 2101)


def _from_serial(number: float) -> date:
    if number >= 1e9:  # seconds or milliseconds since 1970
        return datetime.fromtimestamp(number / (1000 if number >= 1e12 else 1), UTC).date()
    if number >= 1e7:
        return datetime.strptime(f"{number:.0f}", "%Y%m%d").date()
    return _SPREADSHEET_EPOCH + timedelta(days=int(number))


def _from_text(text: str, order: str) -> date:
    if re.fullmatch(r"\d{5,13}([.,]\d+)?", text):
        return _from_serial(float(text.replace(",", ".")))
    if week := re.fullmatch(r"(\d{4})[- ]?w(\d{1,2})", text):
        return date.fromisocalendar(int(week[1]), int(week[2]), 7)
    text = _TIME_OF_DAY.sub("", text)
    parts = re.findall(r"\d+", text)
    months = [_MONTHS[word[:3]] for word in re.findall(r"[a-z]{3,}", text) if word[:3] in _MONTHS]
    if len(months) == 1 and len(parts) == 2:
        year, day = parts if len(parts[0]) == 4 else reversed(parts)
        month = str(months[0])
    else:
        by_letter = dict(zip("ymd" if parts and len(parts[0]) == 4 else order, parts, strict=True))
        year, month, day = by_letter["y"], by_letter["m"], by_letter["d"]
    if len(year) not in (2, 4) or len(day) > 2:
        raise ValueError(text)
    return date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))


@lru_cache(maxsize=1 << 16)
def _date(cell: Any, order: str) -> date | None:
    if isinstance(cell, date):
        found = cell.date() if isinstance(cell, datetime) else cell
    else:
        try:
            found = _from_text(unicodedata.normalize("NFKC", str(cell)).strip().lower(), order)
        except (ValueError, OverflowError, OSError):
            return None
    return found if found.year in _YEARS else None


def _is_daily_or_weekly(dates: list[date | None]) -> bool:
    steps = [(later - earlier).days for earlier, later in pairwise(sorted({d for d in dates if d}))]
    return len(steps) >= 2 and max(steps) <= 14


def read_dates(grid: Grid, names: list[str], order: str | None) -> dict[str, list[date | None]]:
    """The columns as dates; a blank cell gives None."""
    cells = [(row, cell) for name in names for row, cell in zip(grid.rows, grid.columns[name], strict=True)]
    filled = [cell is not None and bool(str(cell).strip()) for _, cell in cells]
    readings: dict[str, list[date | None]] = {}
    failures = []
    for candidate in [order] if order else _ORDERS:
        dates = [_date(cell, candidate) for _, cell in cells]
        if wrong := [index for index, found in enumerate(dates) if found is None and filled[index]]:
            failures.append((-len(wrong), wrong[0]))
        elif dates not in readings.values():
            readings[candidate] = dates
    if not readings:
        row, cell = cells[max(failures)[1]]
        raise InputError(
            f"row {row}: {str(cell).strip()[:60]!r} is not a date between "
            f"{_YEARS[0]} and {_YEARS[-1]} in the "
            "order of the other rows; write it as YYYY-MM-DD, or see --date-order"
        )
    if len(readings) > 1:
        row, cell = next(
            pair for index, pair in enumerate(cells) if len({r[index] for r in readings.values()}) > 1
        )
        regular = [candidate for candidate, dates in readings.items() if _is_daily_or_weekly(dates)]
        if len(regular) != 1:
            raise InputError(
                f"row {row}: {str(cell).strip()!r} could be {' or '.join(_ORDERS[c] for c in readings)}; "
                f"say which with {' or '.join(f'--date-order {c}' for c in readings)}"
            )
        log.warning(
            "dates read as %s, the one order that spaces them evenly; see --date-order", _ORDERS[regular[0]]
        )
        readings = {regular[0]: readings[regular[0]]}
    dates = next(iter(readings.values()))
    return {name: dates[at * len(grid.rows) : (at + 1) * len(grid.rows)] for at, name in enumerate(names)}
