"""A region's headline numbers. Pages and summary.csv both take them from here."""

from collections.abc import Mapping
from typing import Any

from undercount.clean.region import Region
from undercount.inference.fit import Fit
from undercount.report import numbers
from undercount.report.caveats import data_quality

BOUNDS = ("", "_lo95", "_hi95")


def _short(value: float) -> float:
    return float(f"{value:.5g}")


def summary_row(fit: Fit, region: Region) -> dict[str, Any]:
    record, facts, last = fit.record, fit.record.facts, fit.daily.iloc[-1]
    reported = float(fit.daily["reported"].sum())
    # Days with no report would lower the share detected, so they are interpolated.
    detected = float(fit.daily["reported"].interpolate(limit_area="inside").sum())
    eras = fit.group("summary").attrs
    return {
        "region": facts.code,
        "name": facts.name,
        "start": str(facts.start),
        "end": str(facts.end),
        "population": facts.population,
        "reported": round(reported),
        "reported_per_100": _short(100 * reported / facts.population),
        **{f"infections{b}": _short(last[f"cumulative{b}"]) for b in BOUNDS},
        **{f"infections_per_100{b}": _short(100 * last[f"cumulative{b}"] / facts.population) for b in BOUNDS},
        **{
            f"share_detected{b}": _short(min(detected / last[f"cumulative{opposite}"], 1))
            for b, opposite in zip(BOUNDS, ("", "_hi95", "_lo95"), strict=True)
        },
        **{f"ever_infected{b}": _short(last[f"ever_infected{b}"]) for b in BOUNDS},
        **{
            f"{era}{b}": _short(eras[era][at])
            for era in ("before_omicron", "with_omicron")
            for b, at in zip(BOUNDS, (2, 0, 4), strict=True)
        },
        "test_rate": _short(fit.daily["test_rate"].mean()),
        "evidence": record.evidence,
        "data_quality": data_quality(region),
        "status": record.status,
        **({"simulated": 1} if record.simulated else {}),
    }


def bounds(row: Mapping[Any, Any], name: str) -> tuple[float, float, float]:
    return row[name], row[f"{name}_lo95"], row[f"{name}_hi95"]


def headline(fit: Fit, row: dict[str, Any]) -> str:
    facts = fit.record.facts
    infections, between = numbers.people(*bounds(row, "infections"))
    return (
        f"{'Simulated: ' if fit.record.simulated else ''}{facts.name} had "
        f"an estimated {infections} infections "
        f"(95% interval {between}) from {numbers.day(facts.start)} to {numbers.day(facts.end)}, "
        f"of which {numbers.interval(*bounds(row, 'share_detected'), 100, '%')} were detected."
        f"{' The fit is unconverged.' if fit.record.problem else ''}"
    )
