"""The gamma family: density rate^a x^(a-1) exp(-rate x) / Γ(a), transform (rate / (rate + s))^a."""

import math
from typing import Any

import mpmath
import numpy as np
import sympy

from symruin import limits
from symruin.errors import SymruinError
from symruin.formulas.numbers import Number, positive
from symruin.laws.base import Call, Complexes, Floats, Law, PhaseForm
from symruin.laws.functions import LongPower
from symruin.laws.numerics.precise import number
from symruin.laws.numerics.sampling import hazard
from symruin.laws.wording import Letters, Wording, family
from symruin.threads import cached_property

# The normal scores of the landmarks' levels, which spare the gamma law a search for its quantiles.
_SCORES = np.array([-30, -7, -3.7, -1.6, 0, 1.6, 3.7, 7, 13, 38])
# From this shape on, three terms of Stirling's series are right to 1e-17.
_STIRLING_SHAPE = 100


class Gamma(Law):
    """The gamma law, by its shape and one of rate, scale and mean.

    Parameters
    ----------
    shape
        The density is proportional to x^(shape - 1) exp(-rate x).
    rate, scale, mean
        One of them, where scale = 1 / rate and mean = shape / rate.

    Examples
    --------
    >>> Gamma(0.5, scale=6).variance
    18
    """

    _usage = "Gamma(shape, rate=...), Gamma(shape, scale=...) or Gamma(shape, mean=...)"
    shape: sympy.Expr
    rate: sympy.Expr
    _given: dict[str, sympy.Expr]

    def __init__(
        self,
        shape: Number,
        *,
        rate: Number | None = None,
        scale: Number | None = None,
        mean: Number | None = None,
    ) -> None:
        name, shape = type(self).__name__, positive(shape, "The shape")
        options = {"rate": rate, "scale": scale, "mean": mean}
        given = {word: positive(value, f"The {word}") for word, value in options.items() if value is not None}
        if len(given) != 1:
            raise SymruinError(f"{name} needs exactly one keyword to set its size. Write {self._usage}.")
        if isinstance(self, Erlang) and shape.is_number and not shape.is_integer:
            raise SymruinError(f"The shape of an Erlang law is {shape}. Give a whole number, or use Gamma.")
        ((word, value),) = given.items()
        rates = {"rate": value, "scale": 1 / value, "mean": shape / value}
        vars(self).update(shape=shape, rate=rates[word], _given=given)

    @property
    def _call(self) -> Call:
        return (self.shape,), self._given

    def _wording(self, letters: Letters) -> Wording:
        return family("gamma", {"shape": self.shape, **self._given})

    @property
    def _key(self) -> Any:
        return "Gamma", self.shape, self.rate

    @property
    def abscissa(self) -> sympy.Expr:
        return self.rate

    @property
    def is_rational(self) -> bool:
        return bool(self.shape.is_Integer)

    def phase_type(self) -> PhaseForm | None:
        if not self.shape.is_Integer:
            return None
        limits.refuse_above(self.shape, limits.PHASES, "The number of phases", "Use fewer, or sr.simulate.")
        stages, zero = range(self.shape), sympy.S.Zero
        band = (zero,) * len(stages) + (-self.rate, self.rate) + (zero,) * len(stages)
        rows = (band[len(stages) - i : 2 * len(stages) - i] for i in stages)
        return tuple(sympy.Integer(i == 0) for i in stages), tuple(rows)

    def _moment(self, order: int) -> sympy.Expr:
        return sympy.Mul(*(self.shape + k for k in range(order))) / self.rate**order

    def _laplace(self, s: sympy.Expr) -> sympy.Expr:
        if self.shape.is_Integer:
            advice = "Use a smaller shape, or sr.ruin_probability for numbers."
            limits.refuse_above(self.shape, limits.DEGREE, "The degree of the transform", advice)
        top, bottom = self.rate.as_numer_denom()
        return LongPower(top / (top + bottom * s), self.shape)

    def _distribution(self, x: sympy.Expr) -> sympy.Expr | None:
        if self.shape.is_number and self.shape > limits.DEGREE:
            return None
        z = self.rate * x
        if self.shape.is_Integer:
            return 1 - sympy.exp(-z) * sum(z**k / sympy.factorial(k) for k in range(self.shape))
        return sympy.lowergamma(self.shape, z) / sympy.gamma(self.shape)

    def _density(self, x: sympy.Expr) -> sympy.Expr | None:
        if self.shape.is_number and self.shape > limits.POWER:
            return None
        return (
            LongPower(self.rate, self.shape)
            * LongPower(x, self.shape - 1)
            * sympy.exp(-self.rate * x)
            / sympy.gamma(self.shape)
        )

    @cached_property
    def _floats(self) -> tuple[float, float]:
        return float(self.shape), float(self.rate)

    @cached_property
    def _landmarks(self) -> Floats:
        shape, rate = self._floats
        marks = shape * np.exp(np.minimum(_SCORES, 0) / math.sqrt(max(shape, 1)))
        above = np.maximum(_SCORES, 0)
        return np.asarray((marks + above * math.sqrt(shape) + above**2 / 2) / rate)

    def _cdf(self, x: Floats) -> Floats:
        from scipy.special import gammainc

        shape, rate = self._floats
        return np.asarray(-np.expm1(-rate * x) if shape == 1 else gammainc(shape, rate * x))

    def _sf(self, x: Floats) -> Floats:
        from scipy.special import gammaincc

        shape, rate = self._floats
        return np.asarray(np.exp(-rate * x) if shape == 1 else gammaincc(shape, rate * x))

    def _pdf(self, x: Floats) -> Floats:
        rate = self._floats[1]
        return rate * np.exp(self._unit_log_pdf(rate * x))

    def _log_pdf(self, x: Floats) -> Floats:
        rate = self._floats[1]
        return math.log(rate) + self._unit_log_pdf(rate * x)

    def _unit_log_pdf(self, y: Floats) -> Floats:
        """The log density at a rate of 1."""
        shape = self._floats[0]
        if shape == 1:
            return -y
        if shape < _STIRLING_SHAPE:
            return (shape - 1) * np.log(y) - y - math.lgamma(shape)
        # Stirling's series, since the terms above would cancel.
        excess = y / shape - 1
        correction = 1 / (12 * shape) - 1 / (360 * shape**3) + 1 / (1260 * shape**5)
        return (
            (shape - 1) * np.log1p(excess) - shape * excess - correction - math.log(2 * math.pi * shape) / 2
        )

    def _stop_loss(self, x: Floats) -> Floats:
        shape, rate = self._floats
        if shape == 1:
            return self._sf(x) / rate
        return (shape / rate - x) * self._sf(x) + np.where(x > 0, x * self._pdf(x), 0) / rate

    def _limited_mean(self, x: Floats) -> Floats:
        from scipy.special import gammainc

        shape, rate = self._floats
        return (
            self._cdf(x) / rate
            if shape == 1
            else shape / rate * gammainc(shape + 1, rate * x) + x * self._sf(x)
        )

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        from scipy.special import gammainccinv, gammaincinv

        shape, rate = self._floats
        if shape == 1:
            return hazard(below, above) / rate
        values, lower = np.empty_like(below), below < above
        values[lower], values[~lower] = gammaincinv(shape, below[lower]), gammainccinv(shape, above[~lower])
        return values / rate

    def _transform(self, s: Complexes, order: int) -> Complexes:
        from scipy.special import log1p

        shape, rate = self._floats
        return np.asarray(float(self.moment(order)) * np.exp(-(shape + order) * log1p(s / rate)))

    def _precise_transform(self, s: Any, order: int) -> Any:
        shape, rate = number(self.shape), number(self.rate)
        return mpmath.rf(shape, order) / rate**order * mpmath.exp(-(shape + order) * mpmath.log1p(s / rate))

    def _sample_tilted(self, theta: float, size: int, rng: np.random.Generator) -> Floats:
        shape, rate = self._floats
        # Up to three exponential stages are quicker to draw than one gamma value.
        stages = int(shape) if shape in (1, 2, 3) else 0
        values = rng.standard_exponential(size) if stages else rng.standard_gamma(shape, size)
        for _ in range(stages - 1):
            values += rng.standard_exponential(size)
        values /= rate - theta
        return values


