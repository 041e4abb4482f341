"""Sharing limited tests between clinical and non-clinical use.

Equation numbers are from the supplement to Demers et al., doi:10.1101/2022.11.06.22281984. It lacks the stage
means and shapes, the symptom curves and the nonlinear closure, so those are ours: see docs/scenarios.md.
"""

from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from undercount.arrays import Floats, Numeric
from undercount.epidemic.system import Fraction, FractionSchedule, NotNegative, Outbreak, System, at, counted

_AGE_STEPS = 6000
_STEPS_PER_DAY = 4


class Allocation(System):
    r0: NotNegative = Field(default=3.0, le=100)  # uncontrolled, with exponential recovery
    latent_days: float = Field(default=4.0, ge=0.5, le=30)
    infectious_days: float = Field(default=7.0, ge=0.5, le=30)
    incubation_days: float = Field(default=5.5, ge=0.5, le=30)
    latent_shape: float = Field(default=4.0, ge=1, le=30)  # 1 is exponential
    recovery_shape: float = Field(default=4.0, ge=1, le=30)
    incubation_shape: float = Field(default=4.0, ge=1, le=30)
    symptoms: Literal["correlated", "incubation"] = "incubation"
    asymptomatic_share: Fraction = 0.4
    testing_days: float = Field(default=1.0, ge=0.05)  # tau: the least time to get tested and isolate
    accessibility: Fraction = 0.85  # kappa: the share open to non-clinical tests
    concentration: Fraction = 0.9  # eta: the share of the uninfected that non-clinical tests avoid
    capacity: FractionSchedule = ((0, 0.005),)  # C: tests a person a day
    non_clinical_share: Fraction = 0.3  # the paper's rho
    initial_share: float = Field(default=1e-4, gt=0, lt=1)

    @cached_property
    def _latent(self) -> Numeric:
        return stats.gamma(self.latent_shape, scale=self.latent_days / self.latent_shape)

    @cached_property
    def _recovery(self) -> Numeric:
        """Its hazard runs on time since infection, so a gamma's mean spans the latent period too."""
        mean = self.infectious_days + (self.latent_days if self.recovery_shape > 1 else 0)
        return stats.gamma(self.recovery_shape, scale=mean / self.recovery_shape)

    def _symptomatic(self, age: Floats) -> tuple[Floats, Floats]:
        """P_e and P_y: the chance that symptoms have begun, while latent and while infectious."""
        if self.symptoms == "correlated":
            return np.zeros_like(age), np.ones_like(age)
        onset: Floats = stats.gamma.cdf(
            age, self.incubation_shape, scale=self.incubation_days / self.incubation_shape
        )
        return onset, onset

    @property
    def _shares(self) -> Floats:
        return np.array([self.asymptomatic_share, 1 - self.asymptomatic_share])

    @property
    def _transmission(self) -> Floats:
        """beta lambda_A and beta lambda_Y. Those who get symptoms are twice as infectious."""
        relative = np.array([1.0, 2.0])
        rates: Floats = relative * self.r0 / (self.infectious_days * float(self._shares @ relative))
        return rates

    def _rates(
        self, capacity: Numeric, share: Numeric, pool: Numeric, symptomatic: Numeric
    ) -> tuple[Floats, Floats]:
        """Testing rates without and with symptoms. `pool` and `symptomatic` are shares of everyone."""
        rates = []
        for supply, demand in (
            (share * capacity, self.accessibility * pool),
            ((1 - share) * capacity, symptomatic),
        ):
            rates.append(
                np.where(supply > 0, 1 / (self.testing_days + demand / np.maximum(supply, 1e-300)), 0.0)
            )
        return self.accessibility * rates[0], rates[1]

    def disease_free_rates(self, capacity: float, share: float) -> tuple[float, float]:
        """Kappa times eq. s5, and eq. s6."""
        silent, clinical = self._rates(capacity, share, 1 - self.concentration, 0.0)
        return float(silent), float(clinical)

    @cached_property
    def _age_grid(self) -> tuple[float, Floats, Floats, Floats, tuple[Floats, ...]]:
        """Cell width; at each cell's middle, age, the chance of turning infectious, and summed hazards."""
        edges = np.linspace(0, self._latent.isf(1e-9) + self._recovery.isf(1e-9), _AGE_STEPS + 1)
        width, age = edges[1], (edges[1:] + edges[:-1]) / 2
        with_symptoms = tuple((p.cumsum() - p / 2) * width for p in self._symptomatic(age))
        return width, age, np.diff(self._latent.cdf(edges)), -self._recovery.logsf(age), with_symptoms

    def r0_at(self, silent_rate: float, clinical_rate: float) -> float:
        """Eq. s14, integrated over the age at which a person turns infectious."""
        width, age, turning, recovered, (latent_symptoms, infectious_symptoms) = self._age_grid
        total = 0.0
        for weight, extra in zip(
            self._shares * self._transmission, (0, clinical_rate - silent_rate), strict=True
        ):
            hazard = recovered + silent_rate * age + extra * infectious_symptoms
            later = np.exp(np.logaddexp.accumulate(-hazard[::-1])[::-1] + hazard)
            # The trapezoid rule from each age on, with the end correction that makes an exponential exact.
            days_infectious = width * (later - 0.5 - np.gradient(hazard) / 12)
            total += weight * float(
                turning * np.exp(-silent_rate * age - extra * latent_symptoms) @ days_infectious
            )
        return total

    def controlled_r0(self, capacity: float, share: float) -> float:
        return self.r0_at(*self.disease_free_rates(capacity, share))

    def next_generation_matrix(self, capacity: float, share: float) -> Floats:
        """Eq. s13, by integrating eq. s8. Its spectral radius is `controlled_r0`, more slowly."""
        silent, clinical = self.disease_free_rates(capacity, share)

        def derivative(age: float, flat: Floats) -> Floats:
            turning, recovering = (
                np.exp(stage.logpdf(age) - stage.logsf(age)) for stage in (self._latent, self._recovery)
            )
            tested = [silent + (clinical - silent) * float(p) for p in self._symptomatic(np.asarray(age))]
            leaving = np.diag(
                [turning + silent, turning + tested[0], recovering + silent, recovering + tested[1]]
            )
            leaving[2, 0] = leaving[3, 1] = -turning
            return np.concatenate([-(leaving @ flat[:16].reshape(4, 4)).ravel(), flat[:16]])

        start = np.concatenate([np.eye(4).ravel(), np.zeros(16)])
        stays = solve_ivp(derivative, (0, self._age_grid[1][-1]), start, "LSODA", rtol=1e-8, atol=1e-11).y[
            16:, -1
        ]
        infecting = np.zeros((4, 4))
        infecting[:2, 2:] = np.outer(self._shares, self._transmission)
        matrix: Floats = infecting @ stays.reshape(4, 4)
        return matrix

    def _silent_rate_needed(self) -> float:
        """The non-clinical rate that brings R0 to 1 when clinical tests have no queue."""
        clinical = fastest = 1 / self.testing_days
        if self.r0_at(0, clinical) <= 1:
            return 0.0
        if self.r0_at(fastest, clinical) > 1:
            return float("inf")
        return float(brentq(lambda rate: self.r0_at(rate, clinical) - 1, 0, fastest))

    def critical_accessibility(self) -> float:
        """Below this kappa no capacity brings R0 to 1. Infinite if even kappa = 1 does not (S4)."""
        return self._silent_rate_needed() * self.testing_days

    def least_capacity(self, accessibility: Numeric, concentration: Numeric) -> Floats:
        """The C that brings R0 to 1 as rho tends to 1, from eq. s17. Infinite if none does."""
        needed = self._silent_rate_needed()
        slack = np.asarray(accessibility / max(needed, 1e-300) - self.testing_days)
        return np.where(
            slack > 0, accessibility * (1 - concentration) / np.maximum(slack, 1e-300), np.inf
        ) * (needed > 0)

    def outbreaks(self, share: Floats, capacity: Floats | None = None) -> dict[str, Floats]:
        """Days by runs, in shares of the population. One run for each share, and capacity if one is given."""
        step = 1 / _STEPS_PER_DAY
        # The last age class also holds everyone older, at its own hazards.
        edges = np.arange(0, self._latent.isf(1e-3) + 3 * self.infectious_days, step)
        turning, recovering = (
            -np.expm1(np.diff(stage.logsf(edges)))[:, None] for stage in (self._latent, self._recovery)
        )
        symptoms = np.zeros(
            (2, 2, len(edges) - 1, 1)
        )  # latent or infectious; never or eventually symptomatic
        symptoms[:, 1, :, 0] = self._symptomatic(edges[:-1] + step / 2)
        people = np.zeros((*symptoms.shape[:3], len(share)))
        people[0, :, 0] = self.initial_share * self._shares[:, None]
        susceptible, untested, isolated = (
            np.full(len(share), 1 - self.initial_share),
            np.zeros(len(share)),
            np.zeros(len(share)),
        )
        names = ("infections", "cases", "tests", "S", "E", "A", "Y", "Q", "U")
        daily = {name: np.zeros((self.days, len(share))) for name in names}

        for count in range(self.days * _STEPS_PER_DAY):
            day, before = count // _STEPS_PER_DAY, people[1].sum(axis=1)
            symptomatic = np.einsum("ska,skar->r", symptoms[..., 0], people)
            uninfected = (1 - self.concentration) * (susceptible + untested)
            pool = people.sum(axis=(0, 1, 2)) - symptomatic + uninfected
            silent, clinical = self._rates(
                at(self.capacity, count * step) if capacity is None else capacity, share, pool, symptomatic
            )
            found = people * -np.expm1(-step * (silent + (clinical - silent) * symptoms))
            people -= found
            # Those who turn infectious do so halfway through the step, on average.
            turned = people[0] * turning
            recovered = (people[1] + turned / 2) * recovering
            people[0] -= turned
            people[1] += turned - recovered
            infected = susceptible * -np.expm1(
                -step * self._transmission @ (before + people[1].sum(axis=1)) / 2
            )
            people[:, :, -1] += people[:, :, -2]
            people[:, :, 1:-1] = people[:, :, :-2].copy()
            people[:, :, 0] = 0
            people[0, :, 0] = infected * self._shares[:, None]
            cases = found.sum(axis=(0, 1, 2))
            susceptible, untested, isolated = (
                susceptible - infected,
                untested + recovered.sum(axis=(0, 1)),
                isolated + cases,
            )
            for name, flow in (
                ("infections", infected),
                ("cases", cases),
                ("tests", cases + step * silent * uninfected),
            ):
                daily[name][day] += flow
            stocks = (susceptible, people[0].sum(axis=(0, 1)), *people[1].sum(axis=1), isolated, untested)
            for name, stock in zip(names[3:], stocks, strict=True):
                daily[name][day] = stock
        return daily

    def simulate(self, random: np.random.Generator) -> Outbreak:
        people = {
            name: self.population * values[:, 0]
            for name, values in self.outbreaks(np.array([self.non_clinical_share])).items()
        }
        infections, cases, tests = (people.pop(name) for name in ("infections", "cases", "tests"))
        return Outbreak(*counted(cases, tests - cases, random), infections, people)
