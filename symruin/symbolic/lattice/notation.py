"""The closed form of a walk as a textbook writes it. For d simple roots r_j inside the unit disc, that is

ψ(n) = Σ_j N(r_j) r_j^n Π_{i≠j} (1 - r_i) / (r_j - r_i).
"""

from collections.abc import Sequence
from math import lcm

import sympy

from symruin.algebra.field import Polynomial, Ratio, coefficients, degree, leading
from symruin.formulas.symbols import CAPITAL
from symruin.rendering.document import Block, Equation, Inline, Paragraph, with_dots
from symruin.rendering.mathematics.ordering import InOrder, ProductOverOthers
from symruin.symbolic.forms.named import Named
from symruin.symbolic.lattice.generating import Z
from symruin.symbolic.lattice.powers import Powers, times_power
from symruin.symbolic.lattice.walk import LatticeWalk, WalkRoot
from symruin.symbolic.steps.equations import equation
from symruin.symbolic.steps.narrative import is_short

# A formula of up to so many characters is no longer than the general sum over the roots with its definitions.
_EXPLICIT_LENGTH = 130


class WalkNotation:
    """The letters and the short formulas for one walk."""

    def __init__(self, powers: Powers) -> None:
        self._powers = powers

    @property
    def _walk(self) -> LatticeWalk:
        return self._powers.walk

    @property
    def cells(self) -> sympy.Expr:
        """The number of whole steps of the lattice in the capital."""
        return sympy.floor(CAPITAL / self._walk.span)

    @property
    def variable(self) -> sympy.Symbol:
        """The argument z of the generating functions."""
        return sympy.Symbol(self._powers.letter("z", "s"))

    def index(self, *letters: str) -> sympy.Symbol:
        return sympy.Symbol(self._powers.letter(*letters), integer=True, nonnegative=True)

    @property
    def base(self) -> sympy.Symbol:
        """The unknown r of the characteristic polynomial."""
        return sympy.Symbol(self._powers.letter("r", "w"))

    def pgf(self, z: sympy.Expr) -> sympy.Expr:
        field, pgf = self._walk.field, self._walk.pgf
        forms = [self.by_powers(pgf.numerator)] if pgf.denominator.is_one() else []
        forms.append(self._powers.readable(field.expression(pgf)))
        if self._walk.least == 0 and self._walk.span == self._powers.claims.span:
            forms.append(self._powers.claims.pgf)
        return min(forms, key=lambda form: len(str(form))).xreplace({Z: z})

    def by_powers(self, polynomial: Polynomial) -> sympy.Expr:
        parts = (self._walk.field.expression(Ratio.of(part)) for part in coefficients(polynomial))
        return sympy.Add(*(self._powers.readable(part) * Z**k for k, part in enumerate(parts)))

    def factor(self, polynomial: Polynomial) -> sympy.Expr:
        """A polynomial or its negative, whichever has a positive leading coefficient."""
        is_negative = self._powers.is_negative(self._walk.field.expanded(leading(polynomial)))
        return self.by_powers(-polynomial if is_negative else polynomial)

    def _weight(self, r: sympy.Expr) -> sympy.Expr:
        return self._powers.readable(self._walk.field.expression(self._walk.weight)).xreplace({Z: r})

    def explicit(self, length: int) -> sympy.Expr | None:
        """ψ(u) with no names, if that is short."""
        if not self._powers.is_written or self._powers.may_pair:
            return None
        ruin = self._powers.ruin(self.cells)
        return ruin if not ruin.has(Named) and is_short(ruin, length) else None

    def in_roots(self, n: sympy.Expr) -> tuple[sympy.Expr, list[Inline]]:
        """ψ in the roots' names, with the definitions of all else."""
        walk, r, inside = self._walk, self.base, self._walk.inside
        if walk.count == 1 and not inside[0].is_zero:
            # The root's equation may reduce its weight to a power of it.
            z = walk.field.ratio(Z)
            for k in range(1, degree(inside[0].factor) + 2):
                if ((walk.weight - z**k).numerator % inside[0].factor).is_zero():
                    return sympy.Pow(r, InOrder(n, k), evaluate=False), []
            return times_power(self._weight(r), r, n), []
        j, i, stem = self.index("j", "l"), self.index("i", "m"), r.name
        own, other = (sympy.Symbol(f"{stem}_{index}") for index in (j, i))
        if all(root.order == 1 and not root.is_zero for root in inside):
            factors = ProductOverOthers((1 - other) / (own - other), i, j)
            return sympy.Sum(times_power(self._weight(own), own, n) * factors, (j, 1, walk.count)), []
        names = self._powers.names
        shared = sympy.Mul(*(((1 - names[root]) / (r - names[root])) ** root.order for root in inside))
        terms = (
            self._powers.term(root, n, names[root], self._powers.coefficient_names[root]) for root in inside
        )
        residue = times_power(self._weight(r), r, n) * shared / (1 - r)
        return sympy.Add(*terms), [", and each term is the residue of ", residue, " at its root"]

    def printed(self, left: sympy.Expr, survives: bool) -> Sequence[Block]:
        where: list[Block] = []
        # Radicals in symbols are longer than the equation that they solve.
        has_radicals = self._walk.parameters and not self._powers.is_rational
        if has_radicals or (ruin := self.explicit(_EXPLICIT_LENGTH)) is None:
            walk, r = self._walk, self.base
            ruin, more = self.in_roots(self.cells)
            condition = self._shortest_condition()
            roots = " is the root of " if len(walk.inside) == 1 else " are the roots of "
            names = self.listed(walk.inside)
            where = [Paragraph("where ", *names, roots, condition, " with ", sympy.Abs(r) < 1, *more, ".")]
        return [
            Equation(left, self._powers.survival(ruin) if survives else ruin, label="result"),
            *where,
        ]

    def _shortest_condition(self) -> sympy.Eq:
        """An equation whose roots inside the unit disc are those of the characteristic polynomial."""
        walk, write = self._walk, self._powers.readable
        factors = {id(root.factor): root.factor for root in walk.inside}.values()
        sign = -1 if self._powers.is_negative(walk.field.expanded(walk.sides[1])) else 1
        scale = sign * lcm(*(int(value.q) for side in walk.sides for value in side.coeffs()))
        above, below = (scale * side for side in walk.sides)
        forms = [
            equation(sympy.Mul(*map(self.factor, factors)), 0),
            equation(self.by_powers(above - below), 0),
            equation(self.by_powers(above), self.by_powers(below)),
            equation(*(write(walk.field.expression(Ratio.of(side))) for side in (above, below))),
        ]
        shortest = min(forms, key=lambda form: len(str(form)))
        return equation(*(side.xreplace({Z: self.base}) for side in shortest.args))

    def listed(self, roots: Sequence[WalkRoot]) -> list[Inline]:
        return with_dots([self._powers.names[root] for root in roots])

    def factored(self) -> sympy.Expr:
        """The generating function of Φ in the roots inside the disc."""
        walk, z, j, names = self._walk, self.variable, self.index("j", "l"), self._powers.names
        poles = Ratio.of(walk.pgf.denominator)
        factors = sympy.Mul.make_args(self._powers.readable(walk.field.expression(poles / poles.at(1))))
        below = sympy.Mul(*(sympy.collect(factor, Z) for factor in factors)).xreplace({Z: z}) / (1 - z)
        if len(walk.inside) == walk.count > 2:
            own = sympy.Symbol(f"{self.base}_{j}")
            return sympy.Product((1 - own) / (1 - own * z), (j, 1, walk.count)) * below
        return below * sympy.Mul(*(((1 - names[r]) / (1 - names[r] * z)) ** r.order for r in walk.inside))
