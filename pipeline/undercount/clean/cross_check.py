"""Compare a region's cases with the other publisher's."""

import pandas as pd

from undercount.clean.counts import daily_counts
from undercount.clean.repair import Repair

_TOLERANCE = 0.2
_SMALLEST_DIFFERENCE = 200


def disagreements(
    cases: "pd.Series[float]", other_reports: "pd.Series[float]", ours: str, theirs: str
) -> list[Repair]:
    """The two totals over the days both cover, and each quarter in which they differ by over 20%."""
    both = pd.DataFrame({"ours": cases, "theirs": daily_counts(other_reports, "cases")[0]}).dropna()
    found = []
    # Quarters, because the publishers date the same cases days apart.
    for kind, days in [("cross-check", both), *(("disagreement", rows) for _, rows in both.resample("QS"))]:
        own, other = days["ours"].sum(), days["theirs"].sum()
        if len(days) and (
            kind == "cross-check"
            or abs(own - other) > max(_TOLERANCE * max(own, other), _SMALLEST_DIFFERENCE)
        ):
            detail = f"{ours} has {own:,.0f} cases and {theirs} has {other:,.0f}. {ours}'s are used."
            found.append(
                Repair(
                    series="cases",
                    kind=kind,
                    start=days.index[0].date(),
                    end=days.index[-1].date(),
                    detail=detail,
                )
            )
    return found
