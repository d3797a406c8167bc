"""Numbers as digits. One of high precision keeps its digits, whatever mpmath's global precision is."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from mpmath import libmp


def digits_of(number: int | sympy.Integer | sympy.Float) -> str:
    """All the digits of an integer, however long, or those that a SymPy Float was given."""
    if isinstance(number, sympy.Float):
        digits = max(libmp.prec_to_dps(number._prec), 1)
        options = {"min_fixed": -5, "max_fixed": max(digits, 15)}
        # The zeros of 0.9400 tell its accuracy. A long run of them is only a short number, padded.
        padded = libmp.to_str(number._mpf_, digits, strip_zeros=False, **options)
        if digits < 15 and re.search(r"\.\d+(?<!0000)(e|$)", padded):
            return str(padded).replace("e+", "e")
        return _tidy(libmp.to_str(number._mpf_, digits, **options))
    return f"{Decimal(int(number)):f}"


def as_double(number: sympy.Number) -> float:
    """The double nearest to what is printed. A Float of few digits holds 0.2 as 0.19921875."""
    is_short = isinstance(number, sympy.Float) and number._prec < 53
    return float(digits_of(number) if is_short else number)


def native(value: Any) -> Any:
    """A NumPy scalar as Python's own, and a fraction as SymPy's."""
    if isinstance(value, Fraction):
        return sympy.Rational(value.numerator, value.denominator)
    return value.item() if isinstance(value, np.generic | np.ndarray) and value.size == 1 else value


def is_number(value: Any) -> bool:
    """Whether it is a real number of Python's or mpmath's, and not a formula."""
    if isinstance(value, bool | sympy.Basic):
        return False
    return isinstance(value, int | float | Decimal) or hasattr(value, "_mpf_")


def rounded(number: Any, digits: int, *, at_least: bool) -> str:
    """A number to `digits` significant digits. With `at_least`, an mpmath number may show all it has."""
    if isinstance(number, float):
        if number.is_integer() and abs(number) < 1e15:
            return str(int(number))
        return _tidy(f"{number:.{digits}g}") if math.isfinite(number) else str(number)
    if hasattr(number, "_mpf_"):
        # The mantissa is stored without its trailing zeros, so it may be a few bits short.
        shown = digits if digits > 15 or not at_least else max(digits, libmp.prec_to_dps(number._mpf_[3] + 2))
        return _tidy(libmp.to_str(number._mpf_, shown, min_fixed=-5))
    return in_full(number)


def in_full(number: Any) -> str:
    """A number for programs, with enough digits to read the same number back."""
    if hasattr(number, "_mpf_"):
        return _tidy(libmp.to_str(number._mpf_, libmp.repr_dps(max(number._mpf_[3], 53)), min_fixed=-5))
    return digits_of(number) if isinstance(number, int) else _tidy(str(number))


def _tidy(text: str) -> str:
    mantissa, _, exponent = text.lower().lstrip("+").partition("e")
    return mantissa.removesuffix(".0") + (f"e{int(exponent)}" if exponent else "")
