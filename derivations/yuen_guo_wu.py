"""Yuen, Guo and Wu, "Ruin probabilities for a correlated aggregate claims model" (undated manuscript).

Two classes share claim events, and one of the three streams of events is Erlang(2). Φ is the survival
probability from a fresh start, and Φ₁ that with one stage of the Erlang wait gone. (1.1) to (1.4) are
definitions.
"""

import symruin as sr

NOTE = (
    "The text that was checked is a machine transcription, so a fault may be the copy's and not the authors'."
)

X, Y = sr.Unspecified("X"), sr.Unspecified("Y")


def three_poisson(x, y, shock="lambda_2"):
    """Section 2: the streams hit the first class, both classes, and the second class."""
    hits = {"lambda_1": {"X": 1}, shock: {"X": 1, "Y": 1}, "lambda_3": {"Y": 1}}
    streams = [sr.Stream(rate=rate, hits=classes) for rate, classes in hits.items() if rate != 0]
    return sr.RiskModel(streams, classes={"X": x, "Y": y}, premium="c")


def independent(x, y):
    """Section 3: Poisson claims x, and claims y after Erlang(2) waits."""
    streams = [sr.Stream(rate="lambda_1", claim=x), sr.Stream(wait=sr.Erlang(2, rate="lambda_3"), claim=y)]
    return sr.RiskModel(streams, premium="c")


def dependent(x, y):
    """Sections 4 and 5: the two Poisson streams merged, with claims x, and Erlang(2) shocks with claims y."""
    poisson = sr.Stream(rate="lambda_1 + lambda_3", claim=x)
    return sr.RiskModel([poisson, sr.Stream(wait=sr.Erlang(2, rate="lambda_2"), claim=y)], premium="c")


EXPONENTIAL = sr.Exponential(mean="mu")
UNEQUAL = sr.Exponential(mean="mu_X"), sr.Exponential(mean="mu_Y")
EQUAL_MEANS = independent(EXPONENTIAL, EXPONENTIAL)
SHOCKS = dependent(EXPONENTIAL, sr.Sum(EXPONENTIAL, EXPONENTIAL))
EXAMPLE_3_1 = EQUAL_MEANS.subs({"lambda_1": 1, "lambda_3": 2, "mu": 1, "c": 2.1})
VALUES_4_1 = {"lambda_1": 1, "lambda_2": 1, "lambda_3": 2, "mu": 1, "c": 6}
EXAMPLE_4_1 = SHOCKS.subs(VALUES_4_1)
TOTAL_RATE = {"lambda": r"\lambda_1 + \lambda_2 + \lambda_3"}


def section_2(paper):
    paper.section("Section 2", model=three_poisson(X, Y), where=TOTAL_RATE)
    mixed = r"""\frac{\lambda_1}{\lambda} M_X(s) + \frac{\lambda_2}{\lambda} M_X(s) M_Y(s)
        + \frac{\lambda_3}{\lambda} M_Y(s)"""
    paper.check(
        "(2.1)", "mgf", rf"\exp\left\{{\lambda t \left({mixed} - 1\right)\right\}}", variable="s", horizon="t"
    )
    paper.check("the mgf of Z", "claim_mgf", mixed, variable="s")
    paper.check(
        "the joint equation",
        "joint_equation",
        r"""c_1 \frac{\partial}{\partial u_1} \phi(u_1, u_2)
        + c_2 \frac{\partial}{\partial u_2} \phi(u_1, u_2)
        = (\lambda_1 + \lambda_2 + \lambda_3) \phi(u_1, u_2)
        - \lambda_1 \int_0^{u_1} \phi(u_1 - x, u_2) dF_X(x)
        - \lambda_3 \int_0^{u_2} \phi(u_1, u_2 - y) dF_Y(y)
        - \lambda_2 \int_0^{u_1} \int_0^{u_2} \phi(u_1 - x, u_2 - y) dF_Y(y) dF_X(x)""",
        note="The last two differentials are put in the order of their integrals.",
    )
    apart = three_poisson(*UNEQUAL, shock=0)
    paper.check(
        "the product formula",
        sr.joint_equation(apart).product,
        r"""\left(1 - \frac{1}{\rho_1 + 1} \exp\left\{\frac{-\rho_1 u_1}{\mu_X (1 + \rho_1)}\right\}\right)
        \left(1 - \frac{1}{\rho_2 + 1} \exp\left\{\frac{-\rho_2 u_2}{\mu_Y (1 + \rho_2)}\right\}\right)""",
        model=apart,
        symbols="c_1 c_2 lambda_2",
        where={"rho_1": r"c_1 (\lambda_1 \mu_X)^{-1} - 1", "rho_2": r"c_2 (\lambda_3 \mu_Y)^{-1} - 1"},
        assuming=[r"\rho_1 > 0", r"\rho_2 > 0"],
    )


