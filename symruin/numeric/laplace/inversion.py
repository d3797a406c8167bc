"""Ruin probabilities by inverting their Laplace transform, in the capital and, for a horizon, in time too.

With a = σ²/2 and Ek(s) the transform of P(Xk > y), the vector ψ(u) = E[exp(-δτ); τ < ∞] has the transform

    (F(s) - δ) ψ̃(s) = a (s - R) ψ(0) + (T(0) - Σ Ek(s) Dk) 1,

whose right side vanishes at the roots of det(F(s) - δ) in the right half-plane. Ruin by oscillation drops the
second term, and ruin by a claim the first. ψ/δ is the transform of the finite-time probability in its
horizon. The series converge geometrically where ψ is smooth, and slowly, with an error to match, where it has
corners.

A far capital needs F(s) at a tiny s, where it is all but the singular generator Q. Added to Q, the terms in s
would be rounded away. So ultimate ruin is solved in a basis that holds Q's null vectors, π and 1, in which a
row and a column of Q are exactly 0.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import flint
import mpmath
import numpy as np

from symruin import limits
from symruin.errors import LimitError, NotApplicableError
from symruin.laws.base import Floats
from symruin.models.risk import RiskModel, Start
from symruin.numeric import work
from symruin.numeric.laplace import euler
from symruin.numeric.laplace.boundary_values import LadderMatrices, MatrixExponent, ladders
from symruin.numeric.laplace.horizons import Horizons
from symruin.numeric.laplace.tail_transform import tail_noise
from symruin.numeric.markov_additive.exponent import SurplusProcess, process_of
from symruin.numeric.markov_additive.periodicity import periods_in_time
from symruin.numeric.markov_additive.pollaczek_khinchine import corner_weights
from symruin.numeric.precision import TINY, Array, balls, midpoints, precisely, solve
from symruin.numeric.refinement import settle
from symruin.numeric.result import Bracket

# Limits on time and memory: the digits, the phases, the terms in the capital and in time, and the entries of
# F(s) - δ at all their pairs.
DIGITS = 400
_MOST_PHASES = 100
_MOST_TERMS, _MOST_TIME_TERMS = 8192, 512
_MOST_ENTRIES = 2**22
# A period may raise the first number of terms this far, which leaves room for three doublings.
_MOST_FIRST_TERMS = _MOST_TERMS / 8
# Capitals or horizons within this ratio share their nodes. Euler's summation is slower at a wider one.
_SHARING_RATIO = 1.5
# A bound on the aliasing in units of exp(-A): of two series, or of one for a function of size 2.
_ALIASING = 2.1

# In floats: the rounds of Euler's summation, and the share of the tolerance for each series.
_ROUNDS, _GOAL = 12, 1 / 4
# The least damping keeps the aliasing below 1e-6. Rounding errors grow like exp(A/2) in each series, and meet
# the aliasing at about the largest damping: the first for one series, the second for two.
_LEAST_DAMPING, _MOST_DAMPING, _MOST_DAMPING_IN_TIME = 16, 25, 18
# The second run has this much more damping, and its difference counts so many times. Both are empirical.
_SECOND_LINE, _ROUNDING_SAFETY = 0.9, 3
# No smaller error is claimed in floats.
_LEAST_ERROR = 1e-13
# If rounding is this share of an error above the tolerance, the run is repeated with so many digits.
_ROUNDING_SHARE, _REPEAT_DIGITS = 1 / 100, 35
# A smaller capital is taken as this one where its reciprocal is needed.
_LEAST_CAPITAL = 1e-100

# In mpmath: the digits carried besides those that the series and the drift are known to cancel.
_GUARD_DIGITS = 15
# The first run has so many more decimal places than digits, which serves a ψ above 1e-3.
_EXTRA_PLACES = 4
# Just above ln 10: the damping that gains one decimal place.
_DAMPING_PER_PLACE = 2.31
# A ψ of this multiple of the error shows its magnitude. A run whose error is the second multiple of its goal
# has stopped converging, and more places would not help.
_VISIBLE, _UNCONVERGED = 100, 3

# The rates out of a phase add up to 0 only to a few roundings, which acts as a discount of that size.
_RATE_NOISE = 1e-15

# Measured work for each entry of F(s) - δ, in floats and in mpmath.
_ENTRY_WORK, _PRECISE_ENTRY_WORK = 100, 5e3


def ruin(
    model: RiskModel, capitals: Floats, horizons: Floats | None, start: Start, cause: str, tol: float
) -> Bracket:
    """ψ in double precision. Two runs on different lines show what rounding does, but for a bias they share.

    Where that is too much, as at a large capital with a thin loading, the run is repeated with more digits.
    """
    process = _process(model, start, horizons is None)
    most = _MOST_DAMPING if horizons is None else _MOST_DAMPING_IN_TIME
    damping = float(np.clip(euler.damping_for(tol), _LEAST_DAMPING, most))
    # More terms do nothing about the aliasing, so a series need not be much better than that.
    goal = _GOAL * max(tol, _ALIASING * math.exp(-damping))
    inversion = partial(_EulerInversion, cause=cause, rounds=_ROUNDS, goal=goal)
    (other, _), (value, error) = (
        inversion(MatrixExponent.in_floats(process), damping=line).table(capitals, horizons)
        for line in (damping + _SECOND_LINE, damping)
    )
    if horizons is None:
        bias = _drift_bias(model, process, capitals)[:, None]
    elif process.generator.any():
        bias = _RATE_NOISE * process.fastest * horizons * np.abs(value)
    else:
        bias = np.zeros_like(value)
    rounding = _ROUNDING_SAFETY * np.abs(value - other) + bias
    error = error + rounding
    if (
        horizons is None
        and (rows := ((error > tol) & (rounding > error * _ROUNDING_SHARE)).any(axis=1)).any()
    ):
        # Some laws are known only in double precision, and others take too long with more.
        with (
            suppress(NotApplicableError, LimitError),
            work.within_budget("The inversion"),
            mpmath.workdps(_REPEAT_DIGITS + _lost_digits(model, process, None)),
        ):
            again = inversion(MatrixExponent.precise(process), damping=damping)
            value[rows], error[rows] = again.table(np.frompyfunc(mpmath.mpf, 1, 1)(capitals[rows]), None)
    return Bracket.around(value, error + _LEAST_ERROR)


def precise_ruin(
    model: RiskModel,
    capitals: Sequence[Any],
    horizons: Sequence[Any] | None,
    start: Start,
    cause: str,
    digits: int,
) -> Bracket:
    """ψ to significant digits, as mpmath numbers. A small ψ takes a second run, with more decimal places."""
    limits.refuse_above(digits, DIGITS, "The number of digits for an inversion", "Ask for fewer.")
    process, places = _process(model, start, horizons is None), digits + _EXTRA_PLACES
    guard = _GUARD_DIGITS + _lost_digits(model, process, horizons)
    with work.within_budget("The inversion", "Or ask for fewer digits."):
        while True:
            damping = round((places + 1) * _DAMPING_PER_PLACE)
            # Each series cancels half as many digits as there are places.
            with mpmath.workdps(places * (3 if horizons is None else 4) // 2 + guard):
                goal = mpmath.mpf(10) ** -places
                inversion = _EulerInversion(MatrixExponent.precise(process), cause, damping, 2 * places, goal)
                times = None if horizons is None else precisely(horizons)
                value, error = inversion.table(precisely(capitals), times)
                smallest = np.abs(value).min()
                if (
                    smallest > goal * 10 ** (digits + 1)
                    or error.max() > _UNCONVERGED * goal
                    or places >= DIGITS
                ):
                    value = np.frompyfunc(lambda number: mpmath.mpf(min(max(number, 0), 1)), 1, 1)(value)
                    return Bracket(value, np.maximum(value - error, 0 * value), value + error, error, False)
                known = smallest > _VISIBLE * goal
                places = min(
                    digits + _EXTRA_PLACES - 1 - int(mpmath.log10(smallest)) if known else 2 * places, DIGITS
                )


def _drift_bias(model: RiskModel, process: SurplusProcess, capitals: Floats) -> Floats:
    """What an error in the area under the claims' tails does to ultimate ruin.

    It acts as an error in the drift d. A capital u feels it in proportion to the drift that the surplus shows
    on that scale, |d| + a/u + Σ rate · (E X - E(1/u)).
    """
    means, points = np.array([tail.mean for tail in process.tails]), 1 / np.maximum(capitals, _LEAST_CAPITAL)
    frequencies = process.rates.sum(axis=2) @ np.array(process.form.stationary, dtype=float)
    tails = MatrixExponent.in_floats(process).tails(points).real
    noise = (frequencies * [tail_noise(law) for law in process.laws]) @ tails
    if np.isinf(means).any():
        return np.asarray(noise / process.premium)
    missing = np.maximum(frequencies @ (means[:, None] - tails), 0)
    shown = abs(float(model.drift)) + process.diffusion * points + missing
    return np.asarray(noise / (shown + noise))


def _lost_digits(model: RiskModel, process: SurplusProcess, horizons: Sequence[Any] | None) -> int:
    """The digits that cancel in the drift, or in adding a long horizon's discount to the rates."""
    if horizons is None:
        ratio = abs(model.premium / model.drift) if model.drift else 1
    else:
        ratio = process.fastest * max(horizons)
    return int(np.log10(np.clip(float(ratio), 1, 1 / TINY)))


