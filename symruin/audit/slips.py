"""The formulas that differ from a printed one by a single slip: a sign, a number, a symbol, a power or a factor."""

from collections.abc import Callable, Iterator

import sympy
from sympy.core.function import AppliedUndef

from symruin.audit.notation import HIDDEN
from symruin.audit.subject import Subject
from symruin.laws import Law

Slip = tuple[sympy.Expr, sympy.Expr, sympy.Expr]


def slips(formula: sympy.Expr, subject: Subject) -> Iterator[Slip]:
    """Each mended formula, with the part that was replaced and its replacement. The likelier slips come first."""
    constants = [
        name
        for name, meaning in subject.notation.constants.items()
        if not isinstance(meaning, Law) and name != HIDDEN
    ]
    names = sorted(
        {*subject.symbols, subject.variable, *(sympy.Symbol(name, positive=True) for name in constants)},
        key=str,
    )
    calls = sympy.Tuple(*subject.formulas).atoms(AppliedUndef)
    functions = sorted({call.func for call in calls if call.name in subject.notation.functions}, key=str)

    def plain(part: sympy.Expr, is_term: bool) -> Iterator[sympy.Expr]:
        if is_term:
            yield from (-part, sympy.S.Zero, 2 * part, part / 2)
        if part.is_Symbol and part in names:
            yield from (name for name in names if name != part)
        elif part.is_Rational:
            yield from (-part, part + 1, part - 1, 1 / part if part else part + 2)
        elif isinstance(part, AppliedUndef) and part.func in functions:
            yield from (function(*part.args) for function in functions if function != part.func)

    def factors(part: sympy.Expr, is_term: bool) -> Iterator[sympy.Expr]:
        if is_term:
            yield from (part * name**power for name in names for power in (1, -1))

    for changes in plain, factors:
        yield from _changed(formula, changes, is_term=True)


def _changed(
    node: sympy.Expr, changes: Callable[[sympy.Expr, bool], Iterator[sympy.Expr]], is_term: bool
) -> Iterator[Slip]:
    for new in changes(node, is_term):
        yield new, node, new
    if isinstance(node, sympy.Derivative | sympy.Subs | sympy.Integral):
        parts = node.args[:1]
    else:
        parts = node.args if isinstance(node, sympy.Add | sympy.Mul | sympy.Pow | sympy.Function) else ()
    for place, part in enumerate(parts):
        inner_is_term = node.is_Add or isinstance(node, sympy.exp)
        for whole, old, new in _changed(part, changes, inner_is_term):
            rebuilt = node.func(*node.args[:place], whole, *node.args[place + 1 :])
            if not rebuilt.has(sympy.zoo, sympy.nan):
                yield (
                    (rebuilt, node, rebuilt)
                    if old.is_Number and node.is_Mul and old == part
                    else (rebuilt, old, new)
                )
