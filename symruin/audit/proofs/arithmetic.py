"""Searching, substituting and differentiating, quick on a long formula whose parts recur.

SymPy enters a part once for each place that it has, and its `subs` and `diff` search the whole of a part
before they enter it. Here a part is visited once. The rules for all but sums, products, powers and
exponentials are left to SymPy.
"""

from functools import cache, lru_cache

import sympy


def _is_arithmetic(part: sympy.Expr) -> bool:
    return part.func in (sympy.Add, sympy.Mul, sympy.Pow, sympy.exp)


@lru_cache(maxsize=4096)
def symbol_for(place: object, name: str, **assumptions: bool) -> sympy.Dummy:
    """A symbol of no statement, and the same one for the same place, so that caches know a formula again."""
    return sympy.Dummy(name, **assumptions)


def parts_of(expression: sympy.Basic, *kinds: type) -> set[sympy.Expr]:
    """The parts of some kinds, at any depth, as `atoms` gives them."""
    seen, waiting = {expression}, [expression]
    while waiting:
        for part in waiting.pop().args:
            if part not in seen:
                seen.add(part)
                waiting.append(part)
    return {part for part in seen if isinstance(part, kinds)}


def substituted(expression: sympy.Expr, x: sympy.Symbol, value: sympy.Expr) -> sympy.Expr:
    """An expression with a value for a symbol, wherever that is free.

    >>> x, y = sympy.symbols("x y")
    >>> substituted(x * sympy.Integral(x, (x, 0, x)), x, y)
    y*Integral(x, (x, 0, y))
    """

    @cache
    def put(part: sympy.Expr) -> sympy.Expr:
        if part.is_Symbol or part.is_Number:
            return value if part == x else part
        if not _is_arithmetic(part):
            return part.subs(x, value) if part.has(x) else part
        parts = tuple(map(put, part.args))
        return part if parts == part.args else part.func(*parts)

    return put(expression)


def differentiated(expression: sympy.Expr, x: sympy.Symbol, order: sympy.Expr = sympy.S.One) -> sympy.Expr:
    """A derivative, by the rules for sums, products and chains.

    >>> x = sympy.Symbol("x")
    >>> differentiated(x * sympy.exp(2 * x), x)
    2*x*exp(2*x) + exp(2*x)
    """

    @cache
    def slope(part: sympy.Expr) -> sympy.Expr:
        if part.is_Symbol or part.is_Number:
            return sympy.S.One if part == x else sympy.S.Zero
        if not _is_arithmetic(part) or (part.is_Pow and not part.exp.is_Rational):
            return part.diff(x) if part.has(x) else sympy.S.Zero
        parts = part.args
        slopes = {k: own for k, own in enumerate(map(slope, parts)) if own is not sympy.S.Zero}
        if part.is_Add or not slopes:
            return sympy.Add(*slopes.values())
        if part.is_Mul:
            return sympy.Add(*(sympy.Mul(*parts[:k], own, *parts[k + 1 :]) for k, own in slopes.items()))
        return part * (slopes[0] * part.exp / part.base if part.is_Pow else slopes[0])

    if not order.is_Integer:
        return expression.diff(x, order)
    for _ in range(order):
        expression = slope(expression)
    return expression
