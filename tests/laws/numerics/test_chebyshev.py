"""Interpolation out to where a function underflows."""

import numpy as np
import pytest

import symruin as sr
from symruin.laws.numerics.chebyshev import Interpolant


def test_an_error_at_the_level_of_underflow_is_not_chased():
    asked = []

    def noisy(x):
        asked.append(len(x))
        return np.maximum(np.exp(-x) + 1e-298 * np.sin(1e9 * x), 0)

    x = np.linspace(0, 800, 4001)
    with np.errstate(all="ignore"):
        found = Interpolant(noisy, np.array([690.0]))(x)
    assert found == pytest.approx(np.exp(-x), rel=1e-12, abs=1e-293)
    assert sum(asked) < 1000


def test_a_conditional_stop_loss_keeps_its_digits_until_it_underflows():
    """The larger of two unit exponential claims has the tail 2 exp(-x) - exp(-2x)."""
    unit, x = sr.Exponential(rate=1), np.linspace(0, 800, 401)
    expected = 2 * np.exp(-x) - np.exp(-2 * x) / 2
    found = sr.Conditional(unit, unit, above=True).stop_loss(x)
    assert found == pytest.approx(expected, rel=1e-12, abs=1e-293)
