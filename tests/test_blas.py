"""BLAS runs on one thread inside a public call, and as the caller set it outside. threadpoolctl tells."""

import os
import subprocess
import sys

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from symruin.threads import aside, exclusive


def threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_a_call_has_one_thread_and_gives_the_others_back_even_if_it_fails():
    seen = []

    @exclusive
    def call():
        with aside():
            seen.append(exclusive(threads)())
            seen.append(threads())
        raise KeyboardInterrupt

    with threadpool_limits(2, "blas"):
        with pytest.raises(KeyboardInterrupt):
            call()
        assert (seen, threads()) == ([{1}, {1}], {2})


def test_a_blas_that_is_loaded_during_the_call_is_held_too():
    script = """
import sys, numpy, threadpoolctl
from symruin.numeric import work
from symruin.threads import exclusive
threads = lambda: {library["num_threads"] for library in threadpoolctl.threadpool_info()}
@exclusive
def call():
    assert "scipy.linalg" not in sys.modules
    import scipy.linalg
    work.spend(1)
    return threads()
before = threads()
print(call() == {1}, threads() == before)
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.split() == ["True", "True"]
