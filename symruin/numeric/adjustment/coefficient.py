"""The adjustment coefficient, Lundberg's bound and Cramér's constant, for any light-tailed model.

The streams are independent, so their growth rates add (see `growth`), and R is the positive root of

    κ(r) = σ² r² / 2 - c r + Σ κ_i(r).

As κ is convex, κ(r)/r rises. Its root is sought below the least abscissa, with digits to spare for the
cancellation at a thin loading. With layers c is the rate of the highest, and a rate by state is part of κ_i.
Stopping the martingale exp(-R U) h at ruin gives ψ(u) ≤ exp(-Ru) h(start) / min h(at ruin).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy

from symruin.errors import LimitError, NotApplicableError
from symruin.laws.base import Complexes
from symruin.laws.derived.extremes import OfTwo
from symruin.laws.numerics.precise import number
from symruin.models.aggregate import one_period
from symruin.models.markov_additive import floats
from symruin.models.risk import RiskModel, Start
from symruin.numeric.adjustment.growth import Growth, RenewalGrowth, growth_of, precise_mgf, rough_mgf
from symruin.numeric.aggregate.fft import log_generating
from symruin.threads import cached_property

# κ is computed to so many digits, and two more for each power of ten in a thin loading, which cancel.
_DIGITS = 28
# A central difference over this share of r is right to its square, and has digits enough to lose six.
_DIFFERENCE = 1e-6
# κ is capped at this multiple of its linear part, since Brent's method cannot interpolate an infinite value.
_CAP = 1e6
# The relative errors to which R is sought: that of a double, and a little below that of mgfs in doubles.
_FULL_ROOT, _QUICK_ROOT = 9e-16, 2e-14
# A chord that has risen by less says little of where the root is.
_FLATTEST = 0.1
# The first trial r is at most this over a bounded claim's largest value, so that exp(rX) stays modest.
_FIRST_EXPONENT = 20
# Past this r times a claim's size, a root would mean that ruin is as good as impossible.
_LARGEST_EXPONENT = 1e12
# Below this R κ'(R), the loading is so thin that 1 - φ has too few digits for Cramér's constant.
_THINNEST = 1e-9
# Its integral follows an oscillation for so many radians, with a Gauss rule of so many nodes on each.
_RADIANS, _NODES = 1500, 8
# Further panels grow by this factor, and go on for this many times as far, where the weight has died out.
_PANEL_GROWTH, _FARTHER = 1.5, 1e7


@dataclass(frozen=True)
class Decay:
    """ψ(u) ≤ bound · exp(-coefficient · u), and ψ(u) ~ constant · exp(-coefficient · u).

    The bound is infinite where a heavy-tailed wait runs beside another stream or a volatility.
    """

    coefficient: float
    bound: float
    constant: float | None


@dataclass(frozen=True)
class _LundbergFunction:
    """κ, the drift's share of the flows of money, and the drift itself or else a number of its size."""

    model: RiskModel
    growths: list[Growth]
    margin: float
    drift: sympy.Expr

    @property
    def digits(self) -> int:
        return _DIGITS - 2 * int(math.log10(self.margin))

    @property
    def premium(self) -> sympy.Expr:
        """The rate that no stream accounts for."""
        rate = self.model.income.tiers[-1].rate
        return sympy.S.Zero if rate.states else rate.values[0]

    def __call__(self, r: Any) -> Any:
        volatility, premium = self._constants
        return volatility**2 * r**2 / 2 - premium * r + sum(growth(r) for growth in self.growths)

    @cached_property
    def _constants(self) -> tuple[Any, Any]:
        with mpmath.workdps(self.digits):
            return number(self.model.volatility), number(self.premium)

    def slope(self, r: Any) -> float:
        step = _DIFFERENCE * min(r, self.abscissa - r)
        return float((self(r + step) - self(r - step)) / (2 * step))

    @property
    def abscissa(self) -> float:
        return min(
            (float(law.abscissa) for growth in self.growths for law in growth.claims), default=math.inf
        )


def _lundberg_function(model: RiskModel, start: Start, quick: bool = False) -> _LundbergFunction:
    model.require_numbers("The adjustment coefficient")
    if model.has_interest:
        raise NotApplicableError(
            "With interest the surplus grows ever faster, so there is no adjustment coefficient. "
            "Use sr.ruin_probability."
        )
    starts = zip(model.streams, model.stream_starts(start), strict=True)
    growths = [growth_of(stream, model, own, rough_mgf if quick else precise_mgf) for stream, own in starts]
    if heavy := [law for growth in growths for law in growth.claims if law.abscissa == 0]:
        given = heavy[0].law if isinstance(heavy[0], OfTwo) else heavy[0]
        raise NotApplicableError(
            f"The claim {given!r} is heavy-tailed, so no adjustment coefficient exists. "
            'Use sr.ruin_probability, or sr.approximation(model, "heavy_tail").'
        )
    steepest = max(map(abs, model.income.tiers[-1].rate.values))
    if model.drift is sympy.oo:
        return _LundbergFunction(model, growths, 1.0, (steepest + model.claims_per_time) or sympy.S.One)
    margin = float(model.drift / ((steepest + model.gains_per_time) or 1))
    if not margin > 1e-300:
        raise NotApplicableError(
            "The net profit condition fails, so ruin is certain and there is no adjustment coefficient. "
            "Raise the premium."
        )
    return _LundbergFunction(model, growths, margin, model.drift)


