"""Far tails, singular densities, large arguments and large laws, against closed forms."""

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import symruin as sr
from symruin.laws import (
    Binomial,
    Conditional,
    Constant,
    Discrete,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Layer,
    Logarithmic,
    Lomax,
    PhaseType,
    Poisson,
    Scaled,
    Sum,
    Uniform,
    Weibull,
    as_law,
)

X = np.array([1e-9, 0.01, 1, 30, 500])


def close(values, rel):
    return pytest.approx(values, rel=rel, abs=0)


@given(st.integers(1, 99))
def test_singular_gamma_laws_add_up_to_an_exponential(percent):
    law = Sum(Gamma(f"{percent}/100", rate=1), Gamma(f"{100 - percent}/100", rate=1))
    assert law.sf(X[2:]) == close(np.exp(-X[2:]), 1e-11)


def test_every_function_of_a_convolution_keeps_its_digits():
    law = Sum(Gamma(0.2, rate=1), Gamma(0.3, rate=1), Gamma(0.5, rate=1))
    for function in law.sf, law.pdf, law.stop_loss:
        assert function(X) == close(np.exp(-X), 1e-11)
    for function in law.cdf, law.limited_mean:
        assert function(X) == close(-np.expm1(-X), 1e-11)


def test_three_uniforms_follow_irwin_and_hall():
    law = Sum(*[Uniform(0, 1)] * 3)
    assert law.sf([0.5, 1.5, 2.9]) == close([1 - 0.5**3 / 6, 0.5, 0.1**3 / 6], 1e-11)


def test_a_stiff_phase_type_law_keeps_its_digits():
    slow, fast = 1.0, 1e9
    law = PhaseType([1, 0], [[-fast, fast], [0, -slow]])
    assert law.sf(X) == close((fast * np.exp(-X) - np.exp(-fast * X)) / (fast - slow), 1e-11)
    assert Sum(Erlang(20, rate=1), Erlang(20, rate=1)).cdf(0.01) == close(special.gammainc(40, 0.01), 1e-11)


def test_a_rare_side_of_a_threshold_is_memoryless():
    law = Conditional(Exponential(rate=1), Constant(100), above=True)
    assert law.stop_loss(100 + X[:4]) == close(np.exp(-X[:4]), 1e-11)
    assert law.sample(2000, np.random.default_rng(0)).mean() == pytest.approx(101, abs=0.1)


@pytest.mark.parametrize("s", [1e-9, 1e-3 + 2j, 0.1 - 900j, 1e6])
def test_transforms_match_special_functions(s):
    with mpmath.workdps(40):
        z = mpmath.mpmathify(s)
        rayleigh = 1 - z * mpmath.sqrt(mpmath.pi) / 2 * mpmath.exp(z * z / 4) * mpmath.erfc(z / 2)
        root = (
            mpmath.sqrt(mpmath.pi / z) / 2 * mpmath.exp(1 / (4 * z)) * mpmath.erfc(1 / (2 * mpmath.sqrt(z)))
        )
        for law, value in (
            (Lomax(shape=1.5, scale=1), 1.5 * mpmath.hyperu(1, -0.5, z)),
            (Weibull(shape=2, scale=1), rayleigh),
            (Weibull(shape=0.5, scale=1), root),
        ):
            assert abs(law.precise_transform(z) - value) < 1e-30
            assert law.transform(s) == pytest.approx(complex(value), abs=1e-15)


def test_atoms_stay_where_they_were_typed():
    law = Sum(Discrete({0.1: 0.5, 0.7: 0.5}), Discrete({0.2: 0.5, 0.1: 0.5}))
    assert law.atoms(1)[0].tolist() == [0.2, 0.3, 0.8, 0.9]
    assert law.cdf([0.3, np.nextafter(0.29999, 0)]).tolist() == [0.5, 0.25]
    assert Scaled(Discrete({3: 0.5, 7: 0.5}), 0.1).cdf(0.3) == 0.5
    assert Layer(Discrete({1.1: 0.5, 3: 0.5}), deductible=1).cdf(0.1) == 0.5
    assert Discrete({1: 0.7, 2: 0.1, 3: 0.2}).quantile(0.8) == 2


def test_count_tails_are_computed_directly():
    terms = np.arange(201, 400)
    assert Logarithmic(p=0.5).sf(200) == close((0.5**terms / terms).sum() / np.log(2), 1e-12)
    assert Poisson(3).stop_loss(40.5) == close(
        ((terms - 200.5) * stats.poisson(3).pmf(terms - 160)).sum(), 1e-11
    )


