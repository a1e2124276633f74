"""Reads an SSP file as a scenario of FMUs."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

from windfmu.errors import InputError, at, flaw_notes
from windfmu.system.archives import Tally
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
_DEFAULT_SPAN, _DEFAULT_STEPS = 1.0, 1000


def _stated_step(root: Any, attributes: dict[str, str]) -> float | None:
    """The shortest that any system asks for."""
    found = [
        number_in(each, key, 0.0) for each in root.iter() if (key := attributes.get(tag_of(each)))
    ]
    return min((step for step in found if step > 0), default=None)


def _simulation(
    root: Any, carried: Carried, fmus: list[Package], notes: list[str]
) -> dict[str, Any]:
    """The file's own times prevail over the annotation's, since another tool may have edited it."""
    stated = {"step": _stated_step(root, _STEP_ATTRIBUTES) or _stated_step(root, _SOLVER_STEP)}
    for each in children(root, "DefaultExperiment"):
        stated |= {
            k: number_in(each, f"{k}Time") for k in ("start", "stop") if each.get(f"{k}Time")
        }
    table = dict(carried.scenario.get("simulation", {}))
    exported = {key: seconds(table.get(key, 0)) for key in stated}
    # An export states a step that divides every component's own.
    for each in carried.components.values():
        exported["step"] = common_step(exported["step"], seconds(each.get("step", 0)))
    for key, time in stated.items():
        if time is not None and seconds(time) != exported[key]:
            table[key] = time
    start = float(seconds(table.get("start", 0)))
    wishes = [fmu.interface().experiment for fmu in fmus]
    if "stop" not in table:
        stops = [stop for each in wishes if start < (stop := each.get("stopTime", start)) < 1e12]
        table["stop"] = max(stops, default=start + _DEFAULT_SPAN)
        notes.append(f"The file gives no stop time; without --stop it is {table['stop']:g} s.")
    if "step" not in table:
        steps = [step for each in wishes if (step := each.get("stepSize", 0)) > 0]
        span = float(seconds(table["stop"])) - start
        table["step"] = min(steps, default=span / _DEFAULT_STEPS if span > 0 else 1)
        notes.append(f"The file gives no step; without --step it is {table['step']:g} s.")
    return table


class _Translation:
    def __init__(self, structure: Structure, carried: Carried, notes: list[str]) -> None:
        self.carried, self.structure, self.notes = carried, structure, notes
        self.signals: dict[Element, dict[str, str]] = defaultdict(dict)  # of each table
        self.coupled: set[Element] = set()  # to another that shares its solver
        for port in structure.connected:
            source = chain_to(port)[0]
            assert port.variable
            if source.owner.table:
                self.signals[source.owner].setdefault(source.name, signal_kind(port.variable))
            elif source.owner.fmu and source.owner is not port.owner:
                shared = port.owner.solver is not None and source.owner.solver is port.owner.solver
                self.coupled |= {source.owner, port.owner} if shared else set()
        self.elements: dict[str, Element] = {}
        for element in structure.components:
            if (name := self._name(element)) in self.elements:
                raise InputError(name, "two components have this path; rename one")
            if element.name not in carried.stand_ins and (element.fmu or element in self.signals):
                self.elements[name] = element
        if not self.elements:
            raise InputError("it has no component, so there is nothing to run")

    def _name(self, element: Element) -> str:
        return self.carried.names.get(element.name, element.name)

    def _signal(self, port: Connector) -> str:
        columns = output_names(self.signals[port.owner]) if port.owner.table else {}
        name = f"{self._name(port.owner)}.{columns.get(port.name, port.name)}"
        if (other := split_name(name, self.elements)[0]) != self._name(port.owner):
            raise InputError(f"{name} reads as a variable of {other}; rename that component")
        return name

    def _chain(self, port: Connector) -> list[Connector]:
        chain = chain_to(port)
        return [port] if chain[0].owner.name in self.carried.stand_ins else chain

    def connections(self) -> list[dict[str, Any]]:
        found = []
        for port in self.structure.connected:
            source = (chain := self._chain(port))[0]
            if source.variable and source is not port and self._name(port.owner) in self.elements:
                with at(f"{source} -> {port}"):
                    ends = {"source": self._signal(source), "target": self._signal(port)}
                    found.append(ends | connection_keys(chain))
        return found

    def _interface(self, name: str, element: Element) -> str | None:
        """The one that the file asks for, if that is not the FMU's usual one and it can be had."""
        assert element.fmu
        asked = IMPLEMENTATIONS.get(element.xml.get("implementation"))
        asked = asked or ("model-exchange" if element.solver is not None else None)
        if asked in (None, (usual := element.fmu.interface()).kind):
            return None
        if asked in usual.offers:
            with suppress(InputError):
                other = read_interface(element.fmu.path, kind="model-exchange")
                if other.function("SetTime").encode() in element.fmu.document(other.binary):
                    return asked
        self.notes.append(f"{name} is to run as {asked}, which it lacks; it runs as {usual.kind}.")
        return None

    def _solver_keys(self, element: Element, step: Fraction) -> dict[str, float]:
        """Parts that one solver would integrate together exchange values at its longest step."""
        keys = {}
        if 0 < (tolerance := number_in(element.solver, "relativeTolerance", 0.0)) < 1:
            keys["tolerance"] = tolerance
        longest = number_in(element.solver, "maximumStepSize", 0.0)
        if element in self.coupled and 0 < longest < step:
            keys["step"] = float(step / math.ceil(step / seconds(longest)))
        return keys

    def component(self, name: str, step: Fraction) -> dict[str, Any]:
        element, values = self.elements[name], {}
        if element.table:
            return {"file": str(element.table), "signals": self.signals[element]}
        for port in element.ports.values():
            assert port.variable
            with at(port):
                driven = (chain := self._chain(port))[0].variable and len(chain) > 1
                value = None if driven else bound_value(chain)
            if value is not None and (port.variable.settable or value != port.variable.start):
                values[port.name] = value
        assert element.fmu
        table: dict[str, Any] = {"fmu": str(element.fmu.path), "parameters": values}
        table["interface"] = self._interface(name, element)
        if element.solver is not None:
            table |= self._solver_keys(element, step)
        for hint in children(element.xml, "Annotations/Annotation/StepSizeHint"):  # libcosim's
            table["step"] = number_in(hint, "value")
        return table | {str(k): v for k, v in self.carried.components.get(name, {}).items()}


