"""The shapes that a closed form can take in print. Each one is checked against the long form."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce

import sympy

from symruin.algebra.exponentials import Term
from symruin.algebra.field import Polynomial, Ratio, coefficients, common_denominator, degree, leading
from symruin.algebra.linear import eliminate
from symruin.algebra.writing import signs, times
from symruin.formulas.symbols import CAPITAL
from symruin.rendering.document import Inline
from symruin.symbolic.printing.conditions import Conditions
from symruin.symbolic.printing.family import Family
from symruin.symbolic.printing.roots import RootWords
from symruin.symbolic.printing.shape import Shape, equal
from symruin.symbolic.problems import DEFICIT, derivative_at

_EXPLICIT_ROOTS = 2
"""Up to so many roots stand in a formula one by one. More go into a sum over j."""
_LONG_BRACKET = 10
"""In signs. A shorter one is easier to read than a letter."""
_UNSOLVED, _EXCHANGED = 1.3, 1.2
"""The weights of a shape that leaves a linear system, or a second coefficient, to the reader."""


def exponential_sum(family: Family, terms: Sequence[tuple[Ratio, sympy.Expr]]) -> sympy.Expr:
    """Σ coefficient · exp(exponent · u), with the common factor in front if that is shorter."""
    common = _common_factor([coefficient for coefficient, _ in terms]) if len(terms) > 1 else family.field.one
    forms = []
    for factor in family.field.one, common, -common:
        parts = [times(family.writer.written(c / factor), sympy.exp(r * CAPITAL)) for c, r in terms]
        forms.append(times(family.writer.written(factor), sympy.Add(*parts)))
    return min(forms, key=signs)


def _common_factor(ratios: Sequence[Ratio]) -> Ratio:
    top = reduce(lambda a, b: a.gcd(b), (ratio.numerator for ratio in ratios))
    return Ratio.of(top, common_denominator(ratios, top.context().constant(1)))


def _particular(family: Family, terms: Sequence[Term]) -> list[tuple[Ratio, sympy.Expr]]:
    found: dict[sympy.Expr, Ratio] = {}
    for term in terms:
        exponent = family.writer.written(term.exponent)
        part = term.coefficient * family.field.ratio(CAPITAL) ** term.power
        found[exponent] = found.get(exponent, family.field.zero) + part
    return [(coefficient, exponent) for exponent, coefficient in found.items() if coefficient]


def solved_shapes(family: Family, conditions: Conditions, words: RootWords) -> Iterator[Shape]:
    """The conditions solved with the roots as free letters, which keeps the coefficients in factors."""
    if len(family) > _EXPLICIT_ROOTS or family.problem.upper_end:
        return
    exponents = [family.exponent(pole) for pole in family.poles]
    roots = [family.field.ratio(exponent) for exponent in exponents]
    if len(family) == 1:
        values = [coefficient_of(family, conditions).at(roots[0])]
    else:
        rows = [[*(line.function.at(root) for root in roots), line.value] for line in conditions.equations]
        solved = eliminate(rows, len(roots))[0]
        values = [value * conditions.weight.at(root) for (value,), root in zip(solved, roots, strict=True)]
    particular = _particular(family, conditions.particular)
    rest, clauses = exponential_sum(family, particular), words.named(family.poles)
    terms = list(zip(values, exponents, strict=True))
    main = min(exponential_sum(family, terms) + rest, exponential_sum(family, terms + particular), key=signs)
    if not family.agrees(main):
        return
    yield Shape(main, roots=clauses)
    if len(family) == 2 and family.sign < 0:
        stem, names = family.coefficient.name.partition("_")[0], [-exponent for exponent in exponents]
        first, second = sympy.symbols(f"{stem}_1 {stem}_2")
        main = first * sympy.exp(exponents[0] * CAPITAL) + second * sympy.exp(exponents[1] * CAPITAL) + rest
        exchange = [second, " is the same with ", names[0], " and ", names[1], " exchanged"]
        yield Shape(main, ([equal(first, family.writer.written(values[0]))], exchange), clauses, _EXCHANGED)


def coefficient_of(family: Family, conditions: Conditions) -> Ratio:
    """The coefficient of an only root, as a function of it."""
    (line,) = conditions.equations
    return family.shortened(line.value / line.function * conditions.weight)


def system_shape(family: Family, conditions: Conditions, words: RootWords) -> Iterator[Shape]:
    """Σ C_j exp(r_j u), with the linear equations for the C_j."""
    if len(family) == 1:
        return
    root, unknown, end = family.sign * family.own, family.coefficient, family.problem.upper_end
    system = []
    for line in conditions.equations:
        number, factor = family.at(line.function, root).as_coeff_Mul()
        growth = sympy.exp(root * end.level) if end and line.at_end else 1
        value = family.writer.written(line.value / family.field.ratio(number))
        system.append(equal(family.total(times(unknown, factor, growth)), value))
    term = times(unknown, family.at(conditions.weight, root), sympy.exp(root * CAPITAL))
    main = family.total(term) + exponential_sum(family, _particular(family, conditions.particular))
    if family.agrees(main, system):
        listed: list[Inline] = [part for line in system for part in (", ", line)][1:]
        shape = Shape(main, (["the ", unknown, " solve ", *listed],), words.indexed(), _UNSOLVED)
        yield shape
        # A bracket in the root that recurs gets a letter.
        letter = sympy.Symbol(f"{family.problem.unused('p', 'g', 'a')}_{family.j}")
        for bracket in sorted(sympy.Tuple(*system).atoms(sympy.Add), key=sympy.default_sort_key):
            if bracket.has(family.own) and signs(bracket) >= _LONG_BRACKET:
                shorter = shape.rewritten(partial(_replaced, bracket, letter))
                yield replace(shorter, definitions=(*shorter.definitions, [equal(letter, bracket)]))


def _replaced(old: sympy.Expr, new: sympy.Expr, formula: sympy.Basic) -> sympy.Basic:
    if isinstance(formula, sympy.Eq):
        return equal(*(side.xreplace({old: new}) for side in formula.args))
    return formula.xreplace({old: new})


def product_shapes(family: Family, words: RootWords) -> Iterator[Shape]:
    """The solution of the conditions for any number of roots, where they are those of an interpolation.

    So it is if one function stands under the integrals, and the penalty is K exp(-ay). With q the denominator
    of the claims' transform, C_j = K q(r_j) / q(a) · Π (a - r_i) / (r_j - r_i) over i ≠ j. The check tells.
    """
    problem, field = family.problem, family.field
    penalty = sympy.S.One if problem.tends_to_one else problem.claim_penalty[0]
    if not family.is_simple or len(family) == 1 or problem.upper_end or penalty == 0:
        return
    scale, rate = penalty.subs(DEFICIT, 0), -(penalty.diff(DEFICIT) / penalty).subs(DEFICIT, 1)
    if not (scale + rate).free_symbols <= set(problem.parameters) or scale == 0 or not rate.is_finite:
        return
    own, other, claims = family.sign * family.own, family.sign * family.other, sympy.S.One
    for factor, power in _claim_denominator(family).factor()[1]:
        if degree(factor) == 1 and rate == 0:
            free, linear = coefficients(factor)
            claims *= (1 + own * family.writer.written(Ratio.of(linear, free))) ** int(power)
        elif degree(factor) > 0:
            at_rate = field.expression(Ratio.of(factor)).xreplace({problem.variable: rate})
            claims *= (family.at(Ratio.of(factor), own) / at_rate) ** int(power)
    main = family.total(
        times(claims, sympy.exp(own * CAPITAL), family.over_others((rate - other) / (own - other)))
    )
    if family.agrees(scale * main):
        yield Shape(scale * main, roots=words.indexed())


def _claim_denominator(family: Family) -> Polynomial:
    entries = (entry for row in family.solution.transform.matrix for entry in row)
    return family.field.lift(
        common_denominator(entries, family.solution.transform.field.one.numerator)
    ).numerator


def homogeneous_shapes(family: Family, words: RootWords) -> Iterator[Shape]:
    """Forms of Σ q(r_j) exp(r_j u) / Π (r_j - r_i), which solves the equation of one phase with no penalty.

    It is the probability of ruin by oscillation. Under an upper end it is a scale function h, and the result
    is h(u) / h'(b).
    """
    problem = family.problem
    if not family.is_simple or problem.size > 1 or len(family) == 1:
        return
    q, root = Ratio.of(_claim_denominator(family)), family.sign * family.own
    gaps = family.over_others(1 / (root - family.sign * family.other))
    summed = family.total(times(family.at(q, root), sympy.exp(root * CAPITAL), gaps))
    if not (end := problem.upper_end):
        lead = family.writer.written(Ratio.of(leading(q.numerator)))
        if problem.is_diffusive and family.agrees(summed / lead):
            yield Shape(summed / lead, roots=words.indexed())
        return
    forms = [(summed, words.indexed())]
    if len(family) == 2:
        named = [family.field.ratio(family.exponent(pole)) for pole in family.poles]
        forms = [(_two_terms(family, q, named), words.named(family.poles))]
        if all(degree(pole.factor) == 1 for pole in family.poles):
            forms.append((_two_terms(family, q, list(map(family.linear_root, family.poles))), ()))
    h = sympy.Function(problem.unused("h", "g", "v"))
    for formula, clauses in forms:
        at_end = _differentiated(formula, end.derivative).xreplace({CAPITAL: end.level})
        if family.agrees(end.value * formula / at_end):
            main = end.value * h(CAPITAL) / derivative_at(h, end.derivative, end.level)
            yield Shape(main, ([equal(h(CAPITAL), formula)],), clauses)


def _differentiated(formula: sympy.Expr, order: int) -> sympy.Expr:
    """By u, and under the sign of a sum."""
    if isinstance(formula, sympy.Sum):
        return sympy.Sum(formula.function.diff(CAPITAL, order), *formula.limits)
    return formula.diff(CAPITAL, order)


def _two_terms(family: Family, q: Ratio, roots: Sequence[Ratio]) -> sympy.Expr:
    """q(r_2) exp(r_2 u) - q(r_1) exp(r_1 u), up to a factor."""
    values = [-q.at(roots[0]), q.at(roots[1])]
    common = _common_factor(values)
    return exponential_sum(
        family, [(v / common, family.writer.written(r)) for v, r in zip(values, roots, strict=True)]
    )
