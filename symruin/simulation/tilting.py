"""Which tilts to use for a grid of capitals and horizons.

For θ at or above the root R of κ(θ) = δ, ruin is certain under the tilt, and a ruin from capital u by
time T weighs at most about exp(−θu + T (κ(θ) − δ)). R is best for long horizons. A horizon too short for the
usual way to ruin needs a larger θ, so the cells are covered by as few tilts as keep each near its best bound.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from symruin.errors import NotApplicableError
from symruin.laws.base import Floats
from symruin.simulation.process import Process
from symruin.simulation.sources import rising_root

_LOSS = 1.5
"""How far the log of a cell's bound may be from its best."""


@dataclass(frozen=True, eq=False)
class Tilt:
    """A tilted process, the cells that it serves, and the log of its bound in every cell."""

    process: Process
    cells: NDArray[np.bool_]
    log_bounds: Floats
    speed: float
    """κ'(θ), the rate at which the loss grows."""


def tilts(process: Process, capitals: Floats, horizons: Floats, discount: float, drift: float) -> list[Tilt]:
    """Cover the grid. Raises `NotApplicableError` if the claims have no adjustment coefficient."""
    limit = min((float(law.abscissa) for law in process.claim_rates), default=np.inf)
    if limit == 0:
        raise NotApplicableError("Tilting needs light tails, and a claim has no moment generating function.")
    scale = process.event_rate / process.premium

    def excess(theta: float) -> float:
        try:
            return process.tilted(theta).growth - discount
        except NotApplicableError:
            return 1e100

    root = rising_root(excess, scale, limit) if drift > 0 or discount else 0.0
    if root is None or abs(excess(root)) > 1e-6 * (root * process.premium + discount):
        raise NotApplicableError("Tilting needs an adjustment coefficient, and this model has none.")
    thetas, rates = [root], [0.0]
    timed = horizons[(horizons > 0) & np.isfinite(horizons)]
    fastest = capitals[-1] / timed[0] if timed.size else 0.0
    step = min(root / 16 if root else scale / 256, 1 / max(capitals[-1], 1e-100))
    while fastest and len(thetas) < 200:
        theta = min(thetas[-1] + step, thetas[-1] + (limit - thetas[-1]) / 8)
        rate = excess(theta)
        if rate - rates[-1] >= min(fastest * (theta - thetas[-1]), 1e99):
            break
        thetas, rates, step = [*thetas, theta], [*rates, rate], step * 1.15

    def bounds(index: int) -> Floats:
        growths = horizons * rates[index] if rates[index] > 0 else np.zeros(horizons.size)
        return growths - thetas[index] * capitals[:, None]

    best, choice = bounds(0), np.zeros((capitals.size, horizons.size), int)
    for index in range(1, len(thetas)):
        choice[bounds(index) < best] = index
        best = np.minimum(best, bounds(index))
    found, left, index = [], np.ones(best.shape, bool), 0
    while left.any():
        if (cells := left & (bounds(index) <= best + _LOSS)).any():
            theta = thetas[index]
            speed = (excess(theta) - excess(theta * 0.99)) / (theta * 0.01) if theta else -drift
            found.append(Tilt(process.tilted(theta), cells, bounds(index), speed))
        left &= ~cells
        index = choice[left].min(initial=len(thetas))
    return found
