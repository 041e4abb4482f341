"""PyMC, with all that differs between versions 5 and 6. ArviZ is used only where 0.23 and 1 agree."""

import warnings
from typing import Any

from undercount.inference.kernels import digamma
from undercount.inference.pytensor_flags import set_pytensor_flags

set_pytensor_flags()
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


# PyTensor 2 takes digamma from SciPy by pointer, which keeps the whole compiled model out of its disk cache.
if not hasattr(numba_scalars, "Psi"):
    numba_dispatch.register_funcify_and_cache_key(pytensor.scalar.math.Psi)(
        lambda *_, **__: (numba_dispatch.numba_njit(digamma), "undercount-digamma-2")
    )
