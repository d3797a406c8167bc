"""Mixtures: F = Σ w_i F_i. Weights may be negative while the result is still a distribution."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from symruin.errors import SymruinError
from symruin.formulas.numbers import Number, exact
from symruin.laws.arguments import listed
from symruin.laws.base import Call, Complexes, Floats, Law, PhaseForm
from symruin.laws.coercion import LawLike, as_law
from symruin.laws.families.discrete import common_span, merged
from symruin.laws.families.phase_type import as_stages, joined
from symruin.laws.interface import Atoms
from symruin.laws.numerics.folding import greatest, least
from symruin.laws.numerics.precise import number
from symruin.laws.numerics.sampling import LEAST_ACCEPTANCE, by_rejection, choose, grid
from symruin.laws.probabilities import rounding_of, summing_to_one
from symruin.laws.wording import LISTED, Letters, Wording, by_density, rounded, with_mean
from symruin.rendering import document
from symruin.threads import cached_property

# A mass, or a density as a share of its terms, may be this far below 0 by rounding and interpolation alone.
_MASS_ROUNDING, _DENSITY_NOISE = 1e-15, 1e-11
# Terms that are smaller than this have lost their digits to underflow.
_UNDERFLOW = 1e-280
# A negative density is sought on so many points between landmarks, and in so many rounds that each look at
# the deepest dips with 32 times the resolution. It is a search, and no proof.
_POINTS, _ROUNDS, _DIPS = 64, 4, 20


class Mixture(Law):
    """One of `laws`, picked with the probabilities `weights`.

    Parameters
    ----------
    laws : list
        The laws to pick from.
    weights : list
        One for each law, with the sum 1. Some may be negative, as long as the density is not.

    Examples
    --------
    >>> from symruin import Exponential
    >>> Mixture([Exponential(rate=1), Exponential(rate=2)], weights=[2, -1]).mean
    3/2
    """

    _usage = "Mixture([law, law], weights=[1/2, 1/2])"
    laws: tuple[Law, ...]
    weights: tuple[sympy.Expr, ...]

    def __init__(self, laws: Sequence[LawLike], weights: Sequence[Number]) -> None:
        parts = tuple(map(as_law, listed(laws, "The laws of a mixture")))
        given = tuple(exact(weight, "A weight") for weight in listed(weights, "The weights"))
        if len(parts) != len(given):
            raise SymruinError(f"There are {len(parts)} laws but {len(given)} weights. Give one for each.")
        rounding = rounding_of(weights)
        # The last weight is often 1 less the others, which may round to just below 0.
        unsigned = [sympy.S.Zero if w.is_Rational and -rounding <= w < 0 else w for w in given]
        vars(self).update(laws=parts, weights=summing_to_one(unsigned, rounding, "The weights"))
        if self._is_signed and self.is_specified and not self.free_symbols:
            with np.errstate(all="ignore"):
                self._check_sign()

    def _check_sign(self) -> None:
        def refuse(x: float) -> None:
            raise SymruinError(
                f"The weights make the probability negative near x = {x:.4g}. Change the weights."
            )

        points, masses = self._atoms(math.inf)
        if (negative := masses < -_MASS_ROUNDING).any():
            refuse(points[negative][0])
        points = np.union1d(
            grid(self, _POINTS)[1:], np.concatenate([grid(law, _POINTS)[1:] for _, law in self._parts])
        )
        for _ in range(_ROUNDS):
            terms = np.array([weight * law._pdf(points) for weight, law in self._floats])
            size = abs(terms).sum(axis=0)
            share = np.where((size > _UNDERFLOW) & (size < math.inf), terms.sum(axis=0) / size, 1)
            if share.min() < -_DENSITY_NOISE:
                refuse(points[share.argmin()])
            dips = np.flatnonzero((share[1:-1] < share[:-2]) & (share[1:-1] <= share[2:]))
            dips = dips[np.argsort(share[dips + 1])[:_DIPS]]
            if not len(dips):
                break
            points = np.unique(np.linspace(points[dips], points[dips + 2], _POINTS + 1))
        # The slowest tail wins in the end, though perhaps only after it has underflowed.
        slowest = [weight for weight, law in self._parts if law.abscissa == self.abscissa]
        if self.abscissa.is_finite and all(weight.is_negative for weight in slowest):
            refuse(math.inf)

    @property
    def _call(self) -> Call:
        return (self.laws,), {"weights": self.weights}

    def _wording(self, letters: Letters) -> Wording:
        if len(self._parts) > LISTED:
            return Wording([f"a mixture of {len(self._parts):,} laws", *with_mean(self)])
        if len(self._parts) == 1:
            return self._parts[0][1]._wording(letters)
        if self.is_rational and (density := by_density(self, letters)):
            return density
        parts = document.joined([[letters.variable(law)] for _, law in self._parts])
        weights = document.joined([rounded(weight) for weight, _ in self._parts])
        kind = "combination" if self._is_signed else "mixture"
        return Wording([f"a {kind} of ", *parts, ", with the weights ", *weights])

    @cached_property
    def _parts(self) -> list[tuple[sympy.Expr, Law]]:
        """The distinct laws that have weight."""
        totals: dict[Law, sympy.Expr] = {}
        for law, weight in zip(self.laws, self.weights, strict=True):
            totals[law] = totals.get(law, 0) + weight
        return [(weight, law) for law, weight in totals.items() if weight != 0]

    @cached_property
    def _floats(self) -> list[tuple[float, Law]]:
        return [(float(weight), law) for weight, law in self._parts]

    @property
    def _is_signed(self) -> bool:
        return any(weight.is_negative for weight, _ in self._parts)

    def _formula(self, part: Callable[[Law], sympy.Expr | None]) -> sympy.Expr | None:
        terms = [(weight, part(law)) for weight, law in self._parts]
        return None if any(term is None for _, term in terms) else sympy.Add(*(w * term for w, term in terms))

    def _average(self, part: Callable[[Law], Any]) -> Any:
        return sum(weight * part(law) for weight, law in self._floats)

    @cached_property
    def abscissa(self) -> sympy.Expr:
        return least(law.abscissa for _, law in self._parts)

    @property
    def is_rational(self) -> bool:
        return all(law.is_rational for _, law in self._parts)

    def phase_type(self) -> PhaseForm | None:
        forms = [form for _, law in self._parts if (form := law.phase_type())]
        if len(forms) < len(self._parts):
            return None
        if self._is_signed:
            return as_stages(self)
        start = (weight * p for (weight, _), form in zip(self._parts, forms, strict=True) for p in form[0])
        return tuple(start), joined(forms, in_series=False)

    @cached_property
    def span(self) -> sympy.Expr | None:
        return common_span(law.span for _, law in self._parts)

    @property
    def is_discrete(self) -> bool:
        return all(law.is_discrete for _, law in self._parts)

    @cached_property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        lows, highs = zip(*(law._support for _, law in self._parts), strict=True)
        return least(lows), greatest(highs)

    @property
    def _tail_index(self) -> float:
        return min(law._tail_index for _, law in self._parts)

    @cached_property
    def _exact_atoms(self) -> Atoms | None:
        if any(law._exact_atoms is None for _, law in self._parts):
            return None
        return merged((x, weight * p) for weight, law in self._parts for x, p in law._exact_atoms or ())

    @property
    def _kinks(self) -> tuple[sympy.Expr, ...]:
        return tuple({kink for _, law in self._parts for kink in law._kinks})

    @cached_property
    def _knots(self) -> Floats:
        return np.unique(np.concatenate([law._knots for _, law in self._parts]))

    @cached_property
    def _landmarks(self) -> Floats:
        return np.unique(np.concatenate([law._landmarks for _, law in self._parts]))

    def _moment(self, order: int) -> sympy.Expr | None:
        return sympy.oo if order >= self._tail_index else self._formula(lambda law: law.moment(order))

    def _laplace(self, s: sympy.Expr) -> sympy.Expr | None:
        return self._formula(lambda law: law.laplace(s))

    def _distribution(self, x: sympy.Expr) -> sympy.Expr | None:
        return self._formula(lambda law: law.distribution(x))

    def _density(self, x: sympy.Expr) -> sympy.Expr | None:
        return self._formula(lambda law: law._density(x))

    def _integrated_tail(self, x: sympy.Expr) -> sympy.Expr:
        return self._formula(lambda law: law._integrated_tail(x))

    def _cdf(self, x: Floats) -> Floats:
        return np.asarray(self._average(lambda law: law._cdf(x)))

    def _sf(self, x: Floats) -> Floats:
        return np.asarray(self._average(lambda law: law._sf(x)))

    def _pdf(self, x: Floats) -> Floats:
        return np.asarray(np.maximum(self._average(lambda law: law._pdf(x)), 0))

    def _log_pdf(self, x: Floats) -> Floats:
        logarithms = np.array([law._log_pdf(x) for _, law in self._floats])
        largest = np.nan_to_num(logarithms.max(axis=0), posinf=0, neginf=0)
        total = np.array([weight for weight, _ in self._floats]) @ np.exp(logarithms - largest)
        return np.asarray(largest + np.log(np.maximum(total, 0)))

    def _stop_loss(self, x: Floats) -> Floats:
        return np.asarray(self._average(lambda law: law._stop_loss(x)))

    def _limited_mean(self, x: Floats) -> Floats:
        return np.asarray(self._average(lambda law: law._limited_mean(x)))

    def _atoms(self, up_to: float) -> tuple[Floats, Floats]:
        found = [(weight, *law._atoms(up_to)) for weight, law in self._floats]
        points, place = np.unique(np.concatenate([x for _, x, _ in found]), return_inverse=True)
        masses = np.bincount(place, np.concatenate([weight * p for weight, _, p in found])).astype(float)
        return points[masses != 0], masses[masses != 0]

    def _transform(self, s: Complexes, order: int) -> Complexes:
        return np.asarray(self._average(lambda law: law._transform(s, order)))

    def _precise_transform(self, s: Any, order: int) -> Any:
        return sum(number(weight) * law.precise_transform(s, order) for weight, law in self._parts)

    def _sample_tilted(self, theta: float, size: int, rng: np.random.Generator) -> Floats:
        weights = np.array([w * (law.transform(-theta).real if theta else 1) for w, law in self._floats])
        positive = np.maximum(weights, 0)

        def draw(count: int) -> Floats:
            picks, values = choose(positive, count, rng), np.empty(count)
            for index, (_, law) in enumerate(self._floats):
                chosen = np.flatnonzero(picks == index)
                values[chosen] = law.sample_tilted(theta, len(chosen), rng)
            return values

        def propose(count: int) -> Floats:
            x = draw(count)
            envelope = sum(weight * law._pdf(x) for weight, law in self._floats if weight > 0)
            return np.asarray(x[rng.random(count) * envelope <= self._pdf(x)])

        if not self._is_signed:
            return draw(size)
        rate = weights.sum() / positive.sum()
        if rate > LEAST_ACCEPTANCE and self._exact_atoms == ():
            return by_rejection(propose, size, rate)
        return super()._sample_tilted(theta, size, rng)
