"""Ready model files, which `symruin example` lists and prints. The first line of each describes it."""

from importlib.resources import files

from symruin.errors import SymruinError, suggestion

_FOLDER = files("symruin.reading") / "examples"


def names() -> list[str]:
    """The examples' names, in alphabetical order."""
    return sorted(
        file.name.removesuffix(".toml") for file in _FOLDER.iterdir() if file.name.endswith(".toml")
    )


def text(name: str) -> str:
    """The model file with this name.

    >>> text("classical").splitlines()[0]
    '# The classical model: Poisson arrivals and exponential claims.'
    """
    plain = name.strip().lower().removesuffix(".toml").replace("-", "_")
    if plain not in names():
        raise SymruinError(f"There is no example {name!r}. {suggestion(name, names())}")
    return (_FOLDER / f"{plain}.toml").read_text("utf-8")
