"""Two processes at once beside one alone, by the clock, with BLAS as it comes. It takes two idle cores."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

import symruin as sr
from benchmarks.harness import Row, best_time

MOST = 1.5
# A call is repeated for about so many seconds.
SECONDS = 0.5
LOGNORMAL, LOMAX = sr.Lognormal(mu=0, sigma=1), sr.Lomax(shape=3, scale=2)
# What the machine itself loses when both cores work. It has no target.
CONTROL = "a loop in plain Python, as a control"
ROOT = Path(__file__).parents[1]


def book(claim: sr.Law, wait: sr.Law | None = None, **options: object) -> sr.RiskModel:
    return sr.RiskModel([sr.Stream(wait=wait or sr.Exponential(mean=1), claim=claim)], loading=0.2, **options)


def two_classes(capital: float) -> object:
    streams = [sr.Stream(rate=1, hits=dict.fromkeys(hit, 1)) for hit in ("x", "xy", "y")]
    model = sr.RiskModel(streams, classes=dict.fromkeys("xy", sr.Exponential(mean=1)), premium=6)
    return sr.joint_survival(model, capital={"x": capital, "y": 1}, premiums={"x": 3, "y": 3}, tol=1e-4)


# Each takes a number near 1, another in every call, so that no call is remembered.
CALLS = {
    "Panjer's recursion": lambda x: sr.aggregate(
        sr.AggregateModel(count=sr.Poisson(100 * x), claim=LOGNORMAL), method="panjer", step=0.01
    ).quantile(0.995),
    "the lattice with 8 phases": lambda x: sr.ruin_probability(
        book(LOMAX, sr.Erlang(8, mean=1)), x, horizon=9
    ),
    "inversion with 8 phases": lambda x: sr.ruin_probability(
        book(LOMAX, sr.Erlang(8, mean=1)), x, horizon=9, tol=1e-3, method="inversion"
    ),
    "Wiener-Hopf": lambda x: sr.ruin_probability(book(LOMAX, sr.Gamma(1.5, mean=1)), x, horizon=9),
    "Galerkin": lambda x: sr.ruin_probability(book(LOMAX, interest=0.05), x, horizon=9),
    "discrete time": lambda x: sr.ruin_probability(book(LOMAX, time="discrete"), x, horizon=50),
    "a sum of exponentials": lambda x: sr.approximation(
        book(sr.Lomax(shape=3, scale=x)), "exponentials", tol=1e-4
    ),
    "joint survival": two_classes,
    CONTROL: lambda x: sum(k * x for k in range(10**6)),
}


def serve() -> None:
    """For each line, run that call for a while, and print the fewest seconds that one took."""
    numbers = (1 + k / 10**6 for k in count())
    for line in sys.stdin:
        call, times = CALLS[line.strip()], []
        while sum(times) < SECONDS:
            times.append(best_time(partial(call, next(numbers)), 1, time.perf_counter))
        print(min(times), flush=True)


def rows() -> Iterator[Row]:
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    options = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "text": True,
        "env": environment,
        "cwd": ROOT,
    }
    command = [sys.executable, "-c", "from benchmarks.cores import serve; serve()"]
    with subprocess.Popen(command, **options) as first, subprocess.Popen(command, **options) as second:

        def slowest(name: str, *processes: subprocess.Popen) -> float:
            for process in processes:
                print(name, file=process.stdin, flush=True)
            return max(float(process.stdout.readline()) for process in processes)

        # Each turn goes through all the calls, so that a busy spell does not fall on one alone.
        turns = [
            {name: (slowest(name, first, second), slowest(name, first)) for name in CALLS} for _ in range(6)
        ]
        for name in CALLS:
            both, one = map(min, zip(*(turn[name] for turn in turns), strict=True))
            target, met = ("", None) if name == CONTROL else (f"at most {MOST} times", both <= MOST * one)
            yield Row(f"Two processes: {name}", both, "one", one, "s", target, met)