def section_3(paper):
    paper.section("Section 3", model=independent(X, Y))
    paper.check("(3.1)", "net_profit", r"c > \lambda_1 \mu_X + \frac{\lambda_3 \mu_Y}{2}")
    wait = r"\exp\{-(\lambda_1 + \lambda_3) t\}"
    paper.check(
        "(3.2)",
        "equation",
        [
            rf"""\Phi(u) = \lambda_3 \int_0^\infty {wait} \Phi_1(u + ct) dt
            + \lambda_1 \int_0^\infty {wait} \int_0^{{u + ct}} \Phi(u + ct - x) dF_X(x) dt""",
            rf"""\Phi_1(u) = \lambda_3 \int_0^\infty {wait} \int_0^{{u + ct}} \Phi(u + ct - x) dF_Y(x) dt
            + \lambda_1 \int_0^\infty {wait} \int_0^{{u + ct}} \Phi_1(u + ct - x) dF_X(x) dt""",
        ],
        note="With the probabilities of the first event put in, as the paper does next.",
    )
    paper.check(
        "(3.3)",
        "equation",
        r"""c\Phi^{(1)}(u) = -\lambda_3\Phi_1(u) - \lambda_1 \int_0^u \Phi(u - x) dF_X(x)
        + (\lambda_1 + \lambda_3)\Phi(u)""",
    )
    paper.check(
        "(3.4)",
        "equation",
        r"""c\Phi_1^{(1)}(u) = -\lambda_3 \int_0^u \Phi(u - x) dF_Y(x)
        - \lambda_1 \int_0^u \Phi_1(u - x) dF_X(x)
        + (\lambda_1 + \lambda_3)\Phi_1(u)""",
    )
    paper.section("Section 3", model=independent(*UNEQUAL))
    paper.check(
        "(3.5)",
        "equation",
        r"""c\Phi^{(2)}(u) = (\lambda_1 + \lambda_3 - \frac{c}{\mu_X})\Phi^{(1)}(u)
        + \frac{\lambda_3}{\mu_X}\Phi(u)
        - \lambda_3\Phi_1^{(1)}(u) - \frac{\lambda_3}{\mu_X}\Phi_1(u)""",
    )
    paper.check(
        "(3.6)",
        "equation",
        r"""c\Phi_1^{(2)}(u) = (\lambda_1 + \lambda_3 - \frac{c}{\mu_Y})\Phi_1^{(1)}(u)
        - \frac{\lambda_3}{\mu_Y}\Phi(u)
        - \left(\frac{\lambda_1}{\mu_X} - \frac{\lambda_1 + \lambda_3}{\mu_Y}\right)\Phi_1(u)
        + \left(\frac{1}{\mu_X} - \frac{1}{\mu_Y}\right) \lambda_1
        \int_0^u \Phi_1(x) \frac{1}{\mu_X} \exp\left\{\frac{-(u - x)}{\mu_X}\right\} dx""",
    )


