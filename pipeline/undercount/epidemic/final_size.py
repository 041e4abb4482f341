"""True and observed final size, and the paradox that more testing can raise the observed one."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize_scalar
from scipy.special import lambertw

from undercount.arrays import Floats, Numeric
from undercount.epidemic import checks
from undercount.epidemic.closed_form import extended_ascertainment, reduced_ascertainment, reduced_r0

_NEAR_THRESHOLD = 1e-4


def final_size(r0: ArrayLike) -> Floats:
    """The share ever infected: the positive root of X = 1 - exp(-R0 X) (eq. 5), or 0 when R0 <= 1."""
    checks.not_negative(r0=r0)
    r = np.maximum(np.asarray(r0, dtype=float), 1.0)
    excess = r - 1
    # Lambert's W loses its digits at the branch point, where the series is exact enough.
    safe = np.where(excess < _NEAR_THRESHOLD, 2.0, r)
    exact = 1 + lambertw(-safe * np.exp(-safe)).real / safe
    size: Floats = np.where(excess < _NEAR_THRESHOLD, 2 * excess - 8 / 3 * excess**2, exact)
    return size


def r0_under_testing(untested_r0: Numeric, rho: Numeric, a: Numeric) -> Numeric:
    """R0 at a = tau / gamma, for a disease whose R0 is `untested_r0` at a = 0."""
    return reduced_r0(untested_r0 / (2 - rho), rho, a)


def true_size(untested_r0: ArrayLike, rho: ArrayLike, a: ArrayLike) -> Floats:
    """The final size under voluntary testing (Figure 3)."""
    checks.fraction(rho=rho)
    checks.not_negative(a=a)
    return final_size(r0_under_testing(np.asarray(untested_r0), np.asarray(rho), np.asarray(a)))


def observed_size(untested_r0: ArrayLike, rho: ArrayLike, a: ArrayLike) -> Floats:
    """The share of the population ever reported (Figures 2, 4 and 5)."""
    size: Floats = true_size(untested_r0, rho, a) * reduced_ascertainment(np.asarray(rho), np.asarray(a))
    return size


def extended_observed_size(
    untested_r0: ArrayLike, symptomatic: float, confirmed: float, a: ArrayLike
) -> Floats:
    """The observed size in the extension of A.5 (Figures 14 and 15)."""
    checks.fraction(confirmed=confirmed)
    detected = extended_ascertainment(symptomatic, confirmed, np.asarray(a))
    size: Floats = true_size(untested_r0, symptomatic, a) * detected
    return size


def observed_size_slope(untested_r0: ArrayLike, rho: Numeric) -> Floats:
    """d(XA)/da at a = 0 (Figure 6). Where it is positive, a little testing raises the observed size."""
    checks.fraction(rho=rho)
    r = np.asarray(untested_r0, dtype=float)
    size = final_size(r)
    r0_slope = -r * (5 - 3 * rho) / (2 - rho)
    size_per_r0 = size * (1 - size) / np.where(size > 0, 1 - r * (1 - size), 1.0)
    slope: Floats = 3 * (1 - rho) * size + rho * size_per_r0 * r0_slope
    return slope


def paradox_threshold(rho: float) -> float:
    """The R0 above which introducing voluntary tests raises the observed size (Figure 6)."""
    checks.fraction(rho=rho)
    low, high = 1 + 1e-6, 30.0
    if observed_size_slope(high, rho) <= 0:
        return float("inf")
    if observed_size_slope(low, rho) >= 0:
        return 1.0
    return float(brentq(lambda r: float(observed_size_slope(r, rho)), low, high))


def equal_size_test_rate(untested_r0: float, rho: float) -> float | None:
    """The a0 > 0 at which the observed size is back at its value without testing; None if it only falls."""
    if observed_size_slope(untested_r0, rho) <= 0:
        return None
    extinction = brentq(lambda a: r0_under_testing(untested_r0, rho, a) - 1, 0, untested_r0)

    def gain(a: float) -> float:
        return float(observed_size(untested_r0, rho, a) - observed_size(untested_r0, rho, 0))

    peak = minimize_scalar(lambda a: -gain(a), bounds=(0, extinction), options={"xatol": 1e-10}).x
    return float(brentq(gain, peak, extinction)) if gain(peak) > 0 else None


def r0_for_final_size(size: Numeric) -> Numeric:
    """Eq. 5 solved for R0."""
    return -np.log1p(-size) / size
