"""A problem with rational claims, solved: its transform, its poles, and balls around everything else."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import count

import sympy
from flint import acb, ctx

from symruin.algebra.balls import Point, ball, refine
from symruin.algebra.field import Polynomial
from symruin.symbolic.enclosure import BallTerm, Enclosure
from symruin.symbolic.poles import Pole, split_poles
from symruin.symbolic.problems import Dividends, Problem
from symruin.symbolic.sample import sample_point
from symruin.symbolic.transform import laplace_transform

_serial = count()


class Solution:
    """The part of a derivation that all starting phases share."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.key = str(next(_serial))
        self.transform = laplace_transform(problem)
        self._sample, self.drift = sample_point(problem.model, problem.parameters)
        drift = None if isinstance(problem, Dividends) else self.drift
        self.poles = refine(lambda: split_poles(self.transform, self._others(self.sample()), drift))
        self._enclosures: dict[object, Enclosure] = {}

    def sample(self) -> Point:
        """The sample point, at the current precision."""
        return {name: ball(value) for name, value in self._sample.items()}

    def _others(self, values: Point) -> list[acb]:
        return [ball(generator, values) for generator in self.transform.field.generators[1:]]

    @cached_property
    def cancelled(self) -> list[Pole]:
        return [pole for pole in self.poles if pole.cancelled]

    @cached_property
    def rows(self) -> Sequence[int]:
        """The rows of the transform whose numerators give enough boundary conditions.

        If there are as many cancelled poles as unknowns, one row serves unless it vanishes at a pole. With
        fewer, F loses more than one rank at some pole, and all rows are taken.
        """
        numerators = self.transform.numerators
        factors = {id(pole.factor): pole.factor for pole in self.cancelled}.values()

        def is_full(row: list[Polynomial]) -> bool:
            return all(any(not (entry % factor).is_zero() for entry in row) for factor in factors)

        if sum(pole.cancelled for pole in self.poles) == len(numerators):
            for index in reversed(range(len(numerators))):
                if is_full(numerators[index]):
                    return [index]
        return range(len(numerators))

    def enclose(self, values: Point) -> Enclosure:
        """The solution at the current precision, for some values of the parameters."""
        key = ctx.prec, tuple(values[name].repr() for name in self.problem.parameters)
        if key not in self._enclosures:
            if len(self._enclosures) > 16:
                self._enclosures.clear()
            barrier = ball(self.problem.barrier, values) if isinstance(self.problem, Dividends) else None
            self._enclosures[key] = Enclosure(
                self.transform, self.poles, self.rows, self._others(values), barrier
            )
        return self._enclosures[key]

    def ball_terms(self, weights: Sequence[sympy.Expr], values: Point) -> list[BallTerm]:
        """The terms of a weighted sum of the unknown functions."""
        return self.enclose(values).terms([ball(weight, values) for weight in weights])


@lru_cache(maxsize=4)
def solve(problem: Problem) -> Solution:
    """Solve a problem, and check the solution against its equations."""
    solution = Solution(problem)
    refine(lambda: solution.enclose(solution.sample()).check())
    return solution
