"""The benchmark runner reports ratios and missing peers. The benchmarks themselves are not tests."""

import sys
from types import SimpleNamespace

from benchmarks import run
from benchmarks.harness import MissingPeerError, Row


def test_ratios_misses_and_missing_peers_are_all_reported(monkeypatch, capsys):
    def rows():
        yield Row("recursion", 0.1, "actuar", 2.5, "s", "10 times as fast", True)
        yield Row("memory", 3e8, "a tenth of the points", 1e8, "bytes", "flat", False)
        yield Row("transform", 0.2, "gemact", None, "s", "twice as fast", None)
        raise MissingPeerError("R is not installed.")

    monkeypatch.setattr(run, "topics", lambda: ["made_up"])
    monkeypatch.setitem(sys.modules, "benchmarks.made_up", SimpleNamespace(rows=rows))
    assert run.main([]) == 1
    printed = capsys.readouterr().out
    for expected in ("25.0 times as fast", "3 times as much", "gemact is MISSING", "R is not installed."):
        assert expected in printed
    assert "1 targets met, 1 missed, 1 rows not judged." in printed
