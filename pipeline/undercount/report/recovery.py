"""The page that `undercount validate --simulated` publishes."""

import pandas as pd

from undercount.report.caveats import SIMULATED
from undercount.report.csv_text import to_csv
from undercount.report.document import Section, score_table, standalone

OWN_PRIORS = "own priors"
_COLUMNS = {
    "truth": ("Truth", "{}"),
    "testing": ("Testing", "{}"),
    "fits": ("Fits", "{:.0f}"),
    "cumulative_ratio": ("Total over truth", "{:.2f}"),
    "cumulative_error": ("Median error", "{:.0%}"),
    "cumulative_covered": ("Total covered", "{:.0%}"),
    "daily_ratio": ("Daily over truth", "{:.2f}"),
    "daily_covered": ("Days covered", "{:.0%}"),
    "reported_ratio": ("Raw counts over truth", "{:.2f}"),
    "formula_ratio": ("Formula over truth", "{:.2f}"),
    "warned": ("Warned", "{:.0%}"),
}


def _scores(fits: pd.DataFrame) -> pd.DataFrame:
    medians = dict.fromkeys(
        ("cumulative_ratio", "cumulative_error", "daily_ratio", "reported_ratio", "formula_ratio"), "median"
    )
    means = dict.fromkeys(
        ("cumulative_covered", "daily_covered", "rho_covered", "warned", "converged"), "mean"
    )
    groups = fits.groupby(["survey", "truth", "testing"], sort=False)
    return (
        groups.agg({"number": "size", **medians, **means})
        .rename(columns={"number": "fits"})
        .round(3)
        .reset_index()
    )


def recovery_files(fits: pd.DataFrame) -> tuple[str, pd.DataFrame, dict[str, str]]:
    fits = fits.assign(cumulative_error=(fits["cumulative_ratio"] - 1).abs())
    scores, own = _scores(fits), fits[fits["truth"] == OWN_PRIORS]
    others = fits[~fits["truth"].isin([OWN_PRIORS, "testing-paradox"]) & (fits["survey"] == 1)]
    sentences = []
    if len(own):
        sentences.append(
            f"Over {len(own)} data sets drawn from our own priors, 95% intervals cover rho in "
            f"{own['rho_covered'].mean():.0%} and total infections in "
            f"{own['cumulative_covered'].mean():.0%}."
        )
    if len(others):
        errors = others.groupby("truth", sort=False)["cumulative_error"].median()
        sentences.append(
            "With one survey, the median error in total infections is "
            f"{', '.join(f'{e:.0%} under {name}' for name, e in errors.items())}."
        )
    method = (
        "Ratios are medians over fits, and coverage is of 95% intervals. Days "
        "count when they have at least 1% of the peak's "
        "infections. The formula is the paper's, with rho 0.5 and gamma 1/3. "
        "Warned is the share of reports that would carry "
        "a warning that tests were saturated or may not have been random. "
        f"Of the {len(fits)} fits, {fits['converged'].sum():.0f} converged."
    )
    sections = [Section(text=[method])]
    for survey, title in ((1, "With one noisy survey"), (0, "With no survey")):
        sections.append(Section(title, tables=[score_table(scores[scores["survey"] == survey], _COLUMNS)]))
    sections.append(
        Section("Downloads", links=[("scores.csv", "Scores (CSV)"), ("fits.csv", "Every fit (CSV)")])
    )
    page = standalone("Validation on simulated epidemics", " ".join(sentences), sections, [SIMULATED])
    return (
        " ".join(sentences),
        scores,
        page | {"scores.csv": to_csv(scores), "fits.csv": to_csv(fits.round(4))},
    )
