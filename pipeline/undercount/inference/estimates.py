"""Summaries of draws: intervals, and how much the data narrowed the prior."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import logit

from undercount.arrays import Floats
from undercount.inference.fit import Estimate


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _contraction(name: str, posterior: Floats, prior: Floats) -> float | None:
    """On the scale where the prior is about normal: logit for rho, log for the rest."""
    scale = logit if name == "rho" else np.log
    before, after = (float(np.var(scale(draws))) for draws in (prior, posterior))
    return finite(1 - after / before) if before > 1e-6 else None


def estimates(
    posterior: Mapping[str, Floats],
    prior: Mapping[str, Floats],
    diagnostics: Mapping[str, tuple[float, float]],
) -> dict[str, Estimate]:
    found = {}
    for name, draws in posterior.items():
        low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
        r_hat, ess = diagnostics.get(name, (None, None))
        found[name] = Estimate(
            median=median,
            lo95=low,
            hi95=high,
            prior_median=np.median(prior[name]),
            contraction=_contraction(name, draws, prior[name]),
            r_hat=finite(r_hat),
            ess_bulk=finite(ess),
        )
    return found
