"""Reading claim data and formulas, beside R and SymPy."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sympy.parsing.latex import parse_latex

import symruin as sr
from benchmarks.harness import MissingPeerError, Row, best_time, rscript
from symruin.files.claim_data import read_column

FORMULA = r"\frac{\lambda \cdot \mu}{c} \cdot \exp(-(\frac{1}{\mu} - \frac{\lambda}{c}) \cdot u)"


def rows() -> Iterator[Row]:
    yield _claims()
    ours = best_time(lambda: sr.formula(FORMULA))
    peer = best_time(lambda: parse_latex(FORMULA, backend="lark"))
    yield Row("Read a LaTeX formula", ours, "SymPy's parse_latex", peer, "s", "", None)


def _claims() -> Row:
    amounts = np.random.default_rng(1).lognormal(7, 2, 10**6)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "claims.csv")
        path.write_text(
            "Date,Id,Total\n" + "".join(f"2020-01-03,{k},{x:.2f}\n" for k, x in enumerate(amounts))
        )
        ours = best_time(lambda: read_column(path, "Total"), repeat=2)
        try:
            peer = float(rscript(f"cat(sum(system.time(read.csv('{path.as_posix()}'))[1:2]))"))
        except MissingPeerError:
            peer = None
    return Row("Read a million claims from CSV", ours, "R's read.csv", peer, "s", "", None)
