"""Follow paths to their first passage over every capital, and score each ruin for every horizon.

A ruin at time τ scores exp(−δτ) w(x, y), times the path's likelihood ratio. Under the tilt θ that ratio is

    exp(−θ · loss(τ) + κ(θ) τ) · h(0) / h(τ).

With a volatility, the maximum of the Brownian bridge between two events is drawn, so no crossing is missed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from symruin.errors import SymruinError
from symruin.formulas.symbols import symbol
from symruin.laws.base import Floats
from symruin.simulation.big_claims import BigClaims
from symruin.simulation.claims import Drawing, Softened, Tilted
from symruin.simulation.compound import BLOCK, Integers
from symruin.simulation.paths import Block, Paths, accumulate, bridge_maxima, bridge_passages, losses
from symruin.simulation.process import LATE, Process
from symruin.simulation.roulette import LAST_STEP, later_ruin, survivors, wanted_share

PENALTY_VARIABLES = (symbol("x"), symbol("y"))
DISCOUNTED_AWAY = 30
"""Without a tilt, paths end once the discount factor is exp(−30)."""


@dataclass(frozen=True)
class Payoff:
    """What a ruin of some cause is worth: a penalty in the surplus x before it and the deficit y."""

    discount: float = 0.0
    penalty: sympy.Expr = sympy.S.One
    cause: str = "any"

    def __call__(self, before: Floats, deficit: Floats, by_claim: NDArray[np.bool_]) -> Floats:
        """The penalties, before discounting."""
        counted = by_claim == (self.cause == "claim") if self.cause != "any" else np.ones(by_claim.size, bool)
        worth = counted.astype(float)
        if self.penalty != 1:
            with np.errstate(all="ignore"):
                values = _compiled(self.penalty)(np.maximum(before[counted], 0), deficit[counted])
            if np.iscomplexobj(values) or not np.all(np.abs(values) < 1e150):
                raise SymruinError(
                    f"The penalty {self.penalty} is not a finite real number at some ruin. "
                    "Give one that is defined for all x ≥ 0 and y ≥ 0, and has a finite mean."
                )
            worth[counted] = values
        return worth


@lru_cache(maxsize=16)
def _compiled(penalty: sympy.Expr) -> Any:
    return sympy.lambdify(PENALTY_VARIABLES, penalty, ["scipy", "numpy"], dummify=True)


@dataclass(frozen=True, eq=False)
class Passage:
    """A job: ruin for rising `capitals` and `horizons`, in units of exp(`log_scales`) for each capital."""

    process: Process
    capitals: Floats
    horizons: Floats
    payoff: Payoff
    log_scales: Floats
    drift: float | None = None
    """The mean gain per unit of time. If it is given, paths are thinned as they grow long."""
    big_claims: BigClaims | None = None
    softened: Softened | None = None

    def __call__(self, size: int, rng: np.random.Generator) -> Floats:
        """The tally of `size` paths."""
        return _Walk(self, size, rng).run()


class _Walk:
    def __init__(self, job: Passage, size: int, rng: np.random.Generator) -> None:
        self.job, self.size, self.rng = job, size, rng
        self.paths = Paths(job.process, size, self._drawing(0), rng)
        self.levels = job.capitals + job.process.slack
        self.horizons = job.horizons * LATE
        self.sums = np.zeros((4, job.capitals.size, job.horizons.size + 1))
        self.paid, self.passed = np.zeros(size), np.zeros(size, np.intp)
        self.log_weight = self.paths.opening_log_value() if job.process.theta else np.zeros(size)
        self.settled = self.ruins = self.penalties = 0.0

    def _drawing(self, steps: int) -> Drawing:
        job = self.job
        return job.big_claims.drawing(steps) if job.big_claims else job.softened or Tilted(job.process.theta)

    def run(self) -> Floats:
        job, paths, end = self.job, self.paths, self.horizons[-1]
        if job.payoff.discount and not job.process.theta:
            end = min(end, DISCOUNTED_AWAY / job.payoff.discount)
        last_finite = self.horizons[np.isfinite(self.horizons)].max(initial=0)
        while len(paths):
            self._cross(paths.advance(self._drawing(paths.steps), self._room()))
            going = (self.passed < self.levels.size) & (paths.time <= end)
            if job.drift is not None:
                steps = paths.steps * job.process.pace
                if steps >= LAST_STEP and np.all(paths.time[going] > last_finite):
                    self._truncate(np.flatnonzero(going), job.drift)
                    break
                going, share = survivors(going, self._wanted(going, steps, job.drift), self.rng)
                self.log_weight -= np.log(share)
            kept = paths.keep(going)
            self.paid, self.passed = self.paid[kept], self.passed[kept]
            self.log_weight = self.log_weight[kept]
        return self.sums[..., :-1].cumsum(axis=-1)

    def _room(self) -> Floats | None:
        """The surplus of each path from its next capital. A Brownian part can use up any surplus."""
        process = self.job.process
        surplus = self.levels[self.passed] + process.premium * self.paths.time - self.paid
        return None if process.volatility else surplus

    def _cross(self, block: Block) -> None:
        """Score the ruins in a block."""
        process = self.job.process
        loss, self.paid = losses(block, self.paid, process.premium)
        peaks = tops = loss[1:]
        if process.volatility:
            variances = process.volatility**2 * np.diff(block.times, axis=0)
            peaks = bridge_maxima(loss[:-1], loss[1:] - block.claims[0], variances, self.rng)
            tops = np.maximum(peaks, tops)
        log_weight, weighted = self.log_weight[block.columns], len(block.claims) > 1
        logs = (
            accumulate(np.add, log_weight, block.claims[1])
            if weighted
            else np.broadcast_to(log_weight, loss.shape)
        )
        if weighted:
            self.log_weight += block.totals[1]
        for rows, columns, capital in self._crossings(tops, block.columns):
            capitals, now = self.job.capitals[capital], block.times[rows + 1, columns]
            deficit = loss[rows + 1, columns] - capitals
            before = block.claims[0, rows, columns] - deficit
            by_claim = np.ones(rows.size, bool)
            if process.volatility:
                by_claim = peaks[rows, columns] <= capitals
                inside = np.flatnonzero(~by_claim)
                wait = rows[inside], columns[inside]
                gaps = capitals[inside] - loss[wait], abs(before[inside])
                share = bridge_passages(*gaps, variances[wait], self.rng) * (gaps[0] > 0)
                now[inside] = block.times[wait] + share * (now[inside] - block.times[wait])
                before[inside] = deficit[inside] = 0
            log_weights = logs[rows + by_claim, columns] + (process.growth - self.job.payoff.discount) * now
            if process.theta:
                log_weights -= process.theta * (capitals + deficit)
                log_weights -= self.paths.log_value(rows, columns, now, by_claim)
            worth = self.job.payoff(before, deficit, by_claim)
            self.ruins, self.penalties = self.ruins + worth.size, self.penalties + worth.sum()
            self._score(capital, now, log_weights, worth)

    def _crossings(self, tops: Floats, paths: Integers) -> Iterator[tuple[Integers, Integers, Integers]]:
        """The row, column and capital of each first passage, in pieces of bounded size."""
        levels = self.levels[self.passed[paths]]
        hit = np.flatnonzero(tops.max(axis=0) > levels)
        if not hit.size:
            return
        records = accumulate(np.maximum, levels[hit], tops[:, hit])
        self.passed[paths[hit]] = self.levels.searchsorted(records[-1])
        rows, columns = np.nonzero(records[1:] > records[:-1])
        first = self.levels.searchsorted(records[rows, columns])
        counts = self.levels.searchsorted(records[rows + 1, columns]) - first
        ends = counts.cumsum()
        for begin in range(0, int(ends[-1]), BLOCK):
            numbers = np.arange(begin, min(begin + BLOCK, ends[-1]))
            record = ends.searchsorted(numbers, "right")
            yield rows[record], hit[columns[record]], (first + counts - ends)[record] + numbers

    def _later(self, columns: Integers, capitals: Floats, drift: float) -> tuple[Floats, Floats, Floats]:
        """The surplus from each capital on these paths, and roughly the two chances of a later ruin."""
        time, weights = self.paths.time[columns], np.exp(self.log_weight[columns])
        gains = self.job.process.premium * time - self.paid[columns] - self.paths.noise[columns]
        surplus = capitals[:, None] + gains
        return surplus, *later_ruin(self.job.process, drift, surplus, gains, time, weights)

    def _wanted(self, going: NDArray[np.bool_], steps: float, drift: float) -> float:
        """How many paths to keep, judged by the ruin from the largest capital that is still to come."""
        weights, some = np.exp(self.log_weight), np.flatnonzero(going)[:256]
        self.settled += weights[self.passed == self.levels.size].sum()
        if not some.size:
            return 0
        _, by_one, by_many = self._later(some, self.job.capitals[-1:], drift)
        later, undecided = weights[going].sum() * np.array([(by_one + by_many).mean(), by_many.mean()])
        unsettled = later / (later + self.settled) if self.settled else 1
        return self.size * wanted_share(steps, unsettled, undecided / self.size)

    def _truncate(self, columns: Integers, drift: float) -> None:
        """Score an approximation of the later ruin of the paths that are left."""
        surplus, by_one, by_many = self._later(columns, self.job.capitals, drift)
        # Ruin by many claims is like the ruins so far. Ruin by one has a deficit of the order of the surplus.
        worth, big = by_many * (self.penalties / self.ruins if self.ruins else 1), by_one > 1e-300
        worth[big] += by_one[big] * self.job.payoff(surplus[big], surplus[big], np.ones(big.sum(), bool))
        capital, path = np.nonzero(np.arange(self.levels.size)[:, None] >= self.passed[columns])
        logs = (self.log_weight - self.job.payoff.discount * self.paths.time)[columns[path]]
        self._score(capital, np.full(path.size, np.inf), logs, worth[capital, path], approximate=True)

    def _score(
        self, capital: Integers, times: Floats, log_weights: Floats, worth: Floats, approximate: bool = False
    ) -> None:
        scores = worth * np.exp(np.minimum(log_weights - self.job.log_scales[capital], 150))
        cells = capital * self.sums.shape[2] + self.horizons.searchsorted(times)
        hits = (scores != 0) * float(not approximate)
        for sums, terms in zip(self.sums, (hits, scores, scores**2, scores * approximate), strict=True):
            np.add.at(sums.reshape(-1), cells, terms)
