"""One renewal stream with any wait: on which lattices to factorize its walk, and how to invert in time."""

from dataclasses import replace
from functools import partial

import numpy as np
import sympy
from scipy import fft

from symruin import limits
from symruin.errors import NotApplicableError
from symruin.laws.base import Floats
from symruin.laws.families.discrete import Discrete
from symruin.models.risk import RiskModel, Start
from symruin.numeric.discretization import FUZZ
from symruin.numeric.laplace.euler import SHARING_RATIO, aliasing, groups
from symruin.numeric.laplace.horizons import Horizons, refine_in_time
from symruin.numeric.markov_additive.periodicity import lasting_periods
from symruin.numeric.precision import Array
from symruin.numeric.refinement import LEVELS, ROUNDING_ERROR, refine
from symruin.numeric.result import Bracket
from symruin.numeric.sparre_andersen.renewal_density import finite_ruin
from symruin.numeric.sparre_andersen.wiener_hopf import (
    MOST_DISCOUNTED,
    MOST_POINTS,
    PADDING,
    RenewalWalk,
    discounted,
    undiscounted,
    walk_of,
)
from symruin.numeric.tails import Rounding, tail_of

# In mean incomes of a wait. Further out a wait is lost in the rounding of one step.
_FARTHEST = 1e7
# The lattice for ultimate ruin is at least this many mean incomes long. Capitals in this ratio share one.
_LEAST_LENGTH = _CAPITAL_RATIO = 16
# It ends this far past the largest capital. It is read only up to its length over the second number.
_OVERHANG, _UNREAD = 1.2, 1.1
# Claims beyond the lattice have no weight if they change the drift by less than this share.
_NEGLIGIBLE = 1e-11
# The error of cutting the laws off is judged against a lattice this many times as long,
_LONGER = 4
# and the length is doubled, at most so often, until that error is this share of the tolerance.
_DOUBLINGS, _CUT_OFF_SHARE = 20, 1 / 8
# Points past the end of a lattice, for interpolation.
_EXTRA_POINTS = 8
# Above this, ruin is nearly certain, and coarse lattices may agree on a wrong value. Empirical.
_NEARLY_CERTAIN = 0.9

# For a horizon the lattice is many times its largest capital, so only those within this ratio share one.
_TIMED_CAPITAL_RATIO = 3
# Below this tolerance, the damping that suits any ψ magnifies rounding errors past it. A small ψ needs less.
_SMALL_TOLERANCE = 1e-7
# The δt of the bound on such a ψ, and the factor that allows for its coarse lattice.
_CHERNOFF_EXPONENT, _CEILING_SAFETY = 3, 10
# Lattice waits are inverted period by period if fewer events are expected, since their steps then show.
_FEW_EVENTS = 64
# That takes one factorization a period.
_MOST_PERIODS = 1024


def ruin(
    model: RiskModel, capitals: Floats, horizons: Floats, start: Start, tol: float, rounding: Rounding
) -> Bracket:
    """ψ at finite capitals from 0, for one infinite horizon or for finite ones."""
    walk = walk_of(model, start, rounding)
    value, error = np.empty((2, len(capitals), len(horizons)))
    if np.isinf(horizons[0]) and ((model.drift == 0 and rounding is None) or walk.drift <= 0):
        # If every claim costs just what its wait earned, no profit does not mean ruin.
        constant = (
            model.drift == 0
            and walk.chances.tolist() == [1]
            and walk.wait.variance == walk.laws[0].variance == 0
        )
        value[:] = 0.0 if constant else 1.0
        if constant and walk.stationary:
            value[:, 0] = np.maximum(1 - capitals / walk.mean_claim, 0)
        return Bracket.exact(value)
    # Past the farthest capital, ψ is only known to be smaller than there.
    far = capitals > (farthest := _FARTHEST * walk.mean_income)
    capitals = np.minimum(capitals, farthest)
    if np.isinf(horizons[0]):
        for rows in groups(np.maximum(capitals, _LEAST_LENGTH * walk.mean_income), _CAPITAL_RATIO):
            value[rows, 0], error[rows, 0] = _ultimate(walk, capitals[rows], tol)
    else:
        for columns in groups(horizons, SHARING_RATIO):
            for rows in groups(
                np.maximum(capitals, walk.premium * horizons[columns].max() / 2), _TIMED_CAPITAL_RATIO
            ):
                block = np.ix_(rows, columns)
                value[block], error[block] = _finite(walk, capitals[rows], horizons[columns], tol)
    return Bracket.around(value, error + ROUNDING_ERROR + np.where(far[:, None], np.abs(value), 0))


