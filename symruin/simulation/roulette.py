"""Long paths without a tilt: thin them at random, and approximate what lies beyond the last step.

After `_FULL_STEPS` events the number of paths is held to a falling schedule by Russian roulette, which is
unbiased because the survivors gain the weight of the others. The work is then a fixed multiple of the number
of paths, yet some paths reach `LAST_STEP` events.
"""

import numpy as np
from numpy.typing import NDArray

from symruin.laws.base import Floats
from symruin.simulation.process import Process

LAST_STEP = 2**16
_FULL_STEPS = 400
_DECAY = 1.4
_FEWEST = 8
_HASTE = 6
_SETTLED = 0.05

MEAN_STEPS = _FULL_STEPS * _DECAY / (_DECAY - 1)


def scheduled_share(steps: float) -> float:
    """The share of the paths that may go on after so many events."""
    return min(float((_FULL_STEPS / steps) ** _DECAY), 1)


def survivors(
    going: NDArray[np.bool_], size: int, steps: float, unsettled: float, rng: np.random.Generator
) -> tuple[NDArray[np.bool_], float]:
    """Which paths go on, out of `size` at the start, and the chance that each had.

    Thinning runs ahead of the schedule when the share of ruin that is still `unsettled` is small.
    """
    share = np.clip(np.sqrt(unsettled / _SETTLED), scheduled_share(steps * _HASTE), scheduled_share(steps))
    allowed, count = max(size * share, _FEWEST), np.count_nonzero(going)
    if count <= 1.2 * allowed:
        return going, 1.0
    kept = np.zeros_like(going)
    kept[rng.choice(np.flatnonzero(going), int(allowed), replace=False)] = True
    return kept, int(allowed) / count


def later_ruin(
    process: Process, drift: float, surplus: Floats, gains: Floats, times: Floats, weights: Floats
) -> Floats:
    """The chance of ruin from a large surplus x: by one big claim, or by the spread of many small ones.

    With drift d these are Σ rate · E (X − x)+ / d and exp(−2 d x / σ²). The variance σ² per unit of time is
    that of the paths' own `gains` at their `times`, so it includes any dependence between the claims.
    """
    variance = np.sum(weights * (gains - drift * times) ** 2 / np.maximum(times, 1e-100)) / max(
        weights.sum(), 1e-300
    )
    if drift <= 0:
        return np.full(surplus.shape, float(variance > process.slack * process.premium))
    surplus = np.maximum(surplus, 0)
    by_one = sum(rate * law.stop_loss(surplus) for law, rate in process.claim_rates.items()) / drift
    return np.minimum(by_one + np.exp(-2 * drift * surplus / max(variance, 1e-100)), 1)
