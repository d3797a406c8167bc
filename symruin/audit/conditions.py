"""The verdicts on a net profit condition, and on the equation of joint survival."""

from dataclasses import replace

import sympy
from sympy.core.function import AppliedUndef

from symruin.algebra.field import tidy
from symruin.audit import corrections
from symruin.audit.constants import POSITIVE
from symruin.audit.counterexamples import Link
from symruin.audit.exponentials import integrate, raw_terms
from symruin.audit.findings import Outcome, Verdict, listing
from symruin.audit.region import Condition, Region
from symruin.audit.relations import undecided
from symruin.audit.subject import Subject
from symruin.errors import SymruinError
from symruin.models.risk import RiskModel
from symruin.rendering.document import Paragraph
from symruin.symbolic.integrals import Stieltjes


def judge_net_profit(subject: Subject, link: Link, drift: sympy.Symbol) -> Outcome:
    """Whether an inequality holds exactly where the `drift` is positive."""
    if link.relation not in ("<", "<=", ">", ">="):
        raise SymruinError("A net profit condition is an inequality. Write it with < or >.")
    margin = link.difference if ">" in link.relation else -link.difference
    is_strict = "=" not in link.relation

    def is_multiple() -> bool:
        return (
            subject.region.signs(subject.symbolic.value(margin) / subject.symbolic.value(drift)) == POSITIVE
        )

    if is_strict and subject.attempt("The proof", is_multiple, 0.5):
        return Outcome(
            Verdict.AGREES if link.figures else Verdict.PROVED,
            "Its margin is a positive multiple of the drift.",
        )
    for of_drift, of_margin in [(">", "<"), ("<", ">"), (">", "=") if is_strict else ("=", "=")]:
        assumed = [*subject.assumptions, Condition(drift, of_drift), Condition(margin, of_margin)]
        for case in replace(subject, assumptions=assumed).witnesses():
            what = (
                "there is a net profit, but it fails"
                if of_drift == ">"
                else "it holds, but there is no net profit"
            )
            account = Paragraph(
                *(("At ", *listing(case.described())) if case.values else ("Here",)), f" {what}."
            )
            outcome = Outcome(Verdict.REFUTED, "".join(map(str, account.parts)), [account], case.described())
            model = RiskModel.expect(subject.symbolic.computed(subject.computed[0]).model, "A net profit")
            true = Link(model.premium, ">", subject.notation.abbreviated(model.claims_per_time))
            return corrections.with_correction(outcome, true, "The true condition is")
    return undecided(subject, "It could not be shown to hold exactly where there is a net profit.")


def judge_joint_equation(printed: sympy.Expr, true: sympy.Eq, function: sympy.FunctionClass) -> Outcome:
    """Two linear equations are the same if they act alike on every exponential."""
    mine, theirs = (_on_exponentials(difference, function) for difference in (printed, true.lhs - true.rhs))
    ratio = tidy(mine / theirs)
    if ratio != 0 and not ratio.atoms(sympy.Dummy):
        return Outcome(Verdict.PROVED, "It is the model's own equation, rearranged.")
    outcome = Outcome(
        Verdict.UNDECIDED, "It is not the model's own equation, and no solution is known to try it on."
    )
    return corrections.with_correction(outcome, Link(true.lhs, "=", true.rhs), "The model's equation is")


_RATES, _X = sympy.symbols("p:9", cls=sympy.Dummy), sympy.Dummy("x", positive=True)


def _on_exponentials(expression: sympy.Expr, function: sympy.FunctionClass) -> sympy.Expr:
    """Put exp(Σ p_i u_i) in for the function, and split multiple integrals into single ones."""

    def single(body: sympy.Expr, x: sympy.Symbol, low: sympy.Expr, high: sympy.Expr) -> sympy.Expr:
        outside, inside = sympy.expand_power_exp(body).as_independent(x, as_Add=False)
        inside = sympy.powsimp(inside.subs(x, _X))
        if raw_terms(inside, _X) is not None:
            return outside * integrate(inside, _X, low, high, Region())
        return outside * sympy.Function("integral")(inside.xreplace({_X: _RATES[-1]}), low, high)

    def visit(node: sympy.Expr) -> sympy.Expr:
        if isinstance(node, AppliedUndef) and node.func == function:
            return sympy.exp(
                sympy.expand(sympy.Add(*(p * u for p, u in zip(_RATES, node.args, strict=False))))
            )
        if isinstance(node, sympy.Derivative):
            return visit(node.expr).diff(*node.variable_count)
        if isinstance(node, Stieltjes):
            return single(visit(node.args[0]) * node.args[1].diff(node.args[2]), *node.args[2:])
        if isinstance(node, sympy.Integral):
            body = visit(node.function)
            for limits in node.limits:
                body = single(body, *limits)
            return body
        return node.func(*map(visit, node.args)) if node.is_Add or node.is_Mul else node

    return sympy.expand_power_exp(sympy.expand_mul(visit(expression)))
