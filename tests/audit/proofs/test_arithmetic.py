"""The quick rules against SymPy's own."""

import pytest
import sympy

from symruin.audit.proofs.arithmetic import differentiated, parts_of, substituted

x, y, a = sympy.symbols("x y a", positive=True)
f = sympy.Function("f")
FORMULAS = [
    a,
    x**2 * sympy.exp(-a * x) / (a + x) ** 3,
    sympy.sqrt(1 + x**2) * x**a * a**x,
    sympy.exp(sympy.log(1 + x) ** 2) * f(2 * x),
    x * sympy.Integral(f(x), (x, 0, a)) + sympy.Integral(f(x - y), (y, 0, x)),
    f(x).diff(x) * sympy.sin(x),
]


@pytest.mark.parametrize("formula", FORMULAS, ids=str)
def test_the_rules_agree_with_sympy(formula):
    for order in map(sympy.Integer, (1, 2)):
        assert sympy.expand(sympy.together(differentiated(formula, x, order) - formula.diff(x, order))) == 0
    assert substituted(formula, x, 2 * a) == formula.subs(x, 2 * a)
    assert parts_of(formula, sympy.Pow, sympy.Symbol) == formula.atoms(sympy.Pow, sympy.Symbol)
