"""Wan, Yuen and Li (2006), "Analysis of an insurance risk model with thinning dependence and common shock".

A main claim in one class brings a by-claim in another with some probability, and a common shock hits all
classes. (1) to (4) and (27) are definitions. The premium rate, π in the paper, is c here.
"""

import symruin as sr

NOTE = (
    "The text that was checked is a machine transcription, so a fault may be the copy's and not the authors'."
)

ORDER = ("I", "A", "B1", "B2", "C")


def book(laws, rates, shock=0, thinning=None, premium="c"):
    """Model B. `thinning` gives the chance p_lj of a by-claim in class j after a main claim in class l."""
    classes = {str(j): law for j, law in enumerate(laws, 1)}
    streams = [
        sr.Stream(rate=rate, hits={j: 1 if j == main else (thinning or {}).get(main + j, 0) for j in classes})
        for main, rate in zip(classes, rates, strict=True)
    ]
    streams += [sr.Stream(rate=shock, hits=dict.fromkeys(classes, 1))] if shock else []
    return sr.RiskModel(streams, classes=classes, premium=premium)


def five_models(laws):
    """The models of Section 3, which have the same mean claims."""
    rates, thinning = ("lambda_1", "lambda_2"), {"12": "p_12", "21": "p_21"}
    return {
        "I": book(laws, ("lambda_1 + lambda_c", "lambda_2 + lambda_c")),
        "A": book(laws, rates, 0, thinning),
        "B1": book(laws, rates, "lambda_c/2", {"12": "p_12/2", "21": "p_21/2"}),
        "B2": book(laws, (r"\tilde\lambda_1", r"\tilde\lambda_2"), "lambda_c", thinning),
        "C": book(laws, rates, "lambda_c"),
    }


def with_numbers(laws, values):
    """The five models of one of the examples."""
    models = five_models(laws).items()
    return {name: model.subs({str(s): values[str(s)] for s in model.free_symbols}) for name, model in models}


GENERAL = [sr.Unspecified(f"X_{j}") for j in (1, 2, 3)]
FIRST = {"lambda_1": 5, "lambda_2": 3, "lambda_c": 2, "p_12": "2/5", "p_21": "2/3", "c": 24.2}
FIRST |= {"lambdatilde_1": "45/11", "lambdatilde_2": "15/11"}
SECOND = {"lambda_1": 5, "lambda_2": 4, "lambda_c": 2, "p_12": 0.4, "p_21": 0.5, "c": 46.8}
SECOND |= {"lambdatilde_1": 3.75, "lambdatilde_2": 2.5}
EXPONENTIAL = with_numbers([sr.Exponential(mean=1), sr.Exponential(mean=3)], FIRST)
GAMMA_WEIBULL = with_numbers([sr.Gamma(0.5, scale=6), sr.Weibull(shape=0.5, scale=1.5)], SECOND)
LOGNORMAL_WEIBULL = with_numbers(
    [sr.Lognormal(mu=0.434044, sigma=1.1528816), sr.Weibull(shape=0.4, scale=0.902703)], SECOND
)
SAME_MEANS = [
    r"\lambda_1 = \tilde\lambda_1 + \tilde\lambda_2 p_{21}",
    r"\lambda_2 = \tilde\lambda_2 + \tilde\lambda_1 p_{12}",
    r"\lambda_c = \lambda_1 p_{12} = \lambda_2 p_{21}",
]

