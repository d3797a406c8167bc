"""What the names in a statement stand for: the model's symbols and functions, and the paper's own definitions."""

import re
import reprlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import sympy
from sympy.core.function import AppliedUndef

from symruin.audit.general_laws import moment_symbols, unspecified_in
from symruin.audit.options import REINSURANCE, Options
from symruin.audit.quantities import QUANTITIES, Computed, canonical, computed
from symruin.audit.truths import written_out
from symruin.errors import SymruinError, located
from symruin.formulas.numbers import exact
from symruin.formulas.parser import Reading, read_formula, symbol_named
from symruin.formulas.symbols import CAPITAL, symbol
from symruin.laws import Law
from symruin.models.aggregate import AggregateModel
from symruin.models.base import Model
from symruin.models.risk import RiskModel
from symruin.symbolic.closed_form import ClosedForm

MOMENTS = {"E": 1, "V": 1, "Var": 1, "Cov": 2, "COV": 2}
_OF_LAW = {
    "F": "cdf",
    "f": "density",
    "M": "mgf",
    "P": "pgf",
    "L": "laplace",
    "ftilde": "laplace",
    "fhat": "laplace",
}
_STEMS = {"survival": ("Phi", "phi", "varphi"), "ruin": ("psi", "Psi")}
_NAMED_PHASES = 20
# A constant that no formula can spell.
HIDDEN = "the model"


@dataclass(frozen=True)
class Defined:
    """A name for a formula. If it is `printed` it may use the notation, and otherwise it came from Python."""

    parameters: tuple[sympy.Symbol, ...]
    body: sympy.Expr
    printed: bool


@dataclass(frozen=True)
class OfLaw:
    """The cdf, density, mgf, pgf or Laplace transform of a law."""

    law: Law
    function: str


Meaning: TypeAlias = Computed | Defined | OfLaw | Law


