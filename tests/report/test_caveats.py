import pytest

from made_up import cleaned, fitted, wave
from undercount.inference.job import FitJob
from undercount.report.caveats import warnings_for
from undercount.spec import Spec


@pytest.mark.parametrize(
    ("negative_tests", "rho_sd", "expected"),
    [(8000, 0.2, []), (200, 0.2, ["saturated"]), (120_000, 0.2, []), (120_000, 1.7, ["at random"])],
)
def test_the_report_warns_where_testing_breaks_the_intervals(tmp_path, negative_tests, rho_sd, expected):
    region = cleaned(wave().assign(tests=lambda table: table["cases"] + negative_tests))
    spec = Spec().changed({"prior.rho": {"median": 0.4, "sd": rho_sd}, "sampler.thin": 1})
    fit = fitted(FitJob(region, spec), tmp_path / "fit.nc")
    warnings = " ".join(warnings_for(fit, region))
    assert [words for words in ("saturated", "at random") if words in warnings] == expected
