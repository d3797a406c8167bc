"""Panjer's recursion in exact or many-digit arithmetic, on the points that claims can add up to.

    (1 - a f_0) g_s = (p_1 - (a + b) p_0) f_s + Σ_(0 < x ≤ s) (a + b x / s) f_x g_(s-x),    g_0 = P_N(f_0).

The points are fractions, so an index or a cost needs no common lattice.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

import sympy

from symruin import limits
from symruin.algebra.field import Field
from symruin.errors import NotApplicableError
from symruin.laws import Compound, Constant, Discrete, Law, Mixture, Sum
from symruin.laws.numerics.folding import repeated
from symruin.models.aggregate import AggregateModel
from symruin.numeric.aggregate import panjer
from symruin.numeric.aggregate.cell_means import mean_cdf
from symruin.numeric.discretization import CELL_END

TERMS = 20_000
"""The atoms of one total. The work grows as their square, and more would not fit the time budget."""

Masses = dict[Fraction, Any]

_MEND = "Ask for smaller totals, or leave out exact= and digits=."


def fraction(value: sympy.Expr, what: str) -> Fraction:
    """A rational number as a Fraction."""
    if not value.is_Rational:
        raise NotApplicableError(
            f"{what} is {value}, but exact= and digits= need a rational number. Give one, or omit them."
        )
    return Fraction(int(value.p), int(value.q))


def _collected(atoms: Iterable[tuple[Fraction, sympy.Expr]], up_to: Fraction) -> Masses:
    masses: Masses = defaultdict(int)
    for place, mass in atoms:
        if place <= up_to and mass != 0:
            masses[place] += mass
    return dict(masses)


def _multiples(step: Fraction, up_to: Fraction) -> list[Fraction]:
    limits.refuse_above(up_to // step, TERMS, "The number of terms", _MEND)
    return [k * step for k in range(up_to // step + 1)]


class ClaimLattice(NamedTuple):
    """How claims are put on a lattice, if they are, and the digits of an integral, if it is not exact."""

    step: Fraction | None
    discretization: str
    digits: int | None


def _claim_masses(law: Law, up_to: Fraction, lattice: ClaimLattice) -> Masses:
    """The exact atoms of a discrete law as far as `up_to`, or with a step those of any law's lattice form."""
    if isinstance(law, Compound):
        return _compound_masses(law, up_to, lattice)
    if isinstance(law, Sum | Mixture):
        parts = [_claim_masses(part, up_to, lattice).items() for part in law.laws]
        if isinstance(law, Mixture):
            return _collected(
                ((x, w * p) for w, part in zip(law.weights, parts, strict=True) for x, p in part), up_to
            )
        masses = {Fraction(0): sympy.S.One}
        for part in parts:
            masses = _collected(((x + y, p * q) for x, p in masses.items() for y, q in part), up_to)
        return masses
    if (step := lattice.step) is None:
        if not law.is_discrete:
            raise NotApplicableError(
                f"exact= and digits= need claims on a lattice, not {law!r}. Give a step."
            )
        return _collected(_atoms(law, up_to), up_to)
    if not law.is_discrete:
        places = _multiples(step, up_to)
        return _collected(_differences(places, [_lattice_cdf(law, x, step, lattice) for x in places]), up_to)
    moved = (
        (cell * step, share * mass)
        for x, mass in _atoms(law, up_to + step)
        for cell, share in _cells_of(x / step, lattice.discretization)
    )
    return _collected(moved, up_to)


def _compound_masses(law: Compound, up_to: Fraction, lattice: ClaimLattice) -> Masses:
    fields: list[Field] = []

    def arithmetic(inputs: list[sympy.Expr]) -> list[Any]:
        fields.append(Field(inputs))
        return list(map(fields[0].ratio, inputs))

    masses = total_masses(AggregateModel(count=law.count, claim=law.claim), up_to, lattice, arithmetic)
    return {x: fields[0].expression(mass) for x, mass in masses.items()}


def _atoms(law: Law, up_to: Fraction) -> list[tuple[Fraction, sympy.Expr]]:
    if isinstance(law, Constant):
        return [(fraction(law.mean, "A constant"), sympy.S.One)]
    if isinstance(law, Discrete):
        return [(fraction(x, "A value"), p) for x, p in zip(law.values, law.probabilities, strict=True)]
    if law.span is None:
        raise NotApplicableError(f"The atoms of {law!r} lie on no lattice. Leave out exact= and digits=.")
    places = _multiples(fraction(law.span, "The span of a law") or up_to + 1, up_to)
    if found := panjer.parameters(law):
        masses = accumulate(range(2, len(places)), lambda p, k: p * (found.a + found.b / k), initial=found.p1)
        return list(zip(places, [found.p0, *masses], strict=False))
    return _differences(places, [law.distribution(sympy.Rational(x)) for x in places])


def _differences(places: list[Fraction], levels: list[sympy.Expr]) -> list[tuple[Fraction, sympy.Expr]]:
    return [(x, level - before) for x, level, before in zip(places, levels, [0, *levels], strict=False)]


def _cells_of(place: Fraction, discretization: str) -> list[tuple[int, sympy.Expr]]:
    if discretization == "unbiased":
        share = sympy.Rational(place % 1)
        return [(math.floor(place), 1 - share), (math.floor(place) + 1, share)]
    cell = (
        math.ceil(place)
        if discretization == "up"
        else math.floor(place + 1 - Fraction(CELL_END[discretization]))
    )
    return [(cell, sympy.S.One)]


