"""The exact side of the laws, against hand derivations."""

import pickle

import mpmath
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational, exp, oo

from symruin.algebra.field import is_rational_in, tidy
from symruin.laws import (
    Binomial,
    Conditional,
    Constant,
    Discrete,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    Geometric,
    Layer,
    Logarithmic,
    Lognormal,
    Lomax,
    Mixture,
    NegativeBinomial,
    PhaseType,
    Poisson,
    Scaled,
    Sum,
    Uniform,
    Unspecified,
    Weibull,
    ZeroModified,
)

a, b, d, p, x = sympy.symbols("a b d p x", positive=True)
s = sympy.Symbol("s")
ONE = Exponential(rate=1)
X, Y = Unspecified("X"), Unspecified("Y")


@pytest.mark.parametrize(
    ("law", "transform"),
    [
        (Gamma(2, scale=a), 1 / (1 + a * s) ** 2),
        (PhaseType([p, 1 - p], [[-a, a], [0, -b]]), (p * a / (a + s) + 1 - p) * b / (b + s)),
        (Mixture([ONE, Constant(0)], weights=[p, 1 - p]), p / (1 + s) + 1 - p),
        (Scaled(Sum(ONE, Exponential(rate=b)), a), b / (1 + a * s) / (b + a * s)),
        (Layer(ONE, deductible=d), 1 - exp(-d) + exp(-d) / (1 + s)),
        (Conditional(Exponential(rate=a), Exponential(rate=b), above=False), (a + b) / (a + b + s)),
    ],
    ids=str,
)
def test_rational_transforms_are_written_as_such(law, transform):
    assert law.is_rational
    assert is_rational_in(law.laplace(s), s)
    assert tidy(law.laplace(s) - transform) == 0


def test_a_threshold_with_irrational_poles_gives_a_rational_transform():
    # For an exponential claim, E[exp(-sX); X > A] = a/(a + s) · E exp(-(a + s)A).
    threshold = PhaseType([1, 0, 0], [[-b, b, 0], [0, -3, 3], [1, 0, -4]])
    side = Conditional(Exponential(rate=a), threshold, above=True)
    assert tidy(side.probability * side.laplace(s) - a / (a + s) * threshold.laplace(a + s)) == 0


@given(*[st.integers(1, 4)] * 4)
def test_erlang_races_are_binomial(m, n, first, second):
    # The claim ends first if it wins at least m of the first m + n - 1 stages.
    win, stages = Rational(first, first + second), m + n - 1
    chance = sum(sympy.binomial(stages, k) * win**k * (1 - win) ** (stages - k) for k in range(m, stages + 1))
    sides = [
        Conditional(Erlang(m, rate=first), Erlang(n, rate=second), above=above) for above in (False, True)
    ]
    assert [side.probability for side in sides] == [chance, 1 - chance]
    assert tidy(sum(side.probability * side.laplace(s) for side in sides) - (first / (first + s)) ** m) == 0


@pytest.mark.parametrize(
    ("claim", "threshold", "above"),
    [
        (Uniform(0, 1), Constant(1), 0),
        (Constant(1), Constant(1), 0),
        (Lognormal(mu=0, sigma=1), Constant(0), 1),
        (Uniform(2, 3), Uniform(0, 2), 1),
        (ONE, Constant(d), exp(-d)),
        (Discrete({1: 0.5, 2: 0.5}), Discrete({1: 0.5, 2: 0.5}), Rational(1, 4)),
        (Mixture([ONE, Constant(0)], [0.5, 0.5]), Mixture([ONE, Constant(0)], [0.5, 0.5]), Rational(3, 8)),
    ],
    ids=str,
)
def test_ties_count_as_below_and_empty_sides_are_exactly_zero(claim, threshold, above):
    assert [Conditional(claim, threshold, above=side).probability for side in (True, False)] == [
        above,
        1 - above,
    ]


def test_constants_without_closed_form_evaluate_to_many_digits():
    with mpmath.workdps(45):
        # P(X > A) = E min(X, 2) / 2 for A uniform on [0, 2]; the limited mean is from the normal integral.
        limited = mpmath.e**0.5 * mpmath.ncdf(mpmath.log(2) - 1) + 2 * mpmath.ncdf(-mpmath.log(2))
        chance = Conditional(Lognormal(mu=0, sigma=1), Uniform(0, 2), above=True).probability
        assert not chance.free_symbols
        assert abs(2 * chance.evalf(40) - limited) < 1e-38
        # Two Poisson(1) counts are equal with probability exp(-2) I_0(2).
        chance = Conditional(Poisson(1), Poisson(1), above=True).probability
        assert abs(1 - 2 * chance.evalf(40) - mpmath.besseli(0, 2) / mpmath.e**2) < 1e-38