# A row for each capital or horizon, then a column for each model in ORDER. A standard error follows a slash.
TABLE_1 = """
  0 0.9091 0.9091 0.9091 0.9091 0.9091
 10 0.6128 0.6642 0.6527 0.6701 0.6403
 30 0.2871 0.3559 0.3399 0.3644 0.3231
 50 0.1346 0.1907 0.1770 0.1982 0.1630
 70 0.0631 0.1022 0.0922 0.1078 0.0822
 90 0.0295 0.0548 0.0480 0.0586 0.0415
110 0.0138 0.0294 0.0250 0.0319 0.0209
130 0.0065 0.0157 0.0130 0.0173 0.0106
150 0.0030 0.0084 0.0068 0.0094 0.0053
200 0.0005 0.0018 0.0013 0.0021 0.0010"""
TABLE_2 = """
 200 0.4372/0.0209 0.5243/0.0233 0.5047/0.0216 0.5456/0.0325 0.4939/0.0179
 400 0.4376/0.0210 0.5245/0.0234 0.5048/0.0217 0.5460/0.0325 0.4941/0.0180
 600 0.4376/0.0210 0.5246/0.0234 0.5048/0.0217 0.5463/0.0325 0.4941/0.0180
 800 0.4376/0.0210 0.5246/0.0234 0.5048/0.0217 0.5465/0.0325 0.4941/0.0180
1000 0.4376/0.0210 0.5246/0.0234 0.5048/0.0217 0.5466/0.0324 0.4941/0.0180
1200 0.4376/0.0210 0.5246/0.0234 0.5048/0.0217 0.5466/0.0324 0.4941/0.0180"""
TABLE_3 = """
20 0.4376/0.0210 0.5246/0.0234 0.5048/0.0217 0.5466/0.0324 0.4941/0.0180
30 0.3323/0.0196 0.4267/0.0226 0.4078/0.0203 0.4524/0.0313 0.3938/0.0179
40 0.2591/0.0190 0.3490/0.0206 0.3326/0.0181 0.3788/0.0293 0.3166/0.0170
50 0.2058/0.0163 0.2881/0.0183 0.2722/0.0160 0.3182/0.0272 0.2575/0.0152
60 0.1646/0.0144 0.2377/0.0171 0.2249/0.0146 0.2684/0.0264 0.2101/0.0149
70 0.1338/0.0133 0.1982/0.0161 0.1876/0.0125 0.2275/0.0237 0.1727/0.0141
80 0.1106/0.0122 0.1655/0.0141 0.1561/0.0119 0.1933/0.0232 0.1436/0.0133"""
TABLE_4 = """
 200 0.4785/0.0269 0.5353/0.0189 0.5269/0.0193 0.5548/0.0448 0.5003/0.0262
 400 0.4787/0.0270 0.5354/0.0188 0.5270/0.0192 0.5553/0.0444 0.5010/0.0262
 600 0.4787/0.0270 0.5354/0.0188 0.5270/0.0192 0.5554/0.0445 0.5012/0.0262
 800 0.4787/0.0270 0.5354/0.0188 0.5270/0.0192 0.5555/0.0445 0.5013/0.0262
1000 0.4787/0.0270 0.5354/0.0188 0.5270/0.0192 0.5555/0.0445 0.5013/0.0262"""
TABLE_5 = """
20 0.4787/0.0270 0.5354/0.0188 0.5270/0.0192 0.5555/0.0445 0.5013/0.0262
30 0.4008/0.0248 0.4533/0.0192 0.4454/0.0205 0.4750/0.0437 0.4256/0.0263
40 0.3370/0.0247 0.3892/0.0194 0.3806/0.0205 0.4104/0.0414 0.3635/0.0262
50 0.2878/0.0257 0.3361/0.0193 0.3286/0.0190 0.3564/0.0400 0.3142/0.0258
60 0.2470/0.0238 0.2914/0.0183 0.2837/0.0176 0.3108/0.0371 0.2742/0.0266
70 0.2142/0.0227 0.2542/0.0177 0.2467/0.0168 0.2720/0.0350 0.2401/0.0266
80 0.1857/0.0218 0.2221/0.0161 0.2153/0.0163 0.2386/0.0322 0.2120/0.0258"""


def column(table, name):
    """The first column of a table, and one model's entries and standard errors."""
    rows = [line.split() for line in table.strip().splitlines()]
    cells = [row[1 + ORDER.index(name)].partition("/") for row in rows]
    return [int(row[0]) for row in rows], [cell[0] for cell in cells], [cell[2] for cell in cells]


