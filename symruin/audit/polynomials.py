"""The verdict on a characteristic equation, and on its roots.

The true polynomial is the numerator of det(F(z) - δI). Papers clear denominators in their own ways, so a printed
one may differ from it by a nonzero constant, powers of z, and factors of the claim transforms' denominators.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice

import sympy
from flint import acb, ctx

from symruin.algebra.balls import refine
from symruin.algebra.field import Field, Polynomial, degree, tidy
from symruin.algebra.linear import eliminate
from symruin.algebra.roots import isolate
from symruin.audit import corrections, decimals, truths
from symruin.audit.constants import BITS, enclose
from symruin.audit.counterexamples import Link
from symruin.audit.exponentials import raw_terms
from symruin.audit.findings import Outcome, Verdict, listing, worst
from symruin.audit.fitting import Demand, as_printed, is_out_of_reach
from symruin.audit.relations import undecided
from symruin.audit.rounding import Rounded, fraction, shown
from symruin.audit.setting import Setting
from symruin.audit.subject import Subject
from symruin.errors import NotApplicableError
from symruin.models.risk import RiskModel
from symruin.quantities.lundberg import lundberg
from symruin.rendering.document import Block, Paragraph

_MULTIPLES = 300
_UP_TO = "up to a constant, powers of the variable and factors of the claims' denominators"


@dataclass(frozen=True)
class Characteristic:
    """The factors of the true function that count, and the `spare` ones that a paper may keep or drop."""

    field: Field
    core: list[tuple[Polynomial, int]]
    spare: list[Polynomial]

    @property
    def is_polynomial(self) -> bool:
        """False if a transform is not rational."""
        return not any(generator.has(self.field.generators[0]) for generator in self.field.generators[1:])

    def multiples(self, size: int) -> Iterator[sympy.Expr]:
        """The acceptable polynomials of one degree, up to a constant."""

        def extended(polynomial: Polynomial, spare: Sequence[Polynomial]) -> Iterator[sympy.Expr]:
            if degree(polynomial) == size:
                yield self.field.collected(polynomial)
            for k, factor in enumerate(spare):
                if degree(polynomial) + degree(factor) <= size:
                    yield from extended(polynomial * factor, spare[k:])

        return islice(extended(self.product, self.spare), _MULTIPLES)

    @property
    def product(self) -> Polynomial:
        """The factors that count, multiplied."""
        total = self.field.one.numerator
        for factor, count in self.core:
            total *= factor**count
        return total


def characteristic(
    subject: Subject, setting: Setting, side: int, also: Sequence[sympy.Expr] = ()
) -> Characteristic:
    """The true function of z, or with `side` -1 that of Lundberg's r = -z, in a field that holds `also`."""
    meaning, z = setting.computed(subject.computed[0]), subject.variable
    model = RiskModel.expect(meaning.model, "A characteristic equation")
    try:
        process = model.markov_additive()
        rows = (process.exponent(side * z) - meaning.options.discount * sympy.eye(process.size)).tolist()
        transforms = [law.laplace(side * z) for law, _ in process.claims]
    except NotApplicableError:
        decay = lundberg(model)
        rows, transforms = (
            [[(decay.equation.lhs - decay.equation.rhs).xreplace({decay.variable: -side * z})]],
            [],
        )
    field = Field([*(entry for row in rows for entry in row), *transforms, *also], variables=[z])
    determinant = eliminate([[field.ratio(entry) for entry in row] for row in rows], len(rows))[1]
    spare = [field.ring.gen(0)]
    for denominator in (field.ratio(transform).denominator for transform in transforms):
        spare += [
            factor for factor, _ in denominator.factor()[1] if degree(factor) > 0 and factor not in spare
        ]
    return Characteristic(field, _counted(field, determinant.numerator, spare), spare)


def _counted(
    field: Field, polynomial: Polynomial, spare: Sequence[Polynomial]
) -> list[tuple[Polynomial, int]]:
    z = field.generators[0]
    return [(f, int(k)) for f, k in polynomial.factor()[1] if f not in spare and field.expanded(f).has(z)]


def _coefficients(polynomial: sympy.Expr, z: sympy.Symbol) -> list[sympy.Expr]:
    """From the constant term up. Of a fraction, those of the numerator."""
    terms = raw_terms(polynomial, z)
    if terms is None:
        field = Field([polynomial], variables=[z])
        terms = raw_terms(field.collected(field.ratio(polynomial).numerator), z)
    if terms is None or any(term.rate != 0 for term in terms):
        raise NotApplicableError("The printed equation is not a polynomial.")
    found = {term.power: term.coefficient for term in terms if tidy(term.coefficient) != 0}
    return [found.get(k, sympy.S.Zero) for k in range(max(found, default=-1) + 1)]


