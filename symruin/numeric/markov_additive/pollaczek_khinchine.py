"""The matrix Pollaczek–Khinchine formula on a lattice, with a discount and a Brownian term.

Let T(x) = Σ ∫ₓ^∞ exp(-R (y - x)) P(Xk > y) dy Dk be the tail of the ladder density h. The vector
ψ(u) = E[exp(-δτ); τ < ∞] solves

    a ψ'(u) + (a R + c) ψ(u) = f(u),      f(u) = ∫₀ᵘ h(x) ψ(u - x) dx + T(u) 1.

Ruin by oscillation drops the last term. For a > 0, ψ(0) is 1, or 0 for ruin by a claim. Taking ψ and f to be
linear between lattice points gives equations of second order in the step, which are solved by FFT.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from symruin.laws.base import Floats
from symruin.numeric import work
from symruin.numeric.markov_additive.exponent import SurplusProcess
from symruin.numeric.markov_additive.tail_integrals import Mesh, ramp, times
from symruin.numeric.precision import Array
from symruin.threads import cached_property

# The FFT is this many times as long as the lattice, so undamping magnifies by only _DAMPING^(-1/4).
_PADDING = 4

# Damping by this much over the padded lattice bounds the wrap-around, at a small cost in rounding error.
_DAMPING = 1e-14

# Measured work for one R: fixed, and for each entry of T on the lattice, without and with a volatility.
_ROOT_WORK, _ENTRY_WORK, _DIFFUSION_ENTRY_WORK = 2e5, 400, 750

# The tilt over the whole lattice stays below exp(600), which does not overflow.
_LARGEST_EXPONENT = 600
# So many bisections find it to within a factor of exp(600/2⁹), about 3.
_BISECTIONS = 9
# Rounding errors grow with the tilted mass from any phase, so that is bounded too. Empirical.
_LARGEST_MOMENT = 30
# A geometric sum whose ratio is this near to 1 is taken not to converge.
_EDGE = 1e-9


@dataclass(frozen=True)
class Circle:
    """Power series in z, as their values on a circle just inside |z| = exp(decay)."""

    length: int
    real: bool
    decay: float = 0.0

    @cached_property
    def size(self) -> int:
        return fft.next_fast_len(_PADDING * (self.length - 1))

    @cached_property
    def z(self) -> Array:
        turns = np.arange(self.size // 2 + 1 if self.real else self.size)[:, None, None]
        return np.asarray(np.exp(self.decay + (np.log(_DAMPING) - 2j * np.pi * turns) / self.size))

    @cached_property
    def _scales(self) -> Array:
        rate = self.decay + np.log(_DAMPING) / self.size
        return np.asarray(np.exp(rate * np.arange(self.length)))[:, None, None]

    def values(self, series: Array) -> Array:
        scaled = series * self._scales[: len(series)]
        return np.asarray((fft.rfft if self.real else fft.fft)(scaled, self.size, axis=0))

    def series(self, values: Array) -> Array:
        scaled = (fft.irfft if self.real else fft.ifft)(values, self.size, axis=0)[: self.length]
        return np.asarray(scaled / self._scales)


def tilted(
    tail: Floats, phases: Array, real: bool = True, between: Callable[[float], Floats] | None = None
) -> Circle:
    """The circle tilted by nearly the Lundberg exponent of heights with P(height ≥ j) = tail[j].

    The FFT's rounding error then falls with the capital as ψ does, and a ψ of 1e-50 keeps its digits.
    `between` gives the tilted mass of what a volatility adds to each height.
    """
    masses = np.maximum(-np.diff(tail, axis=0, append=0), 0).reshape(len(tail), -1)
    heights = np.arange(len(tail))
    low, high = 0.0, _LARGEST_EXPONENT / len(tail)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        moment = (np.exp(middle * heights) @ masses).reshape(tail.shape[1:])
        moment = between(middle) @ moment if between else moment
        # A phase that no claim leads to may have a heavier tail than the exponent allows for.
        safe = moment.max() < _LARGEST_MOMENT and np.abs(np.linalg.eigvals(moment[phases])).max() < 1
        low, high = (middle, high) if safe else (low, middle)
    return Circle(len(tail), real, low)


def renewal(circle: Circle, kernel: Array, source: Array, phases: Array) -> Array:
    """Solve ψ = source + kernel ψ[phases], given on the circle, for the coefficients of ψ."""
    own = _solve(np.eye(len(phases)) - kernel[:, phases], source[:, phases])
    return circle.series(own if len(phases) == source.shape[1] else source + times(kernel, own))[..., 0]


def _solve(matrices: Array, vectors: Array) -> Array:
    """Stacks of systems. LAPACK's overhead would dwarf the work for one or two unknowns."""
    if matrices.shape[-1] != 2:
        return np.asarray(
            vectors / matrices if matrices.shape[-1] == 1 else np.linalg.solve(matrices, vectors)
        )
    (a, b), (c, d), (x, y) = *np.moveaxis(matrices, 0, -1), vectors[..., 0].T
    return np.asarray(np.stack([d * x - b * y, a * y - c * x]) / (a * d - b * c)).T[..., None]


