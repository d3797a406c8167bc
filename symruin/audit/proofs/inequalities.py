"""Proofs of inequalities: between formulas, sums of exponentials and Lundberg exponents, or by theorems."""

from contextlib import suppress
from dataclasses import replace

import sympy

from symruin.audit.numbers.constants import NoValueError
from symruin.audit.proofs import general_laws, theorems
from symruin.audit.proofs.bounds import Bounding
from symruin.audit.proofs.counterexamples import Link
from symruin.audit.proofs.exponentials import raw_terms
from symruin.audit.proofs.positivity import signs_for_all
from symruin.audit.proofs.region import ALLOWED, Condition, Region, region_of
from symruin.audit.statements.subject import Subject
from symruin.audit.true_values.quantities import Computed
from symruin.audit.true_values.risk_model import claim_laws
from symruin.errors import NotApplicableError
from symruin.laws import Unspecified
from symruin.models.risk import RiskModel

FOLLOWS = "It follows from the assumptions"
# One symbol for the argument of every Lundberg function, so that the regions with it are remembered.
_R = sympy.Dummy("r", positive=True)


def proves(subject: Subject, link: Link) -> str | None:
    """How an inequality is proved, or None if it is not."""
    try:
        if how := _by_formulas(subject, link):
            return how
    except NotApplicableError as error:
        if isinstance(error, NoValueError):
            raise
        subject.obstacles.append(str(error))
    return by_theorems(subject, link)


def by_theorems(subject: Subject, link: Link) -> str | None:
    """How an inequality follows from the standard theorems, with no value of any quantity."""
    for own in subject, _generalised(subject):
        with suppress(NotApplicableError):
            setting = None if own is None else Bounding(own.notation, region=own.region)
            if setting and (used := setting.proof(link.difference, ALLOWED[link.relation])) is not None:
                return theorems.citing(FOLLOWS, used) + "."
    return None


def _generalised(subject: Subject) -> Subject | None:
    """The statement with general claims in place of named ones that have no atoms and no heavy tail."""
    laws = dict.fromkeys(law for meaning in subject.computed for law in claim_laws(meaning.model))
    named = [law for law in laws if law.is_specified and law._exact_atoms == () and law.abscissa != 0]
    general = {law: Unspecified(f"any_{k}") for k, law in enumerate(named)}
    notation = replace(subject.notation, generalised=general)
    return Subject(notation, subject.formulas, subject.variable, subject.assumptions) if general else None


def _by_formulas(subject: Subject, link: Link) -> str | None:
    allowed, u = ALLOWED[link.relation], subject.variable
    if (excess := _lundberg_excess(subject, link)) is not None and excess <= allowed:
        return (
            "One Lundberg function lies above the other wherever both are finite. "
            "They are convex, so it has the smaller positive root."
        )
    difference = subject.symbolic.value(link.difference)
    region = _with_facts(subject.region, difference)
    u = next(iter(difference.free_symbols)) if len(difference.free_symbols) == 1 else u
    if region.signs(difference) <= allowed:
        return (
            "The sign of the difference follows from the assumptions."
            if difference.free_symbols
            else "The sign of the difference is certain."
        )
    if 0 in allowed and subject.is_zero(difference):
        return "The two sides are equal."
    if (
        -1 not in region.signs(u)
        and raw_terms(difference, u) is not None
        and signs_for_all(difference, u, region, subject.is_zero) <= allowed
    ):
        excludes_zero = region.sign(u) == 1
        if 0 in allowed or excludes_zero or region.signs(difference.subs(u, 0)) <= allowed:
            return "The difference is a sum of exponentials that keeps one sign at every capital."
    return None


def _with_facts(region: Region, expression: sympy.Expr, *more: Condition) -> Region:
    return region_of([*region.conditions, *general_laws.facts(expression), *more])


def _lundberg_excess(subject: Subject, link: Link) -> frozenset[int] | None:
    """For the adjustment coefficients of two Poisson models, the signs of R_left - R_right."""
    meanings = [subject.notation.constants.get(side.name) if side.is_Symbol else None for side in link.sides]
    models = [
        subject.symbolic.computed(meaning).model
        for meaning in meanings
        if isinstance(meaning, Computed) and meaning.quantity.name == "adjustment_coefficient"
    ]
    risks = [model for model in models if isinstance(model, RiskModel) and theorems.is_classical(model)]
    if len(risks) < 2 or subject.is_numeric:
        return None
    left, right = (risk.markov_additive().exponent(-_R)[0, 0] for risk in risks)
    claims = {law for risk in risks for law in claim_laws(risk) if law.is_specified}
    finite = [
        Condition(law.abscissa - _R, ">") for law in sorted(claims, key=repr) if law.abscissa != sympy.oo
    ]
    return _with_facts(subject.region, right - left, *finite).signs(right - left)
