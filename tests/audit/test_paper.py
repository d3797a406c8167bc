"""The true statements are textbook results for exponential claims, or hand derivations named beside them."""

import json
import math
import time

import mpmath
import pytest
import sympy
from scipy import stats

import symruin as sr
from symruin.audit.statements.setting import Setting


def poisson(claim, rate=1, **price):
    return sr.RiskModel([sr.Stream(rate=rate, claim=claim)], **price)


MODELS = {
    "classical": poisson(sr.Exponential(mean="mu"), "lambda", premium="c"),
    "general": poisson(sr.Unspecified("X"), "lambda", premium="c"),
    "perturbed": poisson(sr.Exponential(mean="mu"), "lambda", premium="c", volatility="sigma"),
    # ψ(u) = 0.8 exp(-0.2u)
    "numeric": poisson(sr.Exponential(mean=1), premium=1.25),
    # Gerber (1979): ψ(u) = 24/35 exp(-u) + 1/35 exp(-6u)
    "gerber": poisson(
        sr.Mixture([sr.Exponential(rate=3), sr.Exponential(rate=7)], weights=[0.5, 0.5]), 3, premium=1
    ),
    "complex": poisson(sr.Erlang(3, rate=3), premium=1.5),
    "heavy": poisson(sr.Lomax(shape=2, scale=1), premium=1.1),
    "gamma": poisson(sr.Gamma(0.5, rate=0.5), premium=1.25),
    "renewal": sr.RiskModel(
        [sr.Stream(wait=sr.Erlang(2, rate="lambda"), claim=sr.Exponential(rate="beta"))], premium="c"
    ),
    "total": sr.AggregateModel(count=sr.Poisson("lambda"), claim=sr.Gamma("alpha", rate="beta")),
    "lattice": sr.AggregateModel(count=sr.Poisson(2), claim=sr.Discrete({1: 0.5, 2: 0.5})),
    # E S = 1100 and Var S = 728365/3: Wu, Yuen and Zhang, Table 1.
    "indexed": sr.AggregateModel(
        count=sr.Poisson(10),
        claim=sr.Geometric(p=0.01, start=1),
        index=sr.Discrete({1.05: "1/3", 1.1: "1/3", 1.15: "1/3"}),
    ),
    "counts": sr.AggregateModel(count=sr.Poisson(100), claim=sr.Constant(1)),
    "cramer": poisson(sr.Gamma(0.2, rate=0.7), loading=0.3),
    "lomax": poisson(sr.Lomax(shape="a", scale="k"), "lambda", premium="c"),
    "constant": poisson(sr.Constant(1), premium=2),
    "geometric": sr.AggregateModel(count=sr.Geometric(p=0.5), claim=sr.Exponential(rate=4)),
    "erlang": sr.RiskModel(
        [sr.Stream(wait=sr.Erlang(2, rate="beta"), claim=sr.Unspecified("X"))], premium="c"
    ),
    "gamma waits": sr.RiskModel(
        [sr.Stream(wait=sr.Gamma(1.5, rate=1), claim=sr.Exponential(rate=1))], premium=1
    ),
    "modulated": sr.RiskModel(
        [
            sr.MarkovStream(
                [
                    sr.Transition("1", "2", rate=8),
                    sr.Transition("2", "1", rate=5),
                    sr.Transition("1", "1", rate=2, claim=sr.Exponential(rate=1)),
                    sr.Transition("2", "2", rate=7, claim=sr.Exponential(rate=2)),
                ]
            )
        ],
        premium="41/13",
    ),
    # Albrecher and Boxma (2004), Example 1.
    "threshold": sr.RiskModel(
        [
            sr.ThresholdStream(
                claim=sr.Exponential(rate=1),
                threshold=sr.Exponential(rate=2),
                wait_above=sr.Exponential(rate=3),
                wait_below=sr.Exponential(rate=1),
            )
        ],
        premium=2,
    ),
    None: None,
}
PSI = r"\frac{\lambda\mu}{c} e^{-(1/\mu - \lambda/c) u}"
ROOTS = {
    "D": r"\sqrt{(c/\mu - \lambda - \delta)^2 + 4c\delta/\mu}",
    "r": r"(\lambda + \delta - c/\mu + D)/(2c)",
    "s": r"(\lambda + \delta - c/\mu - D)/(2c)",
}
BARRIER = r"\frac{(1/\mu + r) e^{ru} - (1/\mu + s) e^{su}}{r (1/\mu + r) e^{rb} - s (1/\mu + s) e^{sb}}"
DISCOUNTED = {"discount": "delta", "where": ROOTS}
DIVIDENDS = {"barrier": "b", **DISCOUNTED}
FIXED = {"parameters": {"c": 2, "mu": 1, "lambda": 1, "delta": 0.1, "b": 5}, **DIVIDENDS}
CASES = r"V(u; b) = \begin{cases} %s, & 0 \le u \le b, \\ %s, & %s. \end{cases}"
CERTAIN = (
    r"\left\{ \begin{array}{ll} %s & \text{if } c %s \lambda\mu \\ 1 & \text{otherwise} \end{array} \right."
)
# Dickson and Hipp (1998), for Erlang(2) waits.
DICKSON_HIPP = (
    r"\frac{c^2 s\phi(0) + \beta^2\mu_X - 2\beta c}{c^2s^2 - 2\beta cs + \beta^2(1 - \tilde f_X(s))}"
)
# Erlang's formula for the M/D/1 queue.
QUEUE = r"\frac12 \sum_{k=0}^{\lfloor u \rfloor} e^{(u - k)/2} \frac{((%s)/2)^k}{k!}"
# Residues of the transform at the roots of 3s³ + 25s² + 63s + 27, by numpy.
WAVES = r"0.7214 e^{-0.5348u} - e^{-3.8993u} (0.0547 \cos 1.2748u %s 0.0391 \sin 1.2748u)"
RENEWAL_EQUATION = r"""\psi(u) = \frac{\lambda}{c} \int_u^\infty (1 - F_X(x)) dx
    + \frac{\lambda}{c} \int_0^u \psi(u - x) (1 - F_X(x)) dx"""
