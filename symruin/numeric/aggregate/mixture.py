"""A mixture of stretched and shifted totals, and the questions that it answers."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from symruin import limits
from symruin.laws import Law
from symruin.laws.base import Floats
from symruin.numeric import work
from symruin.numeric.aggregate.lattice import Diagnostics, DiscreteTotal, Total
from symruin.numeric.discretization import FUZZ, reach

STORED_POINTS = 20_000_000
"""The points of all lattices of one mixture. With their running sums they take about 500 MB."""
SIMULATE = "Use method='simulation', or an index and a cost with fewer values."

# So many terms are evaluated at once, so that the temporary arrays stay small.
_CHUNK = 2**18
# The units of `work` for reading one component, and for each term of it (measured).
_COMPONENT_COST, _TERM_COST = 5e4, 50
# A low level is lowered by at most this share of itself for rounding, so that it keeps its digits.
_LEVEL_SHARE = 1e-6
# Quantiles are sought within this many powers of ten from 1, which leaves doubles room to scale them.
_DECADES = 290
# A stride past a quantile costs a longer lattice. So from a tail within the first factor of the level's, and
# past the median, it is this share at most.
_NEAR_TAIL, _SHORT_STRIDE = 20, 0.125
# The atoms of a rarer component are not listed for a plot, in which they would not show.
_VISIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Component:
    """The laws of scale·total + shift, with their weights in the cdf and in the atoms.

    The second are 0 for a node that stands for a continuous index or cost.
    """

    total: Total
    weights: Floats
    scales: Floats
    shifts: Floats
    atom_weights: Floats

    @classmethod
    def whole(cls, total: Total) -> "Component":
        """The total as it is."""
        return cls(total, np.ones(1), np.ones(1), np.zeros(1), np.ones(1))


@dataclass(frozen=True, eq=False)
class MixedTotal:
    """A mixture of parts. Arguments are finite one-dimensional arrays."""

    parts: tuple[Component, ...]
    noise: float
    """The absolute error of the cdf from rounding."""
    typical: float
    """A positive value in the bulk of the law."""
    error: float = 0.0
    """The estimated relative error of a quantile that comes from nodes and knots."""
    floor: float = 0.0
    """The least level at which that error holds."""
    refined: Callable[[Floats], "MixedTotal"] | None = None
    """The mixture that suits some lower levels."""

    def _sum(self, term: Callable[..., Floats], *points: Floats, atoms: bool = False) -> Floats:
        result, stored = np.zeros(len(points[0])), 0
        for part in self.parts:
            work.spend(_COMPONENT_COST + _TERM_COST * len(part.weights) * len(result))
            size = max(_CHUNK // len(part.weights), 1)
            for first in range(0, len(result), size):
                own = ((x[first : first + size, None] - part.shifts) / part.scales for x in points)
                result[first : first + size] += term(part, *own) @ (
                    part.atom_weights if atoms else part.weights
                )
            stored += part.total.record.points
            limits.refuse_above(stored, STORED_POINTS, "The number of points of all lattices", SIMULATE)
        return result

    def cdf(self, x: Floats) -> Floats:
        """P(S ≤ x)."""
        return np.minimum(self._sum(lambda part, y: part.total.cdf(y), x * (1 + FUZZ)), 1.0)

    def pmf(self, x: Floats) -> Floats:
        """P(S = x)."""
        masses = self._sum(
            lambda part, *ends: part.total.atom(*ends), x * (1 - FUZZ), x * (1 + FUZZ), atoms=True
        )
        masses[x == 0] = self.cdf(np.zeros(1))
        return masses

    def stop_loss(self, x: Floats) -> Floats:
        """E (S - x)+, as the whole mean less E min(S, x), so that the tail beyond any lattice counts."""
        return self._sum(
            lambda part, y: part.scales * np.maximum(part.total.mean - part.total.limited_mean(y), 0.0), x
        )

    def quantile(self, levels: Floats) -> Floats:
        """The least x with P(S ≤ x) ≥ level, where a cdf short by no more than its rounding error counts."""
        found = self.search(levels, np.full(len(levels), self.typical), 0.5, 0.0) * (1 + FUZZ)
        # An atom is found to a few units in the last place. Give it as the short decimal that it usually is.
        decimal = np.array([float(f"{x:.12g}") for x in found])
        return np.where(np.abs(decimal - found) <= FUZZ / 4 * found, decimal, found)

    def search(self, levels: Floats, guesses: Floats, spread: float, precision: float) -> Floats:
        """Quantiles to a relative `precision`, from positive guesses off by about the share `spread`."""
        targets = levels - np.minimum(self.noise, _LEVEL_SHARE * levels)
        result = np.zeros(len(levels))
        positive = targets > self.cdf(np.zeros(1))
        targets, low, high = targets[positive], guesses[positive], guesses[positive]
        reached = self.cdf(high)
        short = reached < targets
        over = ~short
        while (short | over).any():
            limits.refuse_above(
                math.log10(high.max()), _DECADES, "The quantile's power of ten", "Ask for a lower one."
            )
            is_near = 1 - reached[short] < np.minimum(_NEAR_TAIL * (1 - targets[short]), 0.5)
            stride = np.where(is_near, min(spread, _SHORT_STRIDE), spread)
            low[short], high[short] = high[short], high[short] * (1 + stride)
            high[over], low[over] = low[over], low[over] * (1 - spread)
            reached[short] = self.cdf(high[short])
            short &= reached < targets
            over[over] = (self.cdf(low[over]) >= targets[over]) & (low[over] > 10.0**-_DECADES)
            spread = min(4 * spread, 0.5)
        while (wide := high - low > np.maximum(precision * low, np.spacing(low))).any():
            middle = (low[wide] + high[wide]) / 2
            short = self.cdf(middle) < targets[wide]
            low[wide], high[wide] = np.where(short, middle, low[wide]), np.where(short, high[wide], middle)
        result[positive] = high
        return result

    def support(self, up_to: float) -> Floats:
        """The places of the atoms."""
        places = [
            scale * part.total.support((up_to - shift) / scale) + shift
            for part in self.parts
            for weight, scale, shift in zip(part.atom_weights, part.scales, part.shifts, strict=True)
            if weight > _VISIBLE
        ]
        values = np.unique(np.concatenate([[0.0], *places]))
        return np.compress(np.diff(values, prepend=-1.0) > FUZZ * values, values)

    def lost(self) -> tuple[float, float]:
        """The probability beyond the computed ranges, and the part of the mean that it carries."""
        mass = mean = 0.0
        for part in self.parts:
            total, end = part.total, np.array([part.total.record.end])
            beyond = max(1 - float(total.cdf(end)[0]), 0.0)
            carried = max(total.mean - float(total.limited_mean(end)[0]), 0.0) + end[0] * beyond
            mass += part.weights.sum() * beyond
            mean += part.weights @ (part.scales * carried + part.shifts * beyond)
        return float(mass), float(mean)


class LawTotal(Total):
    """A law that is known in full, as a part of a mixture."""

    def __init__(self, law: Law, methods: set[str]) -> None:
        self._law, self.record = law, Diagnostics(methods, end=reach(law, 0.0))
        values, masses = law.atoms(self.record.end)
        self._atoms = (
            DiscreteTotal(values, masses) if len(values) else DiscreteTotal(np.zeros(1), np.zeros(1))
        )

    @property
    def mean(self) -> float:
        return float(self._law.mean)

    def cdf(self, x: Floats) -> Floats:
        return self._law.cdf(x)

    def atom(self, low: Floats, high: Floats) -> Floats:
        return self._atoms.atom(low, high)

    def limited_mean(self, x: Floats) -> Floats:
        return self._law.limited_mean(x)

    def support(self, up_to: float) -> Floats:
        return self._atoms.support(up_to)
