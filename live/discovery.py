"""Listing streams. A fresh process does it, since liblsl keeps the first settings it is given."""

from __future__ import annotations

import pickle
import subprocess
import sys

from ..engine import Error
from ..io.lsl.streams import Stream, list_streams
from . import children


def streams(lab_network: bool = False) -> list[Stream]:
    """The LSL streams on this machine, or on the lab network too. It takes about three seconds."""
    with children.spawn("discovery", stdout=subprocess.PIPE) as child:
        answer = child.communicate(pickle.dumps(lab_network))[0]
    if child.returncode:
        raise Error(f"the search for streams failed (status {child.returncode}).")
    if isinstance(found := pickle.loads(answer), Error):
        raise found
    return found


def main() -> None:
    try:
        found = list_streams(pickle.load(sys.stdin.buffer))
    except Error as error:
        found = error
    pickle.dump(found, sys.stdout.buffer)


if __name__ == "__main__":
    main()
