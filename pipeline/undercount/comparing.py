"""Compare regions from their saved fits, with no sampling."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from undercount import countries
from undercount.errors import InputError
from undercount.inference.fit import Fit
from undercount.report.caveats import SIMULATED
from undercount.report.comparison import Comparison, common_period
from undercount.report.csv_text import to_csv
from undercount.report.document import Section, standalone
from undercount.report.publish import publish
from undercount.result import Result
from undercount.runner.request import as_date
from undercount.workspace import Workspace

_MOST_REGIONS = 12


def _fits_in(folder: Path, regions: Sequence[str]) -> dict[str, Fit]:
    saved = {fit.record.facts.code: fit for fit in map(Fit, sorted(folder.glob("*.nc")))}
    names = {code: fit.record.facts.name for code, fit in saved.items()}
    codes = [
        countries.resolve(text, names, f"the regions with a saved fit of {folder.name}") for text in regions
    ]
    if len(set(codes)) < len(codes):
        raise InputError(f"{names[max(codes, key=codes.count)]} is named twice")
    return {code: saved[code] for code in codes}


def saved_comparison(
    regions: Sequence[str], workspace: Path, run: str | None, start: date | str | None, end: date | str | None
) -> Comparison:
    """With no `run`, the fits are the world's, or else those of the first other run that has every region."""
    space = Workspace(workspace)
    runs = (
        [run]
        if run
        else [
            "world",
            *sorted({path.parent.name for path in space.fits("").glob("*/*.nc")} - {"world", "validation"}),
        ]
    )
    problems = []
    for folder in (space.fits(name) for name in runs):
        if any(folder.glob("*.nc")):
            try:
                fits = _fits_in(folder, regions)
                return Comparison(
                    fits, *common_period(fits, as_date(start, "--start"), as_date(end, "--end"))
                )
            except InputError as error:
                problems.append(error)
    raise (
        problems[0]
        if problems
        else InputError(
            f"there are no saved fits in {space.fits(run or '')}; make them "
            f"with `undercount run {run or 'world'}`"
        )
    )


def compare(
    regions: Sequence[str],
    *,
    start: date | str | None = None,
    end: date | str | None = None,
    run: str | None = None,
    workspace: str | Path = ".",
) -> Result:
    """Publish reports/compare/latest. Regions are codes or names; the result's table holds the pairs."""
    if isinstance(regions, str) or not 2 <= len(regions) <= _MOST_REGIONS:
        raise InputError(f"name from 2 to {_MOST_REGIONS} regions to compare")
    space = Workspace(Path(workspace).resolve())
    compared = saved_comparison(regions, space.root, run, start, end)
    source = next(iter(compared.fits.values())).path.parent.name
    downloads = Section(
        "Downloads",
        [f"From the saved fits of {source}."],
        links=[("totals.csv", "Totals (CSV)"), ("pairs.csv", "Ratios (CSV)")],
    )
    names = [fit.record.facts.name for fit in compared.fits.values()]
    unanchored = [
        fit.record.facts.name for fit in compared.fits.values() if fit.record.evidence != "own surveys"
    ]
    warnings = [SIMULATED] * compared.simulated + [
        f"No survey of its own anchors the level of {', '.join(unanchored)}."
    ] * bool(unanchored)
    page = standalone(
        f"{', '.join(names[:-1])} and {names[-1]}",
        compared.sentence(),
        [compared.section(), downloads],
        warnings,
    )
    latest = space.reports("compare") / "latest"
    publish(latest, page | {"totals.csv": to_csv(compared.totals), "pairs.csv": to_csv(compared.pairs)})
    return Result(latest / "index.html", compared.sentence(), table=compared.pairs)
