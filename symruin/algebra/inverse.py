"""The inverse and determinant of a matrix of rational functions of s, the first generator."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import count
from operator import mul

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx, fmpq_poly, fmpz

from symruin import limits
from symruin.algebra.balls import univariate
from symruin.algebra.field import Polynomial, Ratio, common_denominator, degree, product
from symruin.algebra.linear import eliminate

Matrix = Sequence[Sequence[Ratio]]
Entries = dict[tuple[int, int], tuple[fmpq_poly, fmpq_poly]]
"""The numerator and denominator at each place that is not zero."""
Adjugate = Callable[[Sequence[fmpq]], list[fmpq_poly]]
"""A row of weights times the adjugate."""

_INSTEAD = "Use sr.ruin_probability with method='lattice', or sr.simulate."


@dataclass(frozen=True)
class Inverse:
    """An inverse over its least common `denominator`. `determinant` is right up to sign.

    `combine(w)` gives the numerators of the row vector w times the inverse. Few rows are ever needed, so a
    large inverse is never formed whole.
    """

    combine: Callable[[Sequence[fmpq]], list[Polynomial]]
    denominator: Polynomial
    determinant: Ratio


def generic_weights(size: int) -> tuple[fmpq, ...]:
    """Weights for a sum of rows that has no factor beyond those common to all rows.

    An unlucky choice, about one in 10^12, makes a later exact division fail; it cannot give a wrong result.
    """
    generator = random.Random(size)
    return tuple(fmpq(generator.getrandbits(40) + 1) for _ in range(size))


def invert(matrix: Matrix) -> Inverse:
    """Invert by elimination. Without parameters, go by stages or interpolate, which stays fast when dense."""
    entries = [entry for row in matrix for entry in row if entry]
    check_degree(max(degree(entry.numerator) for entry in entries))
    if all(power <= 0 for e in entries for p in (e.numerator, e.denominator) for power in p.degrees()[1:]):
        plain = {
            (i, j): (_plain(entry.numerator), _plain(entry.denominator))
            for i, row in enumerate(matrix)
            for j, entry in enumerate(row)
            if entry
        }
        solve = _by_stages if _is_in_stages(plain, len(matrix)) else _by_interpolation
        return _reduced(*solve(plain, len(matrix)), len(matrix), entries[0].numerator.context())
    size, one = len(matrix), entries[0] ** 0
    rows = [[*row, *(one * int(i == j) for j in range(size))] for i, row in enumerate(matrix)]
    inverse, pivots = eliminate(rows, size)
    denominator = common_denominator((entry for row in inverse for entry in row), one.numerator)
    check_degree(degree(denominator))
    numerators = [[product(e.numerator, denominator / e.denominator) for e in row] for row in inverse]

    def combine(weights: Sequence[fmpq]) -> list[Polynomial]:
        columns = zip(*numerators, strict=True)
        return [sum(map(mul, column, weights), one.numerator * 0) for column in columns]

    return Inverse(combine, denominator, reduce(mul, pivots))


def check_degree(size: int) -> None:
    """Refuse a polynomial whose degree is past the limit."""
    limits.refuse_above(size, limits.DEGREE, "The degree of the characteristic polynomial", _INSTEAD)


def _reduced(
    adjugate: Adjugate, determinant: fmpq_poly, clearing: fmpq_poly, size: int, ring: fmpq_mpoly_ctx
) -> Inverse:
    """The inverse in lowest terms, from the adjugate and the determinant, both times `clearing`."""
    # Only a repeated root, or a pole that was cleared too often, can divide the whole adjugate.
    common = determinant.gcd(determinant.derivative() * clearing)
    if common.degree() > 0:
        common = reduce(fmpq_poly.gcd, adjugate(generic_weights(size)), determinant)
    padding = (0,) * (ring.nvars() - 1)

    def lifted(polynomial: fmpq_poly) -> Polynomial:
        return ring.from_dict({(k, *padding): value for k, value in enumerate(polynomial.coeffs()) if value})

    return Inverse(
        lambda weights: [lifted(entry / common) for entry in adjugate(weights)],
        lifted(determinant / common),
        Ratio.of(lifted(determinant), lifted(clearing)),
    )


def _is_in_stages(entries: Entries, size: int) -> bool:
    """Whether each phase leads on to the next and no further, and poles lead to the first: a Coxian wait."""
    steps = (entries.get((i, i + 1)) for i in range(size - 1))
    return all(step and step[0].degree() == 0 for step in steps) and all(
        j <= i + 1 and (j == 0 or bottom.is_one()) for (i, j), (_, bottom) in entries.items()
    )


def _by_stages(entries: Entries, size: int) -> tuple[Adjugate, fmpq_poly, fmpq_poly]:
    """Hyman's method. In y F = w, column j gives y_(j-1) from the later ones, and column 0 the last."""
    clearing, zero = _shared_denominator(entries, size), fmpq_poly()
    columns: list[dict[int, fmpq_poly]] = [{} for _ in range(size)]
    for (i, j), (top, bottom) in entries.items():
        columns[j][i] = top if j else top * (clearing / bottom)
    _check_size(entries, size, clearing)

    def stages(last: int, weights: Sequence[fmpq]) -> tuple[list[fmpq_poly], fmpq_poly]:
        """The y with this last entry that meets every column but the first, and what it lacks there."""
        y = [zero] * (size - 1) + [zero + last]
        for j in range(size - 1, 0, -1):
            y[j - 1] = (weights[j] - sum((y[i] * f for i, f in columns[j].items()), zero)) / columns[j][j - 1]
        return y, weights[0] * clearing - sum((y[i] * f for i, f in columns[0].items()), zero)

    free, lack = stages(1, [fmpq(0)] * size)
    scale = reduce(mul, (-columns[j][j - 1] for j in range(1, size)), fmpq_poly([-1]))

    def adjugate(weights: Sequence[fmpq]) -> list[fmpq_poly]:
        given, its_lack = stages(0, weights)
        return [(own * lack - part * its_lack) * scale for own, part in zip(given, free, strict=True)]

    return adjugate, lack * scale, clearing