class Erlang(Gamma):
    """The sum of `shape` exponential stages, each of rate `rate`.

    Parameters
    ----------
    shape
        The number of stages: a whole number, or a symbol that stands for one.
    rate, scale, mean
        One of them: a stage's rate, a stage's mean, or the mean of the whole.

    Examples
    --------
    >>> Erlang(2, mean=1).laplace(sympy.Symbol("s"))
    4/(s + 2)**2
    """

    _usage = Gamma._usage.replace("Gamma", "Erlang")

    def _wording(self, letters: Letters) -> Wording:
        if self.shape == 1:
            return family("exponential", self._given)
        size = ["rate ", self.rate] if "rate" in self._given else ["mean ", 1 / self.rate]
        return Wording(["Erlang with ", self.shape, " stages of ", *size])


class Exponential(Erlang):
    """The exponential law, by its rate or its mean.

    Parameters
    ----------
    rate, mean
        One of them. Each is the other's reciprocal.

    Examples
    --------
    >>> Exponential(mean=2) == Exponential(rate=0.5)
    True
    """

    _usage = "Exponential(rate=...) or Exponential(mean=...)"

    def __init__(self, *, rate: Number | None = None, mean: Number | None = None) -> None:
        super().__init__(1, rate=rate, mean=mean)

    @property
    def _call(self) -> Call:
        return (), self._given
