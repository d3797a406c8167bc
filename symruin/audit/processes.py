"""Another process that calls one function, and hands back its result or error, warnings and output."""

import io
import pickle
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
from symruin.processes import Process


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


class Worker(Process):
    """A process for one function, which has this budget for each call."""

    def __init__(self, function: Callable[[Any], Any], seconds: float) -> None:
        super().__init__(function)
        self._function = partial(_outcome, function, seconds)

    def outcome(self, item: Any) -> Outcome:
        """Wait for one call. It raises only if the process fails."""
        return self.call(self._function, item)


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
