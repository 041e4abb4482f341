"""Run independent tasks on local cores or on a Dask cluster. One failure or stall stops no other."""

import atexit
import os
import queue
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from typing import Any, TypeVar

from undercount import progress
from undercount.errors import InputError, UndercountError

Key = TypeVar("Key")
Result = TypeVar("Result")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_IDLE_SECONDS = 300
_LARGEST_GROWTH_BYTES = 2_000_000_000
# Workers outlive a batch, so that each imports and compiles once.
_idle_workers: "queue.LifoQueue[Any]" = queue.LifoQueue()


@atexit.register
def _dismiss_idle_workers() -> None:
    while not _idle_workers.empty():
        _idle_workers.get().shutdown(kill_workers=True)


@dataclass(frozen=True)
class Failure:
    reason: str


def _start_worker(parent: int) -> None:
    """A parent killed outright cannot stop its workers, so each watches for that."""
    from loky import process_executor

    # loky takes the growth from importing PyMC for a leak, and would replace the worker that did it.
    process_executor._MAX_MEMORY_LEAK_SIZE = _LARGEST_GROWTH_BYTES

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _attempt(task: Callable[[], Result]) -> Result | Failure:
    from threadpoolctl import threadpool_limits

    try:
        # On any worker, BLAS then sums in the same order and the same seed gives the same draws.
        with threadpool_limits(1):
            return task()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the sampler's Rust code is not an Exception
        explained = isinstance(error, UndercountError | TimeoutError)
        return Failure(str(error) if explained else f"{type(error).__name__}: {error}")


class _LocalPool:
    """One single-process executor a core, because only a whole executor can be killed."""

    def __init__(self, time_limit: float) -> None:
        self._time_limit, self._busy, self._stopped = time_limit, set[Any](), False

    def run(self, task: Callable[[], Result]) -> Result | Failure:
        import loky

        for _ in range(2):  # a worker that dies is replaced once
            if self._stopped:
                break
            try:
                worker = _idle_workers.get_nowait()
            except queue.Empty:
                worker = loky.ProcessPoolExecutor(
                    1,
                    timeout=_IDLE_SECONDS,
                    env=_ONE_THREAD,
                    initializer=_start_worker,
                    initargs=(os.getpid(),),
                )
            self._busy.add(worker)
            try:
                result: Result | Failure = worker.submit(_attempt, task).result(self._time_limit)
            except (TimeoutError, BrokenExecutor) as error:
                worker.shutdown(kill_workers=True)
                if isinstance(error, TimeoutError):
                    return Failure(f"it ran past the time limit of {self._time_limit:g} s")
            else:
                _idle_workers.put(worker)
                return result
            finally:
                self._busy.discard(worker)
        return Failure("its worker process died twice")

    def stop(self) -> None:
        self._stopped = True
        for worker in list(self._busy):
            worker.shutdown(kill_workers=True)


@dataclass(frozen=True)
class Workers:
    """Where tasks run: on `count` local processes (default: every core), or through a Dask scheduler."""

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and self.count < 1:
            raise InputError(f"--workers must be 1 or more, not {self.count}")

    def run(
        self, label: str, tasks: Mapping[Key, Callable[[], Result]], time_limit: float
    ) -> Iterator[tuple[Key, Result | Failure]]:
        """Yield each result as it arrives, and keep none."""
        if not tasks:
            return
        with progress.bar(label, len(tasks)) as advance:
            for finished in self._on_cluster(tasks) if self.scheduler else self._locally(tasks, time_limit):
                advance(1)
                yield finished

    def results(
        self, label: str, tasks: Mapping[Key, Callable[[], Result]], time_limit: float
    ) -> dict[Key, Result]:
        """For work that is worthless unless every task succeeds. In the order of `tasks`."""
        found: dict[Key, Result] = {}
        for key, result in self.run(label, tasks, time_limit):
            if isinstance(result, Failure):
                raise UndercountError(f"{label}: {key} failed: {result.reason}")
            found[key] = result
        return {key: found[key] for key in tasks}

    def _locally(
        self, tasks: Mapping[Key, Callable[[], Result]], time_limit: float
    ) -> Iterator[tuple[Key, Result | Failure]]:
        import loky

        pool = _LocalPool(time_limit)
        with ThreadPoolExecutor(self.count or loky.cpu_count()) as threads:
            waiting = {threads.submit(pool.run, task): key for key, task in tasks.items()}
            try:
                for future in as_completed(waiting):
                    yield waiting.pop(future), future.result()
            finally:
                pool.stop()

    def _on_cluster(
        self, tasks: Mapping[Key, Callable[[], Result]]
    ) -> Iterator[tuple[Key, Result | Failure]]:
        """Dask reruns the tasks of a worker that dies. The time limit is the sampler's own."""
        try:
            import distributed
        except ImportError as error:
            raise InputError("--scheduler needs Dask: install undercount with its `cluster` extra") from error
        try:
            client = distributed.Client(self.scheduler, timeout=20, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UndercountError(f"no Dask scheduler answers at {self.scheduler}") from error
        with client:
            waiting = {client.submit(_attempt, task, pure=False): key for key, task in tasks.items()}
            for future in distributed.as_completed(list(waiting), loop=client.loop):
                try:
                    result = future.result()
                except Exception as error:  # such as a task that killed every worker it ran on
                    result = Failure(f"the cluster could not finish it: {error}")
                yield waiting.pop(future), result
                future.release()
