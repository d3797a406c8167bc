"""The random variables of a risk model, in which every other one is written.

The surplus is u + ct − S(t) + σW(t). At ruin, with the deficit Y and the surplus X before it,

    S(T) = u + cT + σW(T) + Y,        S(T−) = u + cT + σW(T) − X.

So whatever letters a paper has for its surplus, the loss or the time of ruin, sums of these variables cancel
to the same ones.
"""

import sympy
from sympy.core.symbol import Str

from symruin.audit.true_values import layers
from symruin.errors import NotApplicableError, SymruinError, suggestion
from symruin.formulas.chance import Before, Printed, as_valued
from symruin.laws import Law
from symruin.laws.functions import Handle
from symruin.models.aggregate import AggregateModel
from symruin.models.base import Model
from symruin.models.risk import RiskModel

KINDS = (
    "surplus",
    "total_claims",
    "claim_count",
    "time_of_ruin",
    "deficit",
    "surplus_before_ruin",
    "maximal_loss",
    "claim",
    "wait",
    "brownian_motion",
    "standard_normal",
)
TIME = sympy.Dummy("t", positive=True)


class UnknownChanceError(NotApplicableError):
    """A probability or an expectation is none that symruin can compute."""


class Variable(Printed):
    """A random variable."""

    is_real = True


class Process(Variable):
    """One that starts from 0, at a time."""

    def __new__(cls, time: sympy.Expr) -> sympy.Expr:
        return sympy.S.Zero if time == 0 else super().__new__(cls, time)


class Totals(Process):
    """S(t)."""


class Arrivals(Process):
    """N(t)."""


class Noise(Process):
    """The Brownian motion W(t)."""


class Income(Process):
    """What a wider model earns up to a time, with its gains. With levels, it also has the capital."""

    def __new__(cls, time: sympy.Expr, *capital: sympy.Expr) -> sympy.Expr:
        return sympy.S.Zero if time == 0 else sympy.Expr.__new__(cls, time, *capital)


class AtRuin(Variable):
    """One that belongs to ruin from a capital."""


class RuinTime(AtRuin):
    """T."""

    is_positive = True


class Shortfall(AtRuin):
    """The deficit at ruin."""

    is_positive = True


class LastSurplus(AtRuin):
    """The surplus just before ruin."""

    is_positive = True


class LastBalance(AtRuin):
    """The same with debit interest, where it may be a debt."""


class GreatestLoss(Variable):
    """The supremum of S(t) − ct − σW(t): (horizon, period between looks or 0, the capital if it matters)."""


class Draw(Variable):
    """One draw from a law: (law, its letter, an index or 0)."""

    is_nonnegative = True

    @classmethod
    def of(cls, law: Law, letter: str, index: sympy.Expr = sympy.S.Zero) -> "Draw":
        return cls(Handle(law), Str(letter), index)


class Batch(Variable):
    """The sum of the first n draws from a law: (law, its letter, n)."""


class Gaussian(Variable):
    """A standard normal variable."""


class Indicator(Variable):
    """One that is 1 on an event, and otherwise 0."""

    is_nonnegative = True

    def _eval_power(self, exponent: sympy.Expr) -> sympy.Expr | None:
        return self if exponent.is_positive else None


class Ruined(Indicator):
    """Of ruin: (capital, horizon, period)."""


class Exceeds(Indicator):
    """Of a variable above a level: (variable, level)."""


class Equals(Indicator):
    """Of a variable at a level: (variable, level)."""


def is_random(expression: sympy.Basic) -> bool:
    """Whether a formula holds a random variable outside all probabilities and expectations."""
    return bool(as_valued(expression).has(Variable))


def outermost_variables(expression: sympy.Basic) -> set[Variable]:
    """The variables in a formula, without those in their arguments."""
    if isinstance(expression, Variable):
        return {expression}
    return set().union(*map(outermost_variables, expression.args))


def of_kind(kind: object, model: Model | None, capital: sympy.Symbol) -> sympy.Expr | Law:
    """What ``random = kind`` stands for. A process is at the time `TIME`."""
    word = str(kind).strip().lower().replace(" ", "_").replace("-", "_")
    if word not in KINDS:
        raise SymruinError(f"random cannot be {kind!r}. {suggestion(word, KINDS)}")
    if word == "standard_normal":
        return Gaussian()
    if isinstance(model, AggregateModel) and word in ("total_claims", "claim_count", "claim"):
        return (
            model.claim if word == "claim" else (Totals if word == "total_claims" else Arrivals)(sympy.S.One)
        )
    risk = RiskModel.expect(model, f"The {word.replace('_', ' ')}")
    if word in ("claim", "wait"):
        if (law := only_claim(risk) if word == "claim" else only_wait(risk)) is None:
            raise SymruinError(f"The model has several laws for a {word}. Use their own names.")
        return law
    if word == "surplus":
        return capital - loss(risk, TIME, capital)
    if word in ("total_claims", "claim_count") and risk.has_gains and risk.claims_per_time == 0:
        raise SymruinError(f"The model has only gains, and so no {word}.")
    return {
        "total_claims": Totals(TIME),
        "claim_count": Arrivals(TIME),
        "brownian_motion": Noise(TIME),
        "time_of_ruin": RuinTime(capital),
        "deficit": Shortfall(capital),
        "surplus_before_ruin": before_ruin(risk, capital),
        "maximal_loss": GreatestLoss(sympy.oo, sympy.S.Zero, *own_capital(risk, capital)),
    }[word]


def before_ruin(model: RiskModel, capital: sympy.Expr) -> AtRuin:
    """The surplus just before ruin."""
    return (LastSurplus if model.income.debit_interest is None else LastBalance)(capital)


def own_capital(model: RiskModel, capital: sympy.Expr) -> tuple[sympy.Expr, ...]:
    """The capital, if the income depends on the surplus."""
    return (capital,) if layers.inner_levels(model) or model.has_interest else ()


def loss(model: RiskModel, t: sympy.Expr, capital: sympy.Expr) -> sympy.Expr:
    """The claims less the income up to a time."""
    income = Income(t, *own_capital(model, capital)) if model.is_wider else model.premium * t
    return Totals(t) - income - model.volatility * Noise(t)


def only_claim(model: Model | None) -> Law | None:
    """The law of the claims, if there is one stream and it has one."""
    if not isinstance(model, RiskModel):
        return getattr(model, "claim", None)
    own = set(model.streams[0].claims) if len(model.streams) == 1 else set()
    return own.pop() if len(own) == 1 else None


def only_wait(model: RiskModel) -> Law | None:
    """The law of the waits, if there is one renewal stream."""
    return model.renewal_streams[0].wait if len(model.renewal_streams) == 1 else None


def settled(expression: sympy.Expr, model: Model | None) -> sympy.Expr:
    """A formula with the total claims at ruin, and just before it, in the variables at ruin."""
    changes = {}
    for totals in expression.atoms(Totals):
        (when,) = totals.args
        time = when.args[0] if isinstance(when, Before) else when
        if isinstance(time, RuinTime) and isinstance(model, RiskModel):
            (capital,) = time.args
            jump = Shortfall(capital) if time is when else -before_ruin(model, capital)
            changes[totals] = capital + Totals(time) - loss(model, time, capital) + jump
    if not changes:
        return expression
    changed = expression.xreplace(changes)
    return sympy.expand_mul(changed.xreplace({instant: instant.args[0] for instant in changed.atoms(Before)}))
