"""Change a sign, a coefficient, an exponent or an index in true statements, and rewrite them in other forms.

Whether a mutant changes the meaning is settled without the verifier: by mpmath, on formulas derived by hand.
"""

import random
import re

import pytest
import sympy

import symruin as sr

EXPONENTIAL = sr.Exponential(mean="mu")
CLASSICAL = sr.RiskModel([sr.Stream(rate="lambda", claim=EXPONENTIAL)], premium="c")
ERLANG = sr.RiskModel([sr.Stream(rate="lambda", claim=sr.Erlang(2, rate="beta"))], premium="c")
MIXED = sr.RiskModel(
    [
        sr.Stream(rate="lambda_1", claim=EXPONENTIAL),
        sr.Stream(wait=sr.Erlang(2, rate="lambda_2"), claim=EXPONENTIAL),
    ],
    premium="c",
)
BOOK = sr.RiskModel(
    [sr.Stream(rate="lambda_1", hits={"x": 1, "y": "p"}), sr.Stream(rate="lambda_2", hits={"y": 1})],
    classes={"x": sr.Exponential(mean="mu_1"), "y": sr.Exponential(mean="mu_2")},
    premium="c",
)
NUMERIC = MIXED.subs({"lambda_1": 1, "lambda_2": 2, "mu": 1, "c": 2.1})
D = "(lambda_1 + lambda_2 - c/mu)"
CUBIC = (
    f"c^2*mu*z^3 - 2*c*mu*{D}*z^2 - (2*c*lambda_2 - mu*{D}^2)*z + lambda_2*(2*lambda_1 + lambda_2 - 2*c/mu)"
)
FORMULAS = [
    (CLASSICAL, "ruin", "lambda*mu/c*exp(-(1/mu - lambda/c)*u)"),
    (CLASSICAL, "transform", "(c - lambda*mu)*(1 + mu*s)/(c*mu*s^2 + (c - lambda*mu)*s)"),
    (ERLANG, "adjustment_coefficient", "beta - (lambda + sqrt(lambda^2 + 4*c*lambda*beta))/(2*c)"),
    (BOOK, "variance", "2*lambda_1*mu_1^2 + 2*(p*lambda_1 + lambda_2)*mu_2^2 + 2*p*lambda_1*mu_1*mu_2"),
    (MIXED, "characteristic_polynomial", CUBIC),
    # Example 3.1 of Yuen, Guo and Wu, correctly rounded.
    (NUMERIC, "survival", "1 - 0.0005378*exp(-0.9152*u) - 0.9397*exp(-0.05426*u)"),
]
# Their (3.8) and (3.9). Every term in them counts, so each mutant changes the meaning.
RELATIONS = [
    (MIXED, "c*Phi_1''(u) = " + D + "*Phi_1'(u) - lambda_2/mu*Phi_0(u) + lambda_2/mu*Phi_1(u)"),
    (MIXED, "c*Phi_0'(0) = (lambda_1 + lambda_2)*Phi_0(0) - lambda_2*Phi_1(0)"),
]
CHANGES = {
    "sign": (r" [-+] ", lambda old: " + " if "-" in old else " - "),
    "coefficient": (r"(?<![\^_\d.(])\d+(?![\d.])|(?<=\()\d+(?![\d.)])", lambda old: str(int(old) + 1)),
    "exponent": (
        r"(?<=\^)\d|\b(?:mu|c|u)\b(?![\^)])|u(?=\)$)(?<!\(u)",
        lambda old: str(int(old) + 1) if old.isdigit() else f"({old}^2)",
    ),
    "index": (r"(?<=lambda_)\d|(?<=mu_)\d", lambda old: str(3 - int(old))),
    "phase": (r"(?<=Phi_)\d", lambda old: str(1 - int(old))),
    "digit": (r"(?<=\d\.)\d+", lambda old: str(int(old) + 1).zfill(len(old))),
}


def mutants(text, count):
    """Every kind of change that applies, at places drawn with a fixed seed."""
    generator = random.Random(text)
    for pattern, change in CHANGES.values():
        places = list(re.finditer(pattern, text))
        for place in generator.sample(places, min(count, len(places))):
            yield text[: place.start()] + change(place[0]) + text[place.end() :]


def differ(first, second):
    first, second = sr.formula(first), sr.formula(second)
    point = {
        name: sympy.prime(k + 3) / sympy.S(7)
        for k, name in enumerate(sorted(first.free_symbols | second.free_symbols, key=str))
    }
    return abs((first - second).evalf(30, subs=point)) > 1e-20


def verdict(model, quantity, printed):
    return sr.Paper("Mutants", model=model).check("1", quantity, printed).verdict


@pytest.mark.parametrize(("model", "quantity", "true"), FORMULAS, ids=[case[1] for case in FORMULAS])
def test_no_mutant_of_a_formula_holds(model, quantity, true):
    assert verdict(model, quantity, true) == ("agrees" if "." in true else "proved")
    changed = [mutant for mutant in mutants(true, 3) if differ(mutant, true)]
    assert len(changed) >= 3
    assert {
        mutant: found
        for mutant in changed
        if (found := verdict(model, quantity, mutant)) not in ("refuted", "imprecise")
    } == {}


@pytest.mark.parametrize(("model", "true"), RELATIONS, ids=["ode", "boundary"])
def test_no_mutant_of_an_equation_holds(model, true):
    assert verdict(model, "equation", true) == "proved"
    assert {verdict(model, "equation", mutant) for mutant in mutants(true, 2)} == {"refuted"}


@pytest.mark.parametrize(
    "rewrite", [sympy.expand, sympy.factor, sympy.together, lambda e: -(-e).expand(deep=False)]
)
@pytest.mark.parametrize("write", [str, sympy.latex])
def test_no_rewritten_formula_is_refuted(rewrite, write):
    for model, quantity, true in FORMULAS[:-1]:
        assert verdict(model, quantity, write(rewrite(sr.formula(true)))) == "proved"


@pytest.mark.parametrize(
    "printed",
    [
        r"-0.9397 e^{-0.05426u} + 1 - 5.378 \times 10^{-4} \exp\{-0.9152u\}",
        r"1 - \left(0.9397 e^{-u/18.43} + 0.0005378 / e^{0.9152u}\right)",
        r"1 - 0.9397 (e^{-0.05426u} + 0.000572 e^{-0.9152u})",
        r"1 - e^{-0.05426u} (0.9397 + 0.0005378 e^{-0.8609u})",
    ],
)
def test_no_rewritten_decimal_formula_is_refuted(printed):
    assert verdict(NUMERIC, "survival", printed) == "agrees"
