"""E X^k exp(-sX) at mpmath's working precision: from the transform's formula, or else from the density's.

The callers search for a root or invert, so they ask for many s, and our quadrature computes the density only
once for all of them. Given the same formulas, FLINT's `acb.integral` takes about twice as long there, and up
to five times. It is as quick for a single s, and quicker on an entire integrand that was simplified by hand.
`benchmarks/laws.py` compares the two.
"""

import functools
import itertools
import math
from typing import Any

import mpmath
import sympy
from flint import acb, arb, ctx

from symruin.algebra.balls import Compiled, Point, ball, compiled, evaluated
from symruin.errors import LimitError, NotApplicableError
from symruin.laws.functions import DistributionFunction, LawTransform
from symruin.laws.interface import Measure

# The quadrature gives up after this many panels, which take some seconds.
_PANELS = 10_000
# Spare bits for a value that is rounded once more, and for a density that is a difference and cancels.
_GUARD_BITS, _DENSITY_BITS = 10, 64
# Precisions are rounded up to multiples of this, so that nearby ones share compiled formulas and nodes.
_BITS_AT_A_TIME = 32
# A formula may cancel, as (1 - exp(-s)) / s does near 0, so its precision is doubled up to so many times.
_DOUBLINGS = 8
# A formula at 0 is read at about this distance from 0, times the working epsilon.
_NEAR_ZERO = 2.0**-100
# Empirical: with one Gauss node for so many bits, few panels have to be halved.
_BITS_PER_NODE = 5
# A panel is accepted if its halves differ from it by this many epsilons. The halves are better by far.
_PANEL_TOLERANCE = 2**16
# No panel is more than so many times as wide as the next, or its nodes could miss a narrow tail from there.
_GRADING = 32
_X = sympy.Dummy("x", positive=True)
_S = sympy.Dummy("s")


def number(value: sympy.Expr) -> Any:
    """An exact constant at the working precision."""
    if value.is_Rational:
        return mpmath.mpf(value.p) / value.q
    return value._to_mpmath(mpmath.mp.prec + _GUARD_BITS) * 1


def to_ball(value: Any) -> acb:
    """An mpmath number, exactly."""
    return acb(arb(value.real), arb(value.imag))


def from_ball(value: acb) -> Any:
    """The midpoint, at mpmath's working precision."""
    return mpmath.mpc(mpmath.mpf(value.real.mid()), mpmath.mpf(value.imag.mid()))


def _in_full(part: sympy.Expr, values: Point) -> acb:
    """The rule for what has no ball version: all the bits of the working precision, or a refusal."""
    if isinstance(part, LawTransform):
        point = ball(part.args[1], values, _in_full)
        with mpmath.workprec(ctx.prec + _GUARD_BITS):
            value = part.law.precise_transform(from_ball(point), int(part.args[2]))
        return to_ball(value) * arb(1, arb(2) ** -ctx.prec)
    if part.free_symbols or isinstance(part, DistributionFunction):
        name = repr(part.law) if isinstance(part, DistributionFunction) else part.func.__name__
        raise NotApplicableError(f"{name} is known only in double precision. Leave out digits=.")
    return evaluated(part, {})


def _remembered(law: Measure, key: Any, build: Any) -> Any:
    if key not in law._memory:
        law._memory[key] = build()
    return law._memory[key]


def transform(law: Measure, s: Any, order: int) -> Any:
    """The transform, or `NotApplicableError` if the law has neither formula."""

    def derivative() -> sympy.Expr | None:
        try:
            formula = law._laplace(_S)
        except LimitError:
            return None
        return formula and (-1) ** order * formula.diff(_S, order)

    if (formula := _remembered(law, ("formula", order), derivative)) is not None:
        return _evaluate(law, formula, s)
    density, atoms = _remembered(law, "density", lambda: law._density(_X)), law._exact_atoms
    if density is None or atoms is None:
        raise NotApplicableError(f"{law!r} is known only in double precision. Leave out digits=.")
    bits = _BITS_AT_A_TIME * math.ceil(mpmath.mp.prec / _BITS_AT_A_TIME)
    for doubling in range(_DOUBLINGS + 1):
        with ctx.workprec(bits + (_DENSITY_BITS << doubling)):
            pairs = _remembered(
                law,
                ("atoms", ctx.prec),
                lambda: [[compiled(e, (), _in_full)(()) for e in pair] for pair in atoms],
            )
            point = -to_ball(s)
            parts = [mass * x**order * (point * x).exp() for x, mass in pairs]
            if not law.is_discrete:
                parts += _DensityTransform(law, point, order, bits).parts()
            total = sum(parts, acb(0))
            if total.is_finite() and total.rad() <= (sum(map(abs, parts), arb(0)) / 2**bits).mid():
                return from_ball(total)
    raise _unsettled(law)


def _unsettled(law: Measure) -> NotApplicableError:
    return NotApplicableError(
        f"The transform of {law!r} did not settle in high precision. Leave out digits=."
    )