def model_b(laws):
    """Model B in symbols, and the paper's names for the classes' moments and for the sure hits p_jj."""
    numbers = range(1, len(laws) + 1)
    thinning = {f"{i}{j}": f"p_{i}{j}" for i in numbers for j in numbers if i != j}
    where = {f"p_{j}{j}": "1" for j in numbers}
    where |= {f"{name}_{j}": f"{name}_X_{j}" for name in ("mu", "sigma") for j in numbers}
    where["lambda"] = " + ".join(["lambda_c", *(f"lambda_{j}" for j in numbers)])
    return {"model": book(laws, [f"lambda_{j}" for j in numbers], "lambda_c", thinning), "where": where}


def section_2(paper):
    paper.section("Section 2, two classes", **model_b(GENERAL[:2]))
    mixed = r"""\frac{1}{\lambda} (\lambda_1 (1 - p_{12}) F_1(z) + \lambda_2 (1 - p_{21}) F_2(z)
        + (\lambda_1 p_{12} + \lambda_2 p_{21} + \lambda_c) F_{12}(z))"""
    paper.check(
        "(5)", "claim_cdf", mixed, variable="z", where={"12": sr.Sum(*GENERAL[:2])}, note="F_12 is F_1 * F_2."
    )
    own = r"\left(\sum_{l=1}^m p_{lj} \lambda_l + \lambda_c\right)"
    shared = r"\left(\sum_{l=1}^m p_{li} p_{lj} \lambda_l + \lambda_c\right)"
    variance = rf"""t \sum_{{j=1}}^m (\mu_j^2 + \sigma_j^2) {own}
        + 2t \sum_{{j=2}}^m \sum_{{i=1}}^{{%s}} \mu_i \mu_j {shared}"""
    paper.check(
        "Var(S_t), two classes", "variance", (variance % "m-1").replace("^m", "^2").replace("m-1", "1")
    )

    paper.section("Section 2, three classes", **model_b(GENERAL))

    def three(formula, i="i", j="j"):
        formula = formula.replace("^m", "^3").replace("{m-1}", "2")
        return formula.replace("{li}", f"{{l{i}}}").replace("{lj}", f"{{l{j}}}")

    paper.check("λ", "claim_rate", r"\sum_{j=1}^3 \lambda_j + \lambda_c")
    mgf = r"""\sum_{l=1}^3 \frac{\lambda_l}{\lambda} \left(\prod_{j=1}^3 (M_j(r) p_{lj} + 1 - p_{lj})\right)
        + \frac{\lambda_c}{\lambda} M_1(r) M_2(r) M_3(r)"""
    paper.check("M_Z", "claim_mgf", mgf)
    paper.check("the rate of a class", "mean", "t" + three(own, j=2), classes="2", of="counts")
    paper.check(
        "the counts' covariance", "covariance", "t" + three(shared, 1, 2), classes=["1", "2"], of="counts"
    )
    paper.check("(6)", "mean", r"\mu_2 t" + three(own, j=2), classes="2")
    paper.check("(7)", "variance", r"(\mu_2^2 + \sigma_2^2) t" + three(own, j=2), classes="2")
    paper.check("(8)", "covariance", r"\mu_1 \mu_2 t" + three(shared, 1, 2), classes=["1", "2"])
    paper.check("E(S_t)", "mean", three(rf"\sum_{{j=1}}^m \mu_j t {own}"))
    paper.check("Var(S_t)", "variance", three(variance % "m-1"), expect="refuted")
    paper.check("Var(S_t), over i < j", "variance", three(variance % "j-1"))


