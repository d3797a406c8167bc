import pytest
import sympy
from flint import acb, arb, ctx, fmpq

from symruin.algebra.field import Field
from symruin.algebra.roots import isolate

s = sympy.Symbol("s")


def polynomial(expression):
    return Field([], variables=[s]).ratio(expression).numerator


@pytest.mark.parametrize("bits", [128, 512, 4_096])
def test_sharpened_roots_enclose_those_of_unity(bits):
    # The roots of (s + 2)^41 = 1 are -2 + exp(2πik/41).
    with ctx.workprec(bits):
        roots = isolate(polynomial((s + 2) ** 41 - 1), [])
    with ctx.workprec(3 * bits):
        truth = [acb(fmpq(2 * k, 41)).exp_pi_i() - 2 for k in range(41)]
        assert all(sum(root.overlaps(value) for root in roots) == 1 for value in truth)
    assert min(root.rel_accuracy_bits() for root in roots) >= bits - 4


def test_close_roots_stay_apart_and_in_order():
    with ctx.workprec(1_024):
        low, high = isolate(polynomial((s - 1) ** 2 - sympy.Rational(2, 10**200)), [])
        assert (high - low).overlaps(arb(8).sqrt() / 10**100)
    assert low.imag.is_zero()
    assert low.rel_accuracy_bits() >= 1_024


@pytest.mark.parametrize("b", [2, -2])
def test_a_root_keeps_its_radical_when_the_discriminant_turns_negative(b):
    with ctx.workprec(128):
        for c in fmpq(1, 2), fmpq(3):
            first = isolate(polynomial(s**2 + b * s + sympy.Rational(str(c))), [])[0]
            assert first.overlaps((-b + acb(4 - 4 * c).sqrt() * b / 2) / 2)


def test_one_far_root_does_not_crowd_the_others():
    # Thirty roots lie near the circle |s + 2| = 1, and one is all but -10^80.
    with ctx.workprec(128):
        roots = isolate(polynomial((s + 2) ** 30 * (s + 10**80) - 10**80), [])
        assert len(roots) == 31
        assert (roots[-1] / 10**80 + 1).abs_upper() < 1e-30
