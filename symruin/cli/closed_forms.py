"""The commands whose answer is a formula."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, cast

import symruin as sr
from symruin.cli import at_ruin, options, values
from symruin.cli.options import option
from symruin.cli.running import Outcome
from symruin.errors import SymruinError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from symruin.rendering.document import Document

_PLOTTED_POINTS = 201

Moment = Annotated[int | None, option("Only the moment of this order, with its derivation.", "K")]


def derive(
    model: Any,
    *,
    start: options.Start = None,
    at: options.At = None,
    digits: options.Digits = None,
    formula: options.Formula = False,
    survival: Annotated[bool, option("With --formula: survival, and not ruin.", None, "--survival")] = False,
    plot: options.Plot = None,
    log: options.Log = False,
) -> Outcome:
    """Derive the survival and ruin probabilities in closed form, step by step."""
    if isinstance(model, sr.AggregateModel):
        if start is not None or at or digits or formula or plot:
            raise SymruinError(
                "For an [aggregate] model, derive gives only the moments. Use symruin aggregate."
            )
        return moments(model)
    derivation = sr.derive(model, start=start)
    if not (at or formula or plot or digits):
        return Outcome(derivation.document())
    forms = {"Phi": derivation.survival} if survival else {"psi": derivation.ruin}
    if not formula:
        forms = {"psi": derivation.ruin, "Phi": derivation.survival} | forms
    return presented(model, derivation, forms, at, digits, formula, log, drawn="Phi" if survival else "psi")


def lundberg(
    model: Any,
    *,
    start: options.Start = None,
    asymptotic: Annotated[
        bool, option("The bound of Yuen, Guo and Wu for Poisson and Erlang(2) streams.", None, "--asymptotic")
    ] = False,
) -> Outcome:
    """Lundberg's equation, the adjustment coefficient, the bound and the Cramer-Lundberg constant."""
    if asymptotic and start is not None:
        raise SymruinError("The asymptotic bound takes no starting phase. Leave out --start.")
    return Outcome((sr.asymptotic_bound(model) if asymptotic else sr.lundberg(model, start=start)).document())


def moments(
    model: Any,
    *,
    period: Annotated[
        str, option("The length of the period: a number, or a symbol such as t.", "TIME")
    ] = "1",
    compound_poisson: Annotated[
        bool, option("Show the equivalent compound Poisson form instead.", None, "--compound-poisson")
    ] = False,
) -> Outcome:
    """Means, variances, covariances and generating functions of the total claims."""
    if compound_poisson and period != "1":
        raise SymruinError("The compound Poisson form is per unit of time. Leave out --period.")
    return Outcome(
        (sr.compound_poisson(model) if compound_poisson else sr.moments(model, period=period)).document()
    )


def penalty(
    model: Any,
    *,
    discount: options.Discount = "0",
    penalty: options.Penalty = "1",
    cause: options.Cause = "any",
    start: options.Start = None,
    at: options.At = None,
    digits: options.Digits = None,
    formula: options.Formula = False,
    plot: options.Plot = None,
    log: options.Log = False,
) -> Outcome:
    """The Gerber-Shiu function: the expected discounted penalty at ruin."""
    form = sr.gerber_shiu(
        model, discount=discount, penalty=penalty, start=start, cause=cast(Any, cause), steps=True
    )
    return presented(model, form, {"m": form}, at, digits, formula, log)


def time_of_ruin(
    model: Any,
    *,
    moment: Moment = None,
    discount: Annotated[str | None, option("Only the Laplace transform, at this rate.", "RATE")] = None,
    density: Annotated[bool, option("Only the density, for exponential claims.", None, "--density")] = False,
    times: Annotated[
        list[str] | None, option("With --density: times, as a list or range.", "LIST", "--time", "--horizon")
    ] = None,
    start: options.Start = None,
    at: options.At = None,
    digits: options.Digits = None,
    formula: options.Formula = False,
    plot: options.Plot = None,
    log: options.Log = False,
) -> Outcome:
    """The moments, the Laplace transform and the density of the time of ruin."""
    if density and discount is None and moment is None:
        return at_ruin.density(
            model, start, at, times, digits, formula=formula, plot=plot is not None, log=log
        )
    if density:
        raise SymruinError(
            "--density, --moment and --discount ask for different functions. Give one of them."
        )
    if times:
        raise SymruinError("--time gives the times of a density. Add --density, or leave it out.")
    time = sr.time_of_ruin(model, start=start, steps=True)
    if discount is None:
        return _moments(model, time, moment, at, digits, formula, log)
    _refuse_both("--discount", moment)
    form = time.transform(discount)
    return presented(model, form, {"m": form}, at, digits, formula, log)


