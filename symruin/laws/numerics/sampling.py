"""Quantiles by root finding, and sampling by rejection, for laws that have nothing better."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symruin.laws.interface import TINY, Floats, Measure
from symruin.laws.numerics.quadrature import negligible

# A level that rounding has put just past the top of a jump still belongs to that jump.
FUZZ = 4e-15
# Down to this tail probability, the level P(X ≤ x) still tells the atoms apart. Below it the tail is used.
FAR_TAIL = 1e-9
# A tail probability above this may have come from 1 - p, and so has an absolute error of one rounding.
_SUBTRACTED = 1e-12
# Points from one landmark to the next, to bracket a quantile.
_BRACKETS = 16
# A quantile is found to some 14 digits, or until its probability is right to one rounding.
_ROOT_TOLERANCES: Any = {"xrtol": 1e-14, "fatol": 2e-16}
# A round of rejection draws a little more than it should need, so that one round mostly does, but no more
# than fits in 16 MB.
_SURPLUS, _SPARE_DRAWS, _MOST_DRAWS = 1.1, 16, 2**21
# Empirical: below this acceptance rate, drawing from a part of a law and rejecting is slower than inversion.
LEAST_ACCEPTANCE = 0.02
# Up to this many cuts, comparing whole arrays beats a search, which mispredicts a branch at every level.
_FEW_CUTS = 16


def open_uniform(size: int, rng: np.random.Generator) -> Floats:
    """Uniform values that are never 0 or 1."""
    return np.maximum(rng.random(size), 2.0**-54)


def hazard(below: Floats, above: Floats) -> Floats:
    """-log P(X > x) at a level given as P(X ≤ x) and as P(X > x), from the smaller of the two."""
    return -np.where(below < above, np.log1p(-below), np.log(above))


def grid(law: Measure, between: int) -> Floats:
    """Rising points from 0 to the end of the law: its breaks, and `between` from landmark to landmark."""
    marks = np.union1d(law._landmarks[law._landmarks > 0], negligible(law))
    steps = np.geomspace(marks[:-1], marks[1:], between).ravel()
    return np.union1d(np.r_[0, steps], law._breaks)


def search_quantile(law: Measure, below: Floats, above: Floats) -> Floats:
    """Invert the distribution function below the median, and the tail above it."""
    points = np.union1d(grid(law, _BRACKETS), np.r_[np.nextafter(law._knots, 0), TINY])
    # The far tail may be costly, and is seldom needed.
    ends = (end for end in law._landmarks if law._sf(np.array([end]))[0] < above.min(initial=1) / 2)
    points = points[points <= next(ends, np.inf)]
    values, lower = np.empty_like(below), below <= above
    fuzz = FUZZ if len(law._knots) else 0.0
    values[lower] = _invert(law._cdf, below[lower] * (1 - fuzz), points)
    slack = np.where(above > _SUBTRACTED, fuzz / 16, 0) + fuzz * above
    values[~lower] = _invert(lambda x: -law._sf(x), -(above + slack)[~lower], points)
    return values


def _invert(rising: Callable[[Floats], Floats], levels: Floats, points: Floats) -> Floats:
    from scipy.optimize.elementwise import find_root

    def excess(x: Any, /, *level: Any, **_: Any) -> Floats:
        return np.asarray(rising(x.ravel()).reshape(x.shape) / level[0] - 1)

    if not len(levels):
        return levels
    place = np.searchsorted(np.maximum.accumulate(rising(points)), levels).clip(0, len(points) - 1)
    low, high = points[np.maximum(place - 1, 0)], points[place]
    search = high > np.nextafter(low, np.inf)
    if search.any():
        found = find_root(
            excess, (low[search], high[search]), args=(levels[search],), tolerances=_ROOT_TOLERANCES
        )
        high[search] = np.where(found.success, found.x, high[search])
    return np.asarray(high)


def by_rejection(propose: Callable[[int], Floats], size: int, rate: float) -> Floats:
    """Collect `size` values. `propose(n)` gives those accepted out of n trials, about `rate` of them."""
    found, missing = [np.empty(0)], size
    while missing > 0:
        found.append(propose(min(int(_SURPLUS * missing / rate) + _SPARE_DRAWS, _MOST_DRAWS))[:missing])
        missing -= len(found[-1])
    return np.concatenate(found)


def choose(weights: Floats, size: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Draw indices with probabilities in proportion to `weights`."""
    cumulative, uniform = np.cumsum(weights), rng.random(size)
    cuts = cumulative[:-1] / cumulative[-1]
    if cuts.size > _FEW_CUTS:
        return np.asarray(cuts.searchsorted(uniform, "right"))
    return sum((uniform >= cut for cut in cuts), np.zeros(size, np.int8)).astype(np.intp)
