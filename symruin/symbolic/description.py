"""A risk model in words, for the opening of a derivation."""

from collections.abc import Iterator, Sequence
from typing import Any

import sympy

from symruin.laws import Law
from symruin.models.risk import RiskModel
from symruin.models.streams import ClaimStream, MarkovStream, Stream, ThresholdStream
from symruin.rendering.document import Block, Inline, Paragraph, Table


def joined(items: Sequence[Sequence[Inline]]) -> list[Inline]:
    """Phrases as "a, b and c"."""
    parts: list[Inline] = []
    for index, item in enumerate(items):
        parts += [*([] if index == 0 else [" and " if index == len(items) - 1 else ", "]), *item]
    return parts


def describe(model: RiskModel) -> Iterator[Block]:
    """The premium, the classes and each stream."""
    parts: list[Inline] = [
        "The surplus starts at ",
        sympy.Symbol("u"),
        " and earns premiums at the rate ",
        model.premium,
    ]
    parts += (
        [", perturbed by a Brownian motion with volatility ", model.volatility]
        if model.volatility != 0
        else []
    )
    parts += [". Ruin is a surplus below zero", " at the end of a period" * (model.time == "discrete"), "."]
    for name, law in model.classes.items():
        parts += [f" Claims of class “{name}” are ", *words(law), "."]
    for number, stream in enumerate(model.streams, 1):
        parts += [
            f" Stream {number} " if len(model.streams) > 1 else " The stream of claims ",
            *_stream(stream),
            ".",
        ]
    yield Paragraph(*parts)
    for stream in model.streams:
        if isinstance(stream, MarkovStream):
            rows = [
                [t.source, t.target, t.rate, repr(t.claim) if t.claim else "none"] for t in stream.transitions
            ]
            yield Table(["from", "to", "rate", "claim"], rows)


def _stream(stream: ClaimStream) -> list[Inline]:
    if isinstance(stream, ThresholdStream):
        claim, threshold, above, below = map(words, stream.ingredients)
        rule = [" if a claim exceeds a threshold ", *threshold, ", and ", *below, " if not"]
        return ["has sizes ", *claim, "; the next wait is ", *above, *rule]
    if not isinstance(stream, Stream):
        return ["is a Markov stream with the transitions in the table"]
    timing = (
        ["has waits ", *words(stream.wait)] if stream.rate is None else ["is Poisson with rate ", stream.rate]
    )
    if stream.claim:
        return [*timing, ", and its sizes are ", *words(stream.claim)]
    is_thinned = any(chance != 1 for _, chance in stream.hits)
    hits = [
        [f"“{name}”", *([" with probability ", chance] if is_thinned else [])] for name, chance in stream.hits
    ]
    return [*timing, ", and each event hits ", *joined(hits)]


def words(part: Any) -> list[Inline]:
    """A law in its own spelling, with the parameters that hold symbols as mathematics."""
    if isinstance(part, Law) and part.free_symbols and part.is_specified:
        positional, keywords = part._call
        items = [*map(words, positional), *([f"{key} = ", *words(value)] for key, value in keywords.items())]
        return [f"{type(part).__name__}(", *_listed(items), ")"]
    if isinstance(part, list | tuple):
        return ["[", *_listed([words(item) for item in part]), "]"]
    return [part if isinstance(part, sympy.Basic) else repr(part)]


def _listed(items: Sequence[Sequence[Inline]]) -> list[Inline]:
    return [part for item in items for part in (", ", *item)][1:]
