"""Fast values of a costly function f ≥ 0: Chebyshev interpolation of log f in log x, panel by panel.

Panels are fitted when first asked for, and halved until the series has converged, so the relative error
is about 1e-13, in the tails too. A value does not depend on what was asked before.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from symruin.laws.interface import Floats
from symruin.threads import cached_property, exclusive

# Empirical: a higher degree makes each value dearer, and a lower one needs more panels.
_DEGREE = 16
# The end nodes stay inside a panel by this share of its width, since f may jump at its edge.
_INSET = 1e-7
_NODES = np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE) * (1 - _INSET)
_TO_SERIES = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _DEGREE))
# The first edges are at ± these values of log x: close together where claims lie, and out to the last
# doubles.
_EXPONENTS = np.r_[np.arange(0, 24, 4), 32, 48, 64, 128, 256, 512, 700]
# A panel whose values are all below the first gets the second for their logarithm, whose exp is 0.
_UNDERFLOW, _LOG_ZERO = 1e-295, -1000
# A panel that has been halved this often, or is this narrow beside its place, is computed directly.
_DEPTH, _NARROWEST = 24, 1e-7
# The error allowed in log f. It grows with each halving, so that a noisy function comes to an end.
_TOLERANCE, _EASING = 3e-14, 1.5
# A few machine epsilons.
_ROUNDING = 1e-15
# Points are interpolated in blocks that stay in the cache.
_BLOCK = 2**14
_NEW, _FITTED, _DIRECT = range(3)


class Interpolant:
    """A function on [0, ∞) that is smooth between the breaks, and continuous from the right."""

    def __init__(self, function: Callable[[Floats], Floats], breaks: Floats) -> None:
        self.function = function
        self.edges = np.union1d(np.exp(np.r_[-_EXPONENTS, _EXPONENTS]), np.r_[0, breaks, np.inf])
        self.state = np.full(len(self.edges), _NEW)
        self.state[[0, -2]] = _DIRECT
        self.depth = np.zeros(len(self.edges), dtype=int)
        self.series = np.zeros((len(_NODES), len(self.edges)))

    @exclusive
    def __call__(self, x: Floats) -> Floats:
        panel = np.searchsorted(self.edges, x, side="right") - 1
        waiting = np.flatnonzero(self.state[panel] == _NEW)
        if len(waiting):
            while len(waiting):
                self._fit(np.flatnonzero(np.bincount(panel[waiting])))
                panel[waiting] = np.searchsorted(self.edges, x[waiting], side="right") - 1
                waiting = waiting[self.state[panel[waiting]] == _NEW]
            panel = np.searchsorted(self.edges, x, side="right") - 1
        values = np.empty_like(x)
        for start in range(0, len(x), _BLOCK):
            block = slice(start, start + _BLOCK)
            values[block] = self._interpolate(x[block], panel[block])
        direct = (self.state[panel] == _DIRECT) & (x > 0)
        if not x.all():
            values[x == 0] = self._at_zero
        if direct.any():
            points, place = np.unique(x[direct], return_inverse=True)
            values[direct] = self.function(points)[place]
        return values

    @cached_property
    def _at_zero(self) -> float:
        """Every integral asks for this, and in nested convolutions the questions would multiply."""
        return float(self.function(np.zeros(1))[0])

    def _interpolate(self, x: Floats, panel: NDArray[np.intp]) -> Floats:
        low, high = self.edges[panel], self.edges[panel + 1]
        place = 2 * np.log1p((x - low) / low) / np.log1p((high - low) / low) - 1
        return np.asarray(np.exp(np.polynomial.chebyshev.chebval(place, self.series[:, panel], tensor=False)))

    def _fit(self, panels: NDArray[np.intp]) -> None:
        low, high, depth = self.edges[panels], self.edges[panels + 1], self.depth[panels]
        points = low * np.exp(np.log1p((high - low) / low) * (1 + _NODES[:, None]) / 2)
        values = self.function(points.T.ravel()).reshape(-1, len(_NODES)).T
        logarithms = np.where((values < _UNDERFLOW).all(axis=0), _LOG_ZERO, np.log(values))
        centred = logarithms - logarithms[_DEGREE // 2]
        series = reduce(np.add, map(np.outer, _TO_SERIES.T, centred))
        series[0] += logarithms[_DEGREE // 2]
        # Rounding x alone changes log f by its slope in log x times the machine epsilon.
        slope = np.ptp(logarithms, axis=0) / np.log1p((high - low) / low)
        tolerance = _TOLERANCE * _EASING**depth + _ROUNDING * (abs(logarithms).max(axis=0) + slope)
        # An integral lacks what has underflowed, and no halving can mend an absolute error of that size.
        tolerance += _UNDERFLOW / np.maximum(values.max(axis=0), _UNDERFLOW)
        good = np.isfinite(logarithms).all(axis=0) & (abs(series[-3:]).max(axis=0) < tolerance)
        is_direct = (depth >= _DEPTH) | (high < low * (1 + _NARROWEST))
        self.series[:, panels[good]] = series[:, good]
        self.state[panels] = np.where(good, _FITTED, np.where(is_direct, _DIRECT, _NEW))
        split = ~good & ~is_direct
        self.depth[panels[split]] += 1
        after = panels[split] + 1
        self.edges = np.insert(self.edges, after, (np.sqrt(low) * np.sqrt(high))[split])
        self.state = np.insert(self.state, after, _NEW)
        self.depth = np.insert(self.depth, after, depth[split] + 1)
        self.series = np.insert(self.series, after, 0, axis=1)
