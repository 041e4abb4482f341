import numpy as np
import pytest

from undercount.epidemic.delayed_results import DelayedResults, Policy
from undercount.epidemic.final_size import final_size


def system(**settings):
    return DelayedResults(**{"population": 10_000, "days": 30} | settings)


def mean_infections(runs=400, **settings):
    return system(**settings).total_infections(runs, np.random.default_rng(1)).mean()


def test_howertons_beta():
    assert system().beta == pytest.approx(0.5024, abs=1e-4)


@pytest.mark.parametrize("method", ["ode", "chain-binomial"])
@pytest.mark.parametrize("rule", ["when tested", "on result"])
def test_people_are_conserved_and_tests_stay_within_capacity(method, rule):
    outbreak = system(method=method, symptomatic_isolate=rule, days=120, sensitivity=0.9).simulate(
        np.random.default_rng(1)
    )
    states = np.array(list(outbreak.compartments.values()))
    assert states.sum(axis=0) == pytest.approx(10_000)
    assert states.min() > -1e-6
    assert np.all(outbreak.cases <= outbreak.tests)
    assert outbreak.tests.max() <= 500.001
    assert outbreak.infections.sum() == pytest.approx(9950 - outbreak.compartments["S"][-1])


def test_the_untested_ode_has_the_final_size_of_its_r0():
    outbreak = system(population=10**7, days=500, tests_per_day=0, severe_share=0).deterministic()
    assert outbreak.infections.sum() / 1e7 == pytest.approx(final_size(2.5), abs=1e-3)


@pytest.mark.parametrize("tests", [0, 10_000])
def test_the_stochastic_mean_approaches_the_ode_as_the_step_shrinks(tests):
    settings = {"population": 200_000, "initial_infected": 1000, "tests_per_day": tests}
    exact = system(**settings).deterministic().infections.sum()
    errors = [abs(mean_infections(100, steps_per_day=steps, **settings) / exact - 1) for steps in (1, 3, 64)]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 0.01


def test_daily_steps_lengthen_the_stages_to_an_r0_of_2_92():
    infected = mean_infections(20, population=10**6, days=300, tests_per_day=0, initial_infected=500) / 1e6
    assert infected == pytest.approx(final_size(2.92), abs=0.005)


def test_each_lever_lowers_infections():
    levers = Policy(*np.repeat([[500, 4, 0], [3000, 4, 0], [500, 0.05, 0], [500, 4, 0.4]], 2000, axis=0).T)
    base, *others = (
        system().total_infections(8000, np.random.default_rng(1), levers).reshape(4, -1).mean(axis=1)
    )
    assert all(other < 0.95 * base for other in others)
    assert mean_infections(symptomatic_isolate="on result") > 1.1 * mean_infections()
