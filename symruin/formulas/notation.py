r"""Bring LaTeX, Unicode and plain text to one spelling: ``\lambda`` becomes λ, ``x²`` becomes ``x^{2}``."""

import re
import unicodedata

from symruin.errors import SymruinError

GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
        re.findall(
            r"\w+",
            "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "
            "phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
        ),
        strict=True,
    )
)
VARIANTS = ("varepsilon", "vartheta", "varrho", "varsigma", "varphi", "varpi", "varkappa", "ell")

# A wide space or a new row, which may end a formula or only break it.
BREAK = "¶"

_COMMANDS = {
    command: sign
    for sign, commands in {
        "∫": "int",
        "∑": "sum",
        "∏": "prod",
        "∂": "partial",
        "∞": "infty",
        "×": "times cdot",
        "*": "ast star",
        "/": "div",
        "±": "pm",
        "∓": "mp",
        "≤": "le leq leqslant",
        "≥": "ge geq geqslant",
        "<": "lt",
        ">": "gt",
        "≠": "ne neq",
        "≈": "approx simeq doteq",
        "=": "equiv",
        "'": "prime",
        "%": "%",
        "_": "_",
        "|": "vert lvert rvert",
        "(": "{ lbrace",
        ")": "} rbrace",
        "[": "lbrack",
        "]": "rbrack",
        "⌊": "lfloor",
        "⌋": "rfloor",
        "⌈": "lceil",
        "⌉": "rceil",
        r"\frac ": "dfrac tfrac cfrac",
        r"\tilde ": "widetilde",
        r"\hat ": "widehat",
        r"\bar ": "overline",
        " ": ", ; : > ! thinspace enspace displaystyle textstyle nonumber notag ( ) [ ]",
        "": "left right big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr Biggl Biggr limits nolimits",
        BREAK: "\\ quad qquad",
    }.items()
    for command in commands.split()
} | {name: letter for letter, name in GREEK.items()}

_SIGNS = str.maketrans(
    dict.fromkeys("−–‐‑‒—", "-")
    | dict.fromkeys("·⋅∙", "×")
    | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("′’", "'")
    | dict.fromkeys("$&~", " ")
    | dict.fromkeys("\u200b\ufeff\u2060\u2061\u2062")
    | {"∗": "*", "⩽": "≤", "⩾": "≥", "″": "''", "√": r"\sqrt ", "∆": "Δ"}
)
_FONT = r"\\(?:math(?:rm|it|bb|bf|sf|cal)|text(?:rm|it)?|operatorname|mbox|boldsymbol)"
_ENVIRONMENT = r"\\(?:begin|end)\{(?:aligned|align|split|equation|multline|gather|gathered|eqnarray)\*?\}"
_LABEL = re.compile(
    r"\\(?:tag|label)\*?\{[^{}]*\}|(?:\\q?quad|\\eqno|[,;]\s)[\s&]{0,20}\(\d+(?:\.\d+)*[a-z]?\)(?=[\s$]*(?:\\end|$))"
)
_CONTROL = {"\a": "a", "\b": "b", "\f": "f", "\v": "v", "\t(?=imes|ilde|heta|au)": "t", "\r(?=ight|ho)": "r"}


def is_latex(text: str) -> bool:
    """Whether letters side by side are a product, as in TeX, and not one name."""
    return re.search(r"\\[A-Za-z{(\[]|\^\{|[∫∑∏∂$]", text) is not None


def labels(text: str) -> tuple[str, ...]:
    """The equation numbers and labels, which `normalize` leaves out."""
    return tuple(_LABEL.findall(text))


def normalize(text: str) -> str:
    """The formula without its layout, with one sign for each operation."""
    for control, letter in _CONTROL.items():
        if re.search(control, text):
            raise SymruinError(
                f"A command that starts with \\{letter} has lost its backslash to the string's escapes. "
                "Put LaTeX in single quotes in a file, and write r'...' in Python."
            )
    text = re.sub(_ENVIRONMENT + r"|\\(?:left|right)\.", " ", _LABEL.sub(" ", text))
    text = re.sub(r"(?<=\d)(?:\\,|[\u2009\u202f\u00a0])(?=\d{3}(?!\d))", "{,}", text)
    text = re.sub("[⁰¹²³⁴-⁹⁺⁻⁽⁾ⁿⁱ]+", r"^{\g<0>}", text)
    text = re.sub("[₀-₉ₐ-ₜᵢ-ᵥⱼ₊₋]+", r"_{\g<0>}", text)
    text = re.sub(
        "[¼-¾⅐-⅞]",
        lambda m: r"\frac{{{}}}{{{}}}".format(*unicodedata.normalize("NFKD", m[0]).split("⁄")),
        text,
    )
    text = unicodedata.normalize("NFKD", text.replace("≠", "!=")).translate(_SIGNS)
    text = re.sub(
        r"\\([A-Za-z]+|.)", lambda m: " " if m[1].isspace() else _COMMANDS.get(m[1], m[0]), text, flags=re.S
    )
    text = re.sub(_FONT + r"(?:\s*\{\s*([^{}\s]+)\s*\}|\s+([A-Za-z]))", _upright, text)
    text = re.sub(r"\^\s*(?:\{('+)\}|('))", r"\1\2", text)
    return re.sub(r"\s+", " ", text).strip(f" {BREAK}").removesuffix(",").removesuffix(";").strip()


def _upright(match: re.Match[str]) -> str:
    """Keep a word in a font of its own together, as one name."""
    word = match[1] or match[2]
    return word if len(word) == 1 else f"‹{word}›"
