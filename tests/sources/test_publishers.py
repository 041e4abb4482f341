"""Each real vintage is checked against a plain row-by-row reading of the same file."""

import bz2
import csv
import gzip
import io
import zipfile
from datetime import date

import pandas as pd
import pytest

from made_up import who_table
from undercount.errors import InputError
from undercount.sources import owid, ssi, who
from undercount.sources.catalog import load_catalog
from undercount.sources.fetch import Fetcher
from undercount.sources.rivals import read_rivals
from undercount.sources.survey_table import read_surveys
from undercount.sources.table.options import TableOptions


def plain_rows(path, delimiter=","):
    content = path.read_bytes()
    if path.suffix == ".zip":
        content = (archive := zipfile.ZipFile(path)).read(archive.namelist()[0])
    content = {".gz": gzip.decompress, ".bz2": bz2.decompress}.get(path.suffix, bytes)(content)
    return csv.DictReader(io.StringIO(content.decode("utf-8-sig")), delimiter=delimiter)


@pytest.mark.parametrize(
    "name",
    [
        "compact_sample.csv",
        "joined_who-daily_2023-08.csv.gz",
        "joined_who-weekly_2024-08.csv.gz",
        "owid-covid-data_2020-11_ecdc.csv.bz2",
        "owid-covid-data_2022-01-21_jhu.csv.gz",
    ],
)
def test_owid_vintages(shared, name):
    path = shared / "vintages" / "owid" / name
    table = owid.read_owid(path)
    german, rows = (
        table[table["code"] == "DEU"],
        [r for r in plain_rows(path) if r.get("iso_code", r.get("code")) == "DEU"],
    )
    assert german["date"].dt.strftime("%Y-%m-%d").tolist() == [row["date"] for row in rows] != []
    for ours, theirs in (
        ("cases", "new_cases"),
        ("total_tests", "total_tests"),
        ("population", "population"),
    ):
        assert german[ours].tolist() == pytest.approx(
            [float(row[theirs] or "nan") for row in rows], nan_ok=True
        )
    assert not table["positive_rate"].max() > 1
    assert not table["code"].str.startswith("OWID").any()


def test_owids_testing_file_keeps_one_series_a_country(shared):
    table = owid.read_owid_testing(shared / "vintages/owid/covid-testing-all-observations_2020-11.csv.bz2")
    assert not table.duplicated(["code", "date"]).any()
    assert table.query("code == 'ITA'")["population"].iloc[0] == pytest.approx(60.46e6, rel=0.001)


@pytest.mark.parametrize(
    ("name", "last"),
    [
        ("who_daily_2020-06-25_bom-timestamps.csv.gz", "2020-06-25"),
        ("who_daily_2023-06-07.zip", "2023-06-07"),
        ("who_weekly_2024-03-24.csv.gz", "2024-03-24"),
        ("who_weekly_2024-08-11_semicolon.csv.gz", "2024-08-11"),
    ],
)
def test_who_vintages(shared, name, last):
    path = shared / "vintages" / "who" / name
    namibia = who.read_who(path).query("code == 'NAM'")
    rows = [
        row for row in plain_rows(path, ";" if "semicolon" in name else ",") if row["Country"] == "Namibia"
    ]
    assert namibia["cases"].sum() == int(rows[-1]["Cumulative_cases"])
    assert namibia["cases"].notna().all()
    assert namibia["date"].iloc[-1] == pd.Timestamp(last)


def test_the_cut_off_who_file_is_refused_by_name(shared, tmp_path):
    name = "who_weekly_2024-01_truncated.csv.gz"
    source = load_catalog(tmp_path)["who"].model_copy(update={"mirror": [name]})
    fetched = Fetcher(tmp_path / "raw", tmp_path, str(shared / "vintages" / "who")).fetch(source)
    assert fetched.snapshot is None
    assert f"{name}: it is cut off" in fetched.problem


def test_ssi_vintages_add_up_to_their_own_footers(shared):
    paths = sorted(shared.glob("vintages/ssi/*/*.csv"))
    assert len(paths) == 5
    for path in paths:
        table, footer = (
            ssi.read_ssi_tests(path),
            next(row for row in plain_rows(path, ";") if row["Date"] == "I alt"),
        )
        positives, tested = (int(footer[name].replace(".", "")) for name in ("NewPositive", "NotPrevPos"))
        assert (table["positives"].sum(), table["negatives"].sum()) == (positives, tested - positives)


def test_every_survey_layout_is_read(shared):
    surveys = read_surveys(shared / "surveys", TableOptions())
    laboratories = next(s for s in surveys if s.frame == "residual" and s.end == date(2022, 2, 26))
    assert (laboratories.region, laboratories.share, laboratories.antibody) == (
        "USA",
        pytest.approx(0.577),
        "infection",
    )
    hungary = next(s for s in surveys if s.region == "HUN")
    assert (hungary.share, hungary.risk_of_bias) == (0.0068, "low")
    older = next(
        s for s in read_surveys(shared / "mirror/serotracker", TableOptions()) if s.name == hungary.name
    )
    assert (older.share, older.end) == (pytest.approx(0.0068), hungary.end)
    assert "DNK" in read_rivals(shared / "rivals")["IHME"]


def test_a_blank_in_whos_file_is_zero_only_because_the_total_says_so(tmp_path):
    table = who_table().astype({"New_cases": float, "Cumulative_cases": float})
    expected = table["New_cases"][5]
    table.loc[[5, 9], "New_cases"] = table.loc[9, "Cumulative_cases"] = None
    table.to_csv(tmp_path / "who.csv", index=False)
    cases = who.read_who(tmp_path / "who.csv")["cases"]
    assert cases[5] == expected
    assert pd.isna(cases[9])


def test_an_ssi_file_without_its_footer_is_cut_off(made_up_mirror, tmp_path):
    (tmp_path / "cut.csv").write_text(
        (made_up_mirror / "ssi/Test_pos_over_time.csv").read_text().partition("I alt")[0]
    )
    with pytest.raises(InputError, match="cut off"):
        ssi.read_ssi_tests(tmp_path / "cut.csv")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,estimate,n\n2021-01-05,14,900", "column of percentages"),
        ("date,percent\n2021-01-05,14", "needs lo95 and hi95, or sample_size"),
        ("date,percent,lo95,hi95\n2021-01-05,14,0.1,0.2", "enclose the estimate"),
        ("date,percent,n,risk_of_bias\n2021-01-05,14,900,awful", "risk_of_bias"),
    ],
)
def test_a_faulty_survey_table_is_explained(tmp_path, text, cause):
    (tmp_path / "surveys.csv").write_text(text)
    with pytest.raises(InputError, match=rf"surveys\.csv: row 2.*{cause}"):
        read_surveys(tmp_path / "surveys.csv", TableOptions())
