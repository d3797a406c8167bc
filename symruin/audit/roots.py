"""The verdict on a list of the roots of the characteristic equation."""

from collections.abc import Sequence
from dataclasses import replace

from flint import acb

from symruin.algebra.field import Polynomial
from symruin.audit import corrections, decimals
from symruin.audit.characteristic import characteristic, roots_of
from symruin.audit.constants import enclose
from symruin.audit.counterexamples import Link
from symruin.audit.findings import Outcome, Verdict, listing, worst
from symruin.audit.fitting import Demand, as_printed
from symruin.audit.relations import undecided
from symruin.audit.rounding import shown
from symruin.audit.setting import Setting
from symruin.audit.subject import Subject
from symruin.errors import NotApplicableError
from symruin.rendering.document import Paragraph


def judge_roots(subject: Subject, links: Sequence[Link], sides: Sequence[int]) -> Outcome:
    """The verdict on all the roots in some half-planes. Zero and the spare roots may be listed or not."""
    grades: list[Outcome] = []
    for case, outcome in subject.tried(lambda setting: _roots_in(subject, links, sides, setting), 3):
        if outcome.verdict == Verdict.REFUTED:
            return replace(outcome, counterexample=case.described())
        grades.append(outcome)

    def are_proved() -> bool:
        true = characteristic(subject, subject.symbolic, 1)
        factors = [true.field.expanded(factor) for factor in (*true.spare, *(f for f, _ in true.core))]
        exact = (subject.symbolic.value(link.right) for link in links if not link.figures)
        return all(
            any(subject.is_zero(f.xreplace({subject.variable: root})) for f in factors) for root in exact
        )

    if not grades or not subject.attempt("The proof", are_proved, 0.5):
        return undecided(subject, "The roots could not be shown to solve the true equation.")
    verdict = worst(outcome.verdict for outcome in grades)
    return next(outcome for outcome in grades if outcome.verdict == verdict)


def _roots_in(subject: Subject, links: Sequence[Link], sides: Sequence[int], setting: Setting) -> Outcome:
    true = characteristic(subject, setting, 1)
    if not true.is_polynomial:
        raise NotApplicableError("The true equation is not a polynomial.")

    def wanted(factors: Sequence[Polynomial]) -> list[acb]:
        roots = (root for factor in factors for root in roots_of(true.field, factor))
        return [root for root in roots if int(root.real > 0) - int(root.real < 0) in sides]

    core, spare = wanted([factor for factor, _ in true.core]), wanted(true.spare)
    found, verdicts, evidence = set(), [], []
    for link in links:
        printed = setting.value(link.right)
        value = enclose(printed, as_printed(link.figures))
        nearest = min(
            range(len(core + spare)), key=lambda k: float(abs((core + spare)[k] - value)), default=None
        )
        root, verdict = acb("nan") if nearest is None else (core + spare)[nearest], Verdict.REFUTED
        if link.figures and nearest is not None:
            graded = decimals.graded_fit([Demand(printed, root)], link.figures)
            verdict = graded.outcome.verdict if graded else Verdict.REFUTED
        elif nearest is not None and root.overlaps(value):
            verdict = Verdict.PROVED
        if verdict in (Verdict.REFUTED, Verdict.IMPRECISE):
            true_one = () if nearest is None else ("; the nearest is ", shown(root, 8))
            evidence.append(Paragraph(corrections.displayed(link).right, " is not a root", *true_one, "."))
        verdicts.append(verdict)
        found.add(nearest)
    missing = [
        Paragraph("The root ", shown(root, 8), " is missing.")
        for k, root in enumerate(core)
        if k not in found
    ]
    verdict = Verdict.REFUTED if missing else worst(verdicts)
    if verdict in (Verdict.PROVED, Verdict.AGREES, Verdict.UNDECIDED):
        return Outcome(
            verdict, decimals.SUMMARIES.get(verdict, "Each solves the true equation, and none is missing.")
        )
    values = setting.described()
    place = [Paragraph("Take ", *listing(values), ".")] if values else []
    reason = (
        decimals.SUMMARIES[verdict]
        if verdict == Verdict.IMPRECISE
        else "These are not the roots of the true equation."
    )
    return Outcome(
        verdict, reason, [*place, *evidence, *missing], correction=[shown(root, 8) for root in core]
    )
