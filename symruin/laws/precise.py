"""E X^k exp(-sX) at mpmath's working precision: from the transform's formula, or else from the density's."""

import functools
import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import mpmath
import sympy
from flint import arb, ctx

from symruin.errors import NotApplicableError
from symruin.laws.functions import LawFunction

if TYPE_CHECKING:
    from symruin.laws.measure import Measure

_PANELS = 4_000
_X = sympy.Dummy("x", positive=True)
_S = sympy.Dummy("s")


def number(value: sympy.Expr) -> Any:
    """An exact constant at the working precision."""
    if value.is_Rational:
        return mpmath.mpf(value.p) / value.q
    return value._to_mpmath(mpmath.mp.prec + 10) * 1


def _compiled(variable: sympy.Symbol, formula: sympy.Expr | None) -> Callable[[Any], Any] | None:
    if formula is None or formula.has(LawFunction, sympy.RootSum):
        return None
    function: Callable[[Any], Any] = sympy.lambdify(variable, formula, "mpmath", docstring_limit=0)
    return function


def closed_form(law: "Measure", order: int) -> Callable[[Any], Any] | None:
    """The transform's formula as a function, if it has one."""
    if ("formula", order) not in law._memory:
        formula = law._laplace(_S)
        law._memory["formula", order] = _compiled(_S, formula and (-1) ** order * formula.diff(_S, order))
    function: Callable[[Any], Any] | None = law._memory["formula", order]
    return function


def transform(law: "Measure", s: Any, order: int) -> Any:
    """The transform, or `NotApplicableError` if the law has neither formula."""
    if function := closed_form(law, order):
        return settled(function, s)
    if "density" not in law._memory:
        law._memory["density"] = _compiled(_X, law._density(_X))
    if law._memory["density"] is None or law._exact_atoms is None:
        raise NotApplicableError(f"{law!r} is known only in double precision. Leave out digits=.")
    key = "atoms", mpmath.mp.prec
    if key not in law._memory:
        law._memory[key] = [(number(value), number(mass)) for value, mass in law._exact_atoms]
    total = mpmath.fsum(mass * value**order * mpmath.exp(-s * value) for value, mass in law._memory[key])
    return total if law.is_discrete else total + _Integral(law, s, order).value()


def settled(function: Callable[[Any], Any], s: Any) -> Any:
    """Raise the precision until two values agree, since a formula may cancel or even be 0/0 at s."""
    bits, last = mpmath.mp.prec, None
    nudge = mpmath.ldexp(abs(s), -bits - 10)
    for extra in (20, 60, *(bits * 2**k for k in range(9))):
        with mpmath.workprec(bits + extra):
            value = mpmath.mpmathify(function(s + nudge))
            if last is not None and value and abs(value - last) <= mpmath.ldexp(abs(value), -bits):
                break
        last = value
    return value


@functools.lru_cache(maxsize=8)
def _gauss(bits: int) -> list[tuple[Any, Any]]:
    count = bits // 5 + 4
    with ctx.workprec(bits + 20):
        rule = [arb.legendre_p_root(count, k, weight=True) for k in range(count)]
    return [(mpmath.mpf(node.mid()), mpmath.mpf(weight.mid())) for node, weight in rule]


class _Integral:
    """∫ x^order exp(-sx) f(x) dx by adaptive Gauss quadrature in t = log x."""

    def __init__(self, law: "Measure", s: Any, order: int) -> None:
        self.law, self.s, self.order = law, s, order
        self.scale, self.panels = mpmath.mpf(0), 0
        # Inversion asks for many s, which share most of their panels.
        self.nodes = law._memory.setdefault(("nodes", mpmath.mp.prec), {})

    def rule(self, low: Any, high: Any) -> Any:
        self.panels += 1
        if self.panels > _PANELS:
            raise NotApplicableError(
                f"The transform of {self.law!r} did not converge in high precision. Leave out digits=."
            )
        if (low, high) not in self.nodes:
            half, density = (high - low) / 2, self.law._memory["density"]
            points = [(mpmath.exp(low + half * (1 + t)), half * w) for t, w in _gauss(mpmath.mp.prec)]
            self.nodes[low, high] = [(x, w * x * density(x)) for x, w in points]
        return mpmath.fsum(w * x**self.order * mpmath.exp(-self.s * x) for x, w in self.nodes[low, high] if w)

    def refined(self, low: Any, high: Any, whole: Any) -> Any:
        middle = (low + high) / 2
        left, right = self.rule(low, middle), self.rule(middle, high)
        self.scale = max(self.scale, abs(left), abs(right))
        if abs(left + right - whole) <= mpmath.ldexp(self.scale, 16 - mpmath.mp.prec):
            return left + right
        return self.refined(low, middle, left) + self.refined(middle, high, right)

    def outward(self, start: Any, direction: int) -> Any:
        total, width = 0, 1
        while True:
            low, high = sorted([start, start + direction * width])
            part = self.refined(low, high, self.rule(low, high))
            total += part
            if abs(part) <= mpmath.ldexp(self.scale, -mpmath.mp.prec):
                return total
            start, width = start + direction * width, width * (2 if direction < 0 or not self.s else 1)

    def value(self) -> Any:
        first, last = map(number, self.law._support)
        marks = {*map(number, self.law._kinks), *map(mpmath.mpf, self.law._landmarks[1:-2]), first, last}
        cuts = [mpmath.log(x) for x in sorted(marks) if first <= x <= last and 0 < x < mpmath.inf] or [0]
        pieces = [(low, high, self.rule(low, high)) for low, high in itertools.pairwise(cuts)]
        self.scale = max((abs(whole) for _, _, whole in pieces), default=self.scale)
        total = mpmath.fsum(self.refined(*piece) for piece in pieces)
        total += self.outward(cuts[0], -1) if first == 0 else 0
        return total + (self.outward(cuts[-1], 1) if last == mpmath.inf else 0)
