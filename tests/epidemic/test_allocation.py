"""Equation numbers are those of the supplement to Demers et al."""

import numpy as np
import pytest

from undercount.epidemic.allocation import Allocation
from undercount.epidemic.final_size import final_size

EXPONENTIAL = {"latent_shape": 1, "recovery_shape": 1, "symptoms": "correlated"}


def system(**settings):
    return Allocation(**{"population": 1_000_000, "days": 400} | settings)


@pytest.mark.parametrize(("capacity", "share"), [(0.002, 0.0), (0.01, 0.5), (0.2, 0.9), (0.01, 1.0)])
def test_s14_equals_s19_for_exponential_stages(capacity, share):
    model = system(**EXPONENTIAL, r0=6.4)
    silent = 0.85 / (1 + 0.85 * 0.1 / (share * capacity)) if share else 0
    clinical, turning, recovering = float(share < 1), 1 / 4, 1 / 7
    transmission = 6.4 * recovering / (0.4 + 2 * 0.6)
    s19 = (
        turning
        / (turning + silent)
        * transmission
        * (0.4 / (recovering + silent) + 1.2 / (recovering + clinical))
    )
    assert model.controlled_r0(capacity, share) == pytest.approx(s19, rel=1e-4)


@pytest.mark.parametrize("r0", [3.0, 6.4, 9.5])
@pytest.mark.parametrize("latent_shape", [1, 3, 8])
def test_uncontrolled_r0_ignores_the_latent_shape_under_exponential_recovery(r0, latent_shape):
    assert system(r0=r0, latent_shape=latent_shape, recovery_shape=1).controlled_r0(0, 0.5) == pytest.approx(
        r0, rel=1e-5
    )


@pytest.mark.parametrize("symptoms", ["correlated", "incubation"])
def test_r0_is_the_spectral_radius_of_the_next_generation_operator(symptoms):
    model = system(symptoms=symptoms)
    radius = np.abs(np.linalg.eigvals(model.next_generation_matrix(0.02, 0.6))).max()
    assert model.controlled_r0(0.02, 0.6) == pytest.approx(radius, rel=1e-4)


def test_r0_never_rises_with_the_non_clinical_share_and_jumps_at_one():
    model = system()
    values = [model.controlled_r0(0.01, share) for share in np.linspace(0, 0.999, 12)]
    assert np.all(np.diff(values) < 0)
    assert model.controlled_r0(0.01, 1.0) > 1.5 * values[-1]


def test_least_capacity_brings_r0_to_one_and_needs_the_critical_accessibility():
    model = system(r0=6.4)
    assert model.controlled_r0(float(model.least_capacity(0.85, 0.9)), 1 - 1e-9) == pytest.approx(1, abs=1e-6)
    critical = model.critical_accessibility()
    assert system(r0=6.4, accessibility=critical).controlled_r0(1e9, 0.5) == pytest.approx(1, abs=1e-6)
    assert model.least_capacity(0.99 * critical, 0.9) == np.inf
    assert system(r0=1.5).least_capacity(0.85, 0.9) == 0


@pytest.mark.parametrize("shapes", [EXPONENTIAL, {}])
def test_an_uncontrolled_outbreak_has_the_final_size_of_its_r0(shapes):
    model = system(**shapes, r0=2.0, capacity=0)
    infected = model.outbreaks(np.zeros(1))["infections"].sum()
    assert infected == pytest.approx(final_size(model.controlled_r0(0, 0)), abs=0.005)


def test_an_outbreak_takes_off_only_below_the_least_capacity():
    model = system(r0=6.4, initial_share=1e-9, days=300)
    least = float(model.least_capacity(0.85, 0.9))
    late = model.outbreaks(np.full(2, 0.99), np.array([0.7, 1.4]) * least)["infections"]
    assert late[-1, 0] > late[100, 0]
    assert late[-1, 1] < late[100, 1]


def test_tests_stay_within_capacity_and_people_are_conserved():
    daily = system(capacity=0.004).outbreaks(np.array([0.0, 0.5, 1.0]))
    assert 0.9 * 0.004 < daily["tests"].max() <= 0.004
    assert sum(daily[name] for name in "SEAYQU") == pytest.approx(1, abs=1e-9)