def discounted_ruin(
    process: SurplusProcess,
    mesh: Mesh,
    roots: Array,
    capitals: Floats,
    areas: Floats,
    cause: str,
    circle: Circle | None,
) -> tuple[list[Array], Circle]:
    """ψ at the capitals from the process's start, for each R. `areas[k]` holds the areas of law k there.

    Without a `circle`, the first R must belong to a real discount, and sets the tilt. That circle is
    returned. It serves every discount with the same real part, whose ladder density is no larger in modulus.
    """
    rates = process.rates[:, :, process.restarts] / (process.diffusion or process.premium)
    entry_work = _DIFFUSION_ENTRY_WORK if process.diffusion else _ENTRY_WORK
    work.spend(len(roots) * (_ROOT_WORK + entry_work * mesh.cells * rates[0].size))
    values, places = [], capitals / mesh.step
    for root, (tail, middles) in zip(roots, mesh.running_integrals(roots, rates), strict=True):
        if circle is None:
            between = _creeping(process, mesh.step, root.real) if process.diffusion else None
            heights = np.concatenate([tail[:1], middles]).real
            circle = tilted(heights, process.restarts, np.isrealobj(tail), between)
        if process.diffusion:
            ruin = _with_diffusion(process, circle, mesh.step, root, tail, middles, cause)
            values.append(interpolate(ruin, places))
        else:
            values.append(_without_diffusion(process, circle, mesh, tail, middles, places, areas))
    assert circle is not None
    return values, circle


def _without_diffusion(
    process: SurplusProcess,
    circle: Circle,
    mesh: Mesh,
    tail: Array,
    middles: Array,
    places: Floats,
    areas: Floats,
) -> Array:
    phases = process.restarts
    at_zero = tail[0].sum(axis=1)
    survival = 1 - at_zero[phases, None]
    ends, means = circle.values(tail), circle.values(middles)
    source = times(ends, survival) + times(means, 1 - survival)
    ruin = renewal(circle, tail[0] - (1 - circle.z) * means, source, phases) @ process.initial
    weights = corner_weights(process, at_zero)
    return np.asarray(interpolate(ruin - weights @ mesh.areas, places) + weights @ areas)


def corner_weights(process: SurplusProcess, at_zero: Array) -> Array:
    """From ψ(0), the weights wk for which ψ(u) - Σ wk E (Xk - u)+ has no corner at the claims' atoms."""
    return np.asarray((process.rates @ (1 - at_zero)) @ process.initial / process.premium)


def _across_cell(process: SurplusProcess, step: float, root: Array) -> tuple[Array, Array, Array, Array]:
    """K = R + c/a, exp(-Kh), and the integrals of exp(-Ky) over a cell: whole, and weighted by 1 - y/h."""
    identity = np.eye(process.size)
    stiffness = root + process.premium / process.diffusion * identity
    integral, late = ramp(stiffness, step)
    return stiffness, identity - stiffness @ integral, integral, late


def _creeping(process: SurplusProcess, step: float, root: Floats) -> Callable[[float], Floats]:
    """By tilt, the mass of exp(-Ky) on the lattice. It is NaN where the sum does not converge."""
    _, decay, integral, late = _across_cell(process, step, root)
    slowest = np.abs(np.linalg.eigvals(decay)).max()

    def mass(tilt: float) -> Floats:
        if not (z := np.exp(tilt)) * slowest < 1 - _EDGE:
            return np.full_like(decay, np.nan)
        return np.asarray(
            np.linalg.solve(np.eye(len(decay)) - z * decay, late + z * (integral - late)), float
        )

    return mass


def _with_diffusion(
    process: SurplusProcess, circle: Circle, step: float, root: Array, tail: Array, middles: Array, cause: str
) -> Array:
    """Across a cell, ψ' + K ψ = f/a with K = R + c/a is integrated exactly, however small a is."""
    identity, z = np.eye(process.size), circle.z
    stiffness, decay, integral, late = _across_cell(process, step, root)
    at_zero = np.full((process.size, 1), float(cause != "claim"))
    claimed = np.full((process.size, 1), float(cause != "oscillation"))
    ends, means = circle.values(tail), circle.values(middles)
    forcing = times(ends, claimed - at_zero) + times(means, at_zero)
    propagate = identity - z * decay
    # ψ leaves ψ(0) as exp(-Ku), perhaps within one cell. Add the area by which straight lines miss that.
    layer = at_zero - np.linalg.solve(stiffness, tail[0] @ claimed)
    missed = _solve(propagate, ((integral - step * (identity + decay) / 2) @ layer)[None])
    forcing = forcing + z * times(circle.values(-np.diff(tail, axis=0) / step), missed)
    weights = late + z * (integral - late)
    system = propagate - times(weights, tail[0] - (1 - z) * means)
    source = at_zero - late @ tail[0] @ claimed + times(weights, forcing)
    return np.asarray(circle.series(_solve(system, source))[..., 0] @ process.initial)


def interpolate(values: Array, places: Floats, first: Array | None = None) -> Array:
    """The cubic through four neighbouring values: from the index `first` on, or two on each side."""
    first = np.clip(np.floor(places).astype(int) - 1 if first is None else first, 0, len(values) - 4)
    x = places - first
    return np.asarray(
        (x - 2) * (x - 3) * (x * values[first + 1] / 2 - (x - 1) * values[first] / 6)
        + x * (x - 1) * ((x - 2) * values[first + 3] / 6 - (x - 3) * values[first + 2] / 2)
    )
