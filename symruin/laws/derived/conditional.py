"""A claim X given that it lies above, or not above, an independent threshold A.

The defective law is w(x) dF(x), with the weight w(x) = P(A < x) above and P(A ≥ x) below. Its transform is
exact if the threshold's is rational, if the claim takes finitely many values, or if the threshold does and
the claim's transform is rational.
"""

import math
from functools import lru_cache, partial
from typing import Any

import mpmath
import numpy as np
import sympy

from symruin import limits
from symruin.algebra.field import is_rational_in, tidy
from symruin.errors import LimitError, NotApplicableError, SymruinError
from symruin.laws import rational
from symruin.laws.base import Call, Complexes, Floats, Law
from symruin.laws.coercion import LawLike, as_law
from symruin.laws.families.discrete import StepDistribution, merged
from symruin.laws.families.panjer_class import Count
from symruin.laws.functions import LawTransform
from symruin.laws.interface import Atoms
from symruin.laws.numerics import precise
from symruin.laws.numerics.quadrature import expectation, negligible
from symruin.laws.numerics.sampling import LEAST_ACCEPTANCE, by_rejection
from symruin.laws.wording import Letters, Wording
from symruin.threads import cached_property

_S = sympy.Dummy("s")
# In high precision a counting law is summed over at most this many values, for means up to a quarter of it.
_TERMS = 400
# Each jump of the threshold adds panels to a quadrature in high precision, and more would take too long.
_STEPS = 30
# Integrals stop at this multiple of the negligible point, which is 1e60 times the law's scale.
_REACH = 1e80
# Past this share of the abscissa, the integrand may outlast the density's underflow; a formula sees it.
_NEAR_ABSCISSA = 0.9
# The functions of a rarer event underflow before they are divided by its probability.
_RAREST = 1e-290


class _Sided(Law):
    """What the defective law and the conditional one share."""

    _usage = "Conditional(claim, threshold, above=True), or above=False for the claims up to the threshold"
    claim: Law
    threshold: Law
    above: bool

    def __init__(self, claim: LawLike, threshold: LawLike, *, above: bool) -> None:
        if not isinstance(above, bool | np.bool_):
            raise SymruinError(f"above cannot be {above!r}. Give True or False.")
        vars(self).update(claim=as_law(claim), threshold=as_law(threshold), above=bool(above))

    @property
    def _call(self) -> Call:
        return (self.claim, self.threshold), {"above": self.above}

    def _wording(self, letters: Letters) -> Wording:
        claim, threshold = letters.variable(self.claim), letters.variable(self.threshold)
        side = sympy.Rel(claim, threshold, ">" if self.above else "<=", evaluate=False)
        return Wording(["distributed as ", claim, " given ", side])

    @property
    def abscissa(self) -> sympy.Expr:
        return self.claim.abscissa + (0 if self.above else self.threshold.abscissa)

    @property
    def span(self) -> sympy.Expr | None:
        return self.claim.span

    @property
    def is_discrete(self) -> bool:
        return self.claim.is_discrete

    @cached_property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        (low, high), (first, last) = self.claim._support, self.threshold._support
        return (sympy.Max(low, first), high) if self.above else (low, sympy.Min(high, last))

    @property
    def _tail_index(self) -> float:
        return self.claim._tail_index + (0 if self.above else self.threshold._tail_index)

    @property
    def _kinks(self) -> tuple[sympy.Expr, ...]:
        return (*self.claim._kinks, *self.threshold._kinks, *self._ties)

    @cached_property
    def _ties(self) -> dict[sympy.Expr, sympy.Expr]:
        return dict(self.threshold._exact_atoms or ())

    @cached_property
    def _knots(self) -> Floats:
        return np.union1d(self.claim._knots, [] if self.is_discrete else self.threshold._knots)

    @cached_property
    def _landmarks(self) -> Floats:
        end = min(self.claim._breaks[-1], math.inf if self.above else self.threshold._breaks[-1])
        return np.unique(np.minimum(np.r_[self.claim._landmarks, self.threshold._landmarks], end))

    def _weight(self, x: Floats) -> Floats:
        # A claim that equals its threshold counts as below.
        before = np.nextafter(x, 0) if self.threshold._exact_atoms != () else x
        weight = self.threshold._cdf(before) if self.above else self.threshold._sf(before)
        return np.where(x > 0, weight, not self.above)


