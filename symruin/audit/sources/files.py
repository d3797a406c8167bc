"""Verify a LaTeX or Markdown paper, a paper file, a derivation script, or a folder of them."""

import re
import runpy
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from symruin import limits
from symruin.audit.paper import Paper
from symruin.audit.report import Report
from symruin.audit.sources.passages import MANUSCRIPTS, STAMP, Keys
from symruin.audit.statements.options import REINSURANCE
from symruin.audit.statements.statement import texts_of
from symruin.audit.workers import mapped
from symruin.errors import SymruinError, located
from symruin.files import toml
from symruin.files.text import PathLike, as_path, read_text
from symruin.reading import tables
from symruin.reading.model_file import ModelFile, read
from symruin.threads import aside, exclusive

# Whoever runs symruin from a checkout already runs that checkout's code.
_OWN_DERIVATIONS = Path(__file__).resolve().parents[3] / "derivations"
_SPELLINGS = {
    "standard_errors": "standard_error",
    "expected": "expect",
    "horizons": "horizon",
    "class": "classes",
}


@exclusive
def verify(
    path: PathLike, *, parameters: Mapping[Any, Any] | None = None, run_scripts: bool = False
) -> Report:
    """Check every statement of a LaTeX or Markdown paper, a paper file, a script, or a folder of them.

    Parameters
    ----------
    path : str or path
        A paper (.tex, .md, .qmd, .Rmd) and a paper file (.toml) are data, and never run. A path that ends in
        ``.py`` is a script, and naming it runs it: its function ``derivation()`` must return a `Paper`. A
        folder stands for the paper files in it, and the papers that have a block of keys.
    parameters : dict, optional
        Values for a paper file's symbols. The verdicts are then for those values alone.
    run_scripts : bool, optional
        Whether to run a folder's scripts too. Those in the ``derivations`` folder of the checkout that
        symruin runs from are always run.

    Returns
    -------
    Report
        A finding for each statement. docs/verifying.md describes the file and the verdicts.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> text = '''
    ... premium = 2
    ... streams = [{ rate = 1, claim = "Exponential(mean=1)" }]
    ... statements = [{ label = "(1)", quantity = "ruin", printed = "exp(-u/2)/3" }]
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "draft.toml").write_text(text)
    ...     finding = verify(pathlib.Path(folder, "draft.toml"))["(1)"]
    >>> finding.verdict, finding.correction
    ('refuted', exp(-u/2)/2)
    """
    target = as_path(path)
    if target.is_dir():
        return _folder(target, parameters, run_scripts)
    if target.suffix == ".py":
        return _script(target, parameters)
    if (report := _manuscript(target, parameters)) is not None:
        return report
    file = read(target, parameters=parameters)
    if not file.statements:
        raise SymruinError(
            f"{target} has no statements. Add [[statements]] with a label, a quantity and printed."
        )
    return _paper(target, file)


def _manuscript(path: Path, parameters: Mapping[Any, Any] | None) -> Report | None:
    """The report on a LaTeX or Markdown paper, or on the source of a paper file. None for any other file."""
    from symruin.audit.manuscripts.verifying import verify_manuscript

    if path.suffix.lower() in MANUSCRIPTS:
        return verify_manuscript(path, parameters)
    with located(str(path)):
        content = tables.table(toml.parse(read_text(path, limits.MODEL_FILE_BYTES)), None)
        if "source" not in content:
            return None
        source = path.parent / as_path(tables.text(content, "source").replace("\\", "/"))
        if "statements" in content:
            raise SymruinError("A paper file has a source or [[statements]], and not both. Make two files.")
        if source.suffix.lower() not in MANUSCRIPTS:
            raise SymruinError(
                f"The source {source.name} is no LaTeX or Markdown. Give one of {', '.join(MANUSCRIPTS)}."
            )
    return verify_manuscript(source, parameters, Keys(content, str(path), path.parent))


def _has_block(path: Path) -> bool:
    """Whether a file in a folder is a paper with keys of its own, and no annotated copy of one."""
    with suppress(SymruinError):
        text = read_text(path, limits.PAPER_BYTES) if path.suffix.lower() in MANUSCRIPTS else ""
        return bool(re.search(r"(?im)^\s*(?:%+|<!--)\s*begin symruin", text)) and STAMP not in text
    return False


class _FilePaper(Paper):
    def __init__(self, path: Path, file: ModelFile) -> None:
        super().__init__(file.title or path.name, model=file.model)
        self._fixed = file.parameters
        if misplaced := file.shared.keys() & {"sections", "expect"}:
            raise SymruinError(f"{path}: {min(misplaced)} belongs in a file with a source. Remove it.")
        with located(str(path)):
            self.section("", where=file.shared.get("where"), assuming=file.shared.get("assuming", ()))
            self._symbols = texts_of(file.shared.get("symbols", []), "symbols")


