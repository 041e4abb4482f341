import subprocess
import sys
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special

from made_up import cleaned, fitted, wave
from undercount import bundled
from undercount.epidemic import knots, saturation, stages
from undercount.inference import fitting, sampling
from undercount.inference.density import edges_of
from undercount.inference.design import design_for
from undercount.inference.job import FitJob
from undercount.inference.kernels import digamma, step_backward, step_forward
from undercount.inference.rho_prior import load_calibration
from undercount.sources.records import Survey
from undercount.spec import Spec

SPEC = Spec().changed({"data.report_delay_days": 0})
SURVEY = Survey(
    region="XYZ",
    name="A",
    start=date(2020, 9, 1),
    end=date(2020, 9, 20),
    share=0.03,
    sample_size=5000,
    curated=True,
)


@pytest.fixture(scope="module")
def region():
    return cleaned(wave(), surveys=[SURVEY])


def central_differences(function, point, step=1e-6):
    return np.array(
        [
            (function(point + step * axis) - function(point - step * axis)) / (2 * step)
            for axis in np.eye(len(point))
        ]
    )


def test_the_kernel_matches_the_plain_recurrence_and_its_gradient_matches_finite_differences():
    random = np.random.default_rng(1)
    point = np.r_[random.normal(0, 1, 9), 0.4]
    tau, observed, weights = (
        random.uniform(0, 0.2, 56),
        random.integers(0, 2, 56).astype(float),
        random.normal(size=8),
    )

    def forward(x):
        return step_forward(x[:9], x[9], 0.3, tau, observed)

    plain = stages.progress(knots.daily_infections(np.exp(point[:9])), tau, np.full(56, 0.3), 0.4).detections
    assert forward(point)[0] == pytest.approx((plain * observed).reshape(-1, 7).sum(axis=1))
    gradient = np.hstack(step_backward(forward(point)[1], 0.4, 0.3, tau, observed, weights))
    assert gradient == pytest.approx(
        central_differences(lambda x: forward(x)[0] @ weights, point), rel=1e-5, abs=1e-7
    )


def test_the_whole_models_gradient_matches_finite_differences(region):
    design = design_for(region, SPEC, None)
    density = fitting.density_for(design)
    point = np.random.default_rng(2).normal(0, 0.5, edges_of(design.lengths())[-1])
    assert density(point)[1] == pytest.approx(
        central_differences(lambda x: density(x)[0], point, 1e-4), rel=1e-3, abs=1e-4
    )


def test_a_step_far_out_of_range_is_rejected_without_an_error(region):
    design, random = design_for(region, SPEC, None), np.random.default_rng(5)
    density = fitting.density_for(design)
    values = np.array(
        [density(far)[0] for far in random.normal(0, 1000, (200, edges_of(design.lengths())[-1]))]
    )
    assert not np.any(values > -1e4)


def test_the_benchmarks_baseline_is_the_same_posterior(region):
    from undercount.benchmarks.baseline import ordinary_model

    design, random, gaps = design_for(region, SPEC, None), np.random.default_rng(3), []
    ours = fitting.density_for(design)
    theirs = ordinary_model(design).compile_logp(mode="FAST_COMPILE")
    for _ in range(3):
        z = {name: np.asarray(random.normal(size=length)) for name, length in design.lengths().items()}
        plain = {
            "curve": design.curve.curve(z["curve_z"], z["gamma_z"]),
            "rho_z": design.rotation @ z["rho_z"],
        }
        moved = design.curve.curve(z["curve_z"] + np.eye(len(z["curve_z"])), z["gamma_z"]) - plain["curve"]
        expected = theirs(plain | {k: v for k, v in z.items() if not v.ndim}) + np.linalg.slogdet(moved)[1]
        gaps.append(ours(np.hstack(list(z.values())))[0] - expected)
    assert np.ptp(gaps) < 1e-6


def test_with_no_survey_the_learned_prior_on_rho_is_sampled_untouched(region):
    learned = load_calibration(bundled.find("models/rho-prior.json")).all_countries
    for surveyed, untouched in ((region, False), (region.without_surveys(), True)):
        design = design_for(surveyed, SPEC, learned)
        edges = edges_of(design.lengths())
        point, rho_z = np.random.default_rng(4).normal(0, 0.5, edges[-1]), slice(*edges[1:3])
        assert np.allclose(fitting.density_for(design)(point)[1][rho_z], -point[rho_z]) == untouched


