"""Ruin, penalties, exits, dividends and injections from simulated paths."""

import secrets
from concurrent.futures import Executor
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symruin import limits
from symruin.errors import SymruinError, one_of, warn
from symruin.formulas.numbers import Number, exact, nonnegative, real_array, with_sign
from symruin.laws.base import Floats
from symruin.models.risk import RiskModel, Start
from symruin.progress import Task
from symruin.quantities.estimate import Estimate
from symruin.quantities.ruin.passes import QUANTITIES, Request
from symruin.simulation import batches
from symruin.simulation.compound import CLAIMS_PER_PATH
from symruin.simulation.passage import PENALTY_VARIABLES, SIGNED_SURPLUS, Payoff
from symruin.simulation.plans import METHODS
from symruin.simulation.process import Process
from symruin.simulation.tally import FEW_PATHS
from symruin.simulation.trajectories import SamplePaths, trajectories
from symruin.simulation.wider.pictures import Picture
from symruin.simulation.wider.plans import motion_of, work
from symruin.simulation.wider.timetable import Timetable
from symruin.threads import exclusive

CELLS = 10**5
LOCAL_DRAWS = 10**12
PLOTTED_POINTS = 2 * 10**6
_CURVED, _STRAIGHT = 1000, 20
"""The points that are allowed for on a sample path, beside those of its events."""
_ROUGH = 10
"""An interval that reaches so many times its value draws a warning."""
# The doubt about cut paths draws a warning once it is both half of the error and this share of the upper end.
_CUT_SHARE = 0.01
_DRAWS_PER_CAPITAL = 20
"""The dividends of a batch are held for each capital and path, so many capitals need small batches."""
_VISIBLE_CUT = 1e-6
"""Cut paths get a note once their doubt is this share of the interval."""


