"""The admissible values of the symbols, and proofs of signs on them.

A condition that is linear in one symbol is solved for it, with a new positive symbol as its slack:
c > λμ becomes c = λμ + t, and p < 1 becomes p = 1/(1 + t). In the new symbols, which are free, a polynomial
whose coefficients share a sign has that sign. A condition that cannot be solved only narrows the search for
counterexamples, so a proof may cover more than was assumed, but never less.
"""

import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import product

import sympy

from symruin.algebra.field import Field, Polynomial, coefficients, generators_of, rational
from symruin.audit.numbers.constants import ANY, NEGATIVE, POSITIVE, ZERO, Signs, constant_signs, is_constant
from symruin.errors import SymruinError
from symruin.laws.functions import LawTransform

Values = dict[sympy.Symbol, sympy.Expr]
_Pairs = tuple[tuple[sympy.Symbol, sympy.Expr], ...]

ALLOWED: dict[str, Signs] = {
    "=": ZERO,
    "≈": ZERO,
    ">": POSITIVE,
    ">=": POSITIVE | ZERO,
    "<": NEGATIVE,
    "<=": NEGATIVE | ZERO,
    "!=": POSITIVE | NEGATIVE,
}
# Random points that are drawn before a region counts as one in which none was found. It is empirical.
_ATTEMPTS = 300
# Solving for a symbol with a negative slope gives a fraction, which costs as much as this many operations.
_FRACTION_COST = 9
# A quadratic's discriminant is tried for factors in up to this many generators. In more it grows too long.
_FEW_GENERATORS = 3


@dataclass(frozen=True)
class Condition:
    """`difference` stands in the `relation` to zero."""

    difference: sympy.Expr
    relation: str

    def holds(self, values: Values) -> bool:
        """Whether it surely holds at a point."""
        difference = self.difference.xreplace(values)
        return (
            constant_signs(sympy.expand(difference) if self.relation == "=" else difference)
            <= ALLOWED[self.relation]
        )


class Region:
    """The values of positive symbols that meet some conditions.

    >>> c, m = sympy.symbols("c m", positive=True)
    >>> Region([Condition(c - m, ">")]).sign(1 / m - 1 / c)
    1
    """

    def __init__(self, conditions: Iterable[Condition] = ()) -> None:
        self.conditions = tuple(conditions)
        self.equalities: Values = {}
        self._substitution: Values = {}
        if equations := [c.difference for c in self.conditions if c.relation == "="]:
            bounds = region_of(c for c in self.conditions if c.relation != "=")
            for difference in equations:
                self._solve(difference, "=", bounds.signs)
        self.equalities = dict(self._substitution)
        for condition in sorted(self.conditions, key=lambda c: (len(c.difference.free_symbols), c.relation)):
            if condition.relation in (">", ">=", "<", "<="):
                flip = -1 if "<" in condition.relation else 1
                self._solve(flip * condition.difference, condition.relation.replace("<", ">"), _signs)

    def _solve(self, difference: sympy.Expr, relation: str, signs: Callable[[sympy.Expr], Signs]) -> None:
        self._substitution = dict(_extended(tuple(self._substitution.items()), difference, relation, signs))

    def signs(self, expression: sympy.Expr) -> Signs:
        """The signs that an expression is not proved never to take."""
        return _signs(expression.xreplace(self._substitution))

    def sign(self, expression: sympy.Expr) -> int | None:
        """1 or -1 if that is proved to be the sign throughout."""
        return {POSITIVE: 1, NEGATIVE: -1}.get(self.signs(expression))

    def points(self, symbols: Iterable[sympy.Symbol]) -> Iterator[Values]:
        """Points that meet every condition: first of small, distinct numbers, and then of all sizes."""
        names = set(symbols).union(*(condition.difference.free_symbols for condition in self.conditions))
        images = {
            name: name.xreplace(self._substitution) for name in sorted(names, key=sympy.default_sort_key)
        }
        free = list(
            dict.fromkeys(s for image in images.values() for s in sorted(image.free_symbols, key=_age))
        )
        generator = random.Random(0)
        for attempt in range(_ATTEMPTS if free else 1):
            numerators = generator.sample(range(2, len(free) + 4 + attempt), len(free))
            scales = [_scale(attempt, len(free), generator) for _ in free]
            draw = {name: top * scale for name, top, scale in zip(free, numerators, scales, strict=True)}
            values = {name: image.xreplace(draw) for name, image in images.items()}
            try:
                unsigned = (name for name in values if name.is_nonnegative or not name.is_real)
                ranges = (Condition(name, ">=" if name.is_positive is None else ">") for name in unsigned)
                if all(condition.holds(values) for condition in (*ranges, *self.conditions)):
                    yield values
            except SymruinError:
                continue


