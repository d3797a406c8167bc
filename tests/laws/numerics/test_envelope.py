"""Plain and tilted draws, against laws whose tilted form is known."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import symruin as sr
from symruin.errors import NotApplicableError
from symruin.laws import as_law
from symruin.laws.numerics import envelope

X = sympy.Symbol("x", positive=True)
UNIT, WALD = sr.Exponential(rate=1), as_law(stats.invgauss(0.5))
LEVELS = np.array([1e-4, 1e-3, 0.01, *np.linspace(0.1, 0.9, 9), 0.99, 0.999, 0.9999])


def tilted_wald(theta):
    """A tilt keeps an inverse Gaussian law's shape λ = 1, and takes 2θ/λ from 1/mean²."""
    return stats.invgauss((4 - 2 * theta) ** -0.5)


@pytest.mark.parametrize(
    ("law", "theta", "tilted"),
    [
        *((WALD, theta, tilted_wald(theta)) for theta in (0, 1, -1e4)),
        # Most of the mean lies where the density has underflowed.
        (WALD, 1.9999, tilted_wald(1.9999)),
        (stats.make_distribution(stats.invgauss)(mu=0.5), -3, tilted_wald(-3)),
        # exp(θx - x - 1/x) is exp(-(y + 1/y) / 2) at y = x/2, for θ = 3/4.
        (stats.geninvgauss(1.5, 2), 0.75, stats.geninvgauss(1.5, 1, scale=2)),
        # The mass moves to where the tail is 1e-197.
        (sympy.Lambda(X, sympy.sqrt(2 / sympy.pi) * sympy.exp(-(X**2) / 2)), 30, stats.norm(30)),
        (stats.beta(0.05, 0.3), 0, stats.beta(0.05, 0.3)),
        (stats.levy(), 0, stats.levy()),
        (stats.gengamma(0.3, 1), 0.5, stats.gamma(0.3, scale=2)),
        (sr.Weibull(shape=1, scale=1), 0.999, stats.expon(scale=1000)),
    ],
)
def test_draws_follow_the_tilted_law(law, theta, tilted):
    drawn = as_law(law).sample_tilted(theta, 100_000, np.random.default_rng(1))
    grid = np.quantile(drawn, LEVELS)
    least, most = stats.binom.interval(1 - 1e-6, len(drawn), tilted.cdf(grid))
    assert ((least <= LEVELS * len(drawn)) & (LEVELS * len(drawn) <= most)).all()


@pytest.mark.parametrize("agreement", [0.01, -1], ids=["strips", "inversion"])
def test_a_coarse_envelope_draws_the_same_law(monkeypatch, agreement):
    """Undivided, most draws take the ways that a fine envelope takes too seldom to show a fault."""
    monkeypatch.setattr(envelope, "_ROUNDS", 0)
    monkeypatch.setattr(envelope, "_FIRST_CELLS", 4)
    monkeypatch.setattr(envelope, "_AGREEMENT", agreement)
    law = sr.Weibull(shape=1, scale=1)
    drawn = law.sample_tilted(0.4, 200_000, np.random.default_rng(2))
    assert stats.kstest(drawn, stats.expon(scale=1 / 0.6).cdf).pvalue > 1e-3


def test_atoms_gaps_and_a_narrow_peak_get_their_shares():
    """Under exp(x), min((X - 1)+, 2) of a unit exponential X has the flat density 1/e on (0, 2)."""
    rng = np.random.default_rng(3)
    drawn = sr.Layer(UNIT, deductible=1, limit=2).sample_tilted(1, 100_000, rng)
    shares = np.array([np.e - 1, 1]) / (np.e + 2)
    assert [np.mean(drawn == 0), np.mean(drawn == 2)] == pytest.approx(shares, abs=0.006)
    heights, edges = [1, 0, 1, 0, 2], [0, 1, 500, 500.001, 700, 701]
    drawn = as_law(stats.rv_histogram((heights, edges), density=False)).sample(100_000, rng)
    assert np.histogram(drawn, edges)[0] / 25_000 == pytest.approx(heights, rel=0.025)


@settings(max_examples=10)
@given(st.floats(0.1, 50), st.floats(-30, 0.999), st.sampled_from([1e-9, 1.0, 1e12]))
def test_the_envelope_encloses_the_tilted_density(shape, theta, scale):
    law = sr.Layer(sr.Gamma(shape, scale=scale))
    with np.errstate(all="ignore"):
        cells = envelope.Envelope(law, theta / scale).cells
    tilted = stats.gamma(shape, scale=scale / (1 - theta))
    masses = np.where(
        cells.high < tilted.median(),
        tilted.cdf(cells.high) - tilted.cdf(cells.low),
        tilted.sf(cells.low) - tilted.sf(cells.high),
    )
    least, most = (np.exp(bound + shape * np.log1p(-theta)) for bound in (cells.least, cells.ceiling))
    assert masses.sum() == pytest.approx(1, abs=1e-12)
    assert (least - 1e-12 <= masses).all()
    assert (masses <= most + 1e-12).all()
    assert most.sum() < 1.02


def test_draws_depend_on_the_seed_alone():
    def draws(law, theta):
        return law.sample_tilted(theta, 2000, np.random.default_rng(4)).tolist()

    thetas = [0, 1, -2] * 2
    alone = [draws(WALD, theta) for theta in thetas]
    copy = pickle.loads(pickle.dumps(WALD))
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(draws, [copy] * 6, thetas[::-1])) == alone[::-1]


def test_a_tilt_that_leaves_no_mass_in_doubles_is_refused():
    with pytest.raises(NotApplicableError, match="Tilt less"):
        sr.Pareto(shape=2, minimum=10).sample_tilted(-1e308, 1, np.random.default_rng(5))


def test_rare_ruin_matches_the_cramer_lundberg_limit():
    """ψ(u) → C exp(-Ru), with M(r) = exp(2 - 2√(1 - r/2)) and a premium that makes R = 3/2."""
    premium = (np.e - 1) / 1.5
    model = sr.RiskModel([sr.Stream(rate=1, claim=WALD)], premium=premium)
    limit = (premium - 0.5) / (np.e - premium) * np.exp(-1.5 * 40)
    assert sr.simulate(model, 40, paths=20_000, seed=1).value == pytest.approx(limit, rel=0.03, abs=0)
