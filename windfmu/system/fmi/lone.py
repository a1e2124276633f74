"""One FMU as a scenario: its default experiment, with inputs from the columns of a file."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from windfmu.errors import InputError, listing
from windfmu.system.definition.scenario import Scenario
from windfmu.system.interface import FmuVariable, Interface, read_interface
from windfmu.units import UnitError, convert, seconds

from .description import InterfaceName
from .tables import output_names, read_signals

_DEFAULT_SPAN = 1  # s, of a run for which nothing gives a stop
_DEFAULT_STEPS = 500  # at least, in a run for which nothing gives a step
_NEVER = 1e12  # s; some exporters state a stop that stands for none
_MOST_INPUTS_NAMED = 20
_MOST_COLUMNS_NAMED = 10


def signal_kind(variable: FmuVariable) -> str:
    """How a column is played back to an input: "real", "discrete", "integer" or "boolean".

    Args:
        variable: The input.
    """
    if variable.kind == "real" and variable.variability != "continuous":
        return "discrete"
    return variable.kind


@dataclass(frozen=True)
class _InputFile:
    """A file whose columns drive an FMU's inputs.

    Attributes:
        keys: The keys of its component that say what to play, and how.
        drives: The input that each of that component's outputs drives.
        unused: The headings of the columns that drive nothing.
        times: The time of each row, in seconds.
    """

    keys: dict[str, object]
    drives: dict[str, str]
    unused: list[str]
    times: NDArray[np.float64]


def _without_unit(heading: str) -> str:
    """A heading without the "(m/s)" or "[m/s]" at its end."""
    return re.sub(r"\s*(\([^()]*\)|\[[^][]*\])$", "", heading)


def _input_file(file: Path, interface: Interface) -> _InputFile:
    """Reads a file as a table of signals if it is one, and else as any data file."""
    inputs = [
        name for name in interface.named("input") if interface.variables[name].kind != "string"
    ]
    found = _as_signals(file, interface, inputs) or _as_data(file, interface, inputs)
    if found is None or not found.drives:
        known = ", ".join(inputs[:_MOST_INPUTS_NAMED]) or "none"
        cause = f"no column is named like an input of {interface.model}, which has {known}"
        raise InputError(file, cause)
    return found


def _as_signals(file: Path, interface: Interface, inputs: list[str]) -> _InputFile | None:
    """Reads a file as FMI's CSV. That gives None if it is one for the reader of data files."""
    try:
        table = read_signals(file)
    except InputError:
        return None
    column_of = {name: name for name in inputs if name in table.cells}
    for array, columns in table.arrays.items():
        elements = interface.arrays.get(array, [])
        if len(elements) == len(columns):
            pairs = zip(elements, columns, strict=True)
            column_of |= {element: column for element, column in pairs if element in inputs}

    # An array that is not used is named once, by its heading.
    used = set(column_of.values())
    used |= {array for array, columns in table.arrays.items() if columns[0] in used}
    unused = [heading for heading in table.headings[1:] if heading not in used]

    # Units in the header, and gaps, are for the reader of data files.
    undriven = {name.lower() for name in inputs if name not in column_of}
    if any(_without_unit(heading).lower() in undriven for heading in unused):
        return None
    if not all(cell.strip() for column in column_of.values() for cell in table.cells[column]):
        return None
    kinds = {column: signal_kind(interface.variables[name]) for name, column in column_of.items()}
    outputs = output_names(kinds)
    drives = {outputs[column]: name for name, column in column_of.items()}
    return _InputFile({"signals": kinds}, drives, unused, table.times)


def _headings_of(inputs: list[str], headings: list[str]) -> dict[str, str]:
    """The heading for each input that has one. Case counts first, and then it does not."""
    found = {}
    for name in inputs:
        for heading in headings:
            if name in (heading, _without_unit(heading)):
                found[name] = heading
    for name in [each for each in inputs if each not in found]:
        for heading in headings:
            if _without_unit(heading).lower() == name.lower() and heading not in found.values():
                found[name] = heading
    return found


def _as_data(file: Path, interface: Interface, inputs: list[str]) -> _InputFile | None:
    """Reads a file as any data file. That gives None if no column is named like an input."""
    # Imported here, since a run with no data should not wait for the readers.
    from windfmu.data.series import read_series
    from windfmu.data.tables.reader import read_table

    headings = [column.name for column in read_table(file, None).columns]
    heading_of = _headings_of(inputs, headings)
    if not heading_of:
        return None
    unused = [heading for heading in headings[1:] if heading not in heading_of.values()]
    drives = {output: name for name, output in output_names(heading_of).items()}
    series = read_series(file, list(heading_of.values()))
    columns: dict[str, dict[str, object]] = {}
    for output, name in drives.items():
        heading = heading_of[name]
        columns[output] = {"column": heading}
        stated_unit = heading.removeprefix(_without_unit(heading)).strip(" ()[]")
        if stated_unit and not series.units[heading]:  # one that wind and load files do not have
            with suppress(UnitError):
                gain, offset = convert(stated_unit, interface.variables[name].unit)
                if not offset:
                    columns[output]["scale"] = gain
    return _InputFile({"columns": columns}, drives, unused, series.times)


