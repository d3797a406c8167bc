"""The limits on input, and the time budget for symbolic work. docs/limits.md explains them."""

import ctypes
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from numbers import Real

from symruin import progress
from symruin.errors import LimitError, SymruinError

MODEL_FILE_BYTES = 1_000_000
PAPER_BYTES = 2_000_000
PAPER_FORMULAS = 5_000
INPUT_DEPTH = 15
MACRO_STEPS = 1_000
# Towards the size of a paper, each call of a macro and each input counts as this many characters more.
MACRO_COST, INPUT_COST = 50, 2_000
TABLE_LENGTH = 100_000
DATA_FILE_BYTES = 100_000_000
DATA_ROWS = 2_000_000
FORMULA_LENGTH = 10_000
FORMULA_NESTING = 50
POWER = 1_000
PHASES = 200
LAYERS = 50
DEGREE = 300
UNKNOWNS = 600
INVERSE_SIZE = 2_000_000
MOMENT_ORDER = 20
LATTICE_POINTS = 2**23
DIGITS = 5_000

# Processor seconds between stops, once the budget is spent. Clean-up code takes far less.
_STOP_INTERVAL = 0.05
# Modules that open and close a budget or the turn. A stop that landed in them could leave either open.
_BOOKKEEPING = (__name__, "symruin.threads", "symruin.progress", "symruin.blas", "contextlib", "threading")

_seconds: ContextVar[float] = ContextVar("seconds", default=20.0)
_running: ContextVar[bool] = ContextVar("running", default=False)


def refuse_above(size: float, limit: int, what: str, mend: str) -> None:
    """Raise a `LimitError` if `size`, which measures `what`, is past its limit."""
    if size > limit:
        shown = f"{int(size):,}" if size < 10**15 else "more than 10^15"
        raise LimitError(f"{what} is {shown}, above the limit of {limit:,}. {mend}")


@contextmanager
def budget(seconds: float) -> Iterator[None]:
    """Allow each piece of symbolic work inside the block this many seconds, in place of 20.

    Parameters
    ----------
    seconds : float
        Processor time of the thread that enters the block, for which alone the budget holds.

    Examples
    --------
    >>> import symruin as sr
    >>> with sr.budget(600):
    ...     model = sr.RiskModel([sr.Stream(rate=1, claim=sr.Exponential(mean=1))], premium=2)
    ...     sr.derive(model).ruin.expr
    exp(-u/2)/2
    """
    if not isinstance(seconds, Real) or not seconds > 0:
        raise SymruinError(f"The budget is {seconds!r}. Give a positive number of seconds.")
    token = _seconds.set(float(min(seconds, threading.TIMEOUT_MAX)))
    try:
        yield
    finally:
        _seconds.reset(token)


def budget_seconds() -> float:
    """The seconds that `budget` allows here."""
    return _seconds.get()


class _OutOfTime(BaseException):
    """Not an Exception, so that few handlers catch it."""


def _processor_clock() -> Callable[[], float]:
    """This thread's processor time, for another thread to read. Failing that, the process's."""
    if hasattr(time, "pthread_getcpuclockid"):
        return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))
    return time.process_time


class _Watch(threading.Thread):
    """Raises `_OutOfTime` in the thread that made it, from the end of its budget until `over` is set.

    Once would not do: mpmath and SymPy have bare ``except`` clauses, which swallow anything.
    """

    def __init__(self, seconds: float) -> None:
        super().__init__(name="symruin budget", daemon=True)
        self.worker, self.clock = threading.get_ident(), _processor_clock()
        self.deadline = self.clock() + seconds
        self.over, self.fired = threading.Event(), False

    def run(self) -> None:
        while not self.over.wait(max(self.deadline - self.clock(), _STOP_INTERVAL / 10)):
            if self.clock() >= self.deadline and self._is_at_work():
                self.fired, self.deadline = True, self.clock() + _STOP_INTERVAL
                stop = ctypes.py_object(_OutOfTime)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self.worker), stop)

    def _is_at_work(self) -> bool:
        frame = sys._current_frames().get(self.worker)
        return (
            not self.over.is_set()
            and frame is not None
            and frame.f_globals.get("__name__") not in _BOOKKEEPING
        )


@contextmanager
def within_budget(work: str, instead: str = "", share: float = 1) -> Iterator[None]:
    """Stop the block with a `LimitError` when its share of the budget is spent. An outer clock governs.

    SymPy has no way to cancel a computation, and signals work only in the main thread and belong to the
    caller, so a second thread raises an exception in the working one. It cannot enter a call into FLINT,
    or into Python's own long integers: callers bound the size of those. A block that was stopped fails even
    if it ran on to its end, since whatever swallowed the stop may have returned a wrong value.
    """
    if _running.get():
        yield
        return
    seconds = share * _seconds.get()
    progress.stage(work)
    watch, token = _Watch(seconds), _running.set(True)
    try:
        try:
            watch.start()
            yield
        finally:
            watch.over.set()
            watch.join()  # A stop may be on its way: let it land here and not in the caller.
    except (_OutOfTime, Exception):
        # A stop that lands inside a call into C, or in a library's handler, comes back as some other error.
        if not watch.fired:
            raise
    finally:
        _running.reset(token)
    if watch.fired:
        raise LimitError(
            f"{work} reached the time limit of {seconds:g} s. "
            f"Raise it with sr.budget(seconds) or --budget. {instead}".rstrip()
        )
