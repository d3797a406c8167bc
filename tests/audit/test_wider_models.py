"""Statements about layers, interest, gains, dependence and scale functions.

The equations come from conditioning on the first jump, and the formulas from solving them by hand. They are
those of Segerdahl (1942), Sundt and Teugels (1995), Boikov (2002), Gerber and Shiu (2006), Avanzi, Gerber and
Shiu (2007), Avram, Palmowski and Pistorius (2007), and Cossette, Marceau and Marri (2010).
"""

import pytest

import symruin as sr
from tests.audit.drafts import shown, verdicts
from tests.audit.models import poisson

BETA, ANY = sr.Exponential(rate="beta"), sr.Unspecified("X")


def book(claim, **keys):
    return poisson(claim, "lambda", **{"premium": "c"} | keys)


def dual(gain, premium="-c"):
    return sr.RiskModel([sr.Stream(rate="lambda", gain=gain)], premium=premium)


THRESHOLD, ANY_THRESHOLD = (book(law, premium_above={"b": "c - alpha"}) for law in (BETA, ANY))
INTEREST, ANY_INTEREST = (book(law, interest="r") for law in (BETA, ANY))
DEBIT = book(BETA, debit_interest="r")
COPULA = sr.RiskModel([sr.Stream(rate=1, claim=sr.Exponential(mean=1), copula="FGM(theta)")], premium=2)
# Below 4, ψ(u) = 0.41277 + 0.39149 exp(-u/3).
NUMBERS = poisson(sr.Exponential(mean=1), premium=1.5, premium_above={4: 1.1})
ROOTS = {
    name: {"quantity": f"{side}_root", "discount": 0.1, "layer": layer}
    for name, side, layer in [("r", "positive", 1), ("s", "negative", 1), ("w", "negative", 2)]
}
SURPLUS = {"U": {"random": "surplus"}}
LUNDBERG = r"\frac{1}{(1 + 2R)(1 - R)} - \theta\frac{R^2}{(1 + 2R)(1 + R)(1 - R)(2 - R)} = 1"


def check(model, quantity, printed, **keys):
    return sr.Paper("A paper", model=model).check("(1)", quantity, printed, **keys)


def verdict(*statement, **keys):
    return check(*statement, **keys).verdict


