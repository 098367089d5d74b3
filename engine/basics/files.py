"""Writing a file so that a failure leaves what was there before."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import Error


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that replaces `path` if all goes well."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise Error(f"{path} is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise Error(f"{path}: the folder {target.parent} does not exist. Create it first.")
    if target.exists() and not target.is_file():
        raise Error(f"{path} is not an ordinary file. Give the name of a file.")
    scratch = target.with_name(f".{target.stem[:40]}.{secrets.token_hex(4)}{target.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise Error(
            f"{path} could not be written: {error.strerror or error}. "
            "Close it in other programs, free some space, or choose another place."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()
