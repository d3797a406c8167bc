"""One renewal stream with any wait, by the Wiener–Hopf factorization of a lattice random walk.

Ruin comes when the walk with steps Y = X - cW passes u. If f(z) = E z^Y exp(-δW) and log(1 - f(z)) = Σ cₖ zᵏ,
Spitzer's identity gives the walk's maximum M the generating function exp(Σ_(k>0) cₖ (1 - zᵏ)), and the FFT
finds the cₖ. On a lattice of step h that keeps both means, P(M > jh) is ψ((j + ½) h) to second order.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import sympy
from scipy import fft

from symruin import limits
from symruin.errors import NotApplicableError
from symruin.laws.base import Floats, Law
from symruin.laws.discrete import Discrete, common_span
from symruin.models.risk import RiskModel, Start
from symruin.models.streams import Stream
from symruin.numeric.bracket import Bracket
from symruin.numeric.discretization import FUZZ
from symruin.numeric.euler import groups
from symruin.numeric.ladder import interpolate
from symruin.numeric.process import Array
from symruin.numeric.refinement import LEVELS, Horizons, refine, refine_in_time
from symruin.numeric.ripples import lasting_period
from symruin.numeric.tails import Rounding, Tail, aligned_unit, power_above, tail_of

_MOST_POINTS = 2**22
_MOST_DISCOUNTED = 2**25
_PADDING = 8
_FARTHEST = 1e7
_FEW_EVENTS, _MOST_PERIODS = 64, 1024


@dataclass(frozen=True, eq=False)
class _Walk:
    """The claim as a mixture of laws, and the wait. A `stationary` walk begins in mid-wait."""

    chances: Floats
    laws: tuple[Law, ...]
    claims: tuple[Tail, ...]
    wait: Law
    premium: float
    income_span: sympy.Expr | None
    stationary: bool

    @property
    def mean_claim(self) -> float:
        return float(self.chances @ [claim.mean for claim in self.claims])

    @property
    def mean_income(self) -> float:
        return self.premium * float(self.wait.mean)

    @property
    def span(self) -> sympy.Expr | None:
        return common_span([self.income_span, *(claim.span for claim in self.claims)])

    def first_step(self, length: float, most: int, widest: float = np.inf) -> tuple[float, bool]:
        """A step that spans `length` in at most `most` points, and whether the walk lives on that lattice."""
        span = float(self.span or 0)
        if (
            span * most >= length
            and self.wait.is_discrete
            and all(claim.is_discrete for claim in self.claims)
        ):
            return span, True
        wanted = max(min(self.mean_claim or np.inf, self.mean_income, widest) / 8, length / most * 2**LEVELS)
        fine = length / most
        return power_above(wanted, aligned_unit(self.span if span > fine else self.income_span, fine)), False

    def masses(self, step: float, points: int) -> tuple[Floats, Floats]:
        """The claim and the income of one wait on the lattice, both cut off at the last point."""
        claim = self.chances @ [tail.masses(step, points) for tail in self.claims]
        claim[0] += 1 - self.chances.sum()
        income = tail_of(self.wait).masses(step / self.premium, points)
        return np.r_[claim, 1 - claim.sum()], np.r_[income, 1 - income.sum()]

    def remainder(self, income: Floats, step: float) -> Floats:
        """The income of what is left of a wait, rounded down."""
        left = (1 - np.cumsum(income[:-1])) * step / self.mean_income
        return np.append(left, 1 - left.sum())

    def read(self, tail: Array, places: Floats, exact: bool) -> Array:
        """ψ at the capitals, given in steps. It may jump, and is continuous from the right."""
        below = np.floor(places * (1 + FUZZ)).astype(int)
        if not exact:
            # The nearest lattice point may be a corner or a jump, so only the capital's side of it is read.
            late = places - below > 0.5
            if self.stationary:
                return interpolate(tail, places, below - 2 * late)
            return interpolate(tail, places - 0.5, below - 3 * late)
        return np.asarray(tail[below] + (tail[below + 1] - tail[below]) * (places - below) * self.stationary)


def ruin(
    model: RiskModel, capitals: Floats, horizons: Floats, start: Start, tol: float, rounding: Rounding
) -> Bracket:
    """ψ at finite capitals from 0, for one infinite horizon or for finite ones."""
    walk = _walk(model, start, rounding)
    value, error = np.empty((2, len(capitals), len(horizons)))
    if np.isinf(horizons[0]) and (
        (model.drift == 0 and rounding is None) or walk.mean_claim >= walk.mean_income
    ):
        # If every claim costs just what its wait earned, no profit does not mean ruin.
        still = (
            model.drift == 0
            and walk.chances.tolist() == [1]
            and walk.wait.variance == walk.laws[0].variance == 0
        )
        value[:, 0] = np.maximum(1 - capitals / walk.mean_claim, 0) * walk.stationary if still else 1.0
        return Bracket(value, value, value, 0 * value, certain=True)
    # Further out a wait is lost in the rounding of one step, and ψ is only known to be smaller.
    far = capitals > (farthest := _FARTHEST * walk.mean_income)
    capitals = np.minimum(capitals, farthest)
    if np.isinf(horizons[0]):
        for rows in groups(np.maximum(capitals, 16 * walk.mean_income), 16):
            value[rows, 0], error[rows, 0] = _ultimate(walk, capitals[rows], tol)
    else:
        for columns in groups(horizons, 2):
            for rows in groups(np.maximum(capitals, walk.premium * horizons[columns].max() / 2), 3):
                block = np.ix_(rows, columns)
                value[block], error[block] = _finite(walk, capitals[rows], horizons[columns], tol)
    return Bracket.around(value, error + 1e-11 + np.abs(value) * far[:, None])


def _walk(model: RiskModel, start: Start, rounding: Rounding) -> _Walk:
    stream = model.streams[0]
    if len(model.streams) > 1 or not isinstance(stream, Stream) or model.volatility != 0:
        raise NotApplicableError(
            "A wait that is not phase-type can be put on a lattice only in a model of one renewal stream "
            "and no volatility. Use sr.simulate, or an Erlang or PhaseType wait."
        )
    outcomes = [(chance, law) for chance, law in stream.outcomes(model.classes) if law]
    laws, span = tuple(law for _, law in outcomes), stream.wait.span
    return _Walk(
        np.array([chance for chance, _ in outcomes], dtype=float),
        laws,
        tuple(tail_of(law, rounding) for law in laws),
        stream.wait,
        float(model.premium),
        None if span is None else span * model.premium,
        model.stream_starts(start) == ("stationary",),
    )


def _ultimate(walk: _Walk, capitals: Floats, tol: float) -> tuple[Floats, Floats]:
    """Find on a coarse lattice how far the laws must reach, then refine that lattice."""
    length, most = max(1.2 * capitals.max(), 16 * walk.mean_income), _MOST_POINTS // _PADDING

    def solve(length: float, step: float, exact: bool) -> Floats:
        tail = _undiscounted(walk, step, fft.next_fast_len(int(length / step) + 8, real=True), exact)
        return walk.read(tail, capitals / step, exact)

    for _ in range(20):
        step, exact = walk.first_step(4 * length, 2 * most)
        value = solve(4 * length, step, exact)
        cut_off = 2 * np.abs(solve(length, step, exact) - value)
        if cut_off.max() <= tol / 8:
            break
        length *= 2
    if not np.isfinite(cut_off).all():
        raise NotApplicableError("The wait's tail is too heavy for a lattice. Use sr.simulate.")
    if exact:
        return value, cut_off
    finest = int(np.log2(most * step / length))
    value, error, _ = refine(lambda level: solve(length, step / 2**level, False), tol, finest)
    return value, error + cut_off


def _undiscounted(walk: _Walk, step: float, points: int, exact: bool) -> Floats:
    """P(M > jh), from 1 - f with its zero at z = 1 divided out. NaN if the cut-off wait earns too little."""
    claim, income = walk.masses(step, points)
    earned, paid = income @ np.arange(points + 1), claim @ np.arange(points + 1)
    if earned <= walk.mean_claim / step:
        return np.full(points, np.nan)
    size = _PADDING * points
    spectrum, stride = fft.rfft(claim, size) * fft.rfft(income, size).conj(), 1
    if exact:
        # A walk on a sublattice would give 1 - f more zeros on the circle.
        places = np.r_[: size // 2, -(size // 2) : 0]
        steps = fft.irfft(spectrum, size)
        kept = np.abs(steps) > 1e-12
        stride = int(np.gcd.reduce(places[kept]))
        if stride > 1:
            spectrum = fft.rfft(np.bincount(places[kept] // stride % size, steps[kept], size))
    ratio = (1 - spectrum[1:]) / -np.expm1(2j * np.pi / size * np.arange(1, len(spectrum)))
    rising = fft.irfft(np.log(np.r_[(earned - paid) / stride, ratio]), size)[: size // 2]
    # Claims past the last point change the chance of survival only by the factor that they change the drift.
    maximum = (
        np.exp(rising.sum() - fft.rfft(rising, size)) * (earned - walk.mean_claim / step) / (earned - paid)
    )
    survival = np.repeat(np.cumsum(fft.irfft(maximum, size)[: 2 * points // stride + 1]), stride)
    if walk.stationary:
        first = fft.rfft(claim, size) * fft.rfft(walk.remainder(income, step), size).conj()
        survival = fft.irfft(first * fft.rfft(survival, size), size)
    return np.asarray(1 - survival[:points])


def _finite(walk: _Walk, capitals: Floats, horizons: Floats, tol: float) -> tuple[Floats, Floats]:
    if not horizons.any():
        # At time 0 it matters only whether a wait is 0, so a lattice wait can stand in.
        at_once, mean = sympy.Rational(float(walk.wait.cdf(0.0))), sympy.Rational(float(walk.wait.mean))
        walk = replace(walk, wait=Discrete({0: at_once, mean: 1 - at_once}), income_span=None)
    if walk.wait.span != 0 and (walk.stationary or not (walk.wait.is_discrete and walk.wait.span)):
        raise NotApplicableError(
            "For a finite horizon, a wait with atoms must be on a lattice and start afresh. Use sr.simulate."
        )
    events = horizons.min() / float(walk.wait.mean)
    of_waits = lasting_period([walk.wait], [tail_of(walk.wait)], np.array([events]))
    of_claims = lasting_period(walk.laws, walk.claims, events * walk.chances) / walk.premium
    times = Horizons(horizons, tol, min(of_waits, of_claims))
    if pace := float(walk.wait.span or 0):
        periods = np.floor(horizons / pace * (1 + FUZZ))
        # Read at whole periods, a step function has lost the ripple of its own steps.
        ripple = min(of_claims, of_waits if of_waits > 1.5 * pace else np.inf)
        times = Horizons(pace * periods, tol, ripple)
        if events < _FEW_EVENTS or (ripple < np.inf and periods.max() < _MOST_PERIODS):
            return _by_periods(walk, capitals, times, pace)
    solve, size, step = _discounted(walk, capitals, times.damping / 2 / times.top, times.first_terms)

    def sampled(level: int, discounts: Array) -> Array:
        """The discrete transform over whole periods, scaled to take the place of Laplace's."""
        return np.asarray(
            solve(level, discounts) * (discounts * pace / -np.expm1(-discounts * pace))[:, None]
        )

    def affordable(level: int, terms: int) -> bool:
        return size << level <= min(_MOST_POINTS // 2, _MOST_DISCOUNTED // terms)

    if pace:
        return refine_in_time(sampled, times, affordable)
    return refine_in_time(solve, times, affordable, tick=step / walk.premium)


def _by_periods(walk: _Walk, capitals: Floats, horizons: Horizons, pace: float) -> tuple[Floats, Floats]:
    """With lattice waits, ψ(u, t) is a step function, and a discrete Fourier transform inverts it exactly."""
    damping, periods = horizons.damping, np.rint(horizons.times / pace).astype(int)
    count = int(periods.max()) + 1
    limits.refuse_above(count, _MOST_PERIODS, "The number of periods in the horizon", "Use sr.simulate.")
    discounts = (damping / 2 + 1j * np.pi * np.arange(count + 1)) / (count * pace)
    solve, size, _ = _discounted(walk, capitals, discounts[0].real, count + 1)

    def inverted(level: int) -> Floats:
        damped = fft.irfft(solve(level, discounts) / -np.expm1(-discounts * pace)[:, None], axis=0)
        return np.asarray(damped[periods].T * np.exp(damping / 2 / count * periods))

    value, error, _ = refine(inverted, horizons.tol, int(np.log2(_MOST_DISCOUNTED / size / (count + 1))))
    return value, error + 1.01 * np.exp(-damping)


def _discounted(
    walk: _Walk, capitals: Floats, least: float, terms: int
) -> tuple[Callable[[int, Array], Array], int, float]:
    """E exp(-δτ) by level and discount, for Re δ = `least`, and the points and the step of level 0.

    On the circle |z| = exp(-ηh) with cη ≤ Re δ/2, the cₖ fall at the rate η both ways, for any tails.
    """
    tilt = min(least / 2 / walk.premium, 3 / max(capitals.max(), 1e-300))
    length, most = 34 / tilt, min(_MOST_POINTS // 2, _MOST_DISCOUNTED // terms)
    first, exact = walk.first_step(length, most, np.inf if walk.wait.is_discrete else walk.premium / least)

    def solve(level: int, discounts: Array) -> Array:
        step = first if exact else first / 2**level
        size = 2 * fft.next_fast_len(int(length / step / 2) + 8)
        claim, income = walk.masses(step, size - 1)
        places = step * np.arange(size)
        damped, z = np.exp(-tilt * places), np.exp(-tilt * step - 2j * np.pi / size * np.arange(size))
        claims, values = fft.fft(claim * damped), []
        for discount in discounts:
            discounted = np.exp(-discount / walk.premium * places)
            logs = fft.ifft(np.log(1 - claims * fft.ifft(income * discounted / damped, norm="forward")))
            # Σ cₖ over k > 0 would have to be undamped, so it is taken from log(1 - f(1)) and the rest.
            rising = np.log(1 - income @ discounted) - logs[: size // 2 : -1] @ damped[1 : size // 2]
            survival, total = np.exp(rising - fft.fft(logs[: size // 2], size)) / (1 - z), 1.0
            if walk.stationary:
                left = walk.remainder(income, step) * discounted * np.exp(-discount * step / 2 / walk.premium)
                survival, total = survival * claims * fft.ifft(left / damped, norm="forward"), left.sum()
            values.append(walk.read(total - fft.ifft(survival) / damped, capitals / step, exact))
        return np.array(values)

    return solve, int(length / first) + 16, first
