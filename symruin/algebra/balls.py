"""Ball arithmetic: every number carries a radius that surely covers its error.

This is the one translation from SymPy to FLINT's balls: `ball` gives a value, and `compiled` a function to
call many times. Arithmetic, the functions of one table, sums over roots, integrals, series and cases are
enclosed rigorously. What is left (a float, a law's function, a rarer function) goes to a rule that the caller
may choose, and that rule must widen its ball by the error that it cannot exclude.

Functions here work at FLINT's current precision, which callers set with `refine`.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from operator import add, itemgetter, mul
from typing import Any, TypeAlias, TypeVar

import mpmath
import sympy
from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly
from sympy.core.logic import fuzzy_and, fuzzy_or

from symruin.algebra import calculus
from symruin.algebra.field import Polynomial, degree
from symruin.errors import NotApplicableError, SymruinError
from symruin.threads import exclusive

Point: TypeAlias = Mapping[sympy.Basic, acb]
Rule: TypeAlias = Callable[[sympy.Expr, Point], acb]
"""Encloses a part of an expression, given balls for its symbols."""
Compiled: TypeAlias = Callable[[tuple[acb, ...]], Any]
Result = TypeVar("Result")

ZERO_BITS = 1_000
"""No ball proves that a number is 0. One that still holds 0 with this many bits to spare is taken for it."""

# Precisions are the first times powers of two, so that results can be kept by precision. They stop at the
# second, or at four times the bits asked for: by then a wide ball nearly always means a singular problem.
_FIRST_BITS, _LAST_BITS, _ATTEMPTS = 128, 16_384, 8
# A decimal is rounded from a ball with the first many spare bits, so that a wrong last digit is very rare.
# The second also covers the usual loss in computing the ball.
_ROUNDING_BITS, _GUARD_BITS = 24, 32
# SymPy's estimate of its own error is not a proof, so the last bits that it claims are not believed.
_DISTRUSTED_BITS = 10
# Constants of a compiled formula get the first many extra bits, or the second (as in SymPy) if they cancel.
_CONSTANT_BITS = _GUARD_BITS, 333
# Roots are sought up to so many times the working precision. More helps only if the coefficients are exact.
_ROOT_EFFORT, _EXACT_ROOT_EFFORT = 2, 20

_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    type(sympy.I): lambda: acb(0, 1),
    type(sympy.E): lambda: acb(1).exp(),
    type(sympy.pi): acb.pi,
    **{
        getattr(sympy, name): getattr(acb, name)
        for name in (
            "exp",
            "log",
            "sin",
            "cos",
            "tan",
            "atan",
            "sinh",
            "cosh",
            "tanh",
            "gamma",
            "erf",
            "erfc",
        )
    },
    sympy.lowergamma: lambda a, z: z.gamma_lower(a),
    sympy.uppergamma: lambda a, z: z.gamma_upper(a),
    sympy.besseli: lambda order, z: z.bessel_i(order),
    sympy.factorial: lambda z: (z + 1).gamma(),
    sympy.binomial: lambda n, k: (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma(),
    sympy.floor: lambda z: acb(z.real.floor(), z.imag.floor()),
    sympy.ceiling: lambda z: acb(z.real.ceil(), z.imag.ceil()),
    sympy.conjugate: acb.conjugate,
    sympy.Abs: lambda z: acb(abs(z)),
    sympy.re: lambda z: acb(z.real),
    sympy.im: lambda z: acb(z.imag),
    sympy.Min: lambda *values: acb(reduce(arb.min, (z.real for z in values))),
    sympy.Max: lambda *values: acb(reduce(arb.max, (z.real for z in values))),
    # A condition is True, False, or None where the balls leave it open.
    sympy.And: lambda *truths: fuzzy_and(truths),
    sympy.Or: lambda *truths: fuzzy_or(truths),
}
# The signs of the left side less the right for which a relation holds.
_RELATIONS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "==": (0,), "!=": (-1, 1)}


class ImpreciseError(ArithmeticError):
    """The balls are too wide to go on. More precision may help."""


def first_precision(bits: int) -> int:
    """The least precision of `refine` that has so many bits."""
    precision = _FIRST_BITS
    while precision < bits:
        precision *= 2
    return precision


@exclusive
def refine(attempt: Callable[[], Result], bits: int = _FIRST_BITS) -> Result:
    """Repeat an attempt at twice the precision for as long as it raises `ImpreciseError`."""
    precision = first_precision(bits)
    for _ in range(_ATTEMPTS):
        with ctx.workprec(precision):
            try:
                return attempt()
            except ImpreciseError:
                precision *= 2
        if precision > max(_LAST_BITS, 4 * bits):
            break
    raise NotApplicableError(
        f"The value is still uncertain at {precision // 2:,} bits. That happens where irrational or "
        "substituted parameters make two roots equal, a constant is known only in double precision, or a "
        "barrier is very far. Give rational values to the model itself, or use a numerical method."
    )


def evaluated(node: sympy.Expr, values: Point) -> acb:
    """The usual rule: SymPy's own value, less some of the bits that it claims. A float claims its own."""
    digits = ctx.prec // 3 + 5
    number = node.subs({name: to_sympy(value, digits) for name, value in values.items()}).evalf(digits)
    parts = number.as_real_imag()
    if not all(part.is_Number and part.is_finite for part in parts):
        raise SymruinError(f"{node} has no finite numerical value. Give numbers for all its symbols.")
    claimed = min([ctx.prec, *(part._prec for part in parts if part.is_Float)])
    error = arb(1, arb(2) ** (_DISTRUSTED_BITS - claimed))
    real, imaginary = (arb(fmpq(part.p, part.q)) * error for part in map(sympy.Rational, parts))
    return acb(real, imaginary)


