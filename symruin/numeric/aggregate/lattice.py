"""The total of independent claims that lie on a lattice, computed as far as it is asked for."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from symruin import limits
from symruin.laws import Law
from symruin.laws.base import Floats
from symruin.numeric import work
from symruin.numeric.aggregate import fft, panjer
from symruin.numeric.discretization import FUZZ, discretize, lattice_mean, listed, reach
from symruin.threads import cached_property

POINTS = limits.LATTICE_POINTS // 2
"""The points of one total. The FFT pads them to at least twice as many."""
MEAN_COUNT = 10**8
"""With more claims, the cdf's rounding error passes 2e-7."""
RARE_CLAIM = 1e-9
"""Claims that are rarer than this are not tabulated to find where the total begins."""
NEGLIGIBLE_TAIL = 1e-14
"""A total's range ends at about this tail, a hundredth of the cdf's rounding error."""

# The first range of a total whose claims are not on the lattice: what takes each method some milliseconds.
_FIRST_POINTS = {"panjer": 2**14, "fft": 2**16, "auto": 2**16}
# Up to so many points the recursion is about as quick as the FFT, and it keeps the digits of tiny masses.
_PANJER_BY_DEFAULT = 2**15
# The recursion goes on from where it stopped, so its range need not double when it grows.
_PANJER_GROWTH = 1.125
# A mass below this is rounding error, and no atom.
_LEAST_ATOM = 1e-16
# Sums run in rows this long, so that a million terms take two sums of a thousand.
_ROW = 1024
# Rough ends of the range come from a claim on so many cells. Chernoff's bound is the more sensitive.
_CELLS_FOR_END, _CELLS_FOR_START = 1024, 4096
# Chernoff's bound reads at most so many of a claim's masses. With fewer it is only less sharp.
_CHERNOFF_POINTS = 2**20
# A number of steps that fits an int64.
_FARTHEST = 1e18
# The units of `work` for a lattice, and for each of its points with the claims' discretization (measured).
_LATTICE_COST, _POINT_COST = 2e6, 200


@dataclass
class Diagnostics:
    """What has been computed for a total so far."""

    methods: set[str] = field(default_factory=set)
    step: float = math.inf
    points: int = 0
    end: float = 0.0
    wrapped: float = 0.0
    noise: float = 0.0
    error: float = 0.0
    """The estimated relative error of a quantile."""
    change: float = 0.0
    """The most that the last halving of a step moved the cdf."""


class Total(ABC):
    """A law on [0, ∞). Arguments are finite, and are compared with the atoms exactly."""

    record: Diagnostics
    unlisted = 0.0
    """The probability of atoms that are treated as spread over a cell."""

    @property
    @abstractmethod
    def mean(self) -> float:
        """E S, with what lies beyond the computed range."""

    @abstractmethod
    def cdf(self, x: Floats) -> Floats:
        """P(S ≤ x)."""

    @abstractmethod
    def atom(self, low: Floats, high: Floats) -> Floats:
        """The mass of the atom in each of the narrow intervals [low, high]."""

    @abstractmethod
    def limited_mean(self, x: Floats) -> Floats:
        """E min(S, x)."""

    @abstractmethod
    def support(self, up_to: float) -> Floats:
        """The places of the atoms."""


class DiscreteTotal(Total):
    """Masses at rising values. Rounding errors of either sign are summed before they are clipped."""

    def __init__(self, values: Floats, masses: Floats) -> None:
        self._values = values
        self._hold(masses)

    def _hold(self, masses: Floats) -> None:
        self._masses, self._below = masses, running_sum(masses)
        np.maximum.accumulate(np.maximum(self._below, 0.0, out=self._below), out=self._below)
        self.mass = float(self._below[-1])
        self.record = Diagnostics(points=len(masses), end=float(self._at(np.array(len(masses) - 1))))

    def _at(self, index: NDArray[np.intp]) -> Floats:
        return self._values[index]

    def _last(self, x: Floats) -> NDArray[np.intp]:
        """The index of the last value up to x, or -1."""
        return np.searchsorted(self._values, x, side="right") - 1

    @cached_property
    def _moments(self) -> Floats:
        return running_sum(self._at(np.arange(len(self._masses))) * self._masses)

    @property
    def mean(self) -> float:
        return float(self._moments[-1])

    def cdf(self, x: Floats) -> Floats:
        last = self._last(x)
        return np.where(last < 0, 0.0, self._below[last])

    def atom(self, low: Floats, high: Floats) -> Floats:
        last = self._last(high)
        return np.where((last >= 0) & (self._at(last) >= low), np.maximum(self._masses[last], 0.0), 0.0)

    def limited_mean(self, x: Floats) -> Floats:
        x = np.minimum(x, self.record.end)
        last = self._last(x)
        return np.where(last < 0, x, self._moments[last] + x * (1 - self._below[last]))

    def support(self, up_to: float) -> Floats:
        return self._at(np.flatnonzero(self._masses[: int(self._last(np.array(up_to))) + 1] > _LEAST_ATOM))


