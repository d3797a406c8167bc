import numpy as np
import pytest
import sympy
from scipy.linalg import expm
from sympy import exp

import symruin as sr
from symruin.formulas.symbols import CAPITAL as u
from symruin.formulas.symbols import symbol
from tests import paper_models as papers

c, lam, mu, y = map(symbol, ["c", "lambda", "mu", "y"])
PHASED = [papers.NUMERIC["common_shock"], papers.NUMERIC["threshold"], papers.modulated]


@pytest.mark.parametrize("build", [papers.classical, papers.NUMERIC["common_shock"], papers.common_shock])
def test_no_discount_and_penalty_one_is_the_ruin_probability_exactly(build):
    assert sympy.expand(sr.gerber_shiu(build()).expr - sr.derive(build()).ruin.expr) == 0


@pytest.mark.parametrize("build", PHASED)
def test_the_same_to_forty_digits_with_phases(build):
    difference = sr.gerber_shiu(build(), start=1).evalf(2, 40) - sr.derive(build(), start=1).ruin.evalf(2, 40)
    assert abs(difference) < 1e-40


def test_the_discounted_penalty_at_zero_matches_gerber_and_shiu():
    # m(0) = (λ/c) ∫∫ exp(-ρx) w(x, y) f(x + y) dx dy, where ρ solves Lundberg's equation. Here f(x) =
    # exp(-x).
    rho = max(np.roots([1.25, 1.25 - 1 - 0.05, -0.05]))
    found = sr.gerber_shiu(papers.classical(1, 1, 1.25), discount=0.05, penalty="x*y^2*exp(-x - y/2) + 3")(0)
    assert found == pytest.approx(0.8 * (2 / 1.5**3 / (rho + 2) ** 2 + 3 / (rho + 1)), rel=1e-13)


def test_exponential_claims_leave_an_exponential_deficit():
    deficit, ruin = sr.deficit_at_ruin(papers.classical()), sr.derive(papers.classical()).ruin.expr
    assert sympy.simplify(deficit.tail("y").expr / ruin) == exp(-y / mu)
    assert sympy.simplify(deficit.moment(3).expr / ruin) == 6 * mu**3


def test_the_deficit_tail_integrates_to_its_mean():
    deficit = sr.deficit_at_ruin(papers.modulated(), start="storm")
    points, weights = np.polynomial.laguerre.laggauss(3)  # The tail is a line times exp(-y).
    total = sum(w * np.exp(x) * deficit.tail(x)(2) for x, w in zip(points, weights, strict=True))
    assert total == pytest.approx(deficit.moment(1)(2), rel=1e-12)


CYCLE = sr.PhaseType([0.5, 0.5, 0], [[-3, 2, 0], [0, -3, 2], [1, 0, -3]])


@pytest.mark.parametrize(
    "claim",
    [
        CYCLE,
        sr.Sum(CYCLE, CYCLE),
        sr.PhaseType([1, 0, 0], [[-2, 2, 0], [0, -2, 2], [0.25, 0, -2]]),
        sr.Mixture([sr.PhaseType([0.5, 0.5], [[-3, 1], [1, -2]]), sr.Erlang(3, rate=2)], [0.5, 0.5]),
    ],
    ids=["cubic", "repeated cubic", "complex pair", "surds"],
)
def test_the_deficit_of_phase_type_claims_with_irrational_poles(claim):
    # Independent method: P(T < ∞, Y > y) = a exp((T + t a) u) exp(T y) 1, with a = -λ α T⁻¹ / c.
    start, generator = (np.array(part, dtype=float) for part in claim.phase_type())
    ladder = start @ np.linalg.inv(-generator) / 3
    at_ruin = ladder @ expm(2 * (generator - np.outer(generator.sum(axis=1), ladder)))
    tail = sr.deficit_at_ruin(sr.RiskModel([sr.Stream(rate=1, claim=claim)], premium=3)).tail(1.5)
    assert tail(2) == pytest.approx((at_ruin @ expm(1.5 * generator)).sum(), rel=1e-12)


def test_a_sum_over_roots_is_written_as_a_sum(compile_latex):
    tail = sr.deficit_at_ruin(sr.RiskModel([sr.Stream(rate=1, claim=CYCLE)], premium=3)).tail("y")
    assert r"\sum_{\zeta^{3}+9 \zeta^{2}+27 \zeta+23=0}" in tail.export("latex")
    compile_latex(tail.export("latex"))


def test_the_mean_time_of_ruin_for_exponential_claims():
    # By differentiating (1 - Rμ) exp(-Ru) in δ: E[T | T < ∞] = (c + λu) / (c (c/μ - λ)).
    model = papers.classical()
    mean = sr.time_of_ruin(model).moment(1).expr / sr.derive(model).ruin.expr
    assert sympy.simplify(mean - (c + lam * u) / (c * (c / mu - lam))) == 0


