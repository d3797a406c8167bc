"""Processor time for refinement, in rounds that each cost about as much as all before them.

Every group of capitals and horizons has a little time of its own. The hard ones share the rest, so that
one hard value may take long, and a table of them not much longer.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

SPARE_SECONDS, OWN_SECONDS, SHARED_SECONDS = 0.2, 2.0, 14.0

_end: ContextVar[float] = ContextVar("end", default=-math.inf)


@contextmanager
def shared_time() -> Iterator[None]:
    """Let the refinements inside the block share `SHARED_SECONDS`."""
    token = _end.set(time.thread_time() + SHARED_SECONDS)
    try:
        yield
    finally:
        _end.reset(token)


def deadline() -> Callable[[bool], bool]:
    """A test of whether to begin a round, which is `needed` for the tolerance or would only add a margin."""
    began = time.thread_time()

    def in_time(needed: bool) -> bool:
        spent = time.thread_time() - began
        if not needed:
            return spent < SPARE_SECONDS
        return spent < OWN_SECONDS or began + 2 * spent < _end.get()

    return in_time
