import io
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import undercount
from made_up import command, status_of, wave

ROOT = Path(__file__).parents[1]


def test_the_demo_recovers_its_simulated_truth_and_says_it_is_simulated(tmp_path):
    folder = undercount.demo(workspace=tmp_path).path.parent
    truth = (
        pd.read_csv(tmp_path / "data/raw/demo/simulated-cases.csv").groupby("region")["true_infections"].sum()
    )
    summary = pd.read_csv(folder / "summary.csv").set_index("region")
    assert ((summary["infections_lo95"] < truth) & (truth < summary["infections_hi95"])).all()
    assert (
        summary["share_detected"]["Simulated high testing"]
        > summary["share_detected"]["Simulated low testing"]
    )
    assert [path.name for path in folder.rglob("*.*") if "simulated" not in path.read_text().lower()] == [
        "waves.svg"
    ]
    assert "Hungary, winter 2020/21" in (folder / "index.html").read_text()


def test_correct_writes_csv(tmp_path):
    wave().to_csv(tmp_path / "own.csv", index=False)
    done = command("correct", tmp_path / "own.csv", "--population", 6_000_000, "--rho", 1)
    table = pd.read_csv(io.StringIO(done.stdout))
    assert list(table) == ["date", "cases", "tests", "test_rate", "ascertainment", "infections"]
    assert table["infections"].tolist() == table["cases"].tolist()


def test_run_on_a_table_with_a_survey(tmp_path):
    wave().to_csv(tmp_path / "own.csv", index=False)
    (tmp_path / "surveys.csv").write_text("date,percent,n\n2020-09-20,3,5000\n")
    done = command(
        "run",
        "--input",
        "own.csv",
        "--population",
        6e6,
        "--surveys",
        "surveys.csv",
        "--start",
        "2020-05-01",
        cwd=tmp_path,
    )
    assert done.returncode == 0
    assert status_of(tmp_path, "own")["regions"]["own"]["evidence"] == "own surveys"
    incidence = pd.read_csv(tmp_path / "reports/own/latest/incidence.csv").set_index("date")
    assert incidence.index[0] == "2020-05-01"
    assert incidence["cumulative"].iloc[0] == pytest.approx(incidence["infections"].iloc[0], rel=1e-3)
    assert incidence["ever_infected"]["2020-09-06"] == pytest.approx(0.03, rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["run"], 2, "name a spec"),
        (["run", "denmark"], 2, "one of: denmark-hungary, denmark-omicron, world"),
        (["run", "world", "--start", "1/2/21"], 2, "--start must be a date"),
        (["run", "world", "--country", "Hungray"], 2, "Did you mean Hungary (HUN)"),
        (["run", "world", "--offline"], 1, "no snapshot"),
        (["run", "--input", "absent.csv"], 2, "absent.csv: no such file"),
        (["correct", "absent.csv", "--population", "5"], 2, "absent.csv: cannot be read"),
        (["compare", "DNK", "HUN"], 2, "undercount run world"),
        (
            ["simulate", "awareness", "--out", "x.csv", "--set", "masks=1.5"],
            2,
            "masks: Input should be less than or equal to 1",
        ),
        (["benchmark", "--only", "world"], 2, "needs --mirror"),
    ],
)
def test_mistakes_get_one_line_and_an_exit_status(tmp_path, arguments, status, cause):
    done = command(*arguments, cwd=tmp_path)
    assert (done.returncode, "Traceback" in done.stderr) == (status, False)
    assert cause in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("prior.rho.mediun = 0.4", "prior.rho.mediun: no such setting"),
        ("prior.gamma.median = 1.4", "at most 1.5 a day"),
        ("window = {start = 2021-02-01, end = 2021-01-01}", "must come after the start"),
        ("prior.rho = {kind = 'learned', median = 0.4}", "applies only to"),
        ("format_version = 99", "format version 99"),
        ("title = ", "not valid UTF-8 TOML"),
    ],
)
def test_a_faulty_spec_names_its_key(tmp_path, text, cause):
    (tmp_path / "spec.toml").write_text(text)
    with pytest.raises(undercount.InputError, match=cause):
        undercount.run(tmp_path / "spec.toml", workspace=tmp_path)


