"""The refinement loop, and its common use: halve a lattice's step until the extrapolated value settles.

The lattice values have errors of second order, so Richardson's (4 V(h) - V(2h))/3 removes the leading term.
Poles of a density and atoms off the lattice spoil the next term, so no higher order is assumed: the error is
taken from the last two changes of the extrapolated value. Where the changes fall by a steady ratio, Aitken's
rule removes that term too, whatever its order.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TypeAlias, TypeVar

import numpy as np

from symruin import progress
from symruin.errors import LimitError
from symruin.laws.base import Floats
from symruin.numeric import work
from symruin.numeric.precision import TINY

Result = TypeVar("Result")

Hidden: TypeAlias = Callable[[int], Floats | float]
"""By level, an error at each capital that the changes between levels would not show."""

# Four steps give three extrapolated values, and so the two changes from which an error is judged.
LEVELS = 4
# Aitken's rule uses up two more.
AITKEN_LEVELS = LEVELS + 2

# The share of the tolerance that refinement may use. Callers add errors of their own.
MARGIN = 0.8
# The share that it aims at while that is cheap, since the errors are only estimates.
GOAL = 1 / 3
# Changes below this are rounding errors.
_LEAST_GOAL = 1e-13
# The relative rounding error of a value from a damped FFT. markov_additive/bounds.py derives it.
ROUNDING_ERROR = 1e-11

# A small value is refined to four digits of its own, unless it is about to underflow.
_RELATIVE_ERROR, _UNDERFLOW = 1e-4, 1e-250

# Aitken's rule is used if the least ratio of changes is this share of the largest, and that is below the
# second number, past which the correction would be over 9 times the last change. Both are empirical.
_STEADY, _LARGEST_RATIO = 0.7, 0.9
# This share of the correction stays in the error, in case the ratio holds only for a while. Empirical.
_KEPT = 0.1
# A ratio near 1/2 is the least likely to hold: it comes from claims smaller than the step, until the step
# reaches them. Its centre, its half-width, and the share that is kept there.
_FIRST_ORDER_RATIO, _FIRST_ORDER_WIDTH, _FIRST_ORDER_KEPT = 0.48, 0.06, 0.4

# The changes to come are summed as a geometric series, and doubled. Its ratio is at least that of an error
# of first order. It is capped so that the sum is 4 changes, or 200 if they shrink and keep their sign.
_LEAST_RATIO, _ERRATIC_RATIO, _MONOTONE_RATIO = 0.5, 0.8, 0.995


def settle(rounds: Iterable[tuple[Result, float]], tol: float, goal: float | None = None) -> Result:
    """The last result that is needed of `rounds`, which yields ever finer results, each with its error.

    It stops at an error within `tol`, or goes on to a smaller `goal` while that is cheap. It stops short when
    the rounds end, when one after the first raises a `LimitError`, or when the work that they `work.spend`
    has run out. A round is computed only when it is asked for, so `rounds` should be a generator.
    """
    with work.shared() as account:
        allows, remaining = account.allowance(), iter(rounds)
        result, error = next(remaining)
        with suppress(StopIteration, LimitError):
            while error > (tol if goal is None else goal) and allows(error > tol):
                progress.stage(f"The error so far is {float(error):.1g}" if error < 1 else "Refining")
                result, error = next(remaining)
    return result


def extrapolate(values: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The limit and its error, from the values at the last four steps, or six if they converge steadily."""
    plain = np.array(values[-AITKEN_LEVELS:])
    better = plain[1:] + np.diff(plain, axis=0) / 3
    value, error = better[-1], _remaining(better)
    if len(plain) < AITKEN_LEVELS:
        return value, error
    changes = np.diff(better, axis=0)
    ratios = (changes[1:] / np.where(changes[:-1] == 0, np.inf, changes[:-1])).clip(0, _LARGEST_RATIO)
    least, most = ratios.min(axis=0), ratios.max(axis=0)
    best = better[2:] + changes[1:] * ratios / (1 - ratios)
    kept = np.where(np.abs(ratios[-1] - _FIRST_ORDER_RATIO) < _FIRST_ORDER_WIDTH, _FIRST_ORDER_KEPT, _KEPT)
    its_error = _remaining(best) + kept * np.abs(best[-1] - value)
    steady = (least > _STEADY * most) & (most < _LARGEST_RATIO) & (its_error < error)
    return np.where(steady, best[-1], value), np.where(steady, its_error, error)


def _remaining(values: Floats) -> Floats:
    """How far the last value may be from the limit."""
    changes = np.diff(values[-3:], axis=0)
    earlier, later = np.abs(changes)
    # If the changes fall slowly, those to come add up to more than the last.
    monotone = (changes.prod(axis=0) > 0) & (later < earlier)
    ratio = np.clip(
        later / (earlier + TINY), _LEAST_RATIO, np.where(monotone, _MONOTONE_RATIO, _ERRATIC_RATIO)
    )
    # The last change may be small by chance, so the one before it counts too.
    return np.asarray(np.maximum(2 * later * ratio / (1 - ratio), earlier / 2))


def refine(
    solve: Callable[[int], Floats],
    tol: float,
    finest: int,
    cheap: int = 0,
    hidden: Hidden = lambda level: 0.0,
) -> tuple[Floats, Floats, int]:
    """The limit of `solve(level)`, its error, and the last level, which is at most `finest`.

    Up to the level `cheap`, a small value is refined to four digits of its own.
    """

    def rounds() -> Iterator[tuple[tuple[Floats, Floats, int], float]]:
        values = [solve(level) for level in range(LEVELS - 1)]
        for level in range(LEVELS - 1, max(finest + 1, LEVELS)):
            values.append(solve(level))
            value, error = extrapolate(values)
            error = error + hidden(level)
            few_digits = level < cheap and (error > _RELATIVE_ERROR * np.abs(value) + _UNDERFLOW).any()
            yield (
                (value, error + ROUNDING_ERROR * np.abs(value), level),
                np.inf if few_digits else error.max(),
            )

    return settle(rounds(), MARGIN * tol, max(tol * GOAL, _LEAST_GOAL))
