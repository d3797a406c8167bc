"""What a name in a statement can stand for."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias

import sympy
from sympy.core.function import AppliedUndef

from symruin.audit.proofs.arithmetic import substituted
from symruin.audit.true_values.quantities import Computed
from symruin.formulas.parser import Reading
from symruin.formulas.symbols import symbol
from symruin.laws import Law
from symruin.threads import cached_property

# A constant that no formula can spell.
HIDDEN = "the model"

# What starts the name of a stand-in, so that no formula can spell that either.
_STANDS_IN = "in place of "


class Signed(sympy.Symbol):  # type: ignore[misc]
    """A symbol while it may be negative, so that |θ| is not read as θ."""


def stand_in(name: sympy.Symbol) -> sympy.Symbol:
    """A positive symbol, such as 1 + θ, in which one that may be negative is written."""
    return symbol(_STANDS_IN + name.name)


def has_stand_in(expression: sympy.Basic) -> bool:
    """Whether a formula is written in such a symbol."""
    return any(name.name.startswith(_STANDS_IN) for name in expression.free_symbols)


@dataclass(frozen=True)
class Defined:
    """A name for a formula. If it is `printed` it may use the notation, and otherwise it came from Python."""

    parameters: tuple[sympy.Symbol, ...]
    body: sympy.Expr
    printed: bool
    rounded: Reading | None = field(default=None, compare=False)
    """The formula as it was read, if it has decimals."""

    @property
    def is_in_notation(self) -> bool:
        """Whether the body has names to be looked up, and is not a formula in the model's symbols alone."""
        return self.printed or self.has_calls

    @cached_property
    def has_calls(self) -> bool:
        """Whether the body has a call that carries its meaning along."""
        return any(hasattr(call.func, "meaning") for call in self.body.atoms(AppliedUndef))

    @property
    def without_parameters(self) -> sympy.Expr:
        """The body, with parameters that are no symbols of any statement."""
        return _with_slots(self.body, self.parameters)[0]

    def at(self, *arguments: sympy.Expr) -> sympy.Expr:
        """The body at some arguments, none of which a variable of integration can capture."""
        body, slots = _with_slots(self.body, self.parameters)
        if not sympy.Tuple(*arguments).atoms(sympy.Dummy).isdisjoint(body.atoms(sympy.Dummy)):
            body, slots = _with_new_slots(self.body, self.parameters)
        for slot, argument in zip(slots, arguments, strict=True):
            body = substituted(body, slot, argument)
        return body


def _with_new_slots(
    body: sympy.Expr, parameters: tuple[sympy.Symbol, ...]
) -> tuple[sympy.Expr, tuple[sympy.Dummy, ...]]:
    """A body with new symbols for its variables of integration and its parameters, and the latter."""

    def renamed(integral: sympy.Integral) -> sympy.Integral:
        *inner, (x, *ends) = integral.limits
        fresh = sympy.Dummy(x.name, **x.assumptions0)
        function = sympy.Integral(integral.function, *inner) if inner else integral.function
        return sympy.Integral(substituted(function, x, fresh), (fresh, *ends))

    body = body.replace(lambda part: isinstance(part, sympy.Integral), renamed)
    slots = tuple(sympy.Dummy(positive=True) for _ in parameters)
    return body.xreplace(dict(zip(parameters, slots, strict=True))), slots


# The statements of a section share its definitions, and each asks for them many times.
_with_slots = lru_cache(maxsize=512)(_with_new_slots)


@dataclass(frozen=True)
class OfLaw:
    """A law's cdf, tail, density, mgf, pgf or Laplace transform, or E X^k exp(rX), "tilted" at (r, k)."""

    law: Law
    function: str


@dataclass(frozen=True)
class AnyPenalty:
    """A penalty w(x, y) of the surplus before ruin and the deficit, or w(y), that may be any function."""

    name: str


Meaning: TypeAlias = Computed | Defined | OfLaw | AnyPenalty | Law


def takes_amount(meaning: Meaning | None) -> bool:
    """Whether a function's argument is a capital or the size of a claim."""
    if isinstance(meaning, OfLaw):
        return meaning.function in ("cdf", "tail", "density")
    return isinstance(meaning, Computed) and meaning.quantity.argument in ("u", "x")


def called(name: str, meaning: Meaning, *arguments: Any) -> sympy.Expr:
    """A call that carries its meaning along, and so needs no name in the notation."""
    return sympy.Function(name, meaning=meaning)(*arguments)
