"""The uniform, Weibull and lognormal laws."""

import math
from typing import Any

import numpy as np
import sympy

from symruin.errors import SymruinError
from symruin.formulas.numbers import Number, exact, nonnegative, positive
from symruin.laws.base import Call, Complexes, Floats, Law, PhaseForm
from symruin.laws.families.gamma import Exponential
from symruin.laws.functions import LongPower
from symruin.laws.numerics.contour import Analytic
from symruin.laws.numerics.sampling import hazard
from symruin.laws.wording import Letters, Wording, family
from symruin.threads import cached_property

Strip = tuple[float, float, float, float]
# A cumulative hazard below this leaves the Weibull tail at 1 in double precision.
_NO_HAZARD = 1e-17
# The Weibull density of log X is bounded for |Im w| < π / (2 shape). The strip stays inside, at this / shape.
_WEIBULL_STRIP = 1.3
# At so many σ from the real line the normal density has grown 23-fold, which costs about one digit.
_LOGNORMAL_STRIP = 2.5


class Uniform(Law):
    """The uniform law between `low` and `high`.

    Parameters
    ----------
    low, high
        The ends, with 0 ≤ low < high.

    Examples
    --------
    >>> Uniform(0, 2).variance
    1/3
    """

    _usage = "Uniform(low, high)"
    low: sympy.Expr
    high: sympy.Expr

    def __init__(self, low: Number, high: Number) -> None:
        vars(self).update(low=nonnegative(low, "The low end"), high=positive(high, "The high end"))
        if (self.high - self.low).is_nonpositive:
            raise SymruinError(f"{self!r} is empty. Give the low end first, and a higher end second.")

    @property
    def _call(self) -> Call:
        return (self.low, self.high), {}

    def _wording(self, letters: Letters) -> Wording:
        return Wording(["uniform between ", self.low, " and ", self.high])

    @property
    def abscissa(self) -> sympy.Expr:
        return sympy.oo

    @property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.low, self.high

    @cached_property
    def _floats(self) -> tuple[float, float, float]:
        return float(self.low), float(self.high), float(self.high - self.low)

    def _moment(self, order: int) -> sympy.Expr:
        return sympy.Add(*(self.low**k * self.high ** (order - k) for k in range(order + 1))) / (order + 1)

    def _laplace(self, s: sympy.Expr) -> sympy.Expr:
        return (sympy.exp(-s * self.low) - sympy.exp(-s * self.high)) / (s * (self.high - self.low))

    def _distribution(self, x: sympy.Expr) -> sympy.Expr:
        share = (x - self.low) / (self.high - self.low)
        return sympy.Piecewise((0, x < self.low), (share, x < self.high), (1, True))

    def _density(self, x: sympy.Expr) -> sympy.Expr:
        return sympy.Piecewise((0, x < self.low), (1 / (self.high - self.low), x < self.high), (0, True))

    def _cdf(self, x: Floats) -> Floats:
        low, high, width = self._floats
        return np.where(x < high, np.maximum(x - low, 0) / width, 1)

    def _sf(self, x: Floats) -> Floats:
        low, high, width = self._floats
        return np.where(x > low, np.maximum(high - x, 0) / width, 1)

    def _pdf(self, x: Floats) -> Floats:
        low, high, width = self._floats
        return ((x >= low) & (x < high)) / width

    def _stop_loss(self, x: Floats) -> Floats:
        low, _, width = self._floats
        return np.maximum(low - x, 0) + width / 2 * self._sf(x) ** 2

    def _limited_mean(self, x: Floats) -> Floats:
        _, high, width = self._floats
        return np.minimum(x, high) - width / 2 * self._cdf(x) ** 2

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        low, high, width = self._floats
        return np.where(below < above, low + width * below, high - width * above)

    def _transform(self, s: Complexes, order: int) -> Complexes:
        if order:
            return super()._transform(s, order)
        low, _, width = self._floats
        return np.where(s == 0, 1, -np.exp(-s * low) * np.expm1(-s * width) / (s * width))

    def _sample_tilted(self, theta: float, size: int, rng: np.random.Generator) -> Floats:
        if not theta:
            return super()._sample_tilted(theta, size, rng)
        low, high, width = self._floats
        distance = np.log1p(rng.random(size) * math.expm1(-abs(theta) * width)) / theta
        return (high if theta > 0 else low) + distance


