"""What a graph does about the faults that its checks find."""

from ..engine.declare import Block, Flag, Input, Inputs, Output, Param, State, is_on
from .limiters import WILD


class AllSound(Block, family="Signal health"):
    """1 while none of the faults that are wired to it is on, in any channel."""

    u = Inputs("The faults", vector=True)
    y = Output(unit="1")
    act = Flag(
        "False gives 1 regardless, to study a recording; faults are still told", default=True
    )

    def step(self) -> None:
        sound = True
        for i in range(len(self.u)):
            sound &= abs(self.u[i]) < 0.5
        self.y = sound or not self.act


class FailSafe(Block, family="Signal health"):
    """Pass a command unchanged while all is sound. If not, fade to the safe value, and ramp back.

    The fade starts from the last sound output and ignores the input, which may be wild by then.
    NaN or infinity counts as a fault.
    """

    examples = ({"safe": 0.2},)
    u = Input("The command")
    sound = Input("On while it can be trusted")
    y = Output(like=u)
    safe = Param("The value to fade to", unit=u, default=0)
    fall = Param("How long the fade takes", unit="s", default=0.15, at_least=0)
    rise = Param("How long the ramp back takes", unit="s", default=1, at_least=0)
    share = State("Of the input", initial=1)
    last = State("The last output", initial=safe)
    start = State("Where the fade began")
    left = State("How much of the fade remains")

    def step(self, dt: float) -> None:
        trusted = is_on(self.sound) and abs(self.u) < WILD
        if trusted and self.share >= 1:
            self.last = self.u
        else:
            if not trusted and self.share > 0:
                self.start, self.left, self.share = self.last, 1.0, 0.0
            # A fade runs out even if trust returns, so that a short fault makes no step.
            self.left = max(self.left - dt / max(self.fall, dt), 0.0)
            self.last = self.safe + self.left * (self.start - self.safe)
            if trusted:
                self.share = min(self.share + dt / max(self.rise, dt), 1.0)
                self.last += self.share * (self.u - self.last)
        self.y = self.last
