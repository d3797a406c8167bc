"""Let threads take turns, because the working precision of mpmath and of FLINT belongs to the process.

SymPy and mpmath change that precision deep inside their own code, so no lock around our own changes could
guard it. A public call therefore holds the turn from start to end, and hands the precision back as it found
it. Little is lost, since this work holds Python's interpreter lock anyway. Random draws, which do not, run
outside the turn.

No other lock is held while one waits for the turn, so there is no order of locks to get wrong. Code that
waits for another thread, or runs a user's script, must do so `aside`.

Since every public call passes here, this is also where BLAS is held to one thread and progress begins.
"""

import functools
import os
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FunctionType
from typing import TYPE_CHECKING, Any, TypeVar, cast

import flint
import mpmath

from symruin import blas, progress

__all__ = ["Exclusive", "aside", "cached_property", "concurrent", "exclusive", "has_turn"]

Function = TypeVar("Function", bound=Callable[..., Any])

_SPECIAL_METHODS = ("__init__", "__post_init__", "__call__", "__float__", "__getitem__", "__repr__")

# Only a re-entrant lock knows its owner, so Ctrl-C cannot come between taking it and noting who did.
_lock: Any = threading.RLock()
_callers_bits = 53, 53


def has_turn() -> bool:
    """Whether this thread holds the turn."""
    return bool(_lock._is_owned())


def _bits() -> tuple[int, int]:
    return mpmath.mp.prec, flint.ctx.prec


def _set_bits(bits: tuple[int, int]) -> None:
    if _bits() != bits:
        mpmath.mp.prec, flint.ctx.prec = bits


def _take() -> None:
    global _callers_bits
    _lock.acquire()
    _callers_bits = _bits()


def _give_back() -> None:
    if has_turn():
        _set_bits(_callers_bits)
        _lock.release()


def exclusive(function: Function) -> Function:
    """Make a function wait for the turn, and hold it until it returns."""
    name = re.sub(r"\._.*", "", function.__qualname__)

    @functools.wraps(function)
    def in_turn(*positional: Any, **keywords: Any) -> Any:
        if _lock._is_owned():
            return function(*positional, **keywords)
        task = progress.Task(name)
        try:
            _take()
            try:
                blas.hold(task)
                with task:
                    return function(*positional, **keywords)
            finally:
                blas.release(task)
        finally:
            _give_back()

    return cast(Function, in_turn)


def concurrent(method: Function) -> Function:
    """Exempt a method of an `Exclusive` class. It may use numpy and cached values, but not evaluate SymPy."""
    vars(method)["is_concurrent"] = True
    return method


@contextmanager
def aside() -> Iterator[None]:
    """Let other threads have the turn during the block, and then go on at the same precision."""
    if not has_turn():
        yield
        return
    own = _bits()
    try:
        _give_back()
        yield
    finally:
        _take()
        _set_bits(own)


class Exclusive:
    """A class that users can reach: its public methods and properties are `exclusive`."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, member in list(vars(cls).items()):
            if name.startswith("_") and name not in _SPECIAL_METHODS and not name.startswith("_repr_"):
                continue
            if isinstance(member, FunctionType) and not hasattr(member, "is_concurrent"):
                setattr(cls, name, exclusive(member))
            elif isinstance(member, property) and member.fget:
                setattr(cls, name, member.getter(exclusive(member.fget)))


if TYPE_CHECKING:
    from functools import cached_property  # noqa: TID251
else:

    class cached_property(functools.cached_property):  # noqa: TID251
        """A property that is computed once, in turn, and without the lock that Python 3.11 adds."""

        def __init__(self, func):
            super().__init__(func)

            @functools.wraps(func)
            def once(instance):
                if self.attrname not in (values := vars(instance)):
                    values[self.attrname] = func(instance)
                return values[self.attrname]

            self._once = exclusive(once)

        def __get__(self, instance, owner=None):
            return self if instance is None else self._once(instance)


def _free_in_child() -> None:
    """A fork copies the lock, but not the thread that may hold it."""
    global _lock
    if not has_turn():
        if not _lock.acquire(blocking=False):
            _set_bits(_callers_bits)
        _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_in_child)
