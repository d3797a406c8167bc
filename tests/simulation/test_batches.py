import logging
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import symruin as sr
from tests.paper_models import NUMERIC

MODEL = NUMERIC["threshold"]()


def result(executor=None, paths=40_000, **options):
    estimate = sr.simulate(
        MODEL, [0, 5], horizon=[2, np.inf], paths=paths, seed=1, executor=executor, **options
    )
    return np.array([estimate.value, estimate.lower, estimate.upper]).tolist()


def test_a_seed_gives_the_same_digits_on_every_executor():
    serial = result()
    with ThreadPoolExecutor(3) as threads:
        assert result(threads) == serial
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as processes:
        assert result(processes) == serial


def test_a_dask_cluster_gives_the_same_digits_even_when_it_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert result(cluster.scheduler_address) == result()
        victim, pid = next(iter(client.run(os.getpid).items()))
        worker, killed = cluster.scheduler.workers[victim], threading.Event()

        def kill_when_busy():
            deadline = time.monotonic() + 60
            while len(worker.processing) < 2 and time.monotonic() < deadline:
                time.sleep(0.001)
            if worker.processing:
                os.kill(pid, signal.SIGKILL)
                killed.set()

        threading.Thread(target=kill_when_busy, daemon=True).start()
        survived = result(client, paths=120_000)
        assert killed.is_set()
        assert victim not in cluster.scheduler.workers
    assert survived == result(paths=120_000)


def test_an_address_that_names_no_scheduler_is_a_clear_error():
    pytest.importorskip("distributed")
    with pytest.raises(sr.SymruinError, match="looks like tcp://"):
        result(" ")


class Interrupted(ThreadPoolExecutor):
    """Runs some batches, and then behaves as if Ctrl-C or a failure came while the next was awaited."""

    def __init__(self, finished, error=None):
        super().__init__(1)
        self.finished, self.futures, self.error = finished, [], error or KeyboardInterrupt()

    def submit(self, function, index):
        self.futures.append(future := Future())
        if index < self.finished:
            future.set_result(function(index))
        elif index == self.finished:
            future.set_exception(self.error)
        return future


def test_ctrl_c_keeps_the_finished_batches_and_cancels_the_rest():
    executor = Interrupted(2)
    with pytest.warns(sr.AccuracyWarning, match="after 16,384 of 40,000 paths"):
        assert result(executor) == result(paths=16_384)
    assert [future.cancelled() for future in executor.futures] == [False] * 3 + [True] * 2
    with pytest.raises(KeyboardInterrupt):
        result(Interrupted(0))


def test_a_broken_pool_keeps_the_finished_batches_and_gives_the_cause():
    with pytest.warns(sr.AccuracyWarning, match="after 16,384 of 40,000 paths.*stopped: out of memory"):
        assert result(Interrupted(2, BrokenExecutor("out of memory"))) == result(paths=16_384)
    with pytest.raises(sr.SymruinError, match="stopped: out of memory"):
        result(Interrupted(0, BrokenExecutor("out of memory")))


def test_a_script_without_a_main_guard_shows_progress_and_stops_on_a_real_ctrl_c(tmp_path):
    script = tmp_path / "long.py"
    script.write_text(
        "import os, signal, threading, symruin as sr\n"
        "from rich.progress import Progress\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "update = Progress.update\n"
        "def interrupt(bar, task, completed, **fields):\n"
        "    update(bar, task, completed=completed, **fields)\n"
        "    if completed >= 3 * 8192:\n"
        "        Progress.update = update\n"
        "        os.kill(os.getpid(), signal.SIGINT)\n"
        "Progress.update = interrupt\n"
        "model = sr.RiskModel([sr.Stream(rate=1, claim=sr.Exponential(mean=1))], premium=2)\n"
        "estimate = sr.simulate(model, 0, paths=10**9, seed=1, progress=True)\n"
        "working = sum(not thread.daemon for thread in threading.enumerate())\n"
        "print(round(estimate.value, 1), estimate.within_tolerance, working)\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert run.stdout.split() == ["0.5", "False", "1"]
    assert "Simulating 1,000,000,000 paths" in run.stderr
    assert "interrupted after" in run.stderr
    assert "Traceback" not in run.stderr
