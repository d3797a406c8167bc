"""The true value of each quantity, from the public functions: as a formula, or as intervals.

A formula takes the model, the quantity's argument and the options. Intervals take an array of arguments and a
tolerance, and give the lower and upper ends of the method's bounds, then those of its own error estimate.
"""

import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import sympy

from symruin.audit import exponentials
from symruin.audit.constants import DOUBLE, NoValueError, constant_signs
from symruin.audit.general_laws import transform_of
from symruin.audit.options import Options, by_class
from symruin.errors import AccuracyWarning, NotApplicableError, SymruinError
from symruin.formulas.symbols import CAPITAL
from symruin.laws import Law
from symruin.laws.base import Floats
from symruin.models.aggregate import AggregateModel
from symruin.models.base import Model
from symruin.models.risk import RiskModel, Start
from symruin.quantities import dividends as barriers
from symruin.quantities import penalty
from symruin.quantities.derivation import Derivation, derive
from symruin.quantities.estimate import Estimate
from symruin.quantities.lundberg import Lundberg, asymptotic_bound, lundberg
from symruin.quantities.moments import compound_poisson, moments
from symruin.symbolic.closed_form import ClosedForm

Formula: TypeAlias = Callable[[Any, sympy.Expr, Options], sympy.Expr]
Intervals: TypeAlias = Callable[[Any, Floats, Options, float], Floats]

# Beyond this many lattice points, a numeric model's distribution is taken in double precision.
_EXACT_STEPS = 50


def written_out(form: ClosedForm, u: sympy.Expr) -> sympy.Expr:
    """A closed form at a capital, as a sum of exponentials that may be complex."""
    if u == sympy.oo:
        return sympy.Add(*(term.coefficient * u**term.power for term in form.terms if term.exponent == 0))
    return sympy.Add(*(t.coefficient * u**t.power * sympy.exp(t.exponent * u) for t in form.terms))


@lru_cache(maxsize=16)
def derivation(model: RiskModel, start: Start = None) -> Derivation:
    """`derive`, remembered, since a paper's statements share a few models."""
    return derive(model, start=start)


@lru_cache(maxsize=8)
def _penalty(model: RiskModel, o: Options) -> ClosedForm:
    return penalty.gerber_shiu(model, discount=o.discount, penalty=o.penalty, start=o.start, cause=o.cause)


def ruin(model: RiskModel, u: sympy.Expr, o: Options) -> sympy.Expr:
    if o.horizon is not None or o.step is not None:
        raise NotApplicableError(
            "A finite horizon or a lattice has no closed form. Give numbers for the symbols."
        )
    if u == sympy.oo and o.cause == "any":
        return sympy.Integer(constant_signs(model.drift) != {1} if model.drift.is_number else 0)
    return written_out(derivation(model, o.start).ruin if o.cause == "any" else _penalty(model, o), u)


def survival(model: RiskModel, u: sympy.Expr, o: Options) -> sympy.Expr:
    return 1 - ruin(model, u, o)


def ruin_intervals(model: RiskModel, capitals: Floats, o: Options, tol: float) -> Floats:
    """The horizon may be a tuple here, since one pass serves many."""
    return _ruin_intervals(model, tuple(capitals), o, tol)


@lru_cache(maxsize=32)
def _ruin_intervals(model: RiskModel, capitals: tuple[float, ...], o: Options, tol: float) -> Floats:
    from symruin.quantities.ruin import ruin_probability

    horizon = [np.inf if t is None else t for t in o.horizon] if isinstance(o.horizon, tuple) else o.horizon
    lattice: dict[str, Any] = {"step": o.step, "discretization": o.discretization}
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        return intervals_of(
            ruin_probability(
                model, capitals, horizon=horizon, start=o.start, cause=o.cause, tol=tol, **lattice
            )
        )


def survival_intervals(model: RiskModel, capitals: Floats, o: Options, tol: float) -> Floats:
    return 1 - ruin_intervals(model, capitals, o, tol)[[1, 0, 3, 2]]


def intervals_of(estimate: Estimate) -> Floats:
    """An interval that is no guarantee is widened: to twice an error estimate, or to five standard errors."""
    value, lower, upper = (
        np.asarray(x, dtype=float) for x in (estimate.value, estimate.lower, estimate.upper)
    )
    stretch = {"certain": 1, "error estimate": 2}.get(estimate.meaning, 2.6)
    slack = 4e-16 * abs(value)
    low, high = value - stretch * (value - lower) - slack, value + stretch * (upper - value) + slack
    if estimate.error is None or estimate.meaning != "certain":
        return np.array([low, high, low, high])
    error = 2 * np.asarray(estimate.error, dtype=float) + slack
    return np.array([low, high, np.maximum(low, value - error), np.minimum(high, value + error)])


def around(values: Any, error: Any) -> Floats:
    """Intervals for values that come with an error and no bounds."""
    middle = np.asarray(values, dtype=float)
    return np.array([middle - error, middle + error] * 2)


