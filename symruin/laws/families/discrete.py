"""Laws on finitely many values."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from functools import reduce
from itertools import accumulate
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike

from symruin.errors import SymruinError
from symruin.formulas.numbers import Number, nonnegative, probability
from symruin.laws.base import Call, Floats, Law
from symruin.laws.interface import TINY, Atoms
from symruin.laws.numerics.sampling import FAR_TAIL, FUZZ, choose
from symruin.laws.probabilities import checked_probabilities, rounding_of
from symruin.laws.wording import Letters, Wording, by_atoms
from symruin.threads import cached_property

# A fraction below 2 to this power is within the range of doubles.
_FLOAT_BITS = 1_000
# A typed decimal has at most so many digits after its first, and an operation leaves it within two machine
# epsilons. Powers of ten are exact doubles up to the last.
_TYPED_DIGITS, _TYPED_ROUNDING, _EXACT_TENS = 13, 4e-16, 22


def as_float(number: sympy.Expr) -> float:
    """The nearest float. For a fraction, Python finds it many times as fast as SymPy does."""
    is_in_range = number.is_Rational and abs(number.p).bit_length() < number.q.bit_length() + _FLOAT_BITS
    return int(number.p) / int(number.q) if is_in_range else float(number)


def common_span(values: Iterable[sympy.Expr | None]) -> sympy.Expr | None:
    """The largest h of which every value is a whole multiple, or None."""
    nonzero: list[Any] = list(dict.fromkeys(value for value in values if value != 0))
    if None in nonzero:
        return None
    if all(value.is_Rational for value in nonzero):
        return sympy.Rational(math.gcd(*(value.p for value in nonzero)), math.lcm(*(v.q for v in nonzero)))
    unit: sympy.Expr = nonzero[0]
    ratios = [value / unit for value in nonzero]
    return unit * reduce(sympy.Rational.gcd, ratios) if all(r.is_Rational for r in ratios) else None


def _size(number: sympy.Expr) -> tuple[float, Any]:
    """Floats are quick to compare. Fractions that round to the same one are compared exactly."""
    return (rough := as_float(number)), number if number.is_Rational else rough


def merged(atoms: Iterable[tuple[sympy.Expr, sympy.Expr]]) -> Atoms:
    """Atoms with equal values joined and empty ones dropped; in rising order if the values are numbers."""
    masses: dict[sympy.Expr, sympy.Expr] = {}
    for value, mass in atoms:
        masses[value] = masses.get(value, 0) + mass
    order = sorted(masses, key=_size) if all(value.is_number for value in masses) else masses
    return tuple((value, masses[value]) for value in order if masses[value] != 0)


def as_typed(x: Floats, operand: Floats | None = None) -> Floats:
    """Remove the rounding error of an operation on decimals, so that 0.1 + 0.2 is 0.3."""
    size = x if operand is None else operand
    unit = 10.0 ** np.clip(_TYPED_DIGITS - np.floor(np.log10(np.maximum(size, TINY))), 0, _EXACT_TENS)
    rounded = np.rint(x * unit) / unit
    return np.where(abs(rounded - x) <= _TYPED_ROUNDING * size, rounded, x)


class StepDistribution:
    """The distribution functions of atoms in rising order, by running sums from either end.

    If the atoms are only those up to `end`, `beyond` gives the tail and the stop-loss premium there.
    """

    def __init__(self, points: Floats, masses: Floats, end: float = 0, beyond: ArrayLike = (0, 0)) -> None:
        tail, excess = np.asarray(beyond)
        self.points, self.left = points, np.r_[0, points]
        self.right = np.r_[points, max(end, self.left[-1])]
        self.below = np.r_[0, running_sums(masses)]
        self.above = running_sums(np.r_[tail, masses[::-1]])[::-1]
        areas = (self.right - self.left) * self.above
        self.area_below = np.r_[0, running_sums(areas[:-1])]
        self.area_above = running_sums(np.r_[excess, areas[:0:-1]])[::-1]

    def __call__(self, name: str, x: Floats) -> Floats:
        """The cdf, sf, stop_loss or limited_mean."""
        k = np.searchsorted(self.points, x, side="right")
        if name == "stop_loss":
            return np.asarray(self.area_above[k] + (self.right[k] - x) * self.above[k])
        if name == "limited_mean":
            return np.asarray(self.area_below[k] + (x - self.left[k]) * self.above[k])
        return np.asarray((self.below if name == "cdf" else self.above)[k])


def running_sums(terms: Floats) -> Floats:
    """Running sums, with the rounding error of each addition added back."""
    sums = np.cumsum(terms)
    before = np.r_[0, sums][:-1]
    added = sums - before
    return np.asarray(sums + np.nan_to_num(np.cumsum((before - (sums - added)) + (terms - added))))


class Discrete(Law):
    """A law on finitely many values, each with its probability.

    Parameters
    ----------
    probabilities : dict
        Each value with its probability. Both may be formulas.

    Examples
    --------
    >>> Discrete({1.05: "1/3", 1.1: "2/3"}).span
    1/20
    """

    _usage = "Discrete({value: probability, ...})"
    _pairs: Atoms

    def __init__(self, probabilities: Mapping[Any, Number]) -> None:
        if not isinstance(probabilities, Mapping) or not probabilities:
            raise SymruinError(f"Discrete needs values with their probabilities. Write {self._usage}.")
        values = [nonnegative(value, "A value") for value in probabilities]
        given = list(probabilities.values())
        masses = checked_probabilities(given, rounding_of(given), "A probability", "The probabilities")
        vars(self).update(_pairs=merged(zip(values, masses, strict=True)))

    @property
    def values(self) -> tuple[sympy.Expr, ...]:
        """The distinct values, in rising order if they are numbers."""
        return tuple(value for value, _ in self._pairs)

    @property
    def probabilities(self) -> tuple[sympy.Expr, ...]:
        """The probability of each value."""
        return tuple(mass for _, mass in self._pairs)

    @property
    def _call(self) -> Call:
        return self._pairs, {}

    @property
    def _key(self) -> Any:
        return "Discrete", frozenset(self._pairs)

    def _rebuilt(self, *pairs: Any, **_: Any) -> Law:
        checked = merged((value, probability(mass, "A probability")) for value, mass in pairs)
        return Discrete(dict(checked))

    def __repr__(self) -> str:
        return f"Discrete({dict(self._pairs)})"

    def _wording(self, letters: Letters) -> Wording:
        return by_atoms(self, self._exact_atoms)

    @property
    def abscissa(self) -> sympy.Expr:
        return sympy.oo

    @cached_property
    def span(self) -> sympy.Expr | None:
        return common_span(self.values)

    @property
    def is_discrete(self) -> bool:
        return True

    @cached_property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        values = self.values
        return (sympy.Min(*values), sympy.Max(*values)) if self.free_symbols else (values[0], values[-1])

    @property
    def _exact_atoms(self) -> Atoms | None:
        return self._pairs

    def _moment(self, order: int) -> sympy.Expr:
        return sympy.Add(*(mass * value**order for value, mass in self._pairs))

    def _distribution(self, x: sympy.Expr) -> sympy.Expr | None:
        if self.free_symbols or not x.is_number or self._exact_atoms is None:
            return super()._distribution(x)
        return self._cumulative[bisect_right(self._pairs, x, key=lambda pair: pair[0])]

    @cached_property
    def _cumulative(self) -> list[sympy.Expr]:
        return list(accumulate(self.probabilities, initial=sympy.S.Zero))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        points, masses = (np.array([as_float(pair[k]) for pair in self._pairs]) for k in (0, 1))
        return points, masses

    @cached_property
    def _steps(self) -> StepDistribution:
        return StepDistribution(*self._table)

    def _atoms(self, up_to: float) -> tuple[Floats, Floats]:
        points, masses = self._table
        count = np.searchsorted(points, up_to, side="right")
        return points[:count].copy(), masses[:count].copy()

    def _cdf(self, x: Floats) -> Floats:
        return self._steps("cdf", x)

    def _sf(self, x: Floats) -> Floats:
        return self._steps("sf", x)

    def _stop_loss(self, x: Floats) -> Floats:
        return self._steps("stop_loss", x)

    def _limited_mean(self, x: Floats) -> Floats:
        return self._steps("limited_mean", x)

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        steps = self._steps
        lower = np.searchsorted(steps.below[1:], below * (1 - FUZZ))
        upper = np.searchsorted(-steps.above[1:], -above)
        return np.asarray(
            steps.points[np.where(above > FAR_TAIL, lower, upper).clip(0, len(steps.points) - 1)]
        )

    def _sample_tilted(self, theta: float, size: int, rng: np.random.Generator) -> Floats:
        points = self._table[0]
        if len(points) == 1:
            return np.full(size, points[0])
        return points[choose(self._tilted_weights(theta), size, rng)]

    def _tilted_weights(self, theta: float) -> Floats:
        points, masses = self._table
        if not theta:
            return masses
        logs = np.log(masses) + theta * (points - points[-1 if theta > 0 else 0])
        return np.asarray(np.exp(logs - logs.max()))


class Constant(Discrete):
    """A sure value.

    Parameters
    ----------
    value
        A number or a formula that is not negative.

    Examples
    --------
    >>> Constant(2.5).mean
    5/2
    """

    _usage = "Constant(value)"

    def __init__(self, value: Number) -> None:
        vars(self).update(_pairs=((nonnegative(value, "The value"), sympy.S.One),))

    @property
    def value(self) -> sympy.Expr:
        """The value."""
        return self._pairs[0][0]

    def _rebuilt(self, *pairs: Any, **_: Any) -> Law:
        return Constant(pairs[0][0])

    def __repr__(self) -> str:
        return f"Constant({self.value})"
