"""The total's masses from its generating function P_N(f(z)), by the fast Fourier transform.

A transform of length L wraps the mass at k + L onto k. Padding makes L a multiple of the points wanted, and
tilting, which evaluates on the circle |z| = exp(-θ), shrinks what still wraps by exp(-θL) but magnifies the
rounding errors at k by exp(θk). With q = exp(-θL) and m the mass that the result lacks, at most q m / (1 - q)
has wrapped.

With very many claims the total lies far from 0. Then only a window is computed, which starts where Chernoff's
bound puts less than 1e-30 below it.
"""

import math
from collections.abc import Callable
from functools import reduce

import mpmath
import numpy as np

from symruin.laws import Law, Sum
from symruin.laws.base import Complexes, Floats
from symruin.laws.counts import Count
from symruin.numeric.discretization import components, reach

WINDOW_COUNT = 500

# Padding and θL. The first is quick and enough where little mass lies beyond the points.
_ATTEMPTS = (2, 10.0), (4, 30.0)
_WRAP = 1e-13
_LONGEST = 2**23
_CHERNOFF = 69.0


def generating(count: Law, z: Complexes) -> Complexes:
    """E z^N."""
    if isinstance(count, Count):
        return count.pgf_values(z)
    if isinstance(count, Sum):
        return reduce(np.multiply, (generating(part, z) for part in count.laws))
    if shares := components(count):
        return reduce(np.add, (weight * generating(part, z) for weight, part in shares))
    return polynomial(*count.atoms(reach(count, 0.0)), z)


def polynomial(powers: Floats, weights: Floats, z: Complexes) -> Complexes:
    """Σ weight·z^power, for rising whole powers, by Horner's rule."""
    total = np.zeros_like(z)
    for gap, weight in zip(np.diff(np.rint(powers), prepend=0)[::-1], weights[::-1], strict=True):
        total = (total + weight) * (z if gap == 1 else z ** int(gap))
    return total


def compound(count: Law, claims: Floats, points: int, start: int = 0) -> tuple[Floats, float]:
    """The masses at start, ..., start + points - 1, and a bound on the mass that has wrapped onto them.

    The masses carry rounding errors of either sign.
    """
    return invert(lambda z: generating(count, z), claims, points, start)


def invert(
    pgf: Callable[[Complexes], Complexes], claims: Floats, points: int, start: int
) -> tuple[Floats, float]:
    """The same for any generating function of a count, a defective one too."""
    from scipy import fft

    claims = claims[:points]
    total = float(pgf(np.array([min(claims.sum(), 1.0)], dtype=complex))[0].real)
    for padding, tilt in _ATTEMPTS:
        if padding * points > _LONGEST:
            padding, tilt = 2, min(tilt, 22.0)
        length = fft.next_fast_len(padding * points, real=True)
        # The tilt at the window itself must not underflow.
        theta = min(tilt / length, 500 / (start + length))
        damping = np.exp(-theta * np.arange(points))
        tilted = fft.irfft(pgf(fft.rfft(claims * damping[: len(claims)], length)), length)
        masses = (np.roll(tilted, -start) if start else tilted)[:points] / damping * math.exp(theta * start)
        wrapped = max(total - masses.sum(), 0.0) / math.expm1(theta * length)
        if wrapped <= _WRAP + 1e-15 * start:
            break
    return masses, float(wrapped)


def window_start(count: Law, claims: Floats) -> int:
    """A point with P(S < point) ≤ 1e-30, from P(S ≤ x) ≤ exp(tx) P_N(E exp(-tX)).

    `claims` may stop early: what they lack is put just past their end, which only lowers the point.
    """
    masses = np.r_[claims, max(1 - claims.sum(), 0.0)]
    places = np.arange(len(masses), dtype=float)
    mean = places @ masses
    variance = float(count.mean) * (places - mean) ** 2 @ masses + float(count.variance) * mean**2
    if mean == 0:
        return 0
    best = 0.0
    for share in 0.3, 1.0, 1.5:
        # A claim that overshoots the window is left out. That is harmless if the others alone are as unlikely
        # to fall short of it, which holds while one claim's transform is not small.
        t = min(share * math.sqrt(2 * _CHERNOFF / (variance + 1)), 4 / mean)
        decay = -math.log1p(np.expm1(-t * places) @ masses)
        with mpmath.workdps(30):
            logarithm = float(mpmath.log(abs(count.precise_transform(mpmath.mpf(decay)))))
        best = max(best, (-_CHERNOFF - logarithm) / t)
    return int(best)
