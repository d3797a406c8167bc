"""The ``symruin`` command. The mathematics is imported only when a command runs, so help is instant."""

import os
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from symruin.cli import closed_forms, decisions, estimates, papers, passage
from symruin.cli.running import Outcome, on_model


class _Command(TyperCommand):
    def get_help_option(self, ctx: Any) -> Any:
        return _as_flag(super().get_help_option(ctx))


class _Verify(_Command):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, papers.with_annotate_file(args))


class _Group(TyperGroup):
    def get_help_option(self, ctx: Any) -> Any:
        return _as_flag(super().get_help_option(ctx))


def _as_flag(option: Any) -> Any:
    """Typer would list --help as taking a <bool>."""
    option.metavar = " "
    return option


app = typer.Typer(
    name="symruin",
    cls=_Group,
    help="Ruin theory from a model file: closed forms with their derivations, numbers with error bounds, and "
    "checks of papers.\n\nTo start: symruin example classical -o model.toml; symruin derive model.toml",
    epilog="Exit status: 0 done, 1 a statement is refuted, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_ON_MODELS: dict[str, list[Callable[..., Outcome]]] = {
    "Ruin": [closed_forms.derive, estimates.ruin, estimates.simulate, closed_forms.lundberg, estimates.joint],
    "Total claims": [estimates.aggregate, closed_forms.moments],
    "At ruin": [closed_forms.penalty, closed_forms.time_of_ruin, closed_forms.deficit],
    "Between levels": [passage.dividends, passage.exit, passage.injections, passage.scale],
    "Decisions": [
        decisions.reinsure,
        decisions.capital,
        decisions.premium,
        decisions.approximate,
    ],
}
for _panel, _commands in _ON_MODELS.items():
    for _command in _commands:
        app.command(cls=_Command, rich_help_panel=_panel)(on_model(_command))
app.command(cls=_Verify, rich_help_panel="Files")(papers.verify)
app.command(cls=_Command, rich_help_panel="Files")(papers.example)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"symruin {version('symruin')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", metavar=" ", help="Show the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """The options that come before a command."""


def main() -> None:
    """Run the command line."""
    # Every call holds BLAS to one thread, so its others need not even be started.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    app(prog_name="symruin")
