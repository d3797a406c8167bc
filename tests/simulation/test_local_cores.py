"""Other processes change nothing but the speed. The truth is what a plain loop gives."""

import os
import pickle
import subprocess
import sys
import threading
import time
import warnings
from itertools import islice

import pytest

import symruin as sr
from symruin.simulation import local_cores
from tests.paper_models import NUMERIC

HOME = os.getpid()


@pytest.fixture(autouse=True)
def a_second_core(monkeypatch):
    monkeypatch.setattr(local_cores, "unused_cores", lambda: 1)
    monkeypatch.setattr(local_cores, "_WORTH_A_PROCESS", 1e-12)
    monkeypatch.setattr(
        local_cores, "_KNOWN_PACKAGES", {*local_cores._KNOWN_PACKAGES, __name__.partition(".")[0]}
    )
    yield
    for thread in threading.enumerate():
        if thread.name == "symruin feeder":
            thread.join(60)
    while process := local_cores._rested():
        process.stop()


def shared(tmp_path, abroad=lambda: None, home=HOME):
    """A batch that gives its number and its process. Here the second waits until a worker has taken one."""
    sign = tmp_path / "begun"

    def batch(index):
        if os.getpid() != home:
            sign.touch()
            abroad()
        for _ in range(6000 * (index == 1)):
            if sign.exists():
                break
            time.sleep(0.01)
        return index, os.getpid()

    return batch


def test_results_come_in_order_and_the_process_stays_for_the_next_run(tmp_path, monkeypatch):
    numbers, workers = zip(*local_cores.results(shared(tmp_path), 200, False), strict=True)
    assert list(numbers) == list(range(200))
    assert len(set(workers)) == 2
    while not local_cores._resting:
        time.sleep(0.01)
    (tmp_path / "begun").unlink()
    monkeypatch.setattr(local_cores, "unused_cores", lambda: 0)
    assert {worker for _, worker in local_cores.results(shared(tmp_path), 200, False)} <= set(workers)
    assert (tmp_path / "begun").exists()


@pytest.mark.parametrize(
    "abroad", [lambda: os._exit(1), lambda: 1 / 0, lambda: warnings.warn("Lost.", stacklevel=1)]
)
def test_a_batch_that_dies_fails_or_warns_in_a_worker_is_done_here(tmp_path, abroad):
    assert list(local_cores.results(shared(tmp_path, abroad), 20, False)) == [(k, HOME) for k in range(20)]
    assert (tmp_path / "begun").exists()


def test_what_cannot_be_pickled_stays_here_and_an_error_comes_in_its_turn():
    lock = threading.Lock()
    found = local_cores.results(lambda index: lock and 1 / (3 - index), 9, False)
    assert list(islice(found, 3)) == [1 / 3, 1 / 2, 1]
    with pytest.raises(ZeroDivisionError):
        next(found)


def test_a_seed_gives_the_same_digits_with_a_worker(monkeypatch):
    def estimate():
        return sr.simulate(NUMERIC["threshold"](), [0, 5], horizon=2, paths=40_000, seed=1).value.tolist()

    with monkeypatch.context() as alone:
        alone.setattr(local_cores, "unused_cores", lambda: 0)
        truth = estimate()
    calls, call = [], local_cores.Process.call
    monkeypatch.setattr(local_cores.Process, "call", lambda *all: (calls.append(all[1]), call(*all))[1])
    assert estimate() == truth
    monkeypatch.setattr(local_cores, "unused_cores", lambda: 0)
    for _ in range(600):
        assert estimate() == truth
        if local_cores._run in calls:
            break
        time.sleep(0.1)
    assert local_cores._run in calls


def test_a_users_own_law_is_not_sent_to_a_worker():
    own = type("Own", (sr.Uniform,), {"__module__": "own"})
    assert local_cores._pickled(sr.Uniform(0, 2))
    with pytest.raises(pickle.PicklingError, match="own"):
        local_cores._pickled([own(0, 2)])


@pytest.mark.skipif(os.name != "posix", reason="It needs a fork.")
def test_a_worker_is_no_burden_to_a_fork_and_ends_with_a_parent_that_is_killed():
    script = """
import multiprocessing, os, sys
from symruin.processes import Process
assert Process(None).is_ready()
print(multiprocessing.active_children(), flush=True)
if not os.fork():
    sys.exit()
os.wait()
os._exit(0)
"""
    # The pipes close only once the worker has ended.
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert run.stdout == "[]\n"
    assert "AssertionError" not in run.stderr
