"""The page that `undercount calibrate` publishes."""

import numpy as np
import pandas as pd

from undercount.inference.rho_prior import Calibration
from undercount.report.csv_text import to_csv
from undercount.report.document import Section, Table, standalone


def calibration_files(learned: Calibration, surveys: pd.DataFrame) -> tuple[str, dict[str, str]]:
    everyone, checks = learned.all_countries, learned.diagnostics
    lead = (
        "The prior on rho was learned from "
        f"{sum(map(len, learned.surveys.values()))} surveys in "
        f"{len(learned.surveys)} countries."
    )
    terms = [
        (
            term.replace("_", " "),
            f"{mean:.2f}",
            f"{sd:.2f}",
            f"{everyone.inclusion[term]:.0%}" if term in everyone.inclusion else "always",
        )
        for term, mean, sd in zip(
            learned.terms, everyone.mean, np.sqrt(np.diag(everyone.covariance)), strict=True
        )
    ]
    reasons = (
        surveys["dropped_because"]
        .dropna()
        .str.replace(r" \(.*|(?<=overlaps) .*", "", regex=True)
        .value_counts()
    )
    sections = [
        Section(
            "Effects on logit rho",
            [
                f"A country's level strays from these by {everyone.offset_sd:.2f}, "
                f"and drifts by {everyone.drift_sd:.2f}. "
                f"Over all {checks['fits']:.0f} fits, the largest R-hat is "
                f"{checks['r_hat']:.3f}, the smallest bulk ESS is "
                f"{checks['ess_bulk']:.0f}, and {checks['divergences']:.0f} transitions diverged."
            ],
            tables=[Table(("Term", "Mean", "SD", "Probability that it belongs"), terms)],
        ),
        Section(
            "Surveys",
            [", ".join(f"{code} ({len(names)})" for code, names in learned.surveys.items())],
            tables=[
                Table(
                    ("Dropped because", "Surveys"),
                    [(str(reason), str(count)) for reason, count in reasons.items()],
                    prose=True,
                )
            ],
            links=[("surveys.csv", "Every survey, with the reason if it was dropped (CSV)")],
        ),
    ]
    warnings = [f"{checks['unconverged']:.0f} of the fits are unconverged."] * bool(checks["unconverged"])
    return " ".join([lead, *warnings]), standalone("Calibration of rho", lead, sections, warnings) | {
        "surveys.csv": to_csv(surveys)
    }
