"""EMG controllers as graph files, run on a recording, in simulation or live.

The names in `__all__`, and those of `myoflow.testing` and `myoflow.analysis`, are the public
interface. The folders below this package are private.
"""

import importlib
from typing import Any

from .engine import registry as _registry

# Imported on first use, so that a command starts quickly.
_HOMES = {
    "engine.errors": ("Error", "DataWarning"),
    "engine.graph": ("Graph",),
    "engine.loading": ("load",),
    "engine.runner": ("Runner",),
    "engine.result": ("Result",),
    "engine.block": ("Block",),
    "engine.fields": ("Input", "Inputs", "Output", "State", "Derived"),
    "engine.params": ("Param", "Table", "Whole", "Flag", "Choice", "Text"),
    "engine.plumbing": ("is_on",),
    "engine.registry": ("register", "load_blocks"),
    "io.reading": ("read",),
    "io.recording": ("Recording", "Channel"),
    "io.drivers.base": ("Driver", "Actuator"),
    "study.fitting.fit": ("fit", "Fit"),
    "live.session": ("LiveSession",),
    "live.discovery": ("streams",),
    "live.replay": ("replay",),
}
_MODULES = ("testing", "analysis")
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)  # pyright: ignore[reportUnsupportedDunderAll]

_registry.add_package(f"{__name__}.blocks")
_registry.add_package(f"{__name__}.io.drivers")


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f".{name}", __name__)
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name not in _HOME_OF:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    found = globals()[name] = getattr(importlib.import_module(f".{_HOME_OF[name]}", __name__), name)
    return found


def __dir__() -> list[str]:
    return [*__all__, *_MODULES]
