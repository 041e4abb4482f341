"""The arithmetic behind `operations`, for Numba.

Loading a cached model imports every module it was compiled from, so this one must not import PyMC.
"""

import math
from typing import Any

import numba
import numpy as np

from undercount.arrays import Floats

_SEVENTH = 1 / 7


def _step_forward(
    log_infections: Floats, gamma: float, rho: float, tau: Floats, observed: Floats
) -> tuple[Floats, Floats]:
    """`epidemic.stages.progress` at one rho: weekly detections, and a row a day for the gradient."""
    weekly, days = np.empty(len(tau) // 7), np.empty((len(tau), 6))
    held_e = held_l = held_p = held_a = 0.0
    half, staying_e = gamma / 2, 1 / (1 + gamma / 2)
    for week in range(len(weekly)):
        infections, detections = np.exp(log_infections[week]), 0.0
        growth = np.exp((log_infections[week + 1] - log_infections[week]) * _SEVENTH)
        for weekday in range(7):
            day = np.uint64(7 * week + weekday)
            staying = 1 / (1 + half + tau[day] / 2)
            exposed = (held_e + infections / 2) * staying_e
            latent = (held_l + half * exposed) * staying
            early = (held_p + half * latent) * staying
            silent = (held_a + half * (1 - rho) * early) * staying
            held_e, held_l = 2 * exposed - held_e, 2 * latent - held_l
            held_p, held_a = 2 * early - held_p, 2 * silent - held_a
            detections += observed[day] * (tau[day] * (latent + early + silent) + gamma * rho * early)
            days[day, 0], days[day, 1], days[day, 2] = infections, staying, exposed
            days[day, 3], days[day, 4], days[day, 5] = latent, early, silent
            infections *= growth
        weekly[week] = detections
    return weekly, days


def _step_backward(
    days: Floats, gamma: float, rho: float, tau: Floats, observed: Floats, by_weekly: Floats
) -> tuple[Floats, float]:
    """The same recurrences, run backward in time.

    `by_x` is the derivative of the objective by x. `into_x` is that by the numerator of x's update.
    """
    by_log_infections, by_gamma = np.zeros(len(by_weekly) + 1), 0.0
    by_held_e = by_held_l = by_held_p = by_held_a = 0.0
    half, staying_e = gamma / 2, 1 / (1 + gamma / 2)
    for week in range(len(by_weekly) - 1, -1, -1):
        level = level_ahead = 0.0
        for weekday in range(6, -1, -1):
            day = np.uint64(7 * week + weekday)
            infections, staying, exposed = days[day, 0], days[day, 1], days[day, 2]
            latent, early, silent = days[day, 3], days[day, 4], days[day, 5]
            by_detections = by_weekly[week] * observed[day]
            by_tested = by_detections * tau[day]
            into_a = (2 * by_held_a + by_tested) * staying
            by_onset = rho * (by_detections - into_a / 2)
            into_p = (2 * by_held_p + by_tested + half * into_a + gamma * by_onset) * staying
            into_l = (2 * by_held_l + by_tested + half * into_p) * staying
            into_e = (2 * by_held_e + half * into_l) * staying_e
            by_held_e, by_held_l = into_e - by_held_e, into_l - by_held_l
            by_held_p, by_held_a = into_p - by_held_p, into_a - by_held_a
            moved = into_a * (early - silent) + into_p * (latent - early) + into_l * (exposed - latent)
            by_gamma += early * by_onset + (moved - into_e * exposed) / 2
            by_level = into_e * infections / 2
            level, level_ahead = level + by_level, level_ahead + by_level * (weekday * _SEVENTH)
        by_log_infections[week] += level - level_ahead
        by_log_infections[week + 1] += level_ahead
    return by_log_infections, by_gamma


# No fastmath: it would let the last bits, and so the draws, depend on how the code was linked.
step_forward = numba.njit(cache=True, error_model="numpy")(_step_forward)
step_backward = numba.njit(cache=True, error_model="numpy")(_step_backward)


def forward(log_infections: Floats, gamma: Any, rho: Any, tau: Floats, observed: Floats) -> Any:
    return step_forward(log_infections, gamma.item(), rho.item(), tau, observed)


def backward(days: Floats, gamma: Any, rho: Any, tau: Floats, observed: Floats, by_weekly: Floats) -> Any:
    by_log_infections, by_gamma = step_backward(days, gamma.item(), rho.item(), tau, observed, by_weekly)
    return by_log_infections, np.asarray(by_gamma)


def times(matrix: Floats, vector: Floats) -> Any:
    return np.dot(matrix, np.ascontiguousarray(vector))


def times_transposed(matrix: Floats, vector: Floats) -> Any:
    return np.dot(np.ascontiguousarray(vector), matrix)


def digamma(x: float) -> float:
    """For x > 0: step up to 8 by the recurrence, then use the asymptotic series."""
    total = 0.0
    while 0 < x < 8:
        total, x = total - 1 / x, x + 1
    s = 1 / (x * x)
    return (
        total + math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132))))
    )