def transformed(function: Formula) -> Formula:
    """The Laplace transform in the capital."""

    def transform(model: RiskModel, s: sympy.Expr, o: Options) -> sympy.Expr:
        return exponentials.transform(exponentials.terms_of(function(model, CAPITAL, o), CAPITAL), s)

    return transform


def gerber_shiu(model: RiskModel, u: sympy.Expr, o: Options) -> sympy.Expr:
    return written_out(_penalty(model, o), u)


def time_moment(model: RiskModel, u: sympy.Expr, o: Options) -> sympy.Expr:
    return written_out(penalty.time_of_ruin(model, start=o.start).moment(o.order), u)


def deficit_moment(model: RiskModel, u: sympy.Expr, o: Options) -> sympy.Expr:
    return written_out(penalty.deficit_at_ruin(model, start=o.start).moment(o.order), u)


def deficit_tail(model: RiskModel, u: sympy.Expr, o: Options) -> sympy.Expr:
    return written_out(penalty.deficit_at_ruin(model, start=o.start).tail(o.deficit), u)


def given_ruin(function: Formula) -> Formula:
    """The same expectation, conditional on ruin."""
    return lambda model, u, o: function(model, u, o) / ruin(model, u, o)


@lru_cache(maxsize=8)
def _dividends(model: RiskModel, o: Options) -> ClosedForm:
    return barriers.dividends(model, barrier=o.barrier, discount=o.discount, start=o.start)


def dividends(model: RiskModel, u: sympy.Expr, o: Options) -> sympy.Expr:
    """A formula in u is for capitals up to the barrier."""
    excess = u - o.barrier if (u - o.barrier).is_positive else 0
    return excess + written_out(_dividends(model, o), u - excess)


def best_barrier(model: RiskModel, _: Floats, o: Options, tol: float) -> Floats:
    value = barriers.best_barrier(model, discount=o.discount, u=o.u, start=o.start)
    return around([value], DOUBLE * value)


@lru_cache(maxsize=16)
def decay(model: RiskModel, start: Start) -> Lundberg:
    """`lundberg`, where the model has an adjustment coefficient."""
    if model.drift.is_number and constant_signs(model.drift) <= {-1, 0}:
        raise NoValueError(
            "There is no net profit, so ruin is certain and there is no adjustment coefficient."
        )
    used = (stream.claim for stream in model.streams if hasattr(stream, "claim"))
    hit = (
        model.classes[name] for s in model.streams for name, chance in getattr(s, "hits", ()) if chance != 0
    )
    if any(law is not None and law.abscissa == 0 for law in (*used, *hit)):
        raise NoValueError("A claim law is heavy-tailed, so there is no adjustment coefficient.")
    return lundberg(model, start=start)


def adjustment_coefficient(model: RiskModel, _: sympy.Expr, o: Options) -> sympy.Expr:
    return decay(model, o.start).coefficient


def bound_exponent(model: RiskModel, _: sympy.Expr, o: Options) -> sympy.Expr:
    return asymptotic_bound(model).coefficient


def bound_constant(model: RiskModel, _: sympy.Expr, o: Options) -> sympy.Expr:
    return asymptotic_bound(model).constant


def root(side: str) -> Formula:
    """Root number `index` of the characteristic polynomial in a half-plane, counted from the imaginary axis."""

    def numbered(model: RiskModel, _: sympy.Expr, o: Options) -> sympy.Expr:
        roots = getattr(derivation(model).roots, side)
        if o.index > len(roots):
            raise NoValueError(f"The {side} half-plane has only {len(roots)} roots.")
        return roots[o.index - 1]

    return numbered


def root_count(side: str) -> Formula:
    return lambda model, _, o: sympy.Integer(len(getattr(derivation(model).roots, side)))


def coefficient(model: RiskModel, _: sympy.Expr, o: Options) -> sympy.Expr:
    """The coefficient of exp(r u) in the survival probability, for the negative root r of number `index`."""
    rate, terms = root("left")(model, _, o), derivation(model, o.start).survival.terms
    return sympy.Add(
        *(t.coefficient for t in terms if not t.power and exponentials.vanishes(t.exponent - rate))
    )


def approximation(model: RiskModel, u: sympy.Expr, o: Options) -> sympy.Expr:
    from symruin.quantities.approximations import approximation

    return approximation(model, o.name, start=o.start).expr.xreplace({CAPITAL: u})


def required_capital(model: RiskModel, probabilities: Floats, o: Options, tol: float) -> Floats:
    """The capital is right if ψ is within its tolerance there, so those for targets to either side bracket it."""
    from symruin.quantities.capital import required_capital

    def capitals(targets: Floats, tol: float) -> Floats:
        return np.asarray(
            required_capital(model, targets, horizon=o.horizon, start=o.start, tol=tol), dtype=float
        )

    return _bracketed(capitals, probabilities, tol)


def required_premium(model: RiskModel, probabilities: Floats, o: Options, tol: float) -> Floats:
    from symruin.quantities.capital import required_premium

    def premiums(targets: Floats, tol: float) -> Floats:
        return np.array(
            [required_premium(model, p, o.u, horizon=o.horizon, start=o.start, tol=tol) for p in targets]
        )

    return _bracketed(premiums, probabilities, tol)


