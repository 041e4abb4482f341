"""An analysis spec: everything that decides a run's numbers, in one validated TOML file."""

import math
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from undercount import bundled, files
from undercount.errors import InputError
from undercount.toml_files import Settings, read_toml, validated

FORMAT_VERSION = 1
MAX_TEST_RATE = 0.5
Share = Annotated[float, Field(gt=0, lt=1)]


class Data(Settings):
    cases: Literal["owid", "who", "ssi", "table"] = "owid"
    countries: tuple[str, ...] = ()
    population: float | None = Field(default=None, ge=1)
    antigen_weight: float = Field(default=1.0, ge=0, le=1)
    report_delay_days: int = Field(default=3, ge=0, le=21)
    min_test_days: int = Field(default=28, ge=7)
    cross_check: bool = True

    @model_validator(mode="after")
    def _population_fits_the_source(self) -> Self:
        if self.cases == "ssi" and self.population is None:
            raise ValueError("SSI's files hold no population, so set population")
        if self.cases in ("owid", "who") and self.population is not None and len(self.countries) != 1:
            raise ValueError("population can be set only for a single country")
        return self


class Window(Settings):
    start: date | None = None
    end: date | None = None
    history: date | None = None
    eras: Literal["auto", "single"] = "auto"

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise ValueError(f"the end, {self.end}, must come after the start, {self.start}")
        return self


class Surveys(Settings):
    use: bool = True
    serotracker: bool = True
    files: tuple[str, ...] = ()


class RhoPrior(Settings):
    kind: Literal["stated", "learned"] = "stated"
    median: Share = 0.2
    sd: float = Field(default=1.7, ge=0, le=5)
    drift_sd: float = Field(default=0.3, ge=0, le=3)
    also_fixed_at: tuple[Share, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _learned_takes_no_numbers(cls, values: Any) -> Any:
        if isinstance(values, dict) and values.get("kind") == "learned":
            changed = [
                k
                for k in ("median", "sd", "drift_sd")
                if k in values and values[k] != cls.model_fields[k].default
            ]
            if changed:
                raise ValueError(f'{changed[0]} applies only to kind = "stated"')
        return values


class GammaPrior(Settings):
    median: float = Field(default=1 / 3, ge=0.05)
    sd: float = Field(default=0.25, ge=0, le=1)

    @model_validator(mode="after")
    def _slow_enough_for_daily_steps(self) -> Self:
        if self.median * math.exp(3 * self.sd) + MAX_TEST_RATE > 2:
            raise ValueError("median * exp(3 sd) must be at most 1.5 a day, for a model that steps by days")
        return self


class Priors(Settings):
    rho: RhoPrior = RhoPrior()
    gamma: GammaPrior = GammaPrior()
    growth_change: float = Field(default=0.2, gt=0, le=2)


class Sampler(Settings):
    chains: int = Field(default=4, ge=2, le=16)
    draws: int = Field(default=400, ge=10, le=20_000)
    thin: int = Field(default=2, ge=1, le=50)
    tune: int = Field(default=150, ge=10, le=20_000)
    target_accept: Share = 0.9
    time_limit_seconds: float = Field(default=600, gt=0)


class Spec(Settings):
    format_version: int = FORMAT_VERSION
    title: str | None = None
    simulated: bool = False
    seed: int = Field(default=1, ge=0)
    data: Data = Data()
    window: Window = Window()
    surveys: Surveys = Surveys()
    prior: Priors = Priors()
    sampler: Sampler = Sampler()

    def changed(self, changes: Mapping[str, Any], origin: str = "the options") -> "Spec":
        """A copy with dotted keys such as "prior.gamma.sd" set anew, validated again."""
        values = self.model_dump()
        for key, value in changes.items():
            *tables, name = key.split(".")
            table = values
            for part in tables:
                table = table.setdefault(part, {})
                if not isinstance(table, dict):
                    raise InputError(f"{origin}: {key}: no such setting")
            table[name] = value
        return validated(Spec, values, origin)


def load_spec(name_or_path: str | Path, workspace: Path) -> tuple[str, Spec]:
    """The spec's name, which names its folders, and the spec."""
    path = Path(name_or_path)
    if path.suffix.lower() != ".toml":
        path = bundled.find(f"models/{name_or_path}.toml", workspace)
        if not path.is_file():
            known = ", ".join(
                name for name in bundled.names("models", workspace) if name not in ("waves", "own-table")
            )
            raise InputError(f"there is no spec {str(name_or_path)!r}; give a TOML file or one of: {known}")
    values = read_toml(path)
    files.require_version(values.get("format_version", 1), FORMAT_VERSION, path)
    spec = validated(Spec, values, path)
    beside = [str((path.parent / file).resolve()) for file in spec.surveys.files]
    return path.stem, spec.changed({"surveys.files": beside})
