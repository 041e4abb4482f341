"""The share of infections that are Omicron, which reinfects those who had earlier variants."""

import numpy as np
import pandas as pd
from scipy.special import expit

_ARRIVAL = slice(pd.Timestamp("2021-11-20"), pd.Timestamp("2022-02-15"))
_USUAL_MIDPOINT = pd.Timestamp("2021-12-28")
_TWO_ERAS_NEED = (pd.Timestamp("2021-10-01"), pd.Timestamp("2021-12-10"))
_TAKEOVER_DAYS = 4.0  # the logistic's scale: from 10% to 90% in 18 days
_INFECTION_TO_REPORT = pd.Timedelta(days=7)


def _midpoint(cases: "pd.Series[float]") -> pd.Timestamp:
    """Omicron took over where the winter's cases grew fastest, if they grew at all."""
    fortnight = cases.rolling(14, min_periods=7).mean() + 1 + 0.02 * np.nan_to_num(cases[_ARRIVAL].mean())
    growth = (fortnight.shift(-14) / fortnight)[_ARRIVAL].dropna()
    if not (len(growth) and growth.max() > 1.3):
        return _USUAL_MIDPOINT
    # Of two spurts about as fast, the first: which is the faster can hang on how reports were dated.
    first = growth.index[growth >= growth.max() ** 0.7][0]
    midpoint: pd.Timestamp = growth[first : first + pd.Timedelta(days=21)].idxmax()
    return midpoint


def omicron_share(
    cases: "pd.Series[float]", days: pd.DatetimeIndex, measured: "pd.Series[float]"
) -> "pd.Series[float]":
    """The share on each of `days`, by date of infection. A span inside one era has one value throughout."""
    if days[0] > _TWO_ERAS_NEED[0] or days[-1] < _TWO_ERAS_NEED[1]:
        return pd.Series(float(days[0] > _TWO_ERAS_NEED[0]), days)
    dominant = measured.index[measured >= 0.5]
    midpoint = (dominant[0] if len(dominant) else _midpoint(cases)) - _INFECTION_TO_REPORT
    return pd.Series(expit((days - midpoint).days.to_numpy() / _TAKEOVER_DAYS), days).round(6)
