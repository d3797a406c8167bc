"""What every law offers: exact formulas in SymPy, and numbers on numpy arrays.

A law is immutable and hashable, lives on [0, ∞), and may have atoms, at 0 too. Its parameters are exact
SymPy expressions. The numerical methods need a law without symbols, and say so otherwise.

The public methods check their input and deal with the edges. A law fills in the hooks of `Measure`.
"""

import math
from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any

import mpmath
import numpy as np
import sympy
from numpy.typing import ArrayLike

from symruin import limits
from symruin.algebra.field import tidy
from symruin.errors import SymruinError
from symruin.formulas.numbers import assignments, exact, real_array, substitute
from symruin.laws import rational
from symruin.laws.arguments import leaves, mapped, spelled, with_clear_errors
from symruin.laws.fallbacks import NumericalMeasure
from symruin.laws.functions import DistributionFunction, LawTransform, has_long_powers
from symruin.laws.interface import Call, Complexes, Floats, PhaseForm
from symruin.laws.numerics.precise import number
from symruin.laws.wording import Letters, Wording, by_density, family, with_mean
from symruin.threads import cached_property, concurrent

__all__ = ["Call", "Complexes", "Floats", "Law", "PhaseForm"]
# Spare bits for a hook that adds or multiplies many rounded values.
_GUARD_BITS = 20


