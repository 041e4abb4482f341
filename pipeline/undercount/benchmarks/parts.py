"""The benchmark's parts. Each works in a scratch folder and yields its figures."""

import gzip
import json
import shutil
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from undercount.benchmarks.measure import Figure, python, undercount
from undercount.epidemic.delayed_results import DelayedResults
from undercount.errors import InputError
from undercount.inference.fit import read_record
from undercount.scenarios import simulate
from undercount.spec import load_spec

_OWID = "owid/owid-covid-data.csv.gz"
_LARGE_FILE_BYTES = 185e6
_FLAT_MEMORY_RATIO = 1.25


def _table(path: Path, days: int, regions: int = 1) -> Path:
    """Mild waves that go on for as long as asked."""
    waves = [[day, 1.13 if day // 60 % 2 else 0.97] for day in range(0, days + 60, 60)]
    settings = {"days": days, "population": 10**8, "r0": waves, "test_rate": 0.005, "reporting_noise": 0.15}
    tables = [
        simulate("testing-paradox", seed=n, changes=settings).iloc[:, :4].assign(region=f"Region {n}")
        for n in range(regions)
    ]
    pd.concat(tables).to_csv(path, index=False)
    return path


def _megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def _no_caches(scratch: Path) -> dict[str, str]:
    flags = f"cxx=,numba__fastmath=False,base_compiledir={scratch / 'pytensor'}"
    return {
        "UNDERCOUNT_CACHE": str(scratch / "cache"),
        "NUMBA_CACHE_DIR": str(scratch / "numba"),
        "PYTENSOR_FLAGS": flags,
    }


def _stage_seconds(label: str, fits: Path) -> Iterator[Figure]:
    timings = pd.DataFrame([read_record(path).timings for path in fits.glob("*.nc")]).sum()
    for stage, seconds in timings.items():
        yield Figure(f"{label}: {stage}", seconds, "core s")


def _large_owid_file(path: Path) -> None:
    """As long and as wide as the real one, with made-up numbers."""
    random, days = np.random.default_rng(1), pd.date_range("2020-01-01", periods=2200)
    names = ["new_cases", "new_tests", "total_tests", "population", *(f"other_{n}" for n in range(54))]
    rows = pd.DataFrame(random.uniform(0, 999, (len(days), len(names))).round(1), columns=names)
    block = rows.assign(date=days, country="Country", code="@@@").to_csv(index=False).partition("\n")
    with path.open("w") as out:
        out.write(block[0] + "\n")
        while (count := out.tell() // len(block[2])) * len(block[2]) < _LARGE_FILE_BYTES:
            out.write(block[2].replace("@@@", f"A{chr(65 + count // 26)}{chr(65 + count % 26)}"))


def commands(scratch: Path, mirror: str | None) -> Iterator[Figure]:
    table = _table(scratch / "rows.csv", 1000)
    yield Figure("--help", statistics.median(undercount("--help").seconds for _ in range(5)), "s", 0.5)
    yield Figure(
        "correct, 1,000 rows",
        statistics.median(undercount("correct", table).seconds for _ in range(5)),
        "s",
        1.5,
    )
    started = time.perf_counter()
    DelayedResults(population=10_000, days=30).total_infections(5000, np.random.default_rng(1))
    yield Figure("5,000 chain-binomial runs of 30 days", time.perf_counter() - started, "s", 2)
    (scratch / "owid").mkdir()
    _large_owid_file(scratch / "owid" / "compact.csv")
    (scratch / "only-owid.toml").write_text("data.cross_check = false\nsurveys.serotracker = false\n")
    reading = undercount("fetch", scratch / "only-owid.toml", "--mirror", scratch, "--workspace", scratch)
    yield Figure("Reading a 185 MB OWID file: memory", reading.all_processes_gb, "GB", 1)


def scale(scratch: Path, mirror: str | None) -> Iterator[Figure]:
    shapes = {"warm-up": (120, 1), "short": (120, 1), "long": (1200, 1), "few": (120, 4), "many": (120, 40)}
    runs = {
        name: undercount("run", "--input", _table(scratch / f"{name}.csv", *shape), "--workspace", scratch)
        for name, shape in shapes.items()
    }
    fitting = {
        name: sum(
            read_record(path).timings["sample"] for path in (scratch / "models/fits" / name).glob("*.nc")
        )
        for name in runs
    }
    yield Figure(
        "Ten times the days (120 to 1,200): whole command",
        runs["long"].seconds / runs["short"].seconds,
        "x",
        15,
    )
    yield Figure("Ten times the days: sampling alone", fitting["long"] / fitting["short"], "x", 15)
    yield Figure(
        "Ten times the regions (4 to 40): whole command", runs["many"].seconds / runs["few"].seconds, "x", 15
    )
    yield Figure(
        "Ten times the regions: peak memory",
        runs["many"].all_processes_gb / runs["few"].all_processes_gb,
        "x",
        _FLAT_MEMORY_RATIO,
    )


def sampler(scratch: Path, mirror: str | None) -> Iterator[Figure]:
    """On Denmark's Omicron wave if there is a mirror, and on a simulated table if not."""
    name, source = (
        ("denmark-omicron", ("--mirror", mirror))
        if mirror
        else ("own-table", ("--input", _table(scratch / "own-table.csv", 180)))
    )
    undercount("clean", name, *source, "--workspace", scratch)
    arguments = (scratch / "data" / "clean" / name, load_spec(name, scratch)[1].model_dump_json())
    results, one_thread = {}, {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    # An empty PYTENSOR_FLAGS gives the baseline PyTensor's own defaults.
    for which, environment in (("product", _no_caches(scratch)), ("baseline", {"PYTENSOR_FLAGS": ""})):
        usage = python(
            "-m", "undercount.benchmarks.baseline", which, *arguments, environment=environment | one_thread
        )
        own = results[which] = json.loads(usage.output.splitlines()[-1])
        yield Figure(f"Sampler, {which}: compiling", own["compile"], "s")
        yield Figure(f"Sampler, {which}: {'tuning and ' * (which == 'product')}drawing", own["sampling"], "s")
        yield Figure(f"Sampler, {which}: peak memory", usage.largest_process_gb, "GB")
    for quantity in ("rho", "cumulative"):
        ours, theirs = (results[which][quantity] for which in ("product", "baseline"))
        speeds = {which: own[quantity]["ess"] / own["sampling"] for which, own in results.items()}
        for which, speed in speeds.items():
            yield Figure(f"{quantity}: effective samples a second, {which}", speed, "/s")
        yield Figure(
            f"{quantity}: speed against the baseline",
            speeds["product"] / speeds["baseline"],
            "x",
            50,
            at_least=True,
        )
        error = np.hypot(*(own["sd"] / own["ess"] ** 0.5 for own in (ours, theirs)))
        yield Figure(
            f"{quantity}: gap between the two means",
            abs(ours["mean"] - theirs["mean"]) / error,
            "standard errors",
            3,
        )
        yield Figure(
            f"{quantity}: ratio of the two spreads, larger over smaller",
            float(np.exp(abs(np.log(ours["sd"] / theirs["sd"])))),
            "x",
            1.25,
        )
        yield Figure(f"{quantity}: R-hat, product", ours["r_hat"], "", 1.01)
        yield Figure(f"{quantity}: R-hat, baseline", theirs["r_hat"], "")


def denmark(scratch: Path, mirror: str | None) -> Iterator[Figure]:
    command, caches = (
        ("run", "denmark-omicron", "--mirror", mirror, "--workspace", scratch),
        _no_caches(scratch),
    )
    cold = undercount(*command, environment=caches)
    yield Figure("Denmark from nothing", cold.seconds, "s", 120)
    yield Figure("Denmark from nothing: memory, all processes", cold.all_processes_gb, "GB", 2)
    yield from _stage_seconds("Denmark from nothing", scratch / "models/fits/denmark-omicron")
    yield Figure(
        "Denmark, forced refit with warm caches",
        undercount(*command, "--force", environment=caches).seconds,
        "s",
        20,
    )
    yield Figure("Denmark, nothing changed", undercount(*command, environment=caches).seconds, "s", 5)


def _revise_one_country(mirror: Path) -> None:
    table = pd.read_csv(mirror / _OWID, dtype=str, keep_default_na=False)
    day = (table["iso_code"] == "HUN") & (table["date"] == "2021-11-10")
    table.loc[day, "new_cases"] = str(float(table.loc[day, "new_cases"].iloc[0]) + 500)
    (mirror / _OWID).write_bytes(gzip.compress(table.to_csv(index=False).encode(), 1))


def world(scratch: Path, mirror: str | None) -> Iterator[Figure]:
    if not Path(f"{mirror}/{_OWID}").is_file():
        raise InputError(
            f"the world benchmark revises a copy of the mirror, so --mirror must be a folder with {_OWID}"
        )
    copy = scratch / "mirror"
    for source in (path for path in Path(str(mirror)).rglob("*") if path.is_file()):
        target = copy / source.relative_to(str(mirror))
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    arguments, caches = ("world", "--mirror", copy, "--workspace", scratch), _no_caches(scratch)
    site, fits = scratch / "reports/world/latest", scratch / "models/fits/world"
    cold = undercount("run", *arguments, environment=caches)
    fitted = [
        r["status"]
        for r in json.loads((site / "status.json").read_bytes())["regions"].values()
        if r["status"] != "skipped"
    ]
    yield Figure(f"World from nothing, {len(fitted)} countries", cold.seconds / 60, "min", 10)
    yield Figure("World: countries converged", 100 * fitted.count("ok") / len(fitted), "%", 95, at_least=True)
    yield Figure("World: memory, largest process", cold.largest_process_gb, "GB", 3)
    yield from _stage_seconds("World", fits)
    yield Figure("World: saved fits", _megabytes(fits), "MB", 500)
    yield Figure("World: site", _megabytes(site), "MB", 60)
    yield Figure("World, nothing changed", undercount("run", *arguments, environment=caches).seconds, "s", 5)
    _revise_one_country(copy)
    yield Figure(
        "World, one country's data changed",
        undercount("run", *arguments, environment=caches).seconds,
        "s",
        45,
    )
    shutil.rmtree(scratch / "reports")
    yield Figure(
        "World: drawing the whole site",
        undercount("report", *arguments, environment=caches).seconds,
        "s",
        120,
    )
    yield Figure(
        "compare DNK HUN SWE",
        undercount("compare", "DNK", "HUN", "SWE", "--workspace", scratch).seconds,
        "s",
        10,
    )


PARTS: dict[str, Callable[[Path, str | None], Iterator[Figure]]] = {
    part.__name__: part for part in (commands, scale, sampler, denmark, world)
}
NEED_A_MIRROR = ("denmark", "world")
