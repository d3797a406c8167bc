"""What is left of a claim under a contract: a share of it, or a layer of it."""

import math
from bisect import bisect_left, bisect_right
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np
import sympy

from symruin.formulas.numbers import Number, nonnegative, positive
from symruin.laws import rational
from symruin.laws.base import Call, Complexes, Floats, Law, PhaseForm
from symruin.laws.coercion import LawLike, as_law
from symruin.laws.families.discrete import as_typed, common_span, merged
from symruin.laws.families.panjer_class import Count
from symruin.laws.interface import WRITTEN_ATOMS, Atoms
from symruin.laws.numerics import precise
from symruin.laws.wording import Letters, Wording
from symruin.threads import cached_property

# Atoms are fetched a little past a computed loss, so that its rounding leaves none out.
_PAST_ROUNDING = 1 + 1e-14
# A thin layer keeps fewer than the first many landmarks of its loss, and gets these shares of its last as
# well.
_FEWEST_LANDMARKS, _LANDMARK_SHARES = 4, np.array([1e-4, 0.01, 0.3])


class Scaled(Law):
    """The law of factor · X: a share of a claim, or a claim after inflation.

    Parameters
    ----------
    law
        The law of X.
    factor
        A positive number, or a formula.

    Examples
    --------
    >>> from symruin import Exponential
    >>> Scaled(Exponential(mean=1), "a").laplace(sympy.Symbol("s"))
    1/(a*s + 1)
    """

    _usage = "Scaled(law, factor)"
    law: Law
    factor: sympy.Expr

    def __init__(self, law: LawLike, factor: Number) -> None:
        vars(self).update(law=as_law(law), factor=positive(factor, "The factor"))

    @property
    def _call(self) -> Call:
        return (self.law, self.factor), {}

    def _wording(self, letters: Letters) -> Wording:
        return Wording(["distributed as ", self.factor * letters.variable(self.law)])

    @cached_property
    def _factor(self) -> float:
        return float(self.factor)

    @property
    def abscissa(self) -> sympy.Expr:
        return self.law.abscissa / self.factor

    @property
    def is_rational(self) -> bool:
        return self.law.is_rational

    def phase_type(self) -> PhaseForm | None:
        form = self.law.phase_type()
        return form and (form[0], tuple(tuple(rate / self.factor for rate in row) for row in form[1]))

    @property
    def span(self) -> sympy.Expr | None:
        return self.law.span and self.law.span * self.factor

    @property
    def is_discrete(self) -> bool:
        return self.law.is_discrete

    @property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.law._support[0] * self.factor, self.law._support[1] * self.factor

    @property
    def _tail_index(self) -> float:
        return self.law._tail_index

    @cached_property
    def _exact_atoms(self) -> Atoms | None:
        return self.law._exact_atoms and tuple((x * self.factor, p) for x, p in self.law._exact_atoms)

    @property
    def _kinks(self) -> tuple[sympy.Expr, ...]:
        return tuple(kink * self.factor for kink in self.law._kinks)

    @cached_property
    def _knots(self) -> Floats:
        return as_typed(self.law._knots * self._factor)

    @cached_property
    def _landmarks(self) -> Floats:
        return self.law._landmarks * self._factor

    def _moment(self, order: int) -> sympy.Expr:
        return self.law.moment(order) * self.factor**order

    def _laplace(self, s: sympy.Expr) -> sympy.Expr:
        return self.law.laplace(s * self.factor)

    def _distribution(self, x: sympy.Expr) -> sympy.Expr:
        return self.law.distribution(x / self.factor)

    def _density(self, x: sympy.Expr) -> sympy.Expr | None:
        density = self.law._density(x / self.factor)
        return density and density / self.factor

    def _integrated_tail(self, x: sympy.Expr) -> sympy.Expr:
        return self.factor * self.law._integrated_tail(x / self.factor)

    def _cdf(self, x: Floats) -> Floats:
        return self.law._cdf(_onto_atoms(self, x, x / self._factor))

    def _sf(self, x: Floats) -> Floats:
        return self.law._sf(_onto_atoms(self, x, x / self._factor))

    def _pdf(self, x: Floats) -> Floats:
        return self.law._pdf(x / self._factor) / self._factor

    def _log_pdf(self, x: Floats) -> Floats:
        return self.law._log_pdf(x / self._factor) - math.log(self._factor)

    def _stop_loss(self, x: Floats) -> Floats:
        return self.law._stop_loss(x / self._factor) * self._factor

    def _limited_mean(self, x: Floats) -> Floats:
        return self.law._limited_mean(x / self._factor) * self._factor

    def _image(self, x: Floats) -> Floats:
        return x * self._factor if self.law.span == 0 else as_typed(x * self._factor)

    def _atoms(self, up_to: float) -> tuple[Floats, Floats]:
        points, masses = self.law._atoms(up_to / self._factor * _PAST_ROUNDING)
        points = self._image(points)
        return points[points <= up_to], masses[points <= up_to]

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return self._image(self.law._quantile(below, above))

    def _transform(self, s: Complexes, order: int) -> Complexes:
        return self.law._transform(s * self._factor, order) * self._factor**order

    def _precise_transform(self, s: Any, order: int) -> Any:
        factor = precise.number(self.factor)
        return self.law.precise_transform(s * factor, order) * factor**order

    def _sample_tilted(self, theta: float, size: int, rng: np.random.Generator) -> Floats:
        return self._image(self.law.sample_tilted(theta * self._factor, size, rng))


