"""The true values of those quantities of the surplus that need more than their records' functions give."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy

from symruin.audit.numbers.constants import NoValueError, Signs, constant_signs, enclose
from symruin.audit.proofs import exponentials
from symruin.audit.statements.options import Options
from symruin.audit.true_values import from_record, layers
from symruin.audit.true_values.from_record import Formula, Intervals, intervals_of, written_out
from symruin.errors import NotApplicableError, collected_doubts
from symruin.formulas.numbers import positive
from symruin.formulas.symbols import CAPITAL
from symruin.laws import Law
from symruin.laws.base import Floats
from symruin.limits import within_budget
from symruin.models.aggregate import AggregateModel
from symruin.models.base import Model
from symruin.models.risk import RiskModel, Start
from symruin.models.streams.renewal import Stream
from symruin.quantities.at_ruin.barrier_formula import BarrierFormula
from symruin.quantities.at_ruin.dividends import best_formula, movable
from symruin.quantities.at_ruin.time_density import time_density
from symruin.quantities.catalogue import CATALOGUE
from symruin.quantities.ruin.derivation import derive
from symruin.quantities.ruin.derivations.base import Derivation
from symruin.quantities.ruin.derivations.general import GeneralDerivation
from symruin.quantities.ruin.lundberg import Lundberg, lundberg
from symruin.symbolic.lattice.forms import LatticeForm
from symruin.symbolic.lattice.generating import claims_of
from symruin.symbolic.problems import Dividends
from symruin.symbolic.renewal.solution import has_any_wait, is_slow
from symruin.symbolic.solve.inversion import solved
from symruin.symbolic.solve.roots import Roots
from symruin.symbolic.solve.sample import drift_sign

# Below this tolerance double precision stalls, and a ruin probability is computed to `_DIGITS` in its place.
FINEST, _DIGITS = 1e-8, 10
# That gets this share of the time budget, like any other comparison.
_DIGITS_SHARE = 0.5
# The ruin probabilities to either side of a target lie this share of `tol` away, relative to the target, and
# no nearer than doubles resolve. If the search cannot meet that, they lie 0.1% away.
_TARGET_SHARE, _LEAST_MARGIN, _WIDE_MARGIN = 1 / 50, 1e-13, 1e-3
# Joint survival needs a mesh or a simulation, which cannot be asked for more.
_JOINT_TOLERANCE = 1e-4


@lru_cache(maxsize=16)
def derivation(model: RiskModel, start: Start = None) -> Derivation:
    """`derive`, remembered, since a paper's statements share a few models."""
    steps = derive(model, start=start)
    if isinstance(steps, GeneralDerivation) and model.is_specified:
        steps.refuse()  # A named law is judged by its numbers, which is quicker than by roots without values.
    return steps


def _penalty(model: RiskModel, o: Options) -> Any:
    return from_record.result(CATALOGUE["gerber_shiu"], model, o)


def ruin(model: RiskModel, u: sympy.Expr, o: Options) -> sympy.Expr:
    if o.horizon is not None or o.step is not None:
        raise NotApplicableError(
            "A finite horizon or a lattice has no closed form. Give numbers for the symbols."
        )
    if u == sympy.oo and o.cause == "any":
        if model.is_wider:
            return sympy.Integer(derivation(model, o.start).ruin_is_certain)
        return sympy.Integer(constant_signs(model.drift) != {1} if model.drift.is_number else 0)
    is_all = o.cause == "any" or (o.cause == "claim" and model.time == "discrete" and model.volatility == 0)
    if is_all and isinstance(derivation(model, o.start), GeneralDerivation):
        raise NotApplicableError(from_record.FOR_ANY_LAW)
    form = derivation(model, o.start).ruin if is_all else _penalty(model, o)
    if isinstance(form, LatticeForm) and u.free_symbols:
        return from_record.as_function(form, u)
    return written_out(form, u)


def survival(model: RiskModel, u: sympy.Expr, o: Options) -> sympy.Expr:
    return 1 - ruin(model, u, o)


