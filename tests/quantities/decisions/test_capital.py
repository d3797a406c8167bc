import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

import symruin as sr
from symruin import RiskModel, Stream, SymruinError
from symruin.numeric.discrete_time import premium as premium_search
from symruin.quantities.decisions import target_search
from symruin.quantities.estimate import Estimate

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


def periodic(claim, **stream):
    return RiskModel([Stream(claim=claim, **stream)], premium=1, time="discrete")


def test_a_premium_in_discrete_time_is_the_jump_of_the_ballot_theorem():
    # Unit claims and no capital: ψ is 1 - (1 - λ) exp(λ) = 0.18 at the premium 1, and λ = 0.5 just below it.
    assert sr.required_premium(periodic(sr.Constant(1), rate=0.5), [0.2, 0.45], 0).tolist() == [1, 1]


@pytest.mark.parametrize("capital", [10, 4.5])
@pytest.mark.parametrize("stream", [{"rate": 0.4}, {"wait": sr.Geometric(p=0.4, start=1)}])
def test_a_fractional_premium_in_discrete_time_is_the_least(stream, capital):
    # Follow the law of the claims so far for 600 periods, after which ruin is negligible.
    sizes = np.array([0, 0.5, 0.3, 0, 0, 0.2])
    period, term = np.zeros(61), np.ones(1)
    for chance in poisson.pmf(range(13), 0.4) if "rate" in stream else (0.6, 0.4):
        period[: len(term)] += chance * term
        term = np.convolve(term, sizes)

    def ruin(premium):
        alive = np.ones(1)
        for n in range(1, 601):
            alive = np.convolve(alive, period)[: math.floor(capital + n * premium) + 1]
        return 1 - alive.sum()

    found = sr.required_premium(periodic(sr.Discrete({1: 0.5, 2: 0.3, 5: 0.2}), **stream), 0.01, capital)
    assert ruin(found + 1e-9) <= 0.01 < ruin(found - 1e-9)


def test_a_premium_that_needs_too_fine_a_lattice_is_a_range_or_refused(monkeypatch):
    # Nearly exponential claims of mean μ: ψ(u) = (1 - Rμ) exp(-Ru), where exp(-Rc) = 1 - Rμ. Here Rμ = 1/2.
    mean = 500
    monkeypatch.setattr(premium_search, "_FINE_POINTS", 2**11)
    monkeypatch.setattr(premium_search, "_COARSE_POINTS", 2**10)
    monkeypatch.setattr(premium_search, "WORK", 4 * 10**6)
    with pytest.warns(sr.AccuracyWarning, match="known only to lie between"):
        found = sr.required_premium(periodic(sr.Geometric(p=1 / mean), wait=1), 0.5 / math.e, 2 * mean)
    assert 0.995 < found / (2 * mean * math.log(2)) < 1.01
    with pytest.raises(sr.LimitError, match="too long a lattice"):
        sr.required_premium(periodic(sr.Constant(1), rate=1e7), 0.01, 10)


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


def test_a_far_capital_inverts_the_asymptotic_formula():
    # ψ(u) is 1 / (θ √u) up to a share of the order of 1 / (θ² u), for Lomax claims of index 3/2.
    model = RiskModel([Stream(rate=1, claim=sr.Lomax(shape=1.5, scale=1))], loading=0.1)
    assert sr.required_capital(model, 1e-6) == pytest.approx(1e14, rel=1e-4)


def flat_search(monkeypatch, error, bias=0.0):
    """A search for ψ(u) = u^(-1/20) = 1/2, by a lattice with this stated error and this hidden bias."""

    def ruin(model, u, *, method, **options):
        value = u**-0.05 + bias * (method == "auto")
        return Estimate(value, value - error, value + error, "lattice", "error estimate", error)

    monkeypatch.setattr(target_search, "ruin_probability", ruin)
    search = target_search.TargetSearch(0.5, math.inf, None, 1e-3, lambda u: (HEAVY, u))
    found = (0.5 - bias) ** -20
    search.ruin(found)
    return search.checked(found, "capital")


def test_a_search_accepts_an_answer_that_is_pinned(monkeypatch):
    assert flat_search(monkeypatch, 1e-5) == 2**20


@pytest.mark.parametrize(("error", "bias"), [(4e-4, 0), (1e-9, 0.005)])
def test_a_search_warns_if_ruin_is_too_flat_or_a_second_method_differs(monkeypatch, error, bias):
    with pytest.warns(sr.AccuracyWarning, match="known only to lie between"):
        flat_search(monkeypatch, error, bias)


def test_a_search_refuses_an_answer_without_a_correct_digit(monkeypatch):
    with pytest.raises(SymruinError, match="not known to a factor of 10"):
        flat_search(monkeypatch, 0.1)


def test_the_capital_at_a_jump_meets_the_target():
    # Spending 2 for 3 units of time ruins a capital of 6 if no gain comes, and never a larger one.
    dual = RiskModel([Stream(rate=1, gain=sr.Exponential(mean=1))], premium=-2)
    assert 6 < sr.required_capital(dual, 1e-3, horizon=3) < 6 + 1e-7


def test_a_small_jump_is_not_taken_for_a_slope():
    # ψ falls only where the capital and whole premiums make a whole number, so at multiples of 0.01.
    claims = sr.Discrete({1: 0.5, 2: 0.3, 5: 0.2})
    model = RiskModel([Stream(rate=1, claim=claims)], premium=2.11, time="discrete")
    capital = sr.required_capital(model, 0.9)
    assert capital == round(capital, 2)
    before, at = sr.ruin_probability(model, [capital - 0.005, capital]).value
    assert before > 0.9 >= at
