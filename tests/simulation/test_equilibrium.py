import numpy as np
import pytest
from scipy import stats

import symruin as sr
from symruin.simulation.equilibrium import Equilibrium


@pytest.mark.parametrize(
    ("law", "integrated"),
    [(sr.Constant(2), stats.uniform(0, 2)), (sr.Lomax(shape=3, scale=1), stats.lomax(2))],
    ids=["constant", "lomax"],
)
def test_draws_follow_the_tail_integrated_by_hand(law, integrated):
    drawn = Equilibrium.of(law, 1e6).sample(200_000, np.random.default_rng(1))
    assert stats.kstest(drawn, integrated.cdf).pvalue > 0.01
