"""The law of observed claims."""

import hashlib
import math
import os
from decimal import Decimal
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike

from symruin.errors import SymruinError
from symruin.files.claim_data import read_column
from symruin.formulas.numbers import nonnegative, real_array
from symruin.laws.base import Call, Floats
from symruin.laws.families.discrete import Discrete
from symruin.laws.interface import Atoms
from symruin.laws.wording import Letters, Wording, with_mean
from symruin.threads import cached_property

# Beyond this many values, sums over the atoms are done in double precision only.
_EXACT_VALUES = 20_000
# A decimal of up to the first many digits survives as a double, the second tell any two doubles apart, and
# the third many places reach the least of them.
_SAFE_DIGITS, _ALL_DIGITS, _ALL_PLACES = 15, 17, 345
# The name of a larger sample gives only its size.
_SHOWN_VALUES = 20


class Empirical(Discrete):
    """The law that gives each observed value the same probability: from a list, or a column of a file.

    Parameters
    ----------
    values : array
        The observations, none of them negative.
    file : path
        In their place, a CSV file or an .xlsx workbook that holds them.
    column, sheet : str or int, optional
        The name or the number of their column and their sheet, if the file has several.
    delimiter, decimal, encoding : str, optional
        Needed only where the file leaves them ambiguous.

    Examples
    --------
    >>> Empirical([1.5, 2, 2, 6.1]).mean
    29/10
    """

    _usage = "Empirical([1.5, 2, ...]) or Empirical(file='claims.csv', column='Total')"
    _points: Floats
    _counts: np.typing.NDArray[np.intp]
    _spelling: str

    def __init__(
        self,
        values: ArrayLike | None = None,
        *,
        file: str | os.PathLike[str] | None = None,
        column: str | int | None = None,
        sheet: str | int | None = None,
        delimiter: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> None:
        reading: dict[str, Any] = {
            "sheet": sheet,
            "delimiter": delimiter,
            "decimal": decimal,
            "encoding": encoding,
        }
        if (values is None) == (file is None) or (
            file is None and (column is not None or any(reading.values()))
        ):
            raise SymruinError(f"Empirical needs either values or a file. Write {self._usage}.")
        if file is not None:
            amounts = read_column(file, column, **reading)
            values = np.asarray(amounts.units / amounts.denominator, dtype=float)
        sample = real_array(values, "The values")
        if sample.ndim != 1 or not len(sample):
            raise SymruinError(f"Empirical needs a list of one or more numbers. Write {self._usage}.")
        if (wrong := (sample < 0) | np.isinf(sample)).any():
            raise SymruinError(
                f"Value {wrong.argmax() + 1} is {sample[wrong][0]:g}, but a claim is finite and "
                "not negative. Correct or remove it."
            )
        if file is not None:
            spelling = f"file={str(file)!r}, column={column!r}" + (
                "" if sheet is None else f", sheet={sheet!r}"
            )
        else:
            spelling = str(sample.tolist()) if len(sample) <= _SHOWN_VALUES else f"<{len(sample):,} values>"
        points, counts = np.unique(sample + 0.0, return_counts=True)
        vars(self).update(_points=points, _counts=counts, _spelling=spelling)

    @property
    def _call(self) -> Call:
        return (), {}

    @cached_property
    def _key(self) -> Any:
        return "Empirical", hashlib.sha256(np.concatenate(self._table).tobytes()).digest()

    def __repr__(self) -> str:
        return f"Empirical({self._spelling})"

    def _wording(self, letters: Letters) -> Wording:
        return Wording([f"drawn from {self._counts.sum():,} observations", *with_mean(self)])

    @cached_property
    def _decimals(self) -> tuple[list[int], int]:
        """The values as they were typed: whole numbers over a power of ten."""
        for places in range(_SAFE_DIGITS + 1):
            scaled = np.rint(self._points * 10.0**places)
            if scaled[-1] < 10.0**_SAFE_DIGITS and (scaled / 10.0**places == self._points).all():
                return scaled.astype(np.int64).tolist(), 10**places
        places = min(
            max(_ALL_DIGITS - math.floor(math.log10(self._points[self._points > 0][0])), 0), _ALL_PLACES
        )
        typed = (Decimal(text).as_integer_ratio() for text in map(repr, self._points.tolist()))
        unit = 10**places
        return [top * (unit // bottom) for top, bottom in typed], unit

    @cached_property
    def _pairs(self) -> Atoms:  # type: ignore[override]
        (wholes, unit), size = self._decimals, int(self._counts.sum())
        counted = zip(wholes, self._counts.tolist(), strict=True)
        return tuple((sympy.Rational(whole, unit), sympy.Rational(count, size)) for whole, count in counted)

    @property
    def _exact_atoms(self) -> Atoms | None:
        return self._pairs if len(self._points) <= _EXACT_VALUES else None

    @cached_property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        return nonnegative(float(self._points[0]), "A value"), nonnegative(float(self._points[-1]), "A value")

    @cached_property
    def span(self) -> sympy.Expr | None:
        return sympy.Rational(math.gcd(*self._decimals[0]), self._decimals[1])

    def _moment(self, order: int) -> sympy.Expr:
        wholes, unit = self._decimals
        total = sum(count * whole**order for whole, count in zip(wholes, self._counts.tolist(), strict=True))
        return sympy.Rational(total, unit**order * int(self._counts.sum()))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        return self._points, self._counts / self._counts.sum()

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        if "sample" not in self._memory:
            self._memory["sample"] = np.repeat(self._points, self._counts)
        return np.asarray(rng.choice(self._memory["sample"], size))
