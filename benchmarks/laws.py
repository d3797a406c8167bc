"""Simulating SciPy's laws beside a law of ours, and our quadratures beside SciPy's and FLINT's."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any
from unittest import mock

import mpmath
import numpy as np
import sympy
from flint import acb, arb, ctx
from scipy import special, stats
from scipy.integrate import tanhsinh

import symruin as sr
from benchmarks.harness import Row, best_time, report
from symruin.algebra.balls import compiled
from symruin.laws import as_law
from symruin.laws.fallbacks import NumericalMeasure
from symruin.laws.numerics import quadrature
from symruin.laws.numerics.convolution import Convolution
from symruin.laws.numerics.precise import from_ball, to_ball

FOREIGN = {
    "invgauss claims": ("claim", stats.invgauss(0.5)),
    "geninvgauss waits": ("wait", stats.geninvgauss(1.5, 2)),
}

NEAR, FAR = np.geomspace(1e-6, 600, 400), np.geomspace(1e-3, 1e12, 400)
SIDES = np.linspace(0.001, 1.999, 400)
# Each builds its law afresh, so that no table is reused. Beside it are the true values.
INTEGRALS: dict[str, tuple[Callable[[], Any], Any]] = {
    "stop-loss values of a tail x^-1.05": (
        lambda: NumericalMeasure._stop_loss(sr.Lomax(shape=1.05, scale=1), FAR),
        20 * (1 + FAR) ** -0.05,
    ),
    "tails of a sum of two densities with poles, down to 1e-263": (
        lambda: Convolution(sr.Gamma(0.3, rate=1), sr.Gamma(0.1, rate=1)).sf(NEAR),
        special.gammaincc(0.4, NEAR),
    ),
    "tails of a sum of two densities with jumps": (
        lambda: Convolution(sr.Uniform(0, 1), sr.Uniform(0, 1)).sf(SIDES),
        stats.triang(0.5, scale=2).cdf(2 - SIDES),
    ),
}

DIGITS = 30
ROOT_SEARCH, INVERSION = [-k / 16 for k in range(1, 11)], [complex(3, k) for k in range(30)]
_T, _S = sympy.symbols("t s")
_LOSS = sympy.log(1 + sympy.exp(_T))
# Layers of 4: the law of the loss, the deductible, x f(x) exp(-sx) in t = log x, simplified by hand, the
# least t that matters, and the atoms at 0 and at 4.
LAYERS = {
    "gamma": (
        sr.Gamma(0.5, rate=1),
        0,
        sympy.exp(_T / 2 - (1 + _S) * sympy.exp(_T)) / sympy.sqrt(sympy.pi),
        -150,
        (sympy.S.Zero, sympy.erfc(2)),
    ),
    "lognormal": (
        sr.Lognormal(mu=0, sigma=1),
        1,
        sympy.exp(_T - _LOSS - _LOSS**2 / 2 - _S * sympy.exp(_T)) / sympy.sqrt(2 * sympy.pi),
        -75,
        (sympy.S.Half, sympy.erfc(sympy.log(5) / sympy.sqrt(2)) / 2),
    ),
}


def _simulation(name: str, role: str, given: Any) -> Row:
    def run(build: Callable[[], sr.Law]) -> None:
        laws = {"claim": sr.Gamma(2.3, mean=1), role: build()}
        model = sr.RiskModel([sr.Stream(**laws, **{"rate": 1} if role == "claim" else {})], loading=0.2)
        sr.simulate(model, 10 * float(laws["claim"].mean), seed=1, executor=core)

    own = as_law(given)
    like = partial(sr.Gamma, float(own.mean**2 / own.variance), mean=float(own.mean))
    with ThreadPoolExecutor(1) as core:
        # Converting the law again drops its tables, so the set-up is timed.
        ours, peer = (best_time(partial(run, build), 2) for build in (partial(as_law, given), like))
    title, target = f"Ultimate ruin by tilting, {name}", "at most 3 times as long"
    return Row(title, ours, "a like gamma law", peer, "s", target, ours <= 3 * peer)


def _by_tanhsinh(integrand: quadrature.Integrand, low: Any, high: Any, row: Any, rows: Any) -> Any:
    """The same panels, in log x, each judged against its whole integral. Other settings did no better."""

    def scaled(t: Any, start: Any, own_row: Any, size: Any) -> Any:
        x = start * np.exp(t)
        numbers = np.broadcast_to(rows[own_row.astype(int)], x.shape)
        return integrand(x.ravel(), numbers.ravel()).reshape(x.shape) * x / size

    if not len(row):
        return np.zeros(len(rows))
    width = np.where(high < 2 * low, np.log1p((high - low) / low), np.log(high) - np.log(low))
    rough = abs(scaled(np.outer(width, [0.02, 0.5, 0.98]), low[:, None], row[:, None], 1)).mean(axis=1)
    size = np.maximum(np.bincount(row, rough * width), 1e-290)[row]
    found = tanhsinh(scaled, 0, width, args=(low, row, size), atol=1e-15, rtol=1e-14, maxlevel=5)
    return np.bincount(row, found.integral * size, len(rows))


def _in_doubles(name: str, values: Callable[[], Any], true: Any) -> Row:
    def measured() -> tuple[float, float]:
        with np.errstate(all="ignore"):
            return abs(values() / true - 1).max(), best_time(values, 2)

    error, ours = measured()
    with mock.patch.object(quadrature, "_refine", _by_tanhsinh):
        peer_error, peer = measured()
    title, peer_name = f"400 {name}, to {error:.0e}", f"tanhsinh, to {peer_error:.0e},"
    return Row(title, ours, peer_name, peer, "s", "quicker, and within 1e-12", ours < peer and error < 1e-12)


def _complex_transform() -> Row:
    law, s = sr.Gamma(0.5, rate=1), 0.1 + 1j * np.geomspace(0.1, 1e4, 100)
    edges = np.log(np.r_[1e-32, 1e-8, 1e-4, 2.0 ** np.arange(-10, 7)])[:, None]

    def by_filon() -> Any:
        return NumericalMeasure._transform(sr.Gamma(0.5, rate=1), s, 0)

    def by_tanhsinh() -> Any:
        def integrand(t: Any, s: Any) -> Any:
            return np.exp(law._log_pdf(np.exp(t.real)) + t - s * np.exp(t))

        return tanhsinh(integrand, edges[:-1], edges[1:], args=(s,), atol=1e-15).integral.sum(axis=0)

    with np.errstate(all="ignore"):
        error, peer_error = (abs(way() - (1 + s) ** -0.5).max() for way in (by_filon, by_tanhsinh))
        ours, peer = best_time(by_filon, 2), best_time(by_tanhsinh, 1)
    title, peer_name = f"100 transforms up to Im s = 10^4, to {error:.0e}", f"tanhsinh, to {peer_error:.0e},"
    return Row(title, ours, peer_name, peer, "s", "quicker, and within 1e-14", ours < peer and error < 1e-14)


def _in_high_precision(name: str, task: str, points: list[Any]) -> Row:
    loss, deductible, formula, start, atoms = LAYERS[name]

    def by_ours() -> list[Any]:
        return list(map(sr.Layer(loss, deductible=deductible, limit=4).precise_transform, points))

    def by_flint() -> list[Any]:
        tolerance = arb(2) ** -mpmath.mp.prec
        with ctx.workprec(mpmath.mp.prec + 20):
            inside = compiled(formula, (_T, _S))
            ends = compiled(atoms[0] + atoms[1] * sympy.exp(-4 * _S), (_S,))

            def transform(s: acb) -> acb:
                def integrand(t: acb, is_checked: bool) -> Any:
                    # The logarithm of the loss has its cuts at Im t = ±π.
                    return acb("nan") if is_checked and deductible and not abs(t.imag) < 3 else inside((t, s))

                area = acb.integral(integrand, start, arb(4).log(), rel_tol=tolerance, abs_tol=tolerance)
                return acb(area + ends((s,)))

            return [from_ball(transform(to_ball(mpmath.mpmathify(s)))) for s in points]

    with mpmath.workdps(DIGITS):
        gap = max(abs(one / other - 1) for one, other in zip(by_ours(), by_flint(), strict=True))
        ours, peer = best_time(by_ours, 2), best_time(by_flint, 2)
    title = f"A {name} layer's transform to {DIGITS} digits, at the {len(points)} points of {task}"
    return Row(title, ours, "acb.integral", peer, "s", "the same digits", gap < 10.0 ** (2 - DIGITS))


def rows() -> Iterator[Row]:
    for name, (role, given) in FOREIGN.items():
        yield _simulation(name, role, given)
    for name, (values, true) in INTEGRALS.items():
        yield _in_doubles(name, values, true)
    yield _complex_transform()
    for name in LAYERS:
        yield _in_high_precision(name, "a search for a root", ROOT_SEARCH)
        yield _in_high_precision(name, "an inversion", INVERSION)


if __name__ == "__main__":
    report(rows())
