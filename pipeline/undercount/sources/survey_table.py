"""Serosurvey files: the project's and the user's own tables, SeroTracker's exports and the CDC's."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from undercount.errors import InputError
from undercount.sources.cdc import read_cdc
from undercount.sources.publisher_csv import header, naming
from undercount.sources.records import Survey
from undercount.sources.serotracker import read_serotracker
from undercount.sources.table.dates import read_dates
from undercount.sources.table.grid import Layout, read_grid, texts
from undercount.sources.table.numbers import read_numbers
from undercount.sources.table.options import TableOptions
from undercount.toml_files import validated

_WORDS = ("adjusted", "antibody", "frame", "risk_of_bias", "fit")
_LAYOUT = Layout(
    headings={
        "region": ("region", "country", "iso3"),
        "start": ("start", "start_date"),
        "end": ("end", "end_date", "date"),
        "percent": ("percent", "seroprevalence_percent", "estimate_percent", "prevalence_percent"),
        "share": ("share", "fraction", "seroprevalence", "prevalence", "estimate"),
        "lo95": ("lo95", "lower", "lo", "ci_lower"),
        "hi95": ("hi95", "upper", "hi", "ci_upper"),
        "sample_size": ("sample_size", "n"),
        **{name: (name,) for name in ("name", "source", "assay", "since", "lag_days", *_WORDS)},
    },
    required=[("end",), ("percent", "share")],
    dated_by=("end",),
)
_SEROTRACKER_COLUMNS = {"Serum positive prevalence", "serum_pos_prevalence"}


def _own_survey(values: dict[str, Any], row: int, in_percent: bool) -> Survey:
    stated = {
        k: v
        for k, v in values.items()
        if v not in (None, "") and not (isinstance(v, float) and math.isnan(v))
    }
    if "percent" in stated:
        stated["share"] = stated.pop("percent")
    for key in stated.keys() & {"share", "lo95", "hi95"}:
        stated[key] /= 100 if in_percent else 1
    stated |= {key: stated[key].lower() for key in stated.keys() & set(_WORDS) - {"fit"}}
    fit = stated.pop("fit", "yes")
    defaults = {
        "region": "",
        "name": f"Survey of {stated.get('end')}",
        "start": stated.get("end"),
        "adjusted": "waning",
        "antibody": "infection",
        "curated": True,
        "withheld_because": {"yes": "", "no": "marked not to be fitted"}.get(fit.lower(), fit),
    }
    survey = validated(Survey, defaults | stated, f"row {row}")
    if not 0 < survey.share < 1:
        raise InputError(
            f"row {row}: the estimate must lie between 0 and 100%; head a column of percentages 'percent'"
        )
    if not 0 <= (survey.lo95 or 0) <= survey.share <= (1 if survey.hi95 is None else survey.hi95) <= 1:
        raise InputError(f"row {row}: lo95 and hi95 must enclose the estimate, in the same unit")
    if survey.start > survey.end or (survey.since or survey.start) > survey.start:
        raise InputError(f"row {row}: since, start and end must be in that order")
    if survey.lag_days < 0 or (survey.sample_size is not None and survey.sample_size < 1):
        raise InputError(f"row {row}: lag_days must be 0 or more, and sample_size 1 or more")
    if not (survey.withheld_because or survey.sample_size or (survey.hi95 or 0) > (survey.lo95 or 0)):
        raise InputError(f"row {row}: a survey needs lo95 and hi95, or sample_size, to weigh it")
    return survey


def _read_own_table(path: Path, options: TableOptions) -> Iterator[Survey]:
    grid = read_grid(path, _LAYOUT, options)
    estimate = "percent" if "percent" in grid.columns else "share"
    columns: dict[str, Any] = {
        **read_numbers(grid, [estimate, "lo95", "hi95", "sample_size", "lag_days"], options.decimal),
        **read_dates(
            grid, [name for name in ("start", "end", "since") if name in grid.columns], options.date_order
        ),
        **{
            name: texts(grid, name)
            for name in ("region", "name", "source", "assay", *_WORDS)
            if name in grid.columns
        },
    }
    for index, row in enumerate(grid.rows):
        in_percent = estimate == "percent" or "%" in str(grid.columns[estimate][index])
        yield _own_survey({name: column[index] for name, column in columns.items()}, row, in_percent)


def serotracker_surveys(table: pd.DataFrame) -> list[Survey]:
    """A row without dates or an estimate is kept, so that its exclusion can be listed."""
    surveys = []
    for row in table.to_dict("records"):
        if any(row[key] is None for key in ("start", "end", "share")):
            day = row["end"] or row["start"] or "1970-01-01"
            row |= {
                "start": day,
                "end": day,
                "share": row["share"] or 0,
                "withheld_because": "no dates or no estimate",
            }
        surveys.append(Survey.model_validate(row))
    return surveys


def read_surveys(path: Path, options: TableOptions) -> list[Survey]:
    """The surveys in a file of any known layout, or in all such files in a folder."""
    if path.is_dir():
        tables = [file for file in sorted(path.iterdir()) if {".csv", ".tsv", ".xlsx"} & set(file.suffixes)]
        return [
            s for file in tables if not file.name.startswith("assay_") for s in read_surveys(file, options)
        ]
    with naming(path):
        try:
            names = set(header(path)[0])
        except InputError:  # a workbook, say, which the table reader takes or explains
            return list(_read_own_table(path, options))
        if names & _SEROTRACKER_COLUMNS:
            return serotracker_surveys(read_serotracker(path))
        return read_cdc(path) or list(_read_own_table(path, options))
