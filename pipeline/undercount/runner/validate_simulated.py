"""Score the incidence model on simulated epidemics, from its own priors and from four systems."""

import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from undercount.errors import InputError
from undercount.inference import recovery
from undercount.inference.fit import Fit
from undercount.inference.job import FitJob
from undercount.parallel import Workers
from undercount.report.caveats import testing_warnings
from undercount.report.publish import publish
from undercount.report.recovery import OWN_PRIORS, recovery_files
from undercount.result import Result
from undercount.scenarios import load_scenario
from undercount.spec import Spec, load_spec
from undercount.workspace import Workspace

_POPULATION = 1_000_000
_TEST_RATES = {"low": [[0, 0.001]], "high": [[0, 0.02]], "changing": [[20, 0.001], [120, 0.02]]}
# Each scenario's parameter for testing, the people in one unit of it, and settings for one whole wave.
_SYSTEMS: dict[str, tuple[str, int, dict[str, Any]]] = {
    "testing-paradox": (
        "test_rate",
        1,
        {"days": 210, "rho": 0.3, "r0": 1.5, "initial_share": 1e-3, "reporting_noise": 0.1},
    ),
    "test-delay": ("tests_per_day", _POPULATION, {"days": 210, "distancing": 0.2, "initial_infected": 500}),
    "test-allocation": ("capacity", 1, {"days": 210}),
    "awareness": ("negative_test_rate", 1, {"days": 360, "handwashing": 0.3, "awareness_per_year": 17}),
}


def _cases(
    spec: Spec, workspace: Path, datasets: int, repeats: int
) -> Iterator[tuple[dict[str, Any], recovery.Truth, np.random.Generator]]:
    for number in range(datasets):
        random = np.random.default_rng([spec.seed, 0, number])
        yield (
            {"truth": OWN_PRIORS, "testing": "varied", "survey": number % 2, "number": number},
            recovery.draw_from_priors(spec, random),
            random,
        )
    for at, (name, testing, number, survey) in enumerate(
        product(_SYSTEMS, _TEST_RATES, range(repeats), (0, 1))
    ):
        key, unit, settings = _SYSTEMS[name]
        schedule = [[day, unit * rate] for day, rate in _TEST_RATES[testing]]
        random = np.random.default_rng([spec.seed, 1, at // 2])  # one epidemic, with and without its survey
        table = load_scenario(name, workspace, {**settings, key: schedule, "population": _POPULATION}).table(
            random
        )
        yield (
            {"truth": name, "testing": testing, "survey": survey, "number": number},
            recovery.Truth(table),
            random,
        )


def _fit_and_score(job: FitJob, true_rho: float | None) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        fit = Fit(Path(folder) / "fit.nc")
        fit.path.write_bytes(job.run())
        return {"warned": float(bool(testing_warnings(fit, job.region))), **recovery.recovered(fit, true_rho)}


def validate_simulated(
    *,
    datasets: int = 200,
    repeats: int = 5,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    workspace: str | Path = ".",
) -> Result:
    """Publish reports/validation-simulated/latest. Every fit uses the spec for a user's own table."""
    if min(datasets, repeats) < 0 or datasets + repeats == 0:
        raise InputError("--datasets and --repeats cannot be negative, nor both zero")
    space = Workspace(Path(workspace).resolve())
    spec = load_spec("own-table", space.root)[1].changed({"seed": seed})
    labels, tasks = [], {}
    for at, (label, truth, random) in enumerate(_cases(spec, space.root, datasets, repeats)):
        region = recovery.region_from(
            truth.table, [recovery.noisy_survey(truth.table, random)] if label["survey"] else [], spec
        )
        labels.append(label)
        tasks[at] = partial(_fit_and_score, FitJob(region, spec.changed({"seed": seed + at})), truth.rho)
    results = Workers(workers, scheduler).results(
        "Fitting simulated epidemics", tasks, spec.sampler.time_limit_seconds
    )
    lead, table, contents = recovery_files(
        pd.DataFrame([labels[at] | result for at, result in results.items()])
    )
    latest = space.reports("validation-simulated") / "latest"
    publish(latest, contents)
    return Result(latest / "index.html", lead, table=table)
