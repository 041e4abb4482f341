"""Join the publishers' tables into one set of reports a region."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import pandas as pd

from undercount.sources.records import Reports

Tables = Mapping[str, pd.DataFrame]
_SERIES = ["cases", "tests", "total_tests", "positive_rate", "deaths", "vaccinated"]


def _by_date(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.drop_duplicates("date", keep="last").set_index("date").sort_index()


def danish_reports(tables: Tables, population: float | None) -> Reports:
    """Antigen positives are not added to the cases: most were confirmed by PCR, so they overlap."""
    pcr = _by_date(tables["ssi-pcr"])
    daily = pd.DataFrame({"cases": pcr["positives"], "tests": pcr["positives"] + pcr["negatives"]})
    for source, theirs, ours in (
        ("ssi-antigen", "negatives", "antigen_negatives"),
        ("ssi-deaths", "deaths", "deaths"),
        ("ssi-omicron", "omicron_share", "omicron_share"),
    ):
        if source in tables:
            daily[ours] = _by_date(tables[source])[theirs]
    return Reports(code="DNK", name="Denmark", population=population, daily=daily, origin="ssi")


def _with_who(reports: Reports, who: pd.DataFrame | None, prefer_who: bool, owid_is_stale: bool) -> Reports:
    daily, counts = reports.daily, ["cases", "deaths"]
    if who is None:
        return replace(reports, daily=daily.assign(cases=float("nan"))) if prefer_who else reports
    daily = daily.reindex(daily.index.union(who.index))
    if prefer_who or not daily["cases"].count():
        notes = () if prefer_who else ("OWID has no cases for this country, so WHO's are used.",)
        daily = daily.assign(other_cases=daily["cases"], cases=who["cases"], deaths=who["deaths"])
        return replace(reports, daily=daily, origin="who", notes=reports.notes + notes)
    daily["other_cases"] = who["cases"]
    last = daily["cases"].dropna().index[-1]
    # From WHO's second report on, since its first may cover days that OWID has.
    newer = who.index[who.index > last][1:]
    if owid_is_stale and len(newer) and daily.loc[newer, ["tests", "total_tests"]].notna().any(axis=None):
        daily.loc[newer, counts] = who.loc[newer, counts]
        reports = replace(
            reports, notes=(*reports.notes, f"OWID is stale, so cases after {last:%Y-%m-%d} are WHO's.")
        )
    return replace(reports, daily=daily)


def country_reports(
    tables: Tables, prefer_who: bool, owid_is_stale: bool, only: Collection[str] = ()
) -> Iterator[Reports]:
    """OWID gives tests and facts about each country; with no main file, its testing file does."""
    main = tables["owid"] if "owid" in tables else tables["owid-testing"]
    main = main.reindex(columns=main.columns.union([*_SERIES, "median_age", "gdp_per_head", "continent"]))
    facts = main.groupby("code")[["name", "continent", "population", "median_age", "gdp_per_head"]].last()
    neighbours = facts.groupby("continent", dropna=False)[["median_age", "gdp_per_head"]].transform("median")
    who = dict(iter(tables["who"].groupby("code"))) if "who" in tables else {}
    for code, rows in (main[main["code"].isin(only)] if only else main).groupby("code"):
        daily = _by_date(rows)[_SERIES]
        own = facts.loc[str(code)].dropna().to_dict()
        borrowed = {k: v for k, v in neighbours.reindex([code]).iloc[0].dropna().items() if k not in own}
        known = own | borrowed
        reports = Reports(
            code=str(code),
            name=str(known["name"]),
            population=known.get("population"),
            daily=daily,
            origin="owid",
            median_age=known.get("median_age"),
            gdp_per_head=known.get("gdp_per_head"),
            guessed=tuple(map(str, borrowed)),
            notes=tuple(
                f"OWID has no {str(k).replace('_', ' ')}; the continent's median stands in." for k in borrowed
            ),
        )
        yield _with_who(reports, _by_date(who[code]) if code in who else None, prefer_who, owid_is_stale)
