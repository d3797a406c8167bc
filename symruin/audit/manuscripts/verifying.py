"""Verify a manuscript: read it, judge what it claims, and gather the findings."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from symruin.audit.accounts import as_read
from symruin.audit.findings import ERRATA, HOLDS, Finding, Judgement, Verdict, combined
from symruin.audit.manuscripts import judging, tabulated
from symruin.audit.manuscripts.claims import items_of
from symruin.audit.manuscripts.judging import Result, skipped
from symruin.audit.manuscripts.report import ManuscriptReport
from symruin.audit.manuscripts.setups import names_model, packed
from symruin.audit.manuscripts.tasks import Item, Task
from symruin.audit.manuscripts.template import NoModelError
from symruin.audit.sources.latex import read_manuscript
from symruin.audit.sources.passages import Display, InText, Keys, Manuscript, Tabular
from symruin.audit.workers import mapped
from symruin.errors import SymruinError, located, suggestion
from symruin.formulas.notation import GREEK
from symruin.reading import tables
from symruin.rendering.document import Paragraph


def verify_manuscript(
    path: Path, parameters: Mapping[Any, Any] | None, side: Keys | None = None
) -> ManuscriptReport:
    """`side` holds the keys of a paper file whose source this is."""
    manuscript = read_manuscript(path)
    blocks = [] if side is None else _sections(side, manuscript)
    own = [(k, keys) for k, keys in enumerate(manuscript.passages) if isinstance(keys, Keys)]
    given = [{key.lower(): value for key, value in keys.content.items()} for _, keys in (*blocks, *own)]
    if not any(map(names_model, given)):
        raise NoModelError.of(manuscript, path)
    _refuse_unknown(parameters or {}, manuscript, packed(given))
    items = items_of(
        manuscript, blocks, {str(name): str(value) for name, value in (parameters or {}).items()}
    )
    tasks = list({id(item.task): item.task for item in items}.values())
    outcomes = mapped(_results, tasks, "Verifying", name=lambda _: f"A formula of {path}")
    results = dict(zip(map(id, tasks), outcomes, strict=True))
    confirmed = frozenset[str]().union(*(result.confirms for found in results.values() for result in found))
    pairs = [(item, _settled(results[id(item.task)], confirmed, item.task)) for item in items]
    judged = [(item, _finding(item, found)) for item, found in pairs if found]
    title = next((str(keys["title"]) for keys in given if "title" in keys), path.name)
    findings = tuple(finding for _, finding in judged)
    return ManuscriptReport(title, findings, manuscript=manuscript, items=tuple(item for item, _ in judged))


def _refuse_unknown(parameters: Mapping[Any, Any], manuscript: Manuscript, keys: str) -> None:
    """A value is for a name in a block, or for a letter."""
    known = re.findall(r"[^\W\d]\w*", keys)
    for name in map(str, parameters):
        stem = name.partition("_")[0]
        if name not in known and stem not in (*GREEK.values(), "lam") and len(stem) > 1:
            raise SymruinError(f"{manuscript.file.name} has no parameter {name}. Check its spelling.")


def _sections(side: Keys, manuscript: Manuscript) -> list[tuple[int, Keys]]:
    """A paper file's own keys, and those of each section, with the passage that each holds from."""
    content = {key: value for key, value in tables.table(side.content, None).items() if key != "source"}
    blocks = []
    for name, entry in tables.entries(content.pop("sections", []), "section"):
        with located(side.origin), located(name):
            keys = tables.table(entry, None)
            tables.require(keys, ["from"], "A section")
            blocks.append(
                (
                    _start(keys.pop("from"), manuscript),
                    replace(side, content=keys, origin=f"{side.origin}, {name}"),
                )
            )
    return [(0, replace(side, content=content)), *blocks]


def _start(mark: object, manuscript: Manuscript) -> int:
    """The first passage from a label on, or from a line: 120 in the main file, or "chapter.tex:120"."""
    if str(mark) in manuscript.anchors:
        return manuscript.anchors[str(mark)]
    name, _, line = str(mark).rpartition(":")
    if isinstance(mark, bool) or not line.isdecimal():
        raise SymruinError(
            f"The paper has no label {mark!r}. {suggestion(str(mark), manuscript.anchors)[:200]}"
        )
    places = [
        (k, p.place) for k, p in enumerate(manuscript.passages) if isinstance(p, Display | InText | Tabular)
    ]
    name = name or manuscript.file.name
    inputs = {
        file.name for start, _, file in manuscript.file.inputs if manuscript.file.line(start) >= int(line)
    }
    for k, place in places:
        if (place.file.name == name and place.lines[-1] >= int(line)) or (
            name == manuscript.file.name and place.file.name in inputs
        ):
            return k
    raise SymruinError(f"{name} has no mathematics from line {line} on. Check the number and the file.")


def _results(task: Task) -> list[Result]:
    try:
        return tabulated.results_of(task) if task.table else judging.results_of(task)
    except Exception as error:
        # A formula that trips symruin or SymPy must not cost the verdicts on the others.
        cause = f"This is a fault in symruin ({type(error).__name__}: {error!s:.80}). Please report it."
        return [replace(skipped(cause), is_fault=True)]


def _settled(results: Sequence[Result], confirmed: frozenset[str], task: Task) -> list[Result]:
    """With each refutation withdrawn that rests on a name which nothing in the paper bears out."""
    doubts = [
        next((doubt for name, doubt in result.unless.items() if name not in confirmed), "")
        for result in results
    ]
    found = [skipped(doubt) if doubt else result for result, doubt in zip(results, doubts, strict=True)]
    if task.is_in_text:
        # Most mathematics in prose is no claim, so it is reported only if it is decided. A fault always is.
        if faults := [result for result in found if result.is_fault]:
            return faults
        claims = [result for result in found if result.outcome.verdict != Verdict.DEFINITION]
        wrong = [result for result in claims if result.outcome.verdict in ERRATA]
        return wrong or (claims if all(result.outcome.verdict in HOLDS for result in claims) else [])
    return found or ([] if task.table else [skipped("It could not be read.")])


def _finding(item: Item, results: Sequence[Result]) -> Finding:
    claims = [result for result in results if result.outcome.verdict != Verdict.DEFINITION]
    if claims:
        outcome = combined([result.outcome for result in claims])
    else:
        outcome = Judgement(
            Verdict.DEFINITION, " ".join(dict.fromkeys(result.outcome.reason for result in results))
        )
    links = [link for result in results for link in result.links]
    is_erratum = outcome.verdict in ERRATA
    shown = [result for result in results if not is_erratum or result.outcome.verdict == outcome.verdict]
    return Finding(
        item.name,
        next((result.quantity for result in claims), "definition"),
        outcome.verdict,
        " ".join([outcome.reason, *outcome.remarks]),
        as_read(links) if links else None,
        outcome.counterexample,
        outcome.correction,
        item.expect,
        _blocks=[block for result in shown for block in result.blocks or [Paragraph(result.outcome.reason)]],
        file=str(item.place.file.path),
        line=item.place.lines[0],
        _grounds=[block for result in shown for block in result.outcome.grounds],
    )
