"""Check values are those of Teslya et al. (2020)."""

import numpy as np
import pytest

from undercount.epidemic.awareness import COMPARTMENTS, Awareness

NONE, SLOW, FAST = 0, 5e-5, 1
UNAWARE_PEAK = 45.7976


def system(awareness=FAST, **settings):
    return Awareness(population=17_000_000, days=913, awareness_per_year=awareness, **settings)


@pytest.mark.parametrize(
    ("awareness", "measure", "peak", "day", "attack"),
    [
        (NONE, {}, UNAWARE_PEAK, 155.4, 16.2519),
        (FAST, {}, 37.0119, 162.8, 15.5895),
        (FAST, {"handwashing": 0.3}, 15.8840, 237.3, 11.5675),
        (FAST, {"masks": 0.5}, UNAWARE_PEAK * (1 - 0.96680), 516.2, 4.0649),
        (FAST, {"self_distancing": 0.5}, UNAWARE_PEAK * (1 - 0.97073), 496.6, 3.5828),
        (FAST, {"government_distancing": 0.5}, UNAWARE_PEAK * (1 - 0.19211), 240.9, 15.5888),
        (SLOW, {}, UNAWARE_PEAK * (1 - 0.02708), 153.9, 16.0003),
        (SLOW, {"handwashing": 0.5}, UNAWARE_PEAK * (1 - 0.15613), 153.5, 14.5405),
        (SLOW, {"government_distancing": 1.0}, UNAWARE_PEAK * (1 - 0.02711), 357.7, 16.0002),
    ],
)
def test_the_authors_table(awareness, measure, peak, day, attack):
    burden = system(awareness, **measure).burden()
    assert burden.peak_per_1000 == pytest.approx(peak, rel=1e-3)
    assert burden.peak_day == pytest.approx(day, abs=0.5)
    assert burden.attack_percent == pytest.approx(attack, rel=1e-3)


def test_a_threshold_acts_like_a_start_on_the_day_it_is_crossed():
    free = system().simulate(np.random.default_rng(1)).compartments
    threshold = (free["I_D"] + free["I_Da"])[59]
    triggered = system(government_distancing=0.75, government_threshold=threshold).burden()
    timed = system(government_distancing=0.75, government_start_day=60).burden()
    assert triggered.peak_day == pytest.approx(timed.peak_day, abs=0.1)
    assert triggered.peak_day > system().burden().peak_day + 60


def test_measures_combine_and_people_are_conserved():
    both = system(masks=0.2, handwashing=0.2)
    assert both.burden().peak_per_1000 < system(masks=0.2).burden().peak_per_1000 / 1.5
    people = both.simulate(np.random.default_rng(1)).compartments
    assert sum(people[name] for name in COMPARTMENTS) == pytest.approx(17e6, rel=1e-8)
