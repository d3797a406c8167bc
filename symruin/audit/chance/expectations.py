"""The mean of a formula in the model's random variables, as a formula in its quantities.

The formula is multiplied out. Each term must be a product over independent sources: draws from laws, the
claims up to one time, the Brownian motion, or the variables at ruin.
"""

from dataclasses import dataclass, replace
from typing import Any

import sympy

from symruin.algebra.exponentials import split
from symruin.audit.chance import indicators
from symruin.audit.chance import variables as random
from symruin.audit.chance.variables import Equals, Exceeds, Indicator, Ruined, UnknownChanceError, Variable
from symruin.audit.statements.meanings import OfLaw, called
from symruin.audit.statements.options import Options
from symruin.audit.true_values.quantities import Computed
from symruin.audit.true_values.risk_model import claim_laws
from symruin.laws import Law
from symruin.limits import MOMENT_ORDER, refuse_above
from symruin.models.aggregate import AggregateModel
from symruin.models.base import Model
from symruin.models.risk import RiskModel
from symruin.quantities.at_ruin.penalty import TURNS_IN_DEBT
from symruin.quantities.catalogue import CATALOGUE

_ONE = sympy.S.One


@dataclass(frozen=True)
class Averaging:
    """Means in one model. `options` are those that a statement's ψ has: its start and its reinsurance."""

    model: Model | None
    options: Options

    def quantity(self, name: str, argument: sympy.Expr, **slots: sympy.Basic) -> sympy.Expr:
        """A call of a quantity, with further arguments for some of its options."""
        assert self.model is not None
        record = CATALOGUE[name]
        options = replace(self.options, start=self.options.start if record.of_risk else None)
        return called(name, Computed(record, self.model, options, tuple(slots)), argument, *slots.values())

    def mean(self, expression: sympy.Expr) -> sympy.Expr:
        """E of a formula."""
        plain = expression.replace(lambda part: isinstance(part, sympy.Max | sympy.Min), self._by_cases)
        plain = indicators.stationary(plain, self.model)
        for power in plain.atoms(sympy.Pow):
            if power.exp.is_Integer and power.base.has(Variable):
                refuse_above(abs(power.exp), MOMENT_ORDER, "The order of a moment", "Use a lower one.")
        held = {variable: sympy.Dummy(real=True) for variable in random.outermost_variables(plain)}
        expanded = sympy.expand(plain.xreplace(held), power_base=False, log=False)
        terms = sympy.Add.make_args(expanded.xreplace({slot: variable for variable, slot in held.items()}))
        return sympy.Add(*map(self._of_product, terms))

    def _by_cases(self, extreme: sympy.Expr) -> sympy.Expr:
        if not extreme.has(Variable) or len(extreme.args) != 2:
            return extreme
        varying, other = sorted(extreme.args, key=lambda part: not part.has(Variable))
        excess = (varying - other) * indicators.compared(varying, ">", other, self.model)
        return other + excess if isinstance(extreme, sympy.Max) else varying - excess

    def _of_product(self, term: sympy.Expr) -> sympy.Expr:
        groups: dict[Any, sympy.Expr] = {}
        for factor in sympy.Mul.make_args(term):
            if len(sources := {_source(variable) for variable in random.outermost_variables(factor)}) > 1:
                raise UnknownChanceError("A function of several random variables in it has no known mean.")
            source = next(iter(sources), None)
            groups[source] = groups.get(source, _ONE) * factor
        constant = groups.pop(None, _ONE)
        if not _are_independent(list(groups)):
            raise UnknownChanceError("It joins random variables that may depend on one another.")
        parts = (
            self._at_ruin(g) if isinstance(x, random.RuinTime) else self._of_one(g, x)
            for x, g in groups.items()
        )
        return constant * sympy.Mul(*parts)

    def _of_one(self, product: sympy.Expr, variable: Variable) -> sympy.Expr:
        if isinstance(variable, random.Income) or (
            isinstance(variable, random.GreatestLoss) and variable.args[2:]
        ):
            raise UnknownChanceError(
                "With gains or a premium that varies, the law of the surplus is not known."
            )
        if variable.args and variable.args[-1].has(Variable):
            raise UnknownChanceError("Of all random times, only the time of ruin is understood.")
        if isinstance(variable, random.Arrivals) and isinstance(self.model, AggregateModel):
            count = random.Draw.of(self.model.count, "N")
            return self._of_one(product.xreplace({variable: count}), count)
        x, (events, rest) = sympy.Dummy("x", positive=True), _with_indicators(product)
        g = rest.xreplace({variable: x})
        if len(events) > 1:
            raise UnknownChanceError("Two events about one random variable must be one interval.")
        if events:
            level = events[0].args[1]
            if isinstance(events[0], Equals):
                return g.subs(x, level) * self._mass(variable, level)
            return self._above(g, x, variable, level)
        if isinstance(variable, random.GreatestLoss):
            tail = self._ruin(x, *variable.args)
            return g.subs(x, 0) + sympy.Integral(g.diff(x) * tail, (x, 0, sympy.oo))
        if (terms := split(g, x)) is not None:
            return sympy.Add(*(t.coefficient * self._tilted(variable, t.exponent, t.power) for t in terms))
        if isinstance(variable, random.Draw):
            return _against_law(g, x, variable.args[0].law, sympy.S.Zero)
        raise UnknownChanceError(
            "Of the total claims and their number, only powers and exponentials have means."
        )

    def _tilted(self, variable: Variable, rate: sympy.Expr, power: int) -> sympy.Expr:
        """E V^power exp(rate V)."""
        r, last = sympy.Dummy("r", positive=True), variable.args[-1] if variable.args else _ONE
        if isinstance(variable, random.Draw):
            return called("E", OfLaw(variable.args[0].law, "tilted"), rate, power)
        if isinstance(variable, random.Totals):
            if rate == 0 and power <= 3:
                m, v, skew = (self.quantity(name, last) for name in ("mean", "variance", "skewness"))
                return [_ONE, m, v + m**2, skew * v ** sympy.Rational(3, 2) + 3 * m * v + m**3][power]
            mgf = self.quantity("mgf", r, horizon=last)
        elif isinstance(variable, random.Batch):
            mgf = called("M", OfLaw(variable.args[0].law, "mgf"), r) ** last
        elif isinstance(variable, random.Arrivals):
            mgf = sympy.exp(self._count_rate * last * (sympy.exp(r) - 1))
        else:
            mgf = sympy.exp(last * r**2 / 2)
        return mgf.diff(r, power).subs(r, rate)

    @property
    def _count_rate(self) -> sympy.Expr:
        risk = RiskModel.expect(self.model, "A count of claims")
        if not risk.is_poisson or any(stream.hits for stream in risk.renewal_streams):
            raise UnknownChanceError(
                "The law of the number of claims is known only for plain Poisson streams."
            )
        return sympy.Add(*(stream.rate for stream in risk.renewal_streams))

    def _mass(self, variable: Variable, level: sympy.Expr) -> sympy.Expr:
        """P(V = level)."""
        if isinstance(variable, random.Arrivals):
            mean = self._count_rate * variable.args[0]
            return sympy.exp(-mean) * mean**level / sympy.factorial(level)
        if isinstance(variable, random.Gaussian | random.Noise):
            return sympy.S.Zero
        if isinstance(variable, random.Draw | random.Batch):
            law = variable.args[0].law
            if law._exact_atoms == ():
                return sympy.S.Zero
            if law.span is not None and isinstance(variable, random.Draw):
                cdf = OfLaw(law, "cdf")
                return called("F", cdf, level) - (called("F", cdf, level - law.span / 2) if level else 0)
        elif level != 0 and self._has_no_atoms:
            return sympy.S.Zero
        elif isinstance(variable, random.Totals):
            if self._has_no_atoms and isinstance(self.model, RiskModel):
                return sympy.exp(-self._count_rate * variable.args[0])
            return self.quantity("pmf", level, horizon=variable.args[0])
        raise UnknownChanceError("The chance that this variable equals a level is not known. Use > or ≤.")

    @property
    def _has_no_atoms(self) -> bool:
        return self.model is not None and all(law._exact_atoms == () for law in claim_laws(self.model))

    def _above(self, g: sympy.Expr, x: sympy.Symbol, variable: Variable, level: sympy.Expr) -> sympy.Expr:
        """E[g(V); V > level]."""
        if isinstance(variable, random.Draw):
            law = variable.args[0].law
            return called("Fbar", OfLaw(law, "tail"), level) if g == 1 else _against_law(g, x, law, level)
        if isinstance(variable, random.Totals) and not (slope := g.diff(x)).has(x):
            tail, excess = (
                self.quantity(name, level, horizon=variable.args[0]) for name in ("sf", "stop_loss")
            )
            return g.subs(x, level) * tail + slope * excess
        if g == 1 and isinstance(variable, random.Arrivals):
            k = sympy.Dummy("k", integer=True)
            return 1 - sympy.Sum(self._mass(variable, k), (k, 0, level))
        if g == 1 and isinstance(variable, random.Gaussian | random.Noise):
            return sympy.erfc(level / sympy.sqrt(2 * sympy.Mul(*variable.args))) / 2
        raise UnknownChanceError("The mean of this variable above a level is not known.")

    def _ruin(self, capital: sympy.Expr, horizon: sympy.Expr, period: sympy.Expr) -> sympy.Expr:
        slots = {} if horizon == sympy.oo else {"horizon": horizon}
        if period == 0:
            return self.quantity("ruin", capital, **slots)
        return self.quantity("periodic_ruin", capital, period=period, **slots)

    def _at_ruin(self, product: sympy.Expr) -> sympy.Expr:
        events, rest = _with_indicators(product)
        (capital,) = _source(next(iter(random.outermost_variables(product)))).args
        ever = Ruined(capital, sympy.oo, sympy.S.Zero)
        others = [event for event in events if event != ever]
        if rest == 1 and len(others) <= 1:
            return self._of_event(others[0] if others else ever, capital)
        t, x, y = (sympy.Dummy(letter, positive=True) for letter in "txy")
        names = {random.RuinTime(capital): t, random.LastSurplus(capital): x, random.Shortfall(capital): y}
        if any(size.has(random.LastBalance) for size in rest.atoms(sympy.Abs)):
            raise UnknownChanceError(TURNS_IN_DEBT)
        terms = split(rest.xreplace(names | {random.LastBalance(capital): x}), t)
        if others or terms is None or any(term.exponent.has(x, y) for term in terms):
            raise UnknownChanceError("At ruin, only discounted penalties and moments of the time are known.")
        total = sympy.S.Zero
        for term in terms:
            weight, penalty = term.coefficient.as_independent(x, y, as_Add=False)
            if term.power and (term.exponent != 0 or penalty != 1 or not events):
                raise UnknownChanceError("A moment of the time of ruin must stand alone, and be for T < ∞.")
            if term.power:
                total += weight * self.quantity("time_of_ruin_moment", capital, order=sympy.S(term.power))
            else:
                paid = sympy.Lambda((x, y), penalty)
                total += weight * self.quantity("gerber_shiu", capital, discount=-term.exponent, penalty=paid)
        return total

    def _of_event(self, event: Indicator, capital: sympy.Expr) -> sympy.Expr:
        if isinstance(event, Ruined):
            return self._ruin(*event.args)
        variable, level = event.args
        if isinstance(variable, random.Shortfall):
            if isinstance(event, Exceeds):
                return self.quantity("deficit_tail", capital, deficit=level)
            if level == 0:
                return self._ruin(capital, sympy.oo, sympy.S.Zero) - self._of_event(
                    Exceeds(*event.args), capital
                )
            if self._has_no_atoms:
                return sympy.S.Zero
        raise UnknownChanceError("Of the events at ruin, only those about its time or its deficit are known.")