class Layer(Law):
    """The payment min((X - deductible)+, limit) per loss: 0 if the loss stays within the deductible.

    Parameters
    ----------
    law
        The law of the loss X.
    limit : optional
        The largest payment. By default there is none.
    deductible
        The part of each loss that is not paid.

    Examples
    --------
    >>> from symruin import Exponential
    >>> Layer(Exponential(mean=1), limit=2).mean
    1 - exp(-2)
    """

    _usage = "Layer(law, limit=..., deductible=...)"
    law: Law
    limit: sympy.Expr
    deductible: sympy.Expr

    def __init__(self, law: LawLike, *, limit: Number | None = None, deductible: Number = 0) -> None:
        unlimited = limit is None or str(limit) in ("inf", "oo")
        vars(self).update(
            law=as_law(law),
            limit=sympy.oo if unlimited else positive(limit, "The limit"),
            deductible=nonnegative(deductible, "The deductible"),
        )

    @property
    def _call(self) -> Call:
        given = {"limit": self.limit, "deductible": self.deductible}
        return (self.law,), {word: value for word, value in given.items() if value not in (0, sympy.oo)}

    def _wording(self, letters: Letters) -> Wording:
        paid = letters.variable(self.law)
        if self.deductible != 0:
            paid = sympy.Function("max")(paid - self.deductible, 0)
        if self._is_limited:
            paid = sympy.Function("min")(paid, self.limit)
        return Wording(["distributed as ", paid])

    @cached_property
    def _floats(self) -> tuple[float, float]:
        return float(self.deductible), float(self.limit)

    @property
    def _is_limited(self) -> bool:
        return self.limit is not sympy.oo

    @property
    def is_rational(self) -> bool:
        return not self._is_limited and rational.rational_transform(self) is not None

    def _payment(self, loss: sympy.Expr) -> sympy.Expr:
        excess = loss - self.deductible
        if excess.is_Rational and self.limit.is_number:
            return min(max(excess, sympy.S.Zero), self.limit)
        return sympy.Min(sympy.Max(excess, 0), self.limit)

    @property
    def abscissa(self) -> sympy.Expr:
        return sympy.oo if self._is_limited else self.law.abscissa

    @cached_property
    def span(self) -> sympy.Expr | None:
        if self._exact_atoms is not None:
            return common_span(value for value, _ in self._exact_atoms)
        return common_span([self.law.span, self.deductible, self.limit if self._is_limited else 0])

    @cached_property
    def is_discrete(self) -> bool:
        return self.law.is_discrete or self._support[0] == self._support[1]

    @cached_property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self._payment(self.law._support[0]), self._payment(self.law._support[1])

    @property
    def _tail_index(self) -> float:
        return math.inf if self._is_limited else self.law._tail_index

    @cached_property
    def _exact_atoms(self) -> Atoms | None:
        atoms = self.law._exact_atoms
        if isinstance(self.law, Count) and (self.deductible + self.limit - WRITTEN_ATOMS).is_negative:
            wholes = map(sympy.Integer, range(sympy.ceiling(self.deductible + self.limit)))
            below = [0, *map(self.law.distribution, wholes), 1]
            atoms = tuple((sympy.Integer(k), b - a) for k, (a, b) in enumerate(pairwise(below)))
        if atoms and self.law.is_discrete and not self.free_symbols:
            return self._paid(atoms)
        if atoms is None or self.law.is_discrete:
            return atoms and merged((self._payment(x), p) for x, p in atoms)
        top, (low, high) = self.deductible + self.limit, self.law._support
        if any(
            (x - self.deductible).is_positive is None or (top - x).is_nonnegative is None for x, _ in atoms
        ):
            return None
        found = [(x - self.deductible, p) for x, p in atoms if self.deductible < x <= top]
        if atoms or not (low - self.deductible).is_nonnegative:
            found.append((sympy.S.Zero, self.law.distribution(self.deductible)))
        if self._is_limited and not (top - high).is_nonnegative:
            found.append((self.limit, 1 - self.law.distribution(top)))
        return merged(found)

    def _paid(self, atoms: Atoms) -> Atoms:
        """The payments for rising losses. Comparing each of a large sample would take seconds."""
        first = bisect_right(atoms, self.deductible, key=itemgetter(0))
        last = bisect_left(atoms, self.deductible + self.limit, first, key=itemgetter(0))
        inside = (
            [(x - self.deductible, p) for x, p in atoms[first:last]] if self.deductible else atoms[first:last]
        )
        nothing, all_of_it = (sympy.Add(*(p for _, p in some)) for some in (atoms[:first], atoms[last:]))
        return (*merged([(sympy.S.Zero, nothing)]), *inside, *merged([(self.limit, all_of_it)]))

    @property
    def _kinks(self) -> tuple[sympy.Expr, ...]:
        kinks = tuple(map(self._payment, self.law._kinks))
        return (*kinks, self.limit) if self._is_limited else kinks

    @cached_property
    def _knots(self) -> Floats:
        return np.unique(np.r_[self._image(self.law._knots), [self._floats[1]] if self._is_limited else []])

    @cached_property
    def _landmarks(self) -> Floats:
        marks = np.unique(self._image(self.law._landmarks))
        return np.union1d(marks, marks[-1] * _LANDMARK_SHARES) if len(marks) < _FEWEST_LANDMARKS else marks

    def _moment(self, order: int) -> sympy.Expr | None:
        tail = rational.tail_of(self.law) if self.law.is_rational else None
        if tail is None or tail.rest != 0:
            return super()._moment(order)
        return rational.layer_moment(tail, self.deductible, self.limit, order)

    def _laplace(self, s: sympy.Expr) -> sympy.Expr | None:
        if self.is_discrete:
            return super()._laplace(s)
        z, top = sympy.Dummy("z"), self.deductible + self.limit
        if (paid := rational.excess_transform(self.law, self.deductible, z)) is None:
            return None
        paid += self.law.distribution(self.deductible)
        if self._is_limited:
            beyond = rational.excess_transform(self.law, top, z)
            paid += sympy.exp(-z * self.limit) * (1 - self.law.distribution(top) - beyond)
        return paid.xreplace({z: s})

    def _distribution(self, x: sympy.Expr) -> sympy.Expr:
        inside = self.law.distribution(x + self.deductible)
        return sympy.Piecewise((inside, x < self.limit), (1, True)) if self._is_limited else inside

    def _density(self, x: sympy.Expr) -> sympy.Expr | None:
        density = self.law._density(x + self.deductible)
        return (
            sympy.Piecewise((density, x < self.limit), (0, True)) if density and self._is_limited else density
        )

    def _image(self, loss: Floats) -> Floats:
        deductible, limit = self._floats
        paid = as_typed(loss - deductible, loss) if deductible and self.law.span != 0 else loss - deductible
        return np.clip(paid, 0, limit)

    def _cdf(self, x: Floats) -> Floats:
        return np.where(x < self._floats[1], self.law._cdf(_onto_atoms(self, x, x + self._floats[0])), 1)

    def _sf(self, x: Floats) -> Floats:
        return np.where(x < self._floats[1], self.law._sf(_onto_atoms(self, x, x + self._floats[0])), 0)

    def _pdf(self, x: Floats) -> Floats:
        return np.where(x < self._floats[1], self.law._pdf(x + self._floats[0]), 0)

    def _log_pdf(self, x: Floats) -> Floats:
        return np.where(x < self._floats[1], self.law._log_pdf(x + self._floats[0]), -np.inf)

    def _between(self, lower: Floats, upper: Floats) -> Floats:
        """∫ P(X > y) dy, as whichever difference has the smaller terms."""
        below = self.law.limited_mean(upper)
        difference = below - self.law._limited_mean(lower)
        if self.law._tail_index <= 1:
            return difference
        above = self.law._stop_loss(lower)
        return np.where(above < below, above - self.law.stop_loss(upper), difference)

    def _stop_loss(self, x: Floats) -> Floats:
        deductible, limit = self._floats
        inside, values = x < limit, np.zeros_like(x)
        if inside.any():
            values[inside] = self._between(deductible + x[inside], np.array([deductible + limit]))
        return values

    def _limited_mean(self, x: Floats) -> Floats:
        deductible, limit = self._floats
        return self._between(np.array([deductible]), deductible + np.minimum(x, limit))

    def _atoms(self, up_to: float) -> tuple[Floats, Floats]:
        deductible, limit = self._floats
        points, masses = self.law._atoms((deductible + min(up_to, limit)) * _PAST_ROUNDING)
        inside = (points > deductible) & (self._image(points) < limit)
        points = np.r_[0, self._image(points[inside]), limit]
        capped = self._sf(np.array([np.nextafter(limit, 0)])) if self._is_limited else 0
        masses = np.r_[self._cdf(np.zeros(1)), masses[inside], capped]
        keep = (points <= up_to) & (masses > 0) & (points <= float(self._support[1]))
        return points[keep], masses[keep]

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return self._image(self.law._quantile(below, above))

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self._image(self.law._sample(size, rng))


def _onto_atoms(law: Scaled | Layer, x: Floats, loss: Floats) -> Floats:
    """The losses that pay x, moved so that rounding puts none on the wrong side of an atom."""
    if law.law.span == 0:
        return loss
    atoms = law.law._atoms(float(loss.max()) * _PAST_ROUNDING)[0]
    passed = np.searchsorted(law._image(atoms), x, side="right")
    return np.clip(loss, np.r_[0, atoms][passed], np.nextafter(np.r_[atoms, math.inf], 0)[passed])
