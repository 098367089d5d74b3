"""Asking where to save."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from ...engine import Error

PARAMETERS = {".yaml": "Parameter file"}


def ask_to_save(parent: QWidget, title: str, name: str, kinds: Mapping[str, str]) -> Path | None:
    """`kinds` names each ending. One that the user left out is added, but overwrites nothing."""
    filters = {f"{kind} (*{suffix})": suffix for suffix, kind in kinds.items()}
    typed, chosen = QFileDialog.getSaveFileName(parent, title, name, ";;".join(filters))
    if not typed:
        return None
    if (path := Path(typed)).suffix:
        return path
    if (whole := path.with_suffix(filters.get(chosen, next(iter(kinds))))).exists():
        raise Error(f"{whole} exists already. To replace it, type its whole name.")
    return whole
