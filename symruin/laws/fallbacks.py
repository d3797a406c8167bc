"""The numerical methods that serve a law which has no formula of its own: quadrature, roots and rejection.

The stop-loss premium is ∫ P(X > y) dy beyond x and the limited mean the same below x. Both are tabulated.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from symruin.laws.interface import Complexes, Floats, Measure
from symruin.laws.numerics import envelope, filon, precise, sampling
from symruin.laws.numerics.chebyshev import Interpolant
from symruin.laws.numerics.quadrature import integrate, negligible

Piece: TypeAlias = Callable[[Floats, Floats], Floats]

# Up to this share of an integral's upper limit the tail is taken as constant, which rounding cannot show.
_FLAT_START = 1e-18


class NumericalMeasure(Measure):
    """A measure with a numerical method for every hook that follows from its distribution and density."""

    def _tabulated(self, name: str, function: Callable[[Floats], Floats], x: Floats) -> Floats:
        """Evaluate a costly function that is smooth between the knots, by interpolation."""
        if name not in self._memory:
            self._memory[name] = Interpolant(function, self._breaks)
        table: Interpolant = self._memory[name]
        return table(x)

    def _accumulated(self, name: str, piece: Piece, x: Floats, end: float | None) -> Floats:
        """piece(-1, x), or with an end piece(x, end), for an integral `piece`. Whole cells are done once."""
        edges = np.r_[-1, self._breaks] if end is None else np.r_[-1, self._breaks[self._breaks < end], end]
        if (name, "cells") not in self._memory:
            cells = piece(edges[:-1], edges[1:])
            sums = np.r_[0, cells.cumsum()] if end is None else np.r_[cells[::-1].cumsum()[::-1], 0, 0]
            self._memory[name, "cells"] = sums
        sums, cell = self._memory[name, "cells"], np.searchsorted(edges, x, side="right")
        if end is None:
            return np.asarray(sums[cell - 1] + piece(edges[cell - 1], x))
        return np.asarray(sums[cell] + piece(x, edges[np.minimum(cell, len(edges) - 1)]))

    def _tail_integral(self, lower: Floats, upper: Floats) -> Floats:
        """∫ P(X > y) dy between the limits."""
        lower, upper = np.maximum(lower, 0), np.minimum(upper, self._breaks[-1])
        start = np.where(lower > 0, lower, np.minimum(_FLAT_START * upper, negligible(self)))
        first = (start - lower) * self._sf(np.zeros(1))
        return np.asarray(first + integrate(lambda y, _: self._sf(y), start, upper, self._breaks))

    def _stop_loss(self, x: Floats) -> Floats:
        beyond = partial(self._accumulated, "stop_loss", self._tail_integral, end=self._breaks[-1])
        return self._tabulated("stop_loss", beyond, x)

    def _limited_mean(self, x: Floats) -> Floats:
        before = partial(self._accumulated, "limited_mean", self._tail_integral, end=None)
        return self._tabulated("limited_mean", before, x)

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return sampling.search_quantile(self, below, above)

    def _transform(self, s: Complexes, order: int) -> Complexes:
        return filon.transform(self, s, order)

    def _precise_transform(self, s: Any, order: int) -> Any:
        return precise.transform(self, s, order)

    def _sample_tilted(self, theta: float, size: int, rng: np.random.Generator) -> Floats:
        if theta:
            return envelope.draw(self, theta, size, rng)
        level = sampling.open_uniform(size, rng)
        return self._quantile(level, 1 - level)
