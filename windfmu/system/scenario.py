"""A scenario: components, their connections, events, and how to run them."""

from collections.abc import Callable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeAlias

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from windfmu.component.variable import Value
from windfmu.data.tables.options import ReadOptions
from windfmu.errors import InputError, suggest
from windfmu.fmu.sources import split_reference
from windfmu.notebook import card

from .files import Format, Section, builtin_scenarios, scenario_data, validated
from .sections import (
    Data,
    Event,
    Figure,
    File,
    Fmu,
    Model,
    PathText,
    Placed,
    Simulation,
    Values,
    Wire,
    split_name,
)

if TYPE_CHECKING:
    import pandas as pd

MOST_COMPONENTS = 10_000
DEEPEST = 20
NO_SIMULATION = Simulation.model_construct(stop=0, step=0)
_KINDS = ("model", "fmu", "file", "scenario")


def _file_or_table(given: Any) -> str:
    return "<text>" if isinstance(given, str | PathLike) else "<table>"


def _as_part(given: Any) -> Any:
    """A part's own simulation table is ignored."""
    if isinstance(given, Scenario):
        return given.model_copy(update={"simulation": NO_SIMULATION})
    if isinstance(given, dict):
        return {key: value for key, value in given.items() if key != "simulation"}
    return given


class Subsystem(Placed):
    """A scenario as a part of another. Its `parameters` are keyed "component.variable"."""

    scenario: Annotated[
        Annotated[PathText, Tag("<text>")] | Annotated["Scenario", Tag("<table>")],
        Discriminator(_file_or_table),
        BeforeValidator(_as_part),
    ]
    """A .toml file, or a built-in scenario's name. In Python, a `Scenario` too."""
    count: Annotated[int, Field(ge=1, le=MOST_COMPONENTS)] | None = None
    """How many copies, called NAME_1, NAME_2 and so on. Each has its own seeds."""
    copies: dict[str, Values] = {}
    """Values for single copies, by their number."""

    @field_validator("copies", mode="before")
    @classmethod
    def _numbers_as_text(cls, copies: Any) -> Any:
        return {str(k): v for k, v in copies.items()} if isinstance(copies, dict) else copies

    @model_validator(mode="after")
    def _known_copies(self) -> Self:
        for number in self.copies:
            if not (number.isdecimal() and number[0] != "0" and int(number) <= (self.count or 0)):
                raise ValueError(f"there is no copy {number}; give a number from 1 to count")
        return self

    def names(self, name: str) -> list[str]:
        return [f"{name}_{n + 1}" for n in range(self.count)] if self.count else [name]

    @property
    def size(self) -> int:
        """How many components it stands for, at least."""
        if isinstance(self.scenario, str):
            return self.count or 1
        return (self.count or 1) * self.scenario._size


def _one_kind(data: Any) -> Any:
    if isinstance(data, dict) and "frame" in data:
        return Data(**data)
    if isinstance(data, Scenario):
        return Subsystem(scenario=data)
    if isinstance(data, dict) and sum(kind in data for kind in _KINDS) != 1:
        hints = [hint for key in data if (hint := suggest(key, _KINDS)).startswith("did")]
        wrong = f"; {hints[0]}" if hints and not data.keys() & _KINDS else ""
        raise ValueError(f"give exactly one of model, fmu, file and scenario{wrong}")
    if isinstance(data, dict) and "count" in data and "scenario" not in data:
        raise ValueError("count is for a subsystem; put this component in a scenario of its own")
    return data


def _kind(data: Any) -> str:
    keys = data if isinstance(data, dict) else getattr(data, "__dict__", ())
    return f"<{next((kind for kind in _KINDS if kind in keys), 'model')}>"


Part: TypeAlias = Annotated[
    Annotated[Model, Tag("<model>")]
    | Annotated[Fmu, Tag("<fmu>")]
    | Annotated[File, Tag("<file>")]
    | Annotated[Subsystem, Tag("<scenario>")],
    Discriminator(_kind),
    BeforeValidator(_one_kind),
]


