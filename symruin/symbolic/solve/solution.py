"""A problem with rational claims, solved: its transform, its poles, and balls around everything else."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from typing import Any

import sympy
from flint import acb, ctx

from symruin.algebra.balls import Point, ball, first_precision, refine
from symruin.algebra.exponentials import Term
from symruin.algebra.field import Polynomial
from symruin.symbolic.problems import Problem
from symruin.symbolic.solve.enclosure import Enclosure
from symruin.symbolic.solve.poles import Pole, split_poles
from symruin.symbolic.solve.sample import in_balls, is_nonzero_at, sample_point
from symruin.symbolic.solve.transform import REMEMBERED, Transform, laplace_transform
from symruin.threads import cached_property

_serial = count()
_ENCLOSURES = 16
"""So many are kept: enough for the precisions that one evaluation tries, not for a sweep of parameters."""
_BITS_PER_POLE = 4
"""About what cancels for each pole, so that an enclosure is seldom made at a precision that fails."""


class Solution:
    """The part of a derivation that all starting phases share."""

    def __init__(self, transform: Transform) -> None:
        self.transform, self.key = transform, str(next(_serial))
        self.problem = problem = transform.problem
        self._sample, self.drift = sample_point(problem.model, problem.parameters)
        drift = None if problem.upper_end else self.drift
        self.poles = refine(lambda: split_poles(self.transform, self._others(self.sample()), drift))
        self._enclosures: dict[object, Enclosure] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return solve, (self.problem,)

    def sample(self) -> Point:
        """The sample point, at the current precision."""
        return in_balls(self._sample)

    def _others(self, values: Point) -> list[acb]:
        return [ball(generator, values) for generator in self.transform.field.generators[1:]]

    def is_nonzero(self, expression: sympy.Expr) -> bool:
        """Whether an expression is surely not zero at the sample point."""
        return is_nonzero_at(self._sample, expression)

    @cached_property
    def characteristic_poles(self) -> list[Pole]:
        """The poles that are roots of the characteristic polynomial, and not of a penalty's transform."""
        return [pole for pole in self.poles if (self.transform.characteristic % pole.factor).is_zero()]

    @cached_property
    def cancelled(self) -> list[Pole]:
        return [pole for pole in self.poles if pole.cancelled]

    @cached_property
    def rows(self) -> Sequence[int]:
        """The rows of the transform whose numerators give enough boundary conditions.

        If there are as many cancelled poles as unknowns, one row serves unless it vanishes at a pole. With
        fewer, F loses more than one rank at some pole, and all rows are taken.
        """
        factors = {id(pole.factor): pole.factor for pole in self.cancelled}.values()

        def is_full(row: list[Polynomial]) -> bool:
            return all(any(not (entry % factor).is_zero() for entry in row[:-1]) for factor in factors)

        if sum(pole.cancelled for pole in self.poles) == self.problem.size:
            for index in range(self.problem.size):
                if is_full(self.transform.row(index)):
                    return [index]
        return range(self.problem.size)

    def enclose(self, values: Point) -> Enclosure:
        """The solution at the current precision, for some values of the parameters."""
        key = ctx.prec, tuple(values[name].repr() for name in self.problem.parameters)
        if key not in self._enclosures:
            if len(self._enclosures) > _ENCLOSURES:
                self._enclosures.clear()
            level = ball(end.level, values) if (end := self.problem.upper_end) else None
            self._enclosures[key] = Enclosure(
                self.transform, self.poles, self.rows, self._others(values), level
            )
        return self._enclosures[key]

    def ball_terms(self, weights: Sequence[sympy.Expr], values: Point) -> list[Term]:
        """The terms of a weighted sum of the unknown functions."""
        with ctx.workprec(max(ctx.prec, self._least_bits)):
            return self.enclose(values).terms(weights, values)

    @property
    def _least_bits(self) -> int:
        return first_precision(_BITS_PER_POLE * len(self.poles))

    def check(self, weights: Sequence[sympy.Expr]) -> None:
        """Check the closed form against its equations, at the sample point."""
        refine(lambda: self.enclose(self.sample()).check(weights, self.sample()), self._least_bits)


@lru_cache(maxsize=REMEMBERED)
def split_roots(transform: Transform) -> Solution:
    """Find the poles of the transform, and sort them by half-plane."""
    return Solution(transform)


def solve(problem: Problem) -> Solution:
    """Transform a problem and find its poles."""
    return split_roots(laplace_transform(problem))
