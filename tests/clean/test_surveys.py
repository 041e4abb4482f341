from datetime import date

import numpy as np
import pandas as pd
import pytest

from undercount.clean import serology
from undercount.clean.surveys import judge
from undercount.sources.records import Survey

DAYS = pd.date_range("2020-02-01", "2021-12-31")
CASES = pd.Series(50.0, DAYS)
VACCINATED = pd.Series(np.clip((DAYS - pd.Timestamp("2021-01-01")).days / 400, 0, 1), DAYS)
SUMMER_2021 = {"start": date(2021, 6, 1), "end": date(2021, 6, 30)}


def survey(**fields):
    return Survey(
        **{
            "region": "XYZ",
            "name": "A",
            "start": date(2020, 9, 1),
            "end": date(2020, 9, 30),
            "share": 0.1,
            "sample_size": 2000,
        }
        | fields
    )


def reasons(*surveys, from_outbreak=True):
    judged = judge(surveys, CASES, VACCINATED, (DAYS[0].date(), DAYS[-1].date()), from_outbreak)
    return {j.survey.name: j.dropped_because for j in judged}


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"scope": "regional"}, "not national"),
        ({"frame": "Health care workers"}, "not the general population"),
        ({"ages": "Children"}, "one age group"),
        ({"sample_size": 100}, "fewer than 250 people"),
        ({"share": 0.001}, "fewer than 10 positives"),
        ({"start": date(2020, 3, 1)}, "more than 125 days"),
        (SUMMER_2021, "vaccination"),
        (
            {"start": date(2022, 6, 1), "end": date(2022, 6, 9), "antibody": "infection"},
            "outside the fitted period",
        ),
    ],
)
def test_each_dropped_survey_has_its_reason(fields, reason):
    assert reason in reasons(survey(**fields))["A"]


def test_anti_n_survives_vaccination_and_a_late_fit_cannot_use_ever_infected():
    assert reasons(survey(**SUMMER_2021, antibody="infection")) == {"A": None}
    assert "before the fitted period" in reasons(survey(), from_outbreak=False)["A"]


def test_a_survey_counts_once():
    found = reasons(
        survey(name="copy", share=0.11),
        survey(curated=True),
        survey(name="donors", frame="donors", share=0.08),
    )
    assert found == {"A": None, "donors": None, "copy": "repeats or overlaps A"}


def test_a_survey_sees_infections_after_a_lag_and_with_waning():
    seen = pd.Series(serology.seen_share(survey(assay="Abbott Architect"), DAYS, DAYS[0].date()), DAYS)
    assert seen["2020-09-17":].eq(0).all()
    assert seen["2020-03-15"] < 0.55 < 0.8 < seen["2020-08-10"] < 0.9
    adjusted = serology.seen_share(survey(adjusted="waning", since=date(2020, 6, 1)), DAYS, DAYS[0].date())
    assert adjusted.sum() == pytest.approx((date(2020, 9, 1) - date(2020, 6, 1)).days + 1.5)


def test_bias_and_close_neighbours_widen_a_surveys_error():
    alone = serology.own_error(survey())
    assert serology.own_error(survey(risk_of_bias="high")) > 2 * alone
    assert serology.own_error(survey(), [survey()] * 9) > 2 * alone
