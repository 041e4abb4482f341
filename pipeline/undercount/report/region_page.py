"""The report on one region."""

from typing import Any

from undercount.clean.region import Region
from undercount.clean.surveys import Judged
from undercount.clean.test_rate import weekly_mean
from undercount.epidemic.closed_form import ascertainment
from undercount.inference.fit import Estimate, Fit, FitRecord
from undercount.report import numbers
from undercount.report.document import Picture, Section, Table
from undercount.report.figures.region import FIGURES, predictive_table
from undercount.report.figures.style import picture
from undercount.report.summary import bounds

_MEANINGS = {
    "cumulative": "Total infections",
    "rho": "rho, share found by symptoms",
    "gamma": "gamma, stages passed a day",
    "beta": "beta, transmission a day",
}


def _pictures(fit: Fit) -> dict[str, Picture]:
    daily, name = fit.daily, fit.record.facts.name
    peak = daily["infections"].idxmax()
    detected = daily["ascertainment"]
    texts = {
        "incidence": (
            f"Estimated daily infections in {name} peak at about "
            f"{numbers.people(*[daily['infections'].max()] * 3)[0]} "
            f"around {peak:%d %B %Y}, drawn beside reported cases.",
            "Infections are dated by infection, so they lead the 7-day mean "
            "of reports by about a week. Bands are "
            "50% and 95% intervals; a dashed line means that no survey of its own anchors the region.",
        ),
        "cumulative": (
            (
                f"The share of {name} infected rises to "
                f"{daily['ever_infected'].iloc[-1]:.0%}, drawn beside reported cases and "
                "any surveys."
            ),
            (
                "Surveys are drawn at the date of the infections they show, "
                "allowing for those their assay misses."
            ),
        ),
        "testing": (
            (
                "The test rate over time, and the share of infections detected, which ranges "
                f"from {detected.min():.0%} to {detected.max():.0%}."
            ),
            "More testing finds more of the people who have no symptoms.",
        ),
        "transmission": (
            f"Rt and beta over time. Rt ends at {daily['rt'].iloc[-1]:.1f}.",
            "Beta is transmission before immunity and testing take their share.",
        ),
        "prior-posterior": (
            "Prior and posterior distributions of rho, gamma, beta and total infections.",
            "Where the two shapes coincide, the number is an assumption rather than a finding.",
        ),
        "predictive-check": (
            "Weekly reported cases against the range that the fitted model would report.",
            "Reports against the model's 50% and 95% predictions of them.",
        ),
    }
    return {key: picture(key, draw(fit), *texts[key]) for key, draw in FIGURES.items()}


def _at_a_glance(fit: Fit, region: Region, row: dict[str, Any]) -> Table:
    daily, origin = fit.daily, region.daily.index[0]
    smooth = weekly_mean(region.daily["cases"])[daily.index]
    formula = float((smooth / ascertainment(0.5, 1 / 3, daily["test_rate"])).sum())
    rows = [
        ("Infections per 100 people", numbers.interval(*bounds(row, "infections_per_100"))),
        ("Reported cases per 100 people", numbers.significant(row["reported_per_100"])),
        ("Reported cases", f"{row['reported']:,}"),
        (
            f"Infected at least once since {numbers.day(origin)}",
            numbers.interval(*bounds(row, "ever_infected"), 100, "%"),
        ),
    ]
    if row["before_omicron"] > 0 and row["with_omicron"] > 0:
        rows.append(("Infected before Omicron", numbers.interval(*bounds(row, "before_omicron"), 100, "%")))
        rows.append(("Infected with Omicron", numbers.interval(*bounds(row, "with_omicron"), 100, "%")))
    rows.append(
        (
            "Per 100 by the paper's formula (rho 0.5, gamma 1/3)",
            numbers.significant(100 * formula / row["population"]),
        )
    )
    if len(dominant := daily.index[daily["omicron_share"] >= 0.5]):
        rows.append(("Omicron passed half of typed samples", numbers.day(dominant[0])))
    if daily["deaths"].count():
        rows.append(("Reported deaths", f"{daily['deaths'].sum():,.0f}"))
    if daily["true_infections"].count():
        rows.append(
            (
                "Simulated truth per 100 people",
                numbers.significant(100 * daily["true_infections"].sum() / row["population"], 3),
            )
        )
    return Table(("In this period", "Estimate (95% interval)"), rows)


def rests_on(estimate: Estimate, prior: str = "the prior") -> str:
    if estimate.contraction is None:
        return "Fixed by the spec"
    return (
        "Mostly the data"
        if estimate.contraction >= 0.6
        else f"Partly {prior}"
        if estimate.contraction >= 0.25
        else f"Mostly {prior}"
    )


def _what_the_data_say(record: FitRecord, shown: Picture) -> Section:
    borrowed = "other countries' surveys" if record.shared_prior else "the prior"
    rows = []
    for name, meaning in _MEANINGS.items():
        estimate = record.estimates[name]
        scale, label = (
            (100 / record.facts.population, f"{meaning} per 100") if name == "cumulative" else (1, meaning)
        )
        narrowed = "" if estimate.contraction is None else f"{max(estimate.contraction, 0):.0%}"
        rows.append((
            label,
            numbers.interval(estimate.median, estimate.lo95, estimate.hi95, scale),
            rests_on(estimate, borrowed if name in ("cumulative", "rho") else "the prior"),
            numbers.significant(scale * estimate.prior_median),
            narrowed,
        ))  # fmt: skip
    text = (
        "Cases and tests determine the shape of the epidemic: when it "
        "rose and fell. They cannot tell how many "
        "infections were missed; only serosurveys can. Contraction is the "
        "share of the prior's variance that the "
        "data removed. The priors of total infections and beta are those "
        "of rho and gamma applied to the reported "
        "curve. rho and beta vary over time, and are given as means weighted by infections."
    )
    columns = ("Quantity", "Estimate (95% interval)", "Rests on", "Prior median", "Contraction")
    return Section(
        "What the data determine, and what rests on the prior", [text], [shown], [Table(columns, rows)]
    )


