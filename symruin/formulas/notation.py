r"""Bring LaTeX, Unicode and plain text to one spelling: ``\lambda`` becomes λ, ``x²`` becomes ``x^{2}``."""

import re
import unicodedata
from functools import lru_cache
from itertools import groupby

from symruin.errors import SymruinError
from symruin.formulas.dressing import undressed

GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
        re.findall(
            r"\w+",
            "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
            "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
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
        "≤": "le leq leqslant leqq",
        "≥": "ge geq geqslant geqq",
        "<": "lt",
        ">": "gt",
        " != ": "ne neq",
        "≈": "approx simeq doteq cong thickapprox",
        "=": "equiv coloneqq",
        "'": "prime",
        "%": "%",
        "_": "_",
        "|": "vert lvert rvert mid",
        "→": "to rightarrow longrightarrow uparrow downarrow nearrow searrow",
        "∼": "sim thicksim",
        "(": "{ lbrace",
        ")": "} rbrace",
        "[": "lbrack",
        "]": "rbrack",
        "φ": "emptyset varnothing",
        "⌊": "lfloor",
        "⌋": "rfloor",
        "⌈": "lceil",
        "⌉": "rceil",
        r"\frac ": "dfrac tfrac cfrac",
        r"\tilde ": "widetilde",
        r"\hat ": "widehat",
        r"\bar ": "overline",
        " ": ", ; : > ! / thinspace enspace medspace thickspace negthinspace displaystyle textstyle "
        "scriptstyle nonumber notag allowbreak displaybreak qedhere xspace relax hfill mathstrut strut "
        "protect ( ) [ ]",
        "": "left right middle big Big bigg Bigg bigl bigr bigm Bigl Bigr Bigm biggl biggr biggm Biggl Biggr "
        "Biggm limits nolimits",
        BREAK: "\\ quad qquad",
    }.items()
    for command in commands.split()
} | {name: letter for letter, name in GREEK.items()}

_SIGNS = str.maketrans(
    dict.fromkeys("−–‐‑‒—", "-")
    | dict.fromkeys("·⋅∙", "×")
    | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("′’", "'")
    | dict.fromkeys("\u200b\ufeff\u2060\u2061\u2062")
    | {"∗": "*", "⩽": "≤", "⩾": "≥", "″": "''", "√": r"\sqrt ", "∆": "Δ", "∅": "φ"}
)
_FONT = r"\\(?:math(?:rm|it|bb|bf|sf|cal)|text(?:rm|it)?|operatorname|mbox|boldsymbol)"
_ENVIRONMENT = r"\\(?:begin|end)\{(?:aligned|align|split|equation|multline|gather|gathered|eqnarray)\*?\}"
_LAYOUT = re.compile(
    rf"{_ENVIRONMENT}|\\(?:left|right)\.|(?<=\\\\)\[[\d.]+(?:pt|mm|ex|em)\]|(?<!(?<!\\)\\)[$&~]"
)
_PLAIN_DERIVATIVE = re.compile(
    r"(?<![\w/^\\])([d∂](?:\^\d)?) ?/ ?([d∂]) ?([A-Za-z](?:_\d+)?(?:\^\d)?)(?= [^\W\d]| ?[(\[Α-ω])"
)
_LABEL = re.compile(
    r"\\(?:tag|label)\*?\{[^{}]*\}"
    r"|(?:\\q?quad|\\eqno|[,;.]\s)[\s&]{0,20}\((?!0\.)\d+(?:\.\d+)*[a-z]?\)(?=[\s$]*(?:\\end|$))"
)
# TeX takes a superscript and a subscript in either order. The grammar wants the subscript first.
_SCRIPTS = re.compile(
    r"(?:\^(\{[^{}]*\}|\d|(?<=[∫∑∏]\^)[\w∞])|('+))_(\{(?:[^{}]|\{[^{}]*\})*\}|\d+|[^\W\d_](?![A-Za-z]))"
)
_CONFLUENT = re.compile(
    r"(?:(?:\{ ?\} ?|(?<![\w}›')\]]))_(?:1|\{1\}) ?F_(?:1|\{1\})|(?<![\w.^])1F1)(?= ?[(\[])"
)
_CONTROL = {"\a": "a", "\b": "b", "\f": "f", "\v": "v", "\t(?=imes|ilde|heta|au)": "t", "\r(?=ight|ho)": "r"}


