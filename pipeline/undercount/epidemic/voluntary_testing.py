"""The model of Pedersen et al. as a scenario."""

import numpy as np
from pydantic import Field

from undercount.epidemic import pedersen
from undercount.epidemic.system import (
    Fraction,
    FractionSchedule,
    NotNegative,
    Outbreak,
    Positive,
    Schedule,
    System,
    at,
    counted,
)


class VoluntaryTesting(System):
    rho: Fraction = 0.5
    gamma: Positive = Field(default=1 / 3, le=10)
    r0: Schedule = ((0, 2.5),)  # without voluntary testing
    test_rate: FractionSchedule = ((0, 0.01),)
    initial_share: float = Field(default=1e-4, gt=0, le=1)  # spread evenly over E, L, P and A
    reporting_noise: NotNegative = 0.0  # a day's, as a share of its cases

    def simulate(self, random: np.random.Generator) -> Outbreak:
        path = pedersen.solve(
            pedersen.Disease(self.rho, pedersen.StageRates.equal(self.gamma)),
            lambda day: float(at(self.r0, day)) * self.gamma / (2 - self.rho),
            lambda day: float(at(self.test_rate, day)),
            self.days,
            dict.fromkeys("ELPA", self.initial_share / 4),
        )
        found = path.found_by_symptoms + path.found_by_tests
        expected = self.population * np.diff(found)
        if self.reporting_noise:
            expected *= random.gamma(self.reporting_noise**-2, self.reporting_noise**2, self.days)
        negatives = at(self.test_rate, np.arange(self.days) + 0.5) * self.population * (1 - found[:-1])
        people = {
            name: self.population * values[1:] for name, values in path.compartments.items() if name != "Y"
        }
        return Outbreak(
            *counted(expected, negatives, random), self.population * np.diff(path.infected), people
        )
