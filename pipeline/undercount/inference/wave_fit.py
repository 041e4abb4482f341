"""Fit the wave model to a wave's totals."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from pydantic import Field
from scipy.special import expit, logit

from undercount import files
from undercount.arrays import Floats
from undercount.epidemic import closed_form, final_size
from undercount.inference.estimates import estimates
from undercount.inference.fit import Estimate
from undercount.spec import GammaPrior, Sampler, Share
from undercount.toml_files import Settings, read_toml, validated

FORMAT_VERSION = 1
_MODEL = "undercount.inference.wave:wave_model"
_LENGTHS = {"rho_z": None, "gamma_z": None, "size_z": None}
# Small steps, because X and rho lie along a narrow curved ridge.
_EFFORT = Sampler(draws=1000, tune=500, target_accept=0.95)
_PRIOR_DRAWS = 20_000


class Wave(Settings):
    """One wave's totals, as shares of the population, and the priors to fit them with."""

    name: str
    reported: Share
    test_rate: float = Field(ge=0, le=1)
    source: str = ""
    reported_error: float = Field(default=0.05, gt=0)  # on the log scale
    survey: Share | None = None
    survey_error: float = Field(default=0.17, gt=0)  # on the logit scale
    rho_median: Share = 0.5
    rho_sd: float = Field(default=0.75, ge=0)
    gamma: GammaPrior = GammaPrior()
    beta_median: float = Field(default=0.35, gt=0)
    beta_sd: float = Field(default=0.7, gt=0)


class _WavesFile(Settings):
    format_version: int = 1
    wave: list[Wave]


def load_waves(path: Path) -> list[Wave]:
    values = read_toml(path)
    files.require_version(values.get("format_version", 1), FORMAT_VERSION, path)
    return validated(_WavesFile, values, path).wave


@dataclass(frozen=True)
class WaveFit:
    wave: Wave
    posterior: dict[str, Floats]  # rho, gamma, beta, r0 and size; chains by draws
    estimates: dict[str, Estimate]
    problem: str | None


def _parameters(wave: Wave, rho_z: Floats, gamma_z: Floats) -> dict[str, Floats]:
    return {
        "rho": expit(logit(wave.rho_median) + wave.rho_sd * rho_z),
        "gamma": wave.gamma.median * np.exp(wave.gamma.sd * gamma_z),
    }


def _prior(wave: Wave, seed: int) -> dict[str, Floats]:
    """Among the draws that make an epidemic at all."""
    normals = np.random.default_rng(seed).normal(size=(3, _PRIOR_DRAWS))
    drawn = _parameters(wave, *normals[:2]) | {"beta": wave.beta_median * np.exp(wave.beta_sd * normals[2])}
    r0 = closed_form.r0(drawn["beta"], drawn["rho"], drawn["gamma"], wave.test_rate)
    return {
        name: values[r0 > 1]
        for name, values in (drawn | {"r0": r0, "size": final_size.final_size(r0)}).items()
    }


def _derived(wave: Wave, centre: float, z: dict[str, Floats]) -> dict[str, Floats]:
    drawn, size = _parameters(wave, z["rho_z"], z["gamma_z"]), expit(centre + z["size_z"])
    r0 = final_size.r0_for_final_size(size)
    return drawn | {
        "beta": r0 / closed_form.r0(1, drawn["rho"], drawn["gamma"], wave.test_rate),
        "r0": r0,
        "size": size,
    }


def fit_wave(wave: Wave, seed: int = 1) -> WaveFit:
    """Posteriors of rho, gamma, beta, R0 and the true final size."""
    from undercount.inference.density import density_of
    from undercount.inference.sampling import sample_checked

    typical = closed_form.ascertainment(wave.rho_median, wave.gamma.median, wave.test_rate)
    centre = float(logit(min(wave.reported / typical, 0.9)))
    data = {
        "rho_logit": logit(wave.rho_median),
        "rho_sd": wave.rho_sd,
        "gamma_median": wave.gamma.median,
        "gamma_sd": wave.gamma.sd,
        "beta_median": wave.beta_median,
        "beta_sd": wave.beta_sd,
        "size_logit": centre,
        "tau": wave.test_rate,
        "log_reported": np.log(wave.reported),
        "reported_error": wave.reported_error,
        # With no survey, one too vague to matter keeps the compiled model the same.
        "survey_logit": logit(wave.survey or 0.5),
        "survey_error": wave.survey_error if wave.survey else 1e9,
    }
    density = density_of(_MODEL, {name: np.float64(value) for name, value in data.items()}, _LENGTHS)
    derive = partial(_derived, wave, centre)
    checked = sample_checked(density, _LENGTHS, _EFFORT, seed, lambda draws: (derive(draws.variables),) * 2)
    return WaveFit(
        wave,
        checked.derived,
        estimates(checked.derived, _prior(wave, seed), checked.diagnostics),
        checked.problem,
    )