def _check_size(entries: Entries, size: int, clearing: fmpq_poly) -> int:
    """The most coefficients that a minor times `clearing` can have, if that is within the limits."""
    growth = max(top.degree() - bottom.degree() for top, bottom in entries.values())
    length = size * growth + clearing.degree() + 1
    check_degree(length - 1)
    limits.refuse_above(size**2 * length, limits.INVERSE_SIZE, "Phases squared times degree", _INSTEAD)
    return length


def _by_interpolation(entries: Entries, size: int) -> tuple[Adjugate, fmpq_poly, fmpq_poly]:
    entries, mixing = _with_few_polar_rows(entries, size)
    clearing = _denominator_of_minors(entries, size)
    length = _check_size(entries, size, clearing)
    samples: list[tuple[int, fmpq_mat, list[fmpz], fmpq]] = []
    for point in count(1):
        transposed, scales = _whole_rows(entries, size, point)
        if cleared := transposed.det() * clearing(point) / reduce(mul, scales):
            samples.append((point, transposed, scales, cleared))
        if len(samples) == length:
            break
    lagrange = _lagrange([point for point, *_ in samples])

    def interpolated(columns: fmpq_mat) -> list[fmpq_poly]:
        return [fmpq_poly(line) for line in (columns * lagrange).tolist()]

    def adjugate(weights: Sequence[fmpq]) -> list[fmpq_poly]:
        column = fmpq_mat(size, 1, list(weights))
        solved = [
            list(map(mul, scales, (values.solve(column) * cleared).entries()))
            for _, values, scales, cleared in samples
        ]
        return interpolated(mixing * fmpq_mat(solved).transpose())

    (determinant,) = interpolated(fmpq_mat([[cleared for *_, cleared in samples]]))
    return adjugate, determinant, clearing


