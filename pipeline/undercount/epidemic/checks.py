"""Refuse impossible parameters by name."""

import numpy as np
from numpy.typing import ArrayLike

from undercount.errors import InputError


def _require(name: str, value: ArrayLike, holds: ArrayLike, wanted: str) -> None:
    wrong = np.asarray(value, dtype=float)[~(np.asarray(holds) & np.isfinite(value))]
    if wrong.size:
        raise InputError(f"{name} must be {wanted}, not {wrong.flat[0]:g}")


def positive(**values: ArrayLike) -> None:
    for name, value in values.items():
        _require(name, value, np.greater(value, 0), "above 0")


def not_negative(**values: ArrayLike) -> None:
    for name, value in values.items():
        _require(name, value, np.greater_equal(value, 0), "0 or more")


def fraction(**values: ArrayLike) -> None:
    for name, value in values.items():
        _require(name, value, np.greater_equal(value, 0) & np.less_equal(value, 1), "between 0 and 1")