class Scenario(Section):
    """A system to simulate. It cannot be changed: each `with_` method returns a new one."""

    format: Format = 1
    """The version of the file format."""
    name: str = "scenario"
    """By default, the file's name."""
    description: str = ""
    simulation: Simulation = Field(default_factory=lambda: NO_SIMULATION)
    """A scenario that is only ever a part of others needs none."""
    components: dict[str, Part]
    connections: list[Wire] = []
    """Each is "a.output -> b.input" or "a.port -- b.port". In TOML, put them above any table."""
    events: list[Event] = []
    summary: dict[str, Figure] = {}
    notes: list[str] = []
    """Remarks to show with every run."""

    _origin: str = ""
    _size: int = 0  # its components, with those of its subsystems
    _places: dict[str, str] = {}  # once it is expanded: where each connection was written
    _copies: Callable[[str], list[str]] | None = None  # and what a plain name stands for
    _plain: dict[str, str] = {}  # and the plain name of each component of a subsystem
    _levels: dict[str, int] = {}  # and how deep each such component, or a value of it, was given
    _dated: bool = False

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

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        parts = {n: each for n, each in self.components.items() if isinstance(each, Subsystem)}
        self._size = len(self.components) + sum(each.size - 1 for each in parts.values())
        check_size(self._size)
        for name, part in parts.items():
            for copy in (set(part.names(name)) - {name}) & self.components.keys():
                raise ValueError(f"{copy} names a component, and a copy of {name}; rename one")
        return self

    @property
    def origin(self) -> str:
        """What error messages call this scenario."""
        return self._origin or self.name

    def _repr_html_(self) -> str:
        data = self.to_dict()
        parts = []
        for name, part in data["components"].items():
            kind = next(part[key] for key in _KINDS if key in part)
            kind = Path(kind).name if isinstance(kind, str) else kind.get("name", "a scenario")
            values = {key: part[key] for key in ("count", "preset", "column") if key in part}
            given = ", ".join(
                f"{k} = {v}" for k, v in (values | part.get("parameters", {})).items()
            )
            parts.append((name, kind, shorten(given, 90, placeholder=" …")))
        wires = [w if isinstance(w, str) else f"{w.source} -> {w.target}" for w in self.connections]
        return card(
            self.name,
            self.description,
            (("Component", "Model or file", "Values"), parts),
            (("Connection",), [[wire] for wire in wires]),
            ((), [pair for pair in data.get("simulation", {}).items() if pair[0] != "record"]),
            notes=self.notes,
        )

    @classmethod
    def from_dict(
        cls, data: Mapping[str, Any], *, folder: str | PathLike[str] = ".", origin: str = ""
    ) -> Self:
        """From data shaped like the TOML file. Relative paths start at `folder`."""
        scenario = validated(cls, dict(data), origin)
        scenario._origin = origin
        return scenario.with_paths(lambda path: Path(folder, path).absolute()).included()

    def included(
        self, within: tuple[Path, ...] = (), known: "dict[Path, Scenario] | None" = None
    ) -> Self:
        """With the scenario itself in place of each subsystem's file. `within` lead to this one."""
        read = {} if known is None else known
        parts = {n: each for n, each in self.components.items() if isinstance(each, Subsystem)}
        for name, part in parts.items():
            try:
                if len(within) >= DEEPEST:
                    raise InputError(f"subsystems may be nested {DEEPEST} deep; join some levels")
                if isinstance(part.scenario, str):
                    inner = _read_part(part.scenario, within, read)
                else:
                    inner = part.scenario.included(within, read)
            except InputError as error:
                raise InputError(self._origin, f"components.{name}", error) from None
            parts[name] = part.model_copy(update={"scenario": inner})
        return (
            self._checked(dict(self) | {"components": self.components | parts}) if parts else self
        )

    def to_dict(self) -> dict[str, Any]:
        """The data that `from_dict` takes, fit for JSON and TOML."""
        return {"format": self.format, **self.model_dump(mode="json", exclude_defaults=True)}

    def _leaves(self) -> Iterator[Part]:
        """Every component that is written out, those of its subsystems too."""
        for part in self.components.values():
            if isinstance(part, Subsystem) and isinstance(part.scenario, Scenario):
                yield from part.scenario._leaves()
            else:
                yield part

    def with_components(self, change: Callable[[Any], Any]) -> Self:
        """With every component passed through `change`, those of its subsystems too."""

        def changed(part: Part) -> Any:
            if isinstance(part, Subsystem) and isinstance(part.scenario, Scenario):
                return part.model_copy(update={"scenario": part.scenario.with_components(change)})
            return change(part)

        components = {name: changed(part) for name, part in self.components.items()}
        return self.model_copy(update={"components": components})

    def with_paths(self, move: Callable[[Path], Path]) -> Self:
        """With every file that it names passed through `move`."""

        def moved(component: Part) -> Part:
            if isinstance(component, Subsystem):
                if (file := str(component.scenario)) in builtin_scenarios():
                    return component
                return component.model_copy(update={"scenario": str(move(Path(file)))})
            if not isinstance(component, File) and (preset := component.preset_file):
                component = component.model_copy(update={"preset": str(move(preset))})
            if isinstance(component, Fmu):
                return component.model_copy(update={"fmu": str(move(Path(component.fmu)))})
            if isinstance(component, File):
                return component.model_copy(update={"file": str(move(Path(component.file)))})
            path, name = split_reference(component.model)
            reference = f"{move(path)}:{name}".removesuffix(":") if path else name
            return component.model_copy(update={"model": reference})

        return self.with_components(moved)

    def with_simulation(self, **settings: Any) -> Self:
        """With some keys of the `simulation` table replaced."""
        if not settings:
            return self
        return self._edited(lambda data: data.setdefault("simulation", {}).update(settings))

    def with_values(self, values: Mapping[str, Value]) -> Self:
        """With values for parameters and unconnected inputs, keyed "component.variable".

        A subsystem takes "turbine.rotor.radius", "turbine_2.rotor.radius" and "turbine.count".
        """

        def edit(data: dict[str, Any]) -> None:
            for name, value in values.items():
                try:
                    _set_value(data["components"], name, value)
                except InputError as error:
                    raise InputError(self.origin, name, error) from None

        return self.included()._edited(edit) if values else self

    def with_wind(
        self,
        file: "str | PathLike[str] | pd.Series[Any] | pd.DataFrame",
        column: str | None = None,
        read: ReadOptions | None = None,
    ) -> Self:
        """With a measured record as the mean of every `WindField`, whatever drove it before.

        The record is a file, or a pandas Series or DataFrame whose index is the time.
        """
        from windfmu.data.frames import stored

        from .wiring.wind import has_wind_field, rewire_for_wind

        if not isinstance(file, str | PathLike):
            kept = stored(file, None, read or ReadOptions())
            file, column, read = kept.path, kept.header(column), kept.read
        record = File(file=str(Path(file).absolute()), column=column, read=read or ReadOptions())
        if not has_wind_field((whole := self.included()).to_dict()):
            raise InputError(self.origin, "it has no WindField for a wind record to drive; add one")
        return whole._edited(lambda data: rewire_for_wind(data, record))

    def _edited(self, edit: Callable[[dict[str, Any]], object]) -> Self:
        data = self.to_dict()
        edit(data)
        return self._checked(data)

    def _checked(self, data: dict[str, Any]) -> Self:
        if data.get("simulation") is NO_SIMULATION:
            del data["simulation"]
        scenario = validated(type(self), data, self.origin)
        scenario._origin = self._origin
        return scenario


