"""How much capacity controls an outbreak, and how to split it between clinical and non-clinical tests."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from undercount.arrays import Floats
from undercount.epidemic.allocation import Allocation
from undercount.report import numbers
from undercount.report.document import Section, Table
from undercount.report.figures import charts, style
from undercount.report.plans import Answer
from undercount.toml_files import Settings

_SHARES = np.array([0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99])
_WORTHWHILE = 0.001  # of the population spared, for a split to count as paying


class Question(Settings):
    capacities: tuple[Annotated[float, Field(gt=0, le=1)], ...] = Field(
        default=(0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1), min_length=2
    )


def best_splits(system: Allocation, capacities: Floats) -> pd.DataFrame:
    capacity, share = (grid.ravel() for grid in np.meshgrid(capacities, _SHARES, indexing="ij"))
    infected = system.outbreaks(share, capacity)["infections"].sum(axis=0).reshape(len(capacities), -1)
    pays = infected[:, 0] - infected.min(axis=1) > _WORTHWHILE
    best = np.where(pays, infected.argmin(axis=1), 0)
    return pd.DataFrame(
        {
            "capacity": capacities,
            "best_non_clinical_share": _SHARES[best],
            "infected_at_best": infected[np.arange(len(best)), best],
            "infected_clinical_only": infected[:, 0],
            "r0_at_best": [
                system.controlled_r0(c, s) for c, s in zip(capacities, _SHARES[best], strict=True)
            ],
        }
    )


def splits_with_threshold(system: Allocation, capacities: Floats) -> tuple[pd.DataFrame, float | None]:
    """The threshold is the least capacity at which a split pays, refined where it first does."""
    table = best_splits(system, capacities)
    paying = np.flatnonzero(table["best_non_clinical_share"] > 0)
    if not paying.size:
        return table, None
    upper = capacities[paying[0]]
    finer = np.geomspace(capacities[paying[0] - 1] if paying[0] else upper / 10, upper, 9)[1:-1]
    both = pd.concat([table, best_splits(system, finer)])
    return table, float(both["capacity"][both["best_non_clinical_share"] > 0].min())


def _control_sentence(system: Allocation) -> str:
    least, critical = (
        float(system.least_capacity(system.accessibility, system.concentration)),
        system.critical_accessibility(),
    )
    if critical == 0:
        return "Clinical tests alone bring R0 below 1, as long as they have no queue."
    if not np.isfinite(critical):
        return "No capacity brings R0 to 1, even if everyone is open to testing."
    if not np.isfinite(least):
        return (
            f"No capacity brings R0 to 1 unless {critical:.0%} of people are open to "
            f"testing; here {system.accessibility:.0%} are."
        )
    return (
        f"It takes {numbers.significant(1000 * least)} tests a day per 1,000 people to bring it to 1, which "
        f"is possible only if over {critical:.0%} are open to testing."
    )


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{share:.1%}"


def _notes(system: Allocation) -> list[str]:
    notes = [
        "R0 follows the supplement of Demers et al. The stage lengths and the equations of the outbreak are "
        "this project's choices, not theirs. Clinical tests go to people with symptoms.",
        "R0 is that of the first cases, when clinical tests have no queue. A growing outbreak swamps them, "
        "so it can infect far more people than its R0 suggests.",
    ]
    if system.recovery_shape > 1:
        notes.append(
            f"The scenario's r0 of {system.r0:g} holds for exponential recovery. With the gamma-distributed "
            f"recovery used here it is {system.r0_at(0, 0):.1f}."
        )
    return notes


def answer(system: Allocation, question: Question, seed: int) -> Answer:
    splits, threshold = splits_with_threshold(system, np.unique(question.capacities))
    paying = (
        (
            "Non-clinical tests start to pay at about "
            f"{numbers.significant(1000 * threshold)} tests a day per 1,000."
        )
        if threshold
        else "Non-clinical tests pay at none of the capacities tried."
    )
    lead = f"Uncontrolled, R0 is {system.r0_at(0, 0):.1f}. {_control_sentence(system)} {paying}"

    concentration = np.linspace(0, 0.99, 34)
    least = {
        kappa: system.least_capacity(kappa, concentration)
        for kappa in sorted({0.6, system.accessibility, 1.0})
    }
    control = pd.concat(
        pd.DataFrame({"accessibility": k, "concentration": concentration, "least_capacity": c})
        for k, c in least.items()
    )
    control["critical_accessibility"] = system.critical_accessibility()
    shown = splits.iloc[:: max(len(splits) // 4, 1)]
    curves = system.outbreaks(np.r_[0, shown["best_non_clinical_share"]], np.r_[0, shown["capacity"]])[
        "infections"
    ]
    names = ["No tests", *(f"{1000 * capacity:g} per 1,000" for capacity in shown["capacity"])]
    per_1000, across = 1000 * splits["capacity"], "Tests a day per 1,000 people"
    figures = {
        "infections": (
            charts.lines(
                f"Share infected in {system.days} days",
                across,
                per_1000,
                {"Best split": splits["infected_at_best"], "Clinical only": splits["infected_clinical_only"]},
                True,
                True,
            ),
            "The share infected falls with capacity.",
        ),
        "best-split": (
            charts.lines(
                "Best share of tests for people without symptoms",
                across,
                per_1000,
                {"Non-clinical": splits["best_non_clinical_share"]},
                True,
                True,
            ),
            "The best non-clinical share at each capacity.",
        ),
        "outbreaks": (
            charts.lines(
                "Infections a day per 1,000, at the best split",
                "Day",
                np.arange(system.days),
                dict(zip(names, 1000 * curves.T, strict=True)),
            ),
            "Outbreak curves at several capacities.",
        ),
        "least-capacity": (
            charts.lines(
                "Tests a day per 1,000 that bring R0 to 1",
                "Concentration: share of the uninfected avoided",
                concentration,
                {f"{k:.0%} open": 1000 * c for k, c in least.items()},
            ),
            "The least capacity against how well tests are targeted.",
        ),
    }
    rows = [
        (
            f"{1000 * r['capacity']:g}",
            f"{r['best_non_clinical_share']:.0%}",
            _percent(r["infected_at_best"]),
            _percent(r["infected_clinical_only"]),
            f"{r['r0_at_best']:.2f}",
        )
        for r in splits.to_dict("records")
    ]
    columns = (across, "Best non-clinical share", "Infected at best", "Infected, clinical only", "R0 at best")
    section = Section(
        text=_notes(system),
        pictures=[style.picture(name, *drawn) for name, drawn in figures.items()],
        tables=[Table(columns, rows)],
    )
    return Answer(
        lead, [section], {"plan.csv": splits.assign(split_pays_from=threshold), "control.csv": control}
    )
