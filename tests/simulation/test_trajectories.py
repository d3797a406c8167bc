import json

import numpy as np
import pytest
from scipy import stats

import symruin as sr
from tests.paper_models import classical, modulated

STEADY = sr.RiskModel([sr.Stream(wait=sr.Constant(1), claim=sr.Constant(3))], premium=2)


def test_the_corners_of_a_path_worked_by_hand():
    ruined, safe = (sr.sample_paths(STEADY, u, horizon=2.5, paths=1) for u in (1, 2))
    assert (ruined.times[0].tolist(), ruined.surpluses[0].tolist()) == ([0, 1, 1, 2, 2], [1, 3, 0, 2, -1])
    assert (safe.times[0][-1], safe.surpluses[0][-1], safe.ruin_times[0]) == (2.5, 1, np.inf)
    assert json.loads(safe.export("json"))["data"]["ruin_times"] == ["inf"]
    assert ruined.export("csv").splitlines()[0] == "path,time,surplus"


def test_discrete_time_has_a_point_a_period():
    paths = sr.sample_paths(classical(3, 1, 4, time="discrete"), 1000, horizon=3, paths=1, seed=1)
    assert paths.times[0].tolist() == [0, 1, 2, 3]


def test_brownian_paths_are_ruined_between_their_points_too():
    # The points are 2 apart. By the reflection principle ruin has probability exp(-2 c u / σ²) = exp(-1).
    paths = sr.sample_paths(classical(1e-9, 1, 1, volatility=1), 0.5, horizon=1000, paths=600, seed=1)
    ruined = np.flatnonzero(np.isfinite(paths.ruin_times))
    assert stats.binomtest(ruined.size, 600, np.exp(-1)).pvalue > 0.01
    assert {paths.surpluses[path][-1] for path in ruined} == {0}


def test_the_plot_has_a_line_for_each_path():
    pytest.importorskip("matplotlib")
    paths = sr.sample_paths(modulated(), 3, horizon=10, start="storm", paths=4, seed=1)
    lines = paths.plot().axes[0].lines
    assert [line.get_ydata().tolist() for line in lines[:4]] == [path.tolist() for path in paths.surpluses]


def test_too_many_points_are_refused():
    with pytest.raises(sr.LimitError, match="fewer paths"):
        sr.sample_paths(STEADY, 1, horizon=1e9)