def ruin_intervals(model: RiskModel, capitals: Floats, o: Options, tol: float) -> Floats:
    """The horizon may be a tuple here, since one pass serves many."""
    return _ruin_intervals(model, tuple(capitals), o, tol)


@lru_cache(maxsize=32)
def _ruin_intervals(model: RiskModel, capitals: tuple[float, ...], o: Options, tol: float) -> Floats:
    from symruin.quantities.ruin.probability import ruin_probability

    horizon = [np.inf if t is None else t for t in o.horizon] if isinstance(o.horizon, tuple) else o.horizon
    keys: dict[str, Any] = {"horizon": horizon, "start": o.start, "cause": o.cause, "tol": tol}
    keys |= {"step": o.step, "discretization": o.discretization}
    with collected_doubts():
        if tol >= FINEST or o.step is not None:
            return intervals_of(ruin_probability(model, capitals, **keys))
        with within_budget("The computation to more digits", share=_DIGITS_SHARE):
            return intervals_of(ruin_probability(model, capitals, digits=_DIGITS, **keys))


def survival_intervals(model: RiskModel, capitals: Floats, o: Options, tol: float) -> Floats:
    ends = 1 - ruin_intervals(model, capitals, o, tol)[[1, 0, 3, 2]]
    return np.array([np.nextafter(end, side) for end, side in zip(ends, [-2, 2] * 2, strict=True)])


def in_periods(model: RiskModel, o: Options) -> tuple[RiskModel, Options]:
    """The model in discrete time whose period is that between two looks at the surplus."""
    period = o["period"]
    if not (model.is_poisson and model.time == "continuous"):
        raise NotApplicableError("Ruin at whole periods is known only for Poisson streams.")
    streams = [
        Stream(rate=s.rate * period, claim=s.claim, hits=dict(s.hits) or None) for s in model.renewal_streams
    ]
    scaled = model.replace(
        streams=streams,
        premium=model.premium * period,
        volatility=model.volatility * sympy.sqrt(period),
        time="discrete",
    )
    return scaled, Options(horizon=None if o.horizon is None else sympy.floor(o.horizon / period))


def periodic_ruin(model: RiskModel, u: sympy.Expr, o: Options) -> sympy.Expr:
    scaled, options = in_periods(model, o)
    return ruin(scaled, u, options)


def periodic_intervals(model: RiskModel, capitals: Floats, o: Options, tol: float) -> Floats:
    scaled, options = in_periods(model, o)
    if options.horizon == 0:
        return np.zeros((4, len(capitals)))
    return ruin_intervals(scaled, capitals, options, tol)


def transformed(function: Formula) -> Formula:
    """The Laplace transform in the capital."""

    def transform(model: RiskModel, s: sympy.Expr, o: Options) -> sympy.Expr:
        terms = exponentials.terms_of(function(model, CAPITAL, o), CAPITAL)
        return sympy.Add(*(term.transform(s) for term in terms))

    return transform


def scale_transform(model: RiskModel, s: sympy.Expr, o: Options) -> sympy.Expr:
    """1 / (F(s) - δ), which is what defines W."""
    model.require_plain("The transform of a scale function")
    if (process := model.markov_additive()).size > 1:
        raise NotApplicableError("Scale functions need one phase, as Poisson streams have.")
    return 1 / (process.exponent(s)[0, 0] - o.discount)


def given_ruin(name: str) -> Formula:
    """An expectation at ruin, conditional on ruin."""
    return lambda model, u, o: from_record.formula(CATALOGUE[name], model, u, o) / ruin(model, u, o)


def claim_laws(model: Model) -> list[Law]:
    """The laws of the claims that can occur."""
    if not isinstance(model, RiskModel):
        return [AggregateModel.expect(model, "A claim law").claim]
    return claims_of(model)


