"""Moment generating functions whose weight lies where the density has underflowed."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

import symruin as sr
from symruin.errors import NotApplicableError
from symruin.laws import as_law

UNIT = sr.Exponential(rate=1)


@pytest.mark.parametrize(
    ("law", "r", "expected"),
    [
        # What exceeds a deductible is exponential again.
        (sr.Layer(UNIT, deductible=1), 0.999, 1 + 999 / math.e),
        (sr.Layer(sr.Scaled(UNIT, 2), deductible=2), 0.4995, 1 + 999 / math.e),
        (sr.Layer(sr.Mixture([UNIT, 0], weights=[0.5, 0.5]), deductible=1), 0.999, 1 + 499.5 / math.e),
        (sr.Layer(sr.Gamma(150, rate=1), deductible=1), 0.9, 1e150 * math.exp(-0.9)),
        # exp(λr / (1 - 2r)) / (1 - 2r)^(k/2)
        (stats.ncx2(3, 2), 0.49, math.exp(49) * 50**1.5),
    ],
)
def test_an_mgf_near_its_abscissa(law, r, expected):
    assert as_law(law).transform(-r).real == pytest.approx(expected, rel=1e-10)


def test_an_mgf_of_a_tail_that_is_barely_lighter_than_an_exponential():
    expected = mpmath.quad(lambda y: mpmath.exp(1.46 * y ** (1 / 1.05) - y), range(0, 5000, 500))
    assert sr.Weibull(shape=1.05, scale=1).transform(-1.46).real == pytest.approx(float(expected), rel=1e-9)


def test_an_mgf_beyond_the_doubles_is_infinite():
    """It is about exp(r²/4)."""
    assert sr.Weibull(shape=2, scale=1).transform([-54, -1e4]).tolist() == [math.inf] * 2


def test_an_mgf_that_would_lack_its_far_tail_is_refused():
    """The sum has the density 2 exp(-x) - 2 exp(-2x), which is known only until it underflows."""
    law, r = sr.Layer(sr.Sum(UNIT, sr.Exponential(rate=2)), deductible=1), 0.95
    expected = 1 + 2 * r / (math.e * (1 - r)) - r / (math.e**2 * (2 - r))
    assert law.transform(-r).real == pytest.approx(expected, rel=1e-10)
    with pytest.raises(NotApplicableError, match="further below its abscissa"):
        law.transform(-0.99)


@pytest.mark.parametrize("count", [25, 36, 101])
def test_a_sample_along_a_line_has_the_transform_of_a_geometric_series(count):
    s = 0.01 + 0.37j * np.arange(5, 5 + count)
    series = np.exp(-s) * np.expm1(-300 * s) / np.expm1(-s) / 300
    assert sr.Empirical(np.arange(1, 301)).transform(s) == pytest.approx(series, abs=1e-13)
