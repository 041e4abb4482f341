"""The wave model: rho, gamma and beta from one wave's reported share and mean test rate."""

from collections.abc import Mapping
from typing import Any

from undercount.epidemic import closed_form
from undercount.inference.compat import pm


def wave_model(inputs: Mapping[str, Any]) -> Any:
    """The final size X is sampled and beta derived, since eq. 5 is explicit in that direction."""
    with pm.Model() as model:
        data = {name: pm.Data(name, value) for name, value in inputs.items()}
        rho = pm.math.sigmoid(data["rho_logit"] + data["rho_sd"] * pm.Normal("rho_z"))
        gamma = data["gamma_median"] * pm.math.exp(data["gamma_sd"] * pm.Normal("gamma_z"))
        size_logit = data["size_logit"] + pm.Flat("size_z")
        size = pm.math.sigmoid(size_logit)
        r0 = pm.math.log1pexp(size_logit) / size
        beta = r0 / closed_form.r0(1, rho, gamma, data["tau"])

        # The prior is on log beta, so it carries the Jacobian d log(beta) / d logit(X).
        surprise = pm.math.log(beta / data["beta_median"]) / data["beta_sd"]
        pm.Potential("beta_prior", -0.5 * surprise**2 + pm.math.log(1 / r0 - (1 - size)))

        reported = closed_form.ascertainment(rho, gamma, data["tau"]) * size
        pm.Normal("reports", pm.math.log(reported), data["reported_error"], observed=data["log_reported"])
        pm.Normal("survey", size_logit, data["survey_error"], observed=data["survey_logit"])
    return model