def check_size(size: int) -> None:
    if size > MOST_COMPONENTS:
        cause = f"with its subsystems it has {size:,} components or more"
        raise InputError(f"{cause}, and the limit is {MOST_COMPONENTS:,}; lower a count")


def _read_part(name: str, within: tuple[Path, ...], known: dict[Path, Scenario]) -> Scenario:
    path = builtin_scenarios().get(name, Path(name))
    if (file := path.resolve()) in within:
        chain = " -> ".join(each.name for each in (*within[within.index(file) :], file))
        raise InputError(f"{file.name} includes itself ({chain}); take one of these out")
    if file not in known:
        if path.suffix.lower() in (".ssp", ".fmu") or not (path.suffix or path.exists()):
            remedy = suggest(path.name, builtin_scenarios())
            raise InputError(path.name, f"give a .toml file or a built-in scenario; {remedy}")
        part = validated(Scenario, _as_part(scenario_data(path, path)), path)
        part._origin = str(path)
        part = part.with_paths(lambda each: (path.parent / each).absolute())
        known[file] = part.included((*within, file), known)
    return known[file]


def _set_value(components: dict[str, Any], name: str, value: Value) -> None:
    component, variable = split_name(name, components)
    plain, _, number = component.rpartition("_")
    one_copy = component not in components and "count" in components.get(plain, ())
    if not one_copy and component not in components:
        raise InputError(f"there is no such component; {suggest(component, components)}")
    table = components[plain if one_copy else component]
    if one_copy:
        values = table.setdefault("copies", {}).setdefault(number, {})
    elif "scenario" in table and variable == "count":
        table["count"] = value
        return
    else:
        values = table.setdefault("parameters", {})
        for own in table.get("copies", {}).values():
            own.pop(variable, None)
    if "scenario" in table:  # they are applied in order, and one name may cover another
        values.pop(variable, None)
    values[variable] = value


Subsystem.model_rebuild()
