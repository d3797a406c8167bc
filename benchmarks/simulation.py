"""Simulation beside the cost of its random numbers, beside actuar's sampler, and its memory as paths grow."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import symruin as sr
from benchmarks.harness import MissingPeerError, Row, best_time, peak_memory, report, rscript

PATHS, HORIZON, SAFE_CAPITAL = 16_384, 1000, 1000
BLOCK = 2**16
"""Random numbers in a buffer that fits the cache."""
UNIT, ERLANG = sr.Exponential(mean=1), sr.Erlang(2, rate=2)

# Each model has one event per unit of time. Beside it are the draws that an event needs, by their means.
PLAIN = {
    "classical": (sr.RiskModel([sr.Stream(rate=1, claim=UNIT)], loading=0.2), {"exponential": 2}),
    "Erlang waits and claims": (
        sr.RiskModel([sr.Stream(wait=ERLANG, claim=ERLANG)], loading=0.2),
        {"exponential": 4},
    ),
    "Poisson beside Erlang": (
        sr.RiskModel(
            [sr.Stream(rate=0.5, claim=UNIT), sr.Stream(wait=sr.Erlang(2, rate=1), claim=UNIT)], loading=0.2
        ),
        {"exponential": 2.5},
    ),
    "thinning and shock": (
        sr.RiskModel(
            [
                sr.Stream(rate=0.5, hits={"a": 1, "b": 0.2}),
                sr.Stream(rate=0.4, hits={"a": 0.25, "b": 1}),
                sr.Stream(rate=0.1, hits={"a": 1, "b": 1}),
            ],
            classes={"a": sr.Gamma(0.5, scale=6), "b": sr.Weibull(shape=0.5, scale=1.5)},
            loading=0.2,
        ),
        {"exponential": 1.6, "uniform": 1.9, "half gamma": 0.7},
    ),
}

_POISSON = sr.Stream(rate=1, claim=UNIT)
WIDER = {
    "a threshold": sr.RiskModel([_POISSON], premium=1.5, premium_above={4: 1.1}),
    "interest and Lomax claims": sr.RiskModel(
        [sr.Stream(rate=1, claim=sr.Lomax(shape=3, scale=2))], premium=1.1, interest=0.05
    ),
    "gains and claims": sr.RiskModel([_POISSON, sr.Stream(rate=1, gain=ERLANG)], premium=0.5),
}

_MEMORY = """
import symruin as sr
model = sr.RiskModel([sr.Stream(rate=1, claim=sr.Exponential(mean=1))], premium=1.2)
sr.simulate(model, [0, 5, 10], horizon=[5, 20], paths={paths}, seed=1, method="plain")
"""


def _generator() -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(1))


def _draw(draws: dict[str, float]) -> None:
    """The least that the random numbers can cost: the same generator, filling one buffer in the cache."""
    rng, buffer = _generator(), np.empty(BLOCK)
    fill = {
        "exponential": lambda: rng.standard_exponential(out=buffer),
        "uniform": lambda: rng.random(out=buffer),
        "half gamma": lambda: rng.standard_gamma(0.5, out=buffer),
    }
    for kind, per_event in draws.items():
        for _ in range(round(per_event * PATHS * HORIZON / BLOCK)):
            fill[kind]()


def _plain(name: str, model: sr.RiskModel, draws: dict[str, float]) -> Row:
    """From a capital that 1% of paths lose, so that paths come near ruin and yet few end early."""
    capital = sr.required_capital(model, 0.01)
    with ThreadPoolExecutor(1) as core:
        options = {"horizon": HORIZON, "paths": PATHS, "seed": 1, "method": "plain", "executor": core}
        runs = lambda: sr.simulate(model, capital, **options), lambda: _draw(draws)
        # In turns, so that a busy spell of the machine does not fall on one side alone.
        ours, peer = np.min([[best_time(run, repeat=1) for run in runs] for _ in range(5)], axis=0)
    title = f"Plain paths, {name}: {PATHS:,} paths of {HORIZON:,} events"
    return Row(title, ours, "their random numbers", peer, "s", "at most 3 times as long", ours <= 3 * peer)


def _compound() -> Row:
    model = sr.AggregateModel(count=sr.Poisson(100), claim=sr.Lognormal(mu=0, sigma=1))
    ours = best_time(lambda: sr.aggregate(model, method="simulation", paths=100_000, seed=1).cdf(200), 8)
    code = """suppressMessages(library(actuar))
        cat(min(replicate(3, sum(system.time(ecdf(rcomppois(1e5, 100, rlnorm(0, 1)))(200))[1:2]))))"""
    try:
        peer = float(rscript(code))
    except MissingPeerError:
        peer = None
    title = "The cdf of 100,000 totals of Poisson(100) Lognormal(0, 1) claims"
    met = None if peer is None else peer >= 8 * ours
    return Row(title, ours, "actuar::rcomppois", peer, "s", "at least 8 times as fast", met)


def _cores() -> Iterator[Row]:
    """By the clock. Only the first long run has to start the second process."""
    classical, two_streams = PLAIN["classical"][0], PLAIN["Poisson beside Erlang"][0]
    runs = {
        "plain paths": partial(sr.simulate, classical, SAFE_CAPITAL, horizon=HORIZON, method="plain"),
        "tilted paths": partial(sr.simulate, classical, 200),
        "two streams": partial(sr.simulate, two_streams, 20, horizon=500),
        "a threshold": partial(sr.simulate, WIDER["a threshold"], 2),
    }
    with ThreadPoolExecutor(1) as core:
        pairs = [[partial(run, seed=1, executor=on) for on in (None, core)] for run in runs.values()]
        # Each turn goes through all the runs, so that a busy spell does not fall on one alone.
        turns = np.array(
            [[[best_time(one, 1, time.perf_counter) for one in pair] for pair in pairs] for _ in range(8)]
        )
    best, first = turns.min(axis=0), f"Two cores, the first time: {next(iter(runs))}"
    yield Row(first, turns[0, 0, 0], "one core", best[0, 1], "s", "", None)
    for name, (ours, peer) in zip(runs, best, strict=True):
        yield Row(f"Two cores: {name}", ours, "one core", peer, "s", "1.7 times as fast", peer >= 1.7 * ours)


def _wider(name: str, model: sr.RiskModel) -> Row:
    with ThreadPoolExecutor(1) as core:
        ours, peer = (
            best_time(lambda own=own: sr.simulate(own, 2, seed=1, method="plain", executor=core), 1)
            for own in (model, PLAIN["classical"][0])
        )
    return Row(f"Ultimate ruin on 100,000 paths, {name}", ours, "the classical model", peer, "s", "", None)


def rows() -> Iterator[Row]:
    for name, (model, draws) in PLAIN.items():
        yield _plain(name, model, draws)
    for name, model in WIDER.items():
        yield _wider(name, model)
    yield _compound()
    yield from _cores()
    small, large = (peak_memory(_MEMORY.format(paths=paths)) for paths in (10**6, 10**7))
    yield Row(
        "Memory for 10^7 paths", large, "10^6 paths", small, "bytes", "within 10%", large <= 1.1 * small
    )


if __name__ == "__main__":
    report(rows())
