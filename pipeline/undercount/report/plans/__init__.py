"""Each scenario's planning question, answered with tables and figures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from undercount.report.document import Section


@dataclass(frozen=True)
class Answer:
    lead: str
    sections: Sequence[Section]
    tables: Mapping[str, pd.DataFrame]  # by file name; the first is the main one
