"""status.json, and what changed since the last one."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from undercount import files
from undercount.errors import InputError
from undercount.inference.fit import Fit
from undercount.inference.job import package_versions
from undercount.report.document import Section, Table
from undercount.report.run import Run

FORMAT_VERSION = 1
_NO_FIT = dict.fromkeys(("evidence", "r_hat", "ess_bulk", "divergences", "seconds"))
_MOST_CHANGES_SHOWN = 12


def _regions(run: Run) -> Iterator[tuple[str, dict[str, Any]]]:
    for code, outcome in run.outcomes.items():
        name = run.cleaned.regions[code].facts.name
        if isinstance(outcome, Fit):
            record = outcome.record
            measured = record.model_dump(include=set(_NO_FIT))
            total = round(record.estimates["cumulative"].median)
            yield (
                code,
                {
                    "status": record.status,
                    "reason": record.problem,
                    **measured,
                    "name": name,
                    "infections": total,
                    "fit": record.key,
                },
            )
        else:
            yield code, {"status": "failed", "reason": outcome.reason, **_NO_FIT, "name": name}
    for code, skipped in run.cleaned.skipped.items():
        yield (
            code,
            {
                "status": "failed" if skipped.failed else "skipped",
                "reason": skipped.reason,
                **_NO_FIT,
                "name": skipped.name,
            },
        )


def _changes(before: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    if settings := [key for key, value in now["spec"].items() if before["spec"].get(key) != value]:
        yield f"The spec changed: {', '.join(settings)}."
    for name, source in now["sources"].items():
        earlier = before["sources"].get(name, {})
        if source["hash"] and source["hash"] != earlier.get("hash"):
            yield f"{source['title']}: new data" + (
                f", to {source['last_date']}." if source["last_date"] else "."
            )
        if source["stale"] != earlier.get("stale", False):
            yield f"{source['title']} is {'now' if source['stale'] else 'no longer'} stale."
    for code, region in now["regions"].items():
        earlier = before["regions"].get(code, {})
        if region.get("fit") != earlier.get("fit") and region.get("fit") and earlier.get("infections"):
            yield (
                f"{region['name']} was refitted: its infections changed by "
                f"{region['infections'] / earlier['infections'] - 1:+.1%}."
            )
        if region["status"] != earlier.get("status"):
            yield f"{region['name']} went from {earlier.get('status', 'absent')} to {region['status']}."
    if gone := [
        region.get("name", code) for code, region in before["regions"].items() if code not in now["regions"]
    ]:
        yield f"No longer in the run: {', '.join(gone)}."


def read_status(folder: Path) -> dict[str, Any]:
    path = folder / "status.json"
    if not path.is_file():
        raise InputError(f"nothing is published at {folder}; publish it with `undercount run`")
    status: dict[str, Any] = files.read_json(path)
    files.require_version(status.get("format_version"), FORMAT_VERSION, path)
    return status


def status_of(run: Run, latest: Path) -> dict[str, Any]:
    status = {
        "format_version": FORMAT_VERSION,
        "name": run.name,
        "published_at": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
        "as_of": run.as_of and str(run.as_of),
        "simulated": run.simulated,
        "regions": dict(sorted(_regions(run))),
        "sources": dict(run.sources),
        # Survey files by name alone: this file is published, and a folder on the operator's disk is private.
        "spec": run.spec.changed(
            {"surveys.files": [Path(f).name for f in run.spec.surveys.files]}
        ).model_dump(mode="json"),
        "seed": run.spec.seed,
        "versions": package_versions(),
    }
    try:
        before = read_status(latest)
        changes = list(_changes(before, status)) or [
            f"Nothing has changed since the run of {before['published_at'][:10]}."
        ]
    except (InputError, KeyError):
        changes = ["This is the first run."]
    return status | {"changes": changes}


def status_sections(status: dict[str, Any]) -> list[Section]:
    left_out = [
        (r["name"], r["status"], r["reason"])
        for r in status["regions"].values()
        if r["status"] in ("skipped", "failed")
    ]
    sources = [
        (
            source["title"],
            source["credit"],
            source["last_date"] or "",
            (source["retrieved_at"] or "")[:10],
            f"Stale. {source['problem']}" if source["stale"] else "Current",
        )
        for source in status["sources"].values()
    ]
    changes = status["changes"]
    more = Table(
        ("Change",), [(c,) for c in changes[_MOST_CHANGES_SHOWN:]], prose=True, folded="More changes"
    )
    regions = Table(
        ("Region", "Status", "Reason"),
        sorted(left_out),
        prose=True,
        folded=f"{len(left_out)} regions, with reasons" * (len(left_out) > 10),
    )
    published = f"Published {status['published_at']} with seed {status['seed']}"
    return [
        *([Section("Regions without an estimate", tables=[regions])] if left_out else []),
        Section("What changed since the last run", changes[:_MOST_CHANGES_SHOWN], tables=[more]),
        Section(
            "Sources and downloads",
            [published + (f", on the data as of {status['as_of']}." if status["as_of"] else ".")],
            tables=[Table(("Source", "Credit", "Data to", "Retrieved", "State"), sources, prose=True)],
            links=[
                ("incidence.csv", "Daily estimates (CSV)"),
                ("summary.csv", "Totals (CSV)"),
                ("parameters.csv", "Parameters (CSV)"),
                ("surveys.csv", "Surveys, fitted or not (CSV)"),
                ("status.json", "Status, addresses, hashes and settings (JSON)"),
            ],
        ),
    ]
