"""What the benchmarks share: timing, running R, measuring memory, and printing ratios."""

import math
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass


class MissingPeerError(Exception):
    """A program to compare with is not installed. The message says how to install it."""


@dataclass(frozen=True)
class Row:
    """One measurement beside its peer's, both in `unit` ("s", "bytes", "digits", ...).

    `peer` is None where the peer is missing, and `met` is None where the target could not be judged.
    """

    name: str
    ours: float
    peer_name: str
    peer: float | None
    unit: str
    target: str
    met: bool | None


def best_time(
    function: Callable[[], object], repeat: int = 5, clock: Callable[[], float] = time.process_time
) -> float:
    """The least of `repeat` timings, in CPU seconds of this process unless another clock is given."""
    best = math.inf
    for _ in range(repeat):
        began = clock()
        function()
        best = min(best, clock() - began)
    return best


def rscript(code: str) -> str:
    """What the R code prints. Raises `MissingPeerError` where R or a package of it is missing."""
    mend = "On Debian: apt-get install r-cran-actuar"
    if shutil.which("Rscript") is None:
        raise MissingPeerError(f"R is not installed. {mend}")
    run = subprocess.run(["Rscript", "--vanilla", "-"], input=code, capture_output=True, text=True)
    if run.returncode and "there is no package called" in run.stderr:
        raise MissingPeerError(f"R lacks a package. {mend}")
    if run.returncode:
        raise RuntimeError(f"R failed:\n{run.stderr}")
    return run.stdout


# On Linux ru_maxrss starts from the size of the parent process, and VmHWM does not.
_PRINT_PEAK = """
import pathlib, re, resource
status = pathlib.Path("/proc/self/status")
print()
if status.exists():
    print(1024 * int(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1]))
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def peak_memory(python_code: str) -> int:
    """The peak resident memory, in bytes, of a fresh Python process that runs the code."""
    run = subprocess.run([sys.executable, "-c", python_code + _PRINT_PEAK], capture_output=True, text=True)
    if run.returncode:
        raise RuntimeError(f"The measured code failed:\n{run.stderr}")
    return int(run.stdout.split()[-1])


def report(rows: Iterable[Row]) -> list[Row]:
    """Print each row as it arrives, with its ratio and verdict, and return them all."""
    seen = []
    for row in rows:
        verdict = "" if row.met is None else "met" if row.met else "MISSED"
        print(f"{verdict:<7}{row.name}")
        print(f"{'':<7}  symruin {_amount(row.ours, row.unit)}; {_comparison(row)}")
        print(f"{'':<7}  target: {row.target or 'none'}", flush=True)
        seen.append(row)
    return seen


def _comparison(row: Row) -> str:
    if row.peer is None or math.isnan(row.peer):
        return f"{row.peer_name} is MISSING, so there is no ratio"
    beside = f"{row.peer_name} {_amount(row.peer, row.unit)}"
    if row.ours <= 0 or row.peer <= 0:
        return beside
    if row.unit == "s" and row.ours <= row.peer:
        return f"{beside}; {row.peer / row.ours:.1f} times as fast"
    return f"{beside}; {row.ours / row.peer:.3g} times as {'long' if row.unit == 's' else 'much'}"


def _amount(value: float, unit: str) -> str:
    if unit == "bytes":
        return f"{value / 1e6:,.0f} MB"
    if unit == "s" and value < 1:
        return f"{1000 * value:.3g} ms"
    return f"{value:.3g} {unit}".rstrip()