def example_3_1(paper):
    roots = {f"k_{n}": {"quantity": "negative_root", "index": 3 - n} for n in (1, 2)}
    constants = {f"C_{n + 1}": {"quantity": "coefficient", "index": 3 - n, "start": 1} for n in (1, 2)}
    ratio = (
        r"1 + (\lambda_1 + \lambda_3 - \frac{c}{\mu}) \frac{\mu k}{\lambda_3} - \frac{c \mu k^2}{\lambda_3}"
    )
    paper.section("Example 3.1", model=EQUAL_MEANS, where={**roots, **constants, "l(k)": ratio})
    d = r"(\lambda_1 + \lambda_3 - \frac{c}{\mu})"
    paper.check(
        "(3.7)",
        "equation",
        rf"""c\Phi^{{(2)}}(u) = {d}\Phi^{{(1)}}(u) + \frac{{\lambda_3}}{{\mu}}\Phi(u)
        - \lambda_3\Phi_1^{{(1)}}(u)
        - \frac{{\lambda_3}}{{\mu}}\Phi_1(u)""",
    )
    paper.check(
        "(3.8)",
        "equation",
        rf"c\Phi_1''(u) = {d}\Phi_1'(u) - (\lambda_3/\mu)\Phi(u) + (\lambda_3/\mu)\Phi_1(u)",
    )
    paper.check(
        "(3.9)",
        "equation",
        [
            r"c\Phi^{(1)}(0) = -\lambda_3\Phi_1(0) + (\lambda_1 + \lambda_3)\Phi(0)",
            r"c\Phi_1^{(1)}(0) = (\lambda_1 + \lambda_3)\Phi_1(0)",
            r"\Phi(\infty) = \Phi_1(\infty) = 1",
        ],
    )
    paper.check(
        "(3.10)",
        "equation",
        rf"\Phi(u) = \Phi_1(u) + (\mu/\lambda_3){d}\Phi_1'(u) - (c\mu/\lambda_3)\Phi_1''(u)",
    )
    cubic = rf"""(c^2\mu/\lambda_3) %s - (2c\mu/\lambda_3){d} %s - \left(2c - (\mu/\lambda_3){d}^2\right) %s
        + (2\lambda_1 + \lambda_3 - 2c/\mu) %s = 0"""
    paper.check(
        "the equation of order 4", "equation", cubic % tuple(rf"\Phi_1^{{({k})}}(u)" for k in (4, 3, 2, 1))
    )
    paper.check("(3.11)", "equation", r"\Phi_1(u) = 1 + C_2 \exp\{k_1 u\} + C_3 \exp\{k_2 u\}")
    paper.check("the characteristic equation", "characteristic_polynomial", cubic % ("z^3", "z^2", "z", ""))
    paper.check("two negative roots", "negative_root_count", "2")
    paper.check("one positive root", "positive_root_count", "1")
    scaled = {
        "rho": {"quantity": "loading"},
        "a": r"\lambda_3 (2\lambda_1 + \lambda_3)^{-1}",
    }
    h = r"y^3 - 2(a - \rho) y^2 + ((a - \rho)^2 - 4a(1 + \rho)) y - 4a\rho(1 + \rho)"
    paper.check("h(y) = 0", "characteristic_polynomial", r"h((1 + \rho) \mu z)", where={**scaled, "h(y)": h})
    paper.check(
        "h(y_0) > 0",
        "inequality",
        ["y_0 < 0", "h(y_0) > 0"],
        symbols="a rho",
        where={
            "h(y)": h,
            "y_0": r"\frac{1}{3} \left(2(a - \rho) - ((a - \rho)^2 + 12a(1 + \rho))^{1/2}\right)",
        },
        assuming="a < 1",
    )
    paper.check("(3.12)", "equation", r"\Phi(u) = 1 + C_2 l(k_1) \exp\{k_1 u\} + C_3 l(k_2) \exp\{k_2 u\}")
    paper.check(
        "the equations for C_2 and C_3",
        "equation",
        [
            r"""\lambda_1 = (c k_1 l(k_1) + \lambda_3 - (\lambda_1 + \lambda_3) l(k_1)) C_2
            + (c k_2 l(k_2) + \lambda_3 - (\lambda_1 + \lambda_3) l(k_2)) C_3""",
            r"""\lambda_1 + \lambda_3 = (c k_1 - \lambda_1 - \lambda_3) C_2
            + (c k_2 - \lambda_1 - \lambda_3) C_3""",
        ],
    )
    paper.section("Example 3.1", model=EXAMPLE_3_1)
    paper.check("k_1 and k_2", "negative_roots", ["-0.915174", "-0.05426"])
    printed = r"1 - 0.000537651 \exp\{-0.915174u\} - 0.939741 \exp\{-0.05426u\}"
    paper.check("Example 3.1, Φ", "survival", printed, expect="imprecise")
    printed = r"1 + 0.00184602 \exp\{-0.915174u\} - 0.966323 \exp\{-0.05426u\}"
    paper.check("Example 3.1, Φ₁", "survival", printed, start=1, expect="imprecise")


