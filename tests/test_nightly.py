"""`undercount run` left alone: what it skips, and what it survives."""

import errno
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import undercount
from made_up import command, contents_of, owid_table, status_of, write_mirror
from undercount.inference.job import FitJob
from undercount.workspace import Workspace

TWO = ["DNK", "PER"]


@pytest.fixture(scope="module")
def last_night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nightly")
    undercount.run("world", mirror=write_mirror(folder / "mirror"), workspace=folder, countries=TWO)
    return folder


@pytest.fixture
def space(last_night, tmp_path):
    return shutil.copytree(last_night, tmp_path / "space")


def run(space, **options):
    return undercount.run(
        "world", **{"mirror": space / "mirror", "workspace": space, "countries": TWO} | options
    )


def arguments(space):
    return [
        "run",
        "world",
        "--mirror",
        str(space / "mirror"),
        "--workspace",
        str(space),
        "--country",
        "DNK",
        "--country",
        "PER",
    ]


def latest(space):
    return space / "reports/world/latest"


def stamps(space):
    paths = [*space.glob("models/fits/world/*.nc"), *latest(space).glob("regions/*/index.html")]
    return {
        path.stem if path.suffix == ".nc" else f"{path.parent.name} page": path.stat().st_mtime_ns
        for path in paths
    }


def revise_peru(space):
    table = owid_table()
    table.loc[table["iso_code"] == "PER", "new_cases"] *= 2
    write_mirror(space / "mirror", table)