def region_of(conditions: Iterable[Condition]) -> Region:
    """A region, remembered, since the statements of a paper share their assumptions."""
    return _remembered(tuple(dict.fromkeys(conditions)))


_remembered = lru_cache(maxsize=64)(Region)


@lru_cache(maxsize=512)
def _extended(
    solved: _Pairs, difference: sympy.Expr, relation: str, signs: Callable[[sympy.Expr], Signs]
) -> _Pairs:
    """A substitution that meets one more condition. Regions that begin alike share these steps."""
    difference = difference.xreplace(dict(solved))
    if is_constant(difference) or difference.has(sympy.oo, -sympy.oo, sympy.nan, sympy.zoo):
        return solved
    if _signs(difference) <= ALLOWED[relation]:
        return solved
    field = Field([difference])
    ratio = field.ratio(difference)
    below = signs(field.expanded(ratio.denominator))
    if below not in (POSITIVE, NEGATIVE):
        return solved
    if not (options := list(_solutions(field, ratio.numerator * min(below), relation, signs))):
        return solved
    _, name, value = min(options, key=lambda option: option[0])
    return (*((k, v.xreplace({name: value})) for k, v in solved), (name, value))


def _age(name: sympy.Symbol) -> tuple[int, str]:
    return getattr(name, "dummy_index", 0), name.name


