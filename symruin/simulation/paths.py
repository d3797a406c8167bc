"""Many paths at once, in blocks that have a row for each event and a column for each path.

Each source draws a block of its own, and the earliest events of them all make the block of the superposition.
A source keeps its first unused event for the next block. What it drew beyond that is independent of
everything that was used, and is dropped.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symruin.laws.base import Floats, Law
from symruin.laws.sampling import choose
from symruin.simulation.claims import Drawing
from symruin.simulation.compound import BLOCK, Integers
from symruin.simulation.process import Opening, Process
from symruin.simulation.sources import Source


def accumulate(operation: np.ufunc, first: Floats, rows: Floats) -> Floats:
    """`first`, and below it the running sum or maximum of the rows that starts there."""
    result = np.empty((len(rows) + 1, *rows.shape[1:]))
    result[0] = first
    if rows[0].size < 256:
        result[1:] = rows
        return operation.accumulate(result, out=result)
    # numpy accumulates down one column at a time, which is several times slower on wide rows.
    for index, row in enumerate(rows):
        operation(result[index], row, out=result[index + 1])
    return result


class Lane:
    """One source on every path: its last event, its next one, and the block that led to them."""

    def __init__(
        self, source: Source, opening: Opening, size: int, drawing: Drawing, rng: np.random.Generator
    ):
        self.source = source
        self.state = choose(opening.weights, size, rng)
        waits, claims, states = source.steps(1, self.state, drawing, rng)
        self.due, self.claim = waits[0], claims[:, 0]
        self.next_state = self.state if states is None else states[0]
        self.since = np.full(size, -np.inf if opening.waits else 0.0)
        for state, wait in enumerate(opening.waits):
            waiting = np.flatnonzero(self.state == state)
            self.due[waiting] = wait.sample(waiting.size, rng)

    def draw(self, count: int, drawing: Drawing, rng: np.random.Generator) -> None:
        """Draw `count` events beyond the next one."""
        waits, claims, states = self.source.steps(count, self.next_state, drawing, rng)
        self.times = accumulate(np.add, self.due, waits)
        self.claims = np.concatenate([self.claim[:, None], claims], axis=1)
        self.states = None if states is None else np.vstack([self.next_state, states])

    def after(self, used: Integers, columns: Integers) -> tuple[Floats, Floats, Integers]:
        """The times of the last and the next event, and the state, once `used` events have happened."""
        since = np.where(used > 0, self.times[used - 1, columns], self.since[columns])
        state = self.state[columns]
        if self.states is not None:
            state = np.where(used > 0, self.states[used - 1, columns], state)
        return since, self.times[used, columns], state

    def move_on(self, used: Integers, columns: Integers) -> None:
        """Keep these paths alone, each after its `used` events."""
        self.since, self.due, self.state = self.after(used, columns)
        self.claim = self.claims[:, used, columns]
        self.next_state = self.state if self.states is None else self.states[used, columns]

    def log_value(
        self, since: Floats, due: Floats, state: Integers, now: Floats, fresh: Any, rng: np.random.Generator
    ) -> Floats:
        """log h at time `now`, for an unbiased 1 / h. `fresh` marks a wait that has just begun.

        In a wait of transform L, h is the state's value times E[exp(−s · rest) | age] / L(s).
        """
        logs, growth = np.log(self.source.values)[state], self.source.growth
        for number, wait in enumerate(self.source.waits if growth else ()):
            inside = np.flatnonzero((state == number) & ~fresh)
            if inside.size:
                rests = growth * (due - now)[inside]
                # The drawn rest may serve for the mean, but its weight can have an infinite variance.
                if not (wait.is_discrete or wait.span != 0):
                    aged = np.flatnonzero(np.isfinite(since[inside]))
                    rests[aged] = np.log(_trials(wait, (now - since)[inside[aged]], growth, rng))
                logs[inside] -= rests + np.log(wait.transform(growth).real)
        return logs


def _trials(wait: Law, ages: Floats, growth: float, rng: np.random.Generator) -> Floats:
    """Unbiased for 1 / E[exp(−s · rest) | age] = Σ q^k, where q = P(rest > an exponential time of rate s)."""
    totals, live = np.ones(ages.size), np.arange(ages.size)
    terms, tails = np.ones(ages.size), np.maximum(wait.sf(ages), 1e-300)
    while live.size:
        terms *= wait.sf(ages[live] + rng.standard_exponential(live.size) / growth) / tails[live]
        totals[live] += terms
        going = rng.random(live.size) < 10 * terms
        live, terms = live[going], np.maximum(terms[going], 0.1)
    return totals


@dataclass(frozen=True, eq=False)
class Block:
    """Events. `times` and `noise` have a first row for the moment before the block."""

    times: Floats
    claims: Floats
    """With the channels of the drawing on a first axis."""
    noise: Floats | None
    """The Brownian part of the loss."""


class Paths:
    """The paths that are still followed."""

    def __init__(self, process: Process, size: int, drawing: Drawing, rng: np.random.Generator) -> None:
        self.process, self.rng = process, rng
        self.lanes = [
            Lane(*pair, size, drawing, rng) for pair in zip(process.sources, process.openings, strict=True)
        ]
        self.time, self.noise = np.zeros(size), np.zeros(size)
        self.steps = 0
        self._count = 0
        self._origins: Integers | None = None

    def __len__(self) -> int:
        return self.time.size

    def advance(self, drawing: Drawing) -> Block:
        """The next events of every path. Blocks grow as paths end, so that stragglers cost little."""
        count = self._count = min(max(BLOCK // len(self), 8), max(self.steps, 8))
        self.steps += count
        for lane in self.lanes:
            lane.draw(count, drawing, self.rng)
        times, claims = self._merged() if len(self.lanes) > 1 else (self.lanes[0].times, self.lanes[0].claims)
        times, noise = np.vstack([self.time, times[:count]]), None
        if volatility := self.process.volatility:
            spreads = volatility * np.sqrt(np.diff(times, axis=0))
            shocks = spreads * (self.rng.standard_normal(spreads.shape) + self.process.theta * spreads)
            noise = accumulate(np.add, self.noise, shocks)
            self.noise = noise[-1]
        self.time = times[-1]
        return Block(times, claims[:, :count], noise)

    def _merged(self) -> tuple[Floats, Floats]:
        times = np.concatenate([lane.times for lane in self.lanes])
        order = np.argsort(times.T, axis=1, kind="stable")[:, : self._count].T
        self._origins = order // (self._count + 1)
        places = order * len(self) + np.arange(len(self))
        claims = np.concatenate([lane.claims for lane in self.lanes], axis=1)
        return times.take(places), claims.reshape(len(claims), -1).take(places, axis=1)

    def keep(self, mask: NDArray[np.bool_]) -> Integers:
        """End the block, and follow only these paths. Returns their columns."""
        columns = np.flatnonzero(mask)
        for number, lane in enumerate(self.lanes):
            own = (
                np.full(len(self), self._count) if self._origins is None else (self._origins == number).sum(0)
            )
            lane.move_on(own[columns], columns)
        self.time, self.noise = self.time[columns], self.noise[columns]
        return columns

    def opening_log_value(self) -> Floats:
        """log h at time 0, before any block. A first wait that is not fresh was drawn without the tilt."""
        logs = [
            lane.log_value(lane.since, lane.due, lane.state, self.time, lane.since == 0, self.rng)
            for lane in self.lanes
        ]
        return sum(logs, np.zeros(len(self)))

    def log_value(
        self, rows: Integers, columns: Integers, now: Floats, at_event: NDArray[np.bool_]
    ) -> Floats:
        """log h just after the block's events in `rows`, or else in the waits that end with them."""
        logs = np.zeros(rows.size)
        for number, lane in enumerate(self.lanes):
            used, own = rows + 1, np.ones(rows.size, bool)
            if self._origins is not None:
                events = self._origins == number
                used, own = events.cumsum(axis=0)[rows, columns], events[rows, columns]
            logs += lane.log_value(
                *lane.after(used - (own & ~at_event), columns), now, own & at_event, self.rng
            )
        return logs


