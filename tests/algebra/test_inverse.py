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


def test_an_exploding_formula_is_refused():
    with pytest.raises(sr.LimitError, match="terms"):
        tidy(1 + sum(sympy.symbols("a:l")) ** 40)
