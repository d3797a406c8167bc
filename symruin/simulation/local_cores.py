"""Batches on this machine's cores. The calling thread works through them, and other processes join in.

Threads would gain little, since a batch takes the interpreter lock thousands of times. A process takes a
second to start, so one is started only once simulating has proved long, and it then stays for the next run.
Nothing waits for it to start, and whatever it cannot do is done here. So it changes the speed alone, and no
digit.
"""

import io
import os
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator
from concurrent.futures import Future
from contextlib import suppress
from itertools import count
from types import FunctionType, ModuleType
from typing import Any, Generic, TypeVar

from symruin.processes import Process, unused_cores

Result = TypeVar("Result")

_WORTH_A_PROCESS = 1.5
"""The seconds of simulating, done lately or still to come, for which one more process is started."""
_IDLE = 60.0
"""The seconds for which a process waits for the next run."""
_AHEAD = 64
"""The most results that are kept while an earlier one is under way, so that memory stays flat."""

_PAUSE = 0.01
"""The seconds between two looks at whether there is room again."""

_KNOWN_PACKAGES = {
    "symruin",
    "cloudpickle",
    "flint",
    "mpmath",
    "numpy",
    "scipy",
    "sympy",
    *sys.stdlib_module_names,
}

_resting: list[tuple[Process, float]] = []
"""Processes between runs, and since when."""
_seconds_alone = 0.0
"""Spent on batches since a process was last started."""
_loaded: Any = None
"""In a worker, the function that runs a batch."""


def results(batch: Callable[[int], Result], total: int, may_end_early: bool) -> Generator[Result, None, None]:
    """batch(0), batch(1), ... in order."""
    global _seconds_alone
    run = _Run(batch, total)
    try:
        for index in range(total):
            while run.has_room and run.can_be_shared and (process := _rested()):
                run.add_helper(process)
            while not (index in run.results and run.results[index].done()) and (seconds := run.do_one(index)):
                _seconds_alone += seconds
                to_come = 0 if may_end_early else seconds * (total - index - 1)
                if (
                    run.can_be_shared
                    and not run.has_grown
                    and (wanted := int((_seconds_alone + to_come) / _WORTH_A_PROCESS))
                ):
                    run.grow(wanted)
                    _seconds_alone = 0.0
            yield run.take(index)
    finally:
        run.is_over = True


class _Run(Generic[Result]):
    """Each batch goes to whoever asks first. A helper has a thread here that asks for it."""

    def __init__(self, batch: Callable[[int], Result], total: int) -> None:
        self.batch, self.total = batch, total
        self.results: dict[int, Future[Result | None]] = {}
        self.is_over = self.has_grown = False
        self.can_be_shared = True
        self._next, self._begun = count(), 0
        self._pickled = b""

    @property
    def has_room(self) -> bool:
        """Whether more than one batch is still to be begun."""
        return self._begun < self.total - 1

    def do_one(self, awaited: int) -> float:
        """Run a batch here, and give its seconds. They are 0 if there is none to begin."""
        if (awaited in self.results and len(self.results) > _AHEAD) or (claim := self._claimed()) is None:
            return 0.0
        index, result = claim
        began = time.perf_counter()
        try:
            result.set_result(self.batch(index))
        except Exception:
            if index == awaited:
                raise
            # An error belongs after the results before it, so this batch raises it when it is run again.
            result.set_result(None)
        return max(time.perf_counter() - began, 1e-9)

    def take(self, index: int) -> Result:
        found = self._result(index).result()
        del self.results[index]
        return self.batch(index) if found is None else found

    def grow(self, wanted: int) -> None:
        self.has_grown = True
        for _ in range(min(wanted, unused_cores())):
            self.add_helper(None)

    def add_helper(self, process: Process | None) -> None:
        """Let this process join in, or a new one."""
        try:
            self._pickled = self._pickled or _pickled(self.batch)
        except Exception:
            self.can_be_shared = False
            _resting.extend([(process, time.monotonic())] if process else [])
        else:
            threading.Thread(target=self._feed, args=(process,), name="symruin feeder", daemon=True).start()

    def _result(self, index: int) -> "Future[Result | None]":
        return self.results.setdefault(index, Future())

    def _claimed(self) -> "tuple[int, Future[Result | None]] | None":
        if self.is_over or (index := next(self._next)) >= self.total:
            return None
        self._begun = index + 1
        return index, self._result(index)

    def _feed(self, process: Process | None) -> None:
        try:
            process = process or Process(_load, _IDLE)
            process.call(_load, self._pickled)
            self._keep_busy(process)
        except Exception:
            self.can_be_shared = False
            if process:
                process.stop()
        else:
            _resting.append((process, time.monotonic()))

    def _keep_busy(self, process: Process) -> None:
        while claim := self._claimed():
            found = None
            try:
                found = process.call(_run, claim[0])
            finally:
                claim[1].set_result(found)
            if found is None:
                self.can_be_shared = False
                return
            while len(self.results) > _AHEAD and not self.is_over:
                time.sleep(_PAUSE)


def _pickled(batch: object) -> bytes:
    """Raise if it has a user's own code. A worker would import that afresh, without what was set since."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            if isinstance(part, type | FunctionType | ModuleType):
                module = part.__name__ if isinstance(part, ModuleType) else part.__module__
                if module and module.partition(".")[0] not in _KNOWN_PACKAGES:
                    raise pickle.PicklingError(module)
            return super().reducer_override(part)

    Pickler(file := io.BytesIO()).dump(batch)
    return file.getvalue()


def _rested() -> Process | None:
    """A process that is still there from an earlier run."""
    with suppress(IndexError):
        while True:
            process, since = _resting.pop()
            if time.monotonic() - since < _IDLE:
                return process
            process.stop()
    return None


def _load(pickled: bytes) -> None:
    global _loaded
    _loaded = pickle.loads(pickled)


def _run(index: int) -> Any:
    """A batch that warns or fails gives nothing, and so is run again where the user can see it."""
    with suppress(Exception), warnings.catch_warnings():
        warnings.simplefilter("error")
        return _loaded(index)
    return None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_resting.clear)
