"""Distributions of claims, waits and counts, with exact formulas and accurate numbers."""

from symruin.laws import from_scipy, from_sympy
from symruin.laws.base import Law
from symruin.laws.coercion import CONVERTERS, LawLike, as_law
from symruin.laws.derived.compound import Compound
from symruin.laws.derived.conditional import Conditional
from symruin.laws.derived.cover import Layer, Scaled
from symruin.laws.derived.mixture import Mixture
from symruin.laws.derived.sums import Sum
from symruin.laws.families.continuous import Lognormal, Uniform, Weibull
from symruin.laws.families.counts import Binomial, Geometric, Logarithmic, NegativeBinomial, Poisson
from symruin.laws.families.discrete import Constant, Discrete
from symruin.laws.families.empirical import Empirical
from symruin.laws.families.gamma import Erlang, Exponential, Gamma
from symruin.laws.families.panjer_class import Count, ZeroModified
from symruin.laws.families.pareto import Lomax, Pareto
from symruin.laws.families.phase_type import PhaseType
from symruin.laws.unspecified import Unspecified

CONVERTERS.extend([from_scipy.converted, from_sympy.converted])

__all__ = [
    "Binomial",
    "Compound",
    "Conditional",
    "Constant",
    "Count",
    "Discrete",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "Geometric",
    "Law",
    "LawLike",
    "Layer",
    "Logarithmic",
    "Lognormal",
    "Lomax",
    "Mixture",
    "NegativeBinomial",
    "Pareto",
    "PhaseType",
    "Poisson",
    "Scaled",
    "Sum",
    "Uniform",
    "Unspecified",
    "Weibull",
    "ZeroModified",
    "as_law",
]