def coefficient(model: RiskModel, *, quick: bool = False, near: float = 0.0) -> float:
    """The adjustment coefficient R. If `quick`, the mgfs are in floats, which costs a few digits.

    A value that R is `near`, such as that of a like model, shortens the search.

    >>> from symruin import Gamma, Stream
    >>> round(coefficient(RiskModel([Stream(rate=1, claim=Gamma(0.2, rate=0.7))], loading=0.3)), 10)
    0.2540162893
    """
    kappa = _lundberg_function(model, None, quick)
    with mpmath.workdps(kappa.digits):
        return _root(kappa, near, _QUICK_ROOT if quick else _FULL_ROOT)


def exponential_decay(model: RiskModel, start: Start = None) -> Decay:
    """R, with the factors of the bound and of the asymptote for this start."""
    model.require_plain("Without a closed form, Lundberg's bound or Cramér's constant")
    kappa = _lundberg_function(model, start)
    with mpmath.workdps(kappa.digits):
        root = mpmath.mpf(_root(kappa))
        martingales = [growth.eigenfunction(root) for growth in kappa.growths]
        alone = len(martingales) == 1 and model.volatility == 0
        lowest = martingales[0].after_claim if alone else math.prod(h.least for h in martingales)
        bound = math.prod(h.start for h in martingales) / lowest if lowest > 0 else math.inf
        factor = 1.0 if model.is_poisson or model.time == "discrete" else float(bound)
        return Decay(float(root), factor, _constant(kappa, root, start, bound))


def _root(kappa: _LundbergFunction, near: float = 0.0, rtol: float = _FULL_ROOT) -> float:
    from scipy.optimize import brentq

    model, abscissa, drift = kappa.model, kappa.abscissa, number(kappa.drift)
    seen = {0.0: -1.0}

    def secant(r: float) -> float:
        """κ(r)/r, scaled to start at -1."""
        if r not in seen:
            seen[r] = float(min(kappa(mpmath.mpf(r)) / r / drift, _CAP))
        return seen[r]

    claims = [law for growth in kappa.growths for law in growth.claims if law.mean != 0]
    falls = model.volatility != 0 or min(model.income.tiers[-1].rate.values) < 0
    if not falls and (not claims or _is_always_covered(kappa)):
        raise NotApplicableError(
            "The premium covers every possible run of claims, so the ruin probability is 0 from some capital "
            "on, and there is no finite adjustment coefficient."
        )
    ends = [float(law._support[1]) / _FIRST_EXPONENT for law in claims if law._support[1].is_finite]
    gains = [float(law.quantile(0.5)) for stream in model.streams for law in stream.gains]
    size = max([*(float(law.mean) for law in claims), *ends, *gains], default=1) or 1
    high = min(kappa.margin / size, abscissa / 2)
    if 0 < near < abscissa and _FLATTEST < secant(near) + 1 < _CAP:
        # κ(r)/r is convex as a rule, and then its chord from 0 meets the axis on the root's other side.
        secant(min(near / (secant(near) + 1), (near + abscissa) / 2))
        high = min((r for r in seen if seen[r] >= 0), default=max(seen))
    while secant(high) < 0:
        low, high = high, min(2 * high, (high + abscissa) / 2)
        if high == low or high >= abscissa or (high * size > _LARGEST_EXPONENT and model.volatility == 0):
            if model.is_wider and abscissa == math.inf:
                raise NotApplicableError(
                    "Premium and gains cover every possible run of losses, so the ruin probability is 0 from "
                    "some capital on, and there is no finite adjustment coefficient."
                )
            raise NotApplicableError(
                f"Lundberg's equation has no root below {abscissa:g}, where the claims' mgf ends, so no "
                "adjustment coefficient exists. Use sr.ruin_probability."
            )
    low = max(r for r in seen if r < high and seen[r] < 0)
    root = float(brentq(secant, low, high, xtol=1e-300, rtol=rtol, maxiter=500))
    # Where a transform leaves the range of doubles, κ seems to jump to ∞, and a search settles on the jump.
    if abs(secant(root)) > 1e-3 and root < abscissa * (1 - 1e-6) and secant(root * (1 - 1e-12)) < -1e-3:
        raise NotApplicableError(
            f"The adjustment coefficient is above {root:.3g}, where the transforms leave the range of double "
            "precision. Use sr.ruin_probability."
        )
    return root