@pytest.mark.parametrize(
    ("model", "quantity", "printed", "keys"),
    [
        (
            ANY_THRESHOLD,
            "dividends",
            r"\alpha + (c - \alpha) V'(u; b) - (\lambda + q) V(u; b)"
            r"+ \lambda\int_0^u V(u - y; b) f_X(y) dy = 0, \quad u > b",
            {"discount": "q"},
        ),
        (ANY_THRESHOLD, "dividends", r"c V'(b-) = (c - \alpha) V'(b^+) + \alpha", {"discount": "q"}),
        (
            ANY_INTEREST,
            "equation",
            r"\Phi(u) = \frac{c\Phi(0)}{c + ru}"
            r"+ \frac1{c + ru}\int_0^u \Phi(u - y)(r + \lambda\bar F_X(y)) dy",
            {},
        ),
        (
            book(ANY, debit_interest="r"),
            "equation",
            r"(c + ru)\Phi'(u) = \lambda\Phi(u) - \lambda\int_0^{u + c/r}\Phi(u - x) dF_X(x),"
            r"\quad -c/r < u < 0",
            {},
        ),
        (
            dual(ANY),
            "dividends",
            r"c V'(u) + (\lambda + q) V(u) = \lambda\int_0^{b - u} V(u + y) dF_X(y)"
            r"+ \lambda\int_{b - u}^\infty \bar F_X(y) dy + \lambda V(b) \bar F_X(b - u)",
            {"discount": "q", "barrier": "b"},
        ),
        (dual(ANY), "ruin", "e^{-Ru}", {}),
        (dual(BETA, "c"), "ruin", r"e^{(\lambda/c + \beta) u}", {"assuming": "c < 0"}),
        (
            sr.RiskModel([sr.Stream(rate="lambda", claim=ANY), sr.Stream(rate="nu", gain=BETA)], premium=0),
            "equation",
            r"(\lambda + \nu)\Phi(u) = \nu\beta\int_0^\infty \Phi(u + v) e^{-\beta v} dv"
            r"+ \lambda\int_0^u \Phi(u - v) dF_X(v)",
            {},
        ),
        (
            INTEREST,
            "ruin",
            r"\frac{\lambda\int_u^\infty (1 + rx/c)^{\lambda/r - 1} e^{-\beta x} dx}"
            r"{c + \lambda\int_0^\infty (1 + rx/c)^{\lambda/r - 1} e^{-\beta x} dx}",
            {},
        ),
        (
            INTEREST,
            "gerber_shiu",
            r"\frac{\lambda}{c\beta} (1 + ru/c)^{a} e^{-\beta u} \frac{U(1 + q/r, 1 + a, \beta(u + c/r))}"
            r"{U(1 + q/r, 2 + a, \beta c/r)}",
            {"discount": "q", "where": {"a": r"(\lambda + q)/r"}},
        ),
        (DEBIT, "equation", r"\psi(u) = P(\inf_{t \ge 0} U(t) < -c/r), \quad u \ge 0", {"where": SURPLUS}),
        (DEBIT, "equation", r"\lim_{u \to -c/r} \psi(u) = 1", {}),
        (book(ANY), "exit_below", "Z(u) - Z(b) W(u)/W(b)", {"discount": "q", "level": "b"}),
        (book(ANY), "scale_z", r"Z^{(q)}(x) = 1 + q\int_0^x W^{(q)}(y) dy", {"discount": "q"}),
        (book(ANY), "scale_w", r"W^{(q)\prime}(0+) = (q + \lambda)/c^2", {"discount": "q"}),
        (
            book(ANY),
            "capital_injections",
            r"\frac{Z(b) Z(u)}{q W(b)} - \int_0^u Z(y) dy - (c - \lambda\mu_X)/q",
            {"discount": "q", "barrier": "b"},
        ),
        (COPULA, "lundberg_equation", LUNDBERG, {}),
        (THRESHOLD, "net_profit", r"c - \alpha > \lambda/\beta", {}),
    ],
)
def test_a_true_statement_is_proved(model, quantity, printed, keys):
    assert verdict(model, quantity, printed, **keys) == "proved"


def test_a_slip_in_a_formula_in_the_roots_of_two_layers_is_mended():
    printed = (
        r"V(x) = -4w \frac{(1 + r) e^{rx} - (1 + s) e^{sx}}{(r + w) e^{4r} - (s - w) e^{4s}},"
        r"\quad 0 \le x \le 4"
    )
    finding = check(NUMBERS, "dividends", printed, discount=0.1, where=ROOTS)
    assert (finding.verdict, "(r - w)*exp(4*r)" in str(finding.correction)) == ("refuted", True)


def test_a_formula_without_a_range_is_for_every_layer():
    printed = "0.4128 + 0.3915 e^{-0.3333u}"
    assert verdict(NUMBERS, "ruin", printed, layer=1) == "agrees"
    assert "It holds for u < 4." in check(NUMBERS, "ruin", printed).reason
    assert check(DEBIT, "equation", r"\psi(u) = \psi(0) e^{-Ru}").counterexample["u"] < 0


def test_the_classical_theorems_are_not_used():
    model = poisson(sr.Exponential(mean=1), premium=1.1, premium_above={4: 2})
    assert verdict(model, "inequality", r"\psi(u) \le e^{-Ru}") == "refuted"
    assert verdict(INTEREST, "equation", r"\psi(0) = \lambda/(c\beta)") == "refuted"
    assert verdict(INTEREST, "inequality", r"\psi(u) \le e^{-Ru}") == "undecided"
    assert verdict(dual(BETA), "mean", "E[U(t)] = u - ct") == "undecided"
    assert verdict(NUMBERS, "equation", r"\psi'(4) = 0") == "undecided"


