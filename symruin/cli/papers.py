"""The commands on files as such: verifying papers, and printing ready models."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import symruin as sr
from symruin.cli import options, values
from symruin.cli.options import option
from symruin.cli.running import (
    BAD_INPUT,
    REFUTED,
    Destination,
    Outcome,
    check_writable,
    emit,
    is_standard_output,
    reporting,
    tell,
)
from symruin.errors import SymruinError
from symruin.files.writing import write_atomically
from symruin.reading import examples

BESIDE = Path("beside the paper")
"""What --annotate holds if it is given no file."""

# SymPy's own cache of 1,000 results is overrun within one statement.
_SYMPY_CACHE = 20_000
# Proofs make millions of objects and few cycles, so Python looks for garbage only after this many new ones.
_NEW_OBJECTS = 50_000


def with_annotate_file(arguments: list[str]) -> list[str]:
    """Let --annotate stand alone: last, before another option, or before the only paper."""
    if "--annotate" not in arguments:
        return arguments
    k = arguments.index("--annotate")
    rest = arguments[k + 1 :]
    has_paper = any(os.path.exists(word) for word in (*arguments[:k], *rest[1:]))
    is_alone = not rest or rest[0].startswith("-") or not has_paper
    return [*arguments[: k + 1], str(BESIDE), *rest] if is_alone else arguments


def verify(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="PATH...", help="Papers in LaTeX or Markdown, paper files, scripts or folders."
        ),
    ],
    *,
    annotate: Annotated[
        Path | None,
        option(
            "Write a copy of the paper with the verdicts in it, by default as NAME.annotated.tex.",
            "[FILE]",
            "--annotate",
        ),
    ] = None,
    run_scripts: Annotated[
        bool, option("Run the Python scripts in a folder.", None, "--run-scripts")
    ] = False,
    assignments: options.Set = None,
    budget: options.Budget = None,
    format: options.Format = None,
    output: options.Output = None,
) -> None:
    """Check a paper's printed formulas and tables, and correct the wrong ones."""
    reports: dict[Path, sr.Report | SymruinError] = {}
    with reporting(budget), _tuned():
        destination = Destination.checked(format, output, None, paths)
        if annotate and len(paths) > 1:
            raise SymruinError("--annotate is for one paper. Verify the others apart.")
        if annotate and annotate != BESIDE:
            check_writable(annotate, paths)
        parameters = values.pairs(assignments, "--set") or None
        for path in paths:
            try:
                reports[path] = sr.verify(path, parameters=parameters, run_scripts=run_scripts)
            except SymruinError as error:
                # A block to fill in goes to the standard output, from where it can be saved.
                block = getattr(error, "block", "")
                tell("Error", str(error).removesuffix(block).rstrip())
                emit(f"{block}\n" if block else "")
                reports[path] = error
            except Exception as error:
                # In a folder, a note names the paper.
                for note in getattr(error, "__notes__", ()):
                    tell("Note", note)
                raise
        first = reports[paths[0]]
        papers = [file for report in reports.values() for file in getattr(report, "sources", ())]
        if destination.output:
            check_writable(destination.output, papers)
        if len(reports) > 1:
            destination.deliver(_together(reports))
        elif not isinstance(first, SymruinError):
            destination.deliver(Outcome(first.document()))
            if annotate:
                is_beside = annotate == BESIDE and papers
                copy = papers[0].with_suffix(f".annotated{papers[0].suffix}") if is_beside else annotate
                first.annotate(copy)
                tell("Annotated", copy)
    statuses = (
        BAD_INPUT if isinstance(r, SymruinError) else 0 if r.passed else REFUTED for r in reports.values()
    )
    raise typer.Exit(max(statuses))


@contextmanager
def _tuned() -> Iterator[None]:
    """Settings of the whole process, which only a command may change. Workers inherit them."""
    if "sympy" not in sys.modules:
        os.environ.setdefault("SYMPY_CACHE_SIZE", str(_SYMPY_CACHE))
        # Python would spend a second at its exit on searching the cached formulas for garbage.
        atexit.register(gc.freeze)
    thresholds = gc.get_threshold()
    gc.set_threshold(_NEW_OBJECTS, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _together(reports: "dict[Path, sr.Report | SymruinError]") -> Outcome:
    """Each report in turn, and then one line for each."""
    from symruin.rendering.document import Document, Section, Table

    verdicts = ["proved", "agrees", "imprecise", "refuted", "undecided"]
    verdicts += (
        ["definition", "skipped"] if any(hasattr(report, "sources") for report in reports.values()) else []
    )
    documents: dict[str, Document] = {}
    rows: list[list[str | int | None]] = []
    for path, report in reports.items():
        if isinstance(report, SymruinError):
            rows.append([str(path), *[None] * len(verdicts), "bad input"])
        else:
            documents[str(path)] = report.document()
            found = [str(finding.verdict) for finding in report.findings]
            rows.append([str(path), *map(found.count, verdicts), "passed" if report.passed else "failed"])
    summary = Table(["file", *verdicts, "result"], rows)
    sections = [
        Section(name if name.endswith(d.title) else f"{name}: {d.title}", d.blocks)
        for name, d in documents.items()
    ]
    data = {
        "passed": all(row[-1] == "passed" for row in rows),
        "files": {n: d.data for n, d in documents.items()},
    }
    return Outcome(Document("Verification", [*sections, Section("Summary", [summary])], data, table=summary))


def example(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Leave it out for the list.")] = None,
    *,
    output: Annotated[
        Path | None, option("Save the model in this new file.", "FILE", "--output", "-o")
    ] = None,
) -> None:
    """List the ready model files, or print one to start from."""
    with reporting():
        if name is None and output:
            raise SymruinError(
                "Name the example to save, as in symruin example classical --output model.toml."
            )
        if name is None:
            width = max(map(len, examples.names()))
            for known in examples.names():
                emit(f"{known:<{width}}  {examples.text(known).splitlines()[0].lstrip('# ')}\n")
        elif output is None or is_standard_output(output):
            emit(examples.text(name))
        elif os.path.isfile(output) and output.read_bytes() != examples.text(name).encode():
            raise SymruinError(f"{output} exists, and may hold your work. Choose another name, or remove it.")
        else:
            write_atomically(output, examples.text(name))
