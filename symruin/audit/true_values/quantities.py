"""A statement's quantity: its record in the catalogue, its options, and how its true value is found."""

import re
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy

from symruin.audit.statements.options import REINSURANCE, Options, read_options
from symruin.audit.true_values import aggregate_model, from_record, layers, risk_model
from symruin.audit.true_values.from_record import Formula, Intervals
from symruin.errors import NotApplicableError, SymruinError, suggestion
from symruin.models.base import Model
from symruin.models.risk import RiskModel
from symruin.quantities.at_ruin.penalty import TURNS_IN_DEBT, turns_in_debt
from symruin.quantities.catalogue import CATALOGUE, Quantity
from symruin.symbolic.problems import DEFICIT, SURPLUS

# Statements that are not one value of a quantity. Only their options, synonyms and domains count.
_about_roots = partial(Quantity, takes="discount start", of_one_layer=True)
KINDS = {
    kind.name: kind
    for kind in (
        Quantity(
            "equation",
            takes="start",
            presumes_profit=False,
            synonyms="identity inequality relation ordering ode differential_equation mgf_identity "
            "integro_differential_equation integral_equation boundary_condition boundary_conditions "
            "initial_condition boundary_value",
        ),
        _about_roots(
            "characteristic_polynomial", synonyms="characteristic_equation characteristic denominator"
        ),
        _about_roots(
            "lundberg_equation", synonyms="adjustment_equation lundberg_polynomial", below_abscissa=True
        ),
        _about_roots("roots", synonyms="characteristic_roots root"),
        _about_roots("negative_roots", synonyms="left_roots"),
        _about_roots("positive_roots", synonyms="right_roots"),
        Quantity("net_profit", presumes_profit=False, synonyms="net_profit_condition"),
        Quantity("joint_equation", takes="premiums"),
    )
}
# The quantities for which the verifier needs more than the record's function gives: a limit at infinity, the
# reason why there is no value, or bounds in place of a float.
_FORMULAS = risk_model.FORMULAS | aggregate_model.FORMULAS
_INTERVALS = risk_model.INTERVALS | aggregate_model.INTERVALS
_FILLERS = "probability|probabilities|function|ultimate|finite_time|aggregate|total|the|approximation"


@dataclass(frozen=True)
class Computed:
    """A quantity of one model."""

    quantity: Quantity
    model: Model
    options: Options
    slots: tuple[str, ...] = ()
    """The options that further arguments give, as the t of ψ(u, t) does."""
    obstacle: str = ""
    """Why no statement about it can be judged, if the `options` could not hold what was given."""

    def at(self, values: Sequence[sympy.Basic]) -> "Computed":
        """The quantity with values for its `slots`. A penalty is a Lambda of the surplus and the deficit."""
        given = dict(zip(self.slots, values, strict=True))
        if "penalty" in given:
            if any(name.name in ("x", "y") for name in given["penalty"].free_symbols):
                raise NotApplicableError("A penalty cannot hold a parameter that is called x or y.")
            given["penalty"] = given["penalty"](SURPLUS, DEFICIT)
        given |= {key: int(given[key]) for key in given.keys() & {"order"}}
        given |= {"horizon": None} if given.get("horizon") == sympy.oo else {}
        others = tuple((key, given.pop(key)) for key in list(given) if key not in Options())
        options = replace(self.options, **given, others=others or self.options.others)
        return Computed(self.quantity, self.model, options, obstacle=self.obstacle)

    @property
    def has_numbers(self) -> bool:
        """Whether a numerical method can be asked for it."""
        return self.model.is_specified and not (self.model.free_symbols or self.options.free_symbols)

    @property
    def is_periodic(self) -> bool:
        """Whether the model's time is discrete."""
        return isinstance(self.model, RiskModel) and self.model.time == "discrete"

    @property
    def formula(self) -> Formula | None:
        """How to write it in closed form, if that is ever possible."""
        usual = None if self.quantity.is_numerical else partial(from_record.formula, self.quantity)
        return _FORMULAS.get(self.quantity.name, usual)

    @property
    def intervals(self) -> Intervals | None:
        """How to enclose it, if it has a numerical method."""
        usual = partial(from_record.intervals, self.quantity) if self.quantity.is_numerical else None
        return _INTERVALS.get(self.quantity.name, usual)


def record_of(name: str) -> Quantity:
    """The record of a quantity or a kind of statement. A true value from Python has no name."""
    return CATALOGUE.get(name) or KINDS.get(name) or Quantity(name)


