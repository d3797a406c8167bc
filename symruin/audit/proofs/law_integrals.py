"""Integrals of powers and exponentials against a law, which are its moments and its transform.

For such a function g and its antiderivative G,

    ∫ g dF = E g(X),        ∫ g (1 − F) dx = E G(X) − G(0).
"""

from collections.abc import Callable

import sympy

from symruin.algebra.exponentials import Term
from symruin.audit.numbers.constants import DivergenceError
from symruin.audit.proofs.arithmetic import differentiated
from symruin.audit.proofs.exponentials import raw_terms
from symruin.audit.proofs.general_laws import transform_of
from symruin.audit.proofs.region import Region
from symruin.errors import NotApplicableError
from symruin.laws import Law


def averaged(
    integrand: sympy.Expr,
    x: sympy.Symbol,
    calls: dict[sympy.Expr, str],
    value: Callable[[sympy.Expr], sympy.Expr],
) -> list[Term] | None:
    """The function whose mean is the integral over x > 0. The `calls` are one law's cdf, tail or density."""
    tail, density, parts = sympy.Dummy(), sympy.Dummy(), dict[sympy.Expr, sympy.Expr]()
    for call, function in calls.items():
        parts |= {
            "cdf": {call.diff(x): density, call: 1 - tail},
            "tail": {call.diff(x): -density, call: tail},
            "density": {call: density},
        }[function]
    if integrand.atoms(sympy.Derivative) - parts.keys():
        return None
    plain = integrand.xreplace(parts)
    weights = [differentiated(plain, density), differentiated(plain, tail)]
    if sympy.Tuple(*weights).has(density, tail) or sympy.expand(plain.xreplace({density: 0, tail: 0})) != 0:
        return None
    of_density, of_tail = (raw_terms(value(weight), x) for weight in weights)
    if of_density is None or of_tail is None or any(t.exponent.has(sympy.I) for t in of_density + of_tail):
        return None
    whole = sympy.Add(*(term.antiderivative(x) - term.antiderivative(sympy.S.Zero) for term in of_tail))
    return [term for term in of_density + (raw_terms(whole, x) or []) if term.coefficient != 0]


def tilted(law: Law, power: int, rate: sympy.Expr, region: Region) -> sympy.Expr:
    """E X^power exp(rate X), unless that is infinite throughout the region."""
    if rate == 0:
        return law.moment(power)
    may_diverge = law.is_specified and law.abscissa.is_finite and not rate.is_negative
    if may_diverge and 1 not in (signs := region.signs(law.abscissa - rate)) and -1 in signs:
        if 0 in signs:
            raise NotApplicableError(f"The mgf of {law!r} is infinite where {rate} > {law.abscissa}.")
        raise DivergenceError(f"The mgf of {law!r} is infinite at {rate}.")
    return transform_of(law, -rate, power)


def require_density(law: Law) -> None:
    """Refuse f_X for a law with atoms. Reading it as dF would prove what the paper does not say."""
    if law._exact_atoms != ():
        raise NotApplicableError(f"{law!r} has atoms, so it has no density. Write dF(x) in place of f(x) dx.")
