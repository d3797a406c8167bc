"""The mean of a distribution function over a cell, in many digits, for the unbiased discretization.

A claim's mass is the difference of two such means, and a result is trusted once two precisions agree on it.
So a mean must gain digits with the precision, and a mass that is lost in rounding must not be 0 at both.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import Any

import mpmath
import sympy
from flint import ctx

from symruin.algebra.balls import compiled
from symruin.errors import NotApplicableError
from symruin.laws import Law
from symruin.laws.functions import LawFunction
from symruin.laws.numerics.precise import from_ball, number, to_ball

_GUARD_DIGITS = 5
# For a formula that cancels.
_SPARE_BITS = 128
# A panel is halved at most so many times.
_HALVINGS = 30
_X = sympy.Dummy("x", positive=True)


def mean_cdf(law: Law, low: sympy.Rational, high: sympy.Rational, digits: int | None) -> sympy.Expr:
    """The mean of the law's distribution function over the cell: a formula, or to within 10^-digits."""
    cdf = law.distribution(_X)
    if not digits or any(part.is_rough for part in cdf.atoms(LawFunction)):
        return sympy.integrate(cdf, (_X, low, high)) / (high - low)
    first, last = (_branch(cdf, x) for x in (low, high - (high - low) / 10**digits))
    if first == last and not first.has(_X):
        return first
    with mpmath.workdps(digits + _GUARD_DIGITS):
        left, right = number(low), number(high)
        atoms = (x for x, _ in law._exact_atoms or ())
        marks = {*map(number, (*law._kinks, *atoms)), *map(mpmath.mpf, law._landmarks)}
        cuts = [left, *sorted(x for x in marks if left < x < right), right]
        function, unit = _compiled(cdf, mpmath.mp.prec + _SPARE_BITS), mpmath.mpf(10) ** -digits
        mean = mpmath.fsum(
            (b - a) / (right - left) * _mean(function, a, b, unit * (right - left) / (b - a) / len(cuts))
            for a, b in pairwise(cuts)
        )
        # In its last place, it differs from the next cell's mean.
        return sympy.Float(mean + unit * (1 + mpmath.nint(left / (right - left)) % 2) / 2, mpmath.mp.dps)


def _branch(cdf: sympy.Expr, x: sympy.Rational) -> sympy.Expr:
    """The formula that holds at x."""
    by_cases = cdf.rewrite([sympy.Min, sympy.Max, sympy.Heaviside], sympy.Piecewise)
    return by_cases.replace(
        sympy.Piecewise, lambda *cases: next(f for f, holds in cases if holds.subs(_X, x))
    )


@lru_cache(maxsize=8)
def _compiled(cdf: sympy.Expr, bits: int) -> Callable[[Any], Any]:
    with ctx.workprec(bits):
        function = compiled(cdf, (_X,))

    def value(x: Any) -> Any:
        with ctx.workprec(bits):
            return from_ball(function((to_ball(x),))).real

    return value


def _mean(function: Callable[[Any], Any], low: Any, high: Any, tol: Any, halvings: int = 0) -> Any:
    """mpmath stops at a fixed number of nodes, however large its error still is."""
    value, error = mpmath.quad(lambda t: function(low + (high - low) * t), [0, 1], error=True)
    if error <= tol:
        return value
    if halvings == _HALVINGS:
        raise NotApplicableError(
            f"The claims' distribution function could not be integrated near {float(low):g} in high "
            "precision. Choose another discretization, or leave out digits=."
        )
    halves = pairwise([low, (low + high) / 2, high])
    return sum(_mean(function, a, b, tol, halvings + 1) for a, b in halves) / 2
