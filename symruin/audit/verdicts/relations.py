"""The verdict on an equation or an inequality between two formulas.

A counterexample is looked for first, in ball arithmetic, since one is quick to find if there is any. Only
then is a proof tried. Cases that agree never count as one.
"""

from dataclasses import replace
from itertools import islice, product

import sympy

from symruin.audit.corrections import equations
from symruin.audit.findings import Judgement, Verdict, cause_of, refuted_at
from symruin.audit.numbers import decimals
from symruin.audit.numbers.constants import DivergenceError, NoValueError, enclose, is_not_zero, is_sharp
from symruin.audit.numbers.rounding import RELATIVE_ERROR, printed_as, shown
from symruin.audit.proofs import equalities, inequalities
from symruin.audit.proofs.counterexamples import Link, Sample, clearest, refutation, samples
from symruin.audit.proofs.integrands import S
from symruin.audit.proofs.layer_equations import InLayers
from symruin.audit.proofs.systems import has_survival
from symruin.audit.statements import places
from symruin.audit.statements.subject import (
    EQUATION_CASES,
    FEW_CASES,
    MOST_CASES,
    PROOF_SHARE,
    SEARCH_SHARE,
    Subject,
)
from symruin.audit.verdicts import by_layer

# Each decimal of an inequality is moved up or down. This many combinations cover six decimals.
_CORNERS = 64
# A reader would take a smaller gap than one part in this for rounding, so a clearer counterexample is sought.
_CLEAR_GAP = 10**6
# The cases in which to compare numbered roots, and in which to seek a clearer gap. The number is empirical.
_FURTHER_CASES = 4
# A range starts at 0 if it holds a capital with this many zeros.
_NEAR_DIGITS = 30

NO_VALUES = "No values were found that meet the assumptions and that the model accepts."


def judge(subject: Subject, link: Link) -> Judgement:
    """The verdict on one relation."""
    return by_layer.in_each_layer(subject, link, _in_one_range)


def _in_one_range(subject: Subject, link: Link) -> Judgement:
    try:
        # A closed form presumes its model's conditions, so where nothing meets them it proves nothing.
        if subject.may_be_vacuous:
            return undecided(subject, "")
        if link.relation in ("=", "≈"):
            return _equation(subject, link)
        return _inequality(subject, link)
    except NoValueError as error:
        if isinstance(error, DivergenceError) and (sympy.oo in link.sides or "=" not in link.relation):
            return undecided(subject, str(error))
        case, outcome = vars(error).get("setting"), without_value(error)
        return equations.corrected(subject, link, outcome, case) if case and not link.is_value else outcome


def without_value(error: NoValueError) -> Judgement:
    """The verdict on a statement about something that does not exist, in the case where that was seen."""
    case = vars(error).get("setting")
    return Judgement(
        Verdict.REFUTED,
        str(error),
        counterexample=case.described() if case else {},
        is_void=not str(error).startswith("An integral"),
    )


def undecided(subject: Subject, reason: str) -> Judgement:
    """No verdict, with what stood in the way."""
    if obstacles := [meaning.obstacle for meaning in subject.computed if meaning.obstacle]:
        return Judgement(Verdict.UNDECIDED, obstacles[0])
    if subject.may_be_vacuous or not any(True for _ in subject.cases()):
        reason = NO_VALUES
    causes = dict.fromkeys(filter(None, map(cause_of, subject.obstacles)))
    return Judgement(Verdict.UNDECIDED, " ".join([reason, *list(causes)[:2]]))


def _tried_on(subject: Subject) -> str:
    """The named laws that stood in for the general ones, one of each shape."""
    laws = {
        repr(law): repr(case.law(general))
        for case in reversed(subject.compared)
        for general, law in case.laws.items()
    }
    return f", with the laws {', '.join(sorted(laws.values()))} and other scales" if laws else ""


def unless_cut_short(subject: Subject, outcome: Judgement) -> Judgement:
    """Decimals may fit too few cases by chance, so running out of time never counts in their favour."""
    if subject.is_cut_short and outcome.verdict in (Verdict.AGREES, Verdict.IMPRECISE):
        return Judgement(Verdict.UNDECIDED, "Its decimals could not be compared in enough cases.")
    return outcome


