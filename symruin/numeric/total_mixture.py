"""The total with a common index and cost, as a mixture of totals of independent claims.

Given the index y and the cost c, S = Σ (y X_i + c) can be had in two ways:

    by ratio   S = y Σ (X_i + c/y)    one total for each ratio c/y, stretched
    by count   S = y Z_n + n c        one total Z_n of n claims for each count n, stretched and shifted

Neither needs the fine lattice that holds all of S. The cheaper one is taken. A continuous index or cost is
replaced by the nodes of the trapezoidal rule in its normal score, which are doubled until the quantiles settle.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from symruin import limits
from symruin.errors import LimitError
from symruin.laws import Constant, Law, Sum
from symruin.laws.base import Floats
from symruin.models.aggregate import AggregateModel
from symruin.numeric.discretization import FUZZ, discretize, reach
from symruin.numeric.total_lattice import (
    POINTS,
    LatticeTotal,
    Steps,
    Total,
    extent,
    refinement,
    rounding_error,
)
from symruin.numeric.total_smooth import TOLERANCE, SmoothTotal

LADDERS = 400
TERMS = 2**19
STORED_POINTS = 2**24

_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999, 0.9999])
_CHUNK = 2**18
_SIMULATE = "Use method='simulation', or an index and a cost with fewer values."


@dataclass(frozen=True, eq=False)
class Part:
    """The laws of scale·total + shift, with their weights in the cdf and in the atoms.

    The second are 0 for a node that stands for a continuous index or cost.
    """

    total: Total
    weights: Floats
    scales: Floats
    shifts: Floats
    atom_weights: Floats

    @classmethod
    def whole(cls, total: Total) -> "Part":
        """The total as it is."""
        return cls(total, np.ones(1), np.ones(1), np.zeros(1), np.ones(1))


@dataclass(frozen=True, eq=False)
class Mixed:
    """A mixture of parts. Arguments are finite one-dimensional arrays."""

    parts: tuple[Part, ...]
    noise: float
    """The absolute error of the cdf from rounding."""
    typical: float
    """A positive value in the bulk of the law."""
    error: float = 0.0
    """The estimated relative error of a quantile that comes from replacing a law by nodes."""

    def _sum(self, term: Callable[..., Floats], *points: Floats, atoms: bool = False) -> Floats:
        result = np.zeros(len(points[0]))
        for part in self.parts:
            size = max(_CHUNK // len(part.weights), 1)
            for first in range(0, len(result), size):
                own = ((x[first : first + size, None] - part.shifts) / part.scales for x in points)
                result[first : first + size] += term(part, *own) @ (
                    part.atom_weights if atoms else part.weights
                )
        stored = sum(part.total.record.points for part in self.parts)
        limits.refuse_above(stored, STORED_POINTS, "The number of points of all lattices together", _SIMULATE)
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
        targets = levels - np.minimum(self.noise, 1e-6 * levels)
        result = np.zeros(len(levels))
        positive = targets > self.cdf(np.zeros(1))
        targets = targets[positive]
        low, high = np.full((2, len(targets)), self.typical)
        while (short := self.cdf(high) < targets).any():
            limits.refuse_above(
                math.log10(high.max()), 290, "The quantile's power of ten", "Ask for a lower one."
            )
            low[short], high[short] = high[short], 1.5 * high[short]
        while (over := (self.cdf(low) >= targets) & (low > 1e-290)).any():
            high[over], low[over] = low[over], low[over] / 2
        for _ in range(54):
            middle = (low + high) / 2
            short = self.cdf(middle) < targets
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        found = high * (1 + FUZZ)
        # An atom is found to a few units in the last place. Give it as the short decimal that it usually is.
        decimal = np.array([float(f"{x:.12g}") for x in found])
        result[positive] = np.where(np.abs(decimal - found) <= FUZZ / 4 * found, decimal, found)
        return result

    def support(self, up_to: float) -> Floats:
        """The places of the atoms."""
        places = [
            scale * part.total.support((up_to - shift) / scale) + shift
            for part in self.parts
            for weight, scale, shift in zip(part.atom_weights, part.scales, part.shifts, strict=True)
            if weight > 1e-9
        ]
        values = np.unique(np.concatenate([[0.0], *places]))
        return values[np.diff(values, prepend=-1.0) > FUZZ * values]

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


def mixture(model: AggregateModel, method: str, step: float | None, discretization: str) -> Mixed:
    """The model's total. With a `step` the claims are moved to its lattice; the index and the cost never are."""
    planner = _Planner(model, method, step, discretization)
    index, cost = model.index or Constant(1), model.cost or Constant(0)
    claim = reach(model.claim, 0.5) or reach(model.claim, 1e-6)
    typical = max(reach(model.count, 0.5), 1) * (reach(index, 0.5) * claim + reach(cost, 0.5)) or 1.0
    noise = rounding_error(model.count)
    if index.is_discrete and cost.is_discrete:
        return Mixed(planner.parts(_nodes(index, 0), _nodes(cost, 0)), noise, typical)
    best, quantiles, error, nodes = None, np.zeros(len(_LEVELS)), math.inf, 16
    while error > TOLERANCE / 2:
        try:
            parts = planner.parts(_nodes(index, nodes), _nodes(cost, nodes))
            before, quantiles = quantiles, Mixed(parts, noise, typical).quantile(_LEVELS)
        except LimitError:
            if best is None:
                raise
            break
        error = float(np.max(np.abs(quantiles - before) / np.maximum(quantiles, 1e-300))) if best else 1.0
        best, nodes = Mixed(parts, noise, typical, error), 2 * nodes
    assert best is not None
    return best


