"""Eq. 1b-1e stepped a day at a time. Given the infections they are linear, so beta is not needed.

With inflow f and exit rate k, a stage holding x has the day's mean occupancy (x + f/2) / (1 + k/2) and ends
the day with twice that less x. This trapezoid step conserves people and gives eq. 11 exactly at constant
tau. It keeps x positive only while k < 2.
"""

from dataclasses import dataclass

import numpy as np

from undercount.arrays import Floats
from undercount.errors import InputError

MAX_EXIT_RATE = 2.0


@dataclass(frozen=True)
class Progress:
    """Daily fractions of the population, shaped like the infections."""

    detections: Floats
    infectious: Floats  # the day's mean P + A
    occupancy: Floats  # E, L, P and A at the end of the last day, on a new first axis


def progress(infections: Floats, tau: Floats, rho: Floats, gamma: Floats | float) -> Progress:
    """Pass daily infections through E, L, P and A. Days are the first axis; further axes hold draws."""
    if np.max(gamma) + np.max(tau) >= MAX_EXIT_RATE:
        raise InputError(f"gamma + tau must stay below {MAX_EXIT_RATE:g} a day for a daily step")
    held = np.zeros((4, *infections.shape[1:]))
    detections, infectious = np.empty_like(infections), np.empty_like(infections)
    for day in range(len(infections)):
        staying = 1 / (1 + (gamma + tau[day]) / 2)
        exposed = (held[0] + infections[day] / 2) / (1 + gamma / 2)
        latent = (held[1] + gamma * exposed / 2) * staying
        presymptomatic = (held[2] + gamma * latent / 2) * staying
        onset = gamma * rho[day] * presymptomatic
        asymptomatic = (held[3] + (gamma * presymptomatic - onset) / 2) * staying
        held = 2 * np.array([exposed, latent, presymptomatic, asymptomatic]) - held
        infectious[day] = presymptomatic + asymptomatic
        detections[day] = tau[day] * (latent + infectious[day]) + onset
    return Progress(detections, infectious, held)
