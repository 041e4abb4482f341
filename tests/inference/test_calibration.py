from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from made_up import cleaned, wave
from undercount import bundled
from undercount.epidemic.closed_form import ascertainment
from undercount.inference import calibration, validation
from undercount.inference.job import FitJob
from undercount.inference.joint import Totals, joint_draws
from undercount.inference.rho_prior import TERMS, learned_path, load_calibration
from undercount.inference.timeline import Timeline
from undercount.sources.records import Survey
from undercount.spec import Sampler, Spec


def aged(region, median_age, gdp_per_head=15_000):
    return type(region)(
        region.facts.model_copy(update={"median_age": median_age, "gdp_per_head": gdp_per_head}), region.daily
    )


def test_the_hierarchy_finds_the_covariate_that_matters():
    table, countries = wave(peak=100), []
    for age in np.linspace(18, 48, 16):
        infected = table["cases"].sum() / 6e6 / ascertainment(expit(-2 + (age - 33) / 10), 1 / 3, 2000 / 6e6)
        survey = Survey(
            region="XYZ",
            name="A",
            start=date(2020, 9, 30),
            end=date(2020, 9, 30),
            lag_days=0,
            share=infected,
            sample_size=1e5,
            adjusted="waning",
            curated=True,
        )
        countries.append(
            calibration.summarise_country(FitJob(aged(cleaned(table, surveys=[survey]), age), Spec()))
        )
    learned, _ = calibration.calibrate_on(countries, 1 / 3, 1, Sampler(draws=500, thin=1, target_accept=0.9))
    assert learned.mean[TERMS.index("median_age")] == pytest.approx(1, abs=0.2)
    assert learned.inclusion["median_age"] > 0.95 > 0.7 > learned.inclusion["income"]


def test_averaging_keeps_a_clear_effect_and_shrinks_a_doubtful_one():
    mean = np.zeros(len(TERMS))
    mean[2:4] = 1.0, 0.1
    centre, covariance, inclusion = calibration.average_over_subsets(mean, 0.01 * np.eye(len(TERMS)))
    odds = 0.7 / 0.1 * np.exp(-0.5)
    assert inclusion[:2] == pytest.approx([1, 1 / (1 + odds)])
    assert centre[2:4] == pytest.approx([1, 0.1 / (1 + odds)])
    assert covariance[3, 3] < covariance[2, 2]


def test_no_countrys_prior_has_seen_its_own_surveys():
    shipped = load_calibration(bundled.find("models/rho-prior.json"))
    assert shipped.without.keys() == shipped.surveys.keys()
    assert all(shipped.for_country(code) != shipped.all_countries for code in shipped.surveys)
    assert shipped.for_country("XYZ") == shipped.all_countries


def test_a_missing_covariate_widens_the_prior():
    learned, region = load_calibration(bundled.find("models/rho-prior.json")).all_countries, cleaned(wave())
    known, unknown = (
        np.linalg.norm(learned_path(Timeline(aged(region, age), 3), learned).basis[10]) for age in (33, None)
    )
    assert unknown > 1.1 * known


def test_shared_uncertainty_cancels_in_a_ratio_and_each_margin_is_kept():
    random, totals = np.random.default_rng(1), {}
    for code in "AB":
        shared = random.normal(size=(1, 2000))
        totals[code] = Totals(np.exp(0.8 * shared[0] + 0.2 * random.normal(size=2000)), {"prior": shared})
    joint = joint_draws(totals)
    assert np.log(joint["A"] / joint["B"]).std() == pytest.approx(0.2 * 2**0.5, rel=0.1)
    assert np.sort(joint["A"])[::2] == pytest.approx(np.sort(totals["A"].draws))
    apart = joint_draws({code: Totals(own.draws, {}) for code, own in totals.items()})
    assert np.log(apart["A"] / apart["B"]).std() == pytest.approx(np.hypot(0.8, 0.2) * 2**0.5, rel=0.1)


def test_scores_weigh_countries_equally():
    rows = pd.DataFrame(
        {
            "region": list("AAAB"),
            "survey": list("wxyz"),
            "log_ratio": np.log([2, 2, 2, 1 / 8]),
            "covered_95": [1, 1, 1, 0],
        }
    )
    rows = rows.assign(method=validation.PIPELINE, era="e", income="i", survey_quality="q")
    rows[["covered_50", "log_width", "published_covered_95", "published_log_width"]] = 0.0
    overall = validation.scores(rows).iloc[0]
    assert overall[["typical_error", "bias", "coverage_95", "coverage_95_by_survey"]].tolist() == [
        4,
        0.5,
        0.5,
        0.75,
    ]