@exclusive
def simulate(
    model: RiskModel,
    u: ArrayLike,
    *,
    horizon: ArrayLike | None = None,
    start: Start = None,
    paths: int = 100_000,
    seed: int | None = None,
    executor: Executor | str | None = None,
    method: str = "auto",
    cause: str = "any",
    discount: Number = 0,
    penalty: Number = "1",
    barrier: Number | None = None,
    quantity: str | None = None,
    level: Number | None = None,
    progress: bool | None = None,
) -> Estimate:
    """Estimate the probability of ruin by `horizon` from each capital `u`, with a 95% interval.

    Parameters
    ----------
    model : RiskModel
        A model without symbols.
    u, horizon : number or array
        The initial capitals and the horizons. The same paths serve them all. No horizon is an infinite one.
        With debit interest a capital may be negative.
    start : str, int or list, optional
        The phase at time 0, as in `derive`.
    paths : int
        The error falls as its square root.
    seed : int, optional
        A seed gives the same digits on every executor. By default a fresh one is drawn, and noted.
    executor : concurrent.futures.Executor, Dask client or str, optional
        Where to run the batches; a str is the address of a Dask scheduler. By default, this machine's cores.
    method : {"auto", "plain", "tilting", "conditional"}
        Tilting suits light tails, and conditioning heavy ones. Both need a constant premium and no gains.
    cause : {"any", "claim", "oscillation"}
        Which ruins count. Oscillation is ruin without a jump: by a volatility, or by a negative premium.
    discount, penalty : number or formula
        With either, the result is the Gerber-Shiu function. The penalty is a formula in x, the surplus before
        ruin, and y, the deficit.
    barrier : number, optional
        All surplus above it is paid out. Without a `quantity`, the result is then the dividends.
    quantity : {"dividends", "exit_above", "exit_below", "capital_injections"}, optional
        What to estimate in place of ruin, as the function of that name defines it.
    level : number, optional
        Where the paths of an exit stop.
    progress : bool, optional
        Whether to show a bar. By default a long run does, in a terminal or a notebook.

    Returns
    -------
    Estimate
        Shaped as the capitals and then the horizons. After Ctrl-C it holds the paths done so far.

    References
    ----------
    Asmussen and Kroese (2006), for the conditional estimator.

    Examples
    --------
    >>> import symruin as sr
    >>> model = sr.RiskModel([sr.Stream(rate=1, claim=sr.Exponential(mean=1))], premium=2)
    >>> print(f"{sr.simulate(model, 100, paths=20_000, seed=1).value:.0e}")  # exp(-50) / 2
    1e-22
    """
    RiskModel.expect(model, "Simulation").require_numbers("Simulation")
    asked = (
        _capitals(model, u),
        sizes(np.inf if horizon is None else horizon, "The horizon", endless=True),
    )
    (capitals, rows), (horizons, columns) = (np.unique(points, return_inverse=True) for points in asked)
    limits.refuse_above(
        asked[0].size * asked[1].size, CELLS, "The number of capitals times horizons", "Ask for fewer."
    )
    paths, chosen_seed = whole_number(paths, "paths", 2), checked_seed(seed)
    payoff, method = _payoff(model, discount, penalty, cause), one_of(method, METHODS, "method")
    solver = f"sr.{quantity or 'ruin_probability'}"
    if quantity is None and barrier is not None:
        quantity = "dividends"
    request = Request(
        model,
        model.stream_starts(start),
        capitals,
        horizons,
        payoff,
        method,
        None if quantity is None else one_of(quantity, QUANTITIES, "quantity"),
        None if barrier is None else single(barrier, "The barrier"),
        None if level is None else single(level, "The level"),
    )
    with Task("Choosing the paths", wanted=progress and None):
        passes, notes = request.plan()
    draws = sum(one.draws for one in passes)
    check_work(draws, paths if executor is None else 1)
    jobs, narrow = [one.job for one in passes], all(one.narrow for one in passes)
    least = max((one.least_batch for one in passes), default=1)
    runs = batches.Batches.of(
        jobs, paths, draws + _DRAWS_PER_CAPITAL * capitals.size, chosen_seed, narrow=narrow, least=least
    )
    sums, done, failure = batches.run(runs, executor, progress) if passes else ([], paths, "")
    grid = request.grid(passes, sums, done)
    if passes:
        techniques = " and ".join(dict.fromkeys(one.technique for one in passes))
        notes += [f"From {done:,} paths with seed {chosen_seed}, by {techniques}.", *_cautions(grid, done)]
    if rough := bool(np.any((grid[0] > 0) & (grid[2] > _ROUGH * grid[0])) and payoff.penalty == 1):
        notes.append(
            f"Some values may be over {_ROUGH} times too small, as their intervals show. "
            f"Use more paths, or {solver}."
        )
        warn(notes[-1])
    if cut := bool(np.any(grid[4] > np.maximum(grid[3] / 2, _CUT_SHARE * abs(grid[1:3]).max(axis=0)))):
        notes.append(
            "Much of the ruin comes after the longest paths end, so a value may be off by "
            f"{grid[4].max():.1g} however many paths are drawn. The intervals allow for that. "
            f"Give a horizon, or use {solver}."
        )
        warn(notes[-1])
    if done < paths:
        notes.append(f"The run was interrupted after {done:,} of {paths:,} paths. {failure}".rstrip())
        warn(notes[-1])
    rows = rows.reshape(asked[0].shape + (1,) * asked[1].ndim)
    value, lower, upper, error = (_plain(part[rows, columns.reshape(asked[1].shape)]) for part in grid[:4])
    at = (("u", capitals[rows]), *([] if horizon is None else [("horizon", asked[1])]))
    sound = done == paths and not (rough or cut)
    return Estimate(
        value, lower, upper, "simulation", "95% confidence", error, sound, tuple(notes), request.title, at
    )


@exclusive
def sample_paths(
    model: RiskModel,
    u: Number,
    *,
    horizon: Number,
    start: Start = None,
    paths: int = 10,
    seed: int | None = None,
) -> SamplePaths:
    """Draw paths of the surplus from capital `u`, each up to its ruin or the `horizon`.

    Parameters
    ----------
    model : RiskModel
        A model without symbols.
    u, horizon : number
        The initial capital, and the time at which the paths end.
    start, paths, seed
        As in `simulate`.

    Returns
    -------
    SamplePaths
        With `times`, `surpluses` and `ruin_times`. Call its `plot` or `save`.

    Examples
    --------
    >>> import symruin as sr
    >>> model = sr.RiskModel([sr.Stream(wait=sr.Constant(1), claim=sr.Constant(3))], premium=2)
    >>> sr.sample_paths(model, 2, horizon=10, paths=2).ruin_times
    array([3., 3.])
    """
    RiskModel.expect(model, "Simulation").require_numbers("Simulation")
    is_debt = model.income.debit_interest is not None and exact(u, "The capital").is_negative
    capital = -single(-exact(u, "The capital"), "The capital") if is_debt else single(u, "The capital")
    end, paths, starts = (
        single(horizon, "The horizon"),
        whole_number(paths, "paths", 1),
        model.stream_starts(start),
    )
    rng = np.random.default_rng(checked_seed(seed))
    if not model.is_wider:
        process = Process.of(model, starts)
        _check_points(process, end, paths, _CURVED if process.volatility else _STRAIGHT)
        return trajectories(process, capital, end, paths, rng)
    timetable = Timetable.of(model, starts)
    motion = motion_of(model, timetable)
    is_curved = motion.volatility or motion.interest.any()
    _check_points(timetable.process, end, paths, work(timetable, motion, end) + (_CURVED if is_curved else 0))
    return Picture(timetable, motion, capital, end, paths, rng).drawn()


