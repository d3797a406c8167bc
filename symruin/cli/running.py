"""What happens around every command: reading the model, reporting trouble, and delivering the result."""

import inspect
import os
import re
import shutil
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from symruin import limits, progress
from symruin.cli import options, values
from symruin.errors import SymruinError
from symruin.files.writing import descriptor, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from symruin.rendering.document import Document

REFUTED, BAD_INPUT, OWN_FAULT, INTERRUPTED = 1, 2, 3, 130

_FOR_AGGREGATES = ("aggregate", "moments", "derive")
_COMMANDS = {"ruin_probability": "ruin", "simulate": "simulate", "derive": "derive", "aggregate": "aggregate"}
_LANGUAGES = {"r": "r", "py": "python", "python": "python"}
_KEYWORD = re.compile(
    r"\b(method|step|digits|horizon|tol|paths|seed|discretization|exact)=(?:True|[\"'](\w+)[\"'])?"
)


@dataclass(frozen=True)
class Outcome:
    """What a command found."""

    document: "Document"
    draw: Callable[[], "Figure"] | None = None
    formula: Any = None
    """What LaTeX holds, where that is one formula and not a document: an expression, or a `Formula`."""
    form: Any = None
    """The closed form that a function in R or Python computes, if there is just one."""


@dataclass(frozen=True)
class Destination:
    """Where a result goes, and as what."""

    format: str
    output: Path | None
    plot: Path | None
    letters: dict[str, str] | None = None
    fragment: bool = False
    prefix: str | None = None

    @classmethod
    def checked(
        cls, format: str | None, output: Path | None, plot: Path | None, inputs: Sequence[Path]
    ) -> "Destination":
        """Refuse now what would fail, or do harm, after a long computation."""
        from symruin.rendering import plots, presentable

        output = None if is_standard_output(output) else output
        if output and plot and os.path.realpath(output) == os.path.realpath(plot):
            raise SymruinError(f"--output and --plot are both {output}. Give each a file of its own.")
        for path in filter(None, (output, plot)):
            check_writable(path, inputs)
        if plot:
            plots.check_destination(plot)
        asked = (format or (output.suffix if output else "")).casefold().lstrip(".")
        if language := _LANGUAGES.get(asked):
            return cls(language, output, plot)
        name = format or (presentable.format_of(output) if output else "text")
        return cls(presentable.format_named(name), output, plot)

    def styled(self, letters: list[str] | None, fragment: bool, prefix: str | None) -> "Destination":
        """With the options for print."""
        from symruin.rendering.presentable import check_options

        chosen = values.pairs(letters, "--letters")
        check_options(self.format, chosen, fragment, prefix)
        return replace(self, letters=chosen, fragment=fragment, prefix=prefix)

    def deliver(self, outcome: Outcome) -> None:
        from symruin.rendering import plots

        with progress.Task("Writing the result"):
            content = self._content(outcome)
        if self.output:
            write_atomically(self.output, content)
        else:
            emit(content, own_encoding=self.format == "text")
        if self.plot:
            if outcome.draw is None:
                raise SymruinError("This result has nothing to draw. Leave out --plot.")
            with progress.Task("Drawing"):
                plots.save(outcome.draw(), self.plot)

    def _content(self, outcome: Outcome) -> str:
        from symruin.rendering import latex, text
        from symruin.rendering.formula import Formula
        from symruin.rendering.letters import lettering
        from symruin.rendering.presentable import render

        if self.format in _LANGUAGES:
            if outcome.form is None:
                raise SymruinError(
                    "A function in R or Python needs one closed form, as from symruin derive --formula. "
                    "Choose another format."
                )
            return str(outcome.form.export(self.format, letters=self.letters))
        document = outcome.document
        if self.format == "text" and not self.output:
            columns = min(shutil.get_terminal_size().columns, 110) if sys.stdout.isatty() else 80
            with lettering(document, self.letters):
                return text.render(document, width=columns, encoding=sys.stdout.encoding or "utf-8")
        if self.format == "latex" and outcome.formula is not None and not self.fragment:
            shown = outcome.formula
            with lettering(document, self.letters):
                return (shown.latex() if isinstance(shown, Formula) else latex.formula(shown)) + "\n"
        return render(document, self.format, letters=self.letters, fragment=self.fragment, prefix=self.prefix)


def is_standard_output(output: Path | None) -> bool:
    """Whether --output is left out, or names the standard output."""
    return output is None or output == Path("-") or descriptor(output) == 1


