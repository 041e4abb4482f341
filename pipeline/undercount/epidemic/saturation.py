"""Correct detected infections for ascertainment, without infecting more people in an era than exist.

A hard limit would stall a gradient sampler, so this one is smooth. As the missed infections fill the room
left by those ever reported, fewer and fewer of them count as new people, and rho rises to match.

Knots are the last axis. Only operators and array methods are used, so NumPy and PyTensor both work.
"""

from typing import NamedTuple

from undercount.arrays import Numeric
from undercount.epidemic.closed_form import ascertainment, rho_for


class Limit(NamedTuple):
    ceiling: Numeric  # the largest share of a population that one era can infect
    steepness: Numeric  # the higher, the later and the more abruptly the limit is felt
    strictness: Numeric  # 1 if values of rho that overfill the room are impossible, 0 if they are not


# A stated rho means what it says, so it is left alone until the room is nearly full, and ruled out beyond.
STATED = Limit(ceiling=0.97, steepness=5.0, strictness=1.0)
# A learned rho is a regression on cases that include reinfections. Overfilling is then to be expected.
LEARNED = Limit(ceiling=0.92, steepness=2.0, strictness=0.0)


def _share_detected_in(era: Numeric, detected: Numeric, counted: Numeric) -> Numeric:
    return 7 * (detected * era * counted).sum(axis=-1, keepdims=True)


def within_ceiling(detected: Numeric, omicron: Numeric, limit: Limit, counted: Numeric) -> Numeric:
    """Scale down an era whose detections alone overfill it, as they may through a long gap in the reports."""
    excess = 0
    for era in (1 - omicron, omicron):
        excess = excess + era * (_share_detected_in(era, detected, counted) / limit.ceiling).clip(1, None)
    return detected / excess


def corrected(
    detected: Numeric,
    nominal_rho: Numeric,
    gamma: Numeric,
    tau: Numeric,
    omicron: Numeric,
    limit: Limit,
    counted: Numeric = 1,
) -> tuple[Numeric, Numeric, Numeric]:
    """Daily infections a head at each knot, the rho they imply, and a divisor for the draw's probability.

    `counted` is 0 at knots before the data, whose infections are a guess and take up no room.
    """
    missed = detected * (1 / ascertainment(nominal_rho, gamma, tau) - 1)
    repeats, crowding = 0, 1
    for era in (1 - omicron, omicron):
        room = (limit.ceiling - _share_detected_in(era, detected, counted)).clip(0.01, 1)
        filling = 7 * missed * era * counted / room
        fullness = 1 + (filling.cumsum(axis=-1) - filling / 2 + 1e-12) ** limit.steepness
        # Dividing by this adds up to room * x / (1 + x^s)^(1/s) when x rooms are missed: never above room.
        repeats = repeats + era * fullness ** (1 + 1 / limit.steepness)
        crowding = crowding * fullness[..., -1]
    infections = detected + missed / repeats
    return infections, rho_for(detected / infections, gamma, tau), crowding**limit.strictness