@pytest.mark.parametrize(
    ("module", "heavy"),
    [("cli", "pandas"), ("runner.stages", "pymc"), ("comparing", "numba"), ("correction", "scipy")],
)
def test_heavy_libraries_load_only_when_needed(module, heavy):
    program = f"import sys, undercount.{module}; print('{heavy}' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


def test_imports_point_one_way():
    may_not_import = {
        "epidemic": "sources|clean|inference|report",
        "sources": "clean|inference|report",
        "clean": "inference|report",
        "inference": "report",
        "report": "runner",
    }
    for layer, later in may_not_import.items():
        paths = list((ROOT / "pipeline/undercount" / layer).rglob("*.py"))
        assert paths
        assert [path.name for path in paths if re.search(rf"undercount\.({later})\b", path.read_text())] == []


def test_compare_takes_codes_or_names_and_suggests_on_a_typo(small_world):
    result = undercount.compare(
        ["dnk", "Hungary", "PE"], start="2020-05-01", end="2020-07-31", workspace=small_world
    )
    assert result.table[["region", "against"]].to_numpy().tolist() == [
        ["HUN", "DNK"],
        ["PER", "DNK"],
        ["PER", "HUN"],
    ]
    assert result.table["probability_larger"].iloc[1] > 0.8
    daily = undercount.load_run("world", workspace=small_world).incidence.query(
        "region == 'HUN' and '2020-05-01' <= date <= '2020-07-31'"
    )
    assert pd.read_csv(result.path.parent / "totals.csv")["infections"][1] == pytest.approx(
        daily["infections"].sum(), rel=0.1
    )
    with pytest.raises(undercount.InputError, match=r"Did you mean Sweden \(SWE\)"):
        undercount.compare(["DNK", "Sweeden"], workspace=small_world)
    with pytest.raises(undercount.InputError, match="covers 2020-03-01 to 2020-09-30"):
        undercount.compare(["DNK", "SWE"], end="2021-01-01", workspace=small_world)


def test_sensitivity_moves_an_unanchored_headline_with_its_prior(tmp_path):
    wave().to_csv(tmp_path / "own.csv", index=False)
    table = undercount.sensitivity(
        input=tmp_path / "own.csv",
        population=6e6,
        vary={"prior.rho.median": [0.05, 0.2, 0.6]},
        workspace=tmp_path,
    ).table
    assert table["assumption"].tolist() == ["as specified", "rho median 0.05", "rho median 0.6"]
    assert table["change"][1] > 1 > -0.4 > table["change"][2]


def test_validate_scores_fits_that_never_saw_the_surveys(made_up_mirror, tmp_path):
    folder = undercount.validate(
        mirror=made_up_mirror, countries=["SWE", "PER"], workspace=tmp_path
    ).path.parent
    scores = pd.read_csv(folder / "scores.csv").query("group == 'All'").set_index("method")
    assert scores["surveys"].tolist() == [1] * 4
    assert (
        scores["bias"]["Reported cases"]
        < scores["bias"]["The paper's formula"]
        < scores["bias"]["undercount"]
    )
    assert scores["width_95"]["undercount"] > 4


def test_intervals_cover_truth_drawn_from_our_own_priors(tmp_path):
    """`validate --simulated` in small. Of 24 calibrated intervals, under 20 cover 1 time in 170."""
    folder = undercount.validate_simulated(datasets=24, repeats=0, workspace=tmp_path).path.parent
    fits = pd.read_csv(folder / "fits.csv")
    assert min(fits["rho_covered"].sum(), fits["cumulative_covered"].sum()) >= 20
    assert fits.query("survey == 1")["cumulative_error"].median() < 0.2


def test_the_walk_through_in_the_docs(small_world, monkeypatch):
    monkeypatch.chdir(small_world)
    blocks, names = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL), {}
    exec("\n".join(blocks), names)
    assert names["hungary"]["cumulative"].is_monotonic_increasing
    assert names["rho"].shape == (4, 400)
    assert (small_world / "hungary.png").stat().st_size > 10_000
    assert set(names["figures"]) == {"curves", "totals"}
