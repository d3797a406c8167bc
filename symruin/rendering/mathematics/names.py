"""How a symbol's plain name is printed: ``lambda_1`` is λ₁, and ``Phitilde_0`` is Φ₀ with a tilde."""

import re
import unicodedata

from symruin.rendering.mathematics.nodes import Name

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho varsigma sigma "
    "tau upsilon phi chi psi omega"
).split()
GREEK = {name: chr(code) for code, name in enumerate(_LOWER, ord("α"))}
GREEK |= {name.title(): letter.upper() for name, letter in GREEK.items() if name != "varsigma"}
GREEK |= {"vartheta": "ϑ", "varrho": "ϱ", "varpi": "ϖ", "ell": "ℓ"}
GREEK_NAMES = {letter: name for name, letter in GREEK.items()} | {"ϕ": "phi", "ϵ": "epsilon", "µ": "mu"}
GREEK |= {"varphi": "φ", "varepsilon": "ε", "lamda": "λ"}

ACCENTS = {"tilde": "\u0303", "hat": "\u0302", "bar": "\u0304"}

_PARTS = re.compile(
    rf"(?P<stem>{'|'.join(GREEK)}|[A-Za-z{''.join(GREEK_NAMES)}])"
    rf"(?:_?(?P<accent>{'|'.join([*ACCENTS, *ACCENTS.values()])}))?"
    r"(?P<star>\^?\*|_?star)?(?:(?P<digits>[0-9]+)|_(?P<subscript>.+?))?(?P<primes>'*)",
    re.DOTALL,
)


def name(plain: str) -> Name:
    """Split a name into letter, accent and scripts. Any other name is kept whole, as text."""
    parts = _PARTS.fullmatch(plain) or _PARTS.fullmatch(unicodedata.normalize("NFD", plain))
    if parts is None:
        stem, index = re.fullmatch(r"(.*?)(?:(?<=.)_([0-9]+))?", plain, re.DOTALL).groups("")  # type: ignore[union-attr]
        return Name(stem, index)
    found = parts.groupdict("")
    subscript = found["digits"] or found["subscript"]
    if subscript.startswith("{") and subscript.endswith("}"):
        subscript = subscript[1:-1]
    return Name(
        GREEK.get(found["stem"], found["stem"]),
        ",".join(GREEK.get(index, index) for index in subscript.split("_")),
        ACCENTS.get(found["accent"], found["accent"]),
        ("*" if found["star"] else "") + "′" * len(found["primes"]),
    )
