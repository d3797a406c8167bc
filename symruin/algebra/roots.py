"""Isolating the roots of a squarefree polynomial in balls, in an order that does not depend on precision."""

from collections.abc import Sequence
from functools import cmp_to_key
from typing import Any

from flint import acb, acb_poly, arb, ctx

from symruin.algebra.balls import ImpreciseError, ball_polynomial, univariate
from symruin.algebra.field import Polynomial


def isolate(polynomial: Polynomial, others: Sequence[acb]) -> list[acb]:
    """The roots by rising |Re|, left before right. Real ones are exactly real; a conjugate follows its twin."""
    if (plain := univariate(polynomial)) is not None:
        pairs: Any = plain.complex_roots()  # FLINT's stubs omit the multiplicities.
        found: list[acb] = [root for root, _ in pairs]
    else:
        found = _with_ball_coefficients(ball_polynomial(polynomial, others))
    if any(root.real.contains(0) and not root.is_zero() for root in found):
        raise ImpreciseError
    upper = [root for root in found if root.imag.is_zero() or root.imag > 0]
    upper.sort(key=cmp_to_key(compare))
    roots = [twin for root in upper for twin in ([root, root.conjugate()] if root.imag > 0 else [root])]
    if len(roots) != len(found):
        raise ImpreciseError
    return roots


def compare(first: acb, second: acb) -> int:
    """Order roots by side, then by distance from the imaginary axis, then from the real one."""
    for a, b in (
        (first.real.sgn(), second.real.sgn()),
        (abs(first.real), abs(second.real)),
        (abs(first.imag), abs(second.imag)),
    ):
        if a < b or b < a:
            return -1 if a < b else 1
    return 0


def _with_ball_coefficients(polynomial: acb_poly) -> list[acb]:
    if polynomial.coeffs()[-1].contains(0):
        raise ImpreciseError
    try:
        found = polynomial.roots(tol=arb(2) ** (-ctx.prec // 2), maxprec=2 * ctx.prec)
    except ValueError:
        raise ImpreciseError from None
    # The coefficients are real, so a root whose mirror image meets no other root is real.
    alone = [sum(root.conjugate().overlaps(other) for other in found) == 1 for root in found]
    return [
        acb(root.real) if lone and root.imag.contains(0) else root
        for root, lone in zip(found, alone, strict=True)
    ]
