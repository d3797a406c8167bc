"""Periodic components of ψ(u, t) in time, which an inversion with too few terms would silently smooth over.

Claims near multiples of d give ψ(u, t) a component of period d/c, and regular waits one of their own period.
After m events, the component of frequency ξ has the size exp(-m (1 - Re E exp(iξX))).

A series that has reached a component sees its harmonics too, since they fall in size. It does not see a
stronger component further on: claims of 1, 2 and 7 give one of period about 7, and one of period 1 that never
fades. So every peak that is higher than all before it counts.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft

from symruin.laws.base import Floats, Law
from symruin.laws.families.discrete import common_span
from symruin.numeric.discretization import reach
from symruin.numeric.markov_additive.exponent import SurplusProcess
from symruin.numeric.precision import TINY
from symruin.numeric.tails import TailArea

# A component of the size exp(-14) is below the default tolerance of 1e-6.
_FADED = 14.0

# A law's characteristic function is read from a lattice of so many points,
_POINTS = 1024
# which spans this multiple of the point where its tail falls to the second number.
_LENGTH, _TAIL = 4, 1e-3
# The FFT is padded by this factor, so that a parabola through three frequencies locates a peak.
_PADDING = 32
# Only periods of 8 steps or more are read. The lattice distorts shorter ones.
_FREQUENCIES = _PADDING * _POINTS // 8
# A peak counts if the events times its height exceed the first number, or if the modulus has risen again by
# the second as a factor. Both are empirical.
_STRONG, _RISE = 0.5, 1.05
# A later peak must fade by this much less, so that a harmonic is not taken for one through the lattice's
# error.
_STRONGER = 0.1
# A period below this many spans is the span's own, as the next would be two spans.
_OWN_PERIOD = 1.5

# The phases have long been mixed after so many moves, and more would round the identity away beside them.
_MIXED = 1e12


def periods_in_time(process: SurplusProcess, horizon: float) -> tuple[float, ...]:
    """The periods that last until the horizon."""
    mixing = min(horizon, _MIXED / process.fastest)
    occupancy = np.linalg.solve((np.eye(process.size) - mixing * process.generator).T, process.initial)
    events = horizon * process.rates.sum(axis=2) @ occupancy
    modes = np.linalg.eigvals(process.generator)
    frequency = np.abs(modes[-modes.real * horizon < _FADED].imag).max()
    periods = lasting_periods(process.laws, process.tails, events, process.premium)
    return (*periods, float(2 * np.pi / frequency)) if frequency else periods


def lasting_periods(
    laws: Sequence[Law], tails: Sequence[TailArea], events: Floats, speed: float = 1.0
) -> tuple[float, ...]:
    """The periods that the total of so many events of each law keeps, when they are passed at this speed."""
    rounded = any(tail.span != law.span for law, tail in zip(laws, tails, strict=True))
    periods = [
        2 * np.pi / frequency
        for law, tail, count in zip(laws, tails, events, strict=True)
        for frequency in _resonances(law, tail, count)
        if rounded or _fading(laws, events, frequency) < _FADED
    ]
    span = common_span(tail.span for tail in tails)
    if span and (
        all(tail.is_discrete for tail in tails) or _is_strong(laws, events, 2 * np.pi / float(span))
    ):
        # A peak near the span is the span's own, or one of its harmonics.
        periods = [*(period for period in periods if period > _OWN_PERIOD * span), float(span)]
    return tuple(period / speed for period in periods)


def _is_strong(laws: Sequence[Law], events: Floats, frequency: float) -> bool:
    """Whether enough of the events keep this frequency, and the others leave enough of it."""
    return _fading(laws, events, frequency) < min(_FADED, events.sum() - _STRONG)


def _fading(laws: Sequence[Law], events: Floats, frequency: float) -> float:
    return float(events @ [1 - law.transform(1j * frequency).real for law in laws])


def _resonances(law: Law, tail: TailArea, events: float) -> Iterator[float]:
    """The frequencies at which this law's component outlasts the events, and is the strongest so far."""
    if not (step := _LENGTH * reach(law, _TAIL) / _POINTS):
        return
    frequencies = 2 * np.pi / step * fft.rfftfreq(_PADDING * _POINTS)[:_FREQUENCIES]
    # Sharing the mass between lattice points damps high frequencies by at most this factor.
    sharing = np.cos(frequencies * step / 2)
    characteristic = fft.rfft(tail.masses(step, _POINTS), _PADDING * _POINTS)[:_FREQUENCIES] / sharing
    before, here, after, size = (
        characteristic.real[:-2],
        characteristic.real[1:-1],
        characteristic.real[2:],
        np.abs(characteristic[1:-1]),
    )
    # A low peak adds only its own size to the terms, which the series sees as long as that size falls.
    revived = (size > _RISE * np.minimum.accumulate(size)) & (np.log(events * size + TINY) > events - _FADED)
    strong, least = events * here > _STRONG, _FADED
    for peak in np.flatnonzero((here > before) & (here > after) & (here > 0) & (strong | revived)):
        slope, bend = (after[peak] - before[peak]) / 2, 2 * here[peak] - before[peak] - after[peak]
        if (fading := events * (1 - here[peak] - slope**2 / bend)) < least:
            least = fading - _STRONGER
            yield float(frequencies[1] * (peak + 1 + slope / bend))
