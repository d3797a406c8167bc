"""R and the ladder's total T(0) = Σ Ek(R) Dk from the claims' transforms, in floats or in mpmath.

Ek(s) = (1 - bk(s))/s is applied to R through its eigenvectors. A coarse lattice gives the first guess, and Newton's
correction is solved in floats whatever the precision of the residual. Repeated or crowded roots make the
eigenvectors ill-conditioned: then R is nudged apart by less than the precision asked for, at twice that precision.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import flint
import mpmath
import numpy as np

from symruin.errors import NotApplicableError
from symruin.laws.base import Floats, Law
from symruin.models.risk import RiskModel
from symruin.numeric.mesh import Meshes
from symruin.numeric.process import Array, Process, process_of
from symruin.numeric.solvent import corrector, lattice_solvent, slowest_decay

_WORST_CONDITION = 1e4

# Allows for the laws' own quadratures, which are a little short of double precision.
_LAW_NOISE = 1e-12


@dataclass(frozen=True, eq=False)
class Exponent:
    """The numbers of F(s), as floats or at mpmath's working precision."""

    process: Process
    premium: Any
    diffusion: Any
    generator: Array
    rates: Array
    initial: Array
    stationary: Array | None

    @classmethod
    def rough(cls, process: Process) -> "Exponent":
        parts = process.premium, process.diffusion, process.generator, process.rates, process.initial
        return cls(process, *parts, process.stationary)

    @classmethod
    def precise(cls, process: Process) -> "Exponent":
        form = process.form
        rates = precisely([rates.tolist() for _, rates in form.claims])
        numbers = precisely([form.premium, form.volatility**2 / 2])
        stationary = None if process.stationary is None else precisely(form.stationary)
        generator = precisely(form.d0.tolist()) + rates.sum(axis=0)
        return cls(process, numbers[0], numbers[1], generator, rates, precisely(process.start), stationary)

    @property
    def is_precise(self) -> bool:
        return bool(self.rates.dtype == object)

    def tails(self, points: Array) -> Array:
        """Ek(s), the transform of P(Xk > y), by law and then as the points, which may be 0."""
        zero = points == 0
        tails = np.empty((len(self.rates), *points.shape), dtype=object if self.is_precise else complex)
        for own, law in zip(tails, self.process.laws, strict=True):
            own[~zero] = (1 - self._transform(law)(points[~zero])) / points[~zero]
            if zero.any():
                own[zero] = precisely([law.mean])[0] if self.is_precise else float(law.mean)
        return tails

    def _transform(self, law: Law) -> Callable[[Array], Array]:
        return np.frompyfunc(law.precise_transform, 1, 1) if self.is_precise else law.transform


@dataclass(frozen=True, eq=False)
class Ladder:
    """R, T(0), and their relative error."""

    root: Array
    total: Array
    noise: float


def precisely(numbers: Any) -> Array:
    """Exact SymPy numbers at mpmath's working precision."""
    convert = np.frompyfunc(lambda number: mpmath.mpf(number.evalf(mpmath.mp.dps + 5)), 1, 1)
    return np.asarray(convert(np.array(numbers, dtype=object)))


def boundary_values(model: RiskModel) -> Floats:
    """The vector v in F(s) Φ̃(s) = v for a model with a net profit: c Φ(0), or σ²/2 Φ'(0) with a volatility."""
    process = process_of(model).long_run(model)[0]
    ladder = ladder_of(process)
    return np.asarray(process.premium + (process.diffusion * ladder.root - ladder.total).sum(axis=1))


def ladder_of(process: Process) -> Ladder:
    """The ladder with no discount, in floats."""
    (ladder,) = ladders(Exponent.rough(process), np.zeros(1))
    return Ladder(ladder.root.real, ladder.total.real, ladder.noise + _LAW_NOISE)


