from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from symruin.errors import LimitError, SymruinError
from symruin.formulas.numbers import (
    assignments,
    exact,
    nonnegative,
    positive,
    probability,
    real_array,
    substitute,
)
from symruin.formulas.symbols import symbol


@pytest.mark.parametrize(
    "value",
    [
        2.1,
        "2.1",
        Fraction(21, 10),
        Decimal("2.10"),
        np.float32(2.1),
        np.array(2.1),
        sympy.Float(2.1),
        mpmath.mpf(2.1),
    ],
    ids=repr,
)
def test_a_typed_decimal_is_exact(value):
    assert exact(value, "The rate") == sympy.Rational(21, 10)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_float_comes_back_unchanged(value):
    number = exact(value, "The rate")
    assert number.p / number.q == value


def test_sympy_symbols_become_the_projects():
    assert exact(0.5 * sympy.Symbol(r"\lambda_{1}"), "The rate") == symbol("lambda_1") / 2


@pytest.mark.parametrize(
    "value", [True, None, [1], 1j, np.nan, np.inf, "∞ c", "sqrt(-1)", "1 +", sympy.eye(2)], ids=str
)
def test_what_is_no_real_number_is_refused_by_name(value):
    with pytest.raises(SymruinError, match=r"^The rate"):
        exact(value, "The rate")


@pytest.mark.parametrize(
    ("check", "good", "bad"),
    [
        (positive, "a - b", 0),
        (positive, 1e-300, "-a"),
        (nonnegative, 0, "1 - exp(1)"),
        (probability, "1 - p", "1 + p"),
    ],
)
def test_only_what_is_provably_out_of_range_is_refused(check, good, bad):
    assert check(good, "It") == exact(good, "It")
    with pytest.raises(SymruinError, match="It is"):
        check(bad, "It")


def test_values_go_in_at_once_and_within_the_limits():
    assert substitute(exact("a - 2b", ""), {"a": "b", sympy.Symbol("b"): "a"}) == exact("b - 2a", "")
    with pytest.raises(LimitError):
        substitute(exact("3^a", ""), {"a": 10**12})
    with pytest.raises(SymruinError, match="undefined"):
        substitute(exact("1/a", ""), {"a": 0})
    with pytest.raises(SymruinError, match="twice"):
        assignments({"λ": 1, "lambda": 2})


def test_real_array_keeps_the_shape():
    assert real_array([[1, "1/4"], [sympy.sqrt(4), "inf"]], "u").tolist() == [[1, 0.25], [2, np.inf]]
    assert real_array("50%", "u").shape == ()


@pytest.mark.parametrize("values", [[1, np.nan], ["c"], [[1], [2, 3]], None, True, [1j]], ids=str)
def test_real_array_refuses(values):
    with pytest.raises(SymruinError, match=r"^The capital"):
        real_array(values, "The capital")
