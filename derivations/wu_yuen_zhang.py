"""Wu, Yuen and Zhang (2018): total claims with a common index and a common cost.

The title is "Aggregate claim models with one-way and two-way dependence among individual claims". S_0 = Z
sums independent claims. In S_1 they share an index Y_1, in S_2 a cost Y_2, and in S_3 both. (1), (8), (12)
and (15) are definitions. The moments are checked for every law. The probability functions are checked exactly
at given points, against the coefficients of each total's generating function.
"""

from itertools import product

import sympy

import symruin as sr

NOTE = (
    "The text that was checked is a machine transcription, so a fault may be the copy's and not the authors'."
)

EVEN_INDEX = sr.Discrete({1.05: "1/3", 1.1: "1/3", 1.15: "1/3"})
SKEW_INDEX = sr.Discrete({1.05: "1/2", 1.1: "1/3", 1.25: "1/6"})
EVEN_COST = sr.Discrete({5: "1/3", 10: "1/3", 15: "1/3"})
SKEW_COST = sr.Discrete({5: "1/2", 10: "1/3", 25: "1/6"})
CASES = dict(enumerate(product([EVEN_INDEX, SKEW_INDEX], [EVEN_COST, SKEW_COST]), 1))
COUNTS = {1: sr.Poisson(10), 2: sr.NegativeBinomial(size=2, p="1/6")}
GEOMETRIC = [sr.Geometric(p=f"1 - {q}", start=1) for q in ("109/110", "0.99", "0.99", "0.989")]

SHARED_ROWS = {
    "V[Y_1]": "0.00167 0.00167 0.00500 0.00500",
    "CV_Y1": "0.03711 0.03711 0.06428 0.06428",
    "V[Y_2]": "16.66667 50.00000 16.66667 50.00000",
    "CV_Y2": "0.40825 0.70711 0.40825 0.70711",
    "ρ_1": "0.00139 0.00139 0.00414 0.00414",
    "ρ_2": "0.00168 0.00503 0.00168 0.00503",
    "ρ_3": "0.00306 0.00640 0.00581 0.00911",
}
VARIANCES = {
    1: [
        "242,788 242,788 246,785 246,785",
        "221,833 225,500 221,833 225,500",
        "223,385 227,051 226,688 230,354",
    ],
    2: [
        "848,622 848,622 854,285 854,285",
        "827,667 833,000 827,667 833,000",
        "829,907 835,240 834,587 839,920",
    ],
}


def totals(count, claims, index, cost):
    """The models of S_0 to S_3, each with its own claim law."""
    shared = [{}, {"index": index}, {"cost": cost}, {"index": index, "cost": cost}]
    return [
        sr.AggregateModel(count=count, claim=claim, **more)
        for claim, more in zip(claims, shared, strict=True)
    ]


def models(example, case):
    """S_0 to S_3 in Section 4."""
    return totals(COUNTS[example], GEOMETRIC, *CASES[case])


def moments(paper):
    count, claim, index, cost = map(sr.Unspecified, ("N", "X", "Y_1", "Y_2"))
    _, first, second, third = totals(count, [claim] * 4, index, cost)
    variation = {"Y_1": index, "CV_X": r"\sqrt{V[X]} / E[X]", "CV_Y": r"\sqrt{V[Y_1]} / E[Y_1]"}
    paper.section("Section 2.1", model=first, where=variation)
    paper.check("E[S_1]", "mean", "E[N] E[X] E[Y_1]")
    paper.check("(2)", "variance", r"E[Y_1^2] \left(E[N] V[X] + V[N] E[X]^2\right) + V[Y_1] E[N]^2 E[X]^2")
    paper.check("the covariance in S_1", "covariance", "E[X]^2 V[Y_1]")
    paper.check("(3)", "correlation", r"\frac{1}{1 + CV_X^2 (1 + CV_Y^{-2})}")
    paper.section("Section 2.2", model=second)
    paper.check("(9)", "mean", "E[N] (E[X] + E[Y_2])")
    paper.check("(10)", "variance", "(E[X] + E[Y_2])^2 V[N] + E[N] V[X] + E[N^2] V[Y_2]")
    paper.check("the covariance in S_2", "covariance", "V[Y_2]")
    paper.check("(11)", "correlation", r"\frac{V[Y_2]}{V[X] + V[Y_2]}")
    paper.section("Section 2.3", model=third, where={**variation, "beta": r"\frac{V[Y_2]}{V[X] V[Y_1]}"})
    paper.check("(16)", "mean", "E[N] (E[X] E[Y_1] + E[Y_2])")
    printed = "E[Y_1^2] E[N] V[X] + V[Y_1] E[N^2] E[X]^2 + E[N^2] V[Y_2] + V[N] (E[Y_1] E[X] + E[Y_2])^2"
    paper.check("(17)", "variance", printed)
    paper.check("the covariance in S_3", "covariance", "E^2[X] V[Y_1] + V[Y_2]")
    paper.check("(18)", "correlation", r"\frac{1}{1 + \frac{1 + CV_Y^{-2}}{\beta + CV_X^{-2}}}")