class Weibull(Analytic):
    """P(X > x) = exp(-(x / scale)^shape). The tail is heavy for a shape below 1.

    Parameters
    ----------
    shape
        The power in the exponent.
    scale
        The unit of x.

    Examples
    --------
    >>> Weibull(shape=0.5, scale=1).mean
    2
    """

    _usage = "Weibull(shape=..., scale=...)"
    shape: sympy.Expr
    scale: sympy.Expr

    def __init__(self, *, shape: Number, scale: Number) -> None:
        vars(self).update(shape=positive(shape, "The shape"), scale=positive(scale, "The scale"))

    @property
    def _call(self) -> Call:
        return (), {"shape": self.shape, "scale": self.scale}

    @property
    def abscissa(self) -> sympy.Expr:
        return sympy.Piecewise((0, self.shape < 1), (sympy.oo, self.shape > 1), (1 / self.scale, True))

    @property
    def is_rational(self) -> bool:
        return bool(self.shape == 1)

    def phase_type(self) -> PhaseForm | None:
        return Exponential(mean=self.scale).phase_type() if self.shape == 1 else None

    @cached_property
    def _floats(self) -> tuple[float, float]:
        return float(self.shape), float(self.scale)

    def _moment(self, order: int) -> sympy.Expr:
        return self.scale**order * sympy.gamma(1 + order / self.shape)

    def _laplace(self, s: sympy.Expr) -> sympy.Expr | None:
        return 1 / (1 + self.scale * s) if self.shape == 1 else None

    def _distribution(self, x: sympy.Expr) -> sympy.Expr:
        return 1 - sympy.exp(-LongPower(x / self.scale, self.shape))

    def _density(self, x: sympy.Expr) -> sympy.Expr:
        return (
            self.shape / self.scale * LongPower(x / self.scale, self.shape - 1) * (1 - self._distribution(x))
        )

    def _integrated_tail(self, x: sympy.Expr) -> sympy.Expr:
        return (
            self.scale / self.shape * sympy.uppergamma(1 / self.shape, LongPower(x / self.scale, self.shape))
        )

    def _power(self, x: Floats) -> Floats:
        return np.asarray((x / self._floats[1]) ** self._floats[0])

    def _cdf(self, x: Floats) -> Floats:
        return -np.expm1(-self._power(x))

    def _sf(self, x: Floats) -> Floats:
        return np.exp(-self._power(x))

    def _pdf(self, x: Floats) -> Floats:
        (shape, scale), tail = self._floats, self._sf(x)
        return np.where(tail > 0, shape / scale * (x / scale) ** (shape - 1) * tail, 0)

    def _log_pdf(self, x: Floats) -> Floats:
        from scipy.special import xlogy

        shape, scale = self._floats
        return np.asarray(math.log(shape / scale) + xlogy(shape - 1, x / scale) - self._power(x))

    def _stop_loss(self, x: Floats) -> Floats:
        from scipy.special import gammaincc

        z = self._power(x)
        return np.where(z < _NO_HAZARD, self._mean - x, self._mean * gammaincc(1 / self._floats[0], z))

    def _limited_mean(self, x: Floats) -> Floats:
        from scipy.special import gammainc

        z = self._power(x)
        return np.where(z < _NO_HAZARD, x, self._mean * gammainc(1 / self._floats[0], z))

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return np.asarray(self._floats[1] * hazard(below, above) ** (1 / self._floats[0]))

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return np.asarray(self._floats[1] * rng.standard_exponential(size) ** (1 / self._floats[0]))

    @property
    def _unit(self) -> sympy.Expr:
        return self.scale

    def _log_density(self, w: Any, number: Any, exp: Any, log: Any) -> Any:
        shape = number(self.shape)
        return log(shape - 1) + shape * w - exp(shape * w)

    def _strip(self, depth: float, order: int) -> Strip:
        shape = self._floats[0]
        return (
            min(_WEIBULL_STRIP / shape, math.pi / 2),
            shape,
            0,
            math.log(2 * depth + 12 * order / shape) / shape,
        )

    def _transform(self, s: Complexes, order: int) -> Complexes:
        if self.shape == 1:
            return Exponential(mean=self.scale)._transform(s, order)
        return super()._transform(s, order)


