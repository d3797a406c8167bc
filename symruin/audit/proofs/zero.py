"""Proofs that an expression is exactly zero.

The expression is put over one denominator in a field of rational functions, whose generators are the symbols,
radicals, named roots and exponentials. Its numerator is reduced by the relations

    g^q = a            for a radical g of a,
    p(r) = 0           for a root r of p, and the divided differences of p for further roots of it,
    a + b K(r) = 0     for a root r of a transcendental equation, where K(r) is written as it is there,
    e^a e^b = e^(a+b)  by gathering the terms whose exponents are, in turn, proved equal.

Every step is an identity, so a remainder of zero is a proof. The relation of a nested radical may factor, as
g² = 3 + 2√2 does. So a remainder P is also zero if P·H reduces to zero for some H that surely is not, and
Euclid's algorithm on P and the relation finds H. Any other remainder proves nothing.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import lru_cache
from math import lcm

import sympy
from flint import ctx, fmpq
from sympy.core.function import AppliedUndef
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from symruin.algebra.balls import ball
from symruin.algebra.extension import remainder
from symruin.algebra.field import (
    Field,
    Polynomial,
    Ratio,
    degree,
    generators_of,
    leading,
    product,
    rational,
    tidy,
)
from symruin.audit.numbers.constants import is_constant, is_not_zero
from symruin.audit.proofs import confluent
from symruin.audit.proofs.arithmetic import parts_of, symbol_for
from symruin.audit.proofs.calls import merged
from symruin.laws.functions import LawFunction
from symruin.symbolic.forms.named import Named, spell_out

Sign = Callable[[sympy.Expr], int | None]

FACTORIALS = sympy.gamma, sympy.factorial, sympy.binomial
_NO_VALUES = type(sympy.nan), type(sympy.zoo)

# A radicand is searched for primes up to here, since factoring a long number in full could take hours.
_TRIAL_DIVISION = 2**15
# Two roots that agree to this precision get no joint relations, which can lose a proof but not forge one.
_SEPARATION_BITS = 256


def evident_sign(expression: sympy.Expr) -> int | None:
    """1 or -1 where the symbols' own signs settle it."""
    return 1 if expression.is_positive else -1 if expression.is_negative else None


def as_exponentials(expression: sympy.Expr) -> sympy.Expr:
    """Write circular and hyperbolic functions with exp."""
    waves = TrigonometricFunction, HyperbolicFunction
    if not parts_of(expression, *waves):
        return expression
    return expression.replace(lambda part: isinstance(part, waves), lambda part: part.rewrite(sympy.exp))


def is_zero(
    expression: sympy.Expr, sign: Sign = evident_sign, point: Mapping[sympy.Symbol, sympy.Expr] | None = None
) -> bool:
    """Whether the expression is proved zero. `sign` lets radicals split; `point` tells named roots apart.

    >>> a, u = sympy.symbols("a u", positive=True)
    >>> is_zero(sympy.exp(u / (1 + sympy.sqrt(2))) - sympy.exp(sympy.sqrt(2) * u) * sympy.exp(-u))
    True
    >>> is_zero(sympy.sqrt(a**2 - 2 * a + 1) - (a - 1))
    False
    """
    if expression.is_Number or parts_of(expression, *_NO_VALUES, sympy.Float):
        return expression is sympy.S.Zero
    expression = confluent.reduced(as_exponentials(spell_out(expression, lambda name: True)), sign)
    forms = dict.fromkeys([expression, _by_equations(expression)])
    if any(_reduces_to_zero(form, sign, point or {}) for form in forms):
        return True
    fewer = merged(expression, lambda part: is_zero(part, sign, point), sign)
    return fewer != expression and _reduces_to_zero(fewer, sign, point or {})


