"""The front page of a run with several regions."""

import json
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from undercount import files
from undercount.errors import InputError
from undercount.inference.fit import Fit
from undercount.inference.joint import Totals, joint_draws
from undercount.report import document, numbers
from undercount.report.comparison import PAIR_COLUMNS, Comparison, common_period
from undercount.report.csv_text import to_csv
from undercount.report.document import Picture, Section, Table
from undercount.report.run import Run
from undercount.report.summary import bounds
from undercount.report.tables import labelled

_MOST_COMPARED = 4
_RANKED_SHARE = 0.9
_QUALITY_ORDER = {"good": 0, "fair": 1, "poor": 2}


def _ranks(folders: Mapping[str, Path], facts: Mapping[str, Any]) -> pd.DataFrame:
    """Over the longest period, to a month's end, that nine in ten regions cover. Rank 1 is the most."""
    start = pd.Series([f["row"]["start"] for f in facts.values()]).mode()[0]
    covered = pd.Series(
        [day for f in facts.values() if f["row"]["start"] == start for day in f["reported"]]
    ).value_counts()
    if covered.empty or covered.max() < 2:
        return pd.DataFrame()
    end = str(max(covered.index[covered >= _RANKED_SHARE * covered.max()]))
    totals = {}
    for code, own in facts.items():
        if own["row"]["start"] == start and end in own["reported"]:
            with np.load(folders[code] / "draws.npz") as stored:
                shared = {label: stored[label] for label in stored.files if label != "per_head"}
                totals[code] = Totals(
                    stored["per_head"][list(own["reported"]).index(end)].astype(float), shared
                )
    ranks = (-np.array(list(joint_draws(totals).values()))).argsort(axis=0).argsort(axis=0) + 1
    table = pd.DataFrame([facts[code]["row"] for code in totals])[
        ["region", "name", "evidence", "status"]
    ].assign(start=start, end=end)
    table["reported_rank"] = (
        pd.Series([facts[code]["reported"][end] for code in totals])
        .rank(ascending=False, method="min")
        .astype(int)
    )
    table[["rank", "rank_lo95", "rank_hi95"]] = np.quantile(
        ranks, [0.5, 0.025, 0.975], axis=1, method="nearest"
    ).T
    return table.sort_values(["rank", "region"], ignore_index=True)


def _cell(text: str, order: float | None = None, between: str = "") -> dict[str, Any]:
    return {"text": text, "order": order, "range": between}


def _estimate(row: dict[str, Any], name: str, scale: float = 1, unit: str = "") -> dict[str, Any]:
    median, low, high = numbers.supported(*(scale * value for value in bounds(row, name)))
    return _cell(median + unit, row[name], f"{low} to {high}")


def _table_row(row: dict[str, Any], ranks: pd.DataFrame) -> dict[str, Any]:
    anchored = row["evidence"] == "own surveys"
    rank = [
        _cell(str(r["rank"]), r["rank"], f"{r['rank_lo95']} to {r['rank_hi95']}")
        for r in ranks.to_dict("records")
        if r["region"] == row["region"]
    ]
    cells = [
        _estimate(row, "infections_per_100"),
        _cell(f"{'●' if anchored else '○'} {row['evidence'].capitalize()}"),
        _cell(numbers.significant(row["reported_per_100"]), row["reported_per_100"]),
        _estimate(row, "share_detected", 100, "%"),
        _cell(numbers.significant(1000 * row["test_rate"]), row["test_rate"]),
        *((rank or [_cell("not ranked")]) if len(ranks) else []),
        _cell(row["data_quality"].capitalize(), _QUALITY_ORDER[row["data_quality"]]),
        _cell(row["end"]),
    ]
    link = f"regions/{files.slug(row['region'])}/index.html"
    return {
        "code": row["region"],
        "name": row["name"],
        "link": link,
        "anchored": anchored,
        "unconverged": row["status"] != "ok",
        "cells": cells,
    }