def _check_points(process: Process, horizon: float, paths: int, between_events: float) -> None:
    points = paths * (2 * horizon * process.event_rate + between_events)
    limits.refuse_above(
        points, PLOTTED_POINTS, "The number of points", "Use fewer paths or a shorter horizon."
    )
    check_work(horizon * process.event_rate * process.draws_per_event, paths)


def whole_number(value: Any, name: str, least: int) -> int:
    """Read a count, which may be written as 1e6."""
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= value < 2**128 or value % 1:  # type: ignore[operator]
        raise SymruinError(f"{name} cannot be {value!r}. Give a whole number, {least} or more.")
    return int(value)  # type: ignore[call-overload,no-any-return]


def checked_seed(seed: int | None) -> int:
    """The user's seed, or a fresh one."""
    return secrets.randbits(48) if seed is None else whole_number(seed, "seed", 0)


def single(value: Number, what: str) -> float:
    """Read one finite number that is not negative."""
    number = nonnegative(value, what)
    if number.free_symbols:
        raise SymruinError(f"{what} is {number}, but simulation needs a number. Give its value.")
    return float(number)


def check_work(draws: float, paths: int) -> None:
    """Refuse a run that would not end."""
    limits.refuse_above(
        draws, CLAIMS_PER_PATH, "The expected number of claims on a path", "Use a smaller horizon or capital."
    )
    mend = "Use fewer paths or a smaller horizon, or give an executor."
    limits.refuse_above(draws * paths, LOCAL_DRAWS, "The expected number of claims on all paths", mend)


def sizes(values: object, what: str, *, endless: bool = False) -> Floats:
    """Read numbers that are not negative, and finite unless they may be `endless`."""
    array = real_array(values, what)
    if not array.size or np.any(array < 0) or not (endless or np.all(np.isfinite(array))):
        raise SymruinError(f"{what} must be one or more {'' if endless else 'finite '}numbers, none below 0.")
    return array


def _payoff(model: RiskModel, discount: Number, penalty: Number, cause: str) -> Payoff:
    formula = exact(penalty, "The penalty")
    if others := formula.free_symbols - set(PENALTY_VARIABLES):
        raise SymruinError(
            f"The penalty has the symbols {', '.join(sorted(map(str, others)))}. "
            "Write it in x, the surplus before ruin, and y, the deficit."
        )
    if model.income.debit_interest is not None:
        formula = with_sign(penalty, "The penalty", SIGNED_SURPLUS)
    return Payoff(
        single(discount, "The discount"), formula, one_of(cause, ("any", "claim", "oscillation"), "cause")
    )


def _capitals(model: RiskModel, u: object) -> Floats:
    """With debit interest a capital may be a debt."""
    if model.income.debit_interest is None:
        return sizes(u, "The capital")
    capitals = real_array(u, "The capital")
    sizes(abs(capitals), "The size of the capital")
    return capitals


def _cautions(grid: Floats, paths: int) -> list[str]:
    value, lower, upper, _, truncated, carriers = grid
    notes = []
    if np.any(truncated > _VISIBLE_CUT * (upper - lower)):
        notes.append(
            f"The longest paths were truncated. Their later ruin is approximated, to within "
            f"{truncated.max():.1e}; an interval is wider by that much on each side."
        )
    if np.any(carriers == 0):
        notes.append("Where no path scored, the bound is what so many paths could miss, with a penalty of 1.")
    if np.any((carriers > 0) & (carriers < min(FEW_PATHS, paths / 100)) & (value > 0)):
        notes.append(f"Some values rest on fewer than {FEW_PATHS} paths, so their intervals are rough.")
    return notes


def _plain(values: Floats) -> Any:
    return values if values.ndim else float(values)
