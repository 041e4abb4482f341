"""The stage recurrences as one PyTensor operation, so that the graph stays small and needs no `scan`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from undercount import files
from undercount.inference import stage_kernels
from undercount.inference.compat import DifferentiableOp, numba_dispatch, pytensor
from undercount.inference.stage_kernels import step_backward, step_forward

Apply, pt = pytensor.graph.Apply, pytensor.tensor
# PyTensor keeps compiled code between runs under this key, so it must change when the kernels do.
_CACHE_KEY = files.fingerprint(files.sha256(Path(stage_kernels.__file__)), files.sha256(Path(__file__)))


class _Forward(DifferentiableOp):
    __props__ = ()

    def make_node(self, *inputs: Any) -> Any:
        return Apply(
            self, [pt.as_tensor(value, dtype="float64") for value in inputs], [pt.dvector(), pt.dmatrix()]
        )

    def perform(self, node: Any, inputs: list[Any], outputs: list[Any]) -> None:
        outputs[0][0], outputs[1][0] = _forward(*inputs)

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        of_data = [pytensor.gradient.grad_undefined(self, index, inputs[index]) for index in (2, 3, 4)]
        return [*_Backward()(outputs[1], *inputs[1:], cotangents[0]), *of_data]


class _Backward(DifferentiableOp):
    __props__ = ()

    def make_node(self, *inputs: Any) -> Any:
        return Apply(self, list(inputs), [pt.dvector(), pt.dscalar()])

    def perform(self, node: Any, inputs: list[Any], outputs: list[Any]) -> None:
        outputs[0][0], outputs[1][0] = _backward(*inputs)


def weekly_detections(log_infections: Any, gamma: Any, rho: Any, tau: Any, observed: Any) -> Any:
    """Detections a head on each week's observed days. It has a gradient by its first two arguments."""
    return _Forward()(log_infections, gamma, rho, tau, observed)[0]


def _forward(log_infections: Any, gamma: Any, rho: Any, tau: Any, observed: Any) -> Any:
    return step_forward(log_infections, gamma.item(), rho.item(), tau, observed)


def _backward(days: Any, gamma: Any, rho: Any, tau: Any, observed: Any, by_weekly: Any) -> Any:
    by_log_infections, by_gamma = step_backward(days, gamma.item(), rho.item(), tau, observed, by_weekly)
    return by_log_infections, np.asarray(by_gamma)


def _register(op: type, function: Callable[..., Any]) -> None:
    compiled = numba_dispatch.numba_njit(function)
    numba_dispatch.register_funcify_and_cache_key(op)(lambda *_, **__: (compiled, _CACHE_KEY + op.__name__))


_register(_Forward, _forward)
_register(_Backward, _backward)
