"""How each prevention measure, alone and combined, moves the peak, its timing and the attack rate."""

from dataclasses import asdict
from typing import Literal

import pandas as pd
from pydantic import Field

from undercount.epidemic.awareness import Awareness
from undercount.epidemic.system import Fraction
from undercount.report import numbers
from undercount.report.document import Section, Table
from undercount.report.figures import charts, style
from undercount.report.plans import Answer
from undercount.toml_files import Settings

Measure = Literal["masks", "handwashing", "self_distancing", "government_distancing"]
_NAMES = {
    "masks": "Masks",
    "handwashing": "Handwashing",
    "self_distancing": "Own distancing",
    "government_distancing": "Government",
}
_OUTCOMES = {
    "peak_per_1000": "Peak diagnosed per 1,000 people",
    "peak_day": "Day of the peak",
    "attack_percent": "Severe cases per 100 people",
}
_CAPTIONS = {
    "peak_per_1000": "People in isolation at once. Measures with like effects hide each other's lines.",
    "peak_day": "Once a measure prevents the epidemic, the peak is an early one of very few cases.",
    "attack_percent": "The paper's attack rate: those who recover from severe disease or die.",
}
_FEWEST_FOR_A_PEAK = 0.001  # diagnosed per 1,000


class Question(Settings):
    efficacies: tuple[Fraction, ...] = Field(default=tuple(step / 10 for step in range(11)), min_length=2)
    combined: tuple[Measure, ...] = ("masks", "handwashing", "self_distancing")


def answer(system: Awareness, question: Question, seed: int) -> Answer:
    measures: dict[str, tuple[str, ...]] = {name: (key,) for key, name in _NAMES.items()}
    measures |= {"Combined": question.combined} if question.combined else {}
    efficacies = sorted(set(question.efficacies))
    table = pd.DataFrame(
        {
            "measure": name,
            "efficacy": efficacy,
            **asdict(system.model_copy(update=dict.fromkeys(keys, efficacy)).burden()),
        }
        for name, keys in measures.items()
        for efficacy in efficacies
    )
    # An epidemic that never takes off has no peak, and one still rising at the end has not reached it.
    table["peak_day"] = table["peak_day"].where(
        (table["peak_per_1000"] > _FEWEST_FOR_A_PEAK) & (table["peak_day"] < system.days)
    )
    base, middle = system.burden(), min(efficacies, key=lambda efficacy: abs(efficacy - 0.5))
    at_middle = table[table["efficacy"] == middle].set_index("measure")["peak_per_1000"]
    peaks = ", ".join(f"{str(name).lower()} {numbers.significant(peak)}" for name, peak in at_middle.items())
    lead = (
        f"As the scenario stands, the number diagnosed peaks at {base.peak_per_1000:.1f} per 1,000 on day "
        f"{base.peak_day:.0f}. At {middle:.0%} efficacy the peak per 1,000 becomes: {peaks}."
    )
    pictures = [
        style.picture(
            outcome.replace("_", "-"),
            charts.lines(
                title,
                "Efficacy of the measure, %",
                [100 * e for e in efficacies],
                {name: table[outcome][table["measure"] == name] for name in measures},
            ),
            f"{title}, against the efficacy of each measure.",
            _CAPTIONS[outcome],
        )
        for outcome, title in _OUTCOMES.items()
    ]
    rows = [
        (
            r["measure"],
            f"{r['efficacy']:.0%}",
            numbers.significant(r["peak_per_1000"], 3),
            f"{r['peak_day']:.0f}" if r["peak_day"] > 0 else "none",
            numbers.significant(r["attack_percent"], 3),
        )
        for r in table.to_dict("records")
    ]
    text = (
        f"The model of Teslya et al., over {system.days} days. Only aware people take the "
        "first three measures; government distancing applies to "
        f"everyone, for {system.government_days:.0f} days. Combined is "
        f"{', '.join(_NAMES[key].lower() for key in question.combined) or 'not asked for'}, each at the "
        "same efficacy."
    )
    return Answer(
        lead,
        [
            Section(
                text=[text],
                pictures=pictures,
                tables=[
                    Table(
                        ("Measure", "Efficacy", *_OUTCOMES.values()),
                        rows,
                        folded="Every measure and efficacy",
                    )
                ],
            )
        ],
        {"plan.csv": table},
    )
