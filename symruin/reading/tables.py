"""The tables of a model file: keys in any letter case, and a message for each mistake of shape."""

import re
import reprlib
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from symruin.errors import SymruinError, located, suggestion


def table(
    value: object, keys: Collection[str] | None, hints: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """A table with its keys in lower case. Only `keys` are allowed, and `hints` explain misplaced ones."""
    folded = {}
    for typed, entry in named(value).items():
        key = re.sub(r"[ -]", "_", typed.strip().lower())
        if keys is not None and key not in keys:
            hint = (hints or {}).get(key) or suggestion(key, keys)
            raise SymruinError(f"There is no key {reprlib.repr(typed)} here. {hint}")
        if key in folded:
            raise SymruinError(f"{key!r} is given twice, in two spellings. Keep one.")
        folded[key] = entry
    return folded


def named(value: object) -> dict[str, Any]:
    """A table whose keys are the user's own names."""
    if not isinstance(value, dict):
        raise SymruinError(
            f"{reprlib.repr(value)} is not a table. Write {{name = value, ...}}, or use a [heading]."
        )
    return value


def entries(value: object, each: str) -> Iterator[tuple[str, Any]]:
    """The tables of a list, each with the name of its place. One table stands for a list of one."""
    if not isinstance(value, list | dict):
        raise SymruinError(f"{each}s must be a list of tables. Write [[{each}s]] above each {each}.")
    for number, entry in enumerate([value] if isinstance(value, dict) else value, 1):
        yield f"{each} {number}", entry


def require(given: Mapping[str, Any], keys: Collection[str], what: str) -> None:
    """Refuse a table that lacks one of `keys`."""
    if missing := [key for key in keys if key not in given]:
        raise SymruinError(f"{what} needs {', '.join(keys)}. Add {' and '.join(missing)}.")


def text(given: Mapping[str, Any], key: str, default: str = "") -> str:
    """A value that is a string, or a whole number that serves as a name."""
    value = given.get(key, default)
    if type(value) not in (str, int):
        with located(key):
            raise SymruinError(f"{reprlib.repr(value)} is not text. Put it in quotes.")
    return str(value).strip()