def _process(model: RiskModel, start: Start, endless: bool) -> SurplusProcess:
    process = process_of(model, start)
    limits.refuse_above(
        process.size, _MOST_PHASES, "The number of phases for an inversion", 'Use method="lattice".'
    )
    return process.long_run(model)[0] if endless else process


@dataclass(frozen=True, eq=False)
class _EulerInversion:
    """Inversion with A = `damping`, and with more terms until the error is below `goal` or cannot be."""

    exponent: MatrixExponent
    cause: str
    damping: float
    rounds: int
    goal: Any

    def table(self, capitals: Array, horizons: Array | None) -> tuple[Array, Array]:
        """Values and errors by capital and horizon."""
        times = np.ones(1) if horizons is None else horizons
        value, error = np.empty((2, len(capitals), len(times)), dtype=capitals.dtype)
        for columns in euler.groups(times.astype(float), _SHARING_RATIO):
            known: list[LadderMatrices] = []
            for rows in euler.groups(capitals.astype(float), _SHARING_RATIO):
                block = np.ix_(rows, columns)
                rounds = self._rounds(capitals[rows], None if horizons is None else times[columns], known)
                value[block], error[block] = settle(rounds, self.goal)
        aliasing = _ALIASING * (mpmath.exp if self.exponent.is_precise else np.exp)(-self.damping)
        return value, error + aliasing

    def _rounds(
        self, capitals: Array, times: Array | None, known: list[LadderMatrices]
    ) -> Iterator[tuple[tuple[Array, Array], Any]]:
        """Values and errors from ever longer series. `known` holds the ladders so far for these horizons."""
        process = self.exponent.process
        capital_terms, time_terms = 3 * self.rounds, 1 if times is None else 3 * self.rounds
        if top := float(capitals.max()):
            period = process.premium * min(periods_in_time(process, top / process.premium), default=np.inf)
            capital_terms = max(capital_terms, int(min(euler.terms_for(top, period), _MOST_FIRST_TERMS)))
        periodic = None
        if times is not None:
            periodic = Horizons(times.astype(float), 1.0, periods_in_time(process, float(times.min())))
            time_terms = max(time_terms, periodic.first_terms)
        tails = self._growing_tails(capitals.max())
        while True:
            discounts = (
                np.zeros(1, dtype=capitals.dtype)
                if times is None
                else euler.nodes(times.max(), self.damping, time_terms)
            )
            known += ladders(self.exponent, discounts[len(known) :])
            sums = self._in_capital(capitals, discounts, known[:time_terms], tails, capital_terms)
            value, temporal = (sums, sums * 0) if times is None else self._in_time(sums, discounts, times)
            spatial, temporal = euler.settled(value)[1], temporal[-1]
            unseen = (
                periodic.unseen(sums[-1].T.astype(complex))
                if periodic and periodic.hidden_period(time_terms)
                else 0
            )
            yield (value[-1], spatial + temporal + unseen), max(spatial.max(), temporal.max())
            wider = spatial.max() > self.goal and 2 * capital_terms <= _MOST_TERMS
            longer = temporal.max() > self.goal and 2 * time_terms <= _MOST_TIME_TERMS
            affordable = 4 * capital_terms * time_terms * process.size**2 <= _MOST_ENTRIES
            if not ((wider or longer) and affordable):
                return
            if wider:
                capital_terms *= 2
            if longer:
                time_terms *= 2

    def _growing_tails(self, top: Any) -> Callable[[int], tuple[Array, Array]]:
        """The nodes for capitals up to `top`, and each Ek(s) there. No node is evaluated twice."""
        found: list[Array] = []

        def tails(count: int) -> tuple[Array, Array]:
            nodes = euler.nodes(top, self.damping, count)
            if len(found) < count:
                found.extend(self.exponent.tails(nodes[len(found) :]).T)
            return nodes, np.array(found)

        return tails

    def _in_capital(
        self,
        capitals: Array,
        discounts: Array,
        known: list[LadderMatrices],
        tails: Callable[[int], tuple[Array, Array]],
        terms: int,
    ) -> Array:
        """E exp(-δτ) by estimate, capital and discount."""
        exponent, real = self.exponent, not discounts.any()
        if not (top := capitals.max()):
            at_zero = np.array([exponent.initial @ one.total.sum(axis=1) / exponent.premium for one in known])
            return np.tile(euler.real_part(at_zero) if real else at_zero, (1, len(capitals), 1))
        nodes, claims = tails(terms)
        upper = self._transform(nodes, claims, discounts, known)
        corners: Array | float = 0.0
        if real and exponent.process.span != 0 and not (exponent.is_precise or exponent.diffusion):
            transform, corners = self._corners(capitals, nodes, claims, known[0])
            upper = upper - transform[:, None]
        # With a complex discount ψ is complex, and its two parts are inverted separately.
        lower = upper if real else self._transform(nodes.conj(), claims.conj(), discounts, known).conj()
        parts = upper[..., None] if real else np.stack([(upper + lower) / 2, (upper - lower) / 2j], axis=-1)
        sums = np.stack(
            [euler.estimates(parts, at, top, self.damping, self.rounds) for at in capitals], axis=1
        )
        return np.asarray(sums[..., 0] + (corners if real else sums[..., 1] * 1j))

    def _corners(
        self, capitals: Array, nodes: Array, tails: Array, ladder: LadderMatrices
    ) -> tuple[Array, Array]:
        """The transform and the values of the part of ψ that has corners, to be left out of the series."""
        process = self.exponent.process
        weights = corner_weights(process, ladder.total.real.sum(axis=1) / process.premium)
        # A larger term would add to the aliasing, which is bounded for functions of at most 2.
        means = np.array([tail.mean for tail in process.tails])
        if not weights @ means <= 2:
            weights = np.zeros_like(weights)
        areas = np.array([tail.area(capitals) for tail in process.tails])
        return (means - tails) @ weights / nodes, (weights @ areas)[:, None]

    def _transform(self, nodes: Array, tails: Array, discounts: Array, known: list[LadderMatrices]) -> Array:
        """ψ̃(s) from the start, by node and discount."""
        exponent = self.exponent
        entry_work = _PRECISE_ENTRY_WORK if exponent.is_precise else _ENTRY_WORK
        work.spend(entry_work * len(nodes) * len(discounts) * exponent.generator.size)
        with flint.ctx.workprec(mpmath.mp.prec):
            s, (c, a) = balls(nodes)[:, None, None], balls(np.array([exponent.premium, exponent.diffusion]))
            claims = np.tensordot(balls(tails), balls(exponent.rates), 1)
            identity = np.eye(len(exponent.generator), dtype=int)
            slopes, generator = (s * a + c) * identity - claims, balls(exponent.generator)
            sides = []
            if self.cause != "claim":
                sides.append((s - balls(np.array([one.root.sum(axis=1) for one in known]))) * a)
            if self.cause != "oscillation":
                totals = balls(np.array([one.total.sum(axis=1) for one in known]))
                sides.append(totals - claims.sum(axis=2)[:, None])
            side, initial = np.sum(sides, axis=0), balls(exponent.initial)
            if not discounts.any():
                shares = exponent.process.form.stationary
                stationary = (
                    balls(precisely(shares)) if exponent.is_precise else np.array(shares, dtype=float)
                )
                pivot = max(range(len(shares)), key=lambda phase: float(shares[phase]))
                solution = _deflated(generator, slopes, s[:, 0], side[:, 0], stationary, pivot)
                return midpoints(solution @ initial)[:, None]
            systems = (generator + s * slopes)[:, None] - balls(discounts)[:, None, None] * identity
            return midpoints(solve(systems, side[..., None])[..., 0] @ initial)

    def _in_time(self, sums: Array, discounts: Array, times: Array) -> tuple[Array, Array]:
        transform = np.moveaxis(sums / discounts, -1, 0)
        settled = [
            euler.settled(euler.estimates(transform, at, times.max(), self.damping, self.rounds))
            for at in times
        ]
        value, error = np.stack(settled, axis=-1)
        return value, error


def _deflated(
    generator: Array, slopes: Array, s: Array, sides: Array, stationary: Array, pivot: int
) -> Array:
    """Solve (Q + s K) x = side for each s, where π Q = 0 and Q 1 = 0.

    The pivot's equation gives way to π K x = π side / s. The unknowns are x at the pivot, and the differences
    from it in the other phases.
    """
    systems, sides = generator + s[..., None] * slopes, sides.copy()
    systems[:, :, pivot] = s * slopes.sum(axis=2)
    systems[:, pivot] = stationary @ slopes
    systems[:, pivot, pivot] = slopes.sum(axis=2) @ stationary
    sides[:, pivot] = sides @ stationary / s[:, 0]
    unknowns = solve(systems, sides[..., None])[..., 0]
    others = (np.arange(len(generator)) != pivot).astype(int)
    return np.asarray(unknowns * others + unknowns[:, pivot, None])