def is_latex(text: str) -> bool:
    """Whether letters side by side are a product, as in TeX, and not one name."""
    return re.search(r"\\[A-Za-z{(\[]|\^\{|[∫∑∏∂$]", text) is not None


@lru_cache(maxsize=1024)
def normalize(text: str) -> str:
    """The formula without its layout, with one sign for each operation."""
    for control, letter in _CONTROL.items():
        if re.search(control, text):
            raise SymruinError(
                f"A command that starts with \\{letter} has lost its backslash to the string's escapes. "
                "Put LaTeX in single quotes in a file, and write r'...' in Python."
            )
    text = _LABEL.sub(" ", _LAYOUT.sub(" ", undressed(text)) if is_latex(text) else text)
    # TeX has \ne, so its n!=k is a factorial.
    text = re.sub(r"(?<=[\w)}])!=", "! =", text) if is_latex(text) else text
    text = re.sub(r"(?<=\d)(?:\\,|[\u2009\u202f\u00a0])(?=\d{3}(?!\d))", "{,}", text)
    text = "".join(_flattened(kind, "".join(run)) for kind, run in groupby(text, _placement))
    text = text.replace("=\u0338", " != ").translate(_SIGNS)
    text = re.sub(r"\\([A-Za-z]+|\S)|\\\s", lambda m: _COMMANDS.get(m[1], m[0]) if m[1] else " ", text)
    text = (
        re.sub(r"(?<=[^\W\d]) +(?=[_^'])", "", re.sub(r"\s+", " ", text))
        .replace(":=", "=")
        .replace("(0+)", "(0)")
    )
    text = re.sub(r"(?<=→)( ?0) ?(?:\+|\^\{?\+\}(?= ?\})|\^\+)(?= ?(?:[},.]|$))", r"\1", text)
    text = re.sub(r"\^\{ ?([^{}*]+?) ?\* ?\}", r"^{*\1}", text)
    text = re.sub(r"\{ ?\\(?:rm|it|bf|sf) ([^\W\d]\w*) ?\}", _upright, text)
    text = re.sub(_FONT + r"(?: ?\{ ?([^\W\d]\w*) ?\}| ([^\W\d]))", _upright, text)
    text = re.sub(_FONT + r" ?\{ ?(‹\w+›) ?\}", r"\1", text)
    text = re.sub(r"\^ ?(?:\{('+)\}|('))", r"\1\2", text)
    text = re.sub(r"\^\{(\([^\W\d]\)) ?('+)\}", r"^{\1}\2", text)
    text = _CONFLUENT.sub(" ‹KummerM›", text)
    text = _SCRIPTS.sub(lambda m: f"_{m[3]}" + (m[2] or f"^{{{m[1].strip('{}')}}}"), text)
    text = _PLAIN_DERIVATIVE.sub(r"\\frac{\1}{\2 \3}", text)
    return text.rstrip(f" ,;{BREAK}").lstrip(f" {BREAK}")


def _placement(character: str) -> str:
    return unicodedata.decomposition(character).partition(" ")[0]


def _flattened(placement: str, run: str) -> str:
    """Spell out what Unicode's own normalization would lose: x² is not x2, and 1½ is not 11/2."""
    plain = unicodedata.normalize("NFKD", run)
    if placement == "<fraction>":
        return "".join(rf"\frac{{{unicodedata.normalize('NFKD', one)}}}".replace("⁄", "}{") for one in run)
    return {"<super>": f"^{{{plain}}}", "<sub>": f"_{{{plain}}}"}.get(placement, plain)


def _upright(match: re.Match[str]) -> str:
    """Keep a word in a font of its own together, as one name, and apart from a command before it."""
    word = match[match.lastindex or 1]
    gap = " " if re.search(r"\\[A-Za-z]+$", match.string[max(match.start() - 20, 0) : match.start()]) else ""
    return gap + (word if len(word) == 1 else f"‹{word}›")
