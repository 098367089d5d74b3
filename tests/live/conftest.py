from .rigging import lab

__all__ = ["lab"]
