"""The page that `undercount sensitivity` publishes."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from undercount import files
from undercount.inference.fit import Fit
from undercount.report import numbers
from undercount.report.caveats import SIMULATED
from undercount.report.csv_text import to_csv
from undercount.report.document import Section, Table, standalone
from undercount.report.figures import style
from undercount.report.figures.comparison import interval_rows
from undercount.report.summary import BOUNDS, bounds
from undercount.report.tables import labelled


def _table(fits: Sequence[tuple[str, Fit]]) -> pd.DataFrame:
    rows = []
    for label, fit in fits:
        record = fit.record
        row: dict[str, object] = {
            "region": record.facts.code,
            "name": record.facts.name,
            "assumption": label,
            "evidence": record.evidence,
            "status": record.status,
        }
        for column, name, scale in (
            ("infections_per_100", "cumulative", 100 / record.facts.population),
            ("rho", "rho", 1),
        ):
            estimate = record.estimates[name]
            row |= {
                column + b: float(f"{scale * v:.5g}")
                for b, v in zip(BOUNDS, (estimate.median, estimate.lo95, estimate.hi95), strict=True)
            }
        rows.append(row)
    table = pd.DataFrame(rows)
    table["change"] = (
        table["infections_per_100"] / table.groupby("region")["infections_per_100"].transform("first") - 1
    ).round(4)
    return labelled(table, any(fit.record.simulated for _, fit in fits))


@style.styled
def _intervals(rows: pd.DataFrame) -> Figure:
    labels = [
        label + "*" * (status != "ok")
        for label, status in zip(rows["assumption"], rows["status"], strict=True)
    ]
    note = (
        "SIMULATED. " * ("simulated" in rows)
        + "95% intervals. Hollow: no survey."
        + " * Unconverged." * bool((rows["status"] != "ok").any())
    )
    figure, axes = interval_rows(labels, 0.22, "Infections per 100 people", note, left=2.3)
    for at, row in enumerate(rows.to_dict("records")):
        anchored = row["evidence"] == "own surveys"
        colour = style.TRUE if anchored else style.GREY
        axes.hlines(
            at,
            row["infections_per_100_lo95"],
            row["infections_per_100_hi95"],
            color=colour,
            alpha=0.55,
            linewidth=2,
        )
        axes.plot(
            row["infections_per_100"], at, "o", color=colour, markerfacecolor=colour if anchored else "white"
        )
    axes.axvline(rows["infections_per_100"].iloc[0], color=style.INK, linewidth=0.8)
    axes.margins(x=0.05)
    return figure


def sensitivity_files(
    title: str, fits: Sequence[tuple[str, Fit]], failed: Sequence[str]
) -> tuple[str, pd.DataFrame, dict[str, str]]:
    table = _table(fits)
    sections, sentences = [], []
    for code, rows in table.groupby("region", sort=False):
        name, medians, furthest = (
            rows["name"].iloc[0],
            rows["infections_per_100"],
            rows.iloc[rows["change"].abs().argmax()],
        )
        sentences.append(
            f"{name}'s headline of {numbers.significant(medians.iloc[0])} infections per 100 "
            f"people moves between {numbers.significant(medians.min())} "
            f"and {numbers.significant(medians.max())} over {len(rows)} sets of "
            f"assumptions; it moves most with {furthest['assumption']}."
        )
        cells = [
            (
                row["assumption"] + " (unconverged)" * (row["status"] != "ok"),
                numbers.interval(*bounds(row, "infections_per_100")),
                f"{row['change']:+.0%}",
                numbers.interval(*bounds(row, "rho")),
            )
            for row in rows.to_dict("records")
        ]
        shown = style.picture(
            f"sensitivity-{files.slug(str(code))}",
            _intervals(rows),
            f"Infections in {name} under each assumption.",
        )
        sections.append(
            Section(
                name,
                pictures=[shown],
                tables=[Table(("Assumption", "Infections per 100 (95% interval)", "Change", "rho"), cells)],
            )
        )
    sections.append(Section("Downloads", links=[("sensitivity.csv", "Every fit (CSV)")]))
    lead, warnings = (
        " ".join(sentences[:4]),
        [SIMULATED] * ("simulated" in table) + [f"These fits failed: {', '.join(failed)}."] * bool(failed),
    )
    return (
        lead,
        table,
        standalone(f"Sensitivity: {title}", lead, sections, warnings) | {"sensitivity.csv": to_csv(table)},
    )
