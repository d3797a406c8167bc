"""Any text as LaTeX that pdflatex prints as it stands, and how wide it is, in ems."""

import re
import unicodedata

from symruin.rendering.characters import LOWERED, RAISED, SCRIPT_RUN, code_of, unaccented, visible
from symruin.rendering.mathematics.names import ACCENTS, GREEK_NAMES

_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_COMMANDS = (
    "≈approx ≤le ≥ge ≠ne ±pm ∓mp ×times ·cdot ⋅cdot →to ←leftarrow ↓downarrow ↑uparrow ⇒Rightarrow "
    "⇔Leftrightarrow ∞infty ∂partial ∫int ∑sum ∏prod √surd ∈in ∉notin ⊂subset ∩cap ∪cup ∼sim ~sim ≡equiv "
    "∝propto ′prime ⊗otimes ⊕oplus ∗ast ∘circ ≪ll ≫gg ∧wedge ∨vee ∅emptyset ∀forall ∃exists ⌊lfloor "
    "⌋rfloor ⌈lceil ⌉rceil ✓checkmark"
)
SIGNS = (
    {letter: f"\\{name}" for letter, name in GREEK_NAMES.items()}
    | _LIKE_LATIN
    | {entry[0]: f"\\{entry[1:]}" for entry in _COMMANDS.split()}
    | {"−": "-", "ℝ": r"\mathbb{R}", "ℕ": r"\mathbb{N}"}
)
"""What mathematics mode prints for a character."""

_ESCAPED = {c: f"\\{c}" for c in "_%&#${}"}
_IN_MATHEMATICS = SIGNS | _ESCAPED | {c: f"{{{c}}}" for c in "<>=+:;*"}
_IN_MATHEMATICS |= {
    "\\": r"\backslash",
    "|": r"\vert",
    "^": r"\hat{\ }",
    "~": r"{\sim}",
    " ": "\\ ",
    "-": r"\text{-}",
}
_IN_MATHEMATICS |= {
    "'": r"{\prime}",
    '"': r"{\prime\prime}",
    "`": r"\grave{\ }",
    "[": r"\lbrack",
    "]": r"\rbrack",
}
_IN_TEXT = _ESCAPED | {c: f"{{{c}}}" for c in "[]*"} | {"\\": r"\textbackslash{}", "|": r"\textbar{}"}
_IN_TEXT |= {"^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "`": r"\textasciigrave{}"}
_IN_TEXT |= {"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\textquotedbl{}"}
_NATIVE = re.compile("(?![ĦħĸĿŀŉŦŧſ×·±µ])[ -~¡-ſ–—‘’‚“”„†‡•…‰€™]")
"""The characters that the T1 and TS1 font encodings have."""
_ACCENTED = re.compile(f"([A-Za-z{''.join(GREEK_NAMES)}])([{''.join(ACCENTS.values())}])")
_TOKEN = re.compile(f"{_ACCENTED.pattern}|{SCRIPT_RUN.pattern}|.")

_WIDTHS = {
    character: width
    for characters, width in [
        (" .,:;!'il|′[]", 0.34),
        ("()jt", 0.42),
        ("0123456789/*ceosrz", 0.5),
        ("abdghknpquvxyfαβγδεζηθικλμνξπρστυφχ", 0.6),
        ("wψωIJSL", 0.75),
        ("mABCDEFGHKNOPQRTUVXYZΓΔΘΛΞΠΣΦΨΩ+−-=<>#&%_", 0.92),
    ]
    for character in characters
}


def textual(text: str, room: float = 20) -> str:
    """The text for text mode, with places to break inside any word that is wider than `room`."""
    normal = unicodedata.normalize("NFC", visible(text))
    words = [_word(word, room) for word in normal.split(" ")]
    # TeX would join these pairs into a dash or a quotation mark.
    return re.sub(r"(?<=([-,']))(?=\1)", "{}", " ".join(words))


def _word(word: str, room: float) -> str:
    """A word that is too wide may break after a hyphen, slash or underscore, and failing that anywhere."""
    if text_width(word) <= room:
        return "".join(_in_text(token[0]) for token in _TOKEN.finditer(word))
    parts = re.findall(r"[^-/_]*[-/_]|[^-/_]+", word)
    pieces = (
        [_word(part, room) for part in parts]
        if parts[1:]
        else [_in_text(t[0]) for t in _TOKEN.finditer(word)]
    )
    return r"\allowbreak{}".join(pieces)


def text_width(text: str) -> float:
    """An upper estimate of the width in upright type."""
    return sum(
        min(_WIDTHS.get(c, 1.1), 0.56 if c.islower() and c not in "mw" and c.isascii() else 2)
        for c in _printable(text)
    )


def mathematical(text: str) -> tuple[str, float]:
    """The text for mathematics mode, and its width."""
    text = _printable(text)
    tokens = [_IN_MATHEMATICS.get(c) or (c if c.isascii() else rf"\text{{{c}}}") for c in text]
    spaced = [f"{token} " if re.search(r"\\[A-Za-z]+$", token) else token for token in tokens[:-1]]
    return "".join(spaced + tokens[-1:]), sum(_WIDTHS.get(c, 1.1) for c in text)


def _printable(text: str) -> str:
    """The text with a stand-in for each character that pdflatex lacks."""
    characters = unicodedata.normalize("NFC", visible(text))
    return "".join(c if c in SIGNS or _NATIVE.match(c) else unaccented(c) or code_of(c) for c in characters)


def _in_text(token: str) -> str:
    if accented := _ACCENTED.fullmatch(token):
        command = next(name for name, mark in ACCENTS.items() if mark == accented[2])
        return f"$\\{command}{{{SIGNS.get(accented[1], accented[1])}}}$"
    if token[0] in RAISED or token[0] in LOWERED:
        small = "".join((RAISED | LOWERED)[c] for c in token).replace("−", "-")
        return f"${{}}{'^' if token[0] in RAISED else '_'}{{{small}}}$"
    if token in _IN_TEXT or _NATIVE.match(token):
        return _IN_TEXT.get(token, token)
    if token in SIGNS:
        return "${}'$" if token == "′" else f"${SIGNS[token]}$"
    return "".join(_IN_TEXT.get(c, c) for c in _printable(token))