def _check_terms(terms: int) -> None:
    limits.refuse_above(terms, TERMS, "The number of combinations of count, index and cost", _SIMULATE)


class _Nodes(NamedTuple):
    values: Floats
    weights: Floats
    atom_weights: Floats


def _nodes(law: Law, size: int) -> _Nodes:
    """Values and weights: the atoms, and about `size` nodes for each stretch of probability between them."""
    from scipy.special import ndtr

    values, weights = law.atoms(reach(law, 0.0))
    atoms = weights
    if not law.is_discrete:
        _check_terms(size * (len(values) + 1))
        tops = law.cdf(values * (1 + FUZZ))
        starts, ends = np.r_[0.0, tops], np.r_[tops - weights, 1.0]
        starts, widths = starts[ends - starts > 1e-14, None], (ends - starts)[ends - starts > 1e-14, None]
        scores = np.linspace(-7, 7, size + 1)
        density = np.exp(-(scores**2) / 2)
        levels = np.minimum(starts + widths * ndtr(scores), 1 - 2.0**-52)
        values = np.r_[values, law.quantile(levels.ravel())]
        weights = np.r_[weights, (widths * density / density.sum()).ravel()]
    kept = weights > 1e-18
    return _Nodes(values[kept], weights[kept], np.pad(atoms, (0, len(values) - len(atoms)))[kept])


