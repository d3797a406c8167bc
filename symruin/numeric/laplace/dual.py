"""Ruin by a horizon in the dual model: a steady expense c, gains, and no claims.

The surplus passes every level on its way down, so from the capital u ruin takes the time u/c, and then the
time S that the gains on the way have bought. Its transform is E exp(-δS) = α exp(uK) 1, where

    cK = D0 + Σ Gk E exp((K - δ/c) Yk).

The time of ruin has an atom at u/c, beside which any series in time is slow. For S that atom is at 0, where
it does Euler's inversion no harm.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from symruin.errors import LimitError, NotApplicableError
from symruin.laws.base import Floats, Law
from symruin.models.markov_additive import floats
from symruin.models.risk import RiskModel, Start
from symruin.numeric import work
from symruin.numeric.discretization import FUZZ
from symruin.numeric.laplace import euler
from symruin.numeric.laplace.horizons import MOST_TERMS, Horizons
from symruin.numeric.markov_additive.periodicity import lasting_periods
from symruin.numeric.precision import Array
from symruin.numeric.refinement import GOAL, MARGIN, ROUNDING_ERROR, settle
from symruin.numeric.result import Bracket
from symruin.numeric.tails import tail_of

# The iteration for K ends at a change of this share of the rates. It gains a digit in every few steps, unless
# the drift is near 0 and the horizon very long.
_SETTLED, _MOST_STEPS = 1e-14, 300
# The rounding of one entry of a matrix function, before the condition of its eigenvectors.
_EPSILON = 1e-15
# A delay is made up of at least so many gains as if each were at this quantile.
_LARGE = 0.99
# Measured work of one eigenvalue with its transform, and of each entry of a matrix exponential.
_ROOT_WORK, _EXPONENTIAL_WORK = 2e4, 2e3


@dataclass(frozen=True, eq=False)
class _Descent:
    """D0 and each Gk with its law, as rates per unit of capital that is spent."""

    expense: float
    d0: Floats
    gains: tuple[tuple[Law, Floats], ...]
    initial: Floats

    def generators(self, discounts: Array) -> tuple[Array, float]:
        """K for each discount, and the error of its entries."""
        shifts = discounts[:, None] / self.expense
        generator, scale = np.repeat(self.d0[None] + 0j, len(discounts), axis=0), np.abs(self.d0).max()
        # K may lack eigenvectors, as D0 does with Erlang waits. Almost any small change gives it some.
        nudge = _EPSILON * scale * np.random.default_rng(0).uniform(-1, 1, self.d0.shape)
        for step in range(1, _MOST_STEPS):
            work.spend(_ROOT_WORK * len(discounts) * len(self.d0) * len(self.gains))
            roots, vectors = np.linalg.eig(generator + nudge)
            inverse, following, rounding = np.linalg.inv(vectors), self.d0 + 0j, 0.0
            for law, rates in self.gains:
                weighted = vectors * law.transform(shifts - roots)[:, None]
                following = following + rates @ weighted @ inverse
                rounding += _EPSILON * (rates @ np.abs(weighted) @ np.abs(inverse)).max()
            change, generator = np.abs(following - generator).max(), following
            if change <= _SETTLED * scale:
                return generator, float(step * change + rounding)
        raise LimitError("The horizon is too long, or the phases too alike, for inversion in the dual model.")

    def reaching(self, generator: Array, capital: float) -> Array:
        """α exp(uK) 1."""
        work.spend(_EXPONENTIAL_WORK * generator.size)
        return np.asarray(expm(capital * generator).sum(axis=-1) @ self.initial)

    def periods(self, delay: float) -> tuple[float, ...]:
        """The periods that the law of S may show up to this delay."""
        laws = [law for law, _ in self.gains]
        events = np.array(
            [max(delay * self.expense / float(law.quantile(_LARGE) or np.inf), 1) for law in laws]
        )
        return lasting_periods(laws, [tail_of(law) for law in laws], events / len(laws), self.expense)


def _descent(model: RiskModel, start: Start) -> _Descent:
    form = model.layered()
    rates = {rate for layer in form.layers for rate in layer.rates}
    if form.claims or form.has_interest or form.volatility != 0 or len(rates) > 1 or min(rates) >= 0:
        raise NotApplicableError("With gains, inversion needs one negative premium rate and nothing else.")
    if any(law.span != 0 for law, _ in form.gains):
        raise NotApplicableError("Gains with atoms make ψ jump in time, where inversion would go wrong.")
    expense = -float(min(rates))
    gains = tuple((law, floats(rates) / expense) for law, rates in form.gains)
    return _Descent(expense, floats(form.d0) / expense, gains, np.array(model.initial(start), dtype=float))


def ruin(
    model: RiskModel, capitals: Floats, horizons: Floats, start: Start, cause: str, tol: float
) -> Bracket:
    """ψ by capital and finite horizon."""
    descent = _descent(model, start)
    value, error = np.zeros((2, len(capitals), len(horizons)))
    if cause == "claim":
        return Bracket.exact(value)
    delays, rounding = horizons - capitals[:, None] / descent.expense, FUZZ * horizons
    unmoved = descent.d0 + sum(rates * law.cdf(0.0) for law, rates in descent.gains)
    for row, column in np.argwhere(np.abs(delays) <= rounding):
        value[row, column], error[row, column] = descent.reaching(unmoved, capitals[row]), ROUNDING_ERROR
    rows, columns = np.nonzero(delays > rounding)
    for group in euler.groups(delays[rows, columns], euler.SHARING_RATIO):
        places = rows[group], columns[group]
        times = Horizons(delays[places], tol, descent.periods(delays[places].min()))
        value[places], error[places] = _inverted(descent, capitals[rows[group]], times)
    return Bracket.around(value, error)


def _inverted(descent: _Descent, capitals: Floats, times: Horizons) -> tuple[Floats, Floats]:
    """P(S ≤ time), for capitals and times in pairs."""
    distinct, numbers = np.unique(capitals, return_inverse=True)
    pairs = numbers, np.arange(len(capitals))

    def rounds() -> Iterator[tuple[tuple[Floats, Floats], float]]:
        terms = times.first_terms
        while terms <= MOST_TERMS:
            generators, slack = descent.generators(times.discounts(terms))
            discounted = np.stack([descent.reaching(generators, capital) for capital in distinct], axis=1)
            value, error = (table[pairs] for table in times.invert(discounted))
            # An error in K grows with the capital, and the series multiplies it by the root of its damping.
            carried = slack * capitals * np.abs(discounted[0, numbers]) * np.exp(times.damping / 2)
            yield (value, error + times.unseen(discounted)[pairs] + carried), error.max()
            terms *= 2

    return settle(rounds(), MARGIN * times.tol, GOAL * times.tol)
