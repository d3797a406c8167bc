"""A statement as it was given, and the notation and the subject that it is read in."""

import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np
import sympy

from symruin import limits
from symruin.audit.numbers.rounding import Rounded, fraction
from symruin.audit.proofs.counterexamples import Link
from symruin.audit.proofs.region import Condition
from symruin.audit.statements.defining import with_definitions
from symruin.audit.statements.meanings import Meaning, OfLaw, Signed, has_stand_in
from symruin.audit.statements.notation import Notation
from symruin.audit.statements.options import Options
from symruin.audit.statements.subject import Subject
from symruin.audit.true_values.quantities import Computed, inheriting, record_of
from symruin.audit.true_values.risk_model import claim_laws
from symruin.errors import SymruinError, located
from symruin.formulas.parser import Reading, checked, symbol_named
from symruin.formulas.symbols import CAPITAL, symbol
from symruin.models.base import Model
from symruin.models.risk import RiskModel
from symruin.reading.parameters import resolve

# The limit on a table's entries and on a statement's formulas. docs/verifying.md states it.
ENTRIES = 10_000


class ExcludedError(SymruinError):
    """The values that a statement gives break its own assumption or range, so it says nothing."""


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
    context: dict[Link, None] = field(default_factory=dict)
    """The definitions and assumptions that its subjects drew on, as they were read."""
    within: dict[str, list[Link]] = field(default_factory=dict)
    """The bounds that are printed with the formula, each with what it was read as."""
    used: set[str] = field(default_factory=set)
    """The symbols that its subjects drew on, also those that have values."""
    subscript: str = ""
    """That of the name in front, if Φ and ψ with it are from the statement's own start."""
    names_point: bool = False
    """Whether `at` was printed, as in ψ(0) = ..., so that a u in the formula is not that point."""
    names_horizon: bool = False
    """Whether `horizon` was printed, as in ψ(u, t) = ..., so that a ψ(u) in the formula has none."""

    @property
    def name(self) -> str:
        """The name of the quantity or kind, which is empty for a value from Python."""
        return self.quantity if isinstance(self.quantity, str) else ""

    @property
    def taken(self) -> set[str]:
        """The names that the model, the parameters and `where` have."""
        return set(map(str, (*(self.model.free_symbols if self.model else ()), *self.values, *self.where)))

    @property
    def resolved(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The values, worked out where they refer to one another."""
        given = {name: value for name, value in self.values.items() if value != name}
        mentioned = {name.name for value in given.values() for name in value.free_symbols}
        # The others stay as they are: a point may be infinite, which no parameter can be.
        linked = resolve({k.name: v for k, v in given.items() if v.free_symbols or k.name in mentioned})
        return {name: linked.get(name.name, value) for name, value in given.items()}

    def with_value(self, name: sympy.Symbol, value: sympy.Expr) -> "Statement":
        """The statement at one value of a symbol, which `at` or `horizon` gives."""
        for other, own in self.values.items():
            if other.name == name.name and own != value:
                raise SymruinError(f"{name} also has a value under parameters. Give it in one place.")
        return replace(self, values={**self.values, name: value})

    def notation(self, options: Options, variable: sympy.Symbol, *more: sympy.Symbol) -> Notation:
        """The statement's names, with its variable among them."""
        if self.model is not None and variable.name in {name.name for name in self.model.free_symbols}:
            raise SymruinError(f"{variable} is a parameter of the model. Give another letter under variable.")
        values = self.resolved
        notation = Notation(values=values, is_open=self.model is None and bool(self.name))
        # The time of a density is no horizon for a ψ beside it.
        is_own = self.names_horizon or "horizon" in record_of(self.name).defaults
        notation.include(self.model, replace(options, horizon=None) if is_own else options, self.subscript)
        notation.declare(options.free_symbols)
        brought = sympy.Tuple(*values.values()).free_symbols
        notation.declare([*map(symbol_named, self.symbols), *sorted(brought, key=str), *more])
        notation.symbols.setdefault(variable.name, variable)
        for name, value in values.items():
            if has_stand_in(value) or (value.is_negative and name.name != variable.name):
                notation.symbols[name.name] = signed = Signed(name.name, real=True)
                notation.values = {**notation.values, signed: value}
        notation.symbols = {key: name for key, name in notation.symbols.items() if not has_stand_in(name)}
        if record_of(self.name).has_bessel_functions:
            notation.name_bessel_functions()
        where = {**self._exponent(notation), **self._scale_functions(notation), **self.where}
        notation = with_definitions(
            notation,
            {
                key: inheriting(own, self.options) if isinstance(own, Mapping) else own
                for key, own in where.items()
            },
        )
        notation.declare([variable])
        return notation

    def _exponent(self, notation: Notation) -> dict[str, Any]:
        """R, unless the paper has its own. With a discount it solves the discounted equation."""
        if not isinstance(self.model, RiskModel) or "R" in (*self.taken, *notation.symbols):
            return {}
        discount = {key: self.options[key] for key in self.options.keys() & {"discount"}}
        return {"R": {"quantity": "adjustment_coefficient", **discount}}

    def _scale_functions(self, notation: Notation) -> dict[str, Any]:
        """W and Z of the statement's discount, where a formula has those letters and nothing else does."""
        record = record_of(self.name)
        if not (isinstance(self.model, RiskModel) and record.argument and "discount" in record.options):
            return {}
        discount = {key: self.options[key] for key in self.options.keys() & {"discount"}}
        taken = {name[0] for name in (*self.taken, *notation.symbols) if name[0] in "WZ" and "^" not in name}
        letters = (x for x in "WZ" if x in str(self.printed) and x not in taken)
        return {x: {"quantity": f"scale_{x.lower()}", **discount} for x in letters}

    def subject(self, notation: Notation, formulas: Sequence[sympy.Expr], variable: sympy.Symbol) -> Subject:
        """The range of some formulas, under the statement's assumptions."""
        with located("assuming"):
            given = [link for text in self.assuming for link in _conditions(notation, text)]
        self.within.update({text: _conditions(notation, text) for text in self.within})
        conditions = [*given, *chain(*self.within.values())]
        used = notation.names_in([*formulas, *(condition.difference for condition in conditions)])
        for name, meaning in notation.definitions.items():
            if name in used:
                head = sympy.Function(name)(*meaning.parameters) if meaning.parameters else symbol(name)
                self.context[Link(head, "=", meaning.body)] = None
        self.context.update(dict.fromkeys(given))
        assumed = [Condition(link.difference, link.relation) for link in conditions]
        arguments = {_argument(meaning) for meaning in used.values()}
        if arguments & {"r", "z"} and not arguments & {"u", "x"}:
            # With a number for its argument, a generating function can tell where it is infinite.
            assumed, variable = [*assumed, *self.finite_mgfs(variable)], CAPITAL
        subject = Subject(notation, formulas, variable, assumed)
        mentioned = subject.mentioned | sympy.Tuple(*self.values.values()).free_symbols
        self.used.update(name.name for name in mentioned if not name.is_Dummy)
        if subject.is_excluded_by(assumed[: len(conditions)]):
            raise ExcludedError
        return subject

    def finite_mgfs(self, r: sympy.Symbol) -> list[Condition]:
        """For a statement about an mgf or Lundberg's equation, that r is below the claims' abscissas."""
        if self.model is None or not record_of(self.name).below_abscissa:
            return []
        laws = claim_laws(self.model)
        return [
            Condition(law.abscissa - r, ">")
            for law in laws
            if law.is_specified and law.abscissa.is_positive and law.abscissa.is_finite
        ]


def _conditions(notation: Notation, text: str) -> list[Link]:
    reading = notation.read(text)
    if not reading.relations:
        raise SymruinError(f"{reprlib.repr(text)} is not a relation. Write one such as 'p < 1'.")
    return [Link(link.sides[0], link.relation.replace("≈", "="), link.sides[1]) for link in links(reading)]


def _argument(meaning: Meaning) -> str:
    if isinstance(meaning, OfLaw):
        return {"mgf": "r", "pgf": "z", "laplace": "s"}.get(meaning.function, "x")
    return meaning.quantity.argument if isinstance(meaning, Computed) else ""


def first_free(letters: Sequence[str], taken: Iterable[str | sympy.Symbol]) -> sympy.Symbol:
    """The first letter that is not a name already."""
    names = set(map(str, taken))
    return symbol(next((letter for letter in letters if letter not in names), letters[0]))


def figures_of(reading: Reading, *sides: sympy.Expr) -> dict[sympy.Symbol, Rounded]:
    """The decimals in some sides of a reading."""
    present = sympy.Tuple(*sides).free_symbols
    return {
        f.symbol: Rounded(fraction(f.value), fraction(f.place), is_whole=f.text.replace(",", "").isdigit())
        for f in reading.figures
        if f.symbol in present
    }


def links(reading: Reading, variable: sympy.Symbol = CAPITAL) -> Iterator[Link]:
    """The relations of a chain, one by one. A ∼ or an arrow is for a `variable` that grows."""
    for left, relation, right in zip(
        reading.templates, reading.relations, reading.templates[1:], strict=False
    ):
        yield as_limit(Link(left, relation, right, figures_of(reading, left, right)), variable, sympy.oo)


def as_limit(link: Link, variable: sympy.Symbol, point: sympy.Expr) -> Link:
    """A relation with ∼ or an arrow as an equation for a limit. Any other stays as it is."""
    if link.relation not in ("∼", "→"):
        return link
    x = sympy.Dummy(variable.name, positive=True)
    body, value = (link.left / link.right, sympy.S.One) if link.relation == "∼" else (link.left, link.right)
    if variable not in link.left.free_symbols:
        raise SymruinError(r"It does not say what tends to where. Write it with \lim_{u \to \infty}.")
    return replace(link, left=sympy.Limit(body.subs(variable, x), x, point), relation="=", right=value)


def text_of(value: Any) -> str:
    """A printed value as text. A Python float has lost its trailing zeros, so strings are better."""
    if isinstance(value, bool) or not isinstance(value, str | int | float | Decimal | np.number):
        raise SymruinError(f"printed holds {reprlib.repr(value)}. Give a formula or a number in quotes.")
    return checked(str(value))


def is_list(value: Any) -> bool:
    """Whether a value holds several."""
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def flattened(value: Any) -> list[Any]:
    """The entries of a value or of nested lists, row by row."""
    entries = [entry for part in value for entry in flattened(part)] if is_list(value) else [value]
    limits.refuse_above(len(entries), ENTRIES, "The number of entries", "Split the table.")
    return entries


def symbols_of(value: object) -> list[str]:
    """The names under the key `symbols`, where one string may hold several."""
    return [name for names in texts_of(value, "symbols") for name in names.replace(",", " ").split()]


def texts_of(value: object, key: str) -> list[str]:
    """The value of a key that takes a string or a list of them."""
    texts = flattened(value)
    if not all(isinstance(text, str) for text in texts):
        raise SymruinError(f"{key} is {reprlib.repr(value)}. Give a string, or a list of strings.")
    return texts