def _source(variable: Variable) -> Variable:
    """What a variable is a function of. All those at ruin go by the time of ruin."""
    if isinstance(variable, Exceeds | Equals):
        return _source(variable.args[0])
    return random.RuinTime(variable.args[0]) if isinstance(variable, random.AtRuin | Ruined) else variable


def _are_independent(sources: list[Variable]) -> bool:
    draws = [source for source in sources if isinstance(source, random.Draw | random.Batch)]
    for letter in {draw.args[1] for draw in draws}:
        own = [draw for draw in draws if draw.args[1] == letter]
        if len(own) > 1 and not all(
            isinstance(d, random.Draw) and d.args[2].is_Integer and d.args[2] for d in own
        ):
            return False
    kinds = sorted(type(source).__name__ for source in sources if source not in draws)
    return not kinds or len(sources) == 1 or (kinds == ["Noise", "Totals"] and not draws)


def _with_indicators(product: sympy.Expr) -> tuple[list[Indicator], sympy.Expr]:
    factors = sympy.Mul.make_args(product)
    rest = sympy.Mul(*(factor for factor in factors if not isinstance(factor, Indicator)))
    if rest.has(Indicator):
        raise UnknownChanceError("An indicator in it must be a factor.")
    return [factor for factor in factors if isinstance(factor, Indicator)], rest


def _against_law(g: sympy.Expr, x: sympy.Symbol, law: Law, low: sympy.Expr) -> sympy.Expr:
    if low != 0 and law._exact_atoms != ():
        raise UnknownChanceError("A mean above a level is known only for a law without atoms.")
    return sympy.Integral(g * called("F", OfLaw(law, "cdf"), x).diff(x), (x, low, sympy.oo))
