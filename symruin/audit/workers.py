"""Work through papers or claims on all cores. Other processes are started only once the work proves long.

The outcome is that of a plain loop: the results in order, or else the error of the first item that has one.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pickle import PicklingError
from typing import Any, Generic, TypeVar

from symruin import limits
from symruin.audit.processes import Outcome, Worker
from symruin.errors import warn
from symruin.processes import spare_cores
from symruin.progress import progress_bar
from symruin.threads import aside

Item = TypeVar("Item")
Result = TypeVar("Result")

# A process takes a second or two to start, so it pays only after this many seconds and for this many claims.
_PATIENCE, _FEWEST = 1.0, 4
# One paper is worth a process, and only the shortest are done in this many seconds.
_PATIENCE_WITH_PAPERS = 0.25
# The seconds between two looks at whether the cores have come free.
_PAUSE = 0.1

_outer: ContextVar["_Work[Any, Any] | None"] = ContextVar("outer", default=None)


def mapped(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    what: str,
    *,
    name: Callable[[Item], str] = str,
    sizes: Sequence[float] | None = None,
) -> list[Result]:
    """The results in order. `what` labels the progress bar, and `name` an item whose process fails.

    Short items, whose neighbours share models, are taken from the front by this process and from the back by
    the others. Long items have `sizes`, and the largest are begun first, so that the processes end together.
    """
    if len(items) < 2:
        return list(map(function, items))
    with progress_bar(what, len(items)) as advance:
        work = _Work(function, items, sizes, advance)
        with work.shared():
            work.do_own_share()
        return [work.result(k, name) for k in range(len(items))]


class _Work(Generic[Item, Result]):
    """The items that wait, and what has come of the others. Each worker has a thread that feeds it."""

    def __init__(
        self,
        function: Callable[[Item], Result],
        items: Sequence[Item],
        sizes: Sequence[float] | None,
        advance: Callable[[int], None],
    ) -> None:
        self.function, self.items, self.advance = function, items, advance
        self.has_sizes = sizes is not None
        order = range(len(items))
        self.waiting = deque(sorted(order, key=lambda k: -sizes[k]) if sizes and spare_cores() else order)
        self.done: dict[int, Result] = {}
        self.errors: dict[int, Exception] = {}
        self.sent: dict[int, Outcome] = {}
        self.lost: dict[int, str] = {}
        """Why a worker gave no outcome."""
        self.failed: list[int] = []
        self.busy: dict[Worker, int] = {}
        self.workers: list[Worker] = []
        self.over = threading.Event()

    @contextmanager
    def shared(self) -> Iterator[None]:
        """Let workers join in during the block. None outlives it, whatever ends it."""
        arguments = _outer.get(), limits.budget_seconds()
        starter = threading.Thread(target=self._start, args=arguments, name="symruin starter", daemon=True)
        token = _outer.set(self)
        try:
            starter.start()
            yield
            with aside():
                while any(map(self._is_needed, list(self.busy.values()))):
                    self.over.wait(_PAUSE / 10)
        finally:
            _outer.reset(token)
            self.waiting.clear()
            self.over.set()
            if starter.is_alive():
                starter.join()
            for worker in self.workers:
                worker.stop()

    def do_own_share(self) -> None:
        for k in self._taken(self.waiting.popleft):
            try:
                self.done[k] = self.function(self.items[k])
            except Exception as error:
                self.errors[k] = error
                self.failed.append(k)
            self._count()

    def result(self, k: int, name: Callable[[Item], str]) -> Result:
        """What came of an item. If a worker gave nothing that can be used, it is done here."""
        if k in self.done:
            return self.done[k]
        if k in self.errors:
            raise self.errors[k]
        if k in self.sent and (delivery := self.sent[k].opened()) is not None:
            return delivery()  # type: ignore[no-any-return]
        if k in self.lost:
            cause = f"The process that worked on it failed ({self.lost[k]}), so it is begun again."
            warn(f"{name(self.items[k])}: {cause}", UserWarning)
        return self.function(self.items[k])

    def _is_needed(self, k: int) -> bool:
        """A loop would not get past an item that fails."""
        return k < min(self.failed, default=len(self.items))

    def _taken(self, take: Callable[[], int]) -> Iterator[int]:
        """Another thread may take the last item between a test and a pop, so only the pop can tell."""
        with suppress(IndexError):
            while True:
                if self._is_needed(k := take()):
                    yield k

    def _count(self) -> None:
        self.advance(len(self.done) + len(self.sent))

    def _start(self, outer: "_Work[Any, Any] | None", seconds: float) -> None:
        if self.over.wait(_PATIENCE_WITH_PAPERS if self.has_sizes else _PATIENCE):
            return
        # The claims of a paper in a folder get the cores once the other papers have left them.
        while outer and (outer.waiting or outer.busy):
            if self.over.wait(_PAUSE):
                return
        for _ in range(min(spare_cores(), len(self.waiting) // (1 if self.has_sizes else _FEWEST))):
            try:
                worker = Worker(self.function, seconds)
            except (OSError, NotImplementedError):
                return
            self.workers.append(worker)
            threading.Thread(target=self._feed, args=(worker,), name="symruin feeder", daemon=True).start()

    def _feed(self, worker: Worker) -> None:
        if not worker.is_ready():
            return

        def take() -> int:
            # It counts as busy before it has an item, so that none is ever out of sight.
            self.busy[worker] = -1
            self.busy[worker] = k = self.waiting.popleft() if self.has_sizes else self.waiting.pop()
            return k

        try:
            for k in self._taken(take):
                try:
                    self.sent[k] = outcome = worker.outcome(self.items[k])
                except PicklingError:
                    continue
                except Exception as error:
                    self.lost[k] = type(error).__name__
                    return
                if outcome.has_failed:
                    self.failed.append(k)
                self._count()
        finally:
            del self.busy[worker]