def _lattice_cdf(law: Law, place: Fraction, step: Fraction, lattice: ClaimLattice) -> sympy.Expr:
    if lattice.discretization != "unbiased":
        if lattice.discretization != "up" and law.span != 0:
            raise NotApplicableError(
                f"{law!r} has atoms and a density. For exact= and digits=, discretize 'up' or 'unbiased'."
            )
        return law.distribution(sympy.Rational(place + Fraction(CELL_END[lattice.discretization]) * step))
    return mean_cdf(law, sympy.Rational(place), sympy.Rational(place + step), lattice.digits)


def _values(law: Law | None, default: int) -> Masses:
    law = law or Constant(default)
    if not isinstance(law, Constant | Discrete):
        raise NotApplicableError(
            f"exact= and digits= need a Constant or Discrete index and cost, not {law!r}. Omit them."
        )
    return dict(_atoms(law, Fraction(0)))


def conditions(model: AggregateModel) -> list[tuple[sympy.Expr, Fraction, Fraction]]:
    """The probability of each index and cost, with that index and what the cost adds to a claim."""
    return [
        (p * q, index, index * cost if model.indexed_cost else cost)
        for index, p in _values(model.index, 1).items()
        for cost, q in _values(model.cost, 0).items()
    ]


def total_masses(
    model: AggregateModel,
    up_to: Fraction,
    lattice: ClaimLattice,
    arithmetic: Callable[[list[sympy.Expr]], list[Any]],
) -> Masses:
    """The total's atoms as far as `up_to`, in the numbers that `arithmetic` makes of all the inputs."""
    if isinstance(model.count, Constant) and model.count.mean.is_Integer:
        return _power_masses(model, up_to, lattice, arithmetic)
    if (found := panjer.parameters(model.count)) is None:
        raise panjer.refuse(model.count)
    a, b, p0, p1 = found
    cases = conditions(model)
    least = min((index for _, index, _ in cases if index), default=1)
    claims = _claim_masses(model.claim, up_to / least, lattice)
    inputs, places = [], []
    for weight, index, cost in cases:
        atoms = [(index * x + cost, p) for x, p in claims.items()] if index else [(cost, sympy.S.One)]
        own = _collected(atoms, up_to)
        zero = sympy.S(own.pop(Fraction(0), 0))
        first = model.count.pgf(zero) if zero != 0 else p0
        inputs += [
            weight,
            first,
            *(part / (1 - a * zero) for part in (a, b, p1 - (a + b) * p0)),
            *own.values(),
        ]
        places.append(list(own))
    numbers, trials = iter(arithmetic(inputs)), -b / a - 1 if a.is_negative else sympy.oo
    most = int(trials) if trials.is_Integer else math.inf
    total: Masses = {}
    for own_places in places:
        weight, *constants = (next(numbers) for _ in range(5))
        for s, mass in _recursion(constants, {x: next(numbers) for x in own_places}, up_to, most).items():
            total[s] = total[s] + weight * mass if s in total else weight * mass
    return dict(sorted(total.items()))


def _power_masses(
    model: AggregateModel,
    up_to: Fraction,
    lattice: ClaimLattice,
    arithmetic: Callable[[list[sympy.Expr]], list[Any]],
) -> Masses:
    """The same for a sure count, by convolution."""
    cases, count = conditions(model), int(model.count.mean)
    claims = _claim_masses(model.claim, up_to / min((y for _, y, _ in cases if y), default=1), lattice)
    one, *numbers = arithmetic([sympy.S.One, *claims.values(), *(weight for weight, _, _ in cases)])

    def times(left: Masses, right: Masses) -> Masses:
        return _added(((x + y, p * q) for x, p in left.items() for y, q in right.items() if x + y <= up_to))

    terms = []
    for weight, (_, index, cost) in zip(numbers[len(claims) :], cases, strict=True):
        own = zip((index * x + cost for x in claims), numbers, strict=False) if index else [(cost, one)]
        power = repeated(times, dict(own), count) if count else {Fraction(0): one}
        terms += [(s, weight * mass) for s, mass in power.items() if s <= up_to]
    return _added(terms)


def _added(atoms: Iterable[tuple[Fraction, Any]]) -> Masses:
    masses: Masses = {}
    for x, mass in atoms:
        masses[x] = masses[x] + mass if x in masses else mass
    limits.refuse_above(len(masses), TERMS, "The number of terms", _MEND)
    return dict(sorted(masses.items()))


def _recursion(constants: list[Any], claims: Masses, up_to: Fraction, most: float) -> Masses:
    """`most` bounds the count, so that a total out of its reach is left out and not computed as nearly 0."""
    first, a, b, extra = constants
    unit = math.lcm(*(x.denominator for x in claims))
    terms = sorted(((int(x * unit), a * f, b * f * int(x * unit), extra * f) for x, f in claims.items()))
    masses, fewest, waiting, end = {0: first}, {0: 0}, [0], math.floor(up_to * unit)
    while waiting:
        s = heapq.heappop(waiting)
        if s:
            level = slope = first * 0
            for x, plain, weighted, direct in terms:
                if x > s:
                    break
                if (earlier := masses.get(s - x)) is not None:
                    level, slope = level + plain * earlier, slope + weighted * earlier
                    level = level + direct if x == s else level
            masses[s] = level + slope / s
        for x, *_ in terms if fewest[s] < most else ():
            if s + x > end:
                break
            if s + x not in fewest:
                heapq.heappush(waiting, s + x)
            fewest[s + x] = min(fewest.get(s + x, fewest[s] + 1), fewest[s] + 1)
        limits.refuse_above(len(fewest), TERMS, "The number of terms", _MEND)
    return {Fraction(s, unit): mass for s, mass in masses.items()}