def test_huge_laws_cost_nothing():
    assert Erlang(10**9, mean=1).sf(1) == pytest.approx(0.5, abs=1e-5)
    assert Binomial(n=10**9, p=0.3).panjer.p0.evalf() > 0


def test_a_million_observations():
    cents = np.random.default_rng(0).integers(1, 10**7, 10**6)
    law = Empirical(cents / 100)
    assert law.mean * 10**8 == int(cents.sum())
    assert law.stop_loss(9e4) == close(np.maximum(cents / 100 - 9e4, 0).mean(), 1e-12)


@pytest.mark.parametrize(
    "frozen",
    [
        stats.expon(1, 2),
        stats.gamma(2.5, scale=2),
        stats.chi2(3),
        stats.uniform(1, 2),
        stats.weibull_min(0.7, scale=2),
        stats.lognorm(0.5, scale=3),
        stats.lomax(3, scale=2),
        stats.pareto(3, loc=-1),
        stats.poisson(2),
        stats.binom(5, 0.2),
        stats.nbinom(2, 0.4),
        stats.geom(0.3),
        stats.geom(0.3, loc=-1),
        stats.erlang(3, scale=2),
        stats.pareto(3, scale=1.5),
        stats.logser(0.4),
        stats.hypergeom(10, 4, 5),
        stats.burr12(2, 1.5),
        stats.triang(0.3, scale=3),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_scipy_distributions_keep_their_meaning(frozen):
    law = as_law(frozen)
    assert law.sf([0, 1, 2, 3]) == pytest.approx(frozen.sf([0, 1, 2, 3]), rel=1e-12)
    assert float(law.mean) == pytest.approx(frozen.mean(), rel=1e-11)


def test_the_tail_of_a_scipy_distribution_is_recognized():
    laws = map(as_law, (stats.invgauss(0.5), stats.halfnorm(), stats.invgamma(3), stats.gengamma(2, 0.5)))
    assert [float(law.abscissa) for law in laws] == [2, np.inf, 0, 0]
    assert [float(as_law(stats.invgamma(3)).moment(k)) for k in (2, 3)] == [pytest.approx(0.5), np.inf]


@pytest.mark.parametrize(
    ("law", "actuar"),
    [
        (Exponential(rate=0.5), 0.632120558828558),
        (Gamma(2.5, scale=3), 0.0685353828665344),
        (PhaseType([0.5, 0.5], [[-2, 1], [1, -3]]), 0.940246428191145),
        (Uniform(1, 4), 0.333333333333333),
        (Weibull(shape=0.7, scale=3), 0.529000363614458),
        (sr.Lognormal(mu=0.3, sigma=1.2), 0.628401503116663),
        (Lomax(shape=3, scale=4), 0.703703703703704),
        (sr.Pareto(shape=3, minimum=1.5), 0.578125),
        (Poisson(2.5), 0.54381311588333),
        (Binomial(n=5, p=0.3), 0.83692),
        (sr.NegativeBinomial(size=2.5, p=0.4), 0.412361006885957),
        (sr.Geometric(p=0.3), 0.657),
        (sr.Geometric(p=0.3, start=1), 0.51),
        (Logarithmic(p=0.6), 0.851258200991087),
        (sr.ZeroModified(Poisson(2.5), p0=0.4), 0.701811028189251),
    ],
    ids=str,
)
def test_the_distribution_at_2_is_that_of_actuar(law, actuar):
    # From R with actuar 3.3-2, by the functions that docs/laws.md lists.
    assert law.cdf(2) == close(actuar, 1e-13)


@pytest.mark.parametrize(
    ("law", "s", "peak"),
    [
        (sr.Lognormal(mu=0, sigma=0.03), 60, 0.95),
        (sr.Lognormal(mu=0, sigma=0.2), 300 + 5j, 0.16),
        (Weibull(shape=20, scale=1), 300, 0.06),
    ],
    ids=str,
)
def test_a_tiny_transform_keeps_its_digits(law, s, peak):
    # Independent method: mpmath's quadrature about the integrand's peak, scaled to be near 1 there.
    x = sr.formula("x")
    density = sympy.lambdify(x, law.density(x), "mpmath")
    with mpmath.workdps(25):
        top = abs(density(peak) * mpmath.exp(-s * peak))
        cuts = [peak * k for k in (1e-3, 0.5, 0.8, 1, 1.2, 2, 8)]
        expected = top * mpmath.quad(lambda y: density(y) * mpmath.exp(-s * y) / top, cuts)
        assert abs(law.precise_transform(s) / expected - 1) < 1e-20
    assert abs(law.transform(s) / expected - 1) < 1e-12
