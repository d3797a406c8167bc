"""Sajithamony and Thampi (2015): a wait that depends on the last claim.

The title is "A renewal risk model with dependence between claim sizes and claim intervals". After a claim X
above its threshold A the wait is Erlang(2, β₁), and otherwise Erlang(2, β₂). φ₁ and φ₂ are the survival
probabilities when the first wait is of the first kind or of the second.
"""

import symruin as sr

NOTE = (
    "The text that was checked is a machine transcription, so a fault may be the copy's and not the authors'."
)


def general_model():
    """For any laws: a claim is above its threshold with probability p, and has law X_1, or else X_2."""
    endings = [("above", "p", sr.Unspecified("X_1")), ("below", "1 - p", sr.Unspecified("X_2"))]
    moves = []
    for state, rate in ("above", "beta_1"), ("below", "beta_2"):
        moves.append(sr.Transition(state, f"late {state}", rate=rate))
        moves += [
            sr.Transition(f"late {state}", to, rate=f"{rate} * ({p})", claim=law) for to, p, law in endings
        ]
    return sr.RiskModel([sr.MarkovStream(moves)], premium="c")


CLAIM = sr.Erlang(2, rate=2)
WAITS = {"wait_above": sr.Erlang(2, rate="beta_1"), "wait_below": sr.Erlang(2, rate="beta_2")}
THRESHOLD = sr.RiskModel([sr.ThresholdStream(claim=CLAIM, threshold=CLAIM, **WAITS)], premium="c")
RENEWAL = sr.RiskModel([sr.Stream(wait=WAITS["wait_above"], claim=CLAIM)], premium="c")
VALUES = {"beta_1": 2, "beta_2": 1, "c": 2}
EXAMPLE = THRESHOLD.subs(VALUES)
EXAMPLES = {
    ("Example 1", "above"): "1 - 0.0026 e^{-4.6661x} + 0.0444 e^{-2.4931x} - 0.3040 e^{-1.1182x}",
    ("Example 1", "below"): "1 - 0.0008 e^{-4.6661x} + 0.0151 e^{-2.4931x} - 0.1302 e^{-1.1182x}",
    ("Example 2", "above"): "1 + 0.0138 e^{-4.6661x} + 0.0517 e^{-2.4931x} - 0.3734 e^{-1.1182x}",
    ("Example 2", "below"): "1 + 0.0042 e^{-4.6661x} + 0.0175 e^{-2.4931x} - 0.1599 e^{-1.1182x}",
}

FUNCTIONS = {
    "phi_1": {"quantity": "survival", "start": "above"},
    "phi_2": {"quantity": "survival", "start": "below"},
}
# The brackets that recur in (2) to (11), and the denominator of the transforms.
BRACKETS = {
    "B_1(s)": r"c^2 s^2 - 2c\beta_1 s + \beta_1^2 (1 - \chi_1(s))",
    "B_2(s)": r"c^2 s^2 - 2c\beta_2 s + \beta_2^2 (1 - \chi_2(s))",
    "D(s)": r"B_1(s) B_2(s) - \beta_1^2 \beta_2^2 \chi_1(s) \chi_2(s)",
    "N_1(s)": r"""c^2 \beta_1^2 \chi_2(s) \phi_2'(0) + c^2 B_2(s) \phi_1'(0)
        + \beta_1^2 \chi_2(s) \phi_2(0) (c^2 s - 2c\beta_2) + B_2(s) (c^2 s - 2c\beta_1) \phi_1(0)""",
    "N_2(s)": r"""c^2 \beta_2^2 \chi_1(s) \phi_1'(0) + c^2 B_1(s) \phi_2'(0)
        + \beta_2^2 \chi_1(s) \phi_1(0) (c^2 s - 2c\beta_1) + B_1(s) (c^2 s - 2c\beta_2) \phi_2(0)""",
}


def theorems(paper):
    where = {
        "mu": r"p \mu_{X_1} + (1 - p) \mu_{X_2}",
        "g_1(x)": "p f_{X_1}(x)",
        "g_2(x)": "(1 - p) f_{X_2}(x)",
        "chi_1(s)": r"p \tilde{f}_{X_1}(s)",
        "chi_2(s)": r"(1 - p) \tilde{f}_{X_2}(s)",
    }
    paper.section(
        "Theorems 1 and 2", model=general_model(), where={**FUNCTIONS, **where, **BRACKETS}, assuming="p < 1"
    )
    paper.check(
        "the net profit condition",
        "net_profit",
        r"\mu < 2c \left(\frac{p}{\beta_1} + \frac{1 - p}{\beta_2}\right)",
    )
    claim = r"\int_0^%s (g_1(x) \phi_1(%s - x) + g_2(x) \phi_2(%s - x)) dx"
    theorem = (
        r"c^2 \phi_1'(u) - c\beta_1 \phi_1(u) = -\beta_1^2 \int_u^\infty e^{%s\beta_1 (s - u)/c} "
        + claim % (("s",) * 3)
        + " ds"
    )
    densities = "g_1(x) is P(A ≤ x) f(x), g_2(x) is P(A > x) f(x), and p is P(X ≥ A)."
    paper.check("(1)", "equation", theorem % "", expect="refuted", note=densities)
    paper.check("(1), as in its proof", "equation", theorem % "-")
    paper.check(
        "the equations of order 2",
        "equation",
        [
            rf"c^2 \phi_{i}''(u) - 2c\beta_{i} \phi_{i}'(u) + \beta_{i}^2 \phi_{i}(u) = \beta_{i}^2 "
            + claim % (("u",) * 3)
            for i in (1, 2)
        ],
    )
    paper.check("(2)", "equation", r"\tilde\phi_1(s) = N_1(s) / D(s)")
    paper.check(
        "(3)",
        "equation",
        r"\tilde\phi_2(s) = N_2(s) / D(s)",
        note="The copy has only the start of (3). The rest is that of (6).",
    )
    paper.check("the denominator", "characteristic_polynomial", "D(s)")
    paper.check(
        "(4)",
        "equation",
        r"""c^2 \beta_1^2 (1 - p) \phi_2'(0) + c^2 \beta_2^2 p \phi_1'(0)
        + 2c\beta_1^2 \beta_2 (1 - p) (1 - \phi_2(0))
        + 2c\beta_1 \beta_2^2 (1 - \phi_1(0)) p = \beta_1^2 \beta_2^2 \mu""",
    )


