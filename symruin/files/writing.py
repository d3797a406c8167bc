"""Write a file so that a reader sees the old content or the new, never a part."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from symruin.errors import SymruinError


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file at `path`, keeping its permissions and any link to it. Text is saved as UTF-8."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # A pipe or a device must be written to, not replaced.
        else:
            _replace(Path(os.path.realpath(path)), data)
    except FileNotFoundError:
        raise SymruinError(f"Cannot write {path}: its folder does not exist. Create it first.") from None
    except (OSError, ValueError, TypeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise SymruinError(f"Cannot write {path}: {cause}. Choose another place.") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".symruin-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
