"""Which mixes of test volume, result delay and distancing hold infections under a target."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from undercount.epidemic.delayed_results import DelayedResults, Policy
from undercount.epidemic.system import Duration, Fraction, NotNegative, Positive
from undercount.report.document import Picture, Section, Table
from undercount.report.figures import charts, style
from undercount.report.plans import Answer
from undercount.toml_files import Settings


class Question(Settings):
    target_infections: Positive = 500
    tests_per_day: tuple[NotNegative, ...] = Field(
        default=(0, 25, 50, 100, 250, 500, 1000, 2000, 3500, 5000), min_length=2
    )
    result_delay_days: tuple[Duration, ...] = Field(default=(1 / 24, 0.5, 1, 2, 4, 8), min_length=2)
    distancing: tuple[Fraction, ...] = Field(default=(0, 0.2, 0.4, 0.6), min_length=1)
    runs: int = Field(default=300, ge=1, le=20_000)


def _wait(days: float) -> str:
    return f"{24 * days:.0f} h" if days < 1 else f"{days:g} d"


def _map(rows: pd.DataFrame, distancing: float, target: float, days: int) -> Picture:
    grid = rows.pivot(index="result_delay_days", columns="tests_per_day", values="median_infections")
    x, y = np.arange(grid.shape[1]), np.arange(grid.shape[0])
    title = f"Median infections in {days} days, {distancing:.0%} distancing"
    figure = charts.contours(
        title,
        "Tests a day",
        "Wait for a result",
        x,
        y,
        grid.to_numpy(),
        [target / 4, target / 2, target, 2 * target],
        "{:,.0f}",
    )
    figure.axes[0].set_xticks(x, [style.short_number(float(tests)) for tests in grid.columns], fontsize=8)
    figure.axes[0].set_yticks(y, [_wait(delay) for delay in grid.index])
    low, high = rows["median_infections"].min(), rows["median_infections"].max()
    caption = f"Infections range from {low:,.0f} to {high:,.0f}. Darker is more."
    return style.picture(
        f"distancing-{100 * distancing:g}",
        figure,
        f"{title}, by tests a day and the wait for a result.",
        caption,
    )


def answer(system: DelayedResults, question: Question, seed: int) -> Answer:
    axes = {
        name: sorted(set(getattr(question, name)))
        for name in ("distancing", "result_delay_days", "tests_per_day")
    }
    mixes, random = (
        pd.DataFrame(list(product(*axes.values())), columns=list(axes)),
        np.random.default_rng(seed),
    )
    totals = []
    for _, rows in mixes.groupby(["distancing", "result_delay_days"]):
        policy = Policy(**{name: np.repeat(rows[name].to_numpy(float), question.runs) for name in axes})
        totals.append(
            system.total_infections(len(rows) * question.runs, random, policy).reshape(len(rows), -1)
        )
    infections = np.concatenate(totals)
    mixes[["median_infections", "lo95", "hi95"]] = np.quantile(infections, [0.5, 0.025, 0.975], axis=1).T
    mixes["share_of_runs_under_target"] = (infections <= question.target_infections).mean(axis=1)
    mixes["meets_target"] = (mixes["median_infections"] <= question.target_infections).astype(int)

    least: dict[Any, float] = (
        mixes[mixes["meets_target"] == 1]
        .groupby(["distancing", "result_delay_days"])["tests_per_day"]
        .min()
        .to_dict()
    )
    cells = [
        [
            f"{distancing:.0%}",
            *(
                f"{least[distancing, delay]:,.0f}" if (distancing, delay) in least else "not enough"
                for delay in axes["result_delay_days"]
            ),
        ]
        for distancing in axes["distancing"]
    ]
    goal = (
        f"median infections over {system.days} days to "
        f"{question.target_infections:,.0f} among {system.population:,} people"
    )
    lead = f"No mix that was tried holds {goal}."
    if least:
        (distancing, delay), tests = next(iter(least.items()))
        lead = (
            f"{mixes['meets_target'].sum()} of {len(mixes)} mixes hold {goal}. The "
            f"least distancing that does is {distancing:.0%}, "
            f"with {tests:,.0f} tests a day and results in {_wait(delay)}."
        )
    method = (
        f"Each mix is {question.runs} runs of the chain-binomial model of Howerton et "
        f"al., from {system.initial_infected} infected people. "
        "People with symptoms are tested first and isolate "
        f"{system.symptomatic_isolate}; the remaining tests screen everyone else at "
        "random."
    )
    table = Table(("Distancing", *(f"Wait {_wait(delay)}" for delay in axes["result_delay_days"])), cells)
    maps = [
        _map(mixes[mixes["distancing"] == level], level, question.target_infections, system.days)
        for level in axes["distancing"]
    ]
    return Answer(
        lead,
        [
            Section("Fewest tests a day that meet the target", [method], tables=[table]),
            Section("Every mix", pictures=maps),
        ],
        {"plan.csv": mixes},
    )
