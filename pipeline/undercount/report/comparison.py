"""Regions side by side over one period, from saved fits."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from undercount.arrays import Floats
from undercount.errors import InputError
from undercount.inference.fit import Fit
from undercount.inference.joint import Totals, joint_draws, shared_normals
from undercount.report import numbers
from undercount.report.document import Section, Table
from undercount.report.summary import BOUNDS, bounds
from undercount.report.tables import labelled


def _quantiles(name: str, draws: Floats) -> dict[str, float]:
    return {
        name + b: float(f"{q:.5g}")
        for b, q in zip(BOUNDS, np.quantile(draws, [0.5, 0.025, 0.975]), strict=True)
    }


def common_period(
    fits: Mapping[str, Fit], start: date | None = None, end: date | None = None
) -> tuple[date, date]:
    """The dates given, or else the longest period that every fit covers."""
    windows = [fit.record.facts for fit in fits.values()]
    start, end = start or max(w.start for w in windows), end or min(w.end for w in windows)
    for window in windows:
        if start < window.start or end > window.end:
            raise InputError(
                f"{window.name}'s fit covers {window.start} to {window.end}; "
                "choose --start and --end inside that"
            )
    if end < start:
        raise InputError(f"the period would end on {end}, before it starts on {start}")
    return start, end


@dataclass(frozen=True)
class Comparison:
    fits: Mapping[str, Fit]
    start: date
    end: date

    @property
    def days(self) -> slice:
        return slice(pd.Timestamp(self.start), pd.Timestamp(self.end))

    @property
    def simulated(self) -> bool:
        return any(fit.record.simulated for fit in self.fits.values())

    @cached_property
    def _per_head(self) -> dict[str, Floats]:
        periods = {
            code: fit.outcomes.clock.days.slice_indexer(self.days.start, self.days.stop)
            for code, fit in self.fits.items()
        }
        return {code: fit.outcomes.incidence[periods[code]].sum(axis=0) for code, fit in self.fits.items()}

    @cached_property
    def totals(self) -> pd.DataFrame:
        rows = [
            {
                "region": code,
                "name": fit.record.facts.name,
                "start": str(self.start),
                "end": str(self.end),
                "reported_per_100": float(
                    f"{100 * fit.daily['reported'][self.days].sum() / fit.record.facts.population:.5g}"
                ),
                **_quantiles("infections_per_100", 100 * self._per_head[code]),
                **_quantiles("infections", fit.record.facts.population * self._per_head[code]),
                "evidence": fit.record.evidence,
                "status": fit.record.status,
            }
            for code, fit in self.fits.items()
        ]
        return labelled(pd.DataFrame(rows), self.simulated)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """For each pair, the second's infections a head over the first's."""
        joint = joint_draws(
            {code: Totals(self._per_head[code], shared_normals(fit)) for code, fit in self.fits.items()}
        )
        rows = [
            {
                "region": second,
                "against": first,
                **_quantiles("ratio", joint[second] / joint[first]),
                "probability_larger": float(np.mean(joint[second] > joint[first])),
                "status": "unconverged"
                if self.fits[first].record.problem or self.fits[second].record.problem
                else "ok",
            }
            for first, second in combinations(self.fits, 2)
        ]
        return labelled(pd.DataFrame(rows), self.simulated)

    def label(self, code: str) -> str:
        record = self.fits[code].record
        return record.facts.name + (" (unconverged)" if record.problem else "")

    def sentence(self) -> str:
        period = f"From {numbers.day(self.start)} to {numbers.day(self.end)}"
        if len(self.fits) > 2:
            ordered = self.totals.sort_values("infections_per_100", ascending=False).to_dict("records")
            parts = [
                f"{numbers.interval(*bounds(row, 'infections_per_100'))} in {self.label(row['region'])}"
                for row in ordered
            ]
            return (
                f"{period}, infections per 100 people were an estimated "
                f"{', '.join(parts[:-1])} and {parts[-1]}."
            )
        (pair,) = self.pairs.to_dict("records")
        ratio, low, high = numbers.supported(*bounds(pair, "ratio"))
        return (
            f"{period}, {self.label(pair['region'])} had an estimated "
            f"{ratio} times as many infections a head as "
            f"{self.label(pair['against'])} (95% interval {low} to {high}); "
            "the probability that it had more is "
            f"{numbers.probability(pair['probability_larger'])}."
        )

    def pair_rows(self) -> list[tuple[str, str, str]]:
        return [
            (
                f"{self.label(pair['region'])} against {self.label(pair['against'])}",
                numbers.interval(*bounds(pair, "ratio")),
                numbers.probability(pair["probability_larger"]),
            )
            for pair in self.pairs.to_dict("records")
        ]

    def section(self, title: str = "") -> Section:
        from undercount.report.figures import comparison, style

        totals = [
            (
                self.label(row["region"]),
                numbers.interval(*bounds(row, "infections_per_100")),
                row["evidence"].capitalize(),
                numbers.significant(row["reported_per_100"]),
            )
            for row in self.totals.to_dict("records")
        ]
        names = ", ".join(map(self.label, self.fits))
        pictures = [
            style.picture(
                "curves",
                comparison.curves(self.fits, self.days),
                f"Daily infections and reported cases per 100,000 people in {names}.",
                (
                    "All panels share their axes. Bands are 50% and 95% intervals; a "
                    "dashed line has no survey of its own."
                ),
            ),
            style.picture(
                "totals",
                comparison.totals(self.totals),
                f"Total reported and estimated infections per 100 people in {names}.",
                "Bars are 95% intervals. A filled point is anchored by the region's own surveys.",
            ),
        ]
        tables = [
            Table(("Region", "Infections per 100 (95% interval)", "Evidence", "Reported per 100"), totals),
            Table(PAIR_COLUMNS, self.pair_rows()),
        ]
        note = (
            "Ratios allow for the uncertainty that regions share through the "
            "prior, which partly cancels between them."
        )
        return Section(title, pictures=pictures, tables=tables, points=[note])


PAIR_COLUMNS = ("Infections a head", "Ratio (95% interval)", "Probability that the first had more")
