"""The incidence model: rho(t), gamma and beta(t) from a region's cases, tests and surveys.

Infections are sampled and beta is derived from them afterwards, because integrating a random walk on beta
forward cannot be sampled reliably. docs/model.md explains each step.
"""

from collections.abc import Callable, Mapping
from typing import Any

from undercount.arrays import Numeric
from undercount.clean.serology import ERROR_TAILS, SHARED_ERROR
from undercount.epidemic.closed_form import ascertainment
from undercount.epidemic.saturation import Limit, corrected
from undercount.epidemic.stages import MAX_EXIT_RATE
from undercount.inference import curve as prior
from undercount.inference.compat import pm
from undercount.inference.operations import times, weekly_detections
from undercount.inference.survey_design import surveyed_share


def incidence_model(inputs: Mapping[str, Any]) -> Any:
    """Every input is swappable data, so one compiled model serves every region."""
    with pm.Model() as model:
        data = {name: pm.Data(name, value) for name, value in inputs.items()}
        # The curve is sampled in coordinates that make its posterior round: see curve.Approximation.
        gamma_z = pm.Normal("gamma_z")
        longer = pm.math.exp(-data["gamma_sd"] * gamma_z) - 1
        stretch = prior.polynomial(data["curve_stretch"], gamma_z)
        pm.Potential("jacobian", stretch.sum())
        stretched = pm.Flat("curve_z", shape=stretch.shape[0]) * pm.math.exp(stretch)
        origin = data["curve_centre"] + prior.polynomial(data["curve_shift"], longer)
        curve = origin + times(data["curve_axes"], stretched)
        infections_and_evidence(curve, gamma_z, data, weekly_detections)
    return model


def infections_and_evidence(
    curve: Numeric, gamma_z: Numeric, data: Mapping[str, Any], detect: Callable[..., Numeric]
) -> None:
    """The generative model, given the epidemic's curve (flat until here) and a standard normal for gamma."""
    # The epidemic's shape: each week's growth rate is most of the last one's, plus a surprise.
    first_level = (curve[0] - prior.FIRST_LEVEL) / prior.FIRST_LEVEL_SD
    first_growth = (curve[1] - curve[0]) / prior.FIRST_GROWTH_SD
    surprises = prior.growth_changes(curve)
    unseen = ((surprises[: prior.QUIET_WEEKS] / prior.QUIET_CHANGE) ** 2).sum()
    roughness = (surprises**2).sum() / data["growth_change"] ** 2
    pm.Potential("shape", -0.5 * (first_level**2 + first_growth**2 + unseen + roughness))
    detected = pm.math.exp(curve) * data["typical_ascertainment"]

    # How fast people pass through each stage. Sharp turns in the cases rule out slow stages, but smooth
    # cases do not show them: the epidemic may simply be smooth. So any pull that way is cancelled.
    pm.Potential("smoothness_shows_nothing", data["pull_to_slow"] * gamma_z)
    gamma = data["gamma_median"] * pm.math.exp(data["gamma_sd"] * gamma_z)
    pm.Potential("daily_step", pm.math.switch(gamma + data["largest_tau"] < MAX_EXIT_RATE, 0, -float("inf")))

    # Cases: infections pass through E, L, P and A, and are found by a test or by symptoms. This timing uses
    # a typical rho. With the sampled one, quirks shared by cases and tests would pass for evidence about it.
    typical = detected / ascertainment(data["typical_rho"], gamma, data["knot_tau"])
    detections = detect(pm.math.log(typical), gamma, data["typical_rho"], data["tau"], data["observed"])
    noise = prior.NOISE_FLOOR + prior.NOISE_MEDIAN * pm.math.exp(prior.NOISE_SD * pm.Normal("noise_z"))
    expected = data["population"] * detections[data["observed_weeks"]]
    pm.NegativeBinomial("cases", mu=expected, alpha=noise**-2, observed=data["weekly_cases"])

    # Infections are those that will be detected, over ascertainment. No era infects anyone twice.
    rho_z = pm.Normal("rho_z", shape=data["rho_basis"].shape[1])
    rho = pm.math.sigmoid(data["rho_centre"] + times(data["rho_basis"], rho_z))
    limit = Limit(data["ceiling"], data["steepness"], data["strictness"])
    judged = slice(data["omicron"].shape[0])  # all knots, unless nothing below can bear on the draw
    infections, _, crowding = corrected(
        detected[judged], rho, gamma, data["knot_tau"][judged], data["omicron"], limit, data["counted"]
    )
    pm.Potential("possible", -pm.math.log(crowding))

    # Surveys: each sees past infections, with an error of its own and one that all of them share.
    share = surveyed_share(data["survey_weights"], infections, data["omicron"])
    seen = pm.math.log(share / (1 - share)) + SHARED_ERROR * pm.Normal("survey_bias_z")
    pm.StudentT("surveys", nu=ERROR_TAILS, mu=seen, sigma=data["survey_error"], observed=data["survey_logit"])
