"""Reads an SSP file as a scenario of FMUs."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

from windfmu.component.variable import Value
from windfmu.data.times.moments import moment_of
from windfmu.errors import InputError, at, flaw_notes, listing
from windfmu.system.archives import Tally
from windfmu.system.clocks import clock_values
from windfmu.system.definition.naming import split_name
from windfmu.system.definition.scenario import Scenario
from windfmu.system.fmi.lone import signal_kind
from windfmu.system.fmi.tables import output_names
from windfmu.system.interface import read_interface
from windfmu.units import common_step, seconds

from .annotation import Carried, read_annotation
from .package import Address, Folder, Package, children, tag_of
from .paths import bound_value, chain_to, connection_keys
from .structure import IMPLEMENTATIONS, Connector, Element, Structure
from .values import number_in

# Where other tools keep the communication step. The second is libcosim's, the rest OMSimulator's.
_STEP_ATTRIBUTES = {
    "DefaultExperiment": "stepSize",
    "FixedStepAlgorithm": "baseStepSize",
    "FixedStepMaster": "stepSize",
    "VariableStepMaster": "maximumStepSize",
}
_SOLVER_STEP = {"VariableStepSolver": "maximumStepSize"}  # serves where there is no master
# For a file that states no times, when its FMUs state none either.
_DEFAULT_SPAN = 1.0  # s
_DEFAULT_STEPS = 1000
_ENDLESS = 1e12  # s; an FMU's stop time from here on stands for "never"
_MOST_LISTED = 10  # names in a note


def _stated_step(root: Any, attributes: dict[str, str]) -> float | None:
    """The shortest step that any element asks for. `attributes` names its attribute, by tag."""
    steps = []
    for element in root.iter():
        if key := attributes.get(tag_of(element)):
            steps.append(number_in(element, key, 0.0))
    return min((step for step in steps if step > 0), default=None)


def _stated_times(root: Any) -> dict[str, float]:
    """Those of the "step", the "start" and the "stop" that a description states, in s."""
    times = {}
    if step := _stated_step(root, _STEP_ATTRIBUTES) or _stated_step(root, _SOLVER_STEP):
        times["step"] = step
    for experiment in children(root, "DefaultExperiment"):
        for key in ("start", "stop"):
            if experiment.get(f"{key}Time"):
                times[key] = number_in(experiment, f"{key}Time")
    return times


def _exported_time(carried: Carried, key: str) -> Fraction:
    """The "start", "stop" or "step" that an export of the annotation's scenario would state."""
    time = seconds(carried.scenario.get("simulation", {}).get(key, 0))
    if key == "step":  # an export states one that divides every component's own
        for component in carried.components.values():
            time = common_step(time, seconds(component.get("step", 0)))
    return time


def _simulation(
    root: Any, carried: Carried, fmus: list[Package], notes: list[str]
) -> dict[str, Any]:
    """The scenario's `simulation` table. Times that had to be chosen are told in `notes`.

    The file's own times prevail over the annotation's, since another tool may have edited it.
    Where neither has one, the FMUs' default experiments serve.
    """
    stated = _stated_times(root)
    table = dict(carried.scenario.get("simulation", {}))
    exported = {key: _exported_time(carried, key) for key in ("step", *stated)}
    for key, time in stated.items():
        if seconds(time) != exported[key]:
            table[key] = time
    start = float(seconds(table.get("start", 0)))
    experiments = [fmu.interface().experiment for fmu in fmus]
    if "stop" not in table:
        stops = [experiment.get("stopTime", start) for experiment in experiments]
        usable = [stop for stop in stops if start < stop < _ENDLESS]
        table["stop"] = max(usable, default=start + _DEFAULT_SPAN)
        notes.append(f"The file gives no stop time; without --stop it is {table['stop']:g} s.")
    if "step" not in table:
        steps = [experiment.get("stepSize", 0) for experiment in experiments]
        span = float(seconds(table["stop"])) - start
        fallback = span / _DEFAULT_STEPS if span > 0 else 1
        table["step"] = min((step for step in steps if step > 0), default=fallback)
        notes.append(f"The file gives no step; without --step it is {table['step']:g} s.")
    return table