def test_a_smooth_epidemic_is_not_taken_for_slow_stages(tmp_path):
    smooth = cleaned(wave(pd.date_range("2020-03-01", "2021-02-28"), peak=5000))
    assert design_for(smooth, SPEC, None).curve.pull_to_slow > 0.5
    gamma = fitted(FitJob(smooth, SPEC), tmp_path / "fit.nc").record.estimates["gamma"]
    assert gamma.median == pytest.approx(SPEC.prior.gamma.median, rel=0.12)


def test_a_cached_model_loads_without_pymc(region):
    fitting.density_for(design_for(region, SPEC, None))
    program = (
        "import sys; from made_up import Spec, cleaned, wave; from undercount.inference import fitting; "
        "fitting.density_for(fitting.design_for(cleaned(wave()), Spec(), None)); print('pymc' in sys.modules)"
    )
    tests = Path(__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tests, text=True) == "False\n"


def test_digamma():
    points = [0.01, 1, 7.9, 8.1, 1e6]
    assert [digamma(x) for x in points] == pytest.approx(special.digamma(points), rel=1e-10)


@pytest.mark.parametrize("limit", [saturation.STATED, saturation.LEARNED])
def test_infections_stay_between_those_detected_and_the_population(limit):
    detected = 1e-3 * np.exp(-0.5 * ((np.arange(120) % 60 - 30) / 8) ** 2)
    omicron, rho = special.expit((np.arange(120) - 60) * 7 / 4), np.geomspace(1e-3, 0.9, 30)[:, None]
    infections, implied, _ = saturation.corrected(detected, rho, 1 / 3, 0.001, omicron, limit)
    assert np.all(infections >= detected)
    assert np.all((implied >= rho - 1e-12) & (implied <= 1))
    assert max((7 * infections @ era).max() for era in (omicron, 1 - omicron)) < 1


def test_a_survey_sets_the_level_and_cases_alone_do_not(region, tmp_path):
    anchored = fitted(FitJob(region, SPEC), tmp_path / "a.nc").record
    blind = fitted(FitJob(region.without_surveys(), SPEC), tmp_path / "b.nc").record
    assert anchored.estimates["rho"].contraction > 0.9
    assert abs(blind.estimates["rho"].contraction) < 0.25
    assert anchored.estimates["cumulative"].median / 6e6 == pytest.approx(0.036, rel=0.2)
    assert (anchored.evidence, blind.evidence) == ("own surveys", "prior only")


def test_the_same_seed_gives_the_same_numbers_and_totals_are_summed_draw_by_draw(region, tmp_path):
    first, again, other = (
        fitted(FitJob(region, SPEC.changed({"seed": seed})), tmp_path / f"{n}.nc")
        for n, seed in enumerate((5, 5, 6))
    )
    assert first.daily.equals(again.daily)
    assert not first.daily.equals(other.daily)
    total = first.outcomes.daily("infections").sum(axis=0)
    assert first.daily["cumulative_hi95"].iloc[-1] == pytest.approx(np.quantile(total, 0.975))
    assert first.daily["cumulative_hi95"].iloc[-1] < first.daily["infections_hi95"].sum()


def test_a_bad_fit_is_retried_once_with_more_effort_then_marked(region, tmp_path, monkeypatch):
    efforts, sample = [], sampling.sample
    monkeypatch.setattr(sampling, "sample", lambda *args: efforts.append(args[2]) or sample(*args))
    record = fitted(FitJob(region, SPEC.changed({"sampler.draws": 20})), tmp_path / "fit.nc").record
    assert [(effort.tune, effort.thin) for effort in efforts] == [(150, 2), (300, 4)]
    assert record.status == "unconverged"
    assert "bulk ESS" in record.problem


def test_a_fit_depends_on_its_data_and_priors_and_not_on_its_title(region):
    job = FitJob(region, SPEC)
    assert replace(job, spec=SPEC.changed({"title": "New", "sampler.time_limit_seconds": 5})).key == job.key
    others = [
        replace(job, spec=SPEC.changed({"prior.gamma.sd": 0.1})),
        replace(job, region=region.without_surveys()),
        replace(job, region=cleaned(wave(seed=1), surveys=[SURVEY])),
    ]
    assert job.key not in {other.key for other in others}


def test_every_draw_lies_between_the_reported_cases_and_the_population(region):
    design = design_for(region, SPEC, None)
    curves = design.curve.centre + np.array([[-3.0], [9.0]])
    gamma = np.full(2, 1 / 3)
    infections, rho, _ = design.at_knots(curves, np.zeros((2, len(design.rotation))), gamma)
    outcomes = fitting.outcomes_of(design, infections, rho, gamma)
    assert 6e6 * outcomes.incidence[:, 0].sum() >= region.daily["cases"].sum()
    assert 0.9 < outcomes.daily("ever_infected")[-1, 1] < 1
