"""Run a command as a user would, and measure its time and memory."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import psutil

from undercount.errors import UndercountError

_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Figure:
    """One line of the results. The target is an upper bound, unless `at_least`."""

    work: str
    value: float
    unit: str
    target: float | None = None
    at_least: bool = False

    @property
    def met(self) -> bool | None:
        return (
            None
            if self.target is None
            else self.value >= self.target
            if self.at_least
            else self.value <= self.target
        )


@dataclass(frozen=True)
class Usage:
    seconds: float
    largest_process_gb: float
    all_processes_gb: float
    output: str
    log: str


def cpu_seconds() -> tuple[float, float]:
    """Since boot: the time this machine's cores were busy, and that which a virtual one's host withheld."""
    times = psutil.cpu_times()
    return times.user + times.system, getattr(times, "steal", 0.0)


def _resident(process: psutil.Process) -> list[int]:
    sizes = []
    with suppress(psutil.Error):
        for member in (process, *process.children(recursive=True)):
            sizes.append(member.memory_info().rss)
    return sizes or [0]


def python(*arguments: object, environment: Mapping[str, str] | None = None) -> Usage:
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as log:
        started, largest, total = time.perf_counter(), 0, 0
        command = [sys.executable, *map(str, arguments)]
        with subprocess.Popen(
            command, stdout=output, stderr=log, env={**os.environ, **(environment or {})}
        ) as child:
            watched = psutil.Process(child.pid)
            while child.returncode is None:
                sizes = _resident(watched)
                largest, total = max(largest, *sizes), max(total, sum(sizes))
                with suppress(subprocess.TimeoutExpired):
                    child.wait(_POLL_SECONDS if time.perf_counter() - started < 5 else 10 * _POLL_SECONDS)
        seconds = time.perf_counter() - started
        for stream in (output, log):
            stream.seek(0)
        usage = Usage(seconds, largest / 1e9, total / 1e9, output.read().decode(), log.read().decode())
    if child.returncode:
        raise UndercountError(
            f"`{' '.join(command[1:4])}` exited with status {child.returncode}: {usage.log[-400:]}"
        )
    return usage


def undercount(*arguments: object, environment: Mapping[str, str] | None = None) -> Usage:
    return python("-m", "undercount", *arguments, environment=environment)
