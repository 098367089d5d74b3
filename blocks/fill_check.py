"""The check of a pressure sensor against the air that a valve lets in."""

from ..engine.declare import Alert, Derived, Input, Param, State
from .air import ATMOSPHERE, flow_share
from .checks import Check, lasting
from .filters import share_per_tick
from .limiters import WILD

_SMOOTHING_SECONDS = 0.01
# A valve may fill this many times slower than `fill_rate`.
_SLOWER = 3.0
# In bar: how far the pressure may seem to pass its limit, and the least air that can be missed.
_MARGIN, _LEAST_UNSEEN = 0.15, 0.15


def _flow(upstream: float, downstream: float) -> float:
    """Through an open valve, in proportion, from pressures above the atmosphere's."""
    return (upstream + ATMOSPHERE) * flow_share(upstream + ATMOSPHERE, downstream + ATMOSPHERE)


class FillCheck(Check, family="Signal health"):
    """Notice air that a valve lets in and the pressure sensor does not show.

    The unseen air is counted from the valve's opening, and paid off as the reading rises. It is a
    fault when it would take the pressure past `limit`, or when `time` at full flow goes unseen.
    So the limit holds with a sensor that is dead, stuck or far too low. It breaks a loop.
    """

    examples = ({"limit": 1, "time": "20 ms"},)
    valve = Input("1 fills, 0 is shut, -1 vents", unit="1", feedthrough=False)
    measured = Input("Above the atmosphere's", unit="bar", feedthrough=False)
    limit = Param("The greatest pressure", unit="bar", at_least=0)
    supply = Param("The supply's pressure", unit="bar", default=8, above=0)
    fill_rate = Param("The fastest that the open valve fills", unit="bar/s", default=9, at_least=0)
    time = Param("The longest delay from valve to reading", unit="s", default=0.1, above=0)
    dead_band = Param("A smaller opening only makes up for leaks", default=0, at_least=0, below=1)
    fault = Alert(
        "1 while air is missing",
        "{measured} does not rise as the valve fills. Check the sensor, its unit, the air supply "
        "and for leaks",
    )
    following = Derived()
    per_flow = Derived()
    venting = Derived("The flow out at the limit, which a pressure under it cannot pass")
    started = State(whole=True)
    smooth = State()
    mark = State("The highest reading since no air was unseen")
    unseen = State("In bar")

    def design(self, rate: float) -> None:
        self.following = share_per_tick(_SMOOTHING_SECONDS, rate)
        self.per_flow = self.fill_rate / _flow(self.supply, 0.0)
        self.venting = _flow(self.limit + _MARGIN, 0.0)

    def step(self) -> None:
        self.fault = self.reported

    def update(self, dt: float) -> None:
        missing = False
        if abs(self.valve) <= 1 and abs(self.measured) < WILD:
            reading = min(max(self.measured, 0.0), self.supply)
            if not self.started:
                self.started, self.smooth, self.mark = 1, reading, reading
            self.smooth += self.following * (reading - self.smooth)
            filling = max(self.valve - self.dead_band, 0.0) * _flow(self.supply, self.smooth)
            flow = filling + min(self.valve, 0.0) * self.venting
            shown = _SLOWER * max(self.smooth - self.mark, 0.0)
            self.unseen = max(self.unseen + self.per_flow * flow * dt - shown, 0.0)
            self.mark = max(self.mark, self.smooth) if self.unseen else self.smooth
            allowed = max(self.limit + _MARGIN - self.smooth, _LEAST_UNSEEN)
            missing = self.unseen > min(allowed, self.fill_rate * self.time)
        lasting(self, 1 if missing else 0, dt)
