"""A formula comes back from another process as it was."""

import pickle

import pytest
import sympy

from symruin.audit.pickling import pickled

x, u = sympy.symbols("x u", positive=True)
f = sympy.Function("f")


@pytest.mark.parametrize(
    "formula",
    [
        sympy.Mul(2, x + u, evaluate=False),
        sympy.Eq(x, x, evaluate=False),
        sympy.Integral(f(x) * sympy.exp(-x), (x, 0, u)),
        sympy.Sum(x**2, (x, 1, u)),
        f(x).diff(x, 2).subs(x, 0),
        sympy.Max(x, u) + sympy.Piecewise((x, x < 1), (u, True)),
    ],
    ids=str,
)
def test_a_formula_is_neither_simplified_nor_added_to(formula):
    copy = pickle.loads(pickled(formula))
    assert (copy, sympy.srepr(copy)) == (formula, sympy.srepr(formula))
    assert copy.subs(u, 3) == formula.subs(u, 3)