def section_3(paper):
    paper.section("Section 3", **model_b(GENERAL[:2]))
    paper.check("Ψ(0)", "equation", r"\Psi(0) = \frac{1}{1 + \eta}", where={"eta": {"quantity": "loading"}})
    paper.check(
        "Lundberg's equation",
        "lundberg_equation",
        r"\lambda (M_Z(r) - 1) = c r",
        where={"M_Z(r)": {"quantity": "claim_mgf"}},
    )
    paper.section("Section 3, for Model B1 of Table 1", model=EXPONENTIAL["B1"])
    coefficient = sr.adjustment_coefficient(EXPONENTIAL["B1"])
    paper.check(
        "(9)",
        "gerber_shiu",
        "e^{-Ru}",
        penalty=f"exp(({coefficient}) * y)",
        where={"R": {"quantity": "adjustment_coefficient"}},
        note="Multiplied out, (9) says that this is the mean of exp(R y) on ruin, where y is the deficit.",
    )
    paper.check("(9), the bound", "inequality", r"\Psi(u) \le e^{-Ru}")

    models = five_models(GENERAL[:2])
    where = {
        "1": GENERAL[0],
        "2": GENERAL[1],
        "12": sr.Sum(*GENERAL[:2]),
        "H_1(r)": "M_1(r) - 1",
        "H_2(r)": "M_2(r) - 1",
    }
    for name, model in models.items():
        where[f"lambda_{name}"] = {"quantity": "claim_rate", "model": model}
        where[f"M_{name}(r)"] = {"quantity": "claim_mgf", "model": model}
        where[f"H_{name}(r)"] = f"M_{{{name}}}(r) - 1"
    assuming = ["p_{12} < 1", "p_{21} < 1", *SAME_MEANS]
    paper.section("Section 3", where=where, assuming=assuming)
    for j in "12":
        means = {
            f"m_{name}": {"quantity": "mean", "classes": j, "of": "counts", "model": m}
            for name, m in models.items()
        }
        paper.check(
            f"(10), class {j}", "equation", " = ".join(f"m_{{{name}}}" for name in models), where=means
        )
    coefficients = {f"R_{name}": model for name, model in models.items()}
    paper.check("(11)", "adjustment_coefficient", "R_A < R_C < R_I", where=coefficients)
    paper.check(
        "(12)",
        "claim_cdf",
        r"""\frac{1}{\lambda_{B1}} (\lambda_1 (1 - p_{12}/2) F_1(z) + \lambda_2 (1 - p_{21}/2) F_2(z)
        + (\lambda_1 p_{12}/2 + \lambda_2 p_{21}/2 + \lambda_c/2) F_{12}(z))""",
        model=models["B1"],
        variable="z",
    )
    first, second, both = r"\lambda_1 M_1(r) + \lambda_2 M_2(r)", r"\lambda_1 - \lambda_2", "H_1(r) H_2(r)"
    by_claims = r"\lambda_1 p_{12} M_1(r) H_2(r) + \lambda_2 p_{21} M_2(r) H_1(r)"
    a, b1, b2, c = (rf"\lambda_{{{name}}} H_{{{name}}}(r)" for name in ("A", "B1", "B2", "C"))
    tilded = r"\tilde\lambda_1 p_{12} + \tilde\lambda_2 p_{21}"
    paper.check(
        "(13)",
        "equation",
        rf"{b1} = {first} + ({by_claims} + \lambda_c M_1(r) M_2(r))/2 - {second} - \lambda_c/2",
    )
    paper.check("(14)", "equation", rf"{a} = {first} + {by_claims} - {second}")
    paper.check("(15)", "equation", rf"{c} = {first} + \lambda_c M_1(r) M_2(r) - {second} - \lambda_c")
    paper.check("(16)", "equation", rf"{b1} = {a} - \lambda_c {both}/2 = {c} + \lambda_c {both}/2")
    paper.check("(17)", "adjustment_coefficient", "R_A < R_{B1} < R_C < R_I", where=coefficients)
    mixed = (
        rf"\tilde\lambda_1 (1 - p_{{12}}) %s + \tilde\lambda_2 (1 - p_{{21}}) %s + ({tilded} + \lambda_c) %s"
    )
    cdf = mixed % ("F_1(z)", "F_2(z)", "F_{12}(z)")
    paper.check(
        "(18)", "claim_cdf", rf"\frac{{1}}{{\lambda_{{B2}}}} ({cdf})", model=models["B2"], variable="z"
    )
    mgf = mixed % ("M_1(r)", "M_2(r)", "M_1(r) M_2(r)")
    paper.check("(19)", "equation", rf"{b2} = {mgf} - \tilde\lambda_1 - \tilde\lambda_2 - \lambda_c")
    paper.check(
        "(20)",
        "equation",
        rf"{b2} = {first} + \lambda_c M_1(r) M_2(r) + ({tilded}) {both} - {second} - \lambda_c",
    )
    paper.check("(21)", "equation", rf"{b2} = \lambda_c H_C(r) + ({tilded}) {both}", expect="refuted")
    paper.check("(22)", "equation", rf"{a} = \lambda_c H_C(r) + \lambda_c {both}", expect="refuted")
    paper.check(
        "(23)",
        "inequality",
        rf"\lambda_c = \lambda_1 p_{{12}} = (\tilde\lambda_1 + \tilde\lambda_2 p_{{21}}) p_{{12}} < {tilded}",
    )
    paper.check("(24)", "inequality", f"{b2} > {a}")
    paper.check("(25)", "adjustment_coefficient", "R_{B2} < R_A < R_{B1} < R_C < R_I", where=coefficients)
    covariances = {
        f"C_{name}": {"quantity": "covariance", "of": "counts", "model": m} for name, m in models.items()
    }
    chain = rf"""0 = C_I < C_C = \lambda_c < C_{{B1}} = 3\lambda_c/2 < C_A
        = 2\lambda_c < C_{{B2}} = {tilded} + \lambda_c"""
    paper.check("the counts' covariances", "inequality", chain, where=covariances, note="Per unit of time.")


