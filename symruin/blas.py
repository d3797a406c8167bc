"""Hold BLAS to one thread while any public call runs, and then give the caller's setting back.

The solvers make many small products. Threads gain little on those, and wait for one another by spinning, so
beside any other busy process they make a call several times as slow. One thread also rounds alike on any
number of cores. The setting belongs to the process, so these functions run in the turn of `threads.py`.
"""

import sys
from typing import Any

_holders: set[object] = set()
_libraries: list[Any] = []
_searched: tuple[bool, bool] | None = None
_callers_threads: dict[Any, int] = {}


def hold(holder: object) -> None:
    """Keep BLAS to one thread until every holder is released."""
    _holders.add(holder)
    _limit()


def catch_up() -> None:
    """SciPy brings a BLAS of its own, and may be imported in the middle of a call."""
    if _holders and _searched != _loaded():
        _limit()


def release(holder: object) -> None:
    _holders.discard(holder)
    while _callers_threads and not _holders:
        library, count = _callers_threads.popitem()
        library.set_num_threads(count)


def _loaded() -> tuple[bool, bool]:
    return "numpy" in sys.modules, "scipy.linalg" in sys.modules


def _limit() -> None:
    global _searched
    # The search takes milliseconds, and a call may take microseconds.
    if _searched != (loaded := _loaded()):
        from threadpoolctl import ThreadpoolController

        _libraries[:] = ThreadpoolController().select(user_api="blas").lib_controllers
        _searched = loaded
    for library in _libraries:
        if (count := library.get_num_threads() or 1) > 1:
            _callers_threads.setdefault(library, count)
            library.set_num_threads(1)
