"""The block protocol, graph files, checks, the compiler and the runner.

This is its front door: other folders import only the names in `__init__.pyi`, and blocks those of
`declare`. Each is loaded when it is first asked for.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