def mass(model, unit=1):
    """P(S = x) for multiples x of `unit`, read off the expanded generating function of a bounded total."""
    z = sr.formula("z")
    polynomial = sympy.poly(sr.moments(model).pgf(z ** sr.formula(f"1/({unit})")), z)
    return lambda x: (
        polynomial.nth(steps) if (steps := x / sr.formula(str(unit))).is_Integer and steps >= 0 else 0
    )


def probability_functions(paper):
    """Small discrete laws, and a binomial count with a symbolic p: a = -p/(1 - p), b = 4p/(1 - p)."""
    count, f = sr.Binomial(n=3, p="p"), {0: "1/6", 1: "1/2", 2: "1/3"}
    g_1, g_2 = {"1/2": "1/4", "1": "1/4", "3/2": "1/2"}, {0: "1/3", 1: "1/2", 2: "1/6"}
    plain, first, second, third = totals(count, [sr.Discrete(f)] * 4, sr.Discrete(g_1), sr.Discrete(g_2))
    h_z, h_1, h_2, h_3 = mass(plain), mass(first, "1/2"), mass(second), mass(third, "1/2")
    f, g_1, g_2 = ({sr.formula(str(x)): sr.formula(p) for x, p in law.items()} for law in (f, g_1, g_2))
    p = sr.formula("p")
    a, b = -p / (1 - p), 4 * p / (1 - p)
    whole, halves = [sympy.Integer(k) for k in range(1, 9)], [sympy.Rational(k, 2) for k in range(1, 13)]

    def compound(claim, number=count):
        """The probability function of a sum of claims that have the probability function `claim`."""
        return mass(sr.AggregateModel(count=number, claim=sr.Discrete(claim)))

    def moved(scale, shift):
        return {scale * x + shift: chance for x, chance in f.items()}

    def check(label, true, formula, points):
        printed = [str(sympy.S(formula(s))) for s in points]
        note = "The entries are the paper's right side for one small model, so this is no proof for all."
        paper.check(
            label,
            [sympy.S(true(s)) for s in points],
            printed,
            at=points,
            variable="s",
            symbols="p",
            note=note,
        )

    paper.section("Probability functions")
    scaled = sr.AggregateModel(count=sr.Constant(1), claim=sr.Discrete(f), index=sr.Constant("3/2"))
    check("(4)", mass(scaled, "1/2"), lambda x: f.get(x * 2 / 3, 0), halves[:6])
    check(
        "(5) to (7)",
        h_1,
        lambda s: sum(h_z(s / y) * g for y, g in g_1.items() if y <= s and s % y == 0),
        halves,
    )
    folds = {n: compound(f, sr.Constant(n)) for n in (1, 2, 3)}
    counts = compound({1: 1})
    check(
        "(13)",
        h_2,
        lambda s: sum(folds[n](s - n * k) * g * counts(sympy.S(n)) for n in folds for k, g in g_2.items()),
        whole,
    )
    at_zero = counts(sympy.S(0)) + g_2[0] * sum(f[0] ** n * counts(sympy.S(n)) for n in folds)
    check("h_2(0)", h_2, lambda s: at_zero, [sympy.S(0)])
    shifted = {y: compound(moved(1, y)) for y in g_2}
    check("(14)", h_2, lambda s: sum(shifted[y](s) * g for y, g in g_2.items() if y <= s), whole)
    both = {(x, y): compound(moved(x.p, y * x.q)) for x in g_1 for y in g_2}
    check(
        "(19) to (21)",
        h_3,
        lambda s: sum(g_2[y] * h(s * x.q) * g_1[x] for (x, y), h in both.items() if y <= s),
        halves,
    )
    check("h_3(0)", h_3, lambda s: at_zero, [sympy.S(0)])

    def panjer(h, claim, x):
        return sum((a + b * k / x) * chance * h(x - k) for k, chance in claim.items() if 1 <= k <= x)

    check("(22)", h_z, lambda x: panjer(h_z, f, x) / (1 - a * f[0]), whole[:6])
    check("(23)", shifted[2], lambda x: panjer(shifted[2], moved(1, 2), x), whole[1:])
    poisson = totals(COUNTS[1], [GEOMETRIC[1]] * 4, *CASES[1])
    functions = {
        name: {"quantity": "pmf", "model": model}
        for name, model in zip(("h_Z", "h_1"), poisson, strict=False)
    }
    printed = ["h_1(21/2) = h_Z(10)/3", "h_1(231/10) = h_Z(22)/3 + h_Z(21)/3"]
    paper.check("h_1(10.5) and h_1(23.1)", "equation", printed, where=functions)


