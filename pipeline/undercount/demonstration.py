"""The whole pipeline with no network and no files: the paper's totals, and two simulated regions."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from undercount import files
from undercount.inference.recovery import noisy_survey
from undercount.inference.wave_fit import fit_wave, load_waves
from undercount.report.waves import wave_section
from undercount.result import Result
from undercount.runner.request import resolve
from undercount.runner.stages import execute
from undercount.scenarios import load_scenario
from undercount.workspace import Workspace

_EPIDEMIC = {
    "population": 2_000_000,
    "days": 210,
    "rho": 0.25,
    "r0": [[60, 1.6], [100, 1.3], [140, 1.3], [170, 1.45]],
    "initial_share": 8e-4,
    "reporting_noise": 0.1,
}
# The same disease and contacts under two policies, in tests a person a day.
_TESTING = {
    "Simulated high testing": [[20, 0.004], [90, 0.03]],
    "Simulated low testing": [[20, 0.0008], [90, 0.0015]],
}


def _simulate(
    name: str, workspace: Path, random: np.random.Generator
) -> tuple[pd.DataFrame, dict[str, object]]:
    table = load_scenario("testing-paradox", workspace, {**_EPIDEMIC, "test_rate": _TESTING[name]}).table(
        random
    )
    survey = noisy_survey(table, random, name).model_dump(
        include={"region", "name", "end", "lag_days", "share", "sample_size", "source"}
    )
    return table.loc[:, :"true_infections"].round({"true_infections": 1}).assign(region=name), survey


def demo(*, workspace: str | Path = ".", seed: int = 1) -> Result:
    """Publish reports/demo/latest."""
    space = Workspace(Path(workspace).resolve())
    table, surveys = space.raw / "demo" / "simulated-cases.csv", space.raw / "demo" / "simulated-surveys.csv"
    with space.locked():
        random = np.random.default_rng(seed)
        tables, rows = zip(*(_simulate(name, space.root, random) for name in _TESTING), strict=True)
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
