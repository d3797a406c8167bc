"""The one way a name becomes a symbol."""

from collections.abc import Iterable
from functools import lru_cache

import sympy

CAPITAL = sympy.Symbol("u", nonnegative=True)


@lru_cache(maxsize=4096)
def symbol(name: str) -> sympy.Symbol:
    """The symbol with this plain name, such as ``lambda_1``: the capital u, or else a positive one."""
    return CAPITAL if name == CAPITAL.name else sympy.Symbol(name, positive=True)


def unused_name(choices: Iterable[str], taken: Iterable[sympy.Symbol]) -> str:
    """The first of `choices` that is no parameter's name or stem, so that a variable hides none."""
    stems = {parameter.name.partition("_")[0] for parameter in taken}
    names = list(choices)
    name = next((name for name in names if name not in stems), names[0])
    while name in stems:
        name += names[0]
    return name
