"""Finite-time ruin for one renewal stream with claims on a lattice, and a wait that has a density.

Measure money in spans of the claims. A total of s is solvent from the time that u + ct reaches s, and those
times give ψ(u, t) corners, at which inversion is slow. So this works in time itself. If a_s(t) is the density
of the next claim of a solvent path whose total is s, p the claim's masses and w the wait's density,

    a_s = w * (1[u + ct ≥ s] Σ p_x a_(s - x)),      ∂ψ/∂t = Σ a_s(t) P(X > u + ct - s).

Time is cut into cells that end at every corner, which leaves an error of second order in their width.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from symruin.laws.base import Floats, Law
from symruin.numeric.discretization import FUZZ, convolve, trimmed
from symruin.numeric.ladder import Circle, interpolate
from symruin.numeric.refinement import LEVELS, refine
from symruin.numeric.tails import power_above, tail_of

_MOST_ENTRIES = 2**24


@dataclass(frozen=True, eq=False)
class Epochs:
    """`claim` holds the masses up to the largest solvent total, and a span is earned in the time `pace`."""

    claim: Floats
    wait: Law
    pace: float
    stationary: bool

    @staticmethod
    def totals(capitals: Floats, horizons: Floats, pace: float) -> int:
        """More than the number of totals that are solvent by the last horizon."""
        return int(capitals.max() + horizons.max() / pace) + 3

    @classmethod
    def affordable(cls, wait: Law, pace: float, capitals: Floats, horizons: Floats) -> bool:
        """Whether every capital can have the fewest lattices that extrapolation needs."""
        cells = horizons.max() / _first_width(wait, pace, horizons) * 2 ** (LEVELS - 1)
        return bool(len(capitals) * cls.totals(capitals, horizons, pace) * cells <= _MOST_ENTRIES)

    def ruin(self, capitals: Floats, horizons: Floats, tol: float) -> tuple[Floats, Floats]:
        """ψ and its error, by capital and horizon. The horizons are of one order of magnitude."""
        width = _first_width(self.wait, self.pace, horizons)

        def solve(level: int) -> Floats:
            return np.array([self._on_cells(u, horizons, width / 2**level) for u in capitals])

        finest = int(np.log2(_MOST_ENTRIES * width / horizons.max() / len(self.claim)))
        return refine(solve, tol, finest)[:2]

    def _on_cells(self, capital: float, horizons: Floats, width: float) -> Floats:
        whole, period = int(capital * (1 + FUZZ)), round(self.pace / width)
        # The cells begin before time 0, so that the first corner is the end of one.
        corner = (whole + 1 - capital) * self.pace / width
        before = int(corner) + 2
        places = horizons / width + before - corner
        cells = int(places.max()) + 5
        solvent = whole + np.maximum((np.arange(cells) - before) // period + 1, 0)
        first, wait = self._waits((np.arange(cells + 1) - before + corner) * width, width)
        size = fft.next_fast_len(cells + len(wait), real=True)
        spectrum, claim, tail = fft.rfft(wait, size), trimmed(self.claim), 1 - np.cumsum(self.claim)
        densities, ruin = np.zeros((min(solvent[-1] + 1, len(tail)), cells)), np.zeros(cells)
        densities[0] = first
        for total, density in enumerate(densities):
            begin = solvent.searchsorted(total)
            if total:
                back = min(total, len(claim) - 1)
                paid = claim[back:0:-1] @ densities[total - back : total, begin:]
                density[begin:] = fft.irfft(fft.rfft(paid, size) * spectrum, size)[: cells - begin]
            ruin[begin:] += density[begin:] * tail.take(solvent[begin:] - total, mode="clip")
        # The cubic is read between two corners.
        last = before + (places - before) // period * period
        stencil = np.clip(np.floor(places) - 1, last, last + period - 3).astype(int)
        return interpolate(np.r_[0.0, np.cumsum(ruin)], places, stencil)

    def _waits(self, ends: Floats, width: float) -> tuple[Floats, Floats]:
        """The time to the first claim by cell, and to a later one in widths. Claims of 0 restart the wait."""
        tail, cells = tail_of(self.wait), len(ends) - 1
        if self.stationary:
            later = tail.area(np.maximum(ends, 0)) / tail.mean
        else:
            later = -np.diff(tail.area(np.r_[ends, ends[-1] + width] - width / 2)) / width
        first, wait = -np.diff(later), tail.masses(width, cells)
        if self.claim[0] > 0:
            circle = Circle(cells, True)
            restarts = circle.series(1 / (1 - self.claim[0] * circle.values(wait[:, None, None]))).ravel()
            first, wait = convolve(first, restarts, cells), convolve(wait, restarts, cells)
        return first, trimmed(wait, 1e-18)


def _first_width(wait: Law, pace: float, horizons: Floats) -> float:
    return power_above(min(float(wait.quantile(0.75)), horizons.min() / 2, pace * 2) / 8, pace)