def check_writable(path: Path, inputs: Sequence[Path]) -> None:
    """Refuse a file that cannot be written, or that is one of the inputs."""
    if os.path.isdir(path):
        raise SymruinError(f"{path} is a folder. Name a file.")
    if not os.path.isdir(path.parent):
        raise SymruinError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if not os.path.isfile(path):
        return
    files = [
        file for given in inputs for file in (given.rglob("*.toml") if os.path.isdir(given) else [given])
    ]
    sources = [source for file in files for source in (file, *_data_files(file)) if os.path.exists(source)]
    if path.suffix.casefold() in (".toml", ".py") or any(map(path.samefile, sources)):
        raise SymruinError(
            f"{path} is an input file, and writing to it would destroy it. Choose another name."
        )


def _data_files(model_file: Path) -> list[Path]:
    """The claim data that a model file names."""
    from symruin.files.text import read_text

    is_model = os.path.isfile(model_file) and os.path.getsize(model_file) <= limits.MODEL_FILE_BYTES
    content = read_text(model_file, limits.MODEL_FILE_BYTES) if is_model else ""
    names = re.findall(r"""(?i)\bfile\s*=\s*(?:\\?["'“‘](.+?)\\?["'”’]|([^,)\n]+))""", content)
    return [model_file.parent / re.sub(r"\\+", "/", quoted or bare).strip() for quoted, bare in names]


def emit(content: str, *, own_encoding: bool = False) -> None:
    """Write to standard output: in UTF-8, unless the content was made for the terminal's own encoding."""
    if own_encoding:
        sys.stdout.write(content)
    else:
        sys.stdout.buffer.write(content.encode("utf-8", "backslashreplace"))
    sys.stdout.flush()


def tell(kind: str, message: object) -> None:
    """One message on standard error, in the words of the command line where it has Python's."""
    from symruin.rendering.characters import encodable

    text = re.sub(
        rf"\bsr\.({'|'.join(_COMMANDS)})\b(?!\()", lambda name: f"symruin {_COMMANDS[name[1]]}", str(message)
    )
    text = re.sub(r"(symruin \w+) \(\1\)", r"\1", text)
    text = _KEYWORD.sub(lambda found: f"--{found[1]}" + (f" {found[2]}" if found[2] else ""), text)
    lines = (encodable(line, sys.stderr.encoding or "utf-8") for line in text.split("\n"))
    progress.clear()
    print(f"{kind}: " + "\n".join(lines), file=sys.stderr)


@contextmanager
def reporting(budget: float | None = None) -> Iterator[None]:
    """Show warnings and errors as plain messages, and end with the status that they call for."""
    try:
        with warnings.catch_warnings(), nullcontext() if budget is None else limits.budget(budget):
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: tell("Warning", message)
            yield
    except SymruinError as error:
        tell("Error", error)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    except MemoryError:
        tell("Error", "The memory ran out. Ask for fewer values or less accuracy.")
        raise typer.Exit(BAD_INPUT) from None
    except BrokenPipeError:
        # The reader, such as head, has had enough. Python would complain again as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        tell("Error", error)
        raise typer.Exit(BAD_INPUT) from None
    except Exception as error:
        if os.environ.get("SYMRUIN_TRACEBACK"):
            raise
        advice = "Please report it, with what SYMRUIN_TRACEBACK=1 shows."
        tell("Error", f"This is a fault in symruin ({type(error).__name__}: {error}). {advice}")
        raise typer.Exit(OWN_FAULT) from None


def on_model(command: Callable[..., Outcome]) -> Callable[..., None]:
    """Make a command of a function of a model, by adding FILE and the options that all such commands have."""

    def run(
        file: options.File,
        *,
        assignments: options.Set = None,
        budget: options.Budget = None,
        format: options.Format = None,
        output: options.Output = None,
        letters: options.Letters = None,
        fragment: options.Fragment = False,
        prefix: options.Prefix = None,
        **own: Any,
    ) -> None:
        with reporting(budget):
            from symruin.models.aggregate import AggregateModel
            from symruin.reading.model_file import read

            format = format or ("latex" if fragment else None)
            destination = Destination.checked(format, output, own.get("plot"), [file])
            destination = destination.styled(letters, fragment, prefix)
            content = read(file, parameters=values.pairs(assignments, "--set"))
            model = content.model
            if isinstance(model, AggregateModel) and command.__name__ not in _FOR_AGGREGATES:
                raise SymruinError(
                    f"{file} has an [aggregate] table, and this command needs a premium and [[streams]]. "
                    "Use symruin aggregate or symruin moments."
                )
            if "start" in own:
                own["start"] = values.phase(own["start"], model)
            with progress.Task(command.__name__.replace("_", "-"), wanted=own.get("progress") and None):
                outcome = command(model, **own)
            title = ": ".join(filter(None, (content.title, outcome.document.title)))
            destination.deliver(replace(outcome, document=replace(outcome.document, title=title)))

    file, *shared, _ = inspect.signature(run).parameters.values()
    _, *specific = inspect.signature(command).parameters.values()
    signature = inspect.Signature([file, *specific, *shared])
    run.__signature__ = signature  # type: ignore[attr-defined]
    run.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    return run
