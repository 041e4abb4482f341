"""Each command is a thin call to a public function."""

import io
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import undercount
from undercount import progress
from undercount.cli import flags

if TYPE_CHECKING:
    from undercount.runner.stages import Result

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("undercount"))
        raise typer.Exit


@app.callback()
def _start(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """True infections, with credible intervals, from reported cases and tests.

    Exit status: 0 all done; 1 nothing published; 2 bad usage or input; 3 published, with some region failed or
    some source stale.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):  # cron's locale may be ASCII, and regions' names are not
        sys.stdout.reconfigure(encoding="utf-8")


def _finish(result: "Result") -> None:
    print(progress.printable(result.summary), result.path, sep="\n")
    raise typer.Exit(result.exit_status)


def _with_run_flags(name: str, summary: str, act: Callable[[str | None, dict[str, Any]], "Result"]) -> None:
    @app.command(name, help=summary)
    def command(
        spec: flags.SpecName = None,
        workspace: flags.Workspace = Path(),
        mirror: flags.Mirror = None,
        offline: flags.Offline = False,
        as_of: flags.AsOf = None,
        accept_smaller: flags.AcceptSmaller = False,
        countries: flags.Countries = None,
        start: flags.Start = None,
        end: flags.End = None,
        no_surveys: flags.NoSurveys = False,
        seed: flags.Seed = None,
        input: flags.Input = None,
        population: flags.Population = None,
        surveys: flags.Surveys = None,
        encoding: flags.Encoding = None,
        decimal: flags.Decimal = None,
        date_order: flags.DateOrder = None,
        sheet: flags.Sheet = None,
        force: flags.Force = False,
        time_limit: flags.TimeLimit = None,
        workers: flags.Workers = None,
        scheduler: flags.Scheduler = None,
    ) -> None:
        options = {key: value for key, value in locals().items() if key not in ("spec", "act")}
        _finish(act(spec, options))


def _stage(name: str, summary: str, function: str) -> None:
    _with_run_flags(name, summary, lambda spec, options: getattr(undercount, function)(spec, **options))


_stage("run", "Fetch, clean, fit and publish, skipping what has not changed.", "run")
_stage("fetch", "Only bring the snapshots up to date.", "run_fetch")
_stage("clean", "Only make the clean tables, from the last snapshots.", "run_clean")
_stage("fit", "Only fit the regions that changed.", "run_fit")
_stage("report", "Only publish the saved fits.", "run_report")


@app.command()
def demo(workspace: flags.Workspace = Path(), seed: flags.Seed = None) -> None:
    """The whole pipeline, with no network and no files."""
    _finish(undercount.demo(workspace=workspace, seed=1 if seed is None else seed))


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