class _EvenlySpacedTotal(DiscreteTotal):
    """Masses at the multiples of a step from `start` on, which need neither storing nor searching."""

    def __init__(self, step: float, start: int, masses: Floats) -> None:
        self._step, self._start = step, start
        self._hold(masses)

    def _at(self, index: NDArray[np.intp]) -> Floats:
        return np.asarray((index + self._start) * self._step)

    def _last(self, x: Floats) -> NDArray[np.intp]:
        x = np.clip(x, (self._start - 1) * self._step, self.record.end)
        nearest = np.rint(x / self._step)
        nearest -= nearest * self._step > x
        return np.asarray(nearest.astype(np.intp) - self._start)


def running_sum(terms: Floats) -> Floats:
    """Cumulative sums, in two levels so that a million tiny terms are not rounded away one by one."""
    rows = np.concatenate([terms, np.zeros(-len(terms) % _ROW)]).reshape(-1, _ROW)
    np.cumsum(rows, axis=1, out=rows)
    rows[1:] += rows[:-1, -1].cumsum()[:, None]
    return rows.ravel()[: len(terms)]


def check_count(count: Law) -> None:
    """Refuse so many claims that rounding would swamp the tail."""
    mend = "Use fewer claims, or the exact mean, variance and skewness from sr.moments."
    limits.refuse_above(float(count.mean), MEAN_COUNT, "The mean number of claims", mend)


def rounding_error(count: Law) -> float:
    """The absolute error to expect of a cdf."""
    return fft.rounding_error(float(count.mean))


@lru_cache(16)
def extent(count: Law, claim: Law, tail: float, cost: float = 0.0) -> tuple[float, float]:
    """Rough ends of the total's range: nothing lies below the first, and about `tail` above the second."""
    claims, claim = float(count.mean), listed(claim)
    most, largest = reach(count, tail), reach(claim, tail / max(claims, 1))
    if largest == 0:
        return 0.0, most * cost
    low, step = 0.0, largest / _CELLS_FOR_END
    if claims >= fft.WINDOW_COUNT and (cell := reach(claim, 1 / claims) / _CELLS_FOR_START):
        low = cell * fft.window_start(count, discretize(claim, cell, _CELLS_FOR_START + 4, "unbiased"))
    # The terms of a sum are moved one by one, and may so pass the last cell a little.
    places = np.arange(_CELLS_FOR_END + 76.0)
    masses = discretize(claim, step, len(places), "unbiased")
    mean = float(places @ masses)
    spread = math.sqrt(-2 * math.log(tail) * most * ((places - mean) ** 2 @ masses))
    return low, step * (most * mean + spread) + largest * (most > 1) + most * cost


def first_point(count: Law, claims: Callable[[int], Floats], largest: float) -> int:
    """The lattice point from which the total needs computing. Few claims exceed `largest` steps."""
    if float(count.mean) < fft.WINDOW_COUNT:
        return 0
    return fft.window_start(count, claims(int(min(largest + 2, _CHERNOFF_POINTS))))


def masses_between(
    count: Law,
    claims: Callable[[int], Floats],
    start: int,
    stop: int,
    method: str,
    record: Diagnostics,
    solved: list[panjer.Block] | None = None,
) -> Floats:
    """The total's masses at start, ..., stop - 1, from a function that gives a claim's first masses."""
    points = stop if method == "panjer" else stop - start
    limits.refuse_above(
        points,
        POINTS,
        "The number of lattice points that this needs",
        "Use a larger step, or leave out step= and method= to have both chosen.",
    )
    work.spend(_LATTICE_COST + _POINT_COST * points)
    record.methods.add(method)
    if method == "panjer":
        return panjer.compound(count, claims(stop), stop, solved)[start:]
    masses, wrapped, noise = fft.compound(count, claims(points), points, start)
    record.wrapped, record.noise = max(record.wrapped, wrapped), max(record.noise, noise)
    return masses


