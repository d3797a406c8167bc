"""Definitions that are remembered from an earlier statement must be this statement's own."""

import symruin as sr


def verdict(printed, **where):
    return sr.Paper("Definitions").check("1", "equation", printed, where=where).verdict


def test_a_decimal_is_not_taken_for_the_equal_whole_number():
    assert [verdict("3a = 6", a=value) for value in (2, 2.0, "2", "2.0")] == ["proved", "agrees"] * 2


def test_a_function_from_python_is_called_anew():
    factors = [2, 3]

    def scaled(x):
        return factors[0] * x

    assert verdict("g(u) = 2u", g=scaled) == "proved"
    factors.pop(0)
    assert verdict("g(u) = 2u", g=scaled) == "refuted"


def test_a_definition_inside_its_own_integral_keeps_its_variable_apart():
    # g(x) = x³/2, so g(g(u)) = u⁹/16, and the convolution of g with itself is B(4, 4) u⁷/4 = u⁷/560.
    where = {"g(x)": r"\int_0^x x t \, dt", "h(x)": r"\int_0^x g(t) g(x - t) dt"}
    assert verdict("g(g(u)) = u^9/16", **where) == "proved"
    assert verdict(r"h(u) = \int_0^u g(t) g(u - t) dt = u^7/560", **where) == "proved"
    assert verdict(r"\int_0^1 g(g(t)) dt = 1/160", **where) == "proved"
