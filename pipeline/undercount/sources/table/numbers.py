"""Numbers with either decimal mark and any thousands separator. One convention holds for the whole file."""

import math
import re
import unicodedata
from collections.abc import Collection
from typing import Any

import numpy as np

from undercount.arrays import Floats
from undercount.errors import InputError
from undercount.sources.table.grid import Grid

_MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
    "none",
    "#n/a",
    "-",
    "--",
    "\u2013",
    "\u2014",
    ".",
    "..",
    "?",
}
_MARKS = {"point": (".", ","), "comma": (",", ".")}
_USUAL_DELIMITER = {"point": ",", "comma": ";"}
_SPELLINGS = {
    # The last group of thousands has three digits; the earlier ones have two in India.
    name: re.compile(
        rf"[+-]?(\d+|[1-9]\d{{0,2}}([{group} ']\d{{2,3}})*[{group} "
        rf"']\d{{3}}|(?=[{mark}]\d))([{mark}]\d*)?(e[+-]?\d+)?"
    )
    for name, (mark, group) in _MARKS.items()
}


def _tidy(cell: Any) -> str:
    text = (
        unicodedata.normalize("NFKC", str(cell)).strip().lower().replace("\u2212", "-").replace("\u2019", "'")
    )
    text = text.removesuffix("%").strip()
    if re.fullmatch(r"\(.+\)|.*\d-", text):  # accountants' negatives
        return "-" + text.strip("()-")
    return text


def _number(cell: Any, decimal: str) -> float | None:
    """The value, NaN for a missing one, or None if the cell is no number under this convention."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    text = _tidy(cell)
    if text in _MISSING:
        return math.nan
    if not _SPELLINGS[decimal].fullmatch(text):
        return None
    mark, group = _MARKS[decimal]
    value = float(re.sub(f"[{group} ']", "", text).replace(mark, "."))
    return value if math.isfinite(value) else None


def _implausible(reading: dict[str, Floats]) -> bool:
    if "population" in reading and (reading["population"] % 1 > 0).any():
        return True
    return (
        "cases" in reading and "tests" in reading and bool(np.mean(reading["cases"] > reading["tests"]) > 0.5)
    )


def _choose(grid: Grid, readings: dict[str, dict[str, Floats]]) -> str:
    """Settle a file such as one whose only marked numbers look like 1.234."""
    point, comma = readings["point"], readings["comma"]
    differing = [
        (name, int(index))
        for name in point
        for index in np.flatnonzero(np.abs(point[name] - comma[name]) > 0)
    ]
    if not differing:
        return "point"
    name, index = differing[0]
    thousands, decimal = (
        ("point", "comma") if abs(point[name][index]) > abs(comma[name][index]) else ("comma", "point")
    )
    ungrouped = any(
        re.fullmatch(r"\d{4,}", _tidy(cell)) for cell in grid.columns[name] if isinstance(cell, str)
    )
    if ungrouped:
        return decimal if grid.delimiter == _USUAL_DELIMITER[decimal] else _ask(grid, name, index)
    if grid.delimiter == _USUAL_DELIMITER[thousands]:
        return thousands
    if _implausible(readings[decimal]) and not _implausible(readings[thousands]):
        return thousands
    return _ask(grid, name, index)


def _ask(grid: Grid, name: str, index: int) -> str:
    raise InputError(
        f"row {grid.rows[index]}: in {name} "
        f"{str(grid.columns[name][index]).strip()!r}, the mark could "
        "separate "
        "thousands or decimals; name the decimal mark with --decimal point or --decimal comma"
    )


def read_numbers(grid: Grid, names: Collection[str], decimal: str | None) -> dict[str, Floats]:
    readings: dict[str, dict[str, Floats]] = {}
    failures: list[tuple[int, str]] = []
    for convention in [decimal] if decimal else _MARKS:
        values = {n: [_number(c, convention) for c in grid.columns[n]] for n in names if n in grid.columns}
        if wrong := [(column.index(None), name) for name, column in values.items() if None in column]:
            failures.append(min(wrong))
        else:
            readings[convention] = {name: np.array(column, dtype=float) for name, column in values.items()}
    if not readings:
        index, name = max(failures)
        cell = grid.columns[name][index]
        mixed = any(_number(cell, convention) is not None for convention in _MARKS)
        advice = (
            "it does not fit the file's decimal mark (see --decimal)"
            if mixed
            else "leave it blank if unknown"
        )
        raise InputError(
            f"row {grid.rows[index]}: {name} {str(cell).strip()[:60]!r} is not a number; {advice}"
        )
    return readings[_choose(grid, readings) if len(readings) > 1 else next(iter(readings))]
