"""The whole pipeline with no network and no files: the paper's totals, and two simulated regions."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from undercount import files
from undercount.epidemic import pedersen
from undercount.inference.wave_fit import fit_wave, load_waves
from undercount.report.waves import wave_section
from undercount.runner.request import resolve
from undercount.runner.stages import Result, execute
from undercount.workspace import Workspace

_POPULATION, _DAYS, _START = 2_000_000, 210, "2020-09-01"
_SURVEY_DAY, _SURVEY_SIZE = 140, 4000
_RHO = 0.25
# One disease with the same contacts, under two testing policies: tests a person a day, at first and later.
_TESTING = {"Simulated high testing": (0.004, 0.03), "Simulated low testing": (0.0008, 0.0015)}


def _simulate(name: str, random: np.random.Generator) -> tuple[pd.DataFrame, dict[str, object]]:
    days, dates = np.arange(_DAYS), pd.date_range(_START, periods=_DAYS)
    tau = np.interp(days, [20, 90], _TESTING[name])
    beta = np.interp(days, [60, 100, 140, 170], [0.31, 0.25, 0.25, 0.28])
    seeds = dict.fromkeys("ELPA", 2e-4)
    path = pedersen.solve(pedersen.Disease(rho=_RHO), pedersen.daily(beta), pedersen.daily(tau), _DAYS, seeds)
    expected = _POPULATION * np.diff(path.found_by_symptoms + path.found_by_tests)
    cases = random.negative_binomial(100, 100 / (100 + expected))
    table = pd.DataFrame(
        {
            "region": name,
            "date": dates,
            "cases": cases,
            "tests": cases + random.poisson(tau * (_POPULATION - cases.cumsum())),
            "population": _POPULATION,
            "true_infections": (_POPULATION * np.diff(path.infected)).round(1),
        }
    )
    share = (
        random.binomial(_SURVEY_SIZE, expit(logit(path.infected[_SURVEY_DAY + 1]) + random.normal(0, 0.1)))
        / _SURVEY_SIZE
    )
    survey = {
        "region": name,
        "name": "Simulated survey",
        "end": dates[_SURVEY_DAY],
        "lag_days": 0,
        "share": share,
    }
    return table, survey | {"sample_size": _SURVEY_SIZE, "source": "Simulated"}


def demo(*, workspace: str | Path = ".", seed: int = 1) -> Result:
    """Publish reports/demo/latest."""
    space = Workspace(Path(workspace).resolve())
    table, surveys = space.raw / "demo" / "simulated-cases.csv", space.raw / "demo" / "simulated-surveys.csv"
    with space.locked():
        random = np.random.default_rng(seed)
        tables, rows = zip(*(_simulate(name, random) for name in _TESTING), strict=True)
        files.write(table, pd.concat(tables).to_csv(index=False))
        files.write(surveys, pd.DataFrame(rows).to_csv(index=False))
        request = resolve(None, {"workspace": workspace, "seed": seed, "input": table, "surveys": surveys})
        waves = {
            wave.name: partial(fit_wave, wave, seed)
            for wave in load_waves(space.tracked("models/waves.toml"))
        }
        fitted = request.workers.results(
            "Fitting the paper's waves", waves, request.spec.sampler.time_limit_seconds
        )
        settings = {"title": "Demo: two simulated regions, and the paper's waves", "simulated": True}
        request = replace(request, name="demo", spec=request.spec.changed(settings))
        return execute(request, "run", (wave_section(list(fitted.values())),))