def _diagnostics(fit: Fit, shown: Picture) -> Section:
    record, weekly = fit.record, predictive_table(fit)
    inside = int(weekly["cases"].between(weekly["model_lo95"], weekly["model_hi95"]).sum())
    rows = [
        (meaning, f"{estimate.r_hat:.3f}", f"{estimate.ess_bulk:,.0f}")
        for name, meaning in _MEANINGS.items()
        if (estimate := record.estimates[name]).r_hat and estimate.ess_bulk
    ]
    sampler = record.spec["sampler"]
    text = (
        f"The fit is {'unconverged' if record.problem else 'converged'}: "
        f"{sampler['chains']} chains of {sampler['draws']:,} kept "
        f"draws had {record.divergences} "
        f"divergences{', on a second attempt' if record.attempts > 1 else ''}. "
        "The bar is R-hat at most 1.01, bulk ESS at least 400 and divergences under 0.2% of draws. "
        f"{inside} of {len(weekly)} weeks' reports lie inside the model's 95% prediction."
    )
    return Section("Checks on the fit", [text], [shown], [Table(("Quantity", "R-hat", "Bulk ESS"), rows)])


def _survey_cells(judged: Judged) -> list[str]:
    survey = judged.survey
    stated = (
        f" ({100 * survey.lo95:.3g} to {100 * survey.hi95:.3g})"
        if survey.lo95 is not None and survey.hi95
        else ""
    )
    dates = f"{survey.end}" if survey.start == survey.end else f"{survey.start} to {survey.end}"
    return [survey.name.replace("_", " "), dates, f"{100 * survey.share:.3g}%{stated}"]


def _surveys(region: Region) -> Section:
    used = [[*_survey_cells(j), j.survey.source] for j in region.facts.surveys if not j.dropped_because]
    dropped = [[*_survey_cells(j), j.dropped_because] for j in region.facts.surveys if j.dropped_because]
    columns = ("Survey", "Dates", "As published")
    tables = [
        Table(
            (*columns, "Source"), used, prose=True, folded=f"The {len(used)} fitted" if len(used) > 12 else ""
        ),
        Table((*columns, "Why not"), dropped, prose=True, folded=f"{len(dropped)} not fitted, and why"),
    ]
    return Section("Serosurveys", [] if used else ["No survey is fitted."], tables=tables)


def _repairs(region: Region) -> Section:
    rows = [
        (
            f"{r.series.capitalize()}: {r.kind}",
            " to ".join(dict.fromkeys(str(day) for day in (r.start, r.end) if day)),
            r.detail,
        )
        for r in region.facts.repairs
    ]
    return Section(
        "Repairs to the data",
        [] if rows else ["The reports needed no repair."],
        tables=[Table(("What", "When", "Detail"), rows, prose=True)],
    )


def _assumptions(record: FitRecord) -> Section:
    spec = record.spec
    rho, gamma = spec["prior"]["rho"], spec["prior"]["gamma"]
    rho_prior = (
        (
            "The prior on rho is learned from other countries' serosurveys, "
            "through testing, deaths, age and income."
        )
        if rho["kind"] == "learned"
        else f"The prior on rho has median {rho['median']:g} and a standard "
        f"deviation of {rho['sd']:g} on the logit "
        f"scale, and rho may drift by {rho['drift_sd']:g} over the months."
    )
    antigen = [
        (
            f"An antigen test counts as {spec['data']['antigen_weight']:g} of a "
            "PCR test. Cases are PCR positives alone."
        )
    ]
    return Section(
        "Assumptions",
        points=[
            (
                "People without symptoms are tested at random, at the rate of negative "
                "tests. Tracing and home tests are not modelled."
            ),
            rho_prior,
            (
                f"Each stage of infection lasts about {1 / gamma['median']:.2g} days (gamma "
                f"has a log-normal prior with sd {gamma['sd']:g})."
            ),
            f"A case is reported {spec['data']['report_delay_days']} days after its test."
            if spec["data"]["report_delay_days"]
            else "Cases are dated by their test.",
            *(antigen if spec["data"]["cases"] == "ssi" else []),
            (
                "No one is infected twice in one era. Where the period spans both, Omicron "
                "can reinfect those who had an earlier variant."
            ),
            "The last ten days or so are uncertain, because most of their infections were not yet reported.",
        ],
    )


def region_sections(fit: Fit, region: Region, row: dict[str, Any]) -> list[Section]:
    pictures = _pictures(fit)
    return [
        Section(
            pictures=[pictures["incidence"], pictures["cumulative"]], tables=[_at_a_glance(fit, region, row)]
        ),
        Section("Testing and transmission", pictures=[pictures["testing"], pictures["transmission"]]),
        _what_the_data_say(fit.record, pictures["prior-posterior"]),
        _diagnostics(fit, pictures["predictive-check"]),
        _surveys(region),
        _repairs(region),
        _assumptions(fit.record),
    ]
