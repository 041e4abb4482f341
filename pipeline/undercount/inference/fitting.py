"""Fit the incidence model to one region, and pack the result."""

import time
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from undercount.arrays import Floats
from undercount.epidemic.knots import daily_infections
from undercount.inference import curve
from undercount.inference.density import Density, density_of
from undercount.inference.design import Design, design_for
from undercount.inference.estimates import estimates, finite
from undercount.inference.fit import Evidence, FitRecord, to_bytes
from undercount.inference.job import FitJob, package_versions
from undercount.inference.outcomes import LEVELS, Clock, Outcomes, quantiles
from undercount.inference.sampling import Checked, Draws, sample_checked

_MODEL = "undercount.inference.incidence:incidence_model"
_PRIOR_DRAWS, _PRIOR_PROPOSALS = 1000, 4000
_PREDICTIVE_DRAWS = 100  # a chain


@dataclass(frozen=True)
class Posterior:
    outcomes: Outcomes
    headline: dict[str, Floats]  # chains by draws


def outcomes_of(design: Design, infections: Floats, rho: Floats, gamma: Floats) -> Outcomes:
    timeline, facts = design.timeline, design.timeline.region.facts
    start, end, origin = pd.Timestamp(facts.start), pd.Timestamp(facts.end), timeline.region.daily.index[0]
    clock = Clock(timeline.days, timeline.tau, timeline.omicron, facts.population, origin, start, end)
    infections = infections.reshape(gamma.size, -1)
    # Reporting noise lets a draw's detections fall short of the cases, but every case was an infection.
    # Detections scale with infections, so rho stands.
    infected = facts.population * daily_infections(infections.T)[: clock.window.stop].sum(axis=0)
    infections = infections * (timeline.region.daily["cases"][:end].sum() / infected).clip(1)[:, None]
    # Rounded as they will be stored, so that a saved fit gives back exactly the published numbers.
    knots = (
        v.reshape(gamma.size, -1).T.astype(np.float32).astype(float, order="C") for v in (infections, rho)
    )
    return Outcomes(clock, next(knots), next(knots), gamma.ravel())


def _derive(design: Design, draws: Draws) -> tuple[Posterior, dict[str, Floats]]:
    z = draws.variables
    gamma = design.gamma_of(z["gamma_z"])
    infections, rho, _ = design.at_knots(
        design.curve.curve(z["curve_z"], z["gamma_z"]), z["rho_z"] @ design.rotation.T, gamma
    )
    outcomes = outcomes_of(design, infections, rho, gamma)
    headline = {name: values.reshape(gamma.shape) for name, values in outcomes.headline().items()}
    return Posterior(outcomes, headline), headline


def density_for(design: Design) -> Density:
    return density_of(_MODEL, design.inputs(), design.lengths())


def sample_posterior(design: Design, density: Density, job: FitJob) -> Checked[Posterior]:
    return sample_checked(density, design.lengths(), job.spec.sampler, job.seed, partial(_derive, design))


def _prior(design: Design, draws: Draws, random: np.random.Generator) -> dict[str, Floats]:
    """rho and gamma from their priors, applied to the fitted case curve: the answer without surveys."""
    curve_z = random.choice(
        draws.variables["curve_z"].reshape(-1, len(design.curve.centre)), _PRIOR_PROPOSALS
    )
    gamma_z, rho_z = (
        random.normal(size=_PRIOR_PROPOSALS),
        random.normal(size=(_PRIOR_PROPOSALS, len(design.rotation))),
    )
    gamma = design.gamma_of(gamma_z).clip(max=1.49)
    infections, rho, crowding = design.at_knots(design.curve.curve(curve_z, gamma_z), rho_z, gamma)
    kept = random.choice(_PRIOR_PROPOSALS, _PRIOR_DRAWS, p=(1 / crowding) / (1 / crowding).sum())
    return outcomes_of(design, infections[kept], rho[kept], gamma[kept]).headline()


def _noise(draws: Draws) -> Floats:
    return curve.NOISE_FLOOR + curve.NOISE_MEDIAN * np.exp(curve.NOISE_SD * draws.variables["noise_z"])


def _case_groups(
    design: Design, checked: Checked[Posterior], random: np.random.Generator
) -> dict[str, xr.Dataset]:
    """Each observed week's cases, and what the fitted model would report for it."""
    timeline, noise = design.timeline, _noise(checked.draws)
    detections = checked.derived.outcomes.progress.detections * timeline.observed[:, None]
    weekly = detections.reshape(-1, 7, *noise.shape).sum(axis=1)[
        timeline.observed_weeks, :, :_PREDICTIVE_DRAWS
    ]
    size = noise[:, :_PREDICTIVE_DRAWS] ** -2
    replicated = random.negative_binomial(size, size / (size + timeline.region.facts.population * weekly))
    weeks = {
        "week": (
            timeline.days[6::7][timeline.observed_weeks] + pd.Timedelta(days=timeline.report_delay)
        ).to_numpy()
    }
    cases, days = timeline.weekly_cases[timeline.observed_weeks], timeline.days_observed
    return {
        "observed_data": xr.Dataset({"cases": ("week", cases), "days": ("week", days)}, weeks),
        "posterior_predictive": _by_draw(
            {"cases": np.moveaxis(replicated, 0, -1)}, {"cases": "week"}
        ).assign_coords(weeks),
    }


