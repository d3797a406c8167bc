"""SciPy's distributions as laws: one of ours where that is the same law, and otherwise a checked table."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy
from scipy import stats

from symruin.errors import SymruinError
from symruin.formulas.numbers import exact
from symruin.laws.arguments import spelled
from symruin.laws.base import Law
from symruin.laws.derived.cover import Layer
from symruin.laws.derived.mixture import Mixture
from symruin.laws.derived.sums import Sum
from symruin.laws.families.continuous import Lognormal, Uniform, Weibull
from symruin.laws.families.counts import Binomial, Geometric, Logarithmic, NegativeBinomial, Poisson
from symruin.laws.families.gamma import Exponential, Gamma
from symruin.laws.families.pareto import Lomax, Pareto
from symruin.laws.from_scipy.continuous import TabulatedDensity
from symruin.laws.from_scipy.discrete import LISTED_VALUES, RoundedDiscrete, TabulatedCount, probabilities
from symruin.laws.from_scipy.formulas import (
    Formulas,
    family_behind,
    is_builtin,
    is_discrete,
    kind,
    of_family,
    of_variable,
    overrides,
)
from symruin.laws.from_scipy.tabulation import tabulate

# A law that starts this many of its own medians from 0 is kept apart from its shift, to keep its digits.
_FAR_SHIFT = 1e3
# The name of a transformed variable spells out every step, and goes into messages.
_LONGEST_NAME = 200
# A law that is shifted to start at 0 may miss it by this share of the shift.
_ROUNDING = 1e-15

# By family: the same law with a `loc` of 0, from the scale and the shapes. None where there is no equivalent.
_EQUIVALENTS: dict[str, Callable[..., Law | None]] = {
    "expon": lambda scale: Exponential(mean=scale),
    "gamma": lambda scale, a: Gamma(a, scale=scale),
    "erlang": lambda scale, a: Gamma(a, scale=scale),
    "chi2": lambda scale, df: Gamma(df / 2, scale=2 * scale),
    "uniform": lambda scale: Uniform(0, scale),
    "weibull_min": lambda scale, c: Weibull(shape=c, scale=scale),
    "lognorm": lambda scale, s: Lognormal(mu=sympy.log(scale), sigma=s),
    "gibrat": lambda scale: Lognormal(mu=sympy.log(scale), sigma=1),
    "lomax": lambda scale, c: Lomax(shape=c, scale=scale),
    "pareto": lambda scale, b: Pareto(shape=b, minimum=scale),
    "genpareto": lambda scale, c: (
        Lomax(shape=1 / c, scale=scale / c) if c > 0 else Exponential(mean=scale) if c == 0 else None
    ),
    "poisson": lambda _, mu: Poisson(mu),
    "binom": lambda _, n, p: Binomial(n=n, p=p),
    "bernoulli": lambda _, p: Binomial(n=1, p=p),
    "nbinom": lambda _, n, p: NegativeBinomial(size=n, p=p),
    "geom": lambda _, p: Geometric(p=p, start=1),
    "logser": lambda _, p: Logarithmic(p=p),
}


def law_of(given: Any) -> Law:
    """The law of a frozen distribution, or of a random variable of the newer interface."""
    with np.errstate(all="ignore"):
        if not hasattr(given, "dist"):
            name = " ".join(str(given).split())[:_LONGEST_NAME]
            _check_support(name, given, given.loc if kind(given) == "ShiftedScaledDistribution" else 0)
            return _variable_law(name, given, sympy.S.Zero, sympy.S.One)
        family = given.dist
        words = dict(zip([*_shape_names(family), "loc", "scale"], given.args, strict=False)) | given.kwds
        builtin = is_builtin(family)
        name = f"scipy.stats.{family.name}" if builtin else type(family).__name__
        _check_support(name, given, words.get("loc", 0))
        if all(np.ndim(value) == 0 for value in words.values()):
            name = spelled(name, (), {word: float(value) for word, value in sorted(words.items())})
        shift, scale = exact(words.pop("loc", 0), "loc"), exact(words.pop("scale", 1), "scale")
        return _family_law(name, family, words, shift, scale)


def _shape_names(family: Any) -> list[str]:
    return str(family.shapes or "").replace(",", " ").split()


def _check_support(name: str, given: Any, shift: Any) -> None:
    low, high = given.support()
    if np.ndim(low) or np.ndim(high) or not low <= high:
        raise SymruinError(f"The parameters of {name} are not valid. Give one admissible number for each.")
    if low < -_ROUNDING * abs(shift):
        raise SymruinError(
            f"{name} takes negative values, from {low:g} on. Give a law on [0, ∞): declare a=0 for a family "
            "of your own, or cut the law off with scipy.stats.truncate."
        )


def _shifted(law: Law, shift: sympy.Expr) -> Law:
    if shift == 0:
        return law
    if isinstance(law, Uniform):
        return Uniform(*(sympy.Max(end + shift, 0) for end in law._support))
    if isinstance(law, Geometric) and shift == -1 and law._support[0] == 1:
        return Geometric(p=1 / law.mean)
    return Sum(law, shift) if shift > 0 else Layer(law, deductible=-shift)


def _equivalent(family: Any, shapes: dict[str, Any], scale: sympy.Expr) -> Law | None:
    if family.name not in _EQUIVALENTS or not is_builtin(family):
        return None
    return _EQUIVALENTS[family.name](scale, **{word: exact(value, word) for word, value in shapes.items()})


def _family_law(name: str, family: Any, given: dict[str, Any], shift: sympy.Expr, scale: sympy.Expr) -> Law:
    if equivalent := _equivalent(family, given, scale):
        return _shifted(equivalent, shift)
    if hasattr(family, "xk"):
        return RoundedDiscrete(Formulas(name, 0, 0, is_normalized=False), family.xk + float(shift), family.pk)
    shapes = tuple(given[word] for word in _shape_names(family))
    formulas = of_family(name, family, shapes)
    if isinstance(family, stats.rv_discrete):
        return _discrete(formulas, shift)
    reaches_far = formulas.is_builtin and overrides(family, "_logpdf")
    return _continuous(formulas, shift, scale, family(*shapes) if reaches_far else None)


def _discrete(formulas: Formulas, shift: sympy.Expr) -> Law:
    low = shift + exact(formulas.origin, "The support")
    if formulas.width < LISTED_VALUES:
        masses = probabilities(formulas, int(formulas.width) + 1)
        return RoundedDiscrete(formulas, np.asarray(float(low) + np.arange(len(masses))), masses)
    if low.is_integer:
        return TabulatedCount(formulas.name, formulas, int(low))
    return Sum(TabulatedCount(f"({formulas.name} - {low})", formulas, 0), low)


def _continuous(formulas: Formulas, shift: sympy.Expr, scale: sympy.Expr, builtin: Any = None) -> Law:
    table, low = tabulate(formulas), shift + scale * exact(formulas.origin, "The support")
    if abs(low) < _ROUNDING * abs(shift):
        low = sympy.S.Zero
    if low > 0 and (table.starts_with_pole or low > _FAR_SHIFT * scale * table.median):
        return Sum(
            TabulatedDensity(f"({formulas.name} - {low})", table, formulas, sympy.S.Zero, scale, builtin), low
        )
    return TabulatedDensity(formulas.name, table, formulas, sympy.Max(low, 0), scale, builtin)


def _variable_law(name: str, variable: Any, shift: sympy.Expr, scale: sympy.Expr) -> Law:
    """The law of shift + scale · variable. SciPy shifts and scales no mixture and no discrete variable."""
    form = kind(variable)
    if form == "Mixture":
        weights = [exact(float(weight), "A weight") for weight in variable.weights]
        parts = [law_of(part) for part in variable.components]
        return Mixture(parts, weights=[weight / sum(weights) for weight in weights])
    if form == "ShiftedScaledDistribution" and variable.scale > 0:
        loc, factor = (exact(float(value), "A parameter") for value in (variable.loc, variable.scale))
        return _variable_law(name, variable._dist, shift + scale * loc, scale * factor)
    if behind := family_behind(variable):
        return _family_law(name, *behind, shift, scale)
    if form == "Uniform":
        low, high = (exact(float(end), "An end") for end in variable.support())
        return _shifted(Uniform(0, scale * (high - low)), shift + scale * low)
    if form == "Binomial":
        return Binomial(n=int(variable.n), p=float(variable.p))
    if equivalent := _exponentiated(variable, scale):
        return _shifted(equivalent, shift)
    formulas = of_variable(name, variable)
    if is_discrete(variable):
        return _discrete(formulas, shift)
    return _continuous(formulas, shift, scale)


def _unwrapped(variable: Any) -> tuple[Any, sympy.Expr, sympy.Expr]:
    """A variable as shift + scale · another."""
    if kind(variable) != "ShiftedScaledDistribution":
        return variable, sympy.S.Zero, sympy.S.One
    (inner, shift, scale), factor = _unwrapped(variable._dist), exact(float(variable.scale), "A parameter")
    return inner, exact(float(variable.loc), "A parameter") + factor * shift, factor * scale


def _exponentiated(variable: Any, scale: sympy.Expr) -> Law | None:
    """The exponential of a normal variable is lognormal."""
    if getattr(variable, "_g", None) is not np.exp:
        return None
    inner, shift, factor = _unwrapped(variable._dist)
    if kind(inner) not in ("Normal", "StandardNormal"):
        return None
    mu, sigma = (exact(float(value), "A parameter") for value in (inner.mu, inner.sigma))
    return Lognormal(mu=shift + factor * mu + sympy.log(scale), sigma=abs(factor) * sigma)
