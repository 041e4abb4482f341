"""Correct detected infections for ascertainment, without infecting more people in an era than exist.

A hard limit would stall a gradient sampler, so the limit is smooth and has two halves. `crowding` is about
1 while the missed infections fit among the people never reported, and grows steeply after that. Models
divide the probability of a draw by it, which discards impossible values of rho, and this function shrinks
whatever overshoot is left, which keeps every draw under the population.

Knots are the last axis. Only operators and array methods are used, so NumPy and PyTensor both work.
"""

from undercount.arrays import Numeric
from undercount.epidemic.closed_form import ascertainment, rho_for

_CEILING = 0.97  # the largest share of a population that one era can infect
_STEEPNESS = 8


def corrected(
    detected: Numeric, nominal_rho: Numeric, gamma: Numeric, tau: Numeric, omicron: Numeric
) -> tuple[Numeric, Numeric, Numeric]:
    """Infections a head a day at weekly knots, the rho they imply, and the crowding."""
    missed = detected * (1 / ascertainment(nominal_rho, gamma, tau) - 1)
    kept, crowding = 0, 1
    for era in (1 - omicron, omicron):
        room = (_CEILING - 7 * (detected * era).sum(axis=-1, keepdims=True)).clip(0.01, 1)
        era_crowding = 1 + (7 * (missed * era).sum(axis=-1, keepdims=True) / room) ** _STEEPNESS
        kept = kept + era * era_crowding ** (-1 / _STEEPNESS)
        crowding = crowding * era_crowding
    infections = detected + missed * kept
    return infections, rho_for(detected / infections, gamma, tau), crowding[..., 0]
