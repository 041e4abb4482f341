"""Rerun a spec over a grid of assumptions, and show how far the headline moves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, Unpack

from scipy.special import expit, logit

from undercount import files
from undercount.errors import InputError, UndercountError
from undercount.inference.fit import Fit
from undercount.report.publish import publish
from undercount.report.sensitivity import sensitivity_files
from undercount.result import Result
from undercount.runner import fit_stage
from undercount.runner.request import RunOptions, resolve
from undercount.runner.stages import prepare
from undercount.spec import Spec

Changes = dict[str, Any]
_MOST_FITS = 2000


def _one_at_a_time(spec: Spec) -> list[Changes]:
    rho, gamma = spec.prior.rho, spec.prior.gamma
    grid: list[Changes] = [
        {"prior.rho": {"kind": "stated", "median": median, "sd": 0.75}} for median in (0.1, 0.5)
    ]
    if rho.kind == "stated":
        grid = [{"prior.rho.median": round(float(expit(logit(rho.median) + shift)), 3)} for shift in (-1, 1)]
        grid.append({"prior.rho.sd": min(2 * rho.sd, 5) or 0.75})
    grid += [{"prior.gamma.median": round(gamma.median * factor, 3)} for factor in (0.75, 4 / 3)]
    if spec.data.cases == "ssi":
        grid += [
            {"data.antigen_weight": weight} for weight in (0, 0.5, 1) if weight != spec.data.antigen_weight
        ]
    return grid


def _grid(spec: Spec, vary: Mapping[str, Sequence[Any]] | None) -> list[Changes]:
    """The spec as it is, then each change. The default grid has each with and without surveys."""
    if vary:
        grid = [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]
    else:
        grid = [
            changes | surveys
            for surveys in [{}, *[{"surveys.use": False}] * spec.surveys.use]
            for changes in ({}, *_one_at_a_time(spec))
        ]
    return [{}, *(changes for changes in grid if spec.changed(changes, "--vary") != spec)]


def _label(changes: Changes) -> str:
    words = [
        ("with surveys" if value else "no surveys")
        if key == "surveys.use"
        else f"rho median {value['median']:g}"
        if key == "prior.rho"
        else f"{key.split('.', 1)[-1].replace('.', ' ').replace('_', ' ')} {value}"
        for key, value in changes.items()
    ]
    return ", ".join(words) or "as specified"


def sensitivity(
    spec: str | Path | None = None,
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Publish reports/<name>-sensitivity/latest. `vary` maps dotted spec keys to the values to combine."""
    request = resolve(spec, options)
    grid, name, space = _grid(request.spec, vary), f"{request.name}-sensitivity", request.workspace
    with space.locked():
        jobs, labels, stale = {}, {}, tuple[str, ...]()
        for changes in grid:
            variant = replace(request, name=name, spec=request.spec.changed(changes))
            prepared = prepare(variant, refresh=not changes or not request.spec.surveys.use)
            stale = prepared.stale if not changes else stale
            for code, job in fit_stage.jobs_for(
                variant, variant.spec, prepared.cleaned.regions, prepared.hashes
            ).items():
                path = space.fit(f"{name}/{files.fingerprint(changes)[:10]}", code)
                jobs[path], labels[path] = job, _label(changes)
            if len(prepared.cleaned.regions) * len(grid) > _MOST_FITS:
                raise InputError(f"this grid needs over {_MOST_FITS} fits; choose regions with --country")
        outcomes = fit_stage.make_fits(jobs, request.workers, request.force)
        fits = [(labels[path], fit) for path, fit in outcomes.items() if isinstance(fit, Fit)]
        failed = tuple(
            f"{jobs[path].region.facts.name} ({labels[path]})"
            for path, fit in outcomes.items()
            if not isinstance(fit, Fit)
        )
        if not fits:
            raise UndercountError("every fit failed, so nothing is published")
        lead, table, contents = sensitivity_files(request.spec.title or request.name, fits, failed)
        publish(space.reports(name) / "latest", contents)
    return Result(space.reports(name) / "latest" / "index.html", lead, failed, stale, table)