DIFFUSION_EQUATION = (
    r"\sigma^2 \Phi''(u)/2 + c\Phi'(u) = \lambda\Phi(u) - \lambda\int_0^u \Phi(u - x) dF_X(x)"
)


def check(model, quantity, printed, **keys):
    return sr.Paper("A paper", model=MODELS[model]).check("(1)", quantity, printed, **keys)


@pytest.mark.parametrize(
    ("model", "quantity", "printed", "keys", "verdict"),
    [
        ("classical", "survival", rf"\Phi(u) = 1 - {PSI}", {}, "proved"),
        ("classical", "Ruin probability", r"\psi(0) = \lambda\mu/c", {}, "proved"),
        ("classical", "ruin", r"\lambda\mu/c", {"at": 1}, "refuted"),
        ("classical", "ruin", f"1.0 {PSI}", {}, "agrees"),
        ("classical", "ruin", f"0.50 {PSI}", {}, "refuted"),
        ("classical", "ruin", "4e^{-u/5}/5", {"parameters": {"lambda": 1, "mu": 1, "c": 1.25}}, "proved"),
        ("classical", "transform", r"\frac{c\Phi(0)}{cs - \lambda + \lambda/(1 + \mu s)}", {}, "proved"),
        ("classical", "adjustment_coefficient", r"R < 1/\mu", {}, "proved"),
        ("classical", "adjustment_coefficient", r"cR = c/\mu - \lambda", {}, "proved"),
        ("classical", "inequality", r"\psi(u) \ge e^{-Ru}", {}, "refuted"),
        ("classical", "net_profit", r"\lambda\mu/c < 1", {}, "proved"),
        ("classical", "net_profit", r"c > \lambda", {}, "refuted"),
        ("classical", "net_profit", r"c \ge \lambda\mu", {}, "refuted"),
        ("classical", "gerber_shiu", rf"\mu {PSI}", {"penalty": "y"}, "proved"),
        ("classical", "gerber_shiu", r"(1 + \mu s) e^{su}", {"discount": "delta", "where": ROOTS}, "proved"),
        ("classical", "dividends", BARRIER, {"discount": "delta", "barrier": "b", "where": ROOTS}, "proved"),
        (
            "classical",
            "time_of_ruin_given_ruin",
            r"\frac{c\mu + \lambda\mu u}{c (c - \lambda\mu)}",
            {},
            "proved",
        ),
        ("classical", "deficit_given_ruin", r"\mu", {}, "proved"),
        (
            "classical",
            "R",
            r"1/(a\mu) - \lambda/(c - 2(1 - a)\lambda\mu)",
            {"keep": "a", "loading": 1},
            "proved",
        ),
        ("general", "ruin", r"\lambda\mu_X/c", {"at": 0}, "proved"),
        ("general", "ruin", PSI.replace("mu", "mu_X"), {}, "refuted"),
        ("general", "equation", RENEWAL_EQUATION, {}, "proved"),
        ("general", "variance", r"\lambda t E[X^2]", {}, "proved"),
        ("general", "variance", r"\lambda t V[X]", {}, "refuted"),
        ("general", "lundberg_equation", r"\lambda + cr = \lambda M_X(r)", {}, "proved"),
        ("general", "lundberg_equation", r"\lambda - cr = \lambda M_X(r)", {}, "refuted"),
        ("general", "inequality", r"\psi(u) \le e^{-Ru}", {}, "proved"),
        ("perturbed", "equation", DIFFUSION_EQUATION, {}, "proved"),
        ("perturbed", "boundary condition", r"\Phi'(0) = 2(c - \lambda\mu)/\sigma^2", {}, "proved"),
        ("perturbed", "ruin_by_oscillation", "1", {"at": 0}, "proved"),
        ("numeric", "required_capital", [f"{5 * math.log(160):.5f}"], {"probability": 0.005}, "agrees"),
        ("numeric", "required_capital", "25.4100", {"at": 0.005}, "refuted"),
        ("numeric", "required_premium", "4.000", {"at": 0.25, "u": 0}, "agrees"),
        ("numeric", "de_vylder", "4e^{-u/5}/5", {}, "proved"),
        (
            "numeric",
            "R",
            ["0.2000", "0.3333"],
            {"keep": "a", "loading": 0.3, "variable": "a", "at": [1, 0.5]},
            "agrees",
        ),
        ("numeric", "equation", r"\Phi(u) = 1 - 0.80 e^{-0.21u}", {}, "imprecise"),
        ("numeric", "equation", r"\int_0^\infty \Phi(x) dx = 1", {}, "refuted"),
        ("numeric", "equation", r"\int_0^\infty \psi(u - x) e^{-x} dx = 1", {}, "refuted"),
        ("numeric", "ruin", ["0.83 (0.011)", "0.108 ± 0.001"], {"at": [0, 10]}, "agrees"),
        ("numeric", "ruin", ["0.84"], {"at": [0], "standard_error": 0.011}, "refuted"),
        ("numeric", "ruin", ["80.0%", "1.083e-1"], {"at": [0, 10]}, "agrees"),
        ("numeric", "ruin", ["0.8000", "0"], {"at": [0, 100]}, "agrees"),
        ("numeric", "ruin", ["0.8000", "0"], {"at": [0, 10]}, "refuted"),
        ("gerber", "ruin", "(e^{-6u} + 24e^{-u})/35", {}, "proved"),
        ("gerber", "ruin", "0.029 e^{-6u} + 0.686 e^{-u}", {}, "agrees"),
        ("gerber", "ruin", "0.1 (6.86 e^{-u} + 0.29 e^{-6u})", {}, "agrees"),
        ("gerber", "ruin", "0.7 e^{-1.0u}", {}, "agrees"),
        ("gerber", "ruin", "0.685 e^{-u} + 0.029 e^{-6u}", {}, "imprecise"),
        ("gerber", "ruin", "0.6851 e^{-u} + 0.029 e^{-6u}", {}, "imprecise"),
        ("gerber", "ruin", "0.6850 e^{-u} + 0.029 e^{-6u}", {}, "refuted"),
        ("gerber", "ruin", "0.686 e^{-u}", {}, "refuted"),
        ("gerber", "ruin", "0.686 e^{-u} + 0.029 e^{-5u}", {}, "refuted"),
        ("gerber", "ruin_transform", r"\frac{1.43s + 8.29}{2.00s^2 + 14.0s + 12.0}", {}, "agrees"),
        ("gerber", "ruin_transform", r"\frac{0.734s + 4.143}{s^2 + 7s + 6}", {}, "refuted"),
        ("gerber", "characteristic_polynomial", "-5s^2 (s + 1)(s + 6)(s + 3)", {}, "proved"),
        ("gerber", "characteristic_polynomial", "(s + 1)(s + 6)(s + 2)", {}, "refuted"),
        ("gerber", "characteristic_polynomial", "(s + 1)^2 (s + 6)", {}, "refuted"),
        # In r = -s the roots are the decay rates 1 and 6. With one sign of each kind it fits neither way.
        ("gerber", "characteristic_polynomial", "(r - 1)(r - 6)", {}, "proved"),
        ("gerber", "characteristic_polynomial", "0.333z^2 - 2.33z + 2.00", {}, "agrees"),
        ("gerber", "characteristic_polynomial", "(r - 1)(r + 6)", {}, "refuted"),
        ("gerber", "characteristic_polynomial", "0", {}, "refuted"),
        ("gerber", "characteristic_polynomial", "0.333z^2 + 2.33z + 2.00", {}, "agrees"),
        ("gerber", "characteristic_polynomial", "z^2/3 + 2.34z + 2", {}, "imprecise"),
        ("gerber", "characteristic_polynomial", "z^2/3 + 2.35z + 2", {}, "refuted"),
        ("gerber", "lundberg_equation", "r^2 = 7r - 6", {}, "proved"),
        ("gerber", "roots", ["0", r"(-7 \pm 5)/2"], {}, "proved"),
        ("gerber", "roots", ["-1"], {}, "refuted"),
        ("gerber", "adjustment_coefficient", "6", {}, "refuted"),
        ("complex", "ruin", WAVES % "+", {}, "agrees"),
        ("complex", "ruin", WAVES % "-", {}, "refuted"),
        ("complex", "negative_roots", ["-0.5348", r"-3.8993 \pm 1.2748i"], {}, "agrees"),
        ("complex", "inequality", r"\psi(u) \le e^{-Ru}", {}, "proved"),
        ("heavy", "ruin", "0.9091", {"at": 0}, "agrees"),
        ("heavy", "equation", r"11\Phi'(u)/10 = \Phi(u) - \int_0^u \Phi(u - x) dF_X(x)", {}, "proved"),
        ("heavy", "equation", r"11\Phi'(u)/10 = \Phi(u) + \int_0^u \Phi(u - x) dF_X(x)", {}, "refuted"),
        ("heavy", "equation", r"11\Phi'(u)/10 = \Phi(u)", {}, "refuted"),
        ("heavy", "ruin", "10/11", {"at": 0}, "proved"),
        ("heavy", "ruin", "0.909 e^{-0.100u}", {}, "refuted"),
        ("heavy", "adjustment_coefficient", "0.1", {}, "refuted"),
        ("heavy", "lundberg_equation", "r - 1", {}, "refuted"),
        ("heavy", "characteristic_polynomial", "s + 1", {}, "undecided"),
        ("numeric", "ruin", "(u!)!", {}, "refuted"),
        ("gamma", "lundberg_equation", "(1 - 2r)^{-1/2} = 1 + 5r/4", {}, "proved"),
        ("gamma", "lundberg_equation", "(1 - 2r)^{-1/2} = 1 + 5r/3", {}, "refuted"),
        (
            "renewal",
            "lundberg_equation",
            r"(\frac{\lambda}{\lambda + cr})^2 \frac{\beta}{\beta - r} = 1",
            {},
            "proved",
        ),
        ("total", "mgf", r"\exp(\lambda((1 - t/\beta)^{-\alpha} - 1))", {"variable": "t"}, "proved"),
        ("total", "skewness", r"\frac{\alpha + 2}{\sqrt{\lambda\alpha(\alpha + 1)}}", {}, "proved"),
        ("lattice", "pmf", ["e^{-2}", "3e^{-2}/2"], {"at": [1, 2]}, "proved"),
        ("lattice", "pmf", ["0.1353", "0.2030"], {"at": [1, 2]}, "agrees"),
        ("indexed", "mean", "1,100", {}, "proved"),
        ("indexed", "mean", ["1100"], {}, "proved"),
        ("indexed", "mean", "1100.0", {}, "agrees"),
        ("indexed", "equation", "E[N] E[X] E[Y_1] = 1,100", {}, "proved"),
        ("indexed", "variance", "242,788", {}, "agrees"),
        ("indexed", "variance", "242,789", {}, "imprecise"),
        ("indexed", "variance", "243,100", {}, "refuted"),
        ("indexed", "variance", "728366/3", {}, "refuted"),
        # The mean by time 100 is 500/7 = 71.43.
        ("gerber", "mean", "71", {"horizon": 100}, "agrees"),
        ("gerber", "mean", "72", {"horizon": 100}, "refuted"),
        ("gerber", "mean", "7", {"horizon": 10}, "refuted"),
        ("gerber", "adjustment_coefficient", "1.0010005", {}, "refuted"),
        # scipy.stats.poisson(100).ppf
        ("counts", "quantile", ["100", "124"], {"at": [0.5, 0.99]}, "proved"),
        ("heavy", "variance", "12.0", {}, "refuted"),
        ("numeric", "ruin", ["0.8000", "0"], {"at": [0, 100], "standard_error": [0.01, 0]}, "agrees"),
        ("numeric", "ruin", ["0", "1/3"], {"at": [40, 5], "standard_error": [0.001, 0.02]}, "agrees"),
        ("numeric", "ruin", ["0"], {"at": [10], "standard_error": 0.001}, "refuted"),
        # 0.8 exp(-1000) = 4.06077e-435, by mpmath.
        ("numeric", "ruin", ["4.061e-435"], {"at": [5000]}, "agrees"),
        ("numeric", "ruin", ["1e-900"], {"at": [5000]}, "refuted"),
        ("classical", "ruin", rf"\psi(u) = {PSI}, \quad u \ge 0.", {}, "proved"),
        # 1 - 0.8/e = 0.70569644706284614272...
        ("numeric", "survival", ["0.7056964470628461427"], {"at": [5]}, "agrees"),
        ("numeric", "survival", ["0.7056964470628461428"], {"at": [5]}, "imprecise"),
        # R = 0.254018 solves (1 - r/0.7)^-0.2 = 1 + 1.3 (2/7) r, and C = 0.718304, by mpmath.
        ("cramer", "lundberg_bound", "e^{-0.2540u}", {}, "agrees"),
        ("cramer", "cramer_lundberg", "0.7183 e^{-0.2540u}", {}, "agrees"),
        ("cramer", "cramer_lundberg", "0.7185 e^{-0.2540u}", {}, "imprecise"),
        ("cramer", "cramer_lundberg", "0.7183 e^{-0.2550u}", {}, "refuted"),
        (None, "identity", r"\sqrt{(a - b)^2} = a - b", {}, "refuted"),
        (None, "identity", r"\sqrt{(a - b)^2} = a - b", {"assuming": "a > b"}, "proved"),
        (None, "identity", "a = 2a", {"assuming": ["a > 2", "a < 1"]}, "undecided"),
        (None, "inequality", r"a^2 + b^2 \ge 2ab", {}, "proved"),
        (None, "inequality", "a^2 + b^2 > 2ab", {"assuming": "a = b"}, "refuted"),
        (None, "inequality", "e^x > 1 + x", {}, "proved"),
        (None, "identity", r"\sqrt{3 + 2\sqrt{2}} = 1 + \sqrt{2}", {}, "proved"),
        # Ranges. Above the barrier the excess is paid at once, and with no net profit ruin is certain.
        ("classical", "dividends", CASES % (BARRIER, "u - b + V(b)", "u > b"), DIVIDENDS, "proved"),
        ("classical", "dividends", CASES % (BARRIER, "u - b + V(b)", r"\text{otherwise}"), FIXED, "proved"),
        ("classical", "dividends", CASES % (BARRIER, "u + V(b)", "u > b"), DIVIDENDS, "refuted"),
        ("classical", "dividends", rf"{BARRIER}, \quad u > b", DIVIDENDS, "refuted"),
        ("classical", "dividends", rf"{BARRIER}, \quad 0 \le u \le 2b", DIVIDENDS, "undecided"),
        ("classical", "dividends", "V(u + b) = u + V(b)", DIVIDENDS, "proved"),
        (
            "classical",
            "dividends",
            r"\begin{cases} V'(b) &= 1 \\ V(2b) &= V(b) \end{cases}",
            FIXED,
            "refuted",
        ),
        ("classical", "ruin", CERTAIN % (PSI, ">"), {}, "proved"),
        ("classical", "ruin", CERTAIN % (PSI, "<"), {}, "refuted"),
        ("classical", "ruin", PSI, {"assuming": r"c < \lambda\mu"}, "refuted"),
        (
            "classical",
            "ruin",
            r"\begin{cases} \lambda/c & u = 0 \\ \psi(u) & u > 0 \end{cases}",
            {},
            "refuted",
        ),
        ("classical", "inequality", r"\psi(u) < \psi(0) \text{ for all } u > 0", {}, "proved"),
        ("classical", "inequality", r"\psi(u) < \psi(0) \qquad (u \ge 0)", {}, "refuted"),
        # The name in front.
        ("classical", "survival", r"\Phi(\infty) = 1", {}, "proved"),
        (
            "classical",
            "dividends",
            "V(b; b) = " + BARRIER.replace("u} ", "b} ").replace("su}", "sb}"),
            DIVIDENDS,
            "proved",
        ),
        ("classical", "gerber_shiu", r"\phi(u) = \phi(0) e^{su}", DISCOUNTED, "proved"),
        ("classical", "R", r"c = \lambda\mu / (1 - \mu R)", {}, "proved"),
        ("classical", "mean", r"\mathbb{E}(S(10)) := 10\lambda\mu", {}, "proved"),
        ("classical", "mean", r"E[S(t)] = \lambda\mu", {}, "refuted"),
        ("numeric", "ruin_transform", r"\hat\psi(\alpha) = 4/(1 + 5\alpha)", {}, "proved"),
        ("numeric", "ruin", r"\psi(x) = 1 - \phi(x) = 4{\rm e}^{-x/5}/5", {}, "proved"),
        ("threshold", "survival", r"\phi_{below}(x) = 1 - 0.003e^{-3.161x} - 0.867e^{-0.065x}", {}, "agrees"),
        # Dufresne and Gerber (1991): ruin by oscillation is a multiple of the slope of survival.
        (
            "perturbed",
            "ruin_by_claim",
            r"\psi_s(u) = \psi(u) - \frac{\sigma^2 \phi'(u)}{2(c - \lambda\mu)}",
            {},
            "proved",
        ),
        # From the stationary start (5/13, 8/13), ψ(0) is the mean claims 38/13 over the premium.
        ("modulated", "equation", r"5\psi_1(0) + 8\psi_2(0) = 13 \cdot 38/41", {}, "proved"),
        ("erlang", "transform", DICKSON_HIPP, {}, "proved"),
        ("general", "equation", RENEWAL_EQUATION.replace("(1 - F_X(x))", r"\bar F_X(x)"), {}, "proved"),
        ("general", "lundberg_equation", r"\lambda + cr = \lambda E[e^{rX}]", {}, "proved"),
        (
            "classical",
            "lundberg_equation",
            r"\delta + \lambda + cr = \lambda/(1 - \mu r)",
            {"discount": "delta"},
            "proved",
        ),
        ("gamma waits", "characteristic", "(1 - s)^{-3/2} = 1 + s", {"discount": 1}, "undecided"),
        ("constant", "survival", QUEUE % "u - k", {}, "refuted"),
        ("constant", "survival", QUEUE % "k - u", {}, "proved"),
        ("gerber", "ruin", "A e^{-u} + g(u)", {"where": {"A": 0.6857, "g(x)": "0.0286 e^{-6x}"}}, "agrees"),
        ("gerber", "ruin", "A e^{-u} + g(u)", {"where": {"A": 0.6875, "g(x)": "0.0286 e^{-6x}"}}, "refuted"),
        (
            "classical",
            "ruin",
            r"\psi(u) &= \psi(0+) e^{-Ru} \\&= 1 - \phi(u). (12)",
            {"keep": "a", "loading": 1},
            "proved",
        ),
        (
            "lomax",
            "variance",
            r"\frac{2\lambda k^2}{(a - 1)(a - 2)}",
            {"parameters": {"c": 1, "k": 1}},
            "proved",
        ),
        ("lomax", "variance", r"\frac{2\lambda k^2}{(a - 1)(a - 2)} \text{ if } a < 2", {}, "refuted"),
        ("lomax", "ruin", r"\psi(0) = \frac{\lambda k}{c(a - 1)}", {}, "proved"),
        ("lomax", "ruin", r"\psi(0) = \frac{\lambda k}{c(a - 1)} \text{ if } a > 1", {}, "proved"),
        ("gerber", "ruin", r"\psi(u) = 0.714 \text{ if } u = 0", {}, "agrees"),
        # Below the one claim size there is no integral term.
        ("constant", "equation", r"2\phi'(u) = \phi(u), \quad 0 < u < 1", {}, "undecided"),
        # Erlang's formula again, with e^{-1/2}/4 = 0.15163.
        ("constant", "survival", r"(1/2 - 0.1516 (u - 1)) e^{u/2}, \quad 1 \le u \le 2", {}, "undecided"),
        ("gerber", "mean", "142/2", {"horizon": 100}, "refuted"),
        # The means are 1429 and 7.1: a large neighbour does not round the 0 to hundreds.
        ("gerber", "mean", ["1.4e3", "0"], {"at": [2000, 10]}, "refuted"),
        # The stop-loss premium is exp(-2x)/4, which is far below the method's noise here.
        ("geometric", "stop_loss", "9.30e-45", {"at": 50}, "undecided"),
    ],
)
def test_verdict(model, quantity, printed, keys, verdict):
    finding = check(model, quantity, printed, **keys)
    assert finding.verdict == verdict
    assert (finding.counterexample is not None) == (verdict == "refuted")
    assert json.loads(finding.export("json"))