class Law(NumericalMeasure):
    """The distribution of a claim, a wait or a count.

    Examples
    --------
    >>> from symruin import Gamma, Law
    >>> law = Gamma(2, rate=1)
    >>> isinstance(law, Law), law.mean, round(float(law.sf(1)), 6)
    (True, 2, 0.735759)
    """

    _usage = ""

    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls):
            cls.__init__ = with_clear_errors(cls.__init__)  # type: ignore[method-assign]
        super().__init_subclass__()

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A law is immutable. Build a new {type(self).__name__}, or use subs.")

    @property
    def _key(self) -> Any:
        positional, keywords = self._call
        return type(self).__name__, mapped(lambda leaf: leaf, [positional, list(keywords.items())])

    @cached_property
    def _hash(self) -> int:
        return hash(self._key)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Law) and self._key == other._key)

    def __getstate__(self) -> dict[str, Any]:
        # What is cached stays behind: hashes differ between processes, and compiled formulas do not pickle.
        state, kind = dict(vars(self)), type(self)
        return {
            k: value for k, value in state.items() if not isinstance(getattr(kind, k, None), cached_property)
        }

    def __repr__(self) -> str:
        return spelled(type(self).__name__, *self._call)

    def _wording(self, letters: Letters) -> Wording:
        """How a derivation describes the law. By default, by its name and keywords, or its density."""
        positional, keywords = self._call
        if keywords and not positional and all(isinstance(v, sympy.Expr) for v in keywords.values()):
            return family(type(self).__name__, keywords)
        return by_density(self, letters) or Wording([f"the law “{self!r}”", *with_mean(self)], has=True)

    @cached_property
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        """The symbols among the parameters."""
        return frozenset().union(*(getattr(leaf, "free_symbols", ()) for leaf in leaves(self._call)))

    def subs(self, values: Mapping[Any, Any]) -> "Law":
        """The law with values put in for symbols, checked again."""
        given = assignments(values)

        def put(leaf: Any) -> Any:
            if isinstance(leaf, Law):
                return leaf.subs(given)
            return substitute(leaf, given) if isinstance(leaf, sympy.Expr) else leaf

        if self.free_symbols.isdisjoint(given):
            return self
        positional, keywords = self._call
        return self._rebuilt(*mapped(put, positional), **{k: mapped(put, v) for k, v in keywords.items()})

    def _rebuilt(self, *positional: Any, **keywords: Any) -> "Law":
        return type(self)(*positional, **keywords)

    @cached_property
    def is_specified(self) -> bool:
        """False if the law is, or is built on, an `Unspecified` one."""
        return all(leaf.is_specified for leaf in leaves(self._call) if isinstance(leaf, Law))

    def moment(self, order: int) -> sympy.Expr:
        """E X^order, which may be ``oo``. With a symbolic tail index, the formula for when it is finite."""
        return LawTransform.of(self, sympy.S.Zero, _whole(order)) if order != 0 else sympy.S.One

    @cached_property
    def mean(self) -> sympy.Expr:
        """E X."""
        return self.moment(1)

    @property
    def variance(self) -> sympy.Expr:
        """E (X - E X)², which may be ``oo``."""
        second = self.moment(2)
        return second if second is sympy.oo else tidy(second - self.mean**2)

    @property
    def skewness(self) -> sympy.Expr:
        """The third central moment over the cube of the standard deviation."""
        if self.variance is sympy.oo or self.variance == 0:
            raise SymruinError(f"{self!r} has no skewness, since its variance is {self.variance}.")
        central = tidy(self.moment(3) - 3 * self.mean * self.moment(2) + 2 * self.mean**3)
        return central / self.variance ** sympy.Rational(3, 2)

    def laplace(self, s: sympy.Expr) -> sympy.Expr:
        """E exp(-sX). A rational transform is written as a rational function of s."""
        s = _argument(s)
        if s.is_zero:
            return sympy.S.One
        if s.is_negative and self.is_specified and (self.abscissa + s).is_negative:
            return sympy.oo
        formula = self._laplace(s)
        if formula is not None and formula.has(sympy.nan, sympy.zoo):
            return sympy.oo if self.abscissa + s == 0 else LawTransform.of(self, s)
        return LawTransform.of(self, s) if formula is None else formula

    def mgf(self, r: sympy.Expr) -> sympy.Expr:
        """E exp(rX), for r below the abscissa."""
        return self.laplace(-_argument(r))

    def pgf(self, z: sympy.Expr) -> sympy.Expr:
        """E z^X. Past the radius of convergence it is ``oo``, though its formula still has a value there."""
        z = _argument(z)
        has_radius = z.is_positive and self.is_specified and self.abscissa is not sympy.oo
        if has_radius and (self.abscissa - sympy.log(z)).is_extended_negative:
            return sympy.oo
        value = self._pgf(z)
        return sympy.oo if z.is_positive and value.has(sympy.zoo) else value

    def _pgf(self, z: sympy.Expr) -> sympy.Expr:
        if z.is_positive and z.is_number and has_long_powers(self._pgf(sympy.Dummy(positive=True))):
            return LawTransform.of(self, -sympy.log(z))
        base = z if z.is_positive else sympy.Dummy(positive=True)
        return self.distribution(z) if z.is_zero else self.laplace(-sympy.log(base)).subs(base, z)

    def distribution(self, x: sympy.Expr) -> sympy.Expr:
        """P(X ≤ x) as a formula, for x ≥ 0."""
        x = _argument(x)
        formula = sympy.S.Zero if x.is_negative else self._distribution(x)
        return DistributionFunction.of(self, x) if formula is None else formula

    def density(self, x: sympy.Expr) -> sympy.Expr | None:
        """The density as a formula for x > 0, or None if the law has atoms or no such formula."""
        if self._exact_atoms != ():
            return None
        x = _argument(x)
        return sympy.S.Zero if x.is_negative else self._density(x)

    def cdf(self, x: ArrayLike) -> Floats:
        """P(X ≤ x)."""
        return self._on_line(lambda x: np.clip(self._cdf(x), 0, 1), x, lambda x: 0, 1)

    def sf(self, x: ArrayLike) -> Floats:
        """P(X > x), computed directly so that a small tail keeps its digits."""
        return self._on_line(lambda x: np.clip(self._sf(x), 0, 1), x, lambda x: 1, 0)

    def pdf(self, x: ArrayLike) -> Floats:
        """The density of the part of the law that is not atoms."""
        return self._on_line(np.zeros_like if self.is_discrete else self._pdf, x, lambda x: 0, 0)

    def atoms(self, up_to: float) -> tuple[Floats, Floats]:
        """The atoms in [0, up_to], in rising order, and their probabilities."""
        self._require_numbers()
        with np.errstate(all="ignore"):
            return self._atoms(float(up_to)) if up_to >= 0 else (np.empty(0), np.empty(0))

    def stop_loss(self, x: ArrayLike) -> Floats:
        """E (X - x)+, computed directly."""
        if self._tail_index <= 1:
            return self._on_line(lambda x: x + math.inf, x, lambda x: math.inf, math.inf)
        return self._on_line(lambda x: np.maximum(self._stop_loss(x), 0), x, lambda x: self._mean - x, 0)

    def limited_mean(self, x: ArrayLike) -> Floats:
        """E min(X, x), which is finite even where the mean is not."""
        return self._on_line(self._limited_mean, x, lambda x: x, None)

    def quantile(self, probability: ArrayLike) -> Floats:
        """The smallest x with P(X ≤ x) ≥ probability."""
        levels = self._numbers(probability)
        if ((levels < 0) | (levels > 1)).any():
            raise SymruinError("A quantile needs a probability from 0 to 1. For 99.5%, write 0.995.")
        values = np.where(levels == 0, *map(float, self._support))
        inside = (levels > 0) & (levels < 1)
        with np.errstate(all="ignore"):
            values[inside] = self._quantile(levels[inside], 1 - levels[inside])
        return values[()]

    def transform(self, s: ArrayLike, order: int = 0) -> Complexes:
        """E X^order exp(-sX) in double precision, for complex s with Re s ≥ 0 or Re s > -abscissa.

        Where the expectation diverges, the value is infinite.
        """
        self._require_numbers()
        order, points = _whole(order), np.asarray(s, dtype=complex)
        values = np.full(points.shape, math.inf, dtype=complex)
        inside = ((points.real >= 0) | (points.real > -float(self.abscissa))) & (points != 0)
        with np.errstate(all="ignore"):
            if inside.any():
                values[inside] = self._transform(points[inside], order)
        if (points == 0).any():
            values[points == 0] = float(self.moment(order))
        return values[()]

    def precise_transform(self, s: Any, order: int = 0) -> Any:
        """The same for one mpmath number, at mpmath's working precision.

        A law that is known only in double precision raises `NotApplicableError`.
        """
        self._require_numbers()
        s, order = mpmath.mpmathify(s), _whole(order)
        if s == 0 and (moment := self._moment(order) if order else self._mass) is not None:
            return number(moment)
        if s.real < 0 and -s.real >= number(self.abscissa):
            return mpmath.inf
        with mpmath.extraprec(_GUARD_BITS), np.errstate(all="ignore"):
            value = self._precise_transform(s, order)
        return +value if s.imag else +value.real

    @concurrent
    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw independent values."""
        self._require_numbers()
        with np.errstate(all="ignore"):
            return np.asarray(self._sample(size, rng), dtype=float)

    @concurrent
    def sample_tilted(self, theta: float, size: int, rng: np.random.Generator) -> Floats:
        """Draw from the law proportional to exp(theta x) dF(x), for theta ≤ 0 or below the abscissa."""
        self._require_numbers()
        if theta == 0 or size == 0:
            return self.sample(size, rng)
        if not (theta < 0 or theta < float(self.abscissa)):
            raise SymruinError(f"{self!r} cannot be tilted by {theta}. Stay below {self.abscissa}.")
        with np.errstate(all="ignore"):
            return np.asarray(self._sample_tilted(float(theta), size, rng), dtype=float)

    @property
    def _mass(self) -> sympy.Expr | None:
        """The total probability, or None if it has no closed form."""
        return sympy.S.One

    def _integrated_tail(self, x: sympy.Expr) -> sympy.Expr:
        """E (X - x)+ as a formula."""
        if (
            closed := rational.excess_transform(self, x, rational.Z) if self.is_rational else None
        ) is not None:
            return -closed.diff(rational.Z).subs(rational.Z, 0)
        y = sympy.Dummy("y", positive=True)
        return sympy.Integral(1 - self.distribution(y), (y, x, sympy.oo))

    @property
    def _summands(self) -> tuple["Law", ...]:
        return (self,)

    @cached_property
    def _mean(self) -> float:
        return float(self.mean)

    def _require_numbers(self) -> None:
        if not self.is_specified:
            raise SymruinError(f"{self!r} gives formulas but no numbers. Name a law in place of Unspecified.")
        if self.free_symbols:
            names = ", ".join(sorted(map(str, self.free_symbols)))
            raise SymruinError(f"{self!r} gives no numbers while it has symbols. Give {names} with subs.")

    def _numbers(self, x: Any) -> Floats:
        self._require_numbers()
        if isinstance(x, float | np.ndarray) and np.asarray(x).dtype == float and not np.isnan(x).any():
            return np.asarray(x)
        return real_array(x, "The argument")

    def _on_line(
        self,
        inside: Callable[[Floats], Floats],
        x: ArrayLike,
        left: Callable[[Floats], Any],
        far: float | None,
    ) -> Floats:
        """Extend a function on [0, ∞) by `left` below 0 and by `far`, or else the mean, at infinity."""
        points = self._numbers(x)
        usual = (points >= 0) & (points < math.inf)
        with np.errstate(all="ignore"):
            if points.size and usual.all():
                return inside(points.ravel()).reshape(points.shape)[()]
            values = np.full(points.shape, self._mean if far is None else far, dtype=float)
            if usual.any():
                values[usual] = inside(points[usual])
            if (negative := points < 0).any():
                values[negative] = left(points[negative])
        return values[()]


def _argument(value: Any) -> sympy.Expr:
    return value if isinstance(value, sympy.Expr) else exact(value, "The argument")


def _whole(order: Any) -> int:
    if not isinstance(order, Integral) or order < 0:
        raise SymruinError(f"The order is {order!r}. Give a whole number, 0 or more.")
    limits.refuse_above(int(order), limits.POWER, "The order", "Ask for a lower moment.")
    return int(order)