def _bracketed(solve: Callable[[Floats, float], Floats], probabilities: Floats, tol: float) -> Floats:
    tol = min(tol, 1e-6)
    with warnings.catch_warnings(action="error", category=AccuracyWarning):
        try:
            values = solve(probabilities, tol)
        except AccuracyWarning as warning:
            raise NotApplicableError(str(warning)) from None
    return around(values, 2 * tol * np.maximum(abs(values), 1))


def best_retention(model: RiskModel, _: Floats, o: Options, tol: float) -> Floats:
    from symruin.quantities.reinsurance import best_retention

    value = best_retention(
        model, loading=by_class(o.loading), contract=o.contract, classes=o.classes or None
    ).value
    # A maximum is flat, so its place is known to only half the digits of its height.
    return around([value], 1e-6 * value)


def joint_survival(model: RiskModel, capitals: Floats, o: Options, tol: float) -> Floats:
    from symruin.quantities.joint import joint_survival

    by_name = dict(zip(model.classes, capitals.T, strict=True))
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        return intervals_of(
            joint_survival(
                model, capital=by_name, premiums=dict(o.premiums), horizon=o.horizon, tol=max(tol, 1e-4)
            )
        )


def moment(name: str) -> Formula:
    """The mean, variance, skewness, covariance or correlation: of the total, or of the named classes."""

    def value(model: Any, period: sympy.Expr, o: Options) -> sympy.Expr:
        found = moments(model, period=period if o.horizon is None else o.horizon)
        is_pairwise = name in ("covariance", "correlation")
        if isinstance(model, AggregateModel) or not (o.classes or is_pairwise or o.of == "counts"):
            if o.classes or o.of == "counts":
                raise SymruinError("An aggregate model has no classes. Leave out classes and of.")
            return getattr(found, name)
        table = getattr(getattr(found, o.of), name, None)
        classes = o.classes or tuple(found.totals.mean)
        if table is None or len(classes) != 1 + is_pairwise:
            raise SymruinError(
                f"The {name} of {len(classes)} classes is not defined. Name {1 + is_pairwise} under classes."
            )
        return table[classes if is_pairwise else classes[0]]

    return value


def standard_deviation(model: Model, period: sympy.Expr, o: Options) -> sympy.Expr:
    return sympy.sqrt(moment("variance")(model, period, o))


def generating(name: str) -> Formula:
    """The mgf or pgf of the total claims."""
    return lambda model, x, o: _finite(
        getattr(moments(model, period=1 if o.horizon is None else o.horizon), name)(x)
    )


def _finite(value: sympy.Expr) -> sympy.Expr:
    if value.has(sympy.zoo, sympy.nan) or value.is_infinite:
        raise SymruinError("The transform is infinite there.")
    return value


def event_claim(model: Model) -> Law:
    """The claim of an aggregate model, or of the compound Poisson form of a book."""
    return (
        model.claim
        if isinstance(model, AggregateModel)
        else compound_poisson(RiskModel.expect(model, "A claim law")).claim
    )


def claim_mgf(model: Model, r: sympy.Expr, o: Options) -> sympy.Expr:
    return (
        _finite(compound_poisson(model).mgf(r))
        if isinstance(model, RiskModel)
        else transform_of(event_claim(model), -r)
    )


@lru_cache(maxsize=2)
def _total(model: Any, o: Options) -> Any:
    from symruin.quantities.aggregate import aggregate

    return aggregate(model, step=o.step, discretization=o.discretization)


def exact_distribution(name: str) -> Formula:
    """The pmf, cdf, sf, stop_loss, quantile or tvar of a period's total on a lattice."""

    def formula(model: Any, x: sympy.Expr, o: Options) -> sympy.Expr:
        from symruin.quantities.aggregate import aggregate

        if not model.free_symbols and x.is_number and x > _EXACT_STEPS * (o.step or 1):
            raise NotApplicableError(f"The {name} of the total claims is too long to write out there.")
        try:
            return getattr(aggregate(model, step=o.step, discretization=o.discretization, exact=True), name)(
                x
            )
        except SymruinError as error:
            raise NotApplicableError(f"The {name} of the total claims has no formula here. {error}") from None

    return formula


def distribution(name: str) -> Intervals:
    """The same in double precision. The method promises quantiles to a relative error, so that moves the amounts."""

    def intervals(model: Model, points: Floats, o: Options, tol: float) -> Floats:
        total = _total(model, o)
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            values = getattr(total, name)(points)
            ends = []
            for shift in (0.0, 0.0) if total.step else (max(1e-4, total._error), total._error):
                if name in ("quantile", "tvar"):
                    moved = np.outer([1 - shift, 1 + shift], values)
                else:
                    moved = (
                        getattr(total, name)(np.outer([1 - shift, 1 + shift], points))
                        if name != "pmf"
                        else [values]
                    )
                noise = DOUBLE * abs(values) + 1e-12 * (total.mean if name in ("stop_loss", "tvar") else 1)
                ends += [np.min(moved, axis=0) - noise, np.max(moved, axis=0) + noise]
        return np.array(ends)

    return intervals