def _unused_note(names: list[str]) -> list[str]:
    more = f" and {len(names) - 10} more" if len(names) > 10 else ""
    note = f"These values match no variable, and are ignored: {', '.join(names[:10])}{more}."
    return [note] if names else []


@contextmanager
def open_ssp(path: Path) -> Iterator[Address]:
    """Its main description. Messages from inside get the file's name."""
    with at(path), ExitStack() as cleanup:
        if path.suffix.lower() == ".ssd" and path.is_file():
            yield Address(Folder(path.parent, "", Tally(), cleanup), path.name)
        else:
            package = Folder if path.is_dir() else Package
            yield package(path, "", Tally(), cleanup).main_description()


def scenario_data(description: Address, name: str) -> dict[str, Any]:
    structure, root = Structure(description), description.xml()
    carried, notes = read_annotation(root), _unused_note(structure.unused)
    translation = _Translation(structure, carried, notes)
    fmus = [each.fmu for each in structure.components if each.fmu]
    try:
        simulation = _simulation(root, carried, fmus, notes)
    except (ValueError, TypeError) as error:
        raise InputError("its times cannot be read", error) from None
    step = seconds(simulation["step"])
    components = {key: translation.component(key, step) for key in translation.elements}
    notes += flaw_notes("The file", list(dict.fromkeys(structure.flaws)))
    if coupled := [k for k, each in translation.elements.items() if each in translation.coupled]:
        notes.append(
            f"{', '.join(coupled[:10])} share one solver in the file. Here each has its own, and "
            "they exchange values at each step; check the result with a shorter one."
        )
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
    """Nested systems are flattened, and the FMUs are unpacked into the cache."""
    with open_ssp(path) as description:
        data = scenario_data(description, name)
    return Scenario.from_dict(data, origin=str(path))