def test_an_unchanged_rerun_samples_and_draws_nothing_and_logs_plainly(space):
    before = stamps(space)
    done = command(*arguments(space))
    assert done.returncode == 0
    assert stamps(space) == before
    assert all(
        re.match(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d [^\x1b\r]+$", line) for line in done.stderr.splitlines()
    )
    assert "Nothing has changed" in (latest(space) / "index.html").read_text()


def test_only_the_region_that_changed_is_refitted_and_redrawn(space):
    before = stamps(space)
    revise_peru(space)
    run(space)
    assert {name for name, stamp in stamps(space).items() if stamp != before[name]} == {"PER", "PER page"}
    assert any(change.startswith("Peru was refitted") for change in status_of(space, "world")["changes"])


def test_a_bad_reply_publishes_the_old_data_marked_stale(space):
    numbers = (latest(space) / "incidence.csv").read_bytes()
    (space / "mirror/owid/owid-covid-data.csv.gz").write_text("<html>Moved</html>")
    assert command(*arguments(space)).returncode == 3
    assert status_of(space, "world")["sources"]["owid"]["stale"]
    assert (latest(space) / "incidence.csv").read_bytes() == numbers
    assert all("Stale source" in page.read_text() for page in latest(space).rglob("index.html"))
    assert undercount.run_report("world", workspace=space, countries=TWO).stale == ("owid",)
    assert run(space, offline=True).exit_status == 0


def test_as_of_reruns_on_the_data_as_it_stood(space):
    numbers, index = (latest(space) / "incidence.csv").read_bytes(), space / "data/raw"
    for path in index.glob("*/index.json"):
        path.write_text(re.sub(r'"retrieved_at": "[\d-]+', '"retrieved_at": "2021-05-31', path.read_text()))
    revise_peru(space)
    undercount.run_fetch("world", mirror=space / "mirror", workspace=space)
    run(space, as_of="2021-06-01")
    assert (latest(space) / "incidence.csv").read_bytes() == numbers
    with pytest.raises(undercount.UndercountError, match="no snapshot had been fetched by 2021-01-01"):
        run(space, as_of="2021-01-01")


def test_a_second_run_is_locked_out(space):
    with Workspace(space).locked():
        done = command(*arguments(space))
    assert done.returncode == 1
    assert "another run is in progress" in done.stderr


def test_one_failed_region_does_not_stop_the_rest(space, monkeypatch):
    revise_peru(space)
    monkeypatch.setattr(FitJob, "run", property(lambda _: lambda: 1 / 0))
    result = run(space)
    assert (result.exit_status, result.failed) == (3, ("PER",))
    regions = status_of(space, "world")["regions"]
    assert {code: region["status"] for code, region in regions.items()} == {"DNK": "ok", "PER": "failed"}
    assert "ZeroDivisionError" in regions["PER"]["reason"]
    assert set(pd.read_csv(latest(space) / "incidence.csv")["region"]) == {"DNK"}


KILL_ON_WRITE = """
import os, signal, sys
from undercount.cli import main
place, sys.argv[1:] = sys.argv[1], sys.argv[2:]
def kill(event, details):
    if event == "open" and place in str(details[0]) and "+" in str(details[1]) + "+" * (".next" in place):
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(kill)
main()
"""


@pytest.mark.parametrize(
    "place", ["data/raw/owid/", "data/clean/", "models/fits/", ".latest.next/index.html"]
)
def test_a_kill_in_any_stage_leaves_the_last_report_whole(space, place):
    """The run kills itself once it has written a file of that stage, and before it commits it."""
    before = contents_of(latest(space))
    revise_peru(space)
    killed = subprocess.run(
        [sys.executable, "-c", KILL_ON_WRITE, place, *arguments(space)], capture_output=True, timeout=300
    )
    assert killed.returncode == -signal.SIGKILL
    assert contents_of(latest(space)) == before
    assert run(space).exit_status == 0
    assert contents_of(latest(space))["incidence.csv"] != before["incidence.csv"]
    assert not [*space.rglob("*.partial"), *space.rglob("*.next")]


@pytest.mark.parametrize("place", ["data/raw", "data/clean", "models/fits", ".cache", ".latest.next"])
def test_a_full_disk_leaves_the_last_report_whole(space, monkeypatch, place):
    before, write = contents_of(latest(space)), Path.write_bytes
    revise_peru(space)

    def write_half(path, content):
        if place in str(path):
            write(path, content[: len(content) // 2])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, content)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(Path, "write_bytes", write_half)
        run(space)
    assert contents_of(latest(space)) == before
    assert run(space).exit_status == 0


def test_the_stages_run_one_at_a_time(space):
    revise_peru(space)
    options = {"mirror": space / "mirror", "workspace": space, "countries": TWO}
    undercount.run_fetch("world", **options)
    undercount.run_clean("world", **options)
    assert undercount.run_report("world", **options).failed == ("PER",)
    undercount.run_fit("world", **options)
    assert undercount.run_report("world", **options).exit_status == 0


def cleaned_cases(workspace, name, code):
    return pd.read_csv(workspace / "data/clean" / name / f"{code}.csv")["cases"].sum()


def test_who_can_be_chosen_and_stands_in_when_owid_fails(tmp_path):
    mirror, hungary = write_mirror(tmp_path / "mirror"), owid_table().query("iso_code == 'HUN'")
    (tmp_path / "by-who.toml").write_text("data.cases = 'who'")
    undercount.run_clean(tmp_path / "by-who.toml", mirror=mirror, workspace=tmp_path)
    assert cleaned_cases(tmp_path, "by-who", "HUN") == pytest.approx(2 * hungary["new_cases"].sum(), rel=0.01)

    (mirror / "owid/owid-covid-data.csv.gz").unlink()
    names = {
        "location": "Entity",
        "date": "Date",
        "iso_code": "ISO code",
        "total_tests": "Cumulative total",
        "new_tests": "Daily change in cumulative total",
    }
    testing = hungary.rename(columns=names).assign(
        **{"Cumulative total per thousand": hungary["total_tests"] / 6000}
    )
    testing.to_csv(mirror / "owid/covid-testing-all-observations.csv", index=False)
    assert undercount.run_clean("world", mirror=mirror, workspace=tmp_path / "fresh").stale == ("owid",)
    assert cleaned_cases(tmp_path / "fresh", "world", "HUN") == pytest.approx(
        2 * hungary["new_cases"].sum(), rel=0.01
    )


def test_only_the_sources_a_spec_needs_are_fetched(made_up_mirror, tmp_path):
    undercount.run_fetch("denmark-omicron", mirror=made_up_mirror, workspace=tmp_path)
    assert {path.name for path in (tmp_path / "data/raw").iterdir()} == {
        "ssi-pcr",
        "ssi-antigen",
        "ssi-deaths",
        "ssi-omicron",
    }