def example_3_2(paper):
    paper.section("Example 3.2", model=independent(*UNEQUAL))
    paper.check(
        "(3.13)",
        "equation",
        r"""c\Phi_1^{(3)}(u) = (\lambda_1 + \lambda_3 - \frac{c}{\mu_X} - \frac{c}{\mu_Y}) \Phi_1^{(2)}(u)
        + (\frac{\lambda_1 + \lambda_3}{\mu_Y} + \frac{\lambda_3}{\mu_X}
        - \frac{c}{\mu_X \mu_Y}) \Phi_1^{(1)}(u)
        + \frac{\lambda_3}{\mu_X \mu_Y} \Phi_1(u) - \frac{\lambda_3}{\mu_Y} \Phi^{(1)}(u)
        - \frac{\lambda_3}{\mu_X \mu_Y} \Phi(u)""",
    )
    paper.check(
        "the conditions at 0",
        "equation",
        [
            r"c\Phi^{(1)}(0) = -\lambda_3 \Phi_1(0) + (\lambda_1 + \lambda_3) \Phi(0)",
            r"c\Phi_1^{(1)}(0) = (\lambda_1 + \lambda_3) \Phi_1(0)",
            r"""c\Phi_1^{(2)}(0) = (\lambda_1 + \lambda_3 - \frac{c}{\mu_Y}) \Phi_1^{(1)}(0)
            + (\frac{\lambda_1 + \lambda_3}{\mu_Y} - \frac{\lambda_1}{\mu_X}) \Phi_1(0)
            - \frac{\lambda_3}{\mu_Y} \Phi(0)""",
        ],
    )
    coefficients = {
        "b_3": r"\frac{2}{\mu_X} + \frac{1}{\mu_Y} - \frac{2(\lambda_1 + \lambda_3)}{c}",
        "b_2": r"""\frac{(\lambda_1 + \lambda_3)^2}{c^2} + \frac{1}{\mu_X^2} + \frac{2}{\mu_X \mu_Y}
            - \frac{2(\lambda_1 + \lambda_3)}{c\mu_Y} - \frac{2(\lambda_1 + 2\lambda_3)}{c\mu_X}""",
        "b_1": r"""\frac{2\lambda_3(\lambda_1 + \lambda_3)}{c^2\mu_X}
            + \frac{\lambda_1^2 + 2\lambda_1\lambda_3}{c^2\mu_Y}
            + \frac{1}{\mu_X^2\mu_Y} - \frac{2\lambda_3}{c\mu_X^2}
            - \frac{2(\lambda_1 + 2\lambda_3)}{c\mu_X\mu_Y}""",
        "b_0": r"""\frac{2\lambda_1\lambda_3}{c^2\mu_X\mu_Y} + \frac{\lambda_3^2}{c^2\mu_X^2}
            - \frac{2\lambda_3}{c\mu_X^2\mu_Y}""",
    }
    quartic = "z^4 + b_3 z^3 + b_2 z^2 + b_1 z + b_0 = 0"
    paper.check("the quartic", "characteristic_polynomial", quartic, where=coefficients)