def test_a_counterexample_is_admissible_and_real():
    finding = check("classical", "ruin", PSI.replace("- ", "+ "))
    at = finding.counterexample
    assert at["c"] > at["lambda"] * at["mu"]
    values = {sr.formula(name): value for name, value in at.items()}
    assert finding.printed.subs(values) != sr.formula(PSI).subs(values)
    assert sympy.simplify(finding.correction - sr.formula(PSI)) == 0


@pytest.mark.parametrize(
    ("model", "quantity", "printed", "said"),
    [
        ("gerber", "ruin", r"\frac{24}{35} e^{-u}", "It lacks the term (1/35) e^(−6u)"),
        ("complex", "ruin", "0.7214 e^{-0.5348u}", "0.0391028 sin(1.27481u)"),
        ("gerber", "characteristic_polynomial", "s^2 + 8s + 6", "The coefficient of s should be 7, not 8."),
        ("classical", "equation", r"c\Phi'(0) = \mu\Phi(0)", "With λ in place of μ"),
        ("numeric", "equation", r"\Phi''(u) + 5\Phi'(u) + 7\Phi(u) = 7", "With the coefficient of"),
        ("general", "equation", r"c^2\Phi(0)^2 = c - \lambda\mu_X", "With (c − λ μ_X)² in place of"),
        ("total", "variance", r"\lambda\alpha/\beta^2", "The true value over the printed one is α + 1."),
    ],
)
def test_a_refutation_says_what_is_wrong(model, quantity, printed, said):
    assert said in " ".join(str(check(model, quantity, printed)).split())


