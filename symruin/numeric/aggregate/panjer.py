"""Panjer's recursion, for counts with p_n = (a + b/n) p_(n-1) from n = 2 on.

With claim masses f_j, the masses g_k = P(S = k, N ≥ 1) solve

    (1 - a f_0) k g_k = k p_1 f_k + Σ_(j=1..k) (a (k - j) + (a + b) j) f_j g_(k-j).

Leaving out N = 0 and writing the weight in this way makes every term positive when a ≥ 0, so that nothing
cancels, for a zero-modified count either. A binomial count has a < 0 and an unstable recursion: its total is
a convolution power, taken by squaring, which also adds positive terms only.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import mpmath
import numpy as np
import sympy
from numpy.lib.stride_tricks import sliding_window_view

from symruin import blas, limits
from symruin.errors import NotApplicableError
from symruin.laws import Law
from symruin.laws.base import Floats
from symruin.laws.families.panjer_class import Count, Panjer
from symruin.numeric.discretization import trimmed

PRODUCTS = 5 * 10**10
"""The products in one recursion. As matrix products they take a few seconds."""

# So many points are solved as one triangular system, and their terms added to rows of so many later sums.
# Both are empirical: large enough for BLAS to run at speed, and small enough to stay in the cache.
_BLOCK, _COLUMNS = 128, 32
# Values are scaled down once they pass the first, and a block may multiply them by at most exp of the second.
# Together that is 1e204, well within a double.
_RESCALE, _BLOCK_GROWTH = 2.0**100, 400
# Anything smaller becomes a subnormal number in a product, and those are a hundred times slower.
_TINY = 1e-290


class Block(NamedTuple):
    """Masses that the recursion has found from the place `start` on, over 2 to the `exponent`."""

    start: int
    values: Floats
    exponent: int


def parameters(count: Law) -> Panjer | None:
    """The count's a, b, p_0 and p_1, if it is in the (a, b, 1) class."""
    with suppress(NotApplicableError):
        return count.panjer if isinstance(count, Count) else None
    return None


def refuse(count: Law) -> NotApplicableError:
    """The error for a count that has no recursion."""
    return NotApplicableError(
        f"Panjer's recursion needs a count of the (a, b, 0) or (a, b, 1) class, and {count!r} is not one. "
        "Use method='fft' in double precision."
    )


def compound(count: Law, claims: Floats, points: int, solved: list[Block] | None = None) -> Floats:
    """The first `points` masses of the total, each to nearly full relative precision.

    The recursion adds its blocks to `solved`. Given that list again with more points, it goes on from there.

    >>> from symruin import Geometric
    >>> compound(Geometric(p=0.5), np.array([0.0, 1.0]), 3).round(12).tolist()
    [0.5, 0.25, 0.125]
    """
    claims = trimmed(claims[:points], _TINY)
    if count.variance == 0:
        return _power(claims, int(count.mean), 1.0, points) if count.mean else np.eye(1, points)[0]
    if (found := parameters(count)) is None:
        raise refuse(count)
    a, b, p0, p1 = found
    if p1 == 0:
        masses = np.zeros(points)
    elif a < 0:
        trials, chance = int(-b / a - 1), float(a / (a - 1))
        masses = _power(claims, trials, chance, points) * float(1 - p0)
        masses /= -math.expm1(trials * math.log1p(-chance)) if chance < 1 else 1
    else:
        _check_work(points * len(claims))
        start = _start(a, a + b, p1, claims[0])
        masses = _recursion(float(a), float(a + b), *start, claims, points, [] if solved is None else solved)
    masses[0] += float(p0)
    return masses


def _check_work(products: float) -> None:
    limits.refuse_above(
        products, PRODUCTS, "The number of products in the recursion", "Use method='fft' or a larger step."
    )


class _Trials(NamedTuple):
    """The total of so many trials given at least one hit: its masses from the place `first` on."""

    number: int
    first: int
    masses: Floats


def _power(claims: Floats, trials: int, chance: float, points: int) -> Floats:
    """The masses of the total, with at least one hit, of trials that each hit with this chance."""
    work: list[int] = []

    def missed(factor: _Trials) -> float:
        # By squaring, the rounding error of 1 - chance would grow with the number of trials.
        return math.exp(factor.number * math.log1p(-chance)) if chance < 1 else float(factor.number == 0)

    def times(left: _Trials, right: _Trials) -> _Trials:
        (_, i, x), (_, j, y) = left, right
        size = min(points, i + j + len(x) + len(y))
        room = max(size - i - j, 1)
        work.append(min(len(x), room) * min(len(y), room))
        _check_work(sum(work) / 2)
        masses = np.zeros(size)
        both = _convolved(x[:room], y[:room])
        for first, part in (i + j, both), (i, missed(right) * x), (j, missed(left) * y):
            masses[first : first + len(part)] += part[: max(size - first, 0)]
        first = int((masses > _TINY).argmax())
        return _Trials(left.number + right.number, first, trimmed(masses[first:], _TINY))

    total = _Trials(0, 0, np.zeros(1))
    for bit in f"{trials:b}":
        total = times(total, total)
        if bit == "1":
            total = times(total, _Trials(1, 0, chance * claims))
    return np.pad(total.masses, (total.first, points - total.first - len(total.masses)))


