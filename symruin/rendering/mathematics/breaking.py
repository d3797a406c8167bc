"""Breaking a formula into lines, for text and LaTeX alike.

As in TeX's paragraphs, the breaks are chosen together, for the least total cost. A break is cheap at a
sign outside all brackets, and dearer the deeper it lies or where it splits a product or a number.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from symruin.rendering.mathematics.nodes import Fenced, Node, Power

AT_COMMA, AT_RELATION, AT_SUM, AT_PRODUCT, IN_NUMBER = -1.5, 0.6, 0.6, 3.5, 6.0
_PER_LINE, _PER_BRACKET = 2.0, 1.5


@dataclass(frozen=True)
class Piece:
    """A run of output that is never split."""

    text: str
    width: float
    cost: float | None = None
    """Of a break just before it, or None where there may be none."""
    nesting: int = 0
    """1 for an opening bracket and -1 for a closing one."""
    opening: str | None = None
    """What it becomes at the start of a line, such as a product's ×."""
    closing: str = ""
    """What a break before it adds to the line that ends."""


@dataclass(frozen=True)
class Line:
    text: str
    width: float
    indent: int
    """In steps: none for the first line, and then one more than the depth of brackets."""


def breakable(pieces: list[Piece], cost: float) -> list[Piece]:
    """The same pieces, allowing a break before the first."""
    return [replace(pieces[0], cost=cost), *pieces[1:]]


def lines(pieces: Sequence[Piece], room: float, step: float) -> list[Line]:
    """Fill lines of width `room`, where one `step` is an indent, and is enough for a break's own marks."""
    ends, depths = [0.0], [0]
    for piece in pieces:
        ends.append(ends[-1] + piece.width)
        depths.append(depths[-1] + piece.nesting)
    if ends[-1] <= room:
        return [Line("".join(piece.text for piece in pieces), ends[-1], 0)]
    stops = [0, *(k for k, piece in enumerate(pieces) if k and piece.cost is not None), len(pieces)]
    deepest = max(1, min(4, int(room / step / 8)))
    indents = {k: min(depths[k] + 1, deepest) if k else 0 for k in stops}

    def width(start: int, stop: int) -> float:
        marks = (pieces[start].opening is not None) + (stop < len(pieces) and bool(pieces[stop].closing))
        return ends[stop] - ends[start] + step * (indents[start] + marks)

    best: dict[int, tuple[float, int]] = {0: (0.0, 0)}
    for position, stop in enumerate(stops[1:], 1):
        last = stop == len(pieces)
        price = _PER_LINE + (0 if last else (pieces[stop].cost or 0) + _PER_BRACKET * depths[stop])
        best[stop] = (math.inf, 0)
        for earlier in range(position - 1, -1, -1):
            start = stops[earlier]
            spare = 1 - width(start, stop) / room
            if spare < 0 and earlier < position - 1:
                break
            unevenness = 100 * -spare if spare < 0 else (0.3 if last else 2) * spare**2
            best[stop] = min(best[stop], (best[start][0] + price + unevenness, start))
    result, stop = [], len(pieces)
    while stop:
        start = best[stop][1]
        first = pieces[start].opening if start and pieces[start].opening is not None else pieces[start].text
        rest = "".join(piece.text for piece in pieces[start + 1 : stop])
        closing = pieces[stop].closing if stop < len(pieces) else ""
        result.append(Line(f"{first}{rest}{closing}".strip(), width(start, stop), indents[start]))
        stop = start
    return result[::-1]


def product_cost(factor: Node) -> float:
    """A break before a bracket is better than one inside it."""
    return (
        AT_SUM + 0.5
        if isinstance(factor.base if isinstance(factor, Power) else factor, Fenced)
        else AT_PRODUCT
    )


def sign_cost(sign: str) -> float:
    return AT_SUM if sign in "+−" else AT_PRODUCT if sign == "×" else AT_RELATION
