"""The Laplace transforms of survival, Gerber–Shiu functions and dividends, with no roots to find.

Those of the phases solve

    (F(s) - δI) m̃(s) = c m(0) + σ² (m'(0) + s m(0)) / 2 - ω̃(s),

where ω(u) is the rate of claims above u, each weighed with its penalty. The model's equations at 0 give every
derivative there. For survival, δ and ω are 0, and the net profit ties one of the values at 0 to the others.
With one phase, F(ρ) = δ has one root ρ > 0. The right side vanishes there, which fixes the value at 0.

Dividends solve the equation without a penalty up to the barrier b, and V'(b) = 1. The transform is that of
the solution which goes on past b, so an equation that is proved for it holds up to b.

Gerber and Shiu (1998), On the time value of ruin, North American Actuarial Journal 2(1), Section 2.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import sympy
from sympy.core.function import AppliedUndef

from symruin.algebra.field import tidy
from symruin.algebra.linear import solve_expressions
from symruin.audit.proofs.arithmetic import symbol_for
from symruin.audit.proofs.integrands import S, at_origin, differentiated
from symruin.audit.proofs.region import Region
from symruin.audit.statements.options import Options
from symruin.audit.true_values.quantities import Computed
from symruin.audit.true_values.risk_model import derivation
from symruin.errors import NotApplicableError
from symruin.laws import Law
from symruin.models.risk import RiskModel, Start
from symruin.symbolic.layered.problems import ExitAbove, ExitBelow, Injections, ScaleW, ScaleZ
from symruin.symbolic.problems import DEFICIT, SURPLUS, Dividends, Penalty, Problem, Survival
from symruin.symbolic.steps import general
from symruin.threads import cached_property

OF_SURVIVAL = ("survival", "ruin", "transform", "ruin_transform")


def has_survival(meanings: Iterable[Computed]) -> bool:
    """Whether some quantities include survival in continuous time."""
    return any(meaning.quantity.name in OF_SURVIVAL and not meaning.is_periodic for meaning in meanings)


def problem_of(meaning: Computed) -> Problem | None:
    """The equations of survival, and those of any other quantity where there is no closed form."""
    model, name, o = meaning.model, meaning.quantity.name, meaning.options
    if not isinstance(model, RiskModel) or meaning.is_periodic or model.is_wider:
        return None
    if name in OF_SURVIVAL and o.cause == "any":
        return Survival(model) if o == Options(start=o.start) else None
    if (problem := problem_for(meaning)) is None or (problem.is_layered and not problem.initial_values):
        return None
    return (
        problem if problem.initial_values or general.covers(model) or o.penalty.atoms(AppliedUndef) else None
    )


def problem_for(meaning: Computed) -> Problem | None:
    """The equations of a function of the capital, if the waits have phases. Survival has those of ruin."""
    model, name, o = meaning.model, meaning.quantity.name, meaning.options
    if not isinstance(model, RiskModel) or meaning.is_periodic or not general.has_phases(model):
        return None
    if name in ("ruin", "survival"):
        return Penalty(model, cause=o.cause) if o == Options(start=o.start, cause=o.cause) else None
    if name in ("scale_w", "scale_z"):
        return (ScaleW if name == "scale_w" else ScaleZ)(model, o.discount) if has_scale(model) else None
    problems: dict[str, Callable[[], Problem]] = {
        "dividends": lambda: Dividends(model, o.discount, o.barrier),
        "deficit_moment": lambda: Penalty(model, penalty=DEFICIT**o.order),
        "deficit_tail": lambda: Penalty(model, deficit_above=o.deficit),
        "gerber_shiu": lambda: Penalty(model, o.discount, o.penalty, o.cause),
        "time_of_ruin_transform": lambda: Penalty(model, o.discount, cause=o.cause),
        "exit_above": lambda: ExitAbove(model, o.discount, o["level"]),
        "exit_below": lambda: ExitBelow(model, o.discount, level=o["level"]),
    }
    if model.income.debit_interest is None:
        problems["capital_injections"] = lambda: Injections(model, o.discount, o.barrier)
    return problems[name]() if name in problems else None


def has_scale(model: RiskModel) -> bool:
    """Whether the model has scale functions: one phase, no gains or debts, and a surplus that can rise."""
    rates = (rate for tier in model.income.tiers for rate in tier.rate.values)
    rises = model.volatility != 0 or all(rate.is_positive is not False for rate in rates)
    return model.is_poisson and model.time == "continuous" and model.income.debit_interest is None and rises


@lru_cache(maxsize=32)
def _solution(rows: tuple[tuple[sympy.Expr, ...], ...]) -> list[sympy.Expr]:
    """That of a linear system, remembered, since a paper's statements share a few models."""
    return solve_expressions([list(row) for row in rows], len(rows))


