"""Balls around constants, with the error of whatever was computed in double precision counted in."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, TypeAlias

import sympy
from flint import acb, arb, ctx
from sympy.core.function import AppliedUndef

from symruin.algebra.balls import ImpreciseError, ball, to_sympy
from symruin.errors import NotApplicableError
from symruin.laws.functions import LawFunction

Signs: TypeAlias = frozenset[int]

ANY, POSITIVE, NEGATIVE, ZERO = map(frozenset[int], ({-1, 0, 1}, {1}, {-1}, {0}))
BITS = 384
# The relative error allowed for a quadrature or a root that was found in double precision.
DOUBLE = 1e-9

_HUGE = arb(2) ** 40_000
_INEXACT = sympy.Float, LawFunction, sympy.Integral, sympy.Sum, sympy.Product
# With those of `ball`, these cover all that a printed formula can hold.
_FUNCTIONS: dict[Any, Callable[..., acb]] = {
    sympy.factorial: lambda z: (z + 1).gamma(),
    sympy.binomial: lambda n, k: (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma(),
    sympy.floor: lambda z: acb(z.real.floor(), z.imag.floor()),
    sympy.ceiling: lambda z: acb(z.real.ceil(), z.imag.ceil()),
    sympy.lowergamma: lambda a, z: z.gamma_lower(a),
    sympy.uppergamma: lambda a, z: z.gamma_upper(a),
    **{getattr(sympy, name): getattr(acb, name) for name in ("tan", "atan", "sinh", "cosh", "tanh")},
}


class NoValueError(NotApplicableError):
    """What a statement speaks of surely does not exist, as with a divergent integral."""


def is_constant(expression: sympy.Expr) -> bool:
    """Whether an expression has no symbols, unknown functions or unspecified laws."""
    general = (not function.law.is_specified for function in expression.atoms(LawFunction))
    return not (expression.free_symbols or expression.atoms(AppliedUndef) or any(general))


def enclose(constant: sympy.Expr, values: Mapping[sympy.Basic, acb] | None = None) -> acb:
    """A ball around a constant, which is not finite if the constant has no value."""
    if constant.has(sympy.nan, sympy.zoo) or constant in (sympy.oo, -sympy.oo):
        return acb("nan")
    known = dict(values or {})
    for part in constant.atoms(*_INEXACT) - known.keys():
        if is_constant(part):
            known[part] = _in_doubles(part)
        elif part.free_symbols and part.free_symbols <= known.keys():
            known[part] = _in_doubles(part.subs({name: _exact(known[name]) for name in part.free_symbols}))
    for bits in BITS, 4 * BITS:
        with ctx.workprec(bits):
            try:
                for part in sorted(constant.atoms(*_FUNCTIONS), key=sympy.count_ops):
                    # One that holds the index of a sum is evaluated with that sum.
                    if part.free_symbols <= constant.free_symbols:
                        known[part] = _FUNCTIONS[part.func](
                            *(ball(argument, known) for argument in part.args)
                        )
                value = ball(constant, known)
                return value if abs(value) < _HUGE else acb("nan")
            except ImpreciseError:
                continue
    raise NotApplicableError("A root could not be told from its neighbours.")


def _exact(value: acb) -> sympy.Expr:
    if not is_sharp(value):
        raise NotApplicableError("A sum or an integral in it could not be evaluated.")
    return to_sympy(value, 30)


def _in_doubles(part: sympy.Expr) -> acb:
    try:
        value = complex(part.evalf(15, strict=True))
    except (TypeError, ValueError, ArithmeticError):
        raise NotApplicableError("A sum or an integral in it could not be evaluated.") from None
    return acb(value) * arb(1, DOUBLE)


def is_not_zero(expression: sympy.Expr) -> bool:
    """Whether an expression is a constant that surely is not zero."""
    return is_constant(expression) and (value := enclose(expression)).is_finite() and not value.contains(0)


def is_sharp(value: acb) -> bool:
    """Whether a ball is that of an exact number, and not the interval of a numerical method."""
    return bool(
        value.is_finite() and value.rad() <= (2.0**-200 if value.contains(0) else abs(value) * 2.0**-120)
    )


def constant_signs(constant: sympy.Expr) -> Signs:
    """The signs that a real constant may have."""
    if constant.is_Rational or constant in (sympy.oo, -sympy.oo):
        return frozenset({int(sympy.sign(constant))})
    return ball_signs(enclose(constant))


def ball_signs(value: acb) -> Signs:
    """The signs that a real number in a ball may have."""
    if not (value.is_finite() and value.imag.contains(0)):
        return ANY
    return POSITIVE if value.real > 0 else NEGATIVE if value.real < 0 else ANY


class Numerical(sympy.Function):  # type: ignore[misc]
    """A function that only a numerical method knows. Its ball is the method's interval."""

    interval: Callable[[float], tuple[float, float]]
    is_number = False

    @classmethod
    def named(cls, name: str, interval: Callable[[float], tuple[float, float]]) -> Any:
        """A new such function."""
        return type(name, (cls,), {"interval": staticmethod(cache(interval))})

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        raise NotApplicableError("A function in it is known only numerically, so its derivative is not.")

    @property
    def arguments(self) -> tuple[sympy.Expr, ...]:
        return tuple(self.args)

    def enclose(self, arguments: Sequence[acb]) -> acb:
        low, high = type(self).interval(float(arguments[0].real))
        return acb(arb(low).union(arb(high)))
