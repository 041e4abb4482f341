from datetime import date

import numpy as np
import pandas as pd
import pytest

from made_up import cleaned, wave
from undercount.clean.corrections import Correction
from undercount.errors import UnusableRegionError

DAYS = pd.date_range("2020-06-01", periods=210)  # whole weeks, from a Monday


@pytest.fixture
def table():
    return wave(DAYS).astype({"cases": float, "tests": float})


def kinds(region):
    return {(repair.series, repair.kind) for repair in region.facts.repairs}


def assert_close(region, original, within=0.03):
    reference = cleaned(original).daily
    assert region.daily["cases"].sum() == pytest.approx(reference["cases"].sum(), rel=within)
    measured = ~region.daily["test_rate_imputed"]
    assert measured.mean() > 0.99
    assert (region.daily["test_rate"] / reference["test_rate"])[measured].tolist() == pytest.approx(
        [1] * measured.sum(), rel=within
    )


def test_a_clean_table_is_left_alone_and_tau_counts_those_not_yet_positive(table):
    region = cleaned(table, population=1e5)
    assert region.facts.repairs == ()
    assert region.daily["cases"].tolist() == table["cases"].tolist()
    negatives = (table["tests"] - table["cases"])[97:104].mean()
    assert region.daily["test_rate"].iloc[100] == pytest.approx(
        negatives / (1e5 - table["cases"][:100].sum())
    )


@pytest.mark.parametrize("silence", [0, np.nan])
def test_weekends_reported_on_monday(table, silence):
    reported = table.copy()
    for column in ("cases", "tests"):
        weekend = DAYS.day_of_week >= 5
        reported[column] = (
            table[column].groupby((~weekend).cumsum() + weekend).transform("sum").mask(weekend, silence)
        )
    region = cleaned(reported.iloc[:-2])
    assert_close(region, table.iloc[:-2])
    assert region.daily["cases"].min() > 0


@pytest.mark.parametrize("weekday", ["SUN", "WED"])
def test_weekly_rows(weekday):
    daily = wave(pd.date_range("2020-06-01" if weekday == "SUN" else "2020-06-04", periods=210))
    weekly = daily.resample(f"W-{weekday}", on="date").sum().reset_index()
    region = cleaned(weekly)
    assert_close(region, daily)
    assert region.facts.week_ends_on == {"SUN": 6, "WED": 2}[weekday]
    assert cleaned(weekly.drop(12)).daily["cases"].isna().sum() == 7


def test_irregular_reports(table):
    reporting = np.cumsum(np.random.default_rng(1).random(len(table)) < 0.35)
    sparse = table.groupby(reporting).agg({"date": "last", "cases": "sum", "tests": "sum"})
    assert cleaned(sparse).daily["cases"].sum() == pytest.approx(table["cases"].sum(), rel=0.01)


def test_blank_days_stay_missing(table):
    gaps = table.copy()
    gaps.loc[[60, *range(100, 115)], ["cases", "tests"]] = np.nan
    region = cleaned(gaps)
    assert (
        region.daily["cases"].isna().tolist()
        == region.daily["test_rate_imputed"].tolist()
        == gaps["cases"].isna().tolist()
    )
    assert kinds(region) == {("cases", "missing"), ("tests", "missing")}


def test_zeros_after_reporting_stops_are_missing_but_quiet_days_are_zero(table):
    table.loc[120:, "cases"] = table.loc[:20, "cases"] = 0
    daily = cleaned(table).daily
    assert daily["cases"].iloc[:20].eq(0).all()
    assert daily.index[-1] == DAYS[119]


def test_weekly_running_totals_of_tests(table):
    totals = table.assign(
        total_tests=table["tests"].cumsum().where((DAYS.day_of_week == 6) | (DAYS[0] == DAYS))
    )
    assert_close(cleaned(totals.drop(columns="tests"), "owid"), table, within=0.05)


