"""What is printed has the value of the closed form, and fits the page."""

import pytest
import sympy
from sympy.core.function import AppliedUndef

import symruin as sr
from symruin.rendering.document import Equation, formulas
from symruin.symbolic.forms.named import Named
from symruin.symbolic.layered.equations import volterra_equation
from symruin.symbolic.layered.problems import Ruin

CLAIMS = sr.Stream(rate="lambda", claim=sr.Exponential(rate="beta"))
CLASSICAL = sr.RiskModel([CLAIMS], premium="c")
THRESHOLD = CLASSICAL.replace(premium_above={"b": "d"})
ERLANG = THRESHOLD.replace(streams=[sr.Stream(rate="lambda", claim=sr.Erlang(2, rate="beta"))])
DUAL = sr.RiskModel([sr.Stream(rate="lambda", gain=sr.Exponential(rate="beta"))], premium="-c")
VALUES = {"lambda": "9/10", "beta": "11/10", "c": 3, "d": "5/2", "b": 2, "q": "1/7", "r": "1/11"}
FORMS = {
    "threshold": lambda: sr.derive(THRESHOLD).ruin,
    "survival": lambda: sr.derive(THRESHOLD).survival,
    "threshold dividends": lambda: sr.dividends(THRESHOLD, discount="q"),
    "Erlang claims": lambda: sr.derive(ERLANG).ruin,
    "dual": lambda: sr.dividends(DUAL, barrier=5, discount="q"),
    "absolute ruin": lambda: sr.derive(CLASSICAL.replace(debit_interest="r")).ruin,
    "Kummer": lambda: sr.dividends(CLASSICAL.replace(interest="r"), barrier=5, discount="q"),
    "injections": lambda: sr.capital_injections(CLASSICAL, barrier=5, discount="q"),
    "exit": lambda: sr.exit_below(ERLANG.replace(premium_above=None), level=5, discount="q"),
}


def value_in_print(form, capital):
    """Put the printed definitions into the main line, as a reader would."""
    main, *rest = form.formula().document().blocks
    lines = [sympy.Eq(b.left, b.right, evaluate=False) for b in rest if isinstance(b, Equation)]
    lines += [part for part in formulas(rest) if isinstance(part, sympy.Eq)]
    values = {sr.formula(name): sympy.Rational(value) for name, value in VALUES.items()}
    values[sr.Derivation.capital] = capital
    # Long cases have a display each, and the capital 3 lies in the last.
    cases = [b.right for b in (main, *rest) if isinstance(b, Equation) and b.left == main.left]
    line = cases[-1 if capital > 2 else 0]
    if line.has(AppliedUndef):
        return over_the_roots(line, lines, values)
    letters = {eq.lhs: eq.rhs for eq in lines if isinstance(eq.lhs, sympy.Symbol | Named)}
    for _ in letters:
        line = line.xreplace(letters)
    return float(line.subs(values).evalf())


def over_the_roots(line, lines, values):
    defined = {
        eq.lhs.func.name: eq for eq in reversed(lines) if isinstance(eq.lhs, AppliedUndef) and eq.rhs.args
    }
    (z,), kappa = defined["kappa"].lhs.args, defined["kappa"].rhs.subs(values)
    roots = sympy.Poly(sympy.numer(sympy.together(kappa - values[sr.formula("q")])), z).nroots()

    def summed(total):
        (root,) = total.function.free_symbols - {sr.Derivation.capital}
        term = total.function.replace(
            lambda part: isinstance(part, sympy.Subs), lambda _: kappa.diff(z).subs(z, root)
        )
        return sympy.Add(*(term.subs(root, value) for value in roots))

    for name in "WZ":
        total = defined[name].rhs.replace(lambda part: isinstance(part, sympy.Sum), summed)
        line = line.replace(sympy.Function(name), sympy.Lambda(sr.Derivation.capital, total))
    return float(line.subs(values))


@pytest.mark.parametrize("name", FORMS)
def test_the_short_form_has_the_value_of_the_closed_form(name):
    form = FORMS[name]()
    numbers = form.subs({key: v for key, v in VALUES.items() if sr.formula(key) in form.expr.free_symbols})
    for capital in (-1, 3) if name == "absolute ruin" else (1, 3):
        assert value_in_print(form, sympy.Integer(capital)) == pytest.approx(numbers(capital), rel=1e-9)


def test_threshold_dividends_print_as_gerber_and_shiu_have_them():
    text = " ".join(str(sr.dividends(THRESHOLD, discount="q").formula()).split())
    assert "(β + ρ₁) e^(ρ₁ u) − (β − R₁) e^(−R₁ u)" in text
    assert "−R₂ is the negative root of d z² + (β d − λ − q) z − β q = 0" in text


def test_a_general_law_gets_the_volterra_equation_of_sundt_and_teugels():
    model = sr.RiskModel([sr.Stream(rate="lambda", claim=sr.Unspecified("X"))], premium="c", interest="r")
    assert "Volterra" in str(sr.derive(model))
    # For λ = β = c = 1 and r = 1/2, Segerdahl's formula is ψ(u) = (u + 3) exp(-u) / 5.
    named = model.replace(streams=[CLAIMS]).subs({"lambda": 1, "beta": 1, "c": 1, "r": "1/2"})
    line, u = volterra_equation(Ruin(named)), sr.Derivation.capital
    psi = sympy.Lambda(u, (u + 3) * sympy.exp(-u) / 5)
    assert sympy.simplify((line.lhs - line.rhs).replace(sympy.Function("psi"), psi).doit()) == 0


def test_the_derivations_compile(compile_latex):
    moves = [
        sr.Transition("calm", "storm", rate=1, gain=sr.Exponential(mean=1)),
        sr.Transition("storm", "calm", rate=2, claim=sr.Erlang(2, rate=1)),
    ]
    by_state = sr.RiskModel([sr.MarkovStream(moves)], premium={"calm": 2, "storm": 0}, premium_above={3: 1.5})
    general = THRESHOLD.replace(
        streams=[sr.Stream(rate="lambda", claim=sr.Unspecified("X"))], debit_interest="r"
    )
    results = [
        sr.derive(by_state),
        sr.dividends(general, discount="q"),
        *(FORMS[k]() for k in ("Kummer", "absolute ruin", "threshold dividends", "exit")),
    ]
    head, _, _ = results[0].export("latex").partition(r"\begin{document}")
    bodies = [result.export("latex", fragment=True, prefix=f"p{k}:") for k, result in enumerate(results)]
    assert compile_latex("\n".join([head, r"\begin{document}", *bodies, r"\end{document}"])).exists()


@pytest.mark.parametrize("rate", ["c - d", "d - c"])
def test_the_printed_boundary_conditions_take_the_signs_that_the_solution_takes(rate):
    # The two rates cannot both be positive. A negative one in the lowest layer ruins from 0 at once.
    streams = [
        sr.Stream(rate=1, claim=sr.Exponential(mean=1)),
        sr.Stream(rate=3, gain=sr.Exponential(mean=1)),
    ]
    derivation = sr.derive(sr.RiskModel(streams, premium=rate, premium_above={2: f"-({rate})"}))
    falls = (sr.formula(rate) * -1 > 0) in derivation.ruin.conditions
    assert falls or (sr.formula(rate) > 0) in derivation.ruin.conditions
    assert ("ruin at once" in " ".join(derivation.export().split())) == falls
