"""Which block types exist: the library's, installed packages' and the user's own."""

import importlib
import importlib.util
import os
import pkgutil
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from .basics.errors import Error, suggest
from .protocol.block import Block, check_declaration

ENTRY_POINT_GROUP = "myoflow.blocks"

_B = TypeVar("_B", bound=type[Block])
_types: dict[str, type[Block]] = {}
_library: dict[str, type[Block]] = {}
_packages: list[str] = []
_files: list[Path] = []
_lock = threading.RLock()
_loaded = False


def add_package(name: str) -> None:
    """Take the blocks of every module in a package, once one is first asked for."""
    _packages.append(name)


def block_types(shipped: bool = False) -> dict[str, type[Block]]:
    """Every known block by its type name. A user's wins, unless this is for a `shipped` file."""
    global _loaded
    with _lock:
        if not _loaded:
            _loaded = True
            try:
                _load_packages()
                _library.update(_types)
                _load_entry_points()
            except BaseException:
                _loaded = False
                _types.clear()
                _library.clear()
                raise
    return _types | _library if shipped else _types


def hides_library_block(cls: type[Block]) -> bool:
    return _library.get(cls.type_name, cls) is not cls and _types.get(cls.type_name) is cls


def register(cls: _B) -> _B:
    """Make a block class available to graphs. Usable as a decorator."""
    if not (isinstance(cls, type) and issubclass(cls, Block)):
        raise Error(f"{cls!r} is not a block. Derive it from myoflow.Block.")
    check_declaration(cls)
    known = block_types().get(cls.type_name, cls)
    # The same definition run again, as in a notebook, replaces itself.
    same = (known.__module__, known.__qualname__) == (cls.__module__, cls.__qualname__)
    if not same and known is not _library.get(cls.type_name):
        raise Error(
            f"block type '{cls.type_name}' in {cls.__module__} exists already in "
            f"{known.__module__}. Rename the class, or give it another type_name."
        )
    _types[cls.type_name] = cls
    return cls


@contextmanager
def lent(cls: type[Block]) -> Iterator[None]:
    """Let a class stand for its type name for a moment, whether or not it is registered."""
    check_declaration(cls)
    with _lock:
        known = block_types().get(cls.type_name)
        _types[cls.type_name] = cls
        try:
            yield
        finally:
            if known is None:
                del _types[cls.type_name]
            else:
                _types[cls.type_name] = known


def block_type(block: str | type[Block]) -> type[Block]:
    if not isinstance(block, str):
        return block
    if block not in block_types():
        raise Error(f"there is no block type '{block}'. {suggest(block, block_types())}")
    return block_types()[block]


def load_blocks(path: str | os.PathLike[str]) -> list[type[Block]]:
    """Run a Python file and register the blocks that it defines."""
    file = Path(path).resolve()
    spec = importlib.util.spec_from_file_location(f"myoflow_user_{file.stem}", file)
    if not file.is_file() or spec is None:
        cause = "is not a Python file" if file.exists() else "does not exist"
        raise Error(f"{path} {cause}. Give the .py file that defines your blocks.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    try:
        # Compiled afresh: Python's bytecode cache can miss an edit made within the same second.
        exec(compile(file.read_bytes(), str(file), "exec"), vars(module))
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(file)]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        raise Error(f"{path}:{line or 1}: {type(error).__name__}: {error}") from error
    found = _register_module(module)
    if not found:
        raise Error(f"{path} defines no block. Derive a class from myoflow.Block.")
    if file not in _files:
        _files.append(file)
    return found


def block_files() -> list[Path]:
    """The files given to `load_blocks`, which another process must load too."""
    return list(_files)


def _register_module(module: ModuleType) -> list[type[Block]]:
    """Classes that begin with `_`, and bases that declare `abstract = True`, are left out."""
    return [
        register(member)
        for name, member in list(vars(module).items())
        if isinstance(member, type)
        and issubclass(member, Block)
        and member.__module__ == module.__name__
        and not name.startswith("_")
        and not vars(member).get("abstract")
    ]


def _load_packages() -> None:
    for name in _packages:
        package = importlib.import_module(name)
        for found in pkgutil.walk_packages(package.__path__, f"{name}."):
            _register_module(importlib.import_module(found.name))


def _load_entry_points() -> None:
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            loaded = entry.load()
        except Exception as error:
            raise Error(
                f"the installed blocks '{entry.name}' ({entry.value}) failed to load: {error}. "
                "Mend or uninstall that package."
            ) from error
        if isinstance(loaded, ModuleType):
            _register_module(loaded)
        else:
            register(loaded)
