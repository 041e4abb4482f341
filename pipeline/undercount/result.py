"""What a command did."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd


@dataclass(frozen=True)
class Result:
    path: Path  # the page that was published, or the folder that a single stage filled
    summary: str
    failed: tuple[str, ...] = ()  # regions
    stale: tuple[str, ...] = ()  # sources
    table: pd.DataFrame | None = field(
        default=None, repr=False, compare=False
    )  # the main one, if it is small

    @property
    def exit_status(self) -> int:
        return 3 if self.failed or self.stale else 0