def class_moments(paper, models, printed):
    """The table of the classes' means and variances, which are the same in all five models."""
    cells = [(of, j, moment) for of in ("counts", "totals") for j in "12" for moment in ("mean", "variance")]
    true = [
        getattr(getattr(sr.moments(m), of), moment)[j] for m in models.values() for of, j, moment in cells
    ]
    names = [f"{name}: {moment} of {of} {j}" for name in models for of, j, moment in cells]
    return paper.check(
        "the classes' moments", true, printed.split() * len(models), at=names, note="Per unit of time."
    )


def section_4_1(paper):
    rates = [sr.Exponential(rate="theta_1"), sr.Exponential(rate="theta_2")]
    paper.section("Section 4.1", model=model_b(rates)["model"], where={"12": sr.Sum(*rates)})
    convolution = r"""F_{12}(z) = \frac{\theta_2}{\theta_2 - \theta_1} F_1(z)
        + \frac{\theta_1}{\theta_1 - \theta_2} F_2(z)"""
    paper.check("F_1 * F_2", "equation", convolution, variable="z")
    shared = r"\lambda_1 p_{12} + \lambda_2 p_{21} + \lambda_c"
    paper.check(
        "F_Z",
        "claim_cdf",
        rf"""\frac{{1}}{{\lambda_1 + \lambda_2 + \lambda_c}}
        ((\lambda_1 (1 - p_{{12}}) + \frac{{\theta_2 ({shared})}}{{\theta_2 - \theta_1}}) F_1(z)
        + (\lambda_2 (1 - p_{{21}}) + \frac{{\theta_1 ({shared})}}{{\theta_1 - \theta_2}}) F_2(z))""",
        variable="z",
    )
    paper.section("Section 4.1")
    paper.check(
        "η = 0.1", [model.loading for model in EXPONENTIAL.values()], ["0.1"] * 5, at=ORDER, variable="model"
    )
    class_moments(paper, EXPONENTIAL, "7 7 5 5 7 14 15 90")
    for of, printed in ("counts", "0.676 0.507 0.768 0.338"), ("totals", "0.338 0.254 0.384 0.169"):
        true = [getattr(sr.moments(EXPONENTIAL[name]), of).correlation["1", "2"] for name in ORDER[1:]]
        paper.check(f"the correlations of the {of}", true, printed.split(), at=ORDER[1:], variable="model")
    paper.check(
        "(26)",
        "ruin",
        r"\Psi_I(u) < \Psi_C(u) < \Psi_{B1}(u) < \Psi_A(u) < \Psi_{B2}(u)",
        where={f"Psi_{name}": model for name, model in EXPONENTIAL.items()},
        assuming="u > 0",
        note="At u = 0 all five are equal.",
    )
    for name, model in EXPONENTIAL.items():
        capitals, printed, _ = column(TABLE_1, name)
        paper.check(f"Table 1, {name}", "ruin", printed, at=capitals, model=model)


