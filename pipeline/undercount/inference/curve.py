"""The prior on the shape of the epidemic, and a quick Gaussian approximation to its posterior.

The curve is log infections a head at each knot, as they would be with rho and gamma at the centre of their
priors. Putting the smoothness prior there, rather than on infections, keeps noise in the test series from
passing for evidence about rho.

The approximation sets how rough the curve may be (empirical Bayes), and gives the sampler coordinates in
which the posterior is nearly a standard normal.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from undercount.arrays import Floats, Numeric
from undercount.epidemic.closed_form import ascertainment
from undercount.epidemic.saturation import Limit, corrected
from undercount.inference.stage_kernels import step_forward
from undercount.inference.timeline import Timeline
from undercount.spec import GammaPrior

GROWTH_MEMORY = 0.85  # the share of one week's growth rate that carries into the next
FIRST_LEVEL, FIRST_LEVEL_SD, FIRST_GROWTH_SD = np.log(1e-5), 4.0, 0.5
NOISE_FLOOR, NOISE_MEDIAN, NOISE_SD = 0.02, 0.06, 1.0  # a week's reporting noise, as a share of its cases
_PRIOR_WEEKS = 5  # the weight of the spec's growth_change against the data
_NUDGE = 1e-6
_GAMMA_PROBE = 1.5  # prior standard deviations


def growth_changes(curve: Numeric) -> Numeric:
    """What each week's growth rate adds to the last one's. The prior makes these independent normals."""
    growth = curve[1:] - curve[:-1]
    return growth[1:] - GROWTH_MEMORY * growth[:-1]


@dataclass(frozen=True)
class Approximation:
    centre: Floats
    scale: Floats
    by_gamma: Floats  # how the centre moves with gamma's standard normal, and with its square
    by_gamma2: Floats
    growth_change: float

    def curve(self, curve_z: Floats, gamma_z: Floats) -> Floats:
        """Standard normals give the approximate posterior. Draws are the leading axes."""
        z = gamma_z[..., None]
        return self.centre + (self.by_gamma + self.by_gamma2 * z) * z + curve_z @ self.scale.T


class _Scoring:
    """Fisher scoring of the curve, at given scales."""

    def __init__(
        self, timeline: Timeline, rho: Floats, limit: Limit, detected_share: Floats, growth_change: float
    ) -> None:
        self.timeline, self.rho, self.detected_share = timeline, rho, detected_share
        self.limit = limit
        self.cases = timeline.weekly_cases[timeline.observed_weeks]
        changes = growth_changes(np.eye(len(rho)))
        self.roughness = changes.T @ changes
        self.start = np.zeros_like(self.roughness)
        self.start[:2, :2] = (
            np.diag([FIRST_LEVEL_SD**-2, 0]) + np.array([[1, -1], [-1, 1]]) / FIRST_GROWTH_SD**2
        )
        self.growth_change, self.noise = growth_change, NOISE_FLOOR + NOISE_MEDIAN

    def _expected_cases(self, curves: Floats, gamma: float) -> Floats:
        timeline = self.timeline
        detected = np.exp(curves) * self.detected_share
        infections, rho, _ = corrected(
            detected, self.rho, gamma, timeline.knot_tau, timeline.knot_omicron, self.limit
        )
        weekly = [
            step_forward(*knots, gamma, timeline.tau, timeline.observed)[0]
            for knots in zip(np.log(infections), rho, strict=True)
        ]
        per_head: Floats = np.array(weekly)[:, timeline.observed_weeks]
        return timeline.region.facts.population * per_head + 1e-6

    def step(self, curve: Floats, gamma: float) -> Floats:
        nudged = self._expected_cases(curve + _NUDGE * np.eye(len(curve) + 1, len(curve), k=-1), gamma)
        self.expected = nudged[0]
        slopes = (nudged[1:] / self.expected - 1) / _NUDGE
        self.weight = 1 / (1 / self.expected + self.noise**2)
        self.information = slopes * self.weight @ slopes.T
        prior = self.roughness / self.growth_change**2 + self.start
        self.upper = linalg.cholesky(self.information + prior)
        gradient = slopes @ (self.weight * (self.cases / self.expected - 1)) - prior @ (curve - FIRST_LEVEL)
        step: Floats = linalg.cho_solve((self.upper, False), gradient)
        return curve + step / max(1.0, float(np.abs(step).max()))

    def update_scales(self, curve: Floats, typical_change: float) -> None:
        """Each scale is a sum of squares over its share of the degrees of freedom."""
        fitted = np.trace(linalg.cho_solve((self.upper, False), self.information))
        surprises = np.sum(growth_changes(curve) ** 2) + _PRIOR_WEEKS * typical_change**2
        self.growth_change = float(np.sqrt(surprises / (fitted + _PRIOR_WEEKS)))
        misfit = np.sum(self.weight * np.log((self.cases + 0.5) / (self.expected + 0.5)) ** 2)
        excess = (misfit + 2) / (max(len(self.cases) - fitted, 0) + 2)
        self.noise = float(np.clip(self.noise * np.sqrt(excess), NOISE_FLOOR + NOISE_MEDIAN / 4, 1))


def approximate(
    timeline: Timeline, rho: Floats, limit: Limit, gamma: GammaPrior, growth_change: float
) -> Approximation:
    """`rho` is the centre of its prior at each knot."""
    detected_share = ascertainment(rho, gamma.median, timeline.knot_tau)
    scoring = _Scoring(timeline, rho, limit, detected_share, growth_change)
    days_observed = timeline.observed.reshape(-1, 7).sum(axis=1)[timeline.observed_weeks]
    per_head = (scoring.cases + 0.5) / days_observed / timeline.region.facts.population
    centre = np.interp(np.arange(len(rho)), timeline.observed_weeks - 0.7, np.log(per_head)) - np.log(
        detected_share
    )
    for iteration in range(20):
        centre = scoring.step(centre, gamma.median)
        if iteration >= 4:
            scoring.update_scales(centre, growth_change)
    scale = linalg.solve_triangular(scoring.upper, np.eye(len(rho)))

    moved = []
    for z in (-_GAMMA_PROBE, _GAMMA_PROBE):
        curve = centre
        for _ in range(4):
            curve = scoring.step(curve, gamma.median * np.exp(gamma.sd * z))
        moved.append(curve - centre)
    by_gamma, by_gamma2 = (moved[1] - moved[0]) / (2 * _GAMMA_PROBE), sum(moved) / (2 * _GAMMA_PROBE**2)
    return Approximation(centre, scale, by_gamma, np.asarray(by_gamma2), scoring.growth_change)
