"""A problem of a wider model, solved: the modes of each layer, and amplitudes that meet the conditions."""

from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import accumulate, count, pairwise
from typing import Any

import sympy
from flint import acb, acb_mat, arb

from symruin import limits
from symruin.algebra.balls import ImpreciseError, Point, ball, certain_sign, refine, sign
from symruin.algebra.field import Field, Ratio
from symruin.algebra.linear import eliminate
from symruin.errors import LimitError, NotApplicableError, SymruinError
from symruin.formulas.symbols import CAPITAL
from symruin.models.layered import SurplusLayer
from symruin.symbolic.forms.named import Label, Named
from symruin.symbolic.layered import interest
from symruin.symbolic.layered.conditions import Combination, Condition, conditions
from symruin.symbolic.layered.modes import ExponentialModes, Modes
from symruin.symbolic.layered.roots import LayerRoots, point_key
from symruin.symbolic.layered.system import System, irrational_law
from symruin.symbolic.problems import Problem
from symruin.symbolic.solve.poles import Pole
from symruin.symbolic.solve.sample import Values, in_balls, is_nonzero_at, net_profit, sample_point
from symruin.symbolic.solve.transform import REMEMBERED
from symruin.threads import cached_property

_serial = count()
_KEPT = 16
"""So many points and precisions keep their amplitudes."""
# Past these sizes the conditions are not written in the roots, and not solved in them: nobody would read it.
_WRITTEN_UNKNOWNS, _SOLVED_UNKNOWNS, _INPUT_TERMS, _WORKING_TERMS = 14, 7, 110, 90
_SOLVED_NUMBERS = 4
"""Without symbols, more constants than this say more as decimals."""


class NoClosedFormError(NotApplicableError):
    """The equations can be written, but not solved. `reason` completes "There is no closed form, because"."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


class _TooLongError(Exception):
    pass


def layers_within(problem: Problem) -> list[SurplusLayer]:
    """The layers below the problem's upper end. A level with symbols is taken to lie below it."""
    first, *others = problem.model.layered().layers
    layers, end = [first], problem.upper_end
    for layer in others:
        # A surplus that is put back to a barrier moves on at the rate of the barrier's own layer.
        is_needed = bool(end and end.derivative) and not all(rate.is_positive for rate in layers[-1].rates)
        gap = end.level - layer.lower if end else sympy.S.One
        if not (gap.is_negative or (gap.is_zero and not is_needed)):
            layers.append(layer)
    return layers