def simulated(paper, models, number, by_horizon, by_capital):
    """A table by horizon, and the next one by capital, which is also judged as the mean of its 100 runs."""
    for name, model in models.items():
        horizons, printed, errors = column(by_horizon, name)
        paper.check(
            f"Table {number}, {name}",
            "ruin",
            printed,
            model=model,
            at=20,
            horizon=horizons,
            standard_error=errors,
        )
    for name, model in models.items():
        capitals, printed, errors = column(by_capital, name)
        table = {"model": model, "at": capitals, "horizon": 1000}
        paper.check(f"Table {number + 1}, {name}", "ruin", printed, standard_error=errors, **table)
        paper.check(
            f"Table {number + 1}, {name}, as a mean of runs",
            "ruin",
            printed,
            standard_error=[f"{error}/10" for error in errors],
            expect="refuted",
            note="The printed errors are the spread of 100 runs. The error of their mean is a tenth of that.",
            **table,
        )
    paper.check(
        "R exists",
        "adjustment_coefficient",
        "R > 0",
        model=models["I"],
        expect="refuted",
        note="Section 3 assumes it.",
    )


def section_4_2(paper):
    paper.section("Section 4.2, Example 1")
    first, second = GAMMA_WEIBULL["I"].classes.values()
    laws = {"1": first, "2": second, "alpha": "1/2", "beta": "6", "omega": "3/2", "tau": "1/2"}
    paper.check(
        "(28)",
        "equation",
        r"f_1(x) = \frac{1}{\beta^\alpha \Gamma(\alpha)} x^{\alpha-1} e^{-x/\beta}",
        variable="x",
        where=laws,
    )
    paper.check(
        "(29)",
        "equation",
        r"f_2(x) = \frac{\tau (x/\omega)^\tau \exp(-(x/\omega)^\tau)}{x}",
        variable="x",
        where=laws,
    )
    paper.check(
        "the claims' moments", [first.mean, second.mean, first.variance, second.variance], [3, 3, 18, 45]
    )
    paper.check("η = 0.2", "loading", "0.2", model=GAMMA_WEIBULL["B2"])
    class_moments(paper, GAMMA_WEIBULL, "7 7 6 6 21 189 18 324")
    simulated(paper, GAMMA_WEIBULL, 2, TABLE_2, TABLE_3)
    ultimate = "The first entry of Table 3, against the ultimate probability that it stands in for."
    paper.check(
        "Ψ(20) for Model I", "ruin", "0.4376 (0.0210)", at=20, model=GAMMA_WEIBULL["I"], note=ultimate
    )

    paper.section("Section 4.2, Example 2")
    first, second = LOGNORMAL_WEIBULL["I"].classes.values()
    moments = [first.mean, second.mean, first.variance, second.variance]
    paper.check(
        "the claims' moments",
        moments,
        ["3.00", "3.00", "25.00", "88.78"],
        note="The parameters are rounded, so whole numbers are read to two places. "
        "The copy gives both variances to the first class.",
    )
    class_moments(paper, LOGNORMAL_WEIBULL, "7 7 6 6 21.00 238.00 18.00 586.71")
    simulated(paper, LOGNORMAL_WEIBULL, 4, TABLE_4, TABLE_5)


def derivation():
    paper = sr.Paper("Wan, Yuen and Li (2006)", note=NOTE)
    for part in section_2, section_3, section_4_1, section_4_2:
        part(paper)
    return paper


if __name__ == "__main__":
    print(derivation().report())
