"""The inverse and determinant of a matrix of rational functions of s, the first generator."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

from flint import fmpq, fmpq_mat, fmpq_poly

from symruin import limits
from symruin.algebra.balls import univariate
from symruin.algebra.field import Polynomial, Ratio, common_denominator, degree, product
from symruin.algebra.linear import eliminate

Matrix = Sequence[Sequence[Ratio]]

_INSTEAD = "Use sr.ruin_probability with method='lattice', or sr.simulate."


@dataclass(frozen=True)
class Inverse:
    """The inverse is `numerators` over `denominator`, in lowest terms. `determinant` is right up to sign."""

    numerators: list[list[Polynomial]]
    denominator: Polynomial
    determinant: Ratio


def invert(matrix: Matrix) -> Inverse:
    """Invert by elimination or, if there are no parameters, by interpolation, which stays fast when dense."""
    entries = [entry for row in matrix for entry in row if entry]
    check_degree(max(degree(entry.numerator) for entry in entries))
    if all(power <= 0 for e in entries for p in (e.numerator, e.denominator) for power in p.degrees()[1:]):
        return _by_interpolation(matrix)
    size, one = len(matrix), entries[0] ** 0
    rows = [[*row, *(one * int(i == j) for j in range(size))] for i, row in enumerate(matrix)]
    inverse, determinant = eliminate(rows, size)
    denominator = common_denominator((entry for row in inverse for entry in row), one.numerator)
    check_degree(degree(denominator))
    numerators = [[product(e.numerator, denominator / e.denominator) for e in row] for row in inverse]
    return Inverse(numerators, denominator, determinant)


def check_degree(size: int) -> None:
    """Refuse a polynomial whose degree is past the limit."""
    limits.refuse_above(size, limits.DEGREE, "The degree of the characteristic polynomial", _INSTEAD)


def _by_interpolation(matrix: Matrix) -> Inverse:
    size, ring = len(matrix), matrix[0][0].numerator.context()
    entries = {
        (i, j): (_plain(entry.numerator), _plain(entry.denominator))
        for i, row in enumerate(matrix)
        for j, entry in enumerate(row)
        if entry
    }
    clearing = _denominator_of_minors(entries, size)
    growth = max(top.degree() - bottom.degree() for top, bottom in entries.values())
    length = size * growth + clearing.degree() + 1
    check_degree(length - 1)
    limits.refuse_above(size**2 * length, limits.INVERSE_SIZE, "Phases squared times degree", _INSTEAD)

    points: list[int] = []
    samples: list[fmpq] = []
    for point in count(1):
        values = fmpq_mat(size, size)
        for place, (top, bottom) in entries.items():
            values[place] = top(point) / bottom(point)
        if cleared := values.det() * clearing(point):
            points.append(point)
            samples += [cleared, *(values.inv() * cleared).entries()]
        if len(points) == length:
            break
    vandermonde = fmpq_mat([[point**k for k in range(length)] for point in points])
    solved = vandermonde.inv() * fmpq_mat(length, size**2 + 1, samples)
    determinant, *adjugate = map(fmpq_poly, solved.transpose().tolist())

    common = determinant
    for entry in adjugate:
        common = common.gcd(entry)
    padding = (0,) * (ring.nvars() - 1)

    def lifted(polynomial: fmpq_poly) -> Polynomial:
        return ring.from_dict({(k, *padding): value for k, value in enumerate(polynomial.coeffs()) if value})

    numerators = [[lifted(adjugate[i * size + j] / common) for j in range(size)] for i in range(size)]
    return Inverse(numerators, lifted(determinant / common), Ratio.of(lifted(determinant), lifted(clearing)))


def _plain(polynomial: Polynomial) -> fmpq_poly:
    return univariate(polynomial) or fmpq_poly()


def _denominator_of_minors(
    entries: dict[tuple[int, int], tuple[fmpq_poly, fmpq_poly]], size: int
) -> fmpq_poly:
    """A polynomial that clears the denominator of every minor.

    A pole's order in a minor is at most the sum of its orders in the rows, and at most its highest order
    times the number of rows whose polar parts are linearly independent.
    """
    shared = fmpq_poly([1])
    for _, bottom in entries.values():
        shared *= bottom / shared.gcd(bottom)
    check_degree(shared.degree())
    clearing = fmpq_poly([1])
    for factor, order in shared.factor()[1]:
        modulus = factor**order
        width, orders = modulus.degree(), [0] * size
        polar = fmpq_mat(size, size * width)
        for (i, j), (top, bottom) in entries.items():
            if own := bottom.gcd(modulus).degree() // factor.degree():
                orders[i] = max(orders[i], own)
                for k, value in enumerate((top * (shared / bottom) % modulus).coeffs()):
                    polar[i, j * width + k] = value
        exponent = min(sum(orders), order * polar.rank())
        check_degree(clearing.degree() + exponent * factor.degree())
        clearing *= factor**exponent
    return clearing
