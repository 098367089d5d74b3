"""Control."""

import math

from ..engine.declare import Block, Input, Output, Param, doubt


class Impedance(Block, family="Control"):
    """Make a joint feel like a spring and damper about a set point. NaN or infinity gives 0.

    y = clip(stiffness·(set_angle - angle) + damping·(set_velocity - velocity) + offset, ±limit)
    """

    examples = ({"stiffness": "1 N·m/deg", "damping": "0.01 N·m·s/deg", "limit": "40 N·m"},)
    set_angle = Input("Where the spring is slack", unit="rad")
    angle = Input(unit="rad")
    velocity = Input(unit="rad/s")
    set_velocity = Input("The speed that the damper does not resist", unit="rad/s", default=0)
    offset = Input("A torque to add, such as gravity's", unit="N·m", default=0)
    y = Output("The torque", unit="N·m")
    stiffness = Param("Torque per angle", unit="N·m/rad", at_least=0)
    damping = Param("Torque per velocity", unit="N·m·s/rad", default=0, at_least=0)
    limit = Param("The greatest torque either way", unit="N·m", default=math.inf, at_least=0)

    def design(self, rate: float) -> None:
        if self.set_velocity.default is None and self.quantity("damping").span == (0, 0):
            text = "its input 'set_velocity' has no effect, as damping is 0. Give `damping`"
            doubt(self, text, "in", "set_velocity")

    def step(self) -> None:
        spring = self.stiffness * (self.set_angle - self.angle)
        torque = spring + self.damping * (self.set_velocity - self.velocity) + self.offset
        self.y = min(max(torque, -self.limit), self.limit) if abs(torque) < math.inf else 0.0
