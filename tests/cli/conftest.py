import json
import shlex

import pytest
from typer.testing import CliRunner

from symruin.cli import app

CLASSICAL = """
premium = "c"

[parameters]
c = 1.25

[[streams]]
rate = 1
claim = "Exponential(mean=1)"
"""


@pytest.fixture
def symruin(tmp_path, monkeypatch):
    """Run a command line in an empty folder that holds model.toml, for which ψ(u) = 0.8 exp(-u/5)."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SYMRUIN_TRACEBACK", "1")
    (tmp_path / "model.toml").write_text(CLASSICAL)

    def run(line, status=0):
        result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def data(symruin):
    """The data of a command's JSON."""
    return lambda line: json.loads(symruin(f"{line} --format json").stdout)["data"]
