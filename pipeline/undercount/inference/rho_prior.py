"""The prior on logit rho at each knot: a centre, plus a basis times independent standard normals."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from undercount import files
from undercount.arrays import Floats
from undercount.clean import covariates
from undercount.epidemic.saturation import LEARNED, STATED, Limit
from undercount.inference.timeline import Timeline
from undercount.spec import RhoPrior
from undercount.toml_files import Settings, validated

FORMAT_VERSION = 1
TERMS = ("intercept", "omicron", *covariates.NAMES)
# Two countries' Omicron surveys cannot measure these two, so they are assumptions, on the logit scale.
OMICRON_OFFSET_SD = 0.5
OMICRON_SD_PER_INCOME = 0.25  # added for each unit of log income below that of those countries
_INCOME_OF_OMICRON_SURVEYS = 1.2
_DRIFT_NODE_WEEKS = 26
_DRIFT_MEMORY_WEEKS = 52


class Coefficients(Settings):
    """A calibration's posterior: a normal over TERMS, and how far a country strays from its prediction."""

    mean: list[float]
    covariance: list[list[float]]
    offset_sd: float
    drift_sd: float
    log_sd_by_income: float  # both spreads are multiplied by exp(this * income)
    inclusion: dict[str, float]  # the probability that each covariate belongs in the regression


class Calibration(Settings):
    format_version: int = FORMAT_VERSION
    terms: tuple[str, ...] = TERMS
    all_countries: Coefficients
    without: dict[str, Coefficients]  # refitted with one country's surveys left out
    surveys: dict[str, list[str]]  # the names of those used, by country
    diagnostics: dict[str, float]
    sources: dict[str, str | None]
    seed: int

    def for_country(self, code: str) -> Coefficients:
        """A prior that has seen none of this country's surveys, so that its fit may use them."""
        return self.without.get(code, self.all_countries)


def load_calibration(path: Path) -> Calibration:
    stored = files.read_json(path)
    files.require_version(stored.get("format_version"), FORMAT_VERSION, path)
    return validated(Calibration, stored, path)


@dataclass(frozen=True)
class RhoPath:
    centre: Floats
    basis: Floats  # knots by normals
    limit: Limit
    shared: int  # how many of the first normals are common to all regions of a run

    @property
    def typical(self) -> float:
        return float(expit(np.median(self.centre)))


def drift_basis(knots: int) -> Floats:
    """A slow, mean-reverting wander of unit spread, linear between nodes half a year apart."""
    nodes = np.arange(0, knots - 1 + _DRIFT_NODE_WEEKS, _DRIFT_NODE_WEEKS)
    between = np.array([np.interp(np.arange(knots), nodes, one) for one in np.eye(len(nodes))]).T
    basis: Floats = between @ np.linalg.cholesky(
        np.exp(-np.abs(nodes[:, None] - nodes) / _DRIFT_MEMORY_WEEKS)
    )
    return basis


def regressors(timeline: Timeline) -> pd.DataFrame:
    """TERMS at each knot. An unknown covariate is NaN."""
    return timeline.knot_covariates.assign(intercept=1.0, omicron=timeline.knot_omicron)[list(TERMS)]


def spread_income(table: pd.DataFrame) -> float:
    """Income as it bears on the spread. Clipped, since surveys near saturation cannot bound that."""
    return float(np.clip(table["income"].fillna(0).iloc[0], 0, 1))


def omicron_spread(table: pd.DataFrame) -> Floats:
    poorer = (_INCOME_OF_OMICRON_SURVEYS - table["income"].fillna(0)).clip(lower=0)
    spread: Floats = (
        table["omicron"] * np.hypot(OMICRON_OFFSET_SD, OMICRON_SD_PER_INCOME * poorer)
    ).to_numpy()
    return spread


def learned_path(timeline: Timeline, learned: Coefficients) -> RhoPath:
    table = regressors(timeline)
    mean, covariance = np.array(learned.mean), np.array(learned.covariance)
    # An unknown covariate takes its typical value, and widens the offset by what it could have been.
    stand_ins = [{"gdp_per_head": "income"}.get(name, name) for name in timeline.region.facts.guessed]
    doubt = np.maximum(table.isna().any().to_numpy(float), 0.7 * table.columns.isin(stand_ins))
    spread = np.exp(learned.log_sd_by_income * spread_income(table))
    offset_sd = np.hypot(spread * learned.offset_sd, np.linalg.norm(mean * doubt))
    values, vectors = np.linalg.eigh(covariance)
    root = (
        vectors * np.sqrt(values.clip(0)) @ vectors.T
    )  # symmetric, so a normal means the same in every fold
    known = table.fillna(0).to_numpy()
    own = [
        np.full(len(known), offset_sd),
        omicron_spread(table),
        spread * learned.drift_sd * drift_basis(len(known)),
    ]
    return RhoPath(known @ mean, np.column_stack([known @ root, *own]), LEARNED, shared=len(TERMS))


def stated_path(timeline: Timeline, prior: RhoPrior) -> RhoPath:
    """Regions that share a stated prior are taken to have unrelated values of rho."""
    count = len(timeline.knots)
    era_change = timeline.knot_omicron - timeline.knot_omicron[0]
    columns = [
        np.full(count, prior.sd),
        min(prior.sd, 2 * OMICRON_OFFSET_SD) * era_change,
        prior.drift_sd * drift_basis(count),
    ]
    return RhoPath(np.full(count, logit(prior.median)), np.column_stack(columns), STATED, shared=0)
