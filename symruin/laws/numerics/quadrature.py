"""Many integrals at once, by adaptive Gauss-Legendre quadrature in log x.

In log x a density like x^(a-1) is smooth at 0 and a heavy tail is short. Errors are judged against the
integral itself, so that a far tail keeps its digits. Every jump and kink must be among the breaks, since one
between a panel's last node and its end is not seen.

On the same panels and to the same 13 digits, SciPy's `tanhsinh` takes 3 to 5 times as long, and with its
default tolerances it keeps only 9 digits of a heavy tail while it reports 13. `benchmarks/laws.py` compares
the two.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from symruin.laws.interface import BLOCK_ENTRIES, TINY, Floats, Measure

Integrand: TypeAlias = Callable[[Floats, NDArray[np.intp]], NDArray[Any]]
"""A function of points and of the number of the integral that each belongs to."""

# Empirical: 12 nodes take a smooth panel to full precision in a halving or two.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# The panels that are refined together, which bounds the memory.
_CELLS = 2**16
# Halving a panel of width 100 in log x so many times brings it down to the narrowest.
_DEPTH = 50
# The relative error allowed in a panel. It grows with each halving, so that a noisy integrand comes to an
# end.
_TOLERANCE, _EASING = 1e-13, 1.1
# A panel of this relative width holds a few hundred doubles, and is not halved again.
_NARROWEST = 1e-13
# The rounding of a node, which is a few machine epsilons.
_NODE_ROUNDING = 1e-15
# Empirical: an error that stays in both halves is taken for noise after the first many halvings, or after the
# second if it is above `_NOISE` of the panel.
_NOISE_HALVINGS, _ROUGH_HALVINGS, _NOISE = 3, 9, 1e-7
# The least limit of integration, just inside the normal doubles, and the error that underflow may cause.
_LEAST_POINT, UNDERFLOW_ERROR = 1e-307, 1e-305
# This share of a law's scale is lost in the rounding of any sum with a typical value.
_NEGLIGIBLE_SHARE = 1e-20


def integrate(
    integrand: Integrand,
    lower: Floats,
    upper: Floats,
    breaks: Floats,
    mirrored: tuple[Floats, Floats] | None = None,
) -> NDArray[Any]:
    """Integrate from each lower > 0 to its upper limit, cutting at the breaks.

    With ``mirrored=(x, points)``, integral i is also cut at x[i] - points.
    """
    width = len(breaks) + (len(mirrored[1]) if mirrored else 0) + 2
    totals = []
    for rows in np.array_split(np.arange(len(lower)), min(len(lower) * width // _CELLS, len(lower)) + 1):
        low, high = lower[rows, None], np.maximum(lower, upper)[rows, None]
        near = breaks[(breaks > low.min(initial=np.inf)) & (breaks < high.max(initial=0))]
        cuts = [low, high, np.broadcast_to(near, (len(rows), len(near)))]
        cuts += [mirrored[0][rows, None] - mirrored[1]] if mirrored else []
        edges = np.sort(
            np.clip(np.hstack(cuts), np.maximum(low, _LEAST_POINT), np.maximum(high, _LEAST_POINT))
        )
        row, column = np.nonzero(edges[:, 1:] > edges[:, :-1])
        totals.append(_refine(integrand, edges[row, column], edges[row, column + 1], row, rows))
    return np.concatenate(totals)


def _refine(
    integrand: Integrand, low: Floats, high: Floats, row: NDArray[np.intp], rows: NDArray[np.intp]
) -> NDArray[Any]:
    def rule(low: Floats, high: Floats, row: NDArray[np.intp]) -> NDArray[Any]:
        half = np.where(high < 2 * low, np.log1p((high - low) / low), np.log(high) - np.log(low))[:, None] / 2
        points = (np.sqrt(low) * np.sqrt(high))[:, None] * np.exp(half * _NODES)
        values = integrand(points.ravel(), np.repeat(rows[row], len(_NODES))).reshape(points.shape)
        return np.asarray((values * points * half * _WEIGHTS).sum(axis=1))

    if not len(row):
        return np.zeros(len(rows))
    whole = rule(low, high, row)
    total, size = np.zeros(len(rows), dtype=whole.dtype), np.zeros(len(rows))
    streak = np.zeros(len(row))
    for depth in range(_DEPTH):
        middle = np.sqrt(low) * np.sqrt(high)
        low, high, row = np.r_[low, middle], np.r_[middle, high], np.r_[row, row]
        halves = rule(low, high, row)
        scale = size + np.bincount(row, abs(halves), len(rows))
        error = np.tile(abs(halves.reshape(2, -1).sum(axis=0) - whole), 2)
        underflow = UNDERFLOW_ERROR * np.maximum(high, 1)
        # The nodes of a narrow panel are rounded by much of its width, and halving it cannot mend that.
        rounding = _NODE_ROUNDING * np.tile(abs(whole), 2) * high / np.maximum(high - low, _NARROWEST * high)
        split = (error > _TOLERANCE * _EASING**depth * scale[row] + underflow + rounding) & (
            high > low * (1 + _NARROWEST)
        )
        # A kink spoils one half of a panel. Small errors that stay in both halves are rounding noise.
        streak = np.where(split & np.roll(split, len(whole) // 2), np.tile(streak, 2) + 1, 0) * (depth > 0)
        split &= (depth < _DEPTH - 1) & (
            streak < np.where(error > _NOISE * np.tile(abs(whole), 2), _ROUGH_HALVINGS, _NOISE_HALVINGS)
        )
        streak = streak[split]
        np.add.at(total, row[~split], halves[~split])
        size += np.bincount(row[~split], abs(halves[~split]), len(rows))
        low, high, row, whole = low[split], high[split], row[split], halves[split]
        if not len(row):
            break
    return total


def atom_sum(law: Measure, function: Integrand, lower: Floats, upper: Floats) -> NDArray[Any]:
    """E[function(X); lower < X ≤ upper] over the atoms alone."""
    points, masses = law._atoms(float(upper.max()))
    if not len(points):
        return np.zeros(len(lower))
    totals = []
    for rows in np.array_split(
        np.arange(len(lower)), min(len(lower) * len(points) // BLOCK_ENTRIES + 1, len(lower))
    ):
        row, atom = np.nonzero((points > lower[rows, None]) & (points <= upper[rows, None]))
        terms = masses[atom] * function(points[atom], rows[row]) if len(row) else np.empty(0)
        total = np.bincount(row, terms.real, len(rows))
        totals.append(
            total + 1j * np.bincount(row, terms.imag, len(rows)) if terms.dtype == complex else total
        )
    return np.concatenate(totals)


def negligible(law: Measure) -> float:
    """A point so near 0, on the law's own scale, that the mass below it may be moved there."""
    marks = law._landmarks[law._landmarks > 0]
    return max(_NEGLIGIBLE_SHARE * float(marks[(len(marks) - 1) // 2]), TINY) if len(marks) else TINY


def expectation(
    law: Measure,
    function: Integrand,
    lower: Floats,
    upper: Floats,
    breaks: Floats | None = None,
    mirrored: tuple[Floats, Floats] | None = None,
) -> NDArray[Any]:
    """E[function(X); lower < X ≤ upper] for each pair of limits. The function is bounded near 0."""
    total = atom_sum(law, function, lower, upper)
    if law.is_discrete:
        return total
    upper = np.minimum(upper, law._breaks[-1])
    start = np.where(lower > 0, lower, np.minimum(negligible(law), _NEGLIGIBLE_SHARE * upper))
    sliver = np.where(lower > 0, 0, np.maximum(law._cdf(start) - law._cdf(np.zeros(1)), 0))
    cuts = law._breaks if breaks is None else np.union1d(law._breaks, breaks)
    rest = integrate(lambda y, row: law._pdf(y) * function(y, row), start, upper, cuts, mirrored)
    return np.asarray(total + rest + np.where(sliver > 0, sliver * function(start, np.arange(len(start))), 0))
