"""Progress bars on a terminal, and plain log lines everywhere else."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger("undercount")
_HEARTBEAT_SECONDS = 15


class _StandardError(logging.Handler):
    """Looks up sys.stderr for each line, so that lines print above a live progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        stamp = "" if sys.stderr.isatty() else time.strftime("%Y-%m-%d %H:%M:%S ")
        level = "warning: " if record.levelno >= logging.WARNING else ""
        print(f"{stamp}{level}{printable(record.getMessage())}", file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Text from a file, with nothing left in it that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def log_to_standard_error() -> None:
    log.handlers, log.propagate = [_StandardError()], False
    log.setLevel(logging.INFO)


@contextmanager
def bar(label: str, total: int | None, in_bytes: bool = False) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances the work by so many units."""
    shown = _terminal_bar if sys.stderr.isatty() and log.isEnabledFor(logging.INFO) else _heartbeat
    with shown(label, total, in_bytes) as advance:
        yield advance


@contextmanager
def _terminal_bar(label: str, total: int | None, in_bytes: bool) -> Iterator[Callable[[int], None]]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.DownloadColumn() if in_bytes else progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as display:
        task = display.add_task(label, total=total)
        yield lambda units: display.advance(task, units)


@contextmanager
def _heartbeat(label: str, total: int | None, in_bytes: bool) -> Iterator[Callable[[int], None]]:
    done, finished, started = 0, threading.Event(), time.monotonic()

    def advance(units: int) -> None:
        nonlocal done
        done += units

    def beat() -> None:
        while not finished.wait(_HEARTBEAT_SECONDS):
            amount = f"{done / 1e6:.0f} MB" if in_bytes else f"{done} of {total}"
            log.info("%s: %s after %.0f s", label, amount, time.monotonic() - started)

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield advance
    finally:
        finished.set()
