"""The lattice method in continuous time: which solver, on which lattices.

Capitals are taken in groups of similar size, each on lattices of its own, so that 0.001 and 10⁶ may be asked
for together. A lattice keeps the claims' atoms on its points where it can, and the corners that they give ψ
are taken out before interpolation.
"""

from bisect import bisect
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from symruin import limits
from symruin.errors import LimitError, NotApplicableError
from symruin.laws.base import Floats
from symruin.models.risk import RiskModel, Start
from symruin.numeric.laplace.boundary_values import ladder_matrices
from symruin.numeric.laplace.euler import SHARING_RATIO, groups
from symruin.numeric.laplace.horizons import Horizons, refine_in_time
from symruin.numeric.markov_additive import seal
from symruin.numeric.markov_additive.bounds import ruin_bounds
from symruin.numeric.markov_additive.exponent import SurplusProcess, process_of
from symruin.numeric.markov_additive.lundberg_matrix import batches, decay_length, solve_on_mesh
from symruin.numeric.markov_additive.periodicity import periods_in_time
from symruin.numeric.markov_additive.pollaczek_khinchine import Circle, discounted_ruin
from symruin.numeric.markov_additive.tail_integrals import Meshes
from symruin.numeric.precision import Array
from symruin.numeric.refinement import LEVELS, refine
from symruin.numeric.result import Bracket
from symruin.numeric.sparre_andersen import lattice as sparre_andersen
from symruin.numeric.tails import Rounding, aligned_unit, power_above

# The cells of level 0. The first four levels together then take a few milliseconds.
_FIRST_CELLS = 64
# Up to so many cells a level costs milliseconds, and a small ψ is refined to digits of its own.
_CHEAP_CELLS = 2**13
# The bounds are of first order in the step, so they get this many cells even if the value needs fewer.
_BOUND_CELLS = 2**11

# Limits on memory and time: the entries of one lattice, those of all its discounts together, and the
# operations of the exact recursion in time. Each takes a few seconds.
_MOST_ENTRIES = 2**20
_MOST_DISCOUNTED = 2**24
_MOST_OPERATIONS = 3e8

# Capitals within this ratio share a lattice, which leaves the smallest a few cells of level 0.
_CAPITAL_RATIO = 16
# A capital below this share of the surplus's usual move needs no lattice of its own: ψ is linear there.
_LEAST_CAPITAL = 1e-9
# A lattice is this much longer than its largest capital, so that interpolation has points on both sides.
_OVERHANG = 1.1
# Atoms are kept on the lattice only if its length is at most this many spans. Finer ones act as a density.
_MOST_SPANS = 2**14
# A short horizon rounds a corner of ψ over about this share of the premiums until then. Empirical.
_CORNER_WIDTH = 1 / 10
# The least error that is claimed without bounds. The laws' own functions are no better.
_LEAST_ERROR = 1e-12

# With fewer events than this by the horizon, the recursion in time is tried before inversion. Empirical.
_FEW_EVENTS = 12
# For that recursion on ever finer lattices: horizons within this ratio share their steps,
_HORIZON_RATIO = 4
# the first step is at most this share of the premiums by the first horizon,
_FIRST_STEP = 1 / 8
# and atoms are kept on the lattice if those premiums are at most this many spans.
_MOST_EARNED_SPANS = 2**12
# So many halvings reach the 2²¹ points that Seal's formula takes at most.
_MOST_HALVINGS = 18
# The recursion's rounding error, which the changes between steps need not show. Empirical.
_RECURSION_ROUNDING = 1e-10


def ruin(
    model: RiskModel,
    capitals: Floats,
    horizons: Floats,
    start: Start,
    cause: str,
    tol: float,
    rounding: Rounding,
) -> Bracket:
    """ψ at finite capitals from 0, for one infinite horizon or for rising finite ones."""
    try:
        process = process_of(model, start, rounding)
    except NotApplicableError:
        return sparre_andersen.ruin(model, capitals, horizons, start, tol, rounding)
    if np.isfinite(horizons[0]):
        return _finite(process, capitals, horizons, cause, tol)
    process, drift = process.long_run(model)
    if drift <= 0 and (cause == "any" or not process.diffusion):
        return Bracket.exact(np.ones_like(capitals), ("The lattice model has no net profit.",))
    return _ultimate(process, capitals, cause, tol, certain=rounding is None and not process.diffusion)