def test_a_correction_in_decimals_keeps_its_digits():
    correction = check("modulated", "ruin", "e", at=0, start="stationary").correction
    assert float(correction) == pytest.approx(38 / 41, abs=5e-7)


def test_a_report_shows_decimals_and_ranges_as_printed():
    shown = str(check("numeric", "ruin", r"\frac{1}{1.25} e^{-0.25u/1.25}, \quad u > 0"))
    assert "(1/1.25) e^(−0.25u/1.25)" in shown
    assert "for u > 0." in shown


@pytest.mark.parametrize("printed", [7, 8, 70, 71, 72, 713, 714, 715, 716, 7142, 7143, 7150, 7151])
def test_a_whole_number_is_exact_or_is_judged_by_the_table_of_verdicts(printed):
    true = sympy.Rational(5, 7) * 10 ** len(str(printed))
    gap = abs(printed - true)
    as_decimal = "agrees" if gap <= 0.5 else "imprecise" if gap <= max(1, true / 1000) else "refuted"
    is_decimal = printed >= 100 or (printed >= 10 and as_decimal == "agrees")
    assert sr.Paper("").check("", true, str(printed)).verdict == (as_decimal if is_decimal else "refuted")


def test_a_table_names_its_worst_entry_and_corrects_all():
    finding = check("numeric", "ruin", ["0.8000", "0.2900", "0.1083"], at=[0, 5, 10])
    assert finding.counterexample == {"u": 5}
    assert [float(x) for x in finding.correction] == pytest.approx(
        [0.8, 0.8 / math.e, 0.8 / math.e**2], abs=1e-6
    )


