"""The ruin probabilities that a search for a target has seen, and whether they pin its answer.

ψ falls as the capital or the premium x grows. So the true x lies past every point at which ψ, less its error,
is above the target, and not past any at which ψ with its error is within it. Where ψ is flat, as under a very
heavy tail, a small error leaves those points far apart. A second method checks the errors themselves.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from symruin import progress
from symruin.errors import LimitError, NotApplicableError, SymruinError, collected_doubts, warn
from symruin.formulas.numbers import Number, real_array
from symruin.models.risk import RiskModel, Start
from symruin.quantities.estimate import Estimate
from symruin.quantities.ruin.probability import ruin_probability

# Shares of the target: the error allowed while the answer is far, and in the end.
# The second is half of what is promised. A solver goes well past it where that is cheap.
_ROUGH, _FINE = 1e-2, 5e-4

# The relative error of a root in double precision.
FINEST_ROOT = 1e-14

# Where nothing is known of ψ, it is first asked for as if it were about this large.
FIRST_GUESS = 0.1

# A rough ruin probability bounds the answer only if its logarithm is this far from the target's.
CLEAR_GAP = 0.05

# The error of a rough ruin probability is less sure, and counts so many times.
_ROUGH_MARGIN = 2

# A ruin probability that may be off by a larger share of the target draws a warning.
PROMISED = 1e-3

# Factors by which the answer may be off. Past the first there is a warning, and past the last no answer.
_FACTORS = (1.01, 1.1, 2.0, 10.0)

# A search looks at many 95% intervals, and some would miss. Half as wide again, they hardly ever do.
_CONFIDENCE_MARGIN = 1.5

_SECOND_METHOD = {"lattice": "inversion", "inversion": "lattice"}


@dataclass
class TargetSearch:
    """A search for the x at which ψ falls to the `target`. `case(x)` is the model and the capital at x."""

    target: float
    horizon: float
    start: Start
    tol: float
    case: Callable[[Any], tuple[RiskModel, Any]]
    error: float = 0.0
    """The error of the last ψ, or of the one nearest the target among several."""
    _method: str = ""
    _seen: list[tuple[float, float, float]] = field(default_factory=list)
    _last: tuple[float, float, Estimate] | None = None
    """The last single x, the tolerance that it was asked with, and its ψ."""

    @property
    def fine_tol(self) -> float:
        """The error that is asked of ψ at the answer."""
        return min(self.tol, _FINE * self.target)

    @property
    def is_simulated(self) -> bool:
        return self._method == "simulation"

    def ruin(self, x: Any, *, rough: bool = False, about: float = 0.0) -> Any:
        """ψ at one x, or at an array of capitals. A `rough` one that is `about` so large needs less care."""
        estimate = self._remembered(x, _ROUGH * max(self.target, about) if rough else self.fine_tol)
        if rough and about > self.target and self._may_mislead(estimate):
            return self.ruin(x, rough=True)
        values, errors = np.ravel(estimate.value), np.ravel(estimate.error)
        if estimate.meaning == "95% confidence":
            widest = np.maximum(estimate.upper - estimate.value, estimate.value - estimate.lower)
            errors = _CONFIDENCE_MARGIN * np.ravel(widest)
        nearest = np.argmin(abs(values - self.target))
        self.error, self._method = float(errors[nearest]), estimate.method
        self._seen += zip(np.ravel(x), values, errors * (_ROUGH_MARGIN if rough else 1), strict=True)
        progress.stage(f"At {np.ravel(x)[nearest]:.6g}, the ruin probability is {values[nearest]:.3g}")
        return estimate.value

    def side(self, value: float) -> int:
        """1 or -1 if the last ψ, though rough, is clearly above or below the target, and otherwise 0."""
        low, high = (self.log_ratio(value + sign * _ROUGH_MARGIN * self.error) for sign in (-1, 1))
        return int(low > CLEAR_GAP) - int(high < -CLEAR_GAP)

    def log_ratio(self, probability: float) -> float:
        """The logarithm of a ψ over the target."""
        return math.log(max(probability, 1e-320) / self.target)

    def refuse_if_coarse(self, error: float) -> None:
        """Give up where ψ cannot be told from 0 at the target."""
        if error > self.target / 2:
            raise SymruinError(
                f"The ruin probability is known only to {error:.2g}, which is too coarse for a "
                f"target of {self.target:g}. Give a larger target, or use sr.approximation."
            )

    def checked(self, found: float, what: str, least: float = 0.0, unit: float = 0.0) -> float:
        """The answer, after a warning or a refusal if it is in doubt.

        No x is below `least`. The range is relative to |x| + `unit`, so that an answer near 0 is pinned too.
        """
        error, unit = self.error, unit + 2 * max(-found, 0)
        mismatch = self._mismatch(found, error)
        self.refuse_if_coarse(error + mismatch)
        for factor in _FACTORS:
            # Just inside the ends, so that rounding does not put a probe outside them.
            low, high = ((found + unit) * factor**power - unit for power in (-0.999, 0.999))
            if self._lies_between(low, high, least, mismatch):
                break
        else:
            raise SymruinError(
                f"The ruin probability is known only to {error + mismatch:.2g}, and changes so slowly that "
                f"the {what}, about {found:.2g}, is not known to a factor of {factor:g}. "
                "Give a larger target."
            )
        if factor > _FACTORS[0]:
            warn(
                f"The {what} is known only to lie between {max(low, least):.3g} and {high:.3g}. It rests on "
                f"a ruin probability whose error may be {error + mismatch:.2g}."
            )
        elif error + mismatch > min(self.tol, PROMISED * self.target):
            warn(f"The {what} rests on a ruin probability whose error may be {error + mismatch:.2g}.")
        return float(found)

    def _may_mislead(self, estimate: Estimate) -> bool:
        """Whether the ψ nearest the target is too rough to say that it is near, or else on which side."""
        values, errors = np.ravel(estimate.value), np.ravel(estimate.error)
        nearest = np.argmin(abs(values - self.target))
        is_near = abs(self.log_ratio(values[nearest])) <= CLEAR_GAP
        room = self.target if is_near else abs(values[nearest] - self.target)
        return bool(_ROUGH_MARGIN * errors[nearest] > room / 2)

    def _remembered(self, x: Any, tol: float) -> Estimate:
        """A rough ψ often has all the digits that are then asked of it."""
        if np.ndim(x):
            return self._estimate(x, tol)
        if self._last and self._last[0] == x:
            _, asked, estimate = self._last
            if asked <= tol or (estimate.error <= tol / 3 and estimate.meaning != "95% confidence"):
                return estimate
        self._last = x, tol, self._estimate(x, tol)
        return self._last[2]

    def _estimate(self, x: Any, tol: float, method: str = "auto") -> Estimate:
        model, u = self.case(x)
        with collected_doubts():
            return ruin_probability(
                model, u, horizon=self.horizon, start=self.start, tol=max(tol, 1e-100), method=method
            )

    def _mismatch(self, found: float, error: float) -> float:
        """How far a second method's ψ at the answer is from the target, if the errors do not explain that."""
        if found > 0 and (method := _SECOND_METHOD.get(self._method)):
            with suppress(NotApplicableError, LimitError):
                second = self._estimate(found, PROMISED * self.target, method)
                apart = abs(second.value - self.target)
                if apart > second.error + error + PROMISED * self.target / 10:
                    return float(apart)
        return 0.0

    def _lies_between(self, low: float, high: float, least: float, mismatch: float) -> bool:
        """Whether ψ is certainly above the target somewhere from `low` on, and within it by `high`."""

        def shown(side: int) -> bool:
            return any(
                low <= x <= high and side * (value - self.target) > error + mismatch
                for x, value, error in self._seen
            )

        for side, end in [(-1, high), *([(1, low)] if low > least else [])]:
            for rough in True, False:
                if not shown(side):
                    self.ruin(end, rough=rough, about=FIRST_GUESS)
            if not shown(side):
                return False
        return True


