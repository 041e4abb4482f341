"""Run the benchmark's parts and publish their figures."""

import logging
import os
import platform
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from undercount import progress
from undercount.benchmarks.measure import Figure, cpu_seconds
from undercount.benchmarks.parts import NEED_A_MIRROR, PARTS
from undercount.errors import InputError
from undercount.inference.job import package_versions
from undercount.report import numbers
from undercount.report.csv_text import to_csv
from undercount.report.document import Section, Table, standalone
from undercount.report.publish import publish
from undercount.result import Result
from undercount.workspace import Workspace

log = logging.getLogger(__name__)


def _figures(part: str, scratch: Path, mirror: str | None) -> Iterator[Figure]:
    """The part's own, then how much a busy host slowed them."""
    before = cpu_seconds()
    yield from PARTS[part](scratch, mirror)
    busy, withheld = (now - then for now, then in zip(cpu_seconds(), before, strict=True))
    yield Figure(
        f"Processor time withheld by the host during `{part}`", 100 * withheld / (busy + withheld), "%"
    )


def benchmark(
    *, mirror: str | Path | None = None, only: Sequence[str] | None = None, workspace: str | Path = "."
) -> Result:
    """Publish reports/benchmark/latest. `world` runs only when named, and `denmark` only with a mirror."""
    names = list(
        only or [name for name in PARTS if name != "world" and (mirror or name not in NEED_A_MIRROR)]
    )
    for name in names:
        if name not in PARTS:
            raise InputError(f"--only takes {', '.join(PARTS)}, not {name!r}")
        if name in NEED_A_MIRROR and not mirror:
            raise InputError(f"the part {name} needs --mirror")
    rows: list[dict[str, Any]] = []
    for name in names:
        with tempfile.TemporaryDirectory(prefix="undercount-") as scratch, progress.bar(f"Timing {name}", 1):
            for figure in _figures(name, Path(scratch), str(mirror) if mirror else None):
                log.info("%s: %.4g %s", figure.work, figure.value, figure.unit)
                target = (
                    ""
                    if figure.target is None
                    else f"{'at least' if figure.at_least else 'at most'} {figure.target:g}"
                )
                met = {None: "", True: "yes", False: "NO"}[None if figure.met is None else bool(figure.met)]
                rows.append(
                    {
                        "work": figure.work,
                        "value": float(f"{figure.value:.4g}"),
                        "unit": figure.unit,
                        "target": target,
                        "met": met,
                    }
                )
    table = pd.DataFrame(rows)
    missed = ", ".join(table["work"][table["met"] == "NO"])
    lead = (
        f"{(table['met'] == 'yes').sum()} of {(table['met'] != '').sum()} targets are met."
        + f" Missed: {missed}." * bool(missed)
    )
    versions = ", ".join(f"{name} {version}" for name, version in package_versions().items())
    machine = (
        f"{os.cpu_count()} cores ({platform.machine()}), "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, Python {platform.python_version()}, "
        f"{versions}."
    )
    cells = [
        (row["work"], f"{numbers.significant(row['value'], 4)} {row['unit']}", row["target"], row["met"])
        for row in rows
    ]
    section = Section(
        text=[machine],
        tables=[Table(("Work", "Measured", "Target", "Met"), cells)],
        links=[("benchmark.csv", "These figures (CSV)")],
    )
    latest = Workspace(Path(workspace).resolve()).reports("benchmark") / "latest"
    publish(latest, standalone("Benchmark", lead, [section]) | {"benchmark.csv": to_csv(table)})
    return Result(latest / "index.html", lead, table=table)
