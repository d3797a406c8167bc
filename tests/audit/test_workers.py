"""Work that is shared between processes ends as a plain loop would."""

import os
import time

import loky
import pytest

import symruin as sr
from symruin.audit import workers


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(loky, "cpu_count", lambda: 2)
    monkeypatch.setattr(workers, "_PATIENCE_WITH_PAPERS", 0)


def wait_for(sign):
    for _ in range(6000):
        if sign.exists():
            return
        time.sleep(0.01)


# The largest script is this process's, and it lasts until the worker has begun the smallest.
LONG = (
    """
import pathlib, time
import symruin as sr

def derivation():
    for _ in range(6000):
        if pathlib.Path(__file__).with_name("begun").exists():
            break
        time.sleep(0.01)
    return sr.Paper("Long")
"""
    + "#"
    + "^" * 1000
)
SHORT = r"""
import os, pathlib, warnings
import symruin as sr

def derivation():
    print("Hello")
    warnings.warn("Take care.", sr.AccuracyWarning)
    paper = sr.Paper(f"{os.getpid()} {sr.limits.budget_seconds()}")
    paper.check("1", "equation", r"\int_0^u x dx = u^2")
    return paper
"""
FAULTY = """
import pathlib
pathlib.Path(__file__).with_name("begun").touch()
1 / 0
"""


def test_a_worker_hands_back_its_report_output_warnings_and_error(tmp_path, capsys, monkeypatch):
    for name, text in ("a", SHORT), ("b", FAULTY), ("c", LONG):
        (tmp_path / f"{name}.py").write_text(text)
    reports, result = [], workers._Work.result
    monkeypatch.setattr(workers._Work, "result", lambda *given: reports.append(result(*given)))
    with (
        sr.budget(77),
        pytest.warns(sr.AccuracyWarning, match="Take care"),
        pytest.raises(ZeroDivisionError) as caught,
    ):
        sr.verify(tmp_path, run_scripts=True)
    assert caught.value.__notes__ == [f"It arose in {tmp_path / 'b.py'}."]
    assert capsys.readouterr().out == "Hello\n"
    (report,) = reports
    process, seconds = report.title.split()
    assert int(process) != os.getpid()
    assert seconds == "77.0"
    assert report["1"].verdict == "refuted"
    assert str(report["1"].printed) == "Eq(Integral(x, (x, 0, u)), u**2)"


def test_the_item_of_a_worker_that_dies_is_named_and_done_here(tmp_path):
    own, sign = os.getpid(), tmp_path / "begun"

    def capital(letter):
        if os.getpid() != own:
            sign.touch()
            os._exit(1)
        wait_for(sign)
        return letter.upper()

    with pytest.warns(UserWarning, match="^a: The process that worked on it failed"):
        assert workers.mapped(capital, "ab", "Raising", sizes=[1, 2]) == ["A", "B"]


def test_the_error_is_that_of_the_first_item_though_a_larger_one_fails_sooner(monkeypatch):
    monkeypatch.setattr(workers, "_PATIENCE_WITH_PAPERS", 600)
    tried = []

    def refuse(letter):
        tried.append(letter)
        raise sr.SymruinError(letter)

    with pytest.raises(sr.SymruinError, match="a"):
        workers.mapped(refuse, "abc", "Refusing", sizes=[1, 3, 2])
    assert tried == ["b", "a"]