def section_4(paper):
    root = r"(8c\mu\lambda_2 + (c - \lambda\mu)^2)^{\frac{1}{2}}"
    roots = {
        "z_2": r"-\mu^{-1}",
        "z_3": r"(c\mu)^{-1} (\lambda\mu - c)",
        "z_4": rf"\frac{{1}}{{2c\mu}} \left((\lambda\mu - c) - {root}\right)",
        "z_5": rf"\frac{{1}}{{2c\mu}} \left((\lambda\mu - c) + {root}\right)",
    }
    paper.section("Section 4", model=SHOCKS, where={**TOTAL_RATE, **roots})
    paper.check(
        "(4.1)",
        "equation",
        [
            r"""c\Phi^{(1)}(u) = -\lambda_2\Phi_1(u)
            - (\lambda_1 + \lambda_3) \int_0^u \Phi(u-x) \frac{1}{\mu} \exp\left\{\frac{-x}{\mu}\right\} dx
            + \lambda\Phi(u)""",
            r"""c\Phi^{(2)}(u) = \left(\lambda - \frac{c}{\mu}\right)\Phi^{(1)}(u)
            + \frac{\lambda_2}{\mu}\Phi(u)
            - \lambda_2\Phi_1^{(1)}(u) - \frac{\lambda_2}{\mu}\Phi_1(u)""",
        ],
    )
    first_line = r"""c\Phi_1^{(1)}(u) = -\int_0^u \left(\Phi(u-x) \frac{\lambda_2 x}{\mu^2}
        + %s(u-x) \frac{\lambda_1 + \lambda_3}{\mu}\right) \exp\left\{\frac{-x}{\mu}\right\} dx
        + \lambda\Phi_1(u)"""
    paper.check("(4.2), first line", "equation", first_line % r"\Phi", expect="refuted")
    paper.check(
        "(4.2), other lines",
        "equation",
        [
            r"""c\Phi_1^{(2)}(u) = \left(\lambda - \frac{c}{\mu}\right)\Phi_1^{(1)}(u)
            + \frac{\lambda_2}{\mu}\Phi_1(u)
            - \frac{\lambda_2}{\mu^2} \int_0^u \Phi(x) \exp\left\{\frac{-(u-x)}{\mu}\right\} dx""",
            r"""c\Phi_1^{(3)}(u) = \left(\lambda - \frac{2c}{\mu}\right)\Phi_1^{(2)}(u)
            + \left(\frac{\lambda + \lambda_2}{\mu} - \frac{c}{\mu^2}\right)\Phi_1^{(1)}(u)
            + \frac{\lambda_2}{\mu^2}(\Phi_1(u) - \Phi(u))""",
        ],
    )
    paper.check(
        "(4.3)",
        "equation",
        [
            r"c\Phi^{(1)}(0) = -\lambda_2\Phi_1(0) + \lambda\Phi(0)",
            r"c\Phi_1^{(1)}(0) = \lambda\Phi_1(0)",
            r"""c\Phi_1^{(2)}(0) = \left(\lambda - \frac{c}{\mu}\right)\Phi_1^{(1)}(0)
            + \frac{\lambda_2}{\mu}\Phi_1(0)""",
            r"\Phi(\infty) = \Phi_1(\infty) = 1",
        ],
    )
    quintic = r"""c^2\mu^2 %s + c\mu(3c - 2\lambda\mu) %s
        + \left((\lambda\mu - c)(\lambda\mu - 3c) - 2c\mu\lambda_2\right) %s
        + \left((\lambda\mu - c)\left(\lambda + \lambda_2 - \frac{c}{\mu}\right) - 2c\lambda_2\right) %s
        + 2\left(\lambda - \frac{c}{\mu}\right) %s = 0"""
    orders = range(5, 0, -1)
    paper.check(
        "(4.4)", "equation", quintic % tuple(rf"\Phi_1^{{({k})}}(u)" for k in orders), expect="refuted"
    )
    powers = tuple(f"z^{k}" for k in orders)
    paper.check("the quintic", "characteristic_polynomial", quintic % powers, expect="refuted")
    paper.check("the five roots", "roots", ["0", *roots])
    paper.check("the net profit condition", "net_profit", r"c > \lambda\mu")
    paper.check("only z_5 is positive", "positive_roots", ["z_5"])
    example_4_1(paper, roots)


