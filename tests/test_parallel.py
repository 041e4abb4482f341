import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import pytest

import undercount
from made_up import COUNTRIES
from undercount.parallel import Failure, Workers


def test_a_failed_stalled_or_crashed_task_does_not_stop_the_rest():
    def panic():
        raise BaseException("as Rust does")

    tasks = {
        "panics": panic,
        "stalls": partial(time.sleep, 600),
        "fails": lambda: 1 / 0,
        "crashes": partial(os._exit, 1),
        "works": lambda: 7,
    }
    results = dict(Workers(2).run("Testing", tasks, time_limit=8))
    assert results == {
        "panics": Failure("BaseException: as Rust does"),
        "stalls": Failure("it ran past the time limit of 8 s"),
        "fails": Failure("ZeroDivisionError: division by zero"),
        "crashes": Failure("its worker process died twice"),
        "works": 7,
    }


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes on loopback. Each worker has a folder of its own."""
    distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")
    settings = {"n_workers": 0, "host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(**settings) as scheduler,
        distributed.Client(scheduler) as client,
        ExitStack() as stack,
    ):
        workers = []
        for name in ("first", "second"):
            (tmp_path / name).mkdir()
            start = [
                sys.executable,
                "-m",
                "distributed.cli.dask_worker",
                scheduler.scheduler_address,
                "--name",
                name,
            ]
            flags = ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
            workers.append(
                stack.enter_context(
                    subprocess.Popen([*start, *flags], cwd=tmp_path / name, stderr=subprocess.DEVNULL)
                )
            )
            stack.callback(workers[-1].kill)
        client.wait_for_workers(2, timeout=120)
        yield client, workers


def test_a_cluster_gives_the_local_results_even_when_a_worker_is_killed(
    cluster, small_world, made_up_mirror, tmp_path
):
    client, workers = cluster
    with ThreadPoolExecutor(1) as background:
        running = background.submit(
            undercount.run,
            "world",
            mirror=made_up_mirror,
            workspace=tmp_path,
            scheduler=client.scheduler.address,
        )
        while not (running.done() or any(tmp_path.glob("models/fits/world/*.nc"))):
            time.sleep(0.05)
        assert all(client.processing().values())
        workers[0].kill()
        assert running.result().exit_status == 0
    assert len(list(tmp_path.glob("models/fits/world/*.nc"))) == len(COUNTRIES)
    remote, local = (space / "reports/world/latest/incidence.csv" for space in (tmp_path, small_world))
    assert remote.read_bytes() == local.read_bytes()