class Defective(_Sided):
    """The claim on the event that it is on one side of the threshold: a measure of mass below 1."""

    def _label(self, latex: bool) -> str:
        sign = ">" if self.above else r"\le" if latex else "<="
        return f"{self.claim._label(latex)} {sign} {self.threshold._label(latex)}"

    def _exact_weight(self, x: sympy.Expr) -> sympy.Expr:
        threshold, span = self.threshold, self.threshold.span
        if threshold._exact_atoms is None and threshold.is_discrete and span and (x / span).is_Integer:
            exceeds = threshold.distribution(x - span / 2)
        else:
            exceeds = threshold.distribution(x) - self._ties.get(x, 0)
        return exceeds if self.above else 1 - exceeds

    @cached_property
    def _exact_atoms(self) -> Atoms | None:
        atoms = self.claim._exact_atoms
        if atoms is None or (
            atoms and self.threshold._exact_atoms is None and not self.threshold.is_discrete
        ):
            return None
        return merged((x, mass * self._exact_weight(x)) for x, mass in atoms)

    @cached_property
    def _is_sure(self) -> bool | None:
        """True if the claim is always on this side, False if it never is, and else None."""
        if not self.is_specified:
            return None
        (low, high), (first, last) = self.claim._support, self.threshold._support
        if high.is_finite and (first - high).is_nonnegative:
            return not self.above
        if last.is_finite and (low - last).is_nonnegative:
            atoms = (law._exact_atoms for law in (self.claim, self.threshold))
            if (low - last).is_positive or any(
                found is not None and low not in dict(found) for found in atoms
            ):
                return self.above
        return None

    @cached_property
    def _formula(self) -> sympy.Expr | None:
        """The transform in _S."""
        if not self.is_specified:
            return None
        if self._is_sure is not None:
            return self.claim._laplace(_S) if self._is_sure else sympy.S.Zero
        if self.is_discrete and (few := super()._laplace(_S)) is not None:
            return few
        try:
            with limits.within_budget("The transform of a claim on one side of its threshold"):
                return self._by_threshold()
        except LimitError:
            if self.free_symbols:
                raise
            return None

    def _by_threshold(self) -> sympy.Expr | None:
        whole = self.claim.laplace(_S)
        if self.threshold.is_discrete:
            if rational.excess_transform(self.claim, sympy.S.One, _S) is None:
                return None
            excess = partial(rational.excess_transform, self.claim, s=_S)
            above = self.threshold._over_atoms(lambda level: sympy.exp(-_S * level) * excess(level))
            return above if self.above or above is None else whole - above
        tail = rational.tail_of(self.threshold)
        below = tail and rational.weighted_transform(self.claim.laplace(rational.Z), tail, _S)
        if below is None:
            return None
        if ties := self._ties.get(sympy.S.Zero):
            below += ties * self.claim.distribution(sympy.S.Zero)
        side = whole - below if self.above else below
        return tidy(side) if is_rational_in(side, _S) else side

    @cached_property
    def _mass(self) -> sympy.Expr | None:
        if self._is_sure is not None:
            return sympy.Integer(self._is_sure)
        if self._formula is not None:
            return self._moment(0)
        if self.above or self.is_specified:
            return None
        return 1 - LawTransform.of(Defective(self.claim, self.threshold, above=True), sympy.S.Zero)

    def _moment(self, order: int) -> sympy.Expr | None:
        if order >= self._tail_index:
            return sympy.oo
        if self._is_sure:
            return self.claim.moment(order)
        if self._formula is None:
            return None
        value = (-1) ** order * self._formula.diff(_S, order).subs(_S, 0)
        if value.has(sympy.nan, sympy.zoo):
            # The claim's own transform is 0/0 at 0, so go round by the other side.
            other = Defective(self.claim, self.threshold, above=False)._moment(order) if self.above else None
            return None if other is None else self.claim.moment(order) - other
        return value if value.has(sympy.exp) else tidy(value)

    def _laplace(self, s: sympy.Expr) -> sympy.Expr | None:
        return None if self._formula is None else self._formula.xreplace({_S: s})

    def _density(self, x: sympy.Expr) -> sympy.Expr | None:
        density = self.claim._density(x)
        return density and density * self._exact_weight(x)

    def _pdf(self, x: Floats) -> Floats:
        weight = self._weight(np.maximum(x, math.ulp(0.0)))
        return np.where(weight > 0, self.claim._pdf(x) * weight, 0)

    def _log_pdf(self, x: Floats) -> Floats:
        weight = self._weight(np.maximum(x, math.ulp(0.0)))
        return np.where(weight > 0, self.claim._log_pdf(x) + np.log(weight), -np.inf)

    def _atoms(self, up_to: float) -> tuple[Floats, Floats]:
        points, masses = self.claim._atoms(up_to)
        masses = masses * self._weight(points) if len(points) else masses
        return points[masses > 0], masses[masses > 0]

    def _between(self, lower: Floats, upper: Floats) -> Floats:
        return expectation(self.claim, lambda y, _: self._weight(y), lower, upper, self._breaks)

    def _direct(self, name: str, x: Floats) -> Floats:
        piece = self._between if name in ("cdf", "sf") else self._tail_integral
        if name in ("cdf", "limited_mean"):
            return self._accumulated(name, piece, x, None)
        # Far beyond the threshold the weight is 1, and the claim's own tail takes over.
        end = min(self._breaks[-1], _REACH * negligible(self))
        end = min(end, self.threshold._breaks[-1]) if self.above else end
        far = np.maximum(x, end)
        rest = self.claim._sf(far) if name == "sf" else self.claim._stop_loss(far) if self.above else 0
        return np.asarray(
            self._accumulated(name, piece, x, end) + self._weight(np.nextafter(far, math.inf)) * rest
        )

    def _function(self, name: str, x: Floats) -> Floats:
        if not self.is_discrete:
            return self._tabulated(name, partial(self._direct, name), x)
        if "steps" not in self._memory:
            self._memory["steps"] = StepDistribution(*self._atoms(math.inf))
        steps: StepDistribution = self._memory["steps"]
        return steps(name, x)

    def _cdf(self, x: Floats) -> Floats:
        return self._function("cdf", x)

    def _sf(self, x: Floats) -> Floats:
        return self._function("sf", x)

    def _precise_transform(self, s: Any, order: int) -> Any:
        if self._formula is None and not self.is_discrete and len(self._kinks) > _STEPS:
            raise NotApplicableError(
                f"{self.threshold!r} has too many values for high precision. Leave out digits=."
            )
        if not isinstance(self.claim, Count) or self._formula is not None or self.claim._mean > _TERMS / 4:
            return super()._precise_transform(s, order)
        a, b, p0, mass = map(precise.number, self.claim.panjer)
        total = p0 * (order == 0 and not self.above)
        for k in range(1, _TERMS):
            if (k, "weight") not in self._memory:
                self._memory[k, "weight"] = self._exact_weight(sympy.Integer(k))
            term = mass * k**order * mpmath.exp(-s * k)
            total += term * precise.number(self._memory[k, "weight"])
            if k > self.claim._mean and abs(term) <= mpmath.eps * abs(total):
                return total
            mass *= a + b / (k + 1)
        return super()._precise_transform(s, order)

    def _transform(self, s: Complexes, order: int) -> Complexes:
        values = np.empty_like(s)
        exact = (-s.real > _NEAR_ABSCISSA * float(self.abscissa)) & (s.real < 0)
        exact &= exact.any() and self._formula is not None
        values[exact] = [complex(self.precise_transform(point, order)) for point in s[exact]]
        values[~exact] = super()._transform(s[~exact], order)
        return values


