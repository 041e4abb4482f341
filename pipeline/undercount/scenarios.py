"""Scenario files: simulate one, or answer its planning question."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from undercount import bundled, files
from undercount.epidemic.allocation import Allocation
from undercount.epidemic.awareness import Awareness
from undercount.epidemic.delayed_results import DelayedResults
from undercount.epidemic.system import System
from undercount.epidemic.voluntary_testing import VoluntaryTesting
from undercount.errors import InputError
from undercount.report.csv_text import to_csv
from undercount.result import Result
from undercount.toml_files import Settings, read_toml, validated

if TYPE_CHECKING:
    from undercount.report.plans import Answer

FORMAT_VERSION = 1
# Each model's system, and the module under report.plans with its `Question` and `answer`.
_MODELS: dict[str, tuple[type[System], str]] = {
    "testing-paradox": (VoluntaryTesting, "paradox"),
    "test-delay": (DelayedResults, "delay"),
    "test-allocation": (Allocation, "allocation"),
    "awareness": (Awareness, "awareness"),
}


class _ScenarioFile(Settings):
    format_version: int = FORMAT_VERSION
    model: Literal["testing-paradox", "test-delay", "test-allocation", "awareness"]
    title: str | None = None
    start: date = date(2020, 3, 1)
    parameters: dict[str, Any]
    plan: dict[str, Any] = {}  # noqa: RUF012


@dataclass(frozen=True)
class Scenario:
    name: str
    file: _ScenarioFile
    system: System

    def table(self, random: np.random.Generator) -> pd.DataFrame:
        outbreak = self.system.simulate(random)
        columns = {
            "date": pd.date_range(self.file.start, periods=self.system.days),
            "cases": outbreak.cases,
            "tests": outbreak.tests,
            "population": self.system.population,
            "true_infections": outbreak.infections,
        }
        return pd.DataFrame(columns | outbreak.compartments)


def load_scenario(
    name_or_path: str | Path, workspace: Path, changes: Mapping[str, Any] | None = None
) -> Scenario:
    """A change sets a parameter, or a key of the plan if it starts with "plan."."""
    path = Path(name_or_path)
    if path.suffix.lower() != ".toml":
        path = bundled.find(f"models/scenarios/{name_or_path}.toml", workspace)
        if not path.is_file():
            known = ", ".join(bundled.names("models/scenarios", workspace))
            raise InputError(
                f"there is no scenario {str(name_or_path)!r}; give a TOML file or one of: {known}"
            )
    values = read_toml(path)
    files.require_version(values.get("format_version", 1), FORMAT_VERSION, path)
    file = validated(_ScenarioFile, values, path)
    for key, value in (changes or {}).items():
        (file.plan if key.startswith("plan.") else file.parameters)[
            key.removeprefix("plan.").removeprefix("parameters.")
        ] = value
    return Scenario(
        path.stem, file, validated(_MODELS[file.model][0], file.parameters, f"scenario {path.stem}")
    )


def simulate(
    scenario: str | Path,
    *,
    out: str | Path | None = None,
    seed: int = 1,
    changes: Mapping[str, Any] | None = None,
    workspace: str | Path = ".",
) -> pd.DataFrame:
    """One row a day: date, cases, tests, population, true_infections, then the compartments."""
    table = load_scenario(scenario, Path(workspace), changes).table(np.random.default_rng(seed))
    if out is not None:
        if Path(out).is_dir():
            raise InputError(f"--out must name a file, and {out} is a folder")
        if Path(out).exists() and not Path(out).is_file():  # such as /dev/stdout, which must not be replaced
            Path(out).write_text(to_csv(table), encoding="utf-8")
        else:
            files.write(Path(out), to_csv(table))
    return table


def _country_wave(
    workspace: Path, country: str, run: str | None, start: date | str | None, end: date | str | None
) -> dict[str, Any]:
    from undercount.comparing import saved_comparison

    compared = saved_comparison([country], workspace, run, start, end)
    ((_, fit),) = compared.fits.items()
    daily = fit.daily.loc[compared.days]
    name = f"{fit.record.facts.name}, {compared.start:%b %Y} to {compared.end:%b %Y}"
    return {
        "name": name,
        "reported": daily["reported"].sum() / fit.record.facts.population,
        "test_rate": daily["test_rate"].mean(),
    }


def plan(
    scenario: str | Path,
    *,
    seed: int = 1,
    changes: Mapping[str, Any] | None = None,
    country: str | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    run: str | None = None,
    workspace: str | Path = ".",
) -> Result:
    """Publish reports/<scenario>/latest. `country` places a fitted wave on testing-paradox's contours."""
    from undercount.report.document import Section, standalone
    from undercount.report.publish import publish
    from undercount.workspace import Workspace

    space = Workspace(Path(workspace).resolve())
    loaded = load_scenario(scenario, space.root, changes)
    asked = dict(loaded.file.plan)
    if (country or start or end) and not (country and loaded.file.model == "testing-paradox"):
        raise InputError("--country, with --start and --end, applies only to the testing-paradox model")
    if country:
        asked["waves"] = [*asked.get("waves", ()), _country_wave(space.root, country, run, start, end)]
    planner = import_module(f"undercount.report.plans.{_MODELS[loaded.file.model][1]}")
    answer: Answer = planner.answer(
        loaded.system, validated(planner.Question, asked, f"scenario {loaded.name}, plan"), seed
    )
    sections = [*answer.sections, Section("Downloads", links=[(name, name) for name in answer.tables])]
    caution = "Simulated. These are a model's answers under the scenario's parameters, not measurements."
    page = standalone(loaded.file.title or loaded.name, answer.lead, sections, [caution])
    latest = space.reports(loaded.name) / "latest"
    publish(latest, page | {name: to_csv(table) for name, table in answer.tables.items()})
    return Result(latest / "index.html", answer.lead, table=next(iter(answer.tables.values())))
