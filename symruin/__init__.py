"""Symbolic ruin theory: closed forms with their derivations, honest numerics, and a verifier for papers.

The names in `__all__` are the public interface. They load on first use, so importing the package is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symruin.audit.paper import Paper
    from symruin.audit.report import Report
    from symruin.audit.sources.files import verify
    from symruin.errors import AccuracyWarning, LimitError, NotApplicableError, SymruinError
    from symruin.formulas.parser import formula
    from symruin.laws import (
        Binomial,
        Compound,
        Conditional,
        Constant,
        Discrete,
        Empirical,
        Erlang,
        Exponential,
        Gamma,
        Geometric,
        Law,
        Layer,
        Logarithmic,
        Lognormal,
        Lomax,
        Mixture,
        NegativeBinomial,
        Pareto,
        PhaseType,
        Poisson,
        Scaled,
        Sum,
        Uniform,
        Unspecified,
        Weibull,
        ZeroModified,
    )
    from symruin.limits import budget
    from symruin.models.aggregate import AggregateModel
    from symruin.models.risk import RiskModel
    from symruin.models.streams.dependence import FGM
    from symruin.models.streams.markov import MarkovStream, Transition
    from symruin.models.streams.renewal import Stream
    from symruin.models.streams.threshold import ThresholdStream
    from symruin.quantities.aggregate.moments import compound_poisson, moments
    from symruin.quantities.aggregate.total import aggregate
    from symruin.quantities.at_ruin.dividends import best_barrier, best_threshold, dividends
    from symruin.quantities.at_ruin.passage import capital_injections, exit_above, exit_below, scale_functions
    from symruin.quantities.at_ruin.penalty import deficit_at_ruin, gerber_shiu, time_of_ruin
    from symruin.quantities.decisions.capital import required_capital
    from symruin.quantities.decisions.premium import required_premium
    from symruin.quantities.decisions.reinsurance import best_retention, reinsure
    from symruin.quantities.estimate import Estimate
    from symruin.quantities.joint.equation import joint_equation
    from symruin.quantities.joint.survival import joint_survival
    from symruin.quantities.ruin.approximations import approximation, compare_approximations
    from symruin.quantities.ruin.derivation import derive
    from symruin.quantities.ruin.derivations.base import Derivation
    from symruin.quantities.ruin.lundberg import adjustment_coefficient, asymptotic_bound, lundberg
    from symruin.quantities.ruin.probability import ruin_probability
    from symruin.quantities.ruin.simulate import sample_paths, simulate
    from symruin.reading.model_file import load
    from symruin.symbolic.forms.closed_form import ClosedForm

_HOMES = {
    "audit.paper": "Paper",
    "audit.report": "Report",
    "audit.sources.files": "verify",
    "errors": "AccuracyWarning LimitError NotApplicableError SymruinError",
    "formulas.parser": "formula",
    "laws": (
        "Binomial Compound Conditional Constant Discrete Empirical Erlang Exponential Gamma Geometric Law "
        "Layer Logarithmic Lognormal Lomax Mixture NegativeBinomial Pareto PhaseType Poisson Scaled Sum "
        "Uniform Unspecified Weibull ZeroModified"
    ),
    "limits": "budget",
    "models.aggregate": "AggregateModel",
    "models.risk": "RiskModel",
    "models.streams.dependence": "FGM",
    "models.streams.markov": "MarkovStream Transition",
    "models.streams.renewal": "Stream",
    "models.streams.threshold": "ThresholdStream",
    "quantities.aggregate.total": "aggregate",
    "quantities.ruin.approximations": "approximation compare_approximations",
    "quantities.decisions.capital": "required_capital",
    "quantities.decisions.premium": "required_premium",
    "quantities.ruin.derivation": "derive",
    "quantities.ruin.derivations.base": "Derivation",
    "quantities.at_ruin.dividends": "best_barrier best_threshold dividends",
    "quantities.estimate": "Estimate",
    "quantities.joint.survival": "joint_survival",
    "quantities.joint.equation": "joint_equation",
    "quantities.ruin.lundberg": "adjustment_coefficient asymptotic_bound lundberg",
    "quantities.aggregate.moments": "compound_poisson moments",
    "quantities.at_ruin.passage": "capital_injections exit_above exit_below scale_functions",
    "quantities.at_ruin.penalty": "deficit_at_ruin gerber_shiu time_of_ruin",
    "quantities.decisions.reinsurance": "best_retention reinsure",
    "quantities.ruin.probability": "ruin_probability",
    "quantities.ruin.simulate": "sample_paths simulate",
    "reading.model_file": "load",
    "symbolic.forms.closed_form": "ClosedForm",
}

__all__ = [
    "FGM",
    "AccuracyWarning",
    "AggregateModel",
    "Binomial",
    "ClosedForm",
    "Compound",
    "Conditional",
    "Constant",
    "Derivation",
    "Discrete",
    "Empirical",
    "Erlang",
    "Estimate",
    "Exponential",
    "Gamma",
    "Geometric",
    "Law",
    "Layer",
    "LimitError",
    "Logarithmic",
    "Lognormal",
    "Lomax",
    "MarkovStream",
    "Mixture",
    "NegativeBinomial",
    "NotApplicableError",
    "Paper",
    "Pareto",
    "PhaseType",
    "Poisson",
    "Report",
    "RiskModel",
    "Scaled",
    "Stream",
    "Sum",
    "SymruinError",
    "ThresholdStream",
    "Transition",
    "Uniform",
    "Unspecified",
    "Weibull",
    "ZeroModified",
    "adjustment_coefficient",
    "aggregate",
    "approximation",
    "asymptotic_bound",
    "best_barrier",
    "best_retention",
    "best_threshold",
    "budget",
    "capital_injections",
    "compare_approximations",
    "compound_poisson",
    "deficit_at_ruin",
    "derive",
    "dividends",
    "exit_above",
    "exit_below",
    "formula",
    "gerber_shiu",
    "joint_equation",
    "joint_survival",
    "load",
    "lundberg",
    "moments",
    "reinsure",
    "required_capital",
    "required_premium",
    "ruin_probability",
    "sample_paths",
    "scale_functions",
    "simulate",
    "time_of_ruin",
    "verify",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            # In turn, since a thread that holds the turn may need a module that this one is importing.
            load = import_module("symruin.threads").exclusive(import_module)
            return globals().setdefault(name, getattr(load(f"symruin.{module}"), name))
    raise AttributeError(f"module 'symruin' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
