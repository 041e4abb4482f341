"""The application, and what every command does first and last."""

import io
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from undercount import progress

if TYPE_CHECKING:
    from undercount.result import Result

_MOST_ROWS_PRINTED = 60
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

    Exit status: 0 all done; 1 nothing published; 2 bad usage or input; 3 published, with some region
    failed or some source stale.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):  # cron's locale may be ASCII, and regions' names are not
        sys.stdout.reconfigure(encoding="utf-8")


def finish(result: "Result") -> None:
    print(progress.printable(result.summary))
    if result.table is not None and len(result.table) <= _MOST_ROWS_PRINTED:
        print(
            progress.printable(result.table.to_string(index=False, na_rep="", float_format="{:.3g}".format))
        )
    print(result.path)
    raise typer.Exit(result.exit_status)