def ball(expression: sympy.Expr, values: Point | None = None, rule: Rule = evaluated) -> acb:
    """Enclose an expression. An object with an ``enclose`` method is given the balls of its ``arguments``.

    >>> ball(sympy.sqrt(2)).real > 1.414
    True
    """
    value: acb = _Translation(values or {}, (), rule).of(sympy.S(expression))
    return value


def compiled(formula: sympy.Expr, variables: tuple[sympy.Symbol, ...], rule: Rule = evaluated) -> Compiled:
    """A function of a tuple of balls for the variables. Use it at the precision that it was made at.

    >>> x = sympy.Symbol("x")
    >>> float(compiled(x**2 / 4, (x,))((acb(3),)).real)
    2.25
    """
    return _as_function(_Compilation({}, variables, rule).of(formula))


def _as_function(part: Any) -> Compiled:
    return part if callable(part) else lambda _: part


class _Translation:
    """Turns each part of an expression into its value, or into a function if the part has `variables`."""

    def __init__(self, values: Point, variables: tuple[sympy.Symbol, ...], rule: Rule) -> None:
        self._values, self._variables, self._rule = values, variables, rule
        self._known: dict[sympy.Basic, Any] = dict(values)
        self._known.update((variable, itemgetter(place)) for place, variable in enumerate(variables))

    def of(self, node: sympy.Basic) -> Any:
        if node not in self._known:
            self._known[node] = self._translated(node)
        return self._known[node]

    def _translated(self, node: Any) -> Any:
        if node.is_Rational:
            return acb(fmpq(node.p, node.q))
        if node.is_Add or node.is_Mul:
            operation = add if node.is_Add else mul
            return self._applied(
                operation if len(node.args) == 2 else lambda *z: reduce(operation, z), node.args
            )
        if node.is_Pow:
            return self._applied(pow, node.args)
        if node.func in _FUNCTIONS:
            return self._applied(_FUNCTIONS[node.func], node.args)
        if hasattr(node, "enclose"):
            return self._applied(lambda *arguments: acb(node.enclose(arguments)), node.arguments)
        if node.is_Relational:
            return self._applied(lambda gap: _holds(gap.real, node.rel_op), [node.lhs - node.rhs])
        if node.is_Boolean:
            return True if node is sympy.true else None
        if isinstance(node, sympy.Piecewise):
            return self._cases(node)
        if isinstance(node, sympy.RootSum) and not any(map(self._varies, node.poly.all_coeffs())):
            return self._root_sum(node)
        return self._deferred(node)

    def _applied(self, function: Callable[..., Any], arguments: Sequence[sympy.Basic]) -> Any:
        parts = [self.of(argument) for argument in arguments]
        if not (self._variables and any(map(callable, parts))):
            return function(*parts)
        first, *others = functions = [_as_function(part) for part in parts]
        # Nearly all calls have one argument or two, and are quicker without a list.
        if not others:
            return lambda point: function(first(point))
        if len(others) == 1:
            return lambda point: function(first(point), others[0](point))
        return lambda point: function(*[part(point) for part in functions])

    def _varies(self, node: sympy.Basic) -> bool:
        return bool(self._variables) and not node.free_symbols.isdisjoint(self._variables)

    def _cases(self, node: sympy.Piecewise) -> Any:
        """The union of the branches that may apply. The others may have no value, and are not looked at."""
        cases = []
        for branch, condition in node.args:
            if (truth := self.of(condition)) is not False:
                cases.append((_as_function(self.of(branch)), _as_function(truth)))
            if truth is True:
                break

        def union(point: tuple[acb, ...]) -> acb:
            branches: list[acb] = []
            for value, test in cases:
                if (holds := test(point)) is not False:
                    branches.append(value(point))
                if holds:
                    return reduce(acb.union, branches)
            return acb("nan")

        return union if self._varies(node) else union(())

    def _root_sum(self, node: sympy.RootSum) -> Any:
        coefficients = node.poly.all_coeffs()[::-1]
        if any(coefficient.free_symbols for coefficient in coefficients):
            roots = simple_roots(acb_poly([self.of(coefficient) for coefficient in coefficients]))
        else:
            # The roots come with half the bits that they are sought at.
            with ctx.extraprec(ctx.prec):
                polynomial = acb_poly([ball(coefficient, {}, self._rule) for coefficient in coefficients])
                roots = simple_roots(polynomial, _EXACT_ROOT_EFFORT)
        inner = type(self)(self._values, (*self._variables, *node.fun.variables), self._rule)
        term = _as_function(inner.of(node.fun.expr))

        def total(point: tuple[acb, ...]) -> Any:
            return reduce(add, (term((*point, root)) for root in roots))

        return total if self._varies(node) else total((acb("nan"),) * len(self._variables))

    def _deferred(self, node: sympy.Expr) -> Any:
        """A part that is enclosed whole, and afresh at each point."""
        enclose = partial(ball, rule=self._rule)
        if self._varies(node):
            return lambda point: enclose(
                node, {**self._values, **dict(zip(self._variables, point, strict=True))}
            )
        if isinstance(node, sympy.Integral):
            return calculus.integral(node, self._values, enclose)
        if isinstance(node, sympy.Sum | sympy.Product):
            return calculus.series(node, self._values, enclose)
        return self._rule(node, self._values)


