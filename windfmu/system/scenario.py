"""A scenario: components, their connections, events, and how to run them."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import field_validator

from windfmu.component.variable import Value
from windfmu.data.tables.options import ReadOptions
from windfmu.errors import InputError, suggest
from windfmu.fmu.sources import split_reference

from .files import Section, validated
from .sections import Component, Event, Figure, File, Fmu, Model, Simulation, Wire, split_name

MOST_COMPONENTS = 10_000


class Scenario(Section):
    """A system to simulate. It cannot be changed: each `with_` method returns a new one."""

    format: Literal[1] = 1
    """The version of the file format."""
    name: str = "scenario"
    """By default, the file's name."""
    description: str = ""
    simulation: Simulation
    components: dict[str, Component]
    connections: list[Wire] = []
    """Each is "component.output -> component.input". In TOML, put them above the first table."""
    events: list[Event] = []
    summary: dict[str, Figure] = {}
    notes: list[str] = []
    """Remarks to show with every run."""

    _origin: str = ""

    @field_validator("format", mode="before")
    @classmethod
    def _known_format(cls, number: Any) -> Any:
        if isinstance(number, int) and number > 1:
            raise ValueError(f"format {number} is from a later release; upgrade windfmu")
        return number

    @field_validator("components", mode="before")
    @classmethod
    def _usable_components(cls, components: Any) -> Any:
        if not isinstance(components, dict):
            return components
        if not 0 < len(components) <= MOST_COMPONENTS:
            raise ValueError(f"there must be 1 to {MOST_COMPONENTS:,}, not {len(components):,}")
        for name in map(str, components):
            if not name or name != name.strip() or "->" in name or not name.isprintable():
                raise ValueError(f"{name!r} cannot name a component; use letters, digits and _")
        return components

    @property
    def origin(self) -> str:
        """What error messages call this scenario."""
        return self._origin or self.name

    @classmethod
    def from_dict(
        cls, data: Mapping[str, Any], *, folder: str | PathLike[str] = ".", origin: str = ""
    ) -> Self:
        """From data shaped like the TOML file. Relative paths start at `folder`."""
        scenario = validated(cls, dict(data), origin)
        scenario._origin = origin
        return scenario.with_paths(lambda path: Path(folder, path).absolute())

    def to_dict(self) -> dict[str, Any]:
        """The data that `from_dict` takes, fit for JSON and TOML."""
        return {"format": self.format, **self.model_dump(mode="json", exclude_defaults=True)}

    def with_paths(self, move: Callable[[Path], Path]) -> Self:
        """With every file that it names passed through `move`."""

        def moved(component: Component) -> Component:
            if not isinstance(component, File) and (preset := component.preset_file):
                component = component.model_copy(update={"preset": str(move(preset))})
            if isinstance(component, Fmu):
                return component.model_copy(update={"fmu": str(move(Path(component.fmu)))})
            if isinstance(component, File):
                return component.model_copy(update={"file": str(move(Path(component.file)))})
            path, name = split_reference(component.model)
            reference = f"{move(path)}:{name}".removesuffix(":") if path else name
            return component.model_copy(update={"model": reference})

        components = {name: moved(component) for name, component in self.components.items()}
        return self.model_copy(update={"components": components})

    def with_simulation(self, **settings: Any) -> Self:
        """With some keys of the `simulation` table replaced."""
        return self._edited(lambda data: data["simulation"].update(settings))

    def with_values(self, values: Mapping[str, Value]) -> Self:
        """With values for parameters and unconnected inputs, keyed "component.variable"."""

        def edit(data: dict[str, Any]) -> None:
            for name, value in values.items():
                component, variable = split_name(name, self.components)
                if component not in self.components:
                    remedy = suggest(component, self.components)
                    raise InputError(self.origin, name, f"there is no such component; {remedy}")
                data["components"][component].setdefault("parameters", {})[variable] = value

        return self._edited(edit)

    def with_wind(
        self,
        file: str | PathLike[str],
        column: str | None = None,
        read: ReadOptions | None = None,
    ) -> Self:
        """With a measured record as the mean of every `WindField`, whatever drove it before."""
        from .measured import rewire_for_wind

        record = File(file=str(Path(file).absolute()), column=column, read=read or ReadOptions())
        fields = [
            name
            for name, component in self.components.items()
            if isinstance(component, Model) and component.model == "WindField"
        ]
        if not fields:
            raise InputError(self.origin, "it has no WindField for a wind record to drive; add one")
        return self._edited(lambda data: rewire_for_wind(data, fields, record))

    def _edited(self, edit: Callable[[dict[str, Any]], object]) -> Self:
        data = self.to_dict()
        edit(data)
        scenario = validated(type(self), data, self.origin)
        scenario._origin = self._origin
        return scenario
