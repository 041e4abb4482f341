"""The hierarchical model of logit rho(t) across countries, which `undercount calibrate` fits to surveys."""

from collections.abc import Mapping
from typing import Any

from undercount.clean.serology import ERROR_TAILS, SHARED_ERROR
from undercount.epidemic.saturation import LEARNED, corrected
from undercount.inference.compat import pm
from undercount.inference.survey_design import ever_infected


def hierarchical_model(inputs: Mapping[str, Any]) -> Any:
    """Arrays are countries by blocks of weeks. Each country's case curve is taken as known."""
    with pm.Model() as model:
        data = {name: pm.Data(name, value) for name, value in inputs.items()}
        countries, blocks = data["detected"].shape[0], data["detected"].shape[1]
        nodes = data["drift_basis"].shape[2]

        # What all countries share: the effect of each covariate, and how far a country strays from them.
        coefficients = data["prior_mean"] + data["prior_sd"] * pm.Normal(
            "coefficient_z", shape=data["prior_sd"].shape[0]
        )
        by_income = data["sd_spread"] * pm.Normal("sd_by_income_z") * data["income"][:, None]
        offset_sd = data["typical_sd"] * pm.math.exp(
            data["offset_spread"] * pm.Normal("offset_sd_z") + by_income
        )
        drift_sd = data["typical_sd"] * pm.math.exp(data["sd_spread"] * pm.Normal("drift_sd_z") + by_income)

        # What is each country's own: an offset, a change with Omicron, and a slow drift.
        drift_z = pm.Normal("drift_z", shape=countries * nodes).reshape((countries, 1, nodes))
        expected = (
            (data["regressors"] @ coefficients).reshape((countries, blocks))
            + data["omicron_spread"] * pm.Normal("omicron_z", shape=countries)[:, None]
            + drift_sd * (drift_z * data["drift_basis"]).sum(axis=2)
        )
        # Surveys pin the level of the weeks they cover, so that level is sampled and the offset follows.
        expected_level = (expected * data["surveyed"]).sum(axis=1)
        level = pm.Normal("level", expected_level, offset_sd[:, 0], shape=countries)
        rho = pm.math.sigmoid(expected + (level - expected_level)[:, None])
        infections = corrected(data["detected"], rho, data["gamma"], data["tau"], data["omicron"], LEARNED)[0]

        # Surveys of one country share an error, so many of them are not many independent facts.
        own = infections[data["survey_country"]]
        share = ever_infected(
            (own * data["weights_before"]).sum(axis=1), (own * data["weights_omicron"]).sum(axis=1)
        )
        bias = SHARED_ERROR * pm.Normal("survey_bias_z", shape=countries)[data["survey_country"]]
        seen = pm.math.log(share / (1 - share)) + bias
        pm.StudentT(
            "surveys", nu=ERROR_TAILS, mu=seen, sigma=data["survey_error"], observed=data["survey_logit"]
        )
    return model
