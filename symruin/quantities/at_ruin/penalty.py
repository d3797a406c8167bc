"""The Gerber-Shiu function, and from it the time of ruin and the deficit at ruin."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import get_args

import sympy

from symruin import limits
from symruin.errors import NotApplicableError, SymruinError, one_of
from symruin.formulas.numbers import Number, exact, nonnegative, with_sign
from symruin.formulas.symbols import CAPITAL, symbol, unused_name
from symruin.models.risk import RiskModel, Start
from symruin.quantities.at_ruin import any_wait
from symruin.quantities.at_ruin.closed_forms import closed_form, discounted, has_steps_alone
from symruin.quantities.at_ruin.time_density import TIME, time_density
from symruin.rendering.document import Block, Document, Equation, Inline, Paragraph
from symruin.rendering.formula import Formula
from symruin.rendering.presentable import Presentable
from symruin.symbolic.forms.closed_form import ClosedForm
from symruin.symbolic.problems import DEFICIT, SURPLUS, Cause, Penalty
from symruin.symbolic.solve.sample import drift_sign
from symruin.symbolic.steps.description import describe
from symruin.threads import exclusive

TURNS_IN_DEBT = (
    "With debit interest the surplus before ruin may be negative, and this penalty has another formula there."
)


@exclusive
def gerber_shiu(
    model: RiskModel,
    *,
    discount: Number = 0,
    penalty: Number = "1",
    start: Start = None,
    cause: Cause = "any",
    steps: bool = False,
) -> ClosedForm:
    """The expected discounted penalty at ruin, E[exp(-δT) w(x, y); T < ∞], of Gerber and Shiu.

    Parameters
    ----------
    model : RiskModel
        Parameters may be symbols. Values need phase-type waits and claims with rational transforms.
        `Unspecified` laws get the steps alone.
        With the penalty 1, one renewal stream may have any wait.
    discount : number or formula
        The force of interest δ.
    penalty : number or formula
        w(x, y), where x is the surplus just before ruin and y the deficit. It is a sum of terms x^j y^k
        exp(ax + by).
    start : str, int or list, optional
        The phase at time 0, as in `derive`.
    cause : {"any", "claim", "oscillation"}
        Which ruins count. One without a claim, through a volatility or a negative rate, is by oscillation,
        and has x = y = 0.
    steps : bool
        Where named laws have no closed form, give the steps alone and do not raise `NotApplicableError`.

    Returns
    -------
    ClosedForm
        A function of the capital. Its document is the derivation.

    Examples
    --------
    >>> from symruin import Exponential, RiskModel, Stream
    >>> model = RiskModel([Stream(rate=1, claim=Exponential(mean=2))], premium=4)
    >>> gerber_shiu(model, penalty="y").expr
    exp(-u/4)
    """
    one_of(cause, get_args(Cause), "cause")
    model, w = RiskModel.expect(model, "A Gerber-Shiu function"), exact(penalty, "The penalty")
    rate = nonnegative(discount, "The discount")
    if clash := w.free_symbols & {SURPLUS, DEFICIT} & (model.free_symbols | rate.free_symbols):
        raise SymruinError(
            f"{clash.pop()} is both a parameter and a variable of the penalty. Rename the parameter."
        )
    if turns_in_debt(model, penalty):
        raise NotApplicableError(f"{TURNS_IN_DEBT} Use sr.simulate.")
    problem = Penalty(model, rate, w, cause)
    if (
        w == 1
        and cause != "oscillation"
        and (form := any_wait.transform_of_time(problem, start, gerber_shiu))
    ):
        return form
    return _solved(problem, start, "The expected discounted penalty", steps)


def turns_in_debt(model: RiskModel, penalty: Number) -> bool:
    """Whether x may be negative, and the penalty, which is read for a positive x, means another there."""
    if model.income.debit_interest is None:
        return False
    signed = sympy.Symbol(SURPLUS.name, real=True)
    meant = with_sign(penalty, "The penalty", signed).xreplace({signed: -SURPLUS})
    return bool(exact(meant, "The penalty") != exact(penalty, "The penalty").xreplace({SURPLUS: -SURPLUS}))


def _solved(problem: Penalty, start: Start, title: str, steps: bool) -> ClosedForm:
    if problem.order and drift_sign(problem.model) == 0:
        raise SymruinError("With a drift of zero the time of ruin has no finite moments. Change the premium.")
    return closed_form(problem, start, title, _meaning(problem), steps)


def _meaning(problem: Penalty) -> Sequence[Inline]:
    time = sympy.Symbol("T")
    if problem.order:
        return [
            "the mean of ",
            time ** sympy.Symbol("k"),
            " over the paths that are ruined, at the time ",
            time,
        ]
    if problem.deficit_above is not None:
        return ["the probability of ruin with a deficit above ", problem.deficit_above]
    by = {"any": "", "claim": " by a claim", "oscillation": " by oscillation"}[problem.cause]
    variables = (
        [", for the surplus ", SURPLUS, " before ruin and the deficit ", DEFICIT]
        if problem.penalty.has(SURPLUS, DEFICIT)
        else []
    )
    return [
        "the expected penalty ",
        problem.penalty,
        f" at ruin{by}",
        *variables,
        *discounted(problem.discount),
    ]


def _order(order: int) -> int:
    if not isinstance(order, Integral) or order < 0:
        raise SymruinError(f"The order of a moment is {order!r}. Give a whole number that is not negative.")
    limits.refuse_above(order, limits.MOMENT_ORDER, "The order of the moment", "Use the transform.")
    return int(order)


@dataclass(frozen=True, repr=False)
class _AtRuin(Presentable):
    _model: RiskModel
    _start: Start
    _steps: bool = False

    def _summary(self, title: str, letter: str, forms: Sequence[ClosedForm]) -> Document:
        blocks: list[Block] = [
            *describe(self._model),
            Paragraph(
                "Let ", sympy.Function("m_k")(CAPITAL),
                " be the mean of ", sympy.Symbol(letter) ** sympy.Symbol("k"),
                f" over the paths that are ruined, where {title.lower()} is ", sympy.Symbol(letter),
                ". Dividing by the ruin probability, the case of order 0, conditions on ruin.",
            ),
        ]  # fmt: skip
        for order, form in enumerate(forms):
            name = sympy.Function(f"m_{order}")(CAPITAL)
            # A form with pieces chooses between its formula and its decimals by itself.
            is_plain = self._model.is_wider or all(t.exponent.is_Rational for t in form.terms)
            rounded = not (self._model.free_symbols or is_plain)
            blocks += [Equation(name, form.approximate(6), "≈")] if rounded else form.printed(name)
        return Document(title, blocks, {"moments": [form.expr for form in forms]})


class TimeOfRuin(_AtRuin):
    """The time of ruin T. Paths that are never ruined count as 0; divide by ψ(u) to condition on ruin."""

    def transform(self, discount: Number) -> ClosedForm:
        """E[exp(-δT); T < ∞]."""
        return gerber_shiu(self._model, discount=discount, start=self._start, steps=self._steps)

    def moment(self, order: int) -> ClosedForm:
        """E[T^order; T < ∞]."""
        return _solved(
            Penalty(self._model, order=_order(order)),
            self._start,
            "A moment of the time of ruin",
            self._steps,
        )

    @property
    def density(self) -> sympy.Expr:
        """The defective density in `u` and `t`, for Poisson streams with exponential claims."""
        return time_density(self._model, self._start).at(CAPITAL, TIME)

    def density_formula(self) -> Formula:
        """The `density` for print: a main line, and the definitions that it needs."""
        return Formula(time_density(self._model, self._start).document().blocks)

    def document(self) -> Document:
        if has_steps_alone(Penalty(self._model, order=1)):
            return replace(replace(self, _steps=True).moment(2).document(), title="The time of ruin")
        return self._summary("The time of ruin", "T", [self.moment(order) for order in range(3)])


class DeficitAtRuin(_AtRuin):
    """The deficit Y at ruin. Paths that are never ruined count as 0; divide by ψ(u) to condition on ruin."""

    def tail(self, y: Number) -> ClosedForm:
        """P(T < ∞, Y > y)."""
        problem = Penalty(self._model, deficit_above=nonnegative(y, "The deficit"))
        return _solved(problem, self._start, "The tail of the deficit at ruin", self._steps)

    def moment(self, order: int) -> ClosedForm:
        """E[Y^order; T < ∞]."""
        return _solved(
            Penalty(self._model, penalty=DEFICIT ** _order(order)),
            self._start,
            "A moment of the deficit at ruin",
            self._steps,
        )

    def document(self) -> Document:
        if has_steps_alone(Penalty(self._model)):
            level = symbol(unused_name(("y", "d"), self._model.free_symbols))
            return replace(replace(self, _steps=True).tail(level).document(), title="The deficit at ruin")
        return self._summary("The deficit at ruin", "Y", [self.moment(order) for order in range(3)])


@exclusive
def time_of_ruin(model: RiskModel, *, start: Start = None, steps: bool = False) -> TimeOfRuin:
    """The transform and moments of the time of ruin, each as a closed form in the capital.

    Parameters
    ----------
    model : RiskModel
        Parameters may be symbols. Values need phase-type waits and claims with rational transforms.
        `Unspecified` laws get the steps alone.
        For the transform, one renewal stream may have any wait.
    start : str, int or list, optional
        The phase at time 0, as in `derive`.
    steps : bool
        Where named laws have no closed form, give the steps alone and do not raise `NotApplicableError`.

    Returns
    -------
    TimeOfRuin
        `transform(discount)` is E[exp(-δT); T < ∞], and `moment(k)` is E[T^k; T < ∞]. For Poisson streams
        with exponential claims, `density` is the derivative of ψ(u, t) in t, as a SymPy expression.

    Examples
    --------
    >>> from symruin import Exponential, RiskModel, Stream
    >>> model = RiskModel([Stream(rate=1, claim=Exponential(mean=1))], premium=2)
    >>> time_of_ruin(model).moment(1).expr
    u*exp(-u/2)/4 + exp(-u/2)/2
    """
    return TimeOfRuin(RiskModel.expect(model, "The time of ruin"), start, steps)


@exclusive
def deficit_at_ruin(model: RiskModel, *, start: Start = None, steps: bool = False) -> DeficitAtRuin:
    """The law and moments of the deficit at ruin, each as a closed form in the capital.

    Parameters
    ----------
    model : RiskModel
        Parameters may be symbols. Values need phase-type waits and claims with rational transforms.
        `Unspecified` laws get the steps alone.
    start : str, int or list, optional
        The phase at time 0, as in `derive`.
    steps : bool
        Where named laws have no closed form, give the steps alone and do not raise `NotApplicableError`.

    Returns
    -------
    DeficitAtRuin
        For the deficit Y, `tail(y)` is P(Y > y, T < ∞), and `moment(k)` is E[Y^k; T < ∞].

    Examples
    --------
    >>> import symruin as sr
    >>> model = sr.RiskModel([sr.Stream(rate=1, claim=sr.Exponential(mean=1))], premium=2)
    >>> sr.deficit_at_ruin(model).moment(2).expr  # The deficit is exponential too, so this is 2 ψ(u).
    exp(-u/2)
    """
    return DeficitAtRuin(RiskModel.expect(model, "The deficit at ruin"), start, steps)
