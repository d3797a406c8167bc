"""Balls around constants, with the error of whatever was computed in double precision counted in."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache, reduce
from typing import Any, TypeAlias

import sympy
from flint import acb, arb, ctx
from sympy.core.function import AppliedUndef

from symruin.algebra.balls import ImpreciseError, Point, ball, evaluated, to_sympy
from symruin.errors import NotApplicableError
from symruin.laws.functions import DistributionFunction, LawFunction

Signs: TypeAlias = frozenset[int]

ANY, POSITIVE, NEGATIVE, ZERO = map(frozenset[int], ({-1, 0, 1}, {1}, {-1}, {0}))
# Enough for a ball to be sharp still, after cancellation has cost it nearly half of them.
BITS = 384
# The relative error allowed for a quadrature or a root that was found in double precision.
DOUBLE = 1e-9

# A value past this is taken for a pole's, and writing it out in decimals would stall a report.
_HUGE = arb(2) ** 40_000
# The absolute error allowed for a distribution function, which may come from a convolution.
_NOISE = 1e-13
# The radius of a sharp ball, around 0 and relative to another value. No method in doubles comes near either.
_SHARP_ZERO, _SHARP = 2.0**-200, 2.0**-120


class NoValueError(NotApplicableError):
    """What a statement speaks of surely does not exist, as with a heavy tail's R."""


class DivergenceError(NoValueError):
    """An integral or a transform is infinite. At chosen values, those are only outside its domain."""


def is_constant(expression: sympy.Expr) -> bool:
    """Whether an expression has no symbols, unknown functions or unspecified laws."""
    if expression.free_symbols:
        return False
    calls = expression.atoms(AppliedUndef, LawFunction)
    return all(isinstance(call, LawFunction) and call.law.is_specified for call in calls)


def enclose(constant: sympy.Expr, values: Mapping[sympy.Basic, acb] | None = None) -> acb:
    """A ball around a constant, which is not finite if the constant has no value."""
    if constant.has(sympy.nan, sympy.zoo) or constant in (sympy.oo, -sympy.oo):
        return acb("nan")
    for bits in BITS, 4 * BITS:
        with ctx.workprec(bits), suppress(ImpreciseError):
            value = ball(constant, values, _in_doubles)
            return value if abs(value) < _HUGE else acb("nan")
    raise NotApplicableError("A root could not be told from its neighbours.")


def _in_doubles(part: sympy.Expr, values: Point) -> acb:
    """The verifier's rule for a float or a law's function: a double, with room for any method's error.

    A law's function is monotone, so its values at the ends of its argument's ball enclose it.
    """
    if not isinstance(part, sympy.Float | LawFunction):
        return evaluated(part, values)
    cases = [part]
    if part.free_symbols:
        handle, argument, *rest = part.args
        point = ball(argument, values, _in_doubles)
        if sympy.Tuple(*rest).free_symbols or not (point.is_finite() and point.imag.is_zero()):
            raise NotApplicableError("A law's function in it could not be evaluated.")
        ends = [point] if is_sharp(point) else [acb(point.real.lower()), acb(point.real.upper())]
        cases = [part.func(handle, to_sympy(end, 30), *rest) for end in ends]
    try:
        numbers = [acb(complex(case.evalf(15, strict=True))) for case in cases]
    except (TypeError, ValueError, ArithmeticError):
        raise NotApplicableError("A law's function in it could not be evaluated.") from None
    noise = _NOISE if isinstance(part, DistributionFunction) else 0
    return reduce(acb.union, numbers) * arb(1, DOUBLE) + arb(0, noise)


def is_not_zero(expression: sympy.Expr) -> bool:
    """Whether an expression is a constant that surely is not zero."""
    return is_constant(expression) and (value := enclose(expression)).is_finite() and not value.contains(0)


def is_sharp(value: acb) -> bool:
    """Whether a ball is that of an exact number, and not the interval of a numerical method."""
    return bool(
        value.is_finite() and value.rad() <= (_SHARP_ZERO if value.contains(0) else abs(value) * _SHARP)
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