def one_number(value: Any, what: str) -> float:
    """A single number that is not negative."""
    numbers = real_array(value, what)
    if numbers.ndim or numbers < 0:
        raise SymruinError(f"{what} is {value}. Give one number, 0 or more.")
    return float(numbers)


def searches_for(
    model: RiskModel, probability: Any, horizon: Any, start: Start, tol: Number, case: Callable[[Any], Any]
) -> Any:
    """Check the arguments, and make a search for each target, in the targets' shape."""
    RiskModel.expect(model, "A target ruin probability").require_numbers("A target ruin probability")
    targets = real_array(probability, "The probability")
    if not ((targets > 0) & (targets < 1)).all():
        raise SymruinError("The target must lie strictly between 0 and 1. For one in 200, write 0.005.")
    time = math.inf if horizon is None else one_number(horizon, "The horizon")
    if (allowed := one_number(tol, "tol")) == 0:
        raise SymruinError("tol is 0. Give a value above 0.")
    return np.frompyfunc(lambda target: TargetSearch(target, time, start, allowed, case), 1, 1)(targets)


def solve_each(solve: Callable[[TargetSearch], float], searches: Any) -> Any:
    """The answers of those searches: a float, or an array."""
    values = np.array([solve(search) for search in np.ravel(searches)]).reshape(np.shape(searches))
    return values if values.ndim else float(values)
