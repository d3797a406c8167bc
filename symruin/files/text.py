"""Read a text file as editors and spreadsheets save it."""

import codecs
import io
import os
from pathlib import Path
from typing import TypeAlias

from symruin import limits
from symruin.errors import SymruinError, suggestion

PathLike: TypeAlias = str | os.PathLike[str]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old Excel or Word file",
    b"\x1f\x8b": "compressed",
    b"%PDF": "a PDF",
    b"{\\rtf": "rich text",
}


def as_path(path: object) -> Path:
    """The path that a string or path-like object names."""
    if (
        not isinstance(path, str | os.PathLike)
        or not isinstance(name := os.fspath(path), str)
        or "\0" in name
    ):
        raise SymruinError(f"A file is named by its path, and not by {type(path).__name__} {path!r:.60}.")
    return Path(name)


def read_text(path: Path, limit: int, encoding: str | None = None) -> str:
    r"""The file's text, with \n at the end of lines.

    Unicode is told by its byte-order mark or its zero bytes. Other text is taken as Windows-1252: digits and
    signs are the same in every legacy code page, so a wrong guess can garble a name, but no number.
    """
    data = _content(path, limit)
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise SymruinError(
                f"The file is {kind}, not plain text. Save it as text: CSV for claims, TOML for a model."
            )
    pieces = _decoded(data, encoding or _marked(data)) or [""]
    del data
    pieces[0] = pieces[0].lstrip("\ufeff")
    pieces[-1] = pieces[-1].rstrip("\x1a\0")
    text = "".join(pieces)
    if "\0" in text:
        raise SymruinError("The file holds zero bytes, so it is not text. Save it as UTF-8.")
    return text


def _content(path: Path, limit: int) -> bytes:
    try:
        limits.refuse_above(path.stat().st_size, limit, "The file's size in bytes", "Use a smaller file.")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise SymruinError(f"There is no such file. {_neighbour(path)}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise SymruinError(f"The file cannot be read: {cause}. Check the path and its permissions.") from None
    limits.refuse_above(len(data), limit, "The file's size in bytes", "Use a smaller file.")
    return data


def _neighbour(path: Path) -> str:
    try:
        hint = suggestion(path.name, sorted(os.listdir(path.parent)))
    except OSError:
        hint = ""
    return hint if hint.startswith("Did") else "Check the path."


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decoded(data: bytes, encoding: str | None) -> list[str]:
    try:
        return _pieces(data, encoding or "utf-8", "strict")
    except UnicodeError:
        if encoding is None:
            return _pieces(data, "cp1252", "replace")
        raise SymruinError(f"The file is not valid {encoding} text. Save it again as UTF-8.") from None
    except (LookupError, TypeError, ValueError):
        raise SymruinError(f"There is no encoding {encoding!r}. Give one such as 'cp1250'.") from None


def _pieces(data: bytes, encoding: str, errors: str) -> list[str]:
    """Whole lines, a megabyte at a time: one wide character makes each copy of a text four times as large."""
    file = io.TextIOWrapper(io.BytesIO(data), encoding, errors, newline="\n")
    pieces = iter(lambda: file.read(2**20) + file.readline(), "")
    return [piece.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") for piece in pieces]
