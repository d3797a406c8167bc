"""Exponential polynomials, Σ a u^k exp(r u): their terms, integrals, transforms and signs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cmp_to_key

import sympy

from symruin.algebra.field import tidy
from symruin.audit.constants import ANY, NoValueError, Signs, enclose, is_constant
from symruin.audit.region import ALLOWED, Region
from symruin.audit.zero import as_exponentials, is_zero
from symruin.errors import NotApplicableError
from symruin.symbolic.monomials import exponential_monomials


@dataclass(frozen=True)
class Term:
    """coefficient · u^power · exp(rate · u)."""

    coefficient: sympy.Expr
    power: int
    rate: sympy.Expr

    def at(self, u: sympy.Expr) -> sympy.Expr:
        """The term as a formula."""
        return self.coefficient * u**self.power * sympy.exp(self.rate * u)


def raw_terms(expression: sympy.Expr, u: sympy.Symbol) -> list[Term] | None:
    """The terms, with waves as complex exponentials, or None if it is no exponential polynomial."""
    monomials = exponential_monomials(as_exponentials(expression), [u])
    return None if monomials is None else [Term(m.coefficient, m.powers[0], m.rates[0]) for m in monomials]


def vanishes(expression: sympy.Expr) -> bool:
    """Whether an expression is proved zero. For a constant a ball settles most cases first."""
    return (not is_constant(expression) or enclose(expression).contains(0)) and is_zero(expression)


def terms_of(expression: sympy.Expr, u: sympy.Symbol) -> list[Term]:
    """The terms, with those of equal rates taken together."""
    found = raw_terms(expression, u)
    if found is None:
        raise NotApplicableError(f"An expression in {u} is not a sum of powers times exponentials.")
    rates: list[sympy.Expr] = [sympy.S.Zero]
    sums: dict[tuple[int, sympy.Expr], sympy.Expr] = {}
    for term in found:
        rate = next((rate for rate in rates if vanishes(rate - term.rate)), term.rate)
        rates += [rate] * (rate not in rates)
        sums[term.power, rate] = sums.get((term.power, rate), 0) + term.coefficient
    return [Term(coefficient, *shape) for shape, coefficient in sums.items() if coefficient != 0]


def integrate(
    integrand: sympy.Expr, x: sympy.Symbol, low: sympy.Expr, high: sympy.Expr, region: Region
) -> sympy.Expr:
    """The definite integral of an exponential polynomial. The upper end may be infinite.

    >>> x = sympy.Symbol("x", positive=True)
    >>> integrate(x * sympy.exp(-2 * x), x, sympy.S(0), sympy.oo, Region())
    1/4
    """
    total = sympy.S.Zero
    for term in terms_of(integrand, x):
        if high == sympy.oo and not _decays(term, region):
            continue
        for end, sign in ((low, -1), (high, 1))[: 1 if high == sympy.oo else 2]:
            total += sign * _antiderivative(term, end)
    return total


def _decays(term: Term, region: Region) -> bool:
    """Whether a term dies out. If it does not, it must vanish."""
    side = region.sign(term.rate if term.rate.free_symbols else sympy.re(term.rate, evaluate=False))
    if side == -1 or vanishes(term.coefficient):
        return side == -1
    probe = term.coefficient.xreplace(dict.fromkeys(term.coefficient.free_symbols, sympy.S.One))
    if (side == 1 or term.rate == 0) and is_constant(probe) and not enclose(probe).contains(0):
        raise NoValueError("An integral in it diverges.")
    raise NotApplicableError("An integral in it could not be shown to converge.")


def _antiderivative(term: Term, x: sympy.Expr) -> sympy.Expr:
    k, rate = term.power, term.rate
    if rate == 0:
        return term.coefficient * x ** (k + 1) / (k + 1)
    series = (sympy.ff(k, j) * (-1) ** j * x ** (k - j) / rate ** (j + 1) for j in range(k + 1))
    return term.coefficient * sympy.exp(rate * x) * sympy.Add(*series)


def transform(terms: list[Term], s: sympy.Expr) -> sympy.Expr:
    """The Laplace transform of some terms."""
    return sympy.Add(
        *(t.coefficient * sympy.factorial(t.power) / (s - t.rate) ** (t.power + 1) for t in terms)
    )


def signs_for_all(
    expression: sympy.Expr, u: sympy.Symbol, region: Region, zero: Callable[[sympy.Expr], bool]
) -> Signs:
    """The signs that a sum of real exponentials may take for u > 0.

    With the decay rates r_i in rising order, f(u) = Σ a_i exp(-r_i u) = u² ∫ B(r) exp(-r u) dr, where
    B(r) = Σ a_i (r - r_i)+ is a broken line. If B never changes sign, then f has that sign.
    """
    terms = terms_of(expression, u)
    if any(term.power or not _is_real(term.rate) for term in terms):
        return ANY
    if any(region.sign(a.rate - b.rate) is None for k, a in enumerate(terms) for b in terms[:k]):
        return ANY
    terms.sort(key=cmp_to_key(lambda a, b: region.sign(b.rate - a.rate) or 0))
    corners = [
        sympy.Add(*(earlier.coefficient * (earlier.rate - term.rate) for earlier in terms[:k]))
        for k, term in enumerate(terms)
    ]
    slope = sympy.Add(*(term.coefficient for term in terms))
    found = [signs for value in (*corners, slope) if (signs := region.signs(value)) != ANY or not zero(value)]
    for side, relation in (1, ">="), (-1, "<="):
        if all(signs <= ALLOWED[relation] for signs in found):
            return frozenset({side}) if frozenset({side}) in found else ALLOWED[relation]
    return ANY


def _is_real(value: sympy.Expr) -> bool:
    return bool(tidy(value).is_real) if value.free_symbols else enclose(value).imag.is_zero()
