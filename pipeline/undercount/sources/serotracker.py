"""SeroTracker's exports, in the older and the current column names."""

import re
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from undercount import countries
from undercount.sources.publisher_csv import header, read_columns

# Our name, the older export's, then the current export's and those of SeroTracker's Africa review.
_COLUMNS = {
    "name": ("Prevalence Estimate Name", "estimate_name", "study_name"),
    "country": ("Country", "country"),
    "grade": ("Grade of Estimate Scope", "estimate_grade"),
    "start": ("Sampling Start Date", "sampling_start_date"),
    "end": ("Sampling End Date", "sampling_end_date"),
    "frame": ("Sample Frame (groups of interest)", "population_group"),
    "sample_size": ("Denominator Value", "denominator_value"),
    "share": ("Serum positive prevalence", "serum_pos_prevalence"),
    "state": ("State/Province", "state"),
    "city": ("City", "city"),
    "ages": ("Sample Frame (age)", "age"),
    "lo95": ("Serum pos prevalence, 95pct CI Lower", "seroprev_95_ci_lower"),
    "hi95": ("Serum pos prevalence, 95pct CI Upper", "seroprev_95_ci_upper"),
    "assay": ("Test Manufacturer", "test_name", "immunoassays_name"),
    "test_type": ("Test Type", "test_type"),
    "bias": ("Overall Risk of Bias (JBI)", "overall_risk_of_bias", "jbi_a_outputs_v5"),
    "target": ("antibody_target",),
    "test_adjusted": ("test_adj",),
    "sampling": ("Sampling Method", "sampling_method"),
    "source": ("URL", "url", "source_name"),
}
_REQUIRED = ("name", "country", "grade", "start", "end", "frame", "sample_size", "share")
_FRAMES = {
    "Household and community samples": "households",
    "Multiple general populations": "households",
    "Blood donors": "donors",
    "Residual sera": "residual",
}
_RECODED_BIAS = {"2": "low", "1": "moderate"}
_AREAS_FOR_NATIONAL = 4


def _number(text: str) -> float | None:
    try:
        value = float(text.removesuffix("%").replace(",", "")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return None
    return value if abs(value) < float("inf") else None


def _date(text: str) -> date | None:
    for spelling, length in (("%Y-%m-%d", 10), ("%d %B %Y", None)):
        try:
            return datetime.strptime(text[:length], spelling).date()
        except ValueError:
            continue
    return None


def _scope(row: dict[str, str]) -> str:
    """Some "National" rows name the few places that were sampled."""
    if row["grade"] != "National":
        return row["grade"].lower() or "unstated"
    places = [row[key] for key in ("state", "city") if row[key].upper() not in ("", "NR", "NA", "N/A")]
    areas = max((len(re.split(r"[,;]| and ", place)) for place in places), default=_AREAS_FOR_NATIONAL)
    return "national" if areas >= _AREAS_FOR_NATIONAL or row["state"] == row["country"] else "a few places"


def _survey_fields(row: dict[str, str]) -> dict[str, Any]:
    bias = _RECODED_BIAS.get(row["bias"].removesuffix(".0"), row["bias"].strip("[]'\" ").lower())
    # The older export has no column for it, but its estimates' names say so.
    adjusted = row["test_adjusted"] == "True" or re.search(r"test(pop)?adj", row["name"], re.IGNORECASE)
    nucleocapsid_only = "Nucleocapsid" in row["target"] and "Spike" not in row["target"]
    return {
        "region": countries.iso3(row["country"]) or row["country"],
        "name": row["name"],
        "start": _date(row["start"]),
        "end": _date(row["end"]),
        **{key: _number(row[key]) for key in ("share", "lo95", "hi95", "sample_size")},
        "adjusted": "test" if adjusted else "no",
        "antibody": "infection" if nucleocapsid_only else "any",
        "assay": f"{row['assay']} {row['test_type']}".strip(),
        "frame": "volunteers"
        if row["sampling"] == "Self-referral"
        else _FRAMES.get(row["frame"], row["frame"]),
        "scope": _scope(row),
        "ages": "all" if row["ages"].startswith(("Multiple", "Adults")) else row["ages"] or "all",
        "risk_of_bias": bias if bias in ("low", "moderate") else "high",
        "source": f"SeroTracker: {row['source']}".removesuffix(": "),
    }


def read_serotracker(path: Path) -> pd.DataFrame:
    """One row an estimate, in the fields of `Survey`. Unreadable dates and numbers are None."""
    present = header(path)[0]
    theirs = {ours: next((n for n in names if n in present), names[0]) for ours, names in _COLUMNS.items()}
    raw = read_columns(path, [theirs[ours] for ours in _REQUIRED], list(theirs.values()))
    raw = raw.reindex(columns=list(theirs.values()), fill_value="")
    rows = (dict(zip(theirs, map(str.strip, cells), strict=True)) for cells in raw.itertuples(index=False))
    return pd.DataFrame([_survey_fields(row) for row in rows if row["name"]], dtype=object)
