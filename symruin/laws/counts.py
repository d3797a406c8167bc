"""Counting laws of Panjer's (a, b, 1) class: P(N = k) = (a + b/k) P(N = k - 1) from k = 2 on.

They also serve as claim laws on the whole numbers.
"""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import ArrayLike
from sympy.functions.combinatorial.numbers import stirling

from symruin import limits
from symruin.algebra.field import tidy
from symruin.errors import NotApplicableError, SymruinError
from symruin.formulas.numbers import Number, exact, nonnegative, positive, probability
from symruin.laws.base import Call, Complexes, Floats, Law
from symruin.laws.frozen import LawLike, as_law
from symruin.laws.measure import Atoms
from symruin.laws.sampling import FUZZ


class Panjer(NamedTuple):
    """The constants of the recursion, and P(N = 0) and P(N = 1)."""

    a: sympy.Expr
    b: sympy.Expr
    p0: sympy.Expr
    p1: sympy.Expr


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """A power that is not written out if it would have thousands of digits."""
    huge = exponent.is_number and abs(exponent) > limits.POWER and base not in (0, 1)
    return (
        sympy.exp(sympy.Mul(exponent, sympy.log(base), evaluate=False), evaluate=False)
        if huge
        else base**exponent
    )


class Count(Law):
    """A law on 0, 1, 2, ... of the (a, b, 1) class."""

    @property
    @abstractmethod
    def panjer(self) -> Panjer:
        """a, b, P(N = 0) and P(N = 1), exactly."""

    @abstractmethod
    def _pgf(self, z: sympy.Expr) -> sympy.Expr: ...

    @abstractmethod
    def _factorial_moment(self, order: int) -> sympy.Expr: ...

    @abstractmethod
    def _pgf_values(self, z: Complexes, derivative: int = 0) -> Complexes: ...

    @property
    @abstractmethod
    def _scipy(self) -> tuple[str, tuple[float, ...]]:
        """The name and arguments of the same law in scipy.stats."""

    def _evaluate(self, function: str, k: Floats) -> Floats:
        from scipy import stats

        name, arguments = self._scipy
        return np.asarray(getattr(getattr(stats, name), function)(k, *arguments), dtype=float)

    def pmf(self, k: ArrayLike) -> Floats:
        """P(N = k)."""
        return self._on_line(self._pmf, k, lambda k: 0, 0)

    def pgf_values(self, z: ArrayLike) -> Complexes:
        """E z^N on an array of complex numbers."""
        self._require_numbers()
        with np.errstate(all="ignore"):
            return self._pgf_values(np.asarray(z, dtype=complex))

    def pgf(self, z: sympy.Expr) -> sympy.Expr:
        return self._pgf(z if isinstance(z, sympy.Expr) else exact(z, "The argument"))

    @property
    def abscissa(self) -> sympy.Expr:
        a = self.panjer.a
        return sympy.oo if a.is_nonpositive else -sympy.log(a)

    @property
    def span(self) -> sympy.Expr:
        return sympy.S.One

    @property
    def is_discrete(self) -> bool:
        return True

    @property
    def _exact_atoms(self) -> Atoms | None:
        return None

    def _moment(self, order: int) -> sympy.Expr:
        return tidy(sympy.Add(*(stirling(order, k) * self._factorial_moment(k) for k in range(1, order + 1))))

    def _laplace(self, s: sympy.Expr) -> sympy.Expr:
        return self._pgf(sympy.exp(-s))

    def _distribution(self, x: sympy.Expr) -> sympy.Expr | None:
        if not x.is_number or x > limits.POWER:
            return None
        a, b, total, mass = self.panjer
        for k in range(2, int(sympy.floor(x)) + 2):
            total, mass = total + mass, mass * (a + b / k)
        return total

    def _pmf(self, k: Floats) -> Floats:
        return self._evaluate("pmf", k)

    def _cdf(self, x: Floats) -> Floats:
        return _per_whole(lambda k: self._evaluate("cdf", k), x)

    def _sf(self, x: Floats) -> Floats:
        return _per_whole(lambda k: self._evaluate("sf", k), x)

    def _atoms(self, up_to: float) -> tuple[Floats, Floats]:
        last = min(up_to, self._landmarks[-1])
        limits.refuse_above(
            last, limits.LATTICE_POINTS, f"The number of atoms of {self!r}", "Use larger units."
        )
        points = np.arange(math.floor(last) + 1.0)
        masses = self._pmf(points)
        return points[masses > 0], masses[masses > 0]

    @property
    def _slopes(self) -> tuple[float, float]:
        a, b, _, _ = self.panjer
        return float(a / (1 - a)), float((a + b) / (1 - a))

    def _stop_loss(self, x: Floats) -> Floats:
        # Summing k P(N = k) by the recursion: (1 - a) E[N; N > k] = a k P(N = k) + (a + b) P(N ≥ k).
        (first, second), k, tail = self._slopes, np.floor(x), self._sf(x)
        upper = (first * k + second) * _per_whole(self._pmf, x) + (second - x) * tail
        return np.where(k > 0, upper, self._mean - x * tail)

    def _limited_mean(self, x: Floats) -> Floats:
        return np.where(x < 1, x * self._sf(x), np.minimum(self._mean - self._stop_loss(x), x))

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        def reached(k: Floats) -> Any:
            return np.where(above > 1e-9, self._cdf(k) >= below * (1 - FUZZ), self._sf(k) <= above)

        low, high = np.full(len(below), -1.0), np.full(len(below), math.ceil(self._mean) + 0.0)
        while len(high) and not (done := reached(high) | (high > 2**52)).all():
            high[~done] = 2 * high[~done] + 1
        while (high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            done = reached(middle) | (middle == high)
            low, high = np.where(done, low, middle), np.where(done, middle, high)
        return high

    def _transform(self, s: Complexes, order: int) -> Complexes:
        z = np.exp(-s)
        return np.asarray(
            sum(int(stirling(order, k)) * z**k * self._pgf_values(z, k) for k in range(order + 1))
        )

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self._sample_tilted(0, size, rng)


def _per_whole(function: Any, x: Floats) -> Floats:
    """A function of floor(x), evaluated once for each whole number if that is less work."""
    k = np.floor(x)
    if len(k) and k.max() < len(k):
        return np.asarray(function(np.arange(k.max() + 1))[k.astype(int)])
    return np.asarray(function(k))


def _log1p(z: Complexes) -> Complexes:
    from scipy.special import log1p

    return np.asarray(log1p(z))


def _success(p: Number) -> sympy.Expr:
    return positive(probability(p, "p"), "p")


class Poisson(Count):
    """The Poisson law with the given mean."""

    _usage = "Poisson(mean)"
    _rate: sympy.Expr

    def __init__(self, mean: Number) -> None:
        vars(self).update(_rate=nonnegative(mean, "The mean"))

    @property
    def _call(self) -> Call:
        return (self._rate,), {}

    @property
    def panjer(self) -> Panjer:
        return Panjer(sympy.S.Zero, self._rate, sympy.exp(-self._rate), self._rate * sympy.exp(-self._rate))

    @property
    def _scipy(self) -> tuple[str, tuple[float, ...]]:
        return "poisson", (self._mean,)

    def _pgf(self, z: sympy.Expr) -> sympy.Expr:
        return sympy.exp(self._rate * (z - 1))

    def _factorial_moment(self, order: int) -> sympy.Expr:
        return self._rate**order

    def _pgf_values(self, z: Complexes, derivative: int = 0) -> Complexes:
        return self._mean**derivative * np.exp(self._mean * (z - 1))

    def _sample_tilted(self, theta: float, size: int, rng: np.random.Generator) -> Floats:
        return rng.poisson(self._mean * math.exp(theta), size).astype(float)


class Binomial(Count):
    """The number of successes in `n` trials, each with probability `p`."""

    _usage = "Binomial(n=..., p=...)"
    n: sympy.Expr
    p: sympy.Expr

    def __init__(self, *, n: Number, p: Number) -> None:
        vars(self).update(n=positive(n, "n"), p=probability(p, "p"))
        if self.n.is_number and not self.n.is_integer:
            raise SymruinError(f"n is {self.n}. Give a whole number of trials.")

    @property
    def _call(self) -> Call:
        return (), {"n": self.n, "p": self.p}

    @property
    def panjer(self) -> Panjer:
        n, p, q = self.n, self.p, 1 - self.p
        if q == 0:
            raise NotApplicableError(f"{self!r} is always {n}, and has no recursion. Write Constant({n}).")
        return Panjer(-p / q, (n + 1) * p / q, _power(q, n), n * p * _power(q, n - 1))

    @property
    def abscissa(self) -> sympy.Expr:
        return sympy.oo

    @property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.n * int(self.p == 1), self.n * int(self.p != 0)

    @property
    def _slopes(self) -> tuple[float, float]:
        return -float(self.p), self._mean

    @property
    def _scipy(self) -> tuple[str, tuple[float, ...]]:
        return "binom", (int(self.n), float(self.p))

    def _distribution(self, x: sympy.Expr) -> sympy.Expr | None:
        return sympy.Piecewise((1, x >= self.n), (0, True)) if self.p == 1 else super()._distribution(x)

    def _pgf(self, z: sympy.Expr) -> sympy.Expr:
        return (1 - self.p + self.p * z) ** self.n

    def _factorial_moment(self, order: int) -> sympy.Expr:
        return sympy.Mul(*((self.n - k) * self.p for k in range(order)))

    def _pgf_values(self, z: Complexes, derivative: int = 0) -> Complexes:
        power, step = max(int(self.n) - derivative, 0), float(self.p) * (z - 1)
        values = (1 + step) ** power if power < 100 else np.where(step == -1, 0, np.exp(power * _log1p(step)))
        return float(self._factorial_moment(derivative)) * values

    def _sample_tilted(self, theta: float, size: int, rng: np.random.Generator) -> Floats:
        p = float(self.p)
        return rng.binomial(int(self.n), p / (p + (1 - p) * math.exp(-theta)), size).astype(float)


class NegativeBinomial(Count):
    """The number of failures before success number `size`, where a success has probability `p`."""

    _usage = "NegativeBinomial(size=..., p=...)"
    size: sympy.Expr
    p: sympy.Expr
    _start = 0

    def __init__(self, *, size: Number, p: Number) -> None:
        vars(self).update(size=positive(size, "The size"), p=_success(p))

    @property
    def _call(self) -> Call:
        return (), {"size": self.size, "p": self.p}

    @property
    def panjer(self) -> Panjer:
        q, first = 1 - self.p, _power(self.p, self.size)
        masses = (sympy.S.Zero, first) if self._start else (first, self.size * q * first)
        return Panjer(q, (self.size - 1) * q, *masses)

    @property
    def abscissa(self) -> sympy.Expr:
        return sympy.oo if self.p == 1 else -sympy.log(1 - self.p)

    @property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        return sympy.Integer(self._start), sympy.Integer(self._start) if self.p == 1 else sympy.oo

    @property
    def _scipy(self) -> tuple[str, tuple[float, ...]]:
        return "nbinom", (float(self.size), float(self.p), self._start)

    def _pgf(self, z: sympy.Expr) -> sympy.Expr:
        return z**self._start * _power(self.p / (1 - (1 - self.p) * z), self.size)

    def _factorial_moment(self, order: int) -> sympy.Expr:
        rising = sympy.Mul(*(self.size + k for k in range(order)))
        return rising * (1 - self.p) ** max(order - self._start, 0) / self.p**order

    def _pgf_values(self, z: Complexes, derivative: int = 0) -> Complexes:
        values = np.exp(-float(self.size + derivative) * _log1p(float(1 / self.p - 1) * (1 - z)))
        shift = z if self._start and not derivative else 1
        return np.asarray(float(self._factorial_moment(derivative)) * values * shift)

    def _sample_tilted(self, theta: float, size: int, rng: np.random.Generator) -> Floats:
        p = float(self.p) - float(1 - self.p) * math.expm1(theta)
        return rng.negative_binomial(float(self.size), p, size) + float(self._start)


class Geometric(NegativeBinomial):
    """The number of failures before the first success, or with ``start=1`` the number of trials.

    >>> Geometric(p=0.01, start=1).mean
    100
    """

    _usage = "Geometric(p=..., start=0) for 0, 1, 2, ..., or start=1 for 1, 2, 3, ..."

    def __init__(self, *, p: Number, start: Number = 0) -> None:
        if (first := exact(start, "The start")) not in (0, 1):
            raise SymruinError(f"The start is {first}. Write {self._usage}")
        vars(self).update(size=sympy.S.One, p=_success(p), _start=int(first))

    @property
    def start(self) -> int:
        """The smallest value."""
        return self._start

    @property
    def _call(self) -> Call:
        return (), {"p": self.p, "start": self._start}


class Logarithmic(Count):
    """P(N = k) = -p^k / (k log(1 - p)), for k = 1, 2, ..."""

    _usage = "Logarithmic(p=...)"
    p: sympy.Expr

    def __init__(self, *, p: Number) -> None:
        vars(self).update(p=_success(p))
        if self.p == 1:
            raise SymruinError("p is 1, where the logarithmic series diverges. Give a p below 1.")

    @property
    def _call(self) -> Call:
        return (), {"p": self.p}

    @property
    def panjer(self) -> Panjer:
        return Panjer(self.p, -self.p, sympy.S.Zero, -self.p / sympy.log(1 - self.p))

    @property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        return sympy.S.One, sympy.oo

    @property
    def _scipy(self) -> tuple[str, tuple[float, ...]]:
        return "logser", (float(self.p),)

    def _cdf(self, x: Floats) -> Floats:
        return np.where(x < 1, 0, 1 - self._sf(x))

    def _sf(self, x: Floats) -> Floats:
        from scipy.special import betainc

        # The tail of the series is the incomplete beta function B(p; k + 1, b) as b goes to 0.
        p, b = float(self.p), 1e-20
        return np.where(x < 1, 1, _per_whole(lambda k: betainc(k + 1, b, p), x) / (-b * math.log1p(-p)))

    def _pgf(self, z: sympy.Expr) -> sympy.Expr:
        return sympy.log(1 - self.p * z) / sympy.log(1 - self.p)

    def _factorial_moment(self, order: int) -> sympy.Expr:
        return -sympy.factorial(order - 1) * (self.p / (1 - self.p)) ** order / sympy.log(1 - self.p)

    def _pgf_values(self, z: Complexes, derivative: int = 0) -> Complexes:
        p = float(self.p)
        if derivative:
            return float(self._factorial_moment(derivative)) * ((1 - p) / (1 - p * z)) ** derivative
        return _log1p(-p * z) / math.log1p(-p)

    def _sample_tilted(self, theta: float, size: int, rng: np.random.Generator) -> Floats:
        return rng.logseries(float(self.p) * math.exp(theta), size).astype(float)


class ZeroModified(Count):
    """A counting law with P(N = 0) set to `p0`, and the other probabilities scaled to fit."""

    _usage = "ZeroModified(law, p0=...)"
    law: Count
    p0: sympy.Expr

    def __init__(self, law: LawLike, *, p0: Number) -> None:
        count = as_law(law)
        if not isinstance(count, Count) or count.mean == 0:
            raise SymruinError(f"{count!r} cannot be zero-modified. Give a counting law, such as Poisson(2).")
        vars(self).update(law=count, p0=probability(p0, "p0"))

    @property
    def _call(self) -> Call:
        return (self.law,), {"p0": self.p0}

    @cached_property
    def _ratio(self) -> sympy.Expr:
        return (1 - self.p0) / (1 - self.law.distribution(sympy.S.Zero))

    @cached_property
    def _floats(self) -> tuple[float, float]:
        return float(self.p0), float(self._ratio)

    @property
    def panjer(self) -> Panjer:
        a, b, _, p1 = self.law.panjer
        return Panjer(a, b, self.p0, self._ratio * p1)

    @property
    def abscissa(self) -> sympy.Expr:
        return self.law.abscissa

    @property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        return sympy.Integer(self.p0 == 0), self.law._support[1]

    @property
    def _slopes(self) -> tuple[float, float]:
        return self.law._slopes

    @property
    def _scipy(self) -> tuple[str, tuple[float, ...]]:
        return self.law._scipy

    def _pmf(self, k: Floats) -> Floats:
        return np.where(k == 0, self._floats[0], self._floats[1] * self.law._pmf(k))

    def _cdf(self, x: Floats) -> Floats:
        (p0, ratio), zero = self._floats, self.law._cdf(np.zeros(1))
        return p0 + ratio * (self.law._cdf(x) - zero) if zero < 0.5 else np.where(x < 1, p0, 1 - self._sf(x))

    def _sf(self, x: Floats) -> Floats:
        return self._floats[1] * self.law._sf(x)

    def _pgf(self, z: sympy.Expr) -> sympy.Expr:
        return 1 + self._ratio * (self.law._pgf(z) - 1)

    def _factorial_moment(self, order: int) -> sympy.Expr:
        return self._ratio * self.law._factorial_moment(order)

    def _pgf_values(self, z: Complexes, derivative: int = 0) -> Complexes:
        (p0, ratio), values = self._floats, self.law._pgf_values(z, derivative)
        return ratio * values if derivative else p0 + ratio * (values - self.law._pmf(np.zeros(1))[0])

    def _sample_tilted(self, theta: float, size: int, rng: np.random.Generator) -> Floats:
        return super()._sample_tilted(theta, size, rng) if theta else Law._sample(self, size, rng)