def test_a_negative_correction_comes_off_earlier_days(table):
    table.loc[100, "cases"] = -2000
    region = cleaned(table)
    assert region.daily["cases"].min() >= 0
    assert region.daily["cases"].sum() == pytest.approx(table["cases"].sum())
    assert ("cases", "negative correction") in kinds(region)


def test_dumped_cases_move_back_and_dumped_tests_go(table):
    dumped = table.copy()
    dumped.loc[100, "cases"] += 4000
    dumped.loc[140, "tests"] += 500_000
    dumped.loc[49:55, "tests"] *= 9
    region = cleaned(dumped)
    assert region.daily["cases"].sum() == pytest.approx(dumped["cases"].sum())
    assert region.daily["cases"].max() < 1.4 * table["cases"].max()
    assert region.daily["test_rate"].max() < 1.05 * cleaned(table).daily["test_rate"].max()
    assert [r.start for r in region.facts.repairs if r.kind == "dump"] == [
        DAYS[day].date() for day in (100, 140, 49)
    ]


def test_a_step_is_bridged_for_a_publisher_and_only_reported_for_a_user(table):
    table.loc[120:, "tests"] *= 7.5
    published, own = cleaned(table, "owid"), cleaned(table)
    assert published.daily["test_rate"].iloc[125] < 1.5 * published.daily["test_rate"].iloc[114]
    assert published.daily["test_rate_imputed"].iloc[110]
    assert own.daily["test_rate"].iloc[125] > 7 * own.daily["test_rate"].iloc[114]
    assert ("tests", "step in definition") in kinds(own) & kinds(published)


def test_cases_above_tests_give_an_imputed_rate(table):
    table.loc[90:110, "tests"] = 100
    region = cleaned(table)
    assert region.daily["test_rate"].min() > 0
    assert region.daily["test_rate_imputed"].iloc[100]
    assert ("tests", "cases above tests") in kinds(region)


def test_days_outside_the_test_series_are_cut_or_flagged(table):
    table.loc[:29, "tests"] = table.loc[180:, "tests"] = np.nan
    assert cleaned(table, "owid").facts.end == DAYS[179].date()
    region = cleaned(table, "owid", **{"window.end": DAYS[-1].date()})
    assert region.daily["test_rate_imputed"].tolist() == table["tests"].isna().tolist()
    assert {("tests", "series starts late"), ("tests", "series ends")} <= kinds(region)


def test_ssis_incomplete_last_days_do_not_read_as_a_fall(table):
    rising = table.iloc[:80].copy()
    rising.loc[78:, ["cases", "tests"]] *= np.array([[0.6], [0.02]])
    region = cleaned(rising, "ssi")
    assert region.daily["cases"].iloc[-3:].min() > 300
    assert ("cases", "incomplete days") in kinds(region)


def test_a_listed_correction_is_applied_and_shown(table):
    fix = Correction(region="XYZ", column="cases", start=date(2020, 9, 1), value=333, reason="a typing error")
    region = cleaned(table, corrections=[fix, fix.model_copy(update={"region": "ABC", "value": 1})])
    assert region.daily["cases"]["2020-09-01"] == 333
    assert "a typing error" in region.facts.repairs[0].detail


def test_omicron_restarts_the_count_of_positives():
    days = pd.date_range("2021-06-01", "2022-03-31")
    cases = np.where(days < "2022-01-10", 100, 300)
    daily = cleaned(pd.DataFrame({"date": days, "cases": cases, "tests": cases + 1000}), population=1e5).daily
    assert daily["omicron"]["2021-12-01"] < 0.01 < 0.99 < daily["omicron"]["2022-02-01"]
    assert daily["test_rate"]["2022-01-25"] < 0.9 * daily["test_rate"]["2021-12-10"]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"tests": np.nan}, "no tests"),
        ({"cases": 0}, "fewer than 20 cases"),
        ({"tests": 1}, "never exceed cases"),
    ],
)
def test_an_unusable_region_says_why(table, change, reason):
    with pytest.raises(UnusableRegionError, match=reason):
        cleaned(table.assign(**change))
