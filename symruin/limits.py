"""The limits on input, and the time budget for symbolic work. docs/limits.md explains them."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real

from symruin.errors import LimitError, SymruinError

MODEL_FILE_BYTES = 1_000_000
DATA_FILE_BYTES = 100_000_000
FORMULA_LENGTH = 10_000
FORMULA_NESTING = 50
POWER = 1_000
PHASES = 200
DEGREE = 300
INVERSE_SIZE = 2_000_000
MOMENT_ORDER = 20
LATTICE_POINTS = 2**23
DIGITS = 5_000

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


class _OutOfTime(BaseException):
    """Not an Exception, so that no library handler swallows it."""


@contextmanager
def within_budget(work: str, instead: str = "", share: float = 1) -> Iterator[None]:
    """Stop the block with a `LimitError` when its share of the budget is spent. An outer clock governs.

    SymPy has no way to cancel a computation, and signals work only in the main thread and belong to the
    caller, so a timer raises an exception in the working thread. It cannot enter a call into FLINT:
    callers bound the size of those.
    """
    if _running.get():
        yield
        return
    seconds, worker = share * _seconds.get(), ctypes.c_ulong(threading.get_ident())
    armed = threading.Lock()

    def interrupt() -> None:
        if armed.acquire(blocking=False):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(_OutOfTime))

    timer = threading.Timer(seconds, interrupt)
    timer.daemon = True
    token = _running.set(True)
    try:
        try:
            timer.start()
            yield
        finally:
            if not armed.acquire(blocking=False):
                timer.join()  # The exception is on its way: let it land here and not in the caller.
            timer.cancel()
    except (_OutOfTime, SystemError) as error:
        # An exception that lands inside a call into C comes back wrapped in a SystemError.
        if isinstance(error, SystemError) and not isinstance(error.__cause__, _OutOfTime):
            raise
        raise LimitError(
            f"{work} reached the time limit of {seconds:g} s. "
            f"Raise it with sr.budget(seconds) or --budget. {instead}".rstrip()
        ) from None
    finally:
        _running.reset(token)
