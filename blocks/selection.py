"""Routing."""

from ..engine.declare import Block, Derived, Inputs, Output, SettingError, Text, shown, suggest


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