def numerical_studies(paper, example):
    paper.section(f"Example {example}")
    cases = {"at": list(CASES), "variable": "case"}
    found = [[sr.moments(model) for model in models(example, case)] for case in CASES]
    paper.check(
        "the equal means", [total.mean for total in found[-1]], ["1100"] * 4, at=range(4), variable="i"
    )
    laws = dict(zip(("Y_1", "Y_2"), zip(*CASES.values(), strict=True), strict=True))
    true = {f"V[{name}]": [law.variance for law in row] for name, row in laws.items()}
    true |= {
        f"CV_Y{name[-1]}": [sympy.sqrt(law.variance) / law.mean for law in row] for name, row in laws.items()
    }
    true |= {f"ρ_{i}": [case[i].correlation for case in found] for i in (1, 2, 3)}
    for name, printed in SHARED_ROWS.items():
        paper.check(f"Table {example}, {name}", true[name], printed.split(), **cases)
    for i, printed in enumerate(VARIANCES[example], 1):
        expect = "imprecise" if (example, i) == (1, 3) else None
        paper.check(
            f"Table {example}, V[S_{i}]",
            [case[i].variance for case in found],
            printed.split(),
            expect=expect,
            **cases,
        )

    counts = sr.aggregate(sr.AggregateModel(count=COUNTS[example], claim=sr.Constant(1)), exact=True)
    first, second = (counts.pmf(n) / counts.pmf(n - 1) for n in (1, 2))
    printed, expect = (["0", "10"], None) if example == 1 else (["51/6", "51/6"], "refuted")
    paper.check(
        f"a and b, Example {example}",
        [2 * second - first, 2 * (first - second)],
        printed,
        at=["a", "b"],
        expect=expect,
    )


def figures(paper):
    """Figures 5 and 6: for small totals, S_0 has a lower cdf than S_1, and a higher one than S_2 and S_3."""
    paper.section("Figures")
    for figure, case in (5, 1), (6, 4):
        cdfs = {f"H_{i}": {"quantity": "cdf", "model": model} for i, model in enumerate(models(1, case))}
        printed = ["H_2(500) < H_0(500) < H_1(500)", "H_3(500) < H_0(500)"]
        paper.check(f"Figure {figure}, at 500", "inequality", printed, where=cdfs)


def derivation():
    paper = sr.Paper("Wu, Yuen and Zhang (2018)", note=NOTE)
    moments(paper)
    probability_functions(paper)
    for example in COUNTS:
        numerical_studies(paper, example)
    figures(paper)
    return paper


if __name__ == "__main__":
    print(derivation().report())
