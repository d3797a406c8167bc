"""Transforms by quadrature in high precision, against incomplete gamma functions and hand derivations."""

import mpmath
import pytest

import symruin as sr

HALF = sr.Gamma(0.5, rate=1)


@pytest.mark.parametrize(
    ("shape", "limit", "s"),
    [
        pytest.param(1 / 64, 4, 0.5, id="pole"),
        pytest.param(0.5, 4, 3 + 20j, id="complex"),
        pytest.param(0.5, 400, -15 / 16, id="the atom's formula cancels"),
        pytest.param(5.5, 4, 1e12, id="the peak is far below the law's mass"),
    ],
)
def test_a_limited_gamma_law(shape, limit, s):
    with mpmath.workdps(30):
        found = sr.Layer(sr.Gamma(shape, rate=1), limit=limit).precise_transform(s)
        rate = 1 + mpmath.mpmathify(s)
        inside = rate**-shape * mpmath.gammainc(shape, 0, limit * rate, regularized=True)
        atom = mpmath.exp(-limit * (rate - 1)) * mpmath.gammainc(shape, limit, regularized=True)
        assert abs(found / (inside + atom) - 1) < 1e-28


def test_a_density_whose_formula_cancels():
    """The smaller of two such claims has ∫ exp(rx) 2 f(x) erfc(√x) dx = 4 atanh(q) / (πq), q = √(r - 1)."""
    with mpmath.workdps(20):
        found = sr.Conditional(HALF, HALF, above=False).precise_transform(-1.75)
        root = mpmath.sqrt(0.75)
        assert abs(found / (4 * mpmath.atanh(root) / (mpmath.pi * root)) - 1) < 1e-18


@pytest.mark.parametrize(
    ("law", "moment"),
    [
        (sr.Lognormal(mu=0, sigma=1e-5), lambda k: mpmath.exp(mpmath.mpf(k * k) / 2e10)),
        (sr.Weibull(shape=20_000, scale=1), lambda k: mpmath.gamma(1 + mpmath.mpf(k) / 20_000)),
    ],
)
@pytest.mark.parametrize("cover", [{"limit": 50}, {"deductible": 0.5}])
def test_the_tails_of_a_very_narrow_law_are_not_stepped_over(law, moment, cover):
    with mpmath.workdps(30):
        found = sr.Layer(law, **cover).precise_transform(0.5)
        series = mpmath.fsum((-0.5) ** k / mpmath.factorial(k) * moment(k) for k in range(40))
        assert abs(found / (series * mpmath.exp(cover.get("deductible", 0) / 2)) - 1) < 1e-25
