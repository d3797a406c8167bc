"""Show that a long call is at work, and how far it has come, on a terminal or in a notebook.

Every public call is a `Task`, and so is every counted loop. The working thread only notes what it is doing. A
second thread draws one line for all open tasks, so that the line appears and moves however long a step takes.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any, NamedTuple, Protocol

from symruin.processes import is_worker

_QUIET = 2.0
"""The seconds before anything is shown."""
_TICK = 0.2
"""The seconds between two drawings."""


class Task:
    """Work under way, of `total` steps if they can be counted. Unless it is `wanted` or not, time decides.

    While a task that is not wanted is open, nothing is shown of the others either.
    """

    def __init__(self, what: str, total: int | None = None, wanted: bool | None = None) -> None:
        self.what, self.total, self.wanted = what, total, wanted
        self.done, self.stage = 0, ""

    def __enter__(self) -> "Task":
        global _watcher
        if self.wanted or _is_watched():
            # A notebook finds the cell that a thread's output belongs to in the context.
            self.began, self.context = time.perf_counter(), copy_context()
            with _lock:
                _tasks.append(self)
                if _watcher is None:
                    _watcher = threading.Thread(target=_watch, name="symruin progress", daemon=True)
                    _watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self in _tasks:
            with _lock:
                try:
                    if self.wanted:
                        _draw()
                finally:
                    _tasks.remove(self)
                    if self.wanted or not _tasks:
                        clear()


@contextmanager
def progress_bar(what: str, total: int | None, wanted: bool | None = None) -> Iterator[Callable[[int], None]]:
    """A task of `total` steps, and the function that is told how many are done."""
    with Task(what, total, wanted) as task:
        yield lambda done: setattr(task, "done", done)


def stage(text: str) -> None:
    """Say what the newest task is doing."""
    for task in _tasks[-1:]:
        task.stage = text


def clear() -> None:
    """Take the line away, as before other output. It comes back while a task is open."""
    global _display
    with _lock:
        display, _display = _display, None
        if display:
            display.close()


class _Line(NamedTuple):
    what: str
    done: int
    total: int | None
    clock: str
    stage: str


class _Display(Protocol):
    def show(self, line: _Line) -> None: ...

    def close(self) -> None: ...


class _OnTerminal:
    """Where the standard error is no terminal, only the last line is written."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        console = Console(file=sys.stderr, force_jupyter=False)
        self.bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(20),
            TaskProgressColumn(),
            TextColumn("{task.fields[rest]}", markup=False),
            console=console,
            auto_refresh=False,
            transient=console.is_terminal,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self.bar.add_task("", total=None, rest="")

    def show(self, line: _Line) -> None:
        (task,) = self.bar.tasks
        task.total = line.total
        self.bar.update(
            task.id, description=line.what, completed=line.done, rest=f"{line.clock} {line.stage}"
        )
        self.bar.start()
        self.bar.refresh()

    def close(self) -> None:
        self.bar.stop()


class _InNotebook:
    """One output of the cell, which is emptied at the end. Rich's own display would need ipywidgets."""

    def __init__(self) -> None:
        self.output: Any = sys.modules["IPython"].display.display({}, raw=True, display_id=True)

    def show(self, line: _Line) -> None:
        from html import escape

        amount = f' value="{line.done}" max="{line.total}"' if line.total else ""
        share = f" {line.done / line.total:.0%}" if line.total else ""
        rest = f"{share} {line.clock} {line.stage}".rstrip()
        html = f"{escape(line.what)} <progress{amount}></progress>{escape(rest)}"
        self.output.update({"text/plain": line.what + rest, "text/html": html}, raw=True)

    def close(self) -> None:
        self.output.update({}, raw=True)


# No other lock is taken while this one is held, so it cannot deadlock with the turn.
_lock = threading.RLock()
_tasks: list[Task] = []
_watcher: threading.Thread | None = None
_display: _Display | None = None


def _is_notebook() -> bool:
    shell = "ipykernel" in sys.modules and getattr(sys.modules.get("IPython"), "get_ipython", bool)()
    return hasattr(shell, "kernel")


def _is_watched() -> bool:
    """Whether someone sees this process's output. A worker leaves the terminal to its parent."""
    try:
        if not (_is_notebook() or sys.stderr.isatty()):
            return False
    except (AttributeError, ValueError):
        return False
    return not is_worker() and os.environ.get("SYMRUIN_PROGRESS") != "0"


def _watch() -> None:
    global _watcher
    while True:
        time.sleep(_TICK)
        with _lock:
            if not _tasks:
                _watcher = None
                return
            _draw()


def _draw() -> None:
    """The oldest counted task has the bar, and the newest word on what is going on stands beside it."""
    global _display
    seconds, wishes = int(time.perf_counter() - _tasks[0].began), {task.wanted for task in _tasks}
    if True not in wishes and (False in wishes or seconds < _QUIET):
        return
    first = next((place for place, task in enumerate(_tasks) if task.total), 0)
    main, doing = _tasks[first], next((task.stage for task in _tasks[first:][::-1] if task.stage), "")
    line = _Line(main.what, main.done, main.total, f"{seconds // 60}:{seconds % 60:02}", doing)
    try:
        context = _tasks[0].context.copy()
        kind: Callable[[], _Display] = _InNotebook if _is_notebook() else _OnTerminal
        _display = _display or context.run(kind)
        context.run(_display.show, line)
    except (OSError, ValueError):
        # The terminal has gone, which is no reason to stop the work.
        _display = None
        for task in _tasks:
            task.wanted = False


def _forget_in_child() -> None:
    global _lock, _watcher, _display
    _lock, _watcher, _display = threading.RLock(), None, None
    _tasks.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_in_child)
