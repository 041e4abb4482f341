"""Awareness, self-imposed measures and government distancing (Teslya et al. 2020, PLoS Medicine).

M is mild and S severe disease, D is diagnosed and isolated, and a trailing "a" is aware.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.integrate import solve_ivp

from undercount.arrays import Floats
from undercount.epidemic.system import (
    Duration,
    Fraction,
    FractionSchedule,
    NotNegative,
    Outbreak,
    System,
    at,
    counted,
)
from undercount.errors import UndercountError

COMPARTMENTS = (
    "S",
    "E",
    "I_M",
    "I_S",
    "R_M",
    "Sa",
    "Ea",
    "I_Ma",
    "I_Sa",
    "R_Ma",
    "I_D",
    "I_Da",
    "R_S",
    "dead",
)
_UNAWARE, _AWARE, _DIAGNOSED = slice(0, 5), slice(5, 10), slice(10, 12)
_RECOVERED_SEVERE = COMPARTMENTS.index("R_S")
_POINTS_PER_DAY = 20


@dataclass(frozen=True)
class Burden:
    peak_per_1000: float  # diagnosed at once, among the living
    peak_day: float
    attack_percent: float  # recovered from severe disease or dead, as the paper counts it
    infected_percent: float


class Awareness(System):
    beta: NotNegative = Field(default=0.66313, le=100)
    mild_infectiousness: Fraction = 0.5
    mild_share: Fraction = 0.82
    latent_days: Duration = 4.0
    mild_days: Duration = 7.0
    days_to_diagnosis: tuple[Duration, Duration] = (5.0, 3.0)  # this and the next two: unaware, then aware
    isolation_days: tuple[Duration, Duration] = (14.0, 12.0)
    fatality: tuple[Fraction, Fraction] = (0.016, 0.010)
    awareness_per_year: NotNegative = Field(
        default=1.0, le=1000
    )  # delta, for each person diagnosed; 0 is the baseline model
    awareness_without_severe_disease: Fraction = 0.5  # k
    forgetting_days: Duration = 30.0
    forgetting_days_severe: Duration = 60.0
    masks: Fraction = 0.0  # this and the next three are efficacies, 1 - r
    handwashing: Fraction = 0.0
    self_distancing: Fraction = 0.0
    government_distancing: Fraction = 0.0
    government_start_day: NotNegative = 0.1037 * 365
    government_threshold: float | None = Field(default=None, gt=0)  # people diagnosed; replaces the start day
    government_days: NotNegative = 0.25 * 365
    negative_test_rate: FractionSchedule = ((0, 0.0005),)  # a person a day; these tests find no one

    @model_validator(mode="after")
    def _some_survive(self) -> Self:
        if max(self.fatality) >= 1:
            raise ValueError("fatality must be below 1")
        return self

    def _derivative(self, _: float, state: Floats, contacts: float) -> Floats:
        """Eq. 4, with the measures of eq. 7 to 10 combined. Two running totals follow the states."""
        unaware, aware, diagnosed = state[_UNAWARE], state[_AWARE], state[_DIAGNOSED]
        mixing = 1 - self.self_distancing
        shedding = [self.mild_infectiousness * group[2] + group[3] for group in (unaware, aware)]
        force = contacts * self.beta * (shedding[0] + (1 - self.masks) * mixing * shedding[1])
        force /= max(unaware.sum() + state[_RECOVERED_SEVERE] + mixing * aware.sum(), 1e-9)
        change, infections, diagnoses = np.zeros_like(state), 0.0, np.zeros(2)
        for kind, (group, exposure) in enumerate(
            ((_UNAWARE, force), (_AWARE, force * mixing * (1 - self.handwashing)))
        ):
            susceptible, exposed, mild, severe, _ = state[group]
            infected, turning, healed = (
                exposure * susceptible,
                exposed / self.latent_days,
                mild / self.mild_days,
            )
            diagnoses[kind], infections = severe / self.days_to_diagnosis[kind], infections + infected
            to_severe = (1 - self.mild_share) * turning
            change[group] = (
                -infected,
                infected - turning,
                turning - to_severe - healed,
                to_severe - diagnoses[kind],
                healed,
            )
        learning, forgetting = (
            np.full(5, self.awareness_without_severe_disease),
            np.full(5, 1 / self.forgetting_days),
        )
        learning[3], forgetting[3] = 1, 1 / self.forgetting_days_severe
        to_aware = learning * self.awareness_per_year / 365 * diagnosed.sum() * unaware - forgetting * aware
        change[_UNAWARE] -= to_aware
        change[_AWARE] += to_aware
        fatality = np.array(self.fatality)
        discharged = diagnosed / self.isolation_days
        deaths = discharged * fatality / (1 - fatality)
        change[10:] = (
            *(diagnoses - discharged - deaths),
            discharged.sum(),
            deaths.sum(),
            infections,
            diagnoses.sum(),
        )
        return change

    def _solve(self, times: Floats) -> Floats:
        """States by times, integrated in three pieces: before, during and after the government's measure."""
        state = np.zeros(len(COMPARTMENTS) + 2)
        state[0], state[3] = self.population - 1, 1

        def crossing(_: float, values: Floats, __: float) -> float:
            return float(values[_DIAGNOSED].sum() - (self.government_threshold or np.inf))

        trigger: Any = crossing
        trigger.terminal = True
        now, path = 0.0, np.empty((len(state), len(times)))
        waiting = np.inf if self.government_threshold else self.government_start_day
        for length, contacts, event in (
            (waiting, 1.0, trigger),
            (self.government_days, 1 - self.government_distancing, None),
            (np.inf, 1.0, None),
        ):
            if (end := min(now + length, self.days)) > now:
                events = event if self.government_threshold else None
                piece = solve_ivp(
                    self._derivative,
                    (now, end),
                    state,
                    "LSODA",
                    args=(contacts,),
                    events=events,
                    dense_output=True,
                    rtol=1e-8,
                    atol=1e-10,
                )
                if not piece.success:
                    raise UndercountError(f"the equations could not be integrated: {piece.message}")
                if (within := (times >= now) & (times <= piece.t[-1])).any():
                    path[:, within] = piece.sol(times[within])
                now, state = piece.t[-1], piece.y[:, -1]
        return path

    def burden(self) -> Burden:
        times = np.linspace(0, self.days, self.days * _POINTS_PER_DAY + 1)
        path = self._solve(times)
        recovered_severe, dead, infected = path[12:15]
        diagnosed = 1000 * path[_DIAGNOSED].sum(axis=0) / (self.population - dead)
        attack, ever = (
            100 * (recovered_severe[-1] + dead[-1]) / self.population,
            100 * infected[-1] / self.population,
        )
        return Burden(float(diagnosed.max()), float(times[diagnosed.argmax()]), float(attack), float(ever))

    def simulate(self, random: np.random.Generator) -> Outbreak:
        """Cases are diagnoses of severe disease. Tests are those, plus negative tests that find no one."""
        path = self._solve(np.arange(self.days + 1.0))
        negatives = self.population * at(self.negative_test_rate, np.arange(self.days) + 0.5)
        people = dict(zip(COMPARTMENTS, path[:, 1:].clip(0), strict=False))
        return Outbreak(*counted(np.diff(path[-1]), negatives, random), np.diff(path[-2]).clip(0), people)
