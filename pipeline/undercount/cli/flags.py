"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

SpecName = Annotated[
    str | None,
    Argument(
        metavar="SPEC", help="denmark-omicron, denmark-hungary, world, or a TOML file.", show_default=False
    ),
]
Workspace = Annotated[Path, Option(metavar="DIR", help="The folder with data/, models/ and reports/.")]
Mirror = Annotated[
    str | None, Option(metavar="DIR|URL", help="Read the publishers' files from here instead.")
]
Offline = Annotated[bool, Option("--offline", help="Use the last snapshots, and fetch nothing.")]
AsOf = Annotated[
    str | None, Option(metavar="DATE", help="Use the snapshots as they stood on this day (UTC).")
]
AcceptSmaller = Annotated[
    bool, Option("--accept-smaller", help="Accept a file that is far shorter or older than the last.")
]
Countries = Annotated[
    list[str] | None, Option("--country", metavar="ISO3", help="Only this country. Repeat for more.")
]
Start = Annotated[str | None, Option(metavar="DATE", help="The first day, as YYYY-MM-DD.")]
End = Annotated[str | None, Option(metavar="DATE", help="The last day.")]
NoSurveys = Annotated[bool, Option("--no-surveys", help="Leave the regions' own surveys out of their fits.")]
Seed = Annotated[int | None, Option(min=0, metavar="N", help="The same seed gives the same numbers.")]
Input = Annotated[Path | None, Option(metavar="FILE", help="Your own table: date, cases, tests.")]
Population = Annotated[float | None, Option(metavar="N", help="Unless the table has a population column.")]
Surveys = Annotated[list[Path] | None, Option(metavar="FILE|DIR", help="More serosurveys. Repeat for more.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The table's text encoding, such as cp1252.")]
Decimal = Annotated[Literal["point", "comma"] | None, Option(help="The table's decimal mark.")]
DateOrder = Annotated[Literal["dmy", "mdy", "ymd"] | None, Option(help="The order in the table's dates.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")]
Force = Annotated[bool, Option("--force", help="Refit even what has not changed.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Give up on a region after this long.")]
Workers = Annotated[int | None, Option(min=1, metavar="N", help="Local processes. Default: one a core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Fit on this dask.distributed scheduler.")]
Run = Annotated[str | None, Option(metavar="NAME", help="Whose saved fits to use. Default: world.")]
Scenario = Annotated[
    str, Argument(help="testing-paradox, test-delay, test-allocation, awareness, or a TOML file.")
]
Changes = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a parameter, or plan.KEY. Repeat for more."),
]
