"""Rectifiers."""

from ..engine.declare import Block, Input, Output


class Rectify(Block, family="Maths", aliases=["abs", "absolute"]):
    """Full-wave rectifier.

    y = |u|
    """

    u = Input()
    y = Output(like=u)

    def step(self) -> None:
        self.y = abs(self.u)


class HalfRectify(Block, family="Maths"):
    """Half-wave rectifier.

    y = max(u, 0)
    """

    u = Input()
    y = Output(like=u)

    def step(self) -> None:
        self.y = max(self.u, 0.0)