def _round_step(longest: float) -> Fraction:
    """The longest step of 1, 2 or 5 times a power of ten that is no longer than `longest`."""
    limit = longest * (1 + 1e-9)  # so that rounding does not rule out an exact fit
    power = Fraction(10) ** math.floor(math.log10(limit))
    return max(n * power for n in (1, 2, 5) if n == 1 or n * power <= limit)


def _stated_stop(interface: Interface, inputs: _InputFile | None, start: Fraction) -> float | None:
    """The stop of the FMU's default experiment, or else the last time of its inputs."""
    stops = [interface.experiment.get("stopTime")]
    if inputs:
        stops.append(float(inputs.times[-1]))
    return next((stop for stop in stops if stop is not None and start < stop < _NEVER), None)


def _default_step(interface: Interface, inputs: _InputFile | None, span: Fraction) -> float:
    """A round step, no longer than the inputs' usual interval, and a whole number of the FMU's."""
    step = _round_step(float(span) / _DEFAULT_STEPS) if span > 0 else Fraction(1)
    if inputs:
        intervals = np.diff(np.unique(inputs.times))
        if intervals.size:
            step = min(step, seconds(float(f"{np.median(intervals):.6g}")))
    internal = seconds(interface.internal_step or 0)
    if internal > 0:
        step = math.ceil(step / internal) * internal
    return float(step)


def _with_times(
    interface: Interface, inputs: _InputFile | None, given: dict[str, Any], notes: list[str]
) -> dict[str, Any]:
    """A `simulation` table with its start, stop and step filled in. Each guess gets a note."""
    times = dict(given)
    start = seconds(times.setdefault("start", interface.experiment.get("startTime", 0.0)))
    if "stop" not in times:
        times["stop"] = _stated_stop(interface, inputs, start)
        if times["stop"] is None:
            times["stop"] = float(start + _DEFAULT_SPAN)
            notes.append(f"The FMU gives no stop time; without --stop it is {times['stop']:g} s.")
    span = seconds(times["stop"]) - start
    if "step" not in times:
        if interface.experiment.get("stepSize", 0) > 0:
            times["step"] = interface.experiment["stepSize"]
        else:
            times["step"] = _default_step(interface, inputs, span)
            notes.append(f"The FMU gives no step; without --step it is {times['step']:g} s.")
    step = seconds(times["step"])
    if "stop" not in given and not interface.varies_step and 0 < step < span:
        times["stop"] = float(start + span // step * step)  # it cannot take a short last step
    return times


def _unused_note(file: Path, unused: list[str]) -> str:
    return f"{file.name}: these columns drive no input: {listing(unused, _MOST_COLUMNS_NAMED)}."


def lone_scenario(
    path: Path,
    input_file: Path | None = None,
    kind: InterfaceName | None = None,
    settings: dict[str, Any] | None = None,
) -> Scenario:
    """Makes a scenario of one FMU, whose component is named after its file.

    Args:
        path: The FMU's file.
        input_file: A table whose columns drive the inputs of their names.
        kind: The interface to run it by. By default, co-simulation comes first.
        settings: Keys of `simulation`, which prevail over the FMU's own times.
    """
    interface = read_interface(path, kind=kind)
    name = "".join(c if c.isprintable() else "_" for c in path.stem).replace("->", "_").strip()
    simulation = dict(settings or {})
    components: dict[str, object] = {name: {"fmu": path.absolute(), "interface": kind}}
    connections = []
    notes = []
    inputs = None
    if input_file is not None:
        inputs = _input_file(input_file, interface)
        source = "inputs" if name == "input" else "input"
        components[source] = {"file": str(input_file.absolute()), **inputs.keys}
        for output, target in inputs.drives.items():
            connections.append({"source": f"{source}.{output}", "target": f"{name}.{target}"})
        # Each step then holds the inputs of its start, so that a jump acts at its own time.
        simulation.setdefault("algorithm", "jacobi")
        if inputs.unused:
            notes.append(_unused_note(input_file, inputs.unused))
    with suppress(UnitError, TypeError):  # the scenario's own check says what is wrong
        simulation = _with_times(interface, inputs, simulation, notes)
    data = {
        "name": path.stem,
        "simulation": {"stop": 1, "step": 1} | simulation,
        "components": components,
        "connections": connections,
        "notes": notes,
    }
    return Scenario.from_dict(data, origin=str(path))
