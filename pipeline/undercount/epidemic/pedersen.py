"""The nine-compartment model of Pedersen et al. in its general form (eq. 1, A.1, A.2 and A.5)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import solve_ivp

from undercount.arrays import Floats
from undercount.epidemic import checks
from undercount.errors import InputError, UndercountError

# Y, people with symptoms who never get a test, belongs to A.5 and stays empty while `confirmed` is 1.
COMPARTMENTS = ("S", "E", "L", "P", "A", "I", "Q", "Rp", "Rn", "Y")
Rate = float | Callable[[float], float]


@dataclass(frozen=True)
class StageRates:
    """How fast people leave each stage, per day."""

    exposed: float = 1 / 3
    latent: float = 1 / 3
    presymptomatic: float = 1 / 3
    asymptomatic: float = 1 / 3
    symptomatic: float = 1 / 3
    quarantined: float = 1 / 3

    def __post_init__(self) -> None:
        checks.positive(**{f"the {stage} stage's rate": rate for stage, rate in vars(self).items()})

    @classmethod
    def equal(cls, gamma: float) -> "StageRates":
        return cls(*[gamma] * 6)


@dataclass(frozen=True)
class Disease:
    """Everything in the model but beta and tau."""

    rho: float = 0.5
    gamma: StageRates = field(default_factory=StageRates)
    sensitivity: tuple[float, float, float] = (1.0, 1.0, 1.0)  # of a voluntary test in L, P and A
    symptomatic_leak: float = 0.0  # q_I: infectiousness left after symptoms start
    quarantine_leak: float = 0.0  # q_Q: infectiousness left after a positive voluntary test
    waning: float = 0.0  # epsilon, per day
    confirmed: float = 1.0  # eta of A.5; below 1, rho plays the part of mu

    def __post_init__(self) -> None:
        checks.fraction(
            rho=self.rho,
            sensitivity=self.sensitivity,
            symptomatic_leak=self.symptomatic_leak,
            quarantine_leak=self.quarantine_leak,
            confirmed=self.confirmed,
        )
        checks.not_negative(waning=self.waning)

    def infectiousness(self) -> Floats:
        """Each compartment's weight in the force of infection."""
        leak = self.symptomatic_leak
        return state_vector({"P": 1, "A": 1, "I": leak, "Y": leak, "Q": self.quarantine_leak})

    def transitions(self, tau: float) -> list[tuple[str, str, float]]:
        """Every flow but infection, as (from, to, rate)."""
        gamma = self.gamma
        onset = gamma.presymptomatic * self.rho
        return [
            ("E", "L", gamma.exposed),
            ("L", "P", gamma.latent),
            ("P", "A", gamma.presymptomatic - onset),
            ("P", "I", onset * self.confirmed),
            ("P", "Y", onset * (1 - self.confirmed)),
            *[(stage, "Q", tau * found) for stage, found in zip("LPA", self.sensitivity, strict=True)],
            ("A", "Rn", gamma.asymptomatic),
            ("Y", "Rn", gamma.symptomatic),
            ("I", "Rp", gamma.symptomatic),
            ("Q", "Rp", gamma.quarantined),
            ("Rp", "S", self.waning),
            ("Rn", "S", self.waning),
        ]


@dataclass(frozen=True)
class Trajectory:
    """A solution at the start of each day, in fractions of the population."""

    compartments: dict[str, Floats]
    infected: Floats  # this and the next two are running totals
    found_by_symptoms: Floats
    found_by_tests: Floats


def state_vector(values: Mapping[str, float]) -> Floats:
    return np.array([values.get(name, 0.0) for name in COMPARTMENTS], dtype=float)


def _flow_matrix(disease: Disease, tau: float) -> Floats:
    matrix = np.zeros((len(COMPARTMENTS), len(COMPARTMENTS)))
    for origin, target, rate in disease.transitions(tau):
        matrix[COMPARTMENTS.index(origin), COMPARTMENTS.index(origin)] -= rate
        matrix[COMPARTMENTS.index(target), COMPARTMENTS.index(origin)] += rate
    return matrix


def general_r0(disease: Disease, beta: float, tau: float) -> float:
    """R0 with stage-specific rates and perfect quarantine (eq. 12)."""
    gamma = disease.gamma
    tau_l, tau_p, tau_a = (tau * found for found in disease.sensitivity)
    days_in_p = gamma.latent / ((gamma.latent + tau_l) * (gamma.presymptomatic + tau_p))
    days_in_a = days_in_p * gamma.presymptomatic * (1 - disease.rho) / (gamma.asymptomatic + tau_a)
    return beta * (days_in_p + days_in_a)


