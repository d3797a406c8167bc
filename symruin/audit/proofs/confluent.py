"""Incomplete gamma and Kummer functions, brought to as few as can be shown to suffice.

Those whose parameters differ by whole numbers are combinations of one of them, w, and of its derivative w'.
The steps are those of the DLMF, 8.8.2 and 13.3, and Kummer's transformations are those of 13.2(vii):

    Γ(a + 1, x) = a Γ(a, x) + xᵃ exp(-x),        x w'' = a w - (b - x) w',
    M(a, b, x) = exp(x) M(b - a, b, -x),          U(a, b, x) = x^(1-b) U(a - b + 1, 2 - b, x).
"""

from collections.abc import Callable

import sympy

from symruin.algebra.confluent import KummerM, KummerU, uppergamma
from symruin.algebra.field import tidy
from symruin.audit.proofs.arithmetic import parts_of

# A longer recurrence than this is in no paper, and would swell the proof.
_MOST_STEPS = 60

SPECIAL = sympy.uppergamma, KummerM, KummerU

_Sign = Callable[[sympy.Expr], int | None]
_Pair = tuple[sympy.Expr, sympy.Expr]


def reduced(expression: sympy.Expr, sign: _Sign) -> sympy.Expr:
    """The expression in one function and its derivative for each family of neighbours.

    >>> a, x = sympy.symbols("a x", positive=True)
    >>> reduced(uppergamma(a + 1, x) - a * uppergamma(a, x), lambda _: 1)
    x**a*exp(-x)
    """
    if not parts_of(expression, sympy.lowergamma, *SPECIAL):
        return expression
    seen: list[sympy.Expr] = []
    expression = expression.replace(
        lambda part: isinstance(part, KummerM | KummerU), lambda call: _kummer(call, seen, sign)
    )
    expression = expression.replace(sympy.lowergamma, lambda a, x: sympy.gamma(a) - uppergamma(a, x))
    return expression.replace(
        lambda part: isinstance(part, sympy.uppergamma), lambda call: _gamma(*call.args)
    )


def _gamma(a: sympy.Expr, x: sympy.Expr) -> sympy.Expr:
    a, x = sympy.expand(a), tidy(x)
    if x == 0:
        return sympy.gamma(a)
    # No step leads from Γ(0, x) to Γ(1, x), which is exp(-x).
    steps = int(a - 1 if a.is_Integer and a.is_positive else sympy.floor(a.as_coeff_Add()[0]))
    if abs(steps) > _MOST_STEPS:
        return uppergamma(a, x)
    value = sympy.exp(-x) if a - steps == 1 else uppergamma(a - steps, x)
    for k in range(steps, 0, -1):
        value = (a - k) * value + x ** (a - k) * sympy.exp(-x)
    for k in range(-steps - 1, -1, -1):
        value = (value - x ** (a + k) * sympy.exp(-x)) / (a + k)
    return value


def _kummer(call: sympy.Expr, seen: list[sympy.Expr], sign: _Sign) -> sympy.Expr:
    a, b, x = (tidy(part) for part in call.args)
    is_first = isinstance(call, KummerM)
    if is_first and sign(x) == -1:
        return sympy.exp(x) * _kummer(KummerM(b - a, b, tidy(-x)), seen, sign)
    forms = [(sympy.S.One, a, b)]
    if sign(x) == 1:
        if is_first and a == 1 and sign(b - 1) == 1:
            return (b - 1) * sympy.exp(x) * x ** (1 - b) * (sympy.gamma(b - 1) - uppergamma(b - 1, x))
        if not is_first and (tidy(a - b) == 0 or a == 1):
            return sympy.exp(x) * x ** (a - b) * uppergamma(b - 2 * a + 1, x)
        forms += [] if is_first else [(x ** (1 - b), a - b + 1, 2 - b)]
    for other in (other for other in seen if other.func is call.func and tidy(other.args[2] - x) == 0):
        for factor, *parameters in forms:
            steps = [tidy(own - base) for own, base in zip(parameters, other.args, strict=False)]
            if all(step.is_Integer and abs(step) <= _MOST_STEPS for step in steps):
                value = _neighbour(other, *map(int, steps))
                if not value.has(sympy.zoo, sympy.nan):
                    return factor * value
    seen.append(call.func(a, b, x))
    return seen[-1]


