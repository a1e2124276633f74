"""A scenario: components, their connections, events, and how to run them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeAlias, TypeVar

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from windfmu.cache import replacing
from windfmu.component.variable import ValueOrTable
from windfmu.data.tables.options import ReadOptions
from windfmu.errors import InputError, at, nearest, suggest
from windfmu.fmu.sources import split_reference
from windfmu.notebook import card

from .draft import Draft
from .field_types import PathText, Values, with_dotted_keys
from .files import Format, Section, builtin_scenarios, scenario_data, validated
from .naming import copy_name
from .sections import Data, Event, Figure, File, Fmu, Model, Placed, Simulation
from .table_files import with_files_moved
from .wires import WrittenWire

if TYPE_CHECKING:
    import pandas as pd

MOST_COMPONENTS = 10_000
DEEPEST = 20  # levels of files that include one another
# Stands in where a scenario has no `simulation` table, as a subsystem has none.
NO_SIMULATION = Simulation.model_construct(stop=0, step=0)
_KINDS = ("model", "fmu", "file", "scenario")
_S = TypeVar("_S", bound="Scenario")


def _file_or_table(given: Any) -> str:
    return "<text>" if isinstance(given, str | PathLike) else "<table>"


def _without_simulation(given: Any) -> Any:
    """A scenario without its simulation table, which a subsystem does not use."""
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
        BeforeValidator(_without_simulation),
    ]
    """A .toml file, or a built-in scenario's name. In Python, a `Scenario` too."""
    count: Annotated[int, Field(ge=1, le=MOST_COMPONENTS)] | None = None
    """How many copies, called NAME_1, NAME_2 and so on. Each has its own seeds."""
    copies: dict[str, Values] = {}
    """Values for single copies, by their number."""
    separate_weather: bool = False
    """Whether each copy is meant to make its own wind or sun. If not, a run warns where it does."""

    @field_validator("copies", mode="before")
    @classmethod
    def _numbers_as_text(cls, copies: Any) -> Any:
        return {str(k): v for k, v in copies.items()} if isinstance(copies, dict) else copies

    @model_validator(mode="after")
    def _known_copies(self) -> Self:
        for number in self.copies:
            is_number = number.isdecimal() and not number.startswith("0")
            if not is_number or int(number) > (self.count or 0):
                raise ValueError(f"there is no copy {number}; give a number from 1 to count")
        return self

    @property
    def copy_numbers(self) -> Sequence[int | None]:
        """The number of each copy. With no `count` there is one copy, whose number is None."""
        return range(1, self.count + 1) if self.count else [None]

    def names(self, name: str) -> list[str]:
        """The names of its copies.

        Args:
            name: What the parent scenario calls this subsystem.
        """
        return [copy_name(name, number) for number in self.copy_numbers]

    @property
    def size(self) -> int:
        """How many components it stands for. A file that is not read yet counts as one."""
        if isinstance(self.scenario, str):
            return self.count or 1
        return (self.count or 1) * self.scenario._size


def _one_kind(data: Any) -> Any:
    """Refuses a component's table that does not say what kind of component it is."""
    if isinstance(data, Scenario):
        return Subsystem(scenario=data)
    if not isinstance(data, dict):
        return data
    if "frame" in data:
        return Data(**data)
    kinds = [kind for kind in _KINDS if kind in data]
    if len(kinds) != 1:
        meant = [nearest(key, _KINDS) for key in data if nearest(key, _KINDS)]
        hint = f"; did you mean {meant[0]}?" if meant and not kinds else ""
        raise ValueError(f"give exactly one of model, fmu, file and scenario{hint}")
    if "count" in data and "scenario" not in data:
        raise ValueError("count is for a subsystem; put this component in a scenario of its own")
    return data


def _kind(data: Any) -> str:
    """The tag of a component's table, or of its object, for pydantic's `Discriminator`."""
    keys = data if isinstance(data, dict) else getattr(data, "__dict__", ())
    for kind in _KINDS:
        if kind in keys:
            return f"<{kind}>"
    return "<model>"


