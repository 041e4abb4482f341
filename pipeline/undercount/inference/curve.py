"""The prior on the shape of the epidemic, and a quick Gaussian approximation to its posterior.

The curve is log infections a head at each knot, as they would be at a typical rho and gamma. Putting the
smoothness prior there, rather than on infections, keeps it from passing for evidence about rho.

The approximation sets how rough the curve may be (empirical Bayes), measures how far smoothness passes for
evidence of slow stages, and gives the sampler coordinates in which the posterior is nearly a standard normal.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from undercount.arrays import Floats, Numeric
from undercount.epidemic.closed_form import ascertainment
from undercount.inference.kernels import step_forward
from undercount.inference.timeline import Timeline
from undercount.spec import GammaPrior

GROWTH_MEMORY = 0.85  # the share of one week's growth rate that carries into the next
FIRST_LEVEL, FIRST_LEVEL_SD, FIRST_GROWTH_SD = np.log(1e-5), 4.0, 0.5
# No report shows the first weeks. Left free, they would sometimes swamp the first week of cases.
QUIET_WEEKS, QUIET_CHANGE = 4, 0.04
NOISE_FLOOR, NOISE_MEDIAN, NOISE_SD = 0.05, 0.04, 1.0  # a week's reporting noise, as a share of its cases
_PRIOR_WEEKS = 5  # the weight of the spec's growth_change against the data
_NUDGE = 1e-6
_GAMMA_PROBES = np.array([-3.0, -1.5, 1.5, 3.0])  # prior standard deviations
_SLOW_PROBE = 1


def growth_changes(curve: Numeric) -> Numeric:
    """What each week's growth rate adds to the last one's. The prior makes these independent normals."""
    growth = curve[1:] - curve[:-1]
    return growth[1:] - GROWTH_MEMORY * growth[:-1]


@dataclass(frozen=True)
class Approximation:
    """Slower stages mean earlier infections, and blur more of their detail, so both parts move with gamma."""

    detected_share: Floats  # ascertainment at the typical rho and gamma, which the curve assumes
    centre: Floats
    axes: Floats  # knots by normals
    shift: Floats  # of the centre, by each power of the stages' relative excess length
    stretch: Floats  # of each axis's log length, by each power of gamma's normal
    pull_to_slow: float  # the cases' log evidence for each prior standard deviation of slower stages, or 0
    gamma_sd: float
    growth_change: float

    def curve(self, curve_z: Floats, gamma_z: Floats) -> Floats:
        """Standard normals give the approximate posterior. Draws are the leading axes."""
        longer = np.expm1(-self.gamma_sd * gamma_z[..., None])
        stretched = curve_z * np.exp(polynomial(self.stretch, gamma_z[..., None]))
        curve: Floats = self.centre + polynomial(self.shift, longer) + stretched @ self.axes.T
        return curve


def polynomial(coefficients: Numeric, x: Numeric) -> Numeric:
    """A cubic with no constant term."""
    return x * (coefficients[0] + x * (coefficients[1] + x * coefficients[2]))


def _cubic_through(x: Floats, rows: list[Floats]) -> Floats:
    coefficients: Floats = np.linalg.pinv(x[:, None] ** np.arange(1, 4)) @ np.array(rows)
    return coefficients


class _Scoring:
    """Newton's method for the curve, at given scales."""

    def __init__(self, timeline: Timeline, rho: float, detected_share: Floats, growth_change: float) -> None:
        self.timeline, self.rho, self.detected_share = timeline, rho, detected_share
        self.cases = timeline.weekly_cases[timeline.observed_weeks]
        changes = growth_changes(np.eye(len(detected_share)))
        self.roughness = changes.T @ changes
        self.start = np.zeros_like(self.roughness)
        self.start[:2, :2] = (
            np.diag([FIRST_LEVEL_SD**-2, 0]) + np.array([[1, -1], [-1, 1]]) / FIRST_GROWTH_SD**2
        )
        self.start += changes[:QUIET_WEEKS].T @ changes[:QUIET_WEEKS] / QUIET_CHANGE**2
        self.growth_change, self.noise = growth_change, NOISE_FLOOR + NOISE_MEDIAN

    def _expected_cases(self, curves: Floats, gamma: float) -> Floats:
        timeline = self.timeline
        shift = np.log(self.detected_share / ascertainment(self.rho, gamma, timeline.knot_tau))
        weekly = [
            step_forward(c, gamma, self.rho, timeline.tau, timeline.observed)[0] for c in curves + shift
        ]
        per_head: Floats = np.array(weekly)[:, timeline.observed_weeks]
        return timeline.region.facts.population * per_head + 1e-6

    def step(self, curve: Floats, gamma: float) -> Floats:
        nudged = self._expected_cases(curve + _NUDGE * np.eye(len(curve) + 1, len(curve), k=-1), gamma)
        self.expected = nudged[0]
        slopes = (nudged[1:] / self.expected - 1) / _NUDGE
        self.weight = 1 / (1 / self.expected + self.noise**2)
        # The curvature at the observed counts, which in a badly fitted week is far from its expectation.
        curvature = self.weight * (1 + self.noise**2 * self.cases) / (1 + self.noise**2 * self.expected)
        self.information = slopes * curvature @ slopes.T
        prior = self.roughness / self.growth_change**2 + self.start
        self.precision = self.information + prior
        self.upper = linalg.cholesky(self.precision)
        gradient = slopes @ (self.weight * (self.cases / self.expected - 1)) - prior @ (curve - FIRST_LEVEL)
        step: Floats = linalg.cho_solve((self.upper, False), gradient)
        size = self.noise**-2
        likelihood = self.cases @ np.log(self.expected) - (self.cases + size) @ np.log(self.expected + size)
        penalty = (curve - FIRST_LEVEL) @ prior @ (curve - FIRST_LEVEL) / 2
        self.log_evidence = likelihood - penalty - np.log(np.diag(self.upper)).sum()  # Laplace's
        return curve + step / max(1.0, float(np.abs(step).max()))

    def update_scales(self, curve: Floats, typical_change: float) -> None:
        """Each scale is a sum of squares over its share of the degrees of freedom."""
        fitted = np.trace(linalg.cho_solve((self.upper, False), self.information))
        surprises = np.sum(growth_changes(curve) ** 2) + _PRIOR_WEEKS * typical_change**2
        self.growth_change = float(np.sqrt(surprises / (fitted + _PRIOR_WEEKS)))
        ratio = (self.cases + 0.5) / (self.expected + 0.5)
        # The milder of two residuals, so that one empty or one dumped week does not set the noise.
        misfit = np.sum(self.weight * np.minimum((ratio - 1) ** 2, np.log(ratio) ** 2))
        excess = (misfit + 2) / (max(len(self.cases) - fitted, 0) + 2)
        self.noise = float(np.clip(self.noise * np.sqrt(excess), NOISE_FLOOR + NOISE_MEDIAN / 4, 1))


