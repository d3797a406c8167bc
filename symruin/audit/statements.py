"""A statement as it was given: checked, read in its notation, and sent to the judge of its kind."""

import re
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np
import sympy

from symruin import limits
from symruin.audit.counterexamples import Link
from symruin.audit.notation import Notation
from symruin.audit.options import Options
from symruin.audit.region import Condition
from symruin.audit.rounding import Rounded, fraction
from symruin.audit.subject import Subject
from symruin.errors import SymruinError, located
from symruin.formulas.parser import Reading, symbol_named
from symruin.models.base import Model

ENTRIES = 10_000
RELATION = re.compile(r"[=<>≤≥≈≠]|\\(?:[lg]eq?|[lg]eqslant|[lg]t|neq?|approx|simeq)(?![A-Za-z])")
# A name such as \hat\Phi_1(u), E[S] or R at the start, followed by = or ≈.
_NAMED = re.compile(
    r"[\s$]*(?:(?!\^\{?\()[\w\\{}^∅\u0300-\u036f ]){1,60}?"
    r"(?:(?:\\left)?\((?P<argument>[^()]{1,40}?)(?:\\right)?\)|\[[^\]]{1,40}\])?\s*&?(?:=|≈|\\approx|\\simeq)(?!=)"
)


@dataclass(frozen=True)
class Statement:
    """What `Paper.check` was given. `quantity` is a canonical name, or a true value from Python."""

    quantity: Any
    printed: Any
    model: Model | None = None
    at: Any = None
    variable: str | None = None
    standard_error: Any = None
    where: Mapping[Any, Any] = field(default_factory=dict)
    assuming: Sequence[str] = ()
    symbols: Sequence[str] = ()
    values: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)

    def notation(self, options: Options, variable: sympy.Symbol, *more: sympy.Symbol) -> Notation:
        """The statement's names, with its variable among them."""
        if self.model is not None and variable.name in {name.name for name in self.model.free_symbols}:
            raise SymruinError(
                f"{variable} is a parameter of the model, so it cannot be the variable. Give another under variable."
            )
        notation = Notation(
            values=dict(self.values), is_open=self.model is None and isinstance(self.quantity, str)
        )
        notation.include(self.model, options)
        notation.declare([*map(symbol_named, self.symbols), *more])
        notation.symbols.setdefault(variable.name, variable)
        for key, value in self.where.items():
            notation.define(key, value, self.model)
        notation.declare([variable])
        return notation

    def subject(self, notation: Notation, formulas: Sequence[sympy.Expr], variable: sympy.Symbol) -> Subject:
        """The range of some formulas, under the statement's assumptions."""
        conditions = []
        for text in self.assuming:
            with located("assuming"):
                reading = notation.read(text)
                if not reading.relations:
                    raise SymruinError(f"{reprlib.repr(text)} is not a relation. Write one such as 'p < 1'.")
            conditions += [
                Condition(link.difference, link.relation.replace("≈", "=")) for link in links(reading)
            ]
        return Subject(notation, formulas, variable, conditions)

    def without_name(self) -> "Statement":
        """Take ``Φ(x) =`` off the front of a formula. Its argument is the variable, or the point."""
        named = _NAMED.match(self.printed) if isinstance(self.printed, str) else None
        if (
            named is None
            or RELATION.search(rest := self.printed[named.end() :])
            or named[0].strip(" $")[0].isdigit()
        ):
            return self
        argument = (named["argument"] or "").strip()
        if re.fullmatch(r"[\d.]+", argument) and self.at is None:
            return replace(self, printed=rest, at=argument)
        is_variable = re.fullmatch(r"[a-z]", argument) and self.variable is None and self.at is None
        return replace(self, printed=rest, variable=argument if is_variable else self.variable)


def figures_of(reading: Reading, *sides: sympy.Expr) -> dict[sympy.Symbol, Rounded]:
    """The decimals in some sides of a reading."""
    present = sympy.Tuple(*sides).free_symbols
    return {
        f.symbol: Rounded(fraction(f.value), fraction(f.place))
        for f in reading.figures
        if f.symbol in present
    }


def links(reading: Reading) -> Iterator[Link]:
    """The relations of a chain, one by one."""
    for left, relation, right in zip(
        reading.templates, reading.relations, reading.templates[1:], strict=False
    ):
        yield Link(left, relation, right, figures_of(reading, left, right))


def text_of(value: Any) -> str:
    """A printed value as text. A Python float has lost its trailing zeros, so strings are better."""
    if isinstance(value, bool) or not isinstance(value, str | int | float | Decimal | np.number):
        raise SymruinError(f"printed holds {reprlib.repr(value)}. Give a formula or a number in quotes.")
    return str(value)


def is_list(value: Any) -> bool:
    """Whether a value holds several."""
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def flattened(value: Any) -> list[Any]:
    """The entries of a value or of nested lists, row by row."""
    entries = [entry for part in value for entry in flattened(part)] if is_list(value) else [value]
    limits.refuse_above(len(entries), ENTRIES, "The number of entries", "Split the table.")
    return entries
