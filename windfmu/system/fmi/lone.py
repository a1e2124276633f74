"""One FMU as a scenario: its default experiment, with inputs from the columns of a file."""

import math
import re
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from windfmu.errors import InputError
from windfmu.system.definition.scenario import Scenario
from windfmu.system.interface import FmuVariable, Interface, read_interface
from windfmu.units import UnitError, convert, seconds

from .description import InterfaceName
from .tables import output_names, read_signals

_DEFAULT_SPAN, _DEFAULT_STEPS = 1, 500
_NEVER = 1e12  # some exporters state a stop that stands for none


def signal_kind(variable: FmuVariable) -> str:
    """How a column is played back to an input."""
    changes = variable.kind == "real" and variable.variability != "continuous"
    return "discrete" if changes else variable.kind


def _without_unit(heading: str) -> str:
    return re.sub(r"\s*(\([^()]*\)|\[[^][]*\])$", "", heading)


class _Inputs:
    """A file's component, the input that each of its outputs drives, and its times."""

    def __init__(self, file: Path, interface: Interface) -> None:
        inputs = interface.named("input")
        self.inputs = [name for name in inputs if interface.variables[name].kind != "string"]
        self.component: dict[str, Any] = {"file": str(file.absolute())}
        self.drives: dict[str, str] = {}
        self.unused: list[str] = []
        if not self._from_signals(file, interface):
            self._from_data(file, interface)
        if not self.drives:
            known = ", ".join(self.inputs[:20]) or "none"
            cause = f"no column is named like an input of {interface.model}, which has {known}"
            raise InputError(file, cause)

    def _from_signals(self, file: Path, interface: Interface) -> bool:
        try:
            table = read_signals(file)
        except InputError:
            return False
        found = {name: name for name in self.inputs if name in table.cells}
        for name, columns in table.arrays.items():
            if len(elements := interface.arrays.get(name, [])) == len(columns):
                found |= {e: c for e, c in zip(elements, columns, strict=True) if e in self.inputs}
        used = {*found.values(), *(c for n in table.arrays for c in table.arrays[n])}
        used |= {name for name, columns in table.arrays.items() if columns[0] in found.values()}
        self.unused = [name for name in list(table.cells)[1:] if name not in used]
        # Units in the header, and gaps, are for the reader of data files.
        plain = {_without_unit(name).lower() for name in self.unused}
        if plain & {name.lower() for name in self.inputs if name not in found}:
            return False
        if not all(cell.strip() for column in found.values() for cell in table.cells[column]):
            return False
        kinds = {column: signal_kind(interface.variables[name]) for name, column in found.items()}
        self.component["signals"], self.times = kinds, table.times
        self.drives = {output_names(kinds)[column]: name for name, column in found.items()}
        return True

    def _from_data(self, file: Path, interface: Interface) -> None:
        from windfmu.data.series import read_series
        from windfmu.data.tables.reader import read_table

        table, found = read_table(file, None), {}
        for name in self.inputs:
            for column in table.columns:
                if name in (column.name, _without_unit(column.name)):
                    found[name] = column.name
        for name in self.inputs:
            for column in table.columns if name not in found else ():
                if (
                    _without_unit(column.name).lower() == name.lower()
                    and column.name not in found.values()
                ):
                    found[name] = column.name
        self.unused = [each.name for each in table.columns[1:] if each.name not in found.values()]
        self.drives = {output: name for name, output in output_names(found).items()}
        if not found:
            return
        series, columns = read_series(file, list(found.values())), dict[str, Any]()
        for output, name in self.drives.items():
            columns[output] = {"column": (heading := found[name])}
            stated = heading.removeprefix(_without_unit(heading)).strip(" ()[]")
            if stated and not series.units[heading]:  # one that wind and load files do not have
                with suppress(UnitError):
                    gain, offset = convert(stated, interface.variables[name].unit)
                    columns[output] |= {} if offset else {"scale": gain}
        self.component["columns"], self.times = columns, series.times


def _round_step(longest: float) -> Fraction:
    """The longest of 1, 2 and 5 times a power of ten that is no longer."""
    power = Fraction(10) ** math.floor(math.log10(longest * (1 + 1e-9)))
    return max(n * power for n in (1, 2, 5) if n == 1 or n * power <= longest * (1 + 1e-9))


def _times(
    interface: Interface, inputs: _Inputs | None, given: dict[str, Any], notes: list[str]
) -> dict[str, Any]:
    wishes, times = interface.experiment, dict(given)
    start = seconds(times.setdefault("start", wishes.get("startTime", 0.0)))
    if "stop" not in times:
        stated = [wishes.get("stopTime", start), *([inputs.times[-1]] if inputs else [])]
        if stops := [float(stop) for stop in stated if start < stop < _NEVER]:
            times["stop"] = stops[0]
        else:
            times["stop"] = float(start + _DEFAULT_SPAN)
            notes.append(f"The FMU gives no stop time; without --stop it is {times['stop']:g} s.")
    span = seconds(times["stop"]) - start
    if "step" not in times and wishes.get("stepSize", 0) > 0:
        times["step"] = wishes["stepSize"]
    elif "step" not in times:
        step = _round_step(float(span) / _DEFAULT_STEPS) if span > 0 else Fraction(1)
        if inputs and len(gaps := np.diff(np.unique(inputs.times))):
            step = min(step, seconds(float(f"{np.median(gaps):.6g}")))
        if (internal := seconds(interface.internal_step or 0)) > 0:
            step = math.ceil(step / internal) * internal
        times["step"] = float(step)
        notes.append(f"The FMU gives no step; without --step it is {times['step']:g} s.")
    step = seconds(times["step"])
    if "stop" not in given and not interface.varies_step and 0 < step < span:
        times["stop"] = float(start + span // step * step)
    return times


def lone_scenario(
    path: Path,
    input_file: Path | None = None,
    kind: InterfaceName | None = None,
    settings: dict[str, Any] | None = None,
) -> Scenario:
    """The component is named after the file. `settings` prevail over the FMU's own times."""
    interface, notes = read_interface(path, kind=kind), list[str]()
    simulation = dict(settings or {})
    name = "".join(c if c.isprintable() else "_" for c in path.stem).replace("->", "_").strip()
    components: dict[str, Any] = {name: {"fmu": path.absolute(), "interface": kind}}
    inputs, connections = None if input_file is None else _Inputs(input_file, interface), []
    if inputs and input_file:
        source = "inputs" if name == "input" else "input"
        components[source] = inputs.component
        connections = [
            {"source": f"{source}.{output}", "target": f"{name}.{target}"}
            for output, target in inputs.drives.items()
        ]
        # Each step then holds the inputs of its start, so that a jump acts at its own time.
        simulation.setdefault("algorithm", "jacobi")
        if inputs.unused:
            unused = ", ".join(inputs.unused[:10]) + ", ..." * (len(inputs.unused) > 10)
            notes.append(f"{input_file.name}: these columns drive no input: {unused}.")
    with suppress(UnitError, TypeError):  # the scenario's own check says what is wrong
        simulation = _times(interface, inputs, simulation, notes)
    data = {
        "name": path.stem,
        "simulation": {"stop": 1, "step": 1} | simulation,
        "components": components,
        "connections": connections,
        "notes": notes,
    }
    return Scenario.from_dict(data, origin=str(path))
