"""The setting for proofs that hold for any claim laws.

In it survival, penalties, dividends and the laws' tails are unknown functions, which `transforms` knows by
their Laplace transforms. The roots of Lundberg's equation are symbols, which are known by that equation.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import sympy
from sympy.core.function import AppliedUndef

from symruin.algebra.field import generators_of, tidy
from symruin.audit.numbers.constants import NoValueError
from symruin.audit.proofs import theorems
from symruin.audit.proofs.integrands import (
    ConvolutionPower,
    NestedIntegral,
    S,
    TailBeyond,
    has_unknown,
    tail_of,
)
from symruin.audit.proofs.law_integrals import require_density
from symruin.audit.proofs.limits import Small, limit
from symruin.audit.proofs.systems import OF_SURVIVAL, System, problem_of
from symruin.audit.proofs.transforms import Transforms
from symruin.audit.statements.options import Options
from symruin.audit.statements.setting import Setting
from symruin.audit.true_values.quantities import Computed
from symruin.audit.true_values.risk_model import claim_laws
from symruin.errors import NotApplicableError
from symruin.laws import Law
from symruin.laws.functions import Handle
from symruin.models.risk import RiskModel
from symruin.quantities.catalogue import CATALOGUE
from symruin.symbolic.problems import DEFICIT, SURPLUS, Problem
from symruin.symbolic.solve.lundberg import lundberg_equation, lundberg_variable
from symruin.symbolic.steps import general
from symruin.threads import cached_property


class Decay(sympy.Dummy):  # type: ignore[misc]
    """An adjustment coefficient. The claims' mgf is finite there."""

    is_decay = True