def _neighbour(call: sympy.Expr, along_a: int, along_b: int) -> sympy.Expr:
    """The function so many steps away, as p w + q w'."""
    a, b, point = call.args
    x = sympy.Dummy("x")
    p, q = sympy.S.One, sympy.S.Zero
    own_a, own_b = a, b
    moves = [(sympy.sign(along_a), 0)] * abs(along_a) + [(0, sympy.sign(along_b))] * abs(along_b)
    for move in moves:
        slope = p.diff(x) + q * a / x, p + q.diff(x) - q * (b - x) / x
        keep, turn = _step(isinstance(call, KummerM), own_a, own_b, x, move)
        if sympy.Tuple(keep, turn).has(sympy.zoo, sympy.nan):
            return sympy.nan
        p, q = tidy(keep * p + turn * slope[0]), tidy(keep * q + turn * slope[1])
        own_a, own_b = own_a + move[0], own_b + move[1]
    return p.subs(x, point) * call + q.subs(x, point) * call.fdiff(3)


def _step(is_first: bool, a: sympy.Expr, b: sympy.Expr, x: sympy.Symbol, move: tuple[int, int]) -> _Pair:
    """The factors of a function and of its derivative that give its neighbour."""
    one = sympy.S.One
    if is_first:
        gap = tidy(b - a)
        steps = [(one, x / a), (1 - x / gap, x / gap), (b / gap, -b / gap), (one, x / (b - 1))]
    else:
        gap = tidy(a - b + 1)
        steps = [(1 / gap, x / (a * gap)), (a - b + x, -x), (one, -one), ((1 - b) / gap, -x / gap)]
    return steps[[(1, 0), (-1, 0), (0, 1), (0, -1)].index(move)]


def integrated(term: sympy.Expr, z: sympy.Symbol, low: sympy.Expr, high: sympy.Expr) -> sympy.Expr | None:
    """The integral of a product with one such function, in the shapes that a convolution leads to.

    >>> a, x = sympy.symbols("a x", positive=True)
    >>> integrated(uppergamma(a, x), x, sympy.S(0), sympy.S(1))
    gamma(a + 1) + uppergamma(a, 1) - uppergamma(a + 1, 1)
    """
    calls = [call for call in term.atoms(*SPECIAL) if call.has(z)]
    if (
        len(calls) != 1
        or high == sympy.oo
        or sympy.Tuple(*calls[0].args[:-1], calls[0].args[-1].diff(z)).has(z)
    ):
        return None
    call = calls[0]
    a, *others, x = call.args
    if isinstance(call, sympy.uppergamma):
        shapes = [(1, x * call - uppergamma(a + 1, x))]
        shapes += [(sympy.exp(x), sympy.exp(x) * call + x**a / a)] if a.is_positive else []
    elif isinstance(call, KummerM):
        b = others[0]
        shapes = [(x ** (b - 1), x**b * KummerM(a, b + 1, x) / b)] if b.is_positive else []
    else:
        shapes = [(1, KummerU(a - 1, others[0] - 1, x) / (1 - a))] if a != 1 else []
    for weight, antiderivative in shapes:
        factors = [*sympy.Mul.make_args(term / call), 1 / sympy.S(weight)]
        if tidy(sympy.Add(*(_growth(factor, z) for factor in factors))) == 0:
            first, last = (_at(antiderivative, z, end) for end in (low, high))
            return sympy.Mul(*factors).subs(z, (low + high) / 2) / x.diff(z) * (last - first)
    return None


def _growth(factor: sympy.Expr, z: sympy.Symbol) -> sympy.Expr:
    """The derivative of the logarithm."""
    base, exponent = factor.as_base_exp()
    return exponent.diff(z) * sympy.log(base) + exponent * base.diff(z) / base


def _at(expression: sympy.Expr, z: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
    """An argument that is 0 becomes exactly that, since no ball around 0 has a power."""
    arguments = {call.args[-1] for call in expression.atoms(*SPECIAL)}
    zeros = {x: sympy.S.Zero for x in arguments if tidy(x.subs(z, point)) == 0}
    value = expression.xreplace(zeros).subs(z, point)
    return value.replace(
        lambda part: isinstance(part, uppergamma) and part.args[1] == 0,
        lambda part: sympy.gamma(part.args[0]),
    )
