"""A field of rational functions with roots of polynomials adjoined, for short formulas in those roots."""

from collections.abc import Iterable, Mapping

import sympy

from symruin.algebra.field import Field, Polynomial, Ratio, coefficients, degree, leading, product
from symruin.algebra.linear import eliminate

# Clearing a root from a denominator solves a system of the root's degree, and seldom pays beyond these.
_RATIONALISED_DEGREE = 6
_RATIONALISED_TERMS = 60
_RELATION_TERMS = 24


def length(*polynomials: Polynomial) -> int:
    """About how many characters the polynomials take to print."""
    return sum(len(p) * 1_000 if len(p) > 1_000 else len(p.str().replace(" ", "")) for p in polynomials)


class Extension(Field):
    """The `base` field with each key of `roots` a root of its value, a polynomial in the first generator."""

    def __init__(
        self, base: Field, roots: Mapping[sympy.Expr, Polynomial], more: Iterable[sympy.Expr] = ()
    ) -> None:
        super().__init__(more, variables=[*base.generators, *roots])
        self.roots, self._base_size = tuple(roots), len(base.generators)
        self._relations = {
            index: self.lift(polynomial).at(self.ratio(root)).numerator
            for index, (root, polynomial) in enumerate(roots.items(), len(base.generators))
        }

    def lift(self, value: Polynomial | Ratio) -> Ratio:
        """Bring in an element of the base field."""
        if isinstance(value, Ratio):
            return self.lift(value.numerator) / self.lift(value.denominator)
        padding = (0,) * (self.ring.nvars() - value.context().nvars())
        return Ratio.of(self.ring.from_dict({(*powers, *padding): c for powers, c in value.terms()}))

    def expanded(self, polynomial: Polynomial) -> sympy.Expr:
        """A polynomial by powers of the adjoined generators, with factored coefficients."""
        for index in reversed(range(self._base_size, len(self.generators))):
            if degree(polynomial, index) > 0:
                parts = enumerate(coefficients(polynomial, index))
                return sympy.Add(
                    *(self.expression(Ratio.of(part)) * self.generators[index] ** k for k, part in parts)
                )
        return super().expanded(polynomial)

    def reduced(self, ratio: Ratio) -> Ratio:
        """The same value, with each root's powers below its degree."""
        for index, relation in self._relations.items():
            ratio = remainder(ratio.numerator, relation, index) / remainder(
                ratio.denominator, relation, index
            )
        return ratio

    def rationalised(self, ratio: Ratio) -> Ratio:
        """The same value with no root in the denominator, as far as that can be had cheaply."""
        for index, relation in self._relations.items():
            size, root = degree(relation, index), Ratio.of(self.ring.gen(index))
            if degree(ratio.denominator, index) < 1 or size > _RATIONALISED_DEGREE:
                continue
            multiples = [self.reduced(Ratio.of(ratio.denominator) * root**k) for k in range(size)]
            columns = [padded(multiple, size, index) for multiple in multiples]
            try:
                inverse, _ = eliminate(
                    [[*row, self.one * int(k == 0)] for k, row in enumerate(zip(*columns, strict=True))], size
                )
                cleared = sum((value * root**k for k, (value,) in enumerate(inverse)), self.zero)
                ratio = self.reduced(cleared * Ratio.of(ratio.numerator))
            except ZeroDivisionError:
                continue
        return ratio

    def shortest(self, ratio: Ratio) -> Ratio:
        """The shortest form that, for positive generators, has no poles beyond those of `ratio`."""
        forms = [self.reduced(ratio), ratio]
        if (
            len(forms[0]) <= _RATIONALISED_TERMS
            and sum(map(len, self._relations.values())) <= _RELATION_TERMS
        ):
            cleared = self.rationalised(forms[0])
            # A conjugate root can make the new denominator vanish where the value itself is finite.
            added = cleared.denominator / cleared.denominator.gcd(forms[0].denominator)
            if all(min(part.coeffs()) > 0 for part, _ in added.factor()[1]):
                forms.insert(0, cleared)
        return min(forms, key=lambda form: length(form.numerator, form.denominator))


def remainder(polynomial: Polynomial, divisor: Polynomial, generator: int = 0) -> Ratio:
    """The remainder on division as polynomials in one generator."""
    variable, size = polynomial.context().gen(generator), degree(divisor, generator)
    lead, scale = leading(divisor, generator), polynomial.context().constant(1)
    while (excess := degree(polynomial, generator) - size) >= 0:
        top = leading(polynomial, generator)
        polynomial, scale = product(polynomial, lead) - product(top * variable**excess, divisor), scale * lead
    return Ratio.of(polynomial, scale)


def padded(ratio: Ratio, size: int, generator: int = 0) -> list[Ratio]:
    """The first coefficients of a polynomial in one generator, whose denominator is free of it."""
    found = [Ratio.of(part, ratio.denominator) for part in coefficients(ratio.numerator, generator)]
    return found + [ratio * 0] * (size - len(found))