def _matches(printed: Sequence[acb], true: Sequence[acb], anchor: int) -> list[bool]:
    """Which coefficients may be equal, once the polynomials are scaled to agree at one power."""
    with ctx.workprec(BITS):
        return [
            (a * true[anchor] - b * printed[anchor]).contains(0) for a, b in zip(printed, true, strict=True)
        ]


def judge_polynomial(subject: Subject, link: Link, side: int) -> Outcome:
    """The verdict on `link`, an equation in the variable."""

    def failure(setting: Setting) -> list[Block]:
        return _failure(subject, link, setting, side)

    found = next(((case, account) for case, account in subject.tried(failure, 3) if account), None)
    if found is None and subject.attempt("The proof", lambda: _is_proved(subject, link, side), 0.5):
        return Outcome(
            Verdict.AGREES if link.figures else Verdict.PROVED, f"It is the true equation, {_UP_TO}."
        )
    if link.figures:
        outcome = _with_decimals(subject, link, side)
        if outcome.verdict != Verdict.REFUTED or found is None:
            return (
                undecided(subject, outcome.reason)
                if outcome.verdict in (Verdict.UNDECIDED, Verdict.REFUTED)
                else outcome
            )
    if found is None:
        return undecided(subject, "It could be neither proved nor refuted.")
    case, account = found
    outcome = Outcome(
        Verdict.REFUTED, f"It is not the true equation, even {_UP_TO}.", account, case.described()
    )
    for setting in subject.symbolic, case:
        if mended := subject.attempt(
            "The correction", lambda s=setting: _corrected(subject, link, outcome, s, case, side), 0.2
        ):  # type: ignore[misc]
            return mended
    return outcome


def _is_proved(subject: Subject, link: Link, side: int) -> bool:
    setting = Setting(
        subject.notation, values={k: v for k, v in subject.region.equalities.items() if k.is_Symbol}
    )
    printed = setting.value(link.difference)
    true = characteristic(subject, setting, side, [printed])
    numerator = true.field.ratio(printed).numerator
    if numerator.is_zero():
        return False
    found = _counted(true.field, numerator, true.spare)
    if len(found) == len(true.core) and all(pair in true.core for pair in found):
        return True
    mine = _coefficients(printed, subject.variable)
    return any(
        all(subject.is_zero(a * theirs[-1] - b * mine[-1]) for a, b in zip(mine, theirs, strict=True))
        for theirs in (
            _coefficients(multiple, subject.variable) for multiple in true.multiples(len(mine) - 1)
        )
    ) and not subject.is_zero(mine[-1])


def _failure(subject: Subject, link: Link, setting: Setting, side: int) -> list[Block]:
    """The account of how the equation fails in one case, or nothing if it may hold there."""
    z, printed, true = (
        subject.variable,
        setting.value(link.difference),
        characteristic(subject, setting, side),
    )
    values = setting.described()
    place = ["At ", *listing(values), " the"] if values else ["The"]
    if true.is_polynomial:
        mine = [enclose(coefficient) for coefficient in _coefficients(printed, z)]
        for multiple in true.multiples(len(mine) - 1):
            if all(_matches(mine, [enclose(c) for c in _coefficients(multiple, z)], -1)):
                return []
        roots = [root for factor, _ in true.core for root in _roots(true.field, factor)]
    else:
        meaning = setting.computed(subject.computed[0])
        rate = (
            truths.adjustment_coefficient(meaning.model, z, meaning.options)
            if meaning.options.discount == 0
            else sympy.nan
        )
        roots = [-side * enclose(rate)]
    for root in roots:
        if (value := enclose(printed, {z: root})).is_finite() and not value.contains(0):
            return [
                Paragraph(
                    *place,
                    " true root ",
                    z,
                    " = ",
                    shown(root),
                    " does not solve it: it leaves ",
                    shown(value),
                    ".",
                )
            ]
    return (
        [Paragraph(*place, " printed equation has other roots than the true one.")]
        if true.is_polynomial
        else []
    )


def _roots(field: Field, factor: Polynomial) -> list[acb]:
    return refine(lambda: isolate(factor, [enclose(generator) for generator in field.generators[1:]]), BITS)


