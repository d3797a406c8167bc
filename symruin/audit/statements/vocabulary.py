"""Hand a statement's names to the grammar: as symbols, functions, random variables and operators."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypeGuard

import sympy
from sympy.core.function import AppliedUndef

from symruin.audit.chance import variables as random
from symruin.audit.chance.resolving import OPERATORS, Resolving
from symruin.audit.statements import places
from symruin.audit.statements.matrices import TRANSPOSED, Array
from symruin.audit.statements.meanings import HIDDEN, Defined, Meaning, called
from symruin.audit.true_values import layers
from symruin.audit.true_values.quantities import Computed
from symruin.errors import SymruinError
from symruin.formulas.chance import Before, Stated, Subscripted, as_valued
from symruin.formulas.notation import GREEK, normalize
from symruin.formulas.parser import read_formula
from symruin.formulas.symbols import symbol
from symruin.laws import Law
from symruin.models.base import Model

# A further argument, as in ψ(u, t) or V(u; b), is the first of these options that the quantity has.
_FURTHER = ("barrier", "level", "deficit", "horizon", "discount")
_BOLD = re.compile(
    r"\\(?:mathbf|boldsymbol|bm|pmb)\s*(?:\{\s*\\?([A-Za-z]+)\s*\}|\\([a-z]+)|\s(\w))|\{\\bf\s+(\w)\}"
)
_MARK = r"(?:\\(?:top|intercal|prime|mathsf\{T\}|mathrm\{T\})|T)"
_TRANSPOSE = re.compile(rf"(bm\}}(?:_\+|_\{{\+\}})?|\\mathbf\{{1\}})\s*(?:'|\^{_MARK}|\^\{{\s*{_MARK}\s*\}})")


def bold_apart(text: str, is_matrix: Callable[[str], bool]) -> str:
    r"""Give a bold letter a name of its own, so that the vector \mathbf{t} is not the time t."""

    def named(found: re.Match[str]) -> str:
        name = f"{found[found.lastindex or 1]}bm"
        return rf"\mathrm{{{name}}}" if is_matrix(name) else found[0]

    text = _TRANSPOSE.sub(rf"\1^{{\\mathrm{{{TRANSPOSED}}}}}", _BOLD.sub(named, text))
    # The + of a ladder height's α_+ is part of its name.
    return re.sub(r"(bm\}|\\(?:alpha|pi|beta))\s*_\s*(?:\+|\{\+\})", r"\1_{plus}", text)


def overload(name: str, count: int) -> str:
    """The key of a function that shares its name with one of another number of arguments."""
    return f"{name}/{count}"


@dataclass(frozen=True)
class _Function:
    """What a name makes of its arguments."""

    name: str
    functions: Mapping[str, Meaning]
    resolving: Resolving
    has_options = True

    @property
    def takes_sides(self) -> bool:
        """Whether its value at b- or b+ is understood. That is where a model or a barrier has levels."""
        meaning = self.functions.get(self.name)
        if isinstance(meaning, Computed):
            return places.is_layered(meaning) or bool(meaning.quantity.up_to)
        return (
            isinstance(meaning, Defined) and not _is_random(meaning) and layers.is_wider(self.resolving.model)
        )

    def __call__(self, *arguments: sympy.Expr) -> sympy.Expr:
        if (other := self.functions.get(overload(self.name, len(arguments)))) is not None:
            if isinstance(other, Defined):
                _check_parameters(self.name, other, arguments, self.resolving.model)
            return called(self.name, other, *arguments)
        if (meaning := self.functions.get(self.name)) is None:
            raise SymruinError(f"{self.name} cannot take {len(arguments)} arguments. Check the commas.")
        if isinstance(meaning, Defined) and _is_random(meaning):
            return self.at(sympy.Function(self.name)(*arguments), meaning, *arguments)
        if isinstance(meaning, Defined) and len(arguments) == 2 and len(meaning.parameters) == 1:
            # Where ψ(u) is defined as P(T < ∞), ψ(u, t) has a horizon all the same.
            body = as_valued(meaning.body)
            meaning = getattr(body.func, "meaning", meaning) if body.args == meaning.parameters else meaning
        if isinstance(meaning, Defined):
            _check_parameters(self.name, meaning, arguments, self.resolving.model)
        if isinstance(meaning, Computed) and len(arguments) == 2:
            if arguments[1] in meaning.model.free_symbols:
                return sympy.Function(self.name)(arguments[0])
            if _is_threshold(self.name, meaning, arguments[1]):
                return sympy.Function(self.name)(arguments[0])
            if key := next((key for key in _FURTHER if key in meaning.quantity.options), None):
                return called(self.name, replace(meaning, slots=(key,)), *arguments)
        return sympy.Function(self.name)(*arguments)

    def at(self, shown: sympy.Expr, meaning: Defined, *arguments: sympy.Expr) -> sympy.Expr:
        if len(arguments) != len(meaning.parameters):
            raise SymruinError(
                f"{self.name} is defined with {len(meaning.parameters)} arguments. Give it as many."
            )
        changes = dict(zip(meaning.parameters, map(as_valued, arguments), strict=True))
        return Stated(shown, random.settled(as_valued(meaning.body).xreplace(changes), self.resolving.model))


def _check_parameters(
    name: str, meaning: Defined, arguments: Sequence[sympy.Expr], model: Model | None
) -> None:
    """Where V(u; b) stands for a quantity of the model with the threshold b, V(u; 0) is one of another."""
    if model is None or not layers.is_wider(model) or not as_valued(meaning.body).has(AppliedUndef):
        return
    for parameter, argument in zip(meaning.parameters[1:], arguments[1:], strict=False):
        if parameter in model.free_symbols and argument != parameter:
            raise SymruinError(
                f"{name} is taken with {argument} for the model's {parameter}. Give that model."
            )


def _is_threshold(name: str, meaning: Computed, value: sympy.Expr) -> bool:
    """Whether the b of V(u; b) is the model's own level. It must not be taken for a barrier or a horizon."""
    levels, quantity = layers.thresholds(meaning.model), meaning.quantity
    if not levels or places.upper_end(meaning) is not None:
        return False
    if value in levels and "horizon" not in quantity.options:
        return True
    if value in levels or value.free_symbols - {symbol("t")} or "horizon" not in quantity.options:
        raise SymruinError(
            f"The {value} in {name}(u; {value}) may be a threshold. Put that into the model, and leave it "
            "out."
        )
    return False


