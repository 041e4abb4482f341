"""Run NUTS, check the result with ArviZ, and try once more with more effort if it is bad."""

import ctypes
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import xarray as xr

from undercount.arrays import Floats
from undercount.inference.density import Density, Lengths, edges_of
from undercount.spec import Sampler

with warnings.catch_warnings(action="ignore", category=FutureWarning):  # ArviZ 0.23 announces ArviZ 1
    import arviz as az
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400
_TOLERATED_DIVERGENCES = 0.002  # a share of the kept draws, and only after a retry
Derived = TypeVar("Derived")


@dataclass(frozen=True)
class Draws:
    """Arrays whose first two axes are chain and draw."""

    variables: dict[str, Floats]
    statistics: dict[str, Any]
    divergences: int  # among all draws, including any thinned away


def _on_this_thread(density: Density) -> Density:
    """Python builds a thread state for each call from nutpie's thread, at a third of the sampling time.

    Holding one makes it last. It is never freed, so each attempt leaks one.
    """
    ctypes.pythonapi.PyGILState_Ensure()
    return density


def sample(density: Density, lengths: Lengths, effort: Sampler, seed: int) -> Draws:
    edges, thin = edges_of(lengths), effort.thin
    size = int(edges[-1])
    target = from_pyfunc(
        size,
        lambda: _on_this_thread(density),
        lambda *_: lambda position: {"position": position.copy()},
        [np.dtype(float)],
        [(size,)],
        ["position"],
        make_initial_point_fn=lambda key: np.random.default_rng(key).uniform(-1, 1, size),
    )
    settings = effort.model_dump(include={"chains", "tune", "target_accept"}) | {"draws": effort.draws * thin}
    # One core: the density is called through Python, and regions already run in parallel.
    running = nutpie.sample(
        target, **settings, seed=seed, cores=1, progress_bar=False, save_warmup=False, blocking=False
    )
    try:
        trace = running.wait(timeout=effort.time_limit_seconds)
    except TimeoutError:
        running.cancel()
        raise TimeoutError(f"sampling took over the time limit of {effort.time_limit_seconds:g} s") from None
    positions, statistics = trace["posterior"]["position"].to_numpy()[:, ::thin], trace["sample_stats"]
    return Draws(
        {
            name: positions[..., edges[at]] if length is None else positions[..., edges[at] : edges[at + 1]]
            for at, (name, length) in enumerate(lengths.items())
        },
        {name: statistics[name].to_numpy()[:, ::thin] for name in ("diverging", "n_steps", "energy")},
        int(statistics["diverging"].sum()),
    )


def r_hat_and_ess(quantities: Mapping[str, Floats]) -> dict[str, tuple[float, float]]:
    """For each quantity that varies. One that the spec fixes has nothing to converge."""
    varying = xr.Dataset(
        {k: (("chain", "draw"), v) for k, v in quantities.items() if not np.ptp(v) <= 1e-9 * np.abs(v).max()}
    )
    r_hat, ess = az.rhat(varying), az.ess(varying, method="bulk")
    return {str(name): (float(r_hat[name]), float(ess[name])) for name in varying}


@dataclass(frozen=True)
class Checked(Generic[Derived]):
    draws: Draws
    derived: Derived
    diagnostics: dict[str, tuple[float, float]]
    attempts: int

    @property
    def r_hat(self) -> float:
        return float(np.max([r_hat for r_hat, _ in self.diagnostics.values()]))

    @property
    def ess(self) -> float:
        return float(np.min([ess for _, ess in self.diagnostics.values()]))

    @property
    def problem(self) -> str | None:
        failed = (
            (not self.r_hat <= LARGEST_R_HAT, f"R-hat is {self.r_hat:.3f}, above {LARGEST_R_HAT}"),
            (not self.ess >= SMALLEST_ESS, f"bulk ESS is {self.ess:.0f}, below {SMALLEST_ESS}"),
            (
                self.draws.divergences > _TOLERATED_DIVERGENCES * self.draws.statistics["diverging"].size,
                f"{self.draws.divergences} transitions diverged",
            ),
        )
        return "; ".join(message for fails, message in failed if fails) or None


def sample_checked(
    density: Density,
    lengths: Lengths,
    effort: Sampler,
    seed: int,
    derive: Callable[[Draws], tuple[Derived, Mapping[str, Floats]]],
) -> Checked[Derived]:
    """`derive` turns draws into a result, and the quantities that must converge.

    The retry runs twice as long with smaller steps, and keeps the same number of draws.
    """
    careful = max(effort.target_accept, 0.96)
    for attempt in (1, 2):
        draws = sample(density, lengths, effort, seed + attempt)
        derived, quantities = derive(draws)
        checked = Checked(draws, derived, r_hat_and_ess(quantities), attempt)
        if checked.problem is None and not draws.divergences:
            break
        smaller_steps = careful if draws.divergences else max(effort.target_accept, 0.85)
        effort = effort.model_copy(
            update={"tune": 2 * effort.tune, "thin": 2 * effort.thin, "target_accept": smaller_steps}
        )
    return checked