@dataclass(frozen=True, eq=False)
class WithoutClosedForms(Setting):
    """A setting in which nothing needs a closed form."""

    @cached_property
    def transforms(self) -> Transforms:
        return Transforms(self.region)

    @cached_property
    def _systems(self) -> dict[Problem, System]:
        return {}

    @cached_property
    def roots(self) -> dict[tuple[RiskModel, sympy.Expr, int], tuple[sympy.Symbol, sympy.Expr]]:
        """By model, discount and side: the root's size, and what vanishes there."""
        return {}

    def residual(self, difference: sympy.Expr, u: sympy.Symbol) -> sympy.Expr:
        """An expression that is zero if the printed difference is, at every capital."""
        return self.at_roots(self.transforms.of(self.value(difference), u))

    def at_roots(self, expression: sympy.Expr) -> sympy.Expr:
        """Solve each root's equation for something that it is linear in, and put that in."""
        slot = sympy.Dummy()
        for (_, discount, _), (root, excess) in self.roots.items():
            generators = sorted(
                set(generators_of(excess)) - {root}, key=lambda g: (g != discount, g.is_Symbol, str(g))
            )
            for part in generators if expression.has(root) else ():
                line = excess.xreplace({part: slot})
                is_free = not any(other.has(part) for other in generators if other != part)
                if is_free and not (slope := tidy(line.diff(slot))).has(slot) and self.region.sign(slope):
                    expression = expression.xreplace({part: -line.xreplace({slot: sympy.S.Zero}) / slope})
                    break
        return expression

    def solved(self, residual: sympy.Expr) -> Iterator[sympy.Expr]:
        """A residual with what the closed form knows of survival at 0."""
        for problem, system in self._systems.items():
            if problem.tends_to_one and not self.lacks_profit(problem.model):
                yield from system.solved(residual)

    def quantity(self, meaning: Computed, x: sympy.Expr) -> sympy.Expr:
        name, model = meaning.quantity.name, meaning.model
        if (plain := self.by_theorem(meaning, x)) is not None:
            return plain
        if (problem := problem_of(meaning)) is not None and x != sympy.oo:
            return self._unknown(meaning, problem, x)
        try:
            return super().quantity(meaning, x)
        except NotApplicableError as error:
            if (
                isinstance(error, NoValueError)
                or not isinstance(model, RiskModel)
                or self.lacks_profit(model)
            ):
                raise
            if name == "lundberg_bound" and self.cites(theorems.LUNDBERG, model, meaning.options):
                return sympy.exp(-self.decay(model) * x)
            if name == "cramer_lundberg_constant" and self.cites(theorems.CRAMER_LUNDBERG, model):
                return self._constant(model)
            raise

    def by_theorem(self, meaning: Computed, x: sympy.Expr) -> sympy.Expr | None:
        """A root of Lundberg's equation as a symbol, unless there is a closed form."""
        name, model, o = meaning.quantity.name, meaning.model, meaning.options
        side = {"adjustment_coefficient": -1, "negative_root": -1, "positive_root": 1}.get(name)
        if side is None or not isinstance(model, RiskModel) or o.index != 1 or not self._is_general(model):
            return super().by_theorem(meaning, x)
        root = self.root(model, o.discount, side)
        return None if root is None else -root if name == "negative_root" else root

    def _is_general(self, model: RiskModel) -> bool:
        if model.is_wider:
            return not (model.is_specified or model.has_interest)
        return general.covers(model) if model.time == "continuous" else not model.is_specified

    def decay(self, model: RiskModel) -> sympy.Expr:
        """The adjustment coefficient."""
        return self.quantity(Computed(CATALOGUE["adjustment_coefficient"], model, Options()), sympy.S.One)

    def root(self, model: RiskModel, discount: sympy.Expr, side: int) -> sympy.Expr | None:
        """The size of the root that is nearest to 0 on one side, if an equation tells it from the others."""
        if (model, discount, side) not in self.roots:
            root = Decay("R", positive=True) if side < 0 else sympy.Dummy("rho", positive=True)
            is_heavy = any(law.abscissa == 0 for law in claim_laws(model))
            if side < 0 and (is_heavy or (discount == 0 and self.lacks_profit(model))):
                return None
            if theorems.is_levy(model) and (
                side < 0 or (self.region.sign(discount) == 1 and not model.has_gains)
            ):
                process = model.layered()
                excess = process.exponent(side * root, process.layers[0])[0, 0] - discount
            elif model.is_wider:
                return None
            elif side < 0 and discount == 0:
                equation = lundberg_equation(model)
                excess = (equation.lhs - equation.rhs).subs(lundberg_variable(model), root)
            else:
                return None
            self.roots[model, discount, side] = root, excess
        return self.roots[model, discount, side][0]

    def _constant(self, model: RiskModel) -> sympy.Expr:
        r = sympy.Dummy(positive=True)
        return model.drift / model.markov_additive().exponent(-r)[0, 0].diff(r).subs(r, self.decay(model))

    def _unknown(self, meaning: Computed, problem: Problem, x: sympy.Expr) -> sympy.Expr:
        name, start = meaning.quantity.name, meaning.options.start
        if problem not in self._systems:
            is_single = problem.process.size == 1 and problem.upper_end is None
            root = self.root(problem.model, problem.discount, 1) if is_single else None
            system = System(
                problem, self.region, root, lambda law: self._paid(problem, law), len(self._systems)
            )
            self._systems[problem] = system
            self.transforms.phases.update({phase: (system, i) for i, phase in enumerate(system.phases)})
        system = self._systems[problem]
        if "transform" in name and name in OF_SURVIVAL:
            survival = system.from_start(start, [transform.subs(S, x) for transform in system.transforms])
            return survival if name == "transform" else 1 / x - survival if x else sympy.S.Zero
        value = system.from_start(start, [phase(x) for phase in system.phases])
        # An unknown function hides its options from a derivative or an integral in them.
        if any(own.is_Dummy and own not in self.root_symbols for own in problem.own_symbols):
            if x != 0 or len(system.phases) > 1 or (problem.discount.atoms(sympy.Dummy) or problem.upper_end):
                raise NotApplicableError("A derivative or an integral in it is not in the capital.")
            value = self.transforms.constants(value)
        return 1 - value if name == "ruin" and problem.tends_to_one else value

    @property
    def root_symbols(self) -> list[sympy.Symbol]:
        """The roots that were met."""
        return [root for root, _ in self.roots.values()]

    def _paid(self, problem: Problem, law: Law) -> sympy.Expr:
        """The transform of the mean penalty of a claim above u."""
        u, x = sympy.Dummy("u", nonnegative=True), sympy.Dummy("x", positive=True)
        penalty, level = problem.claim_penalty
        paid = penalty.xreplace({SURPLUS: u, DEFICIT: x - u}) * self.of_law(law, "cdf", x).diff(x)
        return self.transforms.of(self.integral(paid, x, u + level, sympy.oo), u)

    def of_law(self, law: Law, function: str, x: sympy.Expr) -> sympy.Expr:
        if function not in ("cdf", "density") or (law.is_rational and law.density(S) is not None):
            return super().of_law(law, function, x)
        if function == "cdf":
            return sympy.S.One if x == sympy.oo else 1 - tail_of(Handle(law))(x)
        require_density(law)
        return -tail_of(Handle(law))(S).diff(S).subs(S, x)

    def _check_smooth(self, body: sympy.Expr) -> None:
        """In a transform, dF stands for the whole law, atoms and all."""

    def folded(
        self, function: sympy.Lambda, n: sympy.Expr, x: sympy.Expr, is_distribution: bool
    ) -> sympy.Expr:
        return ConvolutionPower(function, n, x, sympy.Integer(is_distribution))

    def integral(
        self, integrand: sympy.Expr, x: sympy.Symbol, low: sympy.Expr, high: sympy.Expr
    ) -> sympy.Expr:
        if (forcing := self._forcing(integrand, x, low, high)) is not None:
            return forcing
        if has_unknown(integrand) or integrand.has(TailBeyond):
            return NestedIntegral(integrand, x, low, high)
        return super().integral(integrand, x, low, high)

    def _forcing(
        self, integrand: sympy.Expr, x: sympy.Symbol, low: sympy.Expr, high: sympy.Expr
    ) -> sympy.Expr | None:
        """ω(u) = ∫ w(u, y) dF(u + y) for any penalty w, as an unknown function of its own."""
        calls = [
            call
            for call in integrand.atoms(AppliedUndef)
            if hasattr(call.func, "is_penalty") and call.args[-1].has(x)
        ]
        if (
            len(calls) != 1
            or high != sympy.oo
            or calls[0].args[-1].diff(x) != 1
            or calls[0].args[-1].subs(x, low) != 0
        ):
            return None
        *before, deficit = calls[0].args
        z = sympy.Dummy(positive=True)
        for u in before or [low, *sorted(integrand.free_symbols - {x}, key=str)]:
            for law in claim_laws(self.model(self.notation.model)) if self.notation.model else ():
                density = self.of_law(law, "cdf", z).diff(z).subs(z, u + deficit)
                weight = tidy(sympy.expand(integrand / calls[0], deep=True) / sympy.expand(density))
                if not weight.has(x) and not u.has(x):
                    return weight * sympy.Function(f"{calls[0].name} of {law!r}", is_forcing=True)(u)
        return None

    def limit(self, expression: sympy.Expr, x: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
        """At infinity, tails are small, and ψ has the first of its known forms that decides the limit."""
        plain = self.transforms.constants(expression)
        if point != sympy.oo:
            return limit(plain, x, point, self.region)
        tails = [
            call for call in plain.atoms(AppliedUndef) if hasattr(call.func, "handle") and call.args == (x,)
        ]
        tails += [part for part in plain.atoms(TailBeyond) if part.args[1:] == (x, 0)]
        small = {tail: Small() for tail in tails}
        calls = [
            call for call in plain.atoms(AppliedUndef) if call.func in self.transforms.phases and call.has(x)
        ]
        for theorem, forms in self._far_out(calls, x, small):
            with suppress(NotApplicableError):
                found = limit(self.at_roots(plain.xreplace(forms).xreplace(small)), x, point, self.region)
                self.cited.extend(filter(None, [theorem]))
                return found
        raise NotApplicableError("A limit in it could not be found.")

    def _far_out(
        self, calls: list[sympy.Expr], x: sympy.Symbol, small: dict[sympy.Expr, Small]
    ) -> Iterator[tuple[theorems.Theorem | None, dict[sympy.Expr, sympy.Expr]]]:
        problems = {self.transforms.phases[call.func][0].problem for call in calls}
        if not calls:
            yield None, {}
        if (
            len(problems) != 1
            or not (problem := problems.pop()).tends_to_one
            or self.lacks_profit(problem.model)
        ):
            return
        model, points = problem.model, {call: call.args[0] for call in calls}
        if not all(self.region.sign(point.diff(x)) == 1 for point in points.values()):
            return
        yield theorems.BOUNDS, {call: 1 - Small() for call in calls}
        integrated = [tail for tail in small if isinstance(tail, TailBeyond)]
        if integrated and theorems.SUBEXPONENTIAL.covers(model) and set(points.values()) == {x}:
            scale = model.claims_per_time / claim_laws(model)[0].mean / model.drift
            yield theorems.SUBEXPONENTIAL, {calls[0]: 1 - scale * integrated[0] * (1 + Small())}
        elif not small and theorems.CRAMER_LUNDBERG.covers(model):
            constant, decay = self._constant(model), self.decay(model)
            forms = {
                call: 1 - (constant + Small()) * sympy.exp(-decay * point) for call, point in points.items()
            }
            yield theorems.CRAMER_LUNDBERG, forms
