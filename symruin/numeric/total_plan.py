"""The total with a common index and cost, as a mixture of totals of independent claims.

Given the index y and the cost c, S = Σ (y X_i + c) can be had in two ways:

    by ratio   S = y Σ (X_i + c/y)    one total for each ratio c/y, stretched
    by count   S = y Z_n + n c        one total Z_n of n claims for each count n, stretched and shifted

Neither needs the fine lattice that holds all of S. The cheaper one is taken.

A continuous index or cost is replaced by the nodes of the trapezoidal rule in its normal score, which are
doubled until the quantiles settle. That is slow to converge where Z_n has few atoms, so then the roles are
swapped: each atom stretches and shifts the exact law of the index or the cost.
"""

import math
from collections.abc import Iterator
from functools import cached_property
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
from symruin.numeric.total_mixture import SIMULATE, STORED_POINTS, LawTotal, Mixed, Part
from symruin.numeric.total_smooth import TOLERANCE, SmoothTotal

TOTALS = 400
TERMS = 2**19
ZERO, ONE = Constant(0), Constant(1)

_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999, 0.9999])
_FIRST_NODES = 16
_USUAL_NODES = 64
_FEW_ATOMS = 2**13


class _Nodes(NamedTuple):
    values: Floats
    weights: Floats
    atom_weights: Floats


def mixture(model: AggregateModel, method: str, step: float | None, discretization: str) -> Mixed:
    """The model's total. A `step` moves the claims to its lattice, and never the index or the cost."""
    planner = _Planner(model, method, step, discretization)
    claim = reach(model.claim, 0.5) or reach(model.claim, 1e-6)
    each = reach(planner.index, 0.5) * claim + reach(planner.cost, 0.5)
    noise, typical = rounding_error(model.count), max(float(model.count.mean), 1) * each or 1.0
    best, nodes = Mixed(planner.parts(_FIRST_NODES), noise, typical, error=1.0), _FIRST_NODES
    if not planner.has_nodes:
        return Mixed(best.parts, noise, typical)
    quantiles = best.quantile(_LEVELS)
    while best.error > TOLERANCE / 2:
        nodes *= 2
        try:
            parts = planner.parts(nodes)
            before, quantiles = quantiles, Mixed(parts, noise, typical).quantile(_LEVELS)
        except LimitError:
            break
        best = Mixed(parts, noise, typical, float(np.max(abs(quantiles - before) / (quantiles + 1e-300))))
    return best


def _check_terms(terms: int) -> None:
    limits.refuse_above(terms, TERMS, "The number of combinations of count, index and cost", SIMULATE)


def _nodes(law: Law, size: int) -> _Nodes:
    """The atoms, and about `size` nodes for each stretch of probability between them."""
    from scipy.special import ndtr

    if isinstance(law, Constant):
        return _Nodes(np.array([float(law.mean)]), np.ones(1), np.ones(1))
    values, weights = law.atoms(reach(law, 0.0))
    atoms = weights
    if not law.is_discrete:
        _check_terms(size * (len(values) + 1))
        tops = law.cdf(values * (1 + FUZZ))
        starts = np.r_[0.0, tops]
        widths = np.r_[tops - weights, 1.0] - starts
        starts, widths = starts[widths > 1e-14, None], widths[widths > 1e-14, None]
        scores = np.linspace(-7, 7, size + 1)
        density = np.exp(-(scores**2) / 2)
        values = np.r_[values, law.quantile(np.minimum(starts + widths * ndtr(scores), 1 - 2.0**-52).ravel())]
        weights = np.r_[weights, (widths * density / density.sum()).ravel()]
        if law.quantile(1.0) == math.inf and law.stop_loss(values[-1]) > 1e-9 * float(law.mean):
            # A heavy tail has some of its mean beyond the last node.
            values[-1] += max(float(law.mean) - values @ weights, 0.0) / weights[-1]
    kept = weights > 1e-18
    return _Nodes(values[kept], weights[kept], np.pad(atoms, (0, len(values) - len(atoms)))[kept])


