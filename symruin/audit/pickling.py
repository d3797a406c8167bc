"""Pickle findings so that each formula comes back exactly as it was printed.

SymPy unpickles a formula by calling its constructors, which simplify it: 2(a + b) comes back as 2a + 2b. With
evaluation off they add to it instead, as with a factor 1 in each integral. So here they are not called.
"""

import io
from typing import Any, cast

import cloudpickle
import sympy

# These are the arguments, and what is worked out from them on demand. A hash differs between processes.
_REBUILT = ("_args", "_mhash", "_assumptions")


def pickled(value: object) -> bytes:
    """Bytes for `pickle.loads`.

    >>> import pickle
    >>> pickle.loads(pickled(sympy.Mul(2, sympy.Symbol("a") + 1, evaluate=False)))
    2*(a + 1)
    """
    with io.BytesIO() as file:
        _Pickler(file).dump(value)
        return file.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if not _is_compound(value):
            return super().reducer_override(value)
        own, slots = cast(tuple[Any, Any], object.__getstate__(value))
        state = {name: entry for name, entry in ((own or {}) | slots).items() if name not in _REBUILT}
        return _rebuilt, (type(value), value._args, state)


def _is_compound(value: object) -> bool:
    """Whether it is a formula with parts, whose class has no way of its own to be pickled."""
    if not isinstance(value, sympy.Expr | sympy.logic.boolalg.Boolean) or value.is_Matrix:
        return False
    return bool(value._args) and type(value).__reduce_ex__ is sympy.Basic.__reduce_ex__


def _rebuilt(kind: type, parts: tuple[sympy.Basic, ...], state: dict[str, Any]) -> sympy.Basic:
    formula = sympy.Basic.__new__(kind, *parts)
    for name, entry in state.items():
        object.__setattr__(formula, name, entry)
    return formula