def _lattices(process: SurplusProcess, capitals: Floats) -> Iterator[tuple[Array, Meshes]]:
    """The indices of each group of capitals, with its meshes."""
    scale = process.scale
    smallest = max(
        capitals[capitals > 0].min(initial=np.inf) if capitals.any() else scale, _LEAST_CAPITAL * scale
    )
    sizes = np.maximum(capitals, smallest)
    for group in groups(sizes, _CAPITAL_RATIO):
        length = _OVERHANG * sizes[group].max()
        yield (
            group,
            Meshes(process.tails, power_above(length, aligned_unit(process.span, length / _MOST_SPANS))),
        )


def _entries(process: SurplusProcess) -> int:
    """The numbers that a lattice holds for each cell."""
    entries = process.size * len(process.restarts)
    first = entries * _FIRST_CELLS << LEVELS - 1
    limits.refuse_above(first, 2 * _MOST_ENTRIES, "The size of the coarsest lattice", "Use sr.simulate.")
    return entries


def _level(cells: float) -> int:
    return int(np.log2(cells / _FIRST_CELLS))


class _Solver:
    """E exp(-δτ) for one group of capitals. The R of one lattice is the first guess on the next.

    All discounts have one real part, and on each level the first one is real.
    """

    def __init__(self, process: SurplusProcess, meshes: Meshes, capitals: Floats, cause: str) -> None:
        self.process, self.meshes, self.capitals, self.cause = process, meshes, capitals, cause
        self.areas = np.array([tail.area(capitals) for tail in process.tails])
        self.roots: dict[complex, Array] = {}
        self.circles: dict[int, Circle] = {}

    def __call__(self, level: int, discounts: Array) -> Array:
        process, values = self.process, []
        for some in batches(process, discounts):
            guess = np.array([self.roots[one] for one in some]) if some[-1] in self.roots else None
            mesh, roots = solve_on_mesh(process, self.meshes, _FIRST_CELLS << level, some, guess)
            self.roots.update(zip(some, roots, strict=True))
            found, self.circles[level] = discounted_ruin(
                process, mesh, roots, self.capitals, self.areas, self.cause, self.circles.get(level)
            )
            values += found
        return np.array(values)

    def hidden(self, level: int, horizon: float = np.inf) -> Floats | float:
        """A volatility or a short horizon reshapes an atom's corner over a width that a lattice may not see.

        Interpolation beside the atom then errs by the same amount at every level. Fourth differences find it.
        """
        process, step = self.process, self.meshes.length / (_FIRST_CELLS << level)
        width = min(process.diffusion / process.premium or np.inf, process.premium * horizon * _CORNER_WIDTH)
        if process.span == 0 or width > 2 * step:
            return 0.0
        nearest = np.rint(self.capitals / step)
        points: Array = step * (np.maximum(nearest, 3)[:, None] + np.arange(-3, 4))
        atoms = [np.abs(np.diff(tail.area(points), 4)).max(axis=1) / step for tail in process.tails]
        gaps = np.abs(self.capitals - nearest * step)
        corners = process.rates.sum(axis=2).max(axis=1) @ atoms / process.premium
        return np.asarray(corners * (gaps + np.minimum(width, 2 * gaps)))

    def undiscounted(self, level: int) -> Floats:
        return np.asarray(self(level, np.zeros(1))[0])


def _ultimate(process: SurplusProcess, capitals: Floats, cause: str, tol: float, certain: bool) -> Bracket:
    value, error, lower, upper = np.empty((4, len(capitals)))
    entries = _entries(process)
    finest = _level(_MOST_ENTRIES / entries)
    cheap = 0 if process.diffusion else _level(_CHEAP_CELLS / np.sqrt(entries))
    ladder = None
    with suppress(LimitError):  # Too many crowded roots for a precise R cost only the guarantee.
        ladder = ladder_matrices(process) if certain else None
    for group, meshes in _lattices(process, capitals):
        solver = _Solver(process, meshes, capitals[group], cause)
        value[group], error[group], level = refine(solver.undiscounted, tol, finest, cheap, solver.hidden)
        if ladder:
            cells = _FIRST_CELLS << max(level, min(_level(_BOUND_CELLS), finest))
            mesh = meshes(cells, meshes.length + decay_length(process, ladder.root))
            lower[group], upper[group] = ruin_bounds(process, mesh, ladder, capitals[group])
    if not ladder or (lower > upper).any():
        return Bracket.around(value, error + _LEAST_ERROR)
    outside = np.maximum(lower - value, value - upper)
    return Bracket.within(value, np.maximum(error, outside), lower, upper)


