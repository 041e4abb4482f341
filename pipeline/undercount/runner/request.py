"""What a command or a notebook asked for, resolved into a spec and a workspace."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Literal, TypedDict

from undercount import countries
from undercount.errors import InputError
from undercount.parallel import Workers
from undercount.sources.table.options import TableOptions
from undercount.spec import Spec, load_spec
from undercount.workspace import Workspace


class RunOptions(TypedDict, total=False):
    """The keyword arguments of `run` and its stages. Each is a flag in docs/commands.md."""

    workspace: str | Path
    mirror: str | Path | None
    offline: bool
    as_of: date | str | None
    accept_smaller: bool
    countries: Sequence[str] | None
    start: date | str | None
    end: date | str | None
    no_surveys: bool
    seed: int | None
    input: str | Path | None
    population: float | None
    surveys: Sequence[str | Path] | str | Path | None
    encoding: str | None
    decimal: Literal["point", "comma"] | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    sheet: str | None
    force: bool
    time_limit: float | None
    workers: int | None
    scheduler: str | None


@dataclass(frozen=True)
class Request:
    name: str
    spec: Spec
    workspace: Workspace
    mirror: str | None
    offline: bool
    as_of: date | None
    accept_smaller: bool
    table: Path | None
    table_options: TableOptions
    force: bool
    workers: Workers


def as_date(value: date | str | None, flag: str) -> date | None:
    try:
        return (
            None
            if value is None
            else date.fromisoformat(str(value)[:10] if isinstance(value, date) else value)
        )
    except ValueError:
        raise InputError(f"{flag} must be a date written as YYYY-MM-DD, not {value!r}") from None


def _overrides(spec: Spec, options: RunOptions) -> dict[str, Any]:
    surveys, start = options.get("surveys") or (), as_date(options.get("start"), "--start")
    survey_files = [
        str(Path(path).resolve()) for path in ([surveys] if isinstance(surveys, str | Path) else surveys)
    ]
    wanted = options.get("countries") or spec.data.countries
    wanted = [wanted] if isinstance(wanted, str) else wanted
    is_table = options.get("input") is not None
    if not is_table:
        wanted = [countries.resolve(text, countries.all_names(), "the countries") for text in wanted]
    changes = {
        "data.cases": "table" if is_table else None,
        "data.countries": list(dict.fromkeys(wanted)),
        "data.population": options.get("population"),
        "window.start": start,
        "window.end": as_date(options.get("end"), "--end"),
        # A later start narrows what is published. The fit still begins where the spec's surveys count from.
        "window.history": (spec.window.history or spec.window.start) if start else None,
        "surveys.use": False if options.get("no_surveys") else None,
        "surveys.files": [*spec.surveys.files, *survey_files],
        "seed": options.get("seed"),
        "sampler.time_limit_seconds": options.get("time_limit"),
    }
    return {key: value for key, value in changes.items() if value is not None}


def resolve(spec_name: str | Path | None, options: RunOptions) -> Request:
    if unknown := options.keys() - RunOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    workspace = Workspace(Path(options.get("workspace", ".")).resolve())
    given, mirror = options.get("input"), options.get("mirror")
    table = None if given is None else Path(given)
    if spec_name is None and table is None:
        raise InputError("name a spec, such as denmark-omicron, or give a table with --input")
    name, spec = load_spec(spec_name or "own-table", workspace.root)
    spec = spec.changed(_overrides(spec, options))
    if spec.data.cases == "table" and table is None:
        raise InputError(f"the spec {name} is for your own table; give it with --input")
    if spec.data.cases == "ssi" and set(spec.data.countries) - {"DNK"}:
        raise InputError(f"the spec {name} reads SSI's files, which cover Denmark alone; try the spec world")
    for path in [*map(Path, spec.surveys.files), *([table] if table else [])]:
        if not path.exists():
            raise InputError(f"{path}: no such file")
    return Request(
        name=(table.stem.strip(". ") or "table") if table else name,
        spec=spec,
        workspace=workspace,
        mirror=None if mirror is None else str(mirror),
        offline=options.get("offline", False),
        as_of=as_date(options.get("as_of"), "--as-of"),
        accept_smaller=options.get("accept_smaller", False),
        table=table,
        table_options=TableOptions(
            encoding=options.get("encoding"),
            decimal=options.get("decimal"),
            date_order=options.get("date_order"),
            sheet=options.get("sheet"),
        ),
        force=options.get("force", False),
        workers=Workers(options.get("workers"), options.get("scheduler")),
    )
