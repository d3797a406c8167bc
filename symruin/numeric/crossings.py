"""Finite-time ruin for claims on a lattice, exactly, for any capital and horizon.

The total claims S are a multiple of the span h, so survival means S ≤ k·h while u + ct is in [kh, (k+1)h).
Between two such crossings the law of S and the phase moves by exp(t (D0 + Σ Dk pk(z))), with pk the claims'
generating functions, and what passes k·h is ruined. The corners of ψ(u, t) cost this method nothing.
"""

import numpy as np
from scipy import fft

from symruin.laws.base import Floats
from symruin.numeric.mesh import times
from symruin.numeric.process import Process

# Masses this small are at the FFT's rounding error. Dropping them keeps the window of S narrow.
_NEGLIGIBLE = 1e-16
_CALL_OVERHEAD = 1500


def work(process: Process, step: float, capitals: Floats, horizons: Floats) -> float:
    """About how many numbers the recursion touches."""
    top = float(horizons.max())
    points = (capitals.max() + process.premium * top) / step + 2
    if points * process.size**2 > 2**20:
        return np.inf
    longest = len(_jumps(process, step, int(points)))
    width = min(points, longest * (4 + 18 * np.sqrt(process.fastest * top)))
    uniformized = _terms(process.fastest * min(step / process.premium, top)) * (1 + len(horizons))
    products = len(capitals) * (process.premium * top / step + uniformized)
    return float(products * (width * process.size**2 + _CALL_OVERHEAD))


def finite_ruin(process: Process, step: float, capitals: Floats, horizons: Floats) -> tuple[Floats, float]:
    """ψ(u, t) of the lattice claims by capital and rising horizon, and a bound on its rounding error."""
    pace = step / process.premium
    points = int(capitals.max() / step + horizons[-1] / pace) + 2
    jumps = _jumps(process, step, points)

    def advance(masses: Floats, time: float, length: int) -> Floats:
        """Uniformization: a Poisson number of jumps, some of which change nothing."""
        mean = process.fastest * time
        counts = np.arange(_terms(mean))
        weights = np.exp(counts * np.log(mean + 1e-300) - mean - np.cumsum(np.log(np.maximum(counts, 1))))
        total = np.zeros((min(length, len(masses) + len(counts) * len(jumps)), *masses.shape[1:]))
        for weight in weights / weights.sum():
            total[: len(masses)] += weight * masses
            masses = _product(masses, jumps, length)
        return total

    period = _cut(advance(np.eye(process.size)[None], min(pace, horizons[-1]), points), _NEGLIGIBLE / 100)
    ruin = np.empty((len(capitals), len(horizons)))
    for row, capital in enumerate(capitals / step):
        masses, now, level, lowest = process.initial[None, None], 0.0, int(capital), 0
        for column, horizon in enumerate(horizons):
            while (crossing := (level + 1 - capital) * pace) <= horizon:
                room = level + 1 - lowest
                moved = _product(masses, period, room) if now else advance(masses, crossing, room)
                kept = _support(moved, _NEGLIGIBLE)
                masses, now, level, lowest = moved[kept], crossing, level + 1, lowest + kept.start
            ruin[row, column] = 1 - advance(masses, horizon - now, level + 1 - lowest).sum()
    return ruin, 1e-13 + 2e-14 * (points + process.fastest * horizons[-1]) * process.size


def _terms(mean: float) -> int:
    return int(mean + 9 * np.sqrt(mean) + 12)


def _jumps(process: Process, step: float, points: int) -> Floats:
    """The series I + (D0 + Σ Dk pk(z))/θ, for the fastest rate θ."""
    masses = np.array([tail.masses(step, points) for tail in process.tails])
    jumps = np.tensordot(masses.T, process.rates / process.fastest, 1)
    jumps[0] += np.eye(process.size) + process.d0 / process.fastest
    return _cut(jumps, _NEGLIGIBLE)


def _support(series: Floats, floor: float) -> slice:
    """From the first coefficient above `floor` to the last."""
    kept = np.flatnonzero(series.ravel() > floor) // series[0].size
    return slice(int(kept[0]), int(kept[-1]) + 1) if len(kept) else slice(0, 1)


def _cut(series: Floats, floor: float) -> Floats:
    return series[: _support(series, floor).stop]


def _product(left: Floats, right: Floats, length: int) -> Floats:
    """The first `length` coefficients of a product of series of matrices."""
    right = right[:length]
    if right.shape[-1] == 1 and min(len(left), len(right)) < 200:
        return np.convolve(left.ravel(), right.ravel())[:length, None, None]
    size = fft.next_fast_len(full := len(left) + len(right) - 1, real=True)
    spectrum = times(fft.rfft(left, size, axis=0), fft.rfft(right, size, axis=0))
    return np.asarray(fft.irfft(spectrum, size, axis=0)[: min(length, full)], dtype=float)
