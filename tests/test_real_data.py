"""What must hold on the publishers' own files."""

import shutil

import numpy as np
import pandas as pd
import pytest

import undercount
from made_up import status_of
from undercount.clean.test_rate import weekly_mean
from undercount.epidemic import pedersen, stages
from undercount.epidemic.closed_form import ascertainment
from undercount.inference.fit import Fit
from undercount.runner.request import resolve
from undercount.runner.stages import prepare

DANES = 5.86e6


def published(spec, workspace, **options):
    assert undercount.run(spec, workspace=workspace, **options).exit_status == 0
    return undercount.load_run(spec, workspace=workspace)


@pytest.fixture(scope="module")
def denmark(shared, tmp_path_factory):
    return published("denmark-omicron", tmp_path_factory.mktemp("denmark"), mirror=shared / "mirror")


def by_mid_march(run):
    day = run.incidence.set_index("date").loc["2022-03-15"]
    return [day[f"cumulative{bound}"] / DANES for bound in ("_lo95", "", "_hi95")]


@pytest.mark.parametrize(("weight", "shares"), [(1, [12.5, 66.2, 70.7]), (0, [14.3, 73.8, 78.3])])
def test_the_closed_form_on_ssis_files(shared, tmp_path, weight, shares):
    (tmp_path / "spec.toml").write_text(
        "data = "
        f"{{cases = 'ssi', population = {DANES}, antigen_weight = {weight}}}\nwindow.start "
        "= 2021-11-01\nsurveys.serotracker = false"
    )
    daily = (
        prepare(resolve(tmp_path / "spec.toml", {"workspace": tmp_path, "mirror": shared / "mirror"}))
        .cleaned.regions["DNK"]
        .daily
    )
    infected = (weekly_mean(daily["cases"]) / ascertainment(0.5, 1 / 3, daily["test_rate"])).cumsum()
    assert (100 * infected[["2022-01-04", "2022-03-15", "2022-04-30"]] / DANES).tolist() == pytest.approx(
        shares, abs=1
    )
    assert daily["cases"][:"2022-04-30"].sum() == 2_724_579


def test_denmark_with_its_surveys(denmark):
    assert 0.62 <= by_mid_march(denmark)[1] <= 0.70
    rho, status = denmark.parameters.set_index("parameter").loc["rho"], denmark.status["regions"]["DNK"]
    assert rho["lo95"] < 0.5 < rho["hi95"]
    assert (status["status"], status["divergences"]) == ("ok", 0)
    assert status["r_hat"] <= 1.01
    assert status["ess_bulk"] >= 400


def test_denmark_without_surveys_is_wider_and_still_holds_them(denmark, shared, tmp_path):
    low, _, high = by_mid_march(
        published("denmark-omicron", tmp_path, mirror=shared / "mirror", no_surveys=True)
    )
    anchored = by_mid_march(denmark)
    assert low < 0.66 < high
    assert high - low > 1.5 * (anchored[2] - anchored[0])


@pytest.mark.parametrize("draw", [0, 1500, 3999])
def test_the_fitted_beta_fed_to_the_ode_returns_the_fitted_incidence(denmark, draw):
    fitted = Fit(denmark.folder.parents[2] / "models/fits/denmark-omicron/DNK.nc").outcomes
    window, tau, gamma = fitted.clock.window, fitted.clock.tau, fitted.gamma[draw]
    incidence, rho = fitted.incidence[:, draw], fitted.rho[:, draw]
    held = stages.progress(incidence[: window.start], tau, rho, gamma).occupancy
    state, infections = dict(zip("ELPA", held, strict=True)), []
    # The fit counts susceptibles from the window's start, so those infected earlier are not taken from S.
    scale = 1 / (1 + held.sum())
    state = {name: scale * share for name, share in state.items()}
    for day in range(window.start, window.stop):
        path = pedersen.solve(
            pedersen.Disease(rho[day], pedersen.StageRates.equal(gamma)),
            fitted.beta[day, draw] / scale,
            tau[day],
            1,
            state,
        )
        state = {name: values[-1] for name, values in path.compartments.items() if name != "S"}
        infections.append(path.infected[-1] / scale)
    assert np.abs(np.array(infections) / incidence[window] - 1).max() < 0.03


def mirror_with(shared, folder, owid):
    shutil.copytree(
        shared / "mirror", folder, copy_function=shutil.copyfile, ignore=shutil.ignore_patterns("owid")
    )
    folder.chmod(0o755)
    (folder / "owid").mkdir()
    if isinstance(owid, pd.DataFrame):
        owid.to_csv(folder / "owid/owid-covid-data.csv", index=False)
    else:
        shutil.copyfile(owid, folder / "owid/owid-covid-data.csv.gz")
    return folder


def test_three_owid_joins_agree(shared, tmp_path):
    joins = [shared / "mirror/owid/owid-covid-data.csv.gz", *shared.glob("vintages/owid/joined_*")]
    totals = [
        published(
            "world",
            tmp_path / f"run{n}",
            mirror=mirror_with(shared, tmp_path / f"mirror{n}", join),
            countries=["DNK", "HUN"],
            end="2022-04-30",
        ).summary["infections"]
        for n, join in enumerate(joins)
    ]
    assert len(totals) == 3
    assert (np.max(totals, axis=0) / np.min(totals, axis=0)).max() < 1.05


def test_indias_test_dump_does_not_move_its_estimate(shared, tmp_path):
    india = pd.read_csv(shared / "mirror/owid/owid-covid-data.csv.gz").query("iso_code == 'IND'")
    without, dump = india.copy(), india["date"] == "2022-04-14"
    excess = india["new_tests"][dump].item() - 400_000
    without.loc[dump, "new_tests"] -= excess
    without.loc[india["date"] >= "2022-04-14", "total_tests"] -= excess
    first, second = (
        published(
            "world",
            tmp_path / f"run{n}",
            mirror=mirror_with(shared, tmp_path / f"mirror{n}", table),
            countries=["IND"],
        ).summary.iloc[0]
        for n, table in enumerate((india, without))
    )
    assert first["infections"] == pytest.approx(second["infections"], rel=0.05)
    assert first["before_omicron"] == pytest.approx(second["before_omicron"], rel=0.05)


def test_denmark_against_hungary_under_each_prior(shared, tmp_path):
    run = published("denmark-hungary", tmp_path, mirror=shared / "mirror")
    pairs = pd.read_csv(run.folder / "pairs.csv")
    learned, at_tenth, at_quarter = pairs.to_dict("records")
    assert (learned["region"], learned["against"]) == ("HUN", "DNK")
    assert at_tenth["ratio"] > at_quarter["ratio"] > 1
    assert learned["ratio_hi95"] / learned["ratio_lo95"] > at_tenth["ratio_hi95"] / at_tenth["ratio_lo95"]
    assert "probability that it had more" in status_of(tmp_path, "denmark-hungary")["headline"]


def test_the_united_states_left_out(shared, tmp_path):
    run = published("world", tmp_path, mirror=shared / "mirror", countries=["USA"], no_surveys=True)
    assert 1 / 1.35 < run.incidence.set_index("date")["ever_infected"]["2022-02-14"] / 0.577 < 1.35
    assert run.status["regions"]["USA"]["evidence"] == "borrowed"
