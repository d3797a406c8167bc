"""A problem solved in ball arithmetic, for one set of parameter values and at one precision."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from math import comb, factorial

from flint import acb, acb_mat, acb_poly, arb

from symruin.algebra.balls import ImpreciseError, ball_polynomial
from symruin.algebra.field import Ratio
from symruin.symbolic.poles import Pole, locate, residues
from symruin.symbolic.transform import Transform


@dataclass(frozen=True)
class BallTerm:
    """coefficient · u^power · exp(exponent · u)."""

    coefficient: acb
    power: int
    exponent: acb

    def at(self, u: acb, derivative: int = 0) -> acb:
        """The term, or one of its derivatives, at a capital."""
        total = acb(0)
        for k in range(min(derivative, self.power) + 1):
            ways = comb(derivative, k) * factorial(self.power) // factorial(self.power - k)
            total += ways * u ** (self.power - k) * self.exponent ** (derivative - k)
        return total * self.coefficient * (self.exponent * u).exp()


class Enclosure:
    """Balls around the poles, the boundary values and the terms of the closed form.

    Use it only at the precision it was made at. `others` are the values of the field's other generators, and
    `rows` the rows of the transform whose numerators fix the boundary values.
    """

    def __init__(
        self,
        transform: Transform,
        poles: Sequence[Pole],
        rows: Sequence[int],
        others: Sequence[acb],
        barrier: acb | None,
    ) -> None:
        self._transform, self._rows, self._others, self._barrier = transform, rows, others, barrier
        self.roots = locate(poles, others)
        self._denominator = ball_polynomial(transform.denominator, others)
        self._scale = self._value(transform.scale, acb(0))

    def with_barrier(self, barrier: acb) -> "Enclosure":
        """The same poles, with the boundary values of another dividend barrier."""
        other = copy(self)
        other._barrier = barrier
        vars(other).pop("boundary", None)
        return other

    def _value(self, ratio: Ratio, s: acb) -> acb:
        top, bottom = (
            ball_polynomial(part, self._others)(s) for part in (ratio.numerator, ratio.denominator)
        )
        return acb(top / bottom)

    def _row(self, row: int) -> list[acb_poly]:
        """The polynomial that multiplies each unknown, and then the known part."""
        parts = [
            ball_polynomial(entry, self._others) * self._scale for entry in self._transform.numerators[row]
        ]
        return [*parts, ball_polynomial(self._transform.known[row], self._others)]

    @cached_property
    def boundary(self) -> list[acb]:
        """The unknown values at 0."""
        conditions = self._divisibility() if self._barrier is None else self._slopes(self._barrier)
        left, right = acb_mat([row[:-1] for row in conditions]), acb_mat([[-row[-1]] for row in conditions])
        if left.nrows() > left.ncols():
            # The system is consistent, so its normal equations have the same solution, and need no choice of
            # rows.
            left, right = left.transpose() * left, left.transpose() * right
        try:
            return [acb(value.real) for value in left.solve(right).entries()]
        except ZeroDivisionError:
            raise ImpreciseError from None

    def _divisibility(self) -> list[list[acb]]:
        """The numerators leave no remainder on division by the product of the cancelled poles."""
        divisor = acb_poly.from_roots(
            [root for pole, root in self.roots.items() for _ in range(pole.cancelled)]
        )
        conditions = []
        for row in self._rows:
            remainders = [part % divisor for part in self._row(row)]
            conditions += [[remainder[k] for remainder in remainders] for k in range(divisor.degree())]
        return conditions

    def _slopes(self, barrier: acb) -> list[list[acb]]:
        """Every function has slope 1 at the barrier."""
        return [
            [
                *(
                    sum((t.at(barrier, 1) for t in self._inverted(part)), acb(0))
                    for part in self._row(row)[:-1]
                ),
                acb(-1),
            ]
            for row in range(len(self._transform.known))
        ]

    def _inverted(self, numerator: acb_poly) -> list[BallTerm]:
        terms = []
        for pole, root in self.roots.items():
            found = residues(numerator, self._denominator, pole, lambda p, r=root: p(r)) if pole.kept else []  # type: ignore[misc]
            real = root.imag.is_zero()
            terms += [BallTerm(acb(value.real) if real else value, k, root) for k, value in enumerate(found)]
        return terms

    def terms(self, weights: Sequence[acb]) -> list[BallTerm]:
        """The closed form of a weighted sum of the functions: pole by pole, and by rising power of u."""
        numerator = acb_poly()
        for row, weight in enumerate(weights):
            if not weight.is_zero():
                for part, value in zip(self._row(row), [*self.boundary, acb(1)], strict=True):
                    numerator += part * (value * weight)
        return self._inverted(numerator)

    def check(self) -> None:
        """Put the closed form of every phase back into the transformed equations, at a point beyond all
        poles.
        """
        size = len(self.boundary)
        s = acb((1 + arb(2).sqrt()) * max(abs(root).upper() for root in self.roots.values()).mid() or 1)
        transforms = [
            sum(
                (t.coefficient * factorial(t.power) / (s - t.exponent) ** (t.power + 1) for t in terms),
                acb(0),
            )
            for terms in (self.terms([acb(int(i == j)) for j in range(size)]) for i in range(size))
        ]
        for row, forcing, value in zip(
            self._transform.matrix, self._transform.forcing, self.boundary, strict=True
        ):
            parts = [self._value(entry, s) * t for entry, t in zip(row, transforms, strict=True) if entry]
            parts += [-self._scale * value, -self._value(forcing, s)]
            residual = sum(parts, acb(0))
            if not residual.contains(0):
                raise AssertionError(
                    "The closed form does not solve its equations. Please report this model."
                )
            if not residual.rad() * 2**64 <= sum((abs(part) for part in parts), arb(0)).upper():
                raise ImpreciseError
