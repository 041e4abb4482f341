"""Everything the incidence model needs for one region, and its draws turned back into rho and infections."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from undercount.arrays import Floats
from undercount.clean.region import Region
from undercount.epidemic.saturation import corrected, within_ceiling
from undercount.inference import rho_prior
from undercount.inference.curve import Approximation, approximate
from undercount.inference.survey_design import SurveyDesign, survey_design, surveyed_share
from undercount.inference.timeline import Timeline
from undercount.spec import GammaPrior, Spec


@dataclass(frozen=True)
class Design:
    timeline: Timeline
    rho: rho_prior.RhoPath
    gamma: GammaPrior
    curve: Approximation
    surveys: SurveyDesign
    # The sampler's normals are these turned, so that what the surveys determine lies along its axes.
    rotation: Floats

    def lengths(self) -> dict[str, int | None]:
        scalars = dict.fromkeys(("gamma_z", "noise_z", "survey_bias_z"))
        return {"curve_z": len(self.curve.centre), "rho_z": len(self.rotation), **scalars}

    def inputs(self) -> dict[str, Any]:
        timeline = self.timeline
        surveys = self.surveys
        # With no survey and no strict limit, infections bear on nothing, and can wait until after sampling.
        judged = len(timeline.knots) if len(surveys.error) or self.rho.limit.strictness else 1
        if not len(surveys.error):  # the compiled model needs a row; this one is too vague to matter
            surveys = SurveyDesign(1e-3 * np.eye(1, judged), np.zeros(1), np.full(1, 1e9))
        return {
            "curve_centre": self.curve.centre,
            "curve_axes": self.curve.axes,
            "curve_shift": self.curve.shift,
            "curve_stretch": self.curve.stretch,
            "pull_to_slow": np.float64(self.curve.pull_to_slow),
            "growth_change": np.float64(self.curve.growth_change),
            "typical_ascertainment": self.curve.detected_share,
            "typical_rho": np.float64(self.rho.typical),
            "gamma_median": np.float64(self.gamma.median),
            "gamma_sd": np.float64(self.gamma.sd),
            "rho_centre": self.rho.centre[:judged],
            "rho_basis": self.rho.basis[:judged] @ self.rotation,
            **{name: np.float64(value) for name, value in self.rho.limit._asdict().items()},
            "knot_tau": timeline.knot_tau,
            "counted": timeline.knot_counted[:judged],
            "omicron": timeline.knot_omicron[:judged],
            "tau": timeline.tau,
            "largest_tau": timeline.tau.max(),
            "observed": timeline.observed,
            "observed_weeks": timeline.observed_weeks,
            "population": np.float64(timeline.region.facts.population),
            "weekly_cases": timeline.weekly_cases[timeline.observed_weeks].astype(np.int64),
            "survey_weights": surveys.weights,
            "survey_logit": surveys.observed_logit,
            "survey_error": surveys.error,
        }

    def gamma_of(self, gamma_z: Floats) -> Floats:
        return self.gamma.median * np.exp(self.gamma.sd * gamma_z)

    def at_knots(self, curve: Floats, rho_normals: Floats, gamma: Floats) -> tuple[Floats, Floats, Floats]:
        """Infections a head, rho and crowding. Draws are the leading axes."""
        nominal_rho = expit(self.rho.centre + rho_normals @ self.rho.basis.T)
        timeline, limit = self.timeline, self.rho.limit
        omicron, counted = timeline.knot_omicron, timeline.knot_counted
        detected = within_ceiling(np.exp(curve) * self.curve.detected_share, omicron, limit, counted)
        return corrected(detected, nominal_rho, gamma[..., None], timeline.knot_tau, omicron, limit, counted)

    def surveyed(self, infections: Floats) -> Floats:
        share: Floats = surveyed_share(self.surveys.weights, infections, self.timeline.knot_omicron)
        return share


def _rotation(design: Design) -> Floats:
    """The directions in which rho's normals move the surveys and the crowding most."""
    nudges = np.vstack([np.zeros(len(design.rotation)), 1e-4 * design.rotation])
    infections = design.at_knots(design.curve.centre, nudges, np.asarray(design.gamma.median))[0]
    surveys = logit(design.surveyed(infections)) / design.surveys.error
    omicron = design.timeline.knot_omicron
    totals = np.log(1e-12 + infections @ np.column_stack([1 - omicron, omicron]))
    moved = np.column_stack([surveys, 0.1 * totals])
    return np.linalg.svd(moved[1:] - moved[0])[0].astype(np.float64)


def design_for(region: Region, spec: Spec, learned: rho_prior.Coefficients | None) -> Design:
    timeline = Timeline(region, spec.data.report_delay_days)
    rho = (
        rho_prior.learned_path(timeline, learned)
        if learned
        else rho_prior.stated_path(timeline, spec.prior.rho)
    )
    gamma = spec.prior.gamma
    curve = approximate(timeline, rho.typical, gamma, spec.prior.growth_change)
    surveys = survey_design(timeline, region.facts.fitted_surveys(), np.exp(curve.centre))
    design = Design(timeline, rho, gamma, curve, surveys, np.eye(rho.basis.shape[1]))
    return replace(design, rotation=_rotation(design))
