"""Laplace inversion by a Fourier series with Euler's summation, in floats or in mpmath.

The trapezoidal rule on the line Re s = A/2T gives, for a function between 0 and 1 and any x ≤ T,

    f(x) = exp(Ax/2T)/T · Re Σ' f̃((A/2 + ikπ)/T) z^k,      z = exp(iπx/T),

with an error below exp(-A)/(1 - exp(-A)). The terms fall like z^k/k, and the step (S_(k+1) - z S_k)/(1 - z) removes
the leading part of what a partial sum S_k lacks. It serves all x between T/2 and T with one set of nodes.
"""

from collections.abc import Iterator
from typing import Any

import mpmath
import numpy as np

from symruin.laws.base import Floats
from symruin.numeric.process import Array


def groups(points: Floats, ratio: float) -> Iterator[Array]:
    """The indices of the points, in groups whose largest is at most `ratio` times the smallest."""
    order = np.argsort(points)
    rising, stop = points[order], len(points)
    while stop:
        first = int(np.searchsorted(rising, rising[stop - 1] / ratio))
        yield order[first:stop]
        stop = first


def nodes(top: Any, damping: float, count: int) -> Array:
    """The first `count` points at which the transform is needed, for T = `top` and A = `damping`."""
    if isinstance(top, mpmath.mpf):
        return np.array([mpmath.mpc(damping / 2, k * mpmath.pi) / top for k in range(count)])
    return np.asarray((damping / 2 + 1j * np.pi * np.arange(count)) / top)


def partial_sums(transform: Array, point: Any, top: Any, damping: float, rounds: int) -> Array:
    """The estimates of f(point) from ever more terms, along the first axis."""
    precise = transform.dtype == object
    exp, pi = (mpmath.exp, +mpmath.pi) if precise else (np.exp, np.pi)
    z = exp(1j * pi * point / top)
    turns = np.array([z**k for k in range(len(transform))])
    terms = transform * turns.reshape(-1, *[1] * (transform.ndim - 1))
    sums = (np.cumsum(terms, axis=0) - terms[:1] / 2) * (exp(damping * point / top / 2) / top)
    late, early = 1 / (1 - z), z / (1 - z)
    for _ in range(rounds):
        sums = sums[1:] * late - sums[:-1] * early
    return real_part(sums)


def real_part(numbers: Array) -> Array:
    return np.asarray(np.frompyfunc(mpmath.re, 1, 1)(numbers) if numbers.dtype == object else numbers.real)


def settled(sums: Array) -> tuple[Array, Array]:
    """The last estimate and its error.

    Where f has a corner the error falls only like 1/k, and the last steps say little. It is then as large as
    the change over the last half of the terms, and twice that is reported.
    """
    return sums[-1], 2 * np.abs(sums[len(sums) // 2 :] - sums[-1]).max(axis=0)
