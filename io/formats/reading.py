"""Opening a recording of any kind. Its content decides the reader, whatever its name."""

import os
import re
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...engine import DataWarning, Error, suggest
from ..recordings.channels import Recording
from ..recordings.damage import damage
from ..recordings.options import InputOptions, parse_rate
from ..recordings.timing import Timing
from .c3d import read_c3d
from .containers import MOST_VALUES, read_hdf5, read_mat, read_npz
from .edf import read_edf
from .text import read_text, read_xlsx
from .xdf import read_xdf

_Reader = Callable[[Path, InputOptions], Recording]
_HDF5 = b"\x89HDF\r\n\x1a\n"
_BINARY_SUFFIXES = (".xdf", ".c3d", ".edf", ".bdf", ".h5", ".hdf5", ".npz", ".npy", ".xlsx", ".mat")


def read(
    path: str | os.PathLike[str],
    rate: float | str | None = None,
    *,
    time_column: str | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Recording:
    """Open a recording as a mapping of channels, with a DataWarning for each kind of damage.

    `rate` serves a file that states none. The other options settle what a file leaves open:
    the column that holds time (or "none"), its unit ("s", "ms", ...), the decimal mark ("point" or
    "comma"), the text encoding, and the one sheet of a workbook to read.
    """
    options = InputOptions(
        input_rate=parse_rate(rate),
        time_column=time_column,
        time_unit=time_unit,
        decimal={".": "point", ",": "comma"}.get(decimal or "", decimal),
        encoding=encoding,
        sheet=sheet,
    )
    recording = open_recording(path, options)
    for sentence in damage(recording):
        warnings.warn(sentence, DataWarning, stacklevel=2)
    return recording


def open_recording(path: str | os.PathLike[str], options: InputOptions | None = None) -> Recording:
    """Open a recording quietly; `damage` has what `read` would warn of."""
    file, kind, options = Path(path), "a recording", options or InputOptions()
    try:
        _check_file(file)
        kind, reader = _reader_for(file)
        with np.errstate(all="ignore"):
            recording = reader(file, options)
    except Error:
        raise
    except MemoryError:
        raise Error(f"{file} is damaged, or too large for memory. Export it as CSV.") from None
    except Exception as error:
        if isinstance(error, OSError) and error.errno and error.strerror:
            raise Error(
                f"{file} could not be opened: {error.strerror}. "
                "Check the name, close it in other programs, and check that you may read it."
            ) from error
        # Each format's library has exceptions of its own for a damaged file.
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise Error(
            f"{file} could not be read as {kind}: it is damaged or cut off ({reason}). "
            "Copy or export it again."
        ) from error
    if not any(map(len, recording.values())) and not recording.events:
        raise Error(" ".join([f"{file} holds no signals or events.", *recording.warnings]))
    if options.input_rate and (options.time_column or "").lower() == "none":
        _overrule_rate(recording, options.input_rate)
    return recording


def _overrule_rate(recording: Recording, rate: float) -> None:
    """One rate cannot stand for several, so slower channels keep their own."""
    fastest = max((channel.rate or 0 for channel in recording.values()), default=0)
    clocks: dict[Timing, Timing] = {}
    for name, channel in recording.items():
        old = channel._timing
        if (old.rate or 0) == fastest and (old.rate != rate or old.stamps is not None):
            new = clocks.setdefault(old, Timing(old.count, rate, old.start))
            recording._channels[name] = replace(channel, _timing=new)


def _check_file(path: Path) -> None:
    if path.is_dir():
        raise Error(f"{path} is a folder. Give the name of a recording in it.")
    if not path.exists():
        beside = [entry.name for entry in path.parent.glob("*")] if path.parent.is_dir() else []
        cure = suggest(path.name, beside, "That folder holds") if beside else "Check the path."
        raise Error(f"{path} does not exist. {cure}")
    if not path.is_file():
        raise Error(f"{path} is not an ordinary file. Save the recording to a file first.")
    if not path.stat().st_size:
        raise Error(f"{path} is empty. Give a file that holds a recording.")


def _reader_for(path: Path) -> tuple[str, _Reader]:
    with path.open("rb") as file:
        head = file.read(520)
    suffix = path.suffix.lower()
    if head.startswith(b"XDF:") or path.name.endswith((".xdfz", ".xdf.gz")):
        return "XDF", read_xdf
    if _HDF5 in (head[:8], head[512:]):
        return "HDF5", read_hdf5
    if head.startswith(b"MATLAB") and b"\0" in head or suffix == ".mat" and b"\0" in head[:4]:
        return "MAT", read_mat
    if head.startswith(b"\x93NUMPY"):
        return "NPY", read_npz
    if head.startswith(b"PK\x03\x04"):
        return _reader_for_archive(path)
    if (
        head.startswith(b"\xffBIOSEMI")
        or head.startswith(b"0       ")
        and b"\n" not in head[:256]
        and head[170:171] in (b".", b":", b"-")
    ):
        return "EDF or BDF", read_edf
    if head[1:2] == b"P" and (suffix == ".c3d" or head[0] < 9):
        return "C3D", read_c3d
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise Error(f"{path} is an old or locked Excel file. Save it as .xlsx or CSV, unlocked.")
    if head.startswith(b"version https://git-lfs"):
        raise Error(f"{path} is only a Git LFS pointer. Fetch the recording with `git lfs pull`.")
    if suffix in _BINARY_SUFFIXES and (
        b"\0" in head or not re.search(rb"[\n\r]|(\d[\s,;]+\S+){9}", head)
    ):
        raise Error(f"{path} does not begin as a {suffix} file does. Copy or export it again.")
    return "text", read_text


def _reader_for_archive(path: Path) -> tuple[str, _Reader]:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if sum(member.file_size for member in members) > 8 * MOST_VALUES:
        raise Error(f"{path} unpacks to over {8 * MOST_VALUES / 1e9:g} GB. Export it as CSV.")
    if any(member.filename.startswith("xl/") for member in members):
        return "an Excel workbook", read_xlsx
    if all(member.filename.endswith(".npy") for member in members):
        return "NPZ", read_npz
    raise Error(f"{path} is an archive. Unpack it, or save it as .xlsx or CSV.")