def _by_draw(values: dict[str, Any], extra_axis: dict[str, str] | None = None) -> xr.Dataset:
    axes = {name: ("chain", "draw", axis) for name, axis in (extra_axis or {}).items()}
    dataset = xr.Dataset({name: (axes.get(name, ("chain", "draw")), array) for name, array in values.items()})
    return dataset.assign_coords(
        chain=np.arange(dataset.sizes["chain"]), draw=np.arange(dataset.sizes["draw"])
    )


def _posterior_group(design: Design, checked: Checked[Posterior]) -> xr.Dataset:
    outcomes, shape = checked.derived.outcomes, checked.derived.headline["gamma"].shape
    vectors = {
        "infection_knots": outcomes.infection_knots.T.reshape(*shape, -1),
        "rho_knots": outcomes.rho_knots.T.reshape(*shape, -1),
    }
    axes = dict.fromkeys(vectors, "knot")
    if design.rho.shared:
        vectors["shared_z"] = (checked.draws.variables["rho_z"] @ design.rotation.T)[..., : design.rho.shared]
        axes["shared_z"] = "term"
    singles = {name: values.astype(np.float32) for name, values in vectors.items()}
    dataset = _by_draw({**checked.derived.headline, "noise": _noise(checked.draws), **singles}, axes)
    return dataset.assign_coords(knot=design.timeline.knots)


def _summary_group(design: Design, outcomes: Outcomes) -> xr.Dataset:
    summary, daily = outcomes.summary(), design.timeline.region.daily
    known = daily[
        ["cases", "test_rate", "test_rate_imputed", "deaths", "omicron_share", "true_infections"]
    ].rename(columns={"cases": "reported"})
    dataset = xr.Dataset.from_dataframe(
        pd.concat([known.loc[summary.index], summary], axis=1).rename_axis("date")
    )
    by_era = quantiles(np.array(outcomes.era_totals))
    return dataset.assign_attrs(
        levels=list(LEVELS.values()), before_omicron=by_era[0], with_omicron=by_era[1]
    )


def _evidence(job: FitJob) -> Evidence:
    if job.region.facts.fitted_surveys():
        return "own surveys"
    return "borrowed" if job.learned else "prior only"


def fit_region(job: FitJob) -> bytes:
    marks = [time.perf_counter()]
    design = design_for(job.region, job.spec, job.learned)
    marks.append(time.perf_counter())
    density = density_for(design)
    marks.append(time.perf_counter())
    checked = sample_posterior(design, density, job)
    marks.append(time.perf_counter())

    random, timeline = np.random.default_rng(job.seed), design.timeline
    prior = _prior(design, checked.draws, random)
    known = {"tau": ("date", timeline.tau), "omicron": ("date", timeline.omicron)}
    groups = {
        "posterior": _posterior_group(design, checked),
        "sample_stats": _by_draw(checked.draws.statistics),
        "prior": _by_draw({name: values[None] for name, values in prior.items()}),
        "constant_data": xr.Dataset(
            known, {"date": timeline.days}, {"origin": str(job.region.daily.index[0].date())}
        ),
        "summary": _summary_group(design, checked.derived.outcomes),
        **_case_groups(design, checked, random),
    }
    marks.append(time.perf_counter())
    facts = job.region.facts
    record = FitRecord(
        key=job.key,
        facts=facts.model_copy(
            update={"repairs": (), "surveys": tuple(j for j in facts.surveys if j.comparable)}
        ),
        evidence=_evidence(job),
        simulated=job.simulated,
        problem=checked.problem,
        r_hat=finite(checked.r_hat),
        ess_bulk=finite(checked.ess),
        divergences=checked.draws.divergences,
        attempts=checked.attempts,
        seconds=round(marks[-1] - marks[0], 2),
        timings=dict(
            zip(("prepare", "compile", "sample", "summarise"), np.diff(marks).round(3), strict=True)
        ),
        estimates=estimates(checked.derived.headline, prior, checked.diagnostics),
        shared_prior=job.shared_prior,
        spec=job.spec.model_dump(mode="json"),
        input_hashes={**job.input_hashes, "clean": job.region.digest},
        versions=package_versions(),
    )
    return to_bytes(record, groups)