def test_a_named_constant_takes_values_and_pickles():
    mean = Layer(Lomax(shape=a, scale=1), limit=3).mean
    assert mean.free_symbols == {a}
    assert float(pickle.loads(pickle.dumps(mean)).subs(a, 2)) == pytest.approx(1 - 1 / 4, rel=1e-15)


def test_densities_are_exponential_polynomials():
    hypoexponential = Sum(Exponential(rate=a), Exponential(rate=b)).density(x)
    assert tidy(hypoexponential - a * b * (exp(-a * x) - exp(-b * x)) / (b - a)) == 0
    assert Sum(ONE, Erlang(2, rate=1)).density(x) == x**2 * exp(-x) / 2
    assert Layer(ONE, limit=1).density(x) is None


def test_unspecified_laws_prove_identities():
    count = Unspecified("N")
    total = count.pgf(X.mgf(s))
    variance = total.diff(s, 2).subs(s, 0) - total.diff(s).subs(s, 0) ** 2
    assert sympy.expand(variance - count.mean * X.variance - count.variance * X.mean**2) == 0
    assert Sum(X, Y).mgf(s) == X.laplace(-s) * Y.laplace(-s)


def test_unspecified_laws_print_as_in_a_paper():
    side = Conditional(X, Y, above=True)
    shown = [X.mgf(s), X.pgf(x), Sum(X, Y).distribution(x), side.probability * side.laplace(s), X.variance]
    assert list(map(str, shown)) == ["M_X(s)", "P_X(x)", "(F_X * F_Y)(x)", "L_[X > Y](s)", "sigma_X**2"]
    assert sympy.latex(X.laplace(s)) == r"\tilde{f}_{X}\left(s\right)"


@pytest.mark.parametrize(
    "law",
    [
        Poisson(2),
        Binomial(n=4, p=0.3),
        NegativeBinomial(size=3, p=0.6),
        Geometric(p=0.2, start=1),
        Logarithmic(p=0.5),
        ZeroModified(Geometric(p=0.5), p0=0.1),
    ],
    ids=repr,
)
def test_panjer_constants_generate_the_series_of_the_pgf(law):
    first, second, *masses = law.panjer
    for k in range(2, 5):
        masses.append((first + second / k) * masses[-1])
    series = [law.pgf(s).diff(s, k).subs(s, 0) / sympy.factorial(k) for k in range(5)]
    assert [float(mass) for mass in masses] == pytest.approx([float(term) for term in series], rel=1e-14)
    assert law.pmf(range(5)) == pytest.approx([float(mass) for mass in masses], rel=1e-13)
    assert law.pgf_values([0.3 + 0.4j])[0] == pytest.approx(complex(law.pgf(s).subs(s, 0.3 + 0.4j)))


def test_heavy_tails_and_poles():
    assert [Lomax(shape=2, scale=3).moment(k) for k in (1, 2)] == [3, oo]
    assert [Weibull(shape=k, scale=2).abscissa for k in (0.5, 1, 2)] == [0, Rational(1, 2), oo]
    assert PhaseType([1, 0], [[-2, 1], [1, -3]]).abscissa == (5 - sympy.sqrt(5)) / 2
    assert PhaseType([0, 1], [[-1, 0], [0, -3]]).abscissa == 3
    assert ONE.mgf(2) == oo
    assert float(Layer(ONE, limit=1).mgf(1)) == pytest.approx(2, rel=1e-15)


def test_typed_decimals_are_exact():
    assert Empirical([0.1, 0.2, 0.2, 0.7]).mean == Rational(3, 10)
    assert Empirical([0.25, 1.5]).span == Rational(1, 4)
    assert Geometric(p=0.01, start=1).mean == 100
    assert Discrete({a: p, b: 1 - p}).subs({"a": 1, "b": 1}) == Constant(1)


@pytest.mark.parametrize(
    ("law", "radius"),
    [
        (Exponential(mean=1), sympy.E),
        (Erlang(2, rate=2), sympy.exp(2)),
        (Sum(Uniform(0, 1), Exponential(mean=1)), sympy.E),
        (Geometric(p=0.5), 2),
        (NegativeBinomial(size=2, p=0.75), 4),
        (ZeroModified(Logarithmic(p=0.2), p0=0.5), 5),
    ],
    ids=str,
)
def test_a_pgf_is_infinite_from_its_radius_on(law, radius):
    # By hand: the tail falls like radius^(-x), so E z^X diverges from z = radius on.
    assert law.pgf(radius) == law.pgf(radius + 1) == sympy.oo
    assert law.pgf(1) == 1 < law.pgf(radius - sympy.Rational(1, 2)) < sympy.oo


def test_no_density_lies_below_zero():
    assert Exponential(rate=1).density(-1) == Erlang(2, rate=2).density(-1) == 0


def test_a_layer_tells_apart_losses_that_round_to_one_float():
    losses = Discrete({"1 + 10^(-20)": 0.5, 1: 0.5})
    assert Layer(losses, deductible=1, limit=3).mean == Rational(1, 2 * 10**20)
