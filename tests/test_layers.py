import ast
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ROWS = [["api"], ["cli"], ["gui"], ["study", "live"], ["io"], ["blocks"], ["engine"]]
ROW_OF = {folder: row for row, folders in enumerate(ROWS) for folder in folders}


def imports_of(path):
    """Dotted names from the top of the repository; other packages keep their own, after a `/`."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (f"/{alias.name}" for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield f"/{node.module}"
        elif isinstance(node, ast.ImportFrom):
            package = [part for part in path.relative_to(ROOT).parent.parts if part != "api"]
            base = package[: len(package) - node.level + 1]
            for alias in node.names:
                yield ".".join(filter(None, [*base, node.module, alias.name]))


@pytest.mark.parametrize("folder", ROW_OF)
def test_a_folder_imports_only_from_rows_below_and_only_the_gui_imports_qt(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for name in imports_of(path):
            top = name.partition(".")[0]
            assert top != "/myoflow", f"{path} should import {name} relatively"
            assert folder == "gui" or top not in ("/PySide6", "/pyqtgraph"), f"{path}: {name}"
            assert top == folder or ROW_OF.get(top, 99) > ROW_OF[folder], f"{path}: {name}"


def test_every_source_folder_is_packaged():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    folders = {path.parent for folder in ROW_OF for path in (ROOT / folder).rglob("*.py")}
    names = {".".join(["myoflow", *path.relative_to(ROOT).parts]) for path in folders}
    assert names - {"myoflow.api"} <= set(project["tool"]["setuptools"]["packages"])
