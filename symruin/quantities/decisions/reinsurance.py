"""Quota share and excess of loss, priced by the expected value principle, and the best retention.

The reinsurer charges (1 + loading) times the mean of what it pays per unit of time. The net model has the
retained claims and what is left of the premium, in every state and layer alike. Its gains, its
volatility and the times of its claims are unchanged.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeAlias

import numpy as np
import sympy

from symruin.algebra.field import tidy
from symruin.errors import NotApplicableError, SymruinError, one_of, suggestion
from symruin.formulas.numbers import Number, exact, nonnegative, probability
from symruin.laws import Conditional, Constant, Law, Layer, Mixture, Scaled
from symruin.laws.base import Floats
from symruin.models.risk import RiskModel
from symruin.models.streams.base import ClaimStream
from symruin.quantities.ruin.cumulants import claim_rates
from symruin.rendering.document import Block, Document, Paragraph, Table
from symruin.rendering.presentable import Presentable
from symruin.threads import exclusive

Terms: TypeAlias = Number | Mapping[str, Number]

_CONTRACTS = {"keep": "retained share", "retention": "retention"}

# A threshold "just under" a cap is lower by this share: far above double precision, and too little to matter.
_JUST_UNDER = sympy.Rational(1, 10**12)

# The search runs over the unit cube, where 1 is no cover. At least this is retained, since 0 leaves no risk.
_LEAST = 1e-9

# The diagonal is scanned first, more closely towards no cover, where a retention runs off to infinity.
_SCAN = np.r_[_LEAST, 0.03, np.linspace(0.1, 0.9, 9), 0.97, 0.995, 1]

# A search in several retentions starts no nearer than this to no cover, where the coefficient is flat.
_LAST_START = 0.97

# The coefficient in doubles has about 13 digits, and so shows its maximum's place to about half as many.
_COEFFICIENT_ERROR, _SLOPE_ERROR = 1e-13, 1e-7

# A search in several retentions may try so many contracts for each.
_TRIALS = 100


class _TrialLayer(Layer):
    """A capped claim whose mean is a float. A search tries too many retentions to derive each exactly."""

    def _moment(self, order: int) -> sympy.Expr | None:
        if order != 1:
            return super()._moment(order)
        return exact(float(self.law.limited_mean(float(self.limit))), "The retained mean")


@dataclass(frozen=True)
class _Contract:
    """Keep a share of each claim, or each claim up to a retention."""

    kind: str
    level: sympy.Expr
    layer: type[Layer] = Layer

    @staticmethod
    def of(kind: str, level: Number, layer: type[Layer]) -> "_Contract":
        if kind == "keep":
            return _Contract(kind, probability(level, "The share to keep"))
        if str(level) in ("inf", "oo"):
            return _Contract("keep", sympy.S.One)
        return _Contract(kind, nonnegative(level, "The retention"), layer)

    @property
    def is_proportional(self) -> bool:
        return self.kind == "keep"

    def at(self, level: sympy.Expr) -> "_Contract":
        return _Contract.of(self.kind, level, self.layer)

    def __call__(self, claim: Law) -> Law:
        if self.level == 0:
            return Constant(0)
        if self.kind == "keep":
            return claim if self.level == 1 else Scaled(claim, self.level)
        is_never_reached = (self.level - claim._support[1]).is_nonnegative
        return claim if is_never_reached else self.layer(claim, limit=self.level)

    def threshold(self, claim: Law, threshold: Law) -> Law:
        """A threshold that the net claim exceeds as often as the gross claim exceeds its own, at every size.

        A capped claim hides whether a threshold above the cap was passed. So the right share of those
        thresholds moves to just under the cap, which is true to a relative 1e-12.
        """
        if self.level == 0:
            raise SymruinError("A threshold stream needs some claim to compare. Keep more than 0.")
        if self.kind == "keep":
            return self(threshold)
        if self(claim) is claim or (self.level - threshold._support[1]).is_positive:
            return threshold
        lowered = Layer(threshold, limit=self.level * (1 - _JUST_UNDER))
        pairs = (claim, threshold), (self(claim), threshold), (self(claim), lowered)
        gross, least, most = (Conditional(*pair, above=True).probability.evalf(20) for pair in pairs)
        if not all(chance.is_Number for chance in (gross, least, most)):
            raise NotApplicableError(
                "Excess of loss on a threshold stream needs numbers. Give them with subs."
            )
        share = exact(
            float(np.clip(float((gross - least) / (most - least)), 0, 1)) if most > least else 0, "A share"
        )
        return Mixture([lowered, threshold], [share, 1 - share])


@exclusive
def reinsure(
    model: RiskModel,
    *,
    keep: Terms | None = None,
    retention: Terms | None = None,
    loading: Terms | None = None,
) -> RiskModel:
    """The model net of reinsurance: `keep` a share of each claim, or each claim up to a `retention`.

    Parameters
    ----------
    model : RiskModel
        The gross model.
    keep : number or dict, optional
        The share that the insurer keeps (quota share). A dictionary covers the named classes, each by itself.
    retention : number or dict, optional
        The most that the insurer pays of a claim (excess of loss). A number applies to an event's total over
        the classes that it hits, and a dictionary to each named class.
    loading : number or dict
        The reinsurer's: it charges (1 + loading) times the mean of what it pays. With a contract by class, it
        may be by class too. All three terms may be symbols.

    Returns
    -------
    RiskModel
        The retained claims, and the premium less the reinsurer's.

    Examples
    --------
    >>> from symruin import Exponential, Stream
    >>> gross = RiskModel([Stream(rate=2, claim=Exponential(mean=1))], loading=0.2)
    >>> reinsure(gross, keep="a", loading=0.3).premium
    13*a/5 - 1/5
    """
    return _net_model(model, *_net(RiskModel.expect(model, "Reinsurance"), keep, retention, loading))


def _net_model(
    model: RiskModel, streams: Sequence[ClaimStream], classes: dict[str, Law], cost: sympy.Expr
) -> RiskModel:
    premium = tidy(model.mean_premium(0) - cost)
    if premium is -sympy.oo or premium.has(sympy.nan):
        raise SymruinError(
            "The ceded claims have an infinite mean, so they have no price. Limit the claims first."
        )
    if premium.is_nonpositive and not model.has_gains:
        raise SymruinError(
            "The reinsurance costs the whole premium or more. Retain more, or lower its loading."
        )
    return model.replace(streams=streams, classes=classes, **model.income.less(cost).keywords)


def _net(
    model: RiskModel,
    keep: Terms | None,
    retention: Terms | None,
    loading: Terms | None,
    layer: type[Layer] = Layer,
) -> tuple[Sequence[ClaimStream], dict[str, Law], sympy.Expr]:
    given = {kind: terms for kind, terms in (("keep", keep), ("retention", retention)) if terms is not None}
    by_class = [
        (name, kind, terms[name])
        for kind, terms in given.items()
        if isinstance(terms, Mapping)
        for name in terms
    ]
    names = [name for name, _, _ in by_class]
    if not given or len(set(names)) < len(names) or (len(given) > 1 and len({k for _, k, _ in by_class}) < 2):
        raise SymruinError(
            "Give either keep= for a quota share or retention= for excess of loss, for the book or for each "
            "class. To combine them, reinsure the net model again."
        )
    if loading is None:
        raise SymruinError("Reinsurance needs the reinsurer's loading. Give it as in loading=0.3.")
    for name in [*names, *(loading if isinstance(loading, Mapping) else ())]:
        if name not in model.classes:
            raise SymruinError(f"The model has no class {name!r}. {suggestion(str(name), model.classes)}")
    if isinstance(loading, Mapping) and not (names and set(names) <= set(loading)):
        raise SymruinError(
            "Loadings by class need a contract by class, and a loading for each covered class."
        )

    def price(streams: Sequence[ClaimStream], classes: dict[str, Law], name: str = "") -> sympy.Expr:
        own = exact(loading[name] if isinstance(loading, Mapping) else loading, "The reinsurer's loading")
        if (own + 1).is_negative:
            raise SymruinError(
                f"The reinsurer's loading is {own}, which makes the price negative. For 30%, write 0.3."
            )
        if (streams, classes) == (model.streams, model.classes):
            return sympy.S.Zero
        return (1 + own) * (
            model.claims_per_time - sum(stream.claims_per_time(classes) for stream in streams)
        )

    if not any(isinstance(terms, Mapping) for terms in given.values()):
        ((kind, level),) = given.items()
        contract = _Contract.of(kind, level, layer)
        streams = tuple(stream.net(contract, model.classes) for stream in model.streams)
        hit = {name for stream in streams for name, _ in stream.class_hits}
        classes = {name: contract(law) for name, law in model.classes.items() if name in hit}
        return streams, classes, price(streams, classes)
    covered = {name: _Contract.of(kind, level, layer)(model.classes[name]) for name, kind, level in by_class}
    cost = sum(price(model.streams, model.classes | {name: law}, name) for name, law in covered.items())
    return model.streams, model.classes | covered, sympy.S(cost)


@dataclass(frozen=True, eq=False, repr=False)
class Retention(Presentable):
    """The best share or retention, the adjustment coefficient that it gives, and the net model.

    `value` is a number for the book, or a dictionary by class. No cover is a share of 1, or inf.
    """

    contract: str
    value: float | dict[str, float]
    coefficient: float
    model: RiskModel

    def __float__(self) -> float:
        if isinstance(self.value, dict):
            raise SymruinError("There is a value for each class. Take one from .value.")
        return self.value

    def document(self) -> Document:
        name = _CONTRACTS[self.contract]
        levels = self.value if isinstance(self.value, dict) else {"the book": self.value}
        summary = (
            f"This gives the largest adjustment coefficient, {self.coefficient:.10g}, "
            f"and leaves a premium of {float(self.model.mean_premium(0)):.7g}."
        )
        blocks: list[Block] = [Table(["cover", name], list(levels.items()), digits=6), Paragraph(summary)]
        data = {"contract": self.contract, "value": self.value, "coefficient": self.coefficient}
        return Document(f"The best {name}", blocks, data)


@exclusive
def best_retention(
    model: RiskModel,
    *,
    loading: Terms | None = None,
    contract: str = "retention",
    classes: Sequence[str] | None = None,
) -> Retention:
    """The retention, or with ``contract="keep"`` the share, that maximizes the net adjustment coefficient.

    Parameters
    ----------
    model : RiskModel
        The gross model, with numbers for its parameters and a net profit.
    loading : number or dict
        The reinsurer's loading, as in `reinsure`.
    contract : {"retention", "keep"}
        Excess of loss, or quota share.
    classes : list of str, optional
        The classes to cover, each with a value of its own. By default one value covers the book.

    Returns
    -------
    Retention
        The best `value`, good to about six digits, with its `coefficient` and the net `model`.

    Examples
    --------
    >>> from symruin import Exponential, Stream
    >>> gross = RiskModel([Stream(rate=2, claim=Exponential(mean=1))], loading=0.2)
    >>> round(best_retention(gross, loading=0.3, contract="keep").value, 4)
    0.6257
    """
    from symruin.numeric.adjustment.coefficient import coefficient

    RiskModel.expect(model, "The best retention").require_numbers("The best retention")
    one_of(contract, _CONTRACTS, "contract")
    _require_a_coefficient(model)
    income = model.mean_premium() + model.gains_per_time
    names = [classes] if isinstance(classes, str) else list(classes or ())
    scale = 2 * max((float(claim.mean) for claim in claim_rates(model)), default=1)

    def terms(point: Floats) -> dict[str, Any]:
        """The contract for a point of the unit cube, where 1 is no cover."""
        levels = [
            x if contract == "keep" else scale * x / (1 - x) if x < 1 else math.inf for x in point.tolist()
        ]
        return {
            "keep": None,
            "retention": None,
            contract: dict(zip(names, levels, strict=True)) if names else levels[0],
        }

    @cache
    def trial(*point: float) -> tuple[Sequence[ClaimStream], dict[str, Law], sympy.Expr]:
        return _net(model, **terms(np.array(point)), loading=loading, layer=_TrialLayer)

    def profit(point: Floats) -> float:
        streams, laws, cost = trial(*point)
        if cost.free_symbols:
            raise SymruinError("The best retention needs numbers. Give the reinsurer's loading as one.")
        return float(income - cost - sum(stream.claims_per_time(laws) for stream in streams))

    found: dict[tuple[float, ...], float] = {}

    def objective(point: Floats) -> float:
        """The coefficient, continued below 0 by the loss so that a search can find its way back."""
        if (drift := profit(point)) <= 0:
            return drift / float(income) / scale
        if (key := tuple(point)) not in found:
            net, nearest = (
                _net_model(model, *trial(*key)),
                min(found, key=partial(math.dist, key), default=()),
            )
            is_heavy = any(claim.abscissa == 0 for claim in claim_rates(net))
            found[key] = 0.0 if is_heavy else coefficient(net, quick=True, near=found.get(nearest, 0.0))
        return found[key]

    size = len(names) or 1
    if (
        profit(np.full(size, _LEAST)) > 0
        and model.volatility == 0
        and (not names or _covers_all(model, names))
    ):
        raise SymruinError(
            "The reinsurance is so cheap that ceding everything leaves no loss, so the coefficient has no "
            "maximum. Give a loading above the model's own."
        )
    best = _maximize(objective, size)
    if (largest := objective(best)) <= 0:
        return Retention(contract, terms(best)[contract], coefficient(model), model)
    return Retention(
        contract, terms(best)[contract], largest, reinsure(model, **terms(best), loading=loading)
    )


def _require_a_coefficient(model: RiskModel) -> None:
    if model.has_gains and model.claims_per_time == 0:
        raise NotApplicableError("The model has no claims, so there is nothing to reinsure.")
    if model.has_interest:
        raise NotApplicableError("With interest there is no adjustment coefficient to make greatest.")
    if not model.drift > 0:
        raise SymruinError("There is no net profit even before reinsurance. Raise the premium.")


def _covers_all(model: RiskModel, names: list[str]) -> bool:
    return all(not s.claims and set(dict(s.class_hits)) <= set(names) for s in model.streams)


def _maximize(objective: Callable[[Floats], float], size: int) -> Floats:
    """The best point of the unit cube: a scan along its diagonal, then a local search."""
    from scipy.optimize import minimize, minimize_scalar

    values = [objective(np.full(size, x)) for x in _SCAN]
    place = len(_SCAN) - 1 - int(np.argmax(values[::-1]))
    best, unit = np.full(size, _SCAN[place]), abs(values[place]) or 1
    if size == 1:
        bounds = _SCAN[max(place - 1, 0)], _SCAN[min(place + 1, len(_SCAN) - 1)]
        line = minimize_scalar(lambda x: -objective(np.array([x])), bounds=bounds, options={"xatol": _LEAST})
        return np.array([line.x]) if -line.fun > values[place] * (1 + 10 * _COEFFICIENT_ERROR) else best

    def loss(point: Floats) -> float:
        return -objective(point) / unit

    options: Any = {"ftol": _COEFFICIENT_ERROR, "gtol": _SLOPE_ERROR, "maxfun": _TRIALS * size}
    found = minimize(loss, np.minimum(best, _LAST_START), bounds=[(_LEAST, 1)] * size, options=options)
    return np.asarray(found.x if -found.fun * unit > values[place] else best)
