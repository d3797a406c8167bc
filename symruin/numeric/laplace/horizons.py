"""P(τ ≤ t) from E exp(-δτ) on ever finer lattices, by Euler's inversion in the discount δ."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from symruin.laws.base import Floats
from symruin.numeric.laplace import euler
from symruin.numeric.precision import Array
from symruin.numeric.refinement import (
    AITKEN_LEVELS,
    GOAL,
    LEVELS,
    MARGIN,
    ROUNDING_ERROR,
    Hidden,
    extrapolate,
    settle,
)

# Each term is one more solution on every lattice. A smooth ψ needs about the first number of them.
_FIRST_TERMS, MOST_TERMS = 32, 2048
# A third of the first terms go to Euler's summation.
_ROUNDS = 10
# Each further unit of damping multiplies rounding errors by √e. At the top of this range they meet the
# aliasing, at 4e-11. Its foot keeps the second alias below 1e-12.
_DAMPINGS = 14, 24
# A looser tolerance would save nothing by its smaller damping, and would hide a small ψ behind the aliasing.
_LOOSEST = 1e-6
# Term k has the frequency kπ/T, so it sees ticks from k = 2T/tick on. Stay well short of that.
_TICKS_SHOW = 0.75
# The step is halved first while its error is this share of the series' error, which it may be causing.
_STEP_FIRST = 1 / 4
# The rounding errors of a transform on a long lattice may reach this, before the damping is undone.
# Empirical.
_TRANSFORM_NOISE = 1e-12
# An error of that size is taken for rounding once so many rounds have not lowered it.
_STALLED_ROUNDS = 2

_Round: TypeAlias = tuple[tuple[Floats, Floats, Array], float]
"""The values, their errors and the transform that they came from; and the largest error."""


@dataclass(frozen=True)
class Horizons:
    """Horizons within a factor of two, which share their discounts.

    ψ(u, t) may have periodic components, with `periods` too short for the first terms to notice. Unless the
    series `resolves_periods` with enough terms, the size of such a component counts as an error.

    The aliasing is exp(-A) ψ(u, t + 2T) and less. So where ψ is at most `ceiling` up to 3T, a smaller damping
    will do, which magnifies rounding errors less.
    """

    times: Floats
    tol: float
    periods: tuple[float, ...] = ()
    resolves_periods: bool = True
    ceiling: float = 1.0

    @property
    def top(self) -> float:
        return float(self.times.max())

    @property
    def damping(self) -> float:
        return float(np.clip(euler.damping_for(min(self.tol, _LOOSEST) / self.ceiling), *_DAMPINGS))

    @property
    def first_terms(self) -> int:
        needed = [euler.terms_for(self.top, period) for period in self.periods if self.resolves_periods]
        return max([_FIRST_TERMS, *(int(terms) for terms in needed if terms <= MOST_TERMS / 2)])

    def hidden_period(self, terms: int) -> float:
        """The longest period that so many terms stop short of, or 0."""
        return max((one for one in self.periods if euler.terms_for(self.top, one) > terms + 1), default=0.0)

    def discounts(self, terms: int) -> Array:
        return euler.nodes(self.top, self.damping, terms)

    def invert(self, discounted: Array) -> tuple[Floats, Floats]:
        """From E exp(-δτ) by discount and capital, to P(τ ≤ t) and its error by capital and horizon."""
        transform = discounted / self.discounts(len(discounted))[:, None]
        value, error = np.stack([self._at(transform, at) for at in self.times], axis=-1)
        return value, error

    def _at(self, transform: Array, at: float) -> tuple[Array, Array]:
        return euler.settled(euler.estimates(transform, at, self.top, self.damping, _ROUNDS))

    def unseen(self, discounted: Array) -> Floats:
        """The error that more terms would not show: aliasing, and a period that is out of their reach."""
        aliasing = euler.aliasing(self.damping) * min(self.ceiling + euler.aliasing(self.damping), 1)
        error = np.full((discounted.shape[1], len(self.times)), aliasing + ROUNDING_ERROR)
        if period := self.hidden_period(len(discounted)):
            density = np.stack([self._at(discounted, at)[0] for at in self.times], axis=-1)
            error += np.abs(density) * period / 2
        return error


def refine_in_time(
    solve: Callable[[int, Array], Array],
    horizons: Horizons,
    affordable: Callable[[int, int], bool],
    tick: float = 0.0,
    hidden: Hidden = lambda level: 0.0,
) -> tuple[Floats, Floats]:
    """P(τ ≤ t) and its error, where `solve(level, discounts)` gives E exp(-δτ) by discount and capital.

    Each round halves the step or doubles the terms, whichever leaves the larger error and is affordable.
    If time at level 0 passes in ticks, the terms are kept too few to see them.
    """
    goal, noise = max(horizons.tol * GOAL, ROUNDING_ERROR), _TRANSFORM_NOISE * np.exp(horizons.damping / 2)

    def rounds() -> Iterator[_Round]:
        level, terms = LEVELS - 1, horizons.first_terms
        tables: dict[int, Array] = {}
        while True:
            levels = range(max(level + 1 - AITKEN_LEVELS, 0), level + 1)
            for each in levels:
                if (known := len(tables.get(each, ()))) < terms:
                    more = solve(each, horizons.discounts(terms)[known:])
                    tables[each] = np.concatenate([tables[each], more]) if known else more
            last = [tables[each] for each in levels]
            value, spatial = extrapolate([horizons.invert(table)[0] for table in last])
            spatial = spatial + np.reshape(hidden(level), (-1, 1))
            temporal = horizons.invert(last[-1] + (last[-1] - last[-2]) / 3)[1]
            yield (value, spatial + temporal, last[-1]), (spatial + temporal).max()
            unsettled = temporal.max() > goal and 2 * terms <= MOST_TERMS
            ticks_show = terms * tick > _TICKS_SHOW * horizons.top * 2 ** (level + 1 - LEVELS)
            finer = (spatial.max() > goal or (unsettled and ticks_show)) and affordable(level + 1, terms)
            longer = unsettled and not ticks_show and affordable(level, 2 * terms)
            if finer and (not longer or spatial.max() > temporal.max() * _STEP_FIRST):
                level += 1
            elif longer:
                terms *= 2
            else:
                return

    value, error, discounted = settle(_until_noise(rounds(), noise), MARGIN * horizons.tol, goal)
    return value, error + horizons.unseen(discounted)


def _until_noise(rounds: Iterator[_Round], noise: float) -> Iterator[_Round]:
    """The rounds, until an error that may be `noise` has failed to fall in two of them.

    Finer lattices round more, and alike, so that they would agree on a worse value. The best round is then
    given once more, and its distance from the next counts as an error.
    """
    since_best: list[_Round] = []
    for one in rounds:
        since_best = [*since_best, one] if since_best and one[1] >= since_best[0][1] else [one]
        if len(since_best) > _STALLED_ROUNDS and one[1] < noise:
            (value, error, discounted), (following, *_) = since_best[0][0], since_best[1][0]
            error = error + np.abs(following - value)
            yield (value, error, discounted), error.max()
            return
        yield one
