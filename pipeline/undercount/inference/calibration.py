"""Fit the hierarchical model to a set of countries, and average over which covariates to keep."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy.special import softmax
from scipy.stats import multivariate_normal, norm

from undercount.arrays import Floats
from undercount.clean import covariates
from undercount.inference import rho_prior
from undercount.inference.job import FitJob
from undercount.inference.rho_prior import TERMS, Coefficients
from undercount.spec import Sampler

_MODEL = "undercount.inference.hierarchy:hierarchical_model"
_BLOCKS = 15
# Home tests and milder illness cut reporting with Omicron, so its term leans below zero.
_PRIOR = {"intercept": (-2.0, 2.0), "omicron": (-0.5, 0.5), **dict.fromkeys(covariates.NAMES, (0.0, 0.7))}
_PRIOR_MEAN, _PRIOR_SD = np.array([_PRIOR[term] for term in TERMS]).T
# Surveys barely tell an offset from a slow drift, so the offset's spread has the tighter prior.
_TYPICAL_SD, _SD_SPREAD, _OFFSET_SPREAD = 0.5, 0.4, 0.15
EFFORT = Sampler(draws=1500, thin=1, tune=200, target_accept=0.92, time_limit_seconds=1800)


@dataclass(frozen=True)
class Country:
    """One country in blocks of weeks. Everything is a mean weighted by detected infections."""

    income: float
    detected: Floats
    tau: Floats
    omicron: Floats
    omicron_spread: Floats
    surveyed: Floats  # how much of what the surveys saw falls in each block
    drift_basis: Floats
    regressors: Floats
    weights_before: Floats  # surveys by blocks
    weights_omicron: Floats
    survey_logit: Floats
    survey_error: Floats


def _block_of_each_knot(last_surveyed: int, omicron: Floats) -> Any:
    """Equal blocks up to the last survey, with an edge at Omicron, then one block for the rest."""
    edges = np.linspace(0, last_surveyed + 1, _BLOCKS)[1:].round()
    takeover = int((omicron > 0.5).argmax())
    if 0 < takeover < edges[-2]:
        edges[np.abs(edges[:-1] - takeover).argmin()] = takeover
    return np.searchsorted(edges, np.arange(len(omicron)), side="right")


def summarise_country(job: FitJob) -> Country:
    """The job's spec gives the report delay and gamma. Its prior on rho plays no part."""
    from undercount.inference.design import design_for

    design = design_for(job.region, job.spec.changed({"prior.rho": {"median": 0.5}}), None)
    timeline, table, surveys = design.timeline, rho_prior.regressors(design.timeline), design.surveys
    detected, omicron = np.exp(design.curve.centre) * design.curve.detected_share, timeline.knot_omicron
    last_surveyed = int(np.flatnonzero(surveys.weights.any(axis=0))[-1])
    members = np.eye(_BLOCKS)[_block_of_each_knot(last_surveyed, omicron)] * detected[:, None]
    mean = members / members.sum(axis=0).clip(1e-300)
    seen = surveys.weights @ members
    surveyed = surveys.error**-2 @ (seen / seen.sum(axis=1, keepdims=True))
    return Country(
        income=rho_prior.spread_income(table),
        detected=members.sum(axis=0).clip(1e-15),
        tau=timeline.knot_tau @ mean,
        omicron=omicron @ mean,
        omicron_spread=rho_prior.omicron_spread(table) @ mean,
        surveyed=surveyed / surveyed.sum(),
        drift_basis=mean.T @ rho_prior.drift_basis(len(detected)),
        regressors=mean.T @ table.fillna(0).to_numpy(),
        weights_before=surveys.weights * (1 - omicron) @ mean,
        weights_omicron=surveys.weights * omicron @ mean,
        survey_logit=surveys.observed_logit,
        survey_error=surveys.error,
    )


