"""Exponential polynomials Σ c x^k exp(r x): their terms, derivatives, integrals and Laplace transforms.

They are the functions with a rational transform, since a term has the transform c k! / (s - r)^(k+1). So they
are the tails of phase-type laws, and the ruin probabilities and penalties that such laws lead to.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import comb, factorial, perm
from typing import Any

import sympy
from flint import acb


@dataclass(frozen=True)
class Term:
    """coefficient · x^power · exp(exponent · x). The constants are both SymPy expressions, or both balls."""

    coefficient: Any
    power: int
    exponent: Any
    imaginary: int = 0
    """The sign of the exponent's imaginary part, where that is known."""

    def at(self, x: Any, derivative: int = 0) -> Any:
        """The value of the term, or of one of its derivatives by Leibniz's rule."""
        k, r, n = self.power, self.exponent, derivative
        polynomial = x**k
        if n:
            orders = range(min(n, k) + 1)
            polynomial = sum(comb(n, j) * perm(k, j) * x ** (k - j) * r ** (n - j) for j in orders)
        return self.coefficient * polynomial * ((r * x).exp() if isinstance(r, acb) else sympy.exp(r * x))

    def transform(self, s: Any) -> Any:
        """The Laplace transform."""
        return self.coefficient * factorial(self.power) / (s - self.exponent) ** (self.power + 1)

    def antiderivative(self, x: sympy.Expr) -> sympy.Expr:
        """One of an exact term: that which is 0 at infinity if the term dies out."""
        k, r = self.power, self.exponent
        if r == 0:
            return self.coefficient * x ** (k + 1) / (k + 1)
        if x == 0 and not r.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
            # Before it multiplies by 0, SymPy takes long to decide that the other factor is finite.
            return -self.coefficient * (factorial(k) / (-r) ** (k + 1))
        return -self.coefficient * sympy.exp(r * x) * power_transform(k, x, -r)


def power_transform(power: int, shift: sympy.Expr, s: sympy.Expr) -> sympy.Expr:
    """∫ exp(-sy) (shift + y)^power dy over y > 0."""
    return sympy.Add(*(perm(power, j) * shift ** (power - j) / s ** (j + 1) for j in range(power + 1)))


def gathered(terms: Iterable[Term]) -> list[Term]:
    """Exact terms, with those of one power and one exponent added up. Terms that cancel are dropped."""
    sums: dict[tuple[int, sympy.Expr], sympy.Expr] = {}
    for term in terms:
        sums[term.power, term.exponent] = sums.get((term.power, term.exponent), 0) + term.coefficient
    return [Term(coefficient, *shape) for shape, coefficient in sums.items() if coefficient != 0]


def split(expression: sympy.Expr, x: sympy.Symbol) -> list[Term] | None:
    """The terms of an exponential polynomial in x, or None if the expression is not one.

    >>> x = sympy.Symbol("x")
    >>> [(t.coefficient, t.power, t.exponent) for t in split((3 + x) / 2**x, x)]
    [(3, 0, -log(2)), (1, 1, -log(2))]
    """
    if not expression.has(x):
        return [Term(expression, 0, sympy.S.Zero)] if expression != 0 else []
    if expression == x:
        return [Term(sympy.S.One, 1, sympy.S.Zero)]
    base, exponent = expression.as_base_exp()
    if not base.has(x):
        logarithm = sympy.log(base) * exponent
        factor, rest = logarithm.as_independent(x, as_Add=False)
        if rest == x:  # Nearly always so, and far quicker than a derivative.
            return [Term(sympy.S.One, 0, factor)]
        slope = logarithm.diff(x)
        return None if slope.has(x) else [Term(sympy.exp(logarithm.subs(x, 0)), 0, slope)]
    if expression.is_Pow and exponent.is_Integer and exponent > 0:
        operands = [base] * int(exponent)
    elif expression.is_Add or expression.is_Mul:
        operands = list(expression.args)
    else:
        return None
    total: list[Term] | None = None
    for operand in operands:
        if (part := split(operand, x)) is None:
            return None
        if total is not None:
            part = gathered(total + part if expression.is_Add else _product(total, part))
        total = part
    return total


def _product(left: list[Term], right: list[Term]) -> Iterable[Term]:
    for a in left:
        for b in right:
            yield Term(a.coefficient * b.coefficient, a.power + b.power, a.exponent + b.exponent)


def split_jointly(
    expression: sympy.Expr, variables: Sequence[sympy.Symbol]
) -> list[tuple[sympy.Expr, list[Term]]] | None:
    """The same in several variables, as products of a coefficient and one x^k exp(r x) for each variable."""
    if not variables:
        return [(expression, [])]
    if (terms := split(expression, variables[0])) is None:
        return None
    products = []
    for term in terms:
        if term.exponent.has(*variables) or (rest := split_jointly(term.coefficient, variables[1:])) is None:
            return None
        first = Term(sympy.S.One, term.power, term.exponent)
        products += [(coefficient, [first, *others]) for coefficient, others in rest]
    return products
