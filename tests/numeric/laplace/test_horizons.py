"""A small ruin probability by a horizon, where the inversion in time magnifies rounding errors."""

import mpmath
import pytest

import symruin as sr


def truth(u, t, premium):
    """Exponential claims of mean 1 at rate 1, by the integral for the M/M/1 queue (Asmussen's form)."""
    with mpmath.workdps(25):
        beta, t = 1 / mpmath.mpf(premium), mpmath.mpf(premium) * t
        root = mpmath.sqrt(beta)

        def integrand(x):
            cosine, turn = mpmath.cos(x), u * root * mpmath.sin(x)
            size = beta * mpmath.exp(2 * root * t * cosine - (1 + beta) * t + u * (root * cosine - 1))
            return size * (mpmath.cos(turn) - mpmath.cos(turn + 2 * x)) / (1 + beta - 2 * root * cosine)

        return float(
            beta * mpmath.exp((beta - 1) * u) - mpmath.quad(integrand, [0, 1, mpmath.pi]) / mpmath.pi
        )


def classical(wait=sr.Exponential(mean=1), **options):  # noqa: B008
    return sr.RiskModel([sr.Stream(wait=wait, claim=sr.Exponential(mean=1))], premium=1.2, **options)


@pytest.mark.parametrize("volatility", [0, 1e-5])
def test_a_probability_of_one_in_a_million_has_four_digits(volatility):
    found = sr.ruin_probability(classical(volatility=volatility), 31, horizon=10, tol=1e-10, method="lattice")
    assert abs(found.value - truth(31, 10, 1.2)) <= found.error <= 1e-10


def test_a_volatility_keeps_the_digits_of_a_small_ultimate_probability():
    model = classical(volatility=2)
    found = sr.ruin_probability(model, 400, method="lattice", tol=1e-11)
    assert found.value == pytest.approx(sr.derive(model).ruin(400), rel=1e-2)


def test_the_capital_and_the_premium_for_one_in_a_million():
    assert truth(sr.required_capital(classical(), 1e-6, horizon=10), 10, 1.2) == pytest.approx(1e-6, rel=1e-4)
    assert truth(25, 10, sr.required_premium(classical(), 1e-6, 25, horizon=10)) == pytest.approx(
        1e-6, rel=1e-4
    )


def test_a_wait_without_phases_keeps_an_honest_error_at_the_limit_of_rounding():
    model = classical(sr.Weibull(shape="1.0000000001", scale=1))
    found = sr.ruin_probability(model, 25, horizon=10, tol=1e-9)
    assert abs(found.value - truth(25, 10, 1.2)) <= found.error <= 1e-9
    with pytest.warns(sr.AccuracyWarning):
        found = sr.ruin_probability(model, 25, horizon=10, tol=1e-11)
    assert abs(found.value - truth(25, 10, 1.2)) <= found.error <= 1e-8


@pytest.mark.parametrize("method", ["inversion", "lattice"])
def test_the_period_of_the_span_is_not_lost_behind_a_longer_one(method):
    # These claims also have a period of about 4. Seal's formula is exact for them, and a trace of a density,
    # which moves ψ by less than 1e-7, keeps the lattice method from using it.
    claims = sr.Discrete({4: 0.4, 7: 0.1, 8: 0.4, 10: 0.1})
    blurred = sr.Mixture([claims, sr.Uniform(0, 3)], weights=["0.999999999", "0.000000001"])
    exact, found = (
        sr.ruin_probability(
            sr.RiskModel([sr.Stream(rate=1, claim=law)], premium=7.3), 9.6, horizon=13, **options
        )
        for law, options in ((claims, {}), (blurred, {"method": method, "tol": 1e-3}))
    )
    assert exact.meaning == "certain"
    assert abs(found.value - exact.value) <= found.error