class Conditional(_Sided):
    """The law of a claim given that it exceeds an independent threshold, or given that it does not.

    Parameters
    ----------
    claim
        The law of X.
    threshold
        The law of A, or a number.
    above
        True for X given X > A, and False for X given X ≤ A. The claim keeps its whole size.

    Examples
    --------
    >>> from symruin import Exponential
    >>> Conditional(Exponential(mean=1), 5, above=True).mean
    6
    >>> Conditional(Exponential(rate="a"), Exponential(rate="b"), above=True).probability
    b/(a + b)
    """

    @cached_property
    def _defective(self) -> Defective:
        return _shared(Defective(self.claim, self.threshold, above=self.above))

    @cached_property
    def probability(self) -> sympy.Expr:
        """The probability of this side."""
        return LawTransform.of(self._defective, sympy.S.Zero)

    @cached_property
    def _divisor(self) -> sympy.Expr:
        if self.probability == 0:
            side = "above" if self.above else "at or below"
            raise SymruinError(f"{self.claim!r} is never {side} {self.threshold!r}. Change the threshold.")
        return self.probability

    @cached_property
    def _probability(self) -> float:
        if (probability := float(self._divisor)) < _RAREST:
            raise NotApplicableError(f"{self!r} is too rare for double precision. Change the threshold.")
        return probability

    @property
    def is_rational(self) -> bool:
        return self.claim.is_rational and rational.rational_transform(self._defective) is not None

    def _label(self, latex: bool) -> str:
        bar = r"\mid" if latex else "|"
        return f"{self.claim._label(latex)} {bar} {self._defective._label(latex)}"

    @cached_property
    def _exact_atoms(self) -> Atoms | None:
        atoms = self._defective._exact_atoms
        return atoms and tuple((x, mass / self._divisor) for x, mass in atoms)

    def _moment(self, order: int) -> sympy.Expr:
        return self._defective.moment(order) / self._divisor

    def _laplace(self, s: sympy.Expr) -> sympy.Expr:
        formula = self._defective._laplace(s)
        return (LawTransform.of(self._defective, s) if formula is None else formula) / self._divisor

    def _distribution(self, x: sympy.Expr) -> sympy.Expr | None:
        return super()._distribution(x) if self.is_discrete else rational.distribution(self, x)

    def _density(self, x: sympy.Expr) -> sympy.Expr | None:
        density = rational.density(self, x) or self._defective._density(x)
        return density if density is None or rational.tail_of(self) else density / self._divisor

    def _cdf(self, x: Floats) -> Floats:
        return self._defective._cdf(x) / self._probability

    def _sf(self, x: Floats) -> Floats:
        return self._defective._sf(x) / self._probability

    def _pdf(self, x: Floats) -> Floats:
        return self._defective._pdf(x) / self._probability

    def _log_pdf(self, x: Floats) -> Floats:
        return self._defective._log_pdf(x) - math.log(self._probability)

    def _stop_loss(self, x: Floats) -> Floats:
        return self._defective._function("stop_loss", x) / self._probability

    def _limited_mean(self, x: Floats) -> Floats:
        return self._defective._function("limited_mean", x) / self._probability

    def _atoms(self, up_to: float) -> tuple[Floats, Floats]:
        points, masses = self._defective._atoms(up_to)
        return points, masses / self._probability

    def _transform(self, s: Complexes, order: int) -> Complexes:
        return self._defective._transform(s, order) / self._probability

    def _precise_transform(self, s: Any, order: int) -> Any:
        return self._defective.precise_transform(s, order) / precise.number(self._divisor)

    def _sample_tilted(self, theta: float, size: int, rng: np.random.Generator) -> Floats:
        def propose(count: int) -> Floats:
            x = self.claim.sample_tilted(theta, count, rng)
            return np.asarray(x[(x > self.threshold.sample(count, rng)) == self.above])

        rate = self._probability * float(self.transform(-theta).real / self.claim.transform(-theta).real)
        if rate > LEAST_ACCEPTANCE:
            return by_rejection(propose, size, rate)
        return super()._sample_tilted(theta, size, rng)


@lru_cache(maxsize=64)
def _shared(law: Defective) -> Defective:
    """The first of equal laws, so that its formula and tables are worked out once."""
    return law
