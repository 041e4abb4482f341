"""What may predict rho, each centred on a typical value and scaled so that 1 is a large difference."""

import numpy as np
import pandas as pd

NAMES = ("test_rate", "positivity", "deaths_per_case", "median_age", "income", "deaths_by_income")
_TYPICAL_FATALITY = 0.015
_CASE_TO_DEATH_DAYS = 14
_VACCINATED_FROM = 0.2


def _smooth(values: "pd.Series[float]", days: int) -> "pd.Series[float]":
    return values.rolling(days, center=True, min_periods=1, win_type="triang").mean()


def deaths_per_case(
    cases: "pd.Series[float]", deaths: "pd.Series[float]", vaccinated: "pd.Series[float]"
) -> "pd.Series[float]":
    """Deaths two weeks later for each case, over some twelve weeks. NaN where no deaths are published.

    Vaccines and Omicron cut deaths without any change in detection, so from then on the ratio is held.
    """
    later = deaths.shift(-_CASE_TO_DEATH_DAYS)
    paired = later.notna() & cases.notna() & (vaccinated.ffill().fillna(0) < _VACCINATED_FROM)
    paired &= cases.index < pd.Timestamp("2021-11-15")
    if not later[paired].sum() > 0:
        return pd.Series(np.nan, cases.index)
    # A few cases a day at the region's overall ratio, itself shrunk, steady the quiet stretches.
    overall = (later[paired].sum() + 3) / (cases[paired].sum() + 3 / _TYPICAL_FATALITY)
    ratio: pd.Series[float] = (_smooth(later.where(paired), 113) + 3 * overall) / (
        _smooth(cases.where(paired), 113) + 3
    )
    return ratio.where(paired).ffill().bfill()


def covariates(daily: pd.DataFrame, median_age: float | None, gdp_per_head: float | None) -> pd.DataFrame:
    """One row a day. An unknown covariate is NaN. Each is clipped to about the range the surveys span."""
    cases = _smooth(daily["cases"], 43).interpolate(limit_direction="both")
    negatives = _smooth(daily["negative_tests"], 43)
    positivity = (cases + 0.5) / (cases + negatives + 10)
    # Above 50% positive, a lower test rate shows a gap in the test series rather than in testing.
    test_rate = _smooth(daily["test_rate"], 43) * (cases / (negatives + 1)).clip(lower=1)
    table = pd.DataFrame(
        {
            "test_rate": np.log(test_rate.clip(5e-6, 0.03) / 0.001) / 1.5,
            "positivity": np.log(positivity.clip(0.003, 0.5) / 0.06),
            "deaths_per_case": np.log(daily["deaths_per_case"].clip(0.001, 0.2) / _TYPICAL_FATALITY),
            "median_age": np.nan if median_age is None else (median_age - 33) / 10,
            "income": np.nan if gdp_per_head is None else np.log(np.clip(gdp_per_head, 1e3, 7e4) / 15_000),
        }
    )
    # Deaths say more about missed cases where deaths themselves are well registered.
    table["deaths_by_income"] = table["deaths_per_case"] * table["income"]
    return table