class _Planner:
    """Chooses the totals to compute, and keeps them while the nodes are doubled."""

    def __init__(self, model: AggregateModel, method: str, step: float | None, discretization: str) -> None:
        self.model, self.method, self.discretization, self.explicit = (
            model,
            method,
            discretization,
            bool(step),
        )
        claim = model.claim
        self.step = step or (float(claim.span or 1) if claim.is_discrete and claim.span is not None else None)
        self.total = cache(self._total)

    def _points(self, count: Law, cost: float = 0.0) -> float:
        """About how many steps the total's range has."""
        low, high = self._extent(count)
        spread = cost * (reach(count, 1e-13) - (float(count.quantile(1e-30)) if low else 0))
        return (high - low + spread) / self.step + 1 if self.step else math.inf

    def _extent(self, count: Law) -> tuple[float, float]:
        return extent(count, self.model.claim, 1e-2 if self.explicit else 1e-14)

    def _cuts(self, count: Law, ratio: float) -> int | None:
        """Into how many parts the step must be cut to hold the cost, if the points allow that."""
        if self.step is None:
            return None
        most = POINTS / self._points(count, ratio)
        return refinement(ratio, self.step, int(most)) if most >= 1 or self.explicit else None

    def _total(self, count: Law, ratio: float, slack: float) -> Total:
        claim = self.model.claim
        if self.step and (cuts := self._cuts(count, ratio)):
            return LatticeTotal(count, claim, self.step, self.discretization, self.method, ratio, cuts)
        if self.explicit:
            raise LimitError(
                f"The cost and the step have no common lattice within {POINTS:,} points. {_SIMULATE}"
            )
        return SmoothTotal(count, Sum(claim, Constant(ratio)) if ratio else claim, self.method, slack)

    def parts(self, index: _Nodes, cost: _Nodes) -> tuple[Part, ...]:
        """The parts of the mixture, for these nodes of the index and the cost."""
        _check_terms(len(index.values) * len(cost.values))
        scales, given = (grid.ravel() for grid in np.meshgrid(index.values, cost.values))
        weights, atoms = np.outer(cost.weights, index.weights).ravel(), np.outer(cost[2], index[2]).ravel()
        costs = given * scales if self.model.indexed_cost else given
        parts = [*self._zero_claims(index, cost)]
        # Where the index is 0, only the costs are left.
        for claim, own in (0, (scales == 0) & (costs == 0)), (1, (scales == 0) & (costs > 0)):
            if own.any():
                total = LatticeTotal(self.model.count, Constant(claim), 1.0, "rounding", self.method)
                parts.append(
                    Part(total, weights[own], costs[own] + 1 - claim, np.zeros(own.sum()), atoms[own])
                )
        weights, atoms, given, costs, scales = (x[scales > 0] for x in (weights, atoms, given, costs, scales))
        ratios, groups = np.unique(given if self.model.indexed_cost else costs / scales, return_inverse=True)
        if counts := self._counts_if_cheaper(ratios):
            _check_terms(len(counts) * len(weights))
            return *parts, *(
                Part(self.total(Constant(n), 0.0, 1e-10 / p), p * weights, scales, n * costs, p * atoms)
                for n, p in counts
            )
        limits.refuse_above(len(ratios), LADDERS, "The number of totals to compute", _SIMULATE)
        for group, ratio in enumerate(ratios.tolist()):
            total, own = self.total(self.model.count, ratio, 1e-9 * (len(ratios) > 9)), groups == group
            parts.append(Part(total, weights[own], scales[own], np.zeros(own.sum()), atoms[own]))
        return tuple(parts)

    def _zero_claims(self, index: _Nodes, cost: _Nodes) -> Iterator[Part]:
        """The atoms N·cost, which a continuous index leaves in place when every claim is 0."""
        model, own = self.model, (cost.values > 0) & (cost.atom_weights > 0)
        continuous = float(np.sum(index.weights - index.atom_weights))
        if continuous and own.any() and not model.indexed_cost:
            zero = (
                discretize(model.claim, self.step, 1, self.discretization)[0]
                if self.step
                else model.claim.cdf(0)
            )
            counts, chances = model.count.atoms(reach(model.count, 0.0))
            nothing = np.zeros(own.sum())
            total = Steps(counts, chances * zero**counts)
            yield Part(total, nothing, cost.values[own], nothing, continuous * cost.atom_weights[own])

    def _counts_if_cheaper(self, ratios: Floats) -> list[tuple[int, float]]:
        """The counts with their probabilities, if conditioning on them is the better way."""
        count = self.model.count
        if not ratios.any() or (most := reach(count, 1e-16)) > POINTS:
            return []
        values, chances = count.atoms(most)
        counts = [
            (round(n), chance)
            for n, chance in zip(values.tolist(), chances.tolist(), strict=True)
            if chance > 1e-18
        ]
        endless = not all(law.is_discrete for law in (self.model.index, self.model.cost) if law)
        growing = endless and not (
            self.model.indexed_cost and self.model.cost and self.model.cost.is_discrete
        )
        by_count = len(counts) * self._points(Constant(counts[-1][0])) / 2
        if self.step and (by_count <= STORED_POINTS / 2 or self.explicit):
            if growing or len(ratios) > LADDERS:
                return counts
            cuts = [self._cuts(count, ratio) or math.inf for ratio in ratios.tolist()]
            by_ratio = sum(cuts) * self._points(count, float(ratios[-1]))
            return counts if by_ratio > max(by_count, 2**17) else []
        expected = (
            len(ratios) if not growing else 65 if self.model.index is None else 65 * max(len(ratios) // 17, 1)
        )
        return counts if len(counts) < min(expected, LADDERS) else []