def example_4_1(paper, roots):
    """In the example z_3 is the slowest root and z_4 the next. The true Φ₁ has no term in z_2 = -1."""
    constants = {f"C_{n}": {"quantity": "coefficient", "index": n - 2, "start": 1} for n in (3, 4)}
    q = r"""1 + \frac{\mu}{\lambda_2}(\lambda + \lambda_2 - \frac{c}{\mu}) z
        + \frac{\mu^2}{\lambda_2}(\lambda - \frac{2c}{\mu}) z^2
        - \frac{c\mu^2}{\lambda_2} z^3"""
    paper.section(
        "Example 4.1", model=SHOCKS, where={**TOTAL_RATE, **roots, **constants, "C_2": "0", "q(z)": q}
    )
    at_example = {
        "parameters": VALUES_4_1,
        "note": "With the true constants of Example 4.1, of which C_2 is 0.",
    }
    # The copy has exp{z_2} for exp{z_2 u}, and q(x_2) for q(z_2).
    general = r"1 + C_2 %s \exp\{z_2 u\} + C_3 %s \exp\{z_3 u\} + C_4 %s \exp\{z_4 u\}"
    paper.check("(4.5)", "equation", r"\Phi_1(u) = " + general % ("", "", ""), **at_example)
    paper.check(
        "Φ from (4.5)", "equation", r"\Phi(u) = " + general % ("q(z_2)", "q(z_3)", "q(z_4)"), **at_example
    )
    conditions = [
        (r"\lambda", r"(c z_j - \lambda)", None),
        (r"\frac{\lambda_2}{\mu}", r"(c z_j^2 - \lambda - \frac{\lambda_2 - c}{\mu})", "refuted"),
        (r"\lambda_1 + \lambda_3", r"(c z_j - \lambda + \lambda_2) q(z_j)", "refuted"),
    ]
    for number, (left, weight, expect) in enumerate(conditions, 1):
        printed = rf"{left} = \sum_{{j=2}}^4 {weight} C_j"
        paper.check(f"condition {number} on the constants", "equation", printed, expect=expect, **at_example)
    corrected = [
        r"""\frac{\lambda_2}{\mu}
        = \sum_{j=2}^4 (c z_j^2 - (\lambda - \frac{c}{\mu}) z_j - \frac{\lambda_2}{\mu}) C_j""",
        r"\lambda_1 + \lambda_3 = \sum_{j=2}^4 ((c z_j - \lambda) q(z_j) + \lambda_2) C_j",
    ]
    paper.check("conditions 2 and 3, derived from (4.3)", "equation", corrected, **at_example)

    paper.section("Example 4.1", model=EXAMPLE_4_1)
    paper.check("ρ = 0.5", "loading", "0.5")
    survival = r"1 - 0.0196911 \exp\{-0.767592u\} - 0.596063 \exp\{-0.333333u\}"
    second = r"1 + 0.0635439 \exp\{-u\} + 0.0847262 \exp\{-0.767592u\} - 0.894093 \exp\{-0.333333u\}"
    paper.check("Example 4.1, Φ", "survival", survival, expect="refuted")
    paper.check("Example 4.1, Φ₁", "survival", second, start=1, expect="refuted")
    paper.check("Ψ(0) + Ψ₁(0) = 4/3", "equation", r"\Psi(0) + \Psi_1(0) = 4/3")
    paper.check(
        "the printed Ψ(0) + Ψ₁(0)",
        "equation",
        r"(0.0196911 + 0.596063) + (0.894093 - 0.0635439 - 0.0847262) = 4/3",
        expect="refuted",
        note="The printed solution breaks the identity of Section 5.",
    )


