"""Linear systems over a field of rational functions."""

from collections.abc import Callable, Sequence

import sympy

from symruin.algebra.field import Field, Ratio


def eliminate(
    rows: Sequence[Sequence[Ratio]], unknowns: int, is_nonzero: Callable[[Ratio], bool] = bool
) -> tuple[list[list[Ratio]], list[Ratio]]:
    """Solve a consistent system by Gauss-Jordan elimination, skipping zeros and taking short pivots.

    Each row holds the coefficients of the unknowns and then the right-hand sides. There may be more rows
    than unknowns. Returns a row of values for each unknown, and the pivots, whose product is the
    determinant up to sign. Where generators are related, `is_nonzero` must tell the entries that truly are
    not zero. A singular system raises ZeroDivisionError.
    """
    waiting = [list(row) for row in rows]
    solved: list[list[Ratio]] = []
    pivots: list[Ratio] = []
    for column in range(unknowns):
        waiting.sort(key=lambda row: (len(row[column]), sum(map(bool, row))))
        found = next((i for i, row in enumerate(waiting) if row[column] and is_nonzero(row[column])), None)
        if found is None:
            raise ZeroDivisionError("a singular system")
        row = waiting.pop(found)
        pivots.append(row[column])
        pivot = [entry / row[column] if entry else entry for entry in row]
        for other in (*solved, *waiting):
            if factor := other[column]:
                other[:] = [a - factor * b if b else a for a, b in zip(other, pivot, strict=True)]
        solved.append(pivot)
    return [row[unknowns:] for row in solved], pivots


def solve_expressions(rows: Sequence[Sequence[sympy.Expr]], unknowns: int) -> list[sympy.Expr]:
    """Solve a system of SymPy expressions with one right-hand side."""
    field = Field(entry for row in rows for entry in row)
    solution, _ = eliminate([[field.ratio(entry) for entry in row] for row in rows], unknowns)
    return [field.expression(value) for (value,) in solution]
