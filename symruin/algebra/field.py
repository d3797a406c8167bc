"""Rational functions over the rationals, in any number of generators.

SymPy expressions come in and go out; in between, FLINT's multivariate polynomials do the work. Whatever
is not a sum, product or whole power (a symbol, ``sqrt(2)``, ``exp(-a)``) is a generator. Relations between
generators are not known here, so what is zero in the field is zero, but not the other way round.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from symruin.errors import LimitError

Polynomial: TypeAlias = fmpq_mpoly

# One FLINT call cannot be interrupted, so the work that a product may ask for is bounded.
_TERM_PRODUCTS = 20_000_000
_TERMS = 200_000


def product(left: Polynomial, right: Polynomial) -> Polynomial:
    """Multiply, unless that would take minutes or gigabytes."""
    if len(left) * len(right) <= _TERM_PRODUCTS:
        result = left * right
        if len(result) <= _TERMS:
            return result
    raise LimitError(f"A formula grew past the limit of {_TERMS:,} terms. Give numbers for some symbols.")


def power(base: Polynomial, exponent: int) -> Polynomial:
    """Raise to a power, with the same guard as `product`."""
    if exponent < 2:
        return base**exponent
    half = power(base, exponent // 2)
    square = product(half, half)
    return product(square, base) if exponent % 2 else square


def coefficients(polynomial: Polynomial, generator: int = 0) -> list[Polynomial]:
    """The coefficients of the powers of one generator, from the constant term up."""
    groups: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(degree(polynomial, generator) + 1)]
    for powers, value in polynomial.terms():
        groups[powers[generator]][(*powers[:generator], 0, *powers[generator + 1 :])] = value
    return [polynomial.context().from_dict(group) for group in groups]


def leading(polynomial: Polynomial, generator: int = 0) -> Polynomial:
    """The coefficient of the highest power of one generator."""
    return polynomial // polynomial.context().gen(generator) ** degree(polynomial, generator)


def degree(polynomial: Polynomial, generator: int = 0) -> int:
    """The degree in one generator; -1 for the zero polynomial."""
    return int(polynomial.degrees()[generator])


def common_denominator(ratios: Iterable["Ratio"], start: Polynomial) -> Polynomial:
    """The least common multiple of `start` and the denominators."""
    for ratio in ratios:
        start = product(start, ratio.denominator / start.gcd(ratio.denominator))
    return start


@dataclass(frozen=True, eq=False)
class Ratio:
    """A rational function in lowest terms, with a monic denominator. Build one with `Ratio.of`."""

    numerator: Polynomial
    denominator: Polynomial

    @staticmethod
    def of(numerator: Polynomial, denominator: Polynomial | None = None) -> "Ratio":
        """Cancel common factors."""
        if denominator is None:
            return Ratio(numerator, numerator.context().constant(1))
        if denominator.is_zero():
            raise ZeroDivisionError("a rational function with a zero denominator")
        common = numerator.gcd(denominator) * denominator.leading_coefficient()
        return (
            Ratio(numerator, denominator)
            if common.is_one()
            else Ratio(numerator / common, denominator / common)
        )

    def _lift(self, other: "Ratio | int") -> "Ratio":
        return other if isinstance(other, Ratio) else Ratio.of(self.numerator.context().constant(other))

    def __add__(self, other: "Ratio | int") -> "Ratio":
        other = self._lift(other)
        if self.denominator.is_one() and other.denominator.is_one():
            return Ratio(self.numerator + other.numerator, self.denominator)
        common = self.denominator.gcd(other.denominator)
        mine, theirs = self.denominator / common, other.denominator / common
        total = product(self.numerator, theirs) + product(other.numerator, mine)
        return Ratio.of(total, product(self.denominator, theirs))

    def __neg__(self) -> "Ratio":
        return Ratio(-self.numerator, self.denominator)

    def __sub__(self, other: "Ratio | int") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio | int") -> "Ratio":
        other = self._lift(other)
        return Ratio.of(
            product(self.numerator, other.numerator), product(self.denominator, other.denominator)
        )

    def __truediv__(self, other: "Ratio | int") -> "Ratio":
        return self * self._lift(other) ** -1

    def __pow__(self, exponent: int) -> "Ratio":
        base = self if exponent >= 0 else Ratio.of(self.denominator, self.numerator)
        return Ratio(power(base.numerator, abs(exponent)), power(base.denominator, abs(exponent)))

    def __bool__(self) -> bool:
        return not self.numerator.is_zero()

    def __len__(self) -> int:
        """The number of terms written out."""
        return len(self.numerator) + len(self.denominator)

    def derivative(self, generator: int = 0) -> "Ratio":
        """Differentiate by one generator."""
        top, bottom = self.numerator, self.denominator
        slope = product(top.derivative(generator), bottom) - product(top, bottom.derivative(generator))
        return Ratio.of(slope, product(bottom, bottom))

    def at(self, value: "Ratio | int", generator: int = 0) -> "Ratio":
        """Put a value in for one generator."""

        def horner(polynomial: Polynomial) -> Ratio:
            total = self._lift(0)
            for coefficient in reversed(coefficients(polynomial, generator)):
                total = total * value + Ratio.of(coefficient)
            return total

        if isinstance(value, int):
            return Ratio.of(*(part.subs({generator: value}) for part in (self.numerator, self.denominator)))
        return horner(self.numerator) / horner(self.denominator)


def generators_of(expression: sympy.Expr) -> Iterator[sympy.Expr]:
    """The parts of an expression that are not rational operations on smaller parts."""
    if expression.is_Add or expression.is_Mul:
        for part in expression.args:
            yield from generators_of(part)
    elif expression.is_Pow and expression.exp.is_Integer:
        yield from generators_of(expression.base)
    elif not expression.is_Rational:
        yield expression


def is_rational_in(expression: sympy.Expr, variable: sympy.Symbol) -> bool:
    """Whether an expression is written as a rational function of the variable."""
    return all(part == variable or variable not in part.free_symbols for part in generators_of(expression))


class Field:
    """The rational functions of `variables`, which come first, and of the generators in `expressions`.

    >>> s, a = sympy.symbols("s a")
    >>> field = Field([a / (a + s)], variables=[s])
    >>> field.expression(field.ratio(a / (a + s)).derivative())
    -a/(a + s)**2
    """

    def __init__(self, expressions: Iterable[sympy.Expr], variables: Iterable[sympy.Expr] = ()) -> None:
        first = tuple(variables)
        found = {part for expression in expressions for part in generators_of(expression)}
        self.generators = (*first, *sorted(found - set(first), key=sympy.default_sort_key))
        self.ring = fmpq_mpoly_ctx.get(("g", max(len(self.generators), 1)), "lex")
        self._known = {part: Ratio.of(self.ring.gen(i)) for i, part in enumerate(self.generators)}
        self.zero, self.one = Ratio.of(self.ring.constant(0)), Ratio.of(self.ring.constant(1))

    def ratio(self, expression: sympy.Expr) -> Ratio:
        """Bring an expression into the field."""
        if expression not in self._known:
            self._known[expression] = self._convert(expression)
        return self._known[expression]

    def _convert(self, expression: sympy.Expr) -> Ratio:
        if expression.is_Rational:
            return Ratio.of(self.ring.constant(fmpq(expression.p, expression.q)))
        if expression.is_Add:
            return sum(map(self.ratio, expression.args), self.zero)
        if expression.is_Mul:
            result = self.one
            for part in expression.args:
                result *= self.ratio(part)
            return result
        if expression.is_Pow and expression.exp.is_Integer:
            return self.ratio(expression.base) ** int(expression.exp)
        raise ValueError(f"{expression} is not a generator of this field")

    def expanded(self, polynomial: Polynomial) -> sympy.Expr:
        """A polynomial as a sum of monomials."""
        return sympy.Add(
            *(
                sympy.Mul(
                    rational(value), *(g ** int(k) for g, k in zip(self.generators, powers, strict=False))
                )
                for powers, value in polynomial.terms()
            )
        )

    def collected(self, polynomial: Polynomial) -> sympy.Expr:
        """A polynomial by powers of the first generator, with factored coefficients."""
        parts = enumerate(coefficients(polynomial))
        return sympy.Add(*(self.expression(Ratio.of(part)) * self.generators[0] ** k for k, part in parts))

    def factored(self, polynomial: Polynomial) -> sympy.Expr:
        """A polynomial as a product of irreducible factors, each by powers of the first generator."""
        content, parts = polynomial.factor()
        return sympy.Mul(rational(content), *(self.collected(part) ** int(count) for part, count in parts))

    def expression(self, ratio: Ratio) -> sympy.Expr:
        """A rational function as a quotient of irreducible factors."""
        constant, factors = sympy.S.One, []
        for polynomial, sign in (ratio.numerator, 1), (ratio.denominator, -1):
            content, parts = polynomial.factor() if len(polynomial) < 2_000 else (fmpq(1), [(polynomial, 1)])
            constant *= rational(content) ** sign
            factors += [(part, sign * int(count)) for part, count in parts]
        for index, (part, count) in enumerate(factors):
            # A leading minus goes into a factor that is mostly minus signs.
            if constant < 0 and count % 2 and 2 * sum(value < 0 for value in part.coeffs()) >= len(part):
                constant, factors[index] = -constant, (-part, count)
        return sympy.Mul(constant, *(self.expanded(part) ** count for part, count in factors))


def rational(value: fmpq) -> sympy.Rational:
    """A FLINT rational as a SymPy one."""
    return sympy.Rational(int(value.p), int(value.q))


def tidy(expression: sympy.Expr) -> sympy.Expr:
    """Cancel and factor: a quick and predictable stand-in for ``simplify``.

    >>> a, b = sympy.symbols("a b")
    >>> tidy(a / (a + b) + b / (a + b))
    1
    """
    if expression.is_Atom or expression.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
        return expression
    field = Field([expression])
    return field.expression(field.ratio(expression))
