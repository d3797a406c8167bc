"""The options that several commands share. Numbers stay text here, so that decimals can be read exactly."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar or " ", show_default=False)


def _output(help: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False, rich_help_panel="Output")


File = Annotated[Path, typer.Argument(metavar="FILE", help="A model file.", show_default=False)]
Format = Annotated[
    str | None,
    _output(
        "text, latex, markdown, json or csv; r or python for a closed form. By default, the suffix of "
        "--output.",
        "FORMAT",
        "--format",
        "-f",
    ),
]
Output = Annotated[Path | None, _output("Write the result to this file.", "FILE", "--output", "-o")]
Plot = Annotated[Path | None, _output("Also draw it, in a .png, .pdf or .svg file.", "FILE", "--plot")]
Letters = Annotated[
    list[str] | None, _output("Print other letters, as in Phi=delta,u=x.", "OLD=NEW", "--letters")
]
Fragment = Annotated[bool, _output(r"For LaTeX: only the body, for \input.", " ", "--fragment")]
Prefix = Annotated[
    str | None, _output("For LaTeX: what the labels start with (default eq:).", "TEXT", "--prefix")
]
Set = Annotated[list[str] | None, option("Give a parameter a value. May be repeated.", "NAME=VALUE", "--set")]
Budget = Annotated[float | None, option("Time for each piece of symbolic work (default 20).", "SECONDS")]

At = Annotated[list[str] | None, option("Capitals: a list 0,5,10 or a range 0:50:5.", "LIST")]
Horizon = Annotated[str | None, option("Ruin by this time, and not ever.", "TIME")]
Horizons = Annotated[
    list[str] | None, option("Ruin by these times, as a list or range. inf is ever.", "LIST")
]
Start = Annotated[str | None, option("The phase at time 0: a number, a state, or stationary.", "PHASE")]
Cause = Annotated[str, option("Count only ruin by a claim, or by oscillation.", "any|claim|oscillation")]
Discount = Annotated[str, option("The force of interest.", "RATE")]
Penalty = Annotated[str, option("The penalty in x, the surplus before ruin, and y, the deficit.", "FORMULA")]
Digits = Annotated[int | None, option("This many correct digits, in place of double precision.", "N")]
Step = Annotated[str | None, option("Move the claims to a lattice of this step.", "SIZE")]
Discretization = Annotated[str | None, option("rounding, up, down or unbiased.", "RULE")]
Seed = Annotated[int | None, option("The seed of the random numbers.", "N")]
Formula = Annotated[bool, option("Show the short formula alone, without its steps.", None, "--formula")]
Log = Annotated[bool, option("Plot on a logarithmic scale.", None, "--log")]