def _evaluate(law: Measure, formula: sympy.Expr, s: Any) -> Any:
    """Raise the precision until the digits are certain. A nudge keeps clear of any 0/0."""
    bits = mpmath.mp.prec
    for doubling in range(_DOUBLINGS + 1):
        with ctx.workprec(_BITS_AT_A_TIME * (bits // _BITS_AT_A_TIME + 1) << doubling):
            function: Compiled = _remembered(
                law, (formula, ctx.prec), lambda: compiled(formula, (_S,), _in_full)
            )
            point = to_ball(s) + arb(2) ** (-bits - _GUARD_BITS) * arb(abs(s) or _NEAR_ZERO)
            value = function((point.mid(),))
            if value.rel_accuracy_bits() >= bits:
                return from_ball(value)
    raise _unsettled(law)


@functools.lru_cache(maxsize=8)
def _gauss(bits: int, precision: int) -> list[tuple[arb, arb]]:
    count = bits // _BITS_PER_NODE + 4
    with ctx.workprec(precision):
        return [arb.legendre_p_root(count, k, weight=True) for k in range(count)]


def _graded(cuts: list[arb], is_open_below: bool, is_open_above: bool) -> list[arb]:
    """The cuts, and more beside each narrow panel. Past an open end, the first panel has width 1."""
    ends = [cuts[0] - 1] * is_open_below + cuts + [cuts[-1] + 1] * is_open_above
    more = []
    for before, cut, after in zip(ends, ends[1:], ends[2:], strict=False):
        narrow, wide = sorted([(before - cut).mid(), (after - cut).mid()], key=abs)
        while 0 < abs(narrow := narrow * _GRADING) < abs(wide) / 2:
            more.append((cut - narrow).mid())
    return sorted(cuts + more)


class _DensityTransform:
    """∫ x^order exp(rx) f(x) dx to so many bits, by adaptive Gauss quadrature in t = log x.

    The radii are those of the density's values, which show where its formula has cancelled.
    """

    def __init__(self, law: Measure, r: acb, order: int, bits: int) -> None:
        self.law, self.r, self.order, self.gauss = law, r, order, _gauss(bits, ctx.prec)
        self.scale, self.panels, self.epsilon = arb(0), 0, arb(2) ** -bits
        self.density: Compiled = _remembered(
            law, ("density", ctx.prec), lambda: compiled(law._memory["density"], (_X,), _in_full)
        )
        # Inversion and root finding ask for many r, which share most of their panels.
        self.nodes = _remembered(law, ("nodes", order, bits, ctx.prec), dict)

    def rule(self, low: arb, high: arb) -> acb:
        self.panels += 1
        if self.panels > _PANELS:
            raise _unsettled(self.law)
        if (key := (low.man_exp(), high.man_exp())) not in self.nodes:
            half = (high - low) / 2
            points = [(acb((low + half * (1 + t)).exp().mid()), half * w) for t, w in self.gauss]
            self.nodes[key] = [(x, w * x ** (self.order + 1) * self.density((x,))) for x, w in points]
        return sum((w * (self.r * x).exp() for x, w in self.nodes[key]), acb(0))

    def refined(self, low: arb, high: arb, whole: acb) -> acb:
        middle = ((low + high) / 2).mid()
        left, right = self.rule(low, middle), self.rule(middle, high)
        self.scale = max(self.scale, left.abs_lower(), right.abs_lower())
        if not abs(left + right - whole) > self.scale * self.epsilon * _PANEL_TOLERANCE:
            return left + right
        halves = [(low, middle, left), (middle, high, right)]
        # The larger half goes first, so that the other is judged against the peak that it may hold.
        first, second = halves[::-1] if abs(right) > abs(left) else halves
        return self.refined(*first) + self.refined(*second)

    def outward(self, start: arb, direction: int) -> list[acb]:
        parts, width = list[acb](), 1
        while not parts or abs(parts[-1]) > self.scale * self.epsilon:
            end = (start + direction * width).mid()
            low, high = sorted([start, end])
            parts.append(self.refined(low, high, self.rule(low, high)))
            start, width = end, width * (2 if direction < 0 or self.r == 0 else 1)
        return parts

    def parts(self) -> list[acb]:
        """The integrals from landmark to landmark, and beyond them."""
        with mpmath.workprec(ctx.prec):
            first, last = map(number, self.law._support)
            landmarks = self.law._landmarks[1:-2] if last == mpmath.inf else self.law._landmarks
            marks = {*map(number, self.law._kinks), *map(mpmath.mpf, landmarks), first, last}
        inside = (x for x in sorted(marks) if first <= x <= last and 0 < x < mpmath.inf)
        cuts = _graded([arb(x).log().mid() for x in inside] or [arb(0)], first == 0, last == mpmath.inf)
        pieces = [(low, high, self.rule(low, high)) for low, high in itertools.pairwise(cuts)]
        self.scale = max((whole.abs_lower() for _, _, whole in pieces), default=self.scale)
        parts = [self.refined(*piece) for piece in pieces]
        parts += self.outward(cuts[0], -1) if first == 0 else []
        return parts + (self.outward(cuts[-1], 1) if last == mpmath.inf else [])