def canonical(name: str) -> str:
    """The catalogue's name for a quantity or a kind of statement.

    >>> canonical("Ultimate ruin probability"), canonical("Cramér-Lundberg approximation"), canonical("VaR")
    ('ruin', 'cramer_lundberg', 'quantile')
    """
    if name == "VaR":
        return "quantile"
    typed = re.sub(r"[\s_-]+", "_", name.strip().lower().replace("é", "e").replace("'s", ""))
    bare = re.sub(r"_+", "_", re.sub(rf"(?<![a-z])({_FILLERS})(?![a-z])", "", typed)).strip("_")
    for word in typed, bare.removeprefix("of_"):
        for known, record in (CATALOGUE | KINDS).items():
            if word in (known, *record.synonyms.split()):
                return known
    raise SymruinError(
        f"There is no quantity {reprlib.repr(name)}. {suggestion(typed, [*CATALOGUE, *KINDS])}"
    )


def argument_from(options: dict[str, Any], name: str) -> Any:
    """Take out of the options a key that names the quantity's argument, and so stands for ``at``."""
    keys = {"p": ("probability", "level"), "u": ("u", "capital")}.get(record_of(name).argument, ())
    return next((options.pop(key) for key in keys if key in options), None)


def options_for(name: str, given: Mapping[str, Any]) -> Options:
    """Read the options of a quantity or kind, and refuse one that would have no effect."""
    quantity = record_of(name)
    for key, preset in quantity.presets.items():
        if str(given.get(key, preset)).strip().lower() != preset:
            raise SymruinError(f"{name} has its own {key}. Leave that out, or use {quantity.name}.")
    given = {**quantity.presets, **quantity.defaults, **given}
    # Where the loading is an option of the quantity itself, it is no term of a cover that is already bought.
    may_be_net = "loading" not in quantity.options
    allowed = [*quantity.options, *REINSURANCE] if may_be_net else quantity.options
    allowed += ["layer"] if quantity.is_by_layer or quantity.of_one_layer else []
    for key in given:
        if key not in allowed:
            is_known = key in (*REINSURANCE, "layer") or any(
                key in other.options for other in CATALOGUE.values()
            )
            problem = (
                f"{key} does not apply to {name}" if is_known else f"There is no key {reprlib.repr(key)} here"
            )
            raise SymruinError(f"{problem}. {suggestion(key, allowed)}")
    if missing := [key for key in quantity.needs.split() if key not in given]:
        raise SymruinError(f"{name} needs {' and '.join(missing)}. Add it to the statement.")
    if "loading" in given and may_be_net and not given.keys() & {"keep", "retention"}:
        raise SymruinError(
            "A statement's loading is the reinsurer's. Add keep or retention, or move it to the model."
        )
    if given.get("discretization") is not None and given.get("step") is None:
        raise SymruinError("A discretization belongs to a lattice. Add its step, or leave it out.")
    options = read_options(given)
    if not quantity.of_risk and given.get("horizon") is not None and options.horizon is None:
        raise SymruinError(f"The {name} of the total claims needs a finite horizon. Give one.")
    if "horizon" in quantity.defaults and options.horizon is None:
        raise SymruinError(f"The horizon of {name} is the time at which it is taken. Give a finite one.")
    return options


def inheriting(table: Mapping[str, Any], shared: Mapping[str, Any]) -> dict[str, Any]:
    """A table that names a quantity, with its statement's start and reinsurance unless it has its own."""
    quantity = CATALOGUE.get(canonical(str(table["quantity"]))) if "quantity" in table else None
    if quantity is None or "model" in table:
        return dict(table)
    keys = ["start"] if "start" in quantity.options else []
    if shared.keys() & {"keep", "retention"} and not table.keys() & REINSURANCE:
        keys += REINSURANCE
    return {**{key: shared[key] for key in keys if key in shared}, **table}


def computed(name: str, model: Model | None, given: Mapping[str, Any]) -> Computed:
    """A quantity by its canonical name, checked against its model."""
    if name not in CATALOGUE:
        raise SymruinError(
            f"{name} is a kind of statement, and has no value. Name a quantity such as survival."
        )
    quantity, options = CATALOGUE[name], options_for(name, given)
    if model is None:
        raise SymruinError(f"{name} needs a model. Give model= to the paper or to the statement.")
    if quantity.of_risk:
        check_options(RiskModel.expect(model, name), options)
        if name == "dividends" and options.barrier is None and not layers.thresholds(model):
            raise SymruinError("dividends needs barrier. Add it to the statement.")
    elif options.loading is not None:
        RiskModel.expect(model, "Reinsurance")
    if "penalty" in given and turns_in_debt(RiskModel.expect(model, name), given["penalty"]):
        return Computed(quantity, model, options, obstacle=TURNS_IN_DEBT)
    return Computed(quantity, model, options)


def check_options(model: RiskModel, options: Options) -> None:
    """Refuse a start or a layer that a model does not have."""
    model.stream_starts(options.start)
    if options.layer is not None:
        layers.ends_of(model, options.layer)


def variable_of(quantity: Quantity, name: str) -> sympy.Symbol:
    """The symbol for a quantity's argument. A capital or an amount may be zero."""
    return sympy.Symbol(
        name, **{"nonnegative" if quantity.argument in ("u", "x") or name == "u" else "positive": True}
    )