def _by_equations(expression: sympy.Expr) -> sympy.Expr:
    """Where a root solves a + b K = 0 for one transcendental function K of it, put -a / b in for K."""
    z, unknown = sympy.Dummy(), sympy.Dummy()
    for root in sorted(parts_of(expression, Named), key=str):
        if root.label.polynomial or (vanishing := root.vanishing(z)) is None:
            continue
        if len(parts := {part for part in generators_of(vanishing) if part.has(z)} - {z}) != 1:
            continue
        part = parts.pop()
        linear = vanishing.xreplace({part: unknown})
        if not (slope := linear.diff(unknown)).has(unknown):
            value = -linear.xreplace({unknown: sympy.S.Zero}) / slope
            expression = expression.xreplace({part.xreplace({z: root}): value.xreplace({z: root})})
    return expression


def _reduces_to_zero(expression: sympy.Expr, sign: Sign, point: Mapping[sympy.Symbol, sympy.Expr]) -> bool:
    if expression.is_Number or parts_of(expression, *_NO_VALUES):
        return expression is sympy.S.Zero
    generators = _Generators(expression, sign, point)
    try:
        rewritten = generators.rewrite(expression)
        ring = _Quotient(rewritten, generators)
        ratio = ring.ratio(rewritten)
        # The field cancels common factors, so 0/0 has to be looked for in the expression as it was written.
        divisors = (ring.ratio(power.base) for power in _divisions(rewritten))
    except ZeroDivisionError:
        return False
    return ring.vanishes(ratio.numerator) and not any(ring.vanishes(d.numerator) for d in divisors)


def _divisions(expression: sympy.Expr) -> Iterator[sympy.Expr]:
    if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
        if expression.is_Pow and expression.exp < 0:
            yield expression
        for part in expression.args:
            yield from _divisions(part)


class _Exponential(sympy.Dummy):  # type: ignore[misc]
    """A stand-in for exp(`exp`), which SymPy will not merge with its neighbours."""

    exp: sympy.Expr


# The relations between a model's roots are the same in every proof.
_tidy = lru_cache(maxsize=256)(tidy)


