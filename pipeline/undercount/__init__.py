"""True infections, with credible intervals, from reported cases and tests.

The names in `__all__` are the public interface; docs/python.md describes them. Submodules are internal.
They load on first use, which keeps `undercount --help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from undercount.errors import InputError, UndercountError

if TYPE_CHECKING:
    from undercount.correction import correct
    from undercount.demonstration import demo
    from undercount.runner.stages import Result, run, run_clean, run_fetch, run_fit, run_report

_HOMES = {
    "Result": "runner.stages",
    "correct": "correction",
    "demo": "demonstration",
    **dict.fromkeys(("run", "run_fetch", "run_clean", "run_fit", "run_report"), "runner.stages"),
}
__all__ = [
    "InputError",
    "Result",
    "UndercountError",
    "correct",
    "demo",
    "run",
    "run_clean",
    "run_fetch",
    "run_fit",
    "run_report",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'undercount' has no attribute {name!r}")
    return getattr(import_module(f"undercount.{_HOMES[name]}"), name)
