"""A risk model in words, for the opening of a derivation."""

from collections.abc import Iterator, Sequence

import sympy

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
    parts += [". Ruin is a surplus below zero."]
    if model.classes:
        parts += [
            " The classes of business are ",
            *joined([[f"{name}, with claims {law!r}"] for name, law in model.classes.items()]),
            ".",
        ]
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
        return [
            f"has claims {stream.claim!r}; the next wait is {stream.wait_above!r} if a claim exceeds a "
            "threshold "
            f"{stream.threshold!r}, and {stream.wait_below!r} if not"
        ]
    if not isinstance(stream, Stream):
        return ["is a Markov stream with the transitions in the table"]
    timing: list[Inline] = (
        [f"has waits {stream.wait!r}"] if stream.rate is None else ["is Poisson with rate ", stream.rate]
    )
    if stream.claim:
        return [*timing, f", with claims {stream.claim!r}"]
    hits = [
        [f"class {name}", *([] if chance == 1 else [" with probability ", chance])]
        for name, chance in stream.hits
    ]
    return [*timing, ", and each event hits ", *joined(hits)]
