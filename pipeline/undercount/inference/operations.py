"""PyTensor operations with gradients of their own, which keep the graph small and free of `scan`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from undercount import files
from undercount.inference import kernels
from undercount.inference.compat import DifferentiableOp, numba_dispatch, pytensor

Apply, pt = pytensor.graph.Apply, pytensor.tensor
# PyTensor keeps compiled code between runs under this key, so it must change when the kernels do.
_CACHE_KEY = files.fingerprint(files.sha256(Path(kernels.__file__)), files.sha256(Path(__file__)))


class _Forward(DifferentiableOp):
    __props__ = ()

    def make_node(self, *inputs: Any) -> Any:
        return Apply(
            self, [pt.as_tensor(value, dtype="float64") for value in inputs], [pt.dvector(), pt.dmatrix()]
        )

    def perform(self, node: Any, inputs: list[Any], outputs: list[Any]) -> None:
        outputs[0][0], outputs[1][0] = kernels.forward(*inputs)

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        of_data = [pytensor.gradient.grad_undefined(self, index, inputs[index]) for index in (2, 3, 4)]
        return [*_Backward()(outputs[1], *inputs[1:], cotangents[0]), *of_data]


class _Backward(DifferentiableOp):
    __props__ = ()

    def make_node(self, *inputs: Any) -> Any:
        return Apply(self, list(inputs), [pt.dvector(), pt.dscalar()])

    def perform(self, node: Any, inputs: list[Any], outputs: list[Any]) -> None:
        outputs[0][0], outputs[1][0] = kernels.backward(*inputs)


class _VectorValued(DifferentiableOp):
    __props__ = ()

    def make_node(self, *inputs: Any) -> Any:
        return Apply(self, list(inputs), [pt.dvector()])


class _Times(_VectorValued):
    def perform(self, node: Any, inputs: list[Any], outputs: list[Any]) -> None:
        outputs[0][0] = kernels.times(*inputs)

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        of_data = pytensor.gradient.grad_undefined(self, 0, inputs[0])
        return [of_data, _TimesTransposed()(inputs[0], cotangents[0])]


class _TimesTransposed(_VectorValued):
    def perform(self, node: Any, inputs: list[Any], outputs: list[Any]) -> None:
        outputs[0][0] = kernels.times_transposed(*inputs)


def times(matrix: Any, vector: Any) -> Any:
    """`matrix @ vector` for a matrix of data, which the gradient of `@` would copy at every step."""
    return _Times()(matrix, vector)


def weekly_detections(log_infections: Any, gamma: Any, rho: Any, tau: Any, observed: Any) -> Any:
    """Detections a head on each week's observed days. It has a gradient by its first two arguments."""
    return _Forward()(log_infections, gamma, rho, tau, observed)[0]


def _register(op: type, function: Callable[..., Any]) -> None:
    compiled = numba_dispatch.numba_njit(function)
    numba_dispatch.register_funcify_and_cache_key(op)(lambda *_, **__: (compiled, _CACHE_KEY + op.__name__))


_register(_Forward, kernels.forward)
_register(_Backward, kernels.backward)
_register(_Times, kernels.times)
_register(_TimesTransposed, kernels.times_transposed)