def approximate(timeline: Timeline, rho: float, gamma: GammaPrior, growth_change: float) -> Approximation:
    """`rho` is a typical value under its prior."""
    detected_share = ascertainment(rho, gamma.median, timeline.knot_tau)
    scoring = _Scoring(timeline, rho, detected_share, growth_change)
    per_head = (scoring.cases + 0.5) / timeline.days_observed / timeline.region.facts.population
    centre = np.interp(
        np.arange(len(detected_share)), timeline.observed_weeks - 0.7, np.log(per_head)
    ) - np.log(detected_share)
    for iteration in range(20):
        centre = scoring.step(centre, gamma.median)
        if iteration >= 4:
            scoring.update_scales(centre, growth_change)
    for _ in range(2):  # at the final scales
        centre = scoring.step(centre, gamma.median)
    precision, log_evidence = scoring.precision, scoring.log_evidence

    shifts, precisions, gains = [], [], []
    for z in _GAMMA_PROBES:
        curve = centre
        for _ in range(5):
            curve = scoring.step(curve, gamma.median * np.exp(gamma.sd * z))
        shifts.append(curve - centre)
        precisions.append(scoring.precision)
        gains.append((scoring.log_evidence - log_evidence) / abs(z))
    # Along these axes the curve's errors are independent at the median gamma, and nearly so at any other.
    axes = linalg.eigh(precisions[_SLOW_PROBE], precision)[1]
    stretches = [-0.5 * np.log((axes * (other @ axes)).sum(axis=0)) for other in precisions]
    return Approximation(
        detected_share,
        centre,
        axes,
        _cubic_through(np.expm1(-gamma.sd * _GAMMA_PROBES), shifts),
        _cubic_through(_GAMMA_PROBES, stretches),
        max(float(gains[_SLOW_PROBE]), 0.0),
        gamma.sd,
        scoring.growth_change,
    )
