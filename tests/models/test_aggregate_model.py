import pytest
import sympy

import symruin as sr
from symruin.models.aggregate import one_period

CLAIM = sr.Exponential(mean=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"count": CLAIM}, "not whole numbers"),
        ({"count": sr.Discrete({0.5: 1})}, "not whole numbers"),
        ({"count": sr.Poisson(1), "indexed_cost": True, "cost": CLAIM}, "needs an index and a cost"),
        ({"count": sr.Poisson(1), "indexed_cost": "yes"}, "true or false"),
    ],
)
def test_bad_models_are_refused(arguments, message):
    with pytest.raises(sr.SymruinError, match=message):
        sr.AggregateModel(claim=CLAIM, **arguments)


def test_values_go_into_every_law():
    def model(n, y):
        return sr.AggregateModel(count=sr.Poisson(n), claim=CLAIM, index=sr.Constant(y))

    assert model("n", "y").subs({"n": 2, "y": 1.1}) == model(2, 1.1)


def test_one_period_counts_events_that_hit_no_class():
    book = sr.RiskModel([sr.Stream(rate=4, hits={"a": "1/4"})], classes={"a": CLAIM}, premium=2)
    period = one_period(book, "A test")
    assert (period.count.mean, period.claim.mean) == (4, sympy.Rational(1, 4))
