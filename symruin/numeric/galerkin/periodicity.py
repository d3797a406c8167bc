"""Periodic components of ψ, which cells wider than their period would smooth over without a sign.

Jumps near multiples of d give ψ a component of period d in the capital, and of period d/c in time. At the
frequency ω = 2π/d a jump X keeps the share k = |E exp(iωX)| of it. In the capital it starts at an anchor, and
fades like exp(-κu). For jumps of the typical sizes x, κ gives the spectral radius 1 to

    |(aω² + icω - D0)⁻¹| Σ Dj kj exp(κ xj).

Its height is about half a period's change of ψ. It counts as an error until the cells that it crosses are
narrow enough to show it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from symruin.laws.base import Floats
from symruin.laws.families.discrete import common_span
from symruin.numeric.galerkin.equations import ANY, CAUSE
from symruin.numeric.galerkin.mesh import Mesh
from symruin.numeric.galerkin.solution import Solution, at_capitals
from symruin.numeric.galerkin.surplus import Surplus
from symruin.numeric.markov_additive.periodicity import lasting_periods
from symruin.numeric.precision import TINY, Array
from symruin.numeric.tails import tail_of

# The polynomials of a cell follow so many periods, and those of the coarser solution visibly do not.
_SHOWN_PERIODS = 2.01
# A period below this share of a jump moves no value by as much as its rounding.
_SHORTEST = 1e-12
# κ times the largest jump is sought from the first number, down by the second as a factor, to the third.
_FASTEST_FADING, _FADING_RANGE, _FADING_ACCURACY = 32, 2.0**32, 1.1


@dataclass(frozen=True)
class Ripple:
    """A component of one `period` in the capital, and the share of it that is `kept` by each law's jump."""

    period: float
    kept: Floats
    strength: float
    """Its height beside that from jumps which are all multiples of the period."""

    @property
    def frequency(self) -> float:
        return 2 * np.pi / self.period

    def hidden(
        self, solution: Solution, mesh: Mesh, capitals: Floats, horizons: Floats, goal: float, most_cells: int
    ) -> tuple[Floats, Array]:
        """Its error by capital and horizon, and the cells to cut, if so many cells can show it."""
        surplus, (cells, places) = mesh.surplus, mesh.locate(capitals)
        rates, (by_event, fading) = np.abs(mesh.rates).min(axis=(0, 2)), self._in_capital(mesh)

        def at(series: Floats) -> Floats:
            return self.strength * np.abs(at_capitals(series, surplus.initial, cells, places))

        # Each component is its height at the capitals, and the share of it that lasts in each cell.
        slopes = at(legendre.legder(solution.series[..., CAUSE], axis=-1) * (2 / mesh.widths[:, None]))
        away = np.abs(capitals[:, None] - surplus.anchors).min(axis=1)
        first = slopes * self.period / 2 * (by_event[cells] * np.exp(-fading[cells] * away))[:, None]
        later = first * by_event[cells, None]
        components = [(later, by_event**2 * np.exp(-fading * np.minimum(*mesh.distances)))]
        if solution.density is not None:
            periods = horizons / np.maximum(rates[cells, None] * horizons / self.period, 1)
            lasting = self.kept.max() * np.array([self._lasting(surplus, horizon) for horizon in horizons])
            heights = (
                at(solution.density[..., CAUSE])
                * periods
                / 2
                * min(self.period / surplus.largest_jump, 1)
                * lasting
            )
            components.append((heights, lasting[:, None]))

        parts = mesh.widths / (_SHOWN_PERIODS * self.period)
        # What a single jump brings shows as soon as the capital's own cell is narrow.
        error = np.maximum(first - later, 0) * (parts[cells, None] > 1)
        own_cells, needed = np.bincount(cells, error.max(axis=1) > goal, len(parts)) > 0, parts < 0
        # A path through a cell matters no more than the chance of ruin from there.
        chances = np.abs(solution.series[..., ANY]).sum(axis=-1).max(axis=1) * (parts > 1)
        for heights, shares in components:
            unseen = self.strength * chances * shares
            error += (own := np.minimum(heights, unseen.max(axis=1)))
            needed |= ((unseen > goal) & (own.max(axis=0) > goal)[:, None]).any(axis=0)
        return error, own_cells | (needed & (parts[needed].sum() < most_cells))

    def _in_capital(self, mesh: Mesh) -> tuple[Floats, Floats]:
        """By cell, the share that a wait and a jump keep, and the rate κ at which it fades with distance."""
        surplus, (low, high) = mesh.surplus, mesh.rates
        rates, cells = np.unique(np.where(abs(low) < abs(high), low, high), axis=0, return_inverse=True)
        jumps = np.array([jump.rates for jump in surplus.jumps])
        sizes = np.array([jump.tail.typical for jump in surplus.jumps])
        own = (
            surplus.diffusion * self.frequency**2 + _SHORTEST * surplus.fastest + 1j * self.frequency * rates
        )
        waits = np.abs(np.linalg.inv(own[..., None] * np.eye(surplus.size) - surplus.generator + sum(jumps)))

        def radius(fading: Floats) -> Floats:
            weighted = np.tensordot(self.kept * np.exp(fading[:, None] * sizes), jumps, 1)
            return np.asarray(np.abs(np.linalg.eigvals(waits @ weighted)).max(axis=1))

        fading, factor = np.full(len(rates), _FASTEST_FADING / sizes.max()), _FADING_RANGE
        while (factor := np.sqrt(factor)) > _FADING_ACCURACY:
            fading = np.where(radius(fading / factor) > 1, fading / factor, fading)
        return np.minimum(radius(0 * fading), 1)[cells], fading[cells] / _FADING_ACCURACY**2

    def _lasting(self, surplus: Surplus, horizon: float) -> float:
        """The share that is left by a horizon. Interest spreads a jump by the time at which it came."""
        spread = min((surplus.interests.min() * horizon) ** 2, 1) / 2
        pairs = zip(self.kept, surplus.jumps, strict=True)
        lost = sum(max(1 - kept, spread) * jump.rates for kept, jump in pairs)
        rate = min(np.linalg.eigvals(surplus.generator - lost).real.max(), 0)
        return float(np.exp((rate - surplus.diffusion * self.frequency**2) * horizon))


def ripples(surplus: Surplus) -> Iterator[Ripple]:
    """That of the jumps' common span, and those of laws which are nearly periodic."""
    laws = [jump.tail.law for jump in surplus.jumps]
    if not laws:
        return
    events = np.array([jump.rates.sum() for jump in surplus.jumps])
    span = float(common_span(law.span for law in laws) or np.inf)
    for period in sorted({span, *lasting_periods(laws, [tail_of(law) for law in laws], np.ones(len(laws)))}):
        if _SHORTEST * surplus.least_jump < period < np.inf:
            full, half = np.array([law.transform(np.array([2j, 1j]) * np.pi / period) for law in laws]).T
            # Under a very heavy tail the lattice of `lasting_periods` shows a peak that the law does not
            # have.
            if period != span and (full.real <= half.real).all():
                continue
            kept = np.minimum(abs(full), 1)
            # Atoms start it, and the other jumps wipe it out.
            starting = events @ [jump.tail.atoms[1].sum() for jump in surplus.jumps]
            strength = min(starting / (events @ (1 - kept) + TINY), 1) if period == span else 1
            yield Ripple(period, kept, float(strength))
