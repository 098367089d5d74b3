"""Parsing in a process of its own, for libraries that a damaged file can crash or hang."""

import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

_START = "import pickle, sys\npath = sys.argv[1]\n"
_END = """
with open("parsed", "wb") as file:
    pickle.dump(parsed, file, pickle.HIGHEST_PROTOCOL)
"""


def parse_apart(script: str, path: Path) -> Any:
    """What `script`, given the file's `path`, leaves in `parsed`. Any failure is a ValueError."""
    with tempfile.TemporaryDirectory() as folder:
        source = str(path.resolve())
        if not source.isascii():
            # On Windows, some libraries cannot open such a name.
            source = Path(shutil.copyfile(path, Path(folder, "copy"))).name
        command = [sys.executable, "-P", "-c", _START + script + _END, source]
        patience = 60 + path.stat().st_size / 1e6
        try:
            done = subprocess.run(command, cwd=folder, capture_output=True, timeout=patience)
        except subprocess.TimeoutExpired:
            raise ValueError("the parser never finished") from None
        if done.returncode:
            last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise ValueError(last_words if done.returncode == 1 else "the parser crashed")
        with Path(folder, "parsed").open("rb") as file:
            return pickle.load(file)
