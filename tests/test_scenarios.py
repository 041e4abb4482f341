import pandas as pd
import pytest

import undercount

SCENARIOS = [
    "testing-paradox",
    "test-delay",
    "test-allocation",
    "test-allocation-delta",
    "test-allocation-omicron",
    "awareness",
]


@pytest.mark.parametrize("name", SCENARIOS)
def test_simulate_writes_a_table_that_the_pipeline_reads(name, tmp_path):
    table = undercount.simulate(name, out=tmp_path / "out.csv", seed=3)
    assert list(table)[:5] == ["date", "cases", "tests", "population", "true_infections"]
    assert table.iloc[:, 5:].sum(axis=1).tolist() == pytest.approx(table["population"].tolist(), rel=1e-6)
    assert 0 < table["cases"].sum() < table["true_infections"].sum()
    assert undercount.correct(tmp_path / "out.csv")["cases"].tolist() == table["cases"].tolist()
    assert table.equals(undercount.simulate(name, seed=3))
    assert not table.equals(undercount.simulate(name, seed=4))


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("test-delay", {"sensitivity": 1.1}, "sensitivity"),
        ("test-delay", {"initial_infected": 20_000}, "cannot exceed the population"),
        ("test-delay", {"tests_per_day": [[9, 1], [3, 1]]}, "rising days"),
        ("test-allocation", {"capacity": -1}, "capacity"),
        ("test-allocation", {"latent_days": 0}, "latent_days"),
        ("awareness", {"fatality": [1, 0]}, "fatality must be below 1"),
        ("awareness", {"beta": float("nan")}, "beta"),
        ("testing-paradox", {"row": 0.5}, "row: no such setting"),
    ],
)
def test_impossible_parameters_are_named(name, changes, cause):
    with pytest.raises(undercount.InputError, match=cause):
        undercount.simulate(name, changes=changes)


def test_the_paradox_plan_draws_the_papers_figures_and_places_a_country(small_world):
    result = undercount.plan("testing-paradox", country="Peru", workspace=small_world)
    numbers = {path.stem.removeprefix("figure-").rstrip("abcd") for path in result.path.parent.glob("*.svg")}
    assert numbers == {"2", "3", "4", "5", "6", "8", "9", "11", "14", "15"}
    assert "a = 0.233" in result.summary
    waves = pd.read_csv(result.path.parent / "waves.csv")
    assert waves["true_size"][:6].tolist() == pytest.approx(
        [0.150, 0.315, 0.090, 0.135, 0.752, 0.836], abs=6e-4
    )
    assert "Peru" in (result.path.parent / "figure-4.svg").read_text()


def test_the_delay_plan_needs_more_tests_for_slower_results(tmp_path):
    table = undercount.plan(
        "test-delay", changes={"plan.runs": 60, "plan.distancing": [0.2]}, workspace=tmp_path
    ).table
    least = table.query("meets_target == 1").groupby("result_delay_days")["tests_per_day"].min()
    assert least.is_monotonic_increasing
    assert least.iloc[0] < least.iloc[-1]


def test_the_allocation_plan_splits_only_once_capacity_allows(tmp_path):
    table = undercount.plan(
        "test-allocation", changes={"plan.capacities": [0.0005, 0.02]}, workspace=tmp_path
    ).table
    assert table["best_non_clinical_share"][0] == 0 < table["best_non_clinical_share"][1]
    assert 0.0005 < table["split_pays_from"][0] < 0.02
    assert table["infected_at_best"][1] < table["infected_clinical_only"][1]


def test_the_awareness_plan_lowers_the_peak_with_efficacy(tmp_path):
    table = undercount.plan(
        "awareness", changes={"plan.efficacies": [0, 0.3]}, workspace=tmp_path
    ).table.set_index(["measure", "efficacy"])
    assert table["peak_per_1000"]["Handwashing"].tolist() == pytest.approx([37.01, 15.88], abs=0.03)
    assert table["peak_per_1000"]["Combined", 0.3] < table["peak_per_1000"]["Masks", 0.3]
