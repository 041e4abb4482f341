"""The small interface behind which every epidemic system sits."""

from abc import abstractmethod
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from undercount.arrays import Floats
from undercount.toml_files import Settings

Fraction = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Duration = Annotated[float, Field(ge=0.01, le=10_000)]  # in days


def _as_points(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else ((0, value),)


def _in_order(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if not points or any(later[0] <= earlier[0] for earlier, later in pairwise(points)):
        raise ValueError("give a number, or [day, value] pairs with rising days")
    return points


# A constant, or [day, value] pairs joined by straight lines.
Schedule = Annotated[
    tuple[tuple[float, NotNegative], ...], BeforeValidator(_as_points), AfterValidator(_in_order)
]
FractionSchedule = Annotated[
    tuple[tuple[float, Fraction], ...], BeforeValidator(_as_points), AfterValidator(_in_order)
]


def at(schedule: Schedule, day: Any) -> Any:
    return np.interp(day, [when for when, _ in schedule], [value for _, value in schedule])


@dataclass(frozen=True)
class Outbreak:
    """People on each day. Compartments are as the day ends."""

    cases: Floats
    tests: Floats
    infections: Floats
    compartments: dict[str, Floats]


class System(Settings):
    """A system's parameters. Validation refuses impossible ones by name."""

    population: int = Field(ge=1, le=10**11)
    days: int = Field(ge=1, le=10_000)

    @abstractmethod
    def simulate(self, random: np.random.Generator) -> Outbreak: ...


def counted(
    expected_cases: Floats, negative_tests: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Whole cases and tests from a deterministic system's flows, with the noise of counting."""
    cases = random.poisson(expected_cases.clip(0)).astype(float)
    return cases, cases + negative_tests.clip(0).round()
