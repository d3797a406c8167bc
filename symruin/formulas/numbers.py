"""Turn whatever a user gives as a number into an exact SymPy expression, and check its range."""

import numbers
import reprlib
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

import sympy

from symruin.errors import SymruinError, located
from symruin.formulas import arithmetic
from symruin.formulas.parser import formula, formula_with, symbol_named
from symruin.formulas.symbols import symbol

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Number: TypeAlias = int | float | str | Fraction | Decimal | sympy.Expr


def exact(value: object, what: str) -> sympy.Expr:
    """A real, finite value, exactly as it was typed. `what` starts any message, as in "The rate".

    >>> exact(2.1, "The premium"), exact("25%", "The loading"), exact("2 λ_1", "The rate")
    (21/10, 1/4, 2*lambda_1)
    """
    expr = _expression(value, what)
    if expr.is_Rational or expr.is_Symbol:
        return expr
    if expr.is_finite is False or expr.has(sympy.nan, sympy.zoo) or _is_infinite(expr):
        raise SymruinError(f"{what} is {expr}. Give a finite number.")
    if expr.is_extended_real is False:
        raise SymruinError(f"{what} is {expr}. Give a real number.")
    return expr


def with_sign(value: object, what: str, signed: sympy.Symbol) -> sympy.Expr:
    """An exact value in which one name stands for a `signed` symbol. With a positive x, |x| is read as x."""
    plain = exact(value, what)
    if isinstance(value, str):
        return formula_with(value, {signed.name: signed})
    if not isinstance(value, sympy.Expr):
        return plain
    return value.xreplace(
        {own: signed if str(own) == signed.name else _own(own) for own in value.free_symbols}
    )


def positive(value: object, what: str) -> sympy.Expr:
    """An exact value, unless it is provably at most 0."""
    expr = exact(value, what)
    if expr.is_positive is False:
        raise SymruinError(f"{what} is {expr}, but must be positive. Give a value above 0.")
    return expr


def nonnegative(value: object, what: str) -> sympy.Expr:
    """An exact value, unless it is provably below 0."""
    expr = exact(value, what)
    if expr.is_negative:
        raise SymruinError(f"{what} is {expr}, but cannot be negative. Give 0 or more.")
    return expr


def probability(value: object, what: str) -> sympy.Expr:
    """An exact value, unless it is provably outside [0, 1]."""
    expr = exact(value, what)
    if expr.is_negative or (expr - 1).is_positive:
        raise SymruinError(f"{what} is {expr}. Give a probability from 0 to 1, such as 0.25 or '25%'.")
    return expr


def assignments(values: Mapping[Any, Any]) -> dict[sympy.Symbol, sympy.Expr]:
    """Exact values by symbol, from values keyed by symbols or by names in any spelling.

    >>> assignments({"λ_1": 0.5})
    {lambda_1: 1/2}
    """
    if not isinstance(values, Mapping):
        raise SymruinError(f"Give values by name, as in {{'c': 2}}, and not as {reprlib.repr(values)}.")
    given: dict[sympy.Symbol, sympy.Expr] = {}
    for key, value in values.items():
        name = _own(key) if isinstance(key, sympy.Symbol) else symbol_named(key)
        if name in given:
            raise SymruinError(f"{name} is given twice, in two spellings. Keep one.")
        given[name] = exact(value, f"The value of {name.name}")
    return given


def substitute(expr: sympy.Expr, values: Mapping[Any, Any]) -> sympy.Expr:
    """Put all the values in at once, within the limits on powers."""
    given = assignments(values)

    def visit(part: sympy.Expr) -> sympy.Expr:
        if part.is_Symbol:
            return given.get(part, part)
        if given.keys().isdisjoint(part.free_symbols):
            return part
        if part.is_Pow:
            return arithmetic.power(*map(visit, part.args))
        if part.is_Add or part.is_Mul:
            return part.func(*map(visit, part.args))
        if part.func in (sympy.exp, sympy.gamma, sympy.factorial, sympy.binomial):
            return arithmetic.apply(part.func, *map(visit, part.args))
        return part.subs(given, simultaneous=True)

    return visit(expr)


def real_array(values: object, what: str) -> "NDArray[np.float64]":
    """Floats of the same shape, from numbers, formulas or lists of them. They may be infinite, but not NaN.

    >>> real_array([1, "1/4", "inf"], "The horizon").tolist()
    [1.0, 0.25, inf]
    """
    import numpy as np

    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiu":
            array = np.asarray(values, dtype=object)
    except ValueError:
        raise SymruinError(f"{what} has rows of different lengths. Give a list of numbers.") from None
    if array.dtype == object:
        array = np.array([_real(value, what) for value in array.flat]).reshape(array.shape)
    floats = array.astype(np.float64)
    if np.isnan(floats).any():
        raise SymruinError(f"{what} is NaN. Give a number.")
    return floats


def _real(value: object, what: str) -> float:
    expr = _expression(value, what)
    if expr.free_symbols:
        raise SymruinError(f"{what} is {expr}, which has symbols. Give a number.")
    try:
        return float(expr)
    except TypeError:
        raise SymruinError(f"{what} is {expr}. Give a real number.") from None


def _expression(value: object, what: str) -> sympy.Expr:
    if isinstance(value, sympy.Expr) and not value.is_Matrix:
        if value.is_Rational:
            return value
        changes = {number: arithmetic.decimal(str(number)) for number in value.atoms(sympy.Float)}
        changes |= {name: _own(name) for name in value.free_symbols if _own(name) != name}
        return value.xreplace(changes) if changes else value
    if getattr(value, "ndim", None) == 0 and hasattr(value, "__getitem__"):
        value = value[()]
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real | Decimal):
        raise SymruinError(f"{what} is {reprlib.repr(value)}. Give a number, or a formula in quotes.")
    with located(what):
        if isinstance(value, str):
            return formula(value)
        if isinstance(value, numbers.Rational):
            return arithmetic.bounded(sympy.Rational(int(value.numerator), int(value.denominator)))
        text = str(value).lower()
        if "nan" in text:
            return sympy.nan
        return sympy.oo * (-1) ** text.startswith("-") if "inf" in text else arithmetic.decimal(text)


def _own(name: sympy.Symbol) -> sympy.Symbol:
    """The project's symbol for one made with SymPy. Dummies and other special symbols stay."""
    if type(name) is not sympy.Symbol:
        return name
    try:
        return symbol_named(name.name)
    except SymruinError:
        return symbol(name.name)


def _is_infinite(expr: sympy.Expr) -> bool:
    """Whether ∞ is a term or a factor, as opposed to the limit of an integral."""
    return bool(any(map(_is_infinite, expr.args)) if expr.is_Add or expr.is_Mul else expr.is_infinite)