class _Translation:
    """Turns the structure of an SSP file into the components and connections of a scenario.

    Attributes:
        signals: For each table, the kind of each column that drives something.
        coupled: The FMUs that are connected to another with which they share a solver.
        elements: The FMUs and tables that become components, by their names in the scenario.
    """

    def __init__(self, structure: Structure, carried: Carried, notes: list[str]) -> None:
        self.structure = structure
        self.carried = carried
        self.notes = notes
        self.signals: dict[Element, dict[str, str]] = defaultdict(dict)
        self.coupled: set[Element] = set()
        self.elements: dict[str, Element] = {}
        self._follow_connections()
        self._choose_elements()

    def _follow_connections(self) -> None:
        """Fills `signals` and `coupled`."""
        for port in self.structure.connected:
            assert port.variable
            source = chain_to(port)[0]
            giver, taker = source.owner, port.owner
            share_a_solver = taker.solver is not None and giver.solver is taker.solver
            if giver.table:
                self.signals[giver].setdefault(source.name, signal_kind(port.variable))
            elif giver.fmu and giver is not taker and share_a_solver:
                self.coupled |= {giver, taker}

    def _choose_elements(self) -> None:
        """Fills `elements`, without the stand-ins and the tables that drive nothing."""
        for element in self.structure.components:
            name = self._name(element)
            if name in self.elements:
                raise InputError(name, "two components have this path; rename one")
            is_needed = element.fmu or element in self.signals
            if is_needed and element.name not in self.carried.stand_ins:
                self.elements[name] = element
        if not self.elements:
            raise InputError("it has no component, so there is nothing to run")

    def _name(self, element: Element) -> str:
        return self.carried.names.get(element.name, element.name)

    def _signal(self, port: Connector) -> str:
        """A connector's name in the scenario, as "component.variable"."""
        component, variable = self._name(port.owner), port.name
        if port.owner.table:
            variable = output_names(self.signals[port.owner]).get(variable, variable)
        name = f"{component}.{variable}"
        read_as, _ = split_name(name, self.elements)
        if read_as != component:
            raise InputError(f"{name} reads as a variable of {read_as}; rename that component")
        return name

    def _chain(self, port: Connector) -> list[Connector]:
        """The connectors that lead to one. What a stand-in drives counts as not driven."""
        chain = chain_to(port)
        return [port] if chain[0].owner.name in self.carried.stand_ins else chain

    def connections(self) -> list[dict[str, Any]]:
        """The scenario's connections: one for each chain from a variable to a variable."""
        found = []
        for port in self.structure.connected:
            chain = self._chain(port)
            source = chain[0]
            if source.variable and source is not port and self._name(port.owner) in self.elements:
                with at(f"{source} -> {port}"):
                    ends = {"source": self._signal(source), "target": self._signal(port)}
                    found.append(ends | connection_keys(chain))
        return found

    def _interface(self, name: str, element: Element) -> str | None:
        """The interface that the file asks for, unless it is the usual one or the FMU lacks it."""
        assert element.fmu
        asked = IMPLEMENTATIONS.get(element.xml.get("implementation"))
        if asked is None and element.solver is not None:
            asked = "model-exchange"
        usual = element.fmu.interface()
        if asked is None or asked == usual.kind:
            return None
        if asked in usual.offers:
            with suppress(InputError):
                # Some FMUs declare model exchange, though their binary lacks its functions.
                other = read_interface(element.fmu.path, kind="model-exchange")
                if other.function("SetTime").encode() in element.fmu.document(other.binary):
                    return asked
        self.notes.append(f"{name} is to run as {asked}, which it lacks; it runs as {usual.kind}.")
        return None

    def _solver_keys(self, element: Element, step: Fraction) -> dict[str, float]:
        """The `tolerance` and the `step` that follow from an FMU's solver in the file.

        Parts that one solver would integrate together exchange values at its longest step, or
        at the next shorter one that divides the scenario's `step`.
        """
        keys = {}
        tolerance = number_in(element.solver, "relativeTolerance", 0.0)
        if 0 < tolerance < 1:
            keys["tolerance"] = tolerance
        longest = number_in(element.solver, "maximumStepSize", 0.0)
        if element in self.coupled and 0 < longest < step:
            keys["step"] = float(step / math.ceil(step / seconds(longest)))
        return keys

    def _set_by_calendar(self, element: Element) -> dict[str, float]:
        """What the exported date gives those of an FMU's variables that have a clock's role."""
        assert element.fmu
        try:
            date = moment_of(str(self.carried.scenario.get("simulation", {}).get("date")))
        except ValueError:  # it has none, or one that the scenario's own check refuses
            return {}
        interface = element.fmu.interface()
        return {
            name: value
            for role, value in clock_values(date).items()
            for name in interface.with_role(role)
        }

    def _parameters(self, element: Element) -> dict[str, Value]:
        """The values that bindings give to those of an FMU's variables that no other drives.

        One that only repeats the exported date is left to the calendar, so it follows another date.
        """
        values = {}
        set_by_calendar = self._set_by_calendar(element)
        for port in element.ports.values():
            assert port.variable
            with at(port):
                chain = self._chain(port)
                is_driven = len(chain) > 1 and chain[0].variable is not None
                value = None if is_driven else bound_value(chain)
            if value == set_by_calendar.get(port.name):
                continue
            # A set may repeat the start value of a variable that cannot be set, which does no harm.
            if value is not None and (port.variable.settable or value != port.variable.start):
                values[port.name] = value
        return values

    def component(self, name: str, step: Fraction) -> dict[str, Any]:
        """The scenario's table for one of `elements`, given the scenario's step in s."""
        element = self.elements[name]
        if element.table:
            return {"file": str(element.table), "signals": self.signals[element]}
        assert element.fmu
        table: dict[str, Any] = {
            "fmu": str(element.fmu.path),
            "parameters": self._parameters(element),
            "interface": self._interface(name, element),
        }
        if element.solver is not None:
            table |= self._solver_keys(element, step)
        for hint in children(element.xml, "Annotations/Annotation/StepSizeHint"):  # libcosim's
            table["step"] = number_in(hint, "value")
        for key, value in self.carried.components.get(name, {}).items():
            table[key] = value
        return table