@lru_cache(maxsize=16)
def decay(model: RiskModel, start: Start) -> Lundberg:
    """`lundberg`, where the model has an adjustment coefficient."""
    layers.require_roots(model)
    if model.drift.is_number and constant_signs(model.drift) <= {-1, 0}:
        raise NoValueError(
            "There is no net profit, so ruin is certain and there is no adjustment coefficient."
        )
    if any(law.abscissa == 0 for law in claim_laws(model)):
        raise NoValueError("A claim law is heavy-tailed, so there is no adjustment coefficient.")
    RiskModel.expect(model, "Lundberg's equation").stream_starts(start)
    if model.is_wider:
        return lundberg(model, start=start)
    found = Lundberg(model, start, by_name=not is_slow(model))
    if not model.is_specified or (model.time == "discrete" and model.free_symbols):
        try:
            _ = found.coefficient
        except NotApplicableError:
            cause = "In discrete time" if model.is_specified else "With an Unspecified law"
            raise NotApplicableError(
                f"{cause}, the adjustment coefficient has no formula in symbols."
            ) from None
    return found


def approximation(model: RiskModel, u: sympy.Expr, o: Options) -> sympy.Expr:
    """For a wait without phases, those that rest on Lundberg's equation take the closed form's names."""
    if o.name in ("lundberg", "cramer_lundberg") and has_any_wait(model) and drift_sign(model) > 0:
        found = decay(model, o.start)
        formula = (
            found.bound if o.name == "lundberg" else found.constant * sympy.exp(-found.coefficient * CAPITAL)
        )
        return formula.xreplace({CAPITAL: u})
    if o.name in ("lundberg", "cramer_lundberg") and model.time == "discrete" and model.free_symbols:
        decay(model, o.start)  # It names the cause if there is no formula.
    return from_record.formula(CATALOGUE["approximation"], model, u, o)


def adjustment_coefficient(model: Any, _: sympy.Expr, o: Options) -> sympy.Expr:
    """With a discount, the rate at which the transform of the time of ruin decays."""
    if o.discount == 0:
        return decay(model, o.start).coefficient
    if model.time == "discrete":
        raise NotApplicableError("In discrete time, R is known only without a discount.")
    if model.is_wider:
        return -root("left")(model, _, Options(discount=o.discount))
    rates = list(dict.fromkeys(-t.exponent for t in _penalty(model, Options(discount=o.discount)).terms))
    if len(rates) == 1:
        return rates[0]
    if sympy.Tuple(*rates).free_symbols:
        raise NotApplicableError("With a discount and several roots, R needs numbers for the symbols.")
    return min(rates, key=lambda rate: float(enclose(rate).real))


def _discounted_roots(model: RiskModel, discount: sympy.Expr) -> Roots:
    """Those of Lundberg's fundamental equation."""
    if model.time == "discrete":
        raise NotApplicableError("In discrete time, the roots are known only without a discount.")
    with within_budget("The search for the roots"):
        inversion = solved(Dividends(model, discount), None)
        return inversion.roots.by_side(inversion.solution.poles)


def _roots(model: RiskModel, discount: sympy.Expr, side: str) -> Sequence[sympy.Expr]:
    if model.is_wider:
        return layers.roots_on(model, discount, -1 if side == "left" else 1)
    return list(
        getattr(derivation(model).roots if discount == 0 else _discounted_roots(model, discount), side)
    )


def root(side: str) -> Formula:
    """Root number `index` in a half-plane, counted from the imaginary axis."""

    def numbered(model: RiskModel, _: sympy.Expr, o: Options) -> sympy.Expr:
        roots = _roots(model, o.discount, side)
        if o.index > len(roots):
            raise NoValueError(f"The {side} half-plane has only {len(roots)} roots.")
        return roots[o.index - 1]

    return numbered


def root_count(side: str) -> Formula:
    return lambda model, _, o: sympy.Integer(len(_roots(model, sympy.S.Zero, side)))


