"""Comparing, switching, latching and timing."""

from ..engine.declare import (
    Block,
    Choice,
    Derived,
    Error,
    Input,
    Inputs,
    Output,
    Param,
    SettingError,
    State,
    Text,
    Whole,
    is_on,
    shown,
    suggest,
)


class Compare(Block, family="Logic and routing", aliases=["relational operator", "threshold"]):
    """1 where the input compares as `op` says with `threshold` plus the input `to`, else 0.

    NaN gives 0.
    """

    examples = ({"op": ">", "threshold": 0.5},)
    u = Input()
    to = Input("A signal to compare with", unit=u, default=0)
    op = Choice("The comparison, in quotes", ">", ">=", "<", "<=", "==", "!=", default=">")
    threshold = Param("The level to compare with", unit=u, default=0)
    y = Output(unit="1")
    if_below = Derived()
    if_equal = Derived()
    if_above = Derived()

    def design(self, rate: float) -> None:
        self.if_below = self.op in ("<", "<=", "!=")
        self.if_equal = self.op in ("<=", ">=", "==")
        self.if_above = self.op in (">", ">=", "!=")

    def step(self) -> None:
        level = self.to + self.threshold
        self.y = (
            self.if_below * (self.u < level)
            + self.if_equal * (self.u == level)
            + self.if_above * (self.u > level)
        )


class Hysteresis(Block, family="Logic and routing", aliases=["relay", "schmitt"]):
    """Switch on above `high` and off below `low`. It starts off, and NaN switches it off."""

    examples = ({"low": 0.2, "high": 0.6},)
    u = Input()
    low = Param("Off below this", unit=u)
    high = Param("On above this", unit=u)
    y = Output(unit="1")
    on = State()

    def design(self, rate: float) -> None:
        if self.low > self.high:
            raise Error(
                f"low {self.quantity('low')} must not be above high {self.quantity('high')}"
            )

    def step(self) -> None:
        self.on = self.u > self.high or (self.on != 0 and self.u >= self.low)
        self.y = self.on


class Edge(Block, family="Logic and routing"):
    """An event when the input switches on or off. Before the first tick it counts as off."""

    u = Input()
    kind = Choice("Which changes count", "rising", "falling", "both", default="rising")
    y = Output(unit="event")
    was_on = State()
    if_rising = Derived()
    if_falling = Derived()

    def design(self, rate: float) -> None:
        self.if_rising, self.if_falling = self.kind != "falling", self.kind != "rising"

    def step(self) -> None:
        on = 1.0 if is_on(self.u) else 0.0
        self.y = self.if_rising * (on > self.was_on) + self.if_falling * (on < self.was_on)
        self.was_on = on


class Switch(Block, family="Logic and routing"):
    """Pass `on` while `when` is on, and `off` otherwise."""

    passes_events = True
    when = Input("The choice")
    on = Input("Passed while `when` is on")
    off = Input("Passed otherwise", unit=on, default=0)
    y = Output(like=on)

    def step(self) -> None:
        self.y = self.on if is_on(self.when) else self.off


class Select(Block, family="Logic and routing"):
    """Pass the input that `choice` names, so that a parameter can choose between methods."""

    examples = (
        {"in": {"fast": "a", "slow": "b"}, "choice": "fast"},
        {"in": {"fast": "a", "slow": "b"}, "choice": "slow"},
    )
    u = Inputs("The alternatives, each under its name", same_unit=True)
    y = Output(like=u)
    choice = Text("The name of the input to pass")
    chosen = Derived(whole=True)

    def design(self, rate: float) -> None:
        if self.choice not in self.u:
            cure = suggest(self.choice, self.u)
            raise SettingError(f"choice cannot be {shown(self.choice)}. {cure}", "choice")
        self.chosen = list(self.u).index(self.choice)

    def step(self) -> None:
        self.y = self.u[self.chosen]


class Latch(Block, family="Logic and routing"):
    """1 from when `set` is on until `clear` is. If both are on, `clear` wins."""

    set = Input("Switches it on")
    clear = Input("Switches it off", default=0)
    y = Output(unit="1")
    on = State()

    def step(self) -> None:
        self.on = (self.on != 0 or is_on(self.set)) and not is_on(self.clear)
        self.y = self.on


class SampleHold(Block, family="Logic and routing", aliases=["zero order hold"]):
    """Follow the input while `when` is on, and hold it in between."""

    u = Input()
    when = Input("An event, or a level")
    y = Output(like=u)
    initial = Param("The output until the first sample", unit=u, default=0, tunable=False)
    held = State(initial=initial)

    def step(self) -> None:
        if is_on(self.when):
            self.held = self.u
        self.y = self.held


class Counter(Block, family="Logic and routing"):
    """Count events, this tick's included. Give the block a `reset` to clear it."""

    u = Input(unit="event")
    wrap = Whole("Go back to 0 on reaching this; 0 for never", default=0)
    y = Output(unit="1")
    count = State(whole=True)

    def step(self) -> None:
        if is_on(self.u):
            self.count = 0 if self.count + 1 == self.wrap else self.count + 1
        self.y = self.count


class Timer(Block, family="Logic and routing"):
    """How long the input has been on without a break; 0 on its first tick and while it is off."""

    u = Input(default=1)
    y = Output(unit="s")
    ticks_on = State(whole=True)
    ticks_per_second = Derived()

    def design(self, rate: float) -> None:
        self.ticks_per_second = rate

    def step(self) -> None:
        self.y = self.ticks_on / self.ticks_per_second if is_on(self.u) else 0.0
        self.ticks_on = self.ticks_on + 1 if is_on(self.u) else 0


class OffDelay(Block, family="Logic and routing"):
    """On while the input is on, and for `time` afterwards. It starts off."""

    examples = ({"time": "50 ms"},)
    u = Input()
    y = Output(unit="1")
    time = Param("How long it stays on", unit="s", at_least=0)
    left = State()

    def step(self, dt: float) -> None:
        self.left = self.time + dt if is_on(self.u) else max(self.left - dt, 0.0)
        self.y = self.left > dt / 2