def section_5(paper):
    """X and Y stand for the paper's X' and Y', and their tails have names of their own."""
    tails = {
        "G_X(x)": "1 - F_X(x)",
        "G_Y(x)": "1 - F_Y(x)",
        "a": r"(\lambda_1 + \lambda_3)/c",
        "b": r"\lambda_2/c",
    }
    paper.section("Section 5", model=dependent(X, Y), where=tails)
    gap = r"(\Psi_1(x) - \Psi(x)) dx"
    paper.check(
        "(5.1)",
        "equation",
        r"\Phi(u) = \Phi(0) + b \int_0^u (\Phi(x) - \Phi_1(x)) dx + a \int_0^u \Phi(u-x) G_X(x) dx",
    )
    paper.check("(5.2)", "equation", rf"\Psi(0) = a \mu_X + b \int_0^\infty {gap}")
    paper.check(
        "(5.3)",
        "equation",
        rf"""\Psi(u) = a \left(\int_u^\infty G_X(x) dx + \int_0^u \Psi(u-x) G_X(x) dx\right)
        + b \int_u^\infty {gap}""",
    )
    paper.check("(5.4)", "equation", rf"\Psi_1(0) = a \mu_X + b \left(\mu_Y - \int_0^\infty {gap}\right)")
    paper.check(
        "(5.5)",
        "equation",
        rf"""\Psi_1(u) = a \left(\int_u^\infty G_X(x) dx + \int_0^u \Psi_1(u-x) G_X(x) dx\right)
        + b \left(\int_u^\infty G_Y(x) dx + \int_0^u \Psi(u-x) G_Y(x) dx - \int_u^\infty {gap}\right)""",
    )
    paper.check("Ψ(0) + Ψ₁(0)", "equation", r"\Psi(0) + \Psi_1(0) = b \mu_Y + 2a \mu_X")
    paper.check("the defective kernel", "net_profit", r"\frac{1}{2} (2a \mu_X + b \mu_Y) < 1")

    exponent = {"quantity": "asymptotic_exponent"}
    kernel = r"\frac{1}{2} (2a (1 - F_X(x)) + b (1 - F_Y(x)))"
    laws = {"X": sr.Exponential(mean=1), "Y": sr.Erlang(2, rate=1), "a": "1/2", "b": "1/6"}
    slopes = {"h_1(r)": "M_X(r) - 1", "h_2(r)": "M_Y(r) - 1", "rho": {"quantity": "loading"}}
    paper.section(
        "Section 5, for Example 4.1",
        model=EXAMPLE_4_1,
        where={**laws, **slopes, "R": exponent, "H(x)": kernel},
    )
    paper.check("the equation for R", "equation", r"\frac{1}{2} (2 \cdot 3 h_1(R) + h_2(R)) = 6R")
    paper.check("R = 0.298", "asymptotic_exponent", "0.298")
    paper.check(
        "R is not the rate of decay",
        "inequality",
        "R < R_0 = 1/3",
        where={"R_0": {"quantity": "adjustment_coefficient"}},
        note="R belongs to a Poisson model with the same mean rates. So exp(Ru) Ψ(u) tends to 0.",
    )
    paper.check(
        "(5.6)",
        "inequality",
        r"""\frac{\Psi(u) + \Psi_1(u)}{2}
        \le \int_u^\infty H(x) dx + \frac{1}{2} \int_0^u H(x) (\Psi(u - x) + \Psi_1(u - x)) dx""",
        note="Both sides are divided by exp(Ru).",
    )
    ratio = r"\frac{\int_0^\infty \exp\{Ru\} \int_u^\infty H(x) dx du}{\int_0^\infty x \exp\{Rx\} H(x) dx}"
    paper.check(
        "the limit, as transcribed",
        "equation",
        rf"\frac{{\rho}}{{1 + 3\rho h_1'(R) + h_2'(R)/2 - 6}} = {ratio}",
        expect="refuted",
    )
    paper.check(
        "the limit, derived",
        "equation",
        rf"\frac{{\rho}}{{1 + \rho}} \frac{{6}}{{3 h_1'(R) + h_2'(R)/2 - 6}} = {ratio} = C",
        where={"C": {"quantity": "asymptotic_constant"}},
    )
    paper.check("Ψ ≤ Ψ₁", "inequality", r"\Psi(u) \le \Psi_1(u)")


def derivation():
    paper = sr.Paper("Yuen, Guo and Wu", note=NOTE)
    for part in section_2, section_3, example_3_1, example_3_2, section_4, section_5:
        part(paper)
    return paper


if __name__ == "__main__":
    print(derivation().report())
