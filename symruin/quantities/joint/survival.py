"""Classes of business that keep separate surpluses: the probability φ that none of them is ruined.

With φ_i the survival probability of class i alone, φ = Π φ_i if no event hits two classes. Otherwise

    1 - Σ (1 - φ_i) ≤ φ ≤ min φ_i,

and under Poisson streams φ ≥ Π φ_i. Where those bounds are too wide, the equation of φ is solved on meshes,
or the surpluses are simulated.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symruin import limits
from symruin.errors import SymruinError, collected_doubts, warn
from symruin.formulas.numbers import Number
from symruin.laws.base import Floats
from symruin.models.risk import RiskModel
from symruin.quantities.estimate import Estimate, Meaning
from symruin.quantities.joint.classes import by_class, class_models, class_premiums, has_shock
from symruin.quantities.ruin.probability import ruin_probability
from symruin.quantities.ruin.simulate import checked_seed, single, sizes
from symruin.simulation import batches
from symruin.simulation.later_ruin import LaterRuin
from symruin.simulation.process import Process
from symruin.simulation.roulette import MEAN_STEPS
from symruin.simulation.separate_surpluses import JointRuin
from symruin.simulation.tally import Summary, summarize
from symruin.threads import exclusive

POINTS = 10_000
SIMULATED_DRAWS = 4 * 10**8
"""The claims that a simulation may draw: about half a minute of one core."""
PATH_DRAWS = 400_000
"""The claims for one path from all the capitals, so that hundreds of paths fit in a simulation."""

# The classes' own survival probabilities share this part of the tolerance, and the dependence has the rest.
_MARGINAL_SHARE = 1 / 4
# A product is as cheap as its factors, so they get at least the usual tolerance of a ruin probability.
_PRODUCT_TOLERANCE = 1e-6
# Below this, a class's own solver meets only its rounding errors.
_FINEST_TOLERANCE = 1e-12
# Bounds that only just meet the tolerance are a poor answer where the meshes give a better one.
_NARROW_BOUNDS = 0.01
# A simulation cannot get far below this half-width with its draws.
_SIMULATION_ACCURACY = 3e-4
# One that cannot reach the tolerance stops at this share of them, since the rest would only halve its error.
_HOPELESS_SHARE = 1 / 4
# With fewer paths, the interval's own width is too uncertain to stop on.
_FEWEST_PATHS = 20_000


@exclusive
def joint_survival(
    model: RiskModel,
    *,
    capital: Mapping[str, ArrayLike],
    premiums: Mapping[str, Number],
    horizon: Number | None = None,
    tol: float = 1e-3,
    seed: int | None = 0,
) -> Estimate:
    """The probability that no class is ruined by `horizon`, each with its own capital and premium rate.

    Independent classes give a product, and two classes with Poisson streams are solved on meshes. The rest
    is simulated until the 95% interval is within `tol`.

    Parameters
    ----------
    model : RiskModel
        It has two or more classes, and every stream has `hits`. Its own premium is not used.
    capital : dict
        The initial capital of each class, by name. Arrays broadcast against each other.
    premiums : dict
        The premium rate of each class, by name.
    horizon : number, optional
        The time up to which ruin counts. By default there is no end.
    tol : float, default 1e-3
        The absolute error allowed. If it is missed, the result says so and an `AccuracyWarning` is issued.
    seed : int or None, default 0
        The seed of a simulation, if one is needed. None draws a fresh one.

    Returns
    -------
    Estimate
        The `value` with its interval, in the shape of the capitals, and the `method` that was used.

    References
    ----------
    Yuen, Guo and Wu, Ruin probabilities for a correlated aggregate claims model, Section 2.

    Examples
    --------
    >>> import symruin as sr
    >>> classes = {"x": sr.Exponential(mean=1), "y": sr.Exponential(mean=1)}
    >>> model = sr.RiskModel([sr.Stream(rate=1, hits={"x": 1, "y": 1})], classes=classes, premium=4)
    >>> round(sr.joint_survival(model, capital={"x": 2, "y": 2}, premiums={"x": 2, "y": 2}).value, 2)
    0.7
    """
    rates = class_premiums(model, premiums, "Joint survival")
    model.require_numbers("Joint survival")
    for name, rate in rates.items():
        single(rate, f"The premium of {name!r}")
    given = by_class(model, capital, "capital")
    try:
        arrays = np.broadcast_arrays(*(sizes(u, f"The capital of {name!r}") for name, u in given.items()))
    except ValueError:
        raise SymruinError("The classes' capitals differ in shape. Give lists of the same length.") from None
    limits.refuse_above(arrays[0].size, POINTS, "The number of capitals", "Ask for fewer.")
    end = sizes(np.inf if horizon is None else horizon, "The horizon", endless=True)
    if end.ndim or not single(tol, "tol"):
        raise SymruinError("Joint survival needs one horizon, and a tol above 0. Give a number for each.")
    marginals = class_models(model, rates)
    capitals = {name: u.ravel() for name, u in zip(given, arrays, strict=True) if name in marginals}
    problem = _JointProblem(model, marginals, capitals, float(end), single(tol, "tol"))
    found = problem.solve(checked_seed(seed))
    if (error := _worst_error(found)) > problem.tol:
        note = f"The tolerance {problem.tol:g} was missed: the value is good to about {error:.1e}."
        warn(note)
        found = replace(found, within_tolerance=False, notes=(*found.notes, note))
    shaped: dict[str, Any] = {}
    for name in "value", "lower", "upper", "error":
        table = getattr(found, name).clip(0, 1).reshape(arrays[0].shape)
        shaped[name] = table if table.ndim else float(table)
    at = [(f"capital of {name}", u) for name, u in zip(given, arrays, strict=True)]
    if horizon is not None:
        at.append(("horizon", end))
    return replace(found, quantity="Joint survival probability", at=tuple(at), **shaped)


def _worst_error(found: Estimate) -> float:
    """What is held against the tolerance: the error, or for a simulation its interval's half-width."""
    return float(np.max((found.upper - found.lower) / 2 if found.method == "simulation" else found.error))


