"""A PyMC model's log density and gradient as machine code, for data of any length, cached between runs.

`nutpie.compile_pymc_model` fixes the number of parameters and recompiles in every process. With this cache
a later process neither builds the graph nor imports PyMC.
"""

import importlib
import importlib.util
import os
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from filelock import FileLock

from undercount import files
from undercount.arrays import Floats
from undercount.inference.pytensor_flags import set_pytensor_flags

# Each free variable's length, or None for a scalar. All must be unconstrained.
Lengths = Mapping[str, int | None]
Density = Callable[[Floats], tuple[float, Floats]]
_MODEL_SOURCES = ("inference/*.py", "epidemic/*.py", "clean/serology.py")
# Numba caches by source file, so each model gets a file of its own. `graph` is set only to compile it.
_ENTRY = "def density(*arguments):\n    return graph(*arguments)\n"
_LOADING = threading.Lock()
_loaded: dict[str, Any] = {}


def edges_of(lengths: Lengths) -> Any:
    """Where each variable starts and ends when all are laid end to end."""
    return np.cumsum([0, *(1 if length is None else length for length in lengths.values())], dtype=np.int64)


def _compile(model_path: str, data: Mapping[str, Any], lengths: Lengths) -> Any:
    from undercount.inference.compat import pytensor

    module, name = model_path.split(":")
    model, tensor = getattr(importlib.import_module(module), name)(data), pytensor.tensor
    values = [model.rvs_to_values[model[variable]] for variable in lengths]
    position, edges = tensor.dvector("position"), tensor.lvector("edges")
    arguments = {model[key]: model[key].type(key) for key in data}
    parts = {
        value: position[edges[at] : edges[at + 1]] if value.ndim else position[edges[at]]
        for at, value in enumerate(values)
    }
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # about its own loop fusion
        rewrites = ["local_remove_check_parameter", "canonicalize", "stabilize"]
        logp = pytensor.graph.rewrite_graph(model.logp(), include=rewrites)
        gradient = tensor.concatenate([tensor.atleast_1d(part) for part in pytensor.grad(logp, values)])
        outputs = pytensor.graph.clone_replace([logp, gradient], parts | arguments)
        inputs = [position, edges, *arguments.values()]
        return pytensor.function(inputs, outputs, mode="NUMBA", on_unused_input="ignore").vm.jit_fn


@cache
def _cache_folder() -> Path:
    sources = files.code_fingerprint(*_MODEL_SOURCES)
    key = files.fingerprint(
        sources, sys.version, [version(name) for name in ("pymc", "pytensor", "numba", "numpy")]
    )
    folder = Path(os.environ.get("UNDERCOUNT_CACHE") or platformdirs.user_cache_dir("undercount")) / key
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:  # cron may run with no writable home
        return Path(tempfile.mkdtemp(prefix="undercount-"))
    return folder


def _load(model_path: str, data: Mapping[str, Any], lengths: Lengths, example: list[Any]) -> Any:
    set_pytensor_flags()
    name = f"undercount_density_{model_path.rpartition(':')[2]}"
    source = _cache_folder() / f"{name}.py"
    quiet = warnings.catch_warnings(action="ignore", category=numba.NumbaPerformanceWarning)
    with FileLock(source.with_suffix(".lock")), quiet:  # one worker compiles, and the others load its result
        if not source.exists():
            files.write(source, _ENTRY)
        spec = importlib.util.spec_from_file_location(name, source)
        assert spec and spec.loader
        entry = sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(entry)
        compiled = numba.njit(cache=True)(entry.density)
        try:
            compiled(*example)
        except numba.TypingError:  # not in the cache, so Numba went looking for `graph`
            vars(entry)["graph"] = _compile(model_path, data, lengths)
            compiled = numba.njit(cache=True)(entry.density)
            compiled(*example)
    return compiled


def density_of(model_path: str, data: Mapping[str, Any], lengths: Lengths) -> Density:
    """`model_path` is "module:function", and the function builds a model from `data`, all as `pm.Data`."""
    edges = edges_of(lengths)
    # Fresh C-ordered copies, since Numba compiles again for each new layout.
    arguments = [edges, *(np.array(value, order="C") for value in data.values())]
    with _LOADING:
        if model_path not in _loaded:
            _loaded[model_path] = _load(model_path, data, lengths, [np.zeros(edges[-1]), *arguments])
    compiled = _loaded[model_path]

    def evaluate(position: Floats) -> tuple[float, Floats]:
        try:
            value, gradient = compiled(position, *arguments)
        except ZeroDivisionError:  # a step far out of range, which the sampler should reject like any other
            return -np.inf, np.zeros_like(position)
        return float(value), gradient

    return evaluate
