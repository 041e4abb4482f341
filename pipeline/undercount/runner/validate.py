"""Score the learned prior, and the whole pipeline, on countries that were left out of it."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

import pandas as pd

from undercount.errors import InputError
from undercount.inference import validation
from undercount.inference.fit import Fit
from undercount.report.publish import publish
from undercount.report.validation import validation_files
from undercount.result import Result
from undercount.runner import fit_stage
from undercount.runner.calibrate import surveyed_regions
from undercount.runner.request import RunOptions, resolve
from undercount.runner.stages import prepare
from undercount.sources.rivals import read_rivals


def validate(
    spec: str | Path | None = None, *, rivals: str | Path | None = None, **options: Unpack[RunOptions]
) -> Result:
    """Publish reports/validation/latest. `rivals` is a folder with IHME's and Imperial's estimates.

    Each country is fitted as `--no-surveys` fits it, under the prior that was calibrated without it.
    """
    request = resolve(spec or "world", options)
    if not request.spec.surveys.use:
        raise InputError(
            "validate scores against the surveys, and always leaves them out of the fits; drop --no-surveys"
        )
    curves = read_rivals(Path(rivals)) if rivals else {}
    with request.workspace.locked():
        prepared = prepare(request)
        regions = surveyed_regions(request, prepared, fewest=1)
        jobs = fit_stage.jobs_for(request, request.spec, regions, prepared.hashes)
        blind = {
            request.workspace.fit("validation", code): replace(job, region=job.region.without_surveys())
            for code, job in jobs.items()
        }
        outcomes = dict(
            zip(jobs, fit_stage.make_fits(blind, request.workers, request.force).values(), strict=True)
        )
        fits = {code: fit for code, fit in outcomes.items() if isinstance(fit, Fit)}
        if not fits:
            raise InputError("no country could be fitted, so there is nothing to score")
        tasks = {code: partial(validation.score_regression, jobs[code]) for code in fits}
        regression = request.workers.results("Scoring", tasks, request.spec.sampler.time_limit_seconds)
        rows = [
            row
            for code, fit in fits.items()
            for row in (
                *validation.score_fit(Fit(fit.path), regions[code], request.spec.seed),
                *regression[code],
                *validation.score_others(regions[code], curves),
            )
        ]
        lead, contents = validation_files(pd.DataFrame(rows), fits)
        latest = request.workspace.reports("validation") / "latest"
        publish(latest, contents)
    return Result(latest / "index.html", lead, tuple(outcomes.keys() - fits.keys()), prepared.stale)