def _is_always_covered(kappa: _LundbergFunction) -> bool:
    """Whether the largest claims after the shortest waits still cost no more than the premium."""
    worst = 0.0
    for growth in kappa.growths:
        if not isinstance(growth, RenewalGrowth):
            return False
        ends = [(claim._support[1], wait._support[0]) for _, claim, wait in growth.outcomes]
        worst += max(0 if not size else float(size / wait) if wait else math.inf for size, wait in ends)
    return worst <= float(kappa.premium)


def _constant(kappa: _LundbergFunction, root: Any, start: Start, ratio: float) -> float | None:
    model, first = kappa.model, kappa.growths[0]
    if model.time == "discrete":
        return _discrete_constant(kappa, root)
    if model.is_poisson:
        return float(model.drift) / kappa.slope(root)
    try:
        return _phase_constant(kappa, root, start)
    except (NotApplicableError, LimitError):
        if model.sparre_andersen is None:
            return None
    assert isinstance(first, RenewalGrowth)
    wait, premium = first.stream.waits[0], float(model.premium)
    if wait.is_discrete and all(law.is_discrete for law in first.claims):
        return None

    def step(w: Complexes, order: int = 0) -> Any:
        return sum(float(p) * claim.transform(-w, order) for p, claim, _ in first.outcomes)

    r = np.array([complex(root)])
    slope = step(r, 1) * wait.transform(premium * r) - premium * step(r) * wait.transform(premium * r, 1)
    walk = _walk_constant(
        lambda w: step(w) * wait.transform(premium * w),
        float(root),
        slope[0].real,
        premium * float(wait.mean),
    )
    return walk and ratio * walk


def _phase_constant(kappa: _LundbergFunction, root: Any, start: Start) -> float:
    """The residue of F(s)⁻¹ v at -R: with null vectors h and ν of F(-R), C = (α·h)(ν·v) / ((ν·h) κ'(R))."""
    from symruin.numeric.laplace.boundary_values import boundary_values

    model, r = kappa.model, float(root)
    process = model.markov_additive()
    matrix = floats(process.d0) + sum(floats(d) * law.transform(-r).real for law, d in process.claims)
    own = float(model.volatility) ** 2 * r**2 / 2 - float(model.premium) * r
    if not np.isfinite(matrix).all():
        raise NotApplicableError("A state that the start never reaches has larger claims.")
    columns, _, rows = np.linalg.svd(matrix + own * np.eye(len(matrix)))
    left, right, initial = columns[:, -1], rows[-1], np.array(model.initial(start), dtype=float)
    return float((initial @ right) * (left @ boundary_values(model)) / (left @ right) / kappa.slope(root))


def _discrete_constant(kappa: _LundbergFunction, root: Any) -> float | None:
    """On a lattice exp(Ru) ψ(u) keeps oscillating, and has no limit."""
    premium = float(kappa.model.premium)
    period = one_period(kappa.model, "Cramér's constant")
    if period.claim.is_discrete:
        return None

    def step(w: Complexes) -> Any:
        return np.exp(log_generating(period.count, period.claim.transform(-w)) - premium * w)

    return _walk_constant(step, float(root), kappa.slope(root), premium)


def _walk_constant(
    step: Callable[[Complexes], Any], root: float, slope: float, period: float
) -> float | None:
    """Cramér's constant of a random walk whose steps have mgf φ, by the Wiener-Hopf factorization of 1 - φ:

        log(C R φ'(R)) = (1/π) ∫₀^∞ log|1 - φ(R/2 + it)| R / (R²/4 + t²) dt.

    φ may oscillate like exp(-it · period) for ever, so the integral is tapered off. It is good to about 1e-6.
    """
    if root * slope < _THINNEST:
        return None
    end = _RADIANS / period
    edges = np.union1d(np.r_[0, root / 8 * _PANEL_GROWTH ** np.arange(150)], np.arange(_RADIANS + 1) / period)
    edges = edges[edges <= max(end, root) * _FARTHER]
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    half = np.diff(edges)[:, None] / 2
    t = edges[:-1, None] + half * (1 + nodes)
    values = np.log(abs(1 - step(root / 2 + 1j * t))) * root / (root**2 / 4 + t**2) * half * weights
    # Sparse nodes far out can follow a slow decay, but would only alias an oscillation.
    if abs(values[t > end].sum()) < 0.9 * abs(values[t > end]).sum():
        values *= np.cos(np.pi / 2 * np.clip(2 * t / end - 1, 0, 1)) ** 2
    return float(math.exp(values.sum() / math.pi) / (root * slope))
