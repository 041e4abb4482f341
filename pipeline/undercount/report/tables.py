"""The published tables of one fit."""

import numpy as np
import pandas as pd

from undercount.arrays import Floats
from undercount.inference.fit import Fit
from undercount.inference.outcomes import QUANTITIES

_SUFFIXES = ("", "_lo95", "_lo50", "_hi50", "_hi95")
_DIGITS = {
    "infections": 4,
    "cumulative": 5,
    "ever_infected": 4,
    "ascertainment": 3,
    "rho": 3,
    "beta": 3,
    "rt": 3,
}


def rounded(values: Floats, digits: int) -> Floats:
    """To significant digits."""
    return np.array([float(f"{value:.{digits}g}") for value in values.tolist()])


def incidence_table(fit: Fit) -> pd.DataFrame:
    daily, record = fit.daily, fit.record
    columns = {
        "region": record.facts.code,
        "date": pd.DatetimeIndex(daily.index).strftime("%Y-%m-%d"),
        "reported": daily["reported"].to_numpy().round(2),
        "test_rate": rounded(daily["test_rate"].to_numpy(), 4),
        **{q + s: rounded(daily[q + s].to_numpy(), _DIGITS[q]) for q in QUANTITIES for s in _SUFFIXES},
        "test_rate_imputed": daily["test_rate_imputed"].to_numpy().astype(int),
        "status": record.status,
    }
    return labelled(pd.DataFrame(columns), record.simulated)


def parameters_table(fit: Fit) -> pd.DataFrame:
    record = fit.record
    rows = [
        {"region": record.facts.code, "parameter": p, **record.estimates[p].model_dump()}
        for p in ("rho", "gamma", "beta")
    ]
    table = pd.DataFrame(rows).assign(status=record.status)
    for column in table.columns[2:-1]:
        table[column] = rounded(table[column].to_numpy(float), 5)
    return labelled(table, record.simulated)


def labelled(table: pd.DataFrame, simulated: bool) -> pd.DataFrame:
    return table.assign(simulated=1) if simulated else table
