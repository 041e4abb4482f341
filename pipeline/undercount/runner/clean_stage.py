"""Clean each region whose reports, surveys or settings changed."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from undercount import countries, files, progress
from undercount.clean import assemble
from undercount.clean.corrections import Correction, load_corrections
from undercount.clean.region import clean_region
from undercount.clean.store import Cleaned, CleanStore, Entry, Index, Skipped
from undercount.clean.surveys import Judged
from undercount.errors import InputError, UnusableRegionError
from undercount.runner.request import Request
from undercount.sources.fetch import Fetched
from undercount.sources.records import Reports, Survey
from undercount.sources.survey_table import read_surveys, serotracker_surveys
from undercount.sources.table.options import TableOptions
from undercount.sources.user_table import read_user_table
from undercount.spec import Spec

log = logging.getLogger(__name__)


def input_files(request: Request) -> list[Path]:
    """The files on disk that a run reads besides its snapshots."""
    named = [
        request.table or request.workspace.tracked("data/serosurveys.csv"),
        *map(Path, request.spec.surveys.files),
    ]
    return [
        file
        for path in named
        for file in (sorted(path.iterdir()) if path.is_dir() else [path])
        if file.is_file()
    ]


def _reports(request: Request, sources: Mapping[str, Fetched]) -> list[Reports]:
    data = request.spec.data
    if request.table:
        found = read_user_table(request.table, data.population, request.table_options)
        names = {reports.code: reports.name for reports in found}
        wanted = {
            countries.resolve(text, names, f"the regions of {request.table}") for text in data.countries
        }
        return [reports for reports in found if not wanted or reports.code in wanted]
    tables = {
        name: fetched.read()
        for name, fetched in sources.items()
        if fetched.snapshot and name != "serotracker"
    }
    if data.cases == "ssi":
        return [assemble.danish_reports(tables, data.population)]
    stale = sources["owid"].problem is not None
    return list(assemble.country_reports(tables, data.cases == "who", stale, only=data.countries))


def _surveys(
    request: Request, sources: Mapping[str, Fetched], regions: Sequence[Reports]
) -> dict[str, list[Survey]]:
    names = {reports.code: reports.name for reports in regions}
    found = []
    for path in request.spec.surveys.files:
        for survey in read_surveys(Path(path), request.table_options):
            if not survey.region and len(names) > 1:
                raise InputError(f"{path}: there are several regions, so each survey needs a region")
            region = survey.region or next(iter(names))
            if not request.table:
                region = countries.iso3(region) or region
            elif survey.curated and not request.spec.data.countries:
                region = countries.resolve(region, names, f"the regions of {request.table}, as {path} has it")
            found.append(survey.model_copy(update={"region": region}))
    if not request.table:
        found += read_surveys(request.workspace.tracked("data/serosurveys.csv"), TableOptions())
    if "serotracker" in sources and sources["serotracker"].snapshot:
        found += serotracker_surveys(sources["serotracker"].read())
    by_region = defaultdict(list)
    for survey in found:
        by_region[survey.region].append(survey)
    return by_region


def _reports_hash(reports: Reports) -> str:
    daily = reports.daily.dropna(how="all")
    rows = hashlib.sha256(pd.util.hash_pandas_object(daily).to_numpy().tobytes()).hexdigest()
    return files.fingerprint(
        rows, list(daily.columns), {k: v for k, v in vars(reports).items() if k != "daily"}
    )


def _clean_one(
    store: CleanStore,
    reports: Reports,
    surveys: Iterable[Survey],
    spec: Spec,
    corrections: Sequence[Correction],
    key: str,
) -> Entry:
    try:
        region = clean_region(reports, surveys, spec, corrections)
    except UnusableRegionError as error:
        return Entry(made_from=key, outcome=Skipped(name=reports.name, reason=str(error)))
    except (ArithmeticError, LookupError, ValueError) as error:  # one odd series must not stop the rest
        reason = f"cleaning failed: {type(error).__name__}: {error}"
        return Entry(made_from=key, outcome=Skipped(name=reports.name, reason=reason, failed=True))
    return store.add(region, key)


def clean_regions(request: Request, sources: Mapping[str, Fetched]) -> Cleaned:
    spec, store = request.spec, CleanStore(request.workspace.clean(request.name))
    corrections = load_corrections(request.workspace.tracked("data/corrections.toml"))
    rules = files.fingerprint(
        files.code_fingerprint("clean/*.py", "sources/**/*.py", "runner/clean_stage.py"),
        spec.model_dump(
            include={
                "data": {"antigen_weight", "min_test_days", "population"},
                "window": True,
                "surveys": {"use"},
            }
        ),
    )
    made_from = files.fingerprint(
        rules,
        (spec.data.cases, spec.data.countries, corrections, request.table_options),
        {
            name: (fetched.snapshot and fetched.snapshot.sha256, bool(fetched.problem))
            for name, fetched in sources.items()
        },
        [(path.name, files.sha256(path)) for path in input_files(request)],
    )
    index = store.index()
    if index.made_from == made_from:
        return store.load(index)

    regions = _reports(request, sources)
    surveys = _surveys(request, sources, regions)
    absent = () if request.table else set(spec.data.countries) - {reports.code for reports in regions}
    entries = {
        code: Entry(made_from="", outcome=Skipped(name=countries.name_of(code), reason="not in OWID's file"))
        for code in absent
    }
    with progress.bar("Cleaning", len(regions)) as advance:
        for reports in regions:
            own = surveys.get(reports.code, [])
            key = files.fingerprint(
                rules, _reports_hash(reports), own, [c for c in corrections if c.region == reports.code]
            )
            earlier = index.entries.get(reports.code)
            entries[reports.code] = (
                earlier
                if earlier and earlier.made_from == key
                else _clean_one(store, reports, own, spec, corrections, key)
            )
            advance(1)
    unplaced = [
        Judged(survey=survey, dropped_because="the region has no usable cases and tests")
        for code, own in surveys.items()
        if (entries[code].sha256 is None if code in entries else not spec.data.countries)
        for survey in own
    ]
    index = Index(
        made_from=made_from, entries=dict(sorted(entries.items())), unplaced_surveys=tuple(unplaced)
    )
    store.commit(index)
    cleaned = store.load(index)
    log.info("regions cleaned: %d, skipped: %d", len(cleaned.regions), len(cleaned.skipped))
    return cleaned
