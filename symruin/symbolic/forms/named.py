"""Constants that go by a name, as papers write R_1 for a root, and that still evaluate to any precision."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import mpmath
import sympy
from flint import acb

from symruin.algebra.balls import Point, decimal
from symruin.errors import NotApplicableError
from symruin.symbolic.forms.lambdified import implementation
from symruin.threads import cached_property


class Label(sympy.Atom):  # type: ignore[misc]
    """What a name stands for. Two labels are equal when their names and keys are.

    `enclose` is given balls around the parameters, and then the parameters as they are written.
    `signs` are those of the real and the imaginary part, or 0 where they are not known.
    A root has its `polynomial`, or else an `equation`: any other function that vanishes at it.
    A label is pickled as its place among the `labels` of its `owner`, which is derived again when loaded.
    """

    def __new__(
        cls,
        owner: Any,
        shown: sympy.Expr,
        key: str,
        parameters: Sequence[sympy.Symbol],
        enclose: Callable[[Point, tuple[sympy.Expr, ...]], acb],
        *,
        real: bool,
        signs: tuple[int, int] = (0, 0),
        define: Callable[[], sympy.Expr | None] = lambda: None,
        polynomial: Callable[[sympy.Symbol], sympy.Expr] | None = None,
        equation: Callable[[sympy.Symbol], sympy.Expr] | None = None,
    ) -> Any:
        label = super().__new__(cls)
        label.shown, label.key, label.parameters, label.enclose = shown, key, tuple(parameters), enclose
        label.real, label.define, label.polynomial = real, define, polynomial
        label.owner, label.signs, label.equation = owner, signs, polynomial or equation
        label._content = str(shown), key
        return label

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return _label, (self.owner, self.owner.labels.index(self))

    def __deepcopy__(self, memo: object) -> "Label":
        return self

    def _hashable_content(self) -> tuple[str, str]:
        content: tuple[str, str] = self._content
        return content

    def _sympystr(self, printer: Any) -> str:
        return str(printer._print(self.shown))

    _latex = _sympyrepr = _sympystr

    @cached_property
    def definition(self) -> sympy.Expr | None:
        return self.define()

    @cached_property
    def func(self) -> sympy.FunctionClass:
        """Where ``sympy.lambdify`` looks for an implementation. SymPy never calls this on an atom."""
        return implementation(repr(self._hashable_content()), partial(Named, self))


def _label(owner: Any, place: int) -> Any:
    return owner.labels[place]


class Named(sympy.Expr):  # type: ignore[misc]
    """A root, boundary value or coefficient that prints as its name.

    Its arguments are the model's parameters, so ``subs`` reaches it, and ``evalf`` then gives its value.
    """

    is_commutative = True
    variable = sympy.Symbol("z")

    @staticmethod
    def of(label: Label) -> "Named":
        """The constant as a function of the model's parameters."""
        return Named(label, *label.parameters)

    @property
    def label(self) -> Label:
        return self.args[0]  # type: ignore[no-any-return]

    @property
    def arguments(self) -> tuple[sympy.Expr, ...]:
        return tuple(self.args[1:])

    @property
    def is_number(self) -> bool:
        # As a number it would be evaluated for every question about its sign or its place in a sum.
        return False

    @property
    def definition(self) -> sympy.Expr | None:
        """The constant in terms of the parameters and earlier names; None for a root with no radical form."""
        return self._at_arguments(self.label.definition)

    @property
    def polynomial(self) -> sympy.Expr | None:
        """For a root, its irreducible polynomial in `variable`."""
        return self._at_arguments(self.label.polynomial and self.label.polynomial(self.variable))

    def vanishing(self, z: sympy.Symbol) -> sympy.Expr | None:
        """For a root, a function of z that vanishes at it, which need not be a polynomial."""
        return self._at_arguments(self.label.equation and self.label.equation(z))

    def _at_arguments(self, expression: sympy.Expr | None) -> sympy.Expr | None:
        if expression is None or self.arguments == self.label.parameters:
            return expression
        return expression.xreplace(dict(zip(self.label.parameters, self.arguments, strict=True)))

    def enclose(self, arguments: Sequence[acb]) -> acb:
        values = dict(zip(self.label.parameters, arguments, strict=True))
        return acb(self.label.enclose(values, self.arguments))

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return None if self.free_symbols else decimal(self, mpmath.libmp.prec_to_dps(prec) + 3)

    def _eval_is_real(self) -> bool | None:
        return self.label.real or None

    @property
    def signs(self) -> tuple[int, int]:
        """The signs of the real and the imaginary part, or 0. Values put in afterwards may make a root 0."""
        return self.label.signs if self.arguments == self.label.parameters else (0, 0)

    # Without these, SymPy's integrals and limits explore each case in which a root is 0 or infinite.
    def _eval_is_finite(self) -> bool:
        return True

    def _eval_is_zero(self) -> bool | None:
        return False if any(self.signs) else None

    def _eval_is_extended_positive(self) -> bool | None:
        return True if self.label.real and self.signs[0] > 0 else None

    def as_real_imag(self, deep: bool = True, **hints: Any) -> tuple[sympy.Expr, sympy.Expr]:
        return (self, sympy.S.Zero) if self.label.real else (re(self), im(self))

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        if symbol not in self.free_symbols:
            return sympy.S.Zero
        if self.label.equation:
            vanishing = sympy.S(self.vanishing(z := sympy.Dummy()))
            # The mean of an Unspecified law stands for the whole law, and is in no equation.
            if self.label.polynomial or vanishing.has(symbol):
                return (-sympy.diff(vanishing, symbol) / sympy.diff(vanishing, z)).xreplace({z: self})
        if self.definition is None:
            raise NotApplicableError(
                f"{self} has no formula to differentiate by {symbol}. Give numbers for the other symbols."
            )
        return self.definition.diff(symbol)

    def sort_key(self, order: Any = None) -> Any:
        return sympy.Symbol(str(self.label.shown)).sort_key(order)

    def _sympystr(self, printer: Any) -> Any:
        return printer._print(self.label.shown)

    _latex = _pretty = _sympystr

    def _numpycode(self, printer: Any) -> str:
        return self._call(printer) if self.free_symbols else f"({printer._print(self.evalf(17))})"

    def _pythoncode(self, printer: Any) -> str:
        # The math module refuses Python's complex numbers, but takes the real part of numpy's.
        return self._numpycode(printer) + (".item()" if self.free_symbols else "")

    _cmathcode = _pythoncode

    def _mpmathcode(self, printer: Any) -> str:
        # The precision may be raised after lambdifying, so even a number is computed at each call.
        return self._call(printer, "precise=True")

    def _call(self, printer: Any, *options: str) -> str:
        return f"{self.label.func.__name__}({', '.join([*map(printer._print, self.arguments), *options])})"