def refinement(length: float, step: float, most: int) -> int | None:
    """The fewest parts, `most` at most, to cut the step into so that `length` is a whole number of them."""
    ratio = length / step
    near = Fraction(ratio).limit_denominator(max(most, 1))
    return near.denominator if abs(near - ratio) <= FUZZ / 8 * ratio else None


class LatticeTotal(Total):
    """The total of claims moved to multiples of `step`, each then raised by `cost`.

    The cost must be a whole number of the `parts` into which a step is cut.
    """

    def __init__(
        self,
        count: Law,
        claim: Law,
        step: float,
        discretization: str,
        method: str,
        cost: float = 0,
        parts: int = 1,
    ) -> None:
        self._count, self._claim, self._method = count, claim, method
        self._step, self._discretization, self._cost, self._parts = step, discretization, cost, parts
        self._fine = step / parts
        self.record = Diagnostics(step=self._fine)
        self._start = first_point(count, self._claims, (reach(claim, RARE_CLAIM) + step + cost) / self._fine)
        high = extent(count, claim, NEGLIGIBLE_TAIL, cost + step * self._rounds_up)[1]
        self._full = max(int(min(high / self._fine, _FARTHEST)), self._start) + 2
        first = POINTS if claim.is_discrete else _FIRST_POINTS[method]
        self._usual = min(self._full, self._start + first)
        self._steps, self._stop = _EvenlySpacedTotal(self._fine, 0, np.zeros(1)), 0
        self._solved: list[panjer.Block] = []
        # A range that is only a guess waits for the first question, which may need a longer one.
        if claim.is_discrete or self._start or method == "panjer":
            self._compute(self._usual)

    @property
    def _rounds_up(self) -> bool:
        return not (
            self._claim.is_discrete
            and self._claim.span
            and refinement(float(self._claim.span), self._step, 1)
        )

    @cached_property
    def mean(self) -> float:
        claims = float(self._count.mean)
        return claims and claims * (lattice_mean(self._claim, self._step, self._discretization) + self._cost)

    def _claims(self, points: int) -> Floats:
        if self._parts == 1 and not self._cost:
            return discretize(self._claim, self._step, points, self._discretization)
        masses = np.zeros(points)
        places = masses[round(self._cost / self._fine) :: self._parts]
        if len(places):
            places[:] = discretize(self._claim, self._step, len(places), self._discretization)
        return masses

    def _compute(self, stop: int) -> None:
        method = self._method
        if method == "auto":
            recursive = stop <= _PANJER_BY_DEFAULT and panjer.parameters(self._count)
            method = "panjer" if recursive else "fft"
        start = 0 if method == "panjer" else self._start
        self.record.methods.clear()
        self.record.wrapped = self.record.noise = 0.0
        masses = masses_between(self._count, self._claims, start, stop, method, self.record, self._solved)
        self._steps, self._stop = _EvenlySpacedTotal(self._fine, start, masses), stop
        self.record.points, self.record.end = len(masses), self._steps.record.end

    @property
    def _noise(self) -> float:
        return rounding_error(self._count) + self.record.noise

    def _covering(self, x: Floats, whole: bool = False) -> DiscreteTotal:
        """Extend the range past x, or until nothing that can be resolved is left."""
        needed = min(float(x.max(initial=0.0)), _FARTHEST * self._fine) / self._fine + 2
        while self._stop < needed - 1 and (whole or 1 - self._steps.mass > self._noise):
            growth = _PANJER_GROWTH if self._method == "panjer" and self._solved else 2
            grown = self._start + min(int(growth * (self._stop - self._start)), POINTS)
            wanted = int(needed if whole else min(needed, self._full))
            self._compute(max(grown, wanted, self._usual, self._stop + 1))
        return self._steps

    def cdf(self, x: Floats) -> Floats:
        return self._covering(x).cdf(x)

    def atom(self, low: Floats, high: Floats) -> Floats:
        # The recursion keeps the digits of tiny masses, so it is worth going on for them.
        self._covering(high[high < self._fine * _PANJER_BY_DEFAULT], whole="panjer" in self.record.methods)
        return self._covering(high).atom(low, high)

    def limited_mean(self, x: Floats) -> Floats:
        return self._covering(x).limited_mean(x)

    def support(self, up_to: float) -> Floats:
        return self._covering(np.array([up_to])).support(up_to)
