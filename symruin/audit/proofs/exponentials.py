"""What must be proved about an exponential polynomial: which exponents are equal, and which terms die out."""

from dataclasses import replace
from functools import lru_cache

import sympy

from symruin.algebra.exponentials import Term, gathered, split
from symruin.audit.numbers.constants import DivergenceError, enclose, is_constant
from symruin.audit.proofs.region import Region
from symruin.audit.proofs.zero import as_exponentials, is_zero
from symruin.errors import NotApplicableError


def raw_terms(expression: sympy.Expr, u: sympy.Symbol) -> list[Term] | None:
    """The terms, with waves as complex exponentials, or None if it is no exponential polynomial."""
    terms = _split(expression, u)
    return None if terms is None else list(terms)


@lru_cache(maxsize=512)
def _split(expression: sympy.Expr, u: sympy.Symbol) -> list[Term] | None:
    return split(as_exponentials(expression), u)


@lru_cache(maxsize=1024)
def vanishes(expression: sympy.Expr) -> bool:
    """Whether an expression is proved zero. For a constant a ball settles most cases first."""
    return (not is_constant(expression) or enclose(expression).contains(0)) and is_zero(expression)


def terms_of(expression: sympy.Expr, u: sympy.Symbol) -> list[Term]:
    """The terms, with those of equal exponents taken together."""
    found = raw_terms(expression, u)
    if found is None:
        raise NotApplicableError(f"An expression in {u} is not a sum of powers times exponentials.")
    distinct, terms = [sympy.S.Zero], []
    for term in found:
        exponent = next((known for known in distinct if vanishes(known - term.exponent)), term.exponent)
        if exponent not in distinct:
            distinct.append(exponent)
        terms.append(replace(term, exponent=exponent))
    return gathered(terms)


def integrate(
    integrand: sympy.Expr, x: sympy.Symbol, low: sympy.Expr, high: sympy.Expr, region: Region
) -> sympy.Expr:
    """The definite integral of an exponential polynomial. The upper end may be infinite.

    >>> x = sympy.Symbol("x", positive=True)
    >>> integrate(x * sympy.exp(-2 * x), x, sympy.S(0), sympy.oo, Region())
    1/4
    """
    parts = []
    for term in terms_of(integrand, x):
        if high != sympy.oo:
            parts += [_antiderivative(term, high), -_antiderivative(term, low)]
        elif _decays(term, region):
            parts.append(-_antiderivative(term, low))
    return sympy.Add(*parts)


# The search for a typo integrates many formulas that differ in a term or two.
_antiderivative = lru_cache(maxsize=2048)(Term.antiderivative)


def _decays(term: Term, region: Region) -> bool:
    """Whether a term dies out. If it does not, it must vanish."""
    side = region.sign(
        term.exponent if term.exponent.free_symbols else sympy.re(term.exponent, evaluate=False)
    )
    if side == -1 or vanishes(term.coefficient):
        return side == -1
    probe = term.coefficient.xreplace(dict.fromkeys(term.coefficient.free_symbols, sympy.S.One))
    if (side == 1 or term.exponent == 0) and is_constant(probe) and not enclose(probe).contains(0):
        raise DivergenceError("An integral in it diverges.")
    raise NotApplicableError("An integral in it could not be shown to converge.")
