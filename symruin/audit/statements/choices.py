"""A statement's laws, models and quantities: as they stand, or at chosen laws and values of its symbols."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from symruin.audit.numbers.constants import DivergenceError, NoValueError, Numerical, is_constant
from symruin.audit.proofs import law_integrals, theorems
from symruin.audit.proofs.arithmetic import symbol_for
from symruin.audit.proofs.exponentials import vanishes
from symruin.audit.proofs.general_laws import (
    Choice,
    specified,
    specified_formula,
    specified_model,
)
from symruin.audit.proofs.region import Region, Values
from symruin.audit.statements import places
from symruin.audit.statements.meanings import has_stand_in
from symruin.audit.statements.notation import Notation
from symruin.audit.statements.options import Options
from symruin.audit.true_values import layers
from symruin.audit.true_values.quantities import Computed
from symruin.errors import LimitError, NotApplicableError
from symruin.formulas.numbers import substitute
from symruin.laws import Law
from symruin.models.base import Model
from symruin.models.risk import RiskModel
from symruin.quantities.at_ruin.dividends import movable
from symruin.quantities.catalogue import CATALOGUE
from symruin.symbolic.forms.named import Named
from symruin.symbolic.problems import DEFICIT, SURPLUS

# Asked of a numerical value inside a formula: past the six digits that a finding shows, and still quick.
TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Choices:
    """A notation, with named laws for any general ones and values for any symbols."""

    notation: Notation
    laws: Choice = field(default_factory=dict)
    values: Values = field(default_factory=dict)
    region: Region = field(default_factory=Region)
    is_case: bool = False
    """Whether it is one to look for a counterexample in, so that any penalty is a chosen one."""
    cited: list[theorems.Theorem] = field(default_factory=list, init=False)
    """The theorems that its values rest on."""
    penalties: dict[str, sympy.Expr] = field(default_factory=dict, init=False)
    """Those that were chosen, by name."""
    _known: dict[Any, Any] = field(default_factory=dict, init=False)

    def given(self, expression: sympy.Expr) -> sympy.Expr:
        """An expression in the model's own symbols, with this setting's laws and values put in."""
        expression = specified_formula(_put(expression, self.notation.values), self.laws)
        return _put(expression, self.values)

    def law(self, law: Law) -> Law:
        """A law in this setting."""
        law = self.notation.generalised.get(law, law)
        return specified(law.subs(self.notation.values), self.laws).subs(self.values)

    def model(self, model: Model) -> Model:
        """A model in this setting. Values that it does not accept raise an error."""
        if general := self.notation.generalised:
            model = model.rebuilt(lambda law: general.get(law, law), lambda number: number)
        return _model(
            model, *(tuple(part.items()) for part in (self.notation.values, self.laws, self.values))
        )

    def computed(self, meaning: Computed) -> Computed:
        """A quantity in this setting, of the model after any reinsurance."""
        if meaning.obstacle:
            raise NotApplicableError(meaning.obstacle)
        own = {x: symbol_for(x, "slot", positive=True) for x in (SURPLUS, DEFICIT)}
        options = replace(meaning.options, penalty=meaning.options.penalty.xreplace(own)).changed(self.given)
        options = replace(options, penalty=options.penalty.xreplace({slot: x for x, slot in own.items()}))
        if "loading" in meaning.quantity.options:
            return Computed(meaning.quantity, self.model(meaning.model), options)
        net = replace(options, keep=None, retention=None, loading=None)
        model = options.net(self.model(meaning.model))
        if meaning.quantity.name == "best_threshold" and len(layers.thresholds(model)) == 1:
            model = movable(RiskModel.expect(model, "A threshold"))
        if meaning.quantity.of_one_layer and isinstance(model, RiskModel):
            return Computed(meaning.quantity, layers.one_layer(model, net.layer), replace(net, layer=None))
        return Computed(meaning.quantity, model, net)

    def lacks_profit(self, model: Model) -> bool:
        """Whether the region rules out the net profit that a derivation in symbols presumes."""
        if not (self.region.conditions and isinstance(model, RiskModel) and model.free_symbols):
            return False
        return (
            not model.has_interest
            and bool(model.drift.free_symbols)
            and 1 not in self.region.signs(model.drift)
        )

    def cites(self, theorem: theorems.Theorem, model: Model, options: Options | None = None) -> bool:
        """Whether a theorem covers a model from its own start. If so, it is noted as used."""
        covers = isinstance(model, RiskModel) and theorem.covers(model) and not self.lacks_profit(model)
        if applies := covers and (options is None or options.start is None):
            self.cited.append(theorem)
        return applies

    def of_law(self, law: Law, function: str, x: sympy.Expr) -> sympy.Expr:
        """A function of a law, at a point."""
        if function in ("mgf", "laplace"):
            return law_integrals.tilted(law, 0, -x if function == "laplace" else x, self.region)
        if function == "cdf" and x == sympy.oo:
            return sympy.S.One
        if function == "density":
            law_integrals.require_density(law)
        if function == "tail":
            return 1 - self.of_law(law, "cdf", x)
        value = {"cdf": law.distribution, "density": law.density, "pgf": law.pgf}[function](x)
        if value is None:
            raise NotApplicableError(f"{law!r} has no formula for a density.")
        if function == "pgf" and value.has(sympy.oo):
            raise DivergenceError(f"The pgf of {law!r} is infinite at {x}.")
        return value

    def quantity(self, meaning: Computed, x: sympy.Expr) -> sympy.Expr:
        """A quantity at a point: a formula where there is one, and otherwise a numerical value."""
        quantity, model, options = meaning.quantity, meaning.model, meaning.options
        needs_profit = quantity.presumes_profit and not (options.discount != 0 and places.is_layered(meaning))
        if needs_profit and self.lacks_profit(model):
            # Claims that are small or regular may never get through a lower layer with a high premium.
            is_certain = isinstance(model, RiskModel) and (model.is_poisson or not layers.inner_levels(model))
            if (
                quantity.name in ("ruin", "survival")
                and options == Options(start=options.start)
                and is_certain
            ):
                return sympy.Integer(quantity.name == "ruin")
            raise NotApplicableError(f"Without a net profit, {quantity.name} needs numbers for the symbols.")
        if (value := self.by_theorem(meaning, x)) is not None:
            return value
        if options.penalty.atoms(AppliedUndef):
            raise NotApplicableError("A penalty that may be any function has no closed form.")
        if meaning.formula is not None:
            try:
                return meaning.formula(model, x, options)
            except (NotApplicableError, LimitError) as error:
                if meaning.intervals is None or not meaning.has_numbers or isinstance(error, NoValueError):
                    raise
        if not meaning.has_numbers:
            raise NotApplicableError(f"There is no formula for {quantity.name} in symbols.")

        def interval(point: float) -> tuple[float, float]:
            assert meaning.intervals is not None
            *_, low, high = meaning.intervals(model, np.array([point]), options, TOLERANCE).ravel()
            return float(low), float(high)

        return self._known.setdefault(meaning, Numerical.named(quantity.name, interval))(x)

    def by_theorem(self, meaning: Computed, x: sympy.Expr) -> sympy.Expr | None:
        """A quantity that needs no solver: the mean of exp(R · deficit), which optional stopping gives."""
        model, o = meaning.model, meaning.options
        rate = o.penalty.exp / DEFICIT if isinstance(o.penalty, sympy.exp) else sympy.S.Zero
        if layers.is_wider(model):
            return None
        if rate == 0 or rate.has(DEFICIT, SURPLUS) or rate.is_negative or (o.discount, o.cause) != (0, "any"):
            return None
        decay = self.quantity(Computed(CATALOGUE["adjustment_coefficient"], model, Options()), sympy.S.One)
        return (
            sympy.exp(-rate * x)
            if vanishes(rate - decay) and self.cites(theorems.MARTINGALE, model, o)
            else None
        )

    def described(self) -> dict[str, Any]:
        """The laws and values that were chosen, by name."""
        scales = set().union(*(law.free_symbols for law in self.laws.values()))
        chosen = {law.name: repr(self.law(law)) for law in self.laws} | self.penalties
        signed = {
            name: self.given(name) for name, value in self.notation.values.items() if has_stand_in(value)
        }
        return chosen | {
            name.name: value
            for name, value in (self.values | signed).items()
            if name not in scales and not has_stand_in(name) and is_constant(value)
        }


def _put(expression: sympy.Expr, values: Values) -> sympy.Expr:
    if expression.free_symbols.isdisjoint(values):
        return expression
    if expression.is_Symbol or expression.has(Named):
        return expression.xreplace(values)
    return substitute(expression, {name: values[name] for name in expression.free_symbols & values.keys()})


@lru_cache(maxsize=64)
def _model(model: Model, parameters: Any, laws: Any, values: Any) -> Model:
    def put(model: Model, pairs: Any) -> Model:
        return model.subs({name: value for name, value in pairs if name in model.free_symbols})

    return put(specified_model(put(model, parameters), dict(laws)), values)
