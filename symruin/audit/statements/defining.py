"""Add a statement's definitions to its notation. A section's are read once for all of its statements."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, cast

import sympy

from symruin.audit.statements.meanings import Defined, OfLaw
from symruin.audit.statements.notation import Notation
from symruin.audit.statements.options import Options
from symruin.audit.true_values.quantities import Computed
from symruin.laws import Law
from symruin.models.base import Model

# The values that cannot change between two statements, as a user's function or array can.
_FIXED = str, int, float, type(None), frozenset, sympy.Basic, Law, Model, Options, Computed, OfLaw


def with_definitions(notation: Notation, where: Mapping[Any, Any]) -> Notation:
    """A new notation, which has the names under `where` too."""
    try:
        request = _Request(_key([vars(notation), where]), notation, where)
    except _ChangeableError:
        return _defined(notation, where)
    return _remembered(request).copy()


@dataclass(frozen=True)
class _Request:
    key: Hashable
    notation: Notation = field(compare=False)
    where: Mapping[Any, Any] = field(compare=False)


class _ChangeableError(Exception):
    """A value may not be the same the next time."""


def _key(value: object) -> Hashable:
    """What a value holds, in order. How a number is written counts: 0.50 is rounded and 1/2 is not."""
    if isinstance(value, Defined):
        return value, value.rounded
    if isinstance(value, _FIXED):
        return cast(Hashable, (type(value), value))
    if isinstance(value, Mapping | list | tuple):
        return type(value), tuple(map(_key, value.items() if isinstance(value, Mapping) else value))
    raise _ChangeableError


@lru_cache(maxsize=16)
def _remembered(request: _Request) -> Notation:
    return _defined(request.notation, request.where)


def _defined(notation: Notation, where: Mapping[Any, Any]) -> Notation:
    notation = notation.copy()
    for key, value in where.items():
        notation.define(key, value, notation.model)
    return notation
