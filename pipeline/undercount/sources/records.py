"""What the readers hand on: one region's raw reports, and serosurveys."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import pandas as pd

from undercount.toml_files import Settings


@dataclass(frozen=True)
class Reports:
    """A region's counts as published, indexed by date. NaN means that nothing was published.

    `daily` has `cases` and any of `tests`, `total_tests`, `positive_rate`, `deaths`, `vaccinated` (a
    fraction), `antigen_negatives`, `omicron_share`, `other_cases` (a second publisher's count), and
    `true_infections` (only in simulations).
    """

    code: str
    name: str
    population: float | None
    daily: pd.DataFrame
    origin: Literal["owid", "who", "ssi", "table"]
    median_age: float | None = None
    gdp_per_head: float | None = None
    guessed: tuple[str, ...] = ()  # which of the last two are the continent's rather than its own
    notes: tuple[str, ...] = ()


class Survey(Settings):
    """One published estimate of the share of people with antibodies."""

    region: str
    name: str
    start: date
    end: date
    share: float
    lo95: float | None = None
    hi95: float | None = None
    sample_size: float | None = None
    since: date | None = None  # counts infections from this day on; None means ever
    lag_days: int = 14  # from infection to antibodies; 0 when the dates are dates of infection
    adjusted: Literal["no", "test", "waning"] = "no"  # for the test's sensitivity, or for waning as well
    antibody: Literal["infection", "any"] = "any"  # "infection": vaccination cannot make it positive
    assay: str = ""
    frame: str = "households"  # households, donors, residual, or the publisher's words for another group
    scope: str = "national"
    ages: str = "all"
    risk_of_bias: Literal["low", "moderate", "high"] = "low"
    curated: bool = False  # from the project's or the user's own table, so exempt from the screening rules
    withheld_because: str = ""  # shown but not fitted
    source: str = ""
