"""Closed forms: beside actuar's `ruin`, and beside the time that importing SymPy takes."""

import subprocess
import sys
from collections.abc import Iterator

import mpmath
import numpy as np

import symruin as sr
from benchmarks.harness import MissingPeerError, Row, best_time, peak_memory, rscript
from symruin.algebra.roots import _isolated
from symruin.symbolic.solve.transform import laplace_transform
from tests import paper_models

CAPITALS = np.linspace(0, 10, 10_000)
CHECKED = slice(None, None, 101)

# actuar 3.3-2 is wrong for renewal models unless the premium rate is 1, so its waits are stretched instead.
# Its default tolerance would give it 7 digits, and a smaller one than this gives it no more.
ACTUAR = """
suppressMessages(library(actuar))
u <- seq(0, 10, length.out = 10000)
solve <- function() ruin(claims = "Erlang", par.claims = list(shape = 20, rate = 20), wait = "Erlang",
                         par.wait = list(shape = 20, rate = 20 / 1.2), premium.rate = 1, tol = 1e-14)
least <- function(run) min(replicate(3, sum(system.time(run())[1:2])))
psi <- solve()
cat(sprintf("%.17g", c(least(solve), least(function() psi(u)), psi(u))))
"""

FRESH = """
import time
began = time.process_time()
import sympy
imported = time.process_time()
import symruin as sr
from tests import paper_models
derivation = sr.derive({model})
derivation.survival.expr, derivation.export("latex")
print(imported - began, time.process_time() - imported)
"""
LAYERED = {
    "numeric": "sr.RiskModel([sr.Stream(wait=sr.Erlang(2, rate=2), claim=sr.Erlang(2, rate=2))], "
    "premium=1.5, premium_above={3: 1.3, 8: 1.1})",
    "symbolic": "sr.RiskModel([sr.Stream(wait=sr.Erlang(2, rate='lambda'), claim=sr.Exponential(mean='m'))], "
    "premium='c_1', premium_above={'b_1': 'c_2', 'b_2': 'c_3'})",
}


def erlang_20() -> sr.ClosedForm:
    """Solved afresh. The roots and coefficients are found at the first call, so that counts as solving."""
    laplace_transform.cache_clear()
    _isolated.cache_clear()
    ruin = sr.derive(paper_models.erlang(20)).ruin
    ruin(0)
    return ruin


def correct_digits(values: np.ndarray) -> float:
    """The fewest correct digits, against the product formula for Erlang claims in a renewal model.

    With the 20 roots R of (1 - R/20)(1 + 1.2R/20) = ω, ω^20 = 1, that have a positive real part,
    ψ(u) = Σ (1 - R/20)^20 exp(-Ru) Π R'/(R' - R).
    """
    with mpmath.workdps(50):
        c = mpmath.mpf(12) / 10
        pairs = (mpmath.polyroots([-c / 400, (c - 1) / 20, 1 - unit]) for unit in mpmath.unitroots(20))
        rates = [max(pair, key=mpmath.re) for pair in pairs]
        weights = [(1 - r / 20) ** 20 * mpmath.fprod(k / (k - r) for k in rates if k != r) for r in rates]
        truth = [mpmath.fdot(weights, [mpmath.exp(-r * u) for r in rates]).real for u in CAPITALS[CHECKED]]
        return float(-mpmath.log10(max(abs(v / t - 1) for v, t in zip(values[CHECKED], truth, strict=True))))


def beside_actuar() -> Iterator[Row]:
    ruin, name = erlang_20(), "Erlang(20) waits and claims"
    solving, evaluating = best_time(erlang_20), best_time(lambda: ruin(CAPITALS))
    both, digits = best_time(lambda: erlang_20()(CAPITALS), 15), correct_digits(ruin(CAPITALS))
    try:
        their_solving, their_evaluating, *values = map(float, rscript(ACTUAR).split())
        their_both, their_digits = their_solving + their_evaluating, correct_digits(np.array(values))
    except MissingPeerError:
        their_solving = their_evaluating = their_both = their_digits = None
    peer, met = "actuar::ruin", their_both and their_both >= 50 * both
    yield Row(f"{name}: solving", solving, peer, their_solving, "s", "", None)
    yield Row(f"{name}: evaluating at 10,000 capitals", evaluating, peer, their_evaluating, "s", "", None)
    yield Row(f"{name}: both", both, peer, their_both, "s", "at least 50 times as fast", met)
    yield Row(f"{name}: correct digits", digits, peer, their_digits, "digits", "12 digits", digits >= 12)


def beside_the_import() -> Iterator[Row]:
    for kind, most in ("NUMERIC", 5), ("SYMBOLIC", 20):
        for name in getattr(paper_models, kind):
            yield fresh(f"{name}, {kind.lower()}", f"paper_models.{kind}[{name!r}]()", most)
    for name, model in LAYERED.items():
        yield fresh(f"two phases and three layers, {name}", model, 5)


def fresh(name: str, model: str, most: int) -> Row:
    runs = [
        subprocess.check_output([sys.executable, "-c", FRESH.format(model=model)], text=True)
        for _ in range(3)
    ]
    peer, ours = np.array([run.split() for run in runs], dtype=float).min(axis=0)
    title = f"Import symruin, derive and write LaTeX: {name}"
    return Row(title, ours, "import sympy", peer, "s", f"under {most} times as long", ours < most * peer)


def rows() -> Iterator[Row]:
    yield from beside_actuar()
    yield from beside_the_import()
    code = "import symruin, tests.paper_models as p; symruin.derive(p.erlang(50)).ruin([0, 1])"
    peak = peak_memory(code)
    yield Row(
        "50 phases, claims of order 50",
        peak,
        "import sympy",
        peak_memory("import sympy"),
        "bytes",
        "under 1 GB",
        peak < 1e9,
    )
