"""Every error that input can cause is a `SymruinError` whose message names the cause and the mend."""

import difflib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager


class SymruinError(Exception):
    """The input is wrong, or the question has no answer."""


class NotApplicableError(SymruinError):
    """A method does not cover this model, though another may."""


class LimitError(SymruinError):
    """The input is past a stated limit, or the work is past its time budget."""


class AccuracyWarning(UserWarning):
    """A value could not be brought within the requested tolerance."""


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
