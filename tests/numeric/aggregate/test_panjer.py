import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import symruin as sr
from symruin.numeric.aggregate import fft, panjer

chances = st.integers(1, 19).map(lambda k: k / 20)
plain_counts = st.one_of(
    st.builds(sr.Poisson, st.integers(1, 300).map(lambda k: k / 10)),
    st.builds(sr.Binomial, n=st.integers(1, 40), p=chances),
    st.builds(sr.NegativeBinomial, size=st.sampled_from([0.3, 1, 4.5]), p=chances),
    st.builds(sr.Geometric, p=chances, start=st.integers(0, 1)),
    st.builds(sr.Logarithmic, p=chances),
)
counts = plain_counts | st.builds(sr.ZeroModified, plain_counts, p0=st.sampled_from([0, 0.4]))
claims = st.lists(st.integers(0, 9), min_size=2, max_size=200).filter(any).map(lambda w: np.divide(w, sum(w)))


@given(counts, claims, st.integers(1, 700))
def test_panjer_and_fft_agree(count, masses, points):
    assert_allclose(
        panjer.compound(count, masses, points), fft.compound(count, masses, points).masses, atol=2e-12
    )


@pytest.mark.parametrize(
    ("count", "thinned", "points"),
    [
        (sr.Poisson(100_000), stats.poisson(60_000), 63_000),
        (sr.ZeroModified(sr.Poisson(900), p0=0), stats.poisson(540), 1_200),
        (sr.NegativeBinomial(size=2_000, p=0.4), stats.nbinom(2_000, 0.4 / (0.4 + 0.36)), 3_000),
        (sr.Binomial(n=2_000, p=0.99), stats.binom(2_000, 0.594), 2_100),
    ],
)
def test_thinning_keeps_the_family_even_where_the_first_mass_underflows(count, thinned, points):
    expected = thinned.pmf(np.arange(points))
    assert_allclose(panjer.compound(count, np.array([0.4, 0.6]), points), expected, rtol=1e-8, atol=1e-200)


def test_the_binomial_is_stable_in_its_far_tail():
    # Each of 300 risks costs 0, 1 or 2 as a Binomial(2, 0.9) does. The plain recursion fails here.
    masses = panjer.compound(sr.Binomial(n=300, p=0.99), np.array([0, 18, 81]) / 99, 650)
    assert_allclose(masses, stats.binom.pmf(np.arange(650), 600, 0.9), rtol=1e-10, atol=1e-250)


def test_a_binomial_with_very_many_trials_is_poisson():
    masses = panjer.compound(sr.Binomial(n=10**14, p=1e-14), np.array([0.0, 1.0]), 20)
    assert_allclose(masses, stats.poisson.pmf(np.arange(20), 1), rtol=1e-10)


def test_a_count_outside_the_class_points_to_the_fft():
    with pytest.raises(sr.NotApplicableError, match="method='fft'"):
        panjer.compound(sr.Discrete({0: 0.5, 3: 0.5}), np.ones(1), 5)


@pytest.mark.parametrize("points", [10, 60, 100])
def test_the_fft_bounds_what_wraps_around(points):
    found = fft.compound(sr.Geometric(p=0.01), np.array([0.0, 1.0]), points)
    excess = found.masses.sum() - (1 - 0.99**points)
    assert abs(excess) <= found.wrapped + 10 * found.noise < 1e-11


def test_the_fft_computes_only_a_window_for_a_huge_count():
    count, masses = sr.Poisson(10**7), np.array([0.0, 1.0])
    start = fft.window_start(count, masses)
    assert 10**7 - 40_000 < start < stats.poisson.ppf(1e-29, 10**7)
    cdf = fft.compound(count, masses, 80_000, start).masses.cumsum()[::997]
    assert_allclose(cdf, stats.poisson.cdf(start + np.arange(0, 80_000, 997), 10**7), atol=1e-7)


@pytest.mark.parametrize(
    ("count", "truth"),
    [
        (sr.Poisson(3000), stats.poisson(3000 * 0.75)),
        (sr.NegativeBinomial(size=900, p=0.25), stats.nbinom(900, 0.25 / (0.25 + 0.75**2))),
    ],
)
def test_a_recursion_that_goes_on_crosses_its_rescalings(count, truth):
    # Claims of 0 or 1 thin the count.
    solved = []
    for points in 100, 700, 701, 1900, 3000:
        masses = panjer.compound(count, np.array([0.25, 0.75]), points, solved)
        assert_allclose(masses, truth.pmf(np.arange(points)), rtol=1e-9, atol=1e-200)


@given(counts, claims, st.lists(st.integers(1, 300), min_size=2, max_size=4))
def test_a_recursion_that_goes_on_takes_in_the_longer_claims(count, masses, lengths):
    solved = []
    for points in np.cumsum(lengths):
        found = panjer.compound(count, masses, points, solved)
        assert_allclose(found, fft.compound(count, masses, points)[0], atol=1e-11)
