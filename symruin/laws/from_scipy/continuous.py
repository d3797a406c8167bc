"""A continuous SciPy law, as a piecewise polynomial density that was fitted to its formulas.

X is low + scale · Y, and the table is that of Y. Every function is an exact integral of the one table, so
they agree with one another whatever the table's own error. That error is the law's `uncertainty`.
"""

import hashlib
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from symruin.formulas.numbers import exact
from symruin.laws.base import Floats
from symruin.laws.families.discrete import running_sums
from symruin.laws.from_scipy.far_tail import EPSILON
from symruin.laws.from_scipy.formulas import AGREEMENT, Formulas
from symruin.laws.from_scipy.panels import evaluate
from symruin.laws.from_scipy.tabulated_law import ROUNDING, TabulatedLaw
from symruin.laws.from_scipy.tabulation import NEGLIGIBLE, POWER_ERROR, DensityTable
from symruin.laws.numerics import envelope
from symruin.laws.uncertainty import Uncertainty
from symruin.threads import cached_property

# This rule is exact for a panel's series times a power of up to 43.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
# The law's formulas are compared at these quantiles, where none of them should have lost its digits.
_CHECKED_LEVELS = np.array([1e-4, 1e-3, 0.01, *np.linspace(0.05, 0.95, 19), 0.99, 0.999, 0.9999])

# The error counts as a share of the tail up to this share, and down to this tail. The rest is absolute.
_LARGEST_SHARE, _LEAST_TAIL = 2e-13, 1e-25
# Formulas are compared across this relative range of points, a few of the narrowest panels.
_BLUR = 2.0**-42
# Enough for bisection alone to reach the last place. Newton's error is the square of its last step.
_MOST_STEPS, _LAST_STEP = 60, 1e-9
# Only a jump, a kink or a pole drives the fit to panels this narrow beside their place.
_SINGULAR_WIDTH = 1e-5
# A smaller relative jump than the first, or one among less probability than the second, needs no knot.
_LEAST_JUMP, _LEAST_MASS = 1e-6, 1e-8
# A stated mean may differ from the table's by this many times `AGREEMENT`, since far errors weigh more in it.
_MEAN_ALLOWANCE = 10
# Empirical: a narrow panel is at a pole if its mass is this many times its relative width.
_POLE = 1e3


class _PanelSeries(NamedTuple):
    """Chebyshev series by term and panel."""

    density: Floats
    cdf: Floats
    sf: Floats
    limited_mean: Floats
    stop_loss: Floats