def _corrected(
    subject: Subject, link: Link, outcome: Outcome, setting: Setting, case: Setting, side: int
) -> Outcome | None:
    """The acceptable polynomial that shares the most coefficients with the printed one."""
    z, true = subject.variable, characteristic(subject, setting, side)
    introduction = (
        "The true equation is"
        if setting is subject.symbolic or subject.is_numeric
        else "At these values the true equation is"
    )
    plain = Link(true.field.collected(true.product), "=", sympy.S.Zero)
    if not true.is_polynomial:
        return corrections.with_correction(outcome, plain, introduction)
    mine = _coefficients(
        link.difference
        if not subject.notation.used_in([link.difference]) and setting is not case
        else setting.value(link.difference),
        z,
    )
    balls, options = [enclose(case.value(c)) for c in mine], []
    for multiple in true.multiples(len(mine) - 1):
        theirs = _coefficients(multiple, z)
        numbers = [enclose(case.given(c)) for c in theirs]
        anchors = [k for k in range(len(mine)) if not (balls[k] * numbers[k]).contains(0)]
        options += [(sum(same := _matches(balls, numbers, k)), k, same, theirs) for k in anchors]
    if not options:
        return corrections.with_correction(outcome, plain, introduction)
    _, anchor, same, theirs = max(options, key=lambda option: option[:2])
    right = [
        a if keep else tidy(b * setting.given(mine[anchor]) / theirs[anchor])
        for a, b, keep in zip(mine, theirs, same, strict=True)
    ]
    if link.figures:
        mine, right = (
            [c if c.is_Integer or c.free_symbols else c.evalf(6) for c in part] for part in (mine, right)
        )
    notes = [
        Paragraph(
            *(("The coefficient of ", z**k) if k else ("The constant term",)),
            " should be ",
            right[k],
            ", not ",
            mine[k],
            ".",
        )
        for k in reversed(range(len(mine)))
        if not same[k]
    ]
    mended = Link(sympy.Add(*(c * z**k for k, c in enumerate(right))), "=", sympy.S.Zero)
    return corrections.with_correction(
        replace(outcome, evidence=[*outcome.evidence, *notes]), mended, introduction
    )


def _with_decimals(subject: Subject, link: Link, side: int) -> Outcome:
    """Fit the decimals to each acceptable polynomial, with an unknown factor in each case, and take the best."""
    z, printed = subject.variable, as_printed(link.figures)

    def coefficients(setting: Setting) -> tuple[list[sympy.Expr], list[list[acb]]]:
        mine, true = (
            _coefficients(setting.value(link.left - link.right), z),
            characteristic(subject, setting, side),
        )
        if not true.is_polynomial:
            raise NotApplicableError("The true equation is not a polynomial.")
        return mine, [[enclose(c) for c in _coefficients(m, z)] for m in true.multiples(len(mine) - 1)]

    cases = [found for _, found in subject.tried(coefficients, 1 if subject.is_numeric else 4)]
    outcomes = [Outcome(Verdict.REFUTED if cases else Verdict.UNDECIDED, "The sides could not be compared.")]
    for choice in zip(*(multiples for _, multiples in cases), strict=False):
        figures, demands, ratios = dict(link.figures), [], []
        for (mine, _), theirs in zip(cases, choice, strict=True):
            with ctx.workprec(BITS):
                guess = fraction((theirs[-1] / enclose(mine[-1], printed)).real)
                pairs = combinations(zip(mine, theirs, strict=True), 2)
                ratios += [Demand(a / c, b / d) for (a, b), (c, d) in pairs if not d.contains(0) and c != 0]
            figures[factor := sympy.Dummy()] = Rounded(guess, abs(guess) * 10**6)
            demands += [Demand(a * factor, b) for a, b in zip(mine, theirs, strict=True)]
        if any(is_out_of_reach(ratio, link.figures) for ratio in ratios):
            continue
        graded = decimals.graded_fit(demands, figures, figures.keys() - link.figures.keys())
        if graded is None or graded.outcome.verdict == Verdict.UNDECIDED:
            outcomes.append(
                Outcome(Verdict.UNDECIDED, "No values of its decimals were found that make it exact.")
            )
        elif graded.outcome.verdict == Verdict.IMPRECISE:
            mended = Link(link.left.xreplace(graded.values), "=", link.right.xreplace(graded.values))
            outcomes.append(corrections.with_correction(graded.outcome, mended, "Correctly rounded, it is"))
        else:
            outcomes.append(graded.outcome)
    return min(outcomes, key=lambda outcome: list(Verdict).index(outcome.verdict))


def judge_roots(subject: Subject, links: Sequence[Link], sides: Sequence[int]) -> Outcome:
    """The verdict on a list of all the roots in some half-planes. Zero and the spare roots may be listed or not."""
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
        roots = (root for factor in factors for root in _roots(true.field, factor))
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
