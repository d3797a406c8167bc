"""E X^k exp(-sX) for any density, at a cost that does not grow with Im s.

On each panel x^k f(x) is a Legendre series, and ∫ P_n(t) exp(-zt) dt over [-1, 1] is a spherical Bessel
function: the method of Filon. The error is about 1e-14 of E X^k, or of the transform at Re s if that
is tiny. SciPy's `tanhsinh` follows every wave: up to Im s = 10^4 it takes 40 times as long, and errs by 1e-3.
"""

import math

import numpy as np
from numpy.typing import NDArray

from symruin.errors import NotApplicableError
from symruin.laws.interface import BLOCK_ENTRIES, Complexes, Floats, Measure
from symruin.laws.numerics.quadrature import UNDERFLOW_ERROR, negligible

# A panel's series has the first many terms, and those up to the second measure its error.
_TERMS, _CHECKED_TERMS = 16, 20
# Up to this |z|, the Gauss rule below integrates a series times exp(-zt). Beyond it the recurrence is stable.
_SLOW = 20
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_TO_SERIES = (
    np.polynomial.legendre.legvander(_NODES, _CHECKED_TERMS - 1)
    * _WEIGHTS[:, None]
    * (np.arange(_CHECKED_TERMS) + 0.5)
)
# Halving stops at this many panels, which bounds the memory, or at a relative width of 2^-40, or 1e-12.
_PANELS, _DEPTH = 100_000, 40
# Pairs of a point and a panel that are taken at a time. Each has 32 nodes.
_PAIRS = 2**15
# From so many atoms and points on, a matrix product pays. Points count as evenly spaced to a few roundings.
_MANY, _SPACING_ROUNDING = 24, 1e-15
# A transform below this would keep under eight digits, so it gets panels of its own.
_FAINT = 1e-6
# A tail that falls like exp(-rx) is followed to this over r, where it is 1e-26.
_REACH = 60
# Where x exp(growth x) f(x) has not fallen by the first exponent there, these multiples are tried.
_FADED, _FURTHER = 45, 2.0 ** np.arange(20)
# A density is looked at in these multiples of its last landmark. If it ends from a logarithm below the
# second, it has underflowed. That matters unless the integrand has fallen by the third exponent, or overflows
# anyway.
_AROUND_END, _NEAR_UNDERFLOW, _LOST, _OVERFLOW = np.arange(1, 129) / 64, -500, 16, 710
# As shares of the whole integral: the error allowed in a panel, and the size below which one is dropped.
_TOLERANCE, _DROPPED = 1e-16, 1e-22
# Empirical: the relative noise of a density, and the factor by which more is allowed with each halving.
_NOISE, _EASING = 3e-13, 1.5
# Empirical: the noise for each unit of the exponent growth · x, and for each unit of x over a panel's width.
_EXPONENT_NOISE, _NODE_NOISE = 1e-13, 2e-15
# Rounded nodes cost digits in a panel this narrow beside its place, once x f(x) / F(x) is this large.
_NARROW, _POLE = 1e-5, 1e2
# Two edges that differ by a few roundings are the same.
_SAME_EDGE = 1e-15


def transform(law: Measure, s: Complexes, order: int) -> Complexes:
    """The transform of the atoms and the density together."""
    points, masses = law._atoms(np.inf)
    total = over_atoms(points, masses, s, order)
    if not law.is_discrete:
        # A factor that grows, or that leaves next to nothing, goes into the series, where it decides which
        # panels matter.
        real, place = np.unique(np.maximum(s.real, 0), return_inverse=True)
        faint = (abs(_smooth_part(law, real + 0j, 0, 0)) < _FAINT)[place] if real.any() else False
        growth = np.where(faint | (s.real < 0), -s.real, 0)
        for rate in np.unique(growth):
            total[growth == rate] += _smooth_part(law, s[growth == rate] + rate, order, rate)
    return total


