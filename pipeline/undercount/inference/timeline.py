"""A region's data on the model's clock: whole weeks from four weeks before the data, with a knot at each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from undercount.arrays import Floats
from undercount.clean.covariates import covariates
from undercount.clean.region import Region

_LEAD_IN_DAYS = 28
_DAYS_TO_DETECTION = 8
_TESTABLE_DAYS = np.arange(3, 13)  # after infection, while most people are in L, P or A


@dataclass(frozen=True)
class Timeline:
    region: Region
    report_delay: int

    @cached_property
    def days(self) -> pd.DatetimeIndex:
        """Dates of infection and detection. Each week, once delayed, ends on the region's reporting day."""
        dates = self.region.daily.index
        first = dates[0] - pd.Timedelta(days=_LEAD_IN_DAYS)
        first -= pd.Timedelta(
            days=(first.weekday() + 6 + self.report_delay - self.region.facts.week_ends_on) % 7
        )
        return pd.date_range(first, periods=((dates[-1] - first).days // 7 + 1) * 7, name="date")

    @cached_property
    def knots(self) -> pd.DatetimeIndex:
        return pd.date_range(self.days[0], periods=len(self.days) // 7 + 1, freq="7D")

    def _on(self, dates: pd.DatetimeIndex, column: "pd.Series[float]") -> Floats:
        """The column's values, with its first and last held beyond its ends."""
        rows = np.clip((dates - column.index[0]).days, 0, len(column) - 1)
        return np.take(column.to_numpy(np.float64), np.asarray(rows, np.intp))

    @cached_property
    def tau(self) -> Floats:
        return self._on(self.days, self.region.daily["test_rate"])

    @cached_property
    def omicron(self) -> Floats:
        return self._on(self.days, self.region.daily["omicron"])

    @cached_property
    def knot_tau(self) -> Floats:
        """The test rate met by those infected at each knot."""
        ahead = np.add.outer(7 * np.arange(len(self.knots)), _TESTABLE_DAYS)
        met: Floats = self.tau[ahead.clip(max=len(self.days) - 1)].mean(axis=1)
        return met

    @cached_property
    def knot_omicron(self) -> Floats:
        return self._on(self.knots, self.region.daily["omicron"])

    @cached_property
    def knot_counted(self) -> Floats:
        """The part of each knot's week that falls on or after the first fitted day."""
        days = np.asarray((self.knots - self.region.daily.index[0]).days, float)
        counted: Floats = np.clip(days / 7 + 0.5, 0, 1)
        return counted

    @cached_property
    def knot_covariates(self) -> pd.DataFrame:
        facts = self.region.facts
        table = covariates(self.region.daily, facts.median_age, facts.gdp_per_head)
        reported = self.knots + pd.Timedelta(days=_DAYS_TO_DETECTION + self.report_delay)
        return pd.DataFrame({name: self._on(reported, table[name]) for name in table}, self.knots)

    @cached_property
    def _cases(self) -> Floats:
        return self.region.daily["cases"].reindex(self.days + pd.Timedelta(days=self.report_delay)).to_numpy()

    @cached_property
    def observed(self) -> Floats:
        """1 on the days whose detections were reported, 0 on the rest."""
        return np.isfinite(self._cases).astype(float)

    @cached_property
    def weekly_cases(self) -> Floats:
        """Cases on each week's observed days."""
        cases: Floats = np.nansum(self._cases.reshape(-1, 7), axis=1).round()
        return cases

    @cached_property
    def observed_weeks(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.observed.reshape(-1, 7).any(axis=1))

    @cached_property
    def days_observed(self) -> Floats:
        """In each of the observed weeks."""
        days: Floats = self.observed.reshape(-1, 7).sum(axis=1)[self.observed_weeks]
        return days