def _ultimate(walk: RenewalWalk, capitals: Floats, tol: float) -> tuple[Floats, Floats]:
    """Find on a coarse lattice how far the laws must reach, then refine that lattice."""
    length, most = _LEAST_LENGTH * walk.mean_income, MOST_POINTS // PADDING
    # Once no claim of any weight is longer than the lattice, ψ goes on beyond it as an exponential.
    while length < _OVERHANG * capitals.max() and walk.excess(length) > _NEGLIGIBLE * walk.drift:
        length = min(2 * length, _OVERHANG * capitals.max())

    def solve(length: float, step: float, exact: bool, level: int = 0) -> Floats:
        points, step = (
            fft.next_fast_len(int(length / step) + _EXTRA_POINTS, real=True) << level,
            step / 2**level,
        )
        places = capitals / step * (1 + FUZZ)
        tail, decay, stride = undiscounted(walk, step, points, exact)
        beyond = stride * np.ceil(np.maximum(places - length / step / _UNREAD, 0) / stride)
        return np.asarray(walk.read(tail, places - beyond, exact) * np.exp(-decay * beyond))

    for _ in range(_DOUBLINGS):
        step, exact = walk.first_step(_LONGER * length, 2 * most)
        value = solve(_LONGER * length, step, exact)
        cut_off = 2 * np.abs(solve(length, step, exact) - value)
        if cut_off.max() <= tol * _CUT_OFF_SHARE:
            break
        length *= 2
    if not np.isfinite(cut_off).all():
        raise NotApplicableError("The wait's tail is too heavy for a lattice. Use sr.simulate.")
    if exact:
        return value, cut_off
    finest = int(np.log2(most * step / length))
    value, error, level = refine(partial(solve, length, step, False), tol, finest)
    if (near := value > _NEARLY_CERTAIN).any() and (inflation := walk.inflation(step / 2**level)) > 1:
        # Survival falls as the variance grows, so lattices far too coarse all agree on near certain ruin.
        error = np.maximum(error, np.where(near, np.minimum(inflation * (1 - value + error), 1), 0))
    return value, error + cut_off


def _finite(walk: RenewalWalk, capitals: Floats, horizons: Floats, tol: float) -> tuple[Floats, Floats]:
    if not horizons.any():
        # At time 0 it matters only whether a wait is 0, so a lattice wait can stand in.
        at_once, mean = sympy.Rational(float(walk.wait.cdf(0.0))), sympy.Rational(float(walk.wait.mean))
        walk = replace(walk, wait=Discrete({0: at_once, mean: 1 - at_once}), income_span=None)
    if walk.wait.span != 0 and (walk.stationary or not (walk.wait.is_discrete and walk.wait.span)):
        raise NotApplicableError(
            "For a finite horizon, a wait with atoms must be on a lattice and start afresh. Use sr.simulate."
        )
    if walk.wait.span == 0 and (span := walk.claim_span):
        masses, span_time = partial(walk.claim_masses, span), span / walk.premium
        if found := finite_ruin(
            masses, walk.wait, span_time, walk.stationary, capitals / span, horizons, tol
        ):
            return found
    events = horizons.min() / float(walk.wait.mean)
    of_waits = lasting_periods([walk.wait], [tail_of(walk.wait)], np.array([events]))
    of_claims = lasting_periods(walk.laws, walk.claims, events * walk.chances, walk.premium)
    times = Horizons(horizons, tol, of_waits + of_claims)
    if wait_span := float(walk.wait.span or 0):
        periods = np.floor(horizons / wait_span * (1 + FUZZ))
        # Read at whole periods, a step function has lost the period of its own steps.
        lasting = (*of_claims, *(period for period in of_waits if period > wait_span))
        times = Horizons(wait_span * periods, tol, lasting)
        if events < _FEW_EVENTS or (lasting and periods.max() < _MOST_PERIODS):
            return _by_periods(walk, capitals, times, wait_span)
    # A lattice that can afford the terms for a period is coarse, and ignoring a faint one may err less.
    smoothed = replace(times, resolves_periods=False)
    value, error = _inverted(walk, capitals, smoothed, wait_span)
    if error.max() > tol and times.first_terms > smoothed.first_terms:
        other, its_error = _inverted(walk, capitals, times, wait_span)
        value, error = np.where(its_error < error, other, value), np.minimum(its_error, error)
    return value, error