def deficit(
    model: Any,
    *,
    moment: Moment = None,
    above: Annotated[
        str | None, option("Only the probability of ruin with a deficit above this.", "Y")
    ] = None,
    start: options.Start = None,
    at: options.At = None,
    digits: options.Digits = None,
    formula: options.Formula = False,
    plot: options.Plot = None,
    log: options.Log = False,
) -> Outcome:
    """The moments and the law of the deficit at ruin."""
    shortfall = sr.deficit_at_ruin(model, start=start, steps=True)
    if above is None:
        return _moments(model, shortfall, moment, at, digits, formula, log)
    _refuse_both("--above", moment)
    form = shortfall.tail(above)
    return presented(model, form, {"m": form}, at, digits, formula, log)


def _refuse_both(option: str, moment: int | None) -> None:
    if moment is not None:
        raise SymruinError(f"{option} and --moment ask for different functions. Give one of them.")


def _moments(
    model: Any,
    law: Any,
    order: int | None,
    at: list[str] | None,
    digits: int | None,
    formula: bool,
    log: bool,
) -> Outcome:
    """One moment with its derivation, or else the first three."""
    forms = {f"m_{k}": law.moment(k) for k in (range(3) if order is None else [order])}
    name = "m_1" if order is None else f"m_{order}"
    return presented(
        model, law if order is None else forms[name], forms, at, digits, formula, log, drawn=name
    )


def presented(
    model: Any,
    result: Any,
    forms: "dict[str, sr.ClosedForm]",
    at: list[str] | None,
    digits: int | None,
    formula: bool,
    log: bool,
    drawn: str | None = None,
) -> Outcome:
    """A result's document, or only its closed forms, followed by their values at the capitals `at`."""
    import sympy

    from symruin.formulas.symbols import CAPITAL
    from symruin.rendering.document import Section, Table
    from symruin.rendering.formula import Formula

    if digits is not None and not (at or formula):
        raise SymruinError(
            "--digits is for a table of values or for decimals in a formula. Add --at or --formula."
        )
    named = {sympy.Function(name)(CAPITAL): form for name, form in forms.items()}
    document = _alone(named, digits) if formula else result.document()
    name = drawn or next(iter(forms))

    def draw() -> "Figure":
        import numpy as np

        ends = [float(u) for u in values.capitals(at, model)]
        figure: Figure = forms[name].plot(
            np.linspace(min(ends) * (len(ends) > 1), max(ends), _PLOTTED_POINTS), log=log
        )
        return figure

    form = forms[name] if len(forms) == 1 and digits is None else None
    if not at:
        only = Formula(document.blocks) if formula and len(forms) == 1 else None
        return Outcome(document, draw, formula=only, form=form)
    capitals = values.numbers(at, "--at")
    columns = {"u": [float(u) for u in capitals]}
    columns |= {
        name: list(f(capitals) if digits is None else f.evalf(capitals, digits)) for name, f in forms.items()
    }
    table = Table(
        [CAPITAL, *named], list(zip(*columns.values(), strict=True)), [10, *[digits or 10] * len(forms)]
    )
    blocks = [*document.blocks, Section("Values", [table])]
    return Outcome(replace(document, blocks=blocks, data={**document.data, "values": columns}), draw, table)


def _alone(forms: "dict[Any, sr.ClosedForm]", digits: int | None) -> "Document":
    """Closed forms without their steps: short and exact, or in decimals of this many digits."""
    from symruin.rendering.document import Block, Document, Equation

    shown = {name: form.expr if digits is None else form.approximate(digits) for name, form in forms.items()}
    blocks: list[Block] = []
    for name, form in forms.items():
        main, *definitions = form.printed(name) if digits is None else [Equation(name, shown[name], "≈")]
        assert isinstance(main, Equation)
        blocks += [replace(main, in_full=shown[name]), *definitions]
    data = {name.name: expr for name, expr in shown.items()}
    return Document("The closed form", blocks, data, has_numbers=False)
