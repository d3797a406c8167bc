"""Another process that calls one function, and hands back its result or error, warnings and output."""

import gc
import io
import pickle
import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from symruin import limits
from symruin.audit.pickling import pickled
from symruin.errors import warn

_MOST_WORKERS = 7

_is_worker = False


def spare_cores() -> int:
    """How many workers may be started. A worker starts none of its own."""
    import loky

    return 0 if _is_worker else int(min(loky.cpu_count() - 1, _MOST_WORKERS))


class WorkerTraceback(Exception):
    """Where in a worker an error arose."""


@dataclass(frozen=True)
class Outcome:
    """What came of a call in a worker, still pickled. It is empty if that could not be done."""

    content: bytes
    has_failed: bool

    def opened(self) -> Callable[[], Any] | None:
        """A function that prints, warns, and returns or raises as the call did. None if it is unreadable."""
        with suppress(Exception):
            return partial(_replayed, *pickle.loads(self.content))
        return None


class Worker:
    """A process with a pool to itself, so that its death costs no other its work."""

    def __init__(self, function: Callable[[Any], Any], seconds: float) -> None:
        import loky

        self._call = partial(_outcome, function, seconds)
        threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
        self._pool = loky.ProcessPoolExecutor(1, env=threads)
        # Ctrl-C is for the parent, which stops its workers. They inherit the mask of the thread that starts
        # them.
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        self._started = self._pool.submit(_prepare, function, gc.get_threshold())

    def is_ready(self) -> bool:
        """Wait until it has started, and tell whether it could."""
        try:
            self._started.result()
        except Exception:
            return False
        return True

    def outcome(self, item: Any) -> Outcome:
        """Wait for one call. It raises only if the process fails."""
        return self._pool.submit(self._call, item).result()  # type: ignore[no-any-return]

    def stop(self) -> None:
        self._pool.shutdown(kill_workers=True)


def _prepare(function: object, thresholds: tuple[int, int, int]) -> None:
    """Receiving the function makes a worker import all that it needs."""
    global _is_worker
    _is_worker = True
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(*thresholds)


def _outcome(function: Callable[[Any], Any], seconds: float, item: Any) -> Outcome:
    value: Any = None
    trace, out, err = "", io.StringIO(), io.StringIO()
    # A worker has no other threads at work, so its warnings may be caught.
    with warnings.catch_warnings(record=True) as caught, redirect_stdout(out), redirect_stderr(err):
        warnings.simplefilter("always", UserWarning)
        try:
            with limits.budget(seconds):
                value = function(item)
        except (Exception, SystemExit) as error:
            value, trace = error, traceback.format_exc()
    said = [(str(warning.message), warning.category) for warning in caught]
    with suppress(Exception):
        return Outcome(pickled((value, trace, said, out.getvalue(), err.getvalue())), bool(trace))
    return Outcome(b"", bool(trace))


def _replayed(value: Any, trace: str, said: list[tuple[str, type[Warning]]], out: str, err: str) -> Any:
    for text, stream in (out, sys.stdout), (err, sys.stderr):
        if text:
            print(text, end="", file=stream)
    for message, category in said:
        warn(message, category)
    if trace:
        raise value from WorkerTraceback(trace)
    return value
