"""Learn the prior on rho from the world's surveys, once with all countries and once without each."""

import json
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from undercount import files
from undercount.clean.region import Region
from undercount.errors import InputError
from undercount.inference import calibration
from undercount.inference.job import FitJob
from undercount.inference.rho_prior import Calibration
from undercount.report.calibration import calibration_files
from undercount.report.publish import publish
from undercount.report.site import surveys_table
from undercount.result import Result
from undercount.runner.fit_stage import CALIBRATION
from undercount.runner.request import Request, RunOptions, resolve
from undercount.runner.stages import Prepared, prepare

_FEWEST_COUNTRIES = 5


def surveyed_regions(request: Request, prepared: Prepared, fewest: int) -> dict[str, Region]:
    regions = {
        code: region for code, region in prepared.cleaned.regions.items() if region.facts.fitted_surveys()
    }
    if len(regions) < fewest:
        raise InputError(
            f"{request.name} has usable surveys for {len(regions)} regions, and this needs {fewest}"
        )
    return regions


def _compact_json(learned: Calibration) -> str:
    """One line a country, which keeps the file small and its changes readable."""

    def line(key: str, value: object) -> str:
        if key in ("without", "surveys") and isinstance(value, dict):
            return (
                f' "{key}": {{\n' + ",\n".join(f" {line(code, own)}" for code, own in value.items()) + "\n }"
            )
        return f" {json.dumps(key)}: {json.dumps(value)}"

    return (
        "{\n"
        + ",\n".join(line(key, value) for key, value in learned.model_dump(mode="json").items())
        + "\n}\n"
    )


def calibrate(spec: str | Path | None = None, **options: Unpack[RunOptions]) -> Result:
    """Write models/rho-prior.json in the workspace, and publish reports/calibration/latest."""
    request = resolve(spec or "world", options)
    with request.workspace.locked():
        prepared, limit = prepare(request), calibration.EFFORT.time_limit_seconds
        jobs = {
            code: FitJob(region, request.spec)
            for code, region in surveyed_regions(request, prepared, _FEWEST_COUNTRIES).items()
        }
        countries = request.workers.results(
            "Smoothing cases",
            {code: partial(calibration.summarise_country, job) for code, job in jobs.items()},
            limit,
        )
        folds = {
            left_out: partial(
                calibration.calibrate_on,
                [c for code, c in countries.items() if code != left_out],
                request.spec.prior.gamma.median,
                request.spec.seed,
            )
            for left_out in ("", *countries)
        }
        fitted = request.workers.results("Calibrating", folds, limit)
        checks = pd.DataFrame([diagnostics for _, diagnostics in fitted.values()])
        worst = {
            **checks.agg({"r_hat": "max", "ess_bulk": "min", "divergences": "sum", "unconverged": "sum"}),
            "fits": len(checks),
        }
        learned = Calibration(
            all_countries=fitted[""][0],
            without={code: fitted[code][0] for code in countries},
            surveys={
                code: [survey.name for survey in job.region.facts.fitted_surveys()]
                for code, job in jobs.items()
            },
            diagnostics={str(name): float(np.round(value, 4)) for name, value in worst.items()},
            sources=prepared.hashes,
            seed=request.spec.seed,
        )
        files.write(request.workspace.root / CALIBRATION, _compact_json(learned))
        lead, contents = calibration_files(learned, surveys_table(prepared.cleaned))
        latest = request.workspace.reports("calibration") / "latest"
        publish(latest, contents)
    return Result(latest / "index.html", lead, stale=prepared.stale)