def boundary_conditions(paper):
    """For the example's laws. r_1 is the real root, and r_2 and r_3 are a complex pair."""
    where = {
        "X": CLAIM,
        "chi_1(s)": r"\int_0^\infty e^{-sx} F_X(x) f_X(x) dx",
        "chi_2(s)": r"\tilde{f}_X(s) - \chi_1(s)",
        "p": r"\chi_1(0)",
        "mu": "E[X]",
        **{f"r_{n}": {"quantity": "positive_root", "index": index} for n, index in ((1, 3), (2, 1), (3, 2))},
        "s_0": {"quantity": "positive_root", "model": RENEWAL},
    }
    paper.section("The values at 0", model=THRESHOLD, where={**FUNCTIONS, **where, **BRACKETS})

    def check(label, quantity, printed, **keys):
        paper.check(label, quantity, printed, parameters=VALUES, **keys)

    check(
        "one root to the right",
        "positive_root_count",
        "1",
        expect="refuted",
        note="The paper uses r_1 alone.",
    )
    check("the roots to the right", "positive_roots", ["1.35006", r"0.68683 \pm 0.18140 i"])
    check("(5)", "equation", "N_1(r_1) = 0")
    check(
        "(6)",
        "equation",
        "N_2(r_1) = 0",
        note="At a root of the denominator, (6) is a multiple of (5), so the two are one condition.",
    )
    check(
        "(5) at r_2 and r_3",
        "equation",
        ["N_1(r_2) = 0", "N_1(r_3) = 0"],
        note="With (4) and (5), these fix the four values at 0.",
    )
    check("(7)", "equation", r"\phi_2'(0) = -(c^2 r_1 - 2\beta_2 c) \frac{\phi_2(0)}{c^2}", expect="refuted")
    check("(8)", "equation", r"\phi_1'(0) = -(c^2 r_1 - 2\beta_1 c) \frac{\phi_1(0)}{c^2}", expect="refuted")
    check(
        "(9)",
        "equation",
        r"""\beta_1^2 \beta_2^2 \mu - 2c\beta_1^2 \beta_2 (1 - p) - 2c\beta_2^2 \beta_1 p
        + \beta_1^2 (1 - p) c^2 r_1 \phi_2(0) + \beta_2^2 p c^2 r_1 \phi_1(0) = 0""",
        expect="refuted",
    )
    # The copy has φ̃₁ on the left of (11) too.
    for label, i, j in ("(10)", 1, 2), ("(11)", 2, 1):
        numerator = rf"(\beta_{i}^2 \chi_{j}(s) \phi_{j}(0) + B_{j}(s) \phi_{i}(0)) (c^2 s - c^2 r_1)"
        check(label, "equation", rf"\tilde\phi_{i}(s) = {numerator} / D(s)", expect="refuted")
    dickson_hipp = r"\frac{2\beta_1 c - \beta_1^2 \mu}{c^2 s_0}"
    check("(12)", "equation", rf"\phi_1(0) = {dickson_hipp}", expect="refuted")
    paper.section(
        "With no threshold", model=RENEWAL, where={"mu": "E[X]", "s_0": {"quantity": "positive_root"}}
    )
    paper.check("(12), with no threshold", "equation", rf"\Phi(0) = {dickson_hipp}")
    printed = r"c^2 s^2 - 2c\beta_1 c s + \beta_1^2 (1 - \tilde{f}_X(s)) = 0"
    paper.check("the equation for s_0", "characteristic_polynomial", printed, expect="refuted")


def examples(paper):
    paper.section("Examples", model=EXAMPLE)
    paper.check("the poles", "negative_roots", ["-4.6661", "-2.4931", "-1.1182"], expect="refuted")
    for (name, start), printed in EXAMPLES.items():
        label = f"{name}, φ{'₁' if start == 'above' else '₂'}"
        paper.check(label, "survival", printed, variable="x", start=start, expect="refuted")
    paper.check("the true φ₁(0)", "survival", "0.685409", at=0, start="above")
    paper.check("the true φ₂(0)", "survival", "0.861456", at=0, start="below")


def derivation():
    paper = sr.Paper("Sajithamony and Thampi (2015)", note=NOTE)
    for part in theorems, boundary_conditions, examples:
        part(paper)
    return paper


if __name__ == "__main__":
    print(derivation().report())