class LayeredSolution:
    """The part of a derivation that all starting phases share."""

    def __init__(self, problem: Problem) -> None:
        if (law := irrational_law(problem)) is not None:
            reason = (
                f"the transform of {law!r} is not rational" if law.is_specified else "a law is Unspecified"
            )
            raise NoClosedFormError(reason)
        self.problem, self.key = problem, f"layered {next(_serial)}"
        self.system = system = System(problem)
        if system.process.has_interest and (obstacle := interest.obstacle(system)):
            raise NoClosedFormError(obstacle)
        self.layers = layers_within(problem)
        self._gaps, unsigned = _left_open(problem)
        self._sample, self.drift = _sampled(problem)
        self._speeds = list(dict.fromkeys(c * sign(c.xreplace(self._sample)) for c in unsigned))
        signs = [rate_signs(problem, layer, self._sample) for layer in self.layers]
        self.roots = LayerRoots(problem, system.field, self.sample, self)
        self.modes = [self._modes(layer) for layer in self.layers]
        self.firsts = [0, *accumulate(map(len, self.modes))]
        limits.refuse_above(self.firsts[-1], limits.UNKNOWNS, "The number of constants", "Use fewer layers.")
        self.conditions = conditions(system, self.layers, signs)
        if len(self.conditions) != self.firsts[-1]:
            raise NoClosedFormError("the surplus can come to rest for good, which leaves its value open")
        self._amplitudes: dict[object, list[acb]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return solve_layers, (self.problem,)

    @property
    def labels(self) -> list[Label]:
        return [
            name.label
            for name in (*self.roots.names.values(), *self.amplitude_names)
            if isinstance(name, Named)
        ]

    def sample(self) -> Point:
        """The sample point, at the current precision."""
        return in_balls(self._sample)

    def is_nonzero(self, expression: sympy.Expr) -> bool:
        """Whether an expression is surely not zero at the sample point."""
        return is_nonzero_at(self._sample, expression)

    @property
    def is_endless(self) -> bool:
        """Whether a condition at infinity takes the place of one at an upper end, or of initial values."""
        return not (self.problem.upper_end or self.problem.initial_values)

    def _modes(self, layer: SurplusLayer) -> Modes:
        is_bounded = self.is_endless and layer is self.layers[-1]
        if layer.interest != 0:
            return interest.InterestModes(self.system, layer, is_bounded)
        return ExponentialModes(
            self.system, layer, self.roots, self.sample, partial(self._cancelled, is_bounded)
        )

    def _cancelled(self, is_bounded: bool, pole: Pole) -> int:
        """What may grow no faster than a power has no root to the right. With a net profit it dies out."""
        if not is_bounded or pole.side < 0:
            return 0
        if pole.side == 0 and (self.problem.discount != 0 or self.drift < 0):
            return 0
        return pole.order - int(pole.side == 0 and self.drift == 0)

    @property
    def _profit(self) -> list[sympy.Expr]:
        model = self.problem.model
        is_used = self.is_endless and self.problem.discount == 0 and not model.has_interest
        return [model.drift] if is_used and self.drift > 0 and model.drift.free_symbols else []

    @property
    def assumptions(self) -> tuple[sympy.Basic, ...]:
        """What the symbols must satisfy, besides keeping the roots distinct."""
        model = self.problem.model
        profit = [net_profit(model) for _ in self._profit]
        return (*profit, *(sympy.Gt(c, 0) for c in self._speeds), *(sympy.Ge(gap, 0) for gap in self._gaps))

    def require(self, values: Point) -> None:
        """Raise unless some values of the parameters meet the `assumptions`."""
        signs = (certain_sign(ball(part, values).real) for part in (*self._profit, *self._speeds))
        if any(found < 1 for found in signs) or any(ball(gap, values).real < 0 for gap in self._gaps):
            raise SymruinError(
                "These values break a condition of the closed form, such as the net profit condition or the "
                "order of the levels. Put them into the model and derive again, as ClosedForm.subs does."
            )

    def _sides(self, condition: Condition) -> list[tuple[int, Combination, int]]:
        sides = [(condition.layer, condition.own, 1), (condition.layer + 1, condition.above, -1)]
        return [side for side in sides if side[1]]

    def amplitudes(self, values: Point) -> list[acb]:
        """The factor of each mode, at the current precision."""
        key = point_key(values, self.problem.parameters)
        if key not in self._amplitudes:
            if len(self._amplitudes) > _KEPT:
                self._amplitudes.clear()
            self.require(values)
            self._amplitudes[key] = self._solved(values) if self.conditions else []
        return self._amplitudes[key]

    def _solved(self, values: Point) -> list[acb]:
        size = len(self.conditions)
        rows = [[acb(0)] * size for _ in range(size)]
        for row, condition in zip(rows, self.conditions, strict=True):
            for layer, combination, factor in self._sides(condition):
                weights = [factor * ball(weight, values) for weight in combination.values()]
                states = self.modes[layer].at(condition.point, list(combination), values)
                for column, state in enumerate(states, self.firsts[layer]):
                    row[column] = sum((w * entry for w, entry in zip(weights, state, strict=True)), acb(0))
        # A mode may grow by any factor across its layer, so each column is brought to the size 1.
        scales = [max(row[j].abs_upper() for row in rows) or arb(1) for j in range(size)]
        matrix = acb_mat([[entry / scale for entry, scale in zip(row, scales, strict=True)] for row in rows])
        known = acb_mat([[ball(condition.value, values)] for condition in self.conditions])
        solved = matrix.solve(known, nonstop=True).entries()
        if not all(value.is_finite() for value in solved):
            raise ImpreciseError
        return [value / scale for value, scale in zip(solved, scales, strict=True)]

    def terms(self, layer: int, weights: Sequence[sympy.Expr], values: Point) -> list[Any]:
        """A layer's terms in balls, for a weighted sum of the unknown functions."""
        own = self.amplitudes(values)[self.firsts[layer] : self.firsts[layer + 1]]
        return self.modes[layer].terms(own, [ball(weight, values) for weight in weights], values)

    @cached_property
    def amplitude_names(self) -> list[sympy.Expr]:
        """The name of each amplitude. That of the steady dividends is 1."""
        problem, stem = self.problem, self.problem.unused("C", "E", "G")
        shapes = [shape for modes in self.modes for shape in modes.shapes]
        steady = [is_steady for modes in self.modes for is_steady in modes.steady]
        numbers, size = count(1), steady.count(False)

        def name(index: int) -> Named:
            label = Label(
                self,
                sympy.Symbol(f"{stem}_{next(numbers)}" if size > 1 else stem),
                self.key,
                problem.parameters,
                lambda values, _: self.amplitudes(values)[index],
                real=not problem.parameters and not shapes[index].imaginary,
                define=lambda: self.explicit[index] if self.explicit else self._cramer(index),
            )
            return Named.of(label)

        return [sympy.S.One if is_steady else name(index) for index, is_steady in enumerate(steady)]

    @cached_property
    def linear_system(self) -> list[list[sympy.Expr]] | None:
        """For each condition, the coefficient of each amplitude and then the right side, in the roots."""
        if self.firsts[-1] > _WRITTEN_UNKNOWNS or any(modes.formulas is None for modes in self.modes):
            return None
        return self.conditions_on([modes.formulas or [] for modes in self.modes])

    def conditions_on(
        self, formulas: Sequence[Sequence[tuple[list[sympy.Expr], Any]]]
    ) -> list[list[sympy.Expr]]:
        """The same for any modes, given by layer as `Modes.formulas` are."""
        size, rows = self.firsts[-1], []
        for condition in self.conditions:
            row = [*(sympy.S.Zero,) * size, condition.value]
            for layer, combination, factor in self._sides(condition):
                for column, (state, growth) in enumerate(formulas[layer], self.firsts[layer]):
                    entry = sympy.Add(*(weight * state[place] for place, weight in combination.items()))
                    row[column] = (factor * entry * growth).xreplace({CAPITAL: condition.point})
            rows.append(row)
        return rows

    def _cramer(self, index: int) -> sympy.Expr | None:
        if self.linear_system is None:
            return None
        system, columns = sympy.ImmutableMatrix(self.linear_system), list(range(self.firsts[-1]))
        replaced = [len(columns) if column == index else column for column in columns]
        return sympy.Determinant(system[:, replaced]) / sympy.Determinant(system[:, columns])

    @cached_property
    def explicit(self) -> list[sympy.Expr] | None:
        """The amplitudes as formulas in the roots, if those are short."""
        rows = self.linear_system
        most = _SOLVED_UNKNOWNS if self.problem.parameters else _SOLVED_NUMBERS
        if rows is None or sum(isinstance(name, Named) for name in self.amplitude_names) > most:
            return None
        if (formulas := self.solved_in_roots(rows)) is not None:
            refine(partial(self._check, formulas))
        return formulas

    def solved_in_roots(self, rows: Sequence[Sequence[sympy.Expr]]) -> list[sympy.Expr] | None:
        """The solution of some conditions, if it is short."""
        field = Field(entry for row in rows for entry in row)
        system = [list(map(field.ratio, row)) for row in rows]
        if sum(len(entry) for row in system for entry in row if entry) > _INPUT_TERMS:
            return None

        def is_nonzero(entry: Ratio) -> bool:
            if len(entry) > _WORKING_TERMS:
                raise _TooLongError
            return self.is_nonzero(field.expanded(entry.numerator))

        try:
            solved, _ = eliminate(system, len(rows), is_nonzero)
        except (_TooLongError, LimitError, ZeroDivisionError):
            return None
        if any(len(value) > _WORKING_TERMS for (value,) in solved):
            return None
        return [field.expression(value) for (value,) in solved]

    def _check(self, formulas: Sequence[sympy.Expr]) -> None:
        sample = self.sample()
        for formula, value in zip(formulas, self.amplitudes(sample), strict=True):
            if not ball(formula, sample).overlaps(value):
                raise AssertionError(
                    "The formula of a constant does not have its value. Please report this model."
                )


def _left_open(problem: Problem) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    """The widths of layers, and the rates, whose signs the symbols leave open."""
    layers = layers_within(problem)
    ends = [*(layer.lower for layer in layers), *([problem.upper_end.level] if problem.upper_end else [])]
    gaps = [high - low for low, high in pairwise(ends) if (high - low).is_nonnegative is None]
    return gaps, list(dict.fromkeys(c for layer in layers for c in speeds(layer) if _has_open_sign(c)))


def _sampled(problem: Problem) -> tuple[Values, int]:
    """The sample point, which makes all of those positive if it can, and the sign of the drift."""
    gaps, unsigned = _left_open(problem)
    try:
        return sample_point(problem.model, problem.parameters, gaps + unsigned)
    except SymruinError:  # Some rates cannot all be positive.
        return sample_point(problem.model, problem.parameters, gaps)


def rate_signs(problem: Problem, layer: SurplusLayer, sample: Values | None = None) -> list[int]:
    """The sign of each function's rate in a layer. One that symbols leave open has it at the sample point."""
    rates = speeds(layer)
    if any(map(_has_open_sign, rates)):
        values = _sampled(problem)[0] if sample is None else sample
        rates = [c.xreplace(values) for c in rates]
    signs = [sign(c) if c.is_number else -1 if c.is_negative else 1 for c in rates]
    return signs * (problem.order + 1)


def speeds(layer: SurplusLayer) -> list[sympy.Expr]:
    """Numbers with the sign of each phase's growth inside a layer."""
    return [
        c if layer.upper == 0 else (c + layer.interest * layer.lower or layer.interest) for c in layer.rates
    ]


def _has_open_sign(rate: sympy.Expr) -> bool:
    return bool(rate.free_symbols) and not (rate.is_positive or rate.is_negative)


@lru_cache(maxsize=REMEMBERED)
def solve_layers(problem: Problem) -> LayeredSolution:
    """Find the modes of each layer, and the conditions that join them."""
    return LayeredSolution(problem)
