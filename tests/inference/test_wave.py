import numpy as np
import pytest

from undercount.epidemic import closed_form, final_size
from undercount.inference.wave_fit import Wave, fit_wave


def test_with_rho_and_gamma_fixed_the_papers_size_comes_back():
    wave = Wave(name="Hungary", reported=0.035, test_rate=0.00139, rho_median=0.1, rho_sd=0, gamma={"sd": 0})
    fit = fit_wave(wave)
    assert fit.problem is None
    assert fit.estimates["size"].median == pytest.approx(0.315, abs=0.005)


def test_the_posterior_equals_importance_sampling_of_the_model_as_stated():
    wave = Wave(name="Omicron", reported=0.45, test_rate=0.025, survey=0.66)
    normals = np.random.default_rng(1).normal(size=(3, 400_000))
    rho, gamma, beta = (
        1 / (1 + np.exp(-0.75 * normals[0])),
        np.exp(0.25 * normals[1]) / 3,
        0.35 * np.exp(0.7 * normals[2]),
    )
    size = final_size.final_size(closed_form.r0(beta, rho, gamma, 0.025)).clip(1e-9, 1 - 1e-9)
    misfit = (np.log(size * closed_form.ascertainment(rho, gamma, 0.025) / 0.45) / 0.05) ** 2
    weights = np.exp(-0.5 * (misfit + (np.log(size / (1 - size) * 0.34 / 0.66) / 0.17) ** 2))
    posterior = fit_wave(wave).posterior
    for name, values in (("rho", rho), ("gamma", gamma), ("beta", beta)):
        assert posterior[name].mean() == pytest.approx(np.average(values, weights=weights), rel=0.02)
