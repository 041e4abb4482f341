"""Invented data in the publishers' layouts, and other helpers that tests share."""

import gzip
import json
import subprocess
import sys

import numpy as np
import pandas as pd

from undercount.clean.region import clean_region
from undercount.inference.fit import Fit
from undercount.sources.records import Reports
from undercount.spec import Spec

# Real codes, so that names resolve; every number is invented.
COUNTRIES = {
    "DNK": "Denmark",
    "HUN": "Hungary",
    "SWE": "Sweden",
    "NAM": "Namibia",
    "CIV": "Cote d'Ivoire",
    "PER": "Peru",
}
DAYS = pd.date_range("2020-03-01", "2020-09-30")
SEROTRACKER_HEADER = (
    "estimate_name,country,estimate_grade,sampling_start_date,sampling_end_date,population_group,"
    "denominator_value,serum_pos_prevalence,overall_risk_of_bias,antibody_target"
)


def wave(days=DAYS, peak=400, seed=0):
    shape = np.exp(-0.5 * ((np.arange(len(days)) - 0.45 * len(days)) / (0.2 * len(days))) ** 2)
    random = np.random.default_rng(seed)
    cases = random.poisson(peak * shape)
    return pd.DataFrame({"date": days, "cases": cases, "tests": cases + random.poisson(20 * peak, len(days))})


def owid_table():
    tables = [
        wave(peak=200 + 100 * n, seed=n)
        .rename(columns={"cases": "new_cases", "tests": "new_tests"})
        .assign(
            iso_code=code,
            location=name,
            continent="Somewhere",
            population=6e6,
            median_age=42 - 3 * n,
            gdp_per_capita=5e4 / (1 + n),
        )
        .assign(total_tests=lambda t: t["new_tests"].cumsum(), new_deaths=lambda t: t["new_cases"] // 60)
        for n, (code, name) in enumerate(COUNTRIES.items())
    ]
    untested = tables[0].assign(iso_code="TCD", location="Chad", new_tests=np.nan, total_tests=np.nan)
    return pd.concat(
        [*tables, untested, tables[0].assign(iso_code="OWID_WRL", location="World")], ignore_index=True
    )


def who_table():
    owid = (
        owid_table()
        .assign(Country_code=lambda t: t["iso_code"].map({"DNK": "DK", "HUN": "HU", "NAM": "NA"}))
        .dropna(subset="Country_code")
    )
    owid.loc[owid["Country_code"] == "HU", "new_cases"] *= 2
    weekly = owid.groupby(["Country_code", pd.Grouper(key="date", freq="W")])[
        ["new_cases", "new_deaths"]
    ].sum()
    weekly.columns = ["New_cases", "New_deaths"]
    weekly[["Cumulative_cases", "Cumulative_deaths"]] = weekly.groupby("Country_code").cumsum()
    return weekly.reset_index().rename(columns={"date": "Date_reported"})


def ssi_text(table):
    def danish(count):
        return f"{count:>10,}".replace(",", ".")

    rows = [
        f"{day:%Y-%m-%d};{danish(cases)};{danish(tests)}; 1,5;{danish(3 * tests)}"
        for day, cases, tests in table.itertuples(index=False)
    ]
    return "\n".join(
        ["Date;NewPositive;NotPrevPos;PosPct;Tested", *rows, "I alt;1;2;3;4", "Antal personer;1;2;3;4", ""]
    )


def write_mirror(folder, owid=None):
    danish = wave(pd.date_range("2021-10-01", "2022-05-20"), peak=20_000)
    contents = {
        "owid/owid-covid-data.csv.gz": gzip.compress(
            (owid_table() if owid is None else owid).to_csv(index=False).encode(), mtime=0
        ),
        "who/WHO-COVID-19-global-data.csv": who_table().to_csv(index=False).encode(),
        "serotracker/serotracker_dataset.csv": (
            f"{SEROTRACKER_HEADER}\nInvented,Sweden,National,2020-08-01,2020-08-20,Blood "
            "donors,3000,0.04,['Low'],Spike\n"
        ).encode(),
        "ssi/Test_pos_over_time.csv": ssi_text(danish).encode(),
        "ssi/Test_pos_over_time_antigen.csv": ssi_text(danish).encode(),
        "ssi/Deaths_over_time.csv": "\ufeffDato;Antal_døde\n2021-12-01;7\nI alt;7\n".encode(),
        "ssi/omicron_share.csv": (
            b"date,other_variants,confirmed_omicron\n21-12-2021,10,30\n20-12-2021,30,10\n"
        ),
    }
    for name, content in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def cleaned(table, origin="table", surveys=(), corrections=(), population=6e6, **settings):
    reports = Reports("XYZ", "Nowhere", population, table.set_index("date").astype(float), origin)
    return clean_region(reports, surveys, Spec().changed(settings), corrections)


def fitted(job, path):
    path.write_bytes(job.run())
    return Fit(path)


def command(*arguments, **options):
    return subprocess.run(
        [sys.executable, "-m", "undercount", *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        timeout=600,
        **options,
    )


def status_of(workspace, name):
    return json.loads((workspace / "reports" / name / "latest" / "status.json").read_text())


def contents_of(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