class _Generators:
    """Rewrites an expression in standard generators, and collects their relations, innermost first."""

    def __init__(self, expression: sympy.Expr, sign: Sign, point: Mapping[sympy.Symbol, sympy.Expr]) -> None:
        self.relations: dict[sympy.Symbol, sympy.Expr] = {}
        self.exponentials: list[_Exponential] = []
        self._values: dict[sympy.Symbol, sympy.Expr] = {}
        self._sign, self._point = sign, point
        powers = parts_of(expression, sympy.Pow)
        self._index = lcm(2, *(power.exp.q for power in powers if power.exp.is_Rational))
        self._known: dict[sympy.Basic, sympy.Expr] = {}
        self._radicals: dict[sympy.Expr, sympy.Symbol] = {}
        self._families: list[tuple[sympy.Expr, list[tuple[sympy.Expr, sympy.Symbol]]]] = []
        for root in sorted(parts_of(expression, Named), key=str):
            if root.polynomial is not None:
                self._known[root] = self._root(root)

    def rewrite(self, part: sympy.Expr) -> sympy.Expr:
        if part not in self._known:
            self._known[part] = self._rewritten(part)
        return self._known[part]

    def differs_from_zero(self, rewritten: sympy.Expr, *, everywhere: bool) -> bool:
        """Whether an expression in the generators surely is not zero: on the region, or else at its point."""
        value = rewritten.xreplace(self._values)
        value = value if everywhere else value.xreplace(self._point)
        return is_not_zero(value) if is_constant(value) else everywhere and self._sign(value) is not None

    def _rewritten(self, part: sympy.Expr) -> sympy.Expr:
        if part.is_Add or part.is_Mul:
            return part.func(*map(self.rewrite, part.args))
        if part is sympy.I:
            return self._radical(sympy.S.NegativeOne, sympy.S.Half)
        if part is sympy.E or isinstance(part, sympy.exp):
            return self._exponential(self.rewrite(part.as_base_exp()[1]))
        if part.is_Pow:
            return self._power(part.base, part.exp)
        return self._function(part)

    def _function(self, part: sympy.Expr) -> sympy.Expr:
        if isinstance(part, sympy.log):
            return self._logarithm(part.args[0])
        if isinstance(part, sympy.Abs) and (sign := self._sign(part.args[0])):
            return sign * self.rewrite(part.args[0])
        if part.func in (sympy.Max, sympy.Min):
            side = 1 if part.func is sympy.Max else -1
            for extreme in part.args:
                if all(self._sign(extreme - other) == side for other in part.args if other != extreme):
                    return self.rewrite(extreme)
        if part.func in FACTORIALS and (shifted := sympy.expand_func(part.rewrite(sympy.gamma))) != part:
            return self.rewrite(shifted)
        if isinstance(part, AppliedUndef):
            return part.func(*map(tidy, part.args))
        if isinstance(part, LawFunction):
            return part.func(part.args[0], tidy(part.args[1]), *part.args[2:])
        return part

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        if exponent.is_Integer:
            return self.rewrite(base) ** exponent
        if exponent.is_Rational:
            return sympy.Mul(*(self._radical(factor, k * exponent) for factor, k in self._factors(base)))
        whole, rest = sympy.expand(exponent).as_coeff_Add()
        whole, rest = whole // 1, rest + whole % 1
        return self.rewrite(base) ** whole * self._exponential(self.rewrite(rest) * self._logarithm(base))

    def _logarithm(self, argument: sympy.Expr) -> sympy.Expr:
        return sympy.Add(*(k * sympy.log(factor) for factor, k in self._factors(argument)))

    def _exponential(self, exponent: sympy.Expr) -> sympy.Expr:
        generator = _Exponential("e")
        generator.exp = exponent
        self.exponentials.append(generator)
        return generator

    def _factors(self, base: sympy.Expr) -> list[tuple[sympy.Expr, int]]:
        """Split off the positive factors, which any principal power or logarithm respects."""
        field = Field([base])
        ratio = field.ratio(base)
        constant, rest, found = sympy.S.One, sympy.S.One, []
        for polynomial, side in (ratio.numerator, 1), (ratio.denominator, -1):
            content, parts = polynomial.factor()
            constant *= rational(content) ** side
            for part, count in parts:
                factor, k = field.expanded(part), side * int(count)
                if sign := self._sign(factor):
                    constant *= sympy.S(sign) ** k
                    found.append((sign * factor, k))
                else:
                    rest *= factor**k
        primes = sympy.factorrat(abs(constant), limit=_TRIAL_DIVISION)
        rest *= sympy.sign(constant)
        found += [(sympy.S(prime), int(k)) for prime, k in primes.items()]
        return found if rest == 1 else [*found, (rest, 1)]

    def _radical(self, base: sympy.Expr, exponent: sympy.Rational) -> sympy.Expr:
        if exponent.is_Integer:
            return self.rewrite(base) ** exponent
        if self._index % exponent.q:
            return base**exponent
        if base not in self._radicals:
            inside = self.rewrite(base)
            self._radicals[base] = generator = sympy.Dummy("g")
            self.relations[generator] = generator**self._index - inside
            self._values[generator] = base ** sympy.Rational(1, self._index)
        return self._radicals[base] ** (exponent * self._index)

    def _root(self, root: Named) -> sympy.Expr:
        """A generator for a root. Papers name decay rates, so a root of p(-z) joins the roots of p(z)."""
        z, generator, own = root.variable, symbol_for(root, "r"), sympy.S(root.polynomial)
        for polynomial, members in self._families:
            for side in 1, -1:
                proportional = not _tidy(own.xreplace({z: side * z}) / polynomial).has(z)
                if proportional and all(self._differ(side * root, other) for other, _ in members):
                    divided = self.rewrite(polynomial)
                    for _, earlier in members:
                        divided = _tidy((divided - divided.xreplace({z: earlier})) / (z - earlier))
                    members.append((side * root, generator))
                    self.relations[generator] = divided.xreplace({z: generator})
                    self._values[generator] = side * root
                    return side * generator
        self._families.append((own, [(root, generator)]))
        self.relations[generator] = self.rewrite(own).xreplace({z: generator})
        self._values[generator] = root
        return generator

    def _differ(self, first: sympy.Expr, second: sympy.Expr) -> bool:
        gap = (first - second).xreplace(self._point)
        with ctx.workprec(_SEPARATION_BITS):
            return not gap.free_symbols and not ball(gap).contains(0)


