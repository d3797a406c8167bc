"""Isolating the roots of a squarefree polynomial in balls, in an order that does not depend on precision."""

from collections.abc import Callable, Sequence
from functools import cmp_to_key, lru_cache
from typing import Any

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly

from symruin.algebra.balls import ImpreciseError, ball_polynomial, simple_roots, univariate
from symruin.algebra.field import Polynomial, degree

# The first precision of `refine`, at which most roots need no sharpening.
_ISOLATION_BITS = 128
# The roots of an Erlang law's polynomial circle its pole, and are found far sooner about their mean.
_CENTRED_DEGREE = 20
# The mean is the centre if it is within this factor of the roots' geometric mean. It is cut to a few bits,
# which keeps the shifted coefficients short.
_CENTRED_SPREAD, _CENTRE_BITS = 4, 12
# What orders the roots, the first that differs deciding.
_MEASURES: tuple[Callable[[acb], arb], ...] = (
    lambda z: z.real.sgn(),
    lambda z: abs(z.real),
    lambda z: abs(z.imag),
)


def isolate(polynomial: Polynomial, others: Sequence[acb]) -> list[acb]:
    """The roots by rising |Re|, left before right. Real ones are exactly real; conjugates are adjacent."""
    if (plain := univariate(polynomial)) is not None:
        found = _with_rational_coefficients(tuple(plain.coeffs()))
    else:
        found = _with_ball_coefficients(ball_polynomial(polynomial, others))
    if any(root.real.contains(0) and not root.is_zero() for root in found):
        raise ImpreciseError
    upper = [root for root in found if root.imag.is_zero() or root.imag > 0]
    upper.sort(key=cmp_to_key(compare))
    roots = [twin for root in upper for twin in _with_conjugate(root)]
    if len(roots) != degree(polynomial):
        raise ImpreciseError
    return roots


def real_polynomial_roots(polynomial: Polynomial, others: Sequence[acb]) -> list[acb]:
    """The roots in no order, wherever they lie. Real ones are exactly real."""
    if (plain := univariate(polynomial)) is not None:
        pairs: Any = plain.complex_roots()
        return [root for root, _ in pairs]
    return _with_ball_coefficients(ball_polynomial(polynomial, others))


def _with_conjugate(root: acb) -> list[acb]:
    """In this order a root keeps its sign in (-b ± √D) / 2a when parameters take D through zero."""
    if root.imag.is_zero():
        return [root]
    return [root, root.conjugate()] if root.real < 0 else [root.conjugate(), root]


def compare(first: acb, second: acb) -> int:
    """Order roots by side, then by distance from the imaginary axis, then from the real one."""
    for measure in _MEASURES:
        a, b = measure(first), measure(second)
        if a < b or b < a:
            return -1 if a < b else 1
    return 0


def _centre(coefficients: tuple[fmpq, ...]) -> fmpq:
    """About the mean of many roots of one size; else 0, since a shift would crowd the small ones together."""
    size, lead = len(coefficients) - 1, coefficients[-1]
    mean, typical = arb(-coefficients[-2] / lead / size), arb(abs(coefficients[0] / lead)).root(size)
    if size <= _CENTRED_DEGREE or not abs(mean) < _CENTRED_SPREAD * typical:
        return fmpq(0)
    mantissa, exponent = mean.mid().man_exp()
    spare = max(int(mantissa).bit_length() - _CENTRE_BITS, 0)
    return (mantissa >> spare) * fmpq(2) ** int(exponent + spare)


@lru_cache(maxsize=32)
def _isolated(coefficients: tuple[fmpq, ...]) -> list[acb]:
    with ctx.workprec(_ISOLATION_BITS):
        shift = _centre(coefficients)
        centred: Any = fmpq_poly(list(coefficients))(fmpq_poly([shift, 1]))
        pairs = centred.complex_roots()
    with ctx.workprec(_ISOLATION_BITS + 2 * max(root.bits() for root, _ in pairs)):
        return [root + shift if shift else root for root, _ in pairs]


def _with_rational_coefficients(coefficients: tuple[fmpq, ...]) -> list[acb]:
    """The roots that are not below the real axis. Isolating them is slow, so it is done once."""
    isolated, bits = _isolated(coefficients), ctx.prec
    roots = [root for root in isolated if not root.imag < 0]
    for precision in (2 * bits, 4 * bits, 8 * bits):
        if all(root.rel_accuracy_bits() >= bits for root in roots):
            break
        with ctx.workprec(precision):
            polynomial = acb_poly(fmpq_poly(list(coefficients)))
            slope = polynomial.derivative()
            roots = [_sharpened(root, polynomial, slope, isolated, bits) for root in roots]
    return roots


def _sharpened(root: acb, polynomial: acb_poly, slope: acb_poly, isolated: list[acb], bits: int) -> acb:
    """Newton's method, made certain: some root lies within degree · |p(z) / p'(z)| of any point z."""
    best, point = root, (root.mid() - polynomial(root.mid()) / slope(root.mid())).mid()
    while best.rel_accuracy_bits() < bits:
        step = polynomial(point) / slope(point)
        radius = (polynomial.degree() * step).abs_upper()
        disc = point + acb(arb(0, radius), arb(0, radius))
        if not (
            2 * disc.rad() < best.rad() and disc.overlaps(root) and sum(map(disc.overlaps, isolated)) == 1
        ):
            break
        best, point = acb(disc.real) if root.imag.is_zero() else disc, (point - step).mid()
    return best


def _with_ball_coefficients(polynomial: acb_poly) -> list[acb]:
    found = simple_roots(polynomial)
    # The coefficients are real, so a root whose mirror image meets no other root is real.
    alone = [sum(root.conjugate().overlaps(other) for other in found) == 1 for root in found]
    return [
        acb(root.real) if lone and root.imag.contains(0) else root
        for root, lone in zip(found, alone, strict=True)
    ]