def general_ascertainment(disease: Disease, tau: float) -> float:
    """Ascertainment with stage-specific rates (eq. 13, and eq. 40 when `confirmed` is below 1)."""
    gamma = disease.gamma
    tau_l, tau_p, tau_a = (tau * found for found in disease.sensitivity)
    passes_p = gamma.latent / (gamma.latent + tau_l) * gamma.presymptomatic / (gamma.presymptomatic + tau_p)
    passes_a = gamma.asymptomatic / (gamma.asymptomatic + tau_a)
    return 1 - passes_p * ((1 - disease.rho) * passes_a + disease.rho * (1 - disease.confirmed))


_INFECTED = [COMPARTMENTS.index(name) for name in "ELPAIQY"]


def _expected_stays(disease: Disease, tau: float) -> Floats:
    """Minus the inverse of Sigma (eq. 17): days spent in each infected state, by starting state."""
    checks.not_negative(tau=tau)
    return np.linalg.inv(-_flow_matrix(disease, tau)[np.ix_(_INFECTED, _INFECTED)]).astype(np.float64)


def next_generation_matrix(disease: Disease, beta: float, tau: float) -> Floats:
    """The large-domain matrix of A.2 over E, L, P, A, I, Q and Y, which allows imperfect quarantine."""
    checks.not_negative(beta=beta)
    transmission = np.zeros((len(_INFECTED), len(_INFECTED)))
    transmission[0] = beta * disease.infectiousness()[_INFECTED]
    return transmission @ _expected_stays(disease, tau)


def next_generation_r0(disease: Disease, beta: float, tau: float) -> float:
    return float(np.abs(np.linalg.eigvals(next_generation_matrix(disease, beta, tau))).max())


def next_generation_detections(disease: Disease, tau: float) -> tuple[float, float]:
    """The shares of infections found by symptoms and by voluntary tests, from exit vectors (eq. 9, 10)."""
    stays = dict(zip("ELPAIQY", _expected_stays(disease, tau)[:, 0], strict=True))
    by_symptoms, by_tests = (
        sum(rate * stays[origin] for origin, target, rate in disease.transitions(tau) if target == door)
        for door in "IQ"
    )
    return float(by_symptoms), float(by_tests)


def daily(values: Floats) -> Callable[[float], float]:
    """A rate that holds values[d] throughout day d."""
    return lambda time: float(values[min(int(time), len(values) - 1)])


def solve(
    disease: Disease, beta: Rate, tau: Rate, days: int, initial: Mapping[str, float] | None = None
) -> Trajectory:
    """Integrate eq. 1. `initial` gives fractions by compartment; S takes the remainder."""
    checks.positive(days=days)
    seeded = dict(initial or {"E": 1e-6})
    if unknown := set(seeded) - set(COMPARTMENTS[1:]):
        raise InputError(f"initial may set {', '.join(COMPARTMENTS[1:])}, not {', '.join(sorted(unknown))}")
    checks.fraction(initial=[*seeded.values(), sum(seeded.values())])
    beta_at = beta if callable(beta) else lambda _: beta
    tau_at = tau if callable(tau) else lambda _: tau
    checks.not_negative(beta=[beta_at(d) for d in range(days)], tau=[tau_at(d) for d in range(days)])

    untested = _flow_matrix(disease, 0.0)
    per_test = _flow_matrix(disease, 1.0) - untested
    infectiousness = disease.infectiousness()
    p, i, q = (COMPARTMENTS.index(name) for name in "PIQ")

    def derivative(time: float, extended: Floats) -> Floats:
        state = extended[:-3]
        tested = tau_at(time) * (per_test @ state)
        infections = beta_at(time) * state[0] * (infectiousness @ state)
        change = untested @ state + tested
        change[:2] += (-infections, infections)
        return np.append(change, (infections, untested[i, p] * state[p], tested[q]))

    start = np.append(state_vector({**seeded, "S": 1 - sum(seeded.values())}), np.zeros(3))
    # A step of at most a day cannot jump over a short change in beta or tau.
    longest_step = 1.0 if callable(beta) or callable(tau) else np.inf
    solution = solve_ivp(
        derivative, (0, days), start, t_eval=np.arange(days + 1), rtol=1e-7, atol=1e-14, max_step=longest_step
    )
    if not solution.success:
        raise UndercountError(f"the equations could not be integrated: {solution.message}")
    return Trajectory(dict(zip(COMPARTMENTS, solution.y[:-3], strict=True)), *solution.y[-3:])
