"""What every law offers: exact formulas in SymPy, and numbers on numpy arrays.

A law is immutable and hashable, lives on [0, ∞), and may have atoms, at 0 too. Its parameters are exact
SymPy expressions. The numerical methods need a law without symbols, and say so otherwise.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
PhaseForm: TypeAlias = tuple[tuple[sympy.Expr, ...], tuple[tuple[sympy.Expr, ...], ...]]


class Law(ABC):
    """The distribution of a claim, a wait or a count."""

    @property
    @abstractmethod
    def free_symbols(self) -> frozenset[sympy.Symbol]:
        """The symbols among the parameters."""

    @abstractmethod
    def subs(self, values: Mapping[Any, Any]) -> "Law":
        """The law with values put in for symbols, checked again."""

    @property
    def is_specified(self) -> bool:
        """False if the law is, or is built on, an `Unspecified` one."""
        return True

    @abstractmethod
    def moment(self, order: int) -> sympy.Expr:
        """E X^order, which may be ``oo``."""

    @property
    def mean(self) -> sympy.Expr:
        """E X."""
        return self.moment(1)

    @abstractmethod
    def laplace(self, s: sympy.Expr) -> sympy.Expr:
        """E exp(-sX). A rational transform is written as a rational function of s."""

    def mgf(self, r: sympy.Expr) -> sympy.Expr:
        """E exp(rX), for r below the abscissa."""
        return self.laplace(-r)

    @property
    @abstractmethod
    def abscissa(self) -> sympy.Expr:
        """The supremum of the r with a finite mgf: 0 for a heavy tail, ``oo`` for a bounded law."""

    @abstractmethod
    def distribution(self, x: sympy.Expr) -> sympy.Expr:
        """P(X ≤ x) as a formula, for x ≥ 0."""

    def density(self, x: sympy.Expr) -> sympy.Expr | None:
        """The density as a formula for x > 0, or None if the law has atoms or no such formula."""
        return None

    def phase_type(self) -> PhaseForm | None:
        """The initial probabilities, which sum to 1, and the generator, if the law is phase-type."""
        return None

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Floats:
        """P(X ≤ x)."""

    @abstractmethod
    def sf(self, x: ArrayLike) -> Floats:
        """P(X > x), computed directly so that a small tail keeps its digits."""

    @abstractmethod
    def pdf(self, x: ArrayLike) -> Floats:
        """The density of the part of the law that is not atoms."""

    @abstractmethod
    def atoms(self, up_to: float) -> tuple[Floats, Floats]:
        """The atoms in [0, up_to], in rising order, and their probabilities."""

    @property
    def span(self) -> sympy.Expr | None:
        """The largest h with every atom at a multiple of h: 0 with no atom above 0, None with no such h."""
        return sympy.S.Zero

    @property
    def is_discrete(self) -> bool:
        """Whether the atoms carry all the probability."""
        return False

    @abstractmethod
    def stop_loss(self, x: ArrayLike) -> Floats:
        """E (X - x)+, computed directly."""

    @abstractmethod
    def limited_mean(self, x: ArrayLike) -> Floats:
        """E min(X, x), which is finite even where the mean is not."""

    @abstractmethod
    def quantile(self, probability: ArrayLike) -> Floats:
        """The smallest x with P(X ≤ x) ≥ probability."""

    @abstractmethod
    def transform(self, s: ArrayLike, order: int = 0) -> NDArray[np.complex128]:
        """E X^order exp(-sX) in double precision, for complex s with Re s ≥ 0 or Re s > -abscissa."""

    @abstractmethod
    def precise_transform(self, s: Any, order: int = 0) -> Any:
        """The same for one mpmath number, at mpmath's working precision."""

    @abstractmethod
    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw independent values."""
