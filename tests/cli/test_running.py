"""What every command shares: messages, exit statuses, files and the terminal."""

import math
import os
import runpy
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import symruin as sr
from symruin.cli import values


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ruin absent.toml", "absent.toml"),
        ("ruin model.toml --at 1,000", "--at: '000' is not a number"),
        ("ruin model.toml --at '1 2'", "Put commas between"),
        ("ruin model.toml --at ten", "not a number"),
        ("ruin model.toml --at 5:1", "not a range"),
        ("ruin model.toml --at 0:1:0", "not a range"),
        ("ruin model.toml --at 0:1e30:1", "above the limit of 100,000"),
        ("ruin model.toml --set c", "NAME=VALUE"),
        ("ruin model.toml --set c=2 --set c=3", "twice"),
        ("ruin model.toml --set d=2", "no parameter 'd'"),
        ("ruin model.toml --set c=k", "--set"),
        ("ruin model.toml --start 7", "start cannot be 7"),
        ("ruin model.toml --step 1e-400", "step is out of range"),
        ("ruin model.toml --method latice", "Did you mean 'lattice'"),
        ("ruin model.toml --discretization up", "Give --step too"),
        ("ruin model.toml --format yaml", "no format 'yaml'"),
        ("ruin model.toml --output result.xlsx", "does not tell a format"),
        ("ruin model.toml --output absent/result.csv", "folder does not exist"),
        ("ruin model.toml --plot result.csv", "kind of picture"),
        ("derive model.toml --budget 0", "positive number of seconds"),
        ("moments model.toml --compound-poisson --period 2", "Leave out --period"),
        ("dividends model.toml --discount 0.1 --barrier 2 --best-for 5", "--best-for belongs"),
        ("simulate model.toml --paths 2.5", "not a count"),
        ("aggregate model.toml --paths 500", "Give --method simulation,"),
        ("example clasical", "Did you mean 'classical'"),
        ("ruin model.toml --unknown", "--unknown"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(symruin, line, message):
    result = symruin(line, status=2)
    assert message in result.stderr
    assert not result.stdout
    assert os.listdir() == ["model.toml"]


def test_an_aggregate_file_points_to_its_command(symruin):
    symruin("example aggregate -o total.toml")
    assert "Use symruin aggregate" in symruin("ruin total.toml", status=2).stderr


def test_the_output_takes_its_format_from_the_suffix(symruin):
    assert not symruin("ruin model.toml --at 0 -o result.csv").stdout
    assert Path("result.csv").read_text().startswith("u,value,lower,upper")
    symruin("ruin model.toml --at 0 -o result.csv -f markdown")
    assert Path("result.csv").read_text().startswith("# Ruin probability")


@pytest.mark.parametrize("target", ["data.txt", "link.txt", "claims 2020.csv", "model.toml"])
def test_no_input_is_overwritten(symruin, target):
    Path("claims 2020.csv").write_text("loss\n1\n2\n")
    Path("data.txt").write_text(
        """loading = 1\n[[streams]]\nrate = 1\nclaim = "Empirical(file='claims 2020.csv')"\n"""
    )
    Path("link.txt").symlink_to("data.txt")
    before = Path(target).read_bytes()
    assert "input file" in symruin(f"moments data.txt -f text -o '{target}'", status=2).stderr
    assert Path(target).read_bytes() == before


def test_warnings_are_plain_and_apart_from_the_result(symruin, monkeypatch):
    def rough(model, **_):
        warnings.warn("The value is rough. Raise tol=.", sr.AccuracyWarning, stacklevel=1)
        return sr.lundberg(model)

    monkeypatch.setattr(sr, "moments", rough, raising=False)
    result = symruin("moments model.toml")
    assert result.stderr == "Warning: The value is rough. Raise --tol.\n"
    assert "rough" not in result.stdout


@pytest.mark.parametrize(
    ("trouble", "status", "message"),
    [(KeyboardInterrupt, 130, "Interrupted."), (MemoryError, 2, "memory"), (KeyError, 3, "fault in symruin")],
)
def test_other_trouble_is_never_mistaken_for_a_refutation(symruin, monkeypatch, trouble, status, message):
    def fail(*_, **__):
        raise trouble

    monkeypatch.delenv("SYMRUIN_TRACEBACK")
    monkeypatch.setattr(sr, "verify", fail, raising=False)
    assert message in symruin("verify model.toml", status=status).stderr


def test_pairs_keep_commas_that_belong_to_a_value():
    found = values.pairs(["a=1,000,b=max(1, 2)", r"\lambda_{1,2} = 3"], "--set")
    assert found == {"a": "1,000", "b": "max(1, 2)", r"\lambda_{1,2}": "3"}


@pytest.mark.parametrize("arguments", ["--help", "--version", "derive --help", "example classical"])
def test_help_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "symruin", *arguments.split()]
    run = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in run.stderr.splitlines()}
    assert run.stdout
    assert "typer" in imported
    assert not imported & {"sympy", "mpmath", "numpy", "scipy", "flint", "lark", "matplotlib", "dask"}


def test_an_ascii_terminal_gets_ascii(symruin):
    command = [sys.executable, "-m", "symruin", "derive", "model.toml"]
    run = subprocess.run(
        command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}, check=True
    )
    assert "psi(u) = (4/5) e^(-u/5)" in run.stdout.decode("ascii")


@pytest.mark.parametrize("command", ["", "ruin", "verify"])
def test_help_is_listed_as_a_flag(symruin, command):
    assert "<bool>" not in symruin(f"{command} --help").stdout


def test_a_report_is_headed_by_the_title_of_its_file(symruin):
    Path("model.toml").write_text('title = "Fire"' + Path("model.toml").read_text())
    assert symruin("ruin model.toml --at 0").stdout.startswith("Fire: Ruin probability")


def test_a_closed_form_is_written_as_a_function(symruin):
    symruin("derive model.toml --formula --output psi.py")
    assert runpy.run_path("psi.py")["psi"](5) == pytest.approx(0.8 / math.e)
    assert "psi <- function" in symruin("derive model.toml --formula --format R").stdout
    assert "needs one closed form" in symruin("ruin model.toml --format python", status=2).stderr
