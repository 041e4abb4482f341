"""PyMC, with all that differs between versions 5 and 6. ArviZ is used only where 0.23 and 1 agree."""

import logging
import math
import os
import warnings
from typing import Any

# Everything is compiled by Numba. Without this, PyTensor would also look for a C compiler and use it.
# Fast math would let the last bits, and so the draws, depend on how the code was linked.
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=,numba__fastmath=False")
logging.getLogger("pytensor.configdefaults").setLevel(logging.ERROR)
with warnings.catch_warnings(action="ignore", category=FutureWarning):  # ArviZ 0.23 announces ArviZ 1
    import pymc as pm
    import pytensor
    from pytensor.graph.op import Op
    from pytensor.link.numba.dispatch import basic as numba_dispatch
    from pytensor.link.numba.dispatch import scalar as numba_scalars

__all__ = ["DifferentiableOp", "numba_dispatch", "pm", "pytensor"]


class DifferentiableOp(Op):  # type: ignore[misc]
    """Subclasses define `pullback`, which PyTensor 2 knows as `L_op`."""

    if not hasattr(Op, "pullback"):

        def L_op(self, inputs: Any, outputs: Any, cotangents: Any) -> Any:
            return self.pullback(inputs, outputs, cotangents)


def digamma(x: float) -> float:
    """For x > 0: step up to 8 by the recurrence, then use the asymptotic series."""
    total = 0.0
    while 0 < x < 8:
        total, x = total - 1 / x, x + 1
    s = 1 / (x * x)
    return (
        total + math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132))))
    )


# PyTensor 2 takes digamma from SciPy by pointer, which keeps the whole compiled model out of its disk cache.
if not hasattr(numba_scalars, "Psi"):
    numba_dispatch.register_funcify_and_cache_key(pytensor.scalar.math.Psi)(
        lambda *_, **__: (numba_dispatch.numba_njit(digamma), "undercount-digamma-1")
    )
