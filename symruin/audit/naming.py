"""Which name in a printed formula is the statement's quantity, and what that name's arguments say."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy

from symruin.audit import layout
from symruin.audit.notation import MOMENTS, STEMS, named_starts
from symruin.audit.options import REINSURANCE, Options, horizon_of
from symruin.audit.quantities import QUANTITIES, Computed, computed, options_for
from symruin.audit.statements import Statement
from symruin.errors import SymruinError
from symruin.formulas.symbols import symbol
from symruin.models.base import Model
from symruin.models.risk import RiskModel

_LETTERS = {
    "survival": "Phi",
    "ruin": "psi",
    "transform": "Phitilde",
    "ruin_transform": "psitilde",
    "adjustment_coefficient": "R",
    "gerber_shiu": "m",
    "time_of_ruin_transform": "m",
    "dividends": "V",
    "mgf": "M",
    "pgf": "P",
}
# Every relation has names for these.
_STANDARD = ("survival", "ruin", "transform", "ruin_transform", "adjustment_coefficient")


def usual_letter(meaning: Computed) -> str | None:
    """The quantity's name in a formula. Ruin by one cause leaves ψ to mean ruin by any."""
    if meaning.quantity.name == "ruin" and meaning.options.cause != "any":
        return f"psi_{meaning.options.cause}"
    return _LETTERS.get(meaning.quantity.name)


def without_name(statement: Statement) -> Statement:
    """Take ``Φ(x) =`` off a formula. A relation keeps its name, and only takes its variable from it."""
    head = layout.head(statement.printed)
    if head is None or any(isinstance(value, Model) for value in statement.where.values()):
        return statement
    keys = _from_arguments(statement, head)
    if keys is None:
        return statement
    if head.formula is None:
        return replace(statement, variable=keys.get("variable", statement.variable))
    value = replace(statement, printed=head.formula, **keys)
    if not statement.name or statement.model is None:
        return value
    letter = usual_letter(computed(statement.name, statement.model, statement.options))
    has_own_meaning = head.name in statement.taken or _is_probability(head.name)
    if letter and head.name != letter and has_own_meaning and layout.mentions(head.formula, letter):
        return replace(statement, variable=value.variable)
    value = _started(value, head.name)
    recurs = (
        head.arguments and head.name not in (letter, *MOMENTS) and layout.mentions(head.formula, head.name)
    )
    return _bound(value, head.name) if recurs else value


def as_relation(statement: Statement) -> tuple[Statement, Computed | None]:
    """A relation in a quantity, and that quantity if the relation could fail to name it.

    It goes by its usual letter, or else by the name in front. A name for a model stands for its quantity.
    """
    name, given = statement.name, statement.options
    options_for(name, given)
    where = {k: computed(name, v, given) if isinstance(v, Model) else v for k, v in statement.where.items()}
    compares_models, statement, about = where != statement.where, replace(statement, where=where), None
    if statement.model is not None:
        meaning = computed(name, statement.model, given)
        letter, head = usual_letter(meaning), layout.head(statement.printed)
        if head and not (letter and layout.mentions(statement.printed, letter)):
            statement = _bound(statement, head.name)
        statement = _bound(statement, letter) if letter else statement
        about = None if compares_models or _is_standard(meaning) else meaning
    elif not compares_models:
        raise unnamed(name)
    shared = ("start", *REINSURANCE) if given.keys() & {"keep", "retention"} else ("start",)
    return replace(statement, options={key: given[key] for key in shared if key in given}), about


def unnamed(name: str) -> SymruinError:
    """The error for a relation in which no name is known to be the quantity."""
    return SymruinError(
        f"The relation has no name for {name}. Put it alone in front, or define the paper's letter under "
        f'where, as in g = {{ quantity = "{name}" }} with the statement\'s options.'
    )


def _is_standard(meaning: Computed) -> bool:
    shared = {key: getattr(meaning.options, key) for key in ("start", *REINSURANCE)}
    return meaning.quantity.name in _STANDARD and meaning.options == Options(**shared)


def _is_probability(name: str) -> bool:
    return any(name.partition("_")[0] in stems for stems in STEMS.values())


def _bound(statement: Statement, name: str) -> Statement:
    """Let a name mean the quantity, unless it is taken or the standard names serve."""
    meaning = computed(statement.name, statement.model, statement.options)
    is_served = _is_standard(meaning) and _is_probability(re.sub("tilde|hat", "", name))
    if is_served or name in statement.taken or symbol(name) in meaning.options.free_symbols:
        return statement
    return replace(statement, where={name: meaning, **statement.where})


def _started(statement: Statement, name: str) -> Statement:
    """With no `start`, a state's name as a subscript gives it. Papers number phases in their own ways."""
    model, quantity = statement.model, QUANTITIES[statement.name]
    if "start" in statement.options or "start" not in quantity.takes or not isinstance(model, RiskModel):
        return statement
    start = {str(start): start for start in named_starts(model)}.get(name.partition("_")[2])
    if not start or not quantity.argument:
        return statement
    if isinstance(start, int):
        raise SymruinError(
            f"{name} may be from phase {start}, counted from 0, or from the model's own start. Add start."
        )
    return replace(statement, options={**statement.options, "start": start})


def _from_arguments(statement: Statement, head: layout.Head) -> dict[str, Any] | None:
    """The variable or the point that a name's arguments give. None if they make it more than a name."""
    usual = QUANTITIES[statement.name].argument if statement.name else "u"
    arguments = head.arguments
    if not (usual and arguments) or re.search("[A-Z]", "".join(arguments)):
        has_amount = re.search(r"[_<>≤≥=]\{? ?\d", " ".join([head.name, *arguments]))
        if usual in ("x", "p") and statement.at is None and head.formula and has_amount:
            raise SymruinError("What stands in front is only a name. Give its amount or level under at.")
        return {}
    options = options_for(statement.name, statement.options) if statement.name else Options()
    try:
        first, *others = values = [_value(argument) for argument in arguments]
    except SymruinError:
        return None
    stated = options.horizon or sympy.oo, options.barrier, options.discount, options.deficit
    if any(not other.is_Symbol and other not in stated for other in others):
        raise SymruinError(
            "The name in front has a further argument. Give it under its key, such as horizon."
        )
    first = symbol(usual) if symbol(usual) in values else first
    if first.is_Symbol and (first not in options.free_symbols or usual == "t"):
        is_open = statement.variable is None and statement.at is None
        is_fixed = usual == "t" and (options.horizon is not None or first.name in statement.taken)
        return {"variable": first.name} if is_open and not is_fixed else {}
    if statement.at is None:
        return {"at": first} if first.free_symbols <= options.free_symbols else None
    with suppress(SymruinError):
        if first == _value(statement.at) or first.is_Symbol:
            return {}
    return None


def _value(text: Any) -> sympy.Expr:
    value = horizon_of(text)
    return sympy.oo if value is None else value