@dataclass
class Notation:
    """The free `symbols` by name, the `values` of fixed parameters, and the meanings of constants and functions."""

    symbols: dict[str, sympy.Expr] = field(default_factory=dict)
    values: dict[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    constants: dict[str, Meaning] = field(default_factory=dict)
    functions: dict[str, Meaning] = field(default_factory=dict)
    is_open: bool = False
    """With no model, any other name is a new symbol."""

    def declare(self, symbols: Iterable[sympy.Symbol]) -> None:
        """Add free symbols, which hide any standard name."""
        for name in symbols:
            self.symbols[name.name] = name
            self.constants.pop(name.name, None)
            self.functions.pop(name.name, None)

    def include(self, model: Model | None, options: Options) -> None:
        """Add the symbols of a model and its options, with the standard names of its laws and functions."""
        if model is None:
            return
        for name, law in _laws_of(model).items():
            self._name_law(name, law)
        if isinstance(model, RiskModel):
            self._name_functions(model, options)
        self.declare(sorted(_symbols_of(model) | options.free_symbols, key=str))

    def _name_law(self, name: str, law: Law) -> None:
        if not name[0].isdigit():
            self.constants[name] = law
        self.functions |= {f"{stem}_{name}": OfLaw(law, function) for stem, function in _OF_LAW.items()}

    def _name_functions(self, model: RiskModel, options: Options) -> None:
        starts: dict[str, Any] = {"": options.start}
        starts |= {
            f"_{state}": state for stream in model.streams for state in stream.states if _is_plain(state)
        }
        with suppress(SymruinError):
            starts |= {f"_{phase}": phase for phase in range(min(len(model.initial()), _NAMED_PHASES))}
        net = Options(**{key: getattr(options, key) for key in REINSURANCE})
        for kind, stems in _STEMS.items():
            for suffix, start in starts.items():
                for stem in stems:
                    self._name_function(
                        stem + suffix, Computed(QUANTITIES[kind], model, replace(net, start=start))
                    )

    def _name_function(self, name: str, meaning: Computed) -> None:
        """Name a function. A tilde or a hat on survival or ruin is its Laplace transform."""
        self.functions[name] = meaning
        if transform := {"survival": "transform", "ruin": "ruin_transform"}.get(meaning.quantity.name):
            stem, bar, subscript = name.partition("_")
            for accent in ("tilde", "hat") if meaning.options.horizon is None else ():
                self.functions[stem + accent + bar + subscript] = replace(
                    meaning, quantity=QUANTITIES[transform]
                )

    def define(self, key: object, value: Any, model: Model | None) -> None:
        """Give a name, such as ``rho`` or ``l(k)``, a meaning."""
        head = (
            re.fullmatch(r"\s*(.*?[^\s^{])\s*(?:\((?!\d)([^()]*)\))?\s*", key)
            if isinstance(key, str)
            else None
        )
        if head is None:
            raise SymruinError(f"{reprlib.repr(key)} is not a name. Write one such as rho or 'l(k)'.")
        name = head[1] if head[1].isdigit() else symbol_named(head[1]).name
        parameters = tuple(map(symbol_named, head[2].split(","))) if head[2] is not None else ()
        with located(f"where {name}"):
            if name in self.symbols:
                raise SymruinError("This is a symbol of the model. To tie it to others, use assuming.")
            self.bind(name, parameters, value, model)

    def bind(self, name: str, parameters: tuple[sympy.Symbol, ...], value: Any, model: Model | None) -> None:
        """Give a plain name a meaning: a formula, a law, a result, or a table that names a quantity."""
        self.constants.pop(name, None)
        self.functions.pop(name, None)
        if isinstance(value, Mapping):
            given = dict(value)
            own = given.pop("model", model)
            value = computed(canonical(str(given.pop("quantity", ""))), own, given)
        if isinstance(value, Law):
            self._name_law(name, value)
            self.declare(_symbols_of(value) - self.values.keys())
        elif isinstance(value, Computed):
            self.declare(_symbols_of(value.model) | value.options.free_symbols)
            if parameters or value.quantity.argument not in ("", "t"):
                self._name_function(name, value)
            else:
                self.constants[name] = value
        else:
            defined = self._defined(parameters, value)
            (self.functions if defined.parameters else self.constants)[name] = defined

    def _defined(self, parameters: tuple[sympy.Symbol, ...], value: Any) -> Defined:
        if isinstance(value, str):
            local = replace(self, symbols=self.symbols | {name.name: name for name in parameters})
            reading = local.read(value)
            if reading.relations:
                raise SymruinError(f"{reprlib.repr(value)} is a relation, not a value. Give one side of it.")
            return Defined(parameters, reading.sides[0], printed=True)
        if isinstance(value, ClosedForm):
            parameters, value = (CAPITAL,), written_out(value, CAPITAL)
        elif callable(value) and not isinstance(value, sympy.Basic):
            parameters = parameters or (sympy.Dummy("x", positive=True),)
            value = _called(value, parameters)
        body = own_symbols(value) if isinstance(value, sympy.Expr) else exact(value, "The value")
        for law in unspecified_in([body]):
            self._name_law(law.name, law)
        self.declare((_symbols_of(body) - set(parameters)) - {symbol(name) for name in self.symbols})
        return Defined(parameters, body, printed=False)

    def read(self, text: str, *, sign: int | None = None) -> Reading:
        """Read a formula in this notation. In one with no model, unknown names become symbols."""
        known = {"i": sympy.I} if not self.is_open else {}
        known |= {
            name: symbol(name) for name in (*self.constants, *map(str, self.values)) if name != HIDDEN
        } | self.symbols
        moments = [
            name
            for name in MOMENTS
            if name not in known and any(isinstance(m, Law) for m in self.constants.values())
        ]
        functions = [name for name in self.functions if name not in known] + moments
        if self.is_open:
            found = read_formula(text, functions=functions, sign=sign)
            strangers = sympy.Tuple(*found.sides).free_symbols
            known = {name.name: name for name in strangers} | known
        reading = read_formula(text, symbols=known, functions=functions, sign=sign)
        whole = sympy.Tuple(*reading.sides)
        averaged = {call: sympy.S.One for call in whole.atoms(AppliedUndef) if call.name in moments}
        for name in sorted(whole.xreplace(averaged).free_symbols, key=str):
            if isinstance(self.constants.get(name.name), Law):
                raise SymruinError(
                    f"The symbol {name.name!r} is a random variable here, not a number. Write E[{name}] for its mean."
                )
        return reading

    def used_in(self, expressions: Iterable[sympy.Basic]) -> list[Meaning]:
        """The meanings that some expressions draw on, also through definitions."""
        found: list[Meaning] = []
        for expression in expressions:
            names = [self.constants.get(name.name) for name in sorted(expression.free_symbols, key=str)]
            names += [
                self.functions.get(call.name) for call in sorted(expression.atoms(AppliedUndef), key=str)
            ]
            for meaning in names:
                if meaning is not None and meaning not in found:
                    inner = isinstance(meaning, Defined) and meaning.printed
                    found += [meaning, *(self.used_in([_without_parameters(meaning)]) if inner else [])]
        return list(dict.fromkeys(found))


def _without_parameters(meaning: Any) -> sympy.Expr:
    return meaning.body.xreplace({name: sympy.Dummy() for name in meaning.parameters})


def _called(function: Callable[..., Any], parameters: tuple[sympy.Symbol, ...]) -> Any:
    try:
        return function(*parameters)
    except TypeError as error:
        raise SymruinError(
            f"The function cannot be called on SymPy symbols ({error}). Give a formula."
        ) from None


def own_symbols(expression: sympy.Expr) -> sympy.Expr:
    """An expression from Python, with its symbols as the formula reader makes them."""
    return expression.xreplace(
        {name: symbol(name.name) for name in expression.free_symbols if type(name) is sympy.Symbol}
    )


def _symbols_of(thing: Model | Law | sympy.Expr) -> set[sympy.Symbol]:
    return set(thing.free_symbols).union(*map(moment_symbols, unspecified_in([thing])))


def _is_plain(name: str) -> bool:
    return re.fullmatch(r"[A-Za-z0-9]{1,30}(_[A-Za-z0-9]{1,9})?", name) is not None


def _laws_of(model: Model) -> dict[str, Law]:
    """Laws go by their classes' names and their own. An aggregate model's are also N, X, Y_1 and Y_2."""
    laws: dict[str, Law | None] = {}
    if isinstance(model, AggregateModel):
        laws = {"N": model.count, "X": model.claim, "Y_1": model.index, "Y_2": model.cost}
    elif isinstance(model, RiskModel):
        only = getattr(model.streams[0], "claim", None) if len(model.streams) == 1 else None
        laws = {"X": only, **{name: law for name, law in model.classes.items() if _is_plain(name)}}
    return {name: law for name, law in laws.items() if law} | {
        law.name: law for law in unspecified_in([model])
    }