class _Quotient(Field):
    """A field of rational functions that knows its generators' relations."""

    def __init__(self, expression: sympy.Expr, generators: _Generators) -> None:
        relations, exponents = generators.relations, [part.exp for part in generators.exponentials]
        super().__init__(
            [expression, *relations.values(), *exponents], [*generators.exponentials, *relations]
        )
        self._exponents = [self.ratio(exponent) for exponent in exponents]
        self._relations = {
            k: self.ratio(r).numerator for k, r in enumerate(relations.values(), len(exponents))
        }
        self._differs_from_zero = generators.differs_from_zero
        self._is_nested = any(r.has(*relations.keys() - {g}) for g, r in relations.items())

    def vanishes(self, polynomial: Polynomial) -> bool:
        groups: list[tuple[Ratio, list[Polynomial]]] = []
        parts = self._collected(self._reduced(polynomial), range(len(self._exponents)))
        for powers, part in parts.items():
            exponent = sum((a * int(k) for a, k in zip(self._exponents, powers, strict=True) if k), self.zero)
            group = next((parts for a, parts in groups if self.vanishes((a - exponent).numerator)), None)
            if group is None:
                groups.append((exponent, group := []))
            group.append(part)
        return all(self._is_null(sum(parts[1:], parts[0])) for _, parts in groups)

    def _reduced(self, polynomial: Polynomial) -> Polynomial:
        for index, relation in reversed(self._relations.items()):
            polynomial = remainder(polynomial, relation, index).numerator
        return polynomial

    def _collected(self, polynomial: Polynomial, by: Collection[int]) -> dict[tuple[int, ...], Polynomial]:
        """The coefficient of each monomial in some generators."""
        parts: dict[tuple[int, ...], dict[tuple[int, ...], fmpq]] = {}
        for powers, value in polynomial.terms():
            rest = tuple(0 if k in by else power for k, power in enumerate(powers))
            parts.setdefault(tuple(powers[k] for k in by), {})[rest] = value
        return {powers: self.ring.from_dict(terms) for powers, terms in parts.items()}

    def _is_null(self, reduced: Polynomial) -> bool:
        if reduced.is_zero() or not self._is_nested:
            return bool(reduced.is_zero())
        relations = self._relations.values()
        free = [k for k in range(len(self.generators)) if all(degree(r, k) < 1 for r in relations)]
        return all(map(self._divides_zero, self._collected(reduced, free).values()))

    def _divides_zero(self, polynomial: Polynomial) -> bool:
        """Whether P·H reduces to zero for an H that is not zero. Throughout, a ≡ s·P and b ≡ t·P."""
        index = max((k for k in self._relations if degree(polynomial, k) > 0), default=None)
        if index is None or self._differs_from_zero(self.expanded(polynomial), everywhere=False):
            return False
        g, a, b = self.ring.gen(index), self._relations[index], polynomial
        s, t = self.zero.numerator, self.one.numerator
        while not b.is_zero():
            lead, excess = leading(b, index), degree(a, index) - degree(b, index)
            if self.vanishes(lead):
                b -= lead * g ** degree(b, index)
            elif degree(b, index) == 0:
                return False
            elif excess < 0:
                a, s, b, t = b, t, a, s
            else:
                top = leading(a, index) * g**excess
                a, s = product(lead, a) - product(top, b), product(lead, s) - product(top, t)
        return self._differs_from_zero(self.expanded(t), everywhere=True)
