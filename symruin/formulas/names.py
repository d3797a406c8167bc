r"""Cut a run of letters into names.

A name is a stem, with an optional accent, subscript and label: ``\tilde\lambda_1`` is ``lambdatilde_1``,
``F_{X'}`` is ``F_Xprime`` and ``N^{(1)}`` is ``N^(1)``, all of which SymPy prints as they were typed.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any, NamedTuple

import sympy

from symruin import limits
from symruin.errors import SymruinError
from symruin.formulas.chance import Printed
from symruin.formulas.notation import GREEK, VARIANTS

FUNCTIONS = {
    name: getattr(sympy, name)
    for name in re.findall(
        r"\w+", "exp log sqrt sin cos tan sinh cosh tanh atan erf erfc floor factorial binomial"
    )
} | {
    "ln": sympy.log,
    "arctan": sympy.atan,
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "ceil": sympy.ceiling,
}
CONSTANTS = {"e": sympy.E, "pi": sympy.pi, "nan": sympy.nan, "NaN": sympy.nan} | dict.fromkeys(
    ("oo", "inf", "infinity", "∞"), sympy.oo
)
OF_RANDOM = ("F", "Fbar", "M", "m")
"""The letters of a cdf, a tail and an mgf, which may have any random variable as their subscript."""
# A run of letters is tried at every cut, so its length is limited.
NAME_LENGTH = 100
# More unknown letters than this side by side are likelier a word than a product.
_MOST_FACTORS = 3

BRACKET_FOLLOWS = re.compile(r"(?:[_^](?:\w|\{(?:[^{}]|\{[^{}]*\})*\}))* ?[(\[{]")
_GREEK_NAMES = {*GREEK.values(), *VARIANTS}
MARKS = {"\u0303": "tilde", "\u0302": "hat", "\u0304": "bar", "\u0305": "bar"}
_LETTER = rf"[{''.join(GREEK)}]|\\(?:{'|'.join(VARIANTS)})(?![A-Za-z])|‹[A-Za-z]\w*›"
_SUBSCRIPT = r"_ ?(?:\{((?:[^{}]|\{[^{}]*\})*)\}|(" + _LETTER + "))"
_ACCENT = r"\\(tilde|hat|bar|check) ?"
_STEM = re.compile(rf"({_LETTER})|([A-Za-z])([{''.join(MARKS)}])?")
START = re.compile(rf"{_LETTER}|[A-Za-z]|{_ACCENT}")
_ACCENTED = re.compile(rf"{_ACCENT}(\{{ ?)?({_LETTER}|[A-Za-z])(?(2)(_\w|_\{{[^{{}}]*\}})? ?\}})")
_LABEL = re.compile(r"\^(?:\{([^{}]*)\}|([\w*]))")


class UnknownNameError(SymruinError):
    """A formula has a `name` that its vocabulary lacks, or lacks as a function if it `is_applied`."""

    def __init__(self, message: str, name: str = "", *, is_applied: bool = False) -> None:
        super().__init__(message)
        self.name, self.is_applied = name, is_applied


def _without_model(part: sympy.Expr) -> sympy.Expr:
    if not isinstance(part, Printed):
        return part
    raise SymruinError(
        "An event, an extreme or a time such as T− has a meaning only in a statement on a model."
    )


@dataclass(frozen=True)
class Vocabulary:
    """What names mean. If it is `closed`, no other name may be a symbol."""

    symbols: Mapping[str, sympy.Expr]
    functions: Mapping[str, Any]
    closed: bool
    constants: Mapping[str, sympy.Expr] = field(default_factory=CONSTANTS.copy)
    operators: Collection[str] = ()
    """The names that take an event or a random variable, such as P and E."""
    indexed: Mapping[str, Callable[[sympy.Expr], sympy.Expr]] = field(default_factory=dict)
    """The letters of random variables, each with what it makes of a formula as its subscript."""
    resolve: Callable[[sympy.Expr], sympy.Expr] = _without_model
    """Gives a part from `chance`, or a sum, its value."""

    def knows(self, name: str) -> bool:
        """Whether the name is declared or built in."""
        tables = self.symbols, self.functions, self.operators, CONSTANTS
        return any(name in table for table in tables) or name.lower() in FUNCTIONS

    def takes_subscript(self, name: str, rest: str) -> bool:
        """Whether the text after a name is a subscript that is a formula, as in X_i, E_u and M_{S(t)}."""
        found = re.match(r"_(?:\{((?:[^{}]|\{[^{}]*\})*)\}|(.))", rest)
        # A word, as in X_{\text{ret}}, is part of the name.
        if found is None or (name not in OF_RANDOM and re.search("‹(?!index)", found[0])):
            return False
        if name in self.indexed and name in self.functions and re.match(r"\([^\W\d]\)", rest[found.end() :]):
            return False  # S_1(t) is a process of its own.
        letters = re.sub(r"\\[A-Za-z]+|‹\w+›", "", found[1] or found[2] or "")
        is_of_random = name in OF_RANDOM and any(GREEK.get(own, own) in self.indexed for own in letters)
        is_operator = name in self.operators and (name == "E" or BRACKET_FOLLOWS.match(rest) is not None)
        return is_of_random or name in self.indexed or is_operator


class SpelledName(NamedTuple):
    """A name, and where its spelling ends in the text."""

    name: str
    end: int


def split(text: str, start: int, vocabulary: Vocabulary, *, latex: bool) -> list[SpelledName]:
    """The names that stand side by side from `start` on. Known names come first, and then few long ones."""
    word = re.compile(r"\w*").match(text, start)
    limits.refuse_above(len(word[0]) if word else 0, NAME_LENGTH, "The length of a name", "Shorten it.")

    @cache
    def best(position: int) -> tuple[tuple[int, int], list[list[SpelledName]]]:
        options: dict[tuple[int, int], list[list[SpelledName]]] = {}
        for name, unknown in _choices(text, position, vocabulary, latex):
            inside = re.fullmatch(r"[A-Za-z0-9][A-Za-z]", text[name.end - 1 : name.end + 1])
            (unknown_count, count), rests = best(name.end) if inside else ((0, 0), [[]])
            if rests:
                options.setdefault((unknown_count + unknown, count + 1), []).extend(
                    [name, *r] for r in rests[:2]
                )
        cost = min(options, default=(0, 0))
        return cost, options.get(cost, [])

    readings = best(start)[1]
    if not readings:
        raise SymruinError(
            "This name cannot be read. Put its subscript in braces, or spaces between factors."
        )
    if len({tuple(sorted(name for name, _ in reading)) for reading in readings}) > 1:
        first, second = (" ".join(name for name, _ in reading) for reading in readings[:2])
        raise SymruinError(f"These letters may be {first!r} or {second!r}. Put spaces between the factors.")
    if latex:
        _check_tex_reading(text[start : readings[0][-1].end], readings[0], vocabulary)
    return readings[0]


def _check_tex_reading(word: str, reading: list[SpelledName], vocabulary: Vocabulary) -> None:
    """TeX reads letters as factors, but its author may have meant a word."""
    unknown_count = sum(name not in vocabulary.symbols for name, _ in reading)
    as_letters = word in _GREEK_NAMES and all(name in vocabulary.symbols for name in (word, *word))
    if as_letters or (not vocabulary.closed and unknown_count > _MOST_FACTORS and word.isalpha()):
        raise SymruinError(
            f"{word} may be one name or a product. Write \\mathrm{{{word}}}, or put spaces between factors."
        )


def _choices(text: str, start: int, vocabulary: Vocabulary, latex: bool) -> Iterator[tuple[SpelledName, int]]:
    """The names that may start here, each with the number of letters it leaves unexplained."""
    for stem, whole in _stems(text, start, latex):
        by_tex = latex or not text[start].isascii()
        spellings = _subscripted(text, stem, by_tex=by_tex, closed=vocabulary.closed)
        found = [(_labelled(text, name, vocabulary), natural) for name, natural in spellings]
        is_known = any(vocabulary.knows(name.name) for name, _ in found)
        if not is_known and vocabulary.takes_subscript(stem.name, text[stem.end :]):
            yield stem, 0
            continue
        for name, natural in found:
            if vocabulary.knows(name.name) and (latex or vocabulary.closed or (whole and natural)):
                yield name, 0
            elif whole and natural:
                yield name, 1


def _stems(text: str, start: int, latex: bool) -> Iterator[tuple[SpelledName, bool]]:
    """Each possible stem, and whether it is the one to take when none is known."""
    if accented := _ACCENTED.match(text, start):
        yield SpelledName(_plain(accented[3]) + accented[1] + _plain(accented[4] or ""), accented.end()), True
    elif stem := _STEM.match(text, start):
        if mark := MARKS.get(text[(end := stem.end(1 if stem[1] else 2)) : end + 1]):
            yield SpelledName(_plain(text[start:end]) + mark, end + 1), True
        elif stem[1]:
            yield SpelledName(_plain(stem[1]), end), True
        else:
            word = re.split(r"[^A-Za-z0-9]", text[start : start + NAME_LENGTH + 1])[0]
            for size in range(1, len(word) + 1):
                if not word[size : size + 1].isdigit():
                    single = word[:size] in _GREEK_NAMES or re.fullmatch(r".\d*", word[:size]) is not None
                    yield SpelledName(word[:size], start + size), single if latex else size == len(word)


def _subscripted(
    text: str, stem: SpelledName, *, by_tex: bool, closed: bool
) -> Iterator[tuple[SpelledName, bool]]:
    name, end = stem
    if braced := re.compile(_SUBSCRIPT).match(text, end):
        subscript = _plain(braced[1] or braced[2] or "")
        if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_,+-]*", subscript):
            yield SpelledName(f"{name}_{subscript}", braced.end()), True
    elif bare := re.compile(r"_[A-Za-z0-9]+(?:_[A-Za-z0-9]+)*").match(text, end):
        word = bare[0]
        for size in range(2, len(word) + 1):
            if re.match(r"[A-Za-z]|$", word[size:]) and word[size - 1] != "_":
                # TeX takes one letter, but whoever types \lambda_fire means the word: only symbols can tell.
                short = word[1:size].isdigit() or (size == 2 and (closed or len(word) == 2))
                yield SpelledName(name + word[:size], end + size), short if by_tex else size == len(word)
    else:
        yield SpelledName(name, end), True


def _labelled(text: str, name: SpelledName, vocabulary: Vocabulary) -> SpelledName:
    """Take in a prime or a superscript that is part of the name, and no derivative or power."""
    stem, bar, subscript = name.name.partition("_")
    if text[name.end : name.end + 1] == "'":
        primed = f"{stem}prime{bar}{subscript}"
        return name if name.name in vocabulary.functions else SpelledName(primed, name.end + 1)
    if label := _LABEL.match(text, name.end):
        labelled = f"{name.name}^{_plain(label[1] or label[2] or '')}"
        is_count = re.search(r"\^\([a-z0-9]{1,3}\)$", labelled) and name.name not in (
            *vocabulary.functions,
            "e",
        )
        if is_count or vocabulary.knows(labelled) or labelled.endswith("^*"):
            return SpelledName(labelled, label.end())
    return name


@lru_cache(maxsize=1024)
def _plain(text: str) -> str:
    text = re.sub(r"[\\‹›{} ]", "", text).replace("'", "prime")
    return "".join(GREEK.get(letter, letter) for letter in text)
