"""Publish a run: a page a region, an overview, and the tables. Only changes are redrawn."""

import json
import logging
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from undercount import files
from undercount.clean.store import Cleaned
from undercount.errors import UndercountError
from undercount.inference.fit import Fit
from undercount.parallel import Failure, Workers
from undercount.report import document
from undercount.report.caveats import SIMULATED
from undercount.report.csv_text import to_csv
from undercount.report.publish import publish, staged, write_all
from undercount.report.region_files import RegionFiles
from undercount.report.run import Run
from undercount.report.status import status_of, status_sections

log = logging.getLogger(__name__)
_DRAWING_TIME_LIMIT = 600


def _stamp(fit: Fit | Failure) -> str:
    return f"{fit.record.key} {fit.path.stat().st_mtime_ns}" if isinstance(fit, Fit) else fit.reason


def _draw_regions(run: Run, cache: Path, workers: int | None) -> dict[str, Path | Failure]:
    credits = tuple(f"{source['title']}. {source['credit']}." for source in run.sources.values())
    plans = {
        code: RegionFiles(
            fit.path, _stamp(fit), run.cleaned.regions[code], run.alone, credits, run.stale_warnings
        )
        for code, fit in run.fits.items()
    }
    folders = {code: cache / plan.key for code, plan in plans.items()}
    due = {code: plan.make for code, plan in plans.items() if not folders[code].exists()}
    log.info("pages to draw: %d, unchanged: %d", len(due), len(plans) - len(due))
    drawn: dict[str, Path | Failure] = dict(folders)
    for code, contents in Workers(workers).run("Drawing", due, _DRAWING_TIME_LIMIT):
        if isinstance(contents, Failure):
            drawn[code] = Failure(f"its page could not be drawn: {contents.reason}")
            log.warning("%s: its page could not be drawn: %s", code, contents.reason)
        else:
            publish(folders[code], contents)
    return drawn


def _overview(run: Run, folders: Mapping[str, Path], cache: Path) -> Path:
    fixed = {str(rho): [_stamp(fit) for fit in fits.values()] for rho, fits in run.fixed_rho.items()}
    folder = cache / files.fingerprint([f.name for f in folders.values()], fixed)
    if not folder.exists():
        from undercount.report.overview import overview_files

        publish(folder, overview_files(run, folders))
    return folder


def _concatenate(parts: Iterable[Path], target: Path) -> None:
    with target.open("wb") as whole:
        for part in parts:
            with part.open("rb") as stream:
                header = stream.readline()
                if not whole.tell():
                    whole.write(header)
                shutil.copyfileobj(stream, whole)


def surveys_table(cleaned: Cleaned) -> pd.DataFrame:
    judged = [
        *(j for region in cleaned.regions.values() for j in region.facts.surveys),
        *cleaned.unplaced_surveys,
    ]
    rows = [
        (
            j.survey.region,
            j.survey.name,
            str(j.survey.start),
            str(j.survey.end),
            j.survey.share,
            int(not j.dropped_because),
            j.dropped_because,
        )
        for j in judged
    ]
    return pd.DataFrame(
        rows, columns=["region", "survey", "start", "end", "share", "fitted", "dropped_because"]
    )


def _front_page(run: Run, front: dict[str, Any], status: dict[str, Any]) -> str:
    failed = [region["name"] for region in status["regions"].values() if region["status"] == "failed"]
    warnings = [*[SIMULATED] * run.simulated, *front["warnings"], *run.stale_warnings]
    warnings += [f"No estimate could be made for {', '.join(failed)}. The reasons are below."] * bool(failed)
    body = Markup(front["body"]) + document.sections_html([*run.extra_sections, *status_sections(status)])
    return document.page(
        run.spec.title or f"True infections: {run.name}", front["lead"], body, list(dict.fromkeys(warnings))
    )


def publish_run(run: Run, reports: Path, workers: int | None) -> tuple[Path, dict[str, Any]]:
    """The front page's path, and the run's status with the page's opening sentence under "headline"."""
    cache, latest = reports / ".cache", reports / "latest"
    drawn = _draw_regions(run, cache, workers)
    folders = {code: folder for code, folder in drawn.items() if isinstance(folder, Path)}
    run = replace(
        run, outcomes={**run.outcomes, **{code: f for code, f in drawn.items() if isinstance(f, Failure)}}
    )
    if not folders:
        raise UndercountError("no page could be drawn, so nothing is published")
    front_folder = next(iter(folders.values())) if run.alone else _overview(run, folders, cache)
    front = json.loads((front_folder / "facts.json").read_bytes())
    rows = [json.loads((folder / "facts.json").read_bytes())["row"] for folder in folders.values()]
    with staged(latest) as site:
        status = status_of(run, latest) | {"headline": front["lead"]}
        if (front_folder / "page").exists():
            shutil.copytree(front_folder / "page", site, dirs_exist_ok=True)
        for code, folder in {} if run.alone else folders.items():
            shutil.copytree(folder / "page", site / "regions" / files.slug(code))
        for name in ("incidence.csv", "parameters.csv"):
            _concatenate((folder / name for folder in folders.values()), site / name)
        tables = {
            "summary.csv": to_csv(pd.DataFrame(rows)),
            "surveys.csv": to_csv(surveys_table(run.cleaned)),
        }
        page = {
            "index.html": _front_page(run, front, status),
            "status.json": json.dumps(status, indent=1) + "\n",
        }
        write_all(site, {**document.picture_files(run.extra_sections), **tables, **page})
    for folder in set(cache.iterdir()) - {front_folder, *folders.values()}:
        if folder.is_dir():
            # Renamed first, so that a kill cannot leave half a folder under a name that is trusted.
            shutil.rmtree(folder.rename(folder.with_name(f"{folder.name}.old")))
    return latest / "index.html", status
