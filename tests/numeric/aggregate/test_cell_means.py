"""The unbiased discretization with digits=, against limited means by hand and the method in doubles."""

import mpmath
import pytest

import symruin as sr

STEP = 3
SURE = sr.Constant(1)


def lattice(claim, count=SURE, **options):
    model = sr.AggregateModel(count=count, claim=claim)
    return sr.aggregate(model, step=STEP, discretization="unbiased", **options)


@pytest.mark.parametrize("sigma", ["0.01", "0.00001"])
@pytest.mark.parametrize("digits", [3, 30])
def test_a_narrow_law_inside_one_cell(sigma, digits):
    """P(S = 0) = exp(-2 E min(X, h) / h), and the law ends long before h."""
    found = lattice(sr.Lognormal(mu=0, sigma=sigma), sr.Poisson(2), digits=digits).pmf(0)
    with mpmath.workdps(50):
        mean = mpmath.exp(mpmath.mpf(sigma) ** 2 / 2)
        assert abs(found / mpmath.exp(-2 * mean / STEP) - 1) < 10**-digits


def test_a_mass_below_the_working_precision_is_not_taken_for_zero():
    found = lattice(sr.Exponential(rate=20), digits=10).pmf(9)
    assert float(found) == pytest.approx(
        float(mpmath.exp(-180) * 4 * mpmath.sinh(30) ** 2 / 60), rel=1e-10, abs=0
    )


def test_no_mass_lies_outside_the_support():
    found = lattice(sr.Uniform(10, 11), digits=20)
    assert [found.pmf(x) for x in (3, 9, 12, 15)] == [0, 0.5, 0.5, 0]


@pytest.mark.parametrize(
    "claim",
    [
        sr.Layer(sr.Lognormal(mu=0, sigma=1), limit=4, deductible=1),
        sr.Layer(
            sr.Mixture([sr.Uniform(0, 5), sr.Discrete({1: 0.5, 3.1: 0.5})], weights=[0.5, 0.5]), limit=4
        ),
        sr.PhaseType([1, 0, 0], [[-3, 1, 1], [1, -4, 1], [1, 2, -7]]),
        sr.Pareto(shape=2.5, minimum=4),
    ],
    ids=["a layer", "atoms inside a cell", "a sum over roots", "a kink"],
)
def test_digits_and_doubles_agree(claim):
    precise, plain = (lattice(claim, sr.Poisson(2), digits=digits) for digits in (16, None))
    assert float(precise.cdf(6)) == pytest.approx(plain.cdf(6), rel=1e-12)
