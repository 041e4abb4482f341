"""Daily results, draw by draw, from a fit's knots. Arrays are days by draws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from undercount.arrays import Floats
from undercount.epidemic import closed_form, knots, stages
from undercount.inference.survey_design import ever_infected

QUANTITIES = ("infections", "cumulative", "ever_infected", "ascertainment", "rho", "beta", "rt")
LEVELS = {"_lo95": 0.025, "_lo50": 0.25, "": 0.5, "_hi50": 0.75, "_hi95": 0.975}


def quantiles(draws: Floats) -> Floats:
    """LEVELS along the last axis. One sort is several times faster than np.quantile's partitions."""
    ordered = np.sort(draws, axis=-1)
    position = np.array(list(LEVELS.values())) * (draws.shape[-1] - 1)
    below, fraction = position.astype(int), position % 1
    found: Floats = (
        ordered[..., below] * (1 - fraction) + ordered[..., np.ceil(position).astype(int)] * fraction
    )
    return found


@dataclass(frozen=True)
class Clock:
    """What is known on each day of the model's timeline."""

    days: pd.DatetimeIndex
    tau: Floats
    omicron: Floats
    population: float
    origin: pd.Timestamp  # ever_infected counts from here
    start: pd.Timestamp
    end: pd.Timestamp

    @property
    def window(self) -> slice:
        return slice((self.start - self.days[0]).days, (self.end - self.days[0]).days + 1)


@dataclass(frozen=True)
class Outcomes:
    clock: Clock
    infection_knots: Floats  # a head a day; knots by draws
    rho_knots: Floats
    gamma: Floats

    @cached_property
    def incidence(self) -> Floats:
        return knots.daily_infections(self.infection_knots)

    @cached_property
    def rho(self) -> Floats:
        return knots.daily_rho(self.rho_knots)

    @cached_property
    def progress(self) -> stages.Progress:
        return stages.progress(self.incidence, self.clock.tau, self.rho, self.gamma)

    @cached_property
    def _by_era(self) -> tuple[Floats, Floats]:
        counted = self.incidence * (self.clock.days >= self.clock.origin)[:, None]
        omicron = self.clock.omicron[:, None]
        return (counted * (1 - omicron)).cumsum(axis=0), (counted * omicron).cumsum(axis=0)

    @property
    def era_totals(self) -> tuple[Floats, Floats]:
        """The shares infected before and with Omicron, to the window's end."""
        before, since = (era[self.clock.window.stop - 1] for era in self._by_era)
        return before, since

    @cached_property
    def susceptible(self) -> Floats:
        """At midday, to the variants then circulating."""
        omicron, counted = self.clock.omicron[:, None], (self.clock.days >= self.clock.origin)[:, None]
        earlier, later = self._by_era
        midday: Floats = 1 - (1 - omicron) * earlier - later + counted * self.incidence / 2
        return midday.clip(0.01, 1)

    @cached_property
    def beta(self) -> Floats:
        return self.incidence / (self.susceptible * self.progress.infectious)

    def daily(self, quantity: str) -> Floats:
        """One of QUANTITIES on the window's days."""
        window = self.clock.window
        tau = self.clock.tau[window, None]
        if quantity in ("infections", "cumulative"):
            people = self.clock.population * self.incidence[window]
            return people if quantity == "infections" else people.cumsum(axis=0)
        result: Floats
        if quantity == "ever_infected":
            result = ever_infected(*(era[window] for era in self._by_era))
        elif quantity == "ascertainment":
            result = closed_form.ascertainment(self.rho[window], self.gamma, tau)
        elif quantity == "rt":
            result = (
                closed_form.r0(self.beta[window], self.rho[window], self.gamma, tau)
                * self.susceptible[window]
            )
        else:
            result = {"rho": self.rho, "beta": self.beta}[quantity][window]
        return result

    def summary(self) -> pd.DataFrame:
        columns = {
            quantity + suffix: values
            for quantity in QUANTITIES
            for suffix, values in zip(LEVELS, quantiles(self.daily(quantity)).T, strict=True)
        }
        return pd.DataFrame(columns, self.clock.days[self.clock.window])

    def headline(self) -> dict[str, Floats]:
        """One number a draw: the window's total, and means weighted by its infections."""
        weights = self.incidence[self.clock.window]
        total = weights.sum(axis=0)
        means = {name: (self.daily(name) * weights).sum(axis=0) / total for name in ("rho", "beta")}
        return {
            "rho": means["rho"],
            "gamma": self.gamma,
            "beta": means["beta"],
            "cumulative": total * self.clock.population,
        }