def test_a_table_has_a_row_for_each_capital_and_a_column_for_each_horizon():
    # Thorin and Wikstad (1973), as recomputed. From 100, ruin by time 100 is over 7 deviations away.
    model = poisson(sr.Exponential(mean=1), premium=1.1)
    table = [["0.11001", "0.09112"], ["1.00000", "0.99993"]]
    paper = sr.Paper("", model=model)
    assert paper.check("1", "survival", table, at=[0, 100], horizon=[100, 1000]).verdict == "agrees"
    assert (
        paper.check("2", "survival", list(zip(*table, strict=True)), at=[0, 100], horizon=[100, 1000]).verdict
        == "refuted"
    )


def test_an_entry_past_double_precision_is_computed_to_more_digits():
    # Seal's formula at u = 0: φ(0, t) = E (ct - S_t)+ / (ct), by the Poisson mixture of gamma laws.
    with mpmath.workdps(30):
        below = [mpmath.gammainc(k, 0, 1.25, regularized=True) if k else 1 for k in range(41)]
        terms = ((below[k] - k * below[k + 1] / 1.25) / mpmath.factorial(k) for k in range(40))
        printed = mpmath.nstr(mpmath.fsum(terms) / mpmath.e, 12, strip_zeros=False)
    assert check("numeric", "survival", [printed], at=[0], horizon=1).verdict == "agrees"