def ladders(exponent: Exponent, discounts: Array) -> list[Ladder]:
    """The ladder for each discount, in the exponent's arithmetic."""
    process = exponent.process
    meshes = Meshes(process.tails, 4 / process.root(process.fastest))
    found = []
    for discount in discounts:
        rough = np.array([complex(discount)] if discount else [0.0])
        guess = lattice_solvent(process, meshes, 128, rough)[1][0].astype(complex)
        if np.linalg.cond(np.linalg.eig(guess)[1]) < _WORST_CONDITION:
            found.append(_polish(exponent, discount, guess, 0))
            if found[-1].noise < 1e3 * _epsilon(exponent):
                continue
            found.pop()
        digits = mpmath.mp.dps if exponent.is_precise else 17
        with mpmath.workdps(2 * digits + 10):
            ladder = _polish(
                Exponent.precise(process), mpmath.mpc(discount), guess, mpmath.mpf(10) ** -digits
            )
        kind = object if exponent.is_precise else complex
        found.append(Ladder(ladder.root.astype(kind), ladder.total.astype(kind), ladder.noise))
    return found


def _epsilon(exponent: Exponent) -> Any:
    return 1e5 * mpmath.eps if exponent.is_precise else 1e-14


def _polish(exponent: Exponent, discount: Any, guess: Array, nudge: Any) -> Ladder:
    process, rough = exponent.process, Exponent.rough(exponent.process)
    identity = np.eye(process.size, dtype=int)
    root = np.frompyfunc(mpmath.mpc, 1, 1)(guess) if exponent.is_precise else guess
    last, goal = np.inf, max(nudge, _epsilon(exponent))
    for iteration in range(200):
        if exponent.stationary is not None:
            root = root - exponent.stationary @ root
        total = _total(exponent, root, nudge)
        if process.size == 1 and exponent.stationary is not None:
            return Ladder(root, total, 0.0)
        residual = root @ (root * exponent.diffusion + identity * exponent.premium - total)
        residual = residual + exponent.generator - identity * discount
        if last > 1e-9 or not iteration:
            correct = corrector(process, rough.tails, root.astype(complex)[None])
        scale = np.abs(residual).max() or 1
        change = correct((residual / scale).astype(complex)[None])[0] * scale
        size = np.abs(change).max() / np.abs(root).max()
        if size <= goal or (last / 2 < size < 1e-6):
            slowest_decay(process, root.astype(complex))
            return Ladder(root, total, float(size))
        root, last = root - change, size
    raise NotApplicableError('The roots of Lundberg\'s equation did not settle. Use method="simulation".')


def _total(exponent: Exponent, root: Array, nudge: Any) -> Array:
    if nudge:
        root = root + root @ (
            np.random.default_rng(0).integers(-99, 99, root.shape).astype(object) * (nudge / 1e3)
        )
    values, vectors = _eigensystem(root)
    if exponent.stationary is not None:
        values[np.abs(values).argmin()] = 0
    rows = (exponent.tails(values)[:, :, None] * solve(vectors[None], exponent.rates)).sum(axis=0)
    return np.asarray(vectors @ rows)


def _eigensystem(matrix: Array) -> tuple[Array, Array]:
    if matrix.dtype != object:
        return np.linalg.eig(matrix)
    with flint.ctx.workprec(mpmath.mp.prec):
        values, vectors = flint.acb_mat(matrix.tolist()).eig(right=True, algorithm="approx")
        return _from_flint(values), _from_flint(vectors.tolist())


def solve(matrices: Array, right: Array) -> Array:
    """Stacks of linear systems, in floats or in mpmath."""
    if matrices.shape[-1] == 1:
        return np.asarray(right / matrices)
    if matrices.dtype != object:
        return np.asarray(np.linalg.solve(matrices, right))
    stack = np.broadcast_to(matrices, (*right.shape[:-1], matrices.shape[-1]))
    solved = np.empty_like(right)
    with flint.ctx.workprec(mpmath.mp.prec):
        for index in np.ndindex(right.shape[:-2]):
            system, sides = flint.acb_mat(stack[index].tolist()), flint.acb_mat(right[index].tolist())
            solved[index] = _from_flint(system.solve(sides, algorithm="approx").tolist())
    return solved


def _from_flint(balls: Any) -> Array:
    convert = np.frompyfunc(lambda ball: mpmath.mpc(ball.real.mid(), ball.imag.mid()), 1, 1)
    return np.asarray(convert(np.array(balls, dtype=object)))
