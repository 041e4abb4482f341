"""A region's surveys as weights on the knots."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from undercount.arrays import Floats, Numeric
from undercount.clean import serology
from undercount.epidemic.knots import between_knots, daily_infections
from undercount.inference.timeline import Timeline
from undercount.sources.records import Survey


@dataclass(frozen=True)
class SurveyDesign:
    weights: Floats  # survey by knot: days of infections that show in the survey
    observed_logit: Floats
    error: Floats


def survey_design(timeline: Timeline, surveys: Sequence[Survey], typical_curve: Floats) -> SurveyDesign:
    origin = timeline.region.daily.index[0].date()
    seen = np.array([serology.seen_share(s, timeline.days, origin) for s in surveys]).reshape(
        -1, len(timeline.days)
    )
    # Infections are log-linear between knots, so a little below the straight line the weights assume.
    sag = daily_infections(typical_curve) / between_knots(typical_curve)
    return SurveyDesign(
        weights=(seen * sag) @ between_knots(np.eye(len(timeline.knots))),
        observed_logit=logit(np.array([survey.share for survey in surveys])),
        error=np.array([serology.own_error(survey, surveys) for survey in surveys]),
    )


def ever_infected(before_omicron: Numeric, with_omicron: Numeric) -> Numeric:
    """The share infected in either era, taking the eras as independent."""
    return before_omicron + with_omicron - before_omicron * with_omicron


def surveyed_share(weights: Numeric, infections: Numeric, omicron: Numeric) -> Numeric:
    """What each survey would find, for knots on the last axis of `infections`."""
    return ever_infected((infections * (1 - omicron)) @ weights.T, (infections * omicron) @ weights.T)