def _smooth_part(law: Measure, s: Complexes, order: int, growth: float) -> Complexes:
    key = "filon", order, np.sign(growth)
    kept = law._memory.get(key)
    if kept is None or kept[0] != growth:
        kept = law._memory[key] = growth, *_panels(law, order, growth)
    (_, low, half, values), total = kept, np.zeros_like(s)
    if growth > 0 and np.isinf(values).any():
        return total + np.inf
    series = values @ _TO_SERIES
    for block in np.array_split(np.arange(len(s)), len(s) * len(low) // _PAIRS + 1):
        z, decay = s[block, None] * half, np.exp(-s[block, None] * low) * half
        parts = np.zeros_like(z)
        slow, fast = (abs(z) <= _SLOW) & (decay != 0), (abs(z) > _SLOW) & (decay != 0)
        parts[slow] = (np.exp(-z[slow][:, None] * (1 + _NODES)) * values[np.nonzero(slow)[1]]) @ _WEIGHTS
        parts[fast] = _oscillating(z[fast], series[np.nonzero(fast)[1]])
        total[block] += (parts * decay).sum(axis=1)
    sliver = np.diff(law._cdf(np.array([0, low.min()])))[0]
    return np.asarray(total + sliver * (order == 0))


def over_atoms(points: Floats, masses: Floats, s: Complexes, order: int) -> Complexes:
    """Σ mass · point^order · exp(-s point)."""
    weights = masses * points**order
    if min(len(s), len(points)) > _MANY and _is_evenly_spaced(s):
        return _along_line(points, weights, s)
    blocks = np.array_split(s, min(len(s) * len(points) // BLOCK_ENTRIES, len(s)) + 1)
    return np.asarray(
        np.concatenate([np.exp(-np.outer(b if b.imag.any() else b.real, points)) @ weights for b in blocks])
        + 0j
    )


def _is_evenly_spaced(s: Complexes) -> bool:
    """Whether the points lie, but for rounding, in equal steps up a line to the right, as in an inversion."""
    even = np.linspace(s[0].imag, s[-1].imag, len(s))
    is_even = np.abs(s.imag - even).max() <= _SPACING_ROUNDING * np.abs(even).max()
    return bool(is_even and s[0].real >= 0 and (s.real == s[0].real).all())


def _along_line(points: Floats, weights: Floats, s: Complexes) -> Complexes:
    """Each exp(-sx) is that of a long step times that of a short one, so the sums are one matrix product."""
    stride = math.isqrt(len(s))
    short = 1j * (s[-1].imag - s[0].imag) / (len(s) - 1) * np.arange(stride)
    sums = np.zeros((len(s[::stride]), stride), dtype=complex)
    for some in np.array_split(np.arange(len(points)), stride * len(points) // BLOCK_ENTRIES + 1):
        long = np.exp(-np.outer(s[::stride], points[some])) * weights[some]
        sums += long @ np.exp(-np.outer(points[some], short))
    return sums.ravel()[: len(s)]


def _oscillating(z: Complexes, series: Floats) -> Complexes:
    """Σ c_n ∫ P_n(t) exp(-z(1 + t)) dt, by a recurrence that is stable for |z| > n."""
    far = np.exp(-2 * z)
    before, moment = -(1 + far) / z, (1 - far) / z
    total = np.zeros_like(z)
    for n in range(_TERMS):
        total += series[:, n] * moment
        before, moment = moment, before + (2 * n + 1) / z * moment
    return total


def reach(law: Measure, growth: float) -> float:
    """The point beyond which exp(growth x) dF(x) has no mass."""
    end = float(law._breaks[-1])
    if growth <= 0 or law.is_discrete or law._support[1].is_finite:
        return end
    _refuse_lost_mass(law, growth)
    if law.abscissa.is_finite:
        end = max(end, _REACH / (float(law.abscissa) - growth))

    def has_faded(x: Floats) -> NDArray[np.bool_]:
        heights = np.nan_to_num(law._log_pdf(x) + growth * x + np.log(x), nan=-np.inf, posinf=-np.inf)
        return np.asarray((heights <= np.maximum.accumulate(heights) - _FADED)[x >= end])

    marks = np.union1d(law._landmarks[law._landmarks > 0], end)
    if has_faded(marks)[0]:
        return end
    # A tail like exp(-x^1.05) or exp(√x - x), once tilted, may peak long after it has underflowed.
    return float(end * _FURTHER[has_faded(np.union1d(marks, end * _FURTHER)).argmax()])


def _refuse_lost_mass(law: Measure, growth: float) -> None:
    """A density without a formula for its logarithm ends where it underflows, which a tilt may weigh."""
    x = np.union1d(law._landmarks[law._landmarks > 0], law._breaks[-1] * _AROUND_END)
    logarithms = law._log_pdf(x) + np.log(x)
    known = np.flatnonzero(np.isfinite(logarithms))
    if not len(known) or known[-1] == len(x) - 1 or logarithms[known[-1]] > _NEAR_UNDERFLOW:
        return
    heights = (logarithms + growth * x)[known]
    if heights.max() - _LOST < heights[-1] < _OVERFLOW:
        raise NotApplicableError(
            f"The moment generating function of {law!r} at {growth:.6g} rests on a tail that is too small "
            "for double precision. Stay further below its abscissa, or give the law a limit."
        )


def _panels(law: Measure, order: int, growth: float) -> tuple[Floats, Floats, Floats]:
    """The left ends, half widths and node values of panels on which x^order exp(growth x) f(x) is smooth."""
    start, end = negligible(law), reach(law, growth)
    octaves = 2.0 ** np.arange(np.ceil(np.log2(start)), np.log2(end))
    edges = np.union1d(octaves, np.r_[law._breaks[law._breaks > start], end])
    low, half = edges[:-1], np.diff(edges) / 2
    kept, scale = [], 0.0
    for depth in range(_DEPTH + 1):
        points = low[:, None] + half[:, None] * (1 + _NODES)
        logarithm = law._log_pdf(points.ravel()).reshape(points.shape)
        values = np.exp(logarithm + growth * points + order * np.log(points))
        size = values @ _WEIGHTS * half
        # Where the moment is infinite, the total is no yardstick.
        scale = scale or float(size[(order < law._tail_index) | (low <= np.median(law._landmarks))].sum())
        error = abs(values @ _TO_SERIES[:, _TERMS:]).sum(axis=1) * half
        # Beside a pole away from 0, the rounding of the nodes is a noise that halving only makes worse.
        noise = _NOISE * _EASING**depth + _EXPONENT_NOISE * abs(growth) * low + _NODE_NOISE * low / half
        split = (
            (error > np.maximum(_TOLERANCE * scale + UNDERFLOW_ERROR, noise * size))
            & (depth < _DEPTH)
            & (len(low) < _PANELS)
        )
        keep = ~split & ((size > _DROPPED * scale) | (size == np.inf) | (low == edges[0]))
        kept.append((low[keep], half[keep], values[keep]))
        low, half = np.r_[low[split], (low + half)[split]], np.tile(half[split] / 2, 2)
        if not len(low):
            break
    lows, halves, nodes = map(np.concatenate, zip(*kept, strict=True))
    return lows, halves, nodes * _pole_corrections(law, lows, halves)[:, None]


def _pole_corrections(law: Measure, low: Floats, half: Floats) -> Floats:
    """Factors that give the panels beside a pole their true masses, which rounded nodes would miss."""
    factors, narrow = np.ones(len(low)), half < _NARROW * low
    if narrow.any():
        edges, low, half = np.union1d(low, law._breaks), low[narrow], half[narrow]
        # One unit in the last place holds mass here, so a panel must end exactly where the next starts.
        high = low + 2 * half
        following = edges[np.searchsorted(edges, low, side="right").clip(max=len(edges) - 1)]
        high = np.where(abs(following - high) < _SAME_EDGE * high, following, high)
        points = low[:, None] + half[:, None] * (1 + _NODES)
        found = law._pdf(points.ravel()).reshape(points.shape) @ _WEIGHTS * half
        before, after = law._cdf(low), law._cdf(high)
        factors[narrow] = np.where(found > _POLE * after * half / low, (after - before) / found, 1)
    return factors
