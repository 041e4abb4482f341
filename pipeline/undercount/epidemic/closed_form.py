"""Pedersen et al.'s closed forms when every stage has the same rate gamma and test rate tau.

Rates are per day. The functions use operators alone, so they take floats, arrays and PyTensor variables.
"""

from undercount.arrays import Numeric


def reduced_ascertainment(rho: Numeric, a: Numeric) -> Numeric:
    """The share of infections ever detected, at a = tau / gamma (eq. 11)."""
    return 1 - (1 - rho) / (1 + a) ** 3


def reduced_r0(b: Numeric, rho: Numeric, a: Numeric) -> Numeric:
    """R0 at b = beta / gamma and a = tau / gamma (eq. 27)."""
    return b * (1 / (1 + a) ** 2 + (1 - rho) / (1 + a) ** 3)


def ascertainment(rho: Numeric, gamma: Numeric, tau: Numeric) -> Numeric:
    """The share of infections ever detected (eq. 6)."""
    return reduced_ascertainment(rho, tau / gamma)


def r0(beta: Numeric, rho: Numeric, gamma: Numeric, tau: Numeric) -> Numeric:
    """Infections caused by one infection in a susceptible population (eq. 4)."""
    return reduced_r0(beta / gamma, rho, tau / gamma)


def rho_for(detected_share: Numeric, gamma: Numeric, tau: Numeric) -> Numeric:
    """The rho at which eq. 6 gives this ascertainment."""
    return 1 - (1 - detected_share) * (1 + tau / gamma) ** 3


def detected_by_symptoms(rho: Numeric, gamma: Numeric, tau: Numeric) -> Numeric:
    """The share of infections found because of symptoms (eq. 9)."""
    return rho * gamma**2 / (gamma + tau) ** 2


def detected_by_voluntary_tests(rho: Numeric, gamma: Numeric, tau: Numeric) -> Numeric:
    """The share of infections found by voluntary testing (eq. 10)."""
    leaving = gamma + tau
    return tau / leaving + tau * gamma / leaving**2 + tau * gamma**2 * (1 - rho) / leaving**3


def extended_ascertainment(symptomatic: Numeric, confirmed: Numeric, a: Numeric) -> Numeric:
    """Ascertainment when only a share `confirmed` (eta) of the `symptomatic` (mu) get a test (eq. 41)."""
    return 1 - (1 - symptomatic) / (1 + a) ** 3 - symptomatic * (1 - confirmed) / (1 + a) ** 2