class Lognormal(Analytic):
    """The law of exp(mu + sigma N), for a standard normal N.

    Parameters
    ----------
    mu, sigma
        The mean and the standard deviation of the logarithm.
    mean, cv, sd
        In their place: the law's own mean, with its coefficient of variation or its standard deviation.

    Examples
    --------
    >>> Lognormal(mean=100, cv=0.5).variance
    2500
    """

    _usage = (
        "Lognormal(mu=..., sigma=...) with the mean and standard deviation of the logarithm, or "
        "Lognormal(mean=..., sd=...) or Lognormal(mean=..., cv=...) with those of the law itself"
    )
    mu: sympy.Expr
    sigma: sympy.Expr
    _given: dict[str, sympy.Expr]

    def __init__(
        self,
        *,
        mu: Number | None = None,
        sigma: Number | None = None,
        mean: Number | None = None,
        cv: Number | None = None,
        sd: Number | None = None,
    ) -> None:
        options = {"mu": mu, "sigma": sigma, "mean": mean, "cv": cv, "sd": sd}
        given = {
            word: exact(value, word) if word == "mu" else positive(value, word)
            for word, value in options.items()
            if value is not None
        }
        if tuple(given) not in (("mu", "sigma"), ("mean", "cv"), ("mean", "sd")):
            fault = "lacks a parameter" if len(given) < 2 else f"cannot be given by {' and '.join(given)}"
            raise SymruinError(f"Lognormal {fault}. Write {self._usage}.")
        if "mu" in given:
            vars(self).update(given, _given=given)
            return
        variation = given["cv"] if "cv" in given else given["sd"] / given["mean"]
        square = sympy.log(1 + variation**2)
        vars(self).update(mu=sympy.log(given["mean"]) - square / 2, sigma=sympy.sqrt(square), _given=given)

    @property
    def _call(self) -> Call:
        return (), self._given

    def _wording(self, letters: Letters) -> Wording:
        words = {"mu": "log-mean", "sigma": "log-standard deviation", "mean": "mean"}
        words |= {"cv": "coefficient of variation", "sd": "standard deviation"}
        return family("lognormal", {words[key]: value for key, value in self._given.items()})

    @property
    def _key(self) -> Any:
        return "Lognormal", self.mu, self.sigma

    @property
    def abscissa(self) -> sympy.Expr:
        return sympy.S.Zero

    @cached_property
    def _floats(self) -> tuple[float, float]:
        return float(self.mu), float(self.sigma)

    def _moment(self, order: int) -> sympy.Expr:
        return sympy.exp(order * self.mu + order**2 * self.sigma**2 / 2)

    def _distribution(self, x: sympy.Expr) -> sympy.Expr:
        return sympy.erfc((self.mu - sympy.log(x)) / (self.sigma * sympy.sqrt(2))) / 2 if x != 0 else x

    def _density(self, x: sympy.Expr) -> sympy.Expr:
        # Inside exp, SymPy would turn log(x) / sigma into the logarithm of a root of x.
        exponent = (sympy.log(x) - self.mu) ** 2 / (2 * self.sigma**2)
        return sympy.exp(-exponent) / (x * self.sigma * sympy.sqrt(2 * sympy.pi))

    def _integrated_tail(self, x: sympy.Expr) -> sympy.Expr:
        z, shift = (sympy.log(x) - self.mu) / (self.sigma * sympy.sqrt(2)), self.sigma / sympy.sqrt(2)
        return (self.mean * sympy.erfc(z - shift) - x * sympy.erfc(z)) / 2

    def _normal(self, x: Floats, sign: int, shift: int = 0) -> Floats:
        from scipy.special import ndtr

        mu, sigma = self._floats
        score = np.asarray(np.log(x))
        score -= mu + shift * sigma**2
        score /= sign * sigma
        return np.asarray(ndtr(score, out=score))

    def _cdf(self, x: Floats) -> Floats:
        return self._normal(x, 1)

    def _sf(self, x: Floats) -> Floats:
        return self._normal(x, -1)

    def _pdf(self, x: Floats) -> Floats:
        (mu, sigma), w = self._floats, np.log(x)
        return np.where(x > 0, np.exp(-(((w - mu) / sigma) ** 2) / 2 - w), 0) / (
            sigma * math.sqrt(2 * math.pi)
        )

    def _stop_loss(self, x: Floats) -> Floats:
        return self._mean * self._normal(x, -1, 1) - x * self._sf(x)

    def _limited_mean(self, x: Floats) -> Floats:
        return self._mean * self._normal(x, 1, 1) + x * self._sf(x)

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        from scipy.special import ndtri

        mu, sigma = self._floats
        return np.asarray(np.exp(mu + sigma * np.sign(above - below) * ndtri(np.minimum(below, above))))

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        values = rng.standard_normal(size)
        values *= self._floats[1]
        values += self._floats[0]
        return np.exp(values, out=values)

    @property
    def _unit(self) -> sympy.Expr:
        return sympy.exp(self.mu)

    def _log_density(self, w: Any, number: Any, exp: Any, log: Any) -> Any:
        sigma, constant = map(number, self._constants)
        return -((w / sigma) ** 2) / 2 - constant

    @cached_property
    def _constants(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.sigma, sympy.log(self.sigma * sympy.sqrt(2 * sympy.pi))

    def _strip(self, depth: float, order: int) -> Strip:
        sigma = self._floats[1]
        reach = sigma * math.sqrt(2 * depth + 8)
        return min(_LOGNORMAL_STRIP * sigma, math.pi / 2), math.inf, -reach, reach + order * sigma**2
