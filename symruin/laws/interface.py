"""The hooks that a law fills in, which are all that its numerical methods know of it.

A law must give `_call`, `abscissa`, `_cdf` and `_sf`, and `_pdf` or `_atoms`. `fallbacks` derives the rest.
The numerical hooks get a flat array of finite points x ≥ 0, with numpy's warnings off.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import sympy
from numpy.typing import NDArray

from symruin.threads import Exclusive, cached_property

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
PhaseForm: TypeAlias = tuple[tuple[sympy.Expr, ...], tuple[tuple[sympy.Expr, ...], ...]]
Call: TypeAlias = tuple[tuple[Any, ...], dict[str, Any]]
Atoms: TypeAlias = tuple[tuple[sympy.Expr, sympy.Expr], ...]

# A formula with more terms than this is left as a named function.
WRITTEN_ATOMS = 200
# Values are kept between these, which leaves room for a few products before a double under- or overflows.
TINY, HUGE = 1e-300, 1e300
# The tail probabilities at the landmarks: the bulk, and then ever fewer out to the end of the doubles.
_TAILS = np.array([1 - 1e-12, 1 - 1e-4, 0.95, 0.5, 0.05, 1e-4, 1e-12, 1e-40, TINY])
# A landmark this near to an end of the support, relatively, is moved onto it, so that no panel is a sliver.
_AT_END = 1e-8
# An array of points times terms is built in blocks of this many entries, which take some megabytes.
BLOCK_ENTRIES = 2**20
# Below this a double holds every whole number, and every half.
EXACT_INTEGERS = 2**52


class Measure(Exclusive, ABC):
    """A finite measure on [0, ∞)."""

    @property
    @abstractmethod
    def _call(self) -> Call:
        """The arguments that build it. They give equality, repr, the symbols and subs."""

    @property
    @abstractmethod
    def abscissa(self) -> sympy.Expr:
        """The supremum of the r with a finite mgf: 0 for a heavy tail, ``oo`` for a bounded law."""

    def phase_type(self) -> PhaseForm | None:
        """The initial probabilities, which sum to 1, and the generator, if the law is phase-type."""
        return None

    @property
    def span(self) -> sympy.Expr | None:
        """The largest h with every atom at a multiple of h: 0 with no atom above 0, None with no such h."""
        return sympy.S.Zero

    @property
    def is_rational(self) -> bool:
        """Whether the transform is a rational function."""
        return bool(self._support[1] == 0)

    @property
    def is_discrete(self) -> bool:
        """Whether the atoms carry all the probability."""
        return False

    @property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        return sympy.S.Zero, sympy.oo

    @property
    def _tail_index(self) -> float:
        """The order from which moments are infinite; infinite where symbols leave that open."""
        return math.inf

    @property
    def _exact_atoms(self) -> Atoms | None:
        """Values and probabilities, or None if there are too many."""
        return ()

    @property
    def _kinks(self) -> tuple[sympy.Expr, ...]:
        """The points above 0 where the density is not smooth."""
        return tuple(end for end in self._support if end not in (0, sympy.oo))

    def _over_atoms(self, term: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr | None:
        atoms = self._exact_atoms if self.is_discrete else None
        if atoms is None or len(atoms) > WRITTEN_ATOMS:
            return None
        return sympy.Add(*(mass * term(value) for value, mass in atoms))

    def _moment(self, order: int) -> sympy.Expr | None:
        """Like the next three, a formula or None."""
        return sympy.oo if order >= self._tail_index else self._over_atoms(lambda value: value**order)

    def _laplace(self, s: sympy.Expr) -> sympy.Expr | None:
        return self._over_atoms(lambda value: sympy.exp(-s * value))

    def _distribution(self, x: sympy.Expr) -> sympy.Expr | None:
        return self._over_atoms(lambda value: sympy.Piecewise((1, x >= value), (0, True)))

    def _density(self, x: sympy.Expr) -> sympy.Expr | None:
        """The density of the part that is not atoms."""
        return sympy.S.Zero if self.is_discrete else None

    @abstractmethod
    def _cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _sf(self, x: Floats) -> Floats: ...

    def _pdf(self, x: Floats) -> Floats:
        return np.zeros_like(x)

    def _log_pdf(self, x: Floats) -> Floats:
        """A law with a formula fills this in, since a tilt may weigh where the density has underflowed."""
        return np.log(self._pdf(x))

    def _atoms(self, up_to: float) -> tuple[Floats, Floats]:
        return np.empty(0), np.empty(0)

    @cached_property
    def _landmarks(self) -> Floats:
        """A few rising points that show quadrature where the mass lies. Beyond the last there is none."""
        with np.errstate(all="ignore"):
            marks = np.minimum(self._quantile(1 - _TAILS, _TAILS), HUGE)
        for end in map(float, self._support):
            marks[abs(marks - end) < _AT_END * marks] = end
        return marks

    @cached_property
    def _knots(self) -> Floats:
        """The kinks and the atoms."""
        return np.union1d([float(kink) for kink in self._kinks], self._atoms(math.inf)[0])

    @cached_property
    def _breaks(self) -> Floats:
        return np.union1d(self._knots, self._landmarks)

    @cached_property
    def _memory(self) -> dict[Any, Any]:
        """Tables and compiled formulas."""
        return {}

    @abstractmethod
    def _quantile(self, below: Floats, above: Floats) -> Floats:
        """The quantile of a level given as P(X ≤ x) and as P(X > x), of which the smaller is accurate."""

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        """A law fills this in only if it has a quick plain sampler and no tilted one."""
        return self._sample_tilted(0, size, rng)

    @abstractmethod
    def _sample_tilted(self, theta: float, size: int, rng: np.random.Generator) -> Floats:
        """Draws from the law proportional to exp(theta x) dF(x)."""

    def _label(self, latex: bool) -> str:
        """The subscript that names it in a formula."""
        from symruin.rendering.tex_characters import mathematical

        return rf"\mathrm{{{mathematical(repr(self))[0]}}}" if latex else repr(self)
