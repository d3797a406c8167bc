"""The findings on a paper as an errata note, and those on several papers as a summary."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from symruin.audit.findings import Finding, Verdict
from symruin.rendering.document import Block, Cell, Document, Paragraph, Section, Table
from symruin.rendering.presentable import Presentable

_CHAPTERS = {
    "Errata": (Verdict.REFUTED, Verdict.IMPRECISE),
    "Undecided statements": (Verdict.UNDECIDED,),
    "Statements that hold": (Verdict.PROVED, Verdict.AGREES),
}


@dataclass(frozen=True, eq=False, repr=False)
class Report(Presentable):
    """The `findings` in the order of their statements. The report on a folder has a part for each paper."""

    title: str
    findings: tuple[Finding, ...]
    note: str = ""
    parts: tuple["Report", ...] = ()

    @property
    def passed(self) -> bool:
        """Whether nothing was refuted unexpectedly, and every expected verdict was found."""
        return all(finding.passed for finding in self.findings)

    def __getitem__(self, label: str) -> Finding:
        """The first finding with a label."""
        return {finding.label: finding for finding in reversed(self.findings)}[label]

    def document(self) -> Document:
        counts = Counter(finding.verdict for finding in self.findings)
        data = {"passed": self.passed, "counts": {str(verdict): counts[verdict] for verdict in Verdict}}
        opening: list[Block] = [*[Paragraph(self.note)] * bool(self.note), Paragraph(_tally(self.findings))]
        if self.parts:
            papers = [{"title": part.title, **part.document().data} for part in self.parts]
            return Document(self.title, [*opening, *self._summary()], {**data, "papers": papers})
        documents = {finding: finding.document() for finding in self.findings}
        chapters = [
            Section(title, sections)
            for title, verdicts in _CHAPTERS.items()
            if (
                sections := [
                    Section(d.title, d.blocks) for f, d in documents.items() if f.verdict in verdicts
                ]
            )
        ]
        found = [document.data for document in documents.values()]
        return Document(
            self.title,
            [*opening, _verdicts(self.findings), *chapters],
            {**data, "note": self.note, "findings": found},
        )

    def _summary(self) -> list[Block]:
        rows: list[list[Cell]] = [
            [part.title, *(sum(f.verdict == verdict for f in part.findings) for verdict in Verdict)]
            for part in self.parts
        ]
        blocks: list[Block] = [Table(["paper", *Verdict], rows)]
        for part in self.parts:
            if notable := [
                f for f in part.findings if f.verdict not in _CHAPTERS["Statements that hold"] or not f.passed
            ]:
                blocks.append(
                    Section(part.title, [*[Paragraph(part.note)] * bool(part.note), _verdicts(notable)])
                )
        return blocks


def _verdicts(findings: Sequence[Finding]) -> Table:
    has_sections, has_expectations = any(f.section for f in findings), any(f.expect for f in findings)
    header = [
        *["section"] * has_sections,
        "statement",
        "quantity",
        "verdict",
        *["expected"] * has_expectations,
    ]
    rows: list[list[Cell]] = [
        [
            *[f.section] * has_sections,
            f.label,
            f.quantity.replace("_", " "),
            f.verdict,
            *[f.expect or ""] * has_expectations,
        ]
        for f in findings
    ]
    return Table(header, rows)


def _tally(findings: Iterable[Finding]) -> str:
    findings = list(findings)
    counts = Counter(finding.verdict for finding in findings)
    listed = (
        ", ".join(
            f"{counts[verdict]} {verdict.removesuffix('s' * (counts[verdict] > 1))}"
            for verdict in Verdict
            if counts[verdict]
        )
        or "none"
    )
    changed = [finding.label for finding in findings if finding.expect is not None and not finding.passed]
    total = f"{len(findings)} statement{'s' * (len(findings) != 1)}"
    return f"Verdicts on {total}: {listed}." + f" Not as expected: {', '.join(changed)}." * bool(changed)
