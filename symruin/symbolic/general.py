"""The steps of a derivation that hold for any law, written with F_X and its transform."""

import sympy

from symruin.algebra.field import Ratio
from symruin.algebra.linear import solve_expressions
from symruin.errors import NotApplicableError
from symruin.formulas.symbols import CAPITAL
from symruin.models.streams import Stream
from symruin.symbolic.equations import Equations, equation
from symruin.symbolic.integrals import convolution, integral
from symruin.symbolic.problems import Problem
from symruin.symbolic.transform import Transform


def first_claim_equation(problem: Problem) -> sympy.Eq:
    """Condition on the time and size of the first claim, for a renewal stream whose wait has no phases."""
    model, survival = problem.model, sympy.Function(problem.letter)
    stream = model.streams[0]
    if len(model.streams) > 1 or not isinstance(stream, Stream) or problem.is_diffusive:
        raise NotApplicableError(
            "An Unspecified wait gives an equation only for one renewal stream without volatility. "
            "Use an Erlang or PhaseType wait."
        )
    t, x = (sympy.Symbol(problem.unused(*names), positive=True) for names in (("t", "tau"), ("x", "y")))
    surplus = CAPITAL + model.premium * t
    after = (
        chance * (convolution(survival(surplus - x), claim, x, surplus) if claim else survival(surplus))
        for chance, claim in stream.outcomes(model.classes)
    )
    return equation(survival(CAPITAL), integral(sympy.Add(*after), stream.wait, t, sympy.S.Zero, sympy.oo))


def right_roots(problem: Problem) -> tuple[sympy.Symbol, ...]:
    """Names for the n - 1 roots of det F with positive real part."""
    stem, count = problem.unused("rho", "varrho"), problem.size - 1
    return tuple(sympy.Symbol(f"{stem}_{k + 1}" if count > 1 else stem) for k in range(count))


def boundary_conditions(problem: Problem, transform: Transform) -> Equations:
    """The numerator vanishes at each root to the right, taken as simple, and the drift fixes the scale."""
    unknowns, s, row = problem.unknowns(), problem.variable, transform.row(problem.size - 1)[:-1]
    common = row[0]
    for entry in row:
        common = common.gcd(entry)
    numerator = sympy.Add(
        *(transform.field.expression(Ratio.of(e, common)) * x for e, x in zip(row, unknowns, strict=True))
    )
    mean = sympy.Add(*(share * x for share, x in zip(problem.process.stationary, unknowns, strict=True)))
    at_roots = (equation(numerator.subs(s, root), 0) for root in right_roots(problem))
    return (*at_roots, equation(mean, problem.model.drift / problem.scale))


def boundary_values(problem: Problem, conditions: Equations) -> tuple[sympy.Expr, ...]:
    """Solve the boundary conditions."""
    unknowns = problem.unknowns()
    units = [{x: sympy.Integer(x == chosen) for x in unknowns} for chosen in unknowns]
    rows = [[*(condition.lhs.xreplace(unit) for unit in units), condition.rhs] for condition in conditions]
    return tuple(solve_expressions(rows, len(unknowns)))
