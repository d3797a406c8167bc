"""Panjer's recursion beside actuar's, and the FFT beside gemact's, for Poisson(100) Lognormal(0, 1) claims.

Both are timed through `sr.aggregate`, from the model to a value of the cdf.

gemact lives in an environment of its own: .venv-bench, or the Python that GEMACT_PYTHON names.
"""

import math
import os
import subprocess
import sys
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import symruin as sr
from benchmarks.harness import MissingPeerError, Row, best_time, rscript
from symruin.numeric.aggregate.lattice import extent
from symruin.numeric.discretization import reach

CLAIM, STEP, CUT, POINTS, CHECKED = sr.Lognormal(mu=0, sigma=1), 0.01, 200, 65_536, 200.005
LEVEL = 0.995
MODEL = sr.AggregateModel(count=sr.Poisson(100), claim=CLAIM)
ROOT = Path(__file__).parents[1]

ACTUAR = f"""
suppressMessages(library(actuar))
run <- function() {{
  claims <- discretize(plnorm(x), from = 0, to = {CUT}, step = {STEP}, method = "rounding")
  aggregateDist("recursive", model.freq = "poisson", lambda = 100, model.sev = claims,
                x.scale = {STEP}, maxit = 49000)
}}
seconds <- Inf
for (i in 1:2) seconds <- min(seconds, system.time(cdf <- suppressWarnings(run()))[["user.self"]])
cat(seconds, length(knots(cdf)), sprintf("%.15f", cdf({CHECKED})))
"""

# For a quantile, actuar is fastest if it stops as soon as its cdf has passed the level.
ACTUAR_QUANTILE = f"""
suppressMessages(library(actuar))
run <- function() {{
  claims <- discretize(plnorm(x), from = 0, to = {CUT}, step = {STEP}, method = "rounding")
  quantile(aggregateDist("recursive", model.freq = "poisson", lambda = 100, model.sev = claims,
                         x.scale = {STEP}, maxit = 49000, tol = TOLERANCE), {LEVEL})
}}
seconds <- Inf
for (i in 1:2) seconds <- min(seconds, system.time(found <- suppressWarnings(run()))[["user.self"]])
cat(seconds, found)
"""

GEMACT = f"""
import time
from gemact import Frequency, Severity
from gemact.calculators import LossModelCalculator as calculator
count, claim = Frequency("poisson", {{"mu": 100}}), Severity("lognormal", {{"shape": 1, "scale": 1}})
times = []
for _ in range(30):
    began = time.process_time()
    masses = calculator.mass_dispersal(claim, 0, {STEP}, {POINTS})
    total = calculator.fast_fourier_transform(masses, count, {POINTS}, {STEP}, True, 0)
    times.append(time.process_time() - began)
print(min(times), total["cdf"][{int(CHECKED / STEP)}])
"""


def _agree(ours: float, theirs: float, peer: str) -> None:
    if abs(ours - theirs) > 1e-8:
        raise RuntimeError(f"{peer} computed something else: a cdf of {theirs}, not {ours}.")


def _panjer() -> Row:
    try:
        seconds, points, cdf = map(float, rscript(ACTUAR).split())
    except MissingPeerError:
        seconds, points, cdf = None, 49_001, None

    model = sr.AggregateModel(count=MODEL.count, claim=sr.Layer(CLAIM, limit=CUT))

    def run():
        return sr.aggregate(model, method="panjer", step=STEP).cdf([CHECKED, (points - 1) * STEP])[0]

    if cdf is not None:
        _agree(run(), cdf, "actuar")
    ours, name = best_time(run), f"Panjer's recursion, {int(points):,} points"
    met = seconds and seconds / ours >= 25
    return Row(name, ours, "actuar::aggregateDist", seconds, "s", "25 times as fast", met)


def _quantile() -> Iterator[Row]:
    """The claims are not cut for us. actuar's are, which moves its quantile by two steps."""

    def run() -> float:
        reach.cache_clear()
        extent.cache_clear()
        return sr.aggregate(MODEL, method="panjer", step=STEP).quantile(LEVEL)

    for peer, tol in ("with its own tol", 1e-6), ("stopped at the level", 0.999 * (1 - LEVEL)):
        seconds, quantile = map(float, rscript(ACTUAR_QUANTILE.replace("TOLERANCE", str(tol))).split())
        if abs(run() - quantile) > 5 * STEP:
            raise RuntimeError(f"actuar computed something else: a quantile of {quantile}, not {run()}.")
        ours, name = best_time(run), f"Panjer's recursion to the {LEVEL} quantile"
        yield Row(name, ours, f"actuar {peer}", seconds, "s", "25 times as fast", seconds >= 25 * ours)


def _by_fft(points: int) -> float:
    """Asking for the far end makes all the points be computed."""
    reach.cache_clear()  # Or every run but the first would skip part of the planning.
    step = STEP * POINTS / points
    return sr.aggregate(MODEL, method="fft", step=step).cdf([CHECKED, (points - 2) * step])[0]


def _in_fresh_process(python: str | Path, code: str) -> list[float]:
    """An earlier, larger array changes how memory is handed out, and can halve a later time."""
    run = subprocess.run([python, "-c", code], capture_output=True, text=True, check=True, cwd=ROOT)
    return [float(word) for word in run.stdout.splitlines()[-1].split()]


def _seconds(call: str) -> float:
    code = f"import benchmarks.aggregate as b; print(b.best_time(lambda: b.{call}, repeat=30))"
    return _in_fresh_process(sys.executable, code)[0]


def _gemact() -> float | None:
    python = Path(os.environ.get("GEMACT_PYTHON", ROOT / ".venv-bench/bin/python"))
    if not python.exists():
        return None
    seconds, cdf = _in_fresh_process(python, GEMACT)
    _agree(_by_fft(POINTS), cdf, "gemact")
    return seconds


def _peak_bytes(points: int) -> int:
    tracemalloc.start()
    _by_fft(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rows() -> Iterator[Row]:
    yield _panjer()
    # In turns, so that a busy spell of the machine does not fall on one side alone.
    turns = [(_gemact(), *(_seconds(f"_by_fft({n})") for n in (POINTS, 10 * POINTS))) for _ in range(5)]
    peer, ours, tenfold = (times[0] and min(times) for times in zip(*turns, strict=True))
    name = f"FFT on {POINTS:,} points, with the discretization"
    yield Row(name, ours, "gemact", peer, "s", "2 times as fast", peer and peer / ours >= 2)
    growth = 10 * math.log(10 * POINTS) / math.log(POINTS)
    sizes = {
        ("time", "s"): (ours, tenfold),
        ("memory", "bytes"): (_peak_bytes(POINTS), _peak_bytes(10 * POINTS)),
    }
    for (what, unit), (small, large) in sizes.items():
        name, target = f"FFT {what} at ten times the points", f"at most {growth:.1f} times, as n log n"
        yield Row(name, large, f"{POINTS:,} points", small, unit, target, large <= growth * small)
    yield from _quantile()
