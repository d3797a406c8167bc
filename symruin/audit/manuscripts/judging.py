"""The verdicts on the claims of one row or display."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import sympy

from symruin.audit.accounts import blocks_of
from symruin.audit.chance.variables import is_random
from symruin.audit.corrections.equations import with_correction
from symruin.audit.findings import ERRATA, HOLDS, Judgement, Verdict, cause_of
from symruin.audit.manuscripts import doubts
from symruin.audit.manuscripts.glossary import spelled
from symruin.audit.manuscripts.prose import Context
from symruin.audit.manuscripts.tasks import Claim, Task, has_quantity, in_parts, is_condition
from symruin.audit.manuscripts.trials import Trial, value_in
from symruin.audit.proofs.counterexamples import Link
from symruin.audit.proofs.theorems import SUBEXPONENTIAL
from symruin.errors import SymruinError
from symruin.formulas.chance import Stated
from symruin.formulas.display import DEFINES, IS_CALLED, Part
from symruin.rendering.document import Block

_EQUAL = ("=", DEFINES, IS_CALLED)
_COMPOUND = re.compile(r"(?:CP|‹C(?:omp(?:ound)?)?P\w*›) ?\((.*?), ?(\S+?)(?:\(\w\))?\)")
_POISSON = re.compile(r"(?:‹?Poi(?:s|sson)?›?|‹Po›|P) ?\((.*)\)")


@dataclass(frozen=True)
class Result:
    """The verdict on one relation or table.

    It bears out the standard names in `confirms`. A refutation gives way to the doubt that `unless` has for a
    name which nothing in the paper bears out.
    """

    outcome: Judgement
    links: Sequence[Link] = ()
    blocks: Sequence[Block] = ()
    confirms: frozenset[str] = frozenset()
    unless: Mapping[str, str] = field(default_factory=dict)
    quantity: str = "equation"
    is_fault: bool = False
    """Whether it was skipped for a fault in symruin."""


def skipped(reason: str) -> Result:
    return Result(Judgement(Verdict.SKIPPED, reason))


def results_of(task: Task) -> list[Result]:
    """One for each definition and each link."""
    results: list[Result] = []
    for piece in task.pieces:
        results += [Result(piece)] if isinstance(piece, Judgement) else _of_claim(piece, task)
    return results


def _of_claim(claim: Claim, task: Task) -> Iterator[Result]:
    part, glossary, loose = _as_transform(claim.part), task.glossary, frozenset[str]()
    if not part.relations:
        yield skipped("It states no relation.")
        return
    sides, causes = [re.sub(r"(?<=\d) ?\\[lc]?dots$", "", side) for side in part.sides], dict[int, str]()
    for k, side in enumerate(sides):
        try:
            read = glossary.read(f"${side}$", loose=loose)
            glossary, loose = read.glossary, read.loose
        except SymruinError as error:
            causes[k] = cause_of(str(error)) if side else "A side of it is missing."
    chain = tuple(side for k, side in enumerate(sides) if k not in causes)
    for k in range(claim.first, len(part.relations)):
        # Past a side that cannot be read, equal things are still equal.
        j = k
        while j in causes and j and part.relations[j - 1] in _EQUAL and j - 1 not in claim.defining:
            j -= 1
        if k in claim.defining:
            continue
        try:
            if cause := causes.get(k + 1) or causes.get(j):
                raise SymruinError(cause)
            trial = Trial(glossary, sides[j], part.relations[k], sides[k + 1], claim.conditions, chain, loose)
            doubt = _doubt_of(claim, j < k and task.context.follows_approximation)
            yield _of_link(trial, task, doubt, is_cut=sides[k + 1] != part.sides[k + 1])
        except SymruinError as error:
            yield skipped(cause_of(str(error)))


def _doubt_of(claim: Claim, may_approximate: bool) -> str:
    """What the display itself gives as a reason not to trust a failure."""
    if words := next((own.doubt for own in (claim.part, *claim.conditions) if own.doubt), ""):
        return f"It fails as it stands, but the words “{words}” may restrict it."
    return "A step before it was not understood, and may be an approximation." if may_approximate else ""


def _as_transform(part: Part) -> Part:
    """That a variable has a Poisson or a compound Poisson law, as an equation for its Laplace transform."""
    if part.relations != ("∼",):
        return part
    if found := _COMPOUND.fullmatch(part.sides[1]):
        true = rf"\exp(({found[1]}) (∫_0^∞ e^{{-z x}} d{found[2]}(x) - 1))"
    elif found := _POISSON.fullmatch(part.sides[1]):
        true = rf"\exp(({found[1]}) (e^{{-z}} - 1))"
    else:
        return part
    return replace(part, sides=(f"E[e^{{-z × ({part.sides[0]})}}]", true), relations=("=",))


def _conditions(trial: Trial, texts: Sequence[str], *, all_values: bool = False) -> list[Part]:
    """Those formulas of the prose that restrict the letters of a relation or its model, or fix them."""
    glossary, found = trial.glossary, []
    letters = {*glossary.behind(trial.names), glossary.capital, *glossary.setup.letters}
    for text in texts:
        with suppress(SymruinError):
            for part in in_parts(text):
                if all_values and value_in(part):
                    found.append(part)
                elif part.relations and (value_in(part) or is_condition(glossary, part, False)):
                    names = (
                        glossary.read(f"${side}$").reading.names
                        for side in part.sides
                        if "‹steps›" not in side
                    )
                    found += [part] if any(letters & glossary.behind(own).keys() for own in names) else []
    return found


def _of_link(trial: Trial, task: Task, doubt: str, *, is_cut: bool) -> Result:
    context = task.context
    if reason := _is_no_claim(trial, task):
        return skipped(reason)
    if (own := _as_net_profit(trial, context)) is not None:
        return _result(trial, own, "net_profit")
    trial, outcome = _under_conditions(trial, context)
    if is_cut and outcome.verdict == Verdict.IMPRECISE:
        outcome = Judgement(Verdict.AGREES, "Its decimals are cut off before the dots.")
    is_unsaid = SUBEXPONENTIAL.name in outcome.reason and not context.names_heavy_tail
    if is_unsaid and trial.subject(*trial.sides).general:
        return skipped("It holds if the integrated tail is subexponential, which the text does not say.")
    if outcome.verdict not in ERRATA:
        return _result(trial, outcome)
    if (own := _as_lundberg(trial, context)) is not None:
        return _result(trial, own, "lundberg_equation")
    if (lost := _lost_power(trial)) is not None:
        return lost
    return _of_failure(trial, outcome, task, doubt)


def _of_failure(trial: Trial, outcome: Judgement, task: Task, doubt: str) -> Result:
    """A refutation with its correction, unless there is a reason to doubt it."""
    context = task.context
    if (others := doubts.at_positive_barrier(trial, outcome)) is not None:
        if not others or (outcome := others[0].judged()).verdict not in ERRATA:
            tried = " It held at one that was tried." * (outcome.verdict in HOLDS)
            return skipped(
                f"It fails where the best barrier is 0, and may be meant for a positive one.{tried}"
            )
        trial = others[0]
    if doubt := doubt or doubts.of_letters(trial, outcome):
        return skipped(doubt)
    # A slip would lift only some doubts, so it is looked for only where it could.
    if doubt := doubts.of_intent(trial, replace(outcome, is_slip=True), context):
        return skipped(doubt)
    outcome = trial.judged(corrects=True)
    if doubt := doubts.of_intent(trial, outcome, context):
        return skipped(doubt)
    if task.is_in_text and not (outcome.is_slip or (trial.link.figures and trial.link.is_value)):
        return skipped("In a line of prose, it may be meant for a special case.")
    names = sorted(doubts.standard_names(trial.glossary, trial.names))
    unless = {
        name: doubt for name in names if (doubt := doubts.of_standard_name(trial, name, outcome, context))
    }
    return replace(_result(trial, outcome), unless=unless)


def _is_no_claim(trial: Trial, task: Task) -> str:
    """Why a relation is not judged, if it is not."""
    if task.is_in_text and ((trial.is_plain and len(trial.chain) < 3) or task.context.supposes):
        return "It is no claim about a quantity."
    if sympy.oo in trial.sides and trial.relation in ("<", ">"):
        return "That something is finite is taken for a condition."
    if trial.relation == "∼" and any(map(is_random, trial.sides)):
        return "Of the laws that a variable is said to have, only Poisson and compound Poisson are checked."
    is_given = value_in(Part((trial.left, trial.right), (trial.relation,))) and not trial.has_matrices
    if is_given and not trial.notation.names_in(trial.sides) and not trial.holds():
        return f"It gives {trial.left} a value. To use that, put it under [parameters]."
    return ""


def _under_conditions(plain: Trial, context: Context) -> tuple[Trial, Judgement]:
    """Judge with the bounds that its sentence sets. If it fails, take in more and more of the prose."""
    beside = _conditions(plain, context.beside, all_values=True)
    trial = plain.under(part for part in beside if not value_in(part))
    outcome = trial.judged()
    if outcome.verdict in (Verdict.UNDECIDED, Verdict.SKIPPED) and trial.conditions:
        # What holds without the conditions holds with them, even where no values are found that meet them.
        with suppress(SymruinError):
            if (bare := (free := replace(plain, conditions=())).judged()).verdict == Verdict.PROVED:
                return free, bare
    if outcome.verdict not in HOLDS and any(map(value_in, beside)):
        outcome = (trial := plain.under(beside)).judged()
    if outcome.verdict in HOLDS:
        return trial, outcome
    earlier = _conditions(plain, context.earlier)
    values = list(filter(value_in, _conditions(plain, context.in_section)))
    choices = [earlier, *([part] for part in earlier[-3:] if len(earlier) > 1)]
    choices += [values] if values and doubts.has_numbers(trial) else []
    for more in filter(None, choices if outcome.verdict != Verdict.IMPRECISE else []):
        with suppress(SymruinError):
            if (other := (wider := trial.under(more)).judged()).verdict in HOLDS:
                return wider, other.remarking(
                    f"It takes {', '.join(part.text for part in more)} from the text above."
                )
    return trial, outcome


def _lost_power(trial: Trial) -> Result | None:
    """TeX sets X2 as a product. That is a slip if the relation fails so, and holds with X^2."""
    for name in sorted(name for name in trial.loose & trial.names if re.fullmatch(r"[A-Za-z]\d", name)):
        product, power = (
            replace(
                trial, left=trial.left.replace(name, form), right=trial.right.replace(name, form), chain=()
            )
            for form in (f"{name[0]} × {name[1]}", f"{name[0]}^{name[1]}")
        )
        with suppress(SymruinError):
            if power.holds() and (outcome := product.judged()).verdict == Verdict.REFUTED:
                outcome = replace(outcome, reason=f"{name} has lost the ^ of its power. {outcome.reason}")
                return _result(product, with_correction(outcome, power.link, "With that power it holds:"))
    return None


def _as_net_profit(trial: Trial, context: Context) -> Judgement | None:
    """An inequality among the parameters may be the net profit condition. It is wrong only if so named."""
    if trial.relation not in ("<", ">", "≤", "≥") or trial.has_matrices:
        return None
    if (
        has_quantity(trial.notation, *trial.sides)
        or trial.free_letters()
        or not sympy.Tuple(*trial.sides).free_symbols | sympy.Tuple(*trial.sides).atoms(Stated)
    ):
        return None
    with suppress(SymruinError):
        outcome = trial.as_net_profit()
        if outcome.verdict in HOLDS:
            return replace(outcome, reason=f"It is the net profit condition. {outcome.reason}")
        is_meant = context.names_net_profit and len(trial.chain) == 2 and doubts.is_certain(trial, context)
        if outcome.verdict == Verdict.REFUTED and is_meant and not trial.subject(*trial.sides).is_numeric:
            return outcome
    return None


def _as_lundberg(trial: Trial, context: Context) -> Judgement | None:
    """An equation in one unknown may be Lundberg's, for any discount. It is wrong only if so named."""
    if trial.relation != "=" or trial.has_matrices:
        return None
    letters = sorted(trial.free_letters(), key=lambda name: (name.name in ("delta", "q"), name.name))
    if not 0 < len(letters) <= 2 or trial.notation.capital in letters:
        return None
    with suppress(SymruinError):
        outcome = trial.as_lundberg(letters[0], sympy.Add(*letters[1:]))
        if outcome.verdict in HOLDS:
            return replace(
                outcome, reason=f"It is Lundberg's equation for {spelled(letters[0].name)}. {outcome.reason}"
            )
        is_meant = context.names_lundberg and context.asks_for_root and doubts.is_certain(trial, context)
        # The unknown is a plain letter, and an equation that has R in it has no other.
        is_known = "_" not in letters[0].name and all(name.name in ("delta", "q") for name in letters[1:])
        if outcome.verdict == Verdict.REFUTED and is_meant and is_known and not doubts.has_root(trial):
            return outcome
    return None


def _result(trial: Trial, outcome: Judgement, quantity: str = "equation") -> Result:
    if outcome.verdict == Verdict.SKIPPED:
        return Result(outcome)
    if guesses := doubts.guessed(trial.glossary, trial.names):
        outcome = outcome.remarking(f"It takes {'; '.join(term.line for term in guesses)}, which is a guess.")
    links = [] if trial.has_matrices else [trial.link]
    confirms = doubts.standard_names(trial.glossary, trial.names) if outcome.verdict in HOLDS else ()
    given = trial.notation.values.items()
    statement = replace(
        trial.statement, values={name: value for name, value in given if name.name in trial.statement.used}
    )
    return Result(
        outcome, links, blocks_of(statement, links, outcome), frozenset(confirms), quantity=quantity
    )