def test_the_error_of_a_method_leaves_a_close_call_undecided():
    def verdict(printed, meaning="certain"):
        return sr.Paper("").check("", sr.Estimate(0.5, 0.499, 0.501, "lattice", meaning), printed).verdict

    assert [verdict("0.50"), verdict("0.5005"), verdict("0.5020")] == ["agrees", "undecided", "refuted"]
    assert verdict("0.5020", "95% confidence") == "undecided"


def test_a_continuous_total_is_judged_past_its_promised_error():
    def cdf(x):
        return math.exp(-3) + sum(stats.poisson.pmf(k, 3) * stats.gamma.cdf(x, k) for k in range(1, 60))

    paper = sr.Paper("", model=sr.AggregateModel(count=sr.Poisson(3), claim=sr.Exponential(mean=1)))
    assert paper.check("", "cdf", [f"{cdf(x):.4f}" for x in (1, 5)], at=[1, 5]).verdict == "agrees"
    assert cdf(11.9135) < 0.995 < cdf(11.9145)
    assert paper.check("", "VaR", "11.914", at=0.995).verdict == "agrees"


def test_values_from_python():
    paper, x = sr.Paper(""), sympy.Symbol("x")
    assert paper.check("", (x + 1) ** 2, "x^2 + 2x + 1").verdict == "proved"
    assert paper.check("", sr.derive(MODELS["classical"]).ruin, PSI).verdict == "proved"
    assert paper.check("", math.pi, "3.1416").verdict == "agrees"
    variances = [sympy.Rational(22668747, 100), sympy.Integer(1100)]
    assert [paper.check("", variances, [text, "1100"]).verdict for text in ("226,687", "226,688")] == [
        "agrees",
        "imprecise",
    ]