def _is_costly(subject: Subject) -> bool:
    """Whether one value may cost seconds, so that what needs no values is tried first."""
    options = (
        meaning.options
        for meaning in subject.computed
        if meaning.quantity.is_numerical or meaning.quantity.of_risk or meaning.quantity.on_lattice
    )
    return any(own.horizon is not None or "period" in own for own in options)


def _equation(subject: Subject, link: Link) -> Judgement:
    if _is_costly(subject) and subject.attempt(
        "The proof", lambda: equalities.is_restated(subject, link.difference), SEARCH_SHARE
    ):
        return Judgement(link.if_exact, "The sides are the same quantity.")
    # Which root is the nearest may change with the symbols, and a proof sees the order at one point only.
    is_numbered = any("index" in meaning.quantity.options for meaning in subject.computed)
    found, tried = counterexample(subject, link, _FURTHER_CASES if is_numbered else 1)
    if found is None and (how := equalities.proves(subject, link.difference)):
        remark = ", so the printed decimals are exact" if link.if_exact == Verdict.AGREES else ""
        return Judgement(link.if_exact, f"{how}{remark}.")
    printed, link = link, link.with_exact(subject.numbers)
    if link.figures and not (found and found.difference == sympy.oo):
        outcome = _on_exact(unless_cut_short(subject, decimals.judge(subject, link)), printed, link)
        return undecided(subject, outcome.reason) if outcome.verdict == Verdict.UNDECIDED else outcome
    if found is None:
        found, tried = counterexample(subject, link, FEW_CASES if tried is False else EQUATION_CASES)
    if found is None and tried is None and link.relation == "=":
        way = _at_zero if any(map(places.is_layered, subject.computed)) else _by_transform
        failure = subject.attempt("The comparison", lambda: way(subject, link), SEARCH_SHARE)
        if failure is not None:
            return failure
    if found is None:
        agreement = f"The sides agree wherever they were compared{_tried_on(subject)}, which is no proof."
        return undecided(subject, "The sides could not be compared." if tried is None else agreement)
    if link.relation == "≈":
        return Judgement(Verdict.UNDECIDED, "The sides differ, and the approximation states no accuracy.")
    if found.gap.is_finite() and abs(found.gap) < abs(found.left) / _CLEAR_GAP:
        others = subject.tried(lambda setting: samples(subject, link, setting), _FURTHER_CASES)
        found = clearest([found, *(sample for _, case in others for sample in case if sample.fails("="))])
    outcome = _on_exact(refutation(link, found), printed, link)
    return equations.corrected(subject, link, outcome, found.setting)


def _on_exact(outcome: Judgement, printed: Link, judged: Link) -> Judgement:
    """Say which decimals were taken to be exact, if the statement fails."""
    exact = [str(printed_as(f)) for name, f in printed.figures.items() if name not in judged.figures]
    if not exact or outcome.verdict != Verdict.REFUTED:
        return outcome
    return outcome.remarking(f"The model's own numbers are exact: {', '.join(dict.fromkeys(exact))}.")


def _by_transform(subject: Subject, link: Link) -> Judgement | None:
    """With no closed form, an equation for all capitals still fails if its Laplace transform does."""
    case = next(subject.cases(), None)
    if not has_survival(subject.computed) or case is None or subject.has_range:
        return None
    excess = case.given(subject.without_closed_forms.residual(link.difference, subject.variable).subs(S, 1))
    if not is_not_zero(excess):
        return None
    words = "the Laplace transform of the left side less the right is "
    return refuted_at({**case.described(), "s": sympy.S.One}, words, shown(enclose(excess)), ".")


def _at_zero(subject: Subject, link: Link) -> Judgement | None:
    """With no closed form, an equation from 0 on still fails if it does at 0, or if its derivative does."""
    u, case = subject.variable, next(subject.cases(), None)
    if case is None or -1 in case.region.signs(u) or link.difference.has(sympy.Abs, sympy.Max, sympy.Min):
        return None
    near = {u: sympy.Rational(1, 10**_NEAR_DIGITS)}
    if not all(condition.holds(near) for condition in case.region.conditions):
        return None
    setting = InLayers(case.notation, case.laws, case.values, case.region, is_case=True)
    for order, words in enumerate(("", "the derivative of ", "the second derivative of ")):
        excess = setting.excess_at_zero(link.difference, u, order)
        if is_not_zero(excess):
            words += "the left side less the right is "
            outcome = refuted_at(
                {**case.described(), u.name: sympy.S.Zero}, words, shown(enclose(excess)), "."
            )
            return equations.corrected(subject, link, outcome, case)
    return None


