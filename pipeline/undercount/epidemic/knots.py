"""From values at weekly knots to daily ones. Knots and days are the first axis."""

import numpy as np

from undercount.arrays import Floats


def between_knots(knots: Floats) -> Floats:
    """Linear interpolation: n knots give 7 (n - 1) days, the first of them on the first knot."""
    along = (np.arange(7) / 7).reshape(1, 7, *[1] * (knots.ndim - 1))
    days: Floats = knots[:-1, None] * (1 - along) + knots[1:, None] * along
    return days.reshape(-1, *knots.shape[1:])


def daily_infections(knots: Floats) -> Floats:
    return np.exp(between_knots(np.log(knots)))


def daily_rho(knots: Floats) -> Floats:
    """A knot's rho belongs to those infected then, whose symptoms start about a week later."""
    return between_knots(np.concatenate([knots[:1], knots[:-1]]))
