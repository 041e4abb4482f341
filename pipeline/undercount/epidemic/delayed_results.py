"""Limited tests, slow results and distancing (Howerton et al. 2021, doi:10.1371/journal.pcbi.1009518).

P is presymptomatic, A asymptomatic and I symptomatic, bound for Mild or Severe disease. W awaits a positive
result, T is isolated, H is in hospital. The ODE and the chain-binomial share one list of moves.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.integrate import solve_ivp

from undercount.arrays import Floats, Numeric
from undercount.epidemic.system import (
    Duration,
    Fraction,
    FractionSchedule,
    NotNegative,
    Outbreak,
    Schedule,
    System,
    at,
)

_SILENT, _SYMPTOMATIC = ("P_M", "P_S", "A"), ("I_M", "I_S")
_INFECTIOUS = (*_SILENT, *_SYMPTOMATIC)
COMPARTMENTS = (
    "S",
    "E",
    *(f"{kind}{name}" for kind in ("", "W_", "T_") for name in _INFECTIOUS),
    "H",
    "R",
    "D",
)
State = Mapping[str, Numeric]
Move = tuple[str, dict[str, Numeric]]  # from, and the rate to each destination


@dataclass(frozen=True)
class Policy:
    """Each may be an array with one value a run."""

    tests_per_day: Numeric
    result_delay_days: Numeric
    distancing: Numeric


class DelayedResults(System):
    r0: NotNegative = Field(default=2.5, le=100)
    latent_days: Duration = 3.0
    presymptomatic_days: Duration = 2.1
    asymptomatic_days: Duration = 5.0
    mild_days: Duration = 2.9
    days_to_hospital: Duration = 2.1
    hospital_recovery_days: Duration = 12.0
    hospital_death_days: Duration = 7.5
    asymptomatic_share: Fraction = 0.4
    severe_share: Fraction = 0.05
    silent_infectiousness: float = Field(default=1.0, gt=0, le=10)  # the paper's rho
    initial_infected: int = Field(default=50, ge=1)
    tests_per_day: Schedule = ((0, 500.0),)
    uninfected_seekers: NotNegative = 14.0  # a day
    sensitivity: Fraction = 1.0
    result_delay_days: Duration = 2.0
    distancing: FractionSchedule = ((0, 0.0),)
    symptomatic_isolate: Literal["when tested", "on result"] = "when tested"
    method: Literal["chain-binomial", "ode"] = "chain-binomial"
    steps_per_day: int = Field(default=1, ge=1, le=200)

    @model_validator(mode="after")
    def _seeds_fit(self) -> Self:
        if self.initial_infected > self.population:
            raise ValueError("initial_infected cannot exceed the population")
        return self

    def _days_in(self) -> dict[str, float]:
        """The mean time that one infection spends in each untested state."""
        symptomatic, severe = 1 - self.asymptomatic_share, self.severe_share
        return {
            "E": self.latent_days,
            "P_M": symptomatic * (1 - severe) * self.presymptomatic_days,
            "P_S": symptomatic * severe * self.presymptomatic_days,
            "A": self.asymptomatic_share * self.asymptomatic_days,
            "I_M": symptomatic * (1 - severe) * self.mild_days,
            "I_S": symptomatic * severe * self.days_to_hospital,
        }

    def _weights(self) -> dict[str, float]:
        return dict.fromkeys(_SILENT, self.silent_infectiousness) | dict.fromkeys(_SYMPTOMATIC, 1.0)

    @property
    def beta(self) -> float:
        days = self._days_in()
        return self.r0 / sum(days[name] * weight for name, weight in self._weights().items())

    def _initial(self) -> dict[str, int]:
        """The first infections are spread over the states in proportion to the time spent in each."""
        days = self._days_in()
        seeds = {name: int(self.initial_infected * time / sum(days.values())) for name, time in days.items()}
        seeds["E"] += self.initial_infected - sum(seeds.values())
        return dict.fromkeys(COMPARTMENTS, 0) | seeds | {"S": self.population - self.initial_infected}

    def policy(self, day: float) -> Policy:
        return Policy(at(self.tests_per_day, day), self.result_delay_days, at(self.distancing, day))

    def _testing(self, state: State, capacity: Numeric) -> tuple[list[Move], Numeric]:
        """Positive tests, and all tests used a day. No one is tested more than once a day."""
        seeking = sum(state[name] for name in _SYMPTOMATIC) + self.uninfected_seekers
        pool = sum(state[name] for name in ("S", "E", *_SILENT, "R"))
        for_seekers = np.minimum(capacity, seeking)
        for_screening = np.minimum(capacity - for_seekers, pool)
        found, screened = (
            self.sensitivity * n / np.maximum(among, 1e-9)
            for n, among in ((for_seekers, seeking), (for_screening, pool))
        )
        door = "T_" if self.symptomatic_isolate == "when tested" else "W_"
        moves = [(name, {f"W_{name}": screened}) for name in _SILENT] + [
            (name, {door + name: found}) for name in _SYMPTOMATIC
        ]
        return moves, for_seekers + for_screening

    def _results(self, policy: Policy) -> list[Move]:
        return [(f"W_{name}", {f"T_{name}": 1 / policy.result_delay_days}) for name in _INFECTIOUS]

    def _disease(self, state: State, policy: Policy) -> Iterator[Move]:
        """Infection comes first."""
        mixing = sum(
            state[name] for name in COMPARTMENTS if name not in ("H", "D") and not name.startswith("T_")
        )
        infectious = sum(
            weight * (state[name] + state[f"W_{name}"]) for name, weight in self._weights().items()
        )
        yield "S", {"E": (1 - policy.distancing) * self.beta * infectious / np.maximum(mixing, 1e-9)}
        symptomatic = (1 - self.asymptomatic_share) / self.latent_days
        yield "E", {
            "A": self.asymptomatic_share / self.latent_days,
            "P_M": symptomatic * (1 - self.severe_share),
            "P_S": symptomatic * self.severe_share,
        }  # fmt: skip
        for kind in ("", "W_", "T_"):
            yield f"{kind}P_M", {f"{kind}I_M": 1 / self.presymptomatic_days}
            yield f"{kind}P_S", {f"{kind}I_S": 1 / self.presymptomatic_days}
            yield f"{kind}A", {"R": 1 / self.asymptomatic_days}
            yield f"{kind}I_M", {"R": 1 / self.mild_days}
            yield f"{kind}I_S", {"H": 1 / self.days_to_hospital}
        yield "H", {"R": 1 / self.hospital_recovery_days, "D": 1 / self.hospital_death_days}

    def deterministic(self) -> Outbreak:
        def derivative(day: float, values: Floats) -> list[float]:
            state, policy = dict(zip(COMPARTMENTS, values, strict=False)), self.policy(day)
            positives, tests = self._testing(state, policy.tests_per_day)
            change = dict.fromkeys(COMPARTMENTS, 0.0)
            for origin, rates in (*positives, *self._results(policy), *self._disease(state, policy)):
                for target, rate in rates.items():
                    change[origin] -= rate * state[origin]
                    change[target] += rate * state[origin]
            return [
                *change.values(),
                sum(sum(rates.values()) * state[origin] for origin, rates in positives),
                tests,
            ]

        start = [*self._initial().values(), 0, 0]
        path = solve_ivp(
            derivative,
            (0, self.days),
            start,
            "LSODA",
            np.arange(self.days + 1),
            rtol=1e-8,
            atol=1e-8,
            max_step=1,
        ).y
        return Outbreak(
            np.diff(path[-2]),
            np.diff(path[-1]),
            -np.diff(path[0]),
            dict(zip(COMPARTMENTS, path[:, 1:], strict=False)),
        )

    def _steps(
        self, runs: int, random: np.random.Generator, fixed: Policy | None
    ) -> Iterator[tuple[State, Any, Any]]:
        """The state, cases and tests as each day ends. A step has tests, then results, then the rest."""
        state, step = (
            {name: np.full(runs, count) for name, count in self._initial().items()},
            1 / self.steps_per_day,
        )

        def move(moves: list[Move], by_quota: bool = False) -> Any:
            before, moved = dict(state), np.zeros(runs, int)
            for origin, rates in moves:
                total = sum(rates.values())
                leaving = random.binomial(
                    before[origin], total * step if by_quota else -np.expm1(-total * step)
                )
                state[origin], moved = state[origin] - leaving, moved + leaving
                *others, last = rates
                for target in others:
                    taking = random.binomial(leaving, min(rates[target] / total, 1) if total > 0 else 0)
                    state[target], leaving, total = (
                        state[target] + taking,
                        leaving - taking,
                        total - rates[target],
                    )
                state[last] = state[last] + leaving
            return moved

        for day in range(self.days):
            cases = tests = 0
            for part in range(self.steps_per_day):
                policy = fixed or self.policy(day + (part + 0.5) * step)
                positives, used = self._testing(state, policy.tests_per_day)
                cases, tests = cases + move(positives, by_quota=True), tests + used * step
                move(self._results(policy))
                move(list(self._disease(state, policy)))
            yield dict(state), cases, tests

    def total_infections(
        self, runs: int, random: np.random.Generator, policy: Policy | None = None
    ) -> Floats:
        """New infections in each of many chain-binomial runs, made side by side."""
        susceptible = self._initial()["S"]
        left = np.full(runs, susceptible)
        for state, _, _ in self._steps(runs, random, policy):
            left = state["S"]
        return np.asarray(susceptible - left, float)

    def simulate(self, random: np.random.Generator) -> Outbreak:
        """Cases are positive tests, dated by their sample."""
        if self.method == "ode":
            return self.deterministic()
        states, cases, tests = zip(*self._steps(1, random, None), strict=True)
        people = {
            name: np.concatenate([state[name] for state in states]).astype(float) for name in COMPARTMENTS
        }
        positives = np.concatenate(cases).astype(float)
        infections = -np.diff(people["S"], prepend=self._initial()["S"])
        return Outbreak(
            positives, np.maximum(np.concatenate(tests).round(), positives), infections + 0.0, people
        )
