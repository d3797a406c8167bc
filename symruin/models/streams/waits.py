"""Waits between events, and the stages that a phase-type wait passes through."""

from collections.abc import Iterable

import sympy

from symruin.errors import NotApplicableError, SymruinError
from symruin.laws import Law, LawLike
from symruin.models.chain import Move, Weights, check_phases
from symruin.models.streams.base import law_named


def wait_named(law: LawLike, role: str) -> Law:
    """Read the law of a wait, and name its role in any error."""
    wait = law_named(law, role)
    if wait.mean.is_zero or wait.mean.is_infinite:
        raise SymruinError(f"The {role} has mean {wait.mean}. Give a law with a positive, finite mean.")
    return wait


def stages(wait: Law, role: str = "wait") -> tuple[Weights, tuple[Weights, ...]]:
    """The initial probabilities and the rate matrix of a phase-type wait."""
    form = wait.phase_type()
    if form is None:
        raise NotApplicableError(
            f"The {role} {wait!r} is not phase-type, so the model has no finite set of phases. "
            f"Use sr.ruin_probability or sr.simulate for numbers, or an Erlang or PhaseType {role}."
        )
    check_phases(len(form[0]))
    return form


def waiting_moves(
    wait: Law, first: int, endings: Iterable[tuple[sympy.Expr, Law | None, Weights]]
) -> tuple[Move, ...]:
    """The moves of a wait whose phases start at `first`; an ending is (probability, claim, next phases)."""
    moves = []
    for source, row in enumerate(stages(wait)[1], first):
        rates = {target: rate for target, rate in enumerate(row, first) if rate is not sympy.S.Zero}
        moves += [Move(source, target, rate) for target, rate in rates.items() if target != source]
        if (finish := -sympy.Add(*rates.values())) != 0:
            moves += [
                Move(source, target, finish * chance * weight, claim)
                for chance, claim, restart in endings
                for target, weight in enumerate(restart)
            ]
    return tuple(move for move in moves if move.rate != 0 and (move.claim or move.source != move.target))
