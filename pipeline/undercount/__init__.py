"""True infections, with credible intervals, from reported cases and tests.

The names in `__all__` are the public interface; docs/python.md describes them. Submodules are internal.
They load on first use, which keeps `undercount --help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from undercount.errors import InputError, UndercountError

if TYPE_CHECKING:
    from undercount.benchmarks.suite import benchmark
    from undercount.comparing import compare
    from undercount.correction import correct
    from undercount.demonstration import demo
    from undercount.published import PublishedRun, load_run
    from undercount.result import Result
    from undercount.runner.calibrate import calibrate
    from undercount.runner.sensitivity import sensitivity
    from undercount.runner.stages import run, run_clean, run_fetch, run_fit, run_report
    from undercount.runner.validate import validate
    from undercount.runner.validate_simulated import validate_simulated
    from undercount.scenarios import plan, simulate

_HOMES = {
    "benchmarks.suite": ("benchmark",),
    "comparing": ("compare",),
    "correction": ("correct",),
    "demonstration": ("demo",),
    "published": ("PublishedRun", "load_run"),
    "result": ("Result",),
    "runner.calibrate": ("calibrate",),
    "runner.sensitivity": ("sensitivity",),
    "runner.stages": ("run", "run_clean", "run_fetch", "run_fit", "run_report"),
    "runner.validate": ("validate",),
    "runner.validate_simulated": ("validate_simulated",),
    "scenarios": ("plan", "simulate"),
}
__all__ = [
    "InputError", "PublishedRun", "Result", "UndercountError", "benchmark", "calibrate", "compare", "correct",
    "demo", "load_run", "plan", "run", "run_clean", "run_fetch", "run_fit", "run_report", "sensitivity",
    "simulate", "validate", "validate_simulated",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"undercount.{module}"), name)
    raise AttributeError(f"module 'undercount' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
