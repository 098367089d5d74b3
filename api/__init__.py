"""EMG controllers as graph files, run on a recording, in simulation or live.

The names in `__all__`, and those of `myoflow.testing` and `myoflow.analysis`, are the public
interface. The folders below this package are private.
"""

from typing import Any

import lazy_loader

from .engine import registry as _registry

_attribute, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_registry.add_package(f"{__name__}.blocks")
_registry.add_package(f"{__name__}.io.drivers")


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version(__name__)
    found = globals()[name] = _attribute(name)
    return found
