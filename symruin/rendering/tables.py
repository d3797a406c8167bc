"""What the formats for people share about a table: its cells as shown, and columns that fit a width."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import sympy

from symruin.rendering.document import Paragraph, Table
from symruin.rendering.numbers import is_number, native, rounded


class Figure(str):
    """A number's digits. It is aligned to the right, and LaTeX sets its exponent as a power of ten."""


Shown: TypeAlias = str | sympy.Basic | sympy.MatrixBase


def is_formula(part: Any) -> bool:
    return isinstance(part, sympy.Basic | sympy.MatrixBase)


def shown(cell: Any, digits: int = 10, *, at_least: bool = True) -> Shown:
    """A cell, or a part of a paragraph, as text or a formula."""
    cell = native(cell)
    if is_number(cell):
        return Figure(rounded(cell, digits, at_least=at_least))
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return cell if is_formula(cell) or isinstance(cell, str) else "" if cell is None else str(cell)


@dataclass(frozen=True)
class Column:
    header: Shown
    cells: list[Shown]

    @property
    def numeric(self) -> bool:
        filled = [cell for cell in self.cells if is_formula(cell) or cell]
        return bool(filled) and all(isinstance(cell, Figure | sympy.Number) for cell in filled)

    def narrowest(self, measure: Callable[[str], float], most: float) -> float:
        """The width that keeps words whole, from half of `most` up to `most`, which a formula needs."""
        cells = (self.header, *self.cells)
        if any(map(is_formula, cells)):
            return most
        return min(most, max(most / 2, *(measure(word) for cell in cells for word in cell.split(" "))))

    @property
    def whole_digits(self) -> list[int]:
        """For each figure, how many characters stand before its point or exponent."""
        return [len(re.split("[.e]", cell)[0]) if isinstance(cell, Figure) else 0 for cell in self.cells]


def columns_of(table: Table) -> list[Column]:
    shared = isinstance(table.digits, int)
    digits = [table.digits] * len(table.header) if isinstance(table.digits, int) else table.digits
    cells = [[row[k] if k < len(row) else None for row in table.rows] for k in range(len(table.header))]
    return [
        Column(shown(header), [shown(cell, digits[k], at_least=shared) for cell in cells[k]])
        for k, header in enumerate(table.header)
    ]


def records(columns: Sequence[Column]) -> list[Paragraph]:
    """Each row as a paragraph, for a table whose cells are too long to stand side by side."""
    paragraphs = []
    for row in zip(*(column.cells for column in columns), strict=True):
        parts: list[Shown] = []
        for column, cell in zip(columns, row, strict=True):
            if is_formula(cell) or cell:
                titled = is_formula(column.header) or column.header
                parts += ["; " if parts else "", *([column.header, ": "] if titled else []), cell]
        paragraphs.append(Paragraph(*parts))
    return paragraphs


def key_count(columns: Sequence[Column]) -> int:
    """How many leading columns name a row: two, as capital and horizon, where only two tell rows apart."""
    pairs = [tuple(map(str, row)) for row in zip(*(column.cells for column in columns[:2]), strict=True)]
    return 2 if len(columns) > 3 and len(set(pairs)) > len({pair[0] for pair in pairs}) else 1


def fit(
    natural: Sequence[float], least: Sequence[float], room: float, gap: float, keys: int
) -> list[dict[int, float]]:
    """Widths by column for each part of a table. Each part repeats the first `keys` columns, or one of them.

    A column gets its `natural` width if it can, and no less than its `least` width, room permitting.
    """
    floors = [min(wanted, needed) for wanted, needed in zip(natural, least, strict=True)]
    first = min(floors[0], (room - gap) / 2 if floors[1:] else room)
    floors = [first, *(min(floor, room - gap - first) for floor in floors[1:])]
    if sum(floors[:keys]) + keys * gap + max(floors[keys:], default=0) > room:
        keys = 1
    parts = [list(range(keys))]
    for k in range(keys, len(natural)):
        if len(parts[-1]) > keys and sum(floors[j] + gap for j in parts[-1]) + floors[k] > room:
            parts.append(list(range(keys)))
        parts[-1].append(k)

    def widths(part: list[int], cap: float) -> dict[int, float]:
        return {k: max(floors[k], min(natural[k], cap)) for k in part}

    def widest(part: list[int]) -> dict[int, float]:
        trials = (widths(part, cap) for cap in range(int(room), 0, -1))
        return next((w for w in trials if sum(w.values()) + gap * (len(w) - 1) <= room), widths(part, 0))

    return [widest(part) for part in parts]