def _unused_note(names: list[str]) -> str:
    return f"These values match no variable, and are ignored: {listing(names, _MOST_LISTED)}."


def _coupled_note(names: list[str]) -> str:
    return (
        f"{listing(names, _MOST_LISTED)} share one solver in the file. Here each has its own, "
        "and they exchange values at each step; check the result with a shorter one."
    )


@contextmanager
def open_ssp(path: Path) -> Iterator[Address]:
    """Opens an SSP file, an unpacked one or an .ssd file, and gives its main description.

    Any bad input that is found while it is open gets the path before its place.
    """
    with at(path), ExitStack() as cleanup:
        if path.suffix.lower() == ".ssd" and path.is_file():
            yield Address(Folder(path.parent, "", Tally(), cleanup), path.name)
        else:
            package = Folder if path.is_dir() else Package
            yield package(path, "", Tally(), cleanup).main_description()


def scenario_data(description: Address, name: str) -> dict[str, Any]:
    """The tables of the scenario that an SSP description stands for.

    Args:
        description: What `open_ssp` gave.
        name: The scenario's name, unless the annotation holds one.
    """
    structure = Structure(description)
    root = description.xml()
    carried = read_annotation(root)
    notes = []
    if structure.unused:
        notes.append(_unused_note(structure.unused))
    translation = _Translation(structure, carried, notes)
    fmus = [each.fmu for each in structure.components if each.fmu]
    try:
        simulation = _simulation(root, carried, fmus, notes)
    except (ValueError, TypeError) as error:
        raise InputError("its times cannot be read", error) from None
    step = seconds(simulation["step"])
    components = {key: translation.component(key, step) for key in translation.elements}
    notes += flaw_notes("The file", list(dict.fromkeys(structure.flaws)))
    coupled = [key for key, each in translation.elements.items() if each in translation.coupled]
    if coupled:
        notes.append(_coupled_note(coupled))
    return {
        "name": name,
        "description": root.get("description", ""),
        **carried.scenario,
        "simulation": simulation,
        "components": components,
        "connections": translation.connections(),
        "notes": notes,
    }


def read_ssp(path: Path, name: str = "system") -> Scenario:
    """Reads an SSP file as a scenario. Nested systems are flattened, and FMUs go into the cache.

    Args:
        path: An .ssp file, the folder of an unpacked one, or an .ssd file.
        name: The scenario's name, unless the file was exported with one.
    """
    with open_ssp(path) as description:
        data = scenario_data(description, name)
    return Scenario.from_dict(data, origin=str(path))