class TabulatedDensity(TabulatedLaw):
    """A continuous SciPy distribution that equals no law of ours."""

    _table: DensityTable
    _low: sympy.Expr
    _scale: sympy.Expr
    _origin: float
    _builtin: Any
    """The frozen distribution of origin + Y, if it is one of SciPy's own and has a formula for its log
    density."""

    def __init__(
        self,
        name: str,
        table: DensityTable,
        formulas: Formulas,
        low: sympy.Expr,
        scale: sympy.Expr,
        builtin: Any,
    ) -> None:
        vars(self).update(
            _name=name, _table=table, _low=low, _scale=scale, _origin=formulas.origin, _builtin=builtin
        )
        with np.errstate(all="ignore"):
            vars(self).update(uncertainty=self._own_uncertainty())
            vars(self).update(
                uncertainty=replace(
                    self.uncertainty, relative=self.uncertainty.relative + self._gap(formulas)
                )
            )
        self._check_mean()

    def _own_uncertainty(self) -> Uncertainty:
        table, above = self._table, self._above[:-1]
        ratios = np.divide(table.tail_errors, above, where=above > _LEAST_TAIL, out=np.zeros_like(above))
        relative = min(float(ratios.max()), _LARGEST_SHARE)
        excess = np.maximum(table.tail_errors - relative * above, 0)
        area = table.tail.mean_error + (excess @ np.diff(self._edges) if self._tail_index > 1 else 0)
        share = area / (self._shift + self._areas[0]) if 0 < area < math.inf else area
        return Uncertainty(
            relative + table.defect + ROUNDING, float(excess.max() + table.tail.mass_error), float(share)
        )

    def _gap(self, formulas: Formulas) -> float:
        """How far the law's other formulas are from the table. Refuses those that describe another law."""
        y, gaps = self._inverse(_CHECKED_LEVELS, 1 - _CHECKED_LEVELS), {}
        for name, formula in ("cdf", formulas.cdf), ("sf", formulas.sf):
            if formula:
                gaps[name] = self._level_error(y, formula(y) if name == "cdf" else 1 - formula(y))
        if formulas.is_builtin and gaps:
            # Each of SciPy's two may lose its digits, or overflow, at one end.
            gaps = {next(iter(gaps)): np.nan_to_num(np.fmin.reduce(list(gaps.values())))}
        if formulas.ppf and not formulas.is_builtin:
            gaps["ppf"] = self._level_error(formulas.ppf(_CHECKED_LEVELS), _CHECKED_LEVELS)
        basis = "density" if formulas.pdf else "distribution function"
        for name, gap in gaps.items():
            if (
                not gap.max()
                <= (formulas.mass_tolerance if formulas.is_builtin else AGREEMENT) + self.uncertainty.absolute
            ):
                place = self._origin + y[np.argmax(gap)]
                fault = (
                    f"its {name} and its {basis} differ by a probability of {gap.max():.2g} at {place:.6g}"
                )
                formulas.refuse(fault, "Correct one of them, or leave it out.")
        if formulas.mean and not formulas.is_builtin and not math.isnan(stated := formulas.mean()):
            own, margin = self._areas[0], _MEAN_ALLOWANCE * AGREEMENT + self.uncertainty.of_mean
            if own != stated and not abs(own / stated - 1) <= margin < math.inf:
                own, stated = own + self._origin, stated + self._origin
                fault = f"it states a mean of {stated:.9g}, but its {basis} gives {own:.9g}"
                formulas.refuse(fault, "Correct one of them, or leave the mean out.")
        return max((float(gaps[name].max()) for name in ("cdf", "sf") if name in gaps), default=0.0)

    def _level_error(self, y: Floats, levels: Floats) -> Floats:
        """How far the levels are from the cdf at y, which beside a pole only pins down a range."""
        blur = _BLUR * (abs(y) + abs(self._origin))
        under, over = (self._value("cdf", np.maximum(y + side * blur, 0)) for side in (-1, 1))
        return np.asarray(np.maximum(np.maximum(under - levels, levels - over), 0))

    @cached_property
    def _key(self) -> Any:
        body = self._table.panels
        return (
            "TabulatedDensity",
            self._low,
            self._scale,
            hashlib.sha256(np.c_[body.low, body.series]).digest(),
        )

    @cached_property
    def _unit(self) -> float:
        return float(self._scale)

    @cached_property
    def _shift(self) -> float:
        return float(self._low / self._scale)

    @cached_property
    def _edges(self) -> Floats:
        return np.append(self._table.panels.low, self._table.panels.high[-1])

    @cached_property
    def _below(self) -> Floats:
        return running_sums(np.r_[self._table.head, self._table.panels.masses])

    @cached_property
    def _above(self) -> Floats:
        return _from_the_right(np.r_[self._table.panels.masses, self._table.tail.fit.mass])

    @cached_property
    def _series(self) -> _PanelSeries:
        table, half = self._table, np.diff(self._edges) / 2
        density = np.ascontiguousarray(table.panels.series.T)
        cdf, sf = chebyshev.chebint(density, lbnd=-1), -chebyshev.chebint(density, lbnd=1)
        cdf[0] += self._below[:-1]
        sf[0] += self._above[1:]
        limited, stop_loss = half * chebyshev.chebint(sf, lbnd=-1), -half * chebyshev.chebint(sf, lbnd=1)
        areas = limited.sum(axis=0)
        limited[0] += running_sums(np.r_[self._head("limited_mean", self._edges[:1]), areas[:-1]])
        far = table.tail.fit.stop_loss(self._edges[-1:]) if self._tail_index > 1 else math.inf
        stop_loss[0] += _from_the_right(np.r_[areas[1:], far])
        return _PanelSeries(density, np.asarray(cdf), np.asarray(sf), limited, stop_loss)

    @cached_property
    def _areas(self) -> tuple[float, float]:
        """E Y, and E min(Y, the last edge)."""
        inside = float(self._series.limited_mean[:, -1].sum())
        far = self._table.tail.fit.stop_loss(self._edges[-1:])[0] if self._tail_index > 1 else math.inf
        return inside + float(far), inside

    def _head(self, name: str, y: Floats) -> Floats:
        power = self._table.power
        below: Floats = self._table.head * (y / self._edges[0]) ** power
        if name == "density":
            return np.where(
                y > 0, power * below / y, self._table.head / self._edges[0] * (power < 1 + POWER_ERROR)
            )
        if name in ("cdf", "sf"):
            return below if name == "cdf" else 1 - below
        limited = y * (1 - below / (power + 1))
        return limited if name == "limited_mean" else self._areas[0] - limited

    def _far(self, name: str, y: Floats) -> Floats:
        tail = self._table.tail.fit
        if name == "density":
            return np.exp(self._far_log_pdf(y))
        if name in ("cdf", "sf"):
            return tail.sf(y) if name == "sf" else 1 - tail.sf(y)
        return self._areas[1] + tail.area(y) if name == "limited_mean" else tail.stop_loss(y)

    def _far_log_pdf(self, y: Floats) -> Floats:
        """An mgf near its abscissa rests on the density where it has long underflowed."""
        table, tail = self._table, self._table.tail.fit
        if not 0 < table.abscissa < math.inf:
            return tail.log_pdf(y)
        first = tail.log_pdf(self._edges[-1:])
        fitted = first + table.tail_power * np.log(y / tail.start) - table.abscissa * (y - tail.start)
        own = self._builtin.logpdf(self._origin + y) if self._builtin else fitted
        return np.where(np.isfinite(own), own, fitted)

    def _place(self, y: Floats) -> tuple[NDArray[np.intp], Floats]:
        panel = np.searchsorted(self._edges, y, side="right") - 1
        low = self._edges[panel]
        return panel, 2 * (y - low) / (self._edges[panel + 1] - low) - 1

    def _value(self, name: str, y: Floats) -> Floats:
        """A function of Y, by its name in `_PanelSeries`."""
        values, head, far = np.empty_like(y), ~(y >= self._edges[0]), y >= self._edges[-1]
        panel, t = self._place(y[inside := ~(head | far)])
        values[inside] = evaluate(getattr(self._series, name), panel, t)
        if name == "density":
            values[inside] /= (self._edges[panel + 1] - self._edges[panel]) / 2
        values[head], values[far] = self._head(name, y[head]), self._far(name, y[far])
        return np.maximum(values, 0)

    def _distance(self, x: Floats) -> Floats:
        return np.maximum(x - float(self._low), 0) / self._unit

    def _cdf(self, x: Floats) -> Floats:
        return self._value("cdf", self._distance(x))

    def _sf(self, x: Floats) -> Floats:
        return np.where(x > float(self._low), self._value("sf", self._distance(x)), 1.0)

    def _pdf(self, x: Floats) -> Floats:
        return np.where(x < float(self._low), 0, self._value("density", self._distance(x)) / self._unit)

    def _log_pdf(self, x: Floats) -> Floats:
        values, y = np.log(self._pdf(x)), self._distance(x)
        if (far := y >= self._edges[-1]).any():
            values[far] = self._far_log_pdf(y[far]) - math.log(self._unit)
        return values

    def _stop_loss(self, x: Floats) -> Floats:
        if self._tail_index <= 1:
            return x + math.inf
        return np.maximum(float(self._low) - x, 0) + self._unit * self._value("stop_loss", self._distance(x))

    def _limited_mean(self, x: Floats) -> Floats:
        return np.minimum(x, float(self._low)) + self._unit * self._value("limited_mean", self._distance(x))

    def _inverse(self, below: Floats, above: Floats) -> Floats:
        table, values = self._table, np.empty_like(below)
        head, far = below <= table.head, above < table.tail.fit.mass
        values[head] = self._edges[0] * (below[head] / table.head) ** (1 / table.power)
        values[far] = table.tail.fit.quantile(above[far])
        lower = ~(head | far) & (below <= above)
        upper = ~(head | far | lower)
        values[lower] = self._solve(self._series.cdf, self._below, below[lower])
        values[upper] = self._solve(-self._series.sf, -self._above, -above[upper])
        return values

    def _solve(self, rising: Floats, at_edges: Floats, levels: Floats) -> Floats:
        """Newton's method inside each level's panel, with bisection where it would leave its bracket."""
        panel = np.clip(np.searchsorted(at_edges, levels) - 1, 0, len(at_edges) - 2)
        share = (levels - at_edges[panel]) / (at_edges[panel + 1] - at_edges[panel])
        t, low, high = 2 * np.nan_to_num(share).clip(0, 1) - 1, -np.ones(len(panel)), np.ones(len(panel))
        open_ = np.arange(len(panel))
        for _ in range(_MOST_STEPS):
            rows, now = panel[open_], t[open_]
            excess = evaluate(rising, rows, now) - levels[open_]
            low[open_], high[open_] = np.where(excess < 0, (now, high[open_]), (low[open_], now))
            newton = now - excess / evaluate(self._series.density, rows, now)
            kept = (newton >= low[open_]) & (newton <= high[open_])
            t[open_] = np.where(kept, newton, (low[open_] + high[open_]) / 2)
            open_ = open_[abs(t[open_] - now) > np.where(kept, _LAST_STEP, 4 * EPSILON)]
            if not len(open_):
                break
        return np.asarray(self._edges[panel] + (self._edges[panel + 1] - self._edges[panel]) * (1 + t) / 2)

    def _quantile(self, below: Floats, above: Floats) -> Floats:
        return float(self._low) + self._unit * self._inverse(below, above)

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return envelope.draw(self, 0.0, size, rng)

    def _moment(self, order: int) -> sympy.Expr:
        if order >= self._tail_index:
            return sympy.oo
        if order == 1:
            return self._decimal_moment(1, float(self._low) + self._unit * self._areas[0], 0)
        table, edges = self._table, self._edges
        with np.errstate(all="ignore"):
            x = float(self._low) + self._unit * (
                edges[:-1, None] + np.diff(edges)[:, None] * (1 + _NODES) / 2
            )
            masses = chebyshev.chebval(_NODES, self._series.density) * _WEIGHTS
            body = (np.sign(masses) * np.exp(np.log(abs(masses)) + order * np.log(x))).sum()
            far, error = table.tail.moment(order, self._shift, 1 / self._unit)
            error += np.exp(np.log(table.tail_errors) + order * np.log(x[:, -1]))[-1]
            return self._decimal_moment(order, body + far + table.head * x[0, 0] ** order, error)

    @cached_property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        if self._table.tail.fit.mass:
            return self._low, sympy.oo
        return self._low, self._low + self._scale * exact(float(self._edges[-1]), "The support")

    @property
    def abscissa(self) -> sympy.Expr:
        rate = self._table.abscissa
        return sympy.oo if rate == math.inf else exact(rate, "The abscissa") / self._scale

    @property
    def _tail_index(self) -> float:
        return self._table.tail.index

    @cached_property
    def _knots(self) -> Floats:
        """The ends, and the points at which the fit met a jump, a kink or a pole."""
        body = self._table.panels
        narrow, heights = body.narrowness(self._origin), body.masses / np.diff(self._edges)
        around = np.r_[math.inf, narrow, math.inf]
        singular = (
            (narrow < _SINGULAR_WIDTH)
            & (narrow <= around[:-2])
            & (narrow < around[2:])
            & (body.masses > NEGLIGIBLE)
        )
        pole = (narrow < _SINGULAR_WIDTH) & (body.masses > _POLE * narrow)
        # At an edge that was there from the start, the two series disagree.
        series, half, k = body.series, np.diff(self._edges) / 2, np.arange(body.series.shape[1])
        value = abs(series[:-1].sum(axis=1) / half[:-1] - series[1:] @ (-1.0) ** k / half[1:])
        jumps = (value > _LEAST_JUMP * (heights[:-1] + heights[1:])) & (
            body.masses[1:] + body.masses[:-1] > _LEAST_MASS
        )
        y = np.r_[body.low[singular | pole], body.low[1:][jumps]]
        return np.union1d(float(self._low) + self._unit * y, [float(kink) for kink in self._kinks])


def _from_the_right(terms: Floats) -> Floats:
    return running_sums(terms[::-1])[::-1]