def _ranking_section(ranks: pd.DataFrame) -> Section:
    from undercount.report.figures import comparison, style

    moves = ranks["reported_rank"] - ranks["rank"]
    riser, faller = ranks.iloc[moves.argmax()], ranks.iloc[moves.argmin()]
    text = (
        f"Rank 1 has the most infections a head from {numbers.day(date.fromisoformat(ranks['start'][0]))} to "
        f"{numbers.day(date.fromisoformat(ranks['end'][0]))}; regions whose data end earlier are not ranked. "
        f"{riser['name']} moves up most, from {riser['reported_rank']} to "
        f"about {riser['rank']}, and {faller['name']} "
        f"down most, from {faller['reported_rank']} to about "
        f"{faller['rank']}. The typical 95% interval spans "
        f"{(ranks['rank_hi95'] - ranks['rank_lo95']).median():.0f} places, so "
        "the order of near neighbours means little."
    )
    alt = "Each region's rank by reported cases, and by estimated infections with its 95% interval."
    halves = (
        [ranks]
        if len(ranks) <= 40
        else [ranks.iloc[: (len(ranks) + 1) // 2], ranks.iloc[(len(ranks) + 1) // 2 :]]
    )
    pictures = [
        style.picture(f"ranking-{n}", comparison.ranking(half, len(ranks)), alt)
        for n, half in enumerate(halves, 1)
    ]
    return Section(
        "How correction changes the ranking", [text], pictures, links=[("ranks.csv", "Ranks (CSV)")]
    )


def _under_each_prior(run: Run, own: Comparison) -> tuple[Section, pd.DataFrame]:
    variants = {
        "Learned prior, with surveys"
        if run.spec.prior.rho.kind == "learned" and run.spec.surveys.use
        else "The spec's prior": own
    }
    for rho, outcomes in run.fixed_rho.items():
        fits = {code: fit for code, fit in outcomes.items() if isinstance(fit, Fit) and code in own.fits}
        if len(fits) == len(own.fits):
            variants[f"rho fixed at {rho:g}, no surveys"] = Comparison(fits, own.start, own.end)
    totals = [
        [
            label,
            *(numbers.interval(*bounds(row, "infections_per_100")) for row in c.totals.to_dict("records")),
        ]
        for label, c in variants.items()
    ]
    pairs = [[label, *row] for label, c in variants.items() for row in c.pair_rows()]
    text = (
        "Pedersen et al. give every country the same rho. A fixed rho leaves out the largest uncertainty, so "
        "its intervals are too narrow to quote; they show what that assumption implies."
    )
    tables = [
        Table(("Infections per 100", *map(own.label, own.fits)), totals),
        Table(("Assumption", *PAIR_COLUMNS), pairs),
    ]
    table = pd.concat([c.pairs.assign(assumption=label) for label, c in variants.items()])
    return Section("Under other values of rho", [text], tables=tables) if run.fixed_rho else Section(), table


def _main_pictures(folders: Mapping[str, Path], facts: Mapping[str, Any]) -> Section:
    pictures = [
        Picture(
            f"regions/{files.slug(code)}/{name}",
            (folder / "page" / f"{name}.svg").read_text("utf-8"),
            f"{words} in {facts[code]['row']['name']}.",
            facts[code]["lead"] if name == "incidence" else "",
        )
        for code, folder in folders.items()
        for name, words in (
            ("incidence", "Daily infections and reported cases"),
            ("cumulative", "The share infected"),
        )
    ]
    return Section("Each region", pictures=pictures)


def _lead(rows: list[dict[str, Any]]) -> str:
    table = pd.DataFrame(rows)
    anchored = int((table["evidence"] == "own surveys").sum())
    low, high = table["share_detected"].quantile([0.1, 0.9])
    return (
        f"The typical one of these {len(table)} regions detected an estimated "
        f"{table['share_detected'].median():.0%} of its "
        "infections, and eight in ten detected between "
        f"{numbers.significant(100 * low)}% and {numbers.significant(100 * high)}%. "
        f"Estimates for {anchored} are anchored by their own serosurveys; the "
        f"other {len(table) - anchored} are far less certain."
    )


def _comparison(run: Run) -> Comparison | None:
    try:
        return (
            Comparison(run.fits, *common_period(run.fits)) if 2 <= len(run.fits) <= _MOST_COMPARED else None
        )
    except InputError:  # the regions share no day
        return None


def overview_files(run: Run, folders: Mapping[str, Path]) -> dict[str, str | bytes]:
    facts = {code: json.loads((folder / "facts.json").read_bytes()) for code, folder in folders.items()}
    rows = sorted((own["row"] for own in facts.values()), key=lambda row: row["name"].casefold())
    few, compared = len(rows) <= _MOST_COMPARED, _comparison(run)
    ranks = pd.DataFrame() if few else _ranks(folders, facts)
    lead = " ".join(own["lead"] for own in facts.values()) if few else _lead(rows)
    sections, tables = [], {}
    if compared:
        variants, tables["pairs.csv"] = _under_each_prior(run, compared)
        lead, sections = compared.sentence(), [compared.section("Side by side"), variants]
    if len(ranks):
        sections, tables["ranks.csv"] = [_ranking_section(ranks)], labelled(ranks, run.simulated)
    ranked_to = numbers.day(date.fromisoformat(ranks["end"][0])) if len(ranks) else ""
    body = document.fragment(
        "regions.html", rows=[_table_row(row, ranks) for row in rows], ranked_to=ranked_to
    )
    body += document.sections_html([_main_pictures(folders, facts), *sections] if few else sections)
    unconverged = [row["name"] for row in rows if row["status"] != "ok"]
    warnings = [f"Unconverged, so not to be quoted: {', '.join(unconverged)}."] * bool(unconverged)
    published = document.picture_files(sections) | {name: to_csv(table) for name, table in tables.items()}
    return {
        **{f"page/{name}": content for name, content in published.items()},
        "facts.json": json.dumps({"lead": lead, "warnings": warnings, "body": str(body)}),
    }