class _Planner:
    """Chooses the totals to compute, and keeps them while the nodes are doubled."""

    def __init__(self, model: AggregateModel, method: str, step: float | None, discretization: str) -> None:
        self.model, self.method, self.discretization = model, method, discretization
        self.index, self.cost, claim = model.index or ONE, model.cost or ZERO, model.claim
        self.step_is_given = step is not None
        self.step = step or (float(claim.span or 1) if claim.is_discrete and claim.span is not None else None)
        self._totals: dict[tuple[Law, float], Total] = {}
        self._ranges: dict[Law, tuple[float, float]] = {}
        self._most_points: float = POINTS

    @property
    def has_nodes(self) -> bool:
        """Whether the parts depend on the number of nodes."""
        return (not self.index.is_discrete) + (not self.cost.is_discrete) > (self._few_atoms is not None)

    def parts(self, size: int) -> tuple[Part, ...]:
        """The parts of the mixture, with `size` nodes for a continuous index or cost."""
        if self._few_atoms is not None:
            return tuple(part for part in self._by_atom(*self._few_atoms, size) if part.weights.size)
        index, cost = _nodes(self.index, size), _nodes(self.cost, size)
        return (*self._zero_claims(index, cost), *self._by_ratio_or_count(index, cost))

    def _points(self, count: Law, cost: float = 0.0) -> float:
        """About how many steps the total's range has. With a given step, its tail is computed on demand."""
        if self.step is None:
            return math.inf
        if count not in self._ranges:
            low, high = extent(count, self.model.claim, 1e-2 if self.step_is_given else 1e-14)
            self._ranges[count] = (
                high - low,
                reach(count, 1e-14) - (float(count.quantile(1e-30)) if low else 0),
            )
        width, counts = self._ranges[count]
        return (width + cost * counts) / self.step + 1

    def _cuts(self, count: Law, ratio: float) -> int | None:
        """Into how many parts the step must be cut to hold the cost, if the points allow that."""
        if self.step is None or (self.step_is_given and ratio == 0):
            return 1 if self.step else None
        most = self._most_points / self._points(count, ratio)
        return refinement(ratio, self.step, int(most)) if most >= 1 or self.step_is_given else None

    def total(self, count: Law, ratio: float = 0.0, slack: float = 0.0) -> Total:
        """The total of so many claims, each raised by the ratio."""
        if (count, ratio) not in self._totals:
            self._totals[count, ratio] = self._new_total(count, ratio, slack)
        return self._totals[count, ratio]

    def _new_total(self, count: Law, ratio: float, slack: float) -> Total:
        claim = self.model.claim
        if self.step and (cuts := self._cuts(count, ratio)):
            return LatticeTotal(count, claim, self.step, self.discretization, self.method, ratio, cuts)
        if self.step_is_given:
            raise LimitError(f"The cost and the step share no lattice of {POINTS:,} points. {SIMULATE}")
        return SmoothTotal(count, Sum(claim, Constant(ratio)) if ratio else claim, self.method, slack)

    @cached_property
    def _counts(self) -> list[tuple[int, float]]:
        """The counts that matter with their probabilities, or none if they are too many."""
        if (most := reach(self.model.count, 0.0)) > POINTS:
            return []
        counts = zip(*(column.tolist() for column in self.model.count.atoms(most)), strict=True)
        return [(round(n), chance) for n, chance in counts if chance > 1e-18]

    @cached_property
    def _points_by_count(self) -> float:
        return (
            len(self._counts) * self._points(Constant(self._counts[-1][0])) / 2 if self._counts else math.inf
        )

    def _points_by_ratio(self, ratios: Floats, inexact: float) -> float:
        """The points of the exact lattices of all ratios. One that has none counts as `inexact`."""
        if self.step is None or not ratios.any():
            return inexact
        count = self.model.count
        cuts = sum(self._cuts(count, ratio) or inexact for ratio in ratios.tolist())
        return cuts * self._points(count, float(ratios[-1]))

    def _by_ratio_or_count(self, index: _Nodes, cost: _Nodes) -> Iterator[Part]:
        _check_terms(len(index.values) * len(cost.values))
        scales, given = (grid.ravel() for grid in np.meshgrid(index.values, cost.values))
        weights = np.outer(cost.weights, index.weights).ravel()
        atoms = np.outer(cost.atom_weights, index.atom_weights).ravel()
        costs = given * scales if self.model.indexed_cost else given
        # Where the index is 0, only the costs are left.
        for claim, own in (0, (scales == 0) & (costs == 0)), (1, (scales == 0) & (costs > 0)):
            if own.any():
                total = LatticeTotal(self.model.count, Constant(claim), 1.0, "rounding", self.method)
                yield Part(total, weights[own], costs[own] + (1 - claim), 0 * costs[own], atoms[own])
        weights, atoms, given, costs, scales = (x[scales > 0] for x in (weights, atoms, given, costs, scales))
        ratios, groups = np.unique(given if self.model.indexed_cost else costs / scales, return_inverse=True)
        if ratios.any() and self._is_cheaper_by_count(ratios):
            _check_terms(len(self._counts) * len(weights))
            for n, p in self._counts:
                yield Part(self.total(Constant(n), 0.0, 1e-10 / p), p * weights, scales, n * costs, p * atoms)
            return
        limits.refuse_above(len(ratios), TOTALS, "The number of totals to compute", SIMULATE)
        slack = 1e-9 if len(ratios) > 9 else 0.0
        if not self.step_is_given and self._points_by_ratio(ratios, 0.0) > STORED_POINTS:
            # Exact lattices would not fit together, so the larger ones give way to smooth totals.
            self._most_points = STORED_POINTS / 2 / len(ratios)
        for group, ratio in enumerate(ratios.tolist()):
            own = groups == group
            yield Part(
                self.total(self.model.count, ratio, slack),
                weights[own],
                scales[own],
                0 * costs[own],
                atoms[own],
            )

    def _is_cheaper_by_count(self, ratios: Floats) -> bool:
        cost, index = self.cost, self.index
        # The choice must not change as the nodes are doubled, or the totals would be computed twice.
        endless = not cost.is_discrete or not (index.is_discrete or self.model.indexed_cost)
        if self._counts and (self._points_by_count <= STORED_POINTS / 3 or self.step_is_given):
            if endless or len(ratios) > TOTALS:
                return True
            return self._points_by_ratio(ratios, math.inf) > max(self._points_by_count, 2**17)
        totals = len(ratios)
        if endless:
            totals = len(_nodes(cost, _USUAL_NODES).values)
            totals *= 1 if self.model.indexed_cost else len(_nodes(index, _USUAL_NODES).values)
        return 0 < len(self._counts) < min(totals, TOTALS)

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
            total, nothing = Steps(counts, chances * zero**counts), np.zeros(own.sum())
            yield Part(total, nothing, cost.values[own], nothing, continuous * cost.atom_weights[own])

    @cached_property
    def _few_atoms(self) -> tuple[Floats, set[str]] | None:
        """Rows of counts, sums of claims and their joint probabilities, and the methods that gave them."""
        count = self.model.count
        if not self.model.claim.is_discrete or (self.index.is_discrete and self.cost.is_discrete):
            return None
        if (self._points_by_count if self.model.cost else self._points(count)) > _FEW_ATOMS:
            return None
        columns, methods = [], set()
        for n, chance in self._counts if self.model.cost else [(0, 1.0)]:
            total = self.total(Constant(n) if self.model.cost else count)
            sums = total.support(1e300)
            columns.append([np.full(len(sums), n), sums, chance * total.atom(sums, sums)])
            methods |= total.record.methods
        atoms = np.hstack(columns)
        return atoms[:, atoms[2] > 1e-18], methods

    def _by_atom(self, atoms: Floats, methods: set[str], size: int) -> Iterator[Part]:
        exact, other = (self.cost, self.index) if self.index.is_discrete else (self.index, self.cost)
        nodes, (counts, sums, chances) = _nodes(other, size), atoms[:, :, None]
        _check_terms(len(nodes.values) * len(counts))
        if self.index.is_discrete:
            scales, shifts = counts * nodes.values**self.model.indexed_cost, sums * nodes.values
        elif self.model.indexed_cost:
            scales, shifts = sums + counts * nodes.values, 0 * sums
        else:
            scales, shifts = sums, counts * nodes.values
        table = np.broadcast_arrays(chances * nodes.weights, scales, shifts, chances * nodes.atom_weights)
        weights, scales, shifts, atom_weights = (column.ravel() for column in table)
        own = scales > 0
        yield Part(LawTotal(exact, methods), weights[own], scales[own], shifts[own], atom_weights[own])
        if other.is_discrete or self.model.indexed_cost:
            points = weights[~own], np.ones((~own).sum()), shifts[~own], atom_weights[~own]
            yield Part(LawTotal(ZERO, methods), *points)
            return
        # With no claims to stretch the index, the total is N·cost, and the cost's own law is the exact one.
        for law, own in (ZERO, counts == 0), (other, (sums == 0) & (counts > 0)):
            yield Part(
                LawTotal(law, methods), chances[own], np.maximum(counts[own], 1), sums[own], chances[own]
            )