def _paper(path: Path, file: ModelFile) -> Report:
    paper = _FilePaper(path, file)
    for number, statement in enumerate(file.statements, 1):
        with located(str(path)):
            with located(f"statement {number}"):
                keys = _flat(statement)
                tables.require(keys, ("quantity", "printed"), "A statement")
                label, quantity = tables.text(keys, "label", str(number)), tables.text(keys, "quantity")
                keys = {key: value for key, value in keys.items() if key not in ("label", "quantity")}
                keys["symbols"] = [*paper._symbols, *texts_of(keys.get("symbols", []), "symbols")]
                keys["parameters"] = tables.named(keys.get("parameters", {}))
            paper.check(label, quantity, keys.pop("printed"), **keys)
    return paper.report()


def _flat(statement: Mapping[str, Any]) -> dict[str, Any]:
    """The keys in their usual spelling, with the terms of ``reinsure = {keep = ...}`` lifted among them."""
    if reserved := statement.keys() & {"model", "self"}:
        raise SymruinError(
            f"There is no key {min(reserved)!r} here. A paper file has one model; use sr.Paper for several."
        )
    keys: dict[str, Any] = {}
    for key, value in statement.items():
        is_nested = key in ("reinsure", "reinsurance")
        found = tables.table(value, REINSURANCE) if is_nested else {_SPELLINGS.get(key, key): value}
        if twice := found.keys() & keys.keys():
            raise SymruinError(f"{min(twice)} is given twice. Give it once.")
        keys |= found
    return keys


def _script(path: Path, parameters: Mapping[Any, Any] | None) -> Report:
    if parameters:
        raise SymruinError(f"{path} is a script, which sets its own parameters. Leave out --set.")
    if not path.is_file():
        raise SymruinError(f"There is no file {path}. Check the name and the folder.")
    with located(str(path)), aside():
        derivation = runpy.run_path(str(path)).get("derivation")
        paper = derivation() if callable(derivation) else None
        if not isinstance(paper, Paper):
            raise SymruinError("A script must define derivation(), which returns an sr.Paper.")
    return paper.report()


def _amount_of_mathematics(path: Path) -> int:
    """A rough measure of a paper's work: its TeX commands and powers. Prose and code cost next to nothing."""
    with suppress(SymruinError):
        return sum(map(read_text(path, limits.PAPER_BYTES).count, "\\^"))
    return 0


@exclusive
def _in_folder(path: Path, parameters: Mapping[Any, Any] | None) -> Report | None:
    """The report on one paper of a folder, or None for a model file with no statements."""
    try:
        if path.suffix == ".py":
            return _script(path, parameters)
        if (report := _manuscript(path, parameters)) is not None:
            return report
        file = read(path, parameters=parameters)
        return _paper(path, file) if file.statements else None
    except Exception as error:
        if not isinstance(error, SymruinError):
            error.add_note(f"It arose in {path}.")
        raise


def _folder(folder: Path, parameters: Mapping[Any, Any] | None, run_scripts: bool) -> Report:
    files = sorted(
        path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "_"))
    )
    scripts = [path for path in files if path.suffix == ".py"]
    is_own = folder.resolve() == _OWN_DERIVATIONS and (_OWN_DERIVATIONS.parent / "pyproject.toml").is_file()
    papers = [
        path
        for path in files
        if path.suffix.lower() == ".toml" or _has_block(path) or (path in scripts and (run_scripts or is_own))
    ]
    sizes = list(map(_amount_of_mathematics, papers))
    reports = mapped(partial(_in_folder, parameters=parameters), papers, "Verifying papers", sizes=sizes)
    parts = [report for report in reports if report is not None]
    skipped = [
        f"{path.name} has no statements."
        for path, report in zip(papers, reports, strict=True)
        if report is None
    ]
    if scripts and not (run_scripts or is_own):
        names = ", ".join(path.name for path in scripts)
        skipped.append(
            f"Python scripts were not run: {names}. If you trust them, add --run-scripts (run_scripts=True)."
        )
    if not parts:
        raise SymruinError(
            f"{folder} has no paper files with statements. {' '.join(skipped) or 'Add a .toml file.'}"
        )
    findings = tuple(finding for part in parts for finding in part.findings)
    return Report(f"The papers in {folder.resolve().name}", findings, " ".join(skipped), tuple(parts))