def _inputs(countries: Sequence[Country], gamma: float) -> dict[str, Any]:
    stacked = ("income", "detected", "tau", "omicron", "omicron_spread", "surveyed")
    joined = ("regressors", "weights_before", "weights_omicron", "survey_logit", "survey_error")
    nodes = max(c.drift_basis.shape[1] for c in countries)
    drift = [np.pad(c.drift_basis, ((0, 0), (0, nodes - c.drift_basis.shape[1]))) for c in countries]
    return {
        **{name: np.array([getattr(c, name) for c in countries]) for name in stacked},
        **{name: np.concatenate([getattr(c, name) for c in countries]) for name in joined},
        "survey_country": np.repeat(np.arange(len(countries)), [len(c.survey_error) for c in countries]),
        "drift_basis": np.array(drift),
        "prior_mean": _PRIOR_MEAN,
        "prior_sd": _PRIOR_SD,
        "typical_sd": np.float64(_TYPICAL_SD),
        "sd_spread": np.float64(_SD_SPREAD),
        "offset_spread": np.float64(_OFFSET_SPREAD),
        "gamma": np.float64(gamma),
    }


def average_over_subsets(mean: Floats, covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, covariance and inclusion probabilities when any covariate may be absent.

    With a normal posterior for the full model, each subset's evidence is the Savage-Dickey ratio at zero, and
    its posterior is the full one conditioned on those zeros.
    """
    evidence, means, covariances, included = [], [], [], []
    for kept in product((True, False), repeat=len(covariates.NAMES)):
        out = np.flatnonzero(~np.array([True] * (len(TERMS) - len(kept)) + list(kept)))
        block = covariance[np.ix_(out, out)]
        gain = covariance[:, out] @ np.linalg.inv(block)
        at_zero = multivariate_normal.logpdf(mean[out], cov=block) if out.size else 0.0
        evidence.append(at_zero - norm.logpdf(0, _PRIOR_MEAN[out], _PRIOR_SD[out]).sum())
        means.append(mean - gain @ mean[out])
        covariances.append(covariance - gain @ covariance[out])
        included.append(kept)
    weights = softmax(evidence)
    centre = weights @ np.array(means)
    apart = np.array(means) - centre
    return (
        centre,
        np.tensordot(weights, np.array(covariances), 1) + apart.T * weights @ apart,
        weights @ np.array(included),
    )


def calibrate_on(
    countries: Sequence[Country], gamma: float, seed: int, effort: Sampler = EFFORT
) -> tuple[Coefficients, dict[str, float]]:
    """The learned prior, and the sampler's diagnostics."""
    from undercount.inference.density import density_of
    from undercount.inference.sampling import Draws, sample_checked

    data = _inputs(countries, gamma)
    lengths = {
        "coefficient_z": len(TERMS),
        **dict.fromkeys(("offset_sd_z", "drift_sd_z", "sd_by_income_z")),
        **dict.fromkeys(("level", "omicron_z", "survey_bias_z"), len(countries)),
        "drift_z": len(countries) * data["drift_basis"].shape[2],
    }

    def derive(draws: Draws) -> tuple[dict[str, Floats], dict[str, Floats]]:
        z = draws.variables
        found = dict(
            zip(TERMS, np.moveaxis(_PRIOR_MEAN + _PRIOR_SD * z["coefficient_z"], -1, 0), strict=True)
        )
        found["offset_sd"] = _TYPICAL_SD * np.exp(_OFFSET_SPREAD * z["offset_sd_z"])
        found["drift_sd"] = _TYPICAL_SD * np.exp(_SD_SPREAD * z["drift_sd_z"])
        found["log_sd_by_income"] = _SD_SPREAD * z["sd_by_income_z"]
        return found, found

    checked = sample_checked(density_of(_MODEL, data, lengths), lengths, effort, seed, derive)
    drawn = np.array([checked.derived[term].ravel() for term in TERMS])
    mean, covariance, inclusion = average_over_subsets(drawn.mean(axis=1), np.cov(drawn))
    learned = Coefficients(
        mean=mean.round(4).tolist(),
        covariance=covariance.round(5).tolist(),
        # Root mean squares, so that doubt about the spread widens the prior.
        offset_sd=round(float(np.sqrt(np.mean(checked.derived["offset_sd"] ** 2))), 4),
        drift_sd=round(float(np.sqrt(np.mean(checked.derived["drift_sd"] ** 2))), 4),
        log_sd_by_income=round(float(checked.derived["log_sd_by_income"].mean()), 4),
        inclusion=dict(zip(covariates.NAMES, inclusion.round(2).tolist(), strict=True)),
    )
    return learned, {
        "r_hat": checked.r_hat,
        "ess_bulk": checked.ess,
        "divergences": checked.draws.divergences,
        "unconverged": bool(checked.problem),
    }
