"""All that a report is made from."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from undercount.clean.store import Cleaned
from undercount.inference.fit import Fit
from undercount.parallel import Failure
from undercount.report.document import Section
from undercount.spec import Spec


@dataclass(frozen=True)
class Run:
    name: str
    spec: Spec
    sources: Mapping[str, dict[str, Any]]
    cleaned: Cleaned
    outcomes: Mapping[str, Fit | Failure]
    fixed_rho: Mapping[float, Mapping[str, Fit | Failure]]
    as_of: date | None = None
    extra_sections: tuple[Section, ...] = ()

    @cached_property
    def fits(self) -> dict[str, Fit]:
        return {code: outcome for code, outcome in self.outcomes.items() if isinstance(outcome, Fit)}

    @property
    def alone(self) -> bool:
        """With a single region, its page is the front page."""
        return len(self.outcomes) + len(self.cleaned.skipped) == 1

    @property
    def simulated(self) -> bool:
        return any(fit.record.simulated for fit in self.fits.values())

    @property
    def stale_warnings(self) -> tuple[str, ...]:
        return tuple(
            f"Stale source: {source['title']} could not be refreshed, so "
            + (
                f"the copy of {source['retrieved_at'][:10]} is used."
                if source["hash"]
                else "this run does without it."
            )
            for source in self.sources.values()
            if source["stale"]
        )
