"""What holds in a wider model whatever its laws: its boundary conditions, and some identities."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import sympy

from symruin.formulas.symbols import CAPITAL
from symruin.models.layered import SurplusLayer
from symruin.rendering.document import Block, Equation, Inline, Paragraph, joined
from symruin.symbolic.layered.conditions import crossing, resting
from symruin.symbolic.layered.scale_sums import in_scale_functions
from symruin.symbolic.layered.solution import layers_within, rate_signs
from symruin.symbolic.problems import Problem, derivative_at
from symruin.symbolic.solve.sample import drift_sign
from symruin.symbolic.steps import general
from symruin.symbolic.steps.equations import Equations, equation, integro_differential, ruinous
from symruin.symbolic.steps.integrals import distribution, transform
from symruin.symbolic.steps.narrative import displays

_LISTED = 8
_EXPANDED_PHASES = 3


def of_all_layers(problem: Problem) -> Equations:
    """The integro-differential equation of each phase, layer after layer from below."""
    return tuple(line for layer in layers_within(problem) for line in integro_differential(problem, layer))


def _listed(found: Sequence[sympy.Eq]) -> list[Inline]:
    return [*joined([[line] for line in found[:_LISTED]]), *([", and so on"] if found[_LISTED:] else [])]


def boundary_statements(problem: Problem, layers: Sequence[SurplusLayer]) -> Iterator[Block]:
    """At the bottom, at each level, and at the top, each with its reason."""
    words = [*_at_bottom(problem, layers[0])]
    for below, above in list(pairwise(layers))[:_LISTED]:
        words += _at_level(problem, below, above)
    words += _at_top(problem, layers[-1])
    yield Paragraph(*words[:-1], str(words[-1]).rstrip())


def _at_bottom(problem: Problem, layer: SurplusLayer) -> list[Inline]:
    functions, floor = problem.functions(), layer.lower
    if problem.initial_values:
        values = enumerate(problem.initial_values)
        return [
            "By definition, ",
            *_listed([equation(derivative_at(functions[0], k, floor), v) for k, v in values]),
            ". ",
        ]
    sinking = [i for i, sign in enumerate(rate_signs(problem, layer)) if sign < 0 or problem.is_diffusive]
    if not sinking:
        return []
    if problem.is_rescued:
        slopes = [equation(derivative_at(functions[i], 1, floor), -1) for i in sinking]
        return ["At 0 each unit that the surplus would lose is injected, so ", *_listed(slopes), ". "]
    values_there = [
        equation(functions[i](floor), problem.on_creeping(floor) * int(i < problem.phases)) for i in sinking
    ]
    cause = "oscillation" if problem.is_diffusive else "a negative rate"
    return ["At ", floor, f" {cause} brings ruin at once, so ", *_listed(values_there), ". "]


def _at_level(problem: Problem, below: SurplusLayer, above: SurplusLayer) -> list[Inline]:
    functions, level = problem.functions(), above.lower
    if problem.is_diffusive:
        return ["At ", level, " each function and its slope are continuous. "]
    signs, words = (rate_signs(problem, below), rate_signs(problem, above)), list[Inline]()
    if named := [[functions[i](CAPITAL)] for i in crossing(*signs)]:
        who = joined(named) if len(named) < max(len(functions), 2) else ["each function"]
        words += ["At ", level, ", ", *who, " are" if len(who) > 1 else " is", " continuous. "]
    paid = int(problem.pays_withheld)
    if slopes := [equation(derivative_at(functions[i], 1, level), paid) for i in resting(*signs)]:
        words += ["The surplus rests at ", level, ", so just above it ", *_listed(slopes), ". "]
    return words


def _at_top(problem: Problem, layer: SurplusLayer) -> list[Inline]:
    functions, model = problem.functions(), problem.model
    if end := problem.upper_end:
        rising = [
            f
            for f, s in zip(functions, rate_signs(problem, layer), strict=True)
            if s > 0 or problem.is_diffusive
        ]
        stated = [equation(derivative_at(f, end.derivative, end.level), end.value) for f in rising]
        words = [f"{end.reason}, so ", *_listed(stated), ". "] if stated else []
        if model.has_gains:
            general = functions[0](CAPITAL)
            line = (
                end.value * (CAPITAL - end.level) + functions[0](end.level) if end.derivative else end.value
            )
            alike = " in every phase" if len(functions) > 1 else ""
            words += [f"A gain may pass the {end.name}, and above it ", equation(general, line), f"{alike}. "]
        return words or ["The surplus never rises to the ", end.name, ". "]
    if problem.initial_values:
        return []
    if not problem.pays_withheld and (problem.discount != 0 or drift_sign(model) > 0):
        return ["As ", CAPITAL, " grows, the solution tends to 0. "]
    return ["The solution is bounded by a power of ", CAPITAL, ". "]


def for_any_law(problem: Problem) -> Iterator[Block]:
    """Lundberg's equation in each layer, a Volterra equation where there is interest, and some identities."""
    process, s = problem.model.layered(), problem.variable
    layers = [layer for layer in layers_within(problem) if layer.interest == 0]
    if layers and process.size <= _EXPANDED_PHASES:
        where = " in each layer without interest" if len(process.layers) > 1 else ""
        yield Paragraph(f"The characteristic equation{where} is")
        yield from displays(
            [characteristic_equation(problem, layer, s) for layer in layers], "characteristic"
        )
    if (volterra := volterra_equation(problem)) is not None:
        yield Paragraph("Integrating from 0 to ", CAPITAL, " gives the Volterra equation")
        yield Equation(volterra.lhs, volterra.rhs, label="volterra")
    if problem.initial_values and not problem.model.is_wider:
        exponent = characteristic_equation(problem, layers[0], s).lhs
        yield Paragraph("The Laplace transform, in the variable ", s, ", is")
        known = 1 if problem.claim_penalty[0] == 0 else (exponent + problem.discount) / s
        yield Equation(problem.functions("tilde")[0](s), known / exponent, label="transform")
    yield from through_scale_functions(problem)


