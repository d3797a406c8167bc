"""The searches for a capital, a premium and a retention, beside one ruin probability at the answer."""

from collections.abc import Callable, Iterator

import numpy as np
from sympy.core.cache import clear_cache

import symruin as sr
from benchmarks.harness import Row, best_time

MOST = 15


def fire_claims() -> sr.Empirical:
    """9,000 made-up claims with a Pareto tail, in whole thousands from 500, as fire losses are reported."""
    return sr.Empirical(np.rint(500 * (1 + 1.6 * np.random.default_rng(1).pareto(1.5, 9000))))


# The claims, the target and the horizon.
CASES = {
    "Lognormal with σ = 2.5": (lambda: sr.Lognormal(mu=0, sigma=2.5), 0.005, None),
    "Lomax(1.3)": (lambda: sr.Lomax(shape=1.3, scale=1), 0.005, None),
    "9,000 observed claims": (fire_claims, 0.005, None),
    "Lognormal(0, 1), 1e-6 by time 10": (lambda: sr.Lognormal(mu=0, sigma=1), 1e-6, 10),
    "Gamma(2.5), 1e-6 by time 100": (lambda: sr.Gamma(2.5, scale=1), 1e-6, 100),
}


def searches(name: str, claims: Callable[[], sr.Law], target: float, horizon: float | None) -> Iterator[Row]:
    def model() -> sr.RiskModel:
        """Afresh, so that nothing remembers an earlier run."""
        clear_cache()
        return sr.RiskModel([sr.Stream(rate=1, claim=claims())], loading=0.2)

    capital = sr.required_capital(model(), target, horizon=horizon)
    calls = {
        "": lambda: sr.ruin_probability(model(), capital, horizon=horizon),
        "Capital": lambda: sr.required_capital(model(), target, horizon=horizon),
        "Premium": lambda: sr.required_premium(model(), target, capital, horizon=horizon),
        "Retention": lambda: sr.best_retention(model(), loading=0.3),
    }
    # In turns, so that a busy spell of the machine does not fall on one side alone.
    peer, *times = np.min([[best_time(call, 1) for call in calls.values()] for _ in range(3)], axis=0)
    for what, ours in zip(list(calls)[1:], times, strict=True):
        yield Row(f"{what}: {name}", ours, "one ψ", peer, "s", f"at most {MOST} times", ours <= MOST * peer)


def rows() -> Iterator[Row]:
    for name, case in CASES.items():
        yield from searches(name, *case)
