import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import symruin as sr
from symruin.numeric.discretization import METHODS, discretize, lattice_mean

LAWS = [
    sr.Gamma(0.5, rate=1),
    sr.Layer(sr.Exponential(mean=2), limit=3, deductible=1),
    sr.Sum(sr.Uniform(0, 1), sr.Weibull(shape=2, scale=1)),
    sr.Mixture([sr.Constant(0.7), sr.Erlang(2, rate=3)], weights=[0.3, 0.7]),
    sr.Mixture([sr.Exponential(rate=1), sr.Exponential(rate=2)], weights=[2, -1]),
]


@pytest.mark.parametrize(
    ("method", "share"),
    [("up", 1), ("down", 1 / math.e), ("rounding", math.exp(-0.5)), ("unbiased", 1 - 1 / math.e)],
)
def test_exponential_becomes_geometric(method, share):
    # By hand: the lattice tail is share·exp(-k), so its mean is a geometric series.
    masses = discretize(sr.Exponential(mean=1), 1, 60, method)
    assert_allclose(masses, -np.diff(share * np.exp(-np.arange(60.0)), prepend=1), rtol=1e-11)
    assert lattice_mean(sr.Exponential(mean=1), 1, method) == pytest.approx(share / (1 - 1 / math.e))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tenths", [3, 6, 7, 12, 23])
def test_an_atom_on_the_lattice_stays_there(method, tenths):
    masses = discretize(sr.Constant(f"{tenths}/10"), 0.1, 30, method)
    assert masses.tolist() == np.eye(30)[tenths].tolist()
    layer = discretize(sr.Layer(sr.Exponential(mean=100), limit=f"{tenths}/10"), 0.1, 30, method)
    assert layer[tenths] > 0.97
    assert layer[tenths + 1] < 1e-11


def test_rounding_sends_a_midpoint_up():
    assert discretize(sr.Constant(0.15), 0.1, 3, "rounding").tolist() == [0, 0, 1]


@given(st.sampled_from(LAWS), st.floats(0.02, 1.5))
def test_up_and_down_enclose_the_law_and_unbiased_keeps_its_mean(law, step):
    x = np.arange(int(80 / step)) * step
    up, down, unbiased = (discretize(law, step, len(x), method) for method in ("up", "down", "unbiased"))
    assert np.all(up.cumsum()[:20] <= law.cdf(x[:20] * (1 + 1e-13)) + 1e-10)
    assert np.all(down.cumsum()[:20] >= law.cdf(x[:20]) - 1e-10)
    assert x @ unbiased == pytest.approx(float(law.mean), abs=1e-9)


def test_the_lattice_mean_includes_a_heavy_tail():
    # Σ (1 + k)^-2 = π²/6.
    assert lattice_mean(sr.Lomax(shape=2, scale=1), 1, "up") == pytest.approx(math.pi**2 / 6, rel=1e-12)


@pytest.mark.parametrize("method", ["up", "rounding", "down"])
def test_masses_join_up_across_the_pieces_of_a_long_lattice(method):
    # By hand: a uniform law gives each inner cell the same mass, on both sides of its 1% quantile.
    masses = discretize(sr.Uniform(0, 2_000_000), 1, 50_000, method)
    assert masses[1:] == pytest.approx(np.full(49_999, 5e-7), rel=1e-8)
