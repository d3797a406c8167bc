"""The report on a manuscript, its paper file, its annotated copy, and the command line."""

import csv
import io
import os
import time

import loky
import pytest
from typer.testing import CliRunner

import symruin as sr
from symruin.audit import workers
from symruin.audit.manuscripts import judging
from symruin.cli import app
from tests.audit.drafts import EXPONENTIAL, FALSE, NUMBERS, TRUE, shown, verified, written

LABELLED = rf"\begin{{equation}}{TRUE}\label{{a}}\end{{equation}}" + f"\n\\[\n{FALSE}\n\\]"


def run(*words):
    return CliRunner().invoke(app, ["verify", *map(str, words)])


def test_each_finding_has_a_line_that_an_editor_can_follow(tmp_path):
    path = written(tmp_path, LABELLED)
    result = run(path)
    assert result.exit_code == 1
    assert f"\n{path}:10: proved: [a] " in result.stdout
    assert f"\n{path}:11: refuted: " in result.stdout
    assert "2 checked, 0 defined and 0 skipped" in result.stdout
    report = sr.verify(path)
    assert report["paper.tex:12"].correction == sr.formula("lambda/(c beta)")
    rows = list(csv.DictReader(io.StringIO(report.export("csv"))))
    assert [(row["line"], row["label"], row["verdict"]) for row in rows] == [
        ("10", "a", "proved"),
        ("11", "", "refuted"),
    ]


def test_with_no_model_it_prints_a_block_that_works(tmp_path):
    (path := tmp_path / "paper.tex").write_text(body := shown(r"\psi(0) = \lambda\mu/c", r"\psi(u) = 2\xi"))
    result = run(path)
    assert result.exit_code == 2
    assert "unknown letters are μ, ξ" in " ".join(result.stderr.split())
    path.write_text(result.stdout + body)
    assert [finding.verdict for finding in sr.verify(path).findings] == ["proved", "skipped"]


def test_a_paper_file_leaves_the_source_alone(tmp_path):
    (tmp_path / "paper.tex").write_text(f"{shown(TRUE)}\n\\section{{Means}}\\label{{two}}\n{shown(TRUE)}")
    later = '[[sections]]\nfrom = "two"' + EXPONENTIAL.replace("[[", "[[sections.").replace("rate=", "mean=")
    (side := tmp_path / "notes.toml").write_text(f'source = "paper.tex"{EXPONENTIAL}{later}')
    assert [finding.verdict for finding in sr.verify(side).findings] == ["proved", "refuted"]
    assert sr.verify(side, parameters={"beta": 1}).passed
    with pytest.raises(sr.SymruinError, match="no parameter betta"):
        sr.verify(side, parameters={"betta": 1})
    side.write_text(side.read_text().replace('"two"', '"too"'))
    with pytest.raises(sr.SymruinError, match="no label 'too'"):
        sr.verify(side)


def test_an_expected_erratum_passes(tmp_path):
    body = rf"\begin{{equation}}{FALSE}\label{{a}}\end{{equation}}"
    assert verified(tmp_path, body, 'expect = { a = "refuted" }' + EXPONENTIAL).passed


@pytest.mark.parametrize("packages", [r"\usepackage{amsmath}", r"\newcommand{\iint}{\int\!\int}"])
def test_the_annotated_copy_compiles(tmp_path, compile_latex, packages):
    (tmp_path / "part.tex").write_text(shown(r"\psi(u) = 0.8 e^{-0.3u}"))
    body = (
        rf"\begin{{thm}}[Case ${TRUE}$] {LABELLED} \end{{thm}} So ${FALSE}$ holds too." + "\n\n"
        r"\input{part} \begin{table}\begin{tabular}{ll} $u$ & $\psi(u)$ \\ 0 & 0.80 \\ 5 & 0.39"
        r"\end{tabular}\end{table}"
    )
    path = written(tmp_path, body, NUMBERS, preamble=packages + r"\newtheorem{thm}{Theorem}")
    assert run(path, "--annotate").exit_code == 1
    copy = (tmp_path / "paper.annotated.tex").read_text("utf-8")
    assert (copy.count("}proved}"), copy.count("}refuted}"), copy.count("\\symruincorrection{%")) == (2, 4, 4)
    assert "holds too.\\symruincorrection" in copy
    assert compile_latex(copy).stat().st_size


def test_the_paper_itself_is_never_overwritten(tmp_path):
    path = written(tmp_path, shown(TRUE))
    text = path.read_text()
    with pytest.raises(sr.SymruinError, match="the paper itself"):
        sr.verify(path).annotate(path)
    assert path.read_text() == text


def test_markdown_is_verified_and_annotated(tmp_path):
    keys = f"<!-- begin symruin{NUMBERS}end symruin -->"
    table = "u | ψ(u)\n--|--\n0 | 0.80\n5 | 0.29"
    (path := tmp_path / "notes.qmd").write_text(
        f"{keys}\n\n$$\n{TRUE}\n$$ {{#eq-a}}\n\n```math\n{FALSE}\n```\n\n{table}\n", "utf-8"
    )
    report = sr.verify(path)
    assert [finding.verdict for finding in report.findings] == ["proved", "refuted", "agrees"]
    assert report["eq-a"].verdict == "proved"
    report.annotate(tmp_path / "copy.qmd")
    assert f"{FALSE}\n```\n\n> **symruin: refuted**" in (tmp_path / "copy.qmd").read_text("utf-8")


def test_another_process_takes_its_share_and_the_order_stays(tmp_path, monkeypatch):
    monkeypatch.setattr(loky, "cpu_count", lambda: 2)
    monkeypatch.setattr(workers, "_PATIENCE", -1)
    own, sign = os.getpid(), tmp_path / "started"

    def square(k):
        if os.getpid() != own:
            sign.touch()
        for _ in range(6000 * bool(k)):
            if sign.exists():
                break
            time.sleep(0.01)
        return k * k, os.getpid()

    squares, processes = zip(*workers.mapped(square, range(8), "Squaring"), strict=True)
    assert squares == (0, 1, 4, 9, 16, 25, 36, 49)
    assert len(set(processes)) == 2


def test_a_fault_is_reported_in_a_line_of_prose_as_in_a_display(tmp_path, monkeypatch):
    monkeypatch.setattr(judging, "results_of", lambda task: 1 / 0)
    report = verified(tmp_path, f"We have ${TRUE}$, and so\n\n{shown(FALSE)}")
    assert [finding.verdict for finding in report.findings] == ["skipped", "skipped"]
    assert all("fault in symruin (ZeroDivisionError" in finding.reason for finding in report.findings)
