"""The record of one change made to, or doubt about, a region's reports."""

from datetime import date

import pandas as pd

from undercount.toml_files import Settings


class Repair(Settings):
    series: str
    kind: str
    start: date | None = None
    end: date | None = None
    detail: str


def repairs_on(days: "pd.Series[bool]", series: str, kind: str, detail: str) -> list[Repair]:
    """One entry for all the marked days, or none. `detail` may hold {days}."""
    marked = days.index[days.to_numpy()]
    if marked.empty:
        return []
    count = f"{len(marked):,} day{'s' if len(marked) > 1 else ''}"
    return [
        Repair(
            series=series,
            kind=kind,
            start=marked[0].date(),
            end=marked[-1].date(),
            detail=detail.format(days=count),
        )
    ]
