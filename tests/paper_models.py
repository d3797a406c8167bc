"""The models of the papers, with numbers or with symbols."""

import symruin as sr


def classical(rate="lambda", mean="mu", premium="c", **options):
    return sr.RiskModel([sr.Stream(rate=rate, claim=sr.Exponential(mean=mean))], premium=premium, **options)


def thinning(
    l1="lambda_1", l2="lambda_2", shock="lambda_c", p12="p_12", p21="p_21", m1="mu_1", m2="mu_2", c="c"
):
    """Wan, Yuen and Li (2006), Model B."""
    streams = [sr.Stream(rate=l1, hits={"a": 1, "b": p12}), sr.Stream(rate=l2, hits={"a": p21, "b": 1})]
    streams += [sr.Stream(rate=shock, hits={"a": 1, "b": 1})] if shock else []
    return sr.RiskModel(
        streams, premium=c, classes={"a": sr.Exponential(mean=m1), "b": sr.Exponential(mean=m2)}
    )


def independent(l1="lambda_1", l3="lambda_3", mx="mu_X", my="mu_Y", c="c"):
    """Yuen, Guo and Wu, Section 3."""
    poisson = sr.Stream(rate=l1, claim=sr.Exponential(mean=mx))
    return sr.RiskModel(
        [poisson, sr.Stream(wait=sr.Erlang(2, rate=l3), claim=sr.Exponential(mean=my))], premium=c
    )


def common_shock(l1="lambda_1", l2="lambda_2", l3="lambda_3", mu="mu", c="c"):
    """Yuen, Guo and Wu, Section 4."""
    streams = [
        sr.Stream(rate=l1, hits={"x": 1}),
        sr.Stream(wait=sr.Erlang(2, rate=l2), hits={"x": 1, "y": 1}),
        sr.Stream(rate=l3, hits={"y": 1}),
    ]
    return sr.RiskModel(streams, premium=c, classes=dict.fromkeys("xy", sr.Exponential(mean=mu)))


def threshold(b1="beta_1", b2="beta_2", claim="nu", level="a", c="c"):
    """Sajithamony and Thampi (2015)."""
    laws = {"claim": claim, "threshold": level, "wait_above": b1, "wait_below": b2}
    return sr.RiskModel([sr.ThresholdStream(**{k: sr.Erlang(2, rate=v) for k, v in laws.items()})], premium=c)


def erlang(order, premium=1.2):
    law = sr.Erlang(order, rate=order)
    return sr.RiskModel([sr.Stream(wait=law, claim=law)], premium=premium)


def modulated(**options):
    transitions = [
        sr.Transition("calm", "storm", rate="1/4"),
        sr.Transition("storm", "calm", rate=1),
        sr.Transition("calm", "calm", rate=1, claim=sr.Exponential(mean=1)),
        sr.Transition("storm", "storm", rate=3, claim=sr.Erlang(2, rate=1)),
    ]
    return sr.RiskModel([sr.MarkovStream(transitions)], **{"premium": 3} | options)


NUMERIC = {
    "thinning": lambda: thinning("45/11", "15/11", 2, "2/5", "2/3", 1, 3, 24.2),
    "independent": lambda: independent(1, 2, 1, 1, 2.1),
    "common_shock": lambda: common_shock(1, 1, 2, 1, 6),
    "threshold": lambda: threshold(2, 1, 2, 2, 2),
}
SYMBOLIC = {
    "thinning": thinning,
    "independent": independent,
    "common_shock": common_shock,
    "threshold": threshold,
}
