"""Pair up the draws of regions that were fitted apart but share part of their prior.

If the learned prior is too low for one country it is too low for its neighbours, so their totals rise and
fall together and their ratio is better known than independent draws would say. Each region's draws are
reordered, never changed, to follow a Gaussian copula in which the shared normals take the same values.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from undercount import files
from undercount.arrays import Floats
from undercount.inference.fit import Fit

_JOINT_DRAWS = 4000


@dataclass(frozen=True)
class Totals:
    """One region's draws of some total, and of the normals it shares, by the label they are shared under."""

    draws: Floats
    shared: dict[str, Floats]  # normals by draws


def shared_normals(fit: Fit) -> dict[str, Floats]:
    shared = {"gamma": np.log(fit.draws("gamma"))[None]}  # a property of the virus, not of a country
    if fit.record.shared_prior:
        shared[fit.record.shared_prior] = fit.draws("shared_z")
    return {label: normals for label, normals in shared.items() if np.ptp(normals) > 0}


def _normals(label: str, count: int) -> Floats:
    return np.random.default_rng(int(files.fingerprint(label), 16)).normal(size=(count, _JOINT_DRAWS))


def joint_draws(totals: Mapping[str, Totals]) -> dict[str, Floats]:
    """Equally many draws for each region, where the same index means the same state of the world."""
    paired = {}
    for code, region in totals.items():
        count = len(region.draws)
        scores = ndtri((region.draws.argsort().argsort() + 0.5) / count)
        common, explained = np.zeros(_JOINT_DRAWS), 0.0
        for label, normals in region.shared.items():
            loadings = np.corrcoef(scores, normals)[0, 1:]
            common += loadings @ _normals(f"shared {label}", len(loadings))
            explained += float(loadings @ loadings)
        order = (common + np.sqrt(max(1 - explained, 0)) * _normals(f"own {code}", 1)[0]).argsort().argsort()
        paired[code] = np.sort(region.draws)[(2 * order + 1) * count // (2 * _JOINT_DRAWS)]
    return paired