def _finite(process: SurplusProcess, capitals: Floats, horizons: Floats, cause: str, tol: float) -> Bracket:
    """The recursion in time where it is exact and affordable, then other methods on what is unsettled."""
    atoms = not process.diffusion and process.span != 0
    span = float(process.span or 0) if atoms and all(tail.is_discrete for tail in process.tails) else 0.0
    value, error = np.zeros((len(capitals), len(horizons))), np.full((len(capitals), len(horizons)), np.inf)

    def operations(last: int) -> float:
        return seal.operations(process, span, capitals, horizons[: last + 1]) if span else np.inf

    if exact := bisect(range(len(horizons)), _MOST_OPERATIONS, key=operations):
        value[:, :exact], error[:, :exact] = seal.finite_ruin(process, span, capitals, horizons[:exact])
    if exact == len(horizons):
        return replace(Bracket.around(value, error), certain=True)

    def improve(method: Callable[..., tuple[Floats, Floats]], among: Array) -> None:
        rows, columns = (unsettled := (error > tol) & among).any(axis=1), unsettled.any(axis=0)
        if rows.any():
            block = np.ix_(rows, columns)
            found, its_error = method(process, capitals[rows], horizons[columns], cause, tol)
            value[block] = np.where(its_error < error[block], found, value[block])
            error[block] = np.minimum(its_error, error[block])

    # While few claims have come, their atoms leave corners in time, at which inversion is slow.
    early, rest = horizons * process.fastest < _FEW_EVENTS, np.arange(len(horizons)) >= exact
    improve(_refined_recursion, rest & early & atoms)
    improve(_inverted_in_time, rest)
    improve(_refined_recursion, rest & ~early & atoms)
    return Bracket.around(value, error)


def _inverted_in_time(
    process: SurplusProcess, capitals: Floats, horizons: Floats, cause: str, tol: float
) -> tuple[Floats, Floats]:
    value, error = np.empty((2, len(capitals), len(horizons)))
    entries = _entries(process)

    def affordable(level: int, terms: int) -> bool:
        held = entries * _FIRST_CELLS << level
        return held <= _MOST_ENTRIES // 2 and held * terms <= _MOST_DISCOUNTED

    lattices = list(_lattices(process, capitals))
    for columns in groups(horizons, SHARING_RATIO):
        times = Horizons(horizons[columns], tol, periods_in_time(process, horizons[columns].min()))
        for rows, meshes in lattices:
            block, solver = np.ix_(rows, columns), _Solver(process, meshes, capitals[rows], cause)
            hidden = partial(solver.hidden, horizon=times.top)
            value[block], error[block] = refine_in_time(solver, times, affordable, hidden=hidden)
    return value, error


def _refined_recursion(
    process: SurplusProcess, capitals: Floats, horizons: Floats, cause: str, tol: float
) -> tuple[Floats, Floats]:
    """The recursion in time on ever finer lattices. The error is infinite where that is too dear."""
    value, error = np.full((2, len(capitals), len(horizons)), np.inf)
    for columns in groups(horizons, _HORIZON_RATIO):
        times = horizons[columns]
        income = process.premium * times[0]
        step = power_above(
            min(income * _FIRST_STEP, process.scale / 2),
            aligned_unit(process.span, income / _MOST_EARNED_SPANS),
        )
        steps: list[float] = []
        while (
            len(steps) < _MOST_HALVINGS and seal.operations(process, step, capitals, times) < _MOST_OPERATIONS
        ):
            steps.append(step)
            step /= 2
        if len(steps) >= LEVELS:
            solve = partial(_recursion, process, steps, capitals, times)
            value[:, columns], error[:, columns], _ = refine(solve, tol, len(steps) - 1)
    return value, error + _RECURSION_ROUNDING


def _recursion(
    process: SurplusProcess, steps: list[float], capitals: Floats, horizons: Floats, level: int
) -> Floats:
    return seal.finite_ruin(process, steps[level], capitals, horizons)[0]