@dataclass(frozen=True, eq=False)
class System:
    """The unknown functions of one problem.

    `root` is that of F(ρ) = δ, if it is the only one. `paid` gives ω̃ for claims of a law at the rate 1.
    """

    problem: Problem
    region: Region
    root: sympy.Expr | None
    paid: Callable[[Law], sympy.Expr]
    number: int

    @cached_property
    def phases(self) -> list[sympy.FunctionClass]:
        return [sympy.Function(f"phase {i} of {self.number}") for i in range(self.problem.process.size)]

    def from_start(self, start: Start, parts: list[sympy.Expr]) -> sympy.Expr:
        """The value from a start, given those of the phases."""
        return sympy.Add(
            *(w * part for w, part in zip(self.problem.model.initial(start), parts, strict=True))
        )

    @cached_property
    def transforms(self) -> list[sympy.Expr]:
        """Those of the phases, at `S`."""
        problem = self.problem
        matrix = problem.process.exponent(S) - problem.discount * sympy.eye(len(self.phases))
        parts = zip(matrix.tolist(), self._unknowns, self._forcing, strict=True)
        return list(_solution(tuple((*row, problem.scale * x + rest) for row, x, rest in parts)))

    @cached_property
    def _forcing(self) -> list[sympy.Expr]:
        """The right side of each transformed equation, besides the unknown value at 0."""
        problem = self.problem
        immediate = (problem.model.premium + problem.scale * S) * self._at_start
        forcing = sympy.ones(len(self.phases), 1) * immediate
        for law, rates in problem.process.claims if problem.claim_penalty[0] != 0 else ():
            forcing -= rates * sympy.ones(rates.cols, 1) * self.paid(law)
        return list(forcing)

    @property
    def _at_start(self) -> sympy.Expr:
        """m(0) where there is a volatility."""
        problem = self.problem
        return (
            problem.initial_values[0] if problem.initial_values and problem.is_diffusive else problem.at_zero
        )

    @cached_property
    def _unknowns(self) -> list[sympy.Expr]:
        """m(0), or with a volatility m'(0). With a net profit and no discount, 0 is a root."""
        problem, names = self.problem, [symbol_for((self.problem, phase), "x") for phase in self.phases]
        if problem.initial_values:
            return [problem.initial_values[-1]]
        has_profit = problem.discount == 0 and self.region.sign(problem.model.drift) == 1
        if problem.tends_to_one and has_profit:
            # π F(s) Φ̃(s) tends to the drift as s → 0.
            shares = problem.process.stationary
            k = next((i for i, share in enumerate(shares) if share != 0), 0)
            rest = sympy.Add(
                *(share * x for i, (share, x) in enumerate(zip(shares, names, strict=True)) if i != k)
            )
            names[k] = (problem.model.drift / problem.scale - rest) / shares[k]
        elif len(names) == 1 and problem.upper_end is None and not problem.tends_to_one:
            if self.root is not None:
                return [-self._forcing[0].subs(S, self.root) / problem.scale]
            with suppress(NotApplicableError):
                return [-at_origin(self._forcing[0]) / problem.scale] if has_profit else names
        return names

    def solved(self, residual: sympy.Expr) -> Iterator[sympy.Expr]:
        """For survival, a residual under each boundary condition alone, and then with the values at 0."""
        steps, unknowns = derivation(self.problem.model), self._unknowns
        for condition in steps.boundary_conditions:
            difference = condition.lhs - condition.rhs
            atoms = difference.atoms(sympy.Subs) or difference.atoms(AppliedUndef)
            difference = difference.xreplace(
                {atom: unknowns[steps.functions.index(differentiated(atom)[0])] for atom in atoms}
            )
            if name := next((x for x in unknowns if x.is_Dummy and tidy(difference.diff(x)) != 0), None):
                yield residual.xreplace({name: -difference.xreplace({name: 0}) / difference.diff(name)})
        pairs = zip(unknowns, steps.boundary_values, strict=True)
        yield residual.xreplace({unknown: value for unknown, value in pairs if unknown.is_Dummy})

    @cached_property
    def _at_zero(self) -> dict[int, sympy.Matrix]:
        return {}

    def at_zero(self, order: int) -> sympy.Matrix:
        """The derivatives at 0, from those of the equations."""
        if order not in self._at_zero:
            self._at_zero[order] = self._derived_at_zero(order)
        return self._at_zero[order]

    def _derived_at_zero(self, order: int) -> sympy.Matrix:
        problem, process, top = self.problem, self.problem.process, 1 + self.problem.is_diffusive
        if order < top:
            return sympy.Matrix(self._unknowns if order == top - 1 else [self._at_start] * process.size)
        penalty, level = problem.claim_penalty
        if penalty.has(SURPLUS, DEFICIT) or level != 0:
            raise NotApplicableError("The derivatives at 0 are known only for a constant penalty.")
        k, below = order - top, penalty * sympy.ones(process.size, 1)
        total = process.d0 * self.at_zero(k) + (top - 1) * process.premium * self.at_zero(k + top - 1)
        total -= problem.discount * self.at_zero(k)
        for law, rates in process.claims:
            if (density := law.density(S)) is None and (k or law.distribution(sympy.S.Zero) != 0):
                raise NotApplicableError(f"The derivatives at 0 need a formula for the density of {law!r}.")
            if k == 0:
                total += rates * below
            for j in range(k):
                value = self.at_zero(j) if j else self.at_zero(0) - below
                total += rates * value * sympy.S(density).diff(S, k - 1 - j).subs(S, 0)
        return (-total / problem.scale).applyfunc(tidy)