@pytest.mark.parametrize(
    "build", [papers.modulated, lambda: papers.modulated(volatility=0.5), lambda: papers.modulated(premium=1)]
)
def test_moments_of_the_time_of_ruin_are_derivatives_of_its_transform(build):
    time, h = sr.time_of_ruin(build()), 10**-15
    f = [sympy.Float(time.transform(k * sympy.Rational(1, 10**15)).evalf(3, 60), 60) for k in range(3)]
    assert time.moment(1)(3) == pytest.approx(float(f[0] - f[1]) / h, rel=1e-10)
    assert time.moment(2)(3) == pytest.approx(float(f[0] - 2 * f[1] + f[2]) / h**2, rel=1e-10)


@pytest.mark.parametrize("premium", [0.5, 1])
def test_without_a_net_profit_the_deficit_still_has_its_law(premium):
    assert sr.gerber_shiu(papers.classical(1, 1, premium), penalty="y^2").expr == 2


def test_diffusion_matches_dufresne_and_gerber():
    # For exponential claims ψ = Σ C exp(-Ru), fixed by ψ(0) = 1 and by Σ C / (1 - R) = 1, which cancels
    # exp(-u).
    model = papers.classical(1, 1, 2, volatility=1)
    rates = np.roots([0.5, -2.5, 1])
    conditions, terms = [[1, 1], 1 / (1 - rates)], np.exp(-1.5 * rates)
    assert sr.derive(model).ruin(1.5) == pytest.approx(np.linalg.solve(conditions, [1, 1]) @ terms, rel=1e-13)
    for cause, sides in ("claim", [0, 1]), ("oscillation", [1, 0]):
        assert sr.gerber_shiu(model, cause=cause)(1.5) == pytest.approx(
            np.linalg.solve(conditions, sides) @ terms, rel=1e-13
        )
    assert (sr.derive(model).survival(0), sr.gerber_shiu(model, cause="claim").evalf(0, 30)) == (0, 0)


def test_a_vanishing_volatility_gives_back_the_unperturbed_ruin():
    assert sr.derive(papers.modulated(volatility=1e-6)).ruin([0.01, 4]) == pytest.approx(
        sr.derive(papers.modulated()).ruin([0.01, 4]), rel=1e-10
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"penalty": "sqrt(x)"}, "simulate"),
        ({"penalty": "exp(2*y)"}, "infinite"),
        ({"penalty": "exp(x)"}, "infinite"),
        ({"penalty": "u"}, "capital"),
        ({"discount": -1}, "discount"),
        ({"cause": "clam"}, "claim"),
    ],
)
def test_bad_penalties_are_refused(options, words):
    with pytest.raises(sr.SymruinError, match=words):
        sr.gerber_shiu(papers.classical(1, 1, 2), **options)


def test_a_huge_power_in_the_penalty_is_refused():
    with pytest.raises(sr.LimitError, match="power in the penalty"):
        sr.gerber_shiu(papers.classical(1, 1, 2), penalty="x**500")


def test_a_value_past_the_range_of_doubles_keeps_true_bounds():
    _, lower, upper = sr.gerber_shiu(papers.classical(1, 1, 2), penalty="1e400").bounds(1)
    assert (lower, upper) == (np.finfo(float).max, np.inf)


def test_the_order_of_a_moment_may_be_a_numpy_integer():
    # The deficit is exponential with mean 1, and ψ(0) = 1/2.
    assert sr.deficit_at_ruin(papers.classical(1, 1, 2)).moment(np.int64(3))(0) == pytest.approx(3)


def test_a_discount_may_not_share_its_name_with_a_variable_of_the_penalty():
    with pytest.raises(sr.SymruinError, match="x is both a parameter and a variable"):
        sr.gerber_shiu(papers.classical(), discount="x", penalty="x")


@pytest.mark.parametrize("penalty", ["abs(x)", "max(x, 0)", "y abs(x + 1)", abs(sympy.Symbol("x"))])
def test_a_penalty_that_turns_with_the_sign_of_a_debt_is_not_read_as_if_that_were_positive(penalty):
    model = sr.RiskModel([sr.Stream(rate=1, claim=sr.Exponential(mean=1))], premium=2, debit_interest=0.5)
    with pytest.raises(sr.NotApplicableError, match="may be negative"):
        sr.gerber_shiu(model, penalty=penalty, steps=True)
    assert sr.gerber_shiu(model, penalty="0.5 x^2 + y", steps=True).equations[0].has(u**2)
