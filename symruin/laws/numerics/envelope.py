"""Draws from exp(θx) dF(x), by rejection under a step function that lies close above the tilted density.

The line is cut into cells. In a cell the density lies between a floor and a ceiling, so a point under the
floor is uniform and needs no test, and only the strip between them calls the law. Cells are divided until the
strips hold a few draws in a thousand. All heights are logarithms, so a tilt may carry the mass to where the
density itself has underflowed.

The floor and the ceiling are read from the density at a few nodes. They are believed only if those nodes also
give the cell's probability as the distribution function does. Any other cell, as at a pole or a jump, is
drawn from by inversion, under exp(θx) at its higher end.

SciPy's `NumericalInversePolynomial` draws no faster. It calls the density one point at a time, which takes
seconds for a tabulated one, and it silently cuts off what lies beyond a gap in the density.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symruin.errors import NotApplicableError
from symruin.laws.interface import TINY, Floats, Measure
from symruin.laws.numerics.filon import reach
from symruin.laws.numerics.sampling import grid, open_uniform
from symruin.threads import exclusive

# Lobatto's rule on [0, 1]. The end nodes stay just inside, since a density may jump at an edge.
_NODES = np.array([1e-9, (1 - (3 / 7) ** 0.5) / 2, 0.5, (1 + (3 / 7) ** 0.5) / 2, 1 - 1e-9])
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
# A quartic leaves the range of its values at these nodes by at most 0.32 of that range.
_MARGIN = 0.5
# The rule must give a cell's probability to this share of the smaller tail, which is known ten times better.
_AGREEMENT = 1e-11
# A tail this small has lost digits, or is extrapolated, and is no check on the density.
_UNDERFLOW = 1e-280
# A cell is divided while its strip holds more than the first share of the draws. A call of the quantile
# function is dear even for one point, so a cell that needs it is divided down to the second.
_STRIP_SHARE, _INVERTED_SHARE = 2e-6, 1e-9
# The first cells from one landmark to the next, and the parts that a cell is divided into.
_FIRST_CELLS, _PARTS = 16, 4
# Division stops after so many rounds, or new cells in one round. That costs speed, and no accuracy.
_ROUNDS, _MOST_CELLS = 40, 2**16
# A cell this narrow beside its place holds a few hundred doubles. One from 0 is first cut at the second
# share.
_NARROWEST, _NEAR_ZERO = 1e-13, 1e-12
# Equal slots of probability. Most lie within one part of the envelope, which is then found without a search.
_SLOTS = 2**16
# Envelopes that a law keeps. A simulation goes back and forth between its tilts.
_KEPT = 64


def draw(law: Measure, theta: float, size: int, rng: np.random.Generator) -> Floats:
    """Independent values of the law proportional to exp(theta x) dF(x)."""
    envelope = law._memory.get("envelopes", {}).get(theta) or _remembered(law, theta)
    values, missing = envelope.propose(size, rng)
    while missing.size:
        values[missing], rejected = envelope.propose(missing.size, rng)
        missing = missing[rejected]
    return np.asarray(values)


@exclusive
def _remembered(law: Measure, theta: float) -> "Envelope":
    kept: dict[float, Envelope] = law._memory.setdefault("envelopes", {})
    if theta not in kept:
        if len(kept) >= _KEPT:
            del kept[next(iter(kept))]
        kept[theta] = Envelope(law, theta)
    return kept[theta]


@dataclass(frozen=True, eq=False)
class _Cells:
    """Open intervals. The floor, the ceiling and the least are logarithms of tilted probabilities."""

    low: Floats
    high: Floats
    below: Floats
    """P(X ≤ low)."""
    above: Floats
    """P(X ≥ high)."""
    mass: Floats
    is_smooth: NDArray[np.bool_]
    floor: Floats
    ceiling: Floats
    least: Floats
    """What the cell surely holds, also where it has no floor."""

    def __getitem__(self, chosen: Any) -> "_Cells":
        return _Cells(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __add__(self, other: "_Cells") -> "_Cells":
        return _Cells(*(np.r_[getattr(self, f.name), getattr(other, f.name)] for f in fields(self)))

    @property
    def strip(self) -> Floats:
        """The logarithm of what lies between the floor and the ceiling."""
        return self.ceiling + np.where(self.is_smooth, np.log(-np.expm1(self.floor - self.ceiling)), 0)


class Envelope:
    """The parts that a draw may come from: the atoms, the cells' floors, and then the cells' strips."""

    def __init__(self, law: Measure, theta: float) -> None:
        self.law, self.theta = law, theta
        end = reach(law, theta)
        points, masses = law._atoms(np.inf)
        # What a very heavy tail holds beyond the last landmark is drawn as that landmark.
        points, masses = np.r_[points, end], np.r_[masses, law._sf(np.array([end]))]
        atoms = np.log(np.maximum(masses, 0)) + theta * points
        self.cells = cells = _divided(law, theta, end, np.logaddexp.reduce(atoms))
        logarithms = np.r_[atoms, cells.floor, cells.strip]
        if not np.isfinite(logarithms.max()):
            raise NotApplicableError(f"{law!r} cannot be tilted by {theta} in double precision. Tilt less.")
        cumulative = np.cumsum(np.exp(logarithms - logarithms.max()))
        self.cuts = cumulative[:-1] / cumulative[-1]
        self.first_strip = len(atoms) + len(cells.low)
        self.low = np.r_[points, cells.low, cells.low]
        self.width = np.r_[points, cells.high, cells.high] - self.low
        ends = self.cuts.searchsorted(np.arange(_SLOTS + 1) / _SLOTS, "right")
        self.slots = np.where(ends[:-1] == ends[1:], ends[:-1], -1).astype(np.int32)

    def propose(self, size: int, rng: np.random.Generator) -> tuple[Floats, NDArray[np.intp]]:
        """Values, and the places of those that are rejected."""
        level = rng.random(size)
        part = self.slots.take((level * _SLOTS).astype(np.intp)).astype(np.intp)
        unsure = np.flatnonzero(part < 0)
        part[unsure] = self.cuts.searchsorted(level[unsure], "right")
        values = rng.random(size)
        values *= self.width.take(part)
        values += self.low.take(part)
        tested = np.flatnonzero(part >= self.first_strip)
        cell, is_accepted = part[tested] - self.first_strip, np.empty(tested.size, bool)
        smooth = self.cells.is_smooth[cell]
        if smooth.any():
            is_accepted[smooth] = self._is_under(self.cells[cell[smooth]], values[tested[smooth]], rng)
        if not smooth.all():
            values[tested[~smooth]], is_accepted[~smooth] = self._inverted(self.cells[cell[~smooth]], rng)
        return values, tested[~is_accepted]

    def _is_under(self, cells: _Cells, x: Floats, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Whether a uniform height in each cell's strip is under the tilted density."""
        height = cells.ceiling + np.log1p(rng.random(x.size) * np.expm1(cells.floor - cells.ceiling))
        return np.asarray(height < self.law._log_pdf(x) + self.theta * x + np.log(cells.high - cells.low))

    def _inverted(self, cells: _Cells, rng: np.random.Generator) -> tuple[Floats, NDArray[np.bool_]]:
        share = open_uniform(len(cells.low), rng)
        x = self.law._quantile(cells.below + share * cells.mass, cells.above + (1 - share) * cells.mass)
        peak = cells.high if self.theta > 0 else cells.low
        return x.clip(cells.low, cells.high), rng.standard_exponential(x.size) > self.theta * (peak - x)


