import pytest
import sympy
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin.algebra.field import Field, Ratio, tidy
from symruin.algebra.inverse import invert

s, a = sympy.symbols("s a")
entries = st.sampled_from([0, 0, 1, 2, 1 / (s + 1), 3 / (s + 1) ** 2, s / (s + 2)]).map(sympy.S)


@given(st.lists(entries, min_size=9, max_size=9), st.sampled_from([1, a]))
def test_a_matrix_times_its_inverse_is_the_identity(values, slope):
    # With the parameter a the inverse is by elimination, and without it by interpolation.
    matrix = sympy.Matrix(3, 3, values) + slope * s * sympy.eye(3)
    field = Field(matrix, variables=[s])
    inverse = invert([[field.ratio(entry) for entry in row] for row in matrix.tolist()])
    rows = [inverse.combine([fmpq(int(i == j)) for j in range(3)]) for i in range(3)]
    found = sympy.Matrix([[field.expression(Ratio.of(n, inverse.denominator)) for n in row] for row in rows])
    point = {s: sympy.Rational(22, 7), a: sympy.Rational(3, 11)}
    assert matrix.subs(point) * found.subs(point) == sympy.eye(3)
    assert abs(field.expression(inverse.determinant).subs(point)) == abs(matrix.subs(point).det())


def test_rows_that_share_their_poles():
    # A matrix of rank one carries the poles, as in a renewal stream. SymPy inverts it at a point.
    claims = sympy.Matrix([1, 2, 0, 5]) * sympy.Matrix([[1, 3, 2, 1]]) / (s + 1) ** 2
    matrix, point = claims + sympy.diag(*(s - k for k in range(4))), sympy.Rational(22, 7)
    field = Field(matrix, variables=[s])
    inverse = invert([[field.ratio(entry) for entry in row] for row in matrix.tolist()])
    row = [Ratio.of(n, inverse.denominator) for n in inverse.combine([fmpq(k) for k in (1, 2, 3, 4)])]
    truth = sympy.Matrix([[1, 2, 3, 4]]) * matrix.subs(s, point).inv()
    assert [field.expression(entry).subs(s, point) for entry in row] == list(truth)


def test_an_exploding_formula_is_refused():
    with pytest.raises(sr.LimitError, match="terms"):
        tidy(1 + sum(sympy.symbols("a:l")) ** 40)


@given(st.integers(1, 4), st.data())
def test_a_matrix_in_stages_has_the_inverse_and_determinant_that_sympy_finds(size, data):
    def entry(i, j):
        if j > i:
            return data.draw(st.integers(1, 3)) if j == i + 1 else 0
        return data.draw(entries if j == 0 else st.integers(0, 2)) + (s if i == j else 0)

    matrix, point = sympy.Matrix(size, size, entry), sympy.Rational(22, 7)
    field, weights = Field(matrix, variables=[s]), [2, 3, 5, 7][:size]
    inverse = invert([[field.ratio(entry) for entry in row] for row in matrix.tolist()])
    row = [Ratio.of(n, inverse.denominator) for n in inverse.combine([fmpq(k) for k in weights])]
    truth = sympy.Matrix([weights]) * matrix.subs(s, point).inv()
    assert [field.expression(entry).subs(s, point) for entry in row] == list(truth)
    assert field.expression(inverse.determinant).subs(s, point) == matrix.subs(s, point).det()
