"""A published run, for notebooks."""

import warnings
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from undercount import countries
from undercount.errors import InputError
from undercount.inference.fit import Fit
from undercount.report.comparison import Comparison, common_period
from undercount.report.csv_text import as_text
from undercount.report.figures import comparison
from undercount.report.figures.region import FIGURES
from undercount.report.status import read_status
from undercount.runner.request import as_date
from undercount.workspace import Workspace


@dataclass(frozen=True)
class PublishedRun:
    """Get one from `load_run`. Tables are read on first use."""

    folder: Path
    status: dict[str, Any]

    @property
    def regions(self) -> dict[str, str]:
        """The name of each region that has an estimate, by code."""
        return {code: region["name"] for code, region in self.status["regions"].items() if "fit" in region}

    def _table(self, name: str, dates: tuple[str, ...] = ()) -> pd.DataFrame:
        table = pd.read_csv(
            self.folder / name,
            dtype={"region": str, "name": str},
            keep_default_na=False,
            na_values=[""],
            parse_dates=list(dates),
        )
        table["region"] = table["region"].map({as_text(code): code for code in self.regions})
        return table.assign(name=table["region"].map(self.regions)) if "name" in table else table

    @cached_property
    def incidence(self) -> pd.DataFrame:
        return self._table("incidence.csv", ("date",))

    @cached_property
    def parameters(self) -> pd.DataFrame:
        return self._table("parameters.csv")

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self._table("summary.csv", ("start", "end"))

    def _fit(self, region: str | None) -> Fit:
        if region is None and len(self.regions) > 1:
            raise InputError("this run has several regions, so name one")
        code = countries.resolve(region or next(iter(self.regions)), self.regions, "this run's regions")
        fit = Fit(Workspace(self.folder.parents[2]).fit(self.status["name"], code))
        if not fit.path.exists() or fit.record.key != self.status["regions"][code]["fit"]:
            raise InputError(
                f"the fit of {code} that was published is gone or was replaced; run `undercount run` again"
            )
        return fit

    def posterior(self, region: str | None = None) -> Any:
        """An ArviZ object: InferenceData under ArviZ 0.23, DataTree under ArviZ 1."""
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            import arviz

        return arviz.from_netcdf(self._fit(region).path, engine="h5netcdf")

    def figure(self, name: str, region: str | None = None) -> Figure:
        """A region's figure, by the name of its SVG file, or the run's `ranking`."""
        if name == "ranking" and (self.folder / "ranks.csv").exists():
            ranks = self._table("ranks.csv")
            return comparison.ranking(ranks, len(ranks))
        if name not in FIGURES:
            raise InputError(
                f"there is no figure {name!r}; choose from {', '.join(FIGURES)}, or "
                "ranking in a run of five or more regions"
            )
        return FIGURES[name](self._fit(region))

    def comparison_figures(
        self, *regions: str, start: date | str | None = None, end: date | str | None = None
    ) -> dict[str, Figure]:
        """The `curves` and `totals` of `undercount compare`."""
        fits = {fit.record.facts.code: fit for fit in map(self._fit, regions or self.regions)}
        compared = Comparison(fits, *common_period(fits, as_date(start, "start"), as_date(end, "end")))
        return {
            "curves": comparison.curves(fits, compared.days),
            "totals": comparison.totals(compared.totals),
        }


def load_run(name: str, *, workspace: str | Path = ".") -> PublishedRun:
    """Open reports/<name>/latest."""
    folder = Workspace(Path(workspace).resolve()).reports(name) / "latest"
    return PublishedRun(folder, read_status(folder))
