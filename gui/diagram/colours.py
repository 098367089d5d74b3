"""The light and the dark colours."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Colours:
    is_dark: bool
    window: str
    panel: str
    canvas: str
    border: str
    text: str
    muted: str
    accent: str
    danger: str
    wire: str
    feedback: str

    def family(self, name: str) -> str:
        """The hue of a family of blocks. It only groups; no meaning rests on colour alone."""
        hue = _HUE_OF.get(name, _TEAL)
        return mix(hue, "#ffffff", 0.25) if self.is_dark else hue


_BLUE, _TEAL, _GREEN, _AMBER = "#2b7bd0", "#14929c", "#2f9659", "#cf8a12"
_VIOLET, _PINK, _BROWN, _SLATE = "#7d5fd0", "#c25a9b", "#a5683a", "#66758a"
_HUE_OF = {
    **dict.fromkeys(("Sources", "inputs"), _GREEN),
    **dict.fromkeys(("Filters", "Dynamics", "outputs"), _BLUE),
    **dict.fromkeys(("Logic and routing", "warnings"), _AMBER),
    "Maths": _SLATE,
    "Simulation": _BROWN,
    "Devices": _PINK,
    "subgraph": _VIOLET,
}

LIGHT = Colours(
    is_dark=False,
    window="#f1f3f6",
    panel="#ffffff",
    canvas="#fafbfd",
    border="#d3d8e0",
    text="#1c2430",
    muted="#5f6b7c",
    accent="#1668c7",
    danger="#c9302c",
    wire="#566274",
    feedback="#a3569b",
)
DARK = Colours(
    is_dark=True,
    window="#23272f",
    panel="#1b1e25",
    canvas="#15181d",
    border="#3a414d",
    text="#e4e8ee",
    muted="#9aa5b5",
    accent="#4c9ffa",
    danger="#ff6f66",
    wire="#9aa6b8",
    feedback="#d692cf",
)


def mix(one: str, other: str, share: float) -> str:
    """`one`, with a share of `other`."""
    pairs = zip(bytes.fromhex(one[1:]), bytes.fromhex(other[1:]), strict=True)
    return "#" + bytes(round(a + (b - a) * share) for a, b in pairs).hex()
