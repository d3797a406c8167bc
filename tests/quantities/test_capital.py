import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import symruin as sr
from symruin import RiskModel, Stream, SymruinError

CLASSICAL = RiskModel([Stream(rate=1, claim=sr.Exponential(mean=1))], loading=0.25)
HEAVY = RiskModel([Stream(rate=1, claim=sr.Lomax(shape=2.5, scale=1))], loading=0.25)


@given(st.floats(0.2, 200))
def test_the_capital_inverts_the_classical_formula(decades):
    target = 10**-decades
    assert sr.required_capital(CLASSICAL, target) == pytest.approx(5 * math.log(0.8 / target), rel=1e-12)


def test_the_premium_inverts_the_classical_formula():
    assert sr.required_premium(CLASSICAL, math.exp(-10 / 3) / 1.5, 10) == pytest.approx(1.5, rel=1e-12)


def test_a_loose_target_needs_no_capital():
    assert sr.required_capital(HEAVY, [0.9, 0.81]).tolist() == [0, 0]


@pytest.mark.parametrize(("model", "horizon"), [(HEAVY, None), (CLASSICAL, 3)])
def test_another_method_finds_the_target_at_the_answer(model, horizon):
    capital = sr.required_capital(model, 0.01, horizon=horizon)
    premium = sr.required_premium(model, 0.05, 4, horizon=horizon)
    options = {"horizon": horizon, "method": "inversion"}
    assert sr.ruin_probability(model, capital, **options).value == pytest.approx(0.01, abs=1e-6)
    assert sr.ruin_probability(model.with_premium(premium), 4, **options).value == pytest.approx(
        0.05, abs=1e-6
    )


def test_a_jump_is_found_where_it_is():
    # In one period ruin is N > u + 1.25, and P(N > 3) = 0.019 > 0.01 > P(N > 4).
    model = RiskModel([Stream(rate=1, claim=sr.Constant(1))], premium=1.25, time="discrete")
    assert sr.required_capital(model, 0.01, horizon=1) == 2.75


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: sr.required_capital(CLASSICAL, 99.5), "between 0 and 1"),
        (lambda: sr.required_capital(CLASSICAL.with_premium(1), 0.01), "no net profit"),
        (lambda: sr.required_capital(CLASSICAL, 0.01, horizon=[1, 2]), "one number"),
        (lambda: sr.required_premium(CLASSICAL, 0.01, -1), "0 or more"),
    ],
)
def test_a_question_without_an_answer_is_explained(ask, message):
    with pytest.raises(SymruinError, match=message):
        ask()
