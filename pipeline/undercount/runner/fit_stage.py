"""Fit each region whose data, spec or model changed. Each is saved at once, so a killed run resumes."""

import logging
from collections.abc import Mapping
from pathlib import Path

from undercount import files
from undercount.clean.region import Region
from undercount.errors import InputError
from undercount.inference.fit import Fit
from undercount.inference.job import FitJob
from undercount.inference.rho_prior import load_calibration
from undercount.parallel import Failure, Workers
from undercount.runner.request import Request
from undercount.spec import Spec

log = logging.getLogger(__name__)
Fits = dict[str, Fit | Failure]
CALIBRATION = "models/rho-prior.json"


def jobs_for(
    request: Request, spec: Spec, regions: Mapping[str, Region], hashes: dict[str, str | None]
) -> dict[str, FitJob]:
    if spec.prior.rho.kind == "stated":
        return {code: FitJob(region, spec, input_hashes=hashes) for code, region in regions.items()}
    path = request.workspace.tracked(CALIBRATION)
    calibration, label = load_calibration(path), files.sha256(path)
    return {
        code: FitJob(region, spec, calibration.for_country(code), label, hashes | {"rho-prior": label})
        for code, region in regions.items()
    }


def with_fixed_rho(job: FitJob, rho: float) -> FitJob:
    """The same region under one of the paper's values of rho, and so without its surveys."""
    spec = job.spec.changed({"prior.rho": {"kind": "stated", "median": rho, "sd": 0, "drift_sd": 0}})
    return FitJob(job.region.without_surveys(), spec, input_hashes=job.input_hashes)


def _current(path: Path, job: FitJob) -> Fit | None:
    try:
        fit = Fit(path)
        return fit if path.exists() and fit.record.key == job.key else None
    except InputError as error:
        if "format version" in str(error):  # a later release's file is not ours to overwrite
            raise
        log.warning("%s; fitting it again", error)
        return None


def saved_fits(jobs: Mapping[Path, FitJob]) -> dict[Path, Fit | Failure]:
    return {
        path: _current(path, job) or Failure("it has no fit for this data and spec; run `undercount fit`")
        for path, job in jobs.items()
    }


def make_fits(jobs: Mapping[Path, FitJob], workers: Workers, force: bool) -> dict[Path, Fit | Failure]:
    """`jobs` maps where each fit is kept to what it should be."""
    fits = saved_fits(jobs)
    due = {path: job.run for path, job in jobs.items() if force or isinstance(fits[path], Failure)}
    log.info("fits to make: %d, unchanged: %d", len(due), len(jobs) - len(due))
    time_limit = max((job.spec.sampler.time_limit_seconds for job in jobs.values()), default=0)
    for done, (path, result) in enumerate(workers.run("Fitting", due, time_limit), 1):
        name = jobs[path].region.facts.name
        if isinstance(result, Failure):
            fits[path] = result
            log.warning("[%d/%d] %s failed: %s", done, len(due), name, result.reason)
            continue
        files.write(path, result)
        fit = fits[path] = Fit(path)
        level = logging.WARNING if fit.record.problem else logging.INFO
        state = f"is unconverged ({fit.record.problem})" if fit.record.problem else "fitted"
        log.log(level, "[%d/%d] %s %s in %.0f s", done, len(due), name, state, fit.record.seconds)
    return fits