def _whole_rows(entries: Entries, size: int, point: int) -> tuple[fmpq_mat, list[fmpz]]:
    """The transpose of S F(point), and the diagonal of the S that makes it whole. One long row stays one."""
    values = [(i, j, top(point) / bottom(point)) for (i, j), (top, bottom) in entries.items()]
    transposed, scales = fmpq_mat(size, size), [fmpz(1)] * size
    for i, _, value in values:
        scales[i] = scales[i].lcm(value.q)
    for i, j, value in values:
        transposed[j, i] = value * scales[i]
    return transposed, scales


def _identity(size: int) -> fmpq_mat:
    matrix = fmpq_mat(size, size)
    for i in range(size):
        matrix[i, i] = 1
    return matrix


def _lagrange(points: Sequence[int]) -> fmpq_mat:
    """Row k holds the coefficients of the polynomial that is 1 at point k and 0 at the others."""
    factors = [fmpq_poly([-point, 1]) for point in points]
    whole = reduce(mul, factors)
    basis = [whole / factor for factor in factors]
    return fmpq_mat([(part / part(point)).coeffs() for part, point in zip(basis, points, strict=True)])


def _plain(polynomial: Polynomial) -> fmpq_poly:
    return univariate(polynomial) or fmpq_poly()


def _shared_denominator(entries: Entries, size: int) -> fmpq_poly:
    shared = fmpq_poly([1])
    for _, bottom in entries.values():
        shared *= bottom / shared.gcd(bottom)
    check_degree(size + shared.degree())
    return shared


def _with_few_polar_rows(entries: Entries, size: int) -> tuple[Entries, fmpq_mat]:
    """P F and the transpose of P, for constants P of determinant 1 that leave poles in few rows.

    A renewal stream restarts alike from every phase, so one row can hold its claims for all. The other rows
    are then short, and a determinant costs a small part of what it did.
    """
    shared, zero = _shared_denominator(entries, size), fmpq_poly()
    polar = {place: top % bottom * (shared / bottom) for place, (top, bottom) in entries.items()}
    rows, columns = ({place[axis] for place, part in polar.items() if part} for axis in (0, 1))
    mixing = _identity(size)
    if len(rows) < 2:
        return entries, mixing
    width = range(shared.degree())
    parts = fmpq_mat([[polar.get((i, j), zero)[k] for j in columns for k in width] for i in range(size)])
    relations, rank = (parts * parts.transpose()).rref()
    pivots = [next(i for i in range(size) if relations[k, i]) for k in range(rank)]
    whole = {place: top // bottom for place, (top, bottom) in entries.items()}
    reduced = {(i, j): entry for (i, j), entry in entries.items() if i in pivots}
    for i in set(range(size)) - set(pivots):
        shares = {pivot: relations[k, i] for k, pivot in enumerate(pivots) if relations[k, i]}
        for pivot, share in shares.items():
            mixing[pivot, i] = -share
        for j in range(size):
            taken = (whole.get((pivot, j), zero) * share for pivot, share in shares.items())
            if entry := whole.get((i, j), zero) - sum(taken, zero):
                reduced[i, j] = entry, fmpq_poly([1])
    return reduced, mixing


def _denominator_of_minors(entries: Entries, size: int) -> fmpq_poly:
    """A polynomial that clears the denominator of every minor.

    A pole's order in a minor is at most the sum of its orders in the rows, and at most its highest order
    times the number of rows whose polar parts are linearly independent.
    """
    shared, clearing = _shared_denominator(entries, size), fmpq_poly([1])
    for factor, order in shared.factor()[1]:
        modulus = factor**order
        orders: dict[int, int] = {}
        for (i, _), (_, bottom) in entries.items():
            if own := bottom.gcd(modulus).degree() // factor.degree():
                orders[i] = max(orders.get(i, 0), own)
        rank = 1
        if len(orders) > 1:
            polar = {place: top * (shared / bottom) % modulus for place, (top, bottom) in entries.items()}
            zero, width = fmpq_poly(), range(modulus.degree())
            columns = {j for (_, j), part in polar.items() if part}
            rank = fmpq_mat(
                [[polar.get((i, j), zero)[k] for j in columns for k in width] for i in orders]
            ).rank()
        exponent = min(sum(orders.values()), order * rank)
        check_degree(clearing.degree() + exponent * factor.degree())
        clearing *= factor**exponent
    return clearing
