"""The capital that brings the ruin probability down to a target."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from symruin.errors import LimitError, NotApplicableError, SymruinError
from symruin.formulas.numbers import Number
from symruin.laws.base import Floats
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
from symruin.quantities.ruin.cumulants import claim_rates
from symruin.quantities.ruin.derivation import derive
from symruin.quantities.ruin.floor import floor_of
from symruin.quantities.ruin.probability import ruin_probability
from symruin.symbolic.forms.closed_form import ClosedForm
from symruin.symbolic.lattice.forms import capital_at_jump, require_quick
from symruin.threads import exclusive

# A grid has so many cells, between capitals that differ by this factor at most.
_GRID, _WIDEST_GRID = 64, 16
_LARGEST_CAPITAL = 1e200

# A capital too large is costly where tails are light. So a stride multiplies it by at least this, at most by
# the square of the last stride, and between those by what should reach the target.
_LEAST_STRIDE = 3.0

# Where ψ does not fall at all, strides lengthen after so many.
_SHORT_STRIDES = 6

# The first fine grid spans the capitals at which a rough log ψ is within this of the target's. Across each of
# its cells ψ then falls by less than the share `PROMISED`.
_FINE_SPAN = 0.025

# A fine grid that has missed the answer is followed by one beside it, so many times as wide.
_WIDENING = 16

# ψ is interpolated across a cell no wider than this share of the capital, however flat it is.
_WIDEST_CELL = 0.02

# So many cells to each side show whether ψ falls smoothly.
_AROUND = 8

# A cell this narrow, relative to the capital, across which ψ still falls much, holds a jump.
_JUMP_WIDTH = 1e-9

# No stride multiplies the capital by more, so that a few bisections of its logarithm undo the last one.
_LONGEST_STRIDE = 1e20


def _typical_claim(model: RiskModel) -> float:
    jumps = claim_rates(model) or [gain for stream in model.streams for gain in stream.gains]
    sizes = (float(jump.mean if jump.mean.is_finite else jump.quantile(0.9)) for jump in jumps)
    return max(sizes, default=0) or 1.0


@exclusive
def required_capital(
    model: RiskModel,
    probability: Any,
    *,
    horizon: Number | None = None,
    start: Start = None,
    tol: Number = 1e-6,
) -> Any:
    """The least capital whose ruin probability, by `horizon` or ever, is at most `probability`.

    With a closed form it has nearly double precision. Otherwise the ruin probability at the result is
    within `tol` of the target, and within 0.1% of it, and the capital is pinned to 1%, or an
    `AccuracyWarning` says that it may not be. A second method checks the result where one applies.

    Parameters
    ----------
    model : RiskModel
        Its parameters must be numbers.
    probability : float or array
        The target, strictly between 0 and 1.
    horizon : number, optional
        The time up to which ruin counts. By default there is no end.
    start : str, int or list, optional
        The phase at time 0, as in `ruin_probability`.
    tol : float, default 1e-6
        The absolute error allowed in the ruin probability at the result.

    Returns
    -------
    float or array
        The capital for each target. Where the probability jumps past a target, it is the place of the jump.
        With debit interest it may be negative.

    Examples
    --------
    >>> from symruin import Exponential, Stream
    >>> model = RiskModel([Stream(rate=1, claim=Exponential(mean=1))], loading=0.25)
    >>> round(required_capital(model, 0.005), 8)
    25.37586908
    """
    searches = searches_for(model, probability, horizon, start, tol, lambda u: (model, u))
    typical, floor = _typical_claim(model), floor_of(model, start).level
    if horizon is None or one_number(horizon, "The horizon") == math.inf:
        if ruin_probability(model, math.inf, start=start).value == 1:
            raise SymruinError(
                "There is no net profit, so ruin is certain from every capital. "
                "Raise the premium, or give a horizon."
            )
        with suppress(NotApplicableError, LimitError):
            form = derive(model, start=start).ruin
            return solve_each(lambda search: _by_closed_form(form, search, floor, typical), searches)
    return solve_each(lambda search: _by_grids(search, floor, typical), searches)


def _by_closed_form(form: ClosedForm, search: TargetSearch, floor: float, high: float) -> float:
    from scipy.optimize import brentq

    def ruin(capital: float) -> Any:
        require_quick(form, capital)
        return form(capital)

    if ruin(floor) <= search.target:
        return floor
    if (jump := capital_at_jump(form, search.target)) is not None:
        return jump
    while ruin(high) > search.target:
        high *= 4
    return float(
        brentq(lambda u: search.log_ratio(ruin(u)), floor, high, xtol=1e-300, rtol=FINEST_ROOT, maxiter=500)
    )


def _bracket(search: TargetSearch, high: float) -> tuple[float, float]:
    """Capitals on each side of the answer. A very heavy tail puts it dozens of powers of ten away."""
    low, stride, strides, last = 0.0, 1.0, 0, 1.0
    while search.log_ratio(value := search.ruin(high, rough=True, about=last / 10)) > -CLEAR_GAP:
        above = search.side(value) > 0
        if not above and search.error > search.target / 2 and search.ruin(high) < 2 * search.error:
            search.refuse_if_coarse(search.error)
        if high >= _LARGEST_CAPITAL:
            raise SymruinError(
                f"No capital up to {_LARGEST_CAPITAL:g} is enough for this target. "
                "Give a larger one, or a shorter horizon."
            )
        low = high if above else low
        wanted = _strides_to(search.target, last, value) or (2 if strides >= _SHORT_STRIDES else 0)
        stride = float(np.clip(stride ** min(wanted, 2), _LEAST_STRIDE, _LONGEST_STRIDE))
        high, strides, last = min(stride * high, _LARGEST_CAPITAL), strides + 1, value
    # Capitals of very different sizes would each need a lattice of their own, so a grid does not pay yet.
    while low and high > _WIDEST_GRID * low:
        middle = math.sqrt(low) * math.sqrt(high)
        if not search.side(value := search.ruin(middle, rough=True)):
            value = search.ruin(middle)
        low, high = (middle, high) if value > search.target else (low, middle)
    return low, high


def _strides_to(target: float, last: float, value: float) -> float:
    """How many more strides like the one from `last` to `value` reach the target, or 0 if none can tell.

    On a Weibull plot, of log(-log ψ) against log u, light and heavy tails alike are nearly straight.
    """
    if not target < value < last < 1:
        return 0.0
    first, second, goal = (math.log(-math.log(psi)) for psi in (last, value, target))
    return (goal - second) / (second - first) if second > first else 0.0


def _near_target(search: TargetSearch, low: float, high: float) -> tuple[float, float]:
    """The part of a bracket in which, by one rough grid, ψ is near the target."""
    capitals = np.linspace(low, high, _GRID + 1)
    values = search.ruin(capitals, rough=True, about=FIRST_GUESS)
    gaps = np.maximum.accumulate([-search.log_ratio(value) for value in values])
    span = _FINE_SPAN + (search.error / search.target if search.is_simulated else 0)
    left, right = np.interp([-span, span], gaps, capitals)
    return (float(left), float(right)) if left < right else (low, high)


def _by_grids(search: TargetSearch, floor: float, typical: float) -> float:
    """Narrow a bracket by whole grids of capitals, which cost a solver no more than their largest point."""
    least, most = _bracket(search, 8 * typical)
    least = least or floor
    low, high = _near_target(search, least, most)
    while True:
        capitals = np.linspace(low, high, _GRID + 1)
        values: Floats = search.ruin(capitals)
        if (is_left := values[0] <= search.target) or values[-1] > search.target:
            found = low if is_left else high
            if found in (least, most):
                break
            # The rough grid has misled, as it does beside a jump.
            least, most = (least, low) if is_left else (high, most)
            reach = _WIDENING * (high - low)
            low, high = (max(low - reach, least), low) if is_left else (high, min(high + reach, most))
            continue
        place = int(np.argmax(values <= search.target))
        least, most = low, high = capitals[place - 1], capitals[place]
        above, below = values[place - 1 : place + 1]
        fall, width = (above - below) / search.target, (high - low) / (abs(high) + typical)
        # A straight line through log ψ errs by a share of its fall that is about the larger of those two.
        # Small jumps show as bends in the cells around.
        bends = np.abs(np.diff(values[max(place - _AROUND, 0) : place + _AROUND], 2))
        is_straight = max((above - below) * max(fall, width), bends.max()) < search.fine_tol
        narrow = fall < PROMISED and width < _WIDEST_CELL and is_straight
        if narrow or above - below < search.error:
            found = low + (high - low) * search.log_ratio(above) / (
                search.log_ratio(above) - search.log_ratio(below)
            )
            break
        if high - low < _JUMP_WIDTH * max(abs(high), typical):
            # At the jump itself ψ may still have its upper value.
            found = rounded if search.ruin(rounded := _roundest(low, high)) <= search.target else high
            break
    return search.checked(found, "capital", least=floor, unit=typical)


def _roundest(low: float, high: float) -> float:
    """The shortest decimal in a bracket around a jump, which is where the jump is if it was typed."""
    return next(x for k in range(17) if low < (x := float(f"{high:.{k}e}")) <= high)