class _Compilation(_Translation):
    """A translation whose constants keep all their bits, since they serve many calls."""

    def _translated(self, node: Any) -> Any:
        if node.is_Rational or not isinstance(node, sympy.Expr) or node.free_symbols:
            return super()._translated(node)
        for spare in _CONSTANT_BITS:
            with ctx.extraprec(spare):
                value = ball(node, {}, self._rule)
            if value.rel_accuracy_bits() >= ctx.prec:
                break
        return value


def _holds(gap: arb, relation: str) -> bool | None:
    sign = certain_sign(gap)
    return sign in _RELATIONS[relation] if sign or gap.is_zero() else None


def simple_roots(polynomial: acb_poly, effort: int = _ROOT_EFFORT) -> list[acb]:
    """Disjoint balls around the roots of a squarefree polynomial."""
    if polynomial.coeffs()[-1].contains(0):
        raise ImpreciseError
    try:
        return polynomial.roots(tol=arb(2) ** (-ctx.prec // 2), maxprec=effort * ctx.prec)
    except ValueError:
        raise ImpreciseError from None


def to_mpmath(value: arb) -> Any:
    """The midpoint as an mpmath number, with all its bits whatever mpmath's precision."""
    mantissa, exponent = value.mid().man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


def to_sympy(value: acb, digits: int) -> sympy.Expr:
    """The midpoint, rounded once to so many decimal digits. A part that may be zero is zero."""
    real, imaginary = (
        sympy.S.Zero if part.contains(0) else sympy.Float(mpmath.nstr(to_mpmath(part), digits), digits)
        for part in (value.real, value.imag)
    )
    return real + sympy.I * imaginary


def decimal(expression: sympy.Expr, digits: int, values: Point | None = None) -> sympy.Expr:
    """A constant to so many correct digits. One that cannot be told from zero at 1,000 more bits is 0."""
    bits = mpmath.libmp.dps_to_prec(digits)

    def attempt() -> sympy.Expr:
        value = ball(expression, values)
        vanishes = value.is_finite() and value.contains(0) and ctx.prec > bits + ZERO_BITS
        if not (vanishes or value.rel_accuracy_bits() >= bits + _ROUNDING_BITS):
            raise ImpreciseError
        return to_sympy(value, digits)

    return refine(attempt, bits + _GUARD_BITS)


def certain_sign(value: arb) -> int:
    """1 or -1 if the whole ball is on that side of zero, and otherwise 0."""
    return int(value > 0) - int(value < 0)


def sign(constant: sympy.Expr) -> int:
    """The sign of a real constant. One that cannot be told from zero at 1,000 bits has sign 0."""

    def attempt() -> int:
        value = ball(constant).real
        if value.contains(0) and not (value.is_finite() and ctx.prec > ZERO_BITS):
            raise ImpreciseError
        return certain_sign(value)

    return int(sympy.sign(constant)) if constant.is_Number else refine(attempt)


def univariate(polynomial: Polynomial) -> fmpq_poly | None:
    """The polynomial in the first generator alone, or None if it has others."""
    highest, *others = polynomial.degrees()
    if any(power > 0 for power in others):
        return None
    # The terms fall in degree, and reading their powers takes far longer than reading their coefficients.
    if len(polynomial) == highest + 1:
        return fmpq_poly(polynomial.coeffs()[::-1])
    dense = [fmpq(0)] * (highest + 1)
    for powers, value in zip(polynomial.monoms(), polynomial.coeffs(), strict=True):
        dense[powers[0]] = value
    return fmpq_poly(dense)


def ball_polynomial(polynomial: Polynomial, others: Sequence[acb]) -> acb_poly:
    """A polynomial in the first generator, with balls put in for the others."""
    if (plain := univariate(polynomial)) is not None:
        return acb_poly(plain)
    dense = [acb(0)] * (degree(polynomial) + 1)
    for (first, *powers), value in polynomial.terms():
        factors = (other ** int(power) for other, power in zip(others, powers, strict=True) if power)
        dense[first] += reduce(mul, factors, acb(value))
    return acb_poly(dense)