def _scale(attempt: int, count: int, generator: random.Random) -> sympy.Rational:
    if attempt == 0:
        return sympy.S.One
    if attempt % 3 == 1:
        # Small enough that all of them together may serve as the weights of a mixture.
        return sympy.Rational(1, 5 * (count + 4 + attempt) * generator.choice([1, count]) // 4)
    return sympy.Integer(10) ** generator.randint(-2, 1)


def _solutions(
    field: Field, polynomial: Polynomial, relation: str, signs: Callable[[sympy.Expr], Signs]
) -> Iterator[tuple[tuple[bool, int], sympy.Expr, sympy.Expr]]:
    """The ways to solve ``slope · x + rest`` > 0 or = 0 for a generator x, with a cost that favours x > 0."""
    slack = {">": sympy.Dummy("t", positive=True), ">=": sympy.Dummy("t", nonnegative=True)}.get(relation, 0)
    for index, name in enumerate(field.generators):
        is_free = (
            (name.is_Symbol or (isinstance(name, LawTransform) and name.is_positive))
            and not is_constant(name)
            and not any(other.has(name) for other in field.generators if other != name)
        )
        if is_free and polynomial.degrees()[index] == 1:
            constant, linear = coefficients(polynomial, index)
            if (direction := signs(slope := field.expanded(linear))) not in (POSITIVE, NEGATIVE):
                continue
            rest = field.expanded(constant)
            cost = (
                not signs(-rest * slope) <= ALLOWED[">="],
                sympy.count_ops(slope) + (_FRACTION_COST if direction == NEGATIVE else 0),
            )
            if name.is_real and name.is_nonnegative is None:
                yield (False, -1), name, (slack - rest) / slope  # A symbol of any sign loses nothing by it.
            elif direction == POSITIVE or (direction == NEGATIVE and relation == "="):
                yield cost, name, (slack - rest) / slope
            elif direction == NEGATIVE and name.is_positive:
                yield cost, name, -rest / (slope * (1 + slack))
            elif direction == NEGATIVE and name.is_nonnegative and signs(rest) == POSITIVE:
                share = sympy.Dummy("t", nonnegative=True)
                yield cost, name, -rest * share / (slope * (share + slack))


def _times(first: Signs, second: Signs) -> Signs:
    return frozenset(a * b for a, b in product(first, second))


def _plus(first: Signs, second: Signs) -> Signs:
    sums = (ANY if a * b < 0 else {a or b} for a, b in product(first, second))
    return frozenset().union(*sums)


def _to_the(signs: Signs, exponent: int) -> Signs:
    # Where a denominator vanishes the expression has no value, and so no sign.
    return frozenset(sign ** abs(exponent) for sign in signs if sign or exponent > 0)


@lru_cache(maxsize=4096)
def _signs(expression: sympy.Expr) -> Signs:
    if is_constant(expression):
        return constant_signs(expression)
    field = Field([expression])
    ratio, signs = field.ratio(expression), POSITIVE
    for polynomial, side in (ratio.numerator, 1), (ratio.denominator, -1):
        content, factors = polynomial.factor()
        signs = _times(signs, constant_signs(rational(content)))
        for factor, count in factors:
            signs = _times(signs, _to_the(_factor_signs(field, factor), side * int(count)))
    return signs


def _factor_signs(field: Field, factor: Polynomial) -> Signs:
    present = [(i, g) for i, g in enumerate(field.generators) if factor.degrees()[i] > 0]
    if (signs := _termwise(field, factor)) != ANY:
        return signs
    for index, generator in present:
        if len(present) > _FEW_GENERATORS and not generator.is_Pow:
            continue
        parts = [field.expanded(part) for part in coefficients(factor, index)]
        if generator.is_Pow and generator.exp in (sympy.S.Half, -sympy.S.Half) and generator.free_symbols:
            return _surd_signs(parts, generator)
        if len(present) == 1 and generator.is_Symbol and generator.is_nonnegative:
            has_root = sympy.Poly(parts[::-1], sympy.Dummy()).count_roots(0, None)
            return ANY if has_root else constant_signs(parts[0])
        is_quadratic = len(parts) == 3 and len(present) <= _FEW_GENERATORS and generator.is_real
        if is_quadratic and _signs(parts[1] ** 2 - 4 * parts[0] * parts[2]) == NEGATIVE:
            return _signs(parts[2])
    return ANY


def _termwise(field: Field, polynomial: Polynomial) -> Signs:
    """The sign of a sum from those of its terms, with the terms that differ by a constant taken together."""
    constants: dict[Signs | tuple[int, ...], sympy.Expr] = {}
    varies = [not is_constant(g) for g in field.generators]
    for powers, value in polynomial.terms():
        fixed = (g ** int(k) for g, k, v in zip(field.generators, powers, varies, strict=True) if not v)
        key = tuple(int(k) * v for k, v in zip(powers, varies, strict=True))
        constants[key] = constants.get(key, 0) + sympy.Mul(rational(value), *fixed)
    own = [_generator_signs(g) if v else ANY for g, v in zip(field.generators, varies, strict=True)]
    terms = (
        reduce(
            _times, (_to_the(s, k) for s, k in zip(own, powers, strict=True) if k), constant_signs(constant)
        )
        for powers, constant in constants.items()
    )
    return reduce(_plus, terms, ZERO)


def _generator_signs(generator: sympy.Expr) -> Signs:
    if generator.is_positive:
        return POSITIVE
    if generator.is_Pow and generator.exp.is_real and (base := _signs(generator.base)) <= ALLOWED[">="]:
        return base
    if isinstance(generator, sympy.exp) and all(part.is_real for part in generators_of(generator.exp)):
        return POSITIVE
    if isinstance(generator, sympy.log) and _signs(generator.args[0]) == POSITIVE:
        return _signs(generator.args[0] - 1)
    return ALLOWED[">="] if generator.is_nonnegative else ANY


def _surd_signs(parts: list[sympy.Expr], root: sympy.Expr) -> Signs:
    """The sign of a + b·root, where the root is positive, from those of a, b and a² - b²·root²."""
    square = root**2
    if _signs(square) != POSITIVE:
        return ANY
    a, b = (sympy.Add(*(part * square**k for k, part in enumerate(parts[odd::2]))) for odd in (0, 1))
    first, second = _signs(a), _signs(b)
    if (signs := _plus(first, second)) != ANY:
        return signs
    excess = a**2 - b**2 * square
    if _signs(excess) == POSITIVE:
        return first
    # Only where a has the other sign than b does b have to outweigh it.
    is_outweighed = (
        second in (POSITIVE, NEGATIVE) and Region([Condition(-min(second) * a, ">=")]).sign(excess) == -1
    )
    return second if is_outweighed else ANY