def coefficient(model: RiskModel, _: sympy.Expr, o: Options) -> sympy.Expr:
    """The coefficient of exp(r u) in the survival probability, for the negative root r of number `index`."""
    model.require_plain("The coefficient of a root")
    rate, terms = root("left")(model, _, o), derivation(model, o.start).survival.terms
    return sympy.Add(
        *(t.coefficient for t in terms if not t.power and exponentials.vanishes(t.exponent - rate))
    )


def time_of_ruin_density(model: RiskModel, u: sympy.Expr, o: Options) -> sympy.Expr:
    return time_density(model, o.start).at(u, o.horizon)


def best_level(model: RiskModel, name: str, o: Options, signs: Callable[[sympy.Expr], Signs]) -> sympy.Expr:
    """The best barrier or threshold, without its maximum where the `signs` of a statement settle that."""
    is_barrier, discount = name == "best_barrier", positive(o.discount, "The discount")
    formula = best_formula(model if is_barrier else movable(model), discount, o.start, is_barrier)
    if isinstance(formula, BarrierFormula):
        gain, turning_point, best = formula.gain, formula.turning_point, formula.expr
    elif extremes := formula.expr.atoms(sympy.Max):
        extreme = extremes.pop()
        ratio = next(part for part in extreme.args if part != 1)
        gain, turning_point = ratio - 1, formula.expr.xreplace({extreme: ratio})
        best = sympy.Max(0, turning_point, evaluate=False)
    else:
        return formula.expr
    if 1 not in (allowed := signs(gain)):
        return sympy.S.Zero
    return best if -1 in allowed else turning_point


def required(name: str) -> Intervals:
    """The capital or premium for a ruin probability. Those for targets to either side of it are bounds."""

    def intervals(model: RiskModel, probabilities: Floats, o: Options, tol: float) -> Floats:
        from symruin.quantities.decisions import capital, premium

        solve = capital.required_capital if name == "capital" else partial(premium.required_premium, u=o.u)
        least = probabilities.min()
        for margin in max(least * tol * _TARGET_SHARE, _LEAST_MARGIN), least * _WIDE_MARGIN:
            with collected_doubts() as doubts:
                targets = probabilities + np.array([[2], [-2]]) * margin
                bounds = [solve(model, row, horizon=o.horizon, start=o.start, tol=margin) for row in targets]
            if not doubts:
                return np.array(bounds * 2, dtype=float)
        raise NotApplicableError(f"The required {name} could not be found closely enough.")

    return intervals


def joint_survival(model: RiskModel, capitals: Floats, o: Options, tol: float) -> Floats:
    from symruin.quantities.joint.survival import joint_survival

    by_name = dict(zip(model.classes, capitals.T, strict=True))
    with collected_doubts():
        return intervals_of(
            joint_survival(
                model,
                capital=by_name,
                premiums=dict(o.premiums),
                horizon=o.horizon,
                tol=max(tol, _JOINT_TOLERANCE),
            )
        )


FORMULAS: dict[str, Formula] = {
    "survival": survival,
    "ruin": ruin,
    "periodic_ruin": periodic_ruin,
    "transform": transformed(survival),
    "ruin_transform": transformed(ruin),
    "scale_transform": scale_transform,
    "adjustment_coefficient": adjustment_coefficient,
    "lundberg_bound": lambda model, u, o: decay(model, o.start).bound.xreplace({CAPITAL: u}),
    "approximation": approximation,
    "cramer_lundberg_constant": lambda model, _, o: decay(model, o.start).constant,
    "negative_root": root("left"),
    "positive_root": root("right"),
    "negative_root_count": root_count("left"),
    "positive_root_count": root_count("right"),
    "coefficient": coefficient,
    "time_of_ruin_given_ruin": given_ruin("time_of_ruin_moment"),
    "time_of_ruin_density": time_of_ruin_density,
    "deficit_given_ruin": given_ruin("deficit_moment"),
}
INTERVALS: dict[str, Intervals] = {
    "survival": survival_intervals,
    "ruin": ruin_intervals,
    "periodic_ruin": periodic_intervals,
    "required_capital": required("capital"),
    "required_premium": required("premium"),
    "joint_survival": joint_survival,
}
