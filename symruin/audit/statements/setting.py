"""The value of a printed formula: for the model as it stands, or at chosen laws and values of its symbols."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeAlias

import sympy
from sympy.core.function import AppliedUndef

from symruin.audit.numbers.constants import Numerical
from symruin.audit.proofs import confluent, law_integrals, series, theorems
from symruin.audit.proofs.arithmetic import differentiated, substituted, symbol_for
from symruin.audit.proofs.exponentials import integrate, raw_terms
from symruin.audit.proofs.general_laws import (
    example_penalty,
)
from symruin.audit.proofs.integrands import terms_in
from symruin.audit.proofs.limits import Small, limit
from symruin.audit.proofs.powers import elementary
from symruin.audit.proofs.zero import FACTORIALS
from symruin.audit.statements import places
from symruin.audit.statements.choices import Choices
from symruin.audit.statements.meanings import AnyPenalty, Defined, Meaning, OfLaw, called, takes_amount
from symruin.audit.statements.options import Options
from symruin.audit.statements.standard_names import STEMS
from symruin.audit.true_values import layers
from symruin.audit.true_values.pieces import Pieces
from symruin.audit.true_values.quantities import Computed
from symruin.audit.true_values.risk_model import best_level, claim_laws
from symruin.errors import NotApplicableError, SymruinError
from symruin.formulas.chance import Folded, Sided, Stated
from symruin.formulas.operators import is_distribution
from symruin.laws import Law
from symruin.limits import POWER
from symruin.models.risk import RiskModel
from symruin.symbolic.forms.named import Named
from symruin.symbolic.problems import DEFICIT, SURPLUS

# For each variable of integration, a formula in new positive symbols that runs over its range.
Scope: TypeAlias = Mapping[sympy.Symbol, sympy.Expr]

# A longer sum stays a Sum, which a ball evaluates far faster than SymPy writes it out.
_WRITTEN_TERMS = 50
# The parts whose value is not their own function of the values of their arguments, each with its method.
_BINDING = (
    (Stated, "_stated"),
    (Sided, "_sided"),
    (sympy.Integral | sympy.Derivative | sympy.Subs, "_calculus"),
    (sympy.Sum, "_series"),
    (sympy.Limit, "_limit"),
    (sympy.Lambda, "_penalty"),
    (Folded, "_folded"),
)


@dataclass(frozen=True, eq=False)
class Setting(Choices):
    """What the formulas of a notation come to, at the laws and values that are chosen."""

    def value(self, printed: sympy.Expr, scope: Scope | None = None) -> sympy.Expr:
        """What a formula in the notation comes to.

        It is remembered whatever its scope. So the place that a variable is made for must fix its range.
        """
        if printed not in self._known:
            self._known[printed] = self._value(printed, scope or {})
        return self._known[printed]

    def _value(self, node: sympy.Expr, scope: Scope) -> sympy.Expr:
        if node.is_Symbol:
            meaning = None if node.is_Dummy else self.notation.constants.get(node.name)
            return self.given(node) if meaning is None else self._applied(meaning, (), scope)
        if isinstance(node, AppliedUndef) and (meaning := self.notation.meaning_of(node)) is not None:
            return self._called(meaning, node, scope)
        if method := next((method for kind, method in _BINDING if isinstance(node, kind)), None):
            return getattr(self, method)(node, scope)
        if not node.args or isinstance(node, Named):
            return self.given(node)
        parts = [self.value(argument, scope) for argument in node.args]
        sizes = parts[1:] if node.is_Pow else parts if node.func in FACTORIALS else []
        if any(size.is_Rational and abs(size) > POWER for size in sizes):
            raise NotApplicableError(
                "A power or a factorial in it is too large at the values that were tried."
            )
        return node.func(*parts)

    def _called(self, meaning: Meaning, call: sympy.Expr, scope: Scope) -> sympy.Expr:
        if call.args[0].has(Sided):
            x = sympy.Dummy("x", positive=True)
            return self._calculus(sympy.Subs(call.func(x, *call.args[1:]), x, call.args[0]), scope)
        if isinstance(meaning, Defined) and len(meaning.parameters) == len(call.args) and meaning.has_calls:
            # The options of a quantity in its body must be known when that is looked up.
            return self.value(meaning.at(*call.args), scope)
        arguments = tuple(self.value(argument, scope) for argument in call.args)
        if isinstance(meaning, AnyPenalty):
            unknown = sympy.Function(f"the penalty {meaning.name}", is_penalty=True)
            if self.is_case:
                self.penalties[meaning.name] = example_penalty(*(SURPLUS, DEFICIT)[-len(arguments) :])
            return example_penalty(*arguments) if self.is_case else unknown(*arguments)
        if isinstance(meaning, OfLaw) and meaning.function == "tilted":
            return law_integrals.tilted(self.law(meaning.law), int(arguments[1]), arguments[0], self.region)
        if isinstance(meaning, Computed) and meaning.slots:
            meaning, arguments = meaning.at(arguments[1:]), arguments[:1]
        return self._applied(meaning, arguments, scope)

    def _stated(self, node: Stated, scope: Scope) -> sympy.Expr:
        return self.value(node.args[1], scope)

    def _sided(self, node: Sided, scope: Scope) -> sympy.Expr:
        return self.value(node.args[0], scope)

    def _penalty(self, node: sympy.Lambda, scope: Scope) -> sympy.Expr:
        return sympy.Lambda(node.variables, self.value(node.expr, scope))

    def _folded(self, node: Folded, scope: Scope) -> sympy.Expr:
        """A convolution power. That of a tail is the tail of the power."""
        (call, n), z = node.args, sympy.Dummy("z", positive=True)
        is_tail, function = "bar" in call.name, self.value(call.func(z), scope)
        sizes = self.value(n, scope), self.value(call.args[0], scope)
        if is_tail:
            return 1 - self.folded(sympy.Lambda(z, 1 - function), *sizes, True)
        return self.folded(sympy.Lambda(z, function), *sizes, is_distribution(call.name))

    def folded(
        self, function: sympy.Lambda, n: sympy.Expr, x: sympy.Expr, is_distribution: bool
    ) -> sympy.Expr:
        """The n-fold convolution of a distribution function or a density."""
        raise NotApplicableError("A convolution power is known only by its Laplace transform.")

    def _limit(self, node: sympy.Limit, scope: Scope) -> sympy.Expr:
        x, point = sympy.Dummy("x", positive=True), self.value(node.args[2], scope)
        body = self.notation.written_out(node.args[0]).subs(node.args[1], x)
        for call in body.atoms(AppliedUndef) if point == sympy.oo else ():
            meaning = self.notation.meaning_of(call)
            if body == call and places.is_layered(meaning) and call.args == (x,):
                return self.value(call.func(point), scope)
            if not isinstance(meaning, Computed) or meaning.quantity.name not in STEMS:
                continue
            if (
                body == call
                and meaning.slots == ("horizon",)
                and call.args[1] == x
                and not call.args[0].has(x)
            ):
                return self.value(call.func(call.args[0], sympy.oo), scope)
            if call.args == (x,) and (form := self._heavy(meaning, x)) is not None:
                body = body.xreplace({call: form})
        return self.limit(self.value(body, {**scope, x: self._near(body, x, point, scope)}), x, point)

    def _near(self, body: sympy.Expr, x: sympy.Symbol, point: sympy.Expr, scope: Scope) -> sympy.Expr:
        """Where the variable of a limit lies, as far as that decides between layers."""
        meanings = self.notation.names_in([body]).values()
        layered = [self.computed(m) for m in meanings if isinstance(m, Computed) and places.is_layered(m)]
        levels = {level for meaning in layered for level in places.levels_of(meaning)[1:]}
        if not layered or point == sympy.oo:
            return x + sympy.Add(*levels)
        place = places.Place(point.xreplace(scope), self.region)
        if not all(map(place.against, levels)):
            raise NotApplicableError(
                f"A limit at a level may depend on its side. Write {point}- or {point}+."
            )
        return place.capital

    def _heavy(self, meaning: Computed, x: sympy.Symbol) -> sympy.Expr | None:
        """ψ far out, for claims of a named law with a heavy tail."""
        own = self.computed(meaning)
        is_ruin = own.quantity.name == "ruin" and own.options == Options() and own.model.is_specified
        if not (is_ruin and self.cites(theorems.SUBEXPONENTIAL, own.model)):
            return None
        (law,), y = claim_laws(meaning.model), sympy.Dummy("y", positive=True)
        risk = RiskModel.expect(meaning.model, "Ruin")
        tail = sympy.Integral(called("Fbar", OfLaw(law, "tail"), y), (y, x, sympy.oo))
        return risk.claims_per_time / law.mean / risk.drift * tail * (1 + Small())

    def limit(self, expression: sympy.Expr, x: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
        """The limit of a value."""
        return limit(expression, x, point, self.region)

    def _series(self, node: sympy.Sum, scope: Scope) -> sympy.Expr:
        """A sum, written out if it is short. Its index is no symbol of the statement, whatever its letter."""
        *inner, (index, *ends) = node.limits
        low, high = (self.value(end, scope) for end in ends)
        body = sympy.Sum(node.function, *inner) if inner else node.function
        if low.is_Integer and high.is_Integer and high - low < _WRITTEN_TERMS:
            return sympy.Add(*(self.value(body.subs(index, k), scope) for k in range(low, high + 1)))
        k = sympy.Dummy("k", integer=True, nonnegative=low.is_nonnegative or None)
        term = self.value(body.subs(index, k), scope)
        total = series.summed(term, k, low, high, lambda ratio: series.is_small(ratio, self.region))
        return sympy.Sum(term, (k, low, high)) if total is None else total

    def _calculus(self, node: sympy.Expr, scope: Scope) -> sympy.Expr:
        x = symbol_for((node, *scope.items()), "x", positive=True)
        if isinstance(node, sympy.Integral):
            *inner, (variable, start, end) = node.limits
            body = substituted(sympy.Integral(node.function, *inner) if inner else node.function, variable, x)
            return self._integral(self.notation.written_out(body), x, start, end, scope)
        if isinstance(node, sympy.Subs):
            body, variable, point = node.expr, node.variables[0], node.point[0]
            if len(node.variables) > 1:
                body = sympy.Subs(body, node.variables[1:], node.point[1:])
            side = dict(zip([places.SIDE], (sided.args[1] for sided in point.atoms(Sided)), strict=False))
            point = self.value(point, scope)
            inner_scope = {**scope, **side, x: point.xreplace(scope)}
            return substituted(self.value(body.xreplace({variable: x}), inner_scope), x, point)
        *inner, (variable, order) = node.variable_count
        body, point = sympy.Derivative(node.expr, *inner) if inner else node.expr, self.value(variable, scope)
        self._check_smooth(body)
        inner_scope = {places.SIDE: sympy.S.Zero, **scope, x: point.xreplace(scope)}
        value = self.value(body.xreplace({variable: x}), inner_scope)
        return substituted(differentiated(value, x, order), x, point)

    def _integral(
        self, body: sympy.Expr, x: sympy.Symbol, start: sympy.Expr, end: sympy.Expr, scope: Scope
    ) -> sympy.Expr:
        low, high = self.value(start, scope), self.value(end, scope)
        meanings = {call: self.notation.meaning_of(call) for call in body.atoms(AppliedUndef) if call.has(x)}
        layered = {
            call: m for call, m in meanings.items() if isinstance(m, Computed) and places.is_layered(m)
        }
        ends = [places.Place(end.xreplace(scope), self.region) for end in (low, high)]
        for call, meaning in sorted(layered.items(), key=lambda pair: str(pair[0])):
            own = (
                meaning.at([self.value(part, scope) for part in call.args[1:]]) if meaning.slots else meaning
            )
            levels, argument = places.levels_of(self.computed(own)), self.value(call.args[0], scope)
            if (turn := places.turning_point(argument, x, levels, ends, scope)) is not None:
                return self._integral(body, x, start, turn, scope) + self._integral(body, x, turn, end, scope)
        if (low, high) == (0, sympy.oo) and not layered:
            if (mean := self._expectation(body, x, meanings, scope)) is not None:
                return mean
            # Below 0, ruin has come: ∫ Φ(u - x) dF(x) ends at u.
            below = {call: _below_zero(m) for call, m in meanings.items() if call.args[0].diff(x) == -1}
            if len(turns := {call.args[0].subs(x, 0) for call in below}) == 1 and None not in below.values():
                turn = turns.pop()
                beyond = body.xreplace(below)
                rest = self._integral(beyond, x, turn, end, scope) if beyond != 0 else 0
                return self._integral(body, x, start, turn, scope) + rest
        w = symbol_for((x, low, high), "w", positive=True)
        inside = (low + w if high == sympy.oo else (low + w * high) / (1 + w)).xreplace(scope)
        # Each part of an integral has its own variable, since a value is remembered whatever its scope.
        y = symbol_for(
            (x, inside),
            x.name,
            **({"real": True} if ends[0].against(sympy.S.Zero) in (-1, None) and layered else x.assumptions0),
        )
        return self.integral(self.value(substituted(body, x, y), {**scope, y: inside}), y, low, high)

    def _expectation(
        self,
        integrand: sympy.Expr,
        x: sympy.Symbol,
        meanings: Mapping[sympy.Expr, Meaning | None],
        scope: Scope,
    ) -> sympy.Expr | None:
        """An integral against one law over all its values, as moments and transforms."""
        of_laws = {call: m for call, m in meanings.items() if isinstance(m, OfLaw) and call.args == (x,)}
        calls = {call: m.function for call, m in of_laws.items() if takes_amount(m)}
        if len(laws := {m.law for m in of_laws.values()}) != 1 or len(calls) < len(meanings):
            return None
        law = self.law(laws.pop())
        if "density" in calls.values():
            law_integrals.require_density(law)
        if (
            terms := law_integrals.averaged(integrand, x, calls, lambda weight: self.value(weight, scope))
        ) is None:
            return None
        return sympy.Add(
            *(t.coefficient * law_integrals.tilted(law, t.power, t.exponent, self.region) for t in terms)
        )

    def _check_smooth(self, body: sympy.Expr) -> None:
        for meaning in self.notation.names_in([body]).values():
            if (
                isinstance(meaning, OfLaw)
                and meaning.function in ("cdf", "tail")
                and self.law(meaning.law).density(sympy.Dummy(positive=True)) is None
            ):
                raise NotApplicableError(
                    f"An integral against {meaning.law!r} needs a formula for its density."
                )

    def integral(
        self, integrand: sympy.Expr, x: sympy.Symbol, low: sympy.Expr, high: sympy.Expr
    ) -> sympy.Expr:
        """An integral, done exactly for an exponential polynomial or a power."""
        if raw_terms(integrand, x) is not None:
            return integrate(integrand, x, low, high, self.region)
        if (value := elementary(integrand, x, low, high, self.region)) is not None:
            return value
        if any(call.has(x) for call in integrand.atoms(*confluent.SPECIAL)) and not integrand.has(Numerical):
            return sympy.Add(*(self._special(term, x, low, high) for term in terms_in(integrand, x)))
        if integrand.has(Named, Numerical):
            raise NotApplicableError("An integral in it has no closed form.")
        return sympy.Integral(integrand, (x, low, high))

    def _special(self, term: sympy.Expr, x: sympy.Symbol, low: sympy.Expr, high: sympy.Expr) -> sympy.Expr:
        constant, varying = term.as_independent(x, as_Add=False)
        if not varying.has(*confluent.SPECIAL):
            return constant * self.integral(varying, x, low, high)
        value = confluent.integrated(varying, x, low, high)
        return constant * (sympy.Integral(varying, (x, low, high)) if value is None else value)

    def _applied(self, meaning: Meaning, arguments: tuple[sympy.Expr, ...], scope: Scope) -> sympy.Expr:
        if isinstance(meaning, Defined):
            return self._defined(meaning, arguments, scope)
        if isinstance(meaning, Law | AnyPenalty) or len(arguments) > 1:
            raise SymruinError("A function has the wrong number of arguments. Give it one.")
        x = arguments[0] if arguments else sympy.S.One
        if isinstance(x, sympy.Tuple):
            raise NotApplicableError("Joint survival is known only numerically. Print it as a decimal.")
        if isinstance(meaning, Computed) and places.is_layered(meaning):
            side = int(scope[places.SIDE]) if places.SIDE in scope else None
            return self._layered(
                self.computed(meaning), x, places.Place(x.xreplace(scope), self.region, side)
            )
        if takes_amount(meaning) and x != sympy.oo and -1 in self.region.signs(x.xreplace(scope)):
            raise NotApplicableError(
                "A function in it has an argument that may be negative, where no formula holds."
            )
        if isinstance(meaning, OfLaw):
            return self.of_law(self.law(meaning.law), meaning.function, x)
        meaning = self.computed(meaning)
        if meaning.quantity.name == "dividends":
            return self._dividends(meaning, x, scope)
        if (name := meaning.quantity.name) in ("best_barrier", "best_threshold"):
            with suppress(NotApplicableError):
                model = RiskModel.expect(meaning.model, "A best level")
                return best_level(model, name, meaning.options, self.region.signs)
        if layers.is_wider(meaning.model) and meaning.quantity.presumes_profit:
            places.require_order(meaning, self.region)
        return self.quantity(meaning, x)

    def _layered(self, meaning: Computed, x: sympy.Expr, place: places.Place) -> sympy.Expr:
        """A function of the capital: below the level of ruin, in a layer, or above its upper end."""
        places.require_order(meaning, self.region)
        place, quantity, end = place.in_layer(meaning), meaning.quantity, places.upper_end(meaning)
        meaning = replace(meaning, options=replace(meaning.options, layer=None))
        if (side := place.against(places.levels_of(meaning)[0])) in (-1, None):
            if side is None or quantity.below_ruin is None or meaning.options.cause != "any":
                raise NotApplicableError(
                    "A capital in it may lie below the level of ruin, where no formula holds."
                )
            return sympy.Integer(quantity.below_ruin)
        if end is not None and (side := place.against(end)) in (1, None):
            if side is None:
                raise NotApplicableError(f"A capital in it may lie on either side of the {quantity.up_to}.")
            if quantity.up_to == "level":
                return sympy.Integer(1 - int(quantity.below_ruin or 0))
            paid = x - end if quantity.name == "dividends" else 0
            return paid + self._layered(meaning, end, places.Place(end, self.region))
        return self.quantity(meaning, x).replace(lambda part: isinstance(part, Pieces), place.piece)

    def _dividends(self, meaning: Computed, x: sympy.Expr, scope: Scope) -> sympy.Expr:
        """What is above the barrier is paid out at once."""
        excess = x - meaning.options.barrier
        signs = self.region.signs(excess.xreplace(scope))
        if signs >= {-1, 1}:
            raise NotApplicableError("A capital in it may lie on either side of the barrier. Give its range.")
        is_above = 1 in signs or (-1 not in signs and scope.get(places.SIDE) == 1)
        return excess + self.quantity(meaning, x - excess) if is_above else self.quantity(meaning, x)

    def _defined(self, meaning: Defined, arguments: tuple[sympy.Expr, ...], scope: Scope) -> sympy.Expr:
        if len(arguments) != len(meaning.parameters):
            raise SymruinError(
                f"A function is defined with {len(meaning.parameters)} arguments. Give it as many."
            )
        ranges = tuple(argument.xreplace(scope) for argument in arguments)
        place = meaning, ranges, scope.get(places.SIDE)
        slots = [symbol_for((place, k), "slot", positive=True) for k in range(len(arguments))]
        body = meaning.body.xreplace(dict(zip(meaning.parameters, slots, strict=True)))
        filled = dict(zip(slots, arguments, strict=True))
        if not meaning.is_in_notation:
            return self.given(body.xreplace(filled))
        if all(argument.is_number for argument in arguments):
            return self.value(body.subs(filled), scope)
        value = self.value(body, {**scope, **dict(zip(slots, ranges, strict=True))})
        for slot, argument in filled.items():
            value = substituted(value, slot, argument)
        return value


def _below_zero(meaning: Meaning | None) -> sympy.Expr | None:
    """The value at a negative capital, if a function has one."""
    is_plain = isinstance(meaning, Computed) and meaning.options.cause == "any"
    return sympy.S(meaning.quantity.below_ruin) if is_plain and isinstance(meaning, Computed) else None
