"""Counted work, on which refinement stops, so that no result depends on a machine's speed or load.

A solver calls `spend` with a count that follows from the sizes of its arrays alone. It must not depend on
what an earlier call has left in a cache. A unit is about a nanosecond of the machine of docs/benchmarks.md.

Every refinement has a little work of its own. The hard ones of a call share the rest, so that one hard value
may take long, and a table of them not much longer.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from symruin import blas, limits
from symruin.errors import LimitError

PER_SECOND = 1e9
"""The work that a second of `sr.budget` buys."""

SPARE = 2e8
"""Once a refinement has spent this, it begins no round that would only add a margin to the tolerance."""

OWN = 2e9
"""Until it has spent this, it begins any round that the tolerance needs, whatever others have spent."""

SHARED = 14e9
"""What all refinements of a call may spend together: about as long as a user will wait for one answer."""


@dataclass
class Account:
    """The work of one call so far, and the `ceiling` past which `spend` raises the `refusal`."""

    spent: float = 0.0
    ceiling: float = math.inf
    refusal: str = ""

    def allowance(self) -> Callable[[bool], bool]:
        """For a refinement that starts now, a test of whether to begin a round, `needed` or not."""
        before = self.spent

        def allows(needed: bool) -> bool:
            own = self.spent - before
            if not needed:
                return own < SPARE
            # A round costs about as much as all before it.
            return own < OWN or self.spent + own < SHARED

        return allows


_account: ContextVar[Account | None] = ContextVar("account", default=None)


@contextmanager
def shared() -> Iterator[Account]:
    """Count the work of the block in one account. A block inside another adds to the outer one's."""
    account = _account.get() or Account()
    token = _account.set(account)
    try:
        yield account
    finally:
        _account.reset(token)


@contextmanager
def within_budget(what: str, instead: str = "") -> Iterator[None]:
    """Raise a `LimitError` in the block once it needs more work than the seconds of `sr.budget` buy."""
    seconds = limits.budget_seconds()
    with shared() as account:
        outer = account.ceiling, account.refusal
        account.ceiling = min(account.ceiling, account.spent + seconds * PER_SECOND)
        account.refusal = (
            f"{what} reached the time limit of {seconds:g} s. "
            f"Raise it with sr.budget(seconds) or --budget. {instead}".rstrip()
        )
        try:
            yield
        finally:
            account.ceiling, account.refusal = outer


def spend(units: float) -> None:
    """Count work that is about to be done. Outside any `shared` block nothing is counted."""
    blas.catch_up()
    if account := _account.get():
        if account.spent + units > account.ceiling:
            raise LimitError(account.refusal)
        account.spent += units
