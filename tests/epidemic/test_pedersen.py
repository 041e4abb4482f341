"""Check values are the recomputed figures of Pedersen et al. (2024)."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from undercount.epidemic import closed_form, final_size, pedersen, stages
from undercount.epidemic.pedersen import Disease, StageRates
from undercount.errors import InputError

seeded = settings(max_examples=25, derandomize=True, deadline=None, database=None)
shares, rates, test_rates = st.floats(0.02, 0.98), st.floats(0.15, 0.9), st.floats(0, 0.2)
diseases = st.builds(
    Disease,
    rho=shares,
    gamma=st.builds(StageRates, *[rates] * 6),
    sensitivity=st.tuples(shares, shares, shares),
    confirmed=shares,
)


def test_figure_2():
    assert final_size.observed_size(2.5, 0.5, 0) == pytest.approx(0.44632, abs=1e-5)
    assert final_size.equal_size_test_rate(2.5, 0.5) == pytest.approx(0.23271, abs=1e-5)
    assert final_size.equal_size_test_rate(1.5, 0.5) is None


@pytest.mark.parametrize(("rho", "threshold"), [(0.5, 1.62076), (0.1, 1.0889), (0.25, 1.2477), (0.9, 3.3223)])
def test_figure_6(rho, threshold):
    assert final_size.paradox_threshold(rho) == pytest.approx(threshold, abs=1e-4)


def test_testing_never_raises_the_observed_size_when_every_infection_is_found():
    assert final_size.paradox_threshold(1.0) == np.inf


@pytest.mark.parametrize(
    ("reported", "tests_per_100", "rho", "true"),
    [
        (0.03, 1.356 - 0.024, 0.1, 0.150),
        (0.035, 0.168 - 0.029, 0.1, 0.315),
        (0.03, 1.356 - 0.024, 0.25, 0.090),
        (0.035, 0.168 - 0.029, 0.25, 0.135),
        (0.45, 2.853 - 0.337, 0.5, 0.752),
        (0.50, 2.853 - 0.337, 0.5, 0.836),
    ],
)
def test_figures_8_9_and_11(reported, tests_per_100, rho, true):
    detected = closed_form.ascertainment(rho, 1 / 3, tests_per_100 / 100)
    assert reported / detected == pytest.approx(true, abs=6e-4)


def test_extension_of_a5():
    assert closed_form.extended_ascertainment(0.5, 0.5, 0.2) == pytest.approx(0.537037, abs=1e-6)
    disease = Disease(rho=0.5, confirmed=0.5)
    assert sum(pedersen.next_generation_detections(disease, 0.2 / 3)) == pytest.approx(0.537037, abs=1e-6)
    assert closed_form.extended_ascertainment(0.5, 0.2, 0) == pytest.approx(0.1)


@pytest.mark.parametrize("r0", [1.00001, 1.001, 1.5, 20])
def test_final_size_solves_equation_5(r0):
    size = final_size.final_size(r0)
    assert final_size.r0_for_final_size(size) == pytest.approx(r0, rel=1e-7)
    assert final_size.final_size(1 / r0) == 0


@seeded
@given(shares, rates, test_rates)
def test_equal_rate_forms_agree_with_the_next_generation_matrix(rho, gamma, tau):
    disease = Disease(rho, StageRates.equal(gamma))
    split = (
        closed_form.detected_by_symptoms(rho, gamma, tau),
        closed_form.detected_by_voluntary_tests(rho, gamma, tau),
    )
    assert split == pytest.approx(pedersen.next_generation_detections(disease, tau))
    assert sum(split) == pytest.approx(closed_form.ascertainment(rho, gamma, tau))
    assert closed_form.rho_for(sum(split), gamma, tau) == pytest.approx(rho)
    assert closed_form.r0(0.7, rho, gamma, tau) == pytest.approx(
        pedersen.next_generation_r0(disease, 0.7, tau)
    )


@seeded
@given(diseases, test_rates, st.floats(1.3, 5))
def test_the_odes_end_state_equals_the_general_closed_forms(disease, tau, r0):
    beta = r0 / pedersen.general_r0(disease, 1.0, tau)
    assert pedersen.next_generation_r0(disease, beta, tau) == pytest.approx(r0)
    path = pedersen.solve(disease, beta, tau, 3000, {"E": 1e-7})
    end = {name: values[-1] for name, values in path.compartments.items()}
    assert 1 - end["S"] == pytest.approx(final_size.final_size(r0), abs=1e-4)
    detected = end["Rp"] / (end["Rp"] + end["Rn"])
    assert detected == pytest.approx(pedersen.general_ascertainment(disease, tau), abs=1e-5)
    split = np.array([path.found_by_symptoms[-1], path.found_by_tests[-1]]) / (1 - end["S"])
    assert split == pytest.approx(pedersen.next_generation_detections(disease, tau), abs=1e-5)


@seeded
@given(shares, shares, st.floats(0, 0.05))
def test_people_are_conserved_with_leaks_waning_and_changing_rates(symptomatic_leak, quarantine_leak, waning):
    disease = Disease(symptomatic_leak=symptomatic_leak, quarantine_leak=quarantine_leak, waning=waning)
    path = pedersen.solve(disease, lambda t: 0.7 + 0.3 * np.sin(t / 9), lambda t: t / 2000, 150, {"E": 1e-3})
    states = np.array(list(path.compartments.values()))
    assert states.sum(axis=0) == pytest.approx(1, abs=1e-9)
    assert states.min() > -1e-12


def test_leaky_quarantine_raises_the_size_and_leaves_ascertainment_alone():
    leaky = Disease(symptomatic_leak=0.4, quarantine_leak=0.2)
    r0 = pedersen.next_generation_r0(leaky, 0.6, 0.05)
    end = pedersen.solve(leaky, 0.6, 0.05, 1500).compartments
    assert r0 > closed_form.r0(0.6, 0.5, 1 / 3, 0.05)
    assert 1 - end["S"][-1] == pytest.approx(final_size.final_size(r0), abs=1e-4)
    assert end["Rp"][-1] / (1 - end["S"][-1]) == pytest.approx(closed_form.ascertainment(0.5, 1 / 3, 0.05))


def test_waning_settles_at_the_endemic_state():
    end = pedersen.solve(Disease(waning=0.02), 0.6, 0.0, 3000).compartments
    assert end["S"][-1] == pytest.approx(1 / closed_form.r0(0.6, 0.5, 1 / 3, 0), abs=1e-4)


@seeded
@given(shares, rates, test_rates)
def test_the_daily_step_gives_equation_11_exactly(rho, gamma, tau):
    pulse = np.zeros(500)
    pulse[0] = 1
    found = stages.progress(pulse, np.full(500, tau), np.full(500, rho), gamma).detections.sum()
    assert found == pytest.approx(closed_form.ascertainment(rho, gamma, tau), abs=1e-10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Disease(rho=1.2), "rho must be between 0 and 1"),
        (lambda: StageRates(latent=0), "latent stage's rate must be above 0"),
        (lambda: pedersen.solve(Disease(), -1, 0, 10), "beta must be 0 or more"),
        (lambda: pedersen.solve(Disease(), 1, np.nan, 10), "tau must be 0 or more"),
        (lambda: stages.progress(np.ones(3), np.ones(3), np.ones(3), 1.5), "below 2"),
    ],
)
def test_impossible_parameters_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