def characteristic_equation(problem: Problem, layer: SurplusLayer, s: sympy.Expr) -> sympy.Eq:
    """det(F(s) - δI) = 0 in a layer without interest."""
    process = problem.model.layered()
    matrix = process.exponent(s, layer, transform) - problem.discount * sympy.eye(process.size)
    expand = general.determinant if process.size <= _EXPANDED_PHASES else sympy.Determinant
    return equation(expand(sympy.ImmutableMatrix(matrix)), 0)


def volterra_equation(problem: Problem) -> sympy.Eq | None:
    """For interest with one phase and layer, and no gains or volatility (Sundt and Teugels 1995)."""
    process = problem.model.layered()
    layer, *others = process.layers
    if others or layer.interest == 0 or process.size > 1 or process.gains or problem.is_diffusive:
        return None
    if problem.order or problem.is_rescued:
        return None
    (m,), u, c, r = problem.functions(), CAPITAL, layer.rates[0], layer.interest
    t, x = (sympy.Symbol(problem.unused(*names), positive=True) for names in (("t", "z"), ("x", "y", "v")))
    tails = sympy.Add(*(rates[0, 0] * (1 - distribution(law, u - t)) for law, rates in process.claims))
    penalty = sympy.Add(*(rates[0, 0] * ruinous(problem, law, x, t) for law, rates in process.claims))
    right = c * m(0) + sympy.Integral((r + problem.discount + tails) * m(t), (t, 0, u))
    return equation((c + r * u) * m(u), right - (sympy.Integral(penalty, (t, 0, u)) if penalty != 0 else 0))


def through_scale_functions(problem: Problem) -> Iterator[Block]:
    """With one phase and no gains, a problem on an interval is a combination of W and Z."""
    if (line := in_scale_functions(problem)) is not None:
        yield Paragraph("In terms of the scale functions of the same discount,")
        yield Equation(problem.functions()[0](CAPITAL), line, label="scale")
