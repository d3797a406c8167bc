"""What must hold for every model with a closed form."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import fixed_quad

import symruin as sr
from symruin.models.markov_additive import floats

numbers = st.builds(Fraction, st.integers(1, 6), st.integers(1, 3))
chances = st.sampled_from([Fraction(1, 4), Fraction(1, 2), Fraction(2, 3)])


# A strategy draws a recipe: a function of the unit in which the law, or the money and time, are measured.
@st.composite
def laws(draw):
    a, b, p = draw(numbers), draw(numbers), draw(chances)
    return draw(
        st.sampled_from(
            [
                lambda k: sr.Exponential(mean=a * k),
                lambda k: sr.Erlang(2, mean=a * k),
                lambda k: sr.Mixture(
                    [sr.Exponential(mean=a * k), sr.Exponential(mean=b * k)], weights=[p, 1 - p]
                ),
                lambda k: sr.PhaseType([1, 0], [[-a / k, a / k], [b * p / k, -b / k]]),
            ]
        )
    )


@st.composite
def streams(draw):
    x, y, v, w, a, b, p = *(draw(laws()) for _ in range(4)), draw(numbers), draw(numbers), draw(chances)
    return draw(
        st.sampled_from(
            [
                lambda m, t: sr.Stream(rate=a / t, hits={"first": 1, "second": p}),
                lambda m, t: sr.Stream(wait=v(t), claim=x(m)),
                lambda m, t: sr.Stream(wait=v(t), hits={"first": p, "second": p}),
                lambda m, t: sr.ThresholdStream(
                    claim=x(m), threshold=y(m), wait_above=w(t), wait_below=sr.Exponential(mean=a * t)
                ),
                lambda m, t: sr.MarkovStream(
                    [
                        sr.Transition("on", "off", rate=a / t, claim=x(m)),
                        sr.Transition("off", "on", rate=b / t),
                    ]
                ),
            ]
        )
    )


@st.composite
def models(draw):
    parts, first, mean = draw(st.lists(streams(), min_size=1, max_size=2)), draw(laws()), draw(numbers)
    loading = draw(st.sampled_from(["0.01", "0.3", "2"]))
    return lambda m=1, t=1: sr.RiskModel(
        [part(m, t) for part in parts],
        loading=loading,
        classes={"first": first(m), "second": sr.Exponential(mean=mean * m)},
    )


@given(models())
def test_the_closed_form_solves_its_equations(recipe):
    # The derivative is a central difference in 40 digits, and the integrals are Gauss-Legendre sums.
    model, u, h = recipe(), 0.75, sympy.Rational(1, 10**12)
    process = model.markov_additive()
    forms = [sr.derive(model, start=phase).survival for phase in range(process.size)]
    slopes = np.array(
        [
            float(
                (f.evalf(sympy.Rational(3, 4) + h, 40) - f.evalf(sympy.Rational(3, 4) - h, 40)) * 10**12 / 2
            )
            for f in forms
        ]
    )
    residual = float(model.premium) * slopes + floats(process.d0) @ [f(u) for f in forms]
    for claim, rates in process.claims:
        integrals = [
            fixed_quad(lambda x, f=f, law=claim: f(u - x) * law.pdf(x), 0, u, n=30)[0] for f in forms
        ]
        residual += floats(rates) @ integrals
    assert residual == pytest.approx(0, abs=1e-9)


@given(models(), st.sampled_from([None, 0, "stationary"]))
def test_ruin_falls_from_at_most_one_to_zero(recipe, start):
    derivation = sr.derive(recipe(), start=start)
    capitals = np.concatenate([[0], np.geomspace(0.01, 1e6, 30)])
    ruin = derivation.ruin(capitals)
    assert 0 < ruin[0] < 1
    assert np.all(np.diff(ruin) <= 0)
    assert ruin[-1] < 1e-12
    assert derivation.survival(capitals[:10]) + ruin[:10] == pytest.approx(1, abs=1e-14)


@given(models(), numbers, numbers)
def test_units_of_money_and_time_do_not_matter(recipe, money, time):
    original, rescaled = sr.derive(recipe()).ruin, sr.derive(recipe(money, time)).ruin
    assert rescaled([0, 3 * money]) == pytest.approx(original([0, 3]), rel=1e-13)


@given(models())
def test_a_stationary_start_at_zero_depends_on_the_loading_alone(recipe):
    # Björk and Grandell's identity: ψ(0) = 1 / (1 + loading) for any stationary claims process.
    model = recipe()
    assert sr.derive(model, start="stationary").ruin(0) == pytest.approx(
        float(1 / (1 + model.loading)), rel=1e-13
    )


@given(models())
def test_the_formula_its_decimals_and_its_calls_agree_and_keep_lundbergs_bound(recipe):
    model = recipe()
    ruin, decay = sr.derive(model).ruin, sr.lundberg(model)
    (u,) = ruin.expr.free_symbols
    assert complex(ruin.expr.subs(u, 2).evalf(20)) == pytest.approx(ruin(2), rel=1e-13)
    assert float(ruin.approximate(25).subs(u, 2)) == pytest.approx(ruin(2), rel=1e-13)
    assert all(ruin(capital) <= decay.bound.subs(u, capital).evalf() for capital in (0, 2, 50))