def _is_random(meaning: Meaning) -> bool:
    return isinstance(meaning, Defined) and random.is_random(meaning.body)


def is_total(meaning: Meaning) -> TypeGuard[Defined]:
    """Whether a name is the total claims or their number, up to a time."""
    if not (isinstance(meaning, Defined) and len(meaning.parameters) == 1):
        return False
    return isinstance(as_valued(meaning.body), random.Totals | random.Arrivals)


def for_grammar(
    text: str,
    symbols: Mapping[str, sympy.Expr],
    constants: Mapping[str, Meaning],
    functions: Mapping[str, Meaning],
    resolving: Resolving,
) -> dict[str, Any]:
    """The arguments of `read_formula` for one text."""
    known = {name: _constant(name, meaning) for name, meaning in constants.items() if name != HIDDEN}
    known |= symbols
    # Most of the standard names do not occur, and need not be tried in each run of letters.
    spelled = "".join(GREEK.get(letter, letter) for letter in normalize(text))
    calls: dict[str, Callable[..., sympy.Expr]] = {
        name: _Function(name, functions, resolving)
        for key, meaning in functions.items()
        if _stem(name := key.partition("/")[0]) in spelled
        and (name not in known or getattr(meaning, "printed", False))
    }
    indexed = {}
    for name, meaning in {**constants, **functions}.items():
        is_process = isinstance(meaning, Defined) and meaning.parameters == (symbol("t"),)
        if name not in symbols and (isinstance(meaning, Law) or _is_random(meaning) or is_process):
            indexed[name], call = _variants(name, meaning, resolving)
            calls |= {name: call} if call else {}
        if name not in known and is_total(meaning):
            known[name] = Stated(symbol(name), meaning.at(sympy.S.One))  # That of one period.
    has_chance = resolving.model is not None or bool(indexed)
    operators = OPERATORS if has_chance else ()
    known |= {TRANSPOSED.name: TRANSPOSED} if TRANSPOSED.name in spelled else {}
    return {
        "symbols": known,
        "functions": calls,
        "operators": operators,
        "indexed": indexed,
        "resolve": resolving,
    }


@lru_cache(maxsize=1024)
def _stem(name: str) -> str:
    return re.sub("tilde|hat|prime|bar", "", re.split("[_^]", name)[0])


def check_unsigned(text: str, sign: int | None, names: Mapping[str, Any], u: sympy.Symbol) -> None:
    """Refuse |u| and the like, which would be read as u though a capital with debit interest has any sign."""
    real = sympy.Dummy(real=True)
    if u.name in names["symbols"] and re.search(r"\||abs|max|min|sqrt|[_^]\{?\+", normalize(text)):
        try:
            sides = read_formula(
                text, sign=sign, **{**names, "symbols": names["symbols"] | {u.name: real}}
            ).sides
        except SymruinError:
            return
        if any(part.has(real) for side in sides for part in side.atoms(sympy.Abs, sympy.Max, sympy.Min)):
            raise SymruinError(
                f"With debit interest {u} may be negative. Write a formula for each sign of it."
            )


def _constant(name: str, meaning: Meaning) -> sympy.Expr:
    if isinstance(meaning, Law):
        return Stated(symbol(name), random.Draw.of(meaning, name))
    if isinstance(meaning, Defined) and isinstance(meaning.body, Array):
        return meaning.body
    return (
        Stated(symbol(name), meaning.body)
        if isinstance(meaning, Defined) and _is_random(meaning)
        else symbol(name)
    )


def _variants(
    name: str, meaning: Any, resolving: Resolving
) -> tuple[Callable[[sympy.Expr], sympy.Expr], Callable[..., sympy.Expr] | None]:
    """What a subscript makes of a random variable, as in X_i, S_t and T_u, and what an argument does."""
    if isinstance(meaning, Law):
        return lambda index: Stated(
            Subscripted(symbol(name), index), random.Draw.of(meaning, name, as_valued(index))
        ), None
    is_constant = not meaning.parameters
    varied = replace(meaning, parameters=(resolving.capital,)) if is_constant else meaning
    function = _Function(name, {name: varied}, resolving)

    def below(mark: sympy.Expr) -> sympy.Expr:
        if is_constant and (
            isinstance(mark, Before)
            or not (mark.is_Symbol and mark.name in ("u", "x", resolving.capital.name))
        ):
            raise random.UnknownChanceError(f"The subscript of {name} is not known to be the capital.")
        return function.at(Subscripted(symbol(name), mark), varied, mark)

    return below, function if is_constant else None
