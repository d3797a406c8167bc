"""A problem solved in ball arithmetic, for one set of parameter values and at one precision."""

from collections.abc import Sequence
from copy import copy
from operator import methodcaller

import sympy
from flint import acb, acb_mat, acb_poly, arb, fmpq

from symruin.algebra.balls import ZERO_BITS, ImpreciseError, Point, ball, ball_polynomial
from symruin.algebra.exponentials import Term
from symruin.algebra.field import Polynomial, Ratio
from symruin.symbolic.solve.poles import Pole, locate, residues, taylor
from symruin.symbolic.solve.transform import Transform
from symruin.threads import cached_property

# A residual that holds 0 shows nothing unless it is narrow: by these bits, more than a double has, beside its
# terms. Terms below the second are taken for those of a function that is 0.
_CHECKED_BITS, _VANISHING = 64, arb(2) ** -ZERO_BITS


class Enclosure:
    """Balls around the poles, the boundary values and the terms of the closed form.

    Use it only at the precision it was made at. `others` are the values of the field's other generators, and
    `rows` the rows of the transform whose numerators fix the boundary values. `level` is the problem's upper
    end, if it has one.
    """

    def __init__(
        self,
        transform: Transform,
        poles: Sequence[Pole],
        rows: Sequence[int],
        others: Sequence[acb],
        level: acb | None,
    ) -> None:
        self._transform, self._rows, self._others, self._level = transform, rows, others, level
        self._terms: dict[tuple[sympy.Expr, ...], list[Term]] = {}
        self._coefficient_rows: list[acb_mat] = []
        self.roots = locate(poles, others)
        self._denominator = ball_polynomial(transform.denominator, others)
        self._scale = self._value(transform.scale, acb(0))

    def ending_at(self, level: acb) -> "Enclosure":
        """The same poles, with the boundary values for another upper end, such as another barrier."""
        other = copy(self)
        other._level, other._terms = level, {}
        vars(other).pop("boundary", None)
        return other

    def _value(self, ratio: Ratio, s: acb) -> acb:
        top, bottom = (
            ball_polynomial(part, self._others)(s) for part in (ratio.numerator, ratio.denominator)
        )
        return acb(top / bottom)

    def _row(self, polynomials: Sequence[Polynomial]) -> list[acb_poly]:
        """The polynomial that multiplies each unknown, and then the known part."""
        *parts, known = (ball_polynomial(entry, self._others) for entry in polynomials)
        return [*(part * self._scale for part in parts), known]

    @cached_property
    def boundary(self) -> list[acb]:
        """The unknown values at 0."""
        conditions = self._divisibility() if self._level is None else self._at_upper_end(self._level)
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
        """The numerators vanish at each cancelled pole, as often as it is cancelled.

        They are real polynomials, so a conjugate pair gives the real and the imaginary part at one root.
        """
        conditions = []
        for row in self._rows:
            parts = self._row(self._transform.row(row))
            for pole, root in self.roots.items():
                if pole.cancelled and not root.imag < 0:
                    series = (taylor(part, pole.cancelled, methodcaller("__call__", root)) for part in parts)
                    for values in zip(*series, strict=True):
                        conditions.append([acb(value.real) for value in values])
                        if root.imag > 0:
                            conditions.append([acb(value.imag) for value in values])
        return conditions

    def _at_upper_end(self, level: acb) -> list[list[acb]]:
        """The problem's condition at its upper end, for every function."""
        end = self._transform.problem.upper_end
        assert end is not None
        # The coefficients do not depend on the level, and the copies made for other levels share them.
        if not self._coefficient_rows:
            powers = self._inverted_powers()
            rows = (self._row(self._transform.row(row)) for row in range(len(self._transform.matrix)))
            self._coefficient_rows += [
                acb_mat([[part[k] for k in range(powers.nrows())] for part in row]) * powers for row in rows
            ]
        shapes = (Term(acb(1), k, root) for pole, root in self.roots.items() for k in range(pole.kept))
        at_level = acb_mat([[shape.at(level, end.derivative)] for shape in shapes])
        lines = ((row * at_level).entries() for row in self._coefficient_rows)
        return [[*parts, known - end.value] for *parts, known in lines]

    def _inverted_powers(self) -> acb_mat:
        """Row k holds the coefficients of the inverse of s^k / denominator: the derivative of row k - 1."""
        terms = self._inverted(acb_poly([1]))
        rows = [[term.coefficient for term in terms]]
        # A term of a higher power follows the one that its derivative adds to.
        carried = [term.power for term in terms[1:]] + [0]
        for _ in range(self._denominator.degree() - 1):
            last = zip(terms, rows[-1], [*rows[-1][1:], acb(0)], carried, strict=True)
            rows.append([term.exponent * own + power * following for term, own, following, power in last])
        return acb_mat(rows)

    def _inverted(self, numerator: acb_poly) -> list[Term]:
        terms = []
        for pole, root in self.roots.items():
            found = residues(numerator, self._denominator, pole, lambda p, r=root: p(r)) if pole.kept else []  # type: ignore[misc]
            real = root.imag.is_zero()
            terms += [Term(acb(value.real) if real else value, k, root) for k, value in enumerate(found)]
        return terms

    def terms(self, weights: Sequence[sympy.Expr], values: Point) -> list[Term]:
        """The closed form of a weighted sum of the functions: pole by pole, and by rising power of u."""
        if (key := tuple(weights)) not in self._terms:
            if all(weight.is_Rational for weight in weights):
                rows = [(acb(1), self._transform.combine(tuple(fmpq(w.p, w.q) for w in weights)))]
            else:
                rows = [(ball(w, values), self._transform.row(i)) for i, w in enumerate(weights) if w != 0]
            numerator = acb_poly()
            for weight, row in rows:
                for part, value in zip(self._row(row), [*self.boundary, acb(1)], strict=True):
                    numerator += part * (value * weight)
            self._terms[key] = self._inverted(numerator)
        return self._terms[key]

    def check(self, weights: Sequence[sympy.Expr], values: Point) -> None:
        """Put a closed form back into the transformed equations, at a point beyond all the poles.

        The equations are solved there afresh, so this tests the inverse, the roots, the cancellation of poles
        by the boundary values, and the residues.
        """
        reach = max(abs(root).upper() for root in self.roots.values())
        s, transform = acb(arb.pi() * reach if reach > 0 else arb.pi()).mid(), self._transform
        matrix = acb_mat(
            [[self._value(entry, s) if entry else 0 for entry in row] for row in transform.matrix]
        )
        sides = zip(self.boundary, transform.forcing, strict=True)
        solved = matrix.solve(
            acb_mat([[self._scale * x + self._value(g, s)] for x, g in sides]), nonstop=True
        )
        parts = [
            -ball(weight, values) * value for weight, value in zip(weights, solved.entries(), strict=True)
        ]
        parts += [term.transform(s) for term in self.terms(weights, values)]
        residual = sum(parts, acb(0))
        if not residual.contains(0):
            raise AssertionError("The closed form does not solve its equations. Please report this model.")
        size = sum((abs(part) for part in parts), arb(0))
        if not (residual.rad() * 2**_CHECKED_BITS <= size.lower() or size < _VANISHING):
            raise ImpreciseError