def test_a_wrong_equation_with_no_closed_form_is_refuted_at_zero():
    model = poisson(sr.Erlang(2, rate=2), premium=1.1, interest=0.05)
    printed = r"2\Phi'(u) = \Phi(u)"
    assert check(model, "equation", printed).counterexample == {"u": 0}


def test_a_copula_parameter_may_be_negative():
    unsigned = LUNDBERG.replace(r"\theta", r"\sqrt{\theta^2}")
    assert check(COPULA, "lundberg_equation", unsigned).counterexample["theta"] < 0
    assert verdict(COPULA, "lundberg_equation", unsigned, parameters={"theta": -0.5}) == "refuted"


@pytest.mark.parametrize(
    ("model", "printed", "keys", "words"),
    [
        (NUMBERS, r"\psi(u; 4) = 1", {}, "may be a threshold"),
        (DEBIT, r"\psi(u) = |u|", {}, "may be negative"),
        (INTEREST, r"\psi(u - 1) = P(\inf_{t \ge 0} U(t) < 1)", {"where": SURPLUS}, "only the level of ruin"),
        (NUMBERS, "k = 1", {"where": {"k": {"quantity": "negative_root", "layer": 3}}}, "no layer 3"),
    ],
)
def test_what_could_be_misread_is_refused(model, printed, keys, words):
    with pytest.raises(sr.SymruinError, match=words):
        check(model, "equation", printed, **keys)


def test_a_paper_may_recall_the_classical_model_and_leave_a_range_unsaid(tmp_path):
    block = (
        'premium = "c"\npremium_above = { 4 = "3/2" }\n[[streams]]\nrate = 1\nclaim = "Exponential(mean=1)"\n'
        "[parameters]\nc = 2\n"
    )
    displays = [r"\psi(0) = 1/c", r"3\psi'(u) = -\psi(u)", r"3\psi'(u) = \psi(u), \quad u > 4"]
    assert verdicts(tmp_path, shown(*displays), block) == ["skipped", "skipped", "refuted"]


IN_DEBT = (
    r"(c + ru) m'(u) = \lambda m(u) - \lambda\int_0^{u + c/r} m(u - z) dF_X(z) - \lambda u\bar F_X(u + c/r),"
    r"\quad -c/r < u < 0"
)
AT_RUIN = {"T": {"random": "time_of_ruin"}, "V": {"random": "surplus_before_ruin"}, **SURPLUS}


@pytest.mark.parametrize("penalty", ["abs(x)", "max(x, 0)"])
def test_a_penalty_that_turns_in_debt_does_not_prove_the_equation_of_the_penalty_x(penalty):
    assert verdict(DEBIT, "gerber_shiu", IN_DEBT, penalty="x") == "proved"
    named = {"m": {"quantity": "gerber_shiu", "penalty": penalty}}
    for found in (
        check(DEBIT, "gerber_shiu", IN_DEBT, penalty=penalty),
        check(DEBIT, "equation", IN_DEBT, where=named),
    ):
        assert (found.verdict, "may be negative" in found.reason) == ("undecided", True)
    assert verdict(DEBIT, "equation", r"\lim_{u \to -c/r} \psi(u) = 1", where=named) == "proved"
    for other in "x", "max(x, -x/2)":
        both = named | {"n": {"quantity": "gerber_shiu", "penalty": other}}
        assert verdict(DEBIT, "equation", "m(u) = n(u)", where=both) == "undecided"


@pytest.mark.parametrize("surplus", ["V", "U(T-)"])
def test_the_surplus_before_ruin_is_its_own_size_only_without_debit_interest(surplus):
    where = {"m": {"quantity": "gerber_shiu", "penalty": "x"}, **AT_RUIN}
    plain, size = (rf"m(u) = E[{paid} 1_{{\{{T < \infty\}}}}]" for paid in (surplus, f"|{surplus}|"))
    assert verdict(book(BETA), "equation", size, where=where) == "proved"
    assert verdict(DEBIT, "equation", plain, where=where) == "proved"
    with pytest.raises(sr.NotApplicableError, match="may be negative"):
        check(DEBIT, "equation", size, where=where)
