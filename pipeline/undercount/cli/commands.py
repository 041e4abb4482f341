"""Each command is a thin call to a public function."""

import inspect
import sys
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import undercount
from undercount.cli import flags
from undercount.cli.app import app, finish

_RUN_FLAGS: dict[str, tuple[Any, Any]] = {
    "spec": (flags.SpecName, None),
    "workspace": (flags.Workspace, Path()),
    "mirror": (flags.Mirror, None),
    "offline": (flags.Offline, False),
    "as_of": (flags.AsOf, None),
    "accept_smaller": (flags.AcceptSmaller, False),
    "countries": (flags.Countries, None),
    "start": (flags.Start, None),
    "end": (flags.End, None),
    "no_surveys": (flags.NoSurveys, False),
    "seed": (flags.Seed, None),
    "input": (flags.Input, None),
    "population": (flags.Population, None),
    "surveys": (flags.Surveys, None),
    "encoding": (flags.Encoding, None),
    "decimal": (flags.Decimal, None),
    "date_order": (flags.DateOrder, None),
    "sheet": (flags.Sheet, None),
    "force": (flags.Force, False),
    "time_limit": (flags.TimeLimit, None),
    "workers": (flags.Workers, None),
    "scheduler": (flags.Scheduler, None),
}


def _takes_run_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Register a command whose `**options` are the flags of `run`. Typer reads them from its signature."""
    own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
    shared = [
        inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=default, annotation=kind)
        for name, (kind, default) in _RUN_FLAGS.items()
    ]
    vars(command)["__signature__"] = inspect.Signature([*shared, *own])
    command.__annotations__ |= {name: kind for name, (kind, _) in _RUN_FLAGS.items()}
    app.command()(command)
    return command


def _assignments(pairs: list[str] | None, flag: str, template: str = "{}") -> dict[str, Any]:
    """KEY=VALUE pairs, with each value read as TOML if it is any, and as text if not."""
    found = {}
    for pair in pairs or ():
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals and text):
            raise undercount.InputError(f"{flag} takes KEY=VALUE, not {pair!r}")
        try:
            found[key] = tomllib.loads(f"value = {template.format(text)}")["value"]
        except ValueError:
            found[key] = text if template == "{}" else text.split(",")
    return found


@_takes_run_flags
def run(**options: Any) -> None:
    """Fetch, clean, fit and publish, skipping what has not changed."""
    finish(undercount.run(**options))


@_takes_run_flags
def fetch(**options: Any) -> None:
    """Only bring the snapshots up to date."""
    finish(undercount.run_fetch(**options))


@_takes_run_flags
def clean(**options: Any) -> None:
    """Only make the clean tables, from the last snapshots."""
    finish(undercount.run_clean(**options))


@_takes_run_flags
def fit(**options: Any) -> None:
    """Only fit the regions that changed."""
    finish(undercount.run_fit(**options))


@_takes_run_flags
def report(**options: Any) -> None:
    """Only publish the saved fits."""
    finish(undercount.run_report(**options))


@app.command()
def demo(workspace: flags.Workspace = Path(), seed: flags.Seed = None) -> None:
    """The whole pipeline, with no network and no files."""
    finish(undercount.demo(workspace=workspace, seed=1 if seed is None else seed))


@app.command()
def correct(
    file: Annotated[Path, typer.Argument(help="A table with date, cases and tests: CSV, TSV or xlsx.")],
    population: flags.Population = None,
    rho: Annotated[float, typer.Option(help="The share of infections found through symptoms.")] = 0.5,
    gamma: Annotated[float, typer.Option(help="Stages of infection passed a day.")] = 0.3333,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    date_order: flags.DateOrder = None,
    sheet: flags.Sheet = None,
    workspace: Annotated[Path | None, typer.Option(hidden=True)] = None,  # unused, but harmless in a script
) -> None:
    """The paper's closed form, row by row, as CSV. No sampling."""
    from undercount.report.csv_text import to_csv

    table = undercount.correct(
        file,
        population,
        rho=rho,
        gamma=gamma,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        sheet=sheet,
    )
    sys.stdout.write(to_csv(table))


@app.command()
def compare(
    regions: Annotated[list[str], typer.Argument(help="Two or more codes or names.")],
    start: flags.Start = None,
    end: flags.End = None,
    run: flags.Run = None,
    workspace: flags.Workspace = Path(),
) -> None:
    """Compare regions from their saved fits. No sampling."""
    finish(undercount.compare(regions, start=start, end=end, run=run, workspace=workspace))


@_takes_run_flags
def sensitivity(
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B", help="A spec key and its values. Repeat for a full grid."),
    ] = None,
    **options: Any,
) -> None:
    """Rerun a spec over a grid of assumptions."""
    finish(undercount.sensitivity(vary=_assignments(vary, "--vary", "[{}]"), **options))


@_takes_run_flags
def calibrate(**options: Any) -> None:
    """Learn the prior on rho from the world's serosurveys."""
    finish(undercount.calibrate(**options))


@_takes_run_flags
def validate(
    rivals: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also score IHME's and Imperial's estimates.")
    ] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Score on simulated epidemics instead.")
    ] = False,
    datasets: Annotated[
        int, typer.Option(min=0, metavar="N", help="With --simulated: draws from our own priors.")
    ] = 200,
    repeats: Annotated[
        int,
        typer.Option(min=0, metavar="N", help="With --simulated: epidemics for each system and test rate."),
    ] = 5,
    **options: Any,
) -> None:
    """Score the estimates on countries left out, or on simulated truth."""
    if simulated:
        passed = {
            key: options[key]
            for key in ("seed", "workers", "scheduler", "workspace")
            if options[key] is not None
        }
        finish(undercount.validate_simulated(datasets=datasets, repeats=repeats, **passed))
    finish(undercount.validate(rivals=rivals, **options))


@app.command()
def simulate(
    scenario: flags.Scenario,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    seed: flags.Seed = 1,
    changes: flags.Changes = None,
    workspace: flags.Workspace = Path(),
) -> None:
    """Run a scenario, and write its reports and its true infections."""
    undercount.simulate(
        scenario, out=out, seed=seed or 0, changes=_assignments(changes, "--set"), workspace=workspace
    )


@app.command()
def plan(
    scenario: flags.Scenario,
    rho: Annotated[float | None, typer.Option(help="For testing-paradox.")] = None,
    gamma: Annotated[float | None, typer.Option(help="For testing-paradox.")] = None,
    country: Annotated[
        str | None, typer.Option(metavar="ISO3", help="For testing-paradox: place this fitted region's wave.")
    ] = None,
    start: flags.Start = None,
    end: flags.End = None,
    run: flags.Run = None,
    seed: flags.Seed = 1,
    changes: flags.Changes = None,
    workspace: flags.Workspace = Path(),
) -> None:
    """Answer a scenario's testing question with a table and figures."""
    values = _assignments(changes, "--set") | {
        k: v for k, v in (("rho", rho), ("gamma", gamma)) if v is not None
    }
    finish(
        undercount.plan(
            scenario,
            seed=seed or 0,
            changes=values,
            country=country,
            start=start,
            end=end,
            run=run,
            workspace=workspace,
        )
    )


@app.command()
def benchmark(
    mirror: flags.Mirror = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="PART", help="commands, scale, sampler, denmark or world. Repeat for more."),
    ] = None,
    workspace: flags.Workspace = Path(),
) -> None:
    """Time the product, beside the same model written the ordinary way."""
    finish(undercount.benchmark(mirror=mirror, only=only, workspace=workspace))
