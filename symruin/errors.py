"""Every error that input can cause is a `SymruinError` whose message names the cause and the mend."""

import difflib
import inspect
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from symruin import progress


class SymruinError(Exception):
    """The input is wrong, or the question has no answer.

    Examples
    --------
    >>> import symruin as sr
    >>> sr.Exponential(mean=-1)
    Traceback (most recent call last):
    symruin.errors.SymruinError: The mean is -1, but must be positive. Give a value above 0.
    """


class NotApplicableError(SymruinError):
    """A method does not cover this model, though another may.

    Examples
    --------
    >>> import symruin as sr
    >>> model = sr.RiskModel([sr.Stream(rate=1, claim=sr.Lomax(shape=3, scale=2))], premium=2)
    >>> try:
    ...     psi = sr.derive(model).ruin(0)
    ... except sr.NotApplicableError:
    ...     psi = sr.ruin_probability(model, 0).value
    >>> round(psi, 6)
    0.5
    """


class LimitError(SymruinError):
    """The input is past a stated limit, or the work is past its time budget.

    Examples
    --------
    >>> import symruin as sr
    >>> model = sr.RiskModel([sr.Stream(rate=1, claim=sr.Exponential(mean=1))], premium=2)
    >>> try:
    ...     sr.derive(model).ruin.evalf(1, digits=10**9)
    ... except sr.LimitError:
    ...     print("Too many digits.")
    Too many digits.
    """


class AccuracyWarning(UserWarning):
    """A value could not be brought within the requested tolerance.

    Examples
    --------
    >>> import warnings
    >>> import symruin as sr
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", sr.AccuracyWarning)  # A missed tolerance now raises.
    ...     model = sr.RiskModel([sr.Stream(rate=1, claim=sr.Exponential(mean=1))], premium=2)
    ...     sr.ruin_probability(model, 1).within_tolerance
    True
    """


_doubts: ContextVar[list[str] | None] = ContextVar("doubts", default=None)


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Warn at the user's own line, unless `collected_doubts` takes the message."""
    if category is AccuracyWarning and (doubts := _doubts.get()) is not None:
        doubts.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("symruin."):
        frame, level = frame.f_back, level + 1
    progress.clear()
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected_doubts() -> Iterator[list[str]]:
    """Gather this thread's accuracy warnings in a list, for a caller that judges the error itself.

    `warnings.catch_warnings` would silence every other thread too, and two that overlap do so for good.
    """
    doubts: list[str] = []
    token = _doubts.set(doubts)
    try:
        yield doubts
    finally:
        _doubts.reset(token)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before the message of any error raised inside: ``fire.toml, stream 2: ...``."""
    try:
        yield
    except SymruinError as error:
        separator = ", " if getattr(error, "located", False) else ": "
        error.args = (f"{place}{separator}{error}",)
        vars(error)["located"] = True
        raise


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Say which of `choices` a mistyped word may have meant, or else list them."""
    known = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold()[:80], known, n=1)
    if close:
        return f"Did you mean {known[close[0]]!r}?"
    return f"Choose from {', '.join(known.values())}." if known else "There are none to choose from."


def one_of(word: object, choices: Collection[str], name: str) -> str:
    """Check the value of an option that has a few named choices."""
    if not isinstance(word, str) or word not in choices:
        raise SymruinError(f"{name} cannot be {word!r}. {suggestion(str(word), choices)}")
    return word
