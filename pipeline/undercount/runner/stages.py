"""The four stages in order, and the public functions that run them."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal, Unpack

from undercount import files
from undercount.clean.store import Cleaned
from undercount.errors import InputError, UndercountError
from undercount.inference.fit import Fit
from undercount.inference.job import FitJob
from undercount.parallel import Failure
from undercount.report.document import Section
from undercount.report.run import Run
from undercount.report.site import publish_run
from undercount.result import Result
from undercount.runner import fit_stage
from undercount.runner.clean_stage import clean_regions, input_files
from undercount.runner.fetch_stage import fetch_sources
from undercount.runner.request import Request, RunOptions, resolve
from undercount.sources.fetch import Fetched

log = logging.getLogger(__name__)
Stage = Literal["fetch", "clean", "fit", "report", "run"]


@dataclass(frozen=True)
class Prepared:
    sources: dict[str, dict[str, Any]]  # provenance, as status.json has it
    cleaned: Cleaned = field(default_factory=Cleaned)

    @property
    def hashes(self) -> dict[str, str | None]:
        return {name: source["hash"] for name, source in self.sources.items()}

    @property
    def stale(self) -> tuple[str, ...]:
        return tuple(name for name, source in self.sources.items() if source["stale"])


def _provenance(request: Request, sources: Mapping[str, Fetched]) -> dict[str, dict[str, Any]]:
    local = {
        path.name: {
            "title": path.name,
            "credit": "Your own table" if path == request.table else "Each survey is cited with its figure",
            "hash": files.sha256(path),
            "url": f"file:{path.name}",
            "retrieved_at": f"{datetime.fromtimestamp(path.stat().st_mtime, UTC):%Y-%m-%dT%H:%M:%SZ}",
            "last_date": None,
            "stale": False,
            "problem": None,
        }
        for path in input_files(request)
    }
    return local | {name: fetched.provenance() for name, fetched in sources.items()}


def prepare(request: Request, refresh: bool = True) -> Prepared:
    """Fetch and clean. The caller holds the workspace's lock."""
    sources = fetch_sources(request, refresh)
    cleaned = clean_regions(request, sources)
    if not cleaned.regions:
        reasons = "; ".join(
            f"{skipped.name}: {skipped.reason}" for skipped in list(cleaned.skipped.values())[:5]
        )
        raise (InputError if request.table else UndercountError)(f"no region can be fitted. {reasons}")
    provenance = _provenance(request, sources)
    if request.table:
        provenance[request.table.name]["last_date"] = str(
            max(r.daily.index[-1].date() for r in cleaned.regions.values())
        )
    return Prepared(provenance, cleaned)


def _fits(request: Request, prepared: Prepared, sample: bool) -> dict[float | None, fit_stage.Fits]:
    """The spec's own fits under None, and those with rho fixed under that value."""
    own = fit_stage.jobs_for(request, request.spec, prepared.cleaned.regions, prepared.hashes)
    paths: dict[float | None, dict[str, Path]] = {}
    jobs: dict[Path, FitJob] = {}
    for rho in (None, *request.spec.prior.rho.also_fixed_at):
        folder = request.name if rho is None else f"{request.name}/rho-{rho:g}"
        paths[rho] = {code: request.workspace.fit(folder, code) for code in own}
        jobs |= {
            paths[rho][code]: job if rho is None else fit_stage.with_fixed_rho(job, rho)
            for code, job in own.items()
        }
    fits = fit_stage.make_fits(jobs, request.workers, request.force) if sample else fit_stage.saved_fits(jobs)
    return {rho: {code: fits[path] for code, path in by_code.items()} for rho, by_code in paths.items()}


def execute(request: Request, stage: Stage, sections: tuple[Section, ...] = ()) -> Result:
    """The caller holds the workspace's lock."""
    workspace = request.workspace
    if stage == "fetch":
        fetched = Prepared(_provenance(request, fetch_sources(request, refresh=True)))
        return Result(workspace.raw, f"Sources checked: {', '.join(fetched.sources)}.", stale=fetched.stale)
    prepared = prepare(request, refresh=stage == "run")
    cleaned = prepared.cleaned
    failed = [code for code, skipped in cleaned.skipped.items() if skipped.failed]
    if stage == "clean":
        summary = f"Regions cleaned: {len(cleaned.regions)}, skipped: {len(cleaned.skipped)}."
        return Result(workspace.clean(request.name), summary, tuple(failed), prepared.stale)
    fits = _fits(request, prepared, sample=stage != "report")
    failed += dict.fromkeys(
        code for by_code in fits.values() for code, fit in by_code.items() if isinstance(fit, Failure)
    )
    made = sum(isinstance(fit, Fit) for fit in fits[None].values())
    if not made:
        reasons = [
            f"{cleaned.regions[c].facts.name}: {f.reason}"
            for c, f in fits[None].items()
            if isinstance(f, Failure)
        ]
        raise UndercountError(f"no region has a fit, so nothing is published. {'; '.join(reasons[:5])}")
    if stage == "fit":
        return Result(workspace.fits(request.name), f"Regions fitted: {made}.", tuple(failed), prepared.stale)
    fixed = {rho: by_code for rho, by_code in fits.items() if rho is not None}
    run = Run(
        request.name, request.spec, prepared.sources, cleaned, fits[None], fixed, request.as_of, sections
    )
    page, status = publish_run(run, workspace.reports(request.name), request.workers.count)
    failed += [code for code, region in status["regions"].items() if region["status"] == "failed"]
    return Result(page, status["headline"], tuple(dict.fromkeys(failed)), prepared.stale)


def _locked(stage: Stage, spec: str | Path | None, options: RunOptions) -> Result:
    request = resolve(spec, options)
    with request.workspace.locked():
        return execute(request, stage)


def run(spec: str | Path | None = None, **options: Unpack[RunOptions]) -> Result:
    """Fetch, clean, fit and publish, skipping work whose inputs did not change."""
    return _locked("run", spec, options)


def run_fetch(spec: str | Path | None = None, **options: Unpack[RunOptions]) -> Result:
    """Bring the snapshots that the spec needs up to date."""
    return _locked("fetch", spec, options)


def run_clean(spec: str | Path | None = None, **options: Unpack[RunOptions]) -> Result:
    """Make one clean table a region from the stored snapshots."""
    return _locked("clean", spec, options)


def run_fit(spec: str | Path | None = None, **options: Unpack[RunOptions]) -> Result:
    """Fit the regions whose clean table, spec or model changed."""
    return _locked("fit", spec, options)


def run_report(spec: str | Path | None = None, **options: Unpack[RunOptions]) -> Result:
    """Publish the saved fits. Never samples."""
    return _locked("report", spec, options)