def test_a_larger_claim_rate_has_the_smaller_adjustment_coefficient_for_every_law():
    where = {f"R_{k}": poisson(sr.Unspecified("X"), f"lambda_{k}", premium="c") for k in (1, 2)}
    keys = {"where": where, "assuming": r"\lambda_1 > \lambda_2"}
    assert check(None, "adjustment_coefficient", "R_1 < R_2", **keys).verdict == "proved"
    assert check(None, "adjustment_coefficient", "R_1 > R_2", **keys).verdict == "refuted"


def test_a_spent_budget_is_undecided(monkeypatch):
    """From warm caches the proof may end before the clock is looked at, so each value is made slow."""
    value = Setting.value

    def slow_value(*arguments):
        end = time.thread_time() + 0.1
        while time.thread_time() < end:
            pass
        return value(*arguments)

    monkeypatch.setattr(Setting, "value", slow_value)
    with sr.budget(1e-4):
        try:
            verdict = check("general", "equation", RENEWAL_EQUATION).verdict
        except sr.LimitError:
            verdict = "undecided"
    assert verdict == "undecided"


@pytest.mark.parametrize(
    ("model", "quantity", "printed", "keys", "message"),
    [
        ("classical", "ruin", r"\theta e^{-u}", {}, "'theta' is unknown"),
        ("classical", "ruin", "X", {}, "random variable"),
        ("classical", "survivl", "1", {}, "Did you mean 'survival'"),
        ("classical", "ruin", "1", {"strat": 1}, "Did you mean 'start'"),
        ("classical", "ruin", "1", {"barrier": 1}, "barrier does not apply to ruin"),
        ("classical", "ruin", "1", {"start": 3}, "start cannot be 3"),
        ("classical", "ruin", "1", {"variable": "c"}, "c is a parameter"),
        ("classical", "ruin", "1", {"expect": "wrong"}, "expect cannot be"),
        ("classical", "dividends", "1", {"barrier": 1}, "needs discount"),
        ("classical", "ruin", ["0.1", "0.2"], {}, "needs at"),
        ("classical", "ruin", ["0.1", "0.2"], {"at": [1]}, "printed has 2 entries"),
        ("classical", "equation", "c", {}, "not a relation"),
        ("classical", "equation", "a = 1", {"where": {"c": "2"}}, "use assuming"),
        (None, "identity", "a = 1", {"where": {"a": "a + 1"}}, "itself"),
        (None, "identity", "a = 1", {"where": {"a": "b", "b": "a"}}, "where b"),
        ("classical", "R", ["1"], {"at": [1], "variable": "mju"}, "Did you mean 'mu'"),
        ("classical", "ruin", r"\psi(u) < 1", {"at": 1}, "not to relations"),
        ("classical", "ruin", r"\begin{cases} 1 \\ 0 \end{cases}", {}, "no condition"),
        (
            "classical",
            "ruin",
            r"\begin{cases} 1 & 1 < u < 2 \\ 0 & otherwise \end{cases}",
            {},
            "no single range",
        ),
        ("classical", "inequality", r"R < 1/\mu, \quad R > c", {}, "comma"),
        ("classical", "gerber_shiu", r"c\phi'(0) = \lambda\phi(0) - \lambda", {}, "no name for gerber_shiu"),
        ("classical", "equation", r"\mu \sim 1", {}, "what tends to where"),
        ("numeric", "ruin", r"\psi(0, 10) = 0.7", {}, "such as horizon"),
        ("numeric", "ruin", r"\psi(10,100) = 0.1", {"horizon": 100}, "one argument or several"),
        ("numeric", "ruin", ["1.083(-1)"], {"at": [10]}, "power of ten or an error"),
        ("classical", "ruin", f"{PSI} (2.3)", {}, "equation's number"),
        ("classical", "equation", r"\psi(u) \ast f_X(u) = 1", {}, "convolution"),
        (None, "ruin", "1", {}, "needs a model"),
        ("total", "ruin", "1", {}, "RiskModel"),
    ],
)
def test_a_mistake_is_named(model, quantity, printed, keys, message):
    with pytest.raises(sr.SymruinError, match=message):
        check(model, quantity, printed, **keys)