def _inverted(
    walk: RenewalWalk, capitals: Floats, times: Horizons, wait_span: float
) -> tuple[Floats, Floats]:
    """Euler's inversion in time. `wait_span` is 0 unless the waits are on a lattice."""
    if times.tol < _SMALL_TOLERANCE:
        times = replace(times, ceiling=_ceiling(walk, capitals, 3 * times.top + 2 * wait_span))
    solve, size, step = discounted(walk, capitals, times.damping / 2 / times.top, times.first_terms)

    def sampled(level: int, discounts: Array) -> Array:
        """The discrete transform over whole periods, scaled to take the place of Laplace's."""
        return np.asarray(
            solve(level, discounts) * (discounts * wait_span / -np.expm1(-discounts * wait_span))[:, None]
        )

    def affordable(level: int, terms: int) -> bool:
        return size << level <= min(MOST_POINTS // 2, MOST_DISCOUNTED // terms)

    if wait_span:
        value, error = refine_in_time(sampled, times, affordable)
    else:
        value, error = refine_in_time(solve, times, affordable, tick=step / walk.premium)
    # A very long horizon needs steps far longer than a wait's income. A capital within the first of them is
    # ruined by the lattice's own noise, nearly alike at every level, unless small claims ruin it anyway.
    if step > 2**LEVELS * walk.mean_income and walk.claim_masses(step, 1)[1] * step < walk.mean_income:
        error = np.maximum(error, np.where((capitals < step)[:, None], value, 0))
    return value, error


def _ceiling(walk: RenewalWalk, capitals: Floats, horizon: float) -> float:
    """More than any ψ(u, t) up to the horizon, since that is at most exp(δt) E exp(-δτ)."""
    discount = _CHERNOFF_EXPONENT / horizon
    solve, *_ = discounted(walk, capitals, discount, 1)
    largest = np.abs([solve(level, np.array([discount])) for level in range(2)]).max()
    return float(np.clip(_CEILING_SAFETY * np.exp(_CHERNOFF_EXPONENT) * largest, _SMALL_TOLERANCE, 1))


def _by_periods(
    walk: RenewalWalk, capitals: Floats, horizons: Horizons, wait_span: float
) -> tuple[Floats, Floats]:
    """With lattice waits, ψ(u, t) is a step function, and a discrete Fourier transform inverts it exactly."""
    damping, periods = horizons.damping, np.rint(horizons.times / wait_span).astype(int)
    count = int(periods.max()) + 1
    limits.refuse_above(count, _MOST_PERIODS, "The number of periods in the horizon", "Use sr.simulate.")
    discounts = (damping / 2 + 1j * np.pi * np.arange(count + 1)) / (count * wait_span)
    solve, size, _ = discounted(walk, capitals, discounts[0].real, count + 1)

    def inverted(level: int) -> Floats:
        damped = fft.irfft(solve(level, discounts) / -np.expm1(-discounts * wait_span)[:, None], axis=0)
        return np.asarray(damped[periods].T * np.exp(damping / 2 / count * periods))

    value, error, _ = refine(inverted, horizons.tol, int(np.log2(MOST_DISCOUNTED / size / (count + 1))))
    return value, error + aliasing(damping)