def _divided(law: Measure, theta: float, end: float, in_atoms: float) -> _Cells:
    """Cells from 0 to the end, none of which calls the law for more than its share of the draws."""
    edges = np.union1d(
        grid(law, _FIRST_CELLS), np.geomspace(law._breaks[-1] or TINY, end or TINY, _FIRST_CELLS)
    )
    cells = _measured(law, theta, edges[None, :])
    for _ in range(_ROUNDS):
        total = np.logaddexp.reduce(cells.least, initial=in_atoms)
        is_dear = cells.strip > total + np.log(np.where(cells.is_smooth, _STRIP_SHARE, _INVERTED_SHARE))
        is_dear &= cells.high - cells.low > _NARROWEST * cells.high + TINY
        if not 0 < _PARTS * is_dear.sum() <= _MOST_CELLS:
            break
        low, high = cells.low[is_dear], cells.high[is_dear]
        start = np.where(low > 0, low, _NEAR_ZERO * high)[:, None]
        inner = start * (high[:, None] / start) ** (np.arange(1, _PARTS) / _PARTS)
        cells = cells[~is_dear] + _measured(law, theta, np.c_[low, inner, high])
    return cells


def _measured(law: Measure, theta: float, edges: Floats) -> _Cells:
    """The cells between the rising edges in each row."""
    low, high = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    cdf, sf = (function(edges.ravel()).reshape(edges.shape) for function in (law._cdf, law._sf))
    points, masses = law._atoms(np.inf)
    place = points.searchsorted(high)
    atom = np.where(np.r_[points, np.inf][place] == high, np.r_[masses, 0][place], 0)
    below, above = cdf[:, :-1].ravel(), sf[:, 1:].ravel() + atom
    mass = np.where(cdf[:, 1:] < 0.5, np.diff(cdf), -np.diff(sf)).ravel() - atom
    # No quantile can be found for less.
    mass[~(mass > TINY)] = 0

    x = low[:, None] + (high - low)[:, None] * _NODES
    logarithms = law._log_pdf(x.ravel()).reshape(x.shape) + np.log(high - low)[:, None]
    misfit = abs(np.exp(logarithms) @ _WEIGHTS - mass)
    tilted = logarithms + theta * x
    is_smooth = np.isfinite(tilted).all(axis=1) & (
        misfit <= _AGREEMENT * (np.minimum(below, above) + mass) + _UNDERFLOW
    )
    margin = _MARGIN * np.ptp(tilted, axis=1)
    floor = np.where(is_smooth, tilted.min(axis=1) - margin, -np.inf)
    lower, upper = np.log(mass) + np.sort([theta * low, theta * high], axis=0)
    ceiling = np.where(is_smooth, tilted.max(axis=1) + margin, upper)
    return _Cells(low, high, below, above, mass, is_smooth, floor, ceiling, np.maximum(floor, lower))
