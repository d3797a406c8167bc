"""The premium that brings the ruin probability down to a target."""

import math
from typing import Any

import numpy as np

from symruin.errors import LimitError, NotApplicableError, SymruinError, warn
from symruin.formulas.numbers import Number, real_array
from symruin.models.aggregate import AggregateModel, one_period
from symruin.models.risk import RiskModel, Start
from symruin.quantities.decisions.target_search import (
    CLEAR_GAP,
    FINEST_ROOT,
    FIRST_GUESS,
    PROMISED,
    TargetSearch,
    one_number,
    searches_for,
    solve_each,
)
from symruin.quantities.ruin.certainty import ruin_is_certain
from symruin.threads import exclusive

# The premium's margin is sought between these multiples of the claims' cost. The first has four digits left.
_LEAST_MARGIN, _LARGEST_MARGIN = 1e-12, 1e30

# Below a layer's level a premium of this multiple acts at once, to six digits, so a larger one is no help.
_LARGEST_BASE = 1e6

# A root is found to this share of the relative error of ψ, but between double precision and four digits.
_ROOT_SHARE, _COARSEST_ROOT = 0.05, 1e-4

# ψ may change by so many times the share by which the margin does.
_STEEPEST = 20


@exclusive
def required_premium(
    model: RiskModel,
    probability: Any,
    u: Number,
    *,
    horizon: Number | None = None,
    start: Start = None,
    tol: Number = 1e-6,
) -> Any:
    """The least premium rate at which ruin from capital `u`, by `horizon` or ever, has at most `probability`.

    The accuracy is as in `required_capital`. Only the base premium changes: layers and interest stay as they
    are. With gains the result may be negative, and is then the most that may be spent.

    Parameters
    ----------
    model : RiskModel
        Its parameters must be numbers. Its own premium is ignored.
    probability : float or array
        The target, strictly between 0 and 1.
    u : number
        The initial capital. With debit interest it may be negative.
    horizon : number, optional
        The time up to which ruin counts. By default there is no end.
    start : str, int or list, optional
        The phase at time 0, as in `ruin_probability`.
    tol : float, default 1e-6
        The absolute error allowed in the ruin probability at the result.

    Returns
    -------
    float or array
        The premium for each target. Where the probability jumps past a target, it is the place of the jump.

    Examples
    --------
    >>> from symruin import Exponential, Stream
    >>> round(required_premium(RiskModel([Stream(rate=1, claim=Exponential(mean=1))], premium=1), 0.25, 0), 9)
    4.0
    """
    income = RiskModel.expect(model, "A target ruin probability").income
    may_owe = income.debit_interest is not None
    is_debt = may_owe and (given := real_array(u, "The capital")).ndim == 0 and given < 0
    capital = float(given) if is_debt else one_number(u, "The capital")
    searches = searches_for(
        model, probability, horizon, start, tol, lambda c: (model.with_premium(c), capital)
    )
    if income.tiers[0].rate.states:
        raise NotApplicableError(
            "The required premium is one rate, and the model has a premium by state. Give the model one rate."
        )
    if not may_owe and any(tier.level == 0 for tier in income.tiers[1:]):
        raise NotApplicableError(
            "premium_above starts at 0, so the base premium is never earned. Start it higher."
        )
    if capital == 0 and model.volatility != 0 and not may_owe:
        raise SymruinError("With a volatility, ruin from capital 0 is immediate. Give a capital above 0.")
    return solve_each(lambda search: _premium(model, capital, search), searches)


def _break_even(model: RiskModel, search: TargetSearch) -> float:
    """The base premium up to which ruin is certain, or -∞ if there is none."""
    if search.horizon < math.inf or model.has_interest:
        return -math.inf
    if len(model.income.tiers) > 1:
        if ruin_is_certain(model):
            raise SymruinError(
                "The highest layer has no net profit, so ruin is certain whatever the base premium. "
                "Raise its rate in premium_above, or give a horizon."
            )
        return -math.inf
    if model.claims_per_time.is_infinite:
        raise SymruinError(
            "A claim has an infinite mean, so no premium averts ruin for ever. Give a horizon."
        )
    return float(model.claims_per_time - model.gains_per_time)


