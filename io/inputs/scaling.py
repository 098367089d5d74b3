"""From a channel's unit and sign to those of the input that it feeds."""

from __future__ import annotations

from collections.abc import Mapping

from ...engine import Error, Port, conversion, listing, parse_unit, shown
from ..recordings.options import InputOptions
from .matching import Catalogue, Source, typed
from .targets import Targets


class Scaling:
    """`--unit` may name a channel, or the input or channel of one that it feeds in `chosen`."""

    def __init__(
        self,
        catalogue: Catalogue,
        ports: Mapping[str, Port],
        chosen: dict[str, list[Source]],
        options: InputOptions,
    ) -> None:
        targets, fed = Targets(ports), dict(chosen)
        for name, sources in chosen.items():
            fed |= {p.name: [s] for p, s in zip(targets.parts[name], sources, strict=False)}
        self._stated: dict[tuple[int, str], str] = {}
        self._overruled: list[str] = []
        self._assumed: dict[str, dict[str, None]] = {}
        pool = catalogue.channels + catalogue.events
        for name, unit in options.units.items():
            try:
                sources = catalogue.select(name, pool, f"--unit {name}={unit}")
            except Error:
                if not (sources := fed.get(targets.meant(name) or name)):
                    raise
            if unit not in ("sample", "samples"):
                try:
                    parse_unit(unit)
                except Error as error:
                    raise Error(f"--unit {name}={unit}: {error}") from None
            self._stated |= {(id(source.recording), source.name): unit for source in sources}

    @property
    def notes(self) -> list[str]:
        """What the factors so far have overruled or assumed."""
        return self._overruled + [
            f"{listing(names, 4)}: no unit stated, so taken in {unit}. If not, give --unit."
            for unit, names in self._assumed.items()
        ]

    def stated(self, source: Source) -> str | None:
        """What --unit says of a source."""
        return self._stated.get((id(source.recording), source.name))

    def factor(self, port: Port, source: Source) -> float:
        return self._conversion(port, source) * (-1 if source.negated else 1)

    def _conversion(self, port: Port, source: Source) -> float:
        assert source.channel is not None
        own, stated, path = source.channel.unit, self.stated(source), source.recording.path
        text = stated or own
        cure = f"say what it is with --unit {typed(source.name, port.symbol or 'V')}"
        if stated and own and stated != own:
            self._overruled.append(
                f"'{source.name}' is taken in {stated}, though {path} says {own}."
            )
        if port.unit is None or text is None:
            if port.symbol:
                self._assumed.setdefault(port.symbol, {})[f"'{source.name}'"] = None
            return 1.0
        try:
            unit = parse_unit(text)
        except Error:
            raise Error(
                f"{path}: '{source.name}' is in {shown(text)}, which is not a known unit, and the "
                f"input '{port.name}' takes {port.unit}. To go on, {cure}"
            ) from None
        # Accelerometers write g for gravity, not for grams.
        for reading in (unit, parse_unit("G")) if text == "g" else (unit,):
            try:
                return conversion(reading, port.unit)
            except Error:
                continue
        raise Error(
            f"{path}: '{source.name}' is in {text}, but the input '{port.name}' takes {port.unit}. "
            f"Map another channel or, if the unit is wrong, {cure}"
        )
