"""What a survey would measure, given the days on which people were infected, and with what error."""

import math
import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from undercount.arrays import Floats
from undercount.clean.surveys import infection_dates, reference_date
from undercount.sources.records import Survey

# Errors on the logit scale for who was sampled. A survey at low risk of bias totals 0.15.
SHARED_ERROR = 0.11  # common to all of a region's surveys, so that ten of them are not ten facts
LOW_BIAS_ERROR = 0.10
_OWN_ERROR = {"low": LOW_BIAS_ERROR, "moderate": 0.20, "high": 0.40}
_LATERAL_FLOW_ERROR = 0.40  # rapid tests differ widely, and perform worse in the field than on their labels
_FALSE_POSITIVE_DOUBT = 0.002  # of those tested, which matters only where few are positive
_CLUSTER_REACH = timedelta(days=45)
ERROR_TAILS = 4  # Student-t degrees of freedom: some published surveys are simply wrong
# Logit sensitivity a month after infection, and its monthly change. Each line passes near the 1, 6 and
# 12 month values in github.com/dherrera1911/seroreversion_metaanalysis: for rapid tests,
# total-antibody assays, Abbott's anti-N IgG, and for the average assay.
_LATERAL_FLOW = re.compile(r"lfia|rapid|lateral", re.IGNORECASE)
_ASSAYS = (
    (_LATERAL_FLOW, 1.6, -0.22),
    (re.compile(r"roche|elecsys|wantai|total", re.IGNORECASE), 2.5, 0.0),
    (re.compile(r"^abbott(?!.*(quant|,))", re.IGNORECASE), 1.85, -0.39),
    (re.compile(""), 2.05, -0.10),
)


def sensitivity(survey: Survey, days_since_infection: Floats) -> Floats:
    """The chance that an infection of that age shows in the published estimate."""
    if survey.adjusted == "waning":
        return np.ones_like(days_since_infection, dtype=float)
    fresh, change = next(
        (fresh, change) for pattern, fresh, change in _ASSAYS if pattern.search(survey.assay)
    )
    seen: Floats = expit(fresh + change * np.maximum(days_since_infection / 30.4 - 1, 0))
    return seen / expit(fresh) if survey.adjusted == "test" else seen


def _days_before(day: date, days: pd.DatetimeIndex) -> Floats:
    return (pd.Timestamp(day) - days).days.to_numpy().astype(float)


def counted_share(survey: Survey, days: pd.DatetimeIndex, origin: date) -> Floats:
    """The share of samples taken late enough to show an infection on each day."""
    first, last = infection_dates(survey)
    sampled_after = np.clip((_days_before(last, days) + 1) / ((last - first).days + 1), 0, 1)
    return sampled_after * (_days_before(survey.since or origin, days) <= 0)


def seen_share(survey: Survey, days: pd.DatetimeIndex, origin: date) -> Floats:
    """The share of each day's infections that the survey shows."""
    age = _days_before(reference_date(survey), days) + survey.lag_days
    return counted_share(survey, days, origin) * sensitivity(survey, age)


def sampling_error(survey: Survey) -> float:
    """The standard error of the estimate's logit: from its interval or its size, whichever is larger."""
    spread = survey.share * (1 - survey.share)
    from_size = (survey.sample_size * spread) ** -0.5 if survey.sample_size else 0.0
    stated = 0.0
    if survey.lo95 is not None and survey.hi95 is not None:
        inside = 0 < survey.lo95 < survey.hi95 < 1
        width = logit(survey.hi95) - logit(survey.lo95) if inside else (survey.hi95 - survey.lo95) / spread
        stated = float(width) / (2 * 1.96)
    return float(max(from_size, stated))


def is_sound(survey: Survey) -> bool:
    return survey.risk_of_bias != "high" and not _LATERAL_FLOW.search(survey.assay)


def own_error(survey: Survey, among: Sequence[Survey] = ()) -> float:
    """Surveys weeks apart tend to err alike, so those `among` a cluster share one survey's weight."""
    cluster = sum(abs(reference_date(other) - reference_date(survey)) <= _CLUSTER_REACH for other in among)
    assay = _LATERAL_FLOW_ERROR if _LATERAL_FLOW.search(survey.assay) else 0.0
    false_positives = 0.0 if survey.adjusted == "waning" else _FALSE_POSITIVE_DOUBT / survey.share
    systematic = math.hypot(_OWN_ERROR[survey.risk_of_bias], assay, false_positives)
    return math.hypot(sampling_error(survey), systematic * max(cluster, 1) ** 0.5)