def _premium(model: RiskModel, capital: float, search: TargetSearch) -> float:
    break_even, cost = _break_even(model, search), float(model.claims_per_time + model.gains_per_time)
    floor = max(break_even, 0.0)
    if floor and model.time == "discrete":
        period = one_period(model, "Ruin in discrete time")
        is_sure = period.count.variance == 0 and period.claim.variance == 0
        if period.claim.is_discrete and period.claim.span and not is_sure:
            model.stream_starts(search.start)
            return _premium_on_lattice(period, capital, search)
    unit = cost if 0 < cost < math.inf else abs(float(model.mean_premium(0))) or 1.0
    may_spend = model.has_gains and model.income.debit_interest is None
    if may_spend and break_even < 0 and search.ruin(0.0) <= search.target:
        # From capital 0 any spending is ruin at once.
        if capital == 0:
            return 0.0
        floor = _too_little(search, unit) if break_even == -math.inf else break_even
    largest = _LARGEST_BASE if len(model.income.tiers) > 1 else _LARGEST_MARGIN
    return _premium_above(floor, search, unit, largest, is_certain=floor == break_even and cost > 0)


def _too_little(search: TargetSearch, unit: float) -> float:
    """A negative premium that misses the target."""
    premium = -unit / 4
    while search.ruin(premium) <= search.target:
        if (premium := 3 * premium) < -_LARGEST_BASE * unit:
            raise SymruinError(
                "Every base premium meets this target, however negative, so there is no least one. "
                "Give a smaller target, or less capital."
            )
    return premium


def _premium_above(
    floor: float, search: TargetSearch, unit: float, largest: float, is_certain: bool
) -> float:
    """The search for a margin of up to `largest` units. At the `floor` itself, ruin `is_certain` or not."""
    from scipy.optimize import brentq

    gaps: dict[float, float] = {}

    def gap(margin: float, about: float = 0.0) -> float:
        """log(ψ/target), as finely as its sign needs. It is 0 where a finer margin would mean nothing."""
        if margin not in gaps:
            is_near = not about and abs(next(reversed(gaps.values()))) < CLEAR_GAP
            value = search.ruin(floor + margin, rough=not is_near, about=about or FIRST_GUESS)
            if not search.side(value):
                value = search.ruin(floor + margin)
            error = min(search.error, search.target)
            # Half of the error is near enough, if the tolerance has room for both.
            is_root = abs(value - search.target) <= max(
                _ROOT_SHARE * error, min(error / 2, search.fine_tol - error)
            )
            gaps[margin] = 0.0 if is_root else search.log_ratio(value)
        return gaps[margin]

    high, about = unit / 4 if floor else 1.25 * unit, FIRST_GUESS
    while gap(high, about) > 0:
        about = search.target * math.exp(gap(high)) / 10
        if (high := 3 * high) > largest * unit:
            what = "premium" if largest == _LARGEST_MARGIN else "base premium, with the layers as they are,"
            raise SymruinError(f"No {what} is enough for this target. Give a larger one, or more capital.")
    least = _LEAST_MARGIN * unit
    low = max((margin for margin in gaps if margin < high), default=high / 3)
    while not gap(low, FIRST_GUESS) > 0:
        # Where ruin is not certain at the floor, the target may be met even there.
        if low / 8 < least or (not is_certain and low < unit / 8 and not gap(least, FIRST_GUESS) > 0):
            # At the claims' own cost ruin is certain, so the least margin that was tried is kept.
            return floor + low if is_certain else floor
        high, low = low, low / 8
    error = search.error if search.is_simulated else min(search.error, search.fine_tol) / _STEEPEST
    resolution = float(np.clip(_ROOT_SHARE * error / search.target, FINEST_ROOT, _COARSEST_ROOT))
    margin = float(brentq(gap, low, high, xtol=1e-300, rtol=resolution, maxiter=200))
    if gap(margin) > 0:
        # Of the two sides of a jump, only the upper meets the target.
        margin = min(tried for tried in gaps if tried > margin and gaps[tried] <= 0)
    search.ruin(floor + margin)
    return search.checked(floor + margin, "premium", least=floor, unit=unit / 4 if floor < 0 else 0.0)


def _premium_on_lattice(period: AggregateModel, capital: float, search: TargetSearch) -> float:
    from symruin.numeric.aggregate.lattice import check_count
    from symruin.numeric.discrete_time.premium import least_premium

    check_count(period.count)
    tol = min(search.tol, PROMISED * search.target)
    try:
        low, high, error, is_settled = least_premium(period, capital, search.target, tol)
    except LimitError:
        raise LimitError(
            f"In discrete time, claims in steps of {period.claim.span} need too long a lattice for "
            "this capital and target. Give a horizon, or claims in larger steps, or use sr.approximation."
        ) from None
    search.refuse_if_coarse(error)
    if not is_settled:
        warn(
            f"The premium is known only to lie between {low:.8g} and {high:.8g}, since those between need "
            "too fine a lattice. The result is the larger one, which meets the target."
        )
    elif error > tol:
        warn(f"The premium rests on a ruin probability whose error may be {error:.2g}.")
    return high