def losses(block: Block, paid: Floats, premium: float, channel: int = 0) -> tuple[Floats, Floats]:
    """The loss before the block and after each of its events, and the claims paid by its end."""
    loss = accumulate(np.add, paid, block.claims[channel])
    paid = loss[-1].copy()
    loss -= premium * block.times
    if block.noise is not None:
        loss += block.noise
    return loss, paid


def bridge_maxima(start: Floats, end: Floats, variances: Floats, rng: np.random.Generator) -> Floats:
    """Draw the maxima of Brownian bridges: P(max > m) = exp(−2 (m − start)(m − end) / variance)."""
    spread = (end - start) ** 2 + 2 * variances * rng.standard_exponential(start.shape)
    return (start + end + np.sqrt(spread)) / 2


def bridge_passages(before: Floats, after: Floats, variances: Floats, rng: np.random.Generator) -> Floats:
    """Draw the share of its length at which a bridge first meets a level, given that it does.

    The bridge starts `before` below the level and ends `after` away from it. The odds of the share are
    inverse Gaussian, of mean before / after and shape before² / variance.
    """
    before, after = np.maximum(before, 1e-100), np.maximum(after, 1e-100)
    skew = variances * rng.standard_normal(before.size) ** 2 / (2 * before * after)
    # The two roots of the usual sampler are the mean times and over this ratio, which keeps its digits.
    ratio = 1 + skew + np.sqrt(skew) * np.sqrt(skew + 2)
    ratio = np.where(rng.random(before.size) * (1 + ratio) < 1, ratio, 1 / ratio)
    odds: Floats = before * ratio / after
    return odds / (1 + odds)
