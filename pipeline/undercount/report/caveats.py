"""What a reader must know before quoting a region's numbers."""

import pandas as pd

from undercount.clean.region import Region
from undercount.clean.test_rate import weekly_mean
from undercount.inference.fit import Fit, FitRecord

SIMULATED = "Simulated data. These numbers describe no real place."
_EVIDENCE_NOTES = {
    "own surveys": "Anchored by own surveys",
    "borrowed": "Level borrowed from other countries",
    "prior only": "Level rests on the prior",
}
_EVIDENCE_WARNINGS = {
    "borrowed": "No serosurvey of this region is used. The level is borrowed from other countries' surveys.",
    "prior only": (
        "No serosurvey is used. Cases and tests cannot set the level, so it rests on the prior for rho."
    ),
}
_STRAINED_POSITIVITY = 0.25
_STRAINED_SHARE_OF_CASES = 0.3


def figure_note(record: FitRecord) -> str:
    flags = ["SIMULATED" * record.simulated, "UNCONVERGED" * bool(record.problem)]
    return ". ".join(filter(None, [*flags, record.facts.name[:36], _EVIDENCE_NOTES[record.evidence]]))


def _share_of_cases(daily: pd.DataFrame, days: "pd.Series[bool]") -> float:
    return float(daily["cases"][days].sum() / daily["cases"].sum())


def data_quality(region: Region) -> str:
    """Judged by the share of cases that fall on days with an imputed test rate, and of days with no cases."""
    daily = region.daily
    missing = daily["cases"].loc[daily["cases"].first_valid_index() :].isna().mean()
    doubtful = max(_share_of_cases(daily, daily["test_rate_imputed"]), missing)
    stepped = any(repair.kind == "step in definition" for repair in region.facts.repairs)
    return "poor" if doubtful > 0.25 else "fair" if doubtful > 0.05 or stepped else "good"


def _testing_was_strained(daily: pd.DataFrame) -> bool:
    """Where tests run short they go to the sickest, and rho falls in a way that the model cannot see."""
    cases = weekly_mean(daily["cases"])
    strained = cases / (cases + daily["negative_tests"]) > _STRAINED_POSITIVITY
    return _share_of_cases(daily, strained) > _STRAINED_SHARE_OF_CASES


def _bound_rests_on_random_tests(results: pd.DataFrame) -> bool:
    """At the top of the interval, are most cases ones that only a random test would have found?"""
    without_tests, with_tests = (
        results["infections"] @ results[f"{q}_lo95"] for q in ("rho", "ascertainment")
    )
    return bool(without_tests < with_tests / 2)


def testing_warnings(fit: Fit, region: Region) -> list[str]:
    """The two ways of testing under which the intervals miss in simulations."""
    found = (
        (
            _testing_was_strained(region.daily),
            "Many cases came in weeks when over a quarter of tests were positive, so test capacity may have "
            "been saturated. The true peaks may then be higher than even the intervals show.",
        ),
        (
            _bound_rests_on_random_tests(fit.daily),
            "The upper bound assumes that tests reached people at random. If they went mostly to people "
            "unlikely to be infected, as in repeated screening, infections may be higher than it shows.",
        ),
    )
    return [message for applies, message in found if applies]


def warnings_for(fit: Fit, region: Region) -> list[str]:
    record = fit.record
    imputed = fit.daily["test_rate_imputed"].astype(bool)
    carried = len(imputed) - int(imputed[::-1].cumprod().eq(0).sum())
    found = (
        (record.simulated, SIMULATED),
        (record.problem, f"Unconverged: {record.problem}, even after a retry. Do not quote these numbers."),
        (record.evidence in _EVIDENCE_WARNINGS, _EVIDENCE_WARNINGS.get(record.evidence, "")),
        (
            data_quality(region) == "poor",
            "Data quality is poor: much of the series is missing or imputed. See the repairs.",
        ),
        (carried > 7, f"The last {carried} days have no usable test data, so their test rate is imputed."),
    )
    return [message for applies, message in found if applies] + testing_warnings(fit, region)
