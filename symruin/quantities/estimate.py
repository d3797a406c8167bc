"""A computed probability, with how far it can be trusted."""

from dataclasses import dataclass
from typing import Any, Literal

import mpmath
import numpy as np

from symruin import limits
from symruin.rendering.document import Document, Paragraph, Table
from symruin.rendering.presentable import Presentable

Meaning = Literal["certain", "error estimate", "95% confidence"]

_MEANINGS = {
    "certain": "The true value lies between the bounds.",
    "error estimate": "The interval is an estimate of the numerical error, not a guarantee.",
    "95% confidence": "The interval is a 95% confidence interval.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Presentable):
    """Values with an interval around each.

    `value`, `lower` and `upper` are floats for one point, and otherwise arrays with the shape of the
    capitals followed by that of the horizons. With ``digits=`` they hold mpmath numbers.
    """

    value: Any
    lower: Any
    upper: Any
    method: str
    meaning: Meaning
    """What the interval means."""
    error: Any = None
    """The estimated error of `value`, which may be far below the bounds' width; a simulation's standard
    error.
    """
    within_tolerance: bool = True
    notes: tuple[str, ...] = ()
    quantity: str = "Ruin probability"
    at: tuple[tuple[str, Any], ...] = ()
    """The name and values of each argument, such as the capital, shaped to broadcast against `value`."""

    def __float__(self) -> float:
        return float(np.asarray(self.value).item())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.value, dtype=dtype)

    def _digits(self) -> int:
        """Enough digits to show the most accurate value, and one that its error reaches."""
        errors = np.subtract(self.upper, self.lower) if self.error is None else self.error
        pairs = zip(np.ravel(self.value), np.broadcast_to(errors, np.shape(self.value)).ravel(), strict=True)
        known = [
            int(mpmath.log10(abs(value) / error)) + 2 for value, error in pairs if value and 0 < error < 1
        ]
        most = 10 if np.asarray(self.value).dtype != object else limits.DIGITS
        return max(4, min(max(known, default=15), most))

    def document(self) -> Document:
        columns = dict(self.at) | {"value": self.value, "lower": self.lower, "upper": self.upper}
        if self.error is not None:
            columns["error"] = self.error
        flat = {
            name: np.broadcast_to(column, np.shape(self.value)).ravel().tolist()
            for name, column in columns.items()
        }
        shown = self._digits()
        digits = [10 if name in dict(self.at) else 2 if name == "error" else shown for name in flat]
        table = Table(list(flat), list(zip(*flat.values(), strict=True)), digits)
        remarks = Paragraph(" ".join([f"Method: {self.method}.", _MEANINGS[self.meaning], *self.notes]))
        facts = {"method": self.method, "meaning": self.meaning, "within_tolerance": self.within_tolerance}
        return Document(self.quantity, [table, remarks], {**facts, "notes": list(self.notes), **flat})
