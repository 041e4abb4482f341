"""The incidence model's posterior written the ordinary way: `scan`, plain knots, and PyMC's default NUTS.

Run as a program, with a clean table's folder and a spec, it samples both ways and prints JSON.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from undercount.arrays import Floats, Numeric
from undercount.clean.store import CleanStore
from undercount.inference import fitting
from undercount.inference.design import Design, design_for
from undercount.inference.job import FitJob
from undercount.inference.sampling import r_hat_and_ess
from undercount.spec import Spec

_CHAINS, _TUNE, _DRAWS = 2, 300, 300
COMPARED = ("rho", "cumulative")


def scanned_detections(
    log_infections: Numeric, gamma: Numeric, rho: Numeric, tau: Numeric, observed: Numeric
) -> Numeric:
    import pytensor
    import pytensor.tensor as pt

    def step(infections: Numeric, tested: Numeric, *held_then_rates: Numeric) -> Numeric:
        *held, rate, symptomatic = held_then_rates
        leaving = 1 + (rate + tested) / 2
        exposed = (held[0] + infections / 2) / (1 + rate / 2)
        latent = (held[1] + rate * exposed / 2) / leaving
        early = (held[2] + rate * latent / 2) / leaving
        silent = (held[3] + rate * (1 - symptomatic) * early / 2) / leaving
        after = [
            2 * mean - before for mean, before in zip((exposed, latent, early, silent), held, strict=True)
        ]
        return *after, tested * (latent + early + silent) + rate * symptomatic * early

    growth = (log_infections[1:] - log_infections[:-1])[:, None] * np.arange(7) / 7
    infections = pt.exp(log_infections[:-1, None] + growth).ravel()
    paths = pytensor.scan(
        step, [infections, tau], [*[np.float64(0)] * 4, None], [gamma, rho], return_updates=False
    )
    return (paths[-1] * observed).reshape((-1, 7)).sum(axis=1)


def ordinary_model(design: Design) -> Any:
    import pymc as pm

    from undercount.inference.incidence import infections_and_evidence

    with pm.Model() as model:
        data = {
            name: pm.Data(name, value)
            for name, value in (design.inputs() | {"rho_basis": design.rho.basis}).items()
        }
        curve = pm.Flat("curve", shape=len(design.curve.centre), initval=design.curve.centre)
        infections_and_evidence(curve, pm.Normal("gamma_z"), data, scanned_detections)
    return model


def _summary(headline: dict[str, Floats], **seconds: float) -> dict[str, Any]:
    checks = r_hat_and_ess({name: headline[name] for name in COMPARED})
    quantities = {
        name: {
            "mean": headline[name].mean(),
            "sd": headline[name].std(),
            "r_hat": checks[name][0],
            "ess": checks[name][1],
        }
        for name in COMPARED
    }
    return {**quantities, **seconds}


def product(design: Design, job: FitJob) -> dict[str, Any]:
    started = time.perf_counter()
    density = fitting.density_for(design)
    compiled = time.perf_counter()
    headline = fitting.sample_posterior(design, density, job).derived.headline
    return _summary(headline, compile=compiled - started, sampling=time.perf_counter() - compiled)


def baseline(design: Design, seed: int) -> dict[str, Any]:
    """On one core, like the product. Its tuning is left out of `sampling`, which flatters it."""
    import pymc as pm

    started = time.perf_counter()
    with ordinary_model(design):
        trace = pm.sample(
            _DRAWS,
            tune=_TUNE,
            chains=_CHAINS,
            cores=1,
            random_seed=seed,
            nuts_sampler="pymc",
            progressbar=False,
            compute_convergence_checks=False,
        )
    whole, with_tuning = time.perf_counter() - started, float(trace["posterior"].attrs["sampling_time"])
    drawn = {name: trace["posterior"][name].to_numpy() for name in ("curve", "rho_z", "gamma_z")}
    gamma = design.gamma_of(drawn["gamma_z"])
    infections, rho, _ = design.at_knots(drawn["curve"], drawn["rho_z"], gamma)
    headline = {
        name: values.reshape(gamma.shape)
        for name, values in fitting.outcomes_of(design, infections, rho, gamma).headline().items()
    }
    sampling = float(trace["sample_stats"]["perf_counter_diff"].sum())
    return _summary(headline, compile=whole - with_tuning, sampling=sampling, with_tuning=with_tuning)


def main(which: str, folder: str, spec_json: str) -> None:
    store, spec = CleanStore(Path(folder)), Spec.model_validate_json(spec_json)
    (region,) = store.load(store.index()).regions.values()
    design = design_for(region, spec, None)
    print(
        json.dumps(
            product(design, FitJob(region, spec)) if which == "product" else baseline(design, spec.seed)
        )
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
