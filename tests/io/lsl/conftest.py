from ...live.rigging import lab

__all__ = ["lab"]
