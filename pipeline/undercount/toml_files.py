"""Read a TOML file into a validated object, with errors that name the file and the key."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from undercount.errors import InputError


class Settings(BaseModel):
    """A misspelt key is an error rather than a silently ignored wish."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


SettingsT = TypeVar("SettingsT", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except ValueError as error:
        raise InputError(f"{path} is not valid UTF-8 TOML: {error}") from error


def validated(kind: type[SettingsT], values: Any, origin: object) -> SettingsT:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        problems = []
        for problem in error.errors():
            key = ".".join(map(str, problem["loc"]))
            cause = "no such setting" if problem["type"] == "extra_forbidden" else problem["msg"]
            problems.append(f"{key}: {cause}".removeprefix(": ").replace("Value error, ", ""))
        raise InputError(f"{origin}: {'; '.join(problems)}") from error