def counterexample(
    subject: Subject, link: Link, cases: int, *, wide: bool = False
) -> tuple[Sample | None, bool | None]:
    """The first clear failure, and whether the sides were exact numbers: None if they had no values."""
    sharp = None
    for _, found in subject.tried(lambda setting: samples(subject, link, setting, wide=wide), cases):
        if failures := [sample for sample in found if sample.fails(link.relation)]:
            return clearest(failures), True
        sharp = all(is_sharp(sample.left) and is_sharp(sample.right) for sample in found)
    return None, sharp


def _holds_nearby(subject: Subject, link: Link) -> bool:
    """Whether an inequality is proved with each decimal as far off as an imprecise one may be."""
    reach = [
        [
            f.value + side * max(f.place, abs(f.value) * RELATIVE_ERROR / (1 + RELATIVE_ERROR))
            for side in (1, -1)
        ]
        for f in link.figures.values()
    ]
    for corner in islice(product(*reach), _CORNERS):
        pairs = zip(link.figures.items(), corner, strict=True)
        moved = replace(link, figures={name: replace(f, value=value) for (name, f), value in pairs})
        if counterexample(subject, moved, 1)[0] is None and inequalities.proves(subject, moved):
            return True
    return False


def _with_factor_of_two(subject: Subject, link: Link, failure: Sample) -> Link | None:
    """A bound on a constant that holds with a 2 lost or gained, as those from a Taylor series often do."""
    is_constant_bound = link.left.is_Symbol and link.right.is_Mul and not (link.figures or failure.point)
    for factor in (2, sympy.S.Half) if is_constant_bound else ():
        mended = replace(link, right=sympy.Mul(factor, *link.right.args))
        if counterexample(subject, mended, 1)[0] is None and inequalities.proves(subject, mended):
            return mended
    return None


def _inequality(subject: Subject, link: Link) -> Judgement:
    if _is_costly(subject) and (
        how := subject.attempt("The proof", lambda: inequalities.by_theorems(subject, link), PROOF_SHARE)
    ):
        return Judgement(link.if_exact, how)
    found, sharp = counterexample(subject, link, 1)
    if found is None:
        if how := subject.attempt("The proof", lambda: inequalities.proves(subject, link), PROOF_SHARE):
            is_numerical = sharp is False and not how.startswith(inequalities.FOLLOWS)
            return Judgement(Verdict.AGREES if is_numerical else link.if_exact, how)
        found, sharp = counterexample(subject, link, MOST_CASES if sharp else FEW_CASES, wide=bool(sharp))
    if found is None:
        agreement = f"It holds wherever it was tried{_tried_on(subject)}, which is no proof."
        return undecided(subject, "The sides could not be compared." if sharp is None else agreement)
    link = link.with_exact(subject.numbers)
    if link.figures and not decimals.fails_within_tolerance(link, found):
        if subject.attempt("The proof", lambda: _holds_nearby(subject, link), SEARCH_SHARE):
            return Judgement(Verdict.IMPRECISE, "It fails, but by no more than the rounding of its decimals.")
        cases = subject.tried(lambda setting: samples(subject, link, setting, wide=True), FEW_CASES)
        failures = (sample for _, case in cases for sample in case if sample.fails(link.relation))
        if (found := next((f for f in failures if decimals.fails_within_tolerance(link, f)), None)) is None:
            return undecided(
                subject, "It fails as printed, but other roundings of its decimals might mend it."
            )
    outcome = refutation(link, found)
    if not subject.corrects:
        return outcome
    if mended := subject.attempt(
        "The correction", lambda: _with_factor_of_two(subject, link, found), SEARCH_SHARE
    ):
        return equations.with_correction(outcome, mended, "With a factor of 2 it is proved:")
    reverse = link.reversed()
    if subject.attempt("The correction", lambda: inequalities.proves(subject, reverse), SEARCH_SHARE):
        return equations.with_correction(outcome, reverse, "This is proved in its place:")
    return outcome