def _convolved(x: Floats, y: Floats) -> Floats:
    """The convolution by matrix products, which unlike an FFT keeps the digits of tiny terms."""
    short, long = sorted((x, y), key=len)
    if len(short) < 4 * _BLOCK:
        return np.convolve(x, y)
    rows = np.pad(long, (0, -len(long) % _BLOCK)).reshape(-1, _BLOCK)
    lags = sliding_window_view(np.pad(short, (_BLOCK - 1, 2 * _BLOCK)), _BLOCK)
    blocks = (len(short) + 2 * _BLOCK - 2) // _BLOCK
    sums = np.zeros((len(rows) + blocks, _BLOCK))
    for block in range(blocks):
        sums[block : block + len(rows)] += rows @ lags[block * _BLOCK : (block + 1) * _BLOCK][::-1].copy()
    return sums.ravel()[: len(x) + len(y) - 1]


def _start(a: sympy.Expr, slope: sympy.Expr, p1: sympy.Expr, zero: float) -> tuple[float, float, int]:
    """p_1 and g_0 = Σ_(n≥1) p_n f_0^n, both over the power of 2 that is returned last.

    They underflow from a mean count of about 745, so the recursion runs on scaled values.
    """
    with mpmath.workdps(40):
        a, slope, p1 = (mpmath.mpf(part.evalf(40)) for part in (a, slope, p1))
        area = -mpmath.log1p(-a * zero) / a if a else mpmath.mpf(zero)
        first = p1 * (mpmath.expm1(slope * area) / slope if slope else area)
        exponent = int(mpmath.frexp(max(p1, first))[1])
        return float(mpmath.ldexp(p1, -exponent)), float(mpmath.ldexp(first, -exponent)), exponent


def _recursion(
    a: float,
    slope: float,
    p1: float,
    first: float,
    exponent: int,
    f: Floats,
    points: int,
    solved: list[Block],
) -> Floats:
    """Solve a block of points as a triangular system, then add its terms to all later sums at once.

    Of a block that is `solved`, only the terms that reach past all such blocks are added.
    """
    from scipy.linalg import toeplitz
    from scipy.linalg.blas import dtrsv

    blas.catch_up()
    support, lags, pivot = len(f), np.arange(len(f)), 1 - a * f[0]
    weights = [slope * lags * f / pivot]
    if a:
        weights.append(np.r_[0.0, a * f[1:] / pivot])
    inner = [-toeplitz(np.r_[w, np.zeros(_BLOCK)][:_BLOCK], np.zeros(_BLOCK)) for w in weights]
    windows = np.hstack([_windows(w) for w in weights])
    masses, sums = np.zeros(points + _BLOCK), np.zeros(points + support + 3 * _BLOCK)
    sums[:support] = lags * p1 * f / pivot
    sums[0] = first
    exponents = np.zeros(len(masses), dtype=np.int64)
    padded = np.zeros((len(weights), _BLOCK + 2 * _COLUMNS - 1))
    shifted = sliding_window_view(padded, _COLUMNS, axis=1)
    growth, start, earlier = float(weights[0].sum()), 0, iter(solved[:])
    known = sum(len(block.values) for block in solved)

    def solve(start: int) -> Block:
        # A step may multiply the values by up to 1 + growth / k, and a block must not overflow.
        size = min(_BLOCK, max(int(_BLOCK_GROWTH / math.log(2 + growth / max(start, 1))), 1))
        places = np.arange(start, start + size)
        matrix = inner[0][:size, :size] + inner[1][:size, :size] * places if a else inner[0][:size, :size]
        np.fill_diagonal(matrix, np.maximum(places, 1))
        values = dtrsv(matrix.T, sums[start : start + size], trans=1)
        shift = math.frexp(peak)[1] if (peak := values.max()) > _RESCALE else 0
        values *= 2.0**-shift
        values[values < _TINY] = 0.0
        block = Block(start, values, exponent + shift)
        # Past the last point the claims' masses are missing, so such a block is not kept.
        if start + size <= points:
            solved.append(block)
        return block

    while start < points:
        _, values, its_exponent = next(earlier, None) or solve(start)
        if its_exponent != exponent:
            sums[start : start + support + _BLOCK] *= 2.0 ** (exponent - its_exponent)
        exponent, stop = its_exponent, start + len(values)
        masses[start:stop], exponents[start:stop] = values, exponent
        padded[:] = 0.0
        padded[0, _COLUMNS : _COLUMNS + len(values)] = values
        if a:
            padded[1, _COLUMNS : _COLUMNS + len(values)] = values * np.arange(start, stop)
        low, high = max(known - start, 0) // _COLUMNS, min(len(windows), (points - start) // _COLUMNS + 1)
        terms = windows[low:high] @ shifted.reshape(-1, _COLUMNS)
        sums[start + low * _COLUMNS : start + high * _COLUMNS] += terms.ravel()
        start = stop
    return np.ldexp(masses[:points], np.maximum(exponents[:points], -3000))


def _windows(weights: Floats) -> Floats:
    """Row r holds the weights at lags 32 (r + 1) and down, so that a convolution is a matrix product."""
    width = _BLOCK + _COLUMNS
    padded = np.pad(weights, (_BLOCK - 1, width))
    return sliding_window_view(padded, width)[::_COLUMNS, ::-1]