class _Part(sympy.Function):  # type: ignore[misc]
    """The real or imaginary part of a name. SymPy will not integrate a formula with its own re or im."""

    is_real = True
    _place: int

    @classmethod
    def eval(cls, value: sympy.Expr) -> sympy.Expr | None:
        return None if isinstance(value, Named) else (sympy.re, sympy.im)[cls._place](value)

    @property
    def arguments(self) -> tuple[sympy.Expr, ...]:
        return tuple(self.args)

    def enclose(self, arguments: Sequence[acb]) -> acb:
        return acb((arguments[0].real, arguments[0].imag)[self._place])

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        return None if self.free_symbols else decimal(self, mpmath.libmp.prec_to_dps(prec) + 3)

    def _eval_is_positive(self) -> bool | None:
        return sign > 0 if (sign := self.args[0].signs[self._place]) else None

    def _eval_is_negative(self) -> bool | None:
        return sign < 0 if (sign := self.args[0].signs[self._place]) else None

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return (sympy.re, sympy.im)[self._place](self.args[0].diff(symbol), evaluate=False)

    def _pythoncode(self, printer: Any) -> str:
        return f"{printer._print(self.args[0])}.{('real', 'imag')[self._place]}"

    _cmathcode = _numpycode = _mpmathcode = _pythoncode


# Printers go by the names of these classes.
class re(_Part):
    _place = 0


class im(_Part):
    _place = 1


class ConjugateSum(sympy.Add):  # type: ignore[misc]
    """A sum whose terms may come in conjugate pairs, depending on its symbols.

    It is evaluated as a whole in balls, because SymPy would leave an imaginary part such as ``0.e-90*I``.
    """

    def _eval_evalf(self, prec: int) -> sympy.Expr:
        if self.free_symbols:
            return super()._eval_evalf(prec)
        return decimal(self, mpmath.libmp.prec_to_dps(prec) + 3)

    def _eval_Integral(self, *bounds: Any, **options: Any) -> sympy.Expr:
        """Term by term, or SymPy brings the exponentials to one denominator and searches for its zeros."""
        return ConjugateSum(
            *(_integral(term, *bounds) or sympy.Integral(term, *bounds, **options) for term in self.args)
        )

    def _numpycode(self, printer: Any) -> str:
        return f"({printer._print_Add(self)}).real"

    _cmathcode = _mpmathcode = _numpycode

    def _pythoncode(self, printer: Any) -> str:
        """Python's own powers take complex numbers, where math.exp and math.sqrt do not."""
        base, terms = sympy.Symbol(printer._print(sympy.E)), []
        for term in self.args:
            powers = term.replace(sympy.exp, lambda exponent: base**exponent)
            terms.append(powers.xreplace({half: sympy.Float(half) for half in (sympy.S.Half, -sympy.S.Half)}))
        return f"complex({' + '.join(map(printer._print, terms))}).real"


def _integral(term: sympy.Expr, *bounds: Any) -> sympy.Expr | None:
    """The integral of C exp(±Ru) over u for a named root R, or None for any other integral.

    SymPy would make cases of the sign of R's real part, which is known to be positive.
    """
    variable, *ends = sympy.flatten(bounds)
    coefficient, growth = term.as_independent(variable, as_Add=False)
    if len(bounds) != 1 or len(ends) not in (0, 2) or not isinstance(growth, sympy.exp):
        return None
    rate = growth.exp / variable
    sign, root = rate.as_coeff_Mul()
    if not isinstance(root, Named) or not root.label.signs[0] or rate.has(variable):
        return None
    if not ends:
        return term / rate
    first, last = (sympy.exp((sign if end.is_infinite else rate) * end) for end in map(sympy.sympify, ends))
    return coefficient * (last - first) / rate if (last - first).is_finite is not False else None


def spell_out(expression: sympy.Expr, wanted: Callable[[Named], bool]) -> sympy.Expr:
    """Replace the wanted names by their definitions, and so on within those."""
    names = [name for name in expression.atoms(Named) if wanted(name) and name.definition is not None]
    return expression.xreplace({name: spell_out(name.definition, wanted) for name in names})
