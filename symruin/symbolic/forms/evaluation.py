"""Evaluating a sum of terms C u^k exp(r u): in doubles where that keeps its digits, or else in balls."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import sympy
from flint import acb, arb, ctx

from symruin.algebra.balls import ZERO_BITS, ImpreciseError, ball, refine
from symruin.algebra.exponentials import Term
from symruin.laws.base import Floats
from symruin.symbolic.problems import UpperEnd
from symruin.threads import cached_property

_Halves: TypeAlias = tuple[Any, Any, Any]

# The relative error of one rounding, and the spacing of the doubles below the normal range.
_EPSILON, _SMALLEST = 2.0**-53, 5e-324
# Doubles serve while the terms' sizes add up to at most this many times their sum.
_CANCELLATION = 64
# The roundings in one complex term, beside its modulus: 1 in its coefficient, 2 each in exp, the cosine and
# sine, and the power (one unit in the last place), 2 and 2 in the corrections of `_exponential` and `_wave`,
# 2 in the wave's products and their sum, and 2 in joining the factors. That is under 16.
_TERM_ROUNDINGS = 16
# The terms are enclosed to the first precision, so that the rounding of r u stays small for any |r u| within
# the range of exp. The second holds them without loss while an exponent is split in two.
_TERM_BITS, _SPLIT_BITS = 80, 128
# A ball is narrow enough to round if it has 3 bits more than a double, or lies below the least of them.
_BALL_BITS, _UNDERFLOWN = 56, arb(2) ** -1_080
# Underflow this small is the spacing of subnormal values, which balls could not improve on either.
_HARMLESS_UNDERFLOW = 1e-315
# The first try has these bits to spare, for the cancellation among terms.
_GUARD_BITS = 16
# Multiplying by 2^27 + 1 splits a double into halves whose products are exact.
_SPLITTER = 2.0**27 + 1


class Evaluator:
    """Values of a closed form without symbols. Past an upper `end`, it goes on as a straight line."""

    def __init__(
        self,
        enclose: Callable[[], list[Term]],
        end: UpperEnd | None = None,
        origin: sympy.Expr = sympy.S.Zero,
    ) -> None:
        self._enclose, self._end, self._origin = enclose, end, origin
        self._terms: dict[int, list[Term]] = {}

    def terms(self) -> list[Term]:
        """The terms at the current precision, with each pair as one doubled term whose real part counts."""
        if ctx.prec not in self._terms:
            self._terms[ctx.prec] = [
                Term(term.coefficient * 2, term.power, term.exponent) if term.exponent.imag > 0 else term
                for term in self._enclose()
                if not term.exponent.imag < 0
            ]
        return self._terms[ctx.prec]

    def accurate_terms(self, bits: int) -> list[Term]:
        """The terms to so many bits. A coefficient that is still not told from zero at 1,000 more is zero."""

        def attempt() -> list[Term]:
            terms = [
                t
                for t in self.terms()
                if not (
                    ctx.prec > bits + ZERO_BITS and t.coefficient.is_finite() and t.coefficient.contains(0)
                )
            ]
            if any(
                min(t.coefficient.rel_accuracy_bits(), t.exponent.rel_accuracy_bits()) < bits for t in terms
            ):
                raise ImpreciseError
            return terms

        return refine(attempt, bits)

    def _at(self, u: acb) -> arb:
        beyond = arb(0)
        if self._end is not None:
            level = ball(self._end.level).real
            u, beyond = acb(u.real.min(level)), (u.real - level).max(0) * self._end.slope_above
        total = acb(beyond)
        for term in self.terms():
            total += term.at(u)
        return total.real

    def precise(self, u: sympy.Expr, bits: int) -> arb:
        """A ball that is right to so many bits, or is all but 0 at the origin or in every term."""

        def attempt() -> arb:
            value = self._at(ball(u))
            may_vanish = u == self._origin or all(term.coefficient.contains(0) for term in self.terms())
            vanishes = may_vanish and ctx.prec > bits + ZERO_BITS and value.is_finite() and value.contains(0)
            if value.rel_accuracy_bits() < bits and not vanishes:
                raise ImpreciseError
            return arb(0, value.abs_upper()) if vanishes else value

        return refine(attempt, bits + _GUARD_BITS)

    @cached_property
    def _doubles(self) -> list[tuple[complex, int, complex, complex]]:
        """Coefficient, power, and the exponent as the sum of two doubles."""
        terms = self.accurate_terms(_TERM_BITS)
        with ctx.workprec(_SPLIT_BITS):
            return [
                (
                    complex(t.coefficient),
                    t.power,
                    complex(t.exponent),
                    complex(t.exponent - complex(t.exponent)),
                )
                for t in terms
            ]

    def doubles(self, u: Floats) -> tuple[Floats, Floats]:
        """Values at finite capitals u ≥ 0, and bounds on their errors that also cover the rounding of u."""
        value, size, slope, underflow = np.zeros((4, u.size))
        with np.errstate(all="ignore"):
            halves = _halves(u)
            for coefficient, power, exponent, rest in self._doubles:
                growth, scale = _exponential(exponent.real, rest.real, halves), u**power if power else 1.0
                wave = _wave(coefficient, exponent.imag, rest.imag, halves)
                value += growth * wave * scale
                size += (magnitude := growth * abs(coefficient) * scale)
                slope += magnitude * (abs(exponent) * u + power)
                underflow += 1 + (1 + abs(coefficient) + growth) * scale
            underflow *= _SMALLEST
            # Each addition rounds by at most ε·size. Rounding u moves the sum by ε·slope, doubled for what is
            # of second order. Each of the four parts of a complex product may underflow.
            error = _EPSILON * ((_TERM_ROUNDINGS + len(self._doubles)) * size + 2 * slope) + 4 * underflow
            is_good = (
                np.isfinite(error)
                & (size <= _CANCELLATION * np.abs(value))
                & (underflow <= _EPSILON * size + _HARMLESS_UNDERFLOW)
            )
        if self._end is not None:
            is_good &= u < float(self._end.level)
        self._in_balls(u, list(np.flatnonzero(~is_good)), value, error)
        return value, error

    def _in_balls(self, u: Floats, places: list[np.intp], value: Floats, error: Floats) -> None:
        def attempt() -> None:
            while places:
                capital = float(u[places[-1]])
                found = self._at(acb(capital))
                if found.rel_accuracy_bits() < _BALL_BITS and not found.abs_upper() < _UNDERFLOWN:
                    raise ImpreciseError
                moved = self._at(acb(float(np.nextafter(capital, np.inf)))) - found if capital else arb(0)
                value[places[-1]] = middle = float(found) + 0.0
                error[places.pop()] = 2 * _EPSILON * abs(middle) + float(moved.abs_upper()) + _SMALLEST

        refine(attempt)


def _exponential(rate: float, rest: float, u: _Halves) -> Floats:
    """exp((rate + rest) u). Rounding the product would cost a digit for each power of ten in it."""
    product, lost = _product(rate, rest, u)
    return np.asarray(np.exp(product) * (1 + lost))


def _wave(coefficient: complex, frequency: float, rest: float, u: _Halves) -> Floats | float:
    """The real part of coefficient · exp(i (frequency + rest) u)."""
    if not frequency:
        return coefficient.real
    angle, lost = _product(frequency, rest, u)
    a, b = coefficient.real, coefficient.imag
    return np.asarray((a - b * lost) * np.cos(angle) - (b + a * lost) * np.sin(angle))


def _halves(x: Any) -> _Halves:
    """A double, and two halves of it whose products with other halves are exact (Dekker's splitting)."""
    high = x * _SPLITTER - (x * _SPLITTER - x)
    return x, high, x - high


def _product(a: float, rest: float, factor: _Halves) -> tuple[Floats, Floats]:
    """The rounded product of a and the factor, and what it lacks of the product with a + rest."""
    (_, a_high, a_low), (b, b_high, b_low) = _halves(np.float64(a)), factor
    product = a * b
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low + rest * b