@dataclass(frozen=True, eq=False)
class _JointProblem:
    model: RiskModel
    marginals: dict[str, RiskModel]
    capitals: dict[str, Floats]
    horizon: float
    tol: float

    def solve(self, seed: int) -> Estimate:
        """Try the methods from the cheapest, and return the first within the tolerance, or else the best."""
        share = _MARGINAL_SHARE * self.tol / len(self.marginals)
        if not has_shock(self.model):
            return _product(self._survivals(min(share, _PRODUCT_TOLERANCE)))
        survivals = self._survivals(share)
        best = self._bounds(survivals)
        if _worst_error(best) > _NARROW_BOUNDS * self.tol and (solved := self._on_meshes(survivals, best)):
            best = min(best, solved, key=_worst_error)
        if _worst_error(best) > max(self.tol, _SIMULATION_ACCURACY):
            best = min(best, self._simulated(seed), key=_worst_error)
        return best

    def _survivals(self, tol: float) -> list[Estimate]:
        """Each class's own survival probability."""
        found, tol = [], max(tol, _FINEST_TOLERANCE)
        for name, own in self.marginals.items():
            with collected_doubts():
                horizon = None if self.horizon == np.inf else self.horizon
                ruin = ruin_probability(own, self.capitals[name], horizon=horizon, tol=tol)
            simulated = ruin.error is None or ruin.meaning == "95% confidence"
            error = np.maximum(ruin.upper - ruin.value, ruin.value - ruin.lower) if simulated else ruin.error
            found.append(Estimate(1 - ruin.value, 1 - ruin.upper, 1 - ruin.lower, "", ruin.meaning, error))
        return found

    def _bounds(self, survivals: list[Estimate]) -> Estimate:
        """Survival falls as claims are added, so under Poisson streams the classes are associated."""
        lowers = np.array([one.lower for one in survivals])
        lower = lowers.prod(axis=0) if self.model.is_poisson else np.maximum(1 - (1 - lowers).sum(axis=0), 0)
        upper = np.min([one.upper for one in survivals], axis=0)
        middle, error = (lower + upper) / 2, (upper - lower) / 2
        note = "The classes' own survival probabilities bound the joint one."
        return Estimate(middle, lower, upper, "bounds", _weakest(survivals), error, notes=(note,))

    def _on_meshes(self, survivals: list[Estimate], bounds: Estimate) -> Estimate | None:
        if not (len(self.marginals) == 2 and self.model.is_poisson and self.model.time == "continuous"):
            return None
        # Importing it loads much of SciPy, which a product does not need.
        from symruin.numeric import bivariate

        horizon, late_ruin, share = self.horizon, np.zeros(1), _MARGINAL_SHARE * self.tol
        if horizon < np.inf and all(float(own.drift) > 0 for own in self.marginals.values()):
            # Ruin after a long horizon is negligible, and the infinite horizon needs no time steps.
            pairs = zip(survivals, replace(self, horizon=np.inf)._survivals(share / 8), strict=True)
            gap = np.sum([abs(one.value - other.value) + other.error for one, other in pairs], axis=0)
            if gap.max() < share:
                horizon, late_ruin = np.inf, gap
        streams = self.model.renewal_streams
        rates = np.array([stream.rate for stream in streams], float)
        chances = np.array([[dict(s.hits).get(name, 0) for name in self.marginals] for s in streams], float)
        first, second = (self.model.classes[name] for name in self.marginals)
        premiums = np.array([own.premium for own in self.marginals.values()], float)
        shock_rate = float(rates @ chances.prod(axis=1))
        pair = bivariate.TwoClasses((first, second), premiums, rates @ chances, shock_rate, horizon)
        capitals = np.column_stack(list(self.capitals.values()))
        found = bivariate.dependence(pair, capitals, self.tol - share - late_ruin.max())
        if found is None:
            return None
        product = _product(survivals)
        value = (product.value + found[0]).clip(bounds.lower, bounds.upper)
        error = product.error + found[1] + late_ruin
        lower, upper = np.maximum(value - error, bounds.lower), np.minimum(value + error, bounds.upper)
        note = "The dependence between the classes is computed on lattices, and extrapolated in their step."
        return Estimate(value, lower, upper, "lattice", "error estimate", error, notes=(note,))

    def _simulated(self, seed: int) -> Estimate:
        process, *own = (Process.of(m, m.stream_starts(None)) for m in (self.model, *self.marginals.values()))
        classes = dict(zip(self.marginals, own, strict=True))
        later = tuple(
            LaterRuin.of(classes[name], max(float(model.drift), -1e100), float(np.max(self.capitals[name])))
            for name, model in self.marginals.items()
        )
        points = np.column_stack(list(self.capitals.values()))
        jobs = [JointRuin(process, classes, later, point, self.horizon) for point in points]
        draws = process.draws_per_event * len(classes) / 2
        longest = draws * len(jobs) * (8 + min(process.event_rate * self.horizon, MEAN_STEPS))
        limits.refuse_above(
            longest, PATH_DRAWS, "The number of claims for one path", "Ask for fewer capitals."
        )

        def ruin(sums: list[Floats], paths: int) -> Summary:
            return summarize(np.array(sums)[..., 0].T, paths, scale=np.ones(1), ceiling=1)

        def enough(sums: list[Floats], paths: int) -> bool:
            summary, spent = ruin(sums, paths), draws * np.array(sums)[:, 1, 1].sum()
            half_width, used = np.max(summary.upper - summary.lower) / 2, spent / SIMULATED_DRAWS
            hopeless = used > _HOPELESS_SHARE and half_width * np.sqrt(used) > self.tol
            return bool((paths >= _FEWEST_PATHS and half_width <= self.tol) or hopeless or used > 1)

        sums, paths, _ = batches.run(batches.Batches.of(jobs, 10**9, longest, seed), enough=enough)
        value, lower, upper, error, *_ = ruin(sums, paths)
        note = f"From {paths:,} paths with seed {seed}."
        return Estimate(1 - value, 1 - upper, 1 - lower, "simulation", "95% confidence", error, notes=(note,))


def _product(survivals: list[Estimate]) -> Estimate:
    value, lower, upper = np.prod([(one.value, one.lower, one.upper) for one in survivals], axis=0)
    error = np.sum([one.error for one in survivals], axis=0)
    note = "No event hits two classes, so this is the product of their own survival probabilities."
    return Estimate(value, lower, upper, "product", _weakest(survivals), error, notes=(note,))


def _weakest(survivals: list[Estimate]) -> Meaning:
    return "certain" if all(one.meaning == "certain" for one in survivals) else "error estimate"
