"""What is known only in double precision does not claim more digits."""

import numpy as np
import pytest
import sympy
from flint import ctx
from scipy import integrate, stats

import symruin as sr
from symruin.algebra.balls import ball, decimal, sign
from symruin.laws import as_law

FISK = as_law(stats.fisk(3))


def test_evalf_shows_only_the_digits_that_are_known():
    # The log-logistic cdf is x³ / (1 + x³), which is 1/28 at 1/3.
    chance = FISK.distribution(sympy.Rational(1, 3))
    assert str(chance.evalf(40)) == "0.0357142857142857"
    assert len(str((2 * FISK.laplace(1) + 1).evalf(40))) < 20


def test_a_ball_covers_the_rounding():
    gap = FISK.distribution(sympy.Rational(1, 3)) - sympy.Rational(1, 28)
    with ctx.workprec(256):
        assert ball(gap).contains(0)
    assert (sign(gap), sign(gap + sympy.Rational(1, 10**9))) == (0, 1)
    with pytest.raises(sr.NotApplicableError, match="double precision"):
        decimal(FISK.laplace(1), 30)


def test_a_complex_point_agrees_with_quadrature():
    point = 1 + 1j
    truth = integrate.quad(lambda x: np.exp(-point * x) * FISK.pdf(x), 0, 50, complex_func=True)
    assert complex(FISK.laplace(1 + sympy.I)) == pytest.approx(truth[0], rel=1e-7)
