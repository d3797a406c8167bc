"""Verifying a LaTeX paper of 50 results, and the derivations, beside importing SymPy. All by the clock."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row
from tests.audit.drafts import GENERAL, RESULTS, block, shown, written

CLAIMS = 50
DERIVATIONS = Path(__file__).resolve().parents[1] / "derivations"
# Before they were tuned, the derivations took as long as 144 imports of SymPy. This is a third of that.
DERIVATIONS_TARGET = 48


def by_the_clock(*arguments: str, cores: int = 2, status: int = 0) -> float:
    began, environment = time.perf_counter(), os.environ | {"LOKY_MAX_CPU_COUNT": str(cores)}
    run = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, check=False)
    assert run.returncode == status, run.stderr
    return time.perf_counter() - began


def body() -> str:
    """Results for a general law, every fifth with a slip. Each round has its own rate, so no cache helps."""
    parts = []
    for k in range(CLAIMS):
        turn, place = divmod(k, len(RESULTS))
        before, formula, right, wrong = RESULTS[place]
        text = f"{before}\n\n" + shown(formula.replace(right, wrong) if k % 5 == turn else formula)
        parts += [] if place else [block(GENERAL.replace('"lambda"', f'"lambda_{turn}"'))]
        parts.append(re.sub(r"\\lambda(?![a-z])", rf"{{\\lambda_{turn}}}", text))
    return "\n\n".join(parts)


def rows() -> Iterator[Row]:
    peer = min(by_the_clock("-c", "import sympy") for _ in range(3))
    with tempfile.TemporaryDirectory() as folder:
        command = "-m", "symruin", "verify", str(written(Path(folder), body(), GENERAL))
        one, two = (by_the_clock(*command, cores=cores, status=1) for cores in (1, 2))
    name = f"A paper of {CLAIMS} results"
    yield Row(name, two, "import sympy", peer, "s", "under 100 times as long", two < 100 * peer)
    yield Row(f"{name} on two cores", two, "one core", one, "s", "", None)
    command = "-m", "symruin", "verify", str(DERIVATIONS)
    one, two = by_the_clock(*command, cores=1), min(by_the_clock(*command) for _ in range(3))
    name, target = "The five papers in derivations", f"under {DERIVATIONS_TARGET} times as long"
    yield Row(name, two, "import sympy", peer, "s", target, two < DERIVATIONS_TARGET * peer)
    yield Row(f"{name} on two cores", two, "one core", one, "s", "", None)
