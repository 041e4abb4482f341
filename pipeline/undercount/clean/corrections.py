"""The rare one-off fixes of data/corrections.toml."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from undercount import files
from undercount.clean.repair import Repair
from undercount.toml_files import Settings, read_toml, validated

FORMAT_VERSION = 1


class Correction(Settings):
    region: str
    column: Literal["cases", "tests", "total_tests", "deaths"]
    start: date
    end: date | None = None
    value: float | None = Field(default=None, ge=0)
    reason: str = Field(min_length=1)


class _CorrectionsFile(Settings):
    format_version: int = 1
    correction: tuple[Correction, ...] = ()


def load_corrections(path: Path) -> tuple[Correction, ...]:
    values = read_toml(path)
    files.require_version(values.get("format_version", 1), FORMAT_VERSION, path)
    return validated(_CorrectionsFile, values, path).correction


def apply_corrections(
    raw: pd.DataFrame, corrections: Iterable[Correction]
) -> tuple[pd.DataFrame, list[Repair]]:
    corrected, repairs = raw.assign(tests_corrected=False), []
    for fix in corrections:
        days = (raw.index >= pd.Timestamp(fix.start)) & (raw.index <= pd.Timestamp(fix.end or fix.start))
        corrected.loc[days, fix.column] = np.nan if fix.value is None else fix.value
        # The running total still holds the fault, so these days must not be derived from it.
        corrected["tests_corrected"] |= days & (fix.column == "tests")
        detail = f"Set to {'missing' if fix.value is None else f'{fix.value:,g}'}: {fix.reason}"
        repairs.append(
            Repair(series=fix.column, kind="listed correction", start=fix.start, end=fix.end, detail=detail)
        )
    return corrected, repairs
