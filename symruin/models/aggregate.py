"""One period's total: S = Σ (Y1·X_i + Y2) over i = 1..N, or Y1·Σ (X_i + Y2) when the cost is indexed too.

The count N, the claims X_i, the index Y1 and the cost Y2 are independent. The index and the cost are drawn
once a period, so they make the claims dependent (Wu, Yuen and Zhang, 2018).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from symruin.errors import NotApplicableError, SymruinError, located
from symruin.laws import Constant, Law, LawLike, Mixture, Poisson
from symruin.models.base import Model
from symruin.models.risk import RiskModel
from symruin.models.streams import Stream, law_named


@dataclass(frozen=True, init=False)
class AggregateModel(Model):
    """A random `count` of claims, each multiplied by a common `index` and raised by a common `cost`.

    >>> from symruin import Exponential, Poisson
    >>> AggregateModel(count=Poisson("lambda"), claim=Exponential(mean=1)).free_symbols
    frozenset({lambda})
    """

    count: Law
    claim: Law
    index: Law | None
    cost: Law | None
    indexed_cost: bool

    def __init__(
        self,
        *,
        count: LawLike,
        claim: LawLike,
        index: LawLike | None = None,
        cost: LawLike | None = None,
        indexed_cost: bool = False,
    ) -> None:
        if not isinstance(indexed_cost, bool):
            raise SymruinError(f"indexed_cost cannot be {indexed_cost!r}. Give true or false.")
        if indexed_cost and (index is None or cost is None):
            raise SymruinError("indexed_cost needs an index and a cost. Give both, or leave it out.")
        vars(self).update(
            count=law_named(count, "count"),
            claim=law_named(claim, "claim"),
            index=None if index is None else law_named(index, "index"),
            cost=None if cost is None else law_named(cost, "cost"),
            indexed_cost=indexed_cost,
        )
        if self.count.is_specified and not _counts(self.count):
            raise SymruinError(
                f"The count {self.count!r} takes values that are not whole numbers. "
                "Give a law such as Poisson, Binomial or NegativeBinomial."
            )

    def __repr__(self) -> str:
        given = self._laws() | ({"indexed_cost": True} if self.indexed_cost else {})
        return f"AggregateModel({', '.join(f'{role}={value!r}' for role, value in given.items())})"

    def _laws(self) -> dict[str, Law]:
        laws = {"count": self.count, "claim": self.claim, "index": self.index, "cost": self.cost}
        return {role: law for role, law in laws.items() if law is not None}

    @property
    def ingredients(self) -> tuple[Law, ...]:
        return tuple(self._laws().values())

    def _given(self, values: Mapping[sympy.Symbol, sympy.Expr]) -> "AggregateModel":
        laws = {}
        for role, law in self._laws().items():
            with located(role):
                laws[role] = law.subs(values)
        return AggregateModel(**laws, indexed_cost=self.indexed_cost)


def _counts(law: Law) -> bool:
    """Whether a law may live on the whole numbers. Symbols get the benefit of the doubt."""
    return law.is_discrete and bool(law.free_symbols or (law.span is not None and law.span.is_integer))


def poisson_streams(model: RiskModel, purpose: str) -> list[tuple[sympy.Expr, Stream]]:
    """Each stream with its rate. Refuses a model with a stream that is not Poisson."""
    streams = []
    for number, stream in enumerate(model.streams, 1):
        if not isinstance(stream, Stream) or (rate := stream.rate) is None:
            raise NotApplicableError(
                f"{purpose} needs Poisson streams, and stream {number} is not one. "
                "Give it a rate, or use model.claims_per_time for the long-run mean of the claims."
            )
        streams.append((rate, stream))
    return streams


def event_rates(model: RiskModel, purpose: str) -> dict[Law, sympy.Expr]:
    """Each law that the whole cost of an event may have, with the rate of such events."""
    rates: dict[Law, sympy.Expr] = {}
    order = list(model.classes)
    for rate, stream in poisson_streams(model, purpose):
        # One order of the classes, so that X + Y and Y + X are one law.
        hits = dict(sorted(stream.hits, key=lambda hit: order.index(hit[0])))
        for chance, claim in (Stream(rate=rate, hits=hits) if hits else stream).outcomes(model.classes):
            law = claim or Constant(0)
            rates[law] = rates.get(law, 0) + chance * rate
    return rates


def one_period(model: RiskModel, purpose: str) -> AggregateModel:
    """The total claims of Poisson streams in a unit of time. Events that hit no class are counted too."""
    total = sympy.Add(*(rate for rate, _ in poisson_streams(model, purpose)))
    rates = event_rates(model, purpose)
    weights = [rate / total for rate in rates.values()]
    claim = Mixture(list(rates), weights=weights) if len(rates) > 1 else next(iter(rates))
    return AggregateModel(count=Poisson(total), claim=claim)
