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
_DECIDED = 0.005

MEAN_STEPS = _FULL_STEPS * _DECAY / (_DECAY - 1)


def scheduled_share(steps: float) -> float:
    """The share of the paths that may go on after so many events."""
    return min(float((_FULL_STEPS / steps) ** _DECAY), 1)


def wanted_share(steps: float, unsettled: float, undecided: float) -> float:
    """The share of the paths to keep.

    Thinning runs ahead of the schedule if the share of ruin that is still `unsettled` is small, and behind it
    while the drift is too weak to have carried the paths away from ruin, which leaves much of it `undecided`.
    """
    latest = scheduled_share(steps / np.clip(np.sqrt(undecided / _DECIDED), 1, _HASTE))
    return float(np.clip(np.sqrt(unsettled / _SETTLED), scheduled_share(steps * _HASTE), latest))


def survivors(
    going: NDArray[np.bool_], wanted: float, rng: np.random.Generator
) -> tuple[NDArray[np.bool_], float]:
    """Which paths go on, about `wanted` in number, and the chance that each had."""
    allowed, count = max(wanted, _FEWEST), np.count_nonzero(going)
    if count <= 1.2 * allowed:
        return going, 1.0
    kept = np.zeros_like(going)
    kept[rng.choice(np.flatnonzero(going), int(allowed), replace=False)] = True
    return kept, int(allowed) / count


def later_ruin(
    process: Process, drift: float, surplus: Floats, gains: Floats, times: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """The chances of ruin from a large surplus x: by one big claim, and by the spread of many small ones.

    With drift d these are Σ rate · E (X − x)+ / d and exp(−2 d x / σ²). The variance σ² per unit of time is
    that of the paths' own `gains` at their `times`, so it includes any dependence between the claims.
    """
    variance = np.sum(weights * (gains - drift * times) ** 2 / np.maximum(times, 1e-100)) / max(
        weights.sum(), 1e-300
    )
    if drift <= 0:
        return np.zeros(surplus.shape), np.full(
            surplus.shape, float(variance > process.slack * process.premium)
        )
    surplus = np.maximum(surplus, 0)
    by_one = sum(rate * law.stop_loss(surplus) for law, rate in process.claim_rates.items()) / drift
    by_many = np.exp(-2 * drift * surplus / max(variance, 1e-100))
    return np.minimum(by_one, 1 - by_many), by_many
