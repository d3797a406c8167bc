"""Other processes that work for this one. loky starts them afresh, so a user's script needs no guard."""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

Result = TypeVar("Result")

_MOST_WORKERS = 7
# The seconds between two looks at whether the parent is still there.
_PARENT_CHECK = 0.5

_started: set["Process"] = set()


def is_worker() -> bool:
    """Whether another process started this one: for us, or for a user's own pool."""
    processes = sys.modules.get("multiprocessing.process")
    return processes is not None and processes.current_process().name != "MainProcess"


def spare_cores() -> int:
    """How many workers may run beside this process. A worker starts none of its own."""
    import loky

    return 0 if is_worker() else int(min(loky.cpu_count() - 1, _MOST_WORKERS))


def unused_cores() -> int:
    """The spare cores for which no worker has been started."""
    return spare_cores() - len(_started)


class Process:
    """A worker with a pool to itself, so that its death costs no other its work.

    It imports what `needed` needs, and ends after `idle` seconds without work. Make it in a thread of its
    own, since that thread no longer gets Ctrl-C.
    """

    def __init__(self, needed: object, idle: float | None = None) -> None:
        import loky

        threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
        self._pool = loky.ProcessPoolExecutor(1, env=threads, timeout=idle)
        # Ctrl-C is for the parent. A worker inherits the mask of the thread that starts it.
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        self._prepared = self._pool.submit(_prepare, needed, os.getpid(), gc.get_threshold())
        # The pool looks after it. A user's loop over `active_children`, or a forked child, must not wait for
        # it.
        with suppress(AttributeError):
            sys.modules["multiprocessing.process"]._children.difference_update(self._pool._processes.values())
        _started.add(self)

    def is_ready(self) -> bool:
        """Wait until it has started, and tell whether it could."""
        try:
            self._prepared.result()
        except Exception:
            return False
        return True

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Wait for one call."""
        return self._pool.submit(function, *arguments).result()  # type: ignore[no-any-return]

    def stop(self) -> None:
        _started.discard(self)
        self._pool.shutdown(kill_workers=True)


def _prepare(needed: object, parent: int, thresholds: tuple[int, int, int]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(*thresholds)
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers, which would keep its output open."""
    while os.getppid() == parent:
        time.sleep(_PARENT_CHECK)
    os._exit(1)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_started.clear)