Entry: TypeAlias = Annotated[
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
    """A line about it, for lists and reports."""
    simulation: Simulation = Field(default_factory=lambda: NO_SIMULATION)
    """A scenario that is only ever a part of others needs none."""
    components: dict[str, Entry]
    """Each is a `Model`, an `Fmu`, a `File` or a `Subsystem`, under its name."""
    connections: list[WrittenWire] = []
    """Each is "a.output -> b.input" or "a.port -- b.port". In TOML, put them above any table."""
    events: list[Event] = []
    """Changes of inputs at given times."""
    summary: dict[str, Figure] = {}
    """The figures to work out, by their names."""
    notes: list[str] = []
    """Remarks to show with every run."""

    _origin: str = ""
    _size: int = 0  # its components, with those of its subsystems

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
        subsystems = self._subsystems()
        own = len(self.components) - len(subsystems)
        self._size = own + sum(subsystem.size for subsystem in subsystems.values())
        check_size(self._size)
        for name, subsystem in subsystems.items():
            for copy in subsystem.names(name):
                if copy != name and copy in self.components:
                    raise ValueError(f"{copy} names a component, and a copy of {name}; rename one")
        return self

    def _subsystems(self) -> dict[str, Subsystem]:
        return {name: each for name, each in self.components.items() if isinstance(each, Subsystem)}

    @property
    def origin(self) -> str:
        """What error messages call this scenario."""
        return self._origin or self.name

    def _repr_html_(self) -> str:
        data = tables_of(self)
        components = [_row_of_card(name, table) for name, table in data["components"].items()]
        settings = [pair for pair in data.get("simulation", {}).items() if pair[0] != "record"]
        return card(
            self.name,
            self.description,
            (("Component", "Model or file", "Values"), components),
            (("Connection",), [[str(wire)] for wire in self.connections]),
            ((), settings),
            notes=self.notes,
        )

    @classmethod
    def from_dict(
        cls, data: Mapping[str, Any], *, folder: str | PathLike[str] = ".", origin: str = ""
    ) -> Self:
        """A scenario from data shaped like the TOML file.

        Args:
            data: The tables, as dictionaries and lists.
            folder: Where relative paths start.
            origin: What error messages are to call it. By default, that is its name.
        """
        scenario = validated(cls, dict(data), origin)
        scenario._origin = origin
        return scenario.with_paths(lambda path: Path(folder, path).absolute()).included()

    def included(
        self, within: tuple[Path, ...] = (), known: "dict[Path, Scenario] | None" = None
    ) -> Self:
        """The scenario with each subsystem's file read, and its content put in the file's place.

        Args:
            within: The files that lead to this scenario, to find one that includes itself.
            known: The files that were read already, by their paths.
        """
        subsystems = self._subsystems()
        if not subsystems:
            return self
        known = {} if known is None else known
        for name, subsystem in subsystems.items():
            with at(self._origin, f"components.{name}"):
                if len(within) >= DEEPEST:
                    raise InputError(f"subsystems may be nested {DEEPEST} deep; join some levels")
                if isinstance(subsystem.scenario, str):
                    inner = _read_subsystem(subsystem.scenario, within, known)
                else:
                    inner = subsystem.scenario.included(within, known)
            subsystems[name] = subsystem.model_copy(update={"scenario": inner})
        return self._checked(dict(self) | {"components": self.components | subsystems})

    def to_dict(self) -> dict[str, Any]:
        """The data that `from_dict` takes, fit for JSON and TOML.

        A pandas table in the scenario is written into the cache, and the data name that file.
        """
        for component in written_components(self):
            if isinstance(component, File) and component.is_frame:
                # Imported here, since a run with no data should not wait for the readers.
                from windfmu.data.frames import frame_at

                frame = frame_at(component.file)
                if frame:
                    frame.save()
        return tables_of(self)

    def save(self, path: str | PathLike[str]) -> Path:
        """Writes the scenario as one TOML file, with its subsystems inside, and returns its path.

        Args:
            path: The file to write. The files that the scenario names keep their absolute paths.
                A DataFrame's rows are not written into it: they stay a file in windfmu's cache.

        Raises:
            InputError: If it cannot be written.
        """
        import tomli_w

        text = tomli_w.dumps(self.to_dict())
        try:
            with replacing(Path(path)) as pending:
                pending.write_text(text, "utf-8")
        except OSError as error:
            raise InputError(path, f"cannot be written: {error.strerror}") from None
        return Path(path)

    def with_components(self, change: Callable[[Any], Any]) -> Self:
        """A copy in which every component is changed, those of its subsystems too.

        Args:
            change: Gets each `Model`, `Fmu` and `File`, and returns what is to take its place.
        """

        def changed(part: Entry) -> Any:
            if isinstance(part, Subsystem) and isinstance(part.scenario, Scenario):
                return part.model_copy(update={"scenario": part.scenario.with_components(change)})
            return change(part)

        components = {name: changed(part) for name, part in self.components.items()}
        return self.model_copy(update={"components": components})

    def with_paths(self, move: Callable[[Path], Path]) -> Self:
        """A copy in which the path of every file is changed.

        Args:
            move: Gets each path, and returns the new one.
        """
        moved = self.with_components(lambda component: _with_paths(component, move))
        return _with_table_files(moved, move)

    def with_simulation(self, **settings: Any) -> Self:
        """A copy with some keys of the `simulation` table replaced.

        Args:
            **settings: Keys of `Simulation`, as in `stop="6 h"`.
        """
        if not settings:
            return self
        data = tables_of(self)
        data.setdefault("simulation", {}).update(settings)
        return self._checked(data)

    def with_values(self, values: Mapping[str, ValueOrTable]) -> Self:
        """A copy with other values for parameters and unconnected inputs.

        Args:
            values: Keyed "component.variable". A subsystem takes "turbine.rotor.radius" for all its
                copies, "turbine_2.rotor.radius" for one, and "turbine.count". They are applied in
                order, so where two names reach one variable, the later one wins.
        """
        if not values:
            return self
        draft = draft_of(self)
        for name, value in with_dotted_keys(values).items():
            with at(self.origin, name):
                draft.set(name, value)
        return self._checked(draft.data)

    def with_wind(
        self,
        file: "str | PathLike[str] | pd.Series[Any] | pd.DataFrame",
        column: str | None = None,
        read: ReadOptions | None = None,
    ) -> Self:
        """A copy in which a measured record is the mean wind, whatever drove that before.

        The record drives every input with the role "mean_wind", such as that of a `WindField`.

        Args:
            file: A data file, or a pandas Series or DataFrame whose index is the time.
            column: The column of the wind speed, where there are several.
            read: What the file itself leaves open, such as its unit.
        """
        # Imported here, since a run with no data should not wait for the readers.
        from windfmu.data.from_pandas import stored

        from .wind import check_takes_wind, drive_by_record

        read = read or ReadOptions()
        if not isinstance(file, str | PathLike):
            kept = stored(file, None, read)
            file, column, read = kept.path, kept.header(column), kept.read
        draft = draft_of(self)
        with at(self.origin):
            check_takes_wind(draft)
        drive_by_record(draft, File(file=str(Path(file).absolute()), column=column, read=read))
        return self._checked(draft.data)

    def _checked(self, data: dict[str, Any]) -> Self:
        """A scenario of this one's class and origin, from other data."""
        if data.get("simulation") is NO_SIMULATION:
            del data["simulation"]
        scenario = validated(type(self), data, self.origin)
        scenario._origin = self._origin
        return scenario


def tables_of(scenario: Scenario) -> dict[str, Any]:
    """What `Scenario.to_dict` gives, for use in this process: no pandas table is written."""
    return {"format": scenario.format, **scenario.model_dump(mode="json", exclude_defaults=True)}


def draft_of(scenario: Scenario) -> Draft:
    """A draft to edit. The scenario itself stays as it is."""
    return Draft(tables_of(scenario.included()))


def written_components(scenario: Scenario) -> Iterator[Entry]:
    """Every component that is written out, with those of a subsystem once for all its copies."""
    for component in scenario.components.values():
        if isinstance(component, Subsystem) and isinstance(component.scenario, Scenario):
            yield from written_components(component.scenario)
        else:
            yield component


def _with_paths(component: Entry, move: Callable[[Path], Path]) -> Entry:
    changes: dict[str, str] = {}
    if isinstance(component, Subsystem):
        if str(component.scenario) not in builtin_scenarios():
            changes["scenario"] = str(move(Path(str(component.scenario))))
    elif isinstance(component, File):
        changes["file"] = str(move(Path(component.file)))
    else:
        if component.preset_file:
            changes["preset"] = str(move(component.preset_file))
        if isinstance(component, Fmu):
            changes["fmu"] = str(move(Path(component.fmu)))
        else:
            path, name = split_reference(component.model)
            changes["model"] = f"{move(path)}:{name}".removesuffix(":") if path else name
    return component.model_copy(update=changes)


def _with_table_files(scenario: _S, move: Callable[[Path], Path]) -> _S:
    """The scenario with the paths among its values changed, those for its subsystems too."""
    components = {}
    for name, component in scenario.components.items():
        changes: dict[str, Any] = {"parameters": with_files_moved(component.parameters, move)}
        if isinstance(component, Subsystem):
            changes["copies"] = {n: with_files_moved(x, move) for n, x in component.copies.items()}
            if isinstance(component.scenario, Scenario):
                changes["scenario"] = _with_table_files(component.scenario, move)
        components[name] = component.model_copy(update=changes)
    return scenario.model_copy(update={"components": components})


def _row_of_card(name: str, table: dict[str, Any]) -> tuple[str, str, str]:
    """A component in a notebook's table: its name, what it is, and its values."""
    (source,) = [table[kind] for kind in _KINDS if kind in table]
    what = Path(source).name if isinstance(source, str) else source.get("name", "a scenario")
    values = {key: table[key] for key in ("count", "preset", "column") if key in table}
    values |= table.get("parameters", {})
    listed = ", ".join(f"{key} = {value}" for key, value in values.items())
    return name, what, shorten(listed, 90, placeholder=" …")


def check_size(size: int) -> None:
    """Refuses a scenario of too many components."""
    if size > MOST_COMPONENTS:
        cause = f"with its subsystems it has {size:,} components or more"
        raise InputError(f"{cause}, and the limit is {MOST_COMPONENTS:,}; lower a count")


def _read_subsystem(name: str, within: tuple[Path, ...], known: dict[Path, Scenario]) -> Scenario:
    """A subsystem's scenario, from its file or its built-in name. See `Scenario.included`."""
    path = builtin_scenarios().get(name, Path(name))
    file = path.resolve()
    if file in within:
        chain = " -> ".join(each.name for each in (*within[within.index(file) :], file))
        raise InputError(f"{file.name} includes itself ({chain}); take one of these out")
    if file not in known:
        if path.suffix.lower() in (".ssp", ".fmu") or not (path.suffix or path.exists()):
            remedy = suggest(path.name, builtin_scenarios())
            raise InputError(path.name, f"give a .toml file or a built-in scenario; {remedy}")
        part = validated(Scenario, _without_simulation(scenario_data(path, path)), path)
        part._origin = str(path)
        part = part.with_paths(lambda each: (path.parent / each).absolute())
        known[file] = part.included((*within, file), known)
    return known[file]


Subsystem.model_rebuild()
